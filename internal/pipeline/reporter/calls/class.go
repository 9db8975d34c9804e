package calls

import (
	"context"
	"time"

	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
)

// Class is a kind of call to NAV with a share of the rate limit of its own.
type Class uint8

// The classes.
const (
	Searches Class = iota
	Polls
	tokens
	// Lookups are for fresh records whose original, if any, we have reported ourselves.
	Lookups
	// Confirmations ask whether NAV holds what a fresh record repeats or annuls, or what an attempt was for.
	Confirmations
	// DoubtfulLookups are the first lookups of an original that we have not reported.
	DoubtfulLookups
	// SlowPolls are for transactions that NAV has been processing for a long time.
	SlowPolls
	// BulkLookups are for replays and late arrivals, and for the last check before an orphan is rejected.
	BulkLookups
	// Comparisons follow a bulk lookup that has found the number. They yield to it, since that finds what is to be sent.
	Comparisons
	// Rechecks look again for an original that NAV lacked.
	Rechecks
	// RetriedQueries and RetriedLookups repeat a call that keeps failing.
	RetriedQueries
	RetriedLookups
	// Audits, FreshIncoming and OlderIncoming are for the background tasks, and must stay the last classes.
	Audits
	FreshIncoming
	OlderIncoming
	classCount
)

// Streak counts the failures in a row of the calls about one thing, such as a transaction or a number.
type Streak int32

// Note counts only failures that look like an outage. A wrong key or a missing right fails every call, and is left to the breaker.
func (s *Streak) Note(err error) {
	if err != nil && port.Failure(err).Cause == nav.Unavailable {
		*s++
	} else {
		*s = 0
	}
}

// Class returns the class for retries after two failures in a row, and until then the usual one.
func (s Streak) Class(retried, usual Class) Class {
	if s >= 2 {
		return retried
	}
	return usual
}

// WorthRepeating tells whether to ask for a page of a list again, instead of beginning the list anew.
// A list that is longer than NAV's rate limit allows at once would otherwise never be complete.
func WorthRepeating(err error, failures Streak) bool {
	return port.Failure(err).Cause == nav.Throttled || failures == 1
}

// Call makes one call to NAV, and returns what the machine is to do whether or not it failed.
type Call func(ctx context.Context) (then func(), err error)

// queue is the calls of one class. A call is built when its turn comes, and is nil if it is no longer needed.
type queue struct {
	breaker *Breaker
	// weight is the class's share of the rate limit, among the classes that have work. slots bounds its calls under way.
	weight, slots int
	// fromBothEnds serves the newest and the oldest in turn, so that a fresh call need not wait for a backlog.
	fromBothEnds bool
	// spacing is the least gap between two calls of the class, in call intervals. It applies even when the others are idle.
	spacing int
	// suspect calls bypass the breaker, and are paced by their own backoff. Otherwise one call that always
	// fails or hangs would open the breaker for all calls, and then use up its probes.
	suspect bool

	followUps, waiting []func() Call
	newestNext         bool
	underWay           int
	notBefore          time.Time
	// used is how much of its share the class has had. The class that has had the least goes next.
	used float64
}

func newQueues(b *Budget, batchesInFlight int) [classCount]queue {
	return [...]queue{
		Searches:        {breaker: b.Queries, weight: 16, slots: 8},
		Polls:           {breaker: b.Queries, weight: 8, slots: 2 * batchesInFlight},
		tokens:          {breaker: b.Submits, weight: 4},
		Lookups:         {breaker: b.Lookups, weight: 4, slots: 8},
		Confirmations:   {breaker: b.Lookups, weight: 4, slots: 8, fromBothEnds: true},
		DoubtfulLookups: {breaker: b.Lookups, weight: 2, slots: 8, fromBothEnds: true},
		SlowPolls:       {breaker: b.Queries, weight: 1, slots: 8},
		BulkLookups:     {breaker: b.Lookups, weight: 3, slots: 8, fromBothEnds: true},
		Comparisons:     {breaker: b.Lookups, weight: 1, slots: 8},
		Rechecks:        {breaker: b.Lookups, weight: 1, slots: 2, spacing: 5},
		RetriedQueries:  {breaker: b.Queries, weight: 1, slots: 8, suspect: true},
		RetriedLookups:  {breaker: b.Lookups, weight: 1, slots: 8, suspect: true, fromBothEnds: true},
		// A search of the background that keeps timing out must not open the breaker for the lookups of fresh invoices.
		Audits:        {breaker: b.Lookups, weight: 1, slots: 8, suspect: true},
		FreshIncoming: {breaker: b.Lookups, weight: 4, slots: 8, suspect: true},
		OlderIncoming: {breaker: b.Lookups, weight: 1, slots: 8, suspect: true},
	}
}

func (q *queue) len() int { return len(q.followUps) + len(q.waiting) }

// pop returns the next call that is still needed, or nil.
func (q *queue) pop() Call {
	for q.len() > 0 {
		from := &q.waiting
		if len(q.followUps) > 0 {
			from = &q.followUps
		}
		var build func() Call
		if from == &q.waiting && q.fromBothEnds && q.newestNext {
			last := len(q.waiting) - 1
			build, q.waiting[last] = q.waiting[last], nil
			q.waiting = q.waiting[:last]
		} else {
			build, (*from)[0] = (*from)[0], nil
			*from = (*from)[1:]
		}
		if c := build(); c != nil {
			q.newestNext = q.newestNext != (from == &q.waiting)
			return c
		}
	}
	return nil
}
