package invoice

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"navstream/internal/text/xmlscan"
)

const schemaInstanceNamespace = "http://www.w3.org/2001/XMLSchema-instance"

// ParseError says why a document could not be read. It quotes no values.
type ParseError struct {
	// Finding is a [SchemaViolation] at the element concerned.
	Finding Finding
	// XMLLine is the line of the XML text, counted from 1.
	XMLLine int
}

func (e *ParseError) Error() string {
	return "XML line " + strconv.Itoa(e.XMLLine) + ": " + e.Finding.Message + " (at " + e.Finding.Tag + ")"
}

// Parse reads an InvoiceData document in UTF-8, with any namespace prefixes.
// It refuses, with a [*ParseError], what a Data cannot hold: malformed XML, a
// DTD, unknown, missing, empty or misplaced elements, and malformed numbers and
// dates. Lengths, patterns and ranges are left to [Data.Check]. The result
// shares no memory with xml.
func Parse(xml []byte) (*Data, error) {
	d := &Data{}
	if err := parse(xml, dataRoot, d.walk); err != nil {
		return nil, err
	}
	return d, nil
}

// ParseAnnulment reads an InvoiceAnnulment document, in the manner of [Parse].
func ParseAnnulment(xml []byte) (*Annulment, error) {
	a := &Annulment{}
	if err := parse(xml, annulmentRoot, a.walk); err != nil {
		return nil, err
	}
	return a, nil
}

func parse(xml []byte, root root, walk func(*walker)) error {
	r := &reader{scanner: xmlscan.New(xml), namespace: root.namespace}
	r.path.push(root.name, 0)
	r.nextTag()
	if !r.at(root.name) {
		r.missing(root.name)
	}
	r.checkAttributes()
	r.nextTag()
	walk(&walker{visitor: r, reader: r})
	r.expectEnd()
	r.next()
	return r.err
}

// reader is the visitor that fills values in. Between visits it stands on the
// next tag. After an error it stands on EOF, so the rest of the walk does nothing.
type reader struct {
	scanner   *xmlscan.Scanner
	namespace string
	kind      xmlscan.Kind
	path      path
	value     []byte
	err       error
}

func (r *reader) next() {
	if r.err != nil {
		return
	}
	var err error
	if r.kind, err = r.scanner.Next(); err == nil {
		return
	}
	if syntax, ok := errors.AsType[*xmlscan.SyntaxError](err); ok {
		r.err = &ParseError{r.path.finding("is not well-formed XML: " + syntax.Reason), syntax.Line}
	}
}

func (r *reader) nextTag() {
	r.next()
	if r.kind != xmlscan.Text {
		return
	}
	if len(xmlscan.TrimSpace(r.scanner.Text)) > 0 {
		r.fail("has text between its elements")
	}
	r.next()
}

func (r *reader) fail(problem string) {
	if r.err == nil {
		r.err, r.kind = &ParseError{r.path.finding(problem), r.scanner.Line()}, xmlscan.EOF
	}
}

func (r *reader) qualify(name string) (namespace, local string) {
	if local, ok := strings.CutPrefix(name, basePrefix); ok {
		return baseNamespace, local
	}
	return r.namespace, name
}

// at reports whether the named element starts here.
func (r *reader) at(name string) bool {
	namespace, local := r.qualify(name)
	return r.kind == xmlscan.Start && string(r.scanner.Local) == local && r.scanner.Space == namespace
}

// found names the element that starts here, cut short in case it is garbage.
func (r *reader) found() string {
	const longest = 60
	name := r.scanner.Local
	return strings.ToValidUTF8(string(name[:min(len(name), longest)]), "")
}

func (r *reader) missing(name string) {
	namespace, local := r.qualify(name)
	switch {
	case r.kind != xmlscan.Start:
		r.fail("is missing")
	case string(r.scanner.Local) == local:
		r.fail("must be in the namespace " + namespace)
	default:
		r.fail("is expected where " + r.found() + " stands")
	}
}

func (r *reader) violation(problem string) {
	if r.kind == xmlscan.Start {
		problem += ", before " + r.found()
	}
	r.fail(problem)
}

func (r *reader) enter(name string, position int) {
	r.path.push(name, position)
	if !r.at(name) {
		r.missing(name)
	}
	r.checkAttributes()
}

// checkAttributes allows only the hints to a validator: NAV's schemas define no attributes.
func (r *reader) checkAttributes() {
	for _, attr := range r.scanner.Attrs {
		name := string(attr.Local)
		if attr.Space != schemaInstanceNamespace || name != "schemaLocation" && name != "noNamespaceSchemaLocation" && name != "type" {
			r.fail("must not have attributes")
		}
	}
}

func (r *reader) expectEnd() {
	if r.kind == xmlscan.Start {
		r.fail("must not have " + r.found() + " here: it is unknown, repeated, out of order or in the wrong namespace")
	}
}

func (r *reader) open(name string, position int) {
	r.enter(name, position)
	r.nextTag()
}

func (r *reader) close(string) {
	r.expectEnd()
	r.path.pop()
	r.nextTag()
}

// content enters an element of a simple type and returns its text.
func (r *reader) content(name string, position int) []byte {
	r.enter(name, position)
	r.value = r.value[:0]
	r.next()
	if r.kind == xmlscan.Text {
		r.value = append(r.value, r.scanner.Text...)
		r.next()
	}
	// The element is not named: it is most likely part of the value, such as a person's name.
	if r.kind == xmlscan.Start {
		r.fail("holds an element, but may hold only text: write < as &lt;")
	}
	return r.value
}

// token is content for the types that ignore white space around the value.
func (r *reader) token(name string, position int) []byte {
	return xmlscan.TrimSpace(r.content(name, position))
}

// leave ends the element that content entered, with the outcome of reading its value.
func (r *reader) leave(err error) {
	if err != nil {
		r.fail(err.Error())
	}
	r.close("")
}

func (r *reader) text(name string, position int, value *string, _ *textType) {
	// An empty string would read as an absent element.
	*value = string(r.content(name, position))
	if *value == "" {
		r.fail("must not be empty")
	}
	r.leave(nil)
}

func (r *reader) integer(name string, position int, value *int, _ int) {
	var err error
	*value, err = parseInteger(r.token(name, position))
	r.leave(err)
}

func (r *reader) decimal(name string, value *Decimal, _ *decimalType) {
	var err error
	*value, err = parseDecimal(r.token(name, 0))
	r.leave(err)
}

func (r *reader) date(name string, value *Date) {
	var err error
	*value, err = ParseDate(string(r.token(name, 0)))
	r.leave(err)
}

func (r *reader) timestamp(name string, value *time.Time) {
	var err error
	*value, err = parseTimestamp(string(r.token(name, 0)))
	r.leave(err)
}

func (r *reader) boolean(name string, value *bool) {
	var err error
	*value, err = parseBoolean(r.token(name, 0))
	r.leave(err)
}

func (r *reader) fixedTrue(name string, value *bool) {
	// An empty element takes the schema's fixed value.
	if text := r.content(name, 0); len(text) > 0 {
		if given, _ := parseBoolean(xmlscan.TrimSpace(text)); !given {
			r.fail("must be true, or be left out")
		}
	}
	*value = true
	r.leave(nil)
}
