package invoice_test

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/quagmt/udecimal"

	"navstream/nav/invoice"
)

const small = `<d:InvoiceData xmlns:d="http://schemas.nav.gov.hu/OSA/3.0/data" xmlns="http://schemas.nav.gov.hu/OSA/3.0/base">
<d:invoiceNumber>A-1</d:invoiceNumber><d:invoiceIssueDate>2026-03-10</d:invoiceIssueDate>
<d:completenessIndicator>0</d:completenessIndicator><d:invoiceMain><d:invoice><d:invoiceHead><d:supplierInfo>
<d:supplierTaxNumber><taxpayerId>12345676</taxpayerId></d:supplierTaxNumber><d:supplierName>Eladó</d:supplierName>
<d:supplierAddress><simpleAddress><countryCode>HU</countryCode><postalCode>1011</postalCode><city>Budapest</city>
<additionalAddressDetail>Fő utca 1.</additionalAddressDetail></simpleAddress></d:supplierAddress></d:supplierInfo>
<d:invoiceDetail><d:invoiceCategory>SIMPLIFIED</d:invoiceCategory><d:invoiceDeliveryDate>2026-03-09</d:invoiceDeliveryDate>
<d:currencyCode>HUF</d:currencyCode><d:exchangeRate>1</d:exchangeRate><d:invoiceAppearance>PAPER</d:invoiceAppearance>
</d:invoiceDetail></d:invoiceHead><d:invoiceLines><d:mergedItemIndicator>false</d:mergedItemIndicator>
<d:line><d:lineNumber>1</d:lineNumber><d:lineExpressionIndicator>false</d:lineExpressionIndicator></d:line>
<d:line><d:lineNumber>2</d:lineNumber><d:lineExpressionIndicator>true</d:lineExpressionIndicator><d:quantity>0.5</d:quantity></d:line>
</d:invoiceLines><d:invoiceSummary><d:summarySimplified><d:vatRate><d:noVatCharge>true</d:noVatCharge></d:vatRate>
<d:vatContentGrossAmount>0</d:vatContentGrossAmount><d:vatContentGrossAmountHUF>0</d:vatContentGrossAmountHUF>
</d:summarySimplified></d:invoiceSummary></d:invoice></d:invoiceMain></d:InvoiceData>`

const invoiceTag = "InvoiceData/invoiceMain/invoice/"

func edited(t *testing.T, from, to string) []byte {
	t.Helper()
	if !strings.Contains(small, from) {
		t.Fatalf("the document has no %q", from)
	}
	return []byte(strings.Replace(small, from, to, 1))
}

func TestEqualValuesGiveEqualBytes(t *testing.T) {
	want := mustParse(t, []byte(small)).AppendXML(nil)
	for _, edit := range [][2]string{
		{">0.5<", "> +.500000000000000000000000000000\n<"},
		{"Amount>0<", "Amount>-0.00<"},
		{">2<", "> +002 <"},
		{">2026-03-09<", ">\n\t2026-03-09\n<"},
		{"<d:noVatCharge>true</d:noVatCharge>", "<d:noVatCharge/>"},
		{"noVatCharge>true<", "noVatCharge>1<"},
		{">Eladó<", ">E<![CDATA[la]]><!-- - -->d&#xF3;<"},
		{"<d:InvoiceData", "\ufeff<?xml version='1.0' encoding='utf-8' standalone='yes'?>\r\n<d:InvoiceData"},
	} {
		if got := mustParse(t, edited(t, edit[0], edit[1])).AppendXML(nil); !bytes.Equal(got, want) {
			t.Errorf("%q gives\n%s\nwant\n%s", edit[1], got, want)
		}
	}
}

func TestAParseErrorNamesTheElementAndTheLine(t *testing.T) {
	for _, c := range []struct {
		from, to, tag, message string
		xmlLine, line          int
	}{
		{">0.5<", ">0,5<", invoiceTag + "invoiceLines/line[2]/quantity", "quantity is not a decimal number", 11, 2},
		{">2<", ">99999999999999999999<", invoiceTag + "invoiceLines/line[2]/lineNumber", "lineNumber has too many digits", 11, 2},
		{">Eladó<", "><", invoiceTag + "invoiceHead/supplierInfo/supplierName", "supplierName must not be empty", 4, 0},
		{">Eladó<", ">A & B<", invoiceTag + "invoiceHead/supplierInfo/supplierName", "write &amp;", 4, 0},
		{"<d:invoiceNumber>A-1</d:invoiceNumber>", "", "InvoiceData/invoiceNumber", "invoiceNumber is expected where invoiceIssueDate stands", 2, 0},
		{"<d:quantity>", "<d:quantity><d:Kovacs/>", invoiceTag + "invoiceLines/line[2]/quantity", "quantity holds an element, but may hold only text", 11, 2},
		{"<d:quantity>", "<d:qty/><d:quantity>", invoiceTag + "invoiceLines/line[2]", "line must not have qty here", 11, 2},
		{"3.0/data", "2.0/data", "InvoiceData", "must be in the namespace http://schemas.nav.gov.hu/OSA/3.0/data", 1, 0},
		{"<d:InvoiceData", "<!DOCTYPE a><d:InvoiceData", "InvoiceData", "a DTD is not allowed", 1, 0},
		{"</d:InvoiceData>", "</d:InvoiceData>\n<a/>", "InvoiceData", "something follows the root element", 15, 0},
	} {
		_, err := invoice.Parse(edited(t, c.from, c.to))
		got, ok := errors.AsType[*invoice.ParseError](err)
		if !ok || got.Finding.Tag != c.tag || got.XMLLine != c.xmlLine || got.Finding.Line != c.line || !strings.Contains(err.Error(), c.message) {
			t.Errorf("%q gives %v, want %q at %s on line %d", c.to, err, c.message, c.tag, c.xmlLine)
		}
	}
}

func TestEveryTruncatedDocumentIsRefused(t *testing.T) {
	for length := range len(small) {
		if _, err := invoice.Parse([]byte(small[:length])); err == nil {
			t.Errorf("the first %d bytes were accepted", length)
		}
	}
}

func TestCheckReportsEachViolationWithoutItsValue(t *testing.T) {
	data := mustParse(t, []byte(small))
	inv := data.InvoiceMain.Invoice
	data.InvoiceIssueDate = 2026_02_30
	inv.InvoiceHead.SupplierInfo.SupplierName = "Titkos\x00Név"
	inv.InvoiceHead.SupplierInfo.SupplierAddress.DetailedAddress, inv.InvoiceHead.SupplierInfo.SupplierAddress.SimpleAddress = nil, nil
	inv.InvoiceHead.InvoiceDetail.InvoiceDeliveryDate = 0
	inv.Lines()[1].ReferencesToOtherLines, inv.Lines()[1].Quantity = []int{1, 0}, new(udecimal.MustParse("0.12345678901"))
	violation := func(tag, message string, line int) invoice.Finding {
		return invoice.Finding{Severity: invoice.Error, Code: "SCHEMA_VIOLATION", Tag: tag, Message: message, Line: line}
	}
	want := []invoice.Finding{
		violation("InvoiceData/invoiceIssueDate", "invoiceIssueDate is not a day of the calendar", 0),
		violation(invoiceTag+"invoiceHead/supplierInfo/supplierName", "supplierName has a control character, or bytes that are not UTF-8", 0),
		violation(invoiceTag+"invoiceHead/supplierInfo/supplierAddress", "supplierAddress needs exactly one of simpleAddress and detailedAddress", 0),
		violation(invoiceTag+"invoiceHead/invoiceDetail/invoiceDeliveryDate", "invoiceDeliveryDate is missing", 0),
		violation(invoiceTag+"invoiceLines/line[2]/referencesToOtherLines/referenceToOtherLine[2]", "referenceToOtherLine must be at least 1", 2),
		violation(invoiceTag+"invoiceLines/line[2]/quantity", "quantity has 11 decimal places, and may have 10", 2),
	}
	if got := data.Check(); !slices.Equal(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestTextStaysText(t *testing.T) {
	for text, want := range map[string]string{
		"</supplierName><x a='&amp;'/>]]>": "</supplierName><x a='&amp;'/>]]>",
		"a\r\n\tb \U0001F600\ufffd":        "a\r\n\tb \U0001F600\ufffd",
		"a\x00\xff\ufffe\x1bb":             "a\ufffd\ufffd\ufffd\ufffdb",
	} {
		data := mustParse(t, []byte(small))
		data.InvoiceNumber = text
		if got := leaves(t, data.AppendXML(nil))[0].text; got != want {
			t.Errorf("%q is read back as %q", text, got)
		}
	}
}

func TestWritingAndCheckingLeaveTheValueAlone(t *testing.T) {
	document := []byte(small)
	data := mustParse(t, document)
	clear(document)
	data.Check()
	if out := data.AppendXML([]byte("kept")); !bytes.HasPrefix(out, []byte("kept<?xml")) {
		t.Errorf("wrote %.20q", out)
	}
	if !reflect.DeepEqual(data, mustParse(t, []byte(small))) {
		t.Error("the value changed")
	}
}

func TestAnAnnulmentsTimeIsWrittenInUTCToTheMillisecond(t *testing.T) {
	annulment := invoice.Annulment{AnnulmentReference: "A-1", AnnulmentCode: "ERRATIC_DATA", AnnulmentReason: "téves"}
	if got := annulment.Check(); len(got) != 1 || got[0].Tag != "InvoiceAnnulment/annulmentTimestamp" {
		t.Errorf("without a time, Check() = %v", got)
	}
	annulment.AnnulmentTimestamp = time.Date(2026, 1, 1, 0, 30, 0, 120_999_999, time.FixedZone("CET", 3600))
	if got := leaves(t, annulment.AppendXML(nil))[1].text; got != "2025-12-31T23:30:00.12Z" {
		t.Errorf("wrote %s", got)
	}
}

func TestDatesAgreeWithPackageTime(t *testing.T) {
	var previous invoice.Date
	for days := int32(-400); days < 50_000; days++ {
		date, want := invoice.DateFromDays(days), time.Date(1970, 1, 1+int(days), 0, 0, 0, 0, time.UTC)
		parsed, err := invoice.ParseDate(want.Format(time.DateOnly))
		if err != nil || parsed != date || date <= previous || date.Days() != days || !date.Time().Equal(want) ||
			date.String() != want.Format(time.DateOnly) || invoice.NewDate(want.Date()) != date {
			t.Fatalf("day %d is %v, parsed as %v (%v), want %v", days, date, parsed, err, want)
		}
		previous = date
	}
}

func FuzzWhatIsReadIsWrittenAndReadAgain(f *testing.F) {
	f.Add([]byte(small))
	f.Add(mustParse(f, []byte(small)).AppendXML(nil))
	f.Fuzz(func(t *testing.T, document []byte) {
		data, err := invoice.Parse(document)
		if err != nil {
			return
		}
		again := mustParse(t, data.AppendXML(nil))
		if !bytes.Equal(again.AppendXML(nil), data.AppendXML(nil)) || !slices.Equal(again.Check(), data.Check()) {
			t.Error("the document changed on the way")
		}
	})
}
