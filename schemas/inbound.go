package schemas

import (
	"time"

	"navstream/nav/invoice"
)

// Inbound is an invoice that a supplier has reported to NAV. If Annulled is
// set, it takes an earlier event back, and its amounts are negated.
type Inbound struct {
	InvoiceNumber       string         `avro:"invoiceNumber"`
	SupplierTaxID       string         `avro:"supplierTaxId"`
	SupplierGroupMember string         `avro:"supplierGroupMember"`
	SupplierName        string         `avro:"supplierName"`
	CustomerTaxID       string         `avro:"customerTaxId"`
	CustomerGroupMember string         `avro:"customerGroupMember"`
	Operation           string         `avro:"operation"`
	Time                time.Time      `avro:"time"`
	Annulled            bool           `avro:"annulled"`
	TransactionID       string         `avro:"transactionId"`
	Index               int32          `avro:"index"`
	BatchIndex          int32          `avro:"batchIndex"`
	Received            time.Time      `avro:"received"`
	IssueDate           invoice.Date   `avro:"issueDate"`
	Warnings            []string       `avro:"warnings"`
	InvoiceData         []byte         `avro:"invoiceData"` // nil if NAV does not show it
	Parts               []ReportedPart `avro:"parts"`
}

// Common returns a copy of what the event shares with the other results. It has no input record.
func (e *Inbound) Common() *Envelope {
	return &Envelope{InvoiceNumber: new(e.InvoiceNumber), SupplierTaxID: new(e.SupplierTaxID), Operation: new(e.Operation), Time: e.Time}
}

func (*Inbound) definition() *definition { return inbound() }
