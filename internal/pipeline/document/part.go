package document

import (
	"cmp"
	"strconv"

	"github.com/quagmt/udecimal"

	"navstream/internal/text/codelist"
	"navstream/nav/invoice"
	"navstream/schemas"
	"navstream/transform"
)

const forint = "HUF"

// part is one invoice of a document: all of it, or one part of a batch modification.
type part struct {
	*invoice.Invoice
	// given is what the event says of it, with the head fields that it inherits. It is nil for ready XML.
	given     *schemas.Invoice
	operation invoice.Operation
	// fieldPrefix and tagPrefix begin the Field and the Tag of a finding about it.
	fieldPrefix, tagPrefix string
	// original is its place in the document's Originals, if it is a correction.
	original int
	// sum adds up the lines.
	sum lineFigures
	// unit is what its computed amounts are rounded to. If it has totals, roundedLines counts the lines that may have been.
	unit         invoice.Decimal
	roundedLines int
	// mismatch is a total that contradicts the lines, or nil. confirmed says that a total vouches for them.
	mismatch  *mismatch
	confirmed bool
	// asGiven is the event's own flag. hasOwnTotals is true of UBL, whose lines have no VAT, and whose totals are whole without.
	asGiven, hasOwnTotals bool
}

// partsOf pairs data with the event that it was made of, which may be nil.
func partsOf(data *invoice.Data, event *schemas.InvoiceIssued, operation invoice.Operation, rounding transform.Rounding) []part {
	var parts []part
	originals := 0
	for i, inv := range data.Invoices() {
		p := part{Invoice: inv, operation: operation, tagPrefix: "InvoiceData/invoiceMain/invoice/"}
		if inv.InvoiceReference != nil {
			p.original = originals
			originals++
		}
		if event != nil {
			p.given, p.asGiven = &event.Invoice, event.AsGiven
		}
		if data.InvoiceMain.Invoice == nil {
			p.fieldPrefix = "batch[" + strconv.Itoa(i) + "]."
			p.tagPrefix = "InvoiceData/invoiceMain/batchInvoice[" + strconv.Itoa(i+1) + "]/invoice/"
			if event != nil {
				p.given = withHead(event.Batch[i].Invoice, &event.Invoice)
			}
		}
		for j := range inv.Lines() {
			p.sum.add(figuresOf(&inv.Lines()[j]))
		}
		p.unit = udecimal.One
		if currency := p.detail().CurrencyCode; currency != forint {
			p.unit, _ = udecimal.NewFromInt64(1, uint8(codelist.FewerDecimals(currency, rounding.Foreign)))
		}
		p.reconcile()
		parts = append(parts, p)
	}
	return parts
}

// withHead fills in the head fields whose absence the checks ask about.
func withHead(own schemas.Invoice, event *schemas.Invoice) *schemas.Invoice {
	own.Customer = cmp.Or(own.Customer, event.Customer)
	own.Category = cmp.Or(own.Category, event.Category)
	own.Currency = cmp.Or(own.Currency, event.Currency)
	own.DeliveryDate = cmp.Or(own.DeliveryDate, event.DeliveryDate)
	return &own
}

func (p *part) detail() *invoice.Detail { return &p.InvoiceHead.InvoiceDetail }

// lineFigures is the money of a line, or of several. A simplified line has only gross.
type lineFigures struct{ net, vat, gross invoice.Amount }

func figuresOf(line *invoice.Line) lineFigures {
	var f lineFigures
	if simplified := line.LineAmountsSimplified; simplified != nil {
		f.gross = simplified.LineGrossAmountSimplified
	}
	if normal := line.LineAmountsNormal; normal != nil {
		var vat invoice.Amount
		if normal.LineVatData != nil {
			vat = *normal.LineVatData
		}
		f = withGross(normal.LineNetAmountData, vat, normal.LineGrossAmountData)
	}
	return f
}

func (f *lineFigures) add(other lineFigures) {
	f.net = plus(f.net, other.net)
	f.vat = plus(f.vat, other.vat)
	f.gross = plus(f.gross, other.gross)
}

func withGross(net, vat invoice.Amount, gross *invoice.Amount) lineFigures {
	if gross == nil {
		return lineFigures{net, vat, plus(net, vat)}
	}
	return lineFigures{net, vat, *gross}
}

func plus(a, b invoice.Amount) invoice.Amount {
	return invoice.Amount{Value: a.Value.Add(b.Value), HUF: a.HUF.Add(b.HUF)}
}

// fromPrice reports whether an amount of the line was worked out from its price and discount.
func fromPrice(line *schemas.Line) bool {
	switch {
	case line.Vat == nil || line.GrossAmount != nil:
		return false
	case line.NetAmount == nil:
		return true
	}
	return line.GrossUnitPrice != nil && line.VatAmount == nil && line.Quantity != nil
}

// restsOnPrice reports whether a line's amounts come from its price and discount alone, with no total to confirm them.
func (p *part) restsOnPrice(line int) bool {
	return p.given != nil && fromPrice(&p.given.Lines[line]) && !p.confirmed
}
