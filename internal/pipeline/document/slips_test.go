package document

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/quagmt/udecimal"
	"pgregory.net/rapid"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// otherNames has, for each field that bears on the figures, what other systems call it.
var otherNames = map[string][]string{
	"operation": {"type", "invoiceOperation", "documentType"}, "original": {"originalInvoice", "invoiceReference"},
	"category": {"invoiceCategory", "invoiceType"}, "currency": {"currencyCode", "penznem", "ccy"},
	"exchangeRate": {"fxRate", "arfolyam"}, "issueDate": {"date"}, "deliveryDate": {"fulfillmentDate", "invoiceDeliveryDate", "teljesites"},
	"lines": {"items", "tetelek"}, "quantity": {"qty"}, "unitPrice": {"price", "netPrice"}, "grossUnitPrice": {"grossPrice"},
	"vat": {"tax"}, "rate": {"percent"}, "case": {"exemption"}, "reverseCharge": {"isReverseCharge"}, "discount": {"rebate", "kedvezmeny"},
	"amount": {"value", "discountValue"}, "netAmount": {"net", "lineNetAmount"}, "vatAmount": {"taxAmount"}, "grossAmount": {"total"},
	"totals": {"total"}, "net": {"netTotal"}, "gross": {"grossTotal"},
}

// validEvent draws an invoice, a correction or a cancellation that has no finding. A
// correction gives its amounts: nothing else could show which sign it means.
func validEvent(t *rapid.T, b *Builder, event schemas.InvoiceIssued) schemas.InvoiceIssued {
	event.Category = rapid.SampledFrom([]string{"", "SIMPLIFIED", "AGGREGATE"}).Draw(t, "category")
	event.DeliveryDate = invoice.NewDate(2026, 12, 11)
	foreign := rapid.Bool().Draw(t, "foreign")
	if foreign {
		event.Currency = "EUR"
	}
	if foreign && event.Category != invoice.CategoryAggregate {
		event.ExchangeRate = decimal(t, 38_000, 40_000, 2)
	}
	event.Lines = rapid.SliceOfN(rapid.Custom(func(t *rapid.T) schemas.Line { return pricedLine(t, event.Category, foreign) }), 1, 3).Draw(t, "lines")
	for i := range event.Lines {
		// A total cannot show the loss of a discount that is no larger than rounding, which gets only a warning.
		switch discount := event.Lines[i].Discount; {
		case discount == nil:
		case discount.Rate != nil:
			discount.Rate = decimal(t, 100, 5000, 4)
		default:
			discount.Amount = decimal(t, 600, 1200, 2)
		}
	}
	event.Operation = rapid.SampledFrom([]invoice.Operation{invoice.Create, invoice.Modify, invoice.Storno}).Draw(t, "operation")
	if event.Operation != invoice.Create {
		event.Original = &schemas.Original{InvoiceNumber: "A-1"}
		for i := range event.Lines {
			takeBack(&event.Lines[i])
		}
	}
	computed := new(Document)
	b.invoiceFromEvent(computed, &event, new(doubts), false)
	data, _ := invoice.Parse(computed.XML)
	whole := partsOf(data, nil, event.Operation, b.rounding)[0]
	for i := range event.Lines {
		line, f := &event.Lines[i], figuresOf(&whole.Lines()[i])
		switch {
		case event.Operation != invoice.Modify && rapid.Bool().Draw(t, "computed"):
		case event.Category == invoice.CategorySimplified || line.GrossUnitPrice != nil:
			line.GrossAmount = &f.gross.Value
		default:
			line.NetAmount, line.VatAmount = &f.net.Value, &f.vat.Value
		}
	}
	if rapid.Bool().Draw(t, "totals") {
		event.Totals = &schemas.Totals{Gross: &whole.sum.gross.Value}
	}
	return event
}

// member is a field of a decoded JSON object.
type member struct {
	object       map[string]any
	parent, name string
}

func members(value any, path string) (all []member) {
	switch value := value.(type) {
	case map[string]any:
		parent := strings.TrimPrefix(path+".", ".")
		for _, name := range slices.Sorted(maps.Keys(value)) {
			if otherNames[name] != nil {
				all = append(all, member{value, parent, name})
			}
			all = append(all, members(value[name], parent+name)...)
		}
	case []any:
		for i := range value {
			all = append(all, members(value[i], fmt.Sprintf("%s[%d]", path, i))...)
		}
	}
	return all
}

// reported lists what a document says of money and dates.
func reported(d *Document) string {
	xml := string(d.XML)
	figures := []string{string(d.Operation)}
	for _, original := range d.Originals {
		original.Missing &= Placeholders
		figures = append(figures, fmt.Sprint(original))
	}
	for _, element := range strings.Fields(`invoiceIssueDate invoiceDeliveryDate invoiceCategory currencyCode exchangeRate lineDeliveryDate
		vatPercentage vatContent case lineNetAmount lineVatAmount lineGrossAmountNormal lineGrossAmountSimplified
		invoiceNetAmount invoiceVatAmount invoiceGrossAmount invoiceGrossAmountHUF`) {
		for _, rest := range strings.Split(xml, "<"+element+">")[1:] {
			figures = append(figures, rest[:strings.IndexByte(rest, '<')])
		}
	}
	return strings.Join(figures, " ")
}

// forEachSlip calls try with every field that bears on the figures of many valid events.
// slipped builds the event as try has changed it, and says whether its figures are the same.
func forEachSlip(t *testing.T, try func(m member, slipped func() (d *Document, same bool, event string))) {
	b := builderAt(t, testTime)
	base, _, _ := b.decoder.Invoice(t.Context(), example(t, "service"))
	for seed := range 100 {
		event := rapid.Custom(func(t *rapid.T) schemas.InvoiceIssued { return validEvent(t, b, *base) }).Example(seed)
		value := encode(t, schemas.JSON, &event)
		want := reported(accepted(t, value, Headers{}))
		var decoded any
		if err := json.Unmarshal(value, &decoded); err != nil {
			t.Fatal(err)
		}
		for _, m := range members(decoded, "") {
			try(m, func() (*Document, bool, string) {
				changed, _ := json.Marshal(decoded)
				d, _ := b.Build(t.Context(), changed, Headers{})
				return d, !d.Rejected() && reported(d) == want, fmt.Sprintf("seed %d: %s", seed, changed)
			})
		}
	}
}

func TestAMisnamedFieldChangesNoFigureOrIsRefusedByName(t *testing.T) {
	refused, harmless := 0, 0
	forEachSlip(t, func(m member, slipped func() (*Document, bool, string)) {
		value := m.object[m.name]
		delete(m.object, m.name)
		for _, name := range append([]string{m.name[:1] + m.name[2:], m.name + "s"}, otherNames[m.name]...) {
			m.object[name] = value
			d, same, event := slipped()
			named := slices.ContainsFunc(d.Findings, func(f invoice.Finding) bool { return f.Field == m.parent+name })
			switch {
			case same:
				harmless++
			case d.Rejected() && named:
				refused++
			default:
				t.Fatalf("%s%s as %s: %s\n%s", m.parent, m.name, name, brief(d), event)
			}
			delete(m.object, name)
		}
		m.object[m.name] = value
	})
	if refused < 1000 || harmless < 100 {
		t.Errorf("%d slips were refused and %d harmless: the test tries too little", refused, harmless)
	}
}

func TestAnUnknownFieldAnywhereIsWeighedWithoutAFault(t *testing.T) {
	var fields []string
	for _, name := range strings.Fields(`currencyCode fxRate type isStorno stornoOf supplyDate items rebate priceUnit shippingFee
		vatIncluded vatCode price lineTotal grandTotal taxAmount lineNetAmount invoiceCategory`) {
		fields = append(fields, `"`+name+`": @`)
	}
	b := builderAt(t, testTime)
	for _, name := range exampleNames(t) {
		event := string(example(t, name))
		for at := range event {
			if event[at] != '{' {
				continue
			}
			for _, value := range []string{`12`, `true`, `["EUR", "AAM", "percent", "2026-01-01"]`} {
				changed := event[:at+1] + strings.ReplaceAll(strings.Join(fields, ","), "@", value) + "," + event[at+1:]
				if d, _ := b.Build(t.Context(), []byte(changed), Headers{}); strings.Contains(brief(d), codeInternal) || strings.Contains(brief(d), findingcode.MalformedRecord) {
					t.Fatalf("%s\n%s", brief(d), changed)
				}
			}
		}
	}
}

func TestATurnedSignChangesNoFigureOrHasAFindingThatNamesIt(t *testing.T) {
	told := 0
	forEachSlip(t, func(m member, slipped func() (*Document, bool, string)) {
		text, _ := m.object[m.name].(string)
		number, err := udecimal.Parse(text)
		if err != nil {
			return
		}
		m.object[m.name] = number.Neg().String()
		d, same, event := slipped()
		m.object[m.name] = text
		// Where two fields of a line disagree, the finding is on one and its message names the other.
		named := slices.ContainsFunc(d.Findings, func(f invoice.Finding) bool {
			return f.Field == m.parent+m.name || m.parent != "" && strings.HasPrefix(f.Field, m.parent) && strings.Contains(f.Message, m.name)
		})
		if !same && !named {
			t.Fatalf("%s%s: %v\n%s", m.parent, m.name, d.Findings, event)
		}
		if named {
			told++
		}
	})
	if told < 400 {
		t.Errorf("%d turned signs had a finding: the test tries too little", told)
	}
}
