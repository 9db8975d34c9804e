package reporter

import (
	"context"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
)

// inquiry is a decision that may need answers from NAV.
type inquiry struct {
	visit
	decide      func(*books.Dossier) decide.Step
	dossier     books.Dossier
	failures    calls.Streak
	began       time.Time
	lastFailure time.Time
}

// inquire takes the step that a decision returns. As long as that is a question, it asks NAV and decides again.
func (m *machine) inquire(it *item, decision func(*books.Dossier) decide.Step) {
	m.inquireFrom(it, books.Dossier{}, decision)
}

// inquireFrom is inquire with some answers at hand.
func (m *machine) inquireFrom(it *item, dossier books.Dossier, decision func(*books.Dossier) decide.Step) {
	m.proceed(&inquiry{visit: it.visit(), decide: decision, dossier: dossier, began: m.now()}, false)
}

func (m *machine) proceed(in *inquiry, followUp bool) {
	it, step := in.item, in.decide(&in.dossier)
	if step.Clashed {
		it.part.ledger.NoteClash(it.Invoice, m.now())
	}
	if !step.Ask.Open() {
		m.apply(it, step)
		return
	}
	if it.phase != step.To {
		m.move(it, step.To)
		in.visit = it.visit()
	}
	m.await(it, step.Awaits)
	m.noteTrouble(it, step.Trouble)
	if step.Delay == 0 {
		m.ask(in, step.Ask, followUp)
	} else {
		m.askLater(in, step.Ask, step.Delay)
	}
}

func (m *machine) askLater(in *inquiry, q books.Question, delay time.Duration) {
	m.after(delay, func() {
		if !in.over() {
			m.ask(in, q, false)
		}
	})
}

func (m *machine) noteTrouble(it *item, trouble string) {
	if it.Trouble != trouble {
		it.Trouble = trouble
		m.save(it)
	}
}

// classOf sorts lookups by how likely they are to get a fresh invoice to NAV.
func (m *machine) classOf(in *inquiry) calls.Class {
	it := in.item
	originalUnseen := it.awaits == decide.Document
	switch {
	case it.order != nil:
		return calls.Lookups
	case it.phase != phase.LookingUp:
		return calls.Confirmations
	case it.Amendment != nil && it.IsAnnulment():
		// Thousands take a call each, and no invoice is late for them.
		return calls.Comparisons
	case originalUnseen && !it.Orphaned.IsZero() && m.now().Before(it.Orphaned.Add(m.CorrectionWait)):
		return calls.Rechecks
	case originalUnseen && !it.Orphaned.IsZero():
		return calls.BulkLookups
	}
	past := it.part.ledger.Past(it.Invoice)
	row, _ := in.dossier.Answer(books.Row, books.NameOf(it.Invoice))
	switch bulk := decide.NeedsWitness(it.Invoice, past); {
	case bulk && row.Holding.Found:
		return calls.Comparisons
	case bulk:
		return calls.BulkLookups
	case originalUnseen:
		return calls.DoubtfulLookups
	case past.Report.Held || it.IsAnnulment():
		return calls.Confirmations
	}
	return calls.Lookups
}

// ask puts one question. A follow-up goes first in its class, so that a lookup that was begun soon ends.
func (m *machine) ask(in *inquiry, q books.Question, followUp bool) {
	class, own := m.classOf(in), q.Name == books.NameOf(in.Invoice)
	r := &books.Request{
		Question: q, Class: in.failures.Class(calls.RetriedLookups, class), FollowUp: followUp, Moot: in.over, WantsGist: in.IsAnnulment(),
		Shelve: in.Source.Arrival == journal.Backlog || in.WasHeld,
	}
	if own && !in.IsAnnulment() {
		ours := bodyOf(in.item)
		r.Compare = func(ctx context.Context, xml []byte) (bool, error) { return ours.sameAs(ctx, xml) }
	}
	r.Answered = func(a books.Answer) {
		if own && class == calls.BulkLookups && a.Err == nil && !a.Holding.Found {
			in.late = true
			in.payer.lacking.push(in, a)
		} else {
			in.part.answers.push(in, a)
		}
	}
	in.payer.books.Ask(r)
}

// answers wait until there is room for what follows from them: one listing can answer 100,000 questions at once.
type answers []answer

type answer struct {
	in *inquiry
	books.Answer
}

func (q *answers) push(in *inquiry, a books.Answer) { *q = append(*q, answer{in, a}) }

// actOnFirst acts on the first of the answers, of which there must be one.
func (m *machine) actOnFirst(q *answers) {
	in, a := (*q)[0].in, (*q)[0].Answer
	(*q)[0] = answer{}
	*q = (*q)[1:]
	switch {
	case in.over():
		return
	case a.Uncompared != nil:
		m.warn(queueUnreadable, a.Uncompared)
		m.askLater(in, a.Question, queueRetry)
		return
	case a.Err != nil:
		in.failures.Note(a.Err)
		m.stopWaitingForForward(in)
	default:
		in.failures.Note(nil)
	}
	in.dossier.Note(a)
	in.heardAt = in.began
	m.proceed(in, true)
}

// releaseLacking lets go what a bulk lookup has found NAV to lack, a few requests' worth at a time.
// All at once, it would fill reporter.max_open and keep fresh invoices out.
func (m *machine) releaseLacking(t *taxpayer) {
	for len(t.lacking) > 0 {
		in := t.lacking[0].in
		crowded := t.ready.late() >= m.batchesInFlight*m.BatchSize || t.active >= m.maxOpen || in.part.uncommitted() >= maxUncommitted/2
		if crowded && !in.over() {
			return
		}
		m.actOnFirst(&t.lacking)
	}
}

// stopWaitingForForward releases the corrections that wait for an annulment whose lookups keep failing while NAV
// takes requests. If it was meant for one of them, it will end OUT_OF_ORDER.
func (m *machine) stopWaitingForForward(in *inquiry) {
	if in.part.unrouted[in.Offset] && in.Trouble != "" && in.payer.conduct.LastAccepted().After(in.lastFailure) {
		delete(in.part.unrouted, in.Offset)
		m.commitWithin(in.part, lazyCommit)
	}
	in.lastFailure = m.now()
}
