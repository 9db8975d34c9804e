package reporter

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/reporter/port"
)

// partition is a queue partition from a restore until a commit fails. Its
// memory runs ahead of the journal, so after a failure it is thrown away whole.
type partition struct {
	store    port.Store
	failures int
	// lost is atomic for the check just before a request is written.
	lost atomic.Bool

	progress journal.Progress
	ledger   *journal.Ledger
	orders   journal.Orders
	// journalRead is the journal offset up to which the orders are known, and lastCommitFrom what it was as the last commit began.
	journalRead, lastCommitFrom int64
	// open has the items by queue offset, and unrouted the annulments that may yet be forwarded.
	open     map[int64]*item
	unrouted map[int64]bool

	lines lines
	// answers are those that NAV has given, and that are still to be acted on.
	answers answers
	// deferred and closing have the items in those phases.
	deferred, closing list
	nextReview        time.Time
	closingBusy       bool
	// reportedTopic is nil unless topics.reported is set. readBack has the items in the phase ReadingBack.
	reportedTopic port.Reported
	readBack      list
	readBackBusy  bool

	// forwarding counts the annulments sent on to their chains that are not committed yet, and lastForward is when the last one was.
	forwarding  int
	lastForward time.Time

	reading
	recovering
	sharing
	pendingChange
}

func (m *machine) restore(store port.Store, failures int) {
	if m.stopping {
		return
	}
	m.start(droppable, func(ctx context.Context) func() {
		snapshot, err := store.Restore(ctx)
		var entries []*journal.Entry
		if err == nil {
			entries, err = snapshot.Entries()
		}
		return func() {
			switch {
			case m.stopping:
			case err != nil:
				m.restoreLater(store, failures+1, err)
			default:
				m.resume(store, failures, snapshot, entries)
			}
		}
	})
}

func (m *machine) restoreLater(store port.Store, failures int, err error) {
	store.Report(err)
	m.after(m.reopenDelay(err, failures), func() { m.restore(store, failures) })
}

// resume takes up every unfinished invoice where the journal left it.
func (m *machine) resume(store port.Store, failures int, snapshot *journal.Snapshot, entries []*journal.Entry) {
	p := &partition{
		store: store, reportedTopic: reportedOf(store), failures: failures, progress: snapshot.Progress, ledger: snapshot.Ledger, orders: snapshot.Orders,
		journalRead: snapshot.Next, open: make(map[int64]*item, len(entries)), unrouted: map[int64]bool{}, lines: lines{byName: map[name]*line{}},
		reading: reading{stalled: map[int64]error{}, behindSince: map[string]time.Time{}},
	}
	m.partitions = append(m.partitions, p)
	for _, topic := range m.inputs {
		p.progress.Inputs.NoteTopic(topic, m.now())
	}
	// Items that NAV may have take their turns first, whatever their place in the queue.
	var waiting []*item
	for _, entry := range m.takeUpRecovery(p, entries) {
		it := m.track(p, *entry)
		it.asRestored = true
		switch {
		case it.State == journal.Waiting:
			waiting = append(waiting, it)
		case it.payer != nil && it.payer.evidence.knownUnsent(&it.Entry):
			it.asRestored = false
			waiting = append(waiting, it)
		case it.payer == nil:
			m.setAside(it)
		case it.State == journal.Submitted:
			m.move(it, phase.Submitted)
		default:
			m.markUnknown(it)
		}
	}
	for _, it := range waiting {
		m.move(it, phase.Queued)
	}
	for _, order := range p.orders.All() {
		m.obey(p, order)
	}
	m.reviewSuspensions()
	m.watchOrders(p, snapshot.Next)
	m.restartTasks()
	// The first commit proves the ownership, and gives a new journal its progress record.
	m.afterCommit(p, func() {
		if !p.lost.Load() {
			p.store.Report(p.obstacle())
		}
	})
}

func (m *machine) track(p *partition, entry journal.Entry) *item {
	it := &item{Entry: entry, part: p, payer: m.taxpayers[entry.Supplier], admitted: m.now()}
	p.open[it.Offset] = it
	if it.WasHeld {
		p.unconfirmed++
	}
	if decide.Unrouted(&it.Entry) {
		p.unrouted[it.Offset] = true
	}
	return it
}

// keepPartitions is for a machine that has stopped. It hands each store its partition's state, if all of that is committed.
func (m *machine) keepPartitions() {
	for _, p := range m.partitions {
		// A recovery's next owner reads far more than the journal anyway.
		if p.committing || !p.commitBy.IsZero() || p.ledger.Changed() || len(p.writes) > 0 || p.progress.Recovery != nil {
			continue
		}
		entries := make([]*journal.Entry, 0, len(p.open))
		for _, it := range p.open {
			entries = append(entries, &it.Entry)
		}
		if snapshot, err := journal.SnapshotOf(&p.progress, p.ledger, p.orders, entries, p.lastCommitFrom); err == nil {
			p.store.Keep(snapshot)
		}
	}
}

// lose gives up the partition's memory and starts again from the journal.
func (m *machine) lose(p *partition, err error) {
	p.lost.Store(true)
	m.partitions = slices.DeleteFunc(slices.Clone(m.partitions), func(other *partition) bool { return other == p })
	for _, it := range p.open {
		it.unlink()
		it.payer.count(it, -1)
		m.keepXML(it, nil)
	}
	// Timers and jobs keep p alive for a while, so free its large parts now.
	p.ledger, p.open, p.answers, p.recovering = nil, nil, nil, recovering{}
	m.restoreLater(p.store, p.failures+1, err)
	m.restartTasks()
}
