package schemas

import (
	"time"

	"navstream/nav/invoice"
)

// InvoiceIssued is an invoice, a correction or a technical annulment to report to NAV.
//
// invoice_issued.avsc defines the event and documents each field. In the Go types an
// optional field is absent when it is nil, an empty string or the zero date, and an
// enum is a string that holds the symbol.
type InvoiceIssued struct {
	InvoiceNumber string            `avro:"invoiceNumber"`
	EventID       string            `avro:"eventId"`
	Operation     invoice.Operation `avro:"operation"`
	IssueDate     invoice.Date      `avro:"issueDate"`
	Supplier      Supplier          `avro:"supplier"`
	Invoice
	Electronic *Electronic    `avro:"electronic"`
	Batch      []BatchInvoice `avro:"batch"`
	Annulment  *Annulment     `avro:"annulment"`
	ReportedBy string         `avro:"reportedBy"`
	AsGiven    bool           `avro:"asGiven"`
}

// Invoice is what an event and each part of a batch modification have in common.
type Invoice struct {
	Original      *Original        `avro:"original"`
	Customer      *Customer        `avro:"customer"`
	Category      string           `avro:"category"`
	Appearance    string           `avro:"appearance"`
	DeliveryDate  invoice.Date     `avro:"deliveryDate"`
	Currency      string           `avro:"currency"`
	ExchangeRate  *invoice.Decimal `avro:"exchangeRate"`
	PaymentMethod string           `avro:"paymentMethod"`
	PaymentDate   invoice.Date     `avro:"paymentDate"`
	Lines         []Line           `avro:"lines"`
	Totals        *Totals          `avro:"totals"`
	Details       *InvoiceDetails  `avro:"details"`
}

// BatchInvoice is the part of a batch modification that corrects one invoice.
type BatchInvoice struct {
	BatchIndex *int32    `avro:"batchIndex"`
	Supplier   *Supplier `avro:"supplier"`
	Invoice
}

// Original names the invoice that a document corrects.
type Original struct {
	InvoiceNumber       string `avro:"invoiceNumber"`
	ModificationIndex   *int32 `avro:"modificationIndex"`
	FirstLineReference  *int64 `avro:"firstLineReference"`
	ModifyWithoutMaster bool   `avro:"modifyWithoutMaster"`
}

// Electronic describes an electronic invoice.
type Electronic struct {
	CompletenessIndicator bool   `avro:"completenessIndicator"`
	Hash                  string `avro:"hash"`
	HashType              string `avro:"hashType"`
}

// Annulment says why a report is withdrawn.
type Annulment struct {
	Code      string     `avro:"code"`
	Reason    string     `avro:"reason"`
	Timestamp *time.Time `avro:"timestamp"`
}

// Totals holds totals that the issuer has worked out.
type Totals struct {
	Net        *invoice.Decimal `avro:"net"`
	Vat        *invoice.Decimal `avro:"vat"`
	Gross      *invoice.Decimal `avro:"gross"`
	NetHUF     *invoice.Decimal `avro:"netHUF"`
	VatHUF     *invoice.Decimal `avro:"vatHUF"`
	GrossHUF   *invoice.Decimal `avro:"grossHUF"`
	ByRate     []RateTotal      `avro:"byRate"`
	Simplified *bool            `avro:"simplified"`
}

// RateTotal is the total of the lines that share a VAT marking. Amounts left out are sums of
// those lines.
type RateTotal struct {
	Vat            Vat              `avro:"vat"`
	NetAmount      *invoice.Decimal `avro:"netAmount"`
	VatAmount      *invoice.Decimal `avro:"vatAmount"`
	GrossAmount    *invoice.Decimal `avro:"grossAmount"`
	NetAmountHUF   *invoice.Decimal `avro:"netAmountHUF"`
	VatAmountHUF   *invoice.Decimal `avro:"vatAmountHUF"`
	GrossAmountHUF *invoice.Decimal `avro:"grossAmountHUF"`
}
