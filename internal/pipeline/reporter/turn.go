package reporter

import (
	"cmp"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
)

// grantTurns serves the lines in rotation, one item at a time. It leaves room in the transaction
// for what the readers bring, so that a long line of copies delays nobody else.
func (m *machine) grantTurns(p *partition) {
	for p.uncommitted() < maxUncommitted/2 {
		l := p.lines.nextChanged()
		if l == nil {
			return
		}
		m.grantTurn(l)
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
	if it.After == "" {
		report, _ := p.ledger.Report(it.Key())
		// An annulment with another event id can have the same XML, and came before the document's present report.
		if target, _ := p.ledger.Report(it.KeyOf(it.Number)); it.IsAnnulment() && target.Held && target.Finished().After(report.Finished()) {
			report = target
		}
		it.After = report.TransactionID
	}
	m.inquire(it, func(answers *decide.Answers) decide.Step {
		step := decide.Turn(&it.Entry, answers, m.viewOf(it))
		if step.AnnulledElsewhere {
			p.ledger.AnnulledElsewhere(it.Invoice)
		}
		it.Fills, it.Voids = step.Fills, step.Voids
		it.learn(step)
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

func (m *machine) viewOf(it *item) decide.View {
	caughtUp := m.caughtUp(it)
	view := decide.View{Settings: m.Settings, Ledger: it.part.ledger, Now: m.now(), Admitted: it.admitted, CaughtUp: caughtUp.began}
	if it.IsAnnulment() {
		view.UnfinishedChain = caughtUp.Chains[it.KeyOf(it.Number)]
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
