package reporter

import (
	"context"
	"fmt"
	"time"

	"navstream/internal/document"
	"navstream/internal/journal"
	"navstream/internal/results"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// NAV's codes that the reporter acts on, or gives in NAV's stead.
const (
	codeNotUnique       = "INVOICE_NUMBER_NOT_UNIQUE"
	codeMultipleResults = "MULTIPLE_QUERY_RESULT_FOUND"
	codeNoOriginal      = "INVALID_INVOICE_REFERENCE"
	codeNothingToAnnul  = "INVALID_ANNULMENT_REFERENCE"
)

// questions say whether to ask NAV about a document's own number, and about its originals.
type questions struct{ own, originals bool }

func (q questions) any() bool { return q.own || q.originals }

// holding is what NAV has under a number.
type holding struct {
	// several says that NAV took the number more than once, and so shows no copy.
	found, several bool
	same           bool
	transactionID  string
	summary        document.Summary
	chain          []nav.ChainElement
}

// answers go with questions. There is a holding for each original, up to the first that NAV lacks.
type answers struct {
	own       holding
	originals []holding
}

// lookUp asks NAV until it answers, and then acts on it.
func (m *machine) lookUp(it *item, q questions) {
	m.inquire(it, q, func(a answers) {
		if it.isAnnulment() {
			m.decideAnnulment(it, a.own)
		} else {
			m.decideInvoice(it, q, a)
		}
	})
}

func (m *machine) inquire(it *item, q questions, decide func(answers)) {
	t, failures := it.payer, 0
	var prepare func() query
	prepare = func() query {
		if it.gone() {
			return nil
		}
		in := inquiry{nav: t.nav, store: it.part.store, invoice: it.Invoice, offset: it.Offset}
		return func(ctx context.Context) (func(), error) {
			a, err := in.ask(ctx, q)
			return func() {
				switch {
				case it.gone():
				case err != nil:
					failures++
					m.after(m.backoff(failures, time.Minute), func() { m.ask(t, &t.lookups, prepare) })
				default:
					decide(a)
				}
			}, err
		}
	}
	m.ask(t, &t.lookups, prepare)
}

// inquiry is the I/O of a lookup.
type inquiry struct {
	nav     authority
	store   store
	invoice *journal.Invoice
	offset  int64
}

func (in inquiry) ask(ctx context.Context, q questions) (a answers, err error) {
	if q.own {
		if a.own, err = in.own(ctx); err != nil || a.own.found {
			return a, err
		}
	}
	if !q.originals {
		return a, nil
	}
	for _, reference := range in.invoice.Originals {
		original, _, err := in.holding(ctx, reference.Number)
		if err != nil {
			return a, err
		}
		absent := !original.found && !reference.WithoutMaster
		if !absent && reference.Missing&(document.MissingIndex|document.MissingLine) != 0 {
			if original.chain, err = in.nav.chain(ctx, reference.Number); err != nil {
				return a, err
			}
		}
		if a.originals = append(a.originals, original); absent {
			break
		}
	}
	return a, nil
}

func (in inquiry) own(ctx context.Context) (holding, error) {
	h, theirs, err := in.holding(ctx, in.invoice.Number)
	switch {
	case err != nil || !h.found || h.several:
	case in.invoice.Operation != invoice.Annul:
		var ours [][]byte
		if ours, err = in.store.load(ctx, []int64{in.offset}); err == nil && ours[0] != nil {
			// A copy that we cannot read, as from an older version of the API, is not the same.
			h.same, _ = document.Same(in.invoice.With(ours[0]), theirs)
		}
	case len(h.summary.Originals) == 0:
		h.chain, err = in.nav.chain(ctx, in.invoice.Number)
	}
	return h, err
}

func (in inquiry) holding(ctx context.Context, number string) (holding, []byte, error) {
	stored, err := in.nav.invoice(ctx, number)
	if err != nil && failure(err).Code == codeMultipleResults {
		return holding{found: true, several: true}, nil, nil
	}
	if err != nil || stored == nil {
		return holding{}, nil, err
	}
	summary, _ := document.Summarize(stored.XML)
	return holding{found: true, transactionID: stored.TransactionID, summary: summary}, stored.XML, nil
}

func refusal(code, field, format string, args ...any) schemas.Message {
	message := results.Local(invoice.Error, code, fmt.Sprintf(format, args...))
	message.Field = results.Optional(field)
	return message
}

func (m *machine) decideInvoice(it *item, q questions, a answers) {
	ledger := it.part.ledger
	switch {
	case a.own.same:
		m.finish(it, verdict{status: results.Duplicate, transactionID: a.own.transactionID, record: true})
		return
	case a.own.several:
		m.reject(it, refusal(codeMultipleResults, "invoiceNumber", "NAV holds this number more than once: it needs a technical annulment"))
		return
	case a.own.found:
		m.reject(it, refusal(codeNotUnique, "invoiceNumber", "NAV already holds this number, with other content"))
		return
	case q.own:
		m.annulledElsewhere(it, it.Key())
	}
	it.Fills = nil
	for i, original := range a.originals {
		reference := it.Originals[i]
		switch {
		case !original.found && !reference.WithoutMaster:
			m.orphan(it, refusal(codeNoOriginal, "original.invoiceNumber",
				"the original invoice %s did not reach NAV in time: report it, then redrive the dead letter", reference.Number))
			return
		case len(original.summary.Originals) > 0 && !reference.WithoutMaster:
			m.reject(it, refusal(codeNoOriginal, "original.invoiceNumber",
				"%s is itself a correction: name its original, %s", reference.Number, original.summary.Originals[0]))
			return
		}
		it.Fills = append(it.Fills, fillFor(it.IssueDay, original, ledger.Corrections(it.numberKey(reference.Number))))
	}
	m.makeReady(it)
}

// fillFor continues a chain. NAV's digest can leave corrections out, so those that we know count too.
func fillFor(issueDay int32, original holding, known []journal.Correction) document.Fill {
	var index, line int
	for _, element := range original.chain {
		index, line = max(index, element.ModificationIndex), max(line, element.LastLine)
	}
	for _, correction := range known {
		index, line = max(index, correction.Index), max(line, correction.LastLine)
	}
	fill := document.Fill{Index: index + 1, FirstLine: line + 1, DeliveryDay: original.summary.DeliveryDay}
	if fill.DeliveryDay == 0 {
		fill.DeliveryDay = issueDay
	}
	return fill
}

func (m *machine) decideAnnulment(it *item, target holding) {
	p, key := it.part, it.numberKey(it.Number)
	if !target.found {
		missing := refusal(codeNothingToAnnul, "invoiceNumber", "NAV holds no document with this number")
		if _, known := p.ledger.Report(key); known {
			// It has ended, so it is not on its way.
			m.annulledElsewhere(it, key)
			m.reject(it, missing)
		} else {
			m.orphan(it, missing)
		}
		return
	}
	chain := it.Number
	if len(target.summary.Originals) > 0 {
		chain = target.summary.Originals[0]
	}
	if chain != it.Chain() && !target.several {
		m.finish(it, verdict{forwardTo: chain})
		return
	}
	it.Voids = nil
	for _, element := range target.chain {
		if element.Number != it.Number && len(it.Voids) < journal.MaxVoids {
			it.Voids = append(it.Voids, it.numberKey(element.Number))
		}
	}
	m.makeReady(it)
}

// annulledElsewhere corrects the ledger if it holds a number that NAV does not.
func (m *machine) annulledElsewhere(it *item, key journal.Hash) {
	p := it.part
	if p.ledger.Annul(key, it.Queued); p.ledger.Changed() {
		m.commitWithin(p, lazyCommit)
	}
}
