package reporter

import (
	"bytes"
	"context"
	"maps"
	"slices"
	"time"

	"navstream/internal/halt"
	"navstream/internal/journal"
)

// reading is a partition's two readers. The head reads for everyone, and passes
// over a taxpayer that has no room; the catch-up comes back for those records.
type reading struct {
	headBusy, catchUpBusy bool
	// end is the partition's end, and stable where its open transactions begin, as last seen.
	end, stable int64
	// stalled holds the offsets that could not be read, until it is time to try again.
	stalled map[int64]error
	// reported says that the store was told of the stall at lastStall, and not yet of its end.
	reported  bool
	lastStall int64
	// behindSince is the event time at each offset of progress.Behind, where known.
	behindSince map[string]time.Time
}

// maxUncommitted bounds the events that records which end at once, such as duplicates, pile up.
const maxUncommitted = 2000

// maxBulkFetches bounds the fetches under way that are known to come back full.
const maxBulkFetches = 2

// wantsMore tells whether to fetch for the taxpayer. It stops at a third of
// the memory, so that one who is slow leaves room for the rest.
func (m *machine) wantsMore(t *taxpayer) bool { return m.within(t, m.memoryBytes/3) }

// hasRoom is more generous, so that what was fetched is seldom thrown away.
func (m *machine) hasRoom(t *taxpayer) bool { return m.within(t, m.memoryBytes/2) }

func (m *machine) within(t *taxpayer, bytes int) bool {
	// A paused taxpayer needs one invoice to find out that the pause is over.
	return t == nil || t.open < m.maxOpen && t.heldBytes <= bytes && (!t.paused || len(t.ready) == 0)
}

// startFetches serves the partitions in turn.
func (m *machine) startFetches() {
	first := m.nextReader
	for i := range m.partitions {
		place, before := (first+i)%len(m.partitions), m.bulkFetches
		if m.startReaders(m.partitions[place]); m.bulkFetches > before {
			m.nextReader = place + 1
		}
	}
}

func (m *machine) startReaders(p *partition) {
	if len(p.notices)+len(p.toClose) >= maxUncommitted || m.heldBytes >= m.memoryBytes {
		return
	}
	head, bulk := p.progress.Head, m.bulkFetches < maxBulkFetches
	if !p.headBusy && p.stalled[head] == nil && (bulk || head >= p.stable) && m.headWanted(p) {
		m.fetch(p, head, &p.headBusy, func(f fetched) { m.admitHead(p, f) })
	}
	if p.catchUpBusy || !bulk {
		return
	}
	from := p.progress.Head
	for id, offset := range p.progress.Behind {
		if offset < from && p.stalled[offset] == nil && m.wantsMore(m.taxpayers[id]) {
			from = offset
		}
	}
	if from < p.progress.Head {
		m.fetch(p, from, &p.catchUpBusy, func(f fetched) { m.admitBehind(p, from, f) })
	}
}

// headWanted is false when reading on could only pass records over.
func (m *machine) headWanted(p *partition) bool {
	for id, t := range m.taxpayers {
		if _, behind := p.progress.Behind[id]; !behind && m.wantsMore(t) {
			return true
		}
	}
	return len(m.taxpayers) == 0
}

func (m *machine) fetch(p *partition, offset int64, busy *bool, admit func(fetched)) {
	*busy = true
	bulk := offset < p.stable
	release := func() {
		if bulk {
			bulk = false
			m.bulkFetches--
		}
	}
	if bulk {
		m.bulkFetches++
		// A partition whose broker does not answer must not keep the others from reading.
		m.after(time.Second, release)
	}
	m.start(droppable, func(ctx context.Context) func() {
		f, err := p.store.fetch(ctx, offset)
		return func() {
			*busy = false
			release()
			switch {
			case p.lost.Load() || m.stopping:
			case err != nil:
				m.stall(p, offset, err)
			default:
				p.end, p.stable = max(p.end, f.end), max(p.stable, f.stable)
				admit(f)
				if f.next > offset {
					m.commitWithin(p, lazyCommit)
				}
				if p.reported && offset == p.lastStall && p.obstacle() == nil {
					p.reported = false
					p.store.report(nil)
				}
			}
		}
	})
}

// stall stops reading at one offset only. Invoices in flight, and the other reader, go on.
func (m *machine) stall(p *partition, offset int64, err error) {
	p.stalled[offset], p.reported, p.lastStall = err, true, offset
	p.store.report(err)
	delay := time.Second
	if halt.ReasonOf(err) != "" {
		delay = halt.Recheck
	}
	m.after(delay, func() { delete(p.stalled, offset) })
}

func (p *partition) obstacle() error {
	if len(p.stalled) == 0 {
		return nil
	}
	return p.stalled[slices.Min(slices.Collect(maps.Keys(p.stalled)))]
}

func (m *machine) admitHead(p *partition, f fetched) {
	for _, q := range f.records {
		p.progress.Last = journal.Witness{Offset: q.Offset, Queued: q.Invoice.Queued}
		id := q.Invoice.Supplier
		if _, behind := p.progress.Behind[id]; behind {
			continue
		}
		if m.hasRoom(m.taxpayers[id]) {
			m.admit(p, q)
		} else {
			p.leaveBehind(q)
		}
	}
	p.progress.Head = max(p.progress.Head, f.next)
}

func (m *machine) admitBehind(p *partition, from int64, f fetched) {
	until := min(f.next, p.progress.Head)
	full := map[string]bool{}
	for _, q := range f.records {
		id := q.Invoice.Supplier
		// A taxpayer further behind than this fetch has earlier records to take first.
		if next, behind := p.progress.Behind[id]; !behind || next < from || q.Offset < next || q.Offset >= until || full[id] {
			continue
		}
		if m.hasRoom(m.taxpayers[id]) {
			m.admit(p, q)
		} else {
			full[id] = true
			p.leaveBehind(q)
		}
	}
	for id, next := range p.progress.Behind {
		switch {
		case next < from || next >= until || full[id]:
		case until == p.progress.Head:
			delete(p.progress.Behind, id)
			delete(p.behindSince, id)
		default:
			p.progress.Behind[id] = until
		}
	}
}

func (p *partition) leaveBehind(q journal.Queued) {
	if p.behindSince == nil {
		p.behindSince = map[string]time.Time{}
	}
	p.progress.Behind[q.Invoice.Supplier], p.behindSince[q.Invoice.Supplier] = q.Offset, q.Invoice.Since()
}

func (p *partition) oldestUnread() (oldest time.Time) {
	for _, since := range p.behindSince {
		oldest = earlier(oldest, since)
	}
	return oldest
}

func (m *machine) admit(p *partition, q journal.Queued) {
	if q.Offset < p.progress.RebuildBelow {
		q.Invoice.Source.Replayed = true
	}
	it := m.track(p, journal.Entry{Invoice: q.Invoice, Offset: q.Offset, Size: len(q.XML)})
	m.save(it)
	m.takeTurn(it)
	if it.ready && !it.payer.paused {
		// A copy, so that one invoice does not keep its whole fetch in memory.
		m.hold(it, bytes.Clone(q.XML))
	}
}
