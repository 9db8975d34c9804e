package reporter

import (
	"slices"
	"time"

	"navstream/internal/journal"
	"navstream/internal/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// name is an invoice number of a supplier, standing for the document and for its chain.
type name struct{ supplier, number string }

// turns keeps one document in flight for each number and each chain.
type turns struct {
	holders map[name]*item
	// waiters are in queue order.
	waiters map[name][]*item
	// orphans wait, by chain, for a document that NAV does not have yet. They hold nothing.
	orphans map[name][]*item
	// freed lists the names whose waiters are due a turn.
	freed []name
}

func newTurns() turns {
	return turns{holders: map[name]*item{}, waiters: map[name][]*item{}, orphans: map[name][]*item{}}
}

func (it *item) chainName() name { return name{it.Supplier, it.Chain()} }

// names yields the chains first, so that a chain's documents wait in one line.
func (it *item) names(yield func(name) bool) {
	for _, original := range it.Originals {
		if !yield(name{it.Supplier, original.Number}) {
			return
		}
	}
	yield(name{it.Supplier, it.Number})
}

func (t *turns) lock(it *item) {
	for n := range it.names {
		t.holders[n] = it
	}
}

func (t *turns) unlock(it *item) {
	for n := range it.names {
		if t.holders[n] == it {
			delete(t.holders, n)
			t.free(n)
		}
	}
}

func (t *turns) free(n name) {
	if len(t.waiters[n]) > 0 {
		t.freed = append(t.freed, n)
	}
}

func (t *turns) wait(n name, it *item) {
	place, _ := slices.BinarySearchFunc(t.waiters[n], it, inQueueOrder)
	t.waiters[n] = slices.Insert(t.waiters[n], place, it)
}

// recall puts a chain's orphans back in line.
func (t *turns) recall(chain name) {
	for _, orphan := range t.orphans[chain] {
		t.wait(chain, orphan)
	}
	delete(t.orphans, chain)
	t.free(chain)
}

func (m *machine) grantTurns(p *partition) {
	for len(p.freed) > 0 {
		n := p.freed[0]
		p.freed = p.freed[1:]
		for p.holders[n] == nil && len(p.waiters[n]) > 0 {
			it := p.waiters[n][0]
			if p.waiters[n] = p.waiters[n][1:]; len(p.waiters[n]) == 0 {
				delete(p.waiters, n)
			}
			m.takeTurn(it)
		}
	}
}

// takeTurn starts on an invoice that NAV certainly does not have from us, or makes it wait.
func (m *machine) takeTurn(it *item) {
	p := it.part
	// Intake checks these too, but the configuration may have changed since.
	switch {
	case it.payer == nil:
		m.reject(it, results.FromFinding(results.UnknownTaxpayer(it.Supplier)))
		return
	case it.Electronic && !m.archive:
		m.reject(it, results.FromFinding(results.ArchiveRequired()))
		return
	}
	for n := range it.names {
		if p.holders[n] != nil {
			p.wait(n, it)
			return
		}
	}
	report, _ := p.ledger.Report(it.Key())
	if report.Covers(it.Invoice) {
		m.finish(it, verdict{status: results.Duplicate, transactionID: report.TransactionID})
		return
	}
	if it.isCorrection() && !it.Originals[0].WithoutMaster && len(p.orphans[it.chainName()]) > 0 {
		// Corrections keep their order, and need not each ask NAV.
		m.joinOrphans(it)
		return
	}
	p.lock(it)
	if it.After == "" {
		it.After = report.TransactionID
	}
	if q := questionsFor(it.Invoice, p.ledger); q.any() {
		m.lookUp(it, q)
	} else {
		m.makeReady(it)
	}
}

// annulmentWait is short because an annulment that waited long could hit a
// document that was issued after it.
const annulmentWait = 30 * time.Second

// orphan makes the item wait for a document that NAV does not have, or ends it if time is up.
func (m *machine) orphan(it *item, refusal schemas.Message) {
	wait := m.correctionWait
	if it.isAnnulment() {
		wait = min(wait, annulmentWait)
	}
	p, chain := it.part, it.chainName()
	left := wait
	if !it.Orphaned.IsZero() {
		left = it.Orphaned.Add(wait).Sub(m.now())
	}
	// After an outage, the document may be among the records that are still unread.
	_, behind := p.progress.Behind[it.Supplier]
	if left <= 0 && (!behind || it.payer.open >= m.maxOpen) {
		m.reject(it, refusal)
		return
	}
	m.joinOrphans(it)
	p.unlock(it)
	it.tries++
	// Only an original that another system reports needs this; one that we report recalls the chain itself.
	m.after(min(max(left, m.pollInterval), m.pollInterval<<min(it.tries, 10)), func() { p.recall(chain) })
}

func (m *machine) joinOrphans(it *item) {
	chain := it.chainName()
	it.part.orphans[chain] = append(it.part.orphans[chain], it)
	if it.Orphaned.IsZero() {
		it.Orphaned = m.now()
		m.save(it)
	}
	m.announce(it, results.Waiting)
}

// questionsFor decides what must be asked of NAV before a document is sent.
func questionsFor(inv *journal.Invoice, ledger *journal.Ledger) questions {
	if inv.Operation == invoice.Annul {
		return questions{own: true}
	}
	report, known := ledger.Report(inv.Key())
	// A number held with other content may have been annulled behind our back.
	q := questions{own: report.Held || inv.Source.Replayed || !known && arrivedLate(inv) && ledger.MayHaveForgotten(inv.IssueDay)}
	for _, original := range inv.Originals {
		report, _ := ledger.Report(journal.NumberKey(inv.Supplier, original.Number))
		q.originals = q.originals || original.Missing != 0 || !original.WithoutMaster && !report.Held
	}
	return q
}

// arrivedLate spares today's and yesterday's invoices the lookup: where the
// ledger overflows within a day, a call for each would choke the flow.
func arrivedLate(inv *journal.Invoice) bool {
	const day = 24 * 60 * 60
	return int64(inv.IssueDay) < inv.Queued.Unix()/day-1
}
