// Package transform turns an invoice event into NAV's invoiceData, and back.
// It is pure: no clock, no network, no state, and it never changes its input.
package transform

import (
	"cmp"
	"strconv"
	"time"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// Rounding gives the decimal places, 0 to 2, of the amounts that are computed.
// Amounts that an event gives are never rounded.
type Rounding struct {
	Forint  int // usually 0
	Foreign int // usually 2; a currency that ISO 4217 gives fewer has those
}

// Placeholders says which values of a correction were made up because the event
// leaves them to the invoice's chain. They must be replaced before reporting.
type Placeholders struct {
	ModificationIndex bool // 1 stands in
	LineReferences    bool // the line numbers stand in
	DeliveryDate      bool // the issue date stands in
}

// Result is what an event becomes.
type Result struct {
	// Data is never nil, but is only partly filled if a finding is an error. It has
	// not been checked against the schema or NAV's rules, and shares memory with the event.
	Data *invoice.Data
	// Placeholders has an entry for each invoice in Data.
	Placeholders []Placeholders
	Findings     []invoice.Finding
}

// Codes of the findings that are ours, not NAV's.
const (
	codeTruncated     = "TEXT_TRUNCATED"
	codeReasonAssumed = "VAT_REASON_ASSUMED"
	codeRounded       = "VALUE_ROUNDED"
	codePostalCode    = "POSTAL_CODE_ASSUMED"
)

// ToData builds the invoiceData of a CREATE, MODIFY or STORNO event.
func ToData(event *schemas.InvoiceIssued, rounding Rounding) Result {
	c := converter{rounding: rounding, asGiven: event.AsGiven}
	data := &invoice.Data{
		InvoiceNumber:         c.identifier(event.InvoiceNumber, "", "invoiceNumber"),
		InvoiceIssueDate:      event.IssueDate,
		CompletenessIndicator: event.Electronic != nil && event.Electronic.CompletenessIndicator,
	}
	if event.IssueDate.IsZero() {
		c.fail(findingcode.MissingField, "issueDate", "is required: give the day of issue, as in 2026-12-14")
	}
	if event.Annulment != nil {
		c.fail(findingcode.ConflictingFields, "annulment", "goes only with the operation ANNUL: set operation, or leave it out")
	}
	placeholders := make([]Placeholders, max(1, len(event.Batch)))
	if len(event.Batch) == 0 {
		data.InvoiceMain.Invoice = new(invoice.Invoice)
		placeholders[0] = c.invoice(data.InvoiceMain.Invoice, &event.Supplier, &event.Invoice, event.IssueDate)
	} else {
		data.InvoiceMain.BatchInvoice = c.batch(event, placeholders)
	}
	return Result{Data: data, Placeholders: placeholders, Findings: c.findings}
}

// ToAnnulment builds the document of an ANNUL event. It is stamped now unless the
// event has a timestamp.
func ToAnnulment(event *schemas.InvoiceIssued, now time.Time) (*invoice.Annulment, []invoice.Finding) {
	c := converter{asGiven: event.AsGiven}
	// A number with a control character may be at NAV, so it must be possible to annul it.
	annulment := &invoice.Annulment{
		AnnulmentReference: c.trimmed(event.InvoiceNumber, "", "invoiceNumber"),
		AnnulmentTimestamp: now,
	}
	if given := event.Annulment; given == nil {
		c.fail(findingcode.MissingField, "annulment", "is required for the operation ANNUL: give its code, such as ERRATIC_DATA, and its reason")
	} else {
		annulment.AnnulmentCode = given.Code
		annulment.AnnulmentReason = c.text(given.Reason, 1024, "annulment.", "reason")
		annulment.AnnulmentTimestamp = valueOr(given.Timestamp, now)
	}
	annulment.AnnulmentTimestamp = annulment.AnnulmentTimestamp.UTC().Truncate(time.Millisecond)
	return annulment, c.findings
}

// converter carries one event's findings, and its place in the event, so that a
// field's full name is put together only when there is something to say about it.
type converter struct {
	rounding Rounding
	asGiven  bool
	part     int // position in the batch from 1, or 0
	line     int // position of the line from 1, or 0
	findings []invoice.Finding
}

func (c *converter) fail(code, field, message string) { c.report(invoice.Error, code, field, message) }
func (c *converter) warn(code, field, message string) { c.report(invoice.Warn, code, field, message) }

func (c *converter) report(severity invoice.Severity, code, field, message string) {
	if c.line > 0 {
		field = indexed("lines", c.line-1) + "." + field
	}
	if c.part > 0 {
		field = indexed("batch", c.part-1) + "." + field
	}
	c.findings = append(c.findings, invoice.Finding{
		Severity: severity, Code: code, Message: field + " " + message, Field: field, Line: c.line,
	})
}

func (c *converter) batch(event *schemas.InvoiceIssued, placeholders []Placeholders) []invoice.BatchInvoice {
	if event.Original != nil || len(event.Lines) > 0 || event.Totals != nil {
		c.fail(findingcode.ConflictingFields, "batch", "has the original, lines and totals in each of its parts, so the event itself must have none")
	}
	parts := make([]invoice.BatchInvoice, len(event.Batch))
	for i := range event.Batch {
		c.part = i + 1
		part := &event.Batch[i]
		body := inherit(part.Invoice, &event.Invoice)
		parts[i].BatchIndex = int(valueOr(part.BatchIndex, int32(c.part)))
		placeholders[i] = c.invoice(&parts[i].Invoice, cmp.Or(part.Supplier, &event.Supplier), &body, event.IssueDate)
	}
	return parts
}

// inherit fills the head fields that a part of a batch leaves out.
func inherit(part schemas.Invoice, event *schemas.Invoice) schemas.Invoice {
	part.Customer = cmp.Or(part.Customer, event.Customer)
	part.Category = cmp.Or(part.Category, event.Category)
	part.Appearance = cmp.Or(part.Appearance, event.Appearance)
	part.DeliveryDate = cmp.Or(part.DeliveryDate, event.DeliveryDate)
	if part.Currency == "" || part.Currency == event.Currency {
		part.Currency = event.Currency
		part.ExchangeRate = cmp.Or(part.ExchangeRate, event.ExchangeRate)
	}
	part.PaymentMethod = cmp.Or(part.PaymentMethod, event.PaymentMethod)
	part.PaymentDate = cmp.Or(part.PaymentDate, event.PaymentDate)
	part.Details = cmp.Or(part.Details, event.Details)
	return part
}

func indexed(name string, index int) string { return name + "[" + strconv.Itoa(index) + "]" }

func valueOr[T any](given *T, fallback T) T {
	if given != nil {
		return *given
	}
	return fallback
}

// convertAll maps a list, keeping nil for an empty one.
func convertAll[From, To any](list []From, convert func(From) To) []To {
	if len(list) == 0 {
		return nil
	}
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}
