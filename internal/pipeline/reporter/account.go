package reporter

import (
	"time"

	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/port"
)

// account is what the instance knows of one taxpayer's dealings with NAV. It outlasts rebalances.
type account struct {
	id      string
	nav     port.Authority
	budget  *calls.Budget
	conduct decide.Conduct
	// firstPoll tracks how long NAV takes, so that most transactions need one poll.
	firstPoll time.Duration
	evidence  evidence
	shelf     *books.Shelf
	// survey is for a recovery, and annulments for a first start's backlog. Each is nil while none is needed.
	survey, annulments *books.Survey
	annulmentsUsed     time.Time
}

func newAccount(id string, authority port.Authority, s settings, meter port.Meter) *account {
	return &account{
		id: id, nav: authority, firstPoll: s.PollInterval, evidence: newEvidence(), shelf: books.NewShelf(id, s.partitionOf),
		budget: calls.NewBudget(id, s.breakerFailures, s.breakerOpenFor, meter.Breaker),
	}
}

// expire is called every minute. It drops what is no longer used.
func (a *account) expire(now time.Time, settleTime time.Duration) {
	a.evidence.expire(now, settleTime)
	a.shelf.Expire()
	if now.Sub(a.annulmentsUsed) > 10*time.Minute {
		a.annulments = nil
	}
}
