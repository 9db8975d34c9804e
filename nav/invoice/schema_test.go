package invoice_test

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"navstream/internal/testkit/spectest"
	"navstream/nav/invoice"
)

// This file makes documents from NAV's XSDs alone, knowing nothing of the model.

// xsd is any element of a schema file.
type xsd struct {
	XMLName   xml.Name
	Name      string `xml:"name,attr"`
	Type      string `xml:"type,attr"`
	Base      string `xml:"base,attr"`
	Value     string `xml:"value,attr"`
	Fixed     string `xml:"fixed,attr"`
	MinOccurs string `xml:"minOccurs,attr"`
	MaxOccurs string `xml:"maxOccurs,attr"`
	Namespace string `xml:"targetNamespace,attr"`
	Children  []*xsd `xml:",any"`
}

// schema holds the top-level definitions by name.
type schema map[string]*xsd

func loadSchema(t *testing.T) schema {
	t.Helper()
	s := schema{}
	for _, file := range []string{"common", "invoiceBase", "invoiceData", "invoiceAnnulment"} {
		content, err := os.ReadFile(filepath.Join(spectest.Dir(t), "xsd", file+".xsd"))
		if err != nil {
			t.Fatal(err)
		}
		var root xsd
		if err := xml.Unmarshal(content, &root); err != nil {
			t.Fatal(err)
		}
		root.tidy(root.Namespace)
		for _, definition := range root.Children {
			s[definition.Name] = definition
		}
	}
	return s
}

func (x *xsd) tidy(namespace string) {
	x.Namespace = namespace
	x.Type, x.Base = x.Type[strings.Index(x.Type, ":")+1:], x.Base[strings.Index(x.Base, ":")+1:]
	x.Children = slices.DeleteFunc(x.Children, func(c *xsd) bool { return c.is("annotation") || c.is("import") })
	for _, child := range x.Children {
		child.tidy(namespace)
	}
}

func (x *xsd) is(kind string) bool { return x.XMLName.Local == kind }

// declarations adds every element declaration that can be reached from x.
func (s schema) declarations(x *xsd, found map[*xsd]bool) {
	if x == nil {
		return
	}
	if x.is("element") {
		found[x] = true
	}
	for _, next := range append([]*xsd{s[x.Type], s[x.Base]}, x.Children...) {
		s.declarations(next, found)
	}
}

// facets returns a simple type's facets by kind, the nearest first, and its built-in type.
func (s schema) facets(name string) (facets map[string][]string, builtIn string) {
	facets = map[string][]string{}
	for s[name] != nil {
		restriction := s[name].Children[0]
		for _, facet := range restriction.Children {
			facets[facet.XMLName.Local] = append(facets[facet.XMLName.Local], facet.Value)
		}
		name = restriction.Base
	}
	return facets, name
}

// node is an element of a generated document.
type node struct {
	declaration     *xsd
	name, namespace string
	attributes      string
	text            string // as markup
	children        []*node
	optional, leaf  bool
}

type generator struct {
	schema
	*rand.Rand
	fullness float64 // the chance of each optional element
}

func (g generator) element(declaration *xsd, optional bool) *node {
	n := &node{declaration: declaration, name: declaration.Name, namespace: declaration.Namespace, optional: optional}
	switch definition := g.schema[declaration.Type]; {
	case declaration.Type == "":
		n.children = g.content(declaration.Children[0])
	case definition != nil && definition.is("complexType"):
		n.children = g.content(definition)
	default:
		n.leaf, n.text = true, g.value(declaration)
	}
	return n
}

func (g generator) content(x *xsd) (nodes []*node) {
	switch {
	case x.is("choice"):
		return g.content(x.Children[g.IntN(len(x.Children))])
	case x.is("extension"):
		nodes = g.content(g.schema[x.Base])
	case x.is("element"):
		if x.MinOccurs != "0" || g.Float64() < g.fullness {
			nodes = append(nodes, g.element(x, x.MinOccurs == "0"))
		}
		if x.MaxOccurs != "" && x.MaxOccurs != "1" && g.Float64() < g.fullness/2 {
			nodes = append(nodes, g.element(x, true))
		}
		return nodes
	}
	for _, child := range x.Children {
		nodes = append(nodes, g.content(child)...)
	}
	return nodes
}

// examples has a valid value for each type with a pattern of its own.
var examples = map[string]string{
	"BankAccountNumberType": "11111111-22222222", "CommunityVatNumberType": "HU12", "CountryCodeType": "HU", "CountyCodeType": "41",
	"CurrencyType": "HUF", "DataNameType": "A00001_X", "EkaerIdType": "E123456ABCDEF01", "PlateNumberType": "ÖŐÜŰ1",
	"PostalCodeType": "A1 -B", "ProductCodeValueType": "A1", "TaxpayerIdType": "12345676", "VatCodeType": "2",
}

func (g generator) value(declaration *xsd) string {
	facets, builtIn := g.facets(declaration.Type)
	switch values := facets["enumeration"]; {
	case declaration.Fixed != "":
		return declaration.Fixed
	case len(values) > 0:
		return values[g.IntN(len(values))]
	case examples[declaration.Type] != "":
		return examples[declaration.Type]
	}
	// Values differ from one another, so that two swapped fields would show.
	return map[string]string{
		"string":             fmt.Sprintf(" ő&lt;&amp;]]&gt;\t%d ", g.IntN(1000)),
		"boolean":            strconv.FormatBool(g.IntN(2) == 0),
		"decimal":            fmt.Sprintf("0.%02d0", 1+g.IntN(99)),
		"int":                strconv.Itoa(1 + g.IntN(1000)),
		"nonNegativeInteger": strconv.Itoa(1 + g.IntN(1000)),
		"date":               fmt.Sprintf("20%d-02-28", 10+g.IntN(90)),
		"dateTime":           fmt.Sprintf("20%d-02-28T23:59:59.125Z", 10+g.IntN(90)),
	}[builtIn]
}

func (n *node) xml() []byte { return n.appendTo(nil, "") }

func (n *node) appendTo(dst []byte, outerNamespace string) []byte {
	dst = append(dst, "<"+n.name+n.attributes...)
	if n.namespace != outerNamespace {
		dst = append(dst, ` xmlns="`+n.namespace+`"`...)
	}
	dst = append(dst, ">"+n.text...)
	for _, child := range n.children {
		dst = child.appendTo(dst, n.namespace)
	}
	return append(dst, "</"+n.name+">"...)
}

// visit calls f with the path to each element, the element last.
func (n *node) visit(path []*node, f func(path []*node)) {
	path = append(path, n)
	f(path)
	for _, child := range n.children {
		child.visit(path, f)
	}
}

// around returns a copy without the optional elements that are off the path, and the copy of the path's end.
func (n *node) around(path []*node) (root, target *node) {
	root = new(*n)
	root.children = nil
	if n == path[len(path)-1] {
		target = root
	}
	for _, child := range n.children {
		if !child.optional || slices.Contains(path, child) {
			kept, found := child.around(path)
			if root.children = append(root.children, kept); found != nil {
				target = found
			}
		}
	}
	return root, target
}

// xmllintAccepts returns xmllint's verdict on each document.
func xmllintAccepts(t *testing.T, documents [][]byte) []bool {
	t.Helper()
	xmllint, dir := spectest.Need(t, "xmllint"), t.TempDir()
	args := []string{"--nonet", "--noout", "--schema", filepath.Join(spectest.Dir(t), "xsd", "all.xsd")}
	for i, document := range documents {
		args = append(args, strconv.Itoa(i))
		if err := os.WriteFile(filepath.Join(dir, strconv.Itoa(i)), document, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	command := exec.CommandContext(t.Context(), xmllint, args...)
	command.Dir = dir
	output, err := command.CombinedOutput()
	if command.ProcessState == nil || !command.ProcessState.Exited() {
		t.Fatal(err)
	}
	accepted := make([]bool, len(documents))
	for line := range bytes.Lines(output) {
		if name, ok := strings.CutSuffix(string(line), " validates\n"); ok {
			i, _ := strconv.Atoi(name)
			accepted[i] = true
		}
	}
	return accepted
}

func TestElementNamesAreThoseOfTheSchema(t *testing.T) {
	s, found := loadSchema(t), map[*xsd]bool{}
	s.declarations(s["InvoiceData"], found)
	var want []string
	for declaration := range found {
		if declaration.Name != "InvoiceData" {
			want = append(want, declaration.Name)
		}
	}
	slices.Sort(want)
	if got := invoice.ElementNames(); !slices.Equal(got, slices.Compact(want)) {
		t.Errorf("%v, want %v", got, slices.Compact(want))
	}
}
