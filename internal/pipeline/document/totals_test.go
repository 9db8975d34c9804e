package document

import (
	"slices"
	"strings"
	"testing"

	"navstream/nav/invoice"
)

// ours is brief without NAV's warnings.
func ours(d *Document) string {
	d.Findings = slices.DeleteFunc(d.Findings, func(f invoice.Finding) bool { return f.Severity == invoice.Warn && isNAVCode(f.Code) })
	return brief(d)
}

func wantOurs(t *testing.T, cases []saleCase) {
	t.Helper()
	for _, c := range cases {
		if got := ours(build(t, sale(t, c.line, c.head), Headers{})); got != c.want {
			t.Errorf("%s %s:\n got %s\nwant %s", c.line, c.head, got, c.want)
		}
	}
}

func TestATotalIsHeldAgainstTheLines(t *testing.T) {
	const (
		given      = `"netAmount": 10000, "vatAmount": 2700`
		simplified = `"category": "SIMPLIFIED", `
	)
	row := func(fields string) string { return `"totals": {"byRate": [{"vat": {"rate": 0.27}, ` + fields + `}]}` }
	wantOurs(t, []saleCase{
		{"", `"totals": {"net": 10000, "vat": 2701, "gross": 12701}`, ""},
		{"", `"totals": {"net": 10000, "vat": 2701, "gross": 12702}`, "WARN TOTAL_MISMATCH totals.gross"},
		{"", `"totals": {"gross": 12703}`, "ERROR TOTAL_MISMATCH totals.gross"},
		{`"unitPrice": 5000.5`, `"totals": {"gross": 12705}`, "WARN TOTAL_MISMATCH totals.gross"},
		{"", `"totals": {"gross": 12705}`, "ERROR TOTAL_MISMATCH totals.gross"},
		{"", `"totals": {"gross": -12700}`, "ERROR TOTAL_MISMATCH totals.gross"},
		{"", `"totals": {"net": 9950}`, "ERROR TOTAL_MISMATCH totals.net"},
		{"", `"totals": {"vat": 0}`, "ERROR TOTAL_MISMATCH totals.vat"},
		{"", row(`"netAmount": 9000`), "ERROR TOTAL_MISMATCH totals.byRate[0].netAmount"},
		{"", row(`"grossAmount": 10000`), "ERROR TOTAL_MISMATCH totals.byRate[0].grossAmount"},
		{`"netAmount": 10000`, row(`"netAmount": 10000, "vatAmount": 2680`), "ERROR TOTAL_MISMATCH totals.byRate[0].vatAmount"},
		{given + `, "vat": {"rate": 0.27}`, `"totals": {"byRate": [{"vat": {"rate": 0.05}, "netAmount": 10000, "vatAmount": 2700}]}`, "ERROR TOTAL_MISMATCH totals.byRate"},
		{"", inEuros + `, "totals": {"gross": 12700.5}`, "ERROR TOTAL_MISMATCH totals.gross"},
		{"", inEuros + `, "totals": {"vatHUF": 1080003}`, ""},
		{given, inEuros + `, "totals": {"net": 10000, "vat": 2700, "vatHUF": 1053000}`, "ERROR TOTAL_MISMATCH totals.vatHUF"},
		{"", simplified + `"totals": {"net": 7874, "vat": 2126, "gross": 10000}`, ""},
		{"", simplified + `"totals": {"net": 10000}`, "ERROR TOTAL_MISMATCH totals.net"},
		{"", simplified + row(`"grossAmount": 12700`), "ERROR TOTAL_MISMATCH totals.byRate[0].grossAmount"},
		{given, `"totals": {"gross": 13690}`, "ERROR TOTAL_MISMATCH totals.gross"},
		{given, row(`"netAmount": 10000, "vatAmount": 2680`), "WARN TOTAL_MISMATCH totals.byRate[0].vatAmount"},
		{`"netAmount": 10000, "grossAmount": 10000`, "", "ERROR VAT_RATE_MISMATCH lines[0].netAmount"},
		{"", `"lines": null, ` + correcting + `, ` + row(`"netAmount": -100`), ""},
	})
	d := accepted(t, sale(t, given, `"totals": {"net": 10780, "vat": 2910, "gross": 13690}`), Headers{})
	wantElements(t, d, elements{"lineNetAmount": "10000", "invoiceNetAmount": "10780", "invoiceGrossAmount": "13690"})
	if ours(d) != "WARN TOTAL_MISMATCH totals.net" {
		t.Errorf("findings are %v", d.Findings)
	}
}

func TestTwoMinusesMakeNoSale(t *testing.T) {
	const (
		twoMinuses = `"quantity": -2, "unitPrice": -5000`
		refused    = "ERROR SIGN_MISMATCH lines[0].unitPrice"
		storno     = `"operation": "STORNO", "original": {"invoiceNumber": "X"}`
	)
	line := func(quantity, price string) string {
		return `{"description": "Áru", "quantity": ` + quantity + `, "unit": "db", "unitPrice": ` + price + `, "vat": {"rate": 0.27}}`
	}
	withCoupon := `"lines": [` + line("-1", "-500") + "," + line("-2", "5000") + "], "
	wantOurs(t, []saleCase{
		{twoMinuses, "", refused},
		{twoMinuses, correcting, refused},
		{twoMinuses, storno, refused + "; WARN POSITIVE_STORNO lines[0].unitPrice"},
		{`"quantity": -2, "unitPrice": null, "grossUnitPrice": -5000`, correcting, strings.Replace(refused, "unitPrice", "grossUnitPrice", 1)},
		{twoMinuses, correcting + `, "totals": {"gross": -12700}`, "ERROR TOTAL_MISMATCH totals.gross; " + refused},
		{twoMinuses + `, "netAmount": 10000`, correcting, ""},
		{"", withCoupon + correcting, refused},
		{"", withCoupon + storno, "INFO OPPOSITE_LINE lines[0].unitPrice"},
	})
}

func buyerIn(country, fields string) string {
	return `"customer": {` + fields + `, "name": "B", "address": {"countryCode": "` + country + `", "postalCode": "1000", "city": "K", "detail": "U 1"}}`
}

func TestCodesAreHeldAgainstTheirLists(t *testing.T) {
	const (
		kbaet     = `"vat": {"case": "KBAET", "reason": "89. §"}`
		notMember = "ERROR NOT_A_MEMBER_STATE customer.communityVatNumber"
	)
	numbered := func(country, number string) string { return buyerIn(country, `"communityVatNumber": "`+number+`"`) }
	wantOurs(t, []saleCase{
		{"", `"currency": "RMB", "exchangeRate": 49`, "ERROR UNKNOWN_CURRENCY currency"},
		{`"netAmount": 10000.5`, `"currency": "JPY", "exchangeRate": 2.4`, "INFO FRACTION_OF_WHOLE_CURRENCY currency"},
		{"", numbered("EL", "EL123456789"), "ERROR UNKNOWN_COUNTRY customer.address.countryCode"},
		{"", buyerIn("XK", `"thirdStateTaxId": "1"`), ""},
		{kbaet, numbered("GR", "EL123456789"), ""},
		{kbaet, numbered("GB", "XI123456789"), ""},
		{kbaet, numbered("NO", "NO123456789"), notMember},
		{kbaet, numbered("GB", "GB123456789") + `, "deliveryDate": "2021-01-01"`, notMember},
		{kbaet, numbered("GB", "GB123456789") + `, "deliveryDate": "2020-12-31"`, ""},
		{kbaet, buyerIn("CH", `"thirdStateTaxId": "CHE1"`), "ERROR NOT_A_MEMBER_STATE customer.thirdStateTaxId"},
		{kbaet, buyerIn("CH", `"vatStatus": "OTHER"`), "ERROR NOT_A_MEMBER_STATE customer.address.countryCode"},
		{kbaet, numbered("GR", "GR123456789"), notMember},
		{`"vat": {"case": "EUFAD37", "reason": "37. §"}`, numbered("GB", "XI123456789"), notMember},
	})
	xml := accepted(t, sale(t, "", inEuros), Headers{}).XML
	if got := ours(build(t, replace(t, xml, ">EUR<", ">EUT<", ">HU<", ">HV<"), Headers{})); got != "ERROR UNKNOWN_CURRENCY; ERROR UNKNOWN_COUNTRY" {
		t.Errorf("ready XML has %s", got)
	}
}

func TestAnotherMemberStatesRateIsNotReportedAsHungarian(t *testing.T) {
	const (
		refused = "ERROR ONE_STOP_SHOP lines[0].vat"
		dropped = "INFO PRIVATE_PERSON_DATA_DROPPED customer"
	)
	at := func(rate string) string { return `"vat": {"rate": "` + rate + `"}` }
	person := func(country string) string { return buyerIn(country, `"vatStatus": "PRIVATE_PERSON"`) + "," + inEuros }
	wantOurs(t, []saleCase{
		{at("7%"), "", refused},
		{at("12%"), buyerIn("SE", `"vatStatus": "OTHER"`), refused},
		{at("20%"), correcting, refused},
		{at("25%"), correcting + `, "category": "SIMPLIFIED"`, refused},
		{at("5%"), person("pl"), refused + "; " + dropped},
		{at("18%"), person("MT"), refused + "; " + dropped},
		{at("5%"), person("SVK"), refused + "; " + dropped},
		{at("5%"), person("DE"), dropped},
		{at("27%"), person("PL"), dropped},
		{at("5%"), inEuros, ""},
		{at("12%"), buyerIn("HU", `"taxNumber": "87654323-2-02"`), ""},
	})
	if d := build(t, sale(t, at("19%"), person("DE")), Headers{}); !d.Rejected() || !strings.Contains(d.Findings[0].Message, "one-stop shop") {
		t.Errorf("findings are %v", d.Findings)
	}
}
