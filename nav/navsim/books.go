package navsim

import (
	"slices"
	"sort"
	"time"

	"github.com/klauspost/compress/snappy"

	"navstream/nav"
	"navstream/nav/invoice"
)

// taxpayer is what NAV holds for one taxpayer. Each query has an index, so
// that its cost does not grow with the books.
type taxpayer struct {
	id           string
	requestIDs   requestIDs
	transactions []*transaction // by time of receipt
	byNumber     map[string][]*document
	corrections  map[string][]*part // by the original's number
	// A taxpayer is found under outbound as a supplier, and inbound as a customer.
	outbound, inbound calendar
	inboundByNumber   map[string][]*part
	inboundChains     map[string][]*part
}

func (s *Simulator) taxpayer(id string) *taxpayer {
	books := s.taxpayers[id]
	if books == nil {
		books = &taxpayer{
			id: id, byNumber: map[string][]*document{}, corrections: map[string][]*part{},
			inboundByNumber: map[string][]*part{}, inboundChains: map[string][]*part{},
		}
		s.taxpayers[id] = books
	}
	return books
}

// calendar indexes parts by when they were saved, and by their day of issue, alone and with their transaction.
type calendar struct {
	bySaving []*part
	byIssue  map[issueKey][]*part
}

// issueKey with no transaction is for all the parts of a day.
type issueKey struct {
	day           invoice.Date
	transactionID string
}

func (p *part) issueKeys() [2]issueKey {
	return [...]issueKey{{day: p.document.issued}, {p.document.issued, p.document.transaction.id}}
}

func (c *calendar) add(p *part) {
	place := len(c.bySaving)
	if place > 0 && c.bySaving[place-1].savedAt().After(p.savedAt()) {
		place = sort.Search(place, func(i int) bool { return c.bySaving[i].savedAt().After(p.savedAt()) })
	}
	c.bySaving = slices.Insert(c.bySaving, place, p)
	for _, key := range p.issueKeys() {
		addTo(&c.byIssue, key, p)
	}
}

func (c *calendar) remove(p *part) {
	c.bySaving = without(c.bySaving, p)
	for _, key := range p.issueKeys() {
		c.byIssue[key] = without(c.byIssue[key], p)
	}
}

func addTo[K comparable, V any](index *map[K][]V, key K, value V) {
	if *index == nil {
		*index = map[K][]V{}
	}
	(*index)[key] = append((*index)[key], value)
}

func without[T comparable](list []T, value T) []T {
	if i := slices.Index(list, value); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}

// transaction is one accepted manageInvoice or manageAnnulment request.
type transaction struct {
	id, login string
	// source is how it came to NAV, or "" for this API. version is that of the API, or "" for today's.
	source, version string
	// sender lists the transaction. books hold the reports that an annulment names.
	sender, books *taxpayer
	annulment     bool
	compressed    bool
	documents     []*document
	// packed is all the documents as they came. Packed together, invoices from
	// one program shrink to a fraction of their size.
	packed []byte
	// hidesOriginals keeps originalRequest out of every status.
	hidesOriginals bool
	// visible is false while the request waits to be stored.
	visible bool
	// The times at which it enters each state.
	received, processing, saved, done time.Time
	// notified says that its final results have been fetched.
	notified bool
	// An annulment has targets once it is judged, and a verification once it is done.
	targets      []*document
	verification string
	decided      time.Time
}

func (t *transaction) unpack() []byte {
	data, _ := snappy.Decode(nil, t.packed) // our own encoding
	return data
}

// document is one item of a transaction.
type document struct {
	transaction *transaction
	// books hold an invoice once it is judged. They are its supplier's, who is
	// not the sender if a successor reports in a predecessor's place.
	books      *taxpayer
	index      int
	start, end int // in the unpacked transaction
	operation  invoice.Operation
	// number is empty if the document could not be read.
	number         string
	issued         invoice.Date
	electronic     bool
	hash, hashType string
	parts          []part
	messages       []message
	aborted        bool
	// stored says that the document is in the books, annulled that it was.
	stored, annulled bool
	// annulling says that an annulment of it awaits a decision.
	annulling bool
}

// part is a document's only invoice, or one of a batch modification.
type part struct {
	document   *document
	batchIndex int
	reference  *invoice.Reference
	// chainBooks hold the chain: for a successor's correction, the predecessor's.
	chainBooks *taxpayer
	// predecessor is the taxpayer whose invoice a successor's correction names.
	predecessor string
	// inPlace says that a successor reports it in place of its supplier.
	inPlace  bool
	lastLine int
	created  []lineRange

	supplier, customer                            party
	category, paymentMethod, appearance, currency string
	delivery, payment                             invoice.Date
	// net and vat are nil for a simplified invoice.
	net, vat *invoice.Amount
}

type party struct{ id, memberID, name string }

// lineRange includes both ends.
type lineRange struct{ first, last int }

type message struct {
	invoice.Finding
	technical bool
	// batchIndex is the part that the message is about, or 0 for the whole document.
	batchIndex int
}

// status returns the document's state at now.
func (d *document) status(now time.Time) string {
	t := d.transaction
	switch {
	case !t.visible || now.Before(t.processing):
		return nav.StatusReceived
	case now.Before(t.saved), now.Before(t.done) && d.aborted:
		return nav.StatusProcessing
	case now.Before(t.done):
		return nav.StatusSaved
	case d.aborted:
		return nav.StatusAborted
	}
	return nav.StatusDone
}

// note adds a message, unless the document has that code for that part already.
func (d *document) note(m message) {
	if !slices.ContainsFunc(d.messages, func(earlier message) bool { return earlier.Code == m.Code && earlier.batchIndex == m.batchIndex }) {
		d.messages = append(d.messages, m)
	}
	d.aborted = d.aborted || m.Severity == "ERROR"
}

// refuse aborts the document for its content.
func (d *document) refuse(code, text string) {
	d.note(newMessage(invoice.Error, code, text, 0))
}

// refuse aborts the whole document, with a message about this part.
func (p *part) refuse(code, text string) {
	p.document.note(newMessage(invoice.Error, code, text, p.batchIndex))
}

func newMessage(severity invoice.Severity, code, text string, batchIndex int) message {
	finding := invoice.Finding{Severity: severity, Code: code, Message: text}
	return message{Finding: finding, technical: severity == invoice.Error && isTechnical(code), batchIndex: batchIndex}
}

// isTechnical knows the codes of specification 3.3.1.
func isTechnical(code string) bool {
	switch code {
	case "SCHEMA_VIOLATION", "DUPLICATE_IN_REQUEST", "COMPRESSION_TOLERANCE_EXCEEDED", "DECOMPRESSION_ERROR",
		"CREATE_WITH_BATCH_INVOICE_FOUND", "MULTIPLE_INDICES_WITH_BATCH_INVOICE_FOUND", "DUPLICATE_IN_INVOICE_REFERENCE",
		"BATCH_INDEX_NOT_SEQUENTIAL", "BATCH_INVOICE_CARDINALITY_ERROR", "DUPLICATE_INVOICE_LINE_CREATION":
		return true
	}
	return false
}

// store enters a document into the books.
func (s *Simulator) store(d *document) {
	books := d.books
	d.stored = true
	addTo(&books.byNumber, d.number, d)
	for i := range d.parts {
		p := &d.parts[i]
		books.outbound.add(p)
		if p.reference != nil {
			addTo(&p.chainBooks.corrections, p.reference.OriginalInvoiceNumber, p)
		}
		if p.customer.id != "" {
			customer := s.taxpayer(p.customer.id)
			customer.inbound.add(p)
			addTo(&customer.inboundByNumber, d.number, p)
			addTo(&customer.inboundChains, p.chainNumber(), p)
		}
	}
}

// void takes a document out of the books, and with an original its
// corrections. Those that a legal successor made stay.
func (s *Simulator) void(d *document) {
	if !d.stored {
		return
	}
	books := d.books
	d.stored, d.annulled = false, true
	books.byNumber[d.number] = without(books.byNumber[d.number], d)
	for i := range d.parts {
		p := &d.parts[i]
		chain := p.chainNumber()
		books.outbound.remove(p)
		if p.reference != nil {
			p.chainBooks.corrections[chain] = without(p.chainBooks.corrections[chain], p)
		}
		if p.customer.id != "" {
			customer := s.taxpayer(p.customer.id)
			customer.inbound.remove(p)
			customer.inboundByNumber[d.number] = without(customer.inboundByNumber[d.number], p)
			customer.inboundChains[chain] = without(customer.inboundChains[chain], p)
		}
	}
	if d.operation == invoice.Create {
		for _, correction := range slices.Clone(books.corrections[d.number]) {
			if correction.document.books == books {
				s.void(correction.document)
			}
		}
	}
}

func (p *part) chainNumber() string {
	if p.reference != nil {
		return p.reference.OriginalInvoiceNumber
	}
	return p.document.number
}

// originals returns the stored copies of the original invoice of that number.
func (t *taxpayer) originals(number string) []*part {
	var found []*part
	for _, d := range t.byNumber[number] {
		if d.operation == invoice.Create {
			found = append(found, &d.parts[0])
		}
	}
	return found
}
