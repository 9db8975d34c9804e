// Package printable keeps other people's text from steering a terminal.
package printable

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// isControl is true of the characters that move a cursor, break a line or turn the
// direction of writing.
func isControl(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// IsInvisible is true of white space, control characters, the byte-order mark and the zero-width space.
func IsInvisible(r rune) bool {
	return unicode.IsSpace(r) || unicode.IsControl(r) || r == '\ufeff' || r == '\u200b'
}

// HasControl reports whether text has a character that can steer a terminal.
func HasControl(text string) bool { return strings.ContainsFunc(text, isControl) }

// Text quotes text that has a control character, and mends bytes that are not UTF-8.
func Text(text string) string {
	text = strings.ToValidUTF8(text, "\uFFFD")
	if HasControl(text) {
		return strconv.Quote(text)
	}
	return text
}

// Escape writes control characters as \u escapes, but for tabs and line ends. JSON keeps
// its meaning, since it can have the others only inside strings.
func Escape(text string) string {
	var escaped strings.Builder
	for _, r := range text {
		if isControl(r) && r != '\t' && r != '\r' && r != '\n' {
			fmt.Fprintf(&escaped, `\u%04x`, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}
