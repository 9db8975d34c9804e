package document

import (
	"cmp"
	"context"
	"strconv"
	"strings"

	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
	"navstream/transform"
)

func (b *Builder) fromEvent(ctx context.Context, d *Document, value []byte) error {
	event, findings, err := b.decoder.Invoice(ctx, value)
	if d.Findings = findings; err != nil || event == nil {
		return err
	}
	d.Number, d.EventID = strings.TrimSpace(event.InvoiceNumber), event.EventID
	d.Supplier = transform.TaxpayerID(event.Supplier.TaxNumber)
	switch d.Operation = event.Operation; d.Operation {
	case invoice.Create, invoice.Modify, invoice.Storno, invoice.Annul:
	default:
		if d.Operation = ""; !d.Rejected() {
			d.fail(codeInvalid, "operation", "operation is none of CREATE, MODIFY, STORNO and ANNUL")
		}
	}
	if least := leastXMLBytes(ctx, event); least > nav.MaxInvoiceBytes {
		d.refuseSize("at least " + strconv.Itoa(least))
	}
	// What the decoder could not read is absent from the event, and would only be reported again as missing.
	if d.Rejected() {
		return nil
	}
	if d.Operation == invoice.Annul {
		b.annulmentFromEvent(d, event)
	} else {
		b.invoiceFromEvent(d, event)
	}
	if len(d.Findings) > 0 {
		nameFields(d, event)
	}
	return nil
}

func (b *Builder) invoiceFromEvent(d *Document, event *schemas.InvoiceIssued) {
	result := transform.ToData(event, b.rounding)
	d.Findings = append(d.Findings, result.Findings...)
	d.describe(result.Data, result.Placeholders)
	d.setReporter(event.ReportedBy, "reportedBy", result.Data)
	if electronic := event.Electronic; electronic != nil {
		d.setHash(electronic.Hash, electronic.HashType, "electronic.hash")
	}
	b.finishInvoice(d, result.Data, nil)
}

func (b *Builder) annulmentFromEvent(d *Document, event *schemas.InvoiceIssued) {
	annulment, findings := transform.ToAnnulment(event, b.now())
	d.Findings = append(d.Findings, findings...)
	if d.Supplier == "" {
		d.fail(codeInvalid, "supplier.taxNumber", "supplier.taxNumber is not a Hungarian tax number")
	}
	d.setReporter(event.ReportedBy, "reportedBy", nil)
	if original := event.Original; original != nil {
		d.Originals = []Reference{{Number: cmp.Or(strings.TrimSpace(original.InvoiceNumber), d.Number)}}
	}
	d.finishAnnulment(annulment, event.Annulment != nil && event.Annulment.Timestamp != nil, nil)
}

// nameFields adds the event's field to each finding about the XML.
func nameFields(d *Document, event *schemas.InvoiceIssued) {
	for i := range d.Findings {
		if f := &d.Findings[i]; f.Field == "" && f.Tag != "" {
			f.Field = transform.Field(event, f.Tag)
		}
	}
	d.Findings = dropEchoes(d.Findings)
}
