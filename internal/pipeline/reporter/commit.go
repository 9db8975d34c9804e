package reporter

import (
	"context"
	"maps"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/results"
	"navstream/producer"
)

const (
	// lazyCommit is how long a change may wait that nobody is waiting for.
	lazyCommit = time.Second
	// commitSpacing lets changes gather under load, when a transaction for each would cost more than the invoices.
	commitSpacing = 40 * time.Millisecond
	// With maxUncommitted changed items, a partition takes on no more work until it has committed.
	maxUncommitted = 2000
)

// pendingChange is the content of a partition's next transaction. It grows while the one before is under way.
type pendingChange struct {
	dirty    []*item
	writes   []journal.Write
	notices  []*results.Notice
	forwards []journal.Queued
	events   []producer.Record
	// afterward runs when the transaction has ended.
	afterward []func()

	commitBy, lastCommit, commitWakeup time.Time
	committing                         bool
}

func (p *partition) uncommitted() int { return len(p.dirty) + p.closing.len }

func (m *machine) commitWithin(p *partition, delay time.Duration) {
	p.commitBy = earlier(p.commitBy, m.now().Add(delay))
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
	now, due := m.now(), p.lastCommit.Add(commitSpacing)
	if len(p.dirty) < maxUncommitted/4 {
		due = later(due, p.commitBy)
	}
	if due.After(now) && !m.stopping {
		m.wakeup(&p.commitWakeup, due, func() {})
		return
	}
	c, afterward := m.takeChange(p), p.afterward
	p.pendingChange = pendingChange{lastCommit: now, commitWakeup: p.commitWakeup, committing: true}
	m.start(committing, func(ctx context.Context) func() {
		err := p.store.Commit(ctx, c)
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

func (m *machine) takeChange(p *partition) *port.Change {
	if p.ledger.Len() > m.ledgerEntries {
		// Trimming reads the whole ledger, so make room for a while.
		p.ledger.Trim(m.now(), m.ledgerAge, m.ledgerEntries-m.ledgerEntries/20)
	}
	c := &port.Change{Notices: p.notices, Forwards: p.forwards, Events: p.events, Head: p.progress.Head, Paused: p.orders.Paused()}
	p.progress.Stamp = max(p.progress.Stamp+1, m.now().UnixMilli())
	c.Stamp, p.lastCommitFrom = p.progress.Stamp, p.journalRead
	c.Offset, c.Lagging = p.lagging()
	c.Writes = append(p.ledger.TakeWrites(), p.writes...)
	c.Writes = slices.Grow(c.Writes, len(p.dirty)+1)
	for _, it := range p.dirty {
		it.dirty = false
		if it.phase == phase.Ended {
			c.Writes = append(c.Writes, it.Delete())
		} else {
			c.Writes = append(c.Writes, it.Write())
		}
	}
	c.Writes = append(c.Writes, p.progress.Write(p.ledger, len(p.open)+len(p.stranded)))
	return c
}

// lagging returns the lowest offset that is unread or may yet be forwarded, and the taxpayers that have such records below the head.
func (p *partition) lagging() (offset int64, taxpayers []string) {
	offset, taxpayers = p.progress.Oldest(), slices.Collect(maps.Keys(p.progress.Behind))
	for at := range p.unrouted {
		it := p.open[at]
		// An annulment that waits behind a record of its number or chain is in the right partition. Counting it could
		// stop the offset for days, or for good if that record is itself waiting for the offset to advance.
		if p.lines.blocker(it) != nil {
			continue
		}
		offset = min(offset, at)
		taxpayers = append(taxpayers, it.Supplier)
	}
	slices.Sort(taxpayers)
	return offset, slices.Compact(taxpayers)
}

func (m *machine) ageLedgers() {
	for _, p := range m.partitions {
		p.ledger.Trim(m.now(), m.ledgerAge, m.ledgerEntries)
		p.writes = append(p.writes, p.orders.Expire(m.now().Add(-m.ledgerAge), &p.progress)...)
		if p.ledger.Changed() || len(p.writes) > 0 {
			m.commitWithin(p, lazyCommit)
		}
	}
}
