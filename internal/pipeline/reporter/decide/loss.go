package decide

import (
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/results"
)

// loss decides on an audit's record. A report that NAV has lacked never comes back, so NAV is not asked again.
// But an annulment of ours, another record of the number or an earlier audit may have dealt with it since.
func (t turn) loss() Step {
	report := t.Past.Report
	switch {
	case t.Doubted && t.Survey == nil:
		return awaitSurvey
	case !report.Held || report.TransactionID != t.Loss.TransactionID:
		return quietly(journal.Refused, "")
	}
	step := Reject(results.CodeMissing, "invoiceNumber",
		"this was reported, and the audit has found that NAV no longer holds it: it may have been annulled on NAV's portal. If it is meant to be reported, redrive it")
	step.Verdict.Quiet, step.Verdict.Withdrawn = true, report.TransactionID
	if t.Doubted && t.Recall.HasLetter(t.Invoice, results.CodeMissing) {
		// The letter was written before the journal was lost, and only the ledger has yet to learn of it.
		step = quietly(journal.Refused, "")
	}
	step.Vanished = t.vanished(books.Holding{})
	return step
}
