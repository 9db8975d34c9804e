package ubl_test

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/quagmt/udecimal"

	"navstream/internal/testkit/spectest"
	"navstream/nav/invoice"
)

// inHungary gives a published example a Hungarian seller, dates and rates, and a Hungarian
// VAT number to a buyer who has one. Its amounts stay, so a total that we worked out from
// the new rates would show.
func inHungary(t *testing.T, text string) string {
	within := func(element string, change func(string) string) {
		text = regexp.MustCompile(`(?s)<cac:`+element+`>.*?</cac:`+element+`>`).ReplaceAllStringFunc(text, change)
	}
	taxScheme := regexp.MustCompile(`(?s)<cac:PartyTaxScheme>.*</cac:PartyTaxScheme>`)
	for party, number := range map[string]string{"AccountingSupplierParty": "12345676", "AccountingCustomerParty": "87654323", "TaxRepresentativeParty": "99999999"} {
		vatID := "<cac:PartyTaxScheme><cbc:CompanyID>HU" + number + "</cbc:CompanyID><cac:TaxScheme><cbc:ID>VAT</cbc:ID></cac:TaxScheme></cac:PartyTaxScheme>"
		within(party, func(text string) string {
			if party == "AccountingSupplierParty" && !taxScheme.MatchString(text) {
				text = edit(t, text, `</cac:PostalAddress>`, "$0"+vatID)
			}
			return edit(t, taxScheme.ReplaceAllString(text, vatID), `(<cbc:IdentificationCode[^>]*>)\w+`, "${1}HU")
		})
	}
	text = regexp.MustCompile(`(<cbc:PostalZone>)[^<]*`).ReplaceAllString(text, "${1}1011")
	text = edit(t, text, `(Date>)20\d\d-`, "${1}2026-", `(<cbc:IssueDate>)[^<]*`, "${1}2026-12-14")
	for foreign, hungarian := range map[string]string{"25|21": "27", "15|12": "18", "10|6": "5"} {
		text = regexp.MustCompile(`(<cbc:Percent>)(`+foreign+`)(\.0+)?<`).ReplaceAllString(text, "${1}"+hungarian+"<")
	}
	return text
}

// isOfNewRates is true of the warnings that come of changing the rates and not the amounts.
func isOfNewRates(f invoice.Finding) bool {
	return strings.HasPrefix(f.Code, "INCORRECT_SUMMARY_CALCULATION_VAT_RATE_VAT_AMOUNT_") || f.Code == "TOTAL_MISMATCH" && strings.HasSuffix(f.Field, "/TaxAmount")
}

func TestPublishedExamplesAreReportedWithTheirOwnTotals(t *testing.T) {
	const (
		euro     = "exchange-rate=391.25 "
		crown    = "exchange-rate=52.4 "
		company  = "buyer-status=OTHER "
		original = "original-invoice=2026-1 "
		// Some examples have a line whose amount is not its quantity times its price.
		offPrice = "INCORRECT_LINE_CALCULATION_NET_AMOUNT"
	)
	cases := map[string]struct{ headers, warnings string }{
		"BIS3_Invoice_negativ":   {crown, "INCORRECT_SUMMARY_DATA_INVOICE_NET_AMOUNT"},
		"BIS3_Invoice_positive":  {crown, ""},
		"CreditNote-Max_content": {crown + original, ""},
		"Invoice-Max_content":    {crown + original, ""},
		"sample-discount-price":  {euro, ""},
		"ubl-tc434-creditnote1":  {euro + original + "vat-case=E=TAM", ""},
		"ubl-tc434-example1":     {euro + company, "SIGN_MISMATCH " + offPrice},
		"ubl-tc434-example10":    {euro + company, "SIGN_MISMATCH " + offPrice},
		"ubl-tc434-example2":     {crown, "PREPAID_AMOUNT " + offPrice + " INCORRECT_LINE_DATA_VAT_STATUS_VAT_DATA_MISMATCH_KBAUK INCORRECT_LINE_DATA_VAT_DATA_MISMATCH_KBAUK"},
		"ubl-tc434-example3":     {crown, "DELIVERY_DATE_ASSUMED " + offPrice},
		"ubl-tc434-example4":     {crown + company, ""},
		"ubl-tc434-example5":     {crown + "operation=MODIFY", "PREPAID_AMOUNT"},
		"ubl-tc434-example6":     {crown + "buyer-status=PRIVATE_PERSON", ""},
		"ubl-tc434-example7":     {crown + company + "vat-case=O=ATK", "DELIVERY_DATE_ASSUMED"},
		"ubl-tc434-example8":     {euro + company, ""},
		"ubl-tc434-example9":     {euro + company, "DELIVERY_DATE_ASSUMED"},
	}
	dir := spectest.UBLDir(t)
	var reports [][]byte
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			text := inHungary(t, read(t, filepath.Join(dir, name+".xml")))
			for header := range strings.FieldsSeq(c.headers) {
				needed, _, _ := strings.Cut(header, "=")
				d := build(t, text, strings.Replace(c.headers, header, "", 1))
				if !slices.ContainsFunc(d.Findings, func(f invoice.Finding) bool {
					return f.Severity == invoice.Error && strings.Contains(f.Message, "nav-"+needed) && strings.Contains(f.Message, "(BT-")
				}) {
					t.Errorf("without nav-%s: %v", needed, d.Findings)
				}
			}
			if name == "ubl-tc434-example6" {
				// It has the least that the standard asks for, and NAV needs the seller's address.
				if got := codes(build(t, text, c.headers), invoice.Error); got != "MISSING_FIELD MISSING_FIELD MISSING_FIELD" {
					t.Errorf("with no street, town and postal code: %s", got)
				}
				text = edit(t, text, `<cac:PostalAddress>`, "$0<cbc:StreetName>Fő utca 1.</cbc:StreetName><cbc:CityName>Budapest</cbc:CityName><cbc:PostalZone>1011</cbc:PostalZone>")
			}
			d := accepted(t, text, c.headers)
			reports = append(reports, d.XML)
			d.Findings = slices.DeleteFunc(d.Findings, isOfNewRates)
			warnings := strings.Fields(codes(d, invoice.Warn))
			if got := strings.Join(slices.Compact(warnings), " "); got != c.warnings {
				t.Errorf("the warnings are %q, want %q: %v", got, c.warnings, d.Findings)
			}
			compareAmounts(t, text, string(d.XML))
		})
	}
	spectest.ValidateXML(t, reports...)
}

func compareAmounts(t *testing.T, source, report string) {
	isCredit := strings.Contains(source, "<CreditNote")
	numbers := func(values []string, turn bool) (parsed []udecimal.Decimal) {
		for _, value := range values {
			number := udecimal.MustParse(value)
			if turn {
				number = number.Neg()
			}
			parsed = append(parsed, number)
		}
		return parsed
	}
	lines := append(texts(t, source, "InvoiceLine/LineExtensionAmount"), texts(t, source, "CreditNoteLine/LineExtensionAmount")...)
	for element, want := range map[string][]string{
		"invoiceNetAmount":   texts(t, source, "TaxExclusiveAmount"),
		"invoiceVatAmount":   texts(t, source, "TaxTotal/TaxAmount")[:1],
		"invoiceGrossAmount": texts(t, source, "TaxInclusiveAmount"),
		"vatRateNetAmount":   texts(t, source, "TaxSubtotal/TaxableAmount"),
		"vatRateVatAmount":   texts(t, source, "TaxSubtotal/TaxAmount"),
		"lineNetAmount":      lines,
	} {
		got := texts(t, report, element)
		if element == "lineNetAmount" {
			got = got[:len(lines)] // allowances and charges follow
		}
		if len(want) == 0 || !slices.EqualFunc(numbers(got, false), numbers(want, isCredit), udecimal.Decimal.Equal) {
			t.Errorf("%s is %v, and the document has %v", element, got, want)
		}
	}
	sum := udecimal.Zero
	for _, net := range numbers(texts(t, report, "lineNetAmount"), false) {
		sum = sum.Add(net)
	}
	if total := texts(t, report, "invoiceNetAmount")[0]; !sum.Equal(udecimal.MustParse(total)) {
		t.Errorf("the lines add up to %s, not to %s", sum, total)
	}
}
