package reporter

import (
	"slices"

	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/nav"
)

// This file draws the conclusions of a search round from the transactions that it has seen.

// likeness returns the operation in the transaction that is most like the item.
func (m *machine) likeness(r *round, a *soughtAttempt, tx nav.Transaction, it *item) (best decide.SeenOperation, likeness decide.Likeness) {
	// Skip the last transaction known to have carried the number, and older ones: they may contain the same bytes from an earlier report.
	if earlier, ok := a.listed[it.After]; ok && (tx.ID == it.After || !tx.Received.IsZero() && tx.Received.Before(earlier.Received)) {
		return best, decide.Different
	}
	for _, s := range r.payer.evidence.transaction(tx.ID, m.now()).operations {
		if s.Number != it.Number && s.Bytes != it.Attempt.Digest {
			continue
		}
		if l := decide.Compare(s, &it.Entry); l > likeness {
			best, likeness = s, l
		}
	}
	return best, likeness
}

// adopt takes the transaction for every item of the attempt that is in it. An aborted
// copy could be an earlier report of the same document, so it counts only when the search is over.
func (m *machine) adopt(r *round, a *soughtAttempt, tx nav.Transaction, abortedToo bool) {
	if len(r.payer.evidence.transaction(tx.ID, m.now()).operations) == 0 {
		return
	}
	for _, sought := range a.items {
		if sought.over() {
			continue
		}
		if s, likeness := m.likeness(r, a, tx, sought.item); likeness == decide.Identical && (abortedToo || !s.Aborted) {
			m.markSubmitted(sought.item, tx.ID, s.Index, adopted)
		}
	}
}

// conclude sends again what the round proves not to be at NAV. That takes a list of the whole
// window as of the settle time or later, and a look into every transaction that could be the attempt.
func (m *machine) conclude(r *round, a *soughtAttempt) {
	t, settled := r.payer, m.Settled(a.entry.Attempt)
	if r.began.Before(settled) || !a.open() {
		return
	}
	if slices.ContainsFunc(a.periods, func(p *period) bool { return p.asOf.Before(settled) }) {
		m.undecided(a, "NAV does not list its transactions")
		return
	}
	for _, tx := range a.candidates {
		if !t.evidence.transaction(tx.ID, m.now()).inspected {
			m.undecided(a, "NAV does not show what transaction "+tx.ID+" holds, which could be this request")
			return
		}
	}
	for _, tx := range a.candidates {
		m.adopt(r, a, tx, true)
	}
	lost := 0
	for _, sought := range a.items {
		if !sought.over() && m.giveUp(r, a, sought.item) {
			lost++
		}
	}
	if lost > 0 {
		m.log.Info("a complete search found no trace of these invoices at NAV: sending them again if a lookup agrees", "taxpayer", t.id, "invoices", lost)
	}
}

// giveUp ends the search for an item that was not found, so that it is sent again if a lookup agrees. It returns
// false, and keeps searching, if a candidate has the item's number with other content.
func (m *machine) giveUp(r *round, a *soughtAttempt, it *item) bool {
	for _, tx := range a.candidates {
		if _, likeness := m.likeness(r, a, tx, it); likeness == decide.Doubtful {
			m.noteTrouble(it, "transaction "+tx.ID+" holds this number with other content, and could be this request")
			r.doubted = append(r.doubted, r.payer.evidence.transaction(tx.ID, m.now()))
			return false
		}
	}
	m.inquire(it, func(dossier *books.Dossier) decide.Step {
		step := decide.AfterSearch(&it.Entry, dossier, m.Settings)
		if step.To == phase.Ready {
			step, it.Lost = decide.Lost(&it.Entry, m.Settings)
			m.meter.Resent(1)
		}
		return step
	})
	return true
}

func (m *machine) undecided(a *soughtAttempt, trouble string) {
	news := false
	for _, sought := range a.items {
		if !sought.over() && sought.Trouble != trouble {
			news = true
			m.noteTrouble(sought.item, trouble)
		}
	}
	if news {
		m.log.Warn("an outcome stays unknown past the settle time: see `connector status`",
			"taxpayer", a.entry.Supplier, "request", a.entry.Attempt.RequestID, "cause", trouble)
	}
}
