package decide

import (
	"slices"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav"
)

// This file has the last lookups before an attempt is made again. Any one of NAV's calls can be wrong, so
// a second send takes two kinds that agree. While a step is Verifying, its function is to be called again
// with one more answer. The step is Ready if NAV lacks what was attempted.

// AfterSearch decides on an entry whose attempt a complete search of NAV's transactions did not find.
func AfterSearch(e *journal.Entry, dossier *books.Dossier, s Settings) Step {
	query := comparison(e)
	if e.IsAnnulment() {
		query = books.Query{Name: query.Name, Twice: true}
	} else {
		query.IssueDay = e.IssueDay
	}
	own, question := dossier.Holding(query)
	switch {
	case dossier.DeniesPredecessor(question):
		return Step{To: phase.Ready}
	case question.Open():
		return asking(Step{To: phase.Verifying}, question, dossier, s)
	}
	step, _ := afterLookup(e, own)
	return step
}

// failuresBeforeRefusal ends a last lookup, so that the operator gets an answer and the search goes on.
const failuresBeforeRefusal = 5

// LastLookup decides on an entry that an operator wants resent. The text is why it is not sent, if it is not.
// ruledOut tells whether a transaction is known not to have the entry.
func LastLookup(e *journal.Entry, dossier *books.Dossier, s Settings, ruledOut func(transactionID string) bool) (Step, string) {
	back := Step{To: phase.Unknown, Trouble: e.Trouble}
	if e.State == journal.Submitted {
		back = Step{To: phase.Submitted, TransactionID: e.TransactionID, Index: e.Index, Trouble: e.Trouble}
	}
	ask := func(q books.Question) (Step, string) {
		step := asking(Step{To: phase.Verifying}, q, dossier, s)
		step.Trouble = e.Trouble
		return step, ""
	}
	// NAV shows an invoice by its number only once it is saved, so the list is asked first. A list that
	// keeps failing may be the very reason for the order, and does not stand in its way.
	list := books.Question{Topic: books.Transactions}
	list.From, list.To = s.Window(e.Attempt)
	listed, known := dossier.Answer(list.Topic, list.Name)
	listFailures := dossier.Failures(list).Count
	if !known && listFailures < troubleAfter {
		return ask(list)
	}
	query := comparison(e)
	query.Twice = true
	if e.IsAnnulment() {
		query.Operation = ""
	}
	own, question := dossier.Holding(query)
	switch {
	case question.Open() && dossier.AllFailures()-listFailures >= failuresBeforeRefusal:
		return back, "NAV does not answer the last lookup"
	case question.Open():
		return ask(question)
	}
	step, refusal := afterLookup(e, own)
	unfinished := slices.IndexFunc(listed.Transactions, func(tx nav.Transaction) bool {
		ours := tx.ID == e.TransactionID || e.State == journal.Unknown && s.CouldCarry(tx, e) && !ruledOut(tx.ID)
		return ours && slices.Contains([]string{nav.StatusReceived, nav.StatusProcessing, nav.StatusSaved}, tx.Status)
	})
	if step.To == phase.Ready && unfinished >= 0 {
		return back, "NAV is still working on transaction " + listed.Transactions[unfinished].ID + ", which may have it"
	}
	return step, refusal
}

// afterLookup decides on an attempt by what NAV holds under its number, and says why it is not sent again.
func afterLookup(e *journal.Entry, own books.Holding) (Step, string) {
	switch {
	case e.IsAnnulment() && !own.Found:
		return end(Verdict{Status: results.Done, TransactionID: e.TransactionID, Outcome: journal.Accepted}), "NAV no longer holds the document, so it ends DONE"
	case e.IsAnnulment() || !own.Found:
		return Step{To: phase.Ready}, ""
	case own.Same && own.TransactionID != "" && own.Index > 0 && e.State == journal.Unknown:
		return Step{To: phase.Submitted, TransactionID: own.TransactionID, Index: own.Index}, "NAV has it, in transaction " + own.TransactionID + ", which is followed now"
	case own.Same:
		return end(Verdict{Status: results.Done, TransactionID: own.TransactionID, Outcome: journal.Accepted}), "NAV has it, so it ends DONE"
	case own.Unreadable != "":
		return Reject(results.CodeCopyUnreadable, "invoiceNumber",
				"NAV holds this number and its copy cannot be read, so it is not known whose it is: look at it on NAV's portal (%s)", own.Unreadable),
			"NAV holds the number and does not show its copy, so it ends REJECTED"
	}
	return clash("NAV holds this number, with other content"), "NAV holds the number with other content, so it ends REJECTED"
}
