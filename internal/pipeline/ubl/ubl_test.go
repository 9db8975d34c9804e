package ubl_test

import (
	"fmt"
	"strings"
	"testing"

	"navstream/internal/pipeline/document"
	"navstream/internal/testkit/spectest"
	"navstream/nav/invoice"
)

// Edits of the example invoice that several tests share.
var (
	noBuyerVatID = []string{`<cac:PartyTaxScheme>\s*<cbc:CompanyID>HU87654323.*?</cac:PartyTaxScheme>`, ""}
	inEuros      = []string{`HUF`, "EUR"}
	austrian     = buyer("ATU12345675", "AT")
)

func buyer(vatID, country string) []string {
	return []string{`(7621</cbc:PostalZone>.*?Code>)HU(.*?CompanyID>)HU87654323`, "${1}" + country + "${2}" + vatID}
}

// books puts the example's books, which are at 5%, in a category without VAT.
func books(category, exemption string) []string {
	return []string{
		`>700<(.*?)<cbc:ID>S</cbc:ID>\s*<cbc:Percent>5</cbc:Percent>`, ">0<${1}<cbc:ID>" + category + "</cbc:ID><cbc:Percent>0</cbc:Percent>" + exemption,
		`<cbc:ID>S</cbc:ID>\s*<cbc:Percent>5</cbc:Percent>`, "<cbc:ID>" + category + "</cbc:ID>",
		`>7315<`, ">6615<", `>45815<`, ">45115<",
	}
}

func basic(name, text string) string { return "<cbc:" + name + ">" + text + "</cbc:" + name + ">" }

// inHead adds elements to the head.
func inHead(elements string) []string {
	return []string{`<cac:AccountingSupplierParty>`, elements + "$0"}
}

func preceding(number string) []string {
	return inHead("<cac:BillingReference><cac:InvoiceDocumentReference>" + basic("ID", number) + "</cac:InvoiceDocumentReference></cac:BillingReference>")
}

// inLine adds elements to the line of the books.
func inLine(elements string) []string {
	return []string{`<cac:Item>(\s*<cbc:Name>Szakkönyv)`, elements + "$0"}
}

func aggregate(name, content string) string {
	return "<cac:" + name + ">" + content + "</cac:" + name + ">"
}

func naming(number, typeCode string) string {
	return aggregate("BillingReference", aggregate("InvoiceDocumentReference", basic("ID", number)+basic("DocumentTypeCode", typeCode)))
}

func deliveredOn(day string) string { return aggregate("Delivery", basic("ActualDeliveryDate", day)) }

var (
	noDelivery = []string{`<cac:Delivery>.*</cac:Delivery>`, ""}
	// deducting turns the books into a line of -14000.
	deducting = []string{`>4<`, ">-4<", `>14000<`, ">-14000<", `>700<`, ">-700<", `>7315<`, ">5915<", `>38500<`, ">10500<", `>45815<`, ">16415<"}
	negative  = []string{`(Quantity unitCode="\w+">)1<`, "${1}-1<", `((Tax|Taxable|Extension|clusive|Payable)Amount currencyID="HUF">)`, "${1}-"}
	prepaid   = []string{`<cbc:PayableAmount`, basic("PrepaidAmount", "5000") + "$0"}
)

func otherScheme(id, country string) []string {
	return append(buyer(id, country), `(`+id+`</cbc:CompanyID>.*?>)VAT`, "${1}TAX")
}

func exchangeRate(from, to, rate, more string) []string {
	return inHead("<cac:TaxExchangeRate>" + basic("SourceCurrencyCode", from) + basic("TargetCurrencyCode", to) + basic("CalculationRate", rate) + more + "</cac:TaxExchangeRate>")
}

func reason(text string) string { return basic("TaxExemptionReason", text) }
func vatex(code string) string  { return basic("TaxExemptionReasonCode", code) }

type edits [][]string

func (e edits) of(t testing.TB, text string) string {
	t.Helper()
	for _, pairs := range e {
		text = edit(t, text, pairs...)
	}
	return text
}

func exampleFor(t *testing.T, testName string) string {
	if strings.Contains(testName, "credit note") {
		return example(t, "credit-note")
	}
	return example(t, "invoice")
}

func TestWhatIsReported(t *testing.T) {
	var reports [][]byte
	for name, c := range map[string]struct {
		edits   edits
		headers string
		// want has element=values, with ; between elements and | between values.
		want, warnings string
	}{
		"the invoice": {want: "invoiceNumber=2026-U01;invoiceDeliveryDate=2026-12-11;paymentDate=2026-12-28;paymentMethod=TRANSFER;" +
			"supplierTaxNumber/countyCode=42;supplierBankAccountNumber=99900016-12345676;customerVatStatus=DOMESTIC;customerTaxNumber/taxpayerId=87654323;" +
			"lineDescription=Boríték|Szakkönyv|Szállítás;unitPrice=12.5|3500;discountValue=2000;lineNetAmount=23000|14000|1500;invoiceGrossAmount=45815"},
		"the credit note":              {want: "originalInvoiceNumber=2026-U01;quantity=-1;unitPrice=3500;lineNetAmount=-3500;vatRateVatAmount=-175;invoiceGrossAmount=-3675"},
		"a total that is slightly off": {edits: edits{{`>45815<`, ">46115<"}}, want: "invoiceGrossAmount=46115", warnings: "TOTAL_MISMATCH"},
		"a credit note's discount": {
			edits: edits{{`<cac:Item>`, "<cac:AllowanceCharge>" + basic("ChargeIndicator", "0") + basic("Amount", "500") + "</cac:AllowanceCharge>$0", `3500(</cbc:PriceAmount>)`, "4000$1"}},
			want:  "discountValue=-500;unitPrice=4000",
		},
		"the account on a credit note may be the buyer's": {
			edits: edits{inHead("<cac:PaymentMeans><cac:PayeeFinancialAccount>" + basic("ID", "99900016-87654323") + "</cac:PayeeFinancialAccount></cac:PaymentMeans>")},
			want:  "supplierBankAccountNumber=",
		},
		"a factor's account": {edits: edits{inHead("<cac:PayeeParty/>")}, want: "supplierBankAccountNumber="},
		"a line's charge goes into its price": {
			edits: edits{{`>false<`, ">true<", `>1250<`, ">1050<"}}, want: "unitPrice=11.5|3500;discountValue=;lineNetAmount=23000|14000|1500",
		},
		"an allowance on the whole": {
			edits: edits{{`>true<`, ">false<", `>24500<`, ">21500<", `>6615<`, ">5805<", `>7315<`, ">6505<", `>38500<`, ">35500<", `>45815<`, ">42005<"}},
			want:  "lineNetAmount=23000|14000|-1500;invoiceGrossAmount=42005",
		},
		"VAT rounded otherwise": {edits: edits{{`>700<`, ">700.49<", `>7315<`, ">7315.49<", `>45815<`, ">45815.49<"}}, want: "vatRateVatAmount=6615|700.49;invoiceGrossAmount=45815.49"},
		"a prepaid amount and rounding": {
			edits: edits{{`<cbc:PayableAmount.*?/cbc:PayableAmount>`, basic("PrepaidAmount", "5000") + basic("PayableRoundingAmount", "5") + basic("PayableAmount", "40820")}},
			want:  "invoiceGrossAmount=45815", warnings: "PREPAID_AMOUNT",
		},
		"other spellings of XML Schema": {
			edits: edits{{`>23000<`, "> +023000.0000\n<", `>4<`, ">4.<", `2026-12-11`, "2026-12-11+01:00"}},
			want:  "lineNetAmount=23000|14000|1500;quantity=2000|4;invoiceDeliveryDate=2026-12-11",
		},
		"more decimals than NAV holds": {
			edits:   edits{inEuros, {`>3500<`, ">3500.00000000004<"}},
			headers: "exchange-rate=400.0000004", want: "unitPrice=12.5|3500;exchangeRate=400", warnings: "VALUE_ROUNDED VALUE_ROUNDED",
		},
		"a unit that NAV lacks": {edits: edits{{`"C62"`, `"DB"`}}, want: "unitOfMeasure=PIECE|OWN;unitOfMeasureOwn=DB"},
		"a tariff number": {
			edits: edits{{`Szakkönyv</cbc:Name>`, `$0<cac:CommodityClassification><cbc:ItemClassificationCode listID="HS">4901.99</cbc:ItemClassificationCode></cac:CommodityClassification>`}},
			want:  "productCodeCategory=VTSZ;productCodeValue=490199",
		},
		"the tax point before the delivery": {edits: edits{inHead(basic("TaxPointDate", "2026-12-12"))}, want: "invoiceDeliveryDate=2026-12-12"},
		"VAT due on issue":                  {edits: edits{inHead("<cac:InvoicePeriod>" + basic("DescriptionCode", "3") + "</cac:InvoicePeriod>")}, want: "invoiceDeliveryDate=2026-12-14"},
		"a period alone": {
			edits: edits{{`<cac:Delivery>.*</cac:Delivery>`, "<cac:InvoicePeriod>" + basic("EndDate", "2026-11-30") + "</cac:InvoicePeriod>"}},
			want:  "invoiceDeliveryDate=2026-12-14", warnings: "DELIVERY_DATE_ASSUMED",
		},
		"an advance invoice":             {edits: edits{{`>380<`, ">386<"}}, want: "advanceIndicator=true|true|true"},
		"self-billing":                   {edits: edits{{`>380<`, ">389<"}}, want: "selfBillingIndicator=true"},
		"a preceding invoice":            {edits: edits{preceding("A-1")}, want: "originalInvoiceNumber=A-1;invoiceGrossAmount=45815", warnings: "OPERATION_ASSUMED"},
		"a final invoice":                {edits: edits{preceding("A-1"), preceding("A-2")}, headers: "operation=create", want: "originalInvoiceNumber="},
		"a credit note's original":       {headers: "original-invoice=A-0", want: "originalInvoiceNumber=A-0"},
		"a buyer in the EU":              {edits: edits{austrian}, want: "customerVatStatus=OTHER;communityVatNumber=ATU12345675"},
		"8 digits from outside the EU":   {edits: edits{buyer("87654323", "RS"), {basic("PostalZone", "7621"), ""}}, want: "customerVatStatus=OTHER;thirdStateTaxId=87654323;postalCode=1011|0000"},
		"an organisation with no VAT id": {edits: edits{noBuyerVatID}, headers: "buyer-status=other", want: "customerVatStatus=OTHER;customerName=Példa Vevő Zrt."},
		"tax numbers in place of VAT ids": {
			edits:   edits{noBuyerVatID, {`<cac:PartyTaxScheme>\s*<cbc:CompanyID>HU12345676.*?</cac:PartyTaxScheme>`, "", `Zrt.</cbc:RegistrationName>`, "$0" + basic("CompanyID", "87654323-2-02")}},
			headers: "buyer-status=DOMESTIC", want: "taxpayerId=12345676|87654323;countyCode=42|02",
		},
		"a VAT group": {edits: edits{{`12345676-2-42`, "99999999-4-42"}}, want: "supplierTaxNumber/taxpayerId=12345676;groupMemberTaxNumber/taxpayerId=99999999"},

		"Z":                       {edits: edits{books("Z", "")}, want: "lineVatRate/vatPercentage=0.27|0|0.27"},
		"K":                       {edits: edits{austrian, books("K", reason("Közösségi"))}, want: "vatExemption/case=KBAET|KBAET;reason=Közösségi|Közösségi"},
		"G":                       {edits: edits{buyer("CHE123456789", "CH"), books("G", vatex("VATEX-EU-G"))}, want: "vatExemption/case=EAM|EAM"},
		"AE at home":              {edits: edits{books("AE", reason("Fordított adózás"))}, headers: "vat-case=AE=EUFAD37", want: "vatDomesticReverseCharge=true|true"},
		"AE in the EU":            {edits: edits{austrian, books("AE", reason("Reverse charge"))}, headers: "vat-case=E=TAM,AE=EUFADE", want: "vatOutOfScope/case=EUFADE|EUFADE"},
		"E by its code":           {edits: edits{books("E", vatex("vatex-eu-132-1i"))}, headers: "vat-case=E=AAM", want: "vatExemption/case=TAM|TAM"},
		"E by its reason":         {edits: edits{books("E", reason("AAM: alanyi adómentes"))}, want: "vatExemption/case=AAM|AAM"},
		"E under a margin scheme": {edits: edits{books("E", vatex("VATEX-EU-F"))}, want: "marginSchemeIndicator=SECOND_HAND|SECOND_HAND"},
		"two subtotals that are one case": {
			edits: edits{books("E", vatex("VATEX-EU-132-1I")), {`(<cac:TaxSubtotal>\s*<cbc:TaxableAmount currencyID="HUF">)14000(.*?132-1)I(.*?</cac:TaxSubtotal>)`, "${1}9000${2}I${3}${1}5000${2}B${3}"}},
			want:  "vatRateNetAmount=24500|14000",
		},
		"E by its words":                 {edits: edits{books("E", reason("Alanyi adómentes az Áfa tv. szerint"))}, headers: "vat-case=E=TAM", want: "vatExemption/case=AAM|AAM"},
		"E by its lines":                 {edits: edits{books("E", ""), {`(Szakkönyv.*?>E</cbc:ID>)`, "$1" + reason("Mentes (EAM)")}}, headers: "vat-case=E=TAM", want: "vatExemption/case=EAM|EAM"},
		"E that is reverse charge":       {edits: edits{books("E", vatex("VATEX-EU-AE"))}, headers: "vat-case=E=TAM", want: "vatDomesticReverseCharge=true|true"},
		"E for a travel agency":          {edits: edits{books("E", vatex("VATEX-EU-D"))}, want: "marginSchemeIndicator=TRAVEL_AGENCY|TRAVEL_AGENCY"},
		"K for services":                 {edits: edits{austrian, books("K", vatex("VATEX-EU-IC"))}, headers: "vat-case=K=EUFAD37", want: "vatOutOfScope/case=EUFAD37|EUFAD37"},
		"K that says reverse charge":     {edits: edits{austrian, books("K", reason("Reverse charge"))}, want: "vatExemption/case=KBAET|KBAET"},
		"E with a word of two senses":    {edits: edits{books("E", reason("Oktatásra fordított összeg"))}, headers: "vat-case=E=TAM", want: "vatExemption/case=TAM|TAM"},
		"E that denies reverse charge":   {edits: edits{books("E", reason("Tárgyi adómentes, nem fordított adózás"))}, want: "vatExemption/case=TAM|TAM"},
		"E by its section":               {edits: edits{books("E", reason("Exporthitel, mentes az Áfa tv. 86. § szerint"))}, want: "vatExemption/case=TAM|TAM"},
		"E beside a note of another act": {edits: edits{books("E", reason("Mentes")), inHead(basic("Note", "A Kbt. 142. § szerint. Export Bank"))}, headers: "vat-case=E=TAM", want: "vatExemption/case=TAM|TAM"},
		"E after a negation":             {edits: edits{books("E", reason("Áfát nem tartalmaz: alanyi adómentes"))}, headers: "vat-case=E=TAM", want: "vatExemption/case=AAM|AAM"},
		"K with a list of grounds":       {edits: edits{austrian, books("K", reason("Article 138; reverse charge, Article 196"))}, want: "vatExemption/case=KBAET|KBAET"},
		"AE for an export of services":   {edits: edits{austrian, books("AE", reason("Export of services, reverse charge"))}, headers: "vat-case=AE=EUFAD37", want: "vatOutOfScope/case=EUFAD37|EUFAD37"},
		"Z with its rate":                {edits: edits{books("Z", reason("0.00%"))}, want: "lineVatRate/vatPercentage=0.27|0|0.27"},
		"notes that deny":                {edits: edits{inHead(basic("Note", "Pénzforgalmi elszámolás: false") + basic("Note", "Non self-billing"))}, want: "cashAccountingIndicator=;selfBillingIndicator="},
		"K that says services":           {edits: edits{austrian, books("K", reason("Intra-Community supply of services, reverse charge"))}, want: "vatOutOfScope/case=EUFAD37|EUFAD37"},
		"K for a new car":                {edits: edits{austrian, books("K", reason("Új közlekedési eszköz Közösségen belüli értékesítése"))}, want: "vatExemption/case=KBAUK|KBAUK"},
		"Z that says export in German":   {edits: edits{buyer("CHE123456789", "CH"), books("Z", reason("Steuerfreie Ausfuhrlieferung"))}, headers: "vat-case=Z=EAM", want: "vatExemption/case=EAM|EAM"},
		"Z with a harmless text":         {edits: edits{books("Z", reason("Napilap"))}, want: "lineVatRate/vatPercentage=0.27|0|0.27"},

		"a VAT id against the header":       {headers: "buyer-status=PRIVATE_PERSON", want: "customerVatStatus=DOMESTIC"},
		"a rate against the header":         {edits: edits{inEuros, exchangeRate("EUR", "HUF", "400", "")}, headers: "exchange-rate=401", want: "exchangeRate=400"},
		"a credit note against the header":  {headers: "operation=CREATE", want: "originalInvoiceNumber=2026-U01"},
		"a tax number against the header":   {edits: edits{otherScheme("87654323-2-02", "HU")}, headers: "buyer-status=PRIVATE_PERSON", want: "customerVatStatus=DOMESTIC"},
		"an EU number in another scheme":    {edits: edits{otherScheme("ATU12345675", "AT")}, want: "communityVatNumber=ATU12345675"},
		"a national number from the EU":     {edits: edits{otherScheme("1234567", "DE")}, headers: "buyer-status=OTHER", want: "thirdStateTaxId=", warnings: "FIELD_IGNORED"},
		"Britain before it left":            {edits: edits{buyer("GB123456789", "GB"), {`2026-12-11`, "2020-12-31"}}, want: "communityVatNumber=GB123456789"},
		"a final invoice that says so":      {edits: edits{inHead(naming("A-1", "386"))}, want: "originalInvoiceNumber="},
		"an advance that a line names":      {edits: edits{preceding("A-1"), inLine(naming("A-1", "386"))}, want: "originalInvoiceNumber=;advanceIndicator=true"},
		"a later instalment":                {edits: edits{{`>380<`, ">876<"}, preceding("A-1")}, want: "originalInvoiceNumber="},
		"a credit note's line names it":     {edits: edits{{`<cac:BillingReference>.*</cac:BillingReference>`, ""}, {`<cac:Item>`, naming("A-7", "380") + "$0"}}, want: "originalInvoiceNumber=A-7"},
		"a tax point over the deliveries":   {edits: edits{inHead(basic("TaxPointDate", "2026-12-12")), inLine(deliveredOn("2026-11-27"))}, want: "invoiceDeliveryDate=2026-12-12"},
		"the lines' tax point":              {edits: edits{{`<cac:Item>`, basic("TaxPointDate", "2026-12-10") + "$0"}}, want: "invoiceDeliveryDate=2026-12-10"},
		"the words for cash accounting":     {edits: edits{inHead(basic("Note", "Pénzforgalmi elszámolás") + basic("Note", "Nem önszámlázás"))}, want: "cashAccountingIndicator=true;selfBillingIndicator="},
		"those words among others":          {edits: edits{inHead(basic("Note", "Köszönjük. Self-billing invoice no 123") + aggregate("PaymentTerms", basic("Note", "8 nap, pénzforgalmi elszámolás")))}, want: "cashAccountingIndicator=true;selfBillingIndicator=true"},
		"a line that deducts by its name":   {edits: edits{inHead(naming("A-1", "386")), deducting, {"Szakkönyv", "Előleg beszámítása"}}, want: "advanceIndicator=true;invoiceGrossAmount=16415"},
		"a Swiss scheme against the header": {edits: edits{otherScheme("CHE123456789", "CH"), {`(CHE1.*?)>TAX<`, "${1}>MWST<"}}, headers: "buyer-status=PRIVATE_PERSON", want: "thirdStateTaxId=CHE123456789"},
		"a line's own VAT":                  {edits: edits{inLine(aggregate("TaxTotal", basic("TaxAmount", "699.5")))}, want: "lineVatAmount=6210|699.5|405"},
		"a floor":                           {edits: edits{{`Király utca 7.</cbc:StreetName>`, "$0" + basic("Floor", "2. emelet")}}, want: "additionalAddressDetail=Fő utca 1.|Király utca 7., 2. emelet"},
		"a refused element that is false":   {edits: edits{{`<cac:TaxTotal>`, "$0" + basic("TaxIncludedIndicator", "false")}, inHead("<cac:BuyerCustomerParty/>")}, want: "invoiceGrossAmount=45815"},

		"UBL's exchange rate": {edits: edits{inEuros, exchangeRate("EUR", "HUF", "400", "")}, want: "exchangeRate=400;invoiceNetAmountHUF=15400000"},
		"a rate on forints":   {headers: "exchange-rate=400", want: "exchangeRate=1"},
		"VAT in forints": {
			edits:   edits{books("Z", ""), inEuros, inHead(`<cac:TaxTotal><cbc:TaxAmount currencyID="HUF">2646001</cbc:TaxAmount></cac:TaxTotal>`)},
			headers: "exchange-rate=400", want: "invoiceVatAmount=6615;invoiceVatAmountHUF=2646001;vatRateVatAmountHUF=2646001|0;invoiceGrossAmountHUF=18046001",
		},
		"VAT in forints on a credit note": {
			edits:   edits{inEuros, inHead(`<cac:TaxTotal><cbc:TaxAmount currencyID="HUF">70001</cbc:TaxAmount></cac:TaxTotal>`)},
			headers: "exchange-rate=400", want: "invoiceVatAmountHUF=-70001",
		},
		"Peppol's envelope": {
			edits: edits{{`<Invoice .*`, `<StandardBusinessDocument xmlns="urn:envelope"><StandardBusinessDocumentHeader><Type>Invoice</Type></StandardBusinessDocumentHeader>$0</StandardBusinessDocument>`}},
			want:  "invoiceGrossAmount=45815",
		},
		"other prefixes": {edits: edits{{`cbc([:=])`, "b$1", `cac([:=])`, "a$1"}}, want: "invoiceGrossAmount=45815"},
	} {
		t.Run(name, func(t *testing.T) {
			d := accepted(t, c.edits.of(t, exampleFor(t, name)), c.headers)
			reports = append(reports, d.XML)
			for pair := range strings.SplitSeq(c.want, ";") {
				element, want, _ := strings.Cut(pair, "=")
				if got := strings.Join(texts(t, string(d.XML), element), "|"); got != want {
					t.Errorf("%s is %q, want %q", element, got, want)
				}
			}
			if codes(d, invoice.Warn) != c.warnings {
				t.Errorf("want the warnings %q, got %v", c.warnings, d.Findings)
			}
		})
	}
	t.Run("by NAV's schema", func(t *testing.T) { spectest.ValidateXML(t, reports...) })
}

func TestWhatIsRefused(t *testing.T) {
	for name, c := range map[string]struct {
		edits   edits
		headers string
		// want is the code and the message of the only error, with … for any text.
		want string
	}{
		"a buyer with no VAT id":              {edits{noBuyerVatID}, "", "MISSING_FIELD Invoice/AccountingCustomerParty/Party/PartyTaxScheme/CompanyID (BT-48) …nav-buyer-status"},
		"an unknown status":                   {edits{noBuyerVatID}, "buyer-status=person", "INVALID_VALUE the header nav-buyer-status"},
		"DOMESTIC with no number":             {edits{noBuyerVatID}, "buyer-status=DOMESTIC", "MISSING_FIELD …(BT-48)…(BT-47)"},
		"a placeholder for a VAT id":          {edits{buyer("NA", "HU")}, "", "INVALID_VALUE …(BT-48)"},
		"an EU number with no prefix":         {edits{buyer("87654323", "DK")}, "", "INVALID_VALUE …(BT-48)"},
		"a foreign seller":                    {edits{{`HU12345676`, "DK12345676"}}, "", "INVALID_VALUE …(BT-31, BT-32) is not a Hungarian"},
		"two sellers' numbers":                {edits{{`12345676-2-42`, "99999999-2-42"}}, "", "CONFLICTING_FIELDS …PartyTaxScheme[2]/CompanyID"},
		"no town":                             {edits{{`Pécs`, ""}}, "", "MISSING_FIELD …PostalAddress/CityName (BT-52)"},
		"no Hungarian postal code":            {edits{{`7621`, ""}}, "", "MISSING_FIELD …PostalZone (BT-53)"},
		"no rate":                             {edits{inEuros}, "", "MISSING_FIELD …(BT-5)…nav-exchange-rate"},
		"an inverse rate":                     {edits{inEuros, exchangeRate("HUF", "EUR", "0.0025", "")}, "", "INVALID_VALUE Invoice/TaxExchangeRate …nav-exchange-rate"},
		"a rate that divides":                 {edits{inEuros, exchangeRate("EUR", "HUF", "400", basic("MathematicOperatorCode", "Divide"))}, "", "INVALID_VALUE Invoice/TaxExchangeRate "},
		"a rate for 100":                      {edits{inEuros, exchangeRate("EUR", "HUF", "40000", basic("SourceCurrencyBaseRate", "100"))}, "", "INVALID_VALUE Invoice/TaxExchangeRate "},
		"a rate with a comma":                 {edits{inEuros}, "exchange-rate=391,25", "INVALID_VALUE the header nav-exchange-rate"},
		"a price in another currency":         {edits{{`"HUF">3500`, `"EUR">3500`}}, "", "CONFLICTING_FIELDS Invoice/InvoiceLine[2]/Price/PriceAmount (BT-146)"},
		"E":                                   {edits{books("E", reason("TAM or AAM"))}, "", "MISSING_FIELD …TaxSubtotal[2]/TaxCategory/ID (BT-118) is E…nav-vat-case"},
		"O":                                   {edits{books("O", vatex("VATEX-EU-O"))}, "vat-case=E=TAM", "MISSING_FIELD …is O…ATK, HO, EUE"},
		"AE in the EU":                        {edits{austrian, books("AE", "")}, "", "MISSING_FIELD …is AE…EUFAD37, EUFADE"},
		"L":                                   {edits{books("L", "")}, "", "INVALID_VALUE …(BT-118) is none of"},
		"a case of another category":          {nil, "vat-case=G=ATK", "INVALID_VALUE the header nav-vat-case can give G only EAM, NAM"},
		"a line of two exemptions":            {edits{books("E", reason("TAM")), {`(<cac:TaxSubtotal>\s*<cbc:TaxableAmount currencyID="HUF">14000.*?)TAM(.*?</cac:TaxSubtotal>)`, "$0${1}AAM$2"}}, "", "CONFLICTING_FIELDS …(BT-151)"},
		"words against the header":            {edits{austrian, books("E", reason("Intra-Community supply"))}, "vat-case=E=TAM", "MISSING_FIELD …to one of KBAET, KBAUK, EUFAD37, EUFADE,"},
		"a case against its code":             {edits{books("E", vatex("VATEX-EU-G")+reason("TAM"))}, "", "CONFLICTING_FIELDS …contradict"},
		"a line against its subtotal":         {edits{books("E", reason("TAM")), {`(Szakkönyv.*?>E</cbc:ID>)`, "$1" + reason("AAM")}}, "", "CONFLICTING_FIELDS …(BT-151)"},
		"a rate with an exemption":            {edits{{`<cbc:Percent>5</cbc:Percent>`, "$0" + vatex("VATEX-EU-F")}}, "", "CONFLICTING_FIELDS …is S"},
		"K for Britain":                       {edits{buyer("GB123456789", "GB"), books("K", reason("KBAET"))}, "", "NOT_A_MEMBER_STATE …(BT-48)"},
		"a consumer in Poland":                {edits{buyer("HU87654323", "PL"), noBuyerVatID, inEuros, {`>27<`, ">0<"}}, "buyer-status=PRIVATE_PERSON exchange-rate=400", "ONE_STOP_SHOP …InvoiceLine[2]"},
		"forints at another rate":             {edits{inEuros, inHead(`<cac:TaxTotal><cbc:TaxAmount currencyID="HUF">2926000</cbc:TaxAmount></cac:TaxTotal>`)}, "exchange-rate=390", "TOTAL_MISMATCH …(BT-110, BT-111)…exchange rate"},
		"two days of delivery":                {edits{inLine(deliveredOn("2026-11-27"))}, "", "CONFLICTING_FIELDS Invoice/InvoiceLine[2]/Delivery[1]/ActualDeliveryDate is another day"},
		"a day for one line alone":            {edits{noDelivery, inLine(deliveredOn("2026-11-27"))}, "", "CONFLICTING_FIELDS …is not the issue date"},
		"another tax point code":              {edits{inHead(aggregate("InvoicePeriod", basic("DescriptionCode", "72")))}, "", "INVALID_VALUE …(BT-8)"},
		"a line that names an invoice":        {edits{inLine(naming("A-1", ""))}, "", "CONFLICTING_FIELDS …DocumentTypeCode 386"},
		"an advance that stays in":            {edits{inHead(naming("A-1", "386")), prepaid}, "", "PREPAID_AMOUNT …(BT-113)"},
		"an advance among the attachments":    {edits{inHead(aggregate("AdditionalDocumentReference", basic("ID", "A-1")+basic("DocumentTypeCode", "386"))), prepaid}, "", "PREPAID_AMOUNT …(BT-113)"},
		"an advance of no stated type":        {edits{preceding("A-1"), prepaid}, "operation=CREATE", "PREPAID_AMOUNT …(BT-113)"},
		"what may be a final invoice":         {edits{preceding("A-1"), prepaid}, "", "OPERATION_ASSUMED …nav-operation"},
		"a line that may deduct":              {edits{inHead(naming("A-1", "386")), deducting}, "", "MISSING_FIELD Invoice/InvoiceLine[2] "},
		"a credit note with two minuses":      {edits{negative}, "", "SIGN_MISMATCH …(BT-112)"},
		"a point that may group thousands":    {edits{{`>1500<`, ">1.500<"}}, "", "AMBIGUOUS_POINT …(BT-92, BT-99)"},
		"a note against the header":           {edits{books("E", ""), inHead(basic("Note", "Alanyi adómentes"))}, "vat-case=E=TAM", "CONFLICTING_FIELDS …a note…AAM"},
		"K that says export":                  {edits{austrian, books("K", reason("Export"))}, "", "CONFLICTING_FIELDS …contradict"},
		"Z that is exempt":                    {edits{books("Z", reason("Adómentes"))}, "", "MISSING_FIELD …is Z…nav-vat-case"},
		"Z with a reason in another language": {edits{books("Z", reason("Zwolnienie z podatku"))}, "", "MISSING_FIELD …is Z…nav-vat-case"},
		"an article against the header":       {edits{austrian, books("E", reason("Exempt under Article 138"))}, "vat-case=E=TAM", "MISSING_FIELD …to one of KBAET, KBAUK,"},
		"goods for a consumer in Poland":      {edits{noBuyerVatID, inEuros, {`>27<`, ">0<", `</cac:Delivery>`, aggregate("DeliveryLocation", aggregate("Address", aggregate("Country", basic("IdentificationCode", "PL")))) + "$0"}}, "buyer-status=PRIVATE_PERSON exchange-rate=400", "ONE_STOP_SHOP …InvoiceLine[2]"},
		"only an earlier correction":          {edits{inHead(aggregate("BillingReference", aggregate("CreditNoteDocumentReference", basic("ID", "J-1"))))}, "", "MISSING_FIELD …nav-original-invoice"},
		"a free line with an amount":          {edits{inLine(basic("FreeOfChargeIndicator", "true"))}, "", "CONFLICTING_FIELDS …FreeOfChargeIndicator"},
		"a charge at another rate":            {edits{{`(false</cbc:ChargeIndicator>)`, "$1" + aggregate("TaxCategory", basic("Percent", "5"))}}, "", "CONFLICTING_FIELDS …AllowanceCharge[1]/TaxCategory"},
		"a misspelt element":                  {edits{{`ActualDeliveryDate`, "ActualDeliverDate"}}, "", "MALFORMED_RECORD …Invoice/Delivery…did you mean ActualDeliveryDate?"},
		"another tax":                         {edits{{`(Boríték.*?)VAT`, "${1}GST"}}, "", "INVALID_VALUE …ClassifiedTaxCategory/TaxScheme/ID is not VAT"},
		"a foreign VAT rate":                  {edits{{`(Szakkönyv.*?)>5<`, "${1}>21<"}}, "", "INVALID_VAT_DATA Invoice/InvoiceLine[2]/Item/ClassifiedTaxCategory (BG-30): "},
		"a pro forma":                         {edits{{`>380<`, ">325<"}}, "", "INVALID_VALUE Invoice/InvoiceTypeCode (BT-3)"},
		"a corrected invoice":                 {edits{{`>380<`, ">384<"}, preceding("A-1")}, "", "MISSING_FIELD …(BT-3) is 384…nav-operation"},
		"two originals":                       {edits{preceding("A-1"), preceding("A-2")}, "", "CONFLICTING_FIELDS …(BT-25)…nav-original-invoice"},
		"a credit note of nothing":            {edits{{`<cac:BillingReference>.*</cac:BillingReference>`, ""}}, "", "MISSING_FIELD CreditNote/BillingReference/InvoiceDocumentReference/ID (BT-25)"},
		"an annulment":                        {nil, "operation=ANNUL", "INVALID_VALUE the header nav-operation"},
		"another taxpayer":                    {nil, "taxpayer=99999999", "SUPPLIER_TAX_NUMBER_MISMATCH the header nav-taxpayer"},
		"a decimal comma":                     {edits{{`>1250<`, ">1250,5<"}}, "", "INVALID_VALUE …(BT-146) is not a decimal"},
		"a Hungarian date":                    {edits{{`2026-12-11`, "2026.12.11."}}, "", "INVALID_VALUE …(BT-72) is not a date"},
		"a base quantity of 0":                {edits{{`>100<`, ">0<"}}, "", "INVALID_VALUE …(BT-149)"},
		"a price for another unit":            {edits{{`<cbc:BaseQuantity`, `$0 unitCode="KGM"`}}, "", "CONFLICTING_FIELDS …(BT-149)"},
		"neither allowance nor charge":        {edits{{`>true<`, ">yes<"}}, "", "INVALID_VALUE Invoice/AllowanceCharge[1]/ChargeIndicator"},
		"no total":                            {edits{{`<cbc:TaxInclusiveAmount.*?/cbc:TaxInclusiveAmount>`, ""}}, "", "MISSING_FIELD …(BT-112)"},
		"two issue dates":                     {edits{inHead(basic("IssueDate", "2026-12-15"))}, "", "DUPLICATE_FIELD Invoice/IssueDate (BT-2)"},
		"a long number":                       {edits{{`2026-U01`, strings.Repeat("9", 51)}}, "", "SCHEMA_VIOLATION Invoice/ID (BT-1) "},
		"a long original":                     {nil, "original-invoice=" + strings.Repeat("9", 51), "SCHEMA_VIOLATION the header nav-original-invoice "},
		"three decimals":                      {edits{{`>45815<`, ">45815.001<"}}, "", "SCHEMA_VIOLATION Invoice/LegalMonetaryTotal/TaxInclusiveAmount (BT-112) "},
		"a wrong namespace":                   {edits{{`cbc:ActualDeliveryDate`, "ActualDeliveryDate"}}, "", "MALFORMED_RECORD XML line…(BT-72) must be in the namespace"},
		"markup in a name":                    {edits{{`Boríték`, "A <b>4</b> boríték"}}, "", "MALFORMED_RECORD …(BT-153) holds an element"},
		"an order":                            {edits{{`(</?|:)Invoice([ >-])`, "${1}Order$2"}}, "", "MALFORMED_RECORD the XML is not a UBL 2 invoice"},
		"two in an envelope":                  {edits{{`<Invoice .*`, `<StandardBusinessDocument>$0$0</StandardBusinessDocument>`}}, "", "MALFORMED_RECORD the envelope"},
		"a DTD":                               {edits{{`<Invoice `, `<!DOCTYPE Invoice [<!ENTITY a "b">]>$0`}}, "", "…a DTD is not allowed"},
		"deep nesting":                        {edits{inHead(strings.Repeat("<x>", 64) + strings.Repeat("</x>", 64))}, "", "MALFORMED_RECORD …nested too deeply"},
		"too many elements":                   {edits{inHead(strings.Repeat("<cac:InvoiceLine/>", 1_000_000))}, "", "LIMIT_EXCEEDED "},
	} {
		t.Run(name, func(t *testing.T) {
			d := build(t, c.edits.of(t, exampleFor(t, name)), c.headers)
			if len(strings.Fields(codes(d, invoice.Error))) != 1 {
				t.Fatalf("want one error, got %v", d.Findings)
			}
			rest := d.Findings[0].Code + " " + d.Findings[0].Message
			for part := range strings.SplitSeq(c.want, "…") {
				var found bool
				if _, rest, found = strings.Cut(rest, part); !found {
					t.Fatalf("want %s, got %v", c.want, d.Findings[0])
				}
			}
		})
	}
}

func TestARuleLetsThroughWhatTheReaderRefuses(t *testing.T) {
	b, err := document.NewBuilder(document.Options{Rules: map[string]string{"SIGN_MISMATCH": "warn"}, Now: now})
	if err != nil {
		t.Fatal(err)
	}
	d, err := b.Build(t.Context(), []byte(edits{negative}.of(t, example(t, "credit-note"))), document.Headers{})
	if err != nil || d.Rejected() || !strings.Contains(string(d.XML), "<invoiceGrossAmount>3675<") {
		t.Errorf("got %v, %v and %s", err, d.Findings, d.XML)
	}
}

func TestOnlyTheHeaderMakesAStorno(t *testing.T) {
	for headers, want := range map[string]invoice.Operation{"": invoice.Modify, "operation=STORNO": invoice.Storno} {
		if d := accepted(t, example(t, "credit-note"), headers); d.Operation != want || !d.Incomplete() {
			t.Errorf("with %q: %s, referring to %v", headers, d.Operation, d.Originals)
		}
	}
}

func TestACutDocumentIsRefusedUnderItsNumber(t *testing.T) {
	whole := example(t, "invoice")
	d := build(t, whole[:strings.LastIndex(whole, "<cac:InvoiceLine>")], "event-id=e-1")
	if codes(d, invoice.Error) != "MALFORMED_RECORD" || d.Number != "2026-U01" || d.Supplier != "12345676" || d.EventID != "e-1" {
		t.Errorf("got %+v", d)
	}
}

func TestAnAttachmentDoesNotCountTowardsNAVsLimit(t *testing.T) {
	plain := example(t, "invoice")
	attachment := "<cac:AdditionalDocumentReference><cac:Attachment>" + basic("EmbeddedDocumentBinaryObject", strings.Repeat("QUJD", 4<<20)) + "</cac:Attachment></cac:AdditionalDocumentReference>"
	d := build(t, strings.Replace(plain, "<cac:Delivery>", attachment+"<cac:Delivery>", 1), "")
	if d.Rejected() || d.Content != build(t, plain, "").Content {
		t.Errorf("got %v", d.Findings)
	}
}

func TestAPrivatePersonsDataStaysOut(t *testing.T) {
	person := edits{noBuyerVatID, {`Példa Vevő Zrt\.|Király utca 7\.|Pécs|7621|B-4711`, "TITOK"}}.of(t, example(t, "invoice"))
	if d := accepted(t, person, "buyer-status=PRIVATE_PERSON"); codes(d, invoice.Info) != "PRIVATE_PERSON_DATA_DROPPED" {
		t.Errorf("got %v", d.Findings)
	}
	for _, text := range []string{
		person,
		edit(t, person, `TITOK`, "TITOK & TITOK"),
		edit(t, person, `TITOK`, "<TITOK/>"),
		edit(t, person, `>[^<\s][^<]*</cbc:([^I])`, ">TITOK</cbc:$1"),
	} {
		for _, headers := range []string{"buyer-status=PRIVATE_PERSON", "buyer-status=TITOK", ""} {
			d := build(t, text, headers)
			if all := fmt.Sprintf("%+v %s", d, d.XML); strings.Contains(all, "TITOK") {
				t.Errorf("with %q: %s", headers, all)
			}
		}
	}
}

func FuzzDocuments(f *testing.F) {
	const headers = "exchange-rate=400 vat-case=E=TAM,O=ATK,AE=EUFAD37"
	plain := example(f, "invoice")
	f.Add(plain, "")
	f.Add(example(f, "credit-note"), "operation=STORNO")
	f.Add(edits{noBuyerVatID, books("E", vatex("VATEX-EU-148")), inEuros}.of(f, plain), "buyer-status=OTHER "+headers)
	f.Add(edits{austrian, books("AE", ""), inEuros, exchangeRate("EUR", "HUF", "400", ""), preceding("A-1")}.of(f, plain), headers)
	f.Fuzz(func(t *testing.T, text, headers string) {
		d := build(t, text, headers)
		if strings.Contains(codes(d, invoice.Error), "INTERNAL_ERROR") {
			t.Fatal(d.Findings)
		}
		if d.Rejected() || d.Operation == invoice.Annul {
			return
		}
		data, err := invoice.Parse(d.XML)
		if err != nil || len(data.Check()) > 0 {
			t.Fatalf("accepted XML does not read back: %v\n%s", err, d.XML)
		}
	})
}
