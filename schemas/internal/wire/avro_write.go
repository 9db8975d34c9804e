package wire

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/hamba/avro/v2"

	"navstream/nav/invoice"
)

var avroWriters = sync.Pool{New: func() any { return avro.NewWriter(nil, 1024) }}

// Avro returns header followed by value in Avro's binary encoding. A value
// that the schema cannot hold is an error that names the field.
func (b *Binding) Avro(header []byte, value any) ([]byte, error) {
	w, _ := avroWriters.Get().(*avro.Writer)
	defer avroWriters.Put(w)
	w.Reset(nil)
	if err := writeAvro(w, b.root, reflect.ValueOf(value).Elem()); err != nil {
		return nil, err
	}
	return slices.Concat(header, w.Buffer()), nil
}

// writeError gathers its path on the way out, so that success costs nothing.
type writeError struct {
	path path
	err  error
}

func (e *writeError) Error() string { return fmt.Sprintf("%s %v", e.path, e.err) }

func (e *writeError) in(s segment) *writeError {
	e.path = slices.Insert(e.path, 0, s)
	return e
}

func writeAvro(w *avro.Writer, n *node, v reflect.Value) *writeError {
	if n.nullable {
		if n.absent(v) {
			w.WriteLong(0)
			return nil
		}
		w.WriteLong(1)
		v = reflect.Indirect(v)
	}
	switch n.shape {
	case asRecord:
		for _, f := range n.fields {
			value := f.of(v)
			if f.fallback.Kind() == reflect.String && value.IsZero() {
				value = f.fallback
			}
			if err := writeAvro(w, f.node, value); err != nil {
				return err.in(segment{name: f.name})
			}
		}
	case asList:
		if v.Len() > 0 {
			w.WriteLong(int64(v.Len()))
		}
		for i := range v.Len() {
			if err := writeAvro(w, n.items, v.Index(i)); err != nil {
				return err.in(segment{index: i})
			}
		}
		w.WriteLong(0)
	default:
		if err := writeAvroScalar(w, n, v); err != nil {
			return &writeError{err: err}
		}
	}
	return nil
}

func writeAvroScalar(w *avro.Writer, n *node, v reflect.Value) error {
	switch n.shape {
	case asText:
		w.WriteString(validText(v.String()))
	case asSymbol:
		i := slices.Index(n.schema.symbols, v.String())
		if i < 0 {
			return n.notASymbol()
		}
		w.WriteLong(int64(i))
	case asBoolean:
		w.WriteBool(v.Bool())
	case asInteger:
		if !n.holds(v.Int()) {
			return errRange
		}
		w.WriteLong(v.Int())
	case asDecimal, asRate:
		raw, err := encodeDecimal(new([16]byte), *at[invoice.Decimal](v), n.schema)
		if err != nil {
			return err
		}
		w.WriteBytes(raw)
	case asDate:
		if v.Int() <= 0 {
			return errNoDate
		}
		w.WriteInt(invoice.Date(v.Int()).Days())
	case asTimestamp:
		w.WriteLong(at[time.Time](v).UnixMilli())
	case asBinary:
		w.WriteBytes(v.Bytes())
	case asList, asRecord:
	}
	return nil
}

// validText mends text, because a single bad byte stops a Python consumer.
func validText(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	return strings.ToValidUTF8(text, "\ufffd")
}
