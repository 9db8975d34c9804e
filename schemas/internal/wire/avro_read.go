package wire

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strconv"
	"sync"
	"time"

	"github.com/hamba/avro/v2"

	"navstream/internal/text/findingcode"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// avroReader builds a struct from bytes that the guard has passed.
type avroReader struct {
	report
	in *avro.Reader
	// spare is room for decimals, which are most of what an event points to.
	spare []invoice.Decimal
}

// The guard has checked each length against the bytes at hand.
var anyLength = avro.Config{MaxByteSliceSize: -1}.Freeze()

var avroReaders = sync.Pool{New: func() any {
	return &avroReader{in: avro.NewReader(nil, 0, avro.WithReaderConfig(anyLength))}
}}

// Read fills value from Avro bytes without framing. It returns false, with
// value untouched, if the bytes do not fit the writer's schema. observer may be nil.
func (res *Resolution) Read(data []byte, value any, observer Observer) ([]invoice.Finding, bool) {
	if findings := inspect(res.root.from, data); findings != nil {
		return findings, false
	}
	r, _ := avroReaders.Get().(*avroReader)
	r.in.Reset(data)
	r.observer = observer
	if r.value(res.root, reflect.ValueOf(value).Elem()) != given {
		r.refuse(findingcode.MalformedRecord, "is null or empty")
	}
	if r.in.Error != nil {
		r.refuse(findingcode.MalformedRecord, "is not valid Avro")
	}
	findings := r.findings
	r.report, r.in.Reset(nil).Error = report{path: r.path[:0]}, nil
	avroReaders.Put(r)
	return findings, true
}

func (r *avroReader) value(s *step, place reflect.Value) presence {
	from, to := s.from, s.to
	switch {
	case from.kind == avroUnion:
		return r.value(s.branches[r.in.ReadLong()], place)
	case from.kind == avroNull:
		return null
	case from.kind == avroString:
		return r.assignText(to, place, plainText(from.logical, r.in.ReadString()))
	case from.kind == avroEnum:
		return r.assignText(to, place, from.symbols[r.in.ReadLong()])
	case from.kind == avroBoolean && to.shape == asBoolean:
		to.target(place).SetBool(r.in.ReadBool())
		return given
	case isDecimal(from.logical):
		return r.decimal(from, to, place)
	case from.kind == avroRecord && to.shape == asRecord:
		return r.record(s, place)
	case from.kind == avroArray && to.shape == asList:
		return r.list(s, place)
	case from.kind == avroInt || from.kind == avroLong:
		return r.integer(from, to, place)
	case from.kind == avroBytes && to.shape == asBinary:
		to.target(place).SetBytes(append([]byte(nil), r.in.ReadBytes()...))
		return given
	case from.kind == avroBytes && to.shape == asText:
		return r.assignText(to, place, r.in.ReadString())
	case from.kind == avroFloat || from.kind == avroDouble:
		return r.float(from, to, place)
	case !r.skip(from):
		return empty
	default:
		return r.mismatch(to, "Avro "+string(from.typeName))
	}
}

func (r *avroReader) record(s *step, place reflect.Value) presence {
	record := s.to.target(place)
	var have, blank fieldSet
	for i := range s.fields {
		f := &s.fields[i]
		if f.optional && r.in.ReadLong() == 0 {
			continue
		}
		if f.field == nil || have.has(f.field) {
			r.unplaced(s.to, f)
			continue
		}
		r.enter(f.field.name)
		target := f.field.of(record)
		found := f.field.weigh(r.value(f.step, target), target)
		r.leave()
		if r.stopped {
			return given
		}
		switch found {
		case null:
		case empty:
			blank.add(f.field)
		case given:
			have.add(f.field)
			if f.misspelt {
				r.warnOfName(s.to, f.name, f.field)
			}
		}
	}
	return r.finishRecord(s.to, place, record, have, blank)
}

// unplaced passes over a writer's field that we do not have, or have filled already.
func (r *avroReader) unplaced(record *node, f *fieldStep) {
	switch {
	case f.field == nil:
		if r.skipUnknown(f.name, func() bool { return r.skip(f.from) }) {
			r.warnOfName(record, f.name, nil)
		}
	case r.skip(f.from):
		r.enter(f.field.name)
		r.refuse(findingcode.DuplicateField, "is given twice, under two spellings")
		r.leave()
	}
}

func (r *avroReader) list(s *step, place reflect.Value) presence {
	list := s.to.target(place)
	index := 0
	for count, _ := r.in.ReadBlockHeader(); count > 0; count, _ = r.in.ReadBlockHeader() {
		for ; count > 0; count-- {
			entry, ok := r.addEntry(s.to, list, int(count))
			if !ok {
				return given
			}
			r.enterEntry(index)
			r.finishEntry(s.to, list, r.value(s.items, entry))
			r.leave()
			index++
			if r.stopped {
				return given
			}
		}
	}
	return finishList(place, list)
}

func (r *avroReader) integer(from *Schema, to *node, place reflect.Value) presence {
	i := r.in.ReadLong()
	t, isTime := timeOf(from.logical, i)
	switch {
	case from.logical == avro.Date && to.shape == asDate:
		day := invoice.DateFromDays(int32(i))
		to.target(place).SetInt(int64(day))
		if day < 0 {
			r.check(errRange)
		}
	case isTime && to.shape == asDate:
		day, err := spelling.DayOf(t)
		to.target(place).SetInt(int64(day))
		r.check(err)
	case isTime && to.shape == asTimestamp:
		r.check(setTimestamp(to.target(place), t))
	case from.logical != "":
		return r.mismatch(to, "Avro "+string(from.logical))
	case to.shape == asInteger:
		r.check(to.setInteger(to.target(place), i))
	default:
		return r.assignText(to, place, strconv.FormatInt(i, 10))
	}
	return given
}

// timeOf takes a wall clock as Budapest's.
func timeOf(logical avro.LogicalType, i int64) (time.Time, bool) {
	t, local, ok := clockOf(logical, i)
	if local {
		t = inBudapest(t)
	}
	return t, ok
}

func inBudapest(t time.Time) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), spelling.Budapest())
}

func (r *avroReader) decimal(from *Schema, to *node, place reflect.Value) presence {
	d, err := decodeDecimal(r.unscaled(from))
	switch {
	case err != nil:
		r.check(err)
	case to.shape != asDecimal && to.shape != asRate:
		return r.assignText(to, place, d.String())
	case to.pointer:
		if len(r.spare) == 0 {
			r.spare = make([]invoice.Decimal, 64)
		}
		r.spare[0] = d
		place.Set(reflect.ValueOf(&r.spare[0]))
		r.spare = r.spare[1:]
	default:
		*at[invoice.Decimal](place) = d
	}
	return given
}

func (r *avroReader) float(from *Schema, to *node, place reflect.Value) presence {
	number, finite := r.floatValue(from).(json.Number)
	if !finite {
		return r.mismatch(to, "NaN or infinity")
	}
	return r.assignBare(to, place, string(number))
}

func (r *avroReader) floatValue(s *Schema) any {
	if s.kind == avroFloat {
		return shortest(float64(r.in.ReadFloat()), 32)
	}
	return shortest(r.in.ReadDouble(), 64)
}

func (r *avroReader) bytes(from *Schema) []byte {
	if from.kind != avroFixed {
		return r.in.ReadBytes()
	}
	raw := make([]byte, from.size)
	r.in.Read(raw)
	return raw
}

// skip passes over a value and reports whether it held anything.
func (r *avroReader) skip(s *Schema) (hadContent bool) {
	if isDecimal(s.logical) {
		number, _ := decimalNumber(r.unscaled(s))
		r.keep(string(number))
		return true
	}
	switch s.kind {
	case avroNull:
		return false
	case avroUnion:
		return r.skip(s.branches[r.in.ReadLong()])
	case avroBytes, avroString, avroFixed:
		return r.keep(string(r.bytes(s)))
	case avroRecord:
		for _, f := range s.fields {
			hadContent = r.skipMember(f.name, func() bool { return r.skip(f.schema) }) || hadContent
		}
		return hadContent
	case avroArray, avroMap:
		r.eachEntry(func() {
			key := r.skippedKey
			if s.kind == avroMap {
				key = r.in.ReadString()
			}
			hadContent = r.skipMember(key, func() bool { return r.skip(s.items) }) || hadContent
		})
		return hadContent
	case avroBoolean:
		r.keep(strconv.FormatBool(r.in.ReadBool()))
	case avroEnum:
		r.keep(s.symbols[r.in.ReadLong()])
	case avroInt, avroLong:
		r.keep(integerText(s, r.in.ReadLong()))
	case avroFloat, avroDouble:
		r.keep(fmt.Sprint(r.floatValue(s)))
	}
	return true
}

// integerText spells a whole number, a date or a time as JSON would.
func integerText(s *Schema, i int64) string {
	if text, ok := timeText(s.logical, i); ok {
		return text
	}
	return strconv.FormatInt(i, 10)
}
