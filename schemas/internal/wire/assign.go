package wire

import (
	"encoding/base64"
	"errors"
	"math"
	"reflect"
	"strings"
	"time"
	"unicode/utf8"

	"navstream/internal/text/findingcode"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// presence says what the input had for a value.
type presence uint8

const (
	null  presence = iota
	empty          // blank text, a list of nothing, or an object with only null and empty fields
	given          // even if it was refused
)

var (
	errWhole  = errors.New("is not a whole number")
	errRange  = errors.New("is out of range")
	errBase64 = errors.New("is not base64")
	errNoDate = errors.New("is not a date")
	errUTF8   = errors.New("is not valid UTF-8; the producer probably writes ISO-8859-2 or windows-1250")
)

// assignText sets any scalar from its spelling.
func (r *report) assignText(n *node, place reflect.Value, text string) presence {
	return r.assign(n, place, text, true)
}

// assignBare is assignText for a value that the input does not hold in a string.
func (r *report) assignBare(n *node, place reflect.Value, word string) presence {
	if n.shape == asText && strings.ContainsAny(word, "eE") {
		return r.mismatch(n, "a number with an exponent, which may have lost digits")
	}
	return r.assign(n, place, word, false)
}

func (r *report) assign(n *node, place reflect.Value, text string, inText bool) presence {
	if strings.TrimSpace(text) == "" {
		return empty
	}
	if n.shape == asDecimal && r.observer != nil && spelling.MayGroupThousands(text) {
		r.doubtNumber(text, inText)
	}
	r.check(n.parse(n.target(place), text))
	return given
}

func (r *report) check(err error) {
	if err != nil {
		r.refuse(findingcode.InvalidValue, err.Error())
	}
}

// mismatch refuses a value of the wrong type.
func (r *report) mismatch(n *node, found string) presence {
	r.refuse(findingcode.InvalidValue, n.mustBe(found))
	return given
}

// mustBe says what to write in place of a value of the wrong type.
func (n *node) mustBe(found string) string {
	text := "must be " + n.shape.String() + ", not " + found
	if n.shape == asRecord {
		text += "; it has fields such as " + strings.Join(n.names[:min(len(n.names), 3)], ", ")
	}
	return text
}

func (n *node) parse(v reflect.Value, text string) (err error) {
	switch n.shape {
	case asText:
		if !utf8.ValidString(text) {
			return errUTF8
		}
		v.SetString(text)
	case asSymbol:
		return n.parseSymbol(v, text)
	case asBoolean:
		b, err := spelling.Boolean(text)
		v.SetBool(b)
		return err
	case asInteger:
		return n.parseInteger(v, text)
	case asDecimal:
		*at[invoice.Decimal](v), err = spelling.Number(text)
	case asRate:
		*at[invoice.Decimal](v), err = spelling.Rate(text)
	case asDate:
		*at[invoice.Date](v), err = spelling.Date(text)
	case asTimestamp:
		t, err := spelling.Timestamp(text)
		if err != nil {
			return err
		}
		return setTimestamp(v, t)
	case asBinary:
		if *at[[]byte](v), err = base64.StdEncoding.DecodeString(text); err != nil {
			return errBase64
		}
	case asList, asRecord:
		return errors.New(n.mustBe("a single value"))
	}
	return err
}

// parseSymbol never falls back on the enum's default: that would report to
// NAV something other than what the producer said.
func (n *node) parseSymbol(v reflect.Value, text string) error {
	for _, symbol := range n.names {
		if symbol == text {
			v.SetString(symbol)
			return nil
		}
	}
	i, ok := n.folded[spelling.Fold(text)]
	if !ok {
		return n.notASymbol()
	}
	v.SetString(n.names[i])
	return nil
}

func (n *node) notASymbol() error {
	return errors.New("is not one of " + strings.Join(n.names, ", "))
}

func (n *node) parseInteger(v reflect.Value, text string) error {
	d, err := spelling.Number(text)
	if err != nil {
		return err
	}
	if d.Prec() > 0 {
		return errWhole
	}
	i, err := d.Int64()
	if err != nil {
		return errRange
	}
	return n.setInteger(v, i)
}

func (n *node) setInteger(v reflect.Value, i int64) error {
	if v.OverflowInt(i) || !n.holds(i) {
		return errRange
	}
	v.SetInt(i)
	return nil
}

func (n *node) holds(i int64) bool {
	return n.schema.kind == avroLong || math.MinInt32 <= i && i <= math.MaxInt32
}

func setTimestamp(v reflect.Value, t time.Time) error {
	t = t.UTC().Truncate(time.Millisecond)
	if t.Year() < 1 || t.Year() > 9999 {
		return errRange
	}
	*at[time.Time](v) = t
	return nil
}

// weigh counts a flag that has its default, false, as not given: Avro has no
// way to leave it out.
func (f *field) weigh(found presence, place reflect.Value) presence {
	if f.shape == asBoolean && !f.required && !f.nullable && !f.fallback.IsValid() && !place.Bool() {
		return min(found, empty)
	}
	return found
}

// finishRecord gives absent fields their defaults and reports the required
// ones. An optional record in which nothing was given is itself absent.
func (r *report) finishRecord(n *node, place, record reflect.Value, have, blank fieldSet) presence {
	if have == 0 && n.nullable {
		place.SetZero()
		return empty
	}
	for _, f := range n.needed {
		switch {
		case have.has(f):
		case !f.required:
			f.of(record).Set(f.fallback)
		case blank.has(f) && (f.shape == asText || f.shape == asList || f.shape == asBinary):
			// These count as given. The later checks decide whether they are valid.
		default:
			r.enter(f.name)
			r.refuse(findingcode.MissingField, "is required")
			r.leave()
		}
	}
	return given
}

// maxAdvance is how many entries get room before they are read.
const maxAdvance = 16 << 10

// addEntry lengthens list by one and returns the new entry, unless that would
// pass a limit.
func (r *report) addEntry(n *node, list reflect.Value, expected int) (reflect.Value, bool) {
	if n.items.shape == asRecord {
		r.records++
	}
	r.entries++
	if r.entries > maxEntries || r.records > maxListedRecords {
		r.stop(findingcode.LimitExceeded, tooManyEntries)
		return reflect.Value{}, false
	}
	length := list.Len()
	if length == list.Cap() {
		list.Grow(max(length, min(expected, maxAdvance)))
	}
	list.SetLen(length + 1)
	return list.Index(length), true
}

// finishEntry drops the last entry if it is blank. A null among objects is
// refused instead, since a line may have been lost.
func (r *report) finishEntry(n *node, list reflect.Value, found presence) {
	if found == given {
		return
	}
	if n.items.shape == asRecord {
		r.refuse(findingcode.MissingField, "must be an object, not null or empty")
	}
	list.SetLen(list.Len() - 1)
}

func finishList(place, list reflect.Value) presence {
	if list.Len() == 0 {
		place.SetZero()
		return empty
	}
	return given
}
