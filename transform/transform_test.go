package transform_test

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"

	"navstream/schemas"
	"navstream/transform"
)

const head = `{
	"invoiceNumber": "A-1", "issueDate": "2026-12-14",
	"supplier": {"taxNumber": "12345676-2-42", "name": "Minta Kft.",
		"address": {"countryCode": "HU", "postalCode": "1011", "city": "Budapest", "detail": "Fő utca 1."}},
	"customer": {"vatStatus": "PRIVATE_PERSON"},
	"lines": [{"description": "Áru", "netAmount": 100, "vat": {"rate": 0.27}}]}`

// eventWith is a plain invoice with some top-level fields replaced.
func eventWith(t *testing.T, fields string) *schemas.InvoiceIssued {
	t.Helper()
	var merged map[string]json.RawMessage
	for _, object := range []string{head, "{" + fields + "}"} {
		if err := json.Unmarshal([]byte(object), &merged); err != nil {
			t.Fatal(err)
		}
	}
	value, _ := json.Marshal(merged)
	event, findings, err := schemas.NewDecoder(nil).Invoice(t.Context(), value)
	if err != nil || len(findings) > 0 {
		t.Fatalf("decoding: %v %v", err, findings)
	}
	return event
}

// texts returns the text of each element of that name, joined by commas.
func texts(xml, name string) string {
	var found []string
	for _, rest := range strings.Split(strings.ReplaceAll(xml, "<base:", "<"), "<"+name+">")[1:] {
		found = append(found, rest[:strings.IndexByte(rest, '<')])
	}
	return strings.Join(found, ",")
}

type elements = map[string]string

type testCase struct {
	name, fields string
	want         elements
	findings     string // severity, code and field of each
}

func run(t *testing.T, cases []testCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			result := transform.ToData(eventWith(t, c.fields), usual)
			var findings []string
			for _, f := range result.Findings {
				findings = append(findings, string(f.Severity)+" "+f.Code+" "+f.Field)
			}
			if got := strings.Join(findings, "; "); got != c.findings {
				t.Errorf("findings are %q, want %q", got, c.findings)
			}
			if violations := result.Data.Check(); c.want != nil && len(violations) > 0 {
				t.Errorf("the XML is invalid: %v", violations)
			}
			xml := string(result.Data.AppendXML(nil))
			for _, name := range slices.Sorted(maps.Keys(c.want)) {
				if got := texts(xml, name); got != c.want[name] {
					t.Errorf("%s is %q, want %q", name, got, c.want[name])
				}
			}
		})
	}
}

func line(fields string) string { return `"lines": [{"description": "Áru", ` + fields + `}]` }

const (
	standard   = `"vat": {"rate": 0.27}`
	euro       = `"currency": "eur", "exchangeRate": 400.5, `
	simplified = `"category": "SIMPLIFIED", `
)

func TestAmounts(t *testing.T) {
	run(t, []testCase{
		{name: "a half rounds away from zero", fields: line(`"quantity": -1, "unitPrice": 150.5, ` + standard),
			want: elements{"lineNetAmount": "-151", "lineVatAmount": "-41", "invoiceGrossAmount": "-192"}},
		{name: "a given net keeps its fillér", fields: line(`"quantity": 1, "unitPrice": 100, "netAmount": 99.99, ` + standard),
			want: elements{"lineNetAmount": "99.99", "lineNetAmountHUF": "99.99", "lineVatAmount": "27", "lineGrossAmountNormal": "126.99"}},
		{name: "a gross alone gives net and VAT", fields: line(`"grossAmount": 1000, ` + standard),
			want: elements{"lineNetAmount": "787", "lineVatAmount": "213", "lineExpressionIndicator": "false"}},
		{name: "gross and VAT give net", fields: line(`"grossAmount": 1000, "vatAmount": 212.6, ` + standard), want: elements{"lineNetAmount": "787.4"}},
		{name: "amounts that do not add up are still reported", fields: line(`"netAmount": 1, "vatAmount": 2, "grossAmount": 9, ` + standard),
			want: elements{"lineNetAmount": "1", "lineVatAmount": "2", "lineGrossAmountNormal": "9", "lineGrossAmountNormalHUF": "9"}},
		{name: "an exempt gross with fillér has no VAT", fields: line(`"grossAmount": 10.4, "vat": {"case": "TAM", "reason": "x"}`),
			want: elements{"lineNetAmount": "10.4", "lineVatAmount": "0"}},
		{name: "a discount rate comes off the line", fields: line(`"quantity": 4, "unitPrice": 250, "discount": {"rate": 0.1}, ` + standard),
			want: elements{"lineNetAmount": "900", "discountValue": ""}},
		{name: "a shelf discount is restated net", fields: line(`"quantity": 2, "grossUnitPrice": 1270, "discount": {"amount": 127}, ` + standard),
			want: elements{"lineGrossAmountNormal": "2413", "lineNetAmount": "1900", "unitPrice": "1000", "discountValue": "100"}},
		{name: "given forints are not recomputed", fields: euro + line(`"netAmount": 10, "netAmountHUF": 4001, `+standard),
			want: elements{"currencyCode": "EUR", "lineNetAmountHUF": "4001", "lineVatAmountHUF": "1081", "invoiceGrossAmountHUF": "5082"}},
		{name: "a given total stands though the lines differ", fields: `"totals": {"vat": 28}`,
			want: elements{"vatRateVatAmount": "27", "invoiceVatAmount": "28", "invoiceVatAmountHUF": "28", "invoiceGrossAmount": "128"}},
		{name: "a given row is completed from its lines", fields: `"totals": {"byRate": [{` + standard + `, "vatAmount": 28}]}`,
			want: elements{"vatRateNetAmount": "100", "vatRateGrossAmount": "128", "invoiceVatAmount": "28"}},
		{name: "lines of one case share a row whatever their reasons",
			fields: `"lines": [{"netAmount": 1, "vat": {"case": "TAM", "reason": "a"}}, {"netAmount": 2, "vat": {"case": "tam", "reason": "b"}}]`,
			want:   elements{"vatRateNetAmount": "3", "reason": "a,b,a"}},
		{name: "a line of text has no amounts", fields: `"lines": [{"description": "Megjegyzés"}, {"netAmount": 5, ` + standard + `}]`,
			want: elements{"lineNumber": "1,2", "lineNetAmount": "5"}},
		{name: "a simplified invoice's unit price is gross", fields: simplified + line(`"quantity": 2, "unitPrice": 500, "vat": {"rate": 0.18}`),
			want: elements{"lineGrossAmountSimplified": "1000", "vatContent": "0.1525,0.1525"}},
		{name: "a simplified invoice makes a net amount gross", fields: simplified + line(`"netAmount": 1000, `+standard),
			want: elements{"lineGrossAmountSimplified": "1270"}},
		{name: "an aggregate invoice takes its rate and day from its lines",
			fields: `"category": "AGGREGATE", "currency": "EUR", "lines": [
				{"netAmount": 100, ` + standard + `, "details": {"deliveryDate": "2026-12-09", "exchangeRate": 400}},
				{"netAmount": 300, ` + standard + `, "details": {"deliveryDate": "2026-12-02", "exchangeRate": 380}}]`,
			want: elements{"exchangeRate": "385", "invoiceDeliveryDate": "2026-12-09", "lineNetAmountHUF": "40000,114000"}},
		{name: "a foreign currency needs its rate", fields: `"currency": "EUR"`, findings: "ERROR MISSING_FIELD exchangeRate"},
		{name: "a price needs a quantity", fields: line(`"unitPrice": 1, ` + standard), findings: "ERROR MISSING_FIELD lines[0].quantity"},
		{name: "a marking needs a price or an amount", fields: line(standard), findings: "ERROR MISSING_FIELD lines[0].unitPrice"},
		{name: "an amount needs a marking", fields: line(`"netAmount": 1`), findings: "ERROR MISSING_FIELD lines[0].vat"},
		{name: "totals without lines need rows", fields: `"lines": [], "totals": {"net": 5}`, findings: "ERROR MISSING_FIELD totals.byRate"},
	})
}

func TestRoundingCanBeChosen(t *testing.T) {
	event := eventWith(t, euro+line(`"quantity": 1, "unitPrice": 10.6, `+standard))
	xml := string(transform.ToData(event, transform.Rounding{Forint: 2, Foreign: 0}).Data.AppendXML(nil))
	if net, huf := texts(xml, "lineNetAmount"), texts(xml, "lineNetAmountHUF"); net != "11" || huf != "4405.5" {
		t.Errorf("net is %s, or %s forints; want 11 and 4405.5", net, huf)
	}
}

func TestVatMarkings(t *testing.T) {
	vat := func(fields string) string { return line(`"netAmount": 100, "vat": {` + fields + `}`) }
	run(t, []testCase{
		{name: "reverse charge bears no VAT", fields: vat(`"reverseCharge": true`), want: elements{"vatDomesticReverseCharge": "true,true", "invoiceVatAmount": "0"}},
		{name: "a margin scheme bears no VAT", fields: vat(`"marginScheme": "ARTWORK"`), want: elements{"marginSchemeIndicator": "ARTWORK,ARTWORK", "invoiceVatAmount": "0"}},
		{name: "no charge bears no VAT", fields: vat(`"noVatCharge": true`), want: elements{"noVatCharge": "true,true", "invoiceVatAmount": "0"}},
		{name: "a mismatch keeps its rate", fields: vat(`"case": "REFUNDABLE_VAT", "rate": 0.05`), want: elements{"lineVatAmount": "5", "vatPercentage": ""}},
		{name: "a rate of zero may stand beside an exemption", fields: vat(`"case": "AAM", "reason": "x", "rate": 0`), want: elements{"case": "AAM,AAM", "vatPercentage": ""}},
		{name: "a missing reason is supplied with a warning", fields: vat(`"case": "AAM"`),
			want: elements{"reason": "Alanyi adómentes,Alanyi adómentes"}, findings: "WARN VAT_REASON_ASSUMED lines[0].vat.reason"},
		{name: "UNKNOWN goes with a kind", fields: vat(`"case": "UNKNOWN", "kind": "OUT_OF_SCOPE", "reason": "x"`), want: elements{"vatOutOfScope": ",", "vatExemption": ""}},
		{name: "UNKNOWN alone could mean three things", fields: vat(`"case": "UNKNOWN", "reason": "x"`), findings: "ERROR INVALID_VALUE lines[0].vat.case"},
		{name: "a rate contradicts an exemption", fields: vat(`"case": "AAM", "reason": "x", "rate": 0.27`), findings: "ERROR CONFLICTING_FIELDS lines[0].vat"},
		{name: "two markings conflict", fields: vat(`"reverseCharge": true, "noVatCharge": true`), findings: "ERROR CONFLICTING_FIELDS lines[0].vat"},
		{name: "a mismatch needs a rate", fields: vat(`"case": "REFUNDABLE_VAT"`), findings: "ERROR MISSING_FIELD lines[0].vat.rate"},
	})
}

func TestTextAndUnits(t *testing.T) {
	text := func(field, value string) string { return `"lines": [{"` + field + `": "` + value + `"}]` }
	run(t, []testCase{
		{name: "breaks and tabs become one space", fields: text("description", ` a \r\n  b\tc\u2028d\n`), want: elements{"lineDescription": "a b c d"}},
		{name: "control characters go", fields: text("description", `a\u0000\u0007b\uffff`), want: elements{"lineDescription": "ab"}},
		{name: "terminal colour codes go whole", fields: text("description", `\u001b[1;32ma\u001b[0m [0m`), want: elements{"lineDescription": "a [0m"}},
		{name: "accents join their letters", fields: text("description", `o\u030bz`), want: elements{"lineDescription": "őz"}},
		{name: "512 characters fit whatever their bytes", fields: text("description", strings.Repeat("ű", 512)), want: elements{"lineDescription": strings.Repeat("ű", 512)}},
		{name: "the 513th is cut", fields: text("description", strings.Repeat("ű", 513)),
			want: elements{"lineDescription": strings.Repeat("ű", 512)}, findings: "WARN TEXT_TRUNCATED lines[0].description"},
		{name: "a number loses only the blanks around it", fields: `"invoiceNumber": " a  1\r\n"`, want: elements{"invoiceNumber": "a  1"}},
		{name: "a number with a break inside is refused", fields: `"invoiceNumber": "a\n1"`, findings: "ERROR INVALID_VALUE invoiceNumber"},
		{name: "Hungarian units are NAV's", fields: `"lines": [{"unit": "Db."}, {"unit": " kg"}, {"unit": "ÓRA"}, {"unit": "m³"}, {"unit": "kWh"}, {"unit": "ｐｉｅｃｅ"}]`,
			want: elements{"unitOfMeasure": "PIECE,KILOGRAM,HOUR,CUBIC_METER,KWH,PIECE", "unitOfMeasureOwn": ""}},
		{name: "any other unit is the issuer's own", fields: text("unit", "m2"), want: elements{"unitOfMeasure": "OWN", "unitOfMeasureOwn": "m2"}},
		{name: "product codes lose their dots unless they are the issuer's",
			fields: line(`"productCodes": [{"category": "teszor", "value": "62.01.11"}, {"category": "OWN", "value": "a.1"}]`),
			want:   elements{"productCodeValue": "620111", "productCodeOwnValue": "a.1"}},
	})
}

func TestParties(t *testing.T) {
	customer := func(fields string) string { return `"customer": {` + fields + `}` }
	const town = `"countryCode": "hu", "postalCode": "7621", "city": "Pécs"`
	run(t, []testCase{
		{name: "a tax number needs no dashes and makes a buyer domestic", fields: customer(`"taxNumber": "87654323202"`),
			want: elements{"customerVatStatus": "DOMESTIC", "taxpayerId": "12345676,87654323", "countyCode": "42,02"}},
		{name: "a tax number may be its first eight digits", fields: customer(`"taxNumber": " HU87654323"`), want: elements{"vatCode": "2"}},
		{name: "a tax number may have typographic dashes", fields: customer(`"taxNumber": "87654323 – 2 – 02"`), want: elements{"countyCode": "42,02"}},
		{name: "ten digits are no tax number", fields: customer(`"taxNumber": "8765432320"`), findings: "ERROR INVALID_VALUE customer.taxNumber"},
		{name: "a private person is never guessed", fields: customer(`"name": "x"`), findings: "ERROR MISSING_FIELD customer.vatStatus"},
		{name: "a private person's data is dropped unread",
			fields: customer(`"vatStatus": "PRIVATE_PERSON", "name": "Teszt Elek", "taxNumber": "8x", "address": {"city": "Pécs"}`),
			want:   elements{"customerName": "", "city": "Budapest"}, findings: "INFO PRIVATE_PERSON_DATA_DROPPED customer"},
		{name: "of two tax numbers the status picks one", fields: customer(`"vatStatus": "DOMESTIC", "taxNumber": "87654323", "communityVatNumber": "HU87654323"`),
			want: elements{"communityVatNumber": ""}, findings: "WARN FIELD_IGNORED customer.communityVatNumber"},
		{name: "a street without its kind makes a simple address", fields: customer(`"vatStatus": "OTHER", "address": {` + town + `, "streetName": "Király utca", "number": "7"}`),
			want: elements{"additionalAddressDetail": "Fő utca 1.,Király utca 7", "countryCode": "HU,HU"}},
		{name: "an account number gets its dashes", fields: customer(`"vatStatus": "OTHER", "bankAccountNumber": "11111111 22222222"`),
			want: elements{"customerBankAccountNumber": "11111111-22222222"}},
		{name: "an IBAN loses its spaces", fields: customer(`"vatStatus": "OTHER", "bankAccountNumber": "at00 1111 2222 3333 4444"`),
			want: elements{"customerBankAccountNumber": "AT001111222233334444"}},
	})
}

func TestCorrections(t *testing.T) {
	run(t, []testCase{
		{name: "references count on from the first", fields: `"original": {"invoiceNumber": "A", "firstLineReference": 7}, "lines": [{"unit": "db"}, {"unit": "db"}]`,
			want: elements{"lineNumber": "1,2", "lineNumberReference": "7,8", "lineOperation": "CREATE,CREATE"}},
		{name: "a later reference does not settle the first", fields: `"original": {"invoiceNumber": "A"}, "lines": [{"unit": "db"}, {"details": {"lineNumberReference": 5}}]`,
			findings: "ERROR MISSING_FIELD original.firstLineReference"},
		{name: "a correction of the head has a summary of zeros", fields: `"original": {"invoiceNumber": "A"}, "lines": []`,
			want: elements{"invoiceLines": "", "vatRateNetAmount": "0", "invoiceGrossAmount": "0"}},
		{name: "parts of a batch inherit the head",
			fields: euro + `"lines": [], "batch": [{"original": {"invoiceNumber": "A"}}, {"original": {"invoiceNumber": "B"}, "currency": "HUF"}]`,
			want:   elements{"batchIndex": "1,2", "supplierName": "Minta Kft.,Minta Kft.", "exchangeRate": "400.5,1"}},
		{name: "a finding in a batch names its part", fields: `"lines": [], "batch": [{"currency": "HUF"}, {"lines": [{"netAmount": 1}]}]`,
			findings: "ERROR MISSING_FIELD batch[1].lines[0].vat"},
		{name: "a batch has no lines of its own", fields: `"batch": [{"currency": "HUF"}]`, findings: "ERROR CONFLICTING_FIELDS batch"},
	})
}

func TestFieldNamesWhatTheEventGave(t *testing.T) {
	const one, part = "InvoiceData/invoiceMain/invoice/", "InvoiceData/invoiceMain/batchInvoice[1]/invoice/"
	event := eventWith(t, line(`"grossUnitPrice": 1`)+`, "batch": [{"currency": "HUF"}]`)
	for tag, want := range map[string]string{
		one + "invoiceLines":                   "lines",
		one + "invoiceLines/line[1]/unitPrice": "lines[0].grossUnitPrice",
		one + "invoiceLines/line[3]/lineAmountsNormal/lineVatRate/vatExemption/case":                    "lines[2].vat.case",
		one + "invoiceLines/line[1]/productCodes/productCode[2]/productCodeValue":                       "lines[0].productCodes[1].value",
		one + "invoiceHead/invoiceDetail/conventionalInvoiceInfo/ekaerIds/ekaerId[2]":                   "details.conventionalInfo.ekaerIds[1]",
		one + "invoiceHead/customerInfo/customerVatData/customerTaxNumber/groupMemberTaxNumber/vatCode": "customer.groupMemberTaxNumber",
		one + "invoiceSummary/summaryNormal/summaryByVatRate[2]/vatRateVatData/vatRateVatAmountHUF":     "totals.byRate[1].vatAmountHUF",
		part + "invoiceReference/modificationIndex":                                                     "batch[0].original.modificationIndex",
		part + "invoiceHead/supplierInfo/supplierAddress/simpleAddress/postalCode":                      "supplier.address.postalCode",
		"InvoiceAnnulment/annulmentCode":                                                                "annulment.code",
	} {
		if got := transform.Field(event, tag); got != want {
			t.Errorf("%s is traced to %q, want %q", tag, got, want)
		}
	}
}
