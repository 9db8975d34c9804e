// Package document turns an input record, whatever its form, into the checked
// XML that goes to NAV and the few facts that the streaming side needs about it.
package document

import (
	"slices"

	"navstream/internal/pipeline/ubl"
	"navstream/nav/invoice"
)

// Missing is a set of the parts that a correction leaves to its chain.
type Missing uint8

// The parts that can be missing. The chain fills in the first three. The others have their
// defaults in the XML, as the amounts follow from them, and the chain can only contradict those.
const (
	MissingIndex Missing = 1 << iota
	MissingLine
	MissingDeliveryDate
	MissingCurrency
	MissingCategory
	MissingBuyerStatus

	// Placeholders are the parts that Complete fills in.
	Placeholders = MissingIndex | MissingLine | MissingDeliveryDate
)

// Reference is a document's link to one invoice that it corrects.
type Reference struct {
	Number        string
	WithoutMaster bool
	Missing       Missing
	// Index is the modification index and LastLine the highest line reference,
	// as given. Each is 0 when missing.
	Index, LastLine int
	Lines           int
	// Terms are those of the correction. They are empty if they are not known.
	Terms Terms
}

// Document is an invoice, a correction or an annulment, ready to report unless
// it is Rejected. A rejected one has whatever could be read.
type Document struct {
	// Supplier is the 8-digit id of the taxpayer who reports the document. That is
	// the legal successor, where the input names one.
	Supplier string
	// OnBehalfOf is the legal predecessor in whose place Supplier reports or annuls, or "".
	// NAV holds the document as the predecessor's.
	OnBehalfOf string
	// OriginalsOf is the legal predecessor whose invoices a correction is marked to correct, or "".
	OriginalsOf string
	// Number is the document's own, or for an annulment the annulled document's.
	Number, EventID string
	Operation       invoice.Operation
	// IssueDay counts days since 1970-01-01. It is 0 for an annulment.
	IssueDay int32
	// Delivered has the delivery dates, as far as they could be read. It is not stored: the XML has them.
	Delivered []invoice.Date
	// Originals has one entry for each invoice corrected. For an annulment it has
	// the chain's original, if the event names it.
	Originals []Reference
	// XML is invoiceData or InvoiceAnnulment, with placeholders where something is
	// Missing. It never contains a private person's name or address.
	XML []byte
	// Content is equal for documents that say the same, however they were written.
	Content [16]byte
	// Gist is the part of Content that NAV's copy shows too. It leaves out the operation, the issuer's hash,
	// and what a correction can leave to its chain.
	Gist [8]byte
	// Digest identifies the exact bytes of XML.
	Digest [16]byte
	// Electronic says that the XML is the legal invoice, so the reporter hashes it.
	Electronic bool
	// Hash and HashType are the issuer's own hash of an invoice file.
	Hash, HashType string
	// TimestampGiven is true of an annulment whose input gave its timestamp.
	TimestampGiven bool
	// Skipped says that the record is no invoice and no fault. The document has nothing but a finding.
	Skipped bool
	// Findings lists errors first, and ends with a count of any left out.
	Findings []invoice.Finding
}

// Rejected reports whether the document must not be sent.
func (d *Document) Rejected() bool { return hasError(d.Findings) }

// Incomplete reports whether the XML has placeholders that Complete must fill.
func (d *Document) Incomplete() bool {
	return slices.ContainsFunc(d.Originals, func(r Reference) bool { return r.Missing&Placeholders != 0 })
}

// The Kafka headers that say what ready XML cannot.
const (
	HeaderOperation = "nav-operation"
	HeaderEventID   = "nav-event-id"
	HeaderHash      = "nav-invoice-hash"
	HeaderHashType  = "nav-invoice-hash-type"
	HeaderTaxpayer  = "nav-taxpayer"
)

// Headers has the values of those headers. An event has fields for them, and
// ignores them.
type Headers struct {
	Operation, EventID, Hash, HashType string
	// Taxpayer is the tax number of who reports. An annulment's XML names nobody
	// and needs it; an invoice's needs it only when a legal successor reports.
	Taxpayer string
	// UBL has the headers that only a UBL document needs.
	UBL ubl.Headers
}

// Set keeps the value if name is one of the headers.
func (h *Headers) Set(name string, value []byte) {
	switch name {
	case HeaderOperation:
		h.Operation = string(value)
	case HeaderEventID:
		h.EventID = string(value)
	case HeaderHash:
		h.Hash = string(value)
	case HeaderHashType:
		h.HashType = string(value)
	case HeaderTaxpayer:
		h.Taxpayer = string(value)
	default:
		h.UBL.Set(name, value)
	}
}

// All yields the name and value of each header for ready XML that is set.
func (h Headers) All(yield func(name, value string) bool) {
	for _, header := range [][2]string{
		{HeaderOperation, h.Operation}, {HeaderEventID, h.EventID}, {HeaderHash, h.Hash},
		{HeaderHashType, h.HashType}, {HeaderTaxpayer, h.Taxpayer},
	} {
		if header[1] != "" && !yield(header[0], header[1]) {
			return
		}
	}
}

func hasError(findings []invoice.Finding) bool {
	return slices.ContainsFunc(findings, func(f invoice.Finding) bool { return f.Severity == invoice.Error })
}
