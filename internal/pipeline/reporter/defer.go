package reporter

import (
	"context"
	"time"

	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/reporter/port"
)

// horizon is a finished catch-up: every record that was in the input at began is now in the queue, below Ends.
type horizon struct {
	began time.Time
	port.Horizon
}

// deferral is what a Deferred item waits for: a horizon that began no earlier than since, and then the reader.
type deferral struct {
	since time.Time
	// horizon stays the first that was late enough. Later ones could keep ahead of the reader for ever.
	horizon *horizon
	// forSurvey says that it waits for a survey of NAV's books instead.
	forSurvey bool
}

// scopeOf returns what the item must have caught up with. Only the annulments of corrections are forwarded.
func scopeOf(it *item) port.Scope {
	if it.IsCorrection() || it.acrossChains {
		return port.Scope{ForwardsOf: it.Supplier, Unfinished: it.acrossChains}
	}
	return port.Scope{Unfinished: it.IsAnnulment() && len(it.Originals) == 0 && !it.Forwarded}
}

// caughtUp returns the latest horizon up to which the item's partition has been read, or the zero one.
func (m *machine) caughtUp(it *item) horizon {
	if h := m.horizons[scopeOf(it)]; m.hasRead(it, h) {
		return *h
	}
	if it.deferral != nil && m.hasRead(it, it.deferral.horizon) {
		return *it.deferral.horizon
	}
	return horizon{}
}

func (m *machine) hasRead(it *item, h *horizon) bool {
	if h == nil {
		return false
	}
	// When no more items can be parked, the reader waits for the parked ones. Waiting for the reader then would deadlock.
	p := it.part
	return p.progress.Next(it.Supplier) >= h.Ends[p.store.Partition()] || it.payer.parked >= m.maxParked()
}

func (m *machine) noteForward(p *partition) {
	p.forwarding++
	m.afterCommit(p, func() {
		p.forwarding--
		p.lastForward = m.now()
	})
}

// forwardsQueued returns the time from which a horizon covers the annulments that the partition has
// forwarded. They may come back to it, and the group's offset did not count them while they were in line.
func (m *machine) forwardsQueued(p *partition) time.Time {
	if p.forwarding > 0 {
		return m.now().Add(time.Nanosecond)
	}
	return p.lastForward
}

func (m *machine) reviewDeferredAt(p *partition, when time.Time) {
	m.wakeup(&p.nextReview, when, func() { m.reviewDeferred(p) })
}

// reviewDeferred puts each deferred item back in line once the partition has been read up to its horizon.
func (m *machine) reviewDeferred(p *partition) {
	if p.lost.Load() || m.stopping {
		return
	}
	for it := range p.deferred.all {
		d := it.deferral
		if d.forSurvey {
			if m.awaitSurvey(it) {
				m.move(it, phase.Queued)
			}
			continue
		}
		if h := m.horizons[scopeOf(it)]; d.horizon == nil && h != nil && !h.began.Before(d.since) {
			d.horizon = h
		}
		switch {
		case d.horizon == nil && d.since.Sub(m.now()) > time.Millisecond:
		case d.horizon == nil:
			m.catchUp(scopeOf(it))
		case m.hasRead(it, d.horizon):
			m.move(it, phase.Queued)
		}
	}
	if p.deferred.len > 0 {
		m.reviewDeferredAt(p, m.now().Add(m.PollInterval))
	}
}

// catchUp gets a new horizon. One serves all the items that were waiting when it began.
func (m *machine) catchUp(scope port.Scope) {
	if m.catchingUp[scope] {
		return
	}
	m.catchingUp[scope] = true
	began := m.now()
	m.start(droppable, func(ctx context.Context) func() {
		reached, err := m.peers.CatchUp(ctx, scope)
		return func() {
			m.catchingUp[scope] = false
			if err != nil {
				m.warn("the progress of the input could not be read", err)
				return
			}
			m.horizons[scope] = &horizon{began, reached}
			for _, p := range m.partitions {
				m.reviewDeferredAt(p, m.now())
			}
		}
	})
}
