package document

import (
	"path"
	"strconv"
	"strings"

	"navstream/internal/pipeline/ubl"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
	"navstream/transform"
)

// fromUBL converts a UBL document to an event, and builds the document from that.
func (b *Builder) fromUBL(d *Document, text []byte, h Headers) {
	source := ubl.Read(text, h.Operation, h.UBL)
	event := source.Event
	d.Number, d.Operation = event.InvoiceNumber, event.Operation
	d.Supplier = transform.TaxpayerID(event.Supplier.TaxNumber)
	d.outline(event)
	// A rule may let through what the reader refused, and then the document must be built.
	read := Document{Findings: source.Findings}
	b.levels.apply(&read)
	if least := leastLinesBytes(event.Lines); least > nav.MaxInvoiceBytes {
		d.refuseSize("at least " + strconv.Itoa(least))
	} else if !read.Rejected() {
		b.invoiceFromEvent(d, event, new(doubts), true)
		b.levels.apply(d)
		d.Findings = nameElements(d.Findings, source)
		d.setReporter(h.Taxpayer, "", new(invoice.Data))
		d.setHash(h.Hash, h.HashType, "")
	}
	d.Findings = append(read.Findings, d.Findings...)
}

func importUBL(text []byte, h Headers) (*schemas.InvoiceIssued, []invoice.Finding) {
	source := ubl.Read(text, h.Operation, h.UBL)
	event, findings := source.Event, source.Findings
	if !hasError(findings) {
		result := transform.ToData(event, transform.Rounding{Foreign: 2})
		findings = append(findings, nameElements(append(result.Findings, result.Data.Check()...), source)...)
		// An event is held to its lines unless it gives every amount, as the document did.
		for i, line := range result.Data.InvoiceMain.Invoice.Lines() {
			event.Lines[i].VatAmount = new(figuresOf(&line).vat.Value)
		}
	}
	if hasError(findings) {
		return nil, capFindings(findings)
	}
	event.EventID, event.ReportedBy = h.EventID, h.Taxpayer
	if h.Hash != "" {
		event.Electronic = &schemas.Electronic{Hash: h.Hash, HashType: h.HashType}
	}
	return event, capFindings(findings)
}

// ublWords puts UBL's terms for the event's into a message.
var ublWords = strings.NewReplacer(
	"quantity × unitPrice", "quantity × price", "opposite sign to netAmount", "opposite sign to LineExtensionAmount",
	", and set mergedItemIndicator", "", "a credit note is a correction", "name the original in BillingReference (BG-3), or in the header "+ubl.HeaderOriginal,
)

// nameElements makes findings about an event, or about its invoiceData, name the UBL
// elements behind them. A Tag stays, as the place in invoiceData.
func nameElements(findings []invoice.Finding, source *ubl.Result) []invoice.Finding {
	said := map[string]bool{}
	var named []invoice.Finding
	for _, f := range findings {
		subject := f.Field
		if subject == "" && f.Tag != "" {
			subject, _ = splitIndex(path.Base(f.Tag))
			f.Field = transform.Field(source.Event, f.Tag)
		}
		f.Message = ublWords.Replace(f.Message)
		if f.Field != "" {
			predicate, hasSubject := strings.CutPrefix(f.Message, subject+" ")
			var label string
			f.Field, label = source.Origin(f.Field)
			if !hasSubject {
				label += ":"
			}
			f.Message = label + " " + predicate
		}
		// One element can give several values, such as an amount and its forints.
		if !said[f.Code+f.Message] {
			said[f.Code+f.Message] = true
			named = append(named, f)
		}
	}
	return dropImplied(dropEchoes(named))
}
