package reporter

import (
	"context"
	"errors"
	"time"

	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
	"navstream/retry"
)

// account is what the instance knows of one taxpayer's dealings with NAV. It outlasts rebalances.
type account struct {
	id  string
	nav port.Authority
	// Each kind of call has a breaker of its own: in maintenance NAV may refuse tokens and still answer polls,
	// and lookups that hang must not delay results.
	submits, queries, lookups *breaker
	// nextCall is the earliest time for the next call, by the rate limit.
	nextCall time.Time
	// throttledUntil is the end of the pause that NAV asked for. NAV counts all of a user's calls together.
	throttledUntil time.Time
	// throttledInterval spaces the calls while NAV allows fewer than the configuration does.
	throttledInterval time.Duration
	// lastAccepted is the start time of the latest request that NAV accepted.
	lastAccepted time.Time
	// firstPoll tracks how long NAV takes, so that most transactions need one poll.
	firstPoll time.Duration
	evidence  evidence
}

func newAccount(id string, authority port.Authority, s settings, meter port.Meter) *account {
	return &account{
		id: id, nav: authority, firstPoll: s.PollInterval, evidence: newEvidence(),
		submits: newBreaker(id, "submit", s, meter), queries: newBreaker(id, "query", s, meter), lookups: newBreaker(id, "lookup", s, meter),
	}
}

// breaker pauses one kind of call after repeated failures.
type breaker struct {
	*retry.Breaker
	// probeAt is when an open breaker lets a probe through, on the clock that gobreaker reads.
	probeAt time.Time
	// cause is that of the last failure.
	cause nav.Cause
}

func newBreaker(taxpayer, calls string, s settings, meter port.Meter) *breaker {
	b := &breaker{}
	meter.Breaker(taxpayer, calls, "closed")
	b.Breaker = retry.NewBreaker(retry.BreakerConfig{
		Name: taxpayer + " " + calls, Failures: s.breakerFailures, OpenFor: s.breakerOpenFor,
		OnChange: func(state string) {
			meter.Breaker(taxpayer, calls, state)
			if state == "open" {
				b.probeAt = time.Now().Add(s.breakerOpenFor + time.Millisecond)
			}
		},
	})
	return b
}

func (b *breaker) closed() bool { return b.State() == "closed" }

// permit is a breaker's permission for one call, or for a token and the submission that uses it.
// Exactly one of its methods must be called.
type permit struct {
	breaker *breaker
	done    func(error)
	// probe says that the breaker is not closed, and that this call decides whether it closes.
	probe bool
}

func (b *breaker) permit() (permit, bool) {
	done, err := b.Allow()
	return permit{breaker: b, done: done, probe: err == nil && !b.closed()}, err == nil
}

// bypass returns a permit whose failure does not count. Its success closes a breaker that is waiting for a probe.
func (b *breaker) bypass() permit {
	return permit{breaker: b, done: func(err error) {
		if err != nil {
			return
		}
		if probe, allowed := b.permit(); allowed {
			probe.succeeded()
		}
	}}
}

func (p permit) succeeded() { p.done(nil) }

func (p permit) failed(e *nav.Error) {
	p.breaker.cause = e.Cause
	// e itself is not passed on: it may wrap context.Canceled, which the breaker does not count.
	p.done(errCallFailed)
}

// undecided is for a call that was not made, or whose failure says nothing about NAV as a whole.
func (p permit) undecided() { p.done(context.Canceled) }

var errCallFailed = errors.New("the call failed")
