package schemas

import "time"

// Result is an event that the connector publishes: a *Submitted, *Status,
// *Validation, *Archived, *Reported or *Inbound. The .avsc files document every field.
type Result interface {
	// Common returns the fields that all results have.
	Common() *Envelope
	definition() *definition
}

// Source is the position of an input record.
type Source struct {
	Topic     string `avro:"topic"`
	Partition int32  `avro:"partition"`
	Offset    int64  `avro:"offset"`
}

// Envelope says which input record a result is about. The invoice's own
// fields are nil when that record could not be decoded.
type Envelope struct {
	InvoiceNumber *string   `avro:"invoiceNumber"`
	SupplierTaxID *string   `avro:"supplierTaxId"`
	Operation     *string   `avro:"operation"`
	EventID       *string   `avro:"eventId"`
	Time          time.Time `avro:"time"` // kept to the millisecond
	Source        Source    `avro:"source"`
	Replayed      bool      `avro:"replayed"`
}

// Common returns e.
func (e *Envelope) Common() *Envelope { return e }

// Submitted says that NAV has taken a document for processing.
type Submitted struct {
	Envelope
	TransactionID string `avro:"transactionId"`
	Index         int32  `avro:"index"`
	Adopted       bool   `avro:"adopted"`
}

// Status says that a document's state has changed. The set of statuses is
// open: Final tells whether more will follow.
type Status struct {
	Envelope
	Status        string  `avro:"status"`
	Final         bool    `avro:"final"`
	TransactionID *string `avro:"transactionId"`
}

// Validation holds all that the connector and NAV found about a document.
type Validation struct {
	Envelope
	Status        string    `avro:"status"`
	TransactionID *string   `avro:"transactionId"`
	Messages      []Message `avro:"messages"`
}

// Message is one finding of a Validation.
type Message struct {
	Origin   string  `avro:"origin"`
	Severity string  `avro:"severity"`
	Code     string  `avro:"code"`
	Message  string  `avro:"message"`
	Field    *string `avro:"field"`
	Tag      *string `avro:"tag"`
	Line     *int64  `avro:"line"`
}

// Archived is a document exactly as NAV received it.
type Archived struct {
	Envelope
	TransactionID string  `avro:"transactionId"`
	InvoiceData   []byte  `avro:"invoiceData"` // before base64
	Compressed    bool    `avro:"compressed"`
	Hash          *string `avro:"hash"`
	HashType      *string `avro:"hashType"`
}

func (*Submitted) definition() *definition  { return submitted() }
func (*Status) definition() *definition     { return status() }
func (*Validation) definition() *definition { return validation() }
func (*Archived) definition() *definition   { return archived() }
