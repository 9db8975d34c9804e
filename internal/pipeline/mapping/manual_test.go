package mapping

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/itchyny/gojq"

	"navstream/internal/testkit/spectest"
)

type manualExample struct{ program, input, output string }

var (
	exampleInManual = regexp.MustCompile(`(?m)^jq '(.*)'\n   (.*)\n=> ?(.*)$`)
	roff            = strings.NewReplacer(`\.`, ".", `\-`, "-", `\e`, `\`, `\'`, "'", `\(aq`, "'", `\&`, "")
)

// manualExamples reads jq's own manual page, which is not part of this repository.
func manualExamples(t *testing.T) (examples []manualExample) {
	page := spectest.File(t, "JQ_MANUAL", ".cache/references/jq.1.gz", "run scripts/references.sh")
	if unpacked, err := gzip.NewReader(bytes.NewReader(page)); err == nil {
		page, _ = io.ReadAll(unpacked)
	}
	for _, found := range exampleInManual.FindAllStringSubmatch(roff.Replace(string(page)), -1) {
		examples = append(examples, manualExample{found[1], found[2], found[3]})
	}
	return examples
}

func (e manualExample) run(t *testing.T) (differs bool, got string) {
	var input, want any
	for value, text := range map[*any]string{&input: e.input, &want: "[" + e.output + "]"} {
		decoder := json.NewDecoder(strings.NewReader(text))
		decoder.UseNumber()
		if err := decoder.Decode(value); err != nil {
			return true, "no JSON: " + err.Error()
		}
	}
	p, err := Compile("{all: ["+e.program+"\n]}", nil)
	if err != nil {
		return true, err.Error()
	}
	event, err := p.Apply(input, Origin{})
	if err != nil {
		return true, err.Error()
	}
	return gojq.Compare(tree(t, string(event)), map[string]any{"all": want}) != 0, string(event)
}

// Each example that we answer otherwise must have a word that the table of differences in the manual gives in its first column.
func TestTheExamplesOfJqsManualAgreeOrAreListed(t *testing.T) {
	docs, err := os.ReadFile(filepath.Join(spectest.Root(t), "docs", "own-events.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(docs), "## Differences from jq")
	section, _, _ = strings.Cut(section, "\n## ")
	var listed []string
	for _, row := range regexp.MustCompile(`(?m)^\| (.*?) \|`).FindAllStringSubmatch(section, -1) {
		for _, quoted := range regexp.MustCompile("`(.*?)`").FindAllStringSubmatch(row[1], -1) {
			listed = append(listed, regexp.QuoteMeta(quoted[1]))
		}
	}
	known := regexp.MustCompile(`(^|\W)(` + strings.Join(listed, "|") + `)(\W|$)`)
	examples, agreeing := manualExamples(t), 0
	for _, e := range examples {
		differs, got := e.run(t)
		if !differs {
			agreeing++
		} else if len(listed) == 0 || !known.MatchString(e.program) {
			t.Errorf("%s\n  on %s\n got %s\nwant %s", e.program, e.input, got, e.output)
		}
	}
	t.Logf("%d of %d examples agree", agreeing, len(examples))
	if agreeing < 170 {
		t.Errorf("only %d examples agree: is it jq's manual?", agreeing)
	}
}
