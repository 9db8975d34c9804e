// Package reporter takes queued invoices to NAV and follows each to its end.
//
// One goroutine owns all state: the machine. It never waits. Whatever needs
// Kafka or NAV runs as a job, whose result comes back to the machine as a
// function. So the same code runs under a seeded scheduler in virtual time.
package reporter

import (
	"context"
	"time"

	"navstream/internal/journal"
	"navstream/internal/results"
	"navstream/internal/telemetry"
	"navstream/nav"
)

// store is a queue partition with its journal partition.
type store interface {
	// restore fences earlier owners, then reads the journal to its end.
	restore(ctx context.Context) (*journal.Snapshot, error)
	// fetch returns committed queue records from the offset on, perhaps none.
	fetch(ctx context.Context, offset int64) (fetched, error)
	// load returns the XML at each of the ascending offsets; nil where retention took it.
	load(ctx context.Context, offsets []int64) ([][]byte, error)
	// commit is all or nothing. After an error it is unknown which, until the next restore.
	commit(ctx context.Context, c *change) error
	// report takes what holds the partition up, or nil, and its figures.
	report(err error)
	measure(stats telemetry.QueueStats)
}

type fetched struct {
	records           []journal.Queued
	next, stable, end int64
}

// change is the content of one transaction.
type change struct {
	writes   []journal.Write
	notices  []*results.Notice
	forwards []journal.Queued
	// offset is the lowest that is still to be read.
	offset int64
}

// authority is NAV, as one taxpayer sees it. Every method makes one attempt.
type authority interface {
	// now returns NAV's clock, never ahead of it, once an answer has told it.
	now() (time.Time, bool)
	token(ctx context.Context) (ticket, error)
	submit(ctx context.Context, annulment bool, s nav.Submission) (string, error)
	status(ctx context.Context, transactionID string, withOriginal bool) (nav.TransactionStatus, error)
	transactions(ctx context.Context, from, to time.Time) ([]nav.Transaction, error)
	// invoice returns NAV's copy, or nil.
	invoice(ctx context.Context, number string) (*nav.StoredInvoice, error)
	chain(ctx context.Context, original string) ([]nav.ChainElement, error)
}

// ticket is a token, with the local time at which it was asked for.
type ticket struct {
	nav.Token
	asked time.Time
}

// navTime returns NAV's clock at a local time, never behind it.
func (t ticket) navTime(now time.Time) time.Time { return t.ValidFrom.Add(now.Sub(t.asked)) }

// meter counts what the machine does.
type meter interface {
	Batch(items int)
	UnknownOutcomes(n int)
	Resent(n int)
	Paused(taxpayer, reason string)
}

// settings are the parts of the configuration that the machine goes by.
type settings struct {
	batchSize, batchesInFlight  int
	linger, pollInterval        time.Duration
	settleTime, correctionWait  time.Duration
	maxBackoff, measureInterval time.Duration
	gzip, archive               bool
	memoryBytes, maxOpen        int
	ledgerAge                   time.Duration
	ledgerEntries               int // for each partition
}
