package mapping

import (
	"errors"
	"regexp"
	"strings"
	"unicode"
)

// jq's character classes know all of Unicode, and Go's only ASCII, so [^\w ] would match each accented
// letter. This file spells the classes out.

const wordCharacters = `\pL\pM\pN\p{Pc}`

// classes has what stands for each inside brackets.
var classes = map[string]string{
	`\w`: wordCharacters, `\W`: `\p{Pd}\p{Ps}\p{Pe}\p{Pi}\p{Pf}\p{Po}\pS\pZ\pC`,
	`\s`: `\s\v\x{85}\pZ`, `\S`: `\pL\pM\pN\pP\pS\p{Cf}\p{Co}\x00-\x08\x0e-\x1f\x7f`,
	`[:word:]`: wordCharacters, `[:alpha:]`: `\pL\pM`, `[:alnum:]`: `\pL\pM\p{Nd}`, `[:upper:]`: `\p{Lu}`, `[:lower:]`: `\p{Ll}`,
	`[:space:]`: `\s\v\x{85}\pZ`, `[:blank:]`: `\t\p{Zs}`, `[:punct:]`: `[:punct:]\pP`,
	`[:graph:]`: `\pL\pM\pN\pP\pS`, `[:print:]`: `\pL\pM\pN\pP\pS\p{Zs}`,
}

var (
	// patternToken matches quoted text, an escape, a named class, and the brackets of a class. A ] that comes first is a character.
	patternToken = regexp.MustCompile(`(?s)\\Q.*?(?:\\E|$)|\\.|\[:\^?[a-z]+:\]|\[\^?\]?|\]`)

	errBoundary = errors.New(`\b and \B do not know accented letters, which this text has: write (^|\W) and (\W|$) in their place`)
	errNegated  = errors.New(`a class such as [:^alpha:] does not know accented letters, which this text has: write [^[:alpha:]]`)
)

// withUnicode returns a pattern, or a list of a pattern and its flags, as it is to be matched against input.
func withUnicode(input, pattern any) any {
	if list, ok := pattern.([]any); ok && len(list) > 0 {
		spelt := withUnicode(input, list[0])
		if err, failed := spelt.(error); failed {
			return err
		}
		return append([]any{spelt}, list[1:]...)
	}
	source, ok := pattern.(string)
	if !ok || !strings.ContainsFunc(text(input), func(r rune) bool { return r > unicode.MaxASCII }) {
		return pattern
	}
	var err error
	inClass := false
	source = patternToken.ReplaceAllStringFunc(source, func(token string) string {
		switch class := classes[token]; {
		case class != "" && inClass:
			return class
		case class != "" && token[0] == '\\':
			return "[" + class + "]"
		case (token == `\b` || token == `\B`) && strings.ContainsFunc(text(input), isAccented):
			err = errBoundary
		case inClass && classes[strings.Replace(token, "[:^", "[:", 1)] != "":
			err = errNegated
		case token[0] == '[' && !strings.HasPrefix(token, "[:"):
			inClass = !inClass || !strings.HasSuffix(token, "]")
		case token == "]":
			inClass = false
		}
		return token
	})
	if err != nil {
		return err
	}
	return source
}

func isAccented(r rune) bool {
	return r > unicode.MaxASCII && unicode.In(r, unicode.Letter, unicode.Mark)
}
