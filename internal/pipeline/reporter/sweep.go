package reporter

import (
	"cmp"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/internal/telemetry"
)

// announceAfter, in poll intervals, is how long an item is parked before it is announced as WAITING.
const announceAfter = 10

// sweep goes through all open items: it measures them, and announces those that have come to wait.
func (m *machine) sweep() {
	if m.stopping {
		return
	}
	unconfigured := map[string]bool{}
	for _, p := range m.partitions {
		m.sweepPartition(p, unconfigured)
	}
	for id := range m.unconfigured {
		if !unconfigured[id] {
			m.meter.Paused(id, "")
		}
	}
	for id := range unconfigured {
		if !m.unconfigured[id] {
			m.meter.Paused(id, telemetry.PausedNotConfigured)
			m.log.Error("invoices wait for a taxpayer that this instance's configuration lacks", "taxpayer", id)
		}
	}
	m.unconfigured = unconfigured
}

func (m *machine) sweepPartition(p *partition, unconfigured map[string]bool) {
	stats := telemetry.QueueStats{Lag: max(p.end-p.progress.Oldest(), 0), Ledger: p.ledger.Len(), OldestUnreported: p.oldestUnread()}
	stats.Recovering = p.progress.Recovery != nil
	var oldestSubmitted time.Time
	var unannounced []*item
	announceBefore := m.now().Add(-announceAfter * m.PollInterval)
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
		case it.phase == phase.Ready || it.phase == phase.Preparing:
			stats.Ready++
		default:
			stats.Waiting++
			if it.Status != results.Waiting && it.phase.Rule().Parked && !it.admitted.After(announceBefore) {
				unannounced = append(unannounced, it)
			}
		}
		if it.Amendment != nil {
			// NAV has had the invoice in time, so the wait for an approval must not raise the alerts of a late report.
			oldest = &oldestSubmitted
		}
		*oldest = earlier(*oldest, it.Since())
		if it.payer == nil {
			unconfigured[it.Supplier] = true
		}
	}
	for id := range p.progress.Behind {
		if m.taxpayers[id] == nil {
			unconfigured[id] = true
		}
	}
	stats.OldestUnfinished = earlier(stats.OldestUnreported, oldestSubmitted)
	p.store.Measure(stats)

	slices.SortFunc(unannounced, func(a, b *item) int { return cmp.Compare(a.Offset, b.Offset) })
	for _, it := range unannounced[:min(len(unannounced), max(maxUncommitted-p.uncommitted(), 0))] {
		m.announce(it, results.Waiting)
	}
}
