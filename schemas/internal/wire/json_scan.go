package wire

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"navstream/internal/text/findingcode"
)

// scanner reads the tokens of JSON. Unlike the standard, it lets raw line
// breaks and control characters stand in strings. Once stopped, it is at the
// end of the text, so that every loop over it ends.
type scanner struct {
	report
	text string
	at   int
}

// peek returns the next byte that is not white space, or 0.
func (s *scanner) peek() byte {
	if s.stopped {
		s.at = len(s.text)
	}
	for i := s.at; i < len(s.text); i++ {
		if c := s.text[i]; c > ' ' || c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			s.at = i
			return c
		}
	}
	s.at = len(s.text)
	return 0
}

func (s *scanner) take(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.at++
	return true
}

func (s *scanner) expected(what string) {
	if s.stopped {
		return
	}
	if s.at >= len(s.text) {
		s.stop(findingcode.MalformedRecord, "is cut short: the JSON ends where "+what+" should follow")
		return
	}
	before := s.text[:s.at]
	column := 1 + utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:])
	s.stop(findingcode.MalformedRecord, fmt.Sprintf("is not valid JSON: expected %s at line %d, column %d", what, 1+strings.Count(before, "\n"), column))
}

// more reports whether the array or object that closes with end has another
// member. For the first one, the scanner is at the opening bracket.
func (s *scanner) more(first bool, end byte) bool {
	if first {
		s.at++
		return !s.take(end)
	}
	if s.take(',') {
		return true
	}
	if !s.take(end) {
		s.expected("a comma or " + string(end))
	}
	return false
}

// key reads a member's name and its colon.
func (s *scanner) key() string {
	if s.peek() != '"' {
		s.expected("a field name in double quotes")
		return ""
	}
	name := s.quoted()
	if !s.take(':') {
		s.expected("a colon")
	}
	return name
}

// quoted reads the string whose opening quote is next.
func (s *scanner) quoted() string {
	rest := s.text[s.at+1:]
	if end := strings.IndexByte(rest, '"'); end >= 0 && strings.IndexByte(rest[:end], '\\') < 0 {
		s.at += end + 2
		return rest[:end]
	}
	var text []byte
	for s.at++; s.at < len(s.text) && !s.stopped; {
		switch c := s.text[s.at]; c {
		case '"':
			s.at++
			return string(text)
		case '\\':
			text = utf8.AppendRune(text, s.escape())
		default:
			text = append(text, c)
			s.at++
		}
	}
	s.expected("a closing quote")
	return ""
}

func (s *scanner) escape() rune {
	if s.at+1 < len(s.text) {
		if i := strings.IndexByte(`"\/bfnrt`, s.text[s.at+1]); i >= 0 {
			s.at += 2
			return rune("\"\\/\b\f\n\r\t"[i])
		}
	}
	first, ok := s.codeUnit()
	if !ok {
		s.expected(`an escape such as \\ or \u00e9`)
		return 0
	}
	s.at += len(`\u0000`)
	if !utf16.IsSurrogate(first) {
		return first
	}
	second, _ := s.codeUnit()
	r := utf16.DecodeRune(first, second)
	if r == utf8.RuneError {
		s.warn(brokenText, "has half of a UTF-16 surrogate pair, which was replaced with U+FFFD")
	} else {
		s.at += len(`\u0000`)
	}
	return r
}

func (s *scanner) codeUnit() (rune, bool) {
	digits, ok := strings.CutPrefix(s.text[s.at:], `\u`)
	if !ok || len(digits) < 4 {
		return 0, false
	}
	unit, err := strconv.ParseUint(digits[:4], 16, 16)
	return rune(unit), err == nil
}

// bare reads a number, true, false or null, as it is written. Leading zeros
// are let through: a postal code may have them.
func (s *scanner) bare() string {
	start := s.at
	for _, word := range [...]string{"null", "true", "false"} {
		if strings.HasPrefix(s.text[start:], word) {
			s.at += len(word)
			return word
		}
	}
	s.skipOneOf("-")
	ok := s.digits()
	if ok && s.skipOneOf(".") {
		ok = s.digits()
	}
	if ok && s.skipOneOf("eE") {
		s.skipOneOf("+-")
		ok = s.digits()
	}
	if !ok {
		s.expected("a value")
		return "null"
	}
	return s.text[start:s.at]
}

func (s *scanner) skipOneOf(set string) bool {
	if s.at == len(s.text) || strings.IndexByte(set, s.text[s.at]) < 0 {
		return false
	}
	s.at++
	return true
}

func (s *scanner) digits() bool {
	start := s.at
	for s.at < len(s.text) && '0' <= s.text[s.at] && s.text[s.at] <= '9' {
		s.at++
	}
	return s.at > start
}

// skip passes over a value at the given depth and reports whether it held anything.
func (s *scanner) skip(depth int) (hadContent bool) {
	switch c := s.peek(); c {
	case '"':
		return s.keep(s.quoted())
	case '{', '[':
		if depth >= maxDepth {
			s.stop(findingcode.LimitExceeded, tooDeep)
			return false
		}
		end := byte(']')
		if c == '{' {
			end = '}'
		}
		for first := true; s.more(first, end); first = false {
			key := s.skippedKey
			if c == '{' {
				key = s.key()
			}
			hadContent = s.skipMember(key, func() bool { return s.skip(depth + 1) }) || hadContent
		}
		return hadContent
	default:
		word := s.bare()
		return word != "null" && s.keep(word)
	}
}

// Keys returns the names in a JSON object, as far as it can be read.
func Keys(text string) []string {
	s := scanner{text: text}
	if s.peek() != '{' {
		return nil
	}
	var names []string
	for first := true; s.more(first, '}'); first = false {
		names = append(names, s.key())
		s.skip(1)
	}
	return names
}
