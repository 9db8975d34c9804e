package reporter

import (
	"bytes"
	"context"
	"maps"
	"slices"
	"time"

	"navstream/internal/kafka/halt"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/reporter/port"
)

// reading is a partition's two readers. The head reader reads for everyone, and skips the
// records of a taxpayer that has no room. The catch-up reader comes back for those.
type reading struct {
	headBusy, catchUpBusy bool
	// end is the partition's end, and stable where its open transactions begin, as last seen.
	end, stable int64
	// stalled has the offsets that could not be read, until it is time to try again.
	stalled map[int64]error
	// reported says that the store was told of the stall at lastStall, and not yet of its end.
	reported  bool
	lastStall int64
	// behindSince is the event time at each offset of progress.Behind, where known.
	behindSince map[string]time.Time
}

// maxBulkFetches bounds the fetches under way that are known to come back full.
const maxBulkFetches = 2

// wantsMore tells whether to fetch for the taxpayer. It stops at a third of
// the memory, so that one who is slow leaves room for the rest.
func (m *machine) wantsMore(p *partition, t *taxpayer) bool { return m.within(p, t, m.memoryBytes/3) }

// hasRoom is more generous, so that what was fetched is seldom thrown away.
func (m *machine) hasRoom(p *partition, t *taxpayer) bool { return m.within(p, t, m.memoryBytes/2) }

// within is false for a taxpayer that the configuration lacks: its records wait in the queue for an instance that has it.
func (m *machine) within(p *partition, t *taxpayer, bytes int) bool {
	if t == nil || t.suspended || !p.admits(t.id) {
		return false
	}
	if t.active >= m.maxOpen || t.parked >= m.maxParked() || t.comparing >= maxComparing || t.xmlBytes > bytes {
		return false
	}
	// The partitions that are not restored yet will bring their share.
	if t.readyBytes > bytes/m.owned*len(m.partitions) {
		return false
	}
	// A paused taxpayer needs one fresh invoice to find out that the pause is over.
	return !t.paused || !t.ready.hasFresh()
}

// maxParked bounds the memory of a taxpayer's parked items, which take about 1 KiB each.
func (s settings) maxParked() int { return max(s.maxOpen, 250_000) }

// startFetches serves the partitions in turn.
func (m *machine) startFetches() {
	first := m.nextReader
	for i := range m.partitions {
		place, before := (first+i)%len(m.partitions), m.bulkFetches
		m.startReaders(m.partitions[place])
		if m.bulkFetches > before {
			m.nextReader = place + 1
		}
	}
}

func (m *machine) startReaders(p *partition) {
	if p.uncommitted() >= maxUncommitted || m.xmlBytes >= m.memoryBytes {
		return
	}
	head, bulk := p.progress.Head, m.bulkFetches < maxBulkFetches
	if !p.headBusy && p.stalled[head] == nil && (bulk || head >= p.stable) && m.headWanted(p) {
		m.fetch(p, head, &p.headBusy, func(f port.Fetched) { m.admitHead(p, f) })
	}
	if bulk {
		m.startConfirming(p)
	}
	if p.catchUpBusy || !bulk {
		return
	}
	from := p.progress.Head
	for id, offset := range p.progress.Behind {
		if offset < from && p.stalled[offset] == nil && m.wantsMore(p, m.taxpayers[id]) {
			from = offset
		}
	}
	if from < p.progress.Head {
		m.fetch(p, from, &p.catchUpBusy, func(f port.Fetched) { m.admitBehind(p, from, f) })
	}
}

// headWanted is false when the head reader would only skip records. It does read as far as
// the first record of a suspended taxpayer, so that the age of its backlog is known.
func (m *machine) headWanted(p *partition) bool {
	for id, t := range m.taxpayers {
		if _, behind := p.progress.Behind[id]; !behind && (t.suspended || m.wantsMore(p, t)) {
			return true
		}
	}
	return len(m.taxpayers) == 0
}

func (m *machine) fetch(p *partition, offset int64, busy *bool, admit func(port.Fetched)) {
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
		f, err := p.store.Fetch(ctx, offset)
		return func() {
			*busy = false
			release()
			switch {
			case p.lost.Load() || m.stopping:
			case err != nil:
				m.stall(p, offset, err)
			default:
				p.end, p.stable = max(p.end, f.End), max(p.stable, f.Stable)
				admit(f)
				if f.Next > offset {
					m.commitWithin(p, lazyCommit)
				}
				if p.reported && offset == p.lastStall && p.obstacle() == nil {
					p.reported = false
					p.store.Report(nil)
				}
			}
		}
	})
}

// stall stops reading at one offset only. Invoices in flight, and the other reader, go on.
func (m *machine) stall(p *partition, offset int64, err error) {
	p.stalled[offset] = err
	p.reported, p.lastStall = true, offset
	p.store.Report(err)
	delay := time.Second
	if halt.ReasonOf(err) != "" {
		delay = halt.Recheck
	}
	m.after(delay, func() { delete(p.stalled, offset) })
}

func (p *partition) obstacle() error {
	if len(p.stalled) == 0 {
		return p.recallFailure
	}
	return p.stalled[slices.Min(slices.Collect(maps.Keys(p.stalled)))]
}

func (m *machine) admitHead(p *partition, f port.Fetched) {
	// A note may take effect early, but never after a record that was queued behind it.
	for _, q := range f.Notes {
		m.takeNote(p, *q.Note)
	}
	for _, q := range f.Records {
		p.progress.Last = journal.Witness{Offset: q.Offset, Queued: q.Invoice.Queued}
		p.progress.Inputs.Note(q.Invoice)
		m.noteReread(p, q)
		id := q.Invoice.Supplier
		if _, behind := p.progress.Behind[id]; behind || p.orders.Abandoned(q.Offset) {
			continue
		}
		if m.hasRoom(p, m.taxpayers[id]) {
			m.admit(p, q)
		} else {
			p.leaveBehind(q)
		}
	}
	p.progress.Head = max(p.progress.Head, f.Next)
}

func (m *machine) admitBehind(p *partition, from int64, f port.Fetched) {
	until := min(f.Next, p.progress.Head)
	full := map[string]bool{}
	for _, q := range f.Records {
		id := q.Invoice.Supplier
		// A taxpayer further behind than this fetch has earlier records to take first.
		if next, behind := p.progress.Behind[id]; !behind || next < from || q.Offset < next || q.Offset >= until || full[id] {
			continue
		}
		if p.orders.Abandoned(q.Offset) {
			continue
		}
		if m.hasRoom(p, m.taxpayers[id]) {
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
	p.progress.Behind[q.Invoice.Supplier], p.behindSince[q.Invoice.Supplier] = q.Offset, q.Invoice.Since()
}

func (p *partition) oldestUnread() (oldest time.Time) {
	for _, since := range p.behindSince {
		oldest = earlier(oldest, since)
	}
	return oldest
}

func (m *machine) admit(p *partition, q journal.Queued) {
	entry := journal.Entry{Invoice: q.Invoice, Offset: q.Offset, Size: q.Size}
	if p.progress.Recovery.Doubts(&entry) {
		if !m.admitDoubted(p, q) {
			return
		}
		asRecovered(entry.Invoice)
	}
	it := m.track(p, entry)
	m.move(it, phase.Queued)
	if l := p.lines.byName[it.chain()]; l != nil && l.holder == nil && l.next() == it {
		// Nearly every invoice is alone in its line. It takes its turn now, while its XML is at hand.
		m.takeTurn(it)
	}
	if it.phase == phase.Ready && !it.payer.paused {
		// A copy, so that one invoice does not keep its whole fetch in memory.
		m.keepXML(it, bytes.Clone(q.XML))
	}
}
