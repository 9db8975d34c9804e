package document

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"navstream/nav/invoice"
	"navstream/schemas"
	"navstream/transform"
)

// Fill is what a chain supplies for one Reference. Only the Missing parts are used.
type Fill struct {
	Index, FirstLine int
	DeliveryDay      int32
}

// Complete returns the XML with the Missing parts filled, one Fill for each of the
// document's Originals. The same arguments give the same bytes.
func Complete(d *Document, fills []Fill) ([]byte, error) {
	if !d.Incomplete() {
		return d.XML, nil
	}
	if len(fills) != len(d.Originals) {
		return nil, fmt.Errorf("the document corrects %d invoices, but there are %d fills", len(d.Originals), len(fills))
	}
	data, err := invoice.Parse(d.XML)
	if err != nil {
		return nil, err
	}
	fill(data, d.Originals, fills)
	if violations := data.Check(); len(violations) > 0 {
		return nil, fmt.Errorf("what the chain supplied does not fit: %s", violations[0].Message)
	}
	return data.AppendXML(make([]byte, 0, len(d.XML)+64)), nil
}

// corrections returns the parts of a document that have a reference, in the order of its Originals.
func corrections(data *invoice.Data) []*invoice.Invoice {
	var parts []*invoice.Invoice
	for _, part := range data.Invoices() {
		if part.InvoiceReference != nil {
			parts = append(parts, part)
		}
	}
	return parts
}

func fill(data *invoice.Data, originals []Reference, fills []Fill) {
	parts := corrections(data)
	for i, part := range parts[:min(len(parts), len(originals))] {
		missing, f := originals[i].Missing, fills[i]
		if missing&MissingIndex != 0 {
			part.InvoiceReference.ModificationIndex = f.Index
		}
		if missing&MissingDeliveryDate != 0 {
			part.InvoiceHead.InvoiceDetail.InvoiceDeliveryDate = invoice.DateFromDays(f.DeliveryDay)
		}
		for j := range part.Lines() {
			if reference := part.Lines()[j].LineModificationReference; reference != nil && missing&MissingLine != 0 {
				reference.LineNumberReference = f.FirstLine + j
			}
		}
	}
}

// Same reports whether NAV's copy says what the document says, by value. Missing
// parts are not compared, nor is an annulment's timestamp.
func Same(d *Document, navXML []byte) (bool, error) {
	if bytes.Equal(d.XML, navXML) {
		return true, nil
	}
	ours, err := forComparison(d.XML, d.Originals)
	if err != nil {
		return false, err
	}
	theirs, err := forComparison(navXML, d.Originals)
	if err != nil {
		return false, fmt.Errorf("NAV's copy: %w", err)
	}
	return bytes.Equal(ours, theirs), nil
}

// forComparison is the canonical XML with all that Same ignores blanked out.
func forComparison(xml []byte, originals []Reference) ([]byte, error) {
	ready, err := readXML(xml)
	if err != nil {
		return nil, err
	}
	if a := ready.annulment; a != nil {
		return (&invoice.Annulment{AnnulmentReference: a.AnnulmentReference, AnnulmentCode: a.AnnulmentCode, AnnulmentReason: a.AnnulmentReason}).AppendXML(nil), nil
	}
	return comparableXML(ready.data, originals), nil
}

func comparableXML(data *invoice.Data, originals []Reference) []byte {
	// NAV's copy may have a private person's bank account, which we leave out.
	transform.DropPrivateData(data)
	fill(data, originals, make([]Fill, len(originals)))
	return withoutDefaults(data.AppendXML(nil))
}

// Reopened returns a correction that NAV held as a document to report again. It leaves its index and its
// line references to the chain, which will have changed. The caller adds the taxpayers.
func Reopened(navXML []byte, operation invoice.Operation) (*Document, error) {
	data, err := Parse(navXML)
	if err != nil {
		return nil, err
	}
	transform.DropPrivateData(data)
	d := &Document{Operation: operation}
	d.describe(data, nil)
	for i := range d.Originals {
		d.Originals[i].Missing = MissingIndex | MissingLine
	}
	d.writeXML(data, nil)
	return d, nil
}

// Parse reads invoiceData from anyone, within the limits that hold for our own input.
func Parse(xml []byte) (*invoice.Data, error) {
	ready, err := readXML(xml)
	if err == nil && ready.data == nil {
		err = errors.New("it is no invoice")
	}
	return ready.data, err
}

// Summary is what a chain and a reconciliation need to know of an invoice's XML.
// For a batch modification the amounts are sums, and the rest is its first part's.
type Summary struct {
	Originals   []string
	IssueDay    int32
	Electronic  bool
	DeliveryDay int32
	Currency    string
	// The amounts are zero, and HasNet false, on a simplified invoice.
	NetHUF, VatHUF, Net, Vat invoice.Decimal
	HasNet                   bool
	// OriginalsOf is as in Document.
	OriginalsOf string
	Parts       []PartSummary
}

// PartSummary is a document's only invoice, or one of a batch modification.
type PartSummary struct {
	Terms
	// Original is empty unless it is a correction.
	Original string
	// LastLine is the highest line number.
	LastLine int
	// Index and FirstReference are a correction's place in its chain. FirstReference is 0 unless its lines have consecutive references.
	Index, FirstReference int
}

// firstReference returns what PartSummary has of that name.
func firstReference(lines []invoice.Line) (first int) {
	for j := range lines {
		reference := lines[j].LineModificationReference
		if reference == nil || j > 0 && reference.LineNumberReference != first+j {
			return 0
		}
		first = reference.LineNumberReference - j
	}
	return first
}

// Summarize reads invoiceData XML, ours or another program's.
func Summarize(xml []byte) (Summary, error) {
	text, err := toUTF8(xml)
	if err != nil {
		return Summary{}, err
	}
	data, err := invoice.Parse(text)
	if err != nil {
		return Summary{}, err
	}
	s := Summary{OriginalsOf: markedPredecessor(data), IssueDay: data.InvoiceIssueDate.Days(), Electronic: data.CompletenessIndicator}
	for i, part := range data.Invoices() {
		if detail := &part.InvoiceHead.InvoiceDetail; i == 0 {
			s.DeliveryDay, s.Currency = detail.InvoiceDeliveryDate.Days(), detail.CurrencyCode
		}
		summary := PartSummary{Terms: termsOf(part)}
		for j := range part.Lines() {
			summary.LastLine = max(summary.LastLine, part.Lines()[j].LineNumber)
		}
		if reference := part.InvoiceReference; reference != nil {
			summary.Original, summary.Index, summary.FirstReference = reference.OriginalInvoiceNumber, reference.ModificationIndex, firstReference(part.Lines())
			s.Originals = append(s.Originals, summary.Original)
		}
		s.Parts = append(s.Parts, summary)
		if normal := part.InvoiceSummary.SummaryNormal; normal != nil {
			s.HasNet = true
			s.Net = s.Net.Add(normal.InvoiceNetAmount.Value)
			s.NetHUF = s.NetHUF.Add(normal.InvoiceNetAmount.HUF)
			s.Vat = s.Vat.Add(normal.InvoiceVatAmount.Value)
			s.VatHUF = s.VatHUF.Add(normal.InvoiceVatAmount.HUF)
		}
	}
	return s, nil
}

// AsInput returns a record from which Build makes the document again. That is its XML
// where XML and the headers for operation, event id and hash say everything. It is a JSON
// event for a correction with Missing parts, an annulment and a successor's report.
func AsInput(d *Document) (value []byte, h Headers, err error) {
	h = Headers{Operation: string(d.Operation), EventID: d.EventID, Hash: d.Hash, HashType: d.HashType}
	needsTaxpayer := d.Operation == invoice.Annul || bytes.Contains(d.XML, []byte(inPlaceMarker))
	if needsTaxpayer {
		h.Taxpayer = d.Supplier
	}
	leavesOut := slices.ContainsFunc(d.Originals, func(r Reference) bool { return r.Missing != 0 })
	if !leavesOut && h.Taxpayer == "" {
		return d.XML, h, nil
	}
	event, violations, err := Import(d.XML, h)
	if err != nil {
		return nil, Headers{}, err
	} else if len(violations) > 0 {
		return nil, Headers{}, fmt.Errorf("the document's XML is invalid: %s", violations[0].Message)
	}
	if d.Operation == invoice.Annul && len(d.Originals) > 0 {
		event.Original = &schemas.Original{InvoiceNumber: d.Originals[0].Number}
	}
	if d.Operation == invoice.Annul && d.OnBehalfOf != "" {
		event.Supplier.TaxNumber, event.ReportedBy = d.OnBehalfOf, d.Supplier
	}
	leaveOut(event, d.Originals)
	value, err = schemas.NewEncoder(schemas.JSON, nil).Invoice(context.Background(), "", event)
	return value, Headers{}, err
}

// leaveOut takes the placeholders and defaults out of an event again. A default that
// stayed in would count as given, and a redrive would report what the chain contradicts.
func leaveOut(event *schemas.InvoiceIssued, originals []Reference) {
	parts := []*schemas.Invoice{&event.Invoice}
	for i := range event.Batch {
		parts = append(parts, &event.Batch[i].Invoice)
	}
	for _, part := range parts {
		if part.Original == nil || len(originals) == 0 {
			continue
		}
		missing := originals[0].Missing
		originals = originals[1:]
		if missing&MissingIndex != 0 {
			part.Original.ModificationIndex = nil
		}
		if missing&MissingLine != 0 {
			part.Original.FirstLineReference = nil
		}
		if missing&MissingDeliveryDate != 0 {
			part.DeliveryDate = 0
		}
		if missing&MissingCurrency != 0 {
			part.Currency = ""
		}
		if missing&MissingCategory != 0 {
			part.Category = ""
		}
		if missing&MissingBuyerStatus != 0 && part.Customer != nil {
			part.Customer.VatStatus = ""
		}
	}
}
