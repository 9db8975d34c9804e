// Package apixml reads and writes the XML envelopes of NAV's API. It knows
// their namespaces and value formats, and none of their elements.
package apixml

import (
	"slices"
	"strconv"
	"time"
	"unicode/utf8"

	// Many times faster than the standard library's, and every invoice goes through it.
	"github.com/segmentio/asm/base64"
)

// The namespaces of the envelopes.
const (
	API    = "http://schemas.nav.gov.hu/OSA/3.0/api"
	Common = "http://schemas.nav.gov.hu/NTCA/1.0/common"
	Base   = "http://schemas.nav.gov.hu/OSA/3.0/base"
)

// Declaration starts every document.
const Declaration = `<?xml version="1.0" encoding="UTF-8"?>`

// Writer appends elements to Buf. Each name gets Prefix, which is empty or ends in a colon.
type Writer struct {
	Buf    []byte
	Prefix string
}

// Raw appends markup as it is.
func (w *Writer) Raw(parts ...string) {
	for _, part := range parts {
		w.Buf = append(w.Buf, part...)
	}
}

// Open starts an element.
func (w *Writer) Open(name string) { w.Raw("<", w.Prefix, name, ">") }

// Close ends an element.
func (w *Writer) Close(name string) { w.Raw("</", w.Prefix, name, ">") }

// Text writes an element with text.
func (w *Writer) Text(name, value string) {
	w.Open(name)
	w.Escape(value)
	w.Close(name)
}

// OptionalText is Text, but writes nothing for an empty value.
func (w *Writer) OptionalText(name, value string) {
	if value != "" {
		w.Text(name, value)
	}
}

// Int writes an element with a number.
func (w *Writer) Int(name string, value int) {
	w.Open(name)
	w.Buf = strconv.AppendInt(w.Buf, int64(value), 10)
	w.Close(name)
}

// OptionalInt is Int, but writes nothing for 0.
func (w *Writer) OptionalInt(name string, value int) {
	if value != 0 {
		w.Int(name, value)
	}
}

// Bool writes an element with true or false.
func (w *Writer) Bool(name string, value bool) { w.Text(name, strconv.FormatBool(value)) }

// Time writes an element with an instant, in UTC and to the millisecond.
func (w *Writer) Time(name string, value time.Time) {
	w.Open(name)
	w.Buf = value.UTC().AppendFormat(w.Buf, "2006-01-02T15:04:05.000Z")
	w.Close(name)
}

// Base64 writes an element with data in base64, and returns its text within Buf.
func (w *Writer) Base64(name string, data []byte) []byte {
	w.Open(name)
	start := len(w.Buf)
	end := start + base64.StdEncoding.EncodedLen(len(data))
	w.Buf = slices.Grow(w.Buf, end-start)[:end]
	base64.StdEncoding.Encode(w.Buf[start:], data)
	w.Close(name)
	return w.Buf[start:end]
}

// Crypto writes an element with a hash and the name of its algorithm. It
// returns the position of the hash in Buf.
func (w *Writer) Crypto(name, algorithm, hash string) int {
	w.Raw("<", w.Prefix, name, ` cryptoType="`)
	w.Escape(algorithm)
	w.Raw(`">`)
	position := len(w.Buf)
	w.Escape(hash)
	w.Close(name)
	return position
}

// Escape appends text. What XML cannot carry at all becomes U+FFFD.
func (w *Writer) Escape(text string) {
	for _, r := range text {
		switch {
		case r == '<', r == '>', r == '&', r == '"', r == '\t', r == '\n', r == '\r':
			w.Buf = append(strconv.AppendInt(append(w.Buf, "&#"...), int64(r), 10), ';')
		case r < ' ', r == 0xFFFE, r == 0xFFFF:
			w.Buf = utf8.AppendRune(w.Buf, utf8.RuneError)
		default:
			w.Buf = utf8.AppendRune(w.Buf, r)
		}
	}
}
