package diff

import (
	"context"
	"maps"
	"slices"

	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/document"
	"navstream/nav"
	"navstream/nav/invoice"
)

// This file gets NAV's copies in as few calls as it can. A page of the digest says in which transactions 100 numbers
// are, and a transaction gives 100 documents. Only the rest is asked for by number.

// inquiry is one call's worth of invoices: those of a transaction, or those of one number.
type inquiry struct {
	authority     *operator.Authority
	transactionID string
	invoices      []*Invoice
	// unlisted says that the whole digest of its issue date lacks the number.
	unlisted bool
}

// locate reads the digests that save calls, and returns what is left to ask. The invoices are one taxpayer's.
func (c *Comparer) locate(ctx context.Context, invoices []*Invoice) ([]inquiry, error) {
	a := c.session.NAV(invoices[0].Taxpayer)
	byNumber, wanted := map[string][]*Invoice{}, map[int32]int{}
	for _, i := range invoices {
		if i.OnBehalfOf == "" && !i.Held.Found {
			byNumber[i.Number] = append(byNumber[i.Number], i)
			wanted[i.IssueDay]++
		}
	}
	listed := map[int32]bool{}
	for _, day := range slices.Sorted(maps.Keys(wanted)) {
		if wanted[day] < 3 {
			continue
		}
		date := invoice.DateFromDays(day)
		var err error
		listed[day], err = a.Digest(ctx, operator.Days{From: date, To: date}, wanted[day]/2, func(row nav.Digest) {
			for _, i := range byNumber[row.Number] {
				i.Held = i.Held.With(row)
			}
		})
		if err != nil {
			return nil, err
		}
	}
	var inquiries []inquiry
	var unlisted []*Invoice
	byTransaction := map[string]int{}
	// Transactions follow the order of production, so each round of them lies in a short stretch of the input.
	slices.SortStableFunc(invoices, func(a, b *Invoice) int { return int(a.Origins[0].Produced - b.Origins[0].Produced) })
	for _, i := range invoices {
		place, begun := byTransaction[i.Held.TransactionID]
		switch {
		case !i.Held.Found && i.OnBehalfOf == "" && listed[i.IssueDay]:
			unlisted = append(unlisted, i)
		case i.Held.TransactionID == "" || i.Held.Several:
			inquiries = append(inquiries, inquiry{authority: a.ForPredecessor(i.OnBehalfOf), invoices: []*Invoice{i}})
		case begun:
			inquiries[place].invoices = append(inquiries[place].invoices, i)
		default:
			byTransaction[i.Held.TransactionID] = len(inquiries)
			inquiries = append(inquiries, inquiry{authority: a, transactionID: i.Held.TransactionID, invoices: []*Invoice{i}})
		}
	}
	for _, i := range shuffled(unlisted) {
		inquiries = append(inquiries, inquiry{authority: a, invoices: []*Invoice{i}, unlisted: true})
	}
	return inquiries, nil
}

// With adds a row of the digest. The parts of a batch modification have one each, and pages can repeat any.
func (h Held) With(row nav.Digest) Held {
	several := h.Several || h.Found && (h.TransactionID != row.TransactionID || h.Index != row.Index)
	return Held{Found: true, Several: several, TransactionID: shared(row.TransactionID), Index: row.Index, Received: row.Received.Unix(), Operation: shared(row.Operation)}
}

// answer is NAV's word on one invoice. It keeps NAV's copy only if that needs a closer look.
type answer struct {
	*Invoice
	// denied says that NAV lists the number, and says that it has no copy.
	same, denied bool
	xml          []byte
	err          error
}

func answerWith(i *Invoice, xml []byte) answer {
	if document.FingerprintOf(xml).Content(i.Held.Operation) == i.Content {
		return answer{Invoice: i, same: true}
	}
	return answer{Invoice: i, xml: xml}
}

func (q inquiry) ask(ctx context.Context) (answers []answer) {
	var status nav.TransactionStatus
	if len(q.invoices) > 1 {
		var err error
		status, err = operator.Ask(ctx, q.authority, func() (nav.TransactionStatus, error) {
			return q.authority.Client.QueryTransactionStatus(ctx, q.transactionID, true)
		})
		// NAV may fail on a transaction and still show its documents by number.
		if err != nil {
			status.Results = nil
		}
	}
	var failure error
	for _, i := range q.invoices {
		place := slices.IndexFunc(status.Results, func(r nav.Result) bool { return r.Index == i.Held.Index && r.Original != nil })
		switch {
		case place >= 0 && document.NumberOf(status.Results[place].Original) == i.Number:
			answers = append(answers, answerWith(i, status.Results[place].Original))
		case failure != nil:
			answers = append(answers, answer{Invoice: i, err: failure})
		default:
			a := lookUp(ctx, q.authority, i)
			if answers = append(answers, a); isOutage(a.err) {
				failure = a.err
			}
		}
	}
	return answers
}

func lookUp(ctx context.Context, a *operator.Authority, i *Invoice) answer {
	stored, err := operator.Ask(ctx, a, func() (*nav.StoredInvoice, error) {
		return a.Client.QueryInvoiceData(ctx, nav.InvoiceQuery{Number: i.Number})
	})
	switch {
	case operator.HeldSeveralTimes(err):
		i.Held = Held{Found: true, Several: true}
		return answer{Invoice: i}
	case err != nil:
		return answer{Invoice: i, err: err}
	case stored == nil:
		return answer{Invoice: i, denied: i.Held.Found}
	case i.Held.TransactionID != stored.TransactionID || !i.Held.Found:
		i.Held = Held{Found: true, Several: i.Held.Several, TransactionID: shared(stored.TransactionID), Index: stored.Index, Received: stored.Received.Unix()}
	}
	if i.Held.Operation != "" {
		return answerWith(i, stored.XML)
	}
	switch summary, unreadable := document.Summarize(stored.XML); {
	case unreadable != nil:
	case len(summary.Originals) == 0:
		i.Held.Operation = invoice.Create
	default:
		// The XML does not tell a MODIFY from a STORNO.
		day := invoice.DateFromDays(summary.IssueDay)
		query := nav.DigestQuery{IssuedFrom: day, IssuedTo: day, TransactionID: stored.TransactionID, Index: stored.Index}
		if stored.TransactionID == "" {
			query = nav.DigestQuery{OriginalNumber: summary.Originals[0]}
		}
		page, err := operator.Ask(ctx, a, func() (nav.Page[nav.Digest], error) { return a.Client.QueryInvoiceDigest(ctx, query, 1) })
		if err != nil {
			return answer{Invoice: i, err: err}
		}
		if place := slices.IndexFunc(page.Items, func(row nav.Digest) bool { return row.Number == i.Number }); place >= 0 {
			i.Held.Operation = shared(page.Items[place].Operation)
		}
	}
	return answerWith(i, stored.XML)
}
