package transform

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"navstream/internal/text/findingcode"
	"navstream/internal/text/printable"
)

// text returns descriptive text as NAV takes it: on one line, and cut to the
// limit. The field's name comes in two parts, joined only for a finding.
func (c *converter) text(text string, limit int, parent, name string) string {
	if !plain(text) && !c.keeps(text) {
		text = tidy(text)
	}
	if len(text) <= limit {
		return text
	}
	characters := 0
	for offset := range text {
		characters++
		if characters > limit {
			c.warn(codeTruncated, parent+name, "was cut to NAV's limit of "+strconv.Itoa(limit)+" characters")
			return strings.TrimRightFunc(text[:offset], unicode.IsSpace)
		}
	}
	return text
}

// identifier returns text that names something. A control character inside it
// would make two names differ that look the same, so it is refused.
func (c *converter) identifier(text, parent, name string) string {
	text = c.trimmed(text, parent, name)
	if !plain(text) && !c.asGiven && fitsXML(text) && printable.HasControl(text) {
		c.fail(findingcode.ControlCharacter, parent+name, "has a tab or another control character inside it: take that out")
	}
	return text
}

// trimmed takes only the blanks around an identifier off. Any other change could make
// it name something else, so the schema check refuses one that is too long.
func (c *converter) trimmed(text, parent, name string) string {
	if plain(text) || c.keeps(text) {
		return text
	}
	text = strings.TrimFunc(text, printable.IsInvisible)
	if !fitsXML(text) {
		c.fail(findingcode.InvalidValue, parent+name, "has a line break or a control character inside it: take that out")
	}
	return text
}

// code returns a value from one of NAV's code lists, which are in capitals.
func (c *converter) code(text string) string {
	if c.asGiven {
		return text
	}
	if !plain(text) {
		text = strings.TrimFunc(text, printable.IsInvisible)
	}
	return strings.ToUpper(text)
}

// compactCode is code without the separators that people put in for legibility.
func (c *converter) compactCode(text string) string {
	if c.asGiven {
		return text
	}
	return strings.Map(func(r rune) rune {
		if r == '-' || r == '.' || printable.IsInvisible(r) {
			return -1
		}
		return unicode.ToUpper(r)
	}, text)
}

// keeps reports whether untidy text is to be reported as it is.
func (c *converter) keeps(text string) bool { return c.asGiven && fitsXML(text) }

// plain is a fast test that text needs no tidying. It may return false for text that needs none.
func plain(text string) bool {
	if text == "" {
		return true
	}
	if text[0] == ' ' || text[len(text)-1] == ' ' {
		return false
	}
	for i := 0; i < len(text); i++ {
		switch b := text[i]; {
		case b >= ' ' && b < 0x7f:
		case b >= 0xc3 && b <= 0xc5 && i+1 < len(text) && text[i+1]&0xc0 == 0x80:
			i++ // an accented Latin letter
		default:
			return false
		}
	}
	return true
}

// tidy turns each run of line breaks and tabs into one space, drops other control
// characters, trims the ends and joins accents to their letters.
func tidy(text string) string {
	if strings.IndexByte(text, '\x1b') >= 0 {
		text = colourCode.ReplaceAllString(text, "")
	}
	tidied := make([]byte, 0, len(text))
	broken := false
	for _, r := range text {
		switch {
		case r == '\t' || r == '\v' || r == '\f' || lineBreak(r):
			broken = true
		case unicode.IsControl(r) || r == byteOrderMark || nonCharacter(r), broken && r == ' ':
		default:
			if broken && len(tidied) > 0 && tidied[len(tidied)-1] != ' ' {
				tidied = append(tidied, ' ')
			}
			broken = false
			tidied = utf8.AppendRune(tidied, r)
		}
	}
	return norm.NFC.String(strings.TrimFunc(string(tidied), printable.IsInvisible))
}

var colourCode = regexp.MustCompile(`\x1b\[[0-9;]*m`)

const byteOrderMark = '\ufeff'

func lineBreak(r rune) bool {
	return r == '\n' || r == '\r' || r == '\u0085' || r == '\u2028' || r == '\u2029'
}

func nonCharacter(r rune) bool { return r == '\ufffe' || r == '\uffff' }

// fitsXML reports whether NAV's text types allow every character.
func fitsXML(text string) bool {
	return utf8.ValidString(text) &&
		!strings.ContainsFunc(text, func(r rune) bool { return r < ' ' && r != '\t' || nonCharacter(r) })
}
