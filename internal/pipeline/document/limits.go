package document

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"navstream/internal/text/findingcode"
	"navstream/nav"
	"navstream/schemas"
)

// MaxRecordBytes is the size past which a record is refused unread. It leaves room for
// NAV's largest invoice as indented UTF-16.
const MaxRecordBytes = 64 << 20

// maxEventIDBytes bounds the id that every result event and journal entry repeats.
const maxEventIDBytes = 1024

// The fewest bytes of XML that these parts of an invoice take.
const (
	leastLineBytes    = 90
	leastAmountsBytes = 200
	leastPartBytes    = 700
)

func (d *Document) refuseSize(bytes string) {
	d.XML = nil
	d.fail(codeTooLarge, "", "the invoice has "+bytes+" bytes of XML, and NAV takes "+strconv.Itoa(nav.MaxInvoiceBytes)+
		" (15 MB): merge the lines of each product, and set mergedItemIndicator")
}

// leastXMLBytes is a cheap lower estimate, so that an event that cannot fit is refused
// before its XML is built.
func leastXMLBytes(ctx context.Context, event *schemas.InvoiceIssued) int {
	least := leastLinesBytes(event.Lines)
	if len(event.Batch) == 0 {
		return least
	}
	// Each part of a batch repeats what it inherits. JSON is the shorter form of that.
	size := func(inherited schemas.InvoiceIssued) int {
		encoded, _ := schemas.NewEncoder(schemas.JSON, nil).Invoice(ctx, "", &inherited)
		return len(encoded) / 2
	}
	supplier := size(schemas.InvoiceIssued{Supplier: event.Supplier})
	customer := size(schemas.InvoiceIssued{Invoice: schemas.Invoice{Customer: event.Customer}})
	details := size(schemas.InvoiceIssued{Invoice: schemas.Invoice{Details: event.Details}})
	for i := range event.Batch {
		part, inherited := &event.Batch[i], len(event.Currency)
		if part.Supplier == nil {
			inherited += supplier
		}
		if part.Customer == nil {
			inherited += customer
		}
		if part.Details == nil {
			inherited += details
		}
		least += max(leastPartBytes, inherited) + leastLinesBytes(part.Lines)
	}
	return least
}

func leastLinesBytes(lines []schemas.Line) int {
	least := 0
	for i := range lines {
		least += leastLineBytes + min(len(lines[i].Description), 512)
		if lines[i].Vat != nil {
			least += leastAmountsBytes
		}
	}
	return least
}

// clipNames keeps the result events of an absurd record small. A number that is this
// long has already got the document rejected.
func (d *Document) clipNames() {
	if len(d.EventID) > maxEventIDBytes {
		d.fail(findingcode.LimitExceeded, "eventId", "eventId is longer than "+strconv.Itoa(maxEventIDBytes)+" bytes")
	}
	for _, name := range []*string{&d.Number, &d.EventID} {
		if len(*name) > maxEventIDBytes {
			*name = strings.ToValidUTF8((*name)[:maxEventIDBytes], "")
		}
	}
}

func tooLargeToRead(size int) string {
	return fmt.Sprintf("the record has %d bytes, and the limit is %d", size, MaxRecordBytes)
}
