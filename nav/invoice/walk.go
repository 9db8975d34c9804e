package invoice

import (
	"strconv"
	"strings"
	"time"
)

// Each type's walk method lists its elements in the schema's order, with their
// simple types. That is the one description of the schema: reading, writing
// and checking are three visitors of it, and so cannot disagree.

// basePrefix starts the name of an element of invoiceBase.xsd.
const basePrefix = "base:"

// visitor is told of each element that is present. A position counts the
// occurrences of a repeatable element from 1, and is 0 for any other.
type visitor interface {
	open(name string, position int)
	close(name string)
	text(name string, position int, value *string, t *textType)
	integer(name string, position int, value *int, highest int)
	decimal(name string, value *Decimal, t *decimalType)
	date(name string, value *Date)
	timestamp(name string, value *time.Time)
	boolean(name string, value *bool)
	// fixedTrue visits an element whose only allowed value is true.
	fixedTrue(name string, value *bool)
	// violation reports that the open element has the wrong children.
	violation(problem string)
}

type walker struct {
	visitor
	reader *reader // the visitor again, when reading
	lister *lister // the visitor again, when listing the schema's names
}

// has decides whether to visit an optional element: the document does when
// reading, and the value otherwise. So only reading ever changes the value.
func (w *walker) has(name string, present bool) bool {
	if w.reader != nil {
		return w.reader.at(name)
	}
	if w.lister != nil {
		return w.lister.lacks(name)
	}
	return present
}

// complexType is a pointer to one of the schema's complex types.
type complexType[T any] interface {
	*T
	walk(w *walker)
}

func required[T any, P complexType[T]](w *walker, name string, value P) {
	w.open(name, 0)
	value.walk(w)
	w.close(name)
}

func optional[T any, P complexType[T]](w *walker, name string, value **T) {
	if w.has(name, *value != nil) {
		required[T, P](w, name, ensure(value))
	}
}

func repeated[T any, P complexType[T]](w *walker, name string, values *[]T) {
	for i := 0; w.has(name, i < len(*values)); i++ {
		w.open(name, i+1)
		P(item(values, i)).walk(w)
		w.close(name)
	}
}

func oneOrMore[T any, P complexType[T]](w *walker, name string, values *[]T) {
	repeated[T, P](w, name, values)
	w.atLeastOne(name, len(*values))
}

// ensure returns the field's value, which it allocates when reading.
func ensure[T any](field **T) *T {
	if *field == nil {
		*field = new(T)
	}
	return *field
}

// item returns the list's i-th value, which it appends when reading.
func item[T any](list *[]T, i int) *T {
	if i == len(*list) {
		var zero T
		*list = append(*list, zero)
	}
	return &(*list)[i]
}

func (w *walker) atLeastOne(name string, count int) {
	if count == 0 {
		w.violation("needs at least one " + name)
	}
}

// choice follows the alternatives of a choice, each visited as optional.
func (w *walker) choice(names string, present ...bool) {
	count := 0
	for _, p := range present {
		if p {
			count++
		}
	}
	if count != 1 {
		w.violation("needs exactly one of " + names)
	}
}

func (w *walker) str(name string, value *string, t *textType) { w.text(name, 0, value, t) }

func (w *walker) optionalStr(name string, value *string, t *textType) {
	if w.has(name, *value != "") {
		w.text(name, 0, value, t)
	}
}

func (w *walker) optionalDecimal(name string, value **Decimal, t *decimalType) {
	if w.has(name, *value != nil) {
		w.decimal(name, ensure(value), t)
	}
}

func (w *walker) optionalDate(name string, value *Date) {
	if w.has(name, *value != 0) {
		w.date(name, value)
	}
}

func (w *walker) optionalBoolean(name string, value **bool) {
	if w.has(name, *value != nil) {
		w.boolean(name, ensure(value))
	}
}

func (w *walker) optionalFixedTrue(name string, value *bool) {
	if w.has(name, *value) {
		w.fixedTrue(name, value)
	}
}

// strings visits an optional wrapper around one or more texts.
func (w *walker) strings(wrapper, name string, values *[]string, t *textType) {
	if !w.has(wrapper, len(*values) > 0) {
		return
	}
	w.open(wrapper, 0)
	for i := 0; w.has(name, i < len(*values)); i++ {
		w.text(name, i+1, item(values, i), t)
	}
	w.atLeastOne(name, len(*values))
	w.close(wrapper)
}

// amount visits an element and its twin in forints, given the twin's name.
func (w *walker) amount(nameHUF string, value *Amount) {
	w.decimal(nameHUF[:len(nameHUF)-len("HUF")], &value.Value, monetary)
	w.decimal(nameHUF, &value.HUF, monetary)
}

func (w *walker) wrappedAmount(wrapper, nameHUF string, value *Amount) {
	w.open(wrapper, 0)
	w.amount(nameHUF, value)
	w.close(wrapper)
}

func (w *walker) optionalAmount(wrapper, nameHUF string, value **Amount) {
	if w.has(wrapper, *value != nil) {
		w.wrappedAmount(wrapper, nameHUF, ensure(value))
	}
}

// path is the chain of open elements. It is spelled out only for a finding.
type path struct {
	steps [12]step // the schema nests 10 deep
	depth int
}

type step struct {
	name     string
	position int
}

func (p *path) push(name string, position int) {
	p.steps[p.depth] = step{name, position}
	p.depth++
}

func (p *path) pop() { p.depth-- }

// finding reports a problem of the innermost open element.
func (p *path) finding(problem string) Finding {
	f := Finding{Severity: Error, Code: SchemaViolation}
	var tag []byte
	var name string
	for i, s := range p.steps[:p.depth] {
		if i > 0 {
			tag = append(tag, '/')
		}
		name = strings.TrimPrefix(s.name, basePrefix)
		tag = append(tag, name...)
		if s.position > 0 {
			tag = append(strconv.AppendInt(append(tag, '['), int64(s.position), 10), ']')
		}
		if name == "line" {
			f.Line = s.position
		}
	}
	f.Tag, f.Message = string(tag), name+" "+problem
	return f
}
