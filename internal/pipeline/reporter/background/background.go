// Package background is the reporter as the work beside it sees it: the audit, and the feed of incoming invoices.
// A task is ordinary blocking code. Through its Host it shares the reporter's rate limit and its transactions.
package background

import (
	"context"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/port"
	"navstream/producer"
)

// Task is such work.
type Task interface {
	// Run works on the partitions until ctx ends, which it does when one of them is lost or another is restored.
	// By then it may have committed more than it was told of. Only one Run is under way at a time.
	Run(ctx context.Context, host Host, partitions []int)
}

// Host serves one Run. It is safe for concurrent use, and its methods fail once their context has ended.
type Host interface {
	// Call waits for a turn, and then has call make exactly one call.
	Call(ctx context.Context, turn Turn, call func(context.Context, port.Authority) error) error
	// Ask puts a question to the taxpayer's desk, which answers many at once where that takes fewer calls.
	Ask(ctx context.Context, turn Turn, q books.Question) (books.Answer, error)
	// Commit adds to a partition's next transaction, and returns when that is committed. Store does not wait.
	Commit(ctx context.Context, partition int, a Addition) error
	Store(ctx context.Context, partition int, a Addition) error
	// Now is port.Authority's.
	Now(taxpayer string) (time.Time, bool)
	// Audit returns the audit's state, and the latest order for one. It is for the owner of journal.AuditPartition.
	Audit(ctx context.Context) (journal.Audit, journal.Order, error)
}

// Turn says whose rate limit a call counts against, and with which share.
type Turn struct {
	Taxpayer string
	Class    calls.Class
	// First passes the calls that wait in the class.
	First bool
}

// Addition is a task's part of a transaction.
type Addition struct {
	Writes   []journal.Write
	Forwards []journal.Queued
	Events   []producer.Record
	// Audit, unless nil, is the audit's new state.
	Audit *journal.Audit
}

// Query is Host.Call for a call that returns an answer.
func Query[T any](ctx context.Context, host Host, turn Turn, query func(context.Context, port.Authority) (T, error)) (T, error) {
	var answer T
	if err := host.Call(ctx, turn, func(ctx context.Context, authority port.Authority) (err error) {
		answer, err = query(ctx, authority)
		return err
	}); err != nil {
		// A call that was given up may still be writing its answer.
		var none T
		return none, err
	}
	return answer, nil
}
