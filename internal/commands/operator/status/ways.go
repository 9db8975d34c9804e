package status

import (
	"cmp"
	"strings"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/config"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
)

// wayOut is one way for an invoice to be stuck, with the command that gets it out.
type wayOut struct {
	reason  string
	applies func(u *operator.Unfinished, now time.Time) bool
	detail  string
	// mend has {invoice} for the arguments that name the oldest such invoice.
	mend string
}

// waysOut is in order of precedence: an invoice counts under the first that applies.
var waysOut = []wayOut{
	{
		"reported_unreadable", func(u *operator.Unfinished, _ time.Time) bool {
			return u.Phase == phase.ReadingBack.String() && u.Trouble != ""
		},
		"that cannot end until topics.reported is read",
		"`connector check` says what the connector lacks, such as Read on that topic.",
	},
	{
		"undecided_outcome", func(u *operator.Unfinished, _ time.Time) bool {
			return u.State == journal.Unknown.String() && u.Trouble != ""
		},
		"sent with no definite answer, and the search cannot decide",
		"Look for it on NAV's portal. If it is not there, `connector resend {invoice}` sends it after a last lookup.",
	},
	{
		"failing_alone", func(u *operator.Unfinished, _ time.Time) bool {
			return u.Lost >= decide.LostBeforeAlone && u.State != journal.Submitted.String()
		},
		"whose requests keep getting no answer, now tried alone and ever more rarely",
		"Something in it fails at NAV or at a gateway. Between two tries, `connector resend {invoice}` tries it now, and `connector abandon {invoice}` ends it.",
	},
	{
		"request_refused", func(u *operator.Unfinished, _ time.Time) bool { return u.Phase == phase.Resting.String() },
		"whose request failed alone",
		"It ends ABORTED within the hour if NAV keeps calling it invalid, and is tried ever more rarely otherwise. `connector abandon {invoice}` ends it now.",
	},
	{
		"lookup_failing", func(u *operator.Unfinished, _ time.Time) bool {
			return u.Phase == phase.LookingUp.String() && u.Trouble != ""
		},
		"waiting for a lookup that keeps failing",
		"The connector keeps asking. `connector abandon {invoice}` ends it, if NAV certainly does not have it.",
	},
	{
		"setting_missing", func(u *operator.Unfinished, _ time.Time) bool { return u.Phase == phase.Unconfigured.String() },
		"owned by an instance that lacks the taxpayer, or topics.archive",
		"Give every instance the same configuration. `connector abandon {invoice}` ends it, if NAV does not have it.",
	},
	{
		"waiting", func(u *operator.Unfinished, _ time.Time) bool { return u.State == journal.Waiting.String() },
		"waiting for an original, or for an earlier document of the same chain",
		"Look at the awaited number with `connector inspect {awaited}`. A correction whose original does not come within {correction_wait} ends REJECTED; " +
			"`connector abandon {invoice}` ends it now.",
	},
	{
		"unknown_outcome", func(u *operator.Unfinished, _ time.Time) bool { return u.State == journal.Unknown.String() },
		"sent with no definite answer",
		"The connector is searching NAV's transactions, and sends again only after {settle_time}. Do not report them another way. `connector inspect {invoice}` follows it.",
	},
	{
		"no_result", func(u *operator.Unfinished, _ time.Time) bool {
			return u.State == journal.Submitted.String() && u.Trouble != ""
		},
		"taken by NAV, which does not say what became of it",
		"`connector resend {invoice}` looks the number up: it ends DONE if NAV has it, and is sent again if not.",
	},
	{
		"awaiting_approval", func(u *operator.Unfinished, _ time.Time) bool { return u.Status == results.VerificationPending },
		"of technical annulment awaiting a decision",
		"A person must approve or refuse each request on NAV's portal. `connector status` lists their transactions, and `connector inspect {invoice}` tells of the oldest.",
	},
	{
		"stuck_at_nav", func(u *operator.Unfinished, now time.Time) bool {
			return u.State == journal.Submitted.String() && now.Sub(u.Attempted) > slowAtNAV
		},
		"at NAV for over " + view.Span(slowAtNAV) + " without a result",
		"The connector keeps polling. If it lasts, give NAV's support the transaction id from `connector inspect {invoice}`.",
	},
}

func (w wayOut) mendFor(u *operator.Unfinished, cfg *config.Config) string {
	return strings.NewReplacer(
		"{invoice}", view.Invoice(u.Taxpayer, u.Number), "{awaited}", view.Invoice(u.Taxpayer, cmp.Or(u.WaitsFor, u.Number)),
		"{correction_wait}", view.Span(cfg.Reporter.CorrectionWait), "{settle_time}", view.Span(cfg.NAV.SettleTime),
	).Replace(w.mend)
}
