package decide

import (
	"fmt"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
)

// The operator's commands call these too, to say beforehand what the reporter will do.

// RefuseAbandon returns why ending the entry as REJECTED would be untrue, or "".
// holder is the entry that has the turn of its number, or nil.
func RefuseAbandon(e, holder *journal.Entry, ledger *journal.Ledger) string {
	switch e.State {
	case journal.Sending, journal.Unknown:
		return "NAV may have it: the outcome of its last request is not known yet"
	case journal.Submitted:
		return "NAV has it, in transaction " + e.TransactionID
	}
	if relation, _ := ledger.Relate(e.Invoice); relation == journal.Repeat {
		return "NAV has it from an earlier record, so it will end DUPLICATE"
	}
	if holder != nil && holder.State != journal.Waiting && holder.SaysTheSame(e.Invoice) {
		return "NAV may have it from an earlier record that has not ended yet"
	}
	return ""
}

// Abandoned returns the step that carries the order out.
func Abandoned(o journal.Order) Step {
	reason := ""
	if o.Reason != "" {
		reason = ": " + o.Reason
	}
	return Reject(results.CodeAbandoned, "", "an operator abandoned it at %s%s", o.Time.UTC().Format(time.RFC3339), reason)
}

// RefuseResend returns why the entry must not be sent again now, or "". navNow is NAV's clock.
func RefuseResend(e *journal.Entry, at phase.Phase, navNow time.Time, s Settings) string {
	switch {
	case at == phase.Resting:
		return ""
	case e.State == journal.Waiting:
		return "its outcome is not in doubt: NAV does not have it, and it goes when its turn comes"
	case at == phase.Unconfigured:
		return "the connector that owns it lacks its taxpayer"
	case at == phase.Verifying || at == phase.ReadingBack || at == phase.Closing:
		return "the connector is finding out how it ended"
	case e.State == journal.Submitted && e.Trouble == "":
		return "NAV has it, in transaction " + e.TransactionID + ", and is working on it"
	case e.State == journal.Sending || navNow.Before(s.Settled(e.Attempt)):
		return fmt.Sprintf("NAV may still store its last request, until %s", s.Settled(e.Attempt).UTC().Format(time.RFC3339))
	}
	return ""
}

// failuresBeforeRefusal ends a last lookup, so that the operator gets an answer and the search goes on.
const failuresBeforeRefusal = 5

// LastLookup decides on an entry that an operator wants resent. While the step is Verifying, it is to be
// called again with one more answer. The text is why the invoice is not sent, if it is not.
func LastLookup(e *journal.Entry, answers *Answers, s Settings) (Step, string) {
	back := Step{To: phase.Unknown, Trouble: e.Trouble}
	if e.State == journal.Submitted {
		back = Step{To: phase.Submitted, TransactionID: e.TransactionID, Index: e.Index, Trouble: e.Trouble}
	}
	own, question := answers.holding(NameOf(e.Invoice))
	switch {
	case question != Question{} && answers.Failures() >= failuresBeforeRefusal:
		return back, "NAV does not answer the last lookup"
	case question != Question{}:
		step := answers.ask(Step{To: phase.Verifying}, question, s)
		step.Trouble = e.Trouble
		return step, ""
	case e.IsAnnulment() && !own.Found:
		return end(Verdict{Status: results.Done, TransactionID: e.TransactionID, Records: Outcome}), "NAV no longer holds the document, so it ends DONE"
	case e.IsAnnulment() || !own.Found:
		return Step{To: phase.Ready}, ""
	case own.Same && own.TransactionID != "" && own.Index > 0 && e.State == journal.Unknown:
		return Step{To: phase.Submitted, TransactionID: own.TransactionID, Index: own.Index}, "NAV has it, in transaction " + own.TransactionID + ", which is followed now"
	case own.Same:
		return end(Verdict{Status: results.Done, TransactionID: own.TransactionID, Records: Outcome}), "NAV has it, so it ends DONE"
	case own.Unreadable != "":
		return Reject(results.CodeCopyUnreadable, "invoiceNumber",
				"NAV holds this number and its copy cannot be read, so it is not known whose it is: look at it on NAV's portal (%s)", own.Unreadable),
			"NAV holds the number and does not show its copy, so it ends REJECTED"
	}
	return clash("NAV holds this number, with other content"), "NAV holds the number with other content, so it ends REJECTED"
}
