package invoice

import (
	"strconv"
	"time"
	"unicode/utf8"
)

const (
	baseNamespace = "http://schemas.nav.gov.hu/OSA/3.0/base"
	// timestampLayout leaves out a fraction's trailing zeros, like a decimal's.
	timestampLayout = "2006-01-02T15:04:05.999Z"
)

// root is the outermost element of a kind of document.
type root struct{ name, namespace string }

var (
	dataRoot      = root{"InvoiceData", "http://schemas.nav.gov.hu/OSA/3.0/data"}
	annulmentRoot = root{"InvoiceAnnulment", "http://schemas.nav.gov.hu/OSA/3.0/annul"}
)

// AppendXML appends the document to dst. Equal values give equal bytes: there
// is no indentation, and decimals have no trailing zeros. The XML is always
// well-formed, with U+FFFD for what XML cannot carry; [Data.Check] tells
// whether it is valid.
func (d *Data) AppendXML(dst []byte) []byte { return write(dst, dataRoot, d.walk) }

// AppendXML appends the annulment to dst, in the manner of [Data.AppendXML].
func (a *Annulment) AppendXML(dst []byte) []byte { return write(dst, annulmentRoot, a.walk) }

func write(dst []byte, root root, walk func(*walker)) []byte {
	dst = append(append(dst, `<?xml version="1.0" encoding="UTF-8"?><`...), root.name...)
	dst = append(append(dst, ` xmlns="`...), root.namespace...)
	if root == dataRoot {
		dst = append(dst, `" xmlns:base="`+baseNamespace...)
	}
	w := &writer{out: append(dst, `">`...)}
	walk(&walker{visitor: w})
	return endTag(w.out, root.name)
}

// writer is the visitor that writes XML.
type writer struct{ out []byte }

func startTag(dst []byte, name string) []byte {
	return append(append(append(dst, '<'), name...), '>')
}

func endTag(dst []byte, name string) []byte {
	return append(append(append(dst, '<', '/'), name...), '>')
}

func (w *writer) open(name string, _ int)            { w.out = startTag(w.out, name) }
func (w *writer) close(name string)                  { w.out = endTag(w.out, name) }
func (w *writer) fixedTrue(name string, value *bool) { w.boolean(name, value) }
func (w *writer) violation(string)                   {}

func (w *writer) text(name string, _ int, value *string, _ *textType) {
	w.out = endTag(appendEscaped(startTag(w.out, name), *value), name)
}

func (w *writer) integer(name string, _ int, value *int, _ int) {
	w.out = endTag(strconv.AppendInt(startTag(w.out, name), int64(*value), 10), name)
}

func (w *writer) decimal(name string, value *Decimal, _ *decimalType) {
	w.out = endTag(appendDecimal(startTag(w.out, name), *value), name)
}

func (w *writer) date(name string, value *Date) {
	w.out = endTag(value.appendTo(startTag(w.out, name)), name)
}

func (w *writer) timestamp(name string, value *time.Time) {
	w.out = endTag(value.UTC().AppendFormat(startTag(w.out, name), timestampLayout), name)
}

func (w *writer) boolean(name string, value *bool) {
	w.out = endTag(strconv.AppendBool(startTag(w.out, name), *value), name)
}

func appendEscaped(dst []byte, s string) []byte {
	copied := 0
	for i, r := range s {
		var escape string
		switch {
		case '>' < r && r < 0xD800:
			continue
		case r == '&':
			escape = "&amp;"
		case r == '<':
			escape = "&lt;"
		case r == '>':
			escape = "&gt;"
		case r == '\r':
			escape = "&#13;" // a parser would read it as a line feed
		case canCarry(s[i:], r):
			continue
		default:
			escape = "\uFFFD"
		}
		_, size := utf8.DecodeRuneInString(s[i:])
		dst = append(append(dst, s[copied:i]...), escape...)
		copied = i + size
	}
	return append(dst, s[copied:]...)
}
