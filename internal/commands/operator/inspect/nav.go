package inspect

import (
	"context"
	"slices"
	"time"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/query"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/watch"
	"navstream/nav"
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

// askNAV asks for the stories' taxpayers, or for all if there is no story.
func (q Search) askNAV(ctx context.Context, s *operator.Session, report *Report, only string) {
	if q.Patience > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, q.Patience)
		defer cancel()
	}
	blind := len(report.Stories) == 0
	for _, taxpayer := range s.Config.Taxpayers {
		if id := taxpayer.ID(); blind && q.Number != "" && (only == "" || only == id) {
			story := newStory(&standing.Standing{Taxpayer: id, Number: q.Number}, nil, nil)
			report.Stories = append(report.Stories, story)
		}
	}
	report.Stories = slices.DeleteFunc(report.Stories, func(story *Story) bool {
		a := s.NAV(story.Taxpayer)
		if a == nil || story.Number == "" {
			return false
		}
		s.Progress.Step("asking NAV", 0)
		story.NAV = &AtNAV{}
		err := story.ask(ctx, s, a)
		if err != nil {
			story.NAV.Error = watch.Diagnose(err).Problem
		}
		return blind && err == nil && !story.NAV.Held
	})
}

func (s *Story) ask(ctx context.Context, session *operator.Session, a *operator.Authority) error {
	number := s.Number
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
	// What a legal successor reported in its predecessor's place is in the predecessor's books.
	a = a.ForPredecessor(operator.Value(s.ours.Held()).Predecessor)
	stored, err := operator.Ask(ctx, a, func() (*nav.StoredInvoice, error) {
		return a.Client.QueryInvoiceData(ctx, nav.InvoiceQuery{Number: number})
	})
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
	if s.NAV.Same, err = s.compare(ctx, session, stored.XML); err != nil {
		return err
	}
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

// compare returns nil if the queue has none of our documents.
func (s *Story) compare(ctx context.Context, session *operator.Session, theirs []byte) (same *bool, err error) {
	err = session.FetchAll(ctx, s.documents(), func(r consumer.Record) error {
		q, err := journal.DecodeQueued(r)
		if err == nil && q.Invoice != nil && !operator.Value(same) {
			equal, _ := document.Same(q.Invoice.With(q.XML), theirs)
			same = &equal
		}
		return err
	})
	return same, err
}
