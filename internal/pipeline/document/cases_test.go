package document

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"navstream/internal/pipeline/mapping"
	"navstream/internal/testkit/spectest"
	"navstream/nav/invoice"
)

// These inputs are modelled on public bug reports about other invoicing programs. A file with
// the same name and .jq is a record's mapping.
func TestInputsThatOnceGaveAWrongFigure(t *testing.T) {
	const debezium = "debezium-"
	cases := map[string]struct {
		header string
		// finding begins the first one, and is "" if the invoice has no error and no warning.
		finding string
		want    elements
	}{
		"refund-both-negative.json":       {finding: "ERROR SIGN_MISMATCH lines[0].unitPrice"},
		"summary-row-differs.json":        {finding: "ERROR TOTAL_MISMATCH totals.byRate[0].vatAmount"},
		"total-contradicts-lines.json":    {finding: "ERROR TOTAL_MISMATCH totals.gross"},
		"totals-do-not-add-up.json":       {finding: "WARN TOTAL_MISMATCH", want: elements{"invoiceNetAmount": "780", "invoiceVatAmount": "211", "invoiceGrossAmount": "990"}},
		"unknown-special-price.json":      {finding: "ERROR MISNAMED_FIELD lines[0].specialPrice"},
		"unknown-porto.json":              {finding: "ERROR MISNAMED_FIELD porto"},
		"unknown-gratis.json":             {finding: "ERROR MISNAMED_FIELD lines[1].gratis"},
		"unknown-harmless-reference.json": {finding: "WARN UNKNOWN_FIELD couponRef", want: elements{"invoiceNetAmount": "1000"}},
		"oss-german-7.json":               {finding: "ERROR ONE_STOP_SHOP"},
		"oss-czech-12.json":               {finding: "ERROR ONE_STOP_SHOP"},
		"currency-typo.json":              {finding: "ERROR UNKNOWN_CURRENCY"},
		"country-uk.json":                 {finding: "ERROR UNKNOWN_COUNTRY"},
		"intra-community-gb.json":         {finding: "ERROR NOT_A_MEMBER_STATE"},
		"intra-community-swiss.json":      {finding: "ERROR NOT_A_MEMBER_STATE"},
		"yen-fractions.json":              {want: elements{"invoiceVatAmount": "1000", "invoiceGrossAmount": "4702"}},

		"connect-double.json":           {finding: "WARN VALUE_ROUNDED", want: elements{"quantity": "0.3", "invoiceNetAmount": "1497", "invoiceVatAmount": "404"}},
		"connect-double-mapped.json":    {want: elements{"invoiceNetAmount": "5000", "invoiceVatAmount": "1350"}},
		"debezium-draft-discarded.json": {finding: "INFO LEFT_OUT_BY_MAPPING"},
		"debezium-no-before.json":       {finding: "ERROR MAPPING_FAILED"},
		"jq-fromdate-millis.json":       {want: elements{"invoiceIssueDate": "2026-12-14"}},
		"jq-strftime-offset.json":       {want: elements{"invoiceIssueDate": "2026-12-01"}},
		"jq-february-30.json":           {finding: "ERROR MAPPING_FAILED"},
		"jq-word-class.json":            {want: elements{"lineDescription": "Tükörtojás-sütő akciós"}},
		"jq-tostring-zeros.json":        {want: elements{"invoiceVatAmount": "500"}},
		"jq-index-key.json":             {want: elements{"invoiceVatAmount": "500"}},

		"ubl-e-says-intra-community.xml": {header: "nav-vat-case=E=TAM", want: elements{"case": "KBAET,KBAET"}},
		"ubl-z-says-export.xml":          {want: elements{"case": "EAM,EAM"}},
		"ubl-k-says-eufade.xml":          {want: elements{"case": "EUFADE,EUFADE"}},
		"ubl-e-atk-header.xml":           {header: "nav-vat-case=E=ATK", want: elements{"case": "ATK,ATK", "invoiceNetAmount": "50000"}},
		"ubl-buyer-other-scheme.xml":     {header: "nav-buyer-status=OTHER", want: elements{"thirdStateTaxId": "000111"}},
		"ubl-line-delivery-date.xml":     {want: elements{"invoiceDeliveryDate": "2026-11-27"}},
		"ubl-advance-line.xml":           {want: elements{"advanceIndicator": "true", "invoiceNetAmount": "100000"}},
		"ubl-cash-accounting.xml":        {want: elements{"cashAccountingIndicator": "true"}},
		"ubl-credit-two-invoices.xml":    {finding: "ERROR CONFLICTING_FIELDS CreditNote/CreditNoteLine[2]"},
		"ubl-type-875.xml":               {want: elements{"originalInvoiceNumber": "", "invoiceNetAmount": "400000", "invoiceVatAmount": "108000"}},
		"ubl-type-877.xml":               {want: elements{"originalInvoiceNumber": "", "invoiceNetAmount": "400000", "invoiceVatAmount": "108000"}},
	}
	var reports [][]byte
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			b, path := builderAt(t, testTime), filepath.Join("testdata", "cases", name)
			program := strings.TrimSuffix(path, ".json") + ".jq"
			if strings.HasPrefix(name, debezium) {
				program = filepath.Join(spectest.Root(t), "examples", "mappings", "debezium.jq")
			}
			if source, err := os.ReadFile(program); err == nil {
				if b.mapping, err = mapping.Compile(string(source), nil); err != nil {
					t.Fatal(err)
				}
			}
			header, value, _ := strings.Cut(c.header, "=")
			d, err := b.BuildRecord(t.Context(), Record{Value: read(t, path), Origin: mapping.Origin{Headers: []mapping.Header{{Name: header, Value: []byte(value)}}}})
			if err != nil || !strings.HasPrefix(brief(d), c.finding) || c.finding == "" && len(d.Findings) > 0 && d.Findings[0].Severity != invoice.Info {
				t.Fatalf("got %v, %v", d.Findings, err)
			}
			if c.want != nil {
				wantElements(t, d, c.want)
				reports = append(reports, d.XML)
			}
		})
	}
	t.Run("by NAV's schema", func(t *testing.T) { spectest.ValidateXML(t, reports...) })
}

func TestTheDebeziumExampleReportsOnlyTheChangeThatIssues(t *testing.T) {
	b := builderAt(t, testTime)
	var err error
	if b.mapping, err = mapping.Compile(string(read(t, spectest.Root(t), "examples", "mappings", "debezium.jq")), nil); err != nil {
		t.Fatal(err)
	}
	change := read(t, "testdata", "cases", "debezium-draft-discarded.json")
	for _, c := range []struct {
		oldNew []string
		want   string
	}{
		{[]string{"DISCARDED", "PAID"}, ""},
		{[]string{"DISCARDED", "PAID", "DRAFT", "ISSUED"}, "INFO LEFT_OUT_BY_MAPPING"},
		{[]string{"DISCARDED", "PAID", "DRAFT", "ISSUED", "10000", "9000"}, "ERROR MAPPING_FAILED"},
		{[]string{"DRAFT", "ISSUED"}, "ERROR MAPPING_FAILED"},
		{[]string{"DISCARDED", "PROFORMA"}, "ERROR MAPPING_FAILED"},
		{[]string{"DISCARDED", "PAID", `"DRAFT"`, "null"}, "ERROR MAPPING_FAILED"},
	} {
		if d, _ := b.BuildRecord(t.Context(), Record{Value: replace(t, change, c.oldNew...)}); brief(d) != c.want {
			t.Errorf("%v: got %v", c.oldNew, d.Findings)
		}
	}
}

func TestBareAvroThatBeginsWithAZeroIsOfferedAsACause(t *testing.T) {
	d, _ := builderAt(t, testTime).BuildRecord(t.Context(), Record{Value: []byte("\x00\x06A-1\x1012345676")})
	if brief(d) != "ERROR UNKNOWN_SCHEMA" || !strings.Contains(d.Findings[0].Message, "bare Avro") {
		t.Errorf("got %v", d.Findings)
	}
}
