package decide

import (
	"slices"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/recovery"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file has what sets an amendment's records apart from a producer's. The command planned them from what NAV
// held then, and their turn can come days later. So each names the report that it is for, and touches no other.

// amendingAnnulment goes by that report, and not by the order of production.
func (t turn) amendingAnnulment(target books.Holding) Step {
	switch {
	case target.Found && target.TransactionID == "":
		return Reject(results.CodeCopyUnreadable, "invoiceNumber", "NAV does not show which report it holds under this number, so none was annulled (%s)", target.Unreadable)
	case target.TransactionID != t.Amendment.Replaces:
		return end(Verdict{Status: results.Duplicate, Messages: []schemas.Message{
			results.Local(invoice.Info, results.CodeAnnulledSince, "the report that was to be amended has been annulled since"),
		}})
	case len(t.Originals) > 0:
		return Step{To: phase.Ready, Voids: []journal.Withdrawal{t.withdrawal(target)}}
	}
	step := t.annulOriginal(target)
	if step.To != phase.Ready {
		return step
	}
	if i := slices.IndexFunc(step.Voids, func(w journal.Withdrawal) bool { return w.WithOriginal && !t.Amendment.Rebuilds(w) }); i >= 0 {
		return Reject(results.CodeOutOfOrder, "invoiceNumber",
			"the correction %s was reported after the amendment was planned, and would fall with this invoice, so nothing was annulled", step.Voids[i].Number)
	}
	return step
}

// amendedBy is for a recovery. It finds the amendment in the queue that has withdrawn a report which NAV no longer holds.
func (t turn) amendedBy(w journal.Withdrawal) (recovery.Annulment, bool) {
	approved := func(s books.Sending) bool { return s.Annulment && s.ByProgram && s.TookEffect() }
	for number, key := range Numbers(t.Invoice) {
		for _, a := range t.Recall.Annulments(key) {
			names := a.Amendment != nil && w.TransactionID != "" && (key == w.Key && a.Amendment.Replaces == w.TransactionID || a.Amendment.Rebuilds(w))
			if names && (a.Done || !a.Duplicate && slices.ContainsFunc(t.sendings(number), approved)) {
				return a, true
			}
		}
	}
	return recovery.Annulment{}, false
}

// looksAfterAnnulment takes about a quarter of an hour at the default poll interval.
const looksAfterAnnulment = 11

// stillHeld decides on an amendment's document while NAV shows the report that it is to replace.
func (t turn) stillHeld(held books.Holding) Step {
	if !t.Past.MadeRoomFor(t.Invoice) {
		// Its annulment has failed, and has the dead letter.
		return end(Verdict{Status: results.Duplicate, TransactionID: held.TransactionID, Messages: []schemas.Message{
			results.Local(invoice.Warn, results.CodeReportedDifferently, "the annulment of its amendment was not carried out, so NAV holds the earlier report"),
		}})
	}
	// NAV's queries may lag behind the approval. To end DUPLICATE now would leave NAV with no report.
	if t.dossier.Looks >= looksAfterAnnulment {
		return Reject(results.CodeMissing, "invoiceNumber", "its annulment was approved, and NAV still shows the annulled report: redrive it once NAV's portal does not")
	}
	step := t.ask(books.Question{Topic: books.Copy, Name: books.NameOf(t.Invoice)})
	step.Delay = max(step.Delay, t.RetryDelay(t.dossier.Looks))
	return step
}
