package reporter

import (
	"cmp"
	"context"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
)

// watchOrders follows the partition's journal, to which the operator's commands write.
func (m *machine) watchOrders(p *partition, offset int64) {
	if p.lost.Load() || m.stopping {
		return
	}
	m.start(droppable, func(ctx context.Context) func() {
		orders, next, err := p.store.Orders(ctx, offset)
		return func() {
			if p.lost.Load() || m.stopping {
				return
			}
			if err != nil {
				m.warn("the journal could not be read for operators' orders", err)
			}
			for _, order := range orders {
				p.orders.Add(order)
				m.obey(p, order)
			}
			p.journalRead = next
			if len(orders) > 0 {
				m.reviewSuspensions()
			}
			m.after(m.sweepInterval, func() { m.watchOrders(p, next) })
		}
	})
}

// reviewSuspensions pauses a taxpayer if any partition says so. The commands write to all of them at once.
func (m *machine) reviewSuspensions() {
	for _, a := range m.accounts {
		t, suspended := m.taxpayers[a.id], false
		for _, p := range m.partitions {
			_, paused := p.orders.Pause(t.id)
			suspended = suspended || paused
		}
		if t.suspended != suspended {
			t.suspended = suspended
			m.wake(t)
		}
	}
}

// obey carries out an order that has no receipt yet.
func (m *machine) obey(p *partition, o journal.Order) {
	if _, answered := p.orders.Receipt(o); answered {
		return
	}
	it := p.open[o.Offset]
	switch {
	case o.Action == journal.Pause || o.Action == journal.Resume || o.Action == journal.StartAudit:
		m.answer(p, o, "")
	case o.Action != journal.Abandon && o.Action != journal.Resend:
	case o.Action == journal.Abandon && p.orders.Abandoned(o.Offset):
		m.answer(p, o, "")
	case o.Action == journal.Abandon && it == nil && o.Offset >= p.progress.Next(o.Taxpayer):
		m.abandonUnread(p, o)
	case it == nil || it.Supplier != o.Taxpayer || it.Number != o.Number:
		m.answer(p, o, "it has ended meanwhile")
	case it.order != nil && it.order.Action == o.Action:
		// The same order again: its receipt will be the one for both.
		it.order = &o
	case o.Action == journal.Abandon:
		m.abandon(it, o)
	default:
		m.resend(it, o)
	}
}

// answer adds the order's receipt to the transaction that commits its effect.
func (m *machine) answer(p *partition, o journal.Order, refusal string) {
	p.writes = append(p.writes, p.orders.Answer(o, refusal))
	m.commitWithin(p, 0)
	m.log.Info("an operator's order", "action", o.Action, "taxpayer", o.Taxpayer, "invoice", o.Number, "refusal", refusal)
}

func (p *partition) refuseAbandon(e *journal.Entry) string {
	var holder *journal.Entry
	if l := p.lines.byName[name{e.Supplier, e.Number}]; l != nil && l.holder != nil {
		holder = &l.holder.Entry
	}
	return decide.RefuseAbandon(e, holder, p.ledger)
}

func (m *machine) abandon(it *item, o journal.Order) {
	refusal := it.part.refuseAbandon(&it.Entry)
	if it.endPlan != nil {
		refusal = "it is ending already"
	}
	if refusal != "" {
		m.answer(it.part, o, refusal)
		return
	}
	it.order = &o
	m.apply(it, decide.Abandoned(o))
}

// abandonUnread ends a record that the readers have not reached. It never gets an entry: its
// receipt is committed with its final events, and makes the readers skip it.
func (m *machine) abandonUnread(p *partition, o journal.Order) {
	verdict := decide.Abandoned(o).Verdict
	m.start(droppable, func(ctx context.Context) func() {
		loaded, err := p.store.Load(ctx, []int64{o.Offset})
		var record journal.Queued
		var e *ending
		if err == nil && loaded[0].Invoice != nil {
			record = loaded[0]
			e = body{invoice: record.Invoice, queued: record.XML}.ending(verdict, false)
		}
		return func() {
			switch {
			case p.lost.Load() || m.stopping:
			case p.orders.Abandoned(o.Offset) || o.Offset < p.progress.Next(o.Taxpayer):
				m.obey(p, o)
			case e == nil || record.Invoice.Supplier != o.Taxpayer || record.Invoice.Number != o.Number:
				m.answer(p, o, "its record cannot be read from the queue")
			default:
				m.endUnread(p, o, journal.Entry{Invoice: record.Invoice, Offset: o.Offset}, verdict, e)
			}
		}
	})
}

func (m *machine) endUnread(p *partition, o journal.Order, entry journal.Entry, v decide.Verdict, e *ending) {
	if refusal := p.refuseAbandon(&entry); refusal != "" {
		m.answer(p, o, refusal)
		return
	}
	it := m.track(p, entry)
	it.order = &o
	m.end(it, v, e)
}

func (m *machine) resend(it *item, o journal.Order) {
	var navNow time.Time
	if it.payer != nil {
		// Before NAV's first answer this is our own clock, which the operator's command has gone by too.
		navNow, _ = it.payer.nav.Now()
	}
	refusal := decide.RefuseResend(&it.Entry, it.phase, navNow, m.Settings)
	if it.Attempt.RequestID != o.RequestID {
		refusal = "it has moved on meanwhile"
	}
	switch {
	case refusal != "":
		m.answer(it.part, o, refusal)
		return
	case it.phase == phase.Resting:
		m.endRest(it)
		m.answer(it.part, o, "")
		return
	}
	it.order = &o
	m.inquire(it, func(dossier *books.Dossier) decide.Step {
		step, refusal := decide.LastLookup(&it.Entry, dossier, m.Settings, func(id string) bool { return it.payer.evidence.rulesOut(id, &it.Entry) })
		if step.To == phase.Verifying {
			return step
		}
		m.answer(it.part, *it.order, refusal)
		it.order = nil
		if step.To == phase.Ready {
			it.After = cmp.Or(it.TransactionID, it.After)
			m.meter.Resent(1)
		}
		return step
	})
}
