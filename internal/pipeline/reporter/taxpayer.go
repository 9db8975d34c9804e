package reporter

import (
	"time"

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

	// suspended says that an operator has paused it.
	suspended bool
	// paused says that nothing will be sent for a while, so its backlog is better left in the queue.
	paused bool
	// reason is why it is paused or its queries fail, as last reported.
	reason string

	calls callQueues
	ready readyLines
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

func newTaxpayer(a *account, s settings) *taxpayer {
	return &taxpayer{account: a, calls: newCallQueues(a, s), following: map[string]*transaction{}}
}

// count notes that an item enters or leaves a phase. The taxpayer may be nil.
func (t *taxpayer) count(p phase.Phase, change int) {
	switch {
	case t == nil || p == phase.Unread || p == phase.Ended:
	case p.Rule().Parked:
		t.parked += change
	default:
		t.active += change
	}
}

// A Retry-After of longThrottle or more counts as a pause, so the taxpayer's XML is dropped from memory.
const longThrottle = 5 * time.Second

// reviewPause tells the readers, the log and the metrics whether the taxpayer is paused.
func (m *machine) reviewPause(t *taxpayer) {
	reason := ""
	switch {
	case t.suspended:
		reason = telemetry.PausedByOperator
	case !t.submits.closed():
		reason = t.submits.cause.String()
	case t.throttledUntil.Sub(m.now()) >= longThrottle || t.reason == nav.Throttled.String() && t.throttledUntil.After(m.now()):
		reason = nav.Throttled.String()
		m.wakeAt(t, t.throttledUntil)
	}
	if reason != "" && !t.paused {
		for it := range t.ready.all {
			m.keepXML(it, nil)
		}
	}
	t.paused = reason != ""
	for _, b := range [...]*breaker{t.queries, t.lookups} {
		if reason == "" && !b.closed() {
			reason = b.cause.String()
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
