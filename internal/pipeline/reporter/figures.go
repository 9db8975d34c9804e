package reporter

import (
	"context"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reported"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file decides what an item's end adds to topics.reported. A report can be annulled long after the
// ledger and the queue have dropped it, so the figures to reverse are read from the topic itself.

// planFigures decides what the topic gets. It returns true if that depends on the events already there.
func (c *endPlan) planFigures(it *item) (readBack bool) {
	c.addsFigures = !it.IsAnnulment() && (c.Outcome == journal.Accepted || c.Outcome == journal.Found)
	// A lookup that finds the document may have found a report of ours that the ledger has dropped.
	return len(c.withdrawals) > 0 || c.Outcome == journal.Found
}

// question returns what to read of the topic. Where the ledger knew the withdrawn document, nothing issued before it matters.
func (c *endPlan) question(it *item) reported.Question {
	q := reported.Question{Invoice: it.Invoice, OnlyItself: len(c.withdrawals) == 0}
	if c.addsFigures {
		q.Issued = q.Issued.With(invoice.DateFromDays(it.IssueDay))
	}
	dated := true
	for _, w := range c.withdrawals {
		if w.WithOriginal {
			q.Corrections = append(q.Corrections, w.Key)
		} else {
			dated = dated && !w.MoreEvents && w.IssueDay != 0
		}
		if w.IssueDay != 0 {
			q.Issued = q.Issued.With(invoice.DateFromDays(w.IssueDay)).With(lastDay)
		}
	}
	if !dated {
		q.Issued = reported.Days{}
	}
	return q
}

const lastDay invoice.Date = 9999_12_31

// planReversals completes the plan from the chain's events on the topic that are not reversed yet.
func (c *endPlan) planReversals(it *item, standing []*schemas.Reported) {
	if c.Gone != nil {
		// The figures that stand may be those of a later report of the number.
		own := slices.DeleteFunc(slices.Clone(standing), func(e *schemas.Reported) bool { return reported.IDOf(e).Number != it.Number })
		gone := slices.IndexFunc(own, func(e *schemas.Reported) bool { return e.TransactionID == c.Gone.TransactionID })
		switch {
		case gone >= 0 && len(own) > 1:
			c.reversals = []*schemas.Reported{reported.Reversal(own[gone])}
		case gone >= 0:
			c.reversals = reported.Reversals(standing, it.Number)
		}
		return
	}
	// A copy that a lookup has just found is what NAV holds now, whatever was annulled before it.
	if c.Status == results.Duplicate && slices.ContainsFunc(standing, func(e *schemas.Reported) bool {
		return reported.IDOf(e).Number == it.Number && (e.TransactionID == c.TransactionID || len(c.withdrawals) == 0)
	}) {
		c.addsFigures = false
		return
	}
	// A correction can be reported without its original, so the original's absence at NAV does not reverse it.
	approved := it.IsAnnulment() && c.Status == results.Done
	if approved || len(c.withdrawals) > 0 && reported.Has(standing, it.Number) {
		c.reversals = reported.Reversals(standing, it.Number)
	}
}

const (
	reportedUnreadable = "topics.reported could not be read back, so annulments and duplicates cannot end"
	reportedRetry      = 5 * time.Second
)

// startReadBack reads the topic for the items that wait for that. Other endings pass them meanwhile.
func (m *machine) startReadBack(p *partition) {
	if p.readBackBusy || p.readBack.len == 0 {
		return
	}
	var items []*item
	var questions []reported.Question
	for it := range p.readBack.all {
		items = append(items, it)
		questions = append(questions, it.endPlan.question(it))
	}
	p.readBackBusy = true
	// These items have their chains' turns, so after this commit the topic has all earlier events of the chains.
	m.afterCommit(p, func() {
		if p.lost.Load() || m.stopping {
			return
		}
		m.start(droppable, func(ctx context.Context) func() {
			answers, err := p.reportedTopic.Standing(ctx, questions)
			return func() { m.readBackEnded(p, items, answers, err) }
		})
	})
}

func (m *machine) readBackEnded(p *partition, items []*item, answers [][]*schemas.Reported, err error) {
	if err != nil {
		m.warn(reportedUnreadable, err)
		m.after(reportedRetry, func() { p.readBackBusy = false })
	} else {
		p.readBackBusy = false
	}
	for i, it := range items {
		switch {
		case it.gone():
		case err != nil:
			m.noteTrouble(it, decide.TroubleOf(err))
		default:
			it.endPlan.planReversals(it, answers[i])
			m.move(it, phase.Closing)
		}
	}
}

func reportedOf(store port.Store) port.Reported {
	topic, _ := store.(port.Reported)
	return topic
}

// figures returns what the ending adds to the topic, or nil.
func (b body) figures(c endPlan, messages []schemas.Message) *results.Figures {
	events := c.reversals
	if c.addsFigures {
		event := &schemas.Reported{
			Envelope:      schemas.Envelope{InvoiceNumber: &b.invoice.Number, Operation: new(string(b.invoice.Operation))},
			TransactionID: c.TransactionID, OnBehalfOf: b.invoice.OnBehalfOf, IssueDate: invoice.DateFromDays(b.invoice.IssueDay),
		}
		notice := results.Notice{Invoice: b.invoice, Messages: messages}
		event.Warnings = results.WarningCodes(notice.AllMessages())
		if b.queued != nil {
			b.fillIn(event)
		}
		events = append(slices.Clip(events), event)
	}
	if len(events) == 0 {
		return nil
	}
	return &results.Figures{Events: events}
}

// fillIn gives the event the document's figures, or a warning that there are none.
func (b body) fillIn(event *schemas.Reported) {
	data, err := invoice.Parse(b.asSent().XML)
	if err != nil {
		event.Warnings = append(event.Warnings, results.CodeCopyUnreadable)
		return
	}
	event.Parts, event.GroupMember = reported.PartsOf(data), reported.MemberOf(data)
}
