package calls

import (
	"context"
	"errors"
	"time"

	"navstream/nav"
	"navstream/retry"
)

// Breaker pauses one kind of call after repeated failures.
type Breaker struct {
	circuit *retry.Breaker
	// probeAt is when an open breaker lets a probe through, on the clock that gobreaker reads.
	probeAt time.Time
	cause   nav.Cause
}

func newBreaker(config retry.BreakerConfig, onChange func(state string)) *Breaker {
	b := &Breaker{}
	onChange("closed")
	config.OnChange = func(state string) {
		onChange(state)
		if state == "open" {
			b.probeAt = time.Now().Add(config.OpenFor + time.Millisecond)
		}
	}
	b.circuit = retry.NewBreaker(config)
	return b
}

// Closed tells whether calls pass freely.
func (b *Breaker) Closed() bool { return b.circuit.State() == "closed" }

// Cause returns that of the last failure.
func (b *Breaker) Cause() nav.Cause { return b.cause }

// Permit is a breaker's permission for one call, or for a token and the submission that uses it.
// It must be settled exactly once: by one of its methods, or by Scheduler.Failed.
type Permit struct {
	breaker *Breaker
	done    func(error)
	// Probe says that the breaker is not closed, and that this call decides whether it closes.
	Probe bool
}

func (b *Breaker) permit() (Permit, bool) {
	done, err := b.circuit.Allow()
	return Permit{breaker: b, done: done, Probe: err == nil && !b.Closed()}, err == nil
}

// bypass returns a permit whose failure does not count. Its success closes a breaker that is waiting for a probe.
func (b *Breaker) bypass() Permit {
	return Permit{breaker: b, done: func(err error) {
		if err != nil {
			return
		}
		if probe, allowed := b.permit(); allowed {
			probe.Succeeded()
		}
	}}
}

// Succeeded says that NAV answered.
func (p Permit) Succeeded() { p.done(nil) }

// Undecided is for a call that was not made, or whose failure says nothing about NAV as a whole.
func (p Permit) Undecided() { p.done(context.Canceled) }

func (p Permit) failed(e *nav.Error) {
	p.breaker.cause = e.Cause
	// e itself is not passed on: it may wrap context.Canceled, which the breaker does not count.
	p.done(errCallFailed)
}

var errCallFailed = errors.New("the call failed")
