package reporter

import (
	"slices"

	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/nav"
)

// This file draws the search's conclusions from the transactions that it has seen.

// sightings has, for each sought item, the candidates that hold its number or its bytes, newest first.
type sightings map[*item][]*candidate

// adoptAll takes for each item the newest of the candidates that holds it and is not aborted.
func (m *machine) adoptAll(t *taxpayer, candidates []*candidate) sightings {
	r, seen := t.search.round, sightings{}
	slices.SortFunc(candidates, func(a, b *candidate) int { return byReceipt(b, a) })
	for _, c := range candidates {
		for _, operation := range c.known.operations {
			for _, sought := range slices.Concat(r.byNumber[operation.Number], r.byDigest[operation.Bytes]) {
				a := sought.attempt
				if sought.over() || slices.Contains(seen[sought.item], c) || !m.CouldCarry(*c.Transaction, &a.entry) || !c.known.mayAnswer(&a.entry) {
					continue
				}
				seen[sought.item] = append(seen[sought.item], c)
				m.adopt(a, c, sought.visit, false)
			}
		}
	}
	return seen
}

// adopt takes the transaction for the item if that is in it. An aborted copy could
// be an earlier report of the same document, so it counts only when the search is over.
func (m *machine) adopt(a *soughtAttempt, c *candidate, sought visit, abortedToo bool) {
	if sought.over() {
		return
	}
	if s, likeness := a.likeness(c, sought.item); likeness == decide.Identical && (abortedToo || !s.Aborted) {
		m.markSubmitted(sought.item, c.ID, s.Index, adopted)
	}
}

// likeness returns the operation in the transaction that is most like the item.
func (a *soughtAttempt) likeness(c *candidate, it *item) (best decide.SeenOperation, likeness decide.Likeness) {
	if it.After != "" && a.mayPrecede(c, it.After) {
		return best, decide.Different
	}
	for _, s := range c.known.operations {
		if s.Number != it.Number && s.Bytes != it.Attempt.Digest {
			continue
		}
		if l := decide.Compare(s, &it.Entry); l > likeness {
			best, likeness = s, l
		}
	}
	return best, likeness
}

// mayPrecede tells whether the candidate is the last transaction known to have carried a
// number, or could be older than that. It may then have the same bytes from an earlier report.
func (a *soughtAttempt) mayPrecede(c *candidate, last string) bool {
	unlisted := false
	for _, p := range a.periods {
		if i := slices.IndexFunc(p.transactions, func(tx nav.Transaction) bool { return tx.ID == last }); i >= 0 {
			return c.ID == last || !c.Received.IsZero() && c.Received.Before(p.transactions[i].Received)
		}
		at := a.entry.Attempt.At
		unlisted = unlisted || p.from.Before(at) && p.asOf.Before(earlier(at, p.to()))
	}
	return unlisted
}

// conclude sends again what the evidence proves not to be at NAV. That takes a list of the whole
// window as of the settle time or later, and a look into every transaction that could be the attempt.
func (m *machine) conclude(t *taxpayer, a *soughtAttempt, seen sightings) {
	if !a.open() {
		return
	}
	if slices.ContainsFunc(a.periods, func(p *period) bool { return p.asOf.Before(m.Settled(a.entry.Attempt)) }) {
		m.undecided(a, "NAV does not list its transactions")
		return
	}
	for tx, known := range m.candidatesOf(t, a) {
		if !known.inspected {
			m.undecided(a, "NAV does not show what transaction "+tx.ID+" holds, which could be this request")
			return
		}
	}
	lost := 0
	for _, sought := range a.items {
		for _, c := range seen[sought.item] {
			m.adopt(a, c, sought, true)
		}
		if !sought.over() && m.giveUp(t, a, sought.item, seen[sought.item]) {
			lost++
		}
	}
	if lost > 0 {
		m.log.Info("a complete search found no trace of these invoices at NAV: sending them again if a lookup agrees", "taxpayer", t.id, "invoices", lost)
	}
}

// giveUp ends the search for an item that was not found, so that it is sent again if a lookup agrees. It returns
// false, and keeps searching, if a candidate has the item's number with other content.
func (m *machine) giveUp(t *taxpayer, a *soughtAttempt, it *item, seenIn []*candidate) bool {
	for _, c := range seenIn {
		if _, likeness := a.likeness(c, it); likeness == decide.Doubtful {
			m.noteTrouble(it, "transaction "+c.ID+" holds this number with other content, and could be this request")
			t.search.round.doubted = append(t.search.round.doubted, c.known)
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
	if a.troubled {
		return
	}
	a.troubled = true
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
