package document

import (
	"fmt"
	"strings"
	"testing"
)

func firstName(fields string) string { return strings.Split(fields, `"`)[1] }

const confirming = `"totals": {"gross": 12700}`

// eachField returns a case for each field of the head and of the line, with a finding that begins so.
func eachField(finding string, inHead, inLine []string, more string) (cases []saleCase) {
	for _, field := range inHead {
		cases = append(cases, saleCase{"", strings.TrimSuffix(field+","+more, ","), finding + " " + firstName(field)})
	}
	for _, field := range inLine {
		cases = append(cases, saleCase{field, more, finding + " lines[0]." + firstName(field)})
	}
	return cases
}

func TestAnUnknownNumberOrFlagIsRefusedUnlessATotalConfirmsTheLines(t *testing.T) {
	inHead := []string{
		`"porto": 200`, `"xyzzy": -0.5`, `"discountAmount": "1,000"`, `"utanvet": "990,- Ft"`, `"fee": "€ 5"`, `"fee": "HUF 1.234,50"`, `"off": "(10%)"`,
		`"pricesIncludeVat": true`, `"free": "igen"`, `"paid": 500`, `"flat": 1`, `"casino": 3`, `"shipping": {"zip": 1011, "price": 990}`, `"fees": [0, 0, 5]`,
		`"extra": [` + strings.Repeat(`"x", `, 40) + `7]`, `"tax_behavior": "inclusive"`, `"arTipus": "bruttó"`,
		`"discount_codes": [{"code": "X", "amount": "200.00"}]`, `"promoCode": {"value": 10}`, `"addOn": 300`, `"prepaid": 5`, `"vatIncluded": "gross"`,
		`"fee": "990 Ft + ÁFA"`, `"fee": "200 Ft/db"`, `"promo": "10% off"`, `"promo": "10 százalék"`, `"free": "X"`, `"ingyenes": "I"`, `"free": "t"`, `"free": "igaz"`,
	}
	inLine := []string{
		`"specialPrice": 800`, `"gratis": true`, `"kedvezmény": "10%"`, `"discont": {"rate": 0.1}`, `"priceUnit": 100`, `"taxAmount": 500`, `"lineType": "VOID"`, `"darabszám": 3`, `"forkids": true`,
	}
	runSales(t, eachField("ERROR MISNAMED_FIELD", inHead, inLine, ""))
	for _, totals := range []string{
		confirming, `"totals": {"net": 10000}`, `"totals": {"byRate": [{"vat": {"rate": 0.27}, "netAmount": 10000}]}`,
	} {
		runSales(t, eachField("WARN UNKNOWN_FIELD", inHead, inLine, totals))
	}
	runSales(t, []saleCase{
		{`"discount": {"percent": 10}`, "", "ERROR MISNAMED_FIELD lines[0].discount.percent"},
		{`"discount": {"amount": 10, "type": "PERCENT"}`, "", "ERROR MISNAMED_FIELD lines[0].discount.type"},
		{`"vat": {"rate": 0.27, "included": true}`, "", "ERROR MISNAMED_FIELD lines[0].vat.included"},
		{`"Kedvezmény (%)": 10`, "", "ERROR MISNAMED_FIELD lines[0]"},
		{"", `"deposit": 500, "totals": {"vat": 2700}`, "ERROR MISNAMED_FIELD deposit"},
		{"", `"totals": {"net": 10000, "grandTotal": 13690}`, "ERROR MISNAMED_FIELD totals.grandTotal"},
		{"", `"totals": {"net": 10000, "grandTotal": 12700}`, "WARN UNKNOWN_FIELD totals.grandTotal"},
		{`"rebate": 10`, `"totals": {"byRate": [{"vat": {"rate": 0.27}}]}`, "ERROR MISNAMED_FIELD lines[0].rebate"},
		{"", `"items": [{"price": 5}], "lines": null, ` + correcting, "ERROR MISNAMED_FIELD items"},
	})
	message := build(t, sale(t, "", `"porto": 200`), Headers{}).Findings[0].Message
	for _, wayOut := range []string{"totals.gross", "identifier", "input.ignore_fields"} {
		if !strings.Contains(message, wayOut) {
			t.Errorf("%q does not offer %s", message, wayOut)
		}
	}
}

func TestAFigureDoesNotHideInTheRoundingOfManyLines(t *testing.T) {
	lines := func(price string) string {
		line := `{"description": "Áru", "quantity": 1, "unit": "db", ` + price + `, "vat": {"rate": 0.27}}`
		return `"lines": [` + strings.Repeat(line+",", 99) + line + "], "
	}
	rounded, exact := lines(`"grossUnitPrice": 500`), lines(`"unitPrice": 100`)
	wantOurs(t, []saleCase{
		{"", rounded + `"coupon": 100, "totals": {"gross": 49900}`, "ERROR MISNAMED_FIELD coupon"},
		{"", rounded + `"points": 38, "totals": {"gross": 50038}`, "WARN UNKNOWN_FIELD points; WARN TOTAL_MISMATCH totals.gross"},
		{"", exact + `"totals": {"gross": 12750}`, "ERROR TOTAL_MISMATCH totals.gross"},
	})
}

func TestWhatNoSumShowsIsRefusedBesideAConfirmingTotal(t *testing.T) {
	runSales(t, eachField("ERROR MISNAMED_FIELD", []string{
		`"curency": "EUR"`, `"pénznem": "PLN"`, `"ccy": "€"`, `"money": "USD"`, `"currencyId": 978`, `"devizaKod": "RON"`, `"fxRate": 391.2`,
		`"invoiceDetail": {"currencyCode": "EUR"}`, `"documentType": "CREDIT_NOTE"`, `"invoiceOperation": "STORNO"`, `"isStorno": true`, `"isRefund": 1`,
		`"move_type": "out_refund"`, `"invoiceTypeCode": 381`, `"eredetiSzamlaszam": "X"`, `"originalInvoiceId": 17`, `"invoiceType": "simplified"`,
		`"fulfillmentDate": "2026-11-30"`, `"teljesites_datuma": "2026.11.30."`, `"deliverDate": "2026-11-30"`, `"deliveredAt": 1795996800`, `"vatDate": "01/11/2026"`,
		`"reverseCharge": true`, `"afamentes": true`, `"type": "PROFORMA"`, `"dijbekero": true`, `"amountsInCents": true`, `"moneyUnit": "fillér"`,
		`"sourceDocumentType": "CREDIT_NOTE"`, `"orderType": "refund"`, `"isReturn": true`, `"cancelled": true`, `"status": "draft"`, `"isDraft": "X"`,
		`"cashAccounting": true`, `"isAdvance": true`, `"önszámlázás": "igen"`,
	}, []string{`"currency": "EUR"`, `"vatCode": "AAM"`, `"taxCode": "reverse charge"`, `"deliveryDate": "2026-11-30"`}, confirming))
	runSales(t, []saleCase{
		{`"quantity": -2`, `"referenceInvoice": "X"`, "ERROR MISNAMED_FIELD referenceInvoice"},
		{`"vat": {"rate": 0, "exemption": "TAM"}`, "", "ERROR MISNAMED_FIELD lines[0].vat.exemption"},
		{"", `"original": {"number": "X"}`, "ERROR MISNAMED_FIELD original.number"},
		{"", `"customer": {"taxNumber": "87654323", "isPrivatePerson": true}, ` + confirming, "ERROR MISNAMED_FIELD customer.isPrivatePerson"},
	})
}

func TestAHarmlessUnknownFieldStaysAWarning(t *testing.T) {
	runSales(t, eachField("WARN UNKNOWN_FIELD", []string{
		`"couponRef": 4411`, `"store_id": 7`, `"ORDER_NO": "0012"`, `"tillID": 3`, `"schemaVersion": 2`, `"createdAt": 1795996800`, `"rendelésszám": 5`, `"couponCode": "10"`,
		`"meta": {"traceId": 5, "host": "a"}`, `"orderRef": {"long": 5}`, `"orderid": 5`, `"externalIds": {"erp": 123}`, `"door": "12/A"`, `"subscription": {"status": "cancelled"}`,
		`"cashAccounting": true, "details": {"cashAccountingIndicator": true}, ` + confirming, `"created_on": 20801`, `"type": "I"`, `"saleType": "credit"`, `"previousStatus": "draft"`,
		`"shipping": {"zip": 1011, "city": "x"}`, `"discount": 0`, `"fee": "0,00 Ft"`, `"pricesIncludeVat": false`,
		`"currencyName": "forint"`, `"currencyCode": "348"`, `"currencyCode": "978", ` + inEuros, `"paymentCurrency": "EUR"`, `"deviza": "N"`, `"type": "invoice"`,
		`"isStorno": false`, `"originalInvoiceNumber": null`, `"originalOrderNumber": "7"`, `"referenceInvoice": "A-1"`, `"invoiceCategory": "retail"`,
		`"deliveryNote": "SZ-1"`, `"fulfillmentDate": "2026-12-14"`, `"supplyDate": "2026-11-30", "deliveryDate": "2026-11-29"`, `"due": "2026.12.31"`,
		`"cardType": "credit"`, `"fizetesTipusa": "CREDIT"`, `"sourceType": "proforma"`, `"note": "credit card"`, `"type": "STORNO", ` + correcting,
	}, []string{`"discountPercent": 0`, `"isReturn": false`, `"currency": "HUF"`, `"sku": 123`, `"barcode": "5991234567890"`, `"colour": "red"`}, ""))
}

func TestIgnoredFieldsPassWithoutAWord(t *testing.T) {
	b, err := NewBuilder(Options{IgnoreFields: []string{"loyalty_points", "lines[0].weight", "meta", "ccy"}, Now: builderAt(t, testTime).now})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []saleCase{
		{`"weight": 1.5, "loyaltyPoints": 3`, `"LoyaltyPoints": 12, "meta": {"retries": 2}`, ""},
		{"", `"weight": 1.5`, "ERROR MISNAMED_FIELD weight"},
		{"", `"ccy": "EUR"`, "ERROR MISNAMED_FIELD ccy"},
	} {
		if d, _ := b.Build(t.Context(), sale(t, c.line, c.head), Headers{}); brief(d) != c.want {
			t.Errorf("%s %s: got %q, want %q", c.line, c.head, brief(d), c.want)
		}
	}
}

func TestManyHarmlessFieldsDoNotHideAMisnamedOne(t *testing.T) {
	var head []string
	for i := range 3000 {
		head = append(head, fmt.Sprintf(`"extra%dId": 1`, i))
	}
	if got := brief(build(t, sale(t, `"rebate": 10`, strings.Join(head, ",")), Headers{})); !strings.HasPrefix(got, "ERROR MISNAMED_FIELD lines[0].rebate") {
		t.Errorf("findings are %s", got)
	}
	flood := `"ids": [` + strings.Repeat(`"",`, 10) + strings.Repeat(`"x",`, maxDoubts) + `"x"]`
	if got := brief(build(t, sale(t, "", flood), Headers{})); !strings.HasPrefix(got, "ERROR LIMIT_EXCEEDED") {
		t.Errorf("findings are %s", got)
	}
}

func TestNAVsOwnNamesAreRead(t *testing.T) {
	d := accepted(t, sale(t, `"lineNetAmount": "9999.5"`, `"currencyCode": "EUR", "exchangeRate": 400, "invoiceDeliveryDate": "2026-11-30"`), Headers{})
	wantElements(t, d, elements{"currencyCode": "EUR", "invoiceDeliveryDate": "2026-11-30", "lineNetAmountHUF": "3999800"})
}
