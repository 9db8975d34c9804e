// Package charset is the one place where bytes become text. A byte-order mark or a declared name says
// how; with neither, they are UTF-8. Nothing is guessed, and bytes that are not UTF-8 are passed on,
// so that the reader can say where they are.
package charset

import (
	"bytes"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

func decoder(unmarked encoding.Encoding) transform.Transformer {
	return unicode.BOMOverride(unmarked.NewDecoder())
}

// Decode returns data as UTF-8, without its byte-order mark.
func Decode(data []byte) []byte {
	// These decoders replace what they cannot read, and never fail.
	text, _, _ := transform.Bytes(decoder(encoding.Nop), data)
	return text
}

// DecodeAs is Decode for data that names its encoding, as IANA does.
func DecodeAs(data []byte, name string) ([]byte, error) {
	declared, _ := ianaindex.IANA.Encoding(name)
	if declared == nil {
		return nil, fmt.Errorf("the encoding %.40q is not known: use UTF-8, UTF-16, ISO-8859-2 or windows-1250", name)
	}
	text, _, err := transform.Bytes(decoder(declared), data)
	return text, err
}

// NewReader is Decode for a stream.
func NewReader(r io.Reader) io.Reader { return transform.NewReader(r, decoder(encoding.Nop)) }

// InvalidLine returns the number of the first line that is not UTF-8, or 0 if there is none.
func InvalidLine(text []byte) (number int) {
	if utf8.Valid(text) {
		return 0
	}
	for line := range bytes.Lines(text) {
		if number++; !utf8.Valid(line) {
			break
		}
	}
	return number
}
