package reporter

import (
	"context"
	"log/slog"
	"time"

	"navstream/internal/pipeline/reporter/background"
	"navstream/internal/pipeline/reporter/port"
)

// job does I/O away from the machine, and must not touch its state. It returns
// what the machine is to do with the result.
type job func(ctx context.Context) (then func())

// urgency says what becomes of a job when the machine stops.
type urgency int

const (
	droppable  urgency = iota // cancelled at once: the next owner does it again
	submitting                // given some time: cancelling makes the outcome unknown
	committing                // given the longest, to record what the others learned
)

// world is what the machine needs of its surroundings.
type world struct {
	now   func() time.Time // safe in jobs
	start func(urgency, job)
	// post has a job's function run on the machine, unless ctx ends first. Only the tasks need it.
	post  func(ctx context.Context, do func())
	tasks []background.Task
	// requestID is unique over all instances and restarts.
	requestID func() string
	// reopenDelay is the pause before a failed partition is restored.
	reopenDelay func(err error, failures int) time.Duration
	peers       port.Peers
	meter       port.Meter
	log         *slog.Logger
}

// machine is the state of all the queue partitions that an instance owns in one generation.
type machine struct {
	world
	settings
	timers
	tasking
	// partitions has those that are restored, of the owned ones.
	partitions []*partition
	owned      int
	accounts   []*account
	taxpayers  map[string]*taxpayer
	// unconfigured has the taxpayers that have records here but are not in the configuration.
	unconfigured map[string]bool
	// awake lists the taxpayers that may have a call to start.
	awake []*taxpayer
	// xmlBytes is the XML in memory.
	xmlBytes int
	// bulkFetches counts the fetches of a backlog under way, and nextReader is the partition that gets the next.
	bulkFetches, nextReader int
	// horizons has the latest result of Peers.CatchUp for each scope, and catchingUp those for which one is under way.
	horizons   map[port.Scope]*horizon
	catchingUp map[port.Scope]bool
	// recalling says that the topics are being read for a recovery.
	recalling          bool
	nextRecoveryReview time.Time
	stopping           bool
}

func newMachine(w world, s settings, stores []port.Store, accounts []*account) *machine {
	m := &machine{
		world: w, settings: s, timers: timers{clock: w.now}, accounts: accounts, owned: len(stores),
		taxpayers: map[string]*taxpayer{}, horizons: map[port.Scope]*horizon{}, catchingUp: map[port.Scope]bool{},
	}
	for _, a := range accounts {
		m.taxpayers[a.id] = m.newTaxpayer(a)
	}
	for _, store := range stores {
		m.restore(store, 0)
	}
	m.every(s.sweepInterval, m.sweep)
	m.every(min(max(s.ledgerAge/10, time.Second), time.Hour), m.ageLedgers)
	m.every(time.Minute, func() {
		for _, a := range accounts {
			a.expire(m.now(), s.SettleTime)
		}
	})
	return m
}

// step runs the timers that are due and starts whatever can start. It returns
// when to call it again at the latest.
func (m *machine) step() time.Time {
	m.runDue()
	for _, a := range m.accounts {
		m.releaseLacking(m.taxpayers[a.id])
	}
	for _, p := range m.partitions {
		m.grantTurns(p)
	}
	if !m.stopping {
		for i := 0; i < len(m.awake); i++ {
			t := m.awake[i]
			t.awake = false
			m.reviewPause(t)
			m.startCalls(t)
		}
		m.awake = m.awake[:0]
		m.startFetches()
	}
	for _, p := range m.partitions {
		if !m.stopping {
			m.startClosing(p)
		}
		m.startCommit(p)
	}
	return m.nextDue()
}

// stop makes the machine start no new work. It still commits the results of the work under way.
func (m *machine) stop() {
	m.stopping = true
	for _, a := range m.accounts {
		m.withdrawRecorded(m.taxpayers[a.id])
		m.meter.Paused(a.id, "")
	}
	for id := range m.unconfigured {
		m.meter.Paused(id, "")
	}
}

// wake makes the next step check whether the taxpayer can start a call.
func (m *machine) wake(t *taxpayer) {
	if !t.awake {
		t.awake = true
		m.awake = append(m.awake, t)
	}
}

func (m *machine) wakeAt(t *taxpayer, when time.Time) {
	m.wakeup(&t.wakeup, when, func() { m.wake(t) })
}
