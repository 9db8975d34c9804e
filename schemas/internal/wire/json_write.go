package wire

import (
	"bytes"
	"encoding/base64"
	"reflect"
	"strconv"
	"sync"
	"time"

	"github.com/quagmt/udecimal"

	"navstream/nav/invoice"
)

// Absent says how JSON shows a field that has no value.
type Absent bool

// The ways to show a field that has no value.
const (
	AsNull  Absent = false
	LeftOut Absent = true
)

type jsonWriter struct {
	out    []byte
	absent Absent
}

var jsonWriters = sync.Pool{New: func() any { return new(jsonWriter) }}

// JSON returns value as one line of JSON, with the schema's names and without
// union wrappers. Decimals are strings, which no reader turns into floats.
func (b *Binding) JSON(value any, absent Absent) []byte {
	w, _ := jsonWriters.Get().(*jsonWriter)
	defer jsonWriters.Put(w)
	w.out, w.absent = w.out[:0], absent
	w.value(b.root, reflect.ValueOf(value).Elem())
	return bytes.Clone(w.out)
}

func (w *jsonWriter) value(n *node, v reflect.Value) {
	if n.nullable && n.absent(v) {
		w.out = append(w.out, "null"...)
		return
	}
	switch v = reflect.Indirect(v); n.shape {
	case asRecord:
		w.record(n, v)
	case asList:
		w.out = append(w.out, '[')
		for i := range v.Len() {
			w.out = separate(w.out)
			w.value(n.items, v.Index(i))
		}
		w.out = append(w.out, ']')
	case asText, asSymbol:
		w.out = appendString(w.out, validText(v.String()))
	case asBoolean:
		w.out = strconv.AppendBool(w.out, v.Bool())
	case asInteger:
		w.out = strconv.AppendInt(w.out, v.Int(), 10)
	default:
		w.out = append(appendSpelling(append(w.out, '"'), n.shape, v), '"')
	}
}

func (w *jsonWriter) record(n *node, v reflect.Value) {
	w.out = append(w.out, '{')
	for _, f := range n.fields {
		if value := f.of(v); w.absent == AsNull || !f.goesWithoutSaying(value) {
			w.member(f, value)
		}
	}
	w.out = append(w.out, '}')
}

func (w *jsonWriter) member(f *field, v reflect.Value) {
	w.out = append(append(append(separate(w.out), '"'), f.name...), '"', ':')
	w.value(f.node, v)
}

func (f *field) goesWithoutSaying(v reflect.Value) bool {
	return !f.required && f.absent(v) && (!f.fallback.IsValid() || f.fallback.Kind() == reflect.String)
}

func appendSpelling(dst []byte, s shape, v reflect.Value) []byte {
	switch s {
	case asDate:
		return append(dst, invoice.Date(v.Int()).String()...)
	case asTimestamp:
		return appendTimestamp(dst, *at[time.Time](v))
	case asBinary:
		return base64.StdEncoding.AppendEncode(dst, v.Bytes())
	default:
		d := *at[invoice.Decimal](v)
		if s == asRate && d.Cmp(udecimal.One) >= 0 { // bare, it would be read as a percentage
			return append(append(dst, d.Mul64(100).String()...), '%')
		}
		return append(dst, d.String()...)
	}
}

// appendTimestamp always writes three decimals, so that times sort as text.
// Only RFC3339 itself has a fast path in package time.
func appendTimestamp(dst []byte, t time.Time) []byte {
	dst = t.UTC().AppendFormat(dst, time.RFC3339)
	ms := t.Nanosecond() / 1e6
	return append(dst[:len(dst)-1], '.', byte('0'+ms/100), byte('0'+ms/10%10), byte('0'+ms%10), 'Z')
}

func appendString(dst []byte, text string) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	start := 0
	for i := range len(text) {
		c := text[i]
		if c >= ' ' && c != '"' && c != '\\' && c != 0x7f {
			continue
		}
		dst, start = append(dst, text[start:i]...), i+1
		switch c {
		case '"', '\\':
			dst = append(dst, '\\', c)
		case '\n':
			dst = append(dst, '\\', 'n')
		default:
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		}
	}
	return append(append(dst, text[start:]...), '"')
}
