package status

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
)

// Amendment is how far one `connector amend` has come.
type Amendment struct {
	Time   time.Time `json:"time"`
	Reason string    `json:"reason"`
	// Documents counts those to be reported anew, and Left those of them that have not ended.
	Documents int `json:"documents"`
	Left      int `json:"left"`
	// AwaitingApproval counts its annulments that wait for a person, and Annulling its other unfinished ones.
	AwaitingApproval int `json:"awaitingApproval"`
	Annulling        int `json:"annulling"`
	// MoreUnread says that the counts of what is left are lower bounds.
	MoreUnread bool `json:"moreUnread"`
	Ended      bool `json:"ended"`
	// Progress says all that in words.
	Progress string `json:"progress"`
}

// Approval is a request of annulments that a person must approve or refuse on NAV's portal.
type Approval struct {
	Taxpayer      string    `json:"taxpayer"`
	TransactionID string    `json:"transactionId"`
	Sent          time.Time `json:"sent"`
	Annulments    int       `json:"annulments"`
	// Number is that of one of its invoices.
	Number string `json:"invoiceNumber"`
	// Amendment is the time of the one that it is for. It is zero for a producer's annulments.
	Amendment time.Time `json:"amendment,omitzero"`
}

// amendmentsShown is how long one that has ended stays in the report, from its order on.
const amendmentsShown = 7 * 24 * time.Hour

func (v *survey) amendment(ordered time.Time) *Amendment {
	if i := slices.IndexFunc(v.Amendments, func(a *Amendment) bool { return a.Time.Equal(ordered) }); i >= 0 {
		return v.Amendments[i]
	}
	a := &Amendment{Time: ordered}
	v.Amendments = append(v.Amendments, a)
	return a
}

func (v *survey) noteAmending(u operator.Unfinished) {
	awaits := u.Status == results.VerificationPending && u.TransactionID != ""
	if awaits {
		i := slices.IndexFunc(v.Approvals, func(a *Approval) bool { return a.TransactionID == u.TransactionID })
		if i < 0 {
			i = len(v.Approvals)
			v.Approvals = append(v.Approvals, &Approval{Taxpayer: u.Taxpayer, TransactionID: u.TransactionID, Sent: u.Attempted, Number: u.Number, Amendment: u.Amendment})
		}
		v.Approvals[i].Annulments++
	}
	switch {
	case u.Amendment.IsZero():
	case awaits:
		v.amendment(u.Amendment).AwaitingApproval++
	case u.Operation == string(invoice.Annul):
		v.amendment(u.Amendment).Annulling++
	default:
		v.amendment(u.Amendment).Left++
	}
}

func (v *survey) sumUpAmendments() {
	moreUnread := slices.ContainsFunc(v.Queue, func(q Queue) bool { return q.MoreUnread })
	for _, a := range v.Amendments {
		// A journal that was lost has taken the order with it.
		a.Documents, a.MoreUnread = max(a.Documents, a.Left), moreUnread
		a.Ended = a.Left+a.AwaitingApproval+a.Annulling == 0 && !moreUnread
		a.Progress = v.session.Shell.Complete(a.progress())
	}
	v.Amendments = slices.DeleteFunc(v.Amendments, func(a *Amendment) bool { return a.Left == 0 && v.Time.Sub(a.Time) > amendmentsShown })
	slices.SortFunc(v.Amendments, func(a, b *Amendment) int { return a.Time.Compare(b.Time) })
	slices.SortFunc(v.Approvals, func(a, b *Approval) int {
		return cmp.Or(a.Sent.Compare(b.Sent), cmp.Compare(a.TransactionID, b.TransactionID))
	})
}

func (a *Amendment) progress() string {
	if a.Ended {
		return "All " + view.Count(a.Documents, "document") + " have ended. What was refused or has failed is in `connector dlq list --open`."
	}
	parts := []string{fmt.Sprintf("%d of %s have ended", a.Documents-a.Left, view.Count(a.Documents, "document"))}
	if a.MoreUnread {
		parts[0] = fmt.Sprintf("At least %d of %s are left, as the queue's backlog is not counted whole", a.Left, view.Count(a.Documents, "document"))
	}
	if a.AwaitingApproval > 0 {
		parts = append(parts, "Annulments that await approval: "+fmt.Sprint(a.AwaitingApproval))
	}
	if a.Annulling > 0 {
		parts = append(parts, "Annulments that are still to reach the portal: "+fmt.Sprint(a.Annulling))
	}
	return strings.Join(parts, ". ") + "."
}

func (r *Report) printAmendments(w io.Writer) {
	for _, a := range r.Amendments {
		fmt.Fprintf(w, "\nAmendment %s\n  %s\n", view.Text(operator.Order{Time: a.Time, Reason: a.Reason}.Occasion()), view.Text(a.Progress))
	}
	if len(r.Approvals) == 0 {
		return
	}
	fmt.Fprintln(w, "\nRequests that await a person on NAV's portal:")
	table := view.NewTable(w, "TRANSACTION", "TAXPAYER", "ANNULMENTS", "SUCH AS", "SENT", "AMENDMENT")
	for _, a := range r.Approvals {
		table.Row(a.TransactionID, a.Taxpayer, a.Annulments, a.Number, a.Sent, a.Amendment)
	}
	table.End()
}
