package reporter

import (
	"context"
	"errors"
	"time"

	"navstream/nav"
)

// taxpayer is everything that goes to NAV under one login.
type taxpayer struct {
	id    string
	nav   authority
	awake bool
	alarm alarm
	// open and heldBytes are its share of memory.
	open, heldBytes int
	// paused says that nothing will be sent for a while, so its backlog is better left in the queue.
	paused bool
	reason string

	// Submitting and querying fail apart: in maintenance NAV may refuse tokens and still answer polls.
	submits, queries lane
	sender
	blame
	// Polls and lookups have their own slots, so that a long replay does not hold up results.
	polls, lookups, inspections calls
	poller
	searcher
}

func newTaxpayer(id string, a authority, s settings) *taxpayer {
	return &taxpayer{
		id: id, nav: a,
		polls: calls{limit: 2 * s.batchesInFlight}, lookups: calls{limit: 8}, inspections: calls{limit: 8},
		poller:   poller{following: map[string]*transaction{}, firstPoll: s.pollInterval},
		searcher: searcher{own: map[string]string{}},
	}
}

// lane is the backoff of one kind of call.
type lane struct {
	failures int
	resumeAt time.Time
	cause    nav.Cause
}

// failing is when a lane is down to one probe at a time.
func (l *lane) failing() bool { return l.failures >= 3 }

// failure reads any error of a call as NAV's client would give it. What it
// cannot tell may have reached NAV.
func failure(err error) *nav.Error {
	if e, ok := errors.AsType[*nav.Error](err); ok {
		return e
	}
	return &nav.Error{Outcome: nav.Unknown, Cause: nav.Unavailable, Err: err}
}

func (m *machine) succeeded(t *taxpayer, l *lane) {
	l.failures = 0
	m.reviewPause(t)
}

func (m *machine) failed(t *taxpayer, l *lane, err error) {
	if m.stopping {
		return
	}
	now, e := m.now(), failure(err)
	// Calls that were under way together fail together, and count once.
	if !now.Before(l.resumeAt) {
		l.failures++
		l.resumeAt = now.Add(m.backoff(l.failures, m.maxBackoff))
		m.log.Warn("a call to NAV failed", "taxpayer", t.id, "failures", l.failures, "error", err)
	}
	l.cause = e.Cause
	if e.RetryAfter > 0 {
		// NAV counts per technical user, whatever the operation.
		until := now.Add(min(e.RetryAfter, time.Hour))
		t.submits.resumeAt, t.queries.resumeAt = later(t.submits.resumeAt, until), later(t.queries.resumeAt, until)
	}
	m.reviewPause(t)
}

// longHold is the wait from which a taxpayer's invoices give up their memory.
const longHold = 5 * time.Second

func (m *machine) reviewPause(t *taxpayer) {
	m.wake(t)
	paused := t.submits.failing() || t.submits.resumeAt.Sub(m.now()) >= longHold
	if paused && !t.paused {
		for _, it := range t.ready {
			m.hold(it, nil)
		}
	}
	t.paused = paused
	reason := ""
	switch {
	case t.submits.failing():
		reason = t.submits.cause.String()
	case t.queries.failing():
		reason = t.queries.cause.String()
	case paused:
		reason = nav.Throttled.String()
	}
	if reason == t.reason {
		return
	}
	t.reason = reason
	m.meter.Paused(t.id, reason)
	if reason == "" {
		m.log.Info("taxpayer resumed", "taxpayer", t.id)
	} else {
		m.log.Error("taxpayer paused: its invoices wait, and it resumes by itself", "taxpayer", t.id, "reason", reason)
	}
}

// held tells whether the lane is backing off, and if so wakes the taxpayer at its end.
func (m *machine) held(t *taxpayer, l *lane) bool {
	if !l.resumeAt.After(m.now()) {
		return false
	}
	m.wakeAt(t, l.resumeAt)
	return true
}

func (m *machine) wakeAt(t *taxpayer, when time.Time) { m.ring(&t.alarm, when, func() { m.wake(t) }) }

// query asks NAV something. Its continuation runs whether or not the call failed.
type query func(ctx context.Context) (then func(), err error)

// calls is a line of queries with a bound on those under way. A query is made
// when its turn comes, and is nil if it is no longer needed.
type calls struct {
	waiting       []func() query
	active, limit int
}

func (m *machine) ask(t *taxpayer, line *calls, prepare func() query) {
	line.waiting = append(line.waiting, prepare)
	m.wake(t)
}

func (m *machine) startQueries(t *taxpayer) {
	lines := [...]*calls{&t.polls, &t.inspections, &t.lookups}
	for i := range lines {
		// Probes take turns, so that one call that always fails does not keep the lane down.
		line := lines[(i+t.queries.failures)%len(lines)]
		for len(line.waiting) > 0 && line.active < line.limit && !m.held(t, &t.queries) {
			if t.queries.failing() && t.polls.active+t.inspections.active+t.lookups.active > 0 {
				return
			}
			prepare := line.waiting[0]
			line.waiting[0], line.waiting = nil, line.waiting[1:]
			if q := prepare(); q != nil {
				m.startQuery(t, line, q)
			}
		}
	}
}

func (m *machine) startQuery(t *taxpayer, line *calls, q query) {
	line.active++
	m.start(droppable, func(ctx context.Context) func() {
		then, err := q(ctx)
		return func() {
			line.active--
			switch {
			case err == nil:
				m.succeeded(t, &t.queries)
			case m.stopping:
				return
			case failure(err).Cause == nav.BadContent:
				// It says nothing of the next query.
				m.log.Warn("NAV refused a query", "taxpayer", t.id, "error", err)
				m.wake(t)
			default:
				m.failed(t, &t.queries, err)
			}
			then()
		}
	})
}
