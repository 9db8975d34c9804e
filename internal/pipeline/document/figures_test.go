package document

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"navstream/internal/testkit/spectest"
)

type elements = map[string]string

func wantElements(t *testing.T, d *Document, want elements) {
	t.Helper()
	for name, text := range want {
		if got := strings.Join(texts(t, d.XML, name), ","); got != text {
			t.Errorf("%s is %q, want %q", name, got, text)
		}
	}
}

func TestFiguresAreRightOrExplained(t *testing.T) {
	cases := map[string]struct {
		findings, says string
		want           elements
	}{
		"return-positive-discount":   {"ERROR DISCOUNT_SIGN lines[0].discount.amount", "negative on a return", nil},
		"sale-negative-discount":     {"ERROR DISCOUNT_SIGN lines[0].discount.amount", "positive on a sale", nil},
		"currency-misnamed":          {"ERROR MISSING_FIELD exchangeRate; WARN UNKNOWN_FIELD currencyCode", "forints for one unit", nil},
		"price-misnamed":             {"ERROR MISNAMED_FIELD lines[0].price; ERROR MISNAMED_FIELD lines[0].vatRate", "unitPrice", nil},
		"discount-misnamed":          {"ERROR MISNAMED_FIELD lines[0].discountPercent", `{"rate": "20%"}`, nil},
		"invoice-discount":           {"ERROR MISNAMED_FIELD discount", "a line of its own", nil},
		"operation-misnamed":         {"ERROR MISNAMED_FIELD type; ERROR MISNAMED_FIELD originalInvoiceNumber", "write operation", nil},
		"discount-contradicts-rate":  {"ERROR DISCOUNT_MISMATCH lines[0].discount.amount", "5000", nil},
		"storno-positive":            {"WARN POSITIVE_STORNO lines[0].quantity", "opposite sign", nil},
		"thousands-point":            {"ERROR AMBIGUOUS_POINT lines[0].unitPrice", "24990", nil},
		"yen-rate-per-100":           {"WARN EXCHANGE_RATE_UNUSUAL exchangeRate", "not for 100", nil},
		"hungarian-eu-number":        {"INFO BUYER_STATUS_ASSUMED customer.communityVatNumber", "DOMESTIC", elements{"customerVatStatus": "DOMESTIC", "taxpayerId": "12345676,87654323", "communityVatNumber": ""}},
		"private-bank-account":       {"INFO PRIVATE_PERSON_DATA_DROPPED customer", "bank account", elements{"customerBankAccountNumber": ""}},
		"long-discount-rate":         {"WARN VALUE_ROUNDED lines[0].discount.rate", "0.1593", elements{"discountRate": "0.1593", "lineNetAmount": "893800"}},
		"long-unit-price":            {"WARN VALUE_ROUNDED lines[0].unitPrice", "10", elements{"unitPrice": "20.2613716949", "lineNetAmount": "200000"}},
		"no-postal-code":             {"INFO POSTAL_CODE_ASSUMED customer.address.postalCode", "0000", elements{"postalCode": "6720,0000"}},
		"mismatch-rate-zero":         {"", "", elements{"case": "REFUNDABLE_VAT,REFUNDABLE_VAT"}},
		"float-noise":                {"ERROR SCHEMA_VIOLATION lines[0].netAmount; WARN VALUE_ROUNDED lines[0].unitPrice", "round it", nil},
		"case-as-rate":               {"ERROR INVALID_VALUE lines[0].vat.rate", "vat.case", nil},
		"eu-number-as-tax-number":    {"ERROR INVALID_VALUE customer.taxNumber", "customer.communityVatNumber", nil},
		"original-without-operation": {"ERROR INVOICE_REFERENCE_NOT_EXPECTED original; WARN INCORRECT_SUMMARY_DATA_INVOICE_NET_AMOUNT totals.net; INFO OPPOSITE_LINE lines[0].quantity", "operation", nil},
	}
	if files, _ := filepath.Glob("testdata/figures/*.json"); len(files) != len(cases) {
		t.Errorf("there are %d files and %d cases", len(files), len(cases))
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			d := build(t, read(t, "testdata", "figures", name+".json"), Headers{})
			if brief(d) != c.findings || c.says != "" && !strings.Contains(d.Findings[0].Message, c.says) {
				t.Fatalf("findings are %v, want %s, saying %q", d.Findings, c.findings, c.says)
			}
			wantElements(t, d, c.want)
		})
	}
}

// sale is an invoice of 2 × 5000 forints at 27%, with more fields in its line and in its head.
func sale(t testing.TB, line, head string) []byte {
	event := read(t, "testdata", "figures", "thousands-point.json")
	item := with(t, []byte(`{"description": "Áru", "quantity": 2, "unit": "db", "unitPrice": 5000, "vat": {"rate": 0.27}}`), line)
	return with(t, with(t, event, `"issueDate": "2026-12-14", "lines": [`+string(item)+`]`), head)
}

type saleCase struct{ line, head, want string }

func runSales(t *testing.T, cases []saleCase) {
	t.Helper()
	for _, c := range cases {
		d := build(t, sale(t, c.line, c.head), Headers{})
		if brief(d) != c.want {
			t.Errorf("%s %s:\n got %s\nwant %s", c.line, c.head, brief(d), c.want)
		}
	}
}

const (
	inEuros    = `"currency": "EUR", "exchangeRate": 400`
	correcting = `"operation": "MODIFY", "original": {"invoiceNumber": "X"}`
)

// The rates are those of the central bank on 19 February 2025, for one unit.
func TestThePublishedRatesAreUsualAndASlippedPointIsNot(t *testing.T) {
	published := strings.Fields(`AUD=244.76 BGN=205.27 BRL=67.66 CAD=271.08 CHF=425.61 CNY=52.84 CZK=15.99 DKK=53.82 EUR=401.47
		GBP=485.24 HKD=49.5 IDR=0.0236 ILS=108.77 INR=4.43 ISK=2.74 JPY=2.5383 KRW=0.2671 MXN=19.02 MYR=86.67 NOK=34.57 NZD=220.39
		PHP=6.62 PLN=96.54 RON=80.66 RSD=3.43 RUB=4.24 SEK=35.9 SGD=286.68 THB=11.42 TRY=10.6 UAH=9.23 USD=384.96 ZAR=20.91`)
	warned := func(currency, rate string) bool {
		head := fmt.Sprintf(`"currency": %q, "exchangeRate": %s`, currency, rate)
		return strings.Contains(brief(build(t, sale(t, "", head), Headers{})), "exchangeRate")
	}
	for _, entry := range published {
		currency, rate, _ := strings.Cut(entry, "=")
		if warned(currency, rate) || !warned(currency, rate+"e1") || !warned(currency, rate+"e-1") {
			t.Errorf("the band of %s does not fit %s", currency, rate)
		}
	}
	if !warned("MKD", "650") || !warned("HRK", "5.3") || !warned("AED", "1") || warned("AED", "95") {
		t.Error("a currency that is not quoted is misjudged")
	}
}

func TestAMessageNamesItsFieldOnce(t *testing.T) {
	for message, want := range map[string]string{"a.b is wrong": "a.b is wrong", "a.b: no good": "a.b: no good", "no good": "a.b: no good"} {
		if got := WithField("a.b", message); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestEvidenceAgainstADefault(t *testing.T) {
	const abroad = `"name": "B", "address": {"countryCode": "DK", "postalCode": "1000", "city": "K", "detail": "Vej 1"}`
	runSales(t, []saleCase{
		{"", `"exchangeRate": 400`, "ERROR CURRENCY_ASSUMED currency"},
		{`"netAmount": 10000, "netAmountHUF": 4000000`, "", "ERROR CURRENCY_ASSUMED currency"},
		{"", `"exchangeRate": 1`, ""},
		{"", `"details": {"periodicalSettlement": true, "deliveryPeriodStart": "2026-11-01", "deliveryPeriodEnd": "2026-11-30"}`, "WARN DELIVERY_DATE_ASSUMED deliveryDate"},
		{"", `"customer": {"taxNumber": "87654323", ` + abroad + `}`, "WARN BUYER_STATUS_ASSUMED customer.taxNumber"},
		{"", `"customer": {"thirdStateTaxId": "87654323", ` + abroad + `}`, ""},
		{"", `"customer": {"vatStatus": "OTHER", "communityVatNumber": "HU87654323", ` + abroad + `}`, "WARN BUYER_SEEMS_DOMESTIC customer.communityVatNumber"},
	})
}

func TestValuesThatContradictEachOther(t *testing.T) {
	runSales(t, []saleCase{
		{`"discount": {"amount": -500}, "netAmount": 10500`, "", "WARN DISCOUNT_SIGN lines[0].discount.amount"},
		{`"discount": {"amount": -500}`, `"totals": {"net": 10500}`, "WARN DISCOUNT_SIGN lines[0].discount.amount"},
		{`"unitPrice": -5000, "discount": {"amount": 500}`, correcting, "ERROR DISCOUNT_SIGN lines[0].discount.amount"},
		{`"quantity": -2, "discount": {"amount": -500}`, correcting, ""},
		{`"discount": {"amount": 12000}`, correcting, "ERROR DISCOUNT_MISMATCH lines[0].discount.amount"},
		{`"discount": {"amount": 12000}, "netAmount": -2000`, correcting, "WARN DISCOUNT_MISMATCH lines[0].discount.amount"},
		{`"discount": {"amount": 1240, "rate": "12%"}`, "", ""},
		{`"vat": {"rate": 0.05, "content": 0.2126}`, `"category": "SIMPLIFIED"`, "ERROR VAT_RATE_MISMATCH lines[0].vat.content"},
		{"", `"currency": "CNY", "exchangeRate": 0.02`, "WARN EXCHANGE_RATE_UNUSUAL exchangeRate"},
		{"", `"currency": "EUR", "exchangeRate": 4`, "WARN INCORRECT_HEAD_DATA_EXCHANGERATE_EXTREME exchangeRate"},
		{`"unitPrice": "1.299"`, inEuros, ""},
		{`"unitPrice": null, "netAmount": "1.200"`, inEuros, "ERROR AMBIGUOUS_POINT lines[0].netAmount"},
		{`"unitPrice": 249.500`, "", "WARN AMBIGUOUS_POINT lines[0].unitPrice"},
		{`"unitPrice": "249.500"`, `"totals": {"net": 499}`, ""},
		{`"quantity": "1.500"`, "", "ERROR AMBIGUOUS_POINT lines[0].quantity"},
		{`"quantity": "1.500", "unit": "kg"`, "", ""},
	})
	for line, severity := range map[string]string{`"vatAmount": 500`: "ERROR", `"netAmount": 10000, "vatAmount": 500`: "WARN"} {
		if d := build(t, sale(t, line, ""), Headers{}); !strings.HasPrefix(brief(d), severity+" VAT_RATE_MISMATCH lines[0].vatAmount") {
			t.Errorf("findings are %s", brief(d))
		}
	}
}

func TestReadyXMLIsCheckedForSenseToo(t *testing.T) {
	d := accepted(t, accepted(t, sale(t, "", ""), Headers{}).XML, Headers{})
	storno := accepted(t, sale(t, "", correcting), Headers{})
	cancellation := accepted(t, storno.XML, Headers{Operation: "STORNO"})
	if brief(d) != "" || brief(cancellation) != "WARN POSITIVE_STORNO" || !strings.HasPrefix(cancellation.Findings[0].Message, "lineNetAmount ") {
		t.Errorf("findings are %v and %v", d.Findings, cancellation.Findings)
	}
}

func TestSurplusDecimalsAreRoundedAfterTheAmountsAreComputed(t *testing.T) {
	d := accepted(t, sale(t, `"quantity": 3000000, "unitPrice": "0.3333333333333333333333333333", "discount": {"rate": "33.33333333333333333333%"}, "vat": {"rate": 0.27000000000000002}`,
		`"currency": "EUR", "exchangeRate": 391.2500000001`), Headers{})
	wantElements(t, d, elements{"unitPrice": "0.3333333333", "discountRate": "0.3333", "exchangeRate": "391.25", "vatPercentage": "0.27,0.27", "lineNetAmount": "666666.67"})
}

func TestAWholeCurrencyIsRoundedToUnits(t *testing.T) {
	b, err := NewBuilder(Options{ForeignDecimals: 2, WholeCurrencies: []string{"czk"}, Now: builderAt(t, testTime).now})
	if err != nil {
		t.Fatal(err)
	}
	yen := replace(t, read(t, "testdata", "figures", "yen-rate-per-100.json"), "215.34", "2.1534")
	for currency, vat := range map[string]string{"JPY": "1000", "KRW": "1000", "CZK": "1000", "RSD": "999.54", "KWD": "999.54"} {
		d, _ := b.Build(t.Context(), replace(t, yen, `"JPY"`, `"`+currency+`"`), Headers{})
		wantElements(t, d, elements{"lineVatAmount": vat})
	}
}

func TestAControlCharacterInANumberIsRefusedButCanBeAnnulled(t *testing.T) {
	xml := accepted(t, example(t, "service"), Headers{}).XML
	for _, control := range []string{"\t", "\u009b", "\u202e"} {
		for _, value := range [][]byte{example(t, "service"), xml} {
			if got := brief(build(t, replace(t, value, "2026-001", "2026"+control+"001"), Headers{})); strings.TrimSuffix(got, " invoiceNumber") != "ERROR CONTROL_CHARACTER" {
				t.Errorf("%q: findings are %s", control, got)
			}
		}
		accepted(t, example(t, "special/annulment", "2026-003", "2026"+control+"003"), Headers{})
	}
}

func TestAPrivatePersonsAccountAtNAVMakesNoOtherInvoice(t *testing.T) {
	d := accepted(t, read(t, "testdata", "figures", "private-bank-account.json"), Headers{})
	atNAV := replace(t, d.XML, "</customerInfo>", "<customerBankAccountNumber>12345678-12345678</customerBankAccountNumber></customerInfo>")
	if same, err := Same(d, atNAV); !same || err != nil {
		t.Errorf("Same is %v, %v", same, err)
	}
	wantElements(t, accepted(t, atNAV, Headers{}), elements{"customerBankAccountNumber": ""})
}

func TestAMessageNamesTheEventsFieldOnce(t *testing.T) {
	for _, c := range []struct{ line, head, want string }{
		{"", `"paymentMethod": "cheque"`, "paymentMethod is not one of TRANSFER, CASH, CARD, VOUCHER, OTHER"},
		{"", `"currency": "EURO", "exchangeRate": 400`, "currency must be 3 capital letters; write its ISO 4217 code, such as EUR"},
		{`"discount": {"rate": "-10%"}`, "", "lines[0].discount.rate must be between 0 and 100%"},
		{"", `"issueDate": "2005-01-01"`, "issueDate must not be before 2010-01-01"},
		{`"vat": 27`, "", "lines[0].vat must be an object, not a single value; it has fields such as rate, case, reason"},
		{`"quantity": 1e12, "unitPrice": 1e12`, "", "lines[0].netAmount has 25 digits, and may have 18; the event leaves this field out, so it was worked out from the others"},
	} {
		d := build(t, sale(t, c.line, c.head), Headers{})
		if len(d.Findings) != 1 || WithField(d.Findings[0].Field, d.Findings[0].Message) != c.want {
			t.Errorf("got %v, want %s", d.Findings, c.want)
		}
	}
}

func TestOneMistakeGivesOneError(t *testing.T) {
	runSales(t, []saleCase{
		{`"vat": {"case": "FAD"}`, "", "ERROR INVALID_VALUE lines[0].vat.case"},
		{`"vat": {"rate": "15%"}`, "", "ERROR INVALID_VAT_DATA lines[0].vat"},
		{"", `"operation": "MODIFY"`, "ERROR INVOICE_REFERENCE_EXPECTED original"},
	})
}

func TestOurCodesTakeLevels(t *testing.T) {
	for _, c := range []struct {
		rules      map[string]string
		line, want string
	}{
		{map[string]string{"UNKNOWN_FIELD": "block"}, `"sku": 1`, "ERROR UNKNOWN_FIELD lines[0].sku"},
		{map[string]string{"UNKNOWN_FIELD": "off"}, `"sku": 1, "rebate": 5`, "ERROR MISNAMED_FIELD lines[0].rebate"},
		{map[string]string{"MISNAMED_FIELD": "warn"}, `"rebate": 5`, "WARN MISNAMED_FIELD lines[0].rebate"},
		{map[string]string{"MISNAMED_FIELD": "off"}, `"rebate": 5`, "WARN UNKNOWN_FIELD lines[0].rebate"},
		{map[string]string{"DISCOUNT_SIGN": "off"}, `"discount": {"amount": -5}`, ""},
		{map[string]string{"VAT_REASON_ASSUMED": "block"}, `"vat": {"case": "TAM"}`, "ERROR VAT_REASON_ASSUMED lines[0].vat.reason"},
		{map[string]string{"DISCOUNT_SIGN": "off", "OPPOSITE_LINE": "off", "INCORRECT_SUMMARY_DATA_INVOICE_NET_AMOUNT": "block"},
			`"quantity": -2, "discount": {"amount": 5}`, "ERROR INCORRECT_SUMMARY_DATA_INVOICE_NET_AMOUNT totals.net"},
	} {
		b, err := NewBuilder(Options{Rules: c.rules, Now: builderAt(t, testTime).now})
		if err != nil {
			t.Fatal(err)
		}
		if d, _ := b.Build(t.Context(), sale(t, c.line, ""), Headers{}); brief(d) != c.want || !d.Rejected() && d.XML == nil {
			t.Errorf("%v: findings are %q, want %q", c.rules, brief(d), c.want)
		}
	}
}

func TestALevelThatCannotBeKeptIsRefusedWithTheReason(t *testing.T) {
	for setting, want := range map[[2]string]string{
		{"MISSING_FIELD", "block"}: "<nil>",
		{"MISSING_FIELD", "warn"}:  "only by guessing",
		{"NOT_ARCHIVED", "block"}:  "can only be warn",
		{"UNKNOWN_FIELDS", "off"}:  "did you mean UNKNOWN_FIELD",
	} {
		if got := fmt.Sprint(CheckRule(setting[0], setting[1])); !strings.Contains(got, want) {
			t.Errorf("%v: got %s, want %s", setting, got, want)
		}
	}
}

func TestTheManualListsEachCodeThatTakesAnyLevel(t *testing.T) {
	_, section, _ := strings.Cut(string(read(t, spectest.Root(t), "docs", "events.md")), "### Codes that take any level")
	section, _, _ = strings.Cut(section, "\n#")
	var listed []string
	for row := range strings.Lines(section) {
		if code, isRow := strings.CutPrefix(row, "| `"); isRow {
			listed = append(listed, code[:strings.IndexByte(code, '`')])
		}
	}
	slices.Sort(listed)
	if want := slices.Sorted(slices.Values(adjustable)); !slices.Equal(listed, want) {
		t.Errorf("docs/events.md lists %v, want %v", listed, want)
	}
}
