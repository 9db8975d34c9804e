package rules

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"navstream/internal/testkit/spectest"
	"navstream/nav/invoice"
)

func mustNew(t testing.TB, levels map[string]Level) *Checker {
	t.Helper()
	c, err := New(levels)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func outcomes(findings []invoice.Finding) []string {
	var found []string
	for _, f := range findings {
		found = append(found, string(f.Severity)+" "+f.Code)
	}
	return found
}

func TestACodeCanBeSetToAnyLevel(t *testing.T) {
	d := normal()
	d.Data.InvoiceNumber, d.line.UnitOfMeasure, d.customer.CustomerAddress = "A ", "OWN", new(address("XX"))
	const refusal, warning, inactive = "INVALID_INVOICE_NUMBER", "INCORRECT_LINE_DATA_UOM_INCOMPLETE", "INCORRECT_COUNTRY_CODE_CUSTOMERADDRESS"
	for _, c := range []struct {
		levels map[string]Level
		want   []string
	}{
		{map[string]Level{refusal: Warn, warning: Block}, []string{"WARN " + refusal, "ERROR " + warning}},
		{map[string]Level{refusal: Off, warning: Off, inactive: Warn}, []string{"WARN " + inactive}},
		{map[string]Level{"INVOICE_NUMBER_NOT_UNIQUE": Off}, []string{"ERROR " + refusal, "WARN " + warning}},
		{nil, []string{"ERROR " + refusal, "WARN " + warning}},
	} {
		if got := outcomes(mustNew(t, c.levels).Check(d.Input)); !slices.Equal(got, c.want) {
			t.Errorf("with %v: got %v, want %v", c.levels, got, c.want)
		}
	}
}

func TestNewNamesEveryUnknownCodeAndLevel(t *testing.T) {
	_, err := New(map[string]Level{"INVALID_VAT": Off, "INVALID_VAT_DATA": "ignore"})
	if err == nil || !strings.Contains(err.Error(), `"INVALID_VAT"`) || !strings.Contains(err.Error(), `"ignore"`) {
		t.Errorf("New() = %v", err)
	}
}

func TestWhatNAVMayAcceptOnlyWarns(t *testing.T) {
	for name, c := range map[string]struct {
		start  func() *doc
		change func(*doc)
		want   string
	}{
		"a Hungarian supplier leaves out a domestic customer's number": {normal,
			func(d *doc) { d.customer.CustomerVatData = nil }, "ERROR MISSING_CUSTOMER_DOMESTIC_TAXNUMBER"},
		"a supplier with a seat abroad does the same": {normal,
			func(d *doc) { d.customer.CustomerVatData, d.supplier.SupplierAddress = nil, address("DE") }, "WARN MISSING_CUSTOMER_DOMESTIC_TAXNUMBER"},
		"a cancellation has no lines": {correction,
			func(d *doc) { d.Operation, d.inv.InvoiceLines = invoice.Storno, nil }, "WARN INVOICE_LINE_MISSING"},
		"the original's number is padded": {correction,
			func(d *doc) { d.inv.InvoiceReference.OriginalInvoiceNumber += " " }, "WARN INVALID_ORIGINAL_INVOICE_NUMBER"},
	} {
		d := c.start()
		c.change(d)
		if got := outcomes(mustNew(t, nil).Check(d.Input)); !slices.Equal(got, []string{c.want}) {
			t.Errorf("%s: got %v, want %s", name, got, c.want)
		}
	}
}

func TestAFindingGivesThePlaceAndTheFigures(t *testing.T) {
	d := batch()
	d.addLine(2, 4)
	d.inv.Lines()[1].UnitPriceHUF = new(dec("100"))
	want := invoice.Finding{
		Severity: invoice.Warn, Code: "INCORRECT_LINE_CALCULATION_LINE_UNIT_PRICE_HUF", Line: 2,
		Message: "the unit price in forints does not follow from the exchange rate (given 100, calculated 40000)",
		Tag:     "InvoiceData/invoiceMain/batchInvoice[2]/invoice/invoiceLines/line[2]/unitPriceHUF",
	}
	if got := mustNew(t, nil).Check(d.Input); !slices.Contains(got, want) {
		t.Errorf("got %v, want %v among them", got, want)
	}
}

func TestADocumentThatBreaksTheSchemaIsStillChecked(t *testing.T) {
	c, d := mustNew(t, nil), normal()
	*d.inv = invoice.Invoice{
		InvoiceHead: invoice.Head{
			CustomerInfo:  &invoice.CustomerInfo{CustomerVatData: &invoice.CustomerVatData{}},
			InvoiceDetail: invoice.Detail{InvoiceCategory: "NORMAL"},
		},
		InvoiceLines:      &invoice.Lines{Line: make([]invoice.Line, 1)},
		ProductFeeSummary: []invoice.ProductFeeSummary{{ProductFeeData: make([]invoice.ProductFeeData, 1)}},
		InvoiceSummary:    invoice.Summary{SummarySimplified: []invoice.SummarySimplified{{}, {VatRate: percent("27")}}},
	}
	if got := outcomes(c.Check(d.Input)); !slices.Contains(got, "ERROR INVALID_VAT_DATA") {
		t.Errorf("got %v", got)
	}
	for _, data := range []*invoice.Data{nil, {}} {
		if got := c.Check(Input{Data: data, Operation: invoice.Create}); got != nil {
			t.Errorf("an empty document gave %v", got)
		}
	}
}

// sample reads one of NAV's invoices, as reported on the day of its issue.
func sample(t testing.TB, name string) Input {
	t.Helper()
	document, err := os.ReadFile(filepath.Join(spectest.Dir(t), "samples", "invoices", name))
	if err != nil {
		t.Fatal(err)
	}
	data, err := invoice.Parse(document)
	if err != nil {
		t.Fatal(err)
	}
	in := Input{Data: data, Operation: invoice.Create, Today: data.InvoiceIssueDate, HashComputed: true}
	for _, inv := range data.Invoices() {
		if inv.InvoiceReference != nil {
			in.Operation = invoice.Modify
		}
	}
	return in
}

func TestNAVsSamplesTripOnlyWhatIsWrongWithThem(t *testing.T) {
	want := map[string][]string{
		// It predates the ban on modifying a line.
		"Teteladatok modositasa.xml": {"ERROR INVALID_LINE_OPERATION"},
		// The ids of its two VAT groups are made up.
		"Belfoldi termekertekesites AFA csoportok kozott.xml": {"WARN " + checkDigitCode, "WARN " + checkDigitCode},
	}
	files, err := os.ReadDir(filepath.Join(spectest.Dir(t), "samples", "invoices"))
	if err != nil || len(files) == 0 {
		t.Fatalf("no sample invoices: %v", err)
	}
	for _, file := range files {
		if got := mustNew(t, nil).Check(sample(t, file.Name())); !slices.Equal(outcomes(got), want[file.Name()]) {
			t.Errorf("%s: got %v, want %v", file.Name(), got, want[file.Name()])
		}
	}
}

func BenchmarkCheck(b *testing.B) {
	for _, lines := range []int{4, 1000, 10000} {
		b.Run(strconv.Itoa(lines)+"_lines", func(b *testing.B) {
			c, in := mustNew(b, nil), sample(b, "Belfoldi termekertekesites.xml")
			all := in.Data.InvoiceMain.Invoice.InvoiceLines
			all.Line = slices.Repeat(all.Line, lines/len(all.Line))
			for i := range all.Line {
				all.Line[i].LineNumber, all.Line[i].ReferencesToOtherLines = i+1, nil
			}
			b.ReportAllocs()
			for b.Loop() {
				c.Check(in)
			}
		})
	}
}
