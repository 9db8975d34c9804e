package reporter

import (
	"context"
	"time"

	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
)

// class is a kind of call to NAV with a share of the rate limit of its own.
type class uint8

const (
	searches class = iota
	polls
	tokens
	// lookups are for fresh records whose original, if any, we have reported ourselves.
	lookups
	// doubtfulLookups are first looks for an original that we have not reported.
	doubtfulLookups
	// slowPolls are for transactions that NAV has been processing for a long time.
	slowPolls
	// bulkLookups are for replays and late arrivals, and for the last check before an orphan is rejected.
	bulkLookups
	// rechecks look again for an original that NAV lacked.
	rechecks
	// retriedQueries and retriedLookups repeat a call that keeps failing.
	retriedQueries
	retriedLookups
	classCount
)

// streak counts the failures in a row of the calls about one thing, such as a transaction or a number.
type streak int32

// note counts only failures that look like an outage. A wrong key or a missing right fails every call, and is left to the breaker.
func (s *streak) note(err error) {
	if err != nil && port.Failure(err).Cause == nav.Unavailable {
		*s++
	} else {
		*s = 0
	}
}

// pickClass returns the class for retries after two failures in a row, and until then the usual one.
func (s streak) pickClass(retried, usual class) class {
	if s >= 2 {
		return retried
	}
	return usual
}

// worthRepeating tells whether to ask for a page of a list again, instead of beginning the list anew.
// A list that is longer than NAV's rate limit allows at once would otherwise never be complete.
func worthRepeating(err error, failures streak) bool {
	return port.Failure(err).Cause == nav.Throttled || failures == 1
}

// call makes one call to NAV, and returns what the machine is to do whether or not it failed.
type call func(ctx context.Context) (then func(), err error)

// callQueue is the calls of one class. A call is built when its turn comes, and is nil if it is no longer needed.
type callQueue struct {
	breaker *breaker
	// weight is the class's share of the rate limit, among the classes that have work. slots bounds its calls under way.
	weight, slots int
	// fromBothEnds serves the newest and the oldest in turn, so that a fresh call need not wait for a backlog.
	fromBothEnds bool
	// spacing is the least gap between two calls of the class, in call intervals. It applies even when the others are idle.
	spacing int
	// suspect calls bypass the breaker, and are paced by their own backoff. Otherwise one call that always
	// fails or hangs would open the breaker for all calls, and then use up its probes.
	suspect bool

	followUps, waiting []func() call
	newestNext         bool
	underWay           int
	notBefore          time.Time
	// used is how much of its share the class has had. The class that has had the least goes next.
	used float64
}

type callQueues struct {
	classes [classCount]callQueue
	// level is the used share of the class that went last. A class that was idle starts from here, so it cannot save up calls.
	level float64
}

func newCallQueues(a *account, s settings) callQueues {
	return callQueues{classes: [...]callQueue{
		searches:        {breaker: a.queries, weight: 16, slots: 8},
		polls:           {breaker: a.queries, weight: 8, slots: 2 * s.batchesInFlight},
		tokens:          {breaker: a.submits, weight: 4},
		lookups:         {breaker: a.lookups, weight: 4, slots: 8},
		doubtfulLookups: {breaker: a.lookups, weight: 2, slots: 8, fromBothEnds: true},
		slowPolls:       {breaker: a.queries, weight: 1, slots: 8},
		bulkLookups:     {breaker: a.lookups, weight: 1, slots: 8, fromBothEnds: true},
		rechecks:        {breaker: a.lookups, weight: 1, slots: 2, spacing: 5},
		retriedQueries:  {breaker: a.queries, weight: 1, slots: 8, suspect: true},
		retriedLookups:  {breaker: a.lookups, weight: 1, slots: 8, suspect: true, fromBothEnds: true},
	}}
}

func (q *callQueue) len() int { return len(q.followUps) + len(q.waiting) }

// pop returns the next call that is still needed, or nil.
func (q *callQueue) pop() call {
	for q.len() > 0 {
		from := &q.waiting
		if len(q.followUps) > 0 {
			from = &q.followUps
		}
		var build func() call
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

func (m *machine) enqueue(t *taxpayer, c class, followUp bool, build func() call) {
	if q := &t.calls.classes[c]; followUp {
		q.followUps = append(q.followUps, build)
	} else {
		q.waiting = append(q.waiting, build)
	}
	m.wake(t)
}

// startCalls spends the taxpayer's budget. A submission goes first, so that its attempt does not grow old.
func (m *machine) startCalls(t *taxpayer) {
	if t.suspended || t.throttledUntil.Sub(m.now()) > m.maxAttemptAge()/2 {
		m.withdrawRecorded(t)
	}
	// refused marks the classes whose breaker has said no.
	var refused [classCount]bool
	for {
		c, found := m.nextClass(t, &refused)
		if !found && len(t.recorded) == 0 {
			return
		}
		now := m.now()
		if due := later(t.nextCall, t.throttledUntil); due.After(now) {
			m.wakeAt(t, due)
			return
		}
		switch {
		case len(t.recorded) > 0:
			if !m.submit(t) {
				continue
			}
		case !m.startCall(t, c):
			refused[c] = true
			continue
		}
		// Timers fire late. Counting from the due time keeps the full rate, but after a stall it would let calls out together.
		interval := max(m.callInterval, t.throttledInterval)
		if now.Sub(t.nextCall) > interval/10 {
			t.nextCall = now
		}
		t.nextCall = t.nextCall.Add(interval)
		t.throttledInterval -= t.throttledInterval / 32
	}
}

// nextClass returns the class with work that has had the least of its share.
func (m *machine) nextClass(t *taxpayer, refused *[classCount]bool) (next class, found bool) {
	for c := range classCount {
		q := &t.calls.classes[c]
		switch {
		case refused[c]:
			continue
		case c == tokens:
			if !m.wantsToken(t) {
				continue
			}
		case q.len() == 0 || q.underWay >= q.slots:
			continue
		case q.notBefore.After(m.now()):
			m.wakeAt(t, q.notBefore)
			continue
		}
		q.used = max(q.used, t.calls.level)
		if !found || q.used < t.calls.classes[next].used {
			next, found = c, true
		}
	}
	return next, found
}

// startCall starts the class's next call, and tells whether it did.
func (m *machine) startCall(t *taxpayer, c class) bool {
	q := &t.calls.classes[c]
	permit, allowed := q.breaker.bypass(), true
	if !q.suspect {
		permit, allowed = q.breaker.permit()
	}
	if !allowed {
		// A probe that is under way wakes the taxpayer when it ends.
		if wait := time.Until(q.breaker.probeAt); wait > 0 {
			m.wakeAt(t, m.now().Add(wait))
		}
		return false
	}
	if c == tokens {
		m.askToken(t, permit)
	} else if query := q.pop(); query != nil {
		m.startQuery(t, q, query, permit)
	} else {
		permit.undecided()
		return false
	}
	t.calls.level = q.used
	q.used += 1 / float64(q.weight)
	q.notBefore = m.now().Add(time.Duration(q.spacing) * m.callInterval)
	return true
}

func (m *machine) startQuery(t *taxpayer, q *callQueue, query call, permit permit) {
	q.underWay++
	m.start(droppable, func(ctx context.Context) func() {
		then, err := query(ctx)
		return func() {
			q.underWay--
			m.wake(t)
			switch {
			case err == nil:
				permit.succeeded()
				t.closeIdleLookups()
			case m.stopping:
				permit.undecided()
				return
			case port.Failure(err).Cause == nav.BadContent:
				// NAV is up, and this says nothing of the next query.
				permit.succeeded()
				m.log.Warn("NAV refused a query", "taxpayer", t.id, "error", err)
			default:
				m.callFailed(t, permit, err)
			}
			then()
		}
	})
}

// closeIdleLookups closes the lookups' breaker after any successful query, if no fresh lookup is waiting to probe it.
func (t *taxpayer) closeIdleLookups() {
	for i := range t.calls.classes {
		if q := &t.calls.classes[i]; q.breaker == t.lookups && !q.suspect && q.len()+q.underWay > 0 {
			return
		}
	}
	if !t.lookups.closed() {
		t.lookups.bypass().succeeded()
	}
}

// callFailed counts a failure against the breaker, and keeps to the pause that NAV asked for.
func (m *machine) callFailed(t *taxpayer, permit permit, err error) {
	if m.stopping {
		permit.undecided()
		return
	}
	e := port.Failure(err)
	permit.failed(e)
	m.log.Warn("a call to NAV failed", "taxpayer", t.id, "error", err)
	m.throttle(t, e)
}

// throttle halves the rate when NAV says that it is too high, and each later call raises it a little. Waiting
// alone would not do: after every pause the tokens would use up the allowance, and their submissions be refused.
func (m *machine) throttle(t *taxpayer, e *nav.Error) {
	now := m.now()
	// Calls that were under way together are refused together, and count once.
	if e.Cause == nav.Throttled && !t.throttledUntil.After(now) {
		t.throttledInterval = min(2*max(t.throttledInterval, m.callInterval, 10*time.Millisecond), m.maxAttemptAge()/8)
		t.throttledUntil = now.Add(t.throttledInterval)
	}
	t.throttledUntil = later(t.throttledUntil, now.Add(min(e.RetryAfter, time.Hour)))
	m.wake(t)
}
