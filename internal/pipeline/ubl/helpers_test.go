package ubl_test

import (
	"encoding/xml"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/testkit/spectest"
	"navstream/nav/invoice"
	"navstream/schemas"
)

func read(t testing.TB, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func example(t testing.TB, name string) string {
	t.Helper()
	return read(t, spectest.Root(t), "examples", "ubl", name+".xml")
}

// edit replaces every match of each pattern by the text after it.
func edit(t testing.TB, text string, patternsAndTexts ...string) string {
	t.Helper()
	for i := 0; i < len(patternsAndTexts); i += 2 {
		pattern := regexp.MustCompile("(?s)" + patternsAndTexts[i])
		if !pattern.MatchString(text) {
			t.Fatalf("nothing matches %s", patternsAndTexts[i])
		}
		text = pattern.ReplaceAllString(text, patternsAndTexts[i+1])
	}
	return text
}

// headersOf reads name=value pairs with spaces between them. The names have no nav- in front.
func headersOf(pairs string) (h document.Headers) {
	for pair := range strings.FieldsSeq(pairs) {
		name, value, _ := strings.Cut(pair, "=")
		h.Set("nav-"+name, []byte(value))
	}
	return h
}

func now() time.Time { return time.Date(2026, 12, 17, 9, 0, 0, 0, time.UTC) }

func build(t testing.TB, value, headers string) *document.Document {
	t.Helper()
	builder, err := document.NewBuilder(document.Options{ForeignDecimals: 2, Now: now})
	if err != nil {
		t.Fatal(err)
	}
	d, err := builder.Build(t.Context(), []byte(value), headersOf(headers))
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// accepted builds a document, and checks that it comes out the same from its imported
// event and from its dead letter.
func accepted(t testing.TB, value, headers string) *document.Document {
	t.Helper()
	d := build(t, value, headers)
	if d.Rejected() {
		t.Fatalf("rejected: %v", d.Findings)
	}
	event, findings, err := document.Import([]byte(value), headersOf(headers))
	if event == nil {
		t.Fatal("not imported: ", findings, err)
	}
	imported, err := schemas.NewEncoder(schemas.JSON, nil).Invoice(t.Context(), "", event)
	if err != nil {
		t.Fatal(err)
	}
	if again := build(t, string(imported), ""); again.Rejected() || again.Content != d.Content {
		t.Errorf("the imported event gives %v\n%s\nand the document\n%s", again.Findings, again.XML, d.XML)
	}
	letter, h, err := document.AsInput(d)
	if err != nil {
		t.Fatal(err)
	}
	if again := build(t, string(letter), "operation="+h.Operation); again.Rejected() || again.Content != d.Content {
		t.Errorf("the dead letter gives %v\n%s\nand the document\n%s", again.Findings, again.XML, d.XML)
	}
	return d
}

// texts returns the text of each element whose path ends so, as encoding/xml reads it.
func texts(t testing.TB, document, path string) []string {
	t.Helper()
	var found, open []string
	for decoder := xml.NewDecoder(strings.NewReader(document)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return found
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			open = append(open, token.Name.Local)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			if strings.HasSuffix("/"+strings.Join(open, "/"), "/"+path) {
				found = append(found, strings.TrimSpace(string(token)))
			}
		}
	}
}

// codes lists the codes of the findings of one severity.
func codes(d *document.Document, severity invoice.Severity) string {
	var found []string
	for _, f := range d.Findings {
		if f.Severity == severity {
			found = append(found, f.Code)
		}
	}
	return strings.Join(found, " ")
}
