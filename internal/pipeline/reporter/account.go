package reporter

import (
	"time"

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
}

func newAccount(id string, authority port.Authority, s settings, meter port.Meter) *account {
	return &account{
		id: id, nav: authority, firstPoll: s.PollInterval, evidence: newEvidence(),
		budget: calls.NewBudget(id, s.breakerFailures, s.breakerOpenFor, meter.Breaker),
	}
}
