// Package port has the interfaces through which the reporter reaches Kafka and NAV. Package adapter
// implements them for the product, and the reporter's tests for a model in virtual time.
package port

import (
	"context"
	"errors"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/recovery"
	"navstream/internal/pipeline/results"
	"navstream/internal/telemetry"
	"navstream/nav"
	"navstream/producer"
)

// Store is a queue partition with its journal partition.
type Store interface {
	// Partition returns the number that the two share.
	Partition() int
	// Restore fences earlier owners, then reads the journal to its end. If that has missed anything, it begins a recovery.
	Restore(ctx context.Context) (*journal.Snapshot, error)
	// Keep takes the state that a generation has ended with. The next Restore goes on from it, unless another owner has committed since.
	Keep(snapshot *journal.Snapshot)
	// Fetch returns committed queue records from the offset on, perhaps none.
	Fetch(ctx context.Context, offset int64) (Fetched, error)
	// Load returns the record at each of the ascending offsets, or the zero one where retention took it.
	Load(ctx context.Context, offsets []int64) ([]journal.Queued, error)
	// Commit is all or nothing. After an error it is unknown which, until the next Restore.
	Commit(ctx context.Context, c *Change) error
	// Orders returns the operators' orders from a journal offset on, and the offset to ask for next.
	Orders(ctx context.Context, offset int64) ([]journal.Order, int64, error)
	// Report records the error that blocks the partition, or clears it for nil.
	Report(err error)
	// Measure publishes the partition's statistics as metrics.
	Measure(stats telemetry.QueueStats)
}

// Fetched is the result of one fetch.
type Fetched struct {
	// Records are the invoices, of which large ones lack their XML, and Notes what other partitions' reporters have to tell.
	Records, Notes []journal.Queued
	// Next is the offset to fetch next, Stable where open transactions begin, and End the partition's end.
	Next, Stable, End int64
}

// Change is the content of one transaction.
type Change struct {
	Writes  []journal.Write
	Notices []*results.Notice
	// Forwards are annulments and notes for other partitions of the queue.
	Forwards []journal.Queued
	// Events are those of the feed of incoming invoices.
	Events []producer.Record
	// Offset is the group's offset in the queue partition: the lowest record that is
	// still to be read, or is an annulment that may yet be forwarded.
	Offset int64
	// Lagging names the taxpayers that have such records below Head, up to which all others are read.
	Lagging []string
	Head    int64
	// Stamp is that of the journal's progress, and Paused names the taxpayers that an operator has paused.
	Stamp  int64
	Paused []string
}

// Peers is what Kafka shows of the work on other partitions, by this instance or any other.
type Peers interface {
	// CatchUp returns once every record that is in the input now has reached the queue. It stops waiting for a topic that makes no progress.
	CatchUp(ctx context.Context, scope Scope) (Horizon, error)
	// Answers maps the transaction ids that NAV has given since then to the requests that they answered.
	// It may leave any out.
	Answers(ctx context.Context, since time.Time) map[string]string
	// Batches looks at all partitions' journals, and then at one queue partition from an offset on.
	Batches(ctx context.Context, partition int, unread int64) (Batches, error)
	// Recall fills in what the topics have got since that time, or for zero all that they hold.
	// It first waits for intake to finish what that reads again.
	Recall(ctx context.Context, recall *recovery.Recall, since time.Time) error
}

// Batches has the batch modifications that NAV may hold, by the key of each original but their first.
type Batches struct {
	// UnderWay has the latest to be attempted of those that have not ended.
	UnderWay map[journal.Hash]*journal.Entry
	// Unread has the notes of those that have ended, from the queue below End.
	Unread map[journal.Hash][]journal.Note
	End    int64
}

// NewBatches returns an empty set.
func NewBatches() Batches {
	return Batches{UnderWay: map[journal.Hash]*journal.Entry{}, Unread: map[journal.Hash][]journal.Note{}}
}

// AddEntry takes in any unfinished record.
func (b Batches) AddEntry(e *journal.Entry) {
	if e.State == journal.Waiting {
		return
	}
	for _, note := range e.Notes("") {
		if other := b.UnderWay[note.Original]; other == nil || other.Attempt.At.Before(e.Attempt.At) {
			b.UnderWay[note.Original] = e
		}
	}
}

// AddQueued takes in any record of the queue.
func (b Batches) AddQueued(q journal.Queued) {
	if n := q.Note; n != nil && n.Kind == journal.ChainShared {
		b.Unread[n.Original] = append(b.Unread[n.Original], *n)
	}
}

// Scope is what a CatchUp covers besides the input.
type Scope struct {
	// ForwardsOf, unless empty, is the taxpayer whose annulments must have been forwarded to their chains too.
	ForwardsOf string
	// Unfinished asks for Horizon.Chains and Horizon.Annulments.
	Unfinished bool
}

// Horizon is the result of a CatchUp.
type Horizon struct {
	// Ends has the end of each queue partition, below which all that was waited for lies.
	Ends map[int]int64
	// Chains has the original of each correction that had not ended, by the correction's key.
	Chains map[journal.Hash]string
	// Annulments has the annulments that had not ended, by the key of their number.
	Annulments map[journal.Hash][]PendingAnnulment
}

// PendingAnnulment is an annulment that has not ended, in any partition.
type PendingAnnulment struct {
	Position journal.Position
	// Attempted says that NAV may have it.
	Attempted bool
}

// NoteUnfinished adds a record that had not ended.
func (h *Horizon) NoteUnfinished(i *journal.Invoice, state journal.State) {
	if h.Chains == nil {
		h.Chains, h.Annulments = map[journal.Hash]string{}, map[journal.Hash][]PendingAnnulment{}
	}
	switch {
	case i.IsCorrection():
		h.Chains[i.Key()] = i.Chain()
	case i.IsAnnulment():
		h.Annulments[i.Key()] = append(h.Annulments[i.Key()], PendingAnnulment{i.Position(), state != journal.Waiting})
	}
}

// Authority is NAV, as one taxpayer sees it. Every method that takes a context makes exactly one call.
type Authority interface {
	// Under returns an Authority that acts on a legal predecessor's reports, or for "" on the taxpayer's own.
	Under(predecessor string) Authority
	// Login returns the technical user's name.
	Login() string
	// Now returns NAV's clock, never ahead of it, once an answer has told it.
	Now() (time.Time, bool)
	Token(ctx context.Context) (Ticket, error)
	Submit(ctx context.Context, annulment bool, s nav.Submission) (transactionID string, err error)
	Status(ctx context.Context, transactionID string, withOriginal bool) (nav.TransactionStatus, error)
	Transactions(ctx context.Context, from, to time.Time, page int) (nav.Page[nav.Transaction], error)
	// Invoice returns NAV's copy, or nil.
	Invoice(ctx context.Context, number string) (*nav.StoredInvoice, error)
	// Incoming returns NAV's copy of a supplier's invoice, or nil. IncomingExists only asks whether there is one.
	Incoming(ctx context.Context, q nav.InvoiceQuery) (*nav.StoredInvoice, error)
	IncomingExists(ctx context.Context, q nav.InvoiceQuery) (bool, error)
	Digest(ctx context.Context, q nav.DigestQuery, page int) (nav.Page[nav.Digest], error)
	Exists(ctx context.Context, number string) (bool, error)
	Chain(ctx context.Context, original string, page int) (nav.Page[nav.ChainElement], error)
}

// Ticket is a token, with the local time at which it was asked for.
type Ticket struct {
	nav.Token
	Asked time.Time
}

// NAVTime returns NAV's clock at a local time, never behind it.
func (t Ticket) NAVTime(now time.Time) time.Time { return t.ValidFrom.Add(now.Sub(t.Asked)) }

// Failure returns a call's error as a *nav.Error. Any other error counts as an unknown outcome, which is the safe reading.
func Failure(err error) *nav.Error {
	if e, ok := errors.AsType[*nav.Error](err); ok {
		return e
	}
	return &nav.Error{Outcome: nav.Unknown, Cause: nav.Unavailable, Err: err}
}

// Meter counts what the reporter does.
type Meter interface {
	Batch(items int)
	UnknownOutcomes(n int)
	Resent(n int)
	Paused(taxpayer, reason string)
	Breaker(taxpayer, calls, state string)
}
