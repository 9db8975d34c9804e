package document

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"navstream/internal/testkit/spectest"
	"navstream/nav/invoice"
	"navstream/schemas"
)

func TestEventsGiveTheExpectedValues(t *testing.T) {
	var expected map[string]map[string][]string
	if err := json.Unmarshal(read(t, "testdata", "expected.json"), &expected); err != nil || len(expected) == 0 {
		t.Fatal(err)
	}
	for name, elements := range expected {
		d := accepted(t, example(t, name), Headers{})
		for element, want := range elements {
			if got := texts(t, d.XML, element); !slices.Equal(got, want) {
				t.Errorf("%s: %s is %q, want %q", name, element, got, want)
			}
		}
	}
}

func TestADocumentSaysWhatTheStreamNeeds(t *testing.T) {
	d := accepted(t, with(t, example(t, "storno"), `"eventId": "e1"`), Headers{Operation: "CREATE", EventID: "for XML only"})
	got := fmt.Sprint(d.Supplier, " ", d.Number, " ", d.EventID, " ", d.Operation, " ", invoice.DateFromDays(d.IssueDay), " ", d.Originals)
	if want := "12345676 2026-001-S e1 STORNO 2026-12-16 [{2026-001 false 24 1 2 1 {HUF NORMAL DOMESTIC 87654323 20798}}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestNAVsSamplesPassAsXMLAndAsEvents(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(spectest.Dir(t), "samples", "invoices", "*.xml"))
	if len(files) == 0 {
		t.Fatal("no samples")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			sample := read(t, file)
			event, violations, err := Import(sample, Headers{})
			if err != nil || len(violations) > 0 {
				t.Fatal(err, violations)
			}
			fromXML, fromEvent := build(t, sample, Headers{}), build(t, encode(t, schemas.JSON, event), Headers{})
			for _, d := range []*Document{fromXML, fromEvent} {
				outdated := bytes.Contains(sample, []byte("<lineOperation>MODIFY"))
				if d.Rejected() != outdated || outdated && d.Findings[0].Code != "INVALID_LINE_OPERATION" {
					t.Errorf("findings: %s", brief(d))
				}
			}
			if fromXML.Content != fromEvent.Content {
				t.Error("the XML and its event differ in content")
			}
			if !bytes.Equal(fromXML.XML, bytes.TrimPrefix(sample, []byte("\ufeff"))) {
				t.Error("the XML was changed")
			}
		})
	}
}

func encode(t testing.TB, format schemas.Format, event *schemas.InvoiceIssued) []byte {
	t.Helper()
	value, err := schemas.NewEncoder(format, nil).Invoice(t.Context(), "", event)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func TestFindingsNameTheEventsField(t *testing.T) {
	for name, c := range map[string]struct{ example, old, new, want string }{
		"a facet":                      {"service", `"1011"`, `"1"`, "ERROR SCHEMA_VIOLATION supplier.address.postalCode"},
		"a number that is too long":    {"service", "2026-001", strings.Repeat("9", 51), "ERROR SCHEMA_VIOLATION invoiceNumber"},
		"a tax number, once":           {"service", "87654323-2-02", "876", "ERROR INVALID_VALUE customer.taxNumber"},
		"a missing day, once":          {"service", `"issueDate": "2026-12-14",`, "", "ERROR MISSING_FIELD issueDate"},
		"a misspelt field":             {"service", "paymentDate", "paymentDay", "WARN UNKNOWN_FIELD paymentDay"},
		"a rule about a line":          {"given-amounts", "142.9", "150", "WARN INCORRECT_LINE_CALCULATION_NET_AMOUNT lines[0].netAmount"},
		"an annulment's reason":        {"special/annulment", "Hibás", strings.Repeat("x", 1024), "WARN TEXT_TRUNCATED annulment.reason"},
		"an annulment's supplier":      {"special/annulment", "12345676-2-42", "1", "ERROR INVALID_VALUE supplier.taxNumber"},
		"a hash that is no hash":       {"special/pdf-hash", "9F86", "<x>!", "ERROR INVALID_VALUE electronic.hash"},
		"a hash of unknown type":       {"special/pdf-hash", "9F86", "", "ERROR INVALID_INVOICE_HASH_CRYPTO electronic.hash"},
		"a successor without its mark": {"special/succession", "A10000_JOGELOD_POTLAS", "X00001_NOTE", "ERROR SUPPLIER_TAX_NUMBER_MISMATCH reportedBy"},
		"an event id that is too long": {"service", "order-81723", strings.Repeat("x", 1025), "ERROR LIMIT_EXCEEDED eventId"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := brief(build(t, example(t, c.example, c.old, c.new), Headers{})); got != c.want {
				t.Errorf("findings are %q, want %q", got, c.want)
			}
		})
	}
}

func TestContentIsByValue(t *testing.T) {
	clean := accepted(t, example(t, "service"), Headers{})
	respelt := accepted(t, example(t, "service", `"25000"`, "25000.00", "HOUR", "óra", "12345676-2-42", "12345676242", "order-81723", "other"), Headers{})
	if respelt.Content != clean.Content || accepted(t, Indent(clean.XML), Headers{}).Content != clean.Content {
		t.Error("spelling or layout changed the content")
	}
	if accepted(t, example(t, "service", "25000", "25001"), Headers{}).Content == clean.Content {
		t.Error("a price did not change the content")
	}
	if accepted(t, example(t, "storno", "STORNO", "MODIFY"), Headers{}).Content == accepted(t, example(t, "storno"), Headers{}).Content {
		t.Error("the operation did not change the content")
	}
}

func TestARepeatedAnnulmentIsTheSameUnlessItsIDDiffers(t *testing.T) {
	event := example(t, "special/annulment")
	first := accepted(t, event, Headers{})
	later, _ := builderAt(t, testTime.Add(time.Hour)).Build(t.Context(), event, Headers{})
	if later.Content != first.Content || bytes.Equal(later.XML, first.XML) {
		t.Error("an hour later the XML should differ, and the content not")
	}
	if same, err := Same(first, later.XML); !same || err != nil {
		t.Errorf("Same is %v, %v", same, err)
	}
	if accepted(t, with(t, event, `"eventId": "second try"`), Headers{}).Content == first.Content {
		t.Error("the event id did not change the content")
	}
}

func TestElectronicInvoices(t *testing.T) {
	own := accepted(t, example(t, "special/pdf-hash", "9F86D0", "9f86d0"), Headers{})
	if own.Electronic || own.HashType != "SHA-256" || !strings.HasPrefix(own.Hash, "9F86D0") {
		t.Errorf("the issuer's hash came out as %s %s", own.HashType, own.Hash)
	}
	complete := accepted(t, example(t, "special/pdf-hash", `"hash"`, `"completenessIndicator": true, "hash"`), Headers{})
	if !complete.Electronic || complete.Hash != "" || brief(complete) != "WARN FIELD_IGNORED" {
		t.Errorf("the XML as the invoice has the hash %q and the findings %s", complete.Hash, brief(complete))
	}
}

func TestASuccessorReports(t *testing.T) {
	if d := accepted(t, example(t, "special/succession"), Headers{}); d.Supplier != "98765432" {
		t.Errorf("%s reports", d.Supplier)
	}
}

func withLines(t testing.TB, count int, line string) []byte {
	return with(t, example(t, "service"), `"lines": [`+strings.Repeat(line+",", count-1)+line+`]`)
}

const plainLine = `{"description": "Áru", "quantity": 2, "unit": "db", "unitPrice": 100, "vat": {"rate": 0.27}}`

func TestWhatNAVCannotTakeIsRefusedWithTheReason(t *testing.T) {
	xml := accepted(t, example(t, "service"), Headers{}).XML
	inherited := `"details": {"conventionalInfo": {"orderNumbers": [` + strings.Repeat(`"1234567890",`, 50_000) + `"1"]}}`
	for name, value := range map[string][]byte{
		"an event whose XML comes out too large": withLines(t, 25_000, plainLine),
		"an event with too many lines to build":  withLines(t, 60_000, plainLine),
		"a batch whose parts repeat a huge head": with(t, example(t, "service"), inherited+`, "batch": [`+strings.Repeat(`{"currency": "HUF"},`, 9999)+`{"currency": "HUF"}]`),
		"XML that is too large":                  append(xml, bytes.Repeat([]byte(" "), 15<<20)...),
	} {
		t.Run(name, func(t *testing.T) {
			if d := build(t, value, Headers{}); brief(d) != "ERROR INVOICE_TOO_LARGE" || d.XML != nil || d.Number != "2026-001" || d.Supplier != "12345676" {
				t.Errorf("%s of %s has the findings %s", d.Number, d.Supplier, brief(d))
			}
		})
	}
	if got := brief(build(t, make([]byte, MaxRecordBytes+1), Headers{})); got != "ERROR LIMIT_EXCEEDED" {
		t.Errorf("a record past the limit has the findings %s", got)
	}
	if got := brief(build(t, bytes.Repeat([]byte("<InvoiceData>"), 100_000), Headers{})); got != "ERROR SCHEMA_VIOLATION" {
		t.Errorf("deep XML has the findings %s", got)
	}
	accepted(t, withLines(t, 20_000, plainLine), Headers{})
}

func TestFindingsAreCappedWithErrorsFirst(t *testing.T) {
	warned := `{"description": "Áru", "netAmount": 1, "vat": {"case": "AAM"}},`
	d := build(t, with(t, example(t, "service"), `"lines": [`+strings.Repeat(warned, 80)+`{"netAmount": 1}]`), Headers{})
	if len(d.Findings) != maxFindings+1 || d.Findings[0].Field != "lines[80].vat" || d.Findings[maxFindings].Message != "31 more findings are not listed" {
		t.Errorf("there are %d findings, from %v to %v", len(d.Findings), d.Findings[0], d.Findings[len(d.Findings)-1])
	}
}

func TestOptionsAreCheckedAndApplied(t *testing.T) {
	for _, options := range []Options{{ForintDecimals: 3}, {ForeignDecimals: -1}, {Rules: map[string]string{"NO_SUCH_RULE": "off"}}} {
		if _, err := NewBuilder(options); err == nil {
			t.Errorf("%+v was accepted", options)
		}
	}
	b, err := NewBuilder(Options{Rules: map[string]string{"INCORRECT_LINE_CALCULATION_NET_AMOUNT": "block"}, Now: builderAt(t, testTime).now})
	if err != nil {
		t.Fatal(err)
	}
	if d, _ := b.Build(t.Context(), example(t, "given-amounts", "142.9", "150"), Headers{}); !d.Rejected() {
		t.Error("a rule set to block did not")
	}
}

func FuzzBuild(f *testing.F) {
	for _, name := range []string{"service", "shelf-prices", "aggregate", "special/batch", "special/annulment"} {
		f.Add(example(f, name))
		f.Add(accepted(f, example(f, name), Headers{}).XML)
	}
	b := builderAt(f, testTime)
	f.Fuzz(func(t *testing.T, value []byte) {
		d, err := b.Build(t.Context(), value, Headers{Taxpayer: "12345676"})
		if err != nil || strings.Contains(brief(d), codeInternal) {
			t.Fatal(err, d.Findings)
		}
		if d.Rejected() {
			return
		}
		if again := build(t, d.XML, Headers{Operation: string(d.Operation), Taxpayer: d.Supplier}); strings.Contains(brief(again), invoice.SchemaViolation) {
			t.Fatalf("accepted XML does not read back: %v", again.Findings)
		}
	})
}

func TestAnAnnulmentSaysWhetherItsTimestampWasGiven(t *testing.T) {
	const reason = `"code": "ERRATIC_DATA", "reason": "Hibás"`
	event := example(t, "special/annulment")
	unstamped := accepted(t, with(t, event, `"annulment": {`+reason+`}`), Headers{})
	stamped := accepted(t, with(t, event, `"annulment": {`+reason+`, "timestamp": "2026-12-16T10:00:00Z"}`), Headers{})
	ready := accepted(t, unstamped.XML, Headers{Taxpayer: "12345676"})
	if unstamped.TimestampGiven || !stamped.TimestampGiven || !ready.TimestampGiven {
		t.Errorf("without a timestamp %v, with one %v, as XML %v", unstamped.TimestampGiven, stamped.TimestampGiven, ready.TimestampGiven)
	}
}

func TestTodayTurnsAtMidnightInBudapest(t *testing.T) {
	for _, c := range []struct {
		issued, now  string
		sixDaysAhead bool
	}{
		{"2026-12-14", "2026-12-08T22:59:59Z", true},
		{"2026-12-14", "2026-12-08T23:00:00Z", false},
		{"2026-07-14", "2026-07-08T21:59:59Z", true},
		{"2026-07-14", "2026-07-08T22:00:00Z", false},
	} {
		now, err := time.Parse(time.RFC3339, c.now)
		if err != nil {
			t.Fatal(err)
		}
		event := with(t, example(t, "service"), `"issueDate": "`+c.issued+`"`)
		d, err := builderAt(t, now).Build(t.Context(), event, Headers{})
		if err != nil {
			t.Fatal(err)
		}
		if warned := strings.Contains(brief(d), "INCORRECT_DATE_INVOICE_ISSUE_DATE_LATE"); warned != c.sixDaysAhead {
			t.Errorf("issued on %s and reported at %s: the findings are %q", c.issued, c.now, brief(d))
		}
	}
}

func TestRecyclingLeavesTheInputAndOtherDocumentsAlone(t *testing.T) {
	invoiceXML := accepted(t, example(t, "service"), Headers{}).XML
	annulmentXML := accepted(t, example(t, "special/annulment"), Headers{}).XML
	for name, input := range map[string][]byte{"invoice": invoiceXML, "annulment": annulmentXML} {
		// With room to spare, as within a fetch, a later document would fit into the input's memory.
		value := append(make([]byte, 0, 64<<10), input...)
		headers := Headers{Taxpayer: "12345676"}
		kept := accepted(t, value, headers)
		for range 10 {
			accepted(t, value, headers).Recycle()
			accepted(t, example(t, "storno"), Headers{})
		}
		if !bytes.Equal(value, input) || !bytes.Equal(kept.XML, input) {
			t.Errorf("a later document overwrote the %s", name)
		}
	}
}
