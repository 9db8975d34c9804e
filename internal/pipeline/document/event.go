package document

import (
	"cmp"
	"context"
	"strconv"
	"strings"

	"navstream/internal/text/findingcode"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
	"navstream/transform"
)

func (b *Builder) fromEvent(ctx context.Context, d *Document, value []byte) error {
	doubts := doubts{ignored: b.ignored}
	event, findings, err := b.decoder.InvoiceWithDoubts(ctx, value, doubts.note)
	d.Findings = b.ignored.dropWarnings(findings)
	if err != nil || event == nil {
		return err
	}
	d.Number, d.EventID = strings.TrimSpace(event.InvoiceNumber), event.EventID
	d.Supplier = transform.TaxpayerID(event.Supplier.TaxNumber)
	d.outline(event)
	switch d.Operation = event.Operation; d.Operation {
	case invoice.Create, invoice.Modify, invoice.Storno, invoice.Annul:
	default:
		d.Operation = ""
		if !d.Rejected() {
			d.fail(findingcode.InvalidValue, "operation", "operation is none of CREATE, MODIFY, STORNO and ANNUL")
		}
	}
	if least := leastXMLBytes(ctx, event); least > nav.MaxInvoiceBytes {
		d.refuseSize("at least " + strconv.Itoa(least))
	}
	// What the decoder could not read is absent from the event, and would only be reported again as missing.
	switch {
	case d.Rejected():
	case d.Operation == invoice.Annul:
		b.annulmentFromEvent(d, event)
	default:
		b.invoiceFromEvent(d, event, &doubts, false)
	}
	if len(d.Findings) > 0 {
		b.levels.apply(d)
		explain(d, event)
	}
	return nil
}

func (b *Builder) invoiceFromEvent(d *Document, event *schemas.InvoiceIssued, doubts *doubts, isUBL bool) {
	d.readNAVNames(event, doubts)
	rounding := b.roundingFor(event)
	result := transform.ToData(event, rounding)
	parts := partsOf(result.Data, event, d.Operation, rounding)
	parts[0].hasOwnTotals = isUBL
	// A misnamed field comes first, as it is the cause of what is then missing.
	d.weighDoubts(doubts, parts)
	d.Findings = append(d.Findings, result.Findings...)
	d.describe(result.Data, result.Placeholders)
	d.setReporter(event.ReportedBy, "reportedBy", result.Data)
	if electronic := event.Electronic; electronic != nil {
		d.setHash(electronic.Hash, electronic.HashType, "electronic.hash")
	}
	b.finishInvoice(d, result.Data, parts, nil)
}

func (b *Builder) annulmentFromEvent(d *Document, event *schemas.InvoiceIssued) {
	annulment, findings := transform.ToAnnulment(event, b.now())
	d.Findings = append(d.Findings, findings...)
	if d.Supplier == "" {
		d.fail(findingcode.InvalidValue, "supplier.taxNumber", "supplier.taxNumber is not a Hungarian tax number: write it like 12345676-2-42")
	}
	d.setReporter(event.ReportedBy, "reportedBy", nil)
	if original := event.Original; original != nil {
		d.Originals = []Reference{{Number: cmp.Or(strings.TrimSpace(original.InvoiceNumber), d.Number)}}
	}
	d.finishAnnulment(annulment, event.Annulment != nil && event.Annulment.Timestamp != nil, nil)
}
