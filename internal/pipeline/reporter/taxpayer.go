package reporter

import (
	"context"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/telemetry"
	"navstream/nav"
)

// taxpayer is an account with its items in this generation.
type taxpayer struct {
	*account
	awake  bool
	wakeup time.Time
	// active and parked count its items, and xmlBytes their XML in memory.
	active, parked, xmlBytes int
	// readyBytes is the XML of the Ready ones, in memory or not. After a restore none of it is.
	readyBytes int
	// comparing counts the parked ones that are of a backlog or a recovery, and wait for NAV's word.
	comparing int

	// suspended says that an operator has paused it.
	suspended bool
	// paused says that nothing will be sent for a while, so its backlog is better left in the queue.
	paused bool
	// reason is why it is paused or its queries fail, as last reported.
	reason string

	calls *calls.Scheduler
	books *books.Desk
	// lacking has the answers of bulk lookups that NAV lacks the document.
	lacking answers
	ready   readyLines
	// inFlight counts batches between the token request and NAV's answer. awaitingToken counts those with no token yet.
	inFlight, awaitingToken int
	// recorded are the batches whose attempt is committed, and that wait for the rate limit.
	recorded []*batch
	// following has the transactions that are being polled.
	following map[string]*transaction
	// unknown has the items in the phase Unknown.
	unknown list
	search  search
}

func (m *machine) newTaxpayer(a *account) *taxpayer {
	t := &taxpayer{account: a, following: map[string]*transaction{}, search: newSearch()}
	limits := calls.Limits{Interval: m.callInterval, LongestInterval: m.maxAttemptAge() / 8, BatchesInFlight: m.batchesInFlight}
	t.calls = calls.New(a.budget, limits, host{m, t}, host{m, t}, m.log)
	t.books = books.NewDesk(a.nav, t.calls, a.shelf, func(failures int, do func()) { m.after(m.RetryDelay(failures), do) })
	return t
}

// host is the machine as one taxpayer's parts see it.
type host struct {
	m *machine
	t *taxpayer
}

func (h host) Now() time.Time                       { return h.m.now() }
func (h host) Start(j func(context.Context) func()) { h.m.start(droppable, j) }
func (h host) Wake()                                { h.m.wake(h.t) }
func (h host) WakeAt(when time.Time)                { h.m.wakeAt(h.t, when) }
func (h host) Stopping() bool                       { return h.m.stopping }
func (h host) WantsToken() bool                     { return h.m.wantsToken(h.t) }
func (h host) AskToken(permit calls.Permit)         { h.m.askToken(h.t, permit) }
func (h host) HasRecorded() bool                    { return len(h.t.recorded) > 0 }
func (h host) Submit() bool                         { return h.m.submit(h.t) }

// startCalls spends the taxpayer's budget. First it takes back the attempts that a pause would let grow too old.
func (m *machine) startCalls(t *taxpayer) {
	if t.suspended || t.budget.ThrottledUntil().Sub(m.now()) > m.maxAttemptAge()/2 {
		m.withdrawRecorded(t)
	}
	t.calls.Run()
}

// count notes that an item enters or leaves its phase. The taxpayer may be nil.
func (t *taxpayer) count(it *item, change int) {
	switch p := it.phase; {
	case t == nil || p == phase.Unread || p == phase.Ended:
		return
	// An approval can take days, and thousands that await one must not keep fresh invoices out.
	case p.Rule().Parked, p == phase.Submitted && it.IsAnnulment():
		t.parked += change
	default:
		t.active += change
	}
	if it.comparing() {
		t.comparing += change
	}
	switch {
	case it.phase == phase.Ready:
		t.readyBytes += change * it.Size
	case it.phase == phase.LookingUp && it.IsAnnulment():
		t.ready.annulmentsToCome += change
	case it.phase == phase.Verifying && it.State == journal.Unknown:
		t.ready.lostToCome += change
	}
}

// A Retry-After of longThrottle or more counts as a pause, so the taxpayer's XML is dropped from memory.
const longThrottle = 5 * time.Second

// reviewPause tells the readers, the log and the metrics whether the taxpayer is paused.
func (m *machine) reviewPause(t *taxpayer) {
	reason, throttledUntil := "", t.budget.ThrottledUntil()
	switch {
	case t.suspended:
		reason = telemetry.PausedByOperator
	case !t.budget.Submits.Closed():
		reason = t.budget.Submits.Cause().String()
	case throttledUntil.Sub(m.now()) >= longThrottle || t.reason == nav.Throttled.String() && throttledUntil.After(m.now()):
		reason = nav.Throttled.String()
		m.wakeAt(t, throttledUntil)
	}
	if reason != "" && !t.paused {
		for it := range t.ready.all {
			m.keepXML(it, nil)
		}
	}
	t.paused = reason != ""
	for _, b := range [...]*calls.Breaker{t.budget.Queries, t.budget.Lookups} {
		if reason == "" && !b.Closed() {
			reason = b.Cause().String()
		}
	}
	if reason == t.reason {
		return
	}
	t.reason = reason
	m.meter.Paused(t.id, reason)
	switch reason {
	case "":
		m.log.Info("taxpayer resumed", "taxpayer", t.id)
	case telemetry.PausedByOperator:
		m.log.Warn("taxpayer paused by an operator: its invoices wait until `connector resume`", "taxpayer", t.id)
	default:
		m.log.Error("taxpayer paused: its invoices wait, and it resumes by itself", "taxpayer", t.id, "reason", reason)
	}
}

// warn logs a failure, unless the stop caused it.
func (m *machine) warn(message string, err error) {
	if !m.stopping {
		m.log.Warn(message, "error", err)
	}
}
