package reporter

import (
	"context"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
)

// inquiry is a decision that may need answers from NAV.
type inquiry struct {
	visit
	decide      func(*decide.Answers) decide.Step
	answers     decide.Answers
	failures    calls.Streak
	lastFailure time.Time
}

// inquire takes the step that a decision returns. As long as that is a question, it asks NAV and decides again.
func (m *machine) inquire(it *item, decision func(*decide.Answers) decide.Step) {
	m.proceed(&inquiry{visit: it.visit(), decide: decision}, false)
}

func (m *machine) proceed(in *inquiry, followUp bool) {
	it, step := in.item, in.decide(&in.answers)
	if step.Clashed {
		it.part.ledger.NoteClash(it.Invoice, m.now())
	}
	if step.Ask == (decide.Question{}) {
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
		return
	}
	m.after(step.Delay, func() {
		if !in.over() {
			m.ask(in, step.Ask, false)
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
	case originalUnseen && !it.Orphaned.IsZero() && m.now().Before(it.Orphaned.Add(m.CorrectionWait)):
		return calls.Rechecks
	case originalUnseen && !it.Orphaned.IsZero():
		return calls.BulkLookups
	case it.phase == phase.LookingUp && decide.MayBeAtNAV(it.Invoice, it.part.ledger, m.now()):
		return calls.BulkLookups
	case originalUnseen:
		return calls.DoubtfulLookups
	}
	return calls.Lookups
}

// ask puts one question. A follow-up goes first in its class, so that a lookup that was begun soon ends.
func (m *machine) ask(in *inquiry, q decide.Question, followUp bool) {
	if q.Topic == decide.Chain {
		m.askChain(in, q, nil, 1, followUp)
		return
	}
	authority := in.payer.nav.Under(q.Predecessor)
	in.payer.calls.Enqueue(in.failures.Class(calls.RetriedLookups, m.classOf(in)), followUp, func() calls.Call {
		if in.over() {
			return nil
		}
		ours := bodyOf(in.item)
		return func(ctx context.Context) (func(), error) {
			if q.Topic == decide.Existence {
				exists, err := authority.Exists(ctx, q.Number)
				return m.answered(in, q, err, func() { in.answers.SetExistence(q.Name, exists) }), unlessDenied(q.Predecessor, err)
			}
			h, xml, err := holdingAt(ctx, authority, q.Number)
			if xml != nil && q.Name == decide.NameOf(ours.invoice) && !ours.invoice.IsAnnulment() {
				// A failure here is Kafka's, so NAV's breaker does not count it.
				if h.Same, err = ours.sameAs(ctx, xml); err != nil {
					return func() { m.askAgain(in, q, err) }, nil
				}
			}
			return m.answered(in, q, err, func() { in.answers.SetCopy(q.Name, h) }), unlessDenied(q.Predecessor, err)
		}
	})
}

func (m *machine) askAgain(in *inquiry, q decide.Question, err error) {
	m.warn(queueUnreadable, err)
	m.after(queueRetry, func() {
		if !in.over() {
			m.ask(in, q, false)
		}
	})
}

func (m *machine) askChain(in *inquiry, q decide.Question, elements []nav.ChainElement, number int, followUp bool) {
	authority := in.payer.nav.Under(q.Predecessor)
	in.payer.calls.Enqueue(in.failures.Class(calls.RetriedLookups, m.classOf(in)), followUp, func() calls.Call {
		if in.over() {
			return nil
		}
		return func(ctx context.Context) (func(), error) {
			page, err := authority.Chain(ctx, q.Number, number)
			return func() {
				switch {
				case in.over():
				case err == nil && number < page.Available:
					m.askChain(in, q, append(elements, page.Items...), number+1, true)
				case err != nil && number > 1 && calls.WorthRepeating(err, 0):
					m.askChain(in, q, elements, number, true)
				default:
					m.answered(in, q, err, func() { in.answers.SetChain(q.Name, append(elements, page.Items...)) })()
				}
			}, unlessDenied(q.Predecessor, err)
		}
	})
}

// unlessDenied hides a denied predecessor from the breaker. One document's wrong predecessor must not stop the others.
func unlessDenied(predecessor string, err error) error {
	if err != nil && decide.DeniesPredecessor(predecessor, port.Failure(err)) {
		return nil
	}
	return err
}

// answered returns what the machine does with the result of a question.
func (m *machine) answered(in *inquiry, q decide.Question, err error, note func()) func() {
	return func() {
		if in.over() {
			return
		}
		in.failures.Note(err)
		if err != nil {
			in.answers.Failed(q, port.Failure(err))
			m.stopWaitingForForward(in)
		} else {
			note()
		}
		m.proceed(in, true)
	}
}

// stopWaitingForForward releases the corrections that wait for an annulment whose lookups keep failing while NAV
// takes requests. If it was meant for one of them, it will end OUT_OF_ORDER.
func (m *machine) stopWaitingForForward(in *inquiry) {
	if in.part.unrouted[in.Offset] && in.Trouble != "" && in.payer.lastAccepted.After(in.lastFailure) {
		delete(in.part.unrouted, in.Offset)
		m.commitWithin(in.part, lazyCommit)
	}
	in.lastFailure = m.now()
}

// holdingAt asks what NAV has under a number. It returns the copy's XML too, if NAV shows one.
func holdingAt(ctx context.Context, authority port.Authority, number string) (decide.Holding, []byte, error) {
	stored, err := authority.Invoice(ctx, number)
	switch {
	case err != nil && port.Failure(err).Code == decide.CodeMultipleResults:
		return decide.Holding{Found: true, Several: true, Unreadable: "NAV holds the number more than once"}, nil, nil
	case err != nil || stored == nil:
		return decide.Holding{}, nil, err
	}
	h := decide.Holding{Found: true, TransactionID: stored.TransactionID, Index: stored.Index}
	if h.Summary, err = document.Summarize(stored.XML); err != nil {
		// The parser's message could quote the invoice.
		h.Unreadable = "it does not fit the schema of API 3.0"
	}
	return h, stored.XML, nil
}
