package reporter

import (
	"maps"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/nav"
)

// evidence is what an account knows about its recent requests and NAV's transactions. It spares
// a search its calls, also after a restore or a rebalance. Losing it only makes a search slower.
type evidence struct {
	// unsent has the attempts that certainly did not reach NAV's store.
	unsent       map[attemptKey]time.Time
	transactions map[string]*knownTransaction
	periods      map[int64]*period
}

func newEvidence() evidence {
	return evidence{unsent: map[attemptKey]time.Time{}, transactions: map[string]*knownTransaction{}, periods: map[int64]*period{}}
}

// attemptKey is one item's part in one request. No request has a number twice.
type attemptKey struct{ requestID, number string }

func (ev *evidence) noteUnsent(e *journal.Entry, now time.Time) {
	ev.unsent[attemptKey{e.Attempt.RequestID, e.Number}] = now
}

func (ev *evidence) knownUnsent(e *journal.Entry) bool {
	_, known := ev.unsent[attemptKey{e.Attempt.RequestID, e.Number}]
	return known
}

type knownTransaction struct {
	// requestID is the request that NAV answered with this transaction, if that is known.
	requestID  string
	operations []decide.SeenOperation
	// inspected says that the operations are complete.
	inspected bool
	failures  calls.Streak
	// unshown counts the inspections in a row that were not complete, and asked is when the last inspection ended.
	unshown int
	asked   time.Time
	// peerReadings counts how often the journals were read for its request, and peersAsked is when they last were.
	peerReadings     int
	peersAsked, used time.Time
}

// mayAnswer tells whether the transaction is not known to answer another request than the entry's.
func (known *knownTransaction) mayAnswer(e *journal.Entry) bool {
	return known.requestID == "" || known.requestID == e.Attempt.RequestID
}

func (ev *evidence) transaction(id string, now time.Time) *knownTransaction {
	known := ev.transactions[id]
	if known == nil {
		known = &knownTransaction{}
		ev.transactions[id] = known
	}
	known.used = now
	return known
}

// rulesOut tells whether the transaction is known not to have the entry's attempt.
func (ev *evidence) rulesOut(transactionID string, e *journal.Entry) bool {
	known := ev.transactions[transactionID]
	switch {
	case known == nil:
		return false
	case known.requestID != "":
		return known.requestID != e.Attempt.RequestID
	}
	return known.inspected && !slices.ContainsFunc(known.operations, func(s decide.SeenOperation) bool { return s.Number == e.Number })
}

func (ev *evidence) noteAnswer(transactionID, requestID string, now time.Time) {
	ev.transaction(transactionID, now).requestID = requestID
}

// periodLength cuts NAV's list of transactions into parts that are fetched and kept apart,
// so that a search fetches again only those that have changed.
const periodLength = 2 * time.Minute

// period is one part of NAV's list.
type period struct {
	from         time.Time
	transactions []nav.Transaction
	// pages and onLastPage describe the list as fetched. The list only grows, so if its last
	// page is still the same size, nothing was added. pages is 0 if that must not be relied on.
	pages, onLastPage int
	// asOf is the time on NAV's clock up to which the list is known to be complete.
	asOf     time.Time
	failures calls.Streak
	used     time.Time
}

func (p *period) to() time.Time { return p.from.Add(periodLength) }

// periodsOf returns the periods that cover a span of NAV's time.
func (ev *evidence) periodsOf(from, to, now time.Time) (covering []*period) {
	for start := from.Truncate(periodLength); !start.After(to); start = start.Add(periodLength) {
		p := ev.periods[start.Unix()]
		if p == nil {
			p = &period{from: start}
			ev.periods[start.Unix()] = p
		}
		p.used = now
		covering = append(covering, p)
	}
	return covering
}

// expire drops what no search has used for longer than a new attempt's window could reach back.
func (ev *evidence) expire(now time.Time, settleTime time.Duration) {
	cutoff := now.Add(-2 * (settleTime + decide.ClockMargin))
	maps.DeleteFunc(ev.unsent, func(_ attemptKey, at time.Time) bool { return at.Before(cutoff) })
	maps.DeleteFunc(ev.transactions, func(_ string, known *knownTransaction) bool { return known.used.Before(cutoff) })
	maps.DeleteFunc(ev.periods, func(_ int64, p *period) bool { return p.used.Before(cutoff) })
}
