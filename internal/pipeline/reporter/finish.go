package reporter

import (
	"context"
	"slices"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// ending is what goes out when an item ends: its final notice, or its record for another partition.
type ending struct {
	notice  results.Notice
	forward *journal.Queued
	// letters are those of the corrections that fell with its number.
	letters []*results.Notice
}

func endingOf(v decide.Verdict) *ending {
	return &ending{notice: results.Notice{Status: v.Status, TransactionID: v.TransactionID, Messages: v.Messages, OnlyLetter: v.Quiet}}
}

// finish ends an item, by way of the phases that read what its end takes.
func (m *machine) finish(it *item, v decide.Verdict) {
	if sharesChain(it, v) {
		it.endPlan = &endPlan{Verdict: v, heldBackSince: m.now()}
		m.move(it, phase.Collecting)
		return
	}
	m.planEnd(it, v)
}

func (m *machine) planEnd(it *item, v decide.Verdict) {
	// What a recovery finds at NAV may never have ended DONE. An incomplete correction's XML is not what NAV got.
	unarchived := v.Outcome == journal.Found && it.Source.InRecovery() && !it.Incomplete()
	c := endPlan{Verdict: v, archived: m.archive && !it.IsAnnulment() && (v.Status == results.Done || unarchived)}
	if v.ForwardTo == "" && (!v.Quiet || it.Loss != nil && results.Failed(v.Status)) {
		c.withdrawals = it.Withdrawals(v.Outcome)
		c.fallen = fallenOf(c.withdrawals, it.Amendment)
	}
	if v.Gone != nil && v.Gone.TransactionID != "" && !v.FellElsewhere {
		c.withdrawals = append(slices.Clip(c.withdrawals), *v.Gone)
	}
	c.readsBack = it.part.reportedTopic != nil && c.planFigures(it)
	if len(c.fallen) == 0 && !c.readsBack && !c.addsFigures && !c.passesXMLOn() {
		m.end(it, v, endingOf(v))
		return
	}
	it.endPlan = new(c)
	if len(c.fallen) > 0 {
		m.move(it, phase.Collecting)
	} else {
		m.readBackOrClose(it)
	}
}

func (m *machine) readBackOrClose(it *item) {
	if it.endPlan.readsBack {
		m.move(it, phase.ReadingBack)
	} else {
		m.move(it, phase.Closing)
	}
}

// endPlan says how a Closing item will end.
type endPlan struct {
	decide.Verdict
	// heldBackSince is zero unless the rest is still to be planned: see shared.go.
	heldBackSince time.Time
	// notesRead is the queue offset up to which the notes have been looked through meanwhile.
	notesRead int64
	archived  bool
	// withdrawals are what NAV held under the item's number and holds no longer, and fallen the corrections among them.
	withdrawals []journal.Withdrawal
	fallen      []*fallen
	// readsBack says that what goes on topics.reported depends on what is there.
	readsBack bool
	// addsFigures says that the item's document goes on that topic, after the reversals.
	addsFigures bool
	reversals   []*schemas.Reported
}

func (c *endPlan) heldBack() bool { return !c.heldBackSince.IsZero() }

func (c *endPlan) passesXMLOn() bool {
	return c.archived || results.Failed(c.Status) || c.ForwardTo != ""
}

// closingBytes bounds the XML that one partition reads back at a time.
const closingBytes = 1 << 20

func (m *machine) startClosing(p *partition) {
	m.startReadBack(p)
	// While a commit lasts, endings would only pile up behind it.
	if p.closingBusy || p.closing.len == 0 || p.committing && len(p.notices) > maxUncommitted/10 {
		return
	}
	var (
		items    []*item
		bodies   []body
		plans    []endPlan
		attempts []journal.Attempt
	)
	for it, size := p.closing.first, 0; it != nil && size < closingBytes; it = it.next {
		items = append(items, it)
		bodies = append(bodies, bodyOf(it))
		plans = append(plans, *it.endPlan)
		attempts = append(attempts, it.Attempt)
		size += it.Size
	}
	p.closingBusy = true
	m.start(droppable, func(ctx context.Context) func() {
		if err := loadBodies(ctx, bodies); err != nil {
			return func() {
				m.warn(queueUnreadable, err)
				m.after(queueRetry, func() { p.closingBusy = false })
			}
		}
		endings := make([]*ending, len(bodies))
		for i, b := range bodies {
			endings[i] = b.close(plans[i], attempts[i])
		}
		return func() {
			p.closingBusy = false
			for i, it := range items {
				if !it.gone() {
					m.end(it, plans[i].Verdict, endings[i])
				}
			}
		}
	})
}

func (b body) close(c endPlan, attempt journal.Attempt) *ending {
	e := endingOf(c.Verdict)
	if c.passesXMLOn() || c.addsFigures && b.queued == nil {
		e = b.ending(c.Verdict, attempt.Compressed)
	}
	if e.notice.Figures = b.figures(c, e.notice.Messages); e.notice.Figures != nil && c.Status == results.Done {
		e.notice.Figures.Sent = attempt.At
	}
	for _, f := range c.fallen {
		e.letters = append(e.letters, f.letter(b.invoice))
	}
	return e
}

// ending makes a dead letter, an archive record or a forwarded record of the XML, or says that it is gone.
func (b body) ending(v decide.Verdict, compressed bool) *ending {
	e := endingOf(v)
	switch {
	case b.invoice.Rejected():
		// The queue has no XML of it. The record may have a private person's data, so it stays in the input alone.
		e.notice.Letter = &results.Letter{Lost: true}
	case b.invoice.Loss != nil && len(b.queued) == 0:
		// The audit found no more than its number.
		e.notice.Letter = &results.Letter{Lost: true, Withdrawn: v.Withdrawn}
	case b.invoice.IsAnnulment() && b.invoice.Amendment != nil:
		// Taken in again without the documents that followed it, it would leave NAV with no report.
		e.notice.Letter = &results.Letter{Lost: true}
	case b.queued == nil:
		severity := invoice.Warn
		if v.ForwardTo != "" {
			severity, e.notice.Status = invoice.Error, results.Rejected
		}
		if results.Failed(e.notice.Status) {
			e.notice.Letter = &results.Letter{Lost: true}
		}
		e.notice.Messages = append(slices.Clip(v.Messages), results.Local(severity, results.CodeRecordExpired,
			"the queue's retention has removed the XML, so no dead letter, archive record or figures are made of it"))
	case v.ForwardTo != "":
		moved := *b.invoice
		moved.Originals, moved.Forwarded = nil, true
		if v.ForwardTo != moved.Number {
			moved.Originals = []document.Reference{{Number: v.ForwardTo}}
		}
		e.forward = &journal.Queued{Invoice: &moved, XML: b.queued}
	case v.Status == results.Rejected:
		e.notice.Letter = results.LetterOf(b.invoice.With(b.queued), b.invoice.Source.Headers)
		e.notice.Letter.Withdrawn = v.Withdrawn
	case v.Status == results.Aborted:
		e.notice.Letter = results.LetterOf(b.asSent(), b.invoice.Source.Headers)
	default:
		sent := b.packed(b.asSent().XML, compressed)
		e.notice.Archive = &results.Archive{Data: sent.Data, Compressed: compressed, Hash: sent.Hash, HashType: sent.HashType}
	}
	return e
}

// asSent returns the document as NAV got it. Completing it should not fail here: it succeeded before the send.
func (b body) asSent() *document.Document {
	sent := b.invoice.With(b.queued)
	if xml, err := b.completed(); err == nil {
		sent.XML, sent.Originals = xml, slices.Clone(sent.Originals)
		for i := range sent.Originals {
			sent.Originals[i].Missing = 0
		}
	}
	return sent
}

// end puts an item's final events, the ledger's record and the removal of its entry into one transaction.
func (m *machine) end(it *item, v decide.Verdict, e *ending) {
	p := it.part
	if e.forward != nil {
		p.forwards = append(p.forwards, *e.forward)
		if decide.Unrouted(&it.Entry) {
			p.ledger.Forwarded(it.Invoice, v.ForwardTo, m.now())
		}
		m.commitWithin(p, 0)
	} else if !v.Quiet || e.notice.Letter != nil || e.notice.Figures != nil {
		m.publish(it, &e.notice)
	}
	if v.Gone != nil {
		p.ledger.NoteGone(*v.Gone, m.now())
	}
	if len(e.letters) > 0 {
		m.settleFallen(it, v, e.letters, m.now())
	}
	if v.ForwardTo == "" {
		p.ledger.End(&it.Entry, v.Outcome, v.TransactionID, m.now())
	}
	if v.Outcome == journal.Found {
		p.progress.NAV.AddMark(it.Invoice, v.TransactionID)
		if v.Placed {
			p.ledger.Place(it.Key())
		}
	}
	recorded := slices.Contains([]journal.Outcome{journal.Accepted, journal.Found, journal.Recalled, journal.RecalledRepeat}, v.Outcome)
	if recorded {
		p.tell(it.Notes(v.TransactionID)...)
	}
	if l := p.lines.byName[it.chain()]; l != nil && !it.IsAnnulment() && (recorded || v.Outcome == journal.Repeated) {
		l.noteHeard(it)
	}
	if it.order != nil && it.order.Action == journal.Abandon {
		m.answer(p, *it.order, "")
	}
	m.move(it, phase.Ended)
	if recorded || !it.Orphaned.IsZero() {
		m.recallOrphan(p, it.chain())
	}
}
