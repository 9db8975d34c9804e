package amend

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/diff"
	"navstream/internal/commands/operator/view"
)

// cause is why an invoice is left alone.
type cause string

const (
	underWay          cause = "under_way"
	unfinished        cause = "unfinished"
	missing           cause = "missing_at_nav"
	failsChecks       cause = "refused"
	notCompared       cause = "not_compared"
	otherNumber       cause = "other_number"
	noInvoice         cause = "no_invoice"
	notAnnulled       cause = "not_annulled"
	notOurs           cause = "not_ours"
	otherRecord       cause = "other_record"
	byHand            cause = "corrected_by_hand"
	electronic        cause = "electronic"
	notRebuilt        cause = "correction_not_rebuilt"
	correctionMissing cause = "correction_missing"
	otherChain        cause = "other_chain"
	succession        cause = "succession"
	calledOff         cause = "dismissed"
	tooMany           cause = "too_many"
)

const (
	byProducer = "have the producer send an annulment and then the invoice and its corrections, each with a new eventId"
	runAgain   = "run this command again."
)

// explanations has each cause's meaning and its way out.
var explanations = map[cause][2]string{
	underWay:   {"an earlier amendment of the chain has not ended", "`connector status` shows what it waits for."},
	unfinished: {"a record of the chain is still on its way", "When `connector status` shows that it has ended, " + runAgain},
	missing:    {"NAV does not hold the number, so there is nothing to annul", "`connector dlq list --open` shows those that have failed, and `connector replay --partition all --not-done --dry-run` those that were never taken in."},
	otherNumber: {"the record was reported under another number or taxpayer, which an amendment cannot change",
		"If today's is right, annul that report on NAV's portal, or with InvoiceAnnulment XML in the input, which no mapping changes. Once that is approved, replay the record."},
	noInvoice:   {"today's mapping leaves the record out, and NAV holds what was made of it", "If it is no invoice, annul its report on NAV's portal."},
	failsChecks: {"today's document fails our checks", "One that was corrected by hand since needs nothing. Otherwise mend the mapping or the settings, and " + runAgain},
	notCompared: {"NAV does not show one readable copy", "Look at it on NAV's portal, or " + runAgain},
	notAnnulled: {"a later record annuls it, and that has not been carried out",
		"`connector dlq list --open` has that annulment, if it has failed. If the invoice is to stand, end the selection before it."},
	notOurs: {"another program made the report, or our topics no longer show that we did",
		"If the report is wrong, have that program mend it, or " + byProducer + "."},
	otherRecord: {"the report was made from another input record, as when the invoice was issued anew", "If that report is wrong too, select its record."},
	byHand:      {"the report was made from a dead letter that an operator corrected", "If it is wrong, " + byProducer + "."},
	electronic:  {"a report of the chain is the electronic invoice itself, so NAV annuls none", "Issue a MODIFY or a STORNO."},
	notRebuilt: {"a correction that would be annulled could not be reported anew",
		"If our checks or the mapping are the cause, mend that and run this command again. Otherwise " + byProducer + "."},
	correctionMissing: {"NAV does not list a correction that we have reported",
		"Replay that correction's record, redrive or dismiss the letter that it gets, and " + runAgain},
	otherChain: {"today's document corrects another invoice than NAV's does, or only one of them is a correction", "If today's is right, " + byProducer + "."},
	succession: {"it involves a legal predecessor's books", "If the report is wrong, " + byProducer + "."},
	calledOff:  {"an earlier amendment failed, and its dead letter was dismissed", "--include-dismissed amends it all the same."},
	tooMany:    {fmt.Sprintf("a taxpayer can have %d records of amendments waiting at a time", maxQueued), "When those have ended, " + runAgain},
}

// Report is a plan, and how much of it is stored.
type Report struct {
	DryRun bool `json:"dryRun"`
	// Counts are the selected records by their verdicts, as in a diff.
	Counts map[diff.Verdict]int `json:"counts"`
	// Annulments counts the reports to annul, and Requests the fewest requests that a person must approve for those.
	Annulments int `json:"annulments"`
	Requests   int `json:"requests"`
	// Documents counts those to report anew. Falling of them are corrections that fall with an original, and Unselected are outside the selection.
	Documents  int `json:"documents"`
	Falling    int `json:"falling"`
	Unselected int `json:"unselected"`
	// Stored counts the documents that are in the queue.
	Stored int `json:"stored"`
	diff.Summary
	Amended   []Invoice    `json:"amended"`
	LeftAlone []*LeftAlone `json:"leftAlone"`
	Notes     []string     `json:"notes"`

	session *operator.Session
}

// Invoice names a document and its record.
type Invoice struct {
	Taxpayer string         `json:"taxpayer"`
	Number   string         `json:"invoiceNumber"`
	Source   operator.Place `json:"source"`
	Detail   string         `json:"detail,omitempty"`
}

// LeftAlone is the invoices that are not amended for one cause.
type LeftAlone struct {
	Cause    cause     `json:"cause"`
	Meaning  string    `json:"meaning"`
	WayOut   string    `json:"wayOut"`
	Invoices []Invoice `json:"invoices"`
}

func newReport(s *operator.Session, dryRun bool) *Report {
	return &Report{DryRun: dryRun, Summary: diff.NewSummary(), Amended: []Invoice{}, LeftAlone: []*LeftAlone{}, Notes: []string{}, session: s}
}

func (r *Report) note(text string) {
	if text = r.session.Shell.Complete(text); !slices.Contains(r.Notes, text) {
		r.Notes = append(r.Notes, text)
	}
}

func (r *Report) leave(o *diff.Outcome, why cause, detail string) {
	i := slices.IndexFunc(r.LeftAlone, func(l *LeftAlone) bool { return l.Cause == why })
	if i < 0 {
		i = len(r.LeftAlone)
		r.LeftAlone = append(r.LeftAlone, &LeftAlone{Cause: why, Meaning: explanations[why][0], WayOut: r.session.Shell.Complete(explanations[why][1])})
	}
	r.LeftAlone[i].Invoices = append(r.LeftAlone[i].Invoices, Invoice{o.Taxpayer, o.Number, o.Origins[0].Source, detail})
}

func (r *Report) sumUp(chains []*chain, comparer *diff.Comparer) {
	r.Counts, r.Notes = comparer.Counts, append(r.Notes, comparer.Notes...)
	// A chain's annulments go one after the other, and each taxpayer has requests of its own.
	type round struct {
		taxpayer string
		number   int
	}
	rounds := map[round]int{}
	for _, c := range chains {
		for i, s := range c.steps {
			rounds[round{c.name.Taxpayer, i}]++
			r.Annulments, r.Falling = r.Annulments+1, r.Falling+len(s.documents)-1
		}
		for d := range c.documents {
			r.Add(d.Outcome)
			r.Amended = append(r.Amended, Invoice{Taxpayer: d.Taxpayer, Number: d.Number, Source: d.origin.Source})
			if d.unselected {
				r.Unselected++
			}
		}
	}
	r.Documents = len(r.Amended)
	for _, annulments := range rounds {
		size := r.session.Config.Batch.Size
		r.Requests += (annulments + size - 1) / size
	}
	r.Sort()
	// The longest lists come first, so that the short ones stay on the screen.
	slices.SortStableFunc(r.LeftAlone, func(a, b *LeftAlone) int { return len(b.Invoices) - len(a.Invoices) })
}

func (r *Report) printPlan(to io.Writer) {
	w, left := new(strings.Builder), 0
	for _, l := range r.LeftAlone {
		left += len(l.Invoices)
		fmt.Fprintf(w, "Left alone, %s (%s): %s.\n", view.Count(len(l.Invoices), "invoice"), l.Cause, l.Meaning)
		table := view.NewTable(w)
		for _, i := range l.Invoices {
			cells := []any{"  " + i.Taxpayer, i.Number, i.Source, i.Detail}
			if i.Detail == "" {
				cells = cells[:3]
			}
			table.Row(cells...)
		}
		table.End()
		fmt.Fprintf(w, "%s\n\n", view.Text(l.WayOut))
	}
	r.Summary.Print(w)
	fmt.Fprintf(w, "Of the selected invoices, %d are the same as at NAV, and %d are left alone.\n", r.Counts[diff.Same], left)
	if r.Documents > 0 {
		fmt.Fprintf(w, "Plan: annul %s, in about %s that a person must approve on NAV's portal.\n", view.Count(r.Annulments, "report"), view.Count(r.Requests, "request"))
		fmt.Fprintf(w, "Then report %s anew, with %s that NAV voids with an original, and %d from outside the selection.\n",
			view.Count(r.Documents, "document"), view.Count(r.Falling, "correction"), r.Unselected)
	}
	fmt.Fprint(to, w)
}

// Print writes the outcome for a person, who has seen the plan.
func (r *Report) Print(w io.Writer) {
	switch {
	case r.Documents == 0:
		fmt.Fprintln(w, "Nothing to amend. Nothing was written.")
	case r.DryRun:
		fmt.Fprintln(w, "Dry run: nothing was written.")
	default:
		fmt.Fprintln(w, r.session.Shell.Complete("The amendment is stored, and the connectors carry it out. `connector status` shows its progress, and the requests to approve."))
	}
	view.Notes(w, r.Notes)
}
