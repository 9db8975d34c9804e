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
	switch relation := Presume(e.Invoice, ledger.Past(e.Invoice)); {
	case relation == Repeat && e.Amendment != nil:
		return "it is part of an amendment, and NAV still has its earlier report. To call that off, refuse the annulment on NAV's portal"
	case relation == Repeat || relation == Settled && e.IsAnnulment():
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
	case at == phase.Verifying || at == phase.Collecting || at == phase.ReadingBack || at == phase.Closing:
		return "the connector is finding out how it ended"
	case e.State == journal.Submitted && e.Trouble == "":
		return "NAV has it, in transaction " + e.TransactionID + ", and is working on it"
	case e.State == journal.Sending || navNow.Before(s.Settled(e.Attempt)):
		return fmt.Sprintf("NAV may still store its last request, until %s", s.Settled(e.Attempt).UTC().Format(time.RFC3339))
	}
	return ""
}
