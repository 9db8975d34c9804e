package inspect

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"navstream/internal/commands/operator/view"
)

// Print writes the stories for a person.
func (r *Report) Print(w io.Writer) {
	if len(r.Stories) == 0 {
		fmt.Fprintf(w, "Nothing is known of %s. Numbers are case-sensitive.\n", view.Text(r.Number))
	}
	for i, story := range r.Stories {
		if i > 0 {
			fmt.Fprintln(w)
		}
		fmt.Fprintf(w, "Invoice %s of taxpayer %s\n%s\n\n", view.Text(r.Number), view.Text(story.Taxpayer), view.Text(story.Summary))
		story.printEvents(w)
		table := view.NewTable(w)
		story.printOurs(table)
		if story.NAV != nil {
			story.NAV.print(table)
		}
		table.End()
	}
	view.Notes(w, r.Notes)
}

func (s *Story) printEvents(w io.Writer) {
	if len(s.Events) == 0 {
		return
	}
	table := view.NewTable(w, "TIME", "SOURCE", "OPERATION", "EVENT", "DETAIL")
	for _, e := range s.Events {
		source := e.Source.String()
		if e.Replayed {
			source += " (replayed)"
		}
		for _, finding := range e.Findings {
			table.Row(e.Time, source, e.Operation, e.Kind, finding)
		}
		if len(e.Findings) == 0 {
			table.Row(e.Time, source, e.Operation, e.Kind, join(e.Status, labelled("transaction", e.TransactionID), e.Detail))
		}
	}
	table.End()
	fmt.Fprintln(w)
}

func (s *Story) printOurs(table *view.Table) {
	for _, r := range s.Records {
		if len(s.Records) > 1 {
			table.Field("Record", join(r.Source.String(), r.Operation, labelled("eventId", r.EventID), r.Standing.Words()))
		}
	}
	table.Field("Corrects", join(slices.Clone(s.Originals)...))
	for _, c := range s.Corrections {
		table.Field("Corrected by", join(c.Number, c.Operation, c.Standing.Words()))
	}
	for _, u := range s.Unfinished {
		table.Field("Unfinished", join(u.Condition(), "from "+u.Source.String(), "since "+view.Time(u.Since),
			labelled("attempted", view.Time(u.Attempted)), labelled("request", u.RequestID), labelled("transaction", u.TransactionID)))
		table.Field("Held up by", u.Trouble)
	}
	if s.Pause != nil {
		table.Field("Taxpayer", "paused "+s.Pause.Occasion())
	}
	switch l := s.Ledger; {
	case s.LedgerUnread:
		table.Field("Ledger", "not read")
	case l == nil:
		table.Field("Ledger", "no entry")
	case l.Held:
		table.Field("Ledger", join("reported", labelled("transaction", l.TransactionID), view.Time(l.Finished)))
	default:
		table.Field("Ledger", "the number is free again: aborted or annulled")
	}
}

func (n *AtNAV) print(table *view.Table) {
	for _, t := range n.Transactions {
		status := "no result"
		if len(t.Results) > 0 {
			status = t.Results[0].Status
		}
		table.Field("NAV's transaction", join(t.TransactionID, status, t.AnnulmentStatus))
	}
	switch {
	case n.Several:
		table.Field("NAV's copy", "more than one")
	case n.Held:
		table.Field("NAV's copy", join("held", labelled("transaction", n.TransactionID), view.Time(n.Received)))
		table.Field("NAV's amounts", join(labelled("net", n.Net), labelled("VAT", n.Vat), n.Currency))
		table.Field("Content", n.comparison())
	case n.Error == "":
		table.Field("NAV's copy", "none")
	}
	if len(n.Chain) > 1 {
		for _, link := range n.Chain {
			table.Field("NAV's chain", join(link.Number, link.Operation, view.Time(link.Received)))
		}
	}
	table.Field("No answer", n.Error)
}

func (n *AtNAV) comparison() string {
	switch {
	case n.Same == nil:
		return "not compared: the queue does not have ours"
	case *n.Same:
		return "the same as ours"
	}
	return "not the same as ours"
}

func labelled(label, value string) string {
	if value == "" {
		return ""
	}
	return label + " " + value
}

func join(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", ")
}
