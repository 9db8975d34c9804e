// Package journal defines what the connector stores in Kafka: the records of
// the queue, and the state that the reporter keeps in the journal.
package journal

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
	"navstream/internal/pipeline/document"
	"navstream/nav"
	"navstream/nav/invoice"
)

// Hash is a document.Digest.
type Hash = [16]byte

// Source is the input record that an invoice came from.
type Source struct {
	Topic     string
	Partition int
	Offset    int64
	Time      time.Time
	Replayed  bool
	// Corrected says that an operator changed the record's value or headers. Time is that of the change, unless it is Patched.
	Corrected, Patched bool
	// Redrive says that the record comes from an open dead letter.
	Redrive Redrive
	Arrival Arrival
	Headers []kafka.Header // those that result events pass on
}

// Arrival says whether the journal has watched over a record since it was produced. The numbers are stored.
type Arrival uint8

// The arrivals.
const (
	Watched Arrival = 0
	// Backlog was in the input before the first start, so someone else may have reported it.
	Backlog Arrival = 1
	// Reread was taken from the input again, because the queue was lost.
	Reread Arrival = 2
	// Recovered was in the queue, and a recovery has taken it up.
	Recovered Arrival = 3
)

// InRecovery tells whether the record has come through a recovery.
func (s Source) InRecovery() bool { return s.Arrival == Reread || s.Arrival == Recovered }

// Repeated tells whether events about the record may have been published before.
func (s Source) Repeated() bool { return s.Replayed || s.InRecovery() }

// NoOffset stands for a record that is not known, in the input or in the queue.
const NoOffset = -1

// Redrive is how much an operator has said by redriving a dead letter. The numbers are stored.
type Redrive uint8

// The kinds of redrive.
const (
	NotRedriven Redrive = 0
	// Retried says that a document is to be reported now, whenever it was produced.
	Retried Redrive = 1
	// Confirmed is for a letter that asked whether the record is meant. The redrive answers yes.
	Confirmed Redrive = 2
)

// Invoice is all that intake learned about a record but its XML, which is
// large and so is kept beside it: Document.XML is nil.
type Invoice struct {
	document.Document
	Source Source
	Queued time.Time
	// Input is the Checksum of the input record, or 0 if that is not known.
	Input uint32
	// Forwarded marks an annulment that another partition's reporter sent here, to its chain.
	Forwarded bool
	// Amendment is nil unless `connector amend` wrote the record.
	Amendment *Amendment
	// Loss is nil unless an audit wrote it.
	Loss *Loss
}

// IsAnnulment tells whether the record asks for a technical annulment.
func (i *Invoice) IsAnnulment() bool { return i.Operation == invoice.Annul }

// IsCorrection tells whether the document modifies or cancels another.
func (i *Invoice) IsCorrection() bool {
	return i.Operation == invoice.Modify || i.Operation == invoice.Storno
}

// With returns the whole document.
func (i *Invoice) With(xml []byte) *document.Document {
	whole := i.Document
	whole.XML = xml
	return &whole
}

// Since returns the time from which delays are counted: that of the event, or of its replay.
func (i *Invoice) Since() time.Time {
	if i.Source.Repeated() || i.Loss != nil || i.Source.Time.Unix() <= 0 || i.Source.Time.After(i.Queued) {
		return i.Queued
	}
	return i.Source.Time
}

// Chain returns the number of the original invoice that this document is or refers to.
func (i *Invoice) Chain() string {
	if len(i.Originals) > 0 {
		return i.Originals[0].Number
	}
	return i.Number
}

// QueueKey makes an invoice, its duplicates and its corrections meet in one partition.
func (i *Invoice) QueueKey() []byte { return []byte(QueueKey(i.Supplier, i.Chain())) }

// QueueKey returns the key of a chain's records.
func QueueKey(supplier, original string) string { return supplier + "/" + original }

// Queued is a record of the queue: an Invoice with its XML, or else a Note.
type Queued struct {
	Invoice *Invoice
	XML     []byte
	Note    *Note
	// Offset, where it was read, and Size, that of the XML, are not stored.
	Offset int64
	Size   int
}

// IsInput tells whether the record is one to report or annul, and not something that the connector tells itself.
func (q Queued) IsInput() bool { return q.Invoice != nil && q.Invoice.Loss == nil }

// gzipAbove keeps large invoices within a topic's limit whatever the producer's compression.
const gzipAbove = 256 << 10

// The second byte of a queue record says what it is.
const (
	invoiceRecord = 'i'
	noteRecord    = 'n'
)

// Write returns the record as it is stored.
func (q Queued) Write() Write {
	if q.Note != nil {
		w := newWriter(64)
		w.buf = append(w.buf, noteRecord)
		w.note(q.Note)
		return Write{Key: []byte(q.Note.To), Value: w.buf}
	}
	body, packed := q.XML, len(q.XML) > gzipAbove
	if packed {
		body = nav.Compress(body)
	}
	return Write{Key: q.Invoice.QueueKey(), Value: queueValue(q.Invoice, packed, body)}
}

func queueValue(i *Invoice, packed bool, body []byte) []byte {
	w := newWriter(len(body) + 256)
	w.buf = append(w.buf, invoiceRecord)
	w.invoice(i)
	w.bool(packed)
	w.bytes(body)
	return w.buf
}

// DecodeQueued reads a record of the queue. The XML may share memory with it.
func DecodeQueued(record consumer.Record) (Queued, error) { return decodeQueued(record, true) }

// SkimQueued is DecodeQueued, but leaves the XML of a large invoice out. That unpacks to a hundred times its record's size.
func SkimQueued(record consumer.Record) (Queued, error) { return decodeQueued(record, false) }

func decodeQueued(record consumer.Record, unpack bool) (Queued, error) {
	const what = "the queue record"
	r, err := newReader(what, upgraded(record.Value, record.Headers, (*older).queueValue))
	if err != nil {
		return Queued{}, err
	}
	q := Queued{Offset: record.Offset}
	switch string(r.take(1)) {
	case string(noteRecord):
		q.Note = r.note(record.Key)
	case string(invoiceRecord):
		q.Invoice = r.invoice()
		packed := r.bool()
		q.XML = r.bytes()
		q.Size = len(q.XML)
		if packed {
			if q.XML, q.Size, err = gunzip(q.XML, unpack); err != nil {
				r.fail()
			}
		}
	default:
		r.fail()
	}
	return q, r.end(what)
}

// EachInvoice returns a visitor of queue records that skims them, and passes over the notes and the audits' records.
func EachInvoice(visit func(Queued) error) func(consumer.Record) error {
	return func(r consumer.Record) error {
		q, err := SkimQueued(r)
		switch {
		case err != nil:
			return fmt.Errorf("%s/%d at offset %d: %w", r.Topic, r.Partition, r.Offset, err)
		case !q.IsInput():
			return nil
		}
		return visit(q)
	}
}

// gunzip takes the size from gzip's trailer, so that it is known without unpacking.
func gunzip(packed []byte, unpack bool) (xml []byte, size int, err error) {
	unpacker, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, 0, err
	}
	size = int(binary.LittleEndian.Uint32(packed[len(packed)-4:]))
	switch {
	case size >= 2*nav.MaxInvoiceBytes:
		return nil, 0, io.ErrShortBuffer
	case !unpack:
		return nil, size, nil
	}
	// Reading to the end has the checksum verified.
	unpacked := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err = unpacked.ReadFrom(io.LimitReader(unpacker, int64(size)+1))
	if err == nil && unpacked.Len() != size {
		err = io.ErrUnexpectedEOF
	}
	return unpacked.Bytes(), size, err
}
