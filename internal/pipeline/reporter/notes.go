package reporter

import (
	"slices"
	"strings"

	"navstream/internal/pipeline/journal"
)

// tell adds notes for other partitions to the partition's next transaction.
func (p *partition) tell(notes ...journal.Note) {
	for _, note := range notes {
		p.forwards = append(p.forwards, journal.Queued{Note: &note})
	}
}

// takeNote also adds a batch modification to what a pending annulment voids. An approval can take days,
// and NAV's list of the corrections was read before it.
func (m *machine) takeNote(p *partition, note journal.Note) {
	p.ledger.Take(note, m.now())
	supplier, number, _ := strings.Cut(note.To, "/")
	l := p.lines.byName[name{supplier, number}]
	if note.Kind != journal.ChainShared || note.Correction.TransactionID == "" || l == nil || l.holder == nil {
		return
	}
	it := l.holder
	listed := slices.ContainsFunc(it.Voids, func(w journal.Withdrawal) bool { return w.Key == note.Correction.Key })
	if it.Key() == note.Original && len(it.Voids) > 0 && len(it.Voids) < journal.MaxWithdrawals && !listed && (it.endPlan == nil || it.endPlan.heldBack()) {
		it.Voids = append(slices.Clip(it.Voids), note.Correction)
		m.save(it)
	}
}
