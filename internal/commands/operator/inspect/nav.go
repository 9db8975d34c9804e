package inspect

import (
	"context"
	"slices"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/query"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/nav"
	"navstream/nav/invoice"
)

// AtNAV is NAV's view of a number.
type AtNAV struct {
	// Error is why the view is missing or partial.
	Error string `json:"error,omitempty"`
	Held  bool   `json:"held"`
	// Several says that NAV took the number more than once, and so shows no copy.
	Several       bool      `json:"several"`
	TransactionID string    `json:"transactionId,omitempty"`
	Index         int       `json:"index,omitempty"`
	Received      time.Time `json:"received,omitzero"`
	Currency      string    `json:"currency,omitempty"`
	Net           string    `json:"net,omitempty"`
	Vat           string    `json:"vat,omitempty"`
	// Same compares NAV's copy with ours by value. It is nil if the queue no longer has ours.
	Same  *bool        `json:"same"`
	Chain []query.Link `json:"chain,omitempty"`
	// Transactions has NAV's status of each unfinished document that it was given.
	Transactions []*query.Verdicts `json:"transactions,omitempty"`
}

// askNAV asks for the taxpayers that have a story, or for all if none has.
func (f *finder) askNAV(ctx context.Context) {
	blind := len(f.stories) == 0
	for _, id := range f.candidates() {
		if !blind && f.stories[id] == nil {
			continue
		}
		f.session.Progress.Step("asking NAV", 0)
		story := f.story(id)
		story.NAV = &AtNAV{}
		if err := story.ask(ctx, f.session.NAV(id), f.number); err != nil {
			story.NAV.Error = operator.Diagnose(err).Problem
		} else if blind && !story.NAV.Held {
			delete(f.stories, id)
		}
	}
}

func (s *Story) ask(ctx context.Context, a *operator.Authority, number string) error {
	for _, u := range s.Unfinished {
		if u.TransactionID == "" {
			continue
		}
		verdicts, err := query.TransactionStatus(ctx, a, u.TransactionID, false)
		if err != nil {
			return err
		}
		verdicts.Results = slices.DeleteFunc(verdicts.Results, func(r query.Verdict) bool { return r.Index != u.Index })
		s.NAV.Transactions = append(s.NAV.Transactions, verdicts)
	}
	stored, err := copyAt(ctx, a, number)
	switch {
	case operator.HeldSeveralTimes(err):
		s.NAV.Held, s.NAV.Several = true, true
		return nil
	case err != nil || stored == nil:
		return err
	}
	s.NAV.Held = true
	s.NAV.TransactionID = stored.TransactionID
	s.NAV.Index = stored.Index
	s.NAV.Received = stored.Received
	s.NAV.Same = s.compare(stored.XML)
	// A copy that cannot be read, as from an older version of the API, shows no amounts.
	summary, _ := document.Summarize(stored.XML)
	s.NAV.Currency = summary.Currency
	if summary.HasNet {
		s.NAV.Net, s.NAV.Vat = summary.Net.String(), summary.Vat.String()
	}
	if len(summary.Originals) > 0 {
		number = summary.Originals[0]
	}
	chain, err := query.Chain(ctx, a, nav.InvoiceQuery{Number: number})
	s.NAV.Chain = chain.Documents
	return err
}

func copyAt(ctx context.Context, a *operator.Authority, number string) (*nav.StoredInvoice, error) {
	return operator.Ask(ctx, a, func() (*nav.StoredInvoice, error) {
		return a.Client.QueryInvoiceData(ctx, nav.InvoiceQuery{Number: number})
	})
}

// compare takes the document that the ledger holds, or else any of the number.
func (s *Story) compare(theirs []byte) (same *bool) {
	ours := slices.DeleteFunc(slices.Clone(s.queued), func(q journal.Queued) bool {
		return q.Invoice.Operation == invoice.Annul || s.Ledger != nil && s.Ledger.Held && !s.Ledger.report.Says(q.Invoice.Content)
	})
	if len(ours) == 0 {
		return nil
	}
	return new(slices.ContainsFunc(ours, func(q journal.Queued) bool {
		same, _ := document.Same(q.Invoice.With(q.XML), theirs)
		return same
	}))
}

func (s *Story) judge() {
	n, reported := s.NAV, s.reported()
	answered := n != nil && (n.Error == "" || n.Held)
	say := func(verdict, summary string) { s.Verdict, s.Summary = verdict, summary }
	switch {
	case answered && n.Several:
		say("twice_at_nav", "NAV holds the number more than once. That needs a technical annulment.")
	case len(s.Unfinished) > 0:
		say("unfinished", "It is not finished: "+s.Unfinished[0].Condition()+".")
	case reported && !answered:
		say("reported", "By our records it is reported. That is not confirmed with NAV.")
	case reported && !n.Held:
		say("missing_at_nav", "By our records it is reported, but NAV does not hold it. Was it annulled on NAV's portal, or does nav.url name another environment?")
	case reported && n.Same != nil && !*n.Same:
		say("differs", "NAV holds the number with other content than we reported.")
	case reported:
		say("reported", "It is reported, and NAV holds it.")
	case answered && n.Held:
		say("only_at_nav", "NAV holds the number, but our topics show no report of it: another system sent it, or it is older than they are.")
	case s.annulled():
		say("annulled", "It was annulled, and the number is free.")
	case len(s.Events) == 0 && s.Ledger == nil:
		say("unknown", "Our topics have nothing of it, and NAV did not answer.")
	default:
		say("not_reported", "It is not reported.")
	}
}

// annulled tells whether the last thing to end was an approved annulment.
func (s *Story) annulled() bool {
	for _, e := range slices.Backward(s.Events) {
		if e.Kind == "status" && (e.Status == results.Done || results.Failed(e.Status) && e.Operation != string(invoice.Annul)) {
			// A DONE document whose number is free again was annulled with its original.
			return e.Status == results.Done
		}
	}
	return false
}
