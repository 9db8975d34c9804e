package status

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
)

// Print writes the report for a person.
func (r *Report) Print(w io.Writer) {
	fmt.Fprintf(w, "Group %s at %s: %s\n\n", view.Text(r.Group), view.Time(r.Time), view.Count(len(r.Instances), "instance"))
	r.printTroubles(w)
	r.Audit.print(w)
	r.printAmendments(w)
	fmt.Fprintln(w)
	table := view.NewTable(w, "INPUT", "PARTITION", "OWNER", "NEXT", "END", "LAG", "OLDEST")
	for _, in := range r.Input {
		table.Row(in.Topic, in.Partition, in.Owner, in.Next, in.End, in.Lag, r.age(in.Oldest))
	}
	table.End()

	fmt.Fprintln(w)
	table = view.NewTable(w, append([]string{"QUEUE", "OWNER", "LAG"}, backlogTitles...)...)
	for _, q := range r.Queue {
		table.Row(append([]any{q.Partition, q.Owner, q.Lag}, r.cells(q.Backlog)...)...)
	}
	table.End()

	fmt.Fprintln(w)
	table = view.NewTable(w, append([]string{"TAXPAYER"}, backlogTitles...)...)
	for _, t := range r.Taxpayers {
		table.Row(append([]any{t.ID}, r.cells(t.Backlog)...)...)
	}
	table.End()

	r.printSights(w)
	r.printOrders(w)
}

func (r *Report) printTroubles(w io.Writer) {
	calm := len(r.Problems)+len(r.Recovery) == 0
	r.printRecovery(w)
	for i, problem := range r.Problems {
		fmt.Fprintln(w, "Problem:", view.Text(problem))
		fmt.Fprintln(w, " ", view.Text(r.Mends[i]))
	}
	for _, t := range r.Taxpayers {
		for _, hold := range t.Holds {
			calm = false
			fmt.Fprintf(w, "Taxpayer %s: %s\n", view.Text(t.ID), view.Text(hold.Detail))
			if hold.Oldest != nil {
				fmt.Fprintln(w, "  Oldest:", view.Text(r.describe(hold.Oldest)))
			}
			fmt.Fprintln(w, " ", view.Text(hold.Mend))
		}
	}
	if l := r.Letters; l != nil && (l.Open > 0 || l.Error != "") {
		calm = false
		l.print(w)
	}
	if calm {
		fmt.Fprintln(w, "Nothing is seen to hold invoices up.")
	}
}

func (l *Letters) print(w io.Writer) {
	if l.Error != "" {
		fmt.Fprintf(w, "Open dead letters were not counted: %s\n", view.Text(l.Error))
	} else {
		var codes []string
		for _, code := range slices.Sorted(maps.Keys(l.ByCode)) {
			codes = append(codes, fmt.Sprint(l.ByCode[code], " ", code))
		}
		fmt.Fprintf(w, "Not reported: %s (%s)\n", view.Count(l.Open, "open dead letter"), view.Text(strings.Join(codes, ", ")))
	}
	fmt.Fprintln(w, "  See `connector dlq list --open`.")
}

// shownOrders keeps a bulk of orders from burying the rest. The JSON has all.
const shownOrders = 20

func (r *Report) printOrders(w io.Writer) {
	if len(r.Orders) == 0 {
		return
	}
	fmt.Fprintln(w)
	table := view.NewTable(w, "ORDERED", "ACTION", "TAXPAYER", "INVOICE", "OUTCOME", "REASON")
	for _, o := range r.Orders[max(len(r.Orders)-shownOrders, 0):] {
		table.Row(o.Time, o.Action, o.Taxpayer, o.Number, o.Outcome(), o.Reason)
	}
	table.End()
}

var backlogTitles = []string{"UNREAD", "READY", "WAITING", "SENDING", "UNKNOWN", "SUBMITTED", "OLDEST"}

func (r *Report) cells(b Backlog) []any {
	unread := strconv.Itoa(b.Unread)
	if b.MoreUnread {
		unread += "+"
	}
	return []any{unread, b.Ready, b.Waiting, b.Sending, b.Unknown, b.Submitted, r.describe(b.Oldest)}
}

func (r *Report) describe(u *operator.Unfinished) string {
	if u == nil {
		return ""
	}
	return fmt.Sprintf("%s (%s, %s)", u.Number, r.age(u.Since), u.Condition())
}

func (r *Report) age(since time.Time) string {
	if since.Unix() <= 0 {
		return ""
	}
	return view.Span(r.Time.Sub(since))
}
