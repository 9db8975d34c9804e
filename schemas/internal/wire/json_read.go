package wire

import (
	"reflect"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
)

// ReadJSON fills value, as far as it can, from text that JSONText returned.
// The strings in value share text's memory. observer may be nil.
func (b *Binding) ReadJSON(text string, value any, observer Observer) []invoice.Finding {
	r := jsonReader{scanner{text: text, report: report{path: make(path, 0, 8), observer: observer}}}
	if r.peek() != '{' {
		r.stop(findingcode.MalformedRecord, "must be one JSON object, not a list; send each event as a record of its own")
		return r.findings
	}
	r.record(b.root, reflect.ValueOf(value).Elem())
	r.end()
	return r.findings
}

type jsonReader struct{ scanner }

func (r *jsonReader) value(n *node, place reflect.Value) presence {
	c := r.peek()
	switch {
	case n.shape == asList && c != 'n':
		return r.list(n, place)
	case c == '"':
		return r.assignText(n, place, r.quoted())
	case c == '{' && n.shape == asRecord:
		return r.record(n, place)
	case c == '{' || c == '[':
		if !r.skip(len(r.path)) {
			return empty // PHP writes an empty object as []
		}
		if c == '{' {
			return r.mismatch(n, "an object")
		}
		return r.mismatch(n, "a list")
	}
	switch word := r.bare(); {
	case word == "null":
		return null
	case (c == 't' || c == 'f') && n.shape != asBoolean:
		return r.mismatch(n, "true or false")
	default:
		return r.assignBare(n, place, word)
	}
}

func (r *jsonReader) record(n *node, place reflect.Value) presence {
	record := n.target(place)
	var seen, have, blank fieldSet
	for first := true; r.more(first, '}'); first = false {
		name := r.key()
		f, misspelt := n.lookUp(name)
		if f == nil || misspelt {
			r.warnOfName(n, name, f)
		}
		if f == nil {
			r.skipUnknown(name, func() bool { return r.skip(len(r.path) + 1) })
			continue
		}
		r.enter(f.name)
		if target := f.of(record); seen.has(f) {
			r.again(f, target, have.has(f))
		} else if found := f.weigh(r.value(f.node, target), target); found == given {
			have.add(f)
		} else if found == empty {
			blank.add(f)
		}
		seen.add(f)
		r.leave()
	}
	if r.stopped {
		return given
	}
	return r.finishRecord(n, place, record, have, blank)
}

// again reads a field that has been read already. JSON parsers differ on which
// value wins, so the two must agree.
func (r *jsonReader) again(f *field, first reflect.Value, firstGiven bool) {
	second := reflect.New(first.Type()).Elem()
	secondGiven := f.weigh(r.value(f.node, second), second) == given
	if firstGiven != secondGiven || !reflect.DeepEqual(first.Interface(), second.Interface()) {
		r.refuse(findingcode.DuplicateField, "is given twice, with different values")
	}
}

// list also takes a lone value as a list of one, which is what converters from
// XML make of a single element.
func (r *jsonReader) list(n *node, place reflect.Value) presence {
	list := n.target(place)
	switch {
	case r.peek() == '[':
		for i := 0; r.more(i == 0, ']'); i++ {
			r.entry(n, list, i)
		}
	case r.holdsAnything():
		// A map of entries, as PHP writes a list with gaps, must not pass for one blank entry.
		r.entry(n, list, 0)
		if n.items.shape == asRecord && list.Len() == 1 && list.Index(0).IsZero() {
			r.mismatch(n, "an object")
		}
	default:
		r.skip(len(r.path))
	}
	return finishList(place, list)
}

func (r *jsonReader) holdsAnything() bool {
	ahead := scanner{text: r.text, at: r.at}
	return ahead.skip(len(r.path))
}

func (r *jsonReader) entry(n *node, list reflect.Value, index int) {
	if entry, ok := r.addEntry(n, list, 4); ok {
		r.enterEntry(index)
		r.finishEntry(n, list, r.value(n.items, entry))
		r.leave()
	}
}
