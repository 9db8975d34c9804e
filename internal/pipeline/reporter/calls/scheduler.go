// Package calls decides when each of a taxpayer's calls to NAV may start. It keeps the rate limit, shares it
// among the kinds of call so that none can starve another, and holds calls back while NAV is failing.
// Like the reporter's machine, on whose goroutine it runs, it never waits.
package calls

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
	"navstream/retry"
)

// Budget is what NAV allows one taxpayer at the moment. It outlasts rebalances.
type Budget struct {
	// Each kind of call has a breaker of its own: in maintenance NAV may refuse tokens and still answer polls,
	// and lookups that hang must not delay results.
	Submits, Queries, Lookups *Breaker

	taxpayer string
	// nextCall is the earliest time for the next call, by the rate limit.
	nextCall time.Time
	// throttledUntil is the end of the pause that NAV asked for. NAV counts all of a user's calls together.
	throttledUntil time.Time
	// throttledInterval spaces the calls while NAV allows fewer than the configuration does.
	throttledInterval time.Duration
}

// NewBudget returns a budget whose breakers open after so many failures in a row, and report their states.
func NewBudget(taxpayer string, failures int, openFor time.Duration, report func(taxpayer, calls, state string)) *Budget {
	breaker := func(calls string) *Breaker {
		config := retry.BreakerConfig{Name: taxpayer + " " + calls, Failures: failures, OpenFor: openFor}
		return newBreaker(config, func(state string) { report(taxpayer, calls, state) })
	}
	return &Budget{taxpayer: taxpayer, Submits: breaker("submit"), Queries: breaker("query"), Lookups: breaker("lookup")}
}

// ThrottledUntil returns the end of the pause that NAV last asked for.
func (b *Budget) ThrottledUntil() time.Time { return b.throttledUntil }

// Host is the machine that a scheduler runs in.
type Host interface {
	Now() time.Time
	// Start runs a job away from the machine, and then its result on the machine.
	Start(job func(ctx context.Context) (then func()))
	// Wake and WakeAt have Scheduler.Run called: before the machine next waits, and at that time.
	Wake()
	WakeAt(when time.Time)
	// Stopping tells whether calls fail because the machine has cancelled them.
	Stopping() bool
}

// Sender has the taxpayer's batches. Its calls are not queued, because a batch takes shape as late as it can.
type Sender interface {
	// WantsToken tells whether another batch is due, and AskToken begins it.
	WantsToken() bool
	AskToken(Permit)
	// HasRecorded tells whether a request is ready to be written. Submit writes it, and returns false if nothing was left of it.
	HasRecorded() bool
	Submit() bool
}

// Limits are a scheduler's settings.
type Limits struct {
	// Interval is the least time between two calls, or 0 for no limit. NAV's throttling can raise it to LongestInterval.
	Interval, LongestInterval time.Duration
	BatchesInFlight           int
}

// Scheduler has one taxpayer's waiting calls.
type Scheduler struct {
	budget *Budget
	limits Limits
	host   Host
	sender Sender
	log    *slog.Logger

	queues [classCount]queue
	// level is the used share of the class that went last. A class that was idle starts from here, so it cannot save up calls.
	level float64
	// backgroundWaited is when the rate limit last held up a call of the background tasks.
	backgroundWaited time.Time
}

// New returns a scheduler with no calls.
func New(budget *Budget, limits Limits, host Host, sender Sender, log *slog.Logger) *Scheduler {
	return &Scheduler{budget: budget, limits: limits, host: host, sender: sender, log: log, queues: newQueues(budget, limits.BatchesInFlight)}
}

// Enqueue adds a call, which is built when its turn comes. build returns nil if the call is no longer needed.
// A follow-up goes first in its class, so that work that was begun soon ends.
func (s *Scheduler) Enqueue(class Class, followUp bool, build func() Call) {
	if q := &s.queues[class]; followUp {
		q.followUps = append(q.followUps, build)
	} else {
		q.waiting = append(q.waiting, build)
	}
	s.host.Wake()
}

// BackgroundWaits tells whether the rate limit is holding up a call of the background tasks.
func (s *Scheduler) BackgroundWaits() bool {
	return s.limits.Interval > 0 && s.host.Now().Sub(s.backgroundWaited) < time.Second
}

// Run starts the calls that may start now. A submission goes first, so that its attempt does not grow old.
func (s *Scheduler) Run() {
	b := s.budget
	// refused marks the classes whose breaker has said no.
	var refused [classCount]bool
	for {
		class, found := s.nextClass(&refused)
		if !found && !s.sender.HasRecorded() {
			return
		}
		now := s.host.Now()
		if due := later(b.nextCall, b.throttledUntil); due.After(now) {
			if slices.ContainsFunc(s.queues[Audits:], func(q queue) bool { return q.len() > 0 }) {
				s.backgroundWaited = now
			}
			s.host.WakeAt(due)
			return
		}
		switch {
		case s.sender.HasRecorded():
			if !s.sender.Submit() {
				continue
			}
		case !s.startCall(class):
			refused[class] = true
			continue
		}
		// Timers fire late. Counting from the due time keeps the full rate, but after a stall it would let calls out together.
		interval := max(s.limits.Interval, b.throttledInterval)
		if now.Sub(b.nextCall) > interval/10 {
			b.nextCall = now
		}
		b.nextCall = b.nextCall.Add(interval)
		b.throttledInterval -= b.throttledInterval / 32
	}
}

// nextClass returns the class with work that has had the least of its share.
func (s *Scheduler) nextClass(refused *[classCount]bool) (next Class, found bool) {
	for class := range classCount {
		q := &s.queues[class]
		switch {
		case refused[class]:
			continue
		case class == tokens:
			if !s.sender.WantsToken() {
				continue
			}
		case q.len() == 0 || q.underWay >= q.slots:
			continue
		case q.notBefore.After(s.host.Now()):
			s.host.WakeAt(q.notBefore)
			continue
		}
		q.used = max(q.used, s.level)
		if !found || q.used < s.queues[next].used {
			next, found = class, true
		}
	}
	return next, found
}

// startCall starts the class's next call, and tells whether it did.
func (s *Scheduler) startCall(class Class) bool {
	q := &s.queues[class]
	permit, allowed := q.breaker.bypass(), true
	if !q.suspect {
		permit, allowed = q.breaker.permit()
	}
	if !allowed {
		// A probe that is under way wakes the scheduler when it ends.
		if wait := time.Until(q.breaker.probeAt); wait > 0 {
			s.host.WakeAt(s.host.Now().Add(wait))
		}
		return false
	}
	if class == tokens {
		s.sender.AskToken(permit)
	} else if query := q.pop(); query != nil {
		s.startQuery(q, query, permit)
	} else {
		permit.Undecided()
		return false
	}
	s.level = q.used
	q.used += 1 / float64(q.weight)
	q.notBefore = s.host.Now().Add(time.Duration(q.spacing) * s.limits.Interval)
	return true
}

func (s *Scheduler) startQuery(q *queue, query Call, permit Permit) {
	q.underWay++
	s.host.Start(func(ctx context.Context) func() {
		then, err := query(ctx)
		return func() {
			q.underWay--
			s.host.Wake()
			switch {
			case err == nil:
				permit.Succeeded()
				s.closeIdleLookups()
			case s.host.Stopping():
				permit.Undecided()
				return
			case port.Failure(err).Cause == nav.BadContent:
				// NAV is up, and this says nothing of the next query.
				permit.Succeeded()
				s.log.Warn("NAV refused a query", "taxpayer", s.budget.taxpayer, "error", err)
			default:
				s.Failed(permit, err)
			}
			then()
		}
	})
}

// closeIdleLookups closes the lookups' breaker after any successful query, if no fresh lookup is waiting to probe it.
func (s *Scheduler) closeIdleLookups() {
	lookups := s.budget.Lookups
	for i := range s.queues {
		if q := &s.queues[i]; q.breaker == lookups && !q.suspect && q.len()+q.underWay > 0 {
			return
		}
	}
	if !lookups.Closed() {
		lookups.bypass().Succeeded()
	}
}

// Failed counts a failure against the permit's breaker, and keeps to the pause that NAV asked for.
func (s *Scheduler) Failed(permit Permit, err error) {
	if s.host.Stopping() {
		permit.Undecided()
		return
	}
	e := port.Failure(err)
	permit.failed(e)
	s.log.Warn("a call to NAV failed", "taxpayer", s.budget.taxpayer, "error", err)
	s.Throttle(e)
}

// Throttle halves the rate if NAV says that it is too high, and each later call raises it a little. Waiting
// alone would not do: after every pause the tokens would use up the allowance, and their submissions be refused.
func (s *Scheduler) Throttle(e *nav.Error) {
	b, now := s.budget, s.host.Now()
	// Calls that were under way together are refused together, and count once.
	if e.Cause == nav.Throttled && !b.throttledUntil.After(now) {
		b.throttledInterval = min(2*max(b.throttledInterval, s.limits.Interval, 10*time.Millisecond), s.limits.LongestInterval)
		b.throttledUntil = now.Add(b.throttledInterval)
	}
	b.throttledUntil = later(b.throttledUntil, now.Add(min(e.RetryAfter, time.Hour)))
	s.host.Wake()
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
