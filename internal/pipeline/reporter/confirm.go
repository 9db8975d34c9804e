package reporter

import (
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/reporter/port"
)

// A recovery passes over a document whose number NAV holds, since it would not be sent whatever the comparison shows.
// A third reader comes back for those, when all that must be sent has been read.

// confirming is that reader.
type confirming struct {
	confirmBusy bool
	// taken has the offsets that have had an item since the restore, and have no final status in the recall.
	taken map[int64]bool
	// unconfirmed counts the items that are being compared.
	unconfirmed int
}

// maxUnconfirmed bounds that reader's items. One call answers a transaction's 100 only if they all have items, whatever
// their partitions, so the partitions need room to drift apart.
const maxUnconfirmed = 15_000

// admitDoubted tells whether a record in doubt is to get an item now.
func (m *machine) admitDoubted(p *partition, q journal.Queued) bool {
	i, r := q.Invoice, p.progress.Recovery
	if p.recall.Ending(i).Status != "" || i.Loss != nil {
		return true
	}
	if !m.onlyNeedsComparing(p, i) {
		p.taken[q.Offset] = true
		return true
	}
	if _, begun := r.Unconfirmed[i.Supplier]; !begun {
		r.Unconfirmed[i.Supplier] = q.Offset
	}
	return false
}

func (m *machine) onlyNeedsComparing(p *partition, i *journal.Invoice) bool {
	survey := m.taxpayers[i.Supplier].survey
	if i.IsAnnulment() || p.recall.Lettered(i) || decide.MayBeAnnulled(i, p.recall) {
		return false
	}
	past := p.ledger.Past(i)
	row, listed := rowAtHand(i, past, survey, survey.Row)
	return listed && row.Holding.Found && !past.Known
}

func (m *machine) startConfirming(p *partition) {
	r := p.progress.Recovery
	if p.recall == nil || p.confirmBusy || p.unconfirmed >= maxUnconfirmed/m.owned {
		return
	}
	from := r.Until
	for id, offset := range r.Unconfirmed {
		if m.mayConfirm(p, id) && p.stalled[offset] == nil {
			from = min(from, offset)
		}
	}
	if from < r.Until {
		m.fetch(p, from, &p.confirmBusy, func(f port.Fetched) { m.admitUnconfirmed(p, from, f) })
	}
}

func (m *machine) mayConfirm(p *partition, taxpayer string) bool {
	return m.taxpayers[taxpayer] != nil && p.progress.Recovery.Read(p.progress.Next(taxpayer))
}

func (m *machine) admitUnconfirmed(p *partition, from int64, f port.Fetched) {
	r := p.progress.Recovery
	if p.recall == nil {
		return
	}
	due := func(taxpayer string, offset int64) bool {
		next, begun := r.Unconfirmed[taxpayer]
		return begun && next >= from && next <= offset && m.mayConfirm(p, taxpayer)
	}
	for _, q := range f.Records {
		e := journal.Entry{Invoice: q.Invoice, Offset: q.Offset, Size: q.Size}
		ended := p.taken[q.Offset] || p.orders.Abandoned(q.Offset) || p.recall.Ending(e.Invoice).Status != "" || p.recall.Lettered(e.Invoice)
		if due(e.Supplier, q.Offset) && q.Offset < r.Until && r.Doubts(&e) && !e.IsAnnulment() && q.IsInput() && !ended {
			// Later records of its number may have come first, as they do before a replay.
			asRecovered(e.Invoice).Source.Replayed = true
			e.Cleared, e.WasHeld = r.ID, true
			m.move(m.track(p, e), phase.Queued)
		}
	}
	for id := range r.Unconfirmed {
		switch {
		case !due(id, f.Next):
		case f.Next >= r.Until:
			delete(r.Unconfirmed, id)
		default:
			r.Unconfirmed[id] = f.Next
		}
	}
}
