package decide

import (
	"math"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/phase"
)

// One invoice can fail every request that contains it. Each unanswered try costs a settle time, so the
// request is split in few, large steps: whole once more, then into its square root, then alone.
const (
	lostBeforeSplit = 2
	// LostBeforeAlone is the count of lost attempts from which an invoice goes alone.
	LostBeforeAlone = 3
)

// LongestRest is the most time between two attempts of an invoice: four hours by default.
func (s Settings) LongestRest() time.Duration { return max(40*s.SettleTime, s.RetryDelay(math.MaxInt)) }

// RequestLimit returns how many invoices may share a request with one that was lost so often.
func (s Settings) RequestLimit(lost int) int {
	switch {
	case lost >= LostBeforeAlone:
		return 1
	case lost >= lostBeforeSplit:
		return int(math.Sqrt(float64(s.BatchSize)))
	}
	return s.BatchSize
}

// Lost decides on an entry whose attempt a complete search did not find. It also returns the new Entry.Lost.
func Lost(e *journal.Entry, s Settings) (Step, int) {
	lost := e.Lost + 1
	if e.Attempt.Probe && e.Lost < LostBeforeAlone {
		// It failed during an outage, which says nothing against it.
		lost = max(e.Lost, 1)
	}
	if lost <= LostBeforeAlone {
		return Step{To: phase.Ready}, lost
	}
	return Step{To: phase.Resting, Delay: doubled(s.SettleTime, lost-LostBeforeAlone-1, s.LongestRest())}, lost
}

// NoPredecessor ends a document whose predecessor NAV denies.
func NoPredecessor(e *journal.Entry, predecessor string) Step {
	field := "details.additionalData"
	if predecessor == e.OnBehalfOf {
		field = "reportedBy"
	}
	return Reject(books.CodeNoPredecessor, field,
		"NAV does not know taxpayer %s as a legal predecessor of %s: correct the tax number, or redrive the dead letter once NAV has registered the succession",
		predecessor, e.Supplier)
}
