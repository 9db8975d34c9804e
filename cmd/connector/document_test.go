package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"navstream/internal/testkit/invoicetest"

	"github.com/spf13/cobra"
)

const (
	exampleEvents   = "../../examples/events/"
	exampleMappings = "../../examples/mappings/"
)

// exampleEvent returns the path of a copy of an example that is dated up to today.
func exampleEvent(t *testing.T, name string) string {
	t.Helper()
	value, err := os.ReadFile(exampleEvents + name)
	if err != nil {
		t.Fatal(err)
	}
	return fileWith(t, name, string(invoicetest.Redated(value)))
}

func runDocumentCommand(t *testing.T, stdin string, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	root := &cobra.Command{Use: "connector", SilenceUsage: true, SilenceErrors: true}
	root.AddCommand(transformCommand(), validateCommand(), mapCommand(), importCommand())
	var out, errs bytes.Buffer
	root.SetArgs(args)
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(&out)
	root.SetErr(&errs)
	return execute(t.Context(), root), out.String(), errs.String()
}

func TestDocumentCommands(t *testing.T) {
	const incomplete = `{"invoiceNumber": "A-1", "supplier": {"taxNumber": "12345676"}}`
	origin := fileWith(t, "origin.jq", `{from: "\($topic) \($key) \($headers.h)"}`)
	broken := fileWith(t, "broken.jq", "\n{a: now}")
	for name, c := range map[string]struct {
		args           []string
		stdin          string
		status         int
		stdout, stderr string // a part of each, or "" if it must be empty
	}{
		"transform prints XML alone":             {[]string{"transform", exampleEvent(t, "service.json")}, "", 0, "<invoiceNumber>2026-001</invoiceNumber><", ""},
		"transform indents on request":           {[]string{"transform", "--indent", exampleEvent(t, "service.json")}, "", 0, "\n  <invoiceNumber>", ""},
		"transform owns up to placeholders":      {[]string{"transform", exampleEvent(t, "correction.json")}, "", 0, "<modificationIndex>1<", "placeholders for modificationIndex"},
		"transform prints no XML when rejecting": {[]string{"transform", "-"}, incomplete, 1, "", "ERROR MISSING_FIELD: issueDate"},
		"transform names a missing file":         {[]string{"transform", "absent.json"}, "", 1, "", "absent.json"},
		"validate reports on standard output":    {[]string{"validate", "-"}, incomplete, 1, "supplier.address is required", ""},
		"validate goes on past a missing file":   {[]string{"validate", "absent.json", exampleEvent(t, "euro.json")}, "", 1, "euro.json: ok", ""},
		"validate passes a good event":           {[]string{"validate", exampleEvent(t, "euro.json")}, "", 0, "euro.json: ok", ""},
		"import refuses an event":                {[]string{"import", exampleEvent(t, "euro.json")}, "", 1, "", "not XML"},
		"an unknown operation is wrong usage":    {[]string{"import", "--operation", "DELETE", "-"}, "", 2, "", "--operation"},
		"map prints the event":                   {[]string{"map", "--mapping", exampleMappings + "shop.jq", exampleMappings + "shop.json"}, "", 0, `"grossUnitPrice": 24990,`, ""},
		"map alone prints the record":            {[]string{"map", exampleMappings + "debezium.jsonl"}, "", 0, `"issued_at": "2026-11-30T23:30:00",`, ""},
		"map says why it failed":                 {[]string{"map", "--mapping", exampleMappings + "erp.jq", "-"}, `{"fizetes": "X"}`, 1, "", "MAPPING_FAILED: the mapping failed: the key names no company"},
		"map is given the origin":                {[]string{"map", "--mapping", origin, "--key", "k", "--header", "h=v", "-"}, "{}", 0, `"invoice.issued k v"`, ""},
		"transform maps":                         {[]string{"transform", "--mapping", exampleMappings + "debezium.jq", exampleMappings + "debezium.jsonl"}, "", 0, "<invoiceIssueDate>2026-11-30<", ":4: INFO LEFT_OUT_BY_MAPPING"},
		"validate says what is skipped":          {[]string{"validate", "--mapping", exampleMappings + "debezium.jq", exampleMappings + "debezium.jsonl"}, "", 0, ":1: would be skipped", ""},
		"validate points to mappings":            {[]string{"validate", exampleMappings + "shop.json"}, "", 1, "needs input.mapping", ""},
		"validate names an id in a header":       {[]string{"validate", "--header", "__value_schema_id=x", "-"}, "\x00\x02\x04A-1", 1, "its schema id in the header __value_schema_id", ""},
		"a broken mapping is wrong usage":        {[]string{"validate", "--mapping", broken, "-"}, "", 2, "", "broken.jq, line 2, column 5: now is not available"},
		"a missing config is wrong usage":        {[]string{"validate", "--config", "absent.yaml", "-"}, "", 2, "", "absent.yaml"},
	} {
		t.Run(name, func(t *testing.T) {
			status, stdout, stderr := runDocumentCommand(t, c.stdin, c.args...)
			has := func(output, part string) bool {
				return strings.Contains(output, part) && (part == "") == (output == "")
			}
			if status != c.status || !has(stdout, c.stdout) || !has(stderr, c.stderr) {
				t.Errorf("status %d\nstdout: %s\nstderr: %s", status, stdout, stderr)
			}
		})
	}
}

func TestImportCarriesACancellationBackToTheSameXML(t *testing.T) {
	_, xml, _ := runDocumentCommand(t, "", "transform", exampleEvent(t, "storno.json"))
	_, event, stderr := runDocumentCommand(t, xml, "import", "--operation", "storno", "-")
	if !strings.Contains(event, `"operation": "STORNO"`) {
		t.Fatalf("the event is %s%s", event, stderr)
	}
	if _, again, _ := runDocumentCommand(t, event, "transform", "-"); again != xml {
		t.Errorf("got %s, want %s", again, xml)
	}
}

func TestValidateWritesJSONForEachFile(t *testing.T) {
	status, stdout, _ := runDocumentCommand(t, `{"invoiceNumber": "A-1"}`, "validate", "--json", exampleEvent(t, "euro.json"), "-")
	var verdicts []struct {
		Valid    bool
		Findings []struct{ Severity, Field string }
	}
	if err := json.Unmarshal([]byte(stdout), &verdicts); err != nil || status != 1 || len(verdicts) != 2 {
		t.Fatalf("status %d, %v: %s", status, err, stdout)
	}
	if !verdicts[0].Valid || verdicts[1].Valid || verdicts[1].Findings[0].Severity != "ERROR" || verdicts[1].Findings[0].Field != "supplier" {
		t.Errorf("got %+v", verdicts)
	}
}

func fileWith(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func eventOnOneLine(t *testing.T, name string) string {
	t.Helper()
	event, err := os.ReadFile(exampleEvent(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(event), "\n", "")
}

func TestTheSitesRulesApplyWithoutItsSecrets(t *testing.T) {
	const rules = "rules: {UNKNOWN_FIELD: block}\n"
	const site = rules + `kafka: {brokers: ["localhost:9092"], sasl: {mechanism: plain, username: u, password: {file: absent}}}
registry: {url: "https://localhost:1", username: u, password: {env: ABSENT}, tls: {ca_file: absent.pem}}
taxpayers: [{tax_number: "12345676", login: someone, password: {env: ABSENT}}]`
	event := strings.Replace(eventOnOneLine(t, "euro.json"), "{", `{"extra": "x",`, 1)
	wantBlocked := func(args ...string) {
		t.Helper()
		if status, stdout, stderr := runDocumentCommand(t, event, args...); status != 1 || !strings.Contains(stdout+stderr, "ERROR UNKNOWN_FIELD: extra is") {
			t.Errorf("%v: status %d\n%s%s", args, status, stdout, stderr)
		}
	}
	wantBlocked("validate", "-c", fileWith(t, "rules.yaml", rules), "-")
	t.Setenv("NAVSTREAM_CONFIG", fileWith(t, "site.yaml", site))
	wantBlocked("validate", "-")
	wantBlocked("transform", "-")
	status, _, stderr := runDocumentCommand(t, event, "validate", "-c", fileWith(t, "wrong.yaml", "rules: {MISSING_FIELD: off}"), "-")
	if status != 2 || !strings.Contains(stderr, "wrong.yaml:1: rules.MISSING_FIELD") {
		t.Errorf("a level that cannot be kept gives status %d: %s", status, stderr)
	}
}

func TestJSONLinesAreCheckedOneByOne(t *testing.T) {
	lines := eventOnOneLine(t, "euro.json") + "\n\n{\n" + eventOnOneLine(t, "service.json")
	status, stdout, _ := runDocumentCommand(t, "", "validate", fileWith(t, "events.jsonl", lines))
	for _, want := range []string{"events.jsonl:1: ok", "events.jsonl:3: would be rejected", "events.jsonl:4: ok"} {
		if status != 1 || !strings.Contains(stdout, want) {
			t.Errorf("status %d, and no %q in\n%s", status, want, stdout)
		}
	}
	status, stdout, stderr := runDocumentCommand(t, lines, "transform", "--lines", "-")
	if status != 1 || strings.Count(stdout, "</InvoiceData>\n") != 2 || !strings.HasPrefix(stderr, "-:3: ERROR") {
		t.Errorf("status %d\n%s%s", status, stdout, stderr)
	}
	if status, stdout, _ := runDocumentCommand(t, "\n", "validate", "--lines", "-"); status != 1 || !strings.Contains(stdout, "no events") {
		t.Errorf("no lines give status %d: %s", status, stdout)
	}
}
