package ubl

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"navstream/internal/text/spelling"
	"navstream/internal/text/xmlscan"
)

// element is an element of the document, or stands in for an absent one so that a
// finding can name it.
type element struct {
	*layout
	parent  *element
	content []*element
	text    string
	// qualifier is the attribute that says what the text is in: a currency, unit or code list.
	qualifier string
	// position counts from 1 among elements that may repeat, and is 0 for others.
	position int
	present  bool
	// repeatReported keeps a repeated element from being reported at each look-up.
	repeatReported bool
}

// all returns the children of that name, which must be in the layout.
func (e *element) all(name string) []*element {
	wanted := e.children[name]
	var found []*element
	for _, child := range e.content {
		if child.layout == wanted {
			found = append(found, child)
			child.position = len(found)
		}
	}
	return found
}

// first returns the first child of that name, and whether there are more.
func (e *element) first(name string) (found *element, repeated bool) {
	wanted := e.children[name]
	for _, child := range e.content {
		if child.layout != wanted {
			continue
		}
		if found != nil {
			return found, true
		}
		found = child
	}
	if found == nil {
		found = &element{layout: wanted, parent: e}
	}
	return found, false
}

func (e *element) path() string {
	step := e.name
	if e.position > 0 {
		step += "[" + strconv.Itoa(e.position) + "]"
	}
	if e.parent == nil {
		return step
	}
	return e.parent.path() + "/" + step
}

// label is the path with the business term.
func (e *element) label() string {
	if e.term == "" {
		return e.path()
	}
	return e.path() + " (" + e.term + ")"
}

const (
	envelopeName = "StandardBusinessDocument"
	// maxElements bounds the memory of one document. NAV's largest invoice needs about half.
	maxElements = 1_000_000
)

var (
	errTooManyElements = errors.New("the UBL document has more than 1,000,000 elements to read: merge the lines of each product")
	errOtherDocument   = errors.New("the XML is not a UBL 2 invoice or credit note: its root must be Invoice in the namespace " +
		namespacePrefix + "Invoice-2, or CreditNote in " + namespacePrefix + "CreditNote-2")
	errSeveralDocuments = errors.New("the envelope holds more than one document: send each as a record of its own")
)

type parser struct {
	*xmlscan.Scanner
	elements int
}

// parse returns the elements that are in the layout. With an error, it returns those
// before it, or nil if there is no document.
func parse(xml []byte) (*element, error) {
	p := parser{Scanner: xmlscan.New(xml)}
	var root *element
	for first := true; ; first = false {
		kind, err := p.Next()
		name := string(p.Local)
		switch {
		case err != nil:
			return root, err
		case kind == xmlscan.EOF && root == nil:
			return nil, errOtherDocument
		case kind == xmlscan.EOF:
			return root, nil
		case kind != xmlscan.Start, first && name == envelopeName:
		case layouts[name] == nil || p.Space != namespacePrefix+name+"-2":
			err = p.skip()
		case root != nil:
			err = errSeveralDocuments
		default:
			root = &element{layout: layouts[name], present: true}
			err = p.fill(root)
		}
		if err != nil {
			return root, err
		}
	}
}

// fill reads up to the end tag of e.
func (p *parser) fill(e *element) error {
	for {
		kind, err := p.Next()
		switch {
		case err != nil || kind == xmlscan.End:
			return err
		case kind == xmlscan.Start:
			err = p.child(e)
		case e.children == nil && !e.opaque:
			e.text = string(bytes.TrimSpace(p.Text))
		}
		if err != nil {
			return err
		}
	}
}

func (p *parser) child(parent *element) error {
	known := parent.children[string(p.Local)]
	switch {
	case parent.opaque:
		return p.skip()
	case parent.children == nil:
		return fmt.Errorf("XML line %d: %s holds an element, but may hold only text: write < as &lt;", p.Line(), parent.label())
	case known == nil:
		return p.passOver(parent)
	case p.elements == maxElements:
		return errTooManyElements
	}
	p.elements++
	child := &element{layout: known, parent: parent, present: true}
	// To pass over a known element for its namespace would lose a date or a discount in silence.
	if p.Space != known.namespace() {
		return fmt.Errorf("XML line %d: %s must be in the namespace %s", p.Line(), child.label(), known.namespace())
	}
	for _, attr := range p.Attrs {
		if name := string(attr.Local); name == "currencyID" || name == "unitCode" || name == "listID" {
			child.qualifier = string(bytes.TrimSpace(attr.Value))
		}
	}
	parent.content = append(parent.content, child)
	return p.fill(child)
}

// unmappedError is an element that could change what NAV gets, and that is not read.
type unmappedError struct{ path, predicate string }

func (e *unmappedError) Error() string { return e.path + " " + e.predicate }

// passOver skips an element that is not in the layout, unless that could lose something.
func (p *parser) passOver(parent *element) error {
	name := string(p.Local)
	if parent.harmless[name] {
		return p.skip()
	}
	isEmpty, isFalse := true, false
	err := p.skipSeeing(func(text []byte) {
		if text = bytes.TrimSpace(text); len(text) > 0 {
			isEmpty, isFalse = false, string(text) == "0" || bytes.EqualFold(text, []byte("false"))
		}
	})
	if err != nil {
		return err
	}
	why, listed := refused[kindOf(parent.name)][name]
	switch {
	case isEmpty || why.ifTrue && isFalse:
		return nil
	case listed:
		return &unmappedError{parent.path() + "/" + name, why.predicate}
	}
	// The name is not quoted: markup in a person's name would be taken for one.
	advice := ""
	if near := spelling.Mistyped(name[:min(len(name), 64)], slices.Sorted(maps.Keys(parent.children))); near != "" {
		advice = "; did you mean " + parent.children[near].name + "?"
	}
	return fmt.Errorf("XML line %d: %s holds an element that UBL 2.1 does not have there%s", p.Line(), parent.path(), advice)
}

// skip reads up to the end tag of the element that has just begun.
func (p *parser) skip() error { return p.skipSeeing(func([]byte) {}) }

// skipSeeing is skip, and calls see with each text on the way.
func (p *parser) skipSeeing(see func(text []byte)) error {
	for depth := 1; depth > 0; {
		kind, err := p.Next()
		switch {
		case err != nil:
			return err
		case kind == xmlscan.Start:
			depth++
		case kind == xmlscan.End:
			depth--
		default:
			see(p.Text)
		}
	}
	return nil
}
