package reporter

import (
	"context"
	"slices"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file makes the dead letters of the corrections that NAV voids with their original. Each has ended DONE long
// ago, so it gets no second final status. The letters go in the transaction of the record that brought the fall to light.

// fallen is such a correction.
type fallen struct {
	journal.Withdrawal
	// record is its queue record, or what NAV's copy gives in place of that. It is the zero one while neither is read.
	record journal.Queued
}

// fallenOf returns the withdrawals that get a letter.
// Those that an amendment reports anew need no person.
func fallenOf(withdrawals []journal.Withdrawal, rebuilding *journal.Amendment) (all []*fallen) {
	for _, w := range withdrawals {
		if w.WithOriginal && w.Number != "" && !rebuilding.Rebuilds(w) && !slices.ContainsFunc(all, func(f *fallen) bool { return f.Key == w.Key }) {
			all = append(all, &fallen{Withdrawal: w})
		}
	}
	return all
}

// collect reads the corrections of a Collecting item. The queue comes first: its record has the
// event id and the source, and leaves to the chain what the producer left to it.
func (m *machine) collect(collecting visit) {
	it := collecting.item
	var offsets []int64
	for _, f := range it.endPlan.fallen {
		if f.Offset != journal.NoOffset {
			offsets = append(offsets, f.Offset)
		}
	}
	slices.Sort(offsets)
	store := it.part.store
	m.start(droppable, func(ctx context.Context) func() {
		records, err := store.Load(ctx, offsets)
		return func() {
			switch {
			case collecting.over():
			case err != nil:
				m.warn(queueUnreadable, err)
				m.after(queueRetry, func() { m.collect(collecting) })
			default:
				m.collectFromNAV(collecting, records)
			}
		}
	})
}

func (m *machine) collectFromNAV(collecting visit, records []journal.Queued) {
	pending := 1
	collected := func() {
		if pending--; pending == 0 {
			m.readBackOrClose(collecting.item)
		}
	}
	for _, f := range collecting.endPlan.fallen {
		place := slices.IndexFunc(records, func(q journal.Queued) bool { return q.Invoice != nil && q.Invoice.Key() == f.Key })
		switch {
		case place >= 0:
			f.record = records[place]
		case f.TransactionID != "":
			pending++
			m.askForOriginal(collecting, f, 0, collected)
		}
	}
	collected()
}

// triesForAnOriginal is for a NAV that answers and does not show it, which it sometimes does by chance.
const triesForAnOriginal = 6

func (m *machine) askForOriginal(collecting visit, f *fallen, failures int, done func()) {
	collecting.payer.books.Ask(&books.Request{
		Question: books.Question{Topic: books.Original, Name: books.Name{Number: f.Number}, TransactionID: f.TransactionID},
		Class:    calls.Streak(failures).Class(calls.RetriedLookups, calls.Confirmations), Moot: collecting.over,
		Answered: func(a books.Answer) {
			failures++
			outage := a.Err != nil && !(books.Failures{Last: a.Err}).Refused()
			if a.XML == nil && (failures < triesForAnOriginal || outage && failures < books.FailuresBeforeGivingUp) {
				m.after(m.RetryDelay(failures), func() { m.askForOriginal(collecting, f, failures, done) })
				return
			}
			if d, err := document.Reopened(a.XML, f.Operation); err == nil {
				f.record = journal.Queued{Invoice: withoutSource(*d, collecting.Invoice), XML: d.XML}
			}
			done()
		},
	})
}

// withoutSource returns a document whose input record is not known, as one of the same taxpayer's as another.
func withoutSource(d document.Document, other *journal.Invoice) *journal.Invoice {
	d.Supplier, d.OnBehalfOf, d.XML = other.Supplier, other.OnBehalfOf, nil
	return &journal.Invoice{Document: d, Source: journal.Source{Topic: other.Source.Topic, Offset: journal.NoOffset}}
}

// letter returns the correction's dead letter. by is the record of its original's number.
func (f *fallen) letter(by *journal.Invoice) *results.Notice {
	text := decide.VoidedText(by.Number)
	n := &results.Notice{
		Invoice: f.record.Invoice, Status: results.Rejected, OnlyLetter: true, Letter: &results.Letter{Lost: true},
		Messages: []schemas.Message{results.Local(invoice.Error, results.CodeVoided, text)},
	}
	if n.Invoice == nil {
		n.Invoice = withoutSource(document.Document{Number: f.Number, Operation: f.Operation}, by)
	} else {
		n.Letter = results.LetterOf(n.Invoice.With(f.record.XML), n.Invoice.Source.Headers)
	}
	n.Letter.Withdrawn = f.TransactionID
	return n
}

// settleFallen hands on what was learnt of an ending item's fallen corrections.
func (m *machine) settleFallen(it *item, v decide.Verdict, letters []*results.Notice, now time.Time) {
	p := it.part
	for _, letter := range letters {
		// The losses of a batch modification's two originals can end side by side, and the first has written its letter.
		if report, _ := p.ledger.Report(letter.Invoice.Key()); it.Loss != nil && !report.Held && report.TransactionID != "" && report.TransactionID == letter.Letter.Withdrawn {
			continue
		}
		letter.Time = now
		p.notices = append(p.notices, letter)
	}
	var by journal.Position
	if v.Outcome == journal.Accepted && it.IsAnnulment() {
		by = it.Position()
	}
	for _, f := range it.endPlan.fallen {
		correction := f.record.Invoice
		if correction == nil {
			continue
		}
		for _, withdrawals := range [][]journal.Withdrawal{it.Vanished, it.Voids} {
			if place := slices.IndexFunc(withdrawals, func(w journal.Withdrawal) bool { return w.Key == f.Key }); place >= 0 {
				withdrawals[place].Gist = correction.Gist
			}
		}
		if correction.Chain() != it.Number {
			f.By, f.Gist = by, correction.Gist
			p.tell(journal.Note{Kind: journal.CorrectionFell, To: string(correction.QueueKey()), Correction: f.Withdrawal})
		}
	}
}
