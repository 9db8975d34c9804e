package wire

import (
	"bytes"

	"navstream/internal/text/charset"
)

// JSONText returns data as text, if that begins like a JSON object or array.
func JSONText(data []byte) (string, bool) {
	text := charset.Decode(data)
	if start := bytes.TrimLeft(text, " \t\r\n"); len(start) == 0 || start[0] != '{' && start[0] != '[' {
		return "", false
	}
	return string(text), true
}
