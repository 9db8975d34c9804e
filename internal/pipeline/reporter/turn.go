package reporter

import (
	"cmp"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
)

// grantTurns serves the lines in rotation, one item at a time, and NAV's answers in between. It leaves room
// in the transaction for what the readers bring, so that a long line of copies delays nobody else.
func (m *machine) grantTurns(p *partition) {
	for p.uncommitted() < maxUncommitted/2 {
		if len(p.answers) > 0 {
			m.actOnFirst(&p.answers)
		}
		if l := p.lines.nextChanged(); l != nil {
			m.grantTurn(l)
		} else if len(p.answers) == 0 {
			return
		}
	}
}

func (m *machine) grantTurn(l *line) {
	next := l.next()
	if next == nil {
		return
	}
	if l.holder != nil {
		next.passed = l.holder
		m.move(l.holder, phase.Queued)
	}
	m.takeTurn(next)
}

// takeTurn starts on a Queued item, unless another of its names is taken.
func (m *machine) takeTurn(it *item) {
	p := it.part
	switch {
	case p.lines.blocker(it) != nil:
		m.move(it, phase.Queued)
		return
	case it.payer == nil || it.Electronic && !m.archive:
		// Intake accepted the record, so another instance has the setting, as in a rolling restart.
		m.setAside(it)
		return
	}
	if it.Loss != nil {
		// It passes through no phase that takes the turn, and a correction's loss must not end while its original's is ending.
		p.lines.take(it)
	}
	it.heardAt = time.Time{}
	m.inquireFrom(it, m.answersAtHand(it), func(dossier *books.Dossier) decide.Step {
		view := m.viewOf(it)
		step := decide.Turn(&it.Entry, dossier, view)
		if step.To == phase.Ready && it.After == "" {
			it.After = view.Past.LastTransaction(it.Invoice)
		}
		it.Fills, it.Voids, it.Vanished = step.Fills, step.Voids, step.Vanished
		it.learn(step)
		if view.Doubted && (step.To == phase.Ready || step.To == phase.Orphaned) {
			it.Cleared = p.progress.Recovery.ID
		}
		if step.To == phase.Ready {
			p.tell(it.Notes("")...)
		}
		return step
	})
}

// learn adds what a turn has found out to the item's invoice. Jobs may be reading that, so it changes a copy.
func (it *item) learn(step decide.Step) {
	if len(step.Findings) == 0 && step.OriginalsOf == "" {
		return
	}
	learned := *it.Invoice
	learned.OriginalsOf = cmp.Or(step.OriginalsOf, learned.OriginalsOf)
	// After a restore the item takes its turn again, and would get each finding twice.
	others := slices.DeleteFunc(slices.Clone(learned.Findings), func(old invoice.Finding) bool {
		return slices.ContainsFunc(step.Findings, func(f invoice.Finding) bool { return f.Code == old.Code && f.Field == old.Field })
	})
	learned.Findings = slices.Concat(step.Findings, others)
	it.Invoice = &learned
}

// busyLookups is five seconds of calls at the default rate.
const busyLookups = 50

func (m *machine) viewOf(it *item) decide.View {
	caughtUp := m.caughtUp(it)
	view := decide.View{
		Settings: m.Settings, Ledger: it.part.ledger, Past: it.part.ledger.Past(it.Invoice), Now: m.now(),
		Admitted: it.admitted, CaughtUp: caughtUp.began, AcrossChains: it.acrossChains, Busy: it.payer.books.Waiting() > busyLookups,
		Doubted: it.part.progress.Recovery.Doubts(&it.Entry), Recall: it.part.recall, Survey: m.surveyFor(it),
	}
	view.Abandoned = view.Doubted && slices.Contains(it.part.progress.Recovery.Abandoned, journal.NumberKey(it.Supplier, it.Number))
	if it.IsAnnulment() {
		view.UnfinishedChain = caughtUp.Chains[it.Key()]
		if navNow, known := it.payer.nav.Now(); known {
			view.NAVAhead = navNow.Sub(view.Now)
		}
	}
	if it.acrossChains {
		view.Pending = caughtUp.Annulments[it.Key()]
	}
	if l := it.part.lines.byName[it.chain()]; l != nil {
		view.Heard = !l.heard[it.Number].Before(it.admitted)
		original := l.waiting[invoices].first
		view.OriginalWaits = original != nil && original != it.passed && decide.Document.LetsPass(it.Invoice, original.Invoice)
	}
	for n := range it.names {
		if l := it.part.lines.byName[n]; l != nil && l.waiting[annulments].first != nil && l.waiting[annulments].first != it.passed {
			view.Annulments = append(view.Annulments, l.waiting[annulments].first.Invoice)
		}
	}
	if it.IsCorrection() {
		view.Admitted = later(view.Admitted, m.forwardsQueued(it.part))
	}
	if !it.IsCorrection() && !it.IsAnnulment() {
		return view
	}
	for orphan := range it.part.lines.of(it.chain()).orphans.all {
		if orphan.Offset > it.Offset || view.BehindOrphan {
			break
		}
		// An annulment waits only for its own document. Nothing waits for an annulment, which may be waiting for it.
		view.BehindOrphan = !orphan.IsAnnulment() && (it.IsCorrection() || orphan.Number == it.Number)
	}
	return view
}

// await lets a kind of record pass the item, which has the turn.
func (m *machine) await(it *item, awaited decide.Awaited) {
	it.awaits = awaited
	if awaited != decide.Nothing {
		it.part.lines.touchAll(it)
	}
}

func (m *machine) setAside(it *item) {
	m.move(it, phase.Unconfigured)
	if it.State == journal.Waiting {
		m.announce(it, results.Waiting)
	}
}

// orphan parks an item whose document NAV lacks. If we report that document, its end recalls the
// orphans. The timer is for one that another program reports, and for the deadline.
func (m *machine) orphan(it *item, deadline time.Time) {
	if it.Orphaned.IsZero() {
		it.Orphaned = m.now()
	}
	m.move(it, phase.Orphaned)
	if deadline.IsZero() {
		return
	}
	it.rechecks++
	delay := min(m.PollInterval<<min(it.rechecks, 10), max(deadline.Sub(m.now()), m.PollInterval))
	orphaned := it.visit()
	m.after(delay, func() {
		if !orphaned.over() {
			m.move(it, phase.Queued)
		}
	})
}

// recallOrphan puts a chain's first orphan back in line. When that one ends, it recalls the next.
func (m *machine) recallOrphan(p *partition, chain name) {
	if l := p.lines.byName[chain]; l != nil && l.orphans.first != nil {
		m.move(l.orphans.first, phase.Queued)
	}
}
