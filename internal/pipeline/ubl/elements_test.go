package ubl

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"navstream/internal/testkit/spectest"
)

var update = flag.Bool("update", false, "rewrite the generated table")

// schemaChildren returns the children of each aggregate in OASIS's schemas of UBL 2.1.
func schemaChildren(t *testing.T) map[string][]string {
	jar := spectest.File(t, "UBL_SCHEMAS_JAR", ".cache/references/ph-ubl21.jar", "run scripts/references.sh")
	archive, err := zip.NewReader(bytes.NewReader(jar), int64(len(jar)))
	if err != nil {
		t.Fatal(err)
	}
	type declaration struct {
		Name     string `xml:"name,attr"`
		Type     string `xml:"type,attr"`
		Sequence []struct {
			Ref string `xml:"ref,attr"`
		} `xml:"sequence>element"`
	}
	children := map[string][]string{}
	for _, name := range []string{"common/UBL-CommonAggregateComponents", "maindoc/UBL-Invoice", "maindoc/UBL-CreditNote"} {
		var schema struct {
			Elements []declaration `xml:"element"`
			Types    []declaration `xml:"complexType"`
		}
		text, err := fs.ReadFile(archive, "external/schemas/ubl21/"+name+"-2.1.xsd")
		if err == nil {
			err = xml.Unmarshal(text, &schema)
		}
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range schema.Elements {
			for _, child := range schema.Types[slices.IndexFunc(schema.Types, func(d declaration) bool { return d.Name == e.Type })].Sequence {
				_, local, _ := strings.Cut(child.Ref, ":")
				children[e.Name] = append(children[e.Name], local)
			}
		}
	}
	return children
}

// eachAggregate visits every aggregate that is read, with the path to it.
func eachAggregate(l *layout, path []*layout, visit func(path []*layout)) {
	path = append(slices.Clip(path), l)
	visit(path)
	for _, name := range slices.Sorted(maps.Keys(l.children)) {
		if child := l.children[name]; child.name == name && child.children != nil {
			eachAggregate(child, path, visit)
		}
	}
}

func pathText(path []*layout) string {
	var names []string
	for _, l := range path {
		names = append(names, l.name)
	}
	return strings.Join(names, "/")
}

func TestEveryElementOfUBLIsMappedRefusedOrHarmless(t *testing.T) {
	schema, used := schemaChildren(t), map[[2]string]bool{}
	for _, root := range layouts {
		eachAggregate(root, nil, func(path []*layout) {
			l := path[len(path)-1]
			if len(schema[l.name]) == 0 {
				t.Errorf("UBL has no aggregate %s", pathText(path))
			}
			for _, name := range schema[l.name] {
				_, isRefused := refused[kindOf(l.name)][name]
				switch {
				case l.children[name] != nil:
				case isRefused == l.harmless[name]:
					t.Errorf("%s/%s must be mapped, or else either refused or harmless", pathText(path), name)
				default:
					used[[2]string{kindOf(l.name), name}] = true
				}
			}
			for _, child := range l.children {
				// UBL 2.2 gave the credit note its DueDate.
				if !slices.Contains(schema[l.name], child.name) && child.name != "DueDate" {
					t.Errorf("UBL has no %s/%s", pathText(path), child.name)
				}
			}
		})
	}
	for kind, names := range harmless {
		for _, name := range slices.AppendSeq(strings.Fields(names), maps.Keys(refused[kind])) {
			if !used[[2]string{kind, name}] {
				t.Errorf("%s/%s is listed, but is mapped, or is not in UBL", kind, name)
			}
		}
	}
}

// insert puts content into the last aggregate of a path, which it makes if the document lacks it.
func insert(document string, path []*layout, content string) string {
	at := strings.Index(document, "<cbc:CustomizationID>")
	for i, l := range path[1:] {
		open := "<cac:" + l.name + ">"
		found := strings.Index(document[at:], open)
		if found < 0 || i == 0 && l.name == "AllowanceCharge" && found > strings.Index(document[at:], "Line>") {
			for _, missing := range slices.Backward(path[i+1:]) {
				content = "<cac:" + missing.name + ">" + content + "</cac:" + missing.name + ">"
			}
			break
		}
		at += found + len(open)
	}
	return document[:at] + content + document[at:]
}

func TestARefusedElementStopsTheDocument(t *testing.T) {
	example, err := os.ReadFile(filepath.Join(spectest.Root(t), "examples", "ubl", "invoice.xml"))
	if err != nil {
		t.Fatal(err)
	}
	tried := 0
	eachAggregate(layouts["Invoice"], nil, func(path []*layout) {
		for name := range refused[kindOf(path[len(path)-1].name)] {
			findings := Read([]byte(insert(string(example), path, "<cbc:"+name+">1</cbc:"+name+">")), "", Headers{}).Findings
			if tried++; len(findings) != 1 || !strings.HasSuffix(findings[0].Field, "/"+name) {
				t.Errorf("%s/%s gave %v", pathText(path), name, findings)
			}
		}
	})
	if tried < 20 {
		t.Errorf("only %d were tried", tried)
	}
}

// An element that is in the outline, and that no code asks for, would be passed over in silence.
func TestTheReaderAsksForEveryMappedElement(t *testing.T) {
	var code strings.Builder
	files, _ := filepath.Glob("*.go")
	for _, file := range files {
		if text, _ := os.ReadFile(file); !slices.Contains([]string{"layout.go", "unread.go", "origin.go"}, file) && !strings.HasSuffix(file, "_test.go") {
			code.Write(text)
		}
	}
	asked := strings.FieldsFunc(code.String(), func(r rune) bool { return r == '"' || r == '/' })
	for _, name := range strings.FieldsFunc(documentOutline, func(r rune) bool { return strings.ContainsRune("\n\t /|*,", r) }) {
		if !strings.HasPrefix(name, "BT-") && !strings.HasPrefix(name, "BG-") && !slices.Contains(asked, name) {
			t.Errorf("nothing reads %s", name)
		}
	}
}

func TestThePageOfElementsIsCurrent(t *testing.T) {
	schema := schemaChildren(t)
	type row struct{ places, mapped, refused, harmless []string }
	var rows []*row
	eachAggregate(layouts["Invoice"], nil, func(path []*layout) {
		l, own := path[len(path)-1], new(row)
		names := schema[l.name]
		if twin := map[string]string{"Invoice": creditNoteName, "InvoiceLine": "CreditNoteLine"}[l.name]; twin != "" {
			names = slices.Concat(names, slices.DeleteFunc(slices.Clone(schema[twin]), func(name string) bool { return slices.Contains(names, name) }))
		}
		for _, name := range names {
			if _, isRefused := refused[kindOf(l.name)][name]; isRefused {
				own.refused = append(own.refused, name)
			} else if l.harmless[name] && l.children[name] == nil {
				own.harmless = append(own.harmless, name)
			} else {
				own.mapped = append(own.mapped, name)
			}
		}
		i := slices.IndexFunc(rows, func(r *row) bool { return slices.Equal(r.mapped, own.mapped) && slices.Equal(r.harmless, own.harmless) })
		if i < 0 {
			i, rows = len(rows), append(rows, own)
		}
		rows[i].places = append(rows[i].places, "`"+pathText(path[min(1, len(path)-1):])+"`")
	})
	const marker = "<!-- elements -->\n"
	table := marker + "| Inside | Mapped | Refused | Harmless |\n|---|---|---|---|\n"
	for _, r := range rows {
		table += fmt.Sprintf("| %s | %s | %s | %s |\n", strings.Join(r.places, ", "), strings.Join(r.mapped, ", "), strings.Join(r.refused, ", "), strings.Join(r.harmless, ", "))
	}
	path := filepath.Join(spectest.Root(t), "docs", "ubl-elements.md")
	page, _ := os.ReadFile(path)
	introduction, _, _ := strings.Cut(string(page), marker)
	if *update {
		if err := os.WriteFile(path, []byte(introduction+table), 0o600); err != nil {
			t.Fatal(err)
		}
	} else if string(page) != introduction+table {
		t.Error("docs/ubl-elements.md is out of date: run make generate")
	}
}
