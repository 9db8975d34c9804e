package status

import (
	"fmt"
	"io"
	"strings"
	"time"

	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/journal"
)

// Audit is the latest comparison of the ledger with NAV's digest. Its counts are of invoice numbers.
type Audit struct {
	// State is none (before the first), sound, overdue or findings.
	State string    `json:"state"`
	Ended time.Time `json:"ended,omitzero"`
	// UnderWay is when the one that has not ended began, and Next when the next is due.
	UnderWay time.Time `json:"underWay,omitzero"`
	Next     time.Time `json:"next,omitzero"`

	Compared         int `json:"compared"`
	Missing          int `json:"missing"`
	Twice            int `json:"twice"`
	OtherTransaction int `json:"otherTransaction"`
	OtherProgram     int `json:"otherProgram"`
	Unchecked        int `json:"unchecked"`
	// LettersWithheld says that too many are missing to write their dead letters unasked.
	LettersWithheld bool `json:"lettersWithheld"`

	// Summary says all that in words, and Remarks what to do about it.
	Summary string   `json:"summary"`
	Remarks []string `json:"remarks"`
}

// The states of an Audit.
const (
	NoAudit       = "none"
	AuditSound    = "sound"
	AuditOverdue  = "overdue"
	AuditFindings = "findings"
)

func (v *survey) noteAudit(state journal.Audit) {
	last, every := state.Last, v.session.Config.Audit.Every
	a := Audit{
		State: AuditSound, Ended: last.Ended, Compared: last.Compared, Missing: last.Missing, Twice: last.Twice, OtherTransaction: last.OtherTransaction,
		OtherProgram: last.OtherProgram, Unchecked: last.Unchecked, LettersWithheld: last.Withheld, Remarks: []string{},
	}
	remark := func(applies bool, format string, args ...any) {
		if applies {
			a.Remarks = append(a.Remarks, v.session.Shell.Complete(fmt.Sprintf(format, args...)))
		}
	}
	if a.Summary = "No audit has ended yet."; last.Ended.IsZero() {
		a.State = NoAudit
	} else {
		a.Summary = fmt.Sprintf("The last audit ended %s ago: %s.", view.Span(v.Time.Sub(last.Ended)), a.counts())
	}
	switch {
	case state.UnderWay:
		a.UnderWay = state.Began
		a.Summary += fmt.Sprintf(" One has been under way for %s.", view.Span(v.Time.Sub(state.Began)))
	case every == 0:
		a.Summary += " audit.every is 0, so none is due."
	case !state.Began.IsZero():
		a.Next = state.Began.Add(every)
		a.Summary += fmt.Sprintf(" The next is due in %s.", view.Span(a.Next.Sub(v.Time)))
	}
	// The alert allows as long.
	if quietSince := state.QuietSince(); every > 0 && !quietSince.IsZero() && v.Time.Sub(quietSince) > 2*every+time.Hour {
		a.State = AuditOverdue
		remark(true, "The audit is overdue, so a report that has vanished would go unnoticed.")
	}
	if last.Missing+last.Twice > 0 || last.Trouble != "" {
		a.State = AuditFindings
	}
	remark(state.Trouble != "", "The audit is held up: %s.", state.Trouble)
	remark(last.Withheld, "So many are missing that no dead letter was written: the ledger may hold a test system's invoices. "+
		"If NAV has really lost them, `connector audit --max-missing %d` writes the letters.", last.Missing)
	remark(last.Missing > 0 && !last.Withheld, "What is missing has dead letters: see `connector dlq list --open`.")
	remark(last.Twice > 0, "A number that NAV holds twice needs a technical annulment. %s", v.reconcileLately())
	remark(last.Trouble != "", "Not all could be checked: %s.", last.Trouble)
	v.Audit = a
}

func (a *Audit) counts() string {
	counts := []string{fmt.Sprint(view.Count(a.Compared, "report"), " compared with NAV's digest"), fmt.Sprint(a.Missing, " missing")}
	add := func(count int, what string) {
		if count > 0 {
			counts = append(counts, fmt.Sprint(count, " ", what))
		}
	}
	add(a.Twice, "held twice")
	add(a.OtherTransaction, "from another transaction")
	add(a.Unchecked, "unchecked")
	add(a.OtherProgram, "more from other programs")
	return strings.Join(counts, ", ")
}

func (a *Audit) print(w io.Writer) {
	fmt.Fprintln(w, view.Text(a.Summary))
	for _, remark := range a.Remarks {
		fmt.Fprintln(w, " ", view.Text(remark))
	}
}
