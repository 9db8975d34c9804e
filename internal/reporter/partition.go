package reporter

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"navstream/internal/journal"
	"navstream/internal/results"
	"navstream/internal/telemetry"
)

const (
	// lazyCommit is how long a change may wait that nobody is waiting for.
	lazyCommit = time.Second
	// commitSpacing lets changes gather under load, when a transaction for each would cost more than the invoices.
	commitSpacing = 40 * time.Millisecond
)

// partition is a queue partition from a restore until a commit fails. Its
// memory runs ahead of the journal, so after a failure it is thrown away whole.
type partition struct {
	store    store
	failures int
	// lost is atomic for the check just before a request is written.
	lost atomic.Bool

	progress journal.Progress
	ledger   *journal.Ledger
	open     map[int64]*item
	reading
	turns
	closing

	// What the next transaction will hold.
	dirty     []*item
	notices   []*results.Notice
	forwards  []journal.Queued
	afterward []func()

	commitBy, lastCommit time.Time
	commitAlarm          alarm
	committing           bool
}

func (m *machine) restore(st store, failures int) {
	if m.stopping {
		return
	}
	m.start(droppable, func(ctx context.Context) func() {
		snapshot, err := st.restore(ctx)
		var entries []*journal.Entry
		if err == nil {
			entries, err = snapshot.Entries()
		}
		return func() {
			switch {
			case m.stopping:
			case err != nil:
				m.restoreLater(st, failures+1, err)
			default:
				m.resume(&partition{store: st, failures: failures, progress: snapshot.Progress, ledger: snapshot.Ledger}, entries)
			}
		}
	})
}

func (m *machine) restoreLater(st store, failures int, err error) {
	st.report(err)
	m.after(m.reopenDelay(err, failures), func() { m.restore(st, failures) })
}

// resume takes up every unfinished invoice where the journal left it.
func (m *machine) resume(p *partition, entries []*journal.Entry) {
	p.open, p.turns, p.stalled = make(map[int64]*item, len(entries)), newTurns(), map[int64]error{}
	m.partitions = append(m.partitions, p)
	var waiting []*item
	for _, entry := range entries {
		it := m.track(p, *entry)
		if it.State == journal.Waiting {
			waiting = append(waiting, it)
			continue
		}
		p.lock(it)
		switch {
		case it.payer == nil:
			m.log.Error("an invoice that NAV may have cannot be followed until its taxpayer is configured again",
				"taxpayer", it.Supplier, "invoice", it.Number)
		case it.State == journal.Submitted:
			m.follow(it, 0)
		default:
			m.markUnknown(it)
		}
	}
	for _, it := range waiting {
		m.takeTurn(it)
	}
	// The first commit proves the ownership, and gives a new journal its progress record.
	m.afterCommit(p, func() {
		if !p.lost.Load() {
			p.store.report(p.obstacle())
		}
	})
}

func (m *machine) track(p *partition, entry journal.Entry) *item {
	it := &item{Entry: entry, part: p, payer: m.taxpayers[entry.Supplier]}
	p.open[it.Offset] = it
	if it.payer != nil {
		it.payer.open++
	}
	return it
}

func (m *machine) untrack(it *item) {
	m.hold(it, nil)
	delete(it.part.open, it.Offset)
	if it.payer != nil {
		it.payer.open--
	}
}

// lose gives up the partition's memory and starts again from the journal.
func (m *machine) lose(p *partition, err error) {
	p.lost.Store(true)
	m.partitions = slices.DeleteFunc(slices.Clone(m.partitions), func(other *partition) bool { return other == p })
	for _, it := range p.open {
		m.untrack(it)
	}
	for _, t := range m.taxpayers {
		t.ready = present(t.ready)
	}
	// Timers and jobs still point here for a while.
	p.ledger = nil
	m.restoreLater(p.store, p.failures+1, err)
}

func (m *machine) commitWithin(p *partition, delay time.Duration) {
	if by := m.now().Add(delay); p.commitBy.IsZero() || by.Before(p.commitBy) {
		p.commitBy = by
	}
}

// afterCommit calls do once all changes so far are committed, or the partition is lost.
func (m *machine) afterCommit(p *partition, do func()) {
	p.afterward = append(p.afterward, do)
	m.commitWithin(p, 0)
}

func (m *machine) startCommit(p *partition) {
	if p.committing || p.commitBy.IsZero() {
		return
	}
	now, due := m.now(), later(p.commitBy, p.lastCommit.Add(commitSpacing))
	if due.After(now) && !m.stopping {
		m.ring(&p.commitAlarm, due, func() {})
		return
	}
	c, afterward := m.takeChange(p), p.afterward
	p.afterward, p.commitBy, p.lastCommit, p.committing = nil, time.Time{}, now, true
	m.start(committing, func(ctx context.Context) func() {
		err := p.store.commit(ctx, c)
		return func() {
			p.committing = false
			if err != nil {
				m.lose(p, err)
				afterward = append(afterward, p.afterward...)
			} else {
				p.failures = 0
			}
			for _, do := range afterward {
				do()
			}
		}
	})
}

func (m *machine) takeChange(p *partition) *change {
	if p.ledger.Len() > m.ledgerEntries {
		// Trimming reads the whole ledger, so make room for a while.
		p.ledger.Trim(m.now().Add(-m.ledgerAge), m.ledgerEntries-m.ledgerEntries/20)
	}
	c := &change{writes: p.ledger.TakeWrites(), notices: p.notices, forwards: p.forwards, offset: p.progress.Oldest()}
	c.writes = slices.Grow(c.writes, len(p.dirty)+1)
	for _, it := range p.dirty {
		it.dirty = false
		if it.finished {
			c.writes = append(c.writes, it.Delete())
		} else {
			c.writes = append(c.writes, it.Write())
		}
	}
	c.writes = append(c.writes, p.progress.Write(p.ledger, len(p.open)))
	p.dirty, p.notices, p.forwards = nil, nil, nil
	return c
}

func (m *machine) ageLedgers() {
	for _, p := range m.partitions {
		if p.ledger.Trim(m.now().Add(-m.ledgerAge), m.ledgerEntries); p.ledger.Changed() {
			m.commitWithin(p, lazyCommit)
		}
	}
}

func (m *machine) measure() {
	for _, p := range m.partitions {
		stats := telemetry.QueueStats{Lag: max(p.end-p.progress.Oldest(), 0), Ledger: p.ledger.Len(), OldestUnreported: p.oldestUnread()}
		var oldestSubmitted time.Time
		for _, it := range p.open {
			oldest := &stats.OldestUnreported
			switch {
			case it.State == journal.Submitted:
				stats.Submitted++
				oldest = &oldestSubmitted
			case it.State == journal.Unknown:
				stats.Unknown++
			case it.State == journal.Sending:
				stats.Sending++
			case it.ready:
				stats.Ready++
			default:
				stats.Waiting++
			}
			*oldest = earlier(*oldest, it.Since())
		}
		stats.OldestUnfinished = earlier(stats.OldestUnreported, oldestSubmitted)
		p.store.measure(stats)
	}
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// earlier takes the zero time for none.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
