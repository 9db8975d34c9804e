package schemas

import "navstream/nav/invoice"

// Reported has the figures of a document that NAV accepted. If Annulled is
// set, it takes an earlier event back, and its amounts are negated.
type Reported struct {
	Envelope
	Annulled      bool           `avro:"annulled"`
	TransactionID string         `avro:"transactionId"`
	OnBehalfOf    string         `avro:"onBehalfOf"`
	IssueDate     invoice.Date   `avro:"issueDate"`
	Warnings      []string       `avro:"warnings"`
	Parts         []ReportedPart `avro:"parts"` // empty if the figures could not be had
	// GroupMember is the tax id of the VAT group's member that issued the document, or "". The schema is
	// released and cannot take it, so it travels in the record's header navstream-group-member.
	GroupMember string `avro:"-"`
}

// ReportedPart is an invoice, or what a correction changes of one invoice.
type ReportedPart struct {
	OriginalInvoiceNumber string           `avro:"originalInvoiceNumber"`
	DeliveryDate          invoice.Date     `avro:"deliveryDate"`
	Category              string           `avro:"category"`
	Currency              string           `avro:"currency"`
	ExchangeRate          *invoice.Decimal `avro:"exchangeRate"`
	CustomerVatStatus     string           `avro:"customerVatStatus"`
	CustomerTaxNumber     string           `avro:"customerTaxNumber"`
	Total                 ReportedAmounts  `avro:"total"`
	Rows                  []ReportedRow    `avro:"rows"`
}

// ReportedRow totals the lines of one VAT marking.
type ReportedRow struct {
	Marking string           `avro:"marking"`
	Rate    *invoice.Decimal `avro:"rate"`
	Code    string           `avro:"code"`
	Amounts ReportedAmounts  `avro:"amounts"`
}

// ReportedAmounts is money in the invoice's currency and in forints. A
// simplified invoice has only the gross amounts.
type ReportedAmounts struct {
	Net      *invoice.Decimal `avro:"net"`
	Vat      *invoice.Decimal `avro:"vat"`
	Gross    *invoice.Decimal `avro:"gross"`
	NetHUF   *invoice.Decimal `avro:"netHUF"`
	VatHUF   *invoice.Decimal `avro:"vatHUF"`
	GrossHUF *invoice.Decimal `avro:"grossHUF"`
}

func (*Reported) definition() *definition { return reported() }
