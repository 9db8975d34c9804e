package reporter

import (
	"slices"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/recovery"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
)

// This file has what the records of a first start's backlog share with those of a recovery: the journal has not watched
// over them, so each needs NAV's word, and there can be millions.

// maxComparing bounds the items that wait for that word. Each takes about 2.5 KB.
const maxComparing = 40_000

// comparing tells whether the item counts against that bound, and so keeps its taxpayer's later records in the queue.
func (it *item) comparing() bool {
	waits := it.phase == phase.LookingUp || it.phase == phase.Deferred && it.deferral.forSurvey
	return waits && it.Source.Arrival != journal.Watched && !it.WasHeld
}

// surveyFor returns the survey that the item's turn goes by, or nil if that is not complete.
func (m *machine) surveyFor(it *item) *books.Survey {
	p, t := it.part, it.payer
	switch {
	case p.progress.Recovery.Doubts(&it.Entry):
		if p.surveyed[t.id] {
			return t.survey
		}
	case it.Source.Arrival == journal.Backlog && t.annulments != nil:
		if t.annulmentsUsed = m.now(); t.annulments.Covers(recovery.FirstDay(it.Invoice)) {
			return t.annulments
		}
	}
	return nil
}

// awaitSurvey tells whether a deferred item can go on. For one of a backlog, it has NAV's annulments listed.
func (m *machine) awaitSurvey(it *item) bool {
	if t := it.payer; it.Source.Arrival == journal.Backlog {
		if t.annulments == nil {
			t.annulments = books.NewSurvey(t.shelf, m.now(), true)
		}
		t.annulments.Cover(recovery.FirstDay(it.Invoice), nil)
		t.books.Conduct(t.annulments)
	}
	return m.surveyFor(it) != nil
}

// answersAtHand returns the dossier that a turn begins with. A digest that has been read whole spares the item a wait.
func (m *machine) answersAtHand(it *item) (dossier books.Dossier) {
	if it.Source.Arrival == journal.Watched {
		return dossier
	}
	survey, rowOf := m.surveyFor(it), it.payer.shelf.Row
	switch doubted := it.part.progress.Recovery.Doubts(&it.Entry); {
	case doubted && survey != nil:
		rowOf = survey.Row
	case doubted, it.Source.Arrival != journal.Backlog && !it.WasHeld:
		return dossier
	}
	if row, listed := rowAtHand(it.Invoice, it.part.ledger.Past(it.Invoice), survey, rowOf); listed {
		dossier.Note(row)
	}
	return dossier
}

// rowAtHand returns the number's row from an earlier reading, unless it could have changed since. The survey may be nil.
func rowAtHand(i *journal.Invoice, past journal.Past, survey *books.Survey, rowOf func(string, int32) (books.Answer, bool)) (books.Answer, bool) {
	annulled := func(h journal.History) bool { return len(h.Annulments)+len(h.Withdrawn) > 0 }
	if i.IsAnnulment() || i.OnBehalfOf != "" || annulled(past.History) || slices.ContainsFunc(past.OriginalHistories, annulled) {
		return books.Answer{}, false
	}
	for number := range decide.Numbers(i) {
		if survey != nil && len(survey.Sendings(number)) > 0 {
			return books.Answer{}, false
		}
	}
	row, listed := rowOf(i.Number, i.IssueDay)
	if past.Known {
		return row, listed && row.Holding.Found && past.Report.IsCopy(row.Holding.TransactionID)
	}
	// We may have sent it since, and the ledger have dropped that.
	return row, listed && (row.Holding.Found || !past.Forgotten)
}
