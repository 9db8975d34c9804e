package reporter

import (
	"container/heap"
	"context"
	"log/slog"
	"time"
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
	// requestID is unique over all instances and restarts.
	requestID func() string
	// backoff is the pause after that many failures in a row, at most limit.
	backoff func(failures int, limit time.Duration) time.Duration
	// reopenDelay is the pause before a failed partition is restored.
	reopenDelay func(err error, failures int) time.Duration
	meter       meter
	log         *slog.Logger
}

// machine is the state of all the queue partitions that an instance owns in one generation.
type machine struct {
	world
	settings
	partitions []*partition
	taxpayers  map[string]*taxpayer
	// awake lists the taxpayers that may have something to start.
	awake []*taxpayer
	// heldBytes is the XML in memory.
	heldBytes int
	// nextReader is the partition that is first in line for a bulk fetch.
	bulkFetches, nextReader int
	timers                  timers
	timerSeq                uint64
	stopping                bool
}

func newMachine(w world, s settings, stores []store, authorities map[string]authority) *machine {
	m := &machine{world: w, settings: s, taxpayers: map[string]*taxpayer{}}
	for id, a := range authorities {
		m.taxpayers[id] = newTaxpayer(id, a, s)
	}
	for _, st := range stores {
		m.restore(st, 0)
	}
	m.every(s.measureInterval, m.measure)
	m.every(min(max(s.ledgerAge/10, time.Second), time.Hour), m.ageLedgers)
	return m
}

// step runs the timers that are due and starts whatever can start. It returns
// when to call it again at the latest.
func (m *machine) step() time.Time {
	now := m.now()
	for !m.timers[0].at.After(now) {
		heap.Pop(&m.timers).(timer).do()
	}
	for _, p := range m.partitions {
		m.grantTurns(p)
	}
	awake := m.awake
	m.awake = nil
	for _, t := range awake {
		t.awake = false
		if !m.stopping {
			m.startBatches(t)
			m.startQueries(t)
		}
	}
	if !m.stopping {
		m.startFetches()
	}
	for _, p := range m.partitions {
		if !m.stopping {
			m.startClosing(p)
		}
		m.startCommit(p)
	}
	return m.timers[0].at
}

// stop makes the machine start nothing new but what records the work under way.
func (m *machine) stop() { m.stopping = true }

func (m *machine) wake(t *taxpayer) {
	if !t.awake {
		t.awake = true
		m.awake = append(m.awake, t)
	}
}

func (m *machine) at(when time.Time, do func()) {
	m.timerSeq++
	heap.Push(&m.timers, timer{at: when, seq: m.timerSeq, do: do})
}

func (m *machine) after(delay time.Duration, do func()) { m.at(m.now().Add(delay), do) }

func (m *machine) every(interval time.Duration, do func()) {
	m.after(interval, func() {
		do()
		m.every(interval, do)
	})
}

// alarm makes sure of a step at a time, without a timer for every time that it is asked.
type alarm struct{ set time.Time }

func (m *machine) ring(a *alarm, when time.Time, do func()) {
	if a.set.After(m.now()) && !a.set.After(when) {
		return
	}
	a.set = when
	m.at(when, do)
}

type timer struct {
	at  time.Time
	seq uint64
	do  func()
}

// timers is a heap, never empty: the periodic ones are always in it.
type timers []timer

func (t timers) Len() int      { return len(t) }
func (t timers) Swap(i, j int) { t[i], t[j] = t[j], t[i] }
func (t *timers) Push(x any)   { *t = append(*t, x.(timer)) }

func (t timers) Less(i, j int) bool {
	return t[i].at.Before(t[j].at) || t[i].at.Equal(t[j].at) && t[i].seq < t[j].seq
}

func (t *timers) Pop() any {
	last := len(*t) - 1
	popped := (*t)[last]
	(*t)[last] = timer{}
	*t = (*t)[:last]
	return popped
}
