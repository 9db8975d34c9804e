// Package standing says where an invoice stands, from all that is known of its number. It is pure,
// and every command and page shows its answer.
package standing

import (
	"cmp"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// Kind is where a fact comes from. The kinds are in the order in which the facts of one instant happened.
type Kind int

// The kinds. The index stores those up to LedgerHistory. The others are true only now, and are added to each reading.
const (
	Queued Kind = iota
	Submitted
	Figures
	Status
	Findings
	Archived
	DeadLetter
	LedgerReport
	LedgerHistory

	// InInput is a record that intake has not read, and InProgress one that is queued and has not ended.
	InInput
	InProgress
	// Ordered is an operator's order.
	Ordered
)

// Fact is what one record of a topic says of an invoice. It has no XML and no free text, as those can hold a
// private person's data: At says where the whole record is. A field that the record lacks is zero.
type Fact struct {
	Kind Kind
	At   operator.Place
	// Time is when it happened, and Produced the input record's timestamp. Both are in milliseconds.
	Time, Produced int64
	// Sent is when the request of Figures went to NAV, in milliseconds.
	Sent int64
	// Predecessor is the taxpayer in whose place Taxpayer reports.
	Taxpayer, Predecessor, Number string
	Operation                     invoice.Operation
	EventID                       string
	Source                        operator.Place

	Replayed, Recovered, Corrected, Final, Adopted bool
	// MayBeAnnulment marks a dead letter that does not name its operation, and could be of one.
	MayBeAnnulment bool

	Status, Code, TransactionID string
	// Index is the document's in its request, and Size that of the record's value or XML.
	Index, Size int
	// Content is equal for documents that say the same.
	Content journal.Hash
	// RecordKey and ValueHash are the hashes of a dead letter's key and value.
	RecordKey, ValueHash int64

	Issued    invoice.Date
	Delivered []invoice.Date
	Originals []string

	// Event is set for Figures, Ledger for the ledger's kinds, Unfinished for InProgress and Order for Ordered.
	Event      *schemas.Reported
	Ledger     *journal.Remembered
	Unfinished *operator.Unfinished
	Order      *operator.Order
	// UnknownTaxpayer says that the configuration lacks Taxpayer, which may therefore be mistyped.
	UnknownTaxpayer bool
}

// Key identifies the facts of one number. A record that names no number has facts of its own.
func (f *Fact) Key() journal.Hash {
	if f.Number == "" {
		return journal.NumberKey("", "\x00"+f.Source.String())
	}
	return journal.NumberKey(f.Taxpayer, f.Number)
}

// sameNumber tells whether two facts have one Key.
func (f *Fact) sameNumber(other *Fact) bool {
	if f.Number == "" {
		return other.Number == "" && f.Source == other.Source
	}
	return f.Number == other.Number && f.Taxpayer == other.Taxpayer
}

// When returns Time.
func (f *Fact) When() time.Time { return time.UnixMilli(f.Time).UTC() }

// IsAnnulment tells whether the fact is about a technical annulment.
func (f *Fact) IsAnnulment() bool { return f.Operation == invoice.Annul }

// IsAmending tells whether the fact is about the annulment of an amendment, which has no input record.
func (f *Fact) IsAmending() bool {
	return f.IsAnnulment() && f.Source.Partition == journal.AmendmentPartition
}

// IsLoss tells whether the fact is a dead letter for a document that NAV held, and no longer holds.
func (f *Fact) IsLoss() bool {
	return f.Kind == DeadLetter && (f.Code == results.CodeMissing || f.Code == results.CodeVoided)
}

// End returns the status with which the fact shows its record to have ended, or "". The archive and
// topics.reported are kept far longer than the status topic, and each has only what NAV holds.
func (f *Fact) End() string {
	switch {
	case f.Kind == Status && f.Final:
		return f.Status
	case f.Kind == Archived, f.Kind == Figures && !f.Event.Annulled:
		return results.Done
	}
	return ""
}

// position returns where the fact's input record stands in the order of production.
func (f *Fact) position() journal.Position {
	at := time.UnixMilli(f.Produced)
	record := journal.Invoice{
		Source: journal.Source{Topic: f.Source.Topic, Partition: f.Source.Partition, Offset: f.Source.Offset, Time: at, Corrected: f.Corrected},
		Queued: at,
	}
	return record.Position()
}

// sameRecord tells whether two facts with one source are of one record. In a topic that was made anew, another record has the offset.
func (f *Fact) sameRecord(other *Fact) bool {
	return f.Corrected || other.Corrected || f.Produced == other.Produced || f.Produced == 0 || other.Produced == 0
}

// Compare orders facts by time, and the same whatever order they were read in.
func Compare(a, b *Fact) int {
	if a.Time != b.Time {
		return cmp.Compare(a.Time, b.Time)
	}
	return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.At.Partition, b.At.Partition), cmp.Compare(a.At.Offset, b.At.Offset))
}
