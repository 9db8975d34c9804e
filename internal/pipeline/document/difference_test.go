package document_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"navstream/internal/pipeline/document"
	"navstream/internal/testkit/spectest"
	"navstream/nav/invoice"
)

func differences(t *testing.T, ours *invoice.Data, theirs []byte) (all []string) {
	t.Helper()
	comparison, err := document.Compare(&document.Document{XML: ours.AppendXML(nil)}, theirs)
	if err != nil {
		t.Fatal(err)
	}
	for _, d := range comparison.Differences {
		all = append(all, fmt.Sprint(d.Field, " ", d.Today))
	}
	return all
}

func TestNAVsSamplesDifferOnlyWhereTheyAreChanged(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(spectest.Dir(t), "samples", "invoices", "*.xml"))
	reordered := 0
	for _, file := range files {
		sample, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		data, err := invoice.Parse(bytes.TrimPrefix(sample, []byte("\uFEFF")))
		if err != nil {
			t.Fatal(file, err)
		}
		want := []string{"invoiceNumber OTHER"}
		data.InvoiceNumber = "OTHER"
		for _, part := range data.Invoices() {
			if normal := part.InvoiceSummary.SummaryNormal; normal != nil && len(normal.SummaryByVatRate) > 1 {
				slices.Reverse(normal.SummaryByVatRate)
				reordered++
			}
			part.InvoiceHead.SupplierInfo.SupplierTaxNumber.TaxpayerID = "00000000"
			want = append(want, "supplierTaxNumber/taxpayerId 00000000")
			if lines := part.Lines(); len(lines) > 1 {
				lines[len(lines)-1].LineDescription = "another"
				want = append(want, "lineDescription another")
			}
		}
		if got := differences(t, data, sample); !slices.Equal(got, want) {
			t.Errorf("%s: %q, want %q", filepath.Base(file), got, want)
		}
	}
	if reordered == 0 {
		t.Errorf("none of the %d samples has a summary of several rows", len(files))
	}
}
