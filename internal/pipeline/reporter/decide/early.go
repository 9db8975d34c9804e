package decide

import (
	"slices"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file decides on the documents that were issued before report_from, which were another program's to report.

// Predates tells whether a document was issued before its taxpayer's report_from. An amendment replaces a report of ours, whenever that was issued.
func Predates(i *journal.Invoice, firstDays map[string]int32) bool {
	return !i.IsAnnulment() && i.Amendment == nil && i.IssueDay < firstDays[i.Supplier]
}

func (t turn) predatesReporting() bool { return Predates(t.Invoice, t.FirstDays) }

// earlierProgramsDocument sends nothing unless an operator has redriven the letter that says that NAV lacks it.
// Intake queues such a document even if it is Rejected, since NAV's word on its number decides.
func (t turn) earlierProgramsDocument() Step {
	if !t.Past.Report.Held || t.Rejected() {
		// The old program's report would be annulled after this had ended green, if this is a re-issue that overtook its annulment.
		if step, waits := t.awaitAnnulment(Clash); waits && t.Source.Arrival == journal.Watched {
			return step
		}
		// The other program may have given it another issue date, so the digest's "no" is not enough.
		held, question := t.dossier.Holding(books.Query{Name: books.NameOf(t.Invoice), IssueDay: t.IssueDay, Twice: true})
		switch {
		case question.Open():
			return t.ask(question)
		case held.Found:
			return end(Verdict{Status: results.Skipped, TransactionID: held.TransactionID, Messages: []schemas.Message{
				results.Local(invoice.Info, results.CodeBeforeFirstDay, "it was issued before report_from, and NAV holds its number"),
			}})
		case t.Rejected():
			return Reject(results.CodeMissing, "invoiceNumber",
				"it was issued before report_from, NAV does not hold its number, and it fails our checks. If it is meant to be reported, correct it and redrive it")
		case t.Source.Redrive != journal.Confirmed:
			return neverReported()
		}
	}
	step := t.ownDocument()
	if (step.To == phase.Ready || step.To == phase.Orphaned) && t.Source.Redrive != journal.Confirmed {
		unasked := neverReported()
		unasked.Vanished = step.Vanished
		return unasked
	}
	return step
}

func neverReported() Step {
	return Reject(results.CodeMissing, "invoiceNumber",
		"it was issued before report_from, and NAV does not hold its number. If it is meant to be reported, redrive it")
}

// mayBeTheEarlierPrograms is for an annulment. A SKIPPED record leaves nothing in the ledger, so nothing shows whether NAV's report came after
// the annulment. Only one that has come live since the switch is certainly not the other program's, which a backfill would bring again.
func (t turn) mayBeTheEarlierPrograms(target books.Holding) bool {
	firstDay := t.FirstDays[t.Supplier]
	// One that we have sent before has passed this check then. Its letter gives other content, and the same position.
	sent := slices.ContainsFunc(t.Past.History.Annulments, func(a journal.Annulment) bool { return a.TransactionID != "" && a.Position == t.Position() })
	meant := t.Source.Redrive == journal.Confirmed || t.Source.Redrive == journal.Retried && sent
	if firstDay == 0 || target.IssueDay >= firstDay || t.Past.Report.IsCopy(target.TransactionID) || meant {
		return false
	}
	produced := invoice.DateOf(t.Source.Time.In(spelling.Budapest())).Days()
	return t.Source.Arrival != journal.Watched || t.Source.Replayed || produced < firstDay
}
