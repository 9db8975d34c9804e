package reporter

import (
	"context"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/port"
)

// This file holds back the end of an approved annulment whose original has a batch modification in another partition.
// One that NAV has taken falls with the original, but is known here, and has figures to take back, only once it has ended there.

// longestWaitForBatches is for one whose result never comes. It counts from the attempt, so a restart does not prolong it.
const longestWaitForBatches = 24 * time.Hour

// sharing is a partition's annulments that are held back. They are Collecting, and have no plan yet but their verdict.
type sharing struct {
	heldBack    list
	batchesBusy bool
	nextBatches time.Time
}

func sharesChain(it *item, v decide.Verdict) bool {
	listedOnly := func(w journal.Withdrawal) bool { return w.WithOriginal && w.Offset == journal.NoOffset }
	return it.IsAnnulment() && v.Outcome == journal.Accepted && !v.Quiet && (it.part.ledger.Shared(it.Key()) || slices.ContainsFunc(it.Voids, listedOnly))
}

func (m *machine) lookForBatchesIn(p *partition, delay time.Duration) {
	m.wakeup(&p.nextBatches, m.now().Add(delay), func() { m.lookForBatches(p) })
}

// lookForBatches serves the annulments that were held back when it began.
func (m *machine) lookForBatches(p *partition) {
	if p.batchesBusy || p.heldBack.len == 0 || p.lost.Load() || m.stopping {
		return
	}
	// The newest has had the fewest looks.
	items, unread := slices.Collect(p.heldBack.all), max(p.progress.Head, p.heldBack.last.endPlan.notesRead)
	p.batchesBusy = true
	m.start(droppable, func(ctx context.Context) func() {
		batches, err := m.peers.Batches(ctx, p.store.Partition(), unread)
		return func() {
			p.batchesBusy = false
			switch {
			case p.lost.Load() || m.stopping:
			case err != nil:
				m.warn("the other partitions' batch modifications could not be read", err)
				for _, it := range items {
					m.noteTrouble(it, decide.TroubleOf(err))
				}
				m.lookForBatchesIn(p, queueRetry)
			default:
				m.releaseHeldBack(p, items, batches)
			}
		}
	})
}

func (m *machine) releaseHeldBack(p *partition, items []*item, batches port.Batches) {
	for _, it := range items {
		for _, note := range batches.Unread[it.Key()] {
			m.takeNote(p, note)
		}
		it.endPlan.notesRead = batches.End
		navNow, _ := it.payer.nav.Now()
		if e := batches.UnderWay[it.Key()]; e != nil && navNow.Sub(e.Attempt.At) < longestWaitForBatches {
			m.noteTrouble(it, "it is approved, and waits for the result of batch modification "+e.Number)
			continue
		}
		it.Trouble = ""
		m.planEnd(it, it.endPlan.Verdict)
	}
	if newest := p.heldBack.last; newest != nil {
		m.lookForBatchesIn(p, min(max(m.now().Sub(newest.endPlan.heldBackSince)/2, m.PollInterval), time.Minute))
	}
}
