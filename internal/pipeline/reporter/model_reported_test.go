package reporter

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reported"
	"navstream/internal/pipeline/results"
	"navstream/schemas"
)

// reportingStore is a modelStore with topics.reported, which it reads from the committed notices.
type reportingStore struct{ *modelStore }

func (s reportingStore) Standing(_ context.Context, questions []reported.Question) (answers [][]*schemas.Reported, _ error) {
	if s.w.fault() {
		return nil, errKafka
	}
	for _, q := range questions {
		answers = append(answers, s.w.standing(func(of *journal.Invoice) bool {
			return of.Supplier == q.Invoice.Supplier && of.OnBehalfOf == q.Invoice.OnBehalfOf && (of.Chain() == q.Invoice.Chain() || len(of.Originals) > 1)
		}))
	}
	return answers, nil
}

// standing returns the events of the wanted records that no later one has taken back.
func (w *model) standing(wanted func(*journal.Invoice) bool) (events []*schemas.Reported) {
	of := map[*schemas.Reported]*journal.Invoice{}
	for _, n := range w.notices {
		if n.Figures == nil {
			continue
		}
		for _, e := range n.Figures.Events {
			e.SupplierTaxID = &n.Invoice.Supplier
			i := slices.IndexFunc(events, func(other *schemas.Reported) bool { return reported.IDOf(other) == reported.IDOf(e) })
			switch {
			case e.Annulled != (i >= 0):
				w.violate("%v is added or taken back twice", reported.IDOf(e))
			case e.Annulled:
				events = slices.Delete(events, i, i+1)
			default:
				events, of[e] = append(events, e), n.Invoice
			}
		}
	}
	return slices.DeleteFunc(events, func(e *schemas.Reported) bool { return !wanted(of[e]) })
}

// auditReported checks that what stands on the topic is what NAV holds.
func (w *model) auditReported() {
	onTopic, atNAV, numbers := map[string]bool{}, map[string]bool{}, map[string]bool{}
	for _, e := range w.standing(func(*journal.Invoice) bool { return true }) {
		onTopic[fmt.Sprint(*e.InvoiceNumber, " in ", e.TransactionID)] = true
		numbers[*e.InvoiceNumber] = true
	}
	for _, tx := range w.nav.transactions {
		for _, c := range tx.copies {
			name := fmt.Sprint(c.number, " in ", tx.ID)
			// Only the ledger can tell that a number which NAV lacks was ever reported.
			// A recovery leaves a letter for a copy that NAV hides, or whose redrive was lost.
			lettered := slices.ContainsFunc(w.notices, func(n *results.Notice) bool {
				return n.Invoice.Number == c.number && n.Final() && results.Failed(n.Status)
			})
			// A number that stands on the topic gets no second figures, if the ledger has dropped it.
			stands := w.smallLedger() && numbers[c.number]
			excused := w.logs[0].struck > 0 && !onTopic[name] && (stands || lettered)
			if c.valid() && !excused || c.onPortal && w.smallLedger() && onTopic[name] {
				atNAV[name] = true
			}
		}
	}
	for _, one := range slices.Sorted(maps.Keys(onTopic)) {
		if !atNAV[one] {
			w.violate("topics.reported has %s, and NAV does not", one)
		}
		delete(atNAV, one)
	}
	if len(atNAV) > 0 {
		w.violate("topics.reported lacks %v", atNAV)
	}
}
