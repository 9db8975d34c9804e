package document

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/cespare/xxhash/v2"

	"navstream/internal/text/xmlscan"
	"navstream/nav/invoice"
)

// Difference is one element in which NAV's copy and our document disagree.
type Difference struct {
	// Field is the element's name, after its parent's where the name alone could be any party's or marking's.
	Field string `json:"field"`
	// Path leads from the root to the element, and counts repeated ones from 1.
	Path string `json:"path"`
	// AtNAV and Today are the values. One is empty if that side lacks the element, and the other then has all the text within it.
	AtNAV string `json:"atNav"`
	Today string `json:"today"`
}

// Comparison is a document beside NAV's copy.
type Comparison struct {
	Differences []Difference
	// AtNAV and Today have no private person's data.
	AtNAV, Today *invoice.Data
}

// ErrUnreadableCopy stands for the parser's message, which could quote the invoice.
var ErrUnreadableCopy = errors.New("NAV's copy does not fit the schema of API 3.0")

// Compare finds where NAV's copy differs, by value. It leaves out what Same does, and the order of repeated elements such as
// the summary's rows, which carries no meaning.
func Compare(d *Document, navXML []byte) (c Comparison, _ error) {
	ours, err := readXML(d.XML)
	if err != nil {
		return c, err
	}
	theirs, err := readXML(navXML)
	if err != nil || theirs.data == nil {
		return c, ErrUnreadableCopy
	}
	c.AtNAV, c.Today = theirs.data, ours.data
	var trees [2]*element
	for i, data := range []*invoice.Data{c.AtNAV, c.Today} {
		if trees[i], err = treeOf(comparableXML(data, d.Originals)); err != nil {
			return c, err
		}
	}
	c.compare(nil, trees[0], trees[1])
	if isPrivate(c.AtNAV) || isPrivate(c.Today) {
		c.hideBuyer()
	}
	return c, nil
}

func isPrivate(data *invoice.Data) bool {
	for _, part := range data.Invoices() {
		if buyer := part.InvoiceHead.CustomerInfo; buyer != nil && buyer.CustomerVatStatus == invoice.CustomerPrivatePerson {
			return true
		}
	}
	return false
}

// hideBuyer is for a private person whom one side takes for a business, and so names.
func (c *Comparison) hideBuyer() {
	for i := range c.Differences {
		d := &c.Differences[i]
		for _, value := range []*string{&d.AtNAV, &d.Today} {
			if *value != "" && strings.Contains(d.Path, "customerInfo") && d.Field != "customerVatStatus" {
				*value = "(private)"
			}
		}
	}
}

type element struct {
	name, text string
	children   []*element
	// hash covers the name and all that is within.
	hash uint64
}

func treeOf(xml []byte) (*element, error) {
	scanner, open := xmlscan.New(xml), []*element{{}}
	for {
		kind, err := scanner.Next()
		current := open[len(open)-1]
		switch {
		case err != nil:
			return nil, err
		case kind == xmlscan.EOF:
			return current.children[0], nil
		case kind == xmlscan.Start:
			child := &element{name: string(scanner.Local)}
			current.children, open = append(current.children, child), append(open, child)
		case kind == xmlscan.Text:
			current.text = string(scanner.Text)
		default:
			content := append(append(append(make([]byte, 0, 256), current.name...), 0), current.text...)
			for _, child := range current.children {
				content = binary.BigEndian.AppendUint64(content, child.hash)
			}
			current.hash, open = xxhash.Sum64(content), open[:len(open)-1]
		}
	}
}

// maxValueLength bounds the text that is shown of an element that one side lacks, which may be 10,000 lines.
const maxValueLength = 512

func (e *element) value() string {
	if e == nil {
		return ""
	}
	text := e.text
	for _, child := range e.children {
		if len(text) > maxValueLength {
			return text + " ..."
		}
		// The other side may be what shows that the buyer is a private person.
		if child.name != "customerInfo" {
			text = strings.TrimSpace(text + " " + child.value())
		}
	}
	return cmp.Or(text, "(empty)")
}

func (c *Comparison) compare(path []string, theirs, ours *element) {
	switch {
	case theirs != nil && ours != nil && theirs.hash == ours.hash:
		return
	case theirs == nil || ours == nil || len(theirs.children)+len(ours.children) == 0:
		c.Differences = append(c.Differences, Difference{fieldAt(path), strings.Join(path, "/"), theirs.value(), ours.value()})
		return
	}
	var names []string
	byName := map[string]*[2][]*element{}
	for side, parent := range []*element{theirs, ours} {
		for _, child := range parent.children {
			if byName[child.name] == nil {
				names, byName[child.name] = append(names, child.name), new([2][]*element)
			}
			byName[child.name][side] = append(byName[child.name][side], child)
		}
	}
	for _, name := range names {
		pairs := pairUp(byName[name][0], byName[name][1])
		for i, pair := range pairs {
			step := name
			if len(pairs) > 1 || name == "line" {
				step += "[" + strconv.Itoa(i+1) + "]"
			}
			c.compare(append(path, step), pair[0], pair[1])
		}
	}
}

// pairUp matches the elements of one name: first the equal ones, then those that begin alike, as a line does with
// its number and a summary row with its marking, and the rest in their order. The pairs are in the order of theirs.
func pairUp(theirs, ours []*element) (pairs [][2]*element) {
	for _, e := range theirs {
		pairs = append(pairs, [2]*element{e})
	}
	for _, keyOf := range []func(*element) uint64{
		func(e *element) uint64 { return e.hash },
		func(e *element) uint64 {
			if len(e.children) == 0 {
				return e.hash
			}
			return e.children[0].hash
		},
		func(*element) uint64 { return 0 },
	} {
		unpaired := map[uint64][]int{}
		for i, pair := range pairs {
			if pair[1] == nil {
				unpaired[keyOf(pair[0])] = append(unpaired[keyOf(pair[0])], i)
			}
		}
		ours = slices.DeleteFunc(ours, func(e *element) bool {
			waiting := unpaired[keyOf(e)]
			if len(waiting) > 0 {
				pairs[waiting[0]][1], unpaired[keyOf(e)] = e, waiting[1:]
			}
			return len(waiting) > 0
		})
	}
	for _, e := range ours {
		pairs = append(pairs, [2]*element{nil, e})
	}
	return pairs
}

// Elements returns the names along the Path.
func (d Difference) Elements() []string {
	names := strings.Split(d.Path, "/")
	for i := range names {
		names[i] = nameIn(names[i])
	}
	return names
}

func nameIn(step string) string {
	name, _, _ := strings.Cut(step, "[")
	return name
}

func fieldAt(path []string) string {
	last := len(path) - 1
	name := nameIn(path[last])
	for _, step := range path[:last] {
		if strings.HasSuffix(step, "Address") || strings.HasSuffix(step, "TaxNumber") {
			return step + "/" + name
		}
	}
	if name == "case" || name == "reason" {
		return path[last-1] + "/" + name
	}
	return name
}
