package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"navstream/internal/commands/operator/view"
	"navstream/nav/invoice"
)

// Print writes the report for a person.
func (r *Report) Print(w io.Writer) {
	fmt.Fprintf(w, "%s\n\n", r.title())
	titles := r.AmountTitles()
	width := 0
	for _, text := range titles {
		width = max(width, len(text))
	}
	lines := r.lines()
	for _, l := range lines {
		for _, amount := range r.Amounts(l.MarkingSum) {
			width = max(width, len(forints(amount)))
		}
	}
	right := func(text string) string { return fmt.Sprintf("%*s", width, text) }
	heading := []string{"TAXPAYER", "VAT MARKING", "INVOICES"}
	for _, title := range titles {
		heading = append(heading, right(strings.ToUpper(title)))
	}
	table := view.NewTable(w, heading...)
	for _, l := range lines {
		if l.member != "" {
			l.taxpayer = "  member " + l.member
		}
		cells := []any{l.taxpayer, l.Label(), fmt.Sprintf("%8d", l.Invoices)}
		for _, amount := range r.Amounts(l.MarkingSum) {
			cells = append(cells, right(forints(amount)))
		}
		table.Row(cells...)
	}
	table.End()
	fmt.Fprintln(w)
	for _, section := range r.Sections() {
		section.print(w)
	}
	if r.Summary != "" {
		fmt.Fprintln(w, r.Summary)
	}
	fmt.Fprintln(w, r.Completeness())
	if r.Latency != nil {
		fmt.Fprintln(w, r.Timeliness())
	}
	view.Notes(w, r.Notes)
}

func (r *Report) title() string {
	what := "Reported"
	if r.Inbound {
		what = "Received"
	}
	return fmt.Sprintf("%s invoices by %s date, from %s to %s, in forints", what, r.By, r.From, r.To)
}

// Completeness says by count whether the totals have everything.
func (r *Report) Completeness() string {
	documents := view.Count(r.All.Invoices, "document")
	switch lacking := r.Gaps.NoFigures; {
	case r.Unanswered != "":
		return "There are no totals, since those come from NAV's digest."
	case r.Complete && r.Source == SourceNAV:
		return "The totals are complete: " + documents + ", as in NAV's digest."
	case r.Complete:
		return "The totals are complete for what was reported: " + documents + "."
	case lacking > 0:
		return "The totals are incomplete: they lack the amounts of " + view.Count(lacking, "reported document") + "."
	}
	return "The totals may be wrong: the notes say why, and by how many documents."
}

// line is a row of the table of totals.
type line struct {
	taxpayer, member string
	MarkingSum
}

// lines returns each taxpayer's markings and total, and then the same of its members.
func (r *Report) lines() (lines []line) {
	add := func(taxpayer, member string, markings []MarkingSum, total Sum) {
		for _, m := range append(slices.Clip(markings), MarkingSum{"total", total}) {
			lines = append(lines, line{taxpayer, member, m})
		}
	}
	for _, t := range r.Taxpayers {
		add(t.Taxpayer, "", t.Markings, t.Sum)
		for _, m := range t.Members {
			add(t.Taxpayer, m.Name(), m.Markings, m.Sum)
		}
	}
	return lines
}

// Name returns the member's tax id, or says that there is none.
func (m MemberSum) Name() string { return cmp.Or(m.Member, "not named") }

// Label returns the marking, for a simplified invoice's with the rate whose VAT content that is.
func (m MarkingSum) Label() string {
	content, simplified := strings.CutPrefix(strings.TrimSuffix(m.Marking, "%"), "content ")
	if percent, err := strconv.ParseFloat(content, 64); simplified && err == nil && percent < 100 {
		return fmt.Sprintf("%s (simplified, %.0f%%)", m.Marking, 100*percent/(100-percent))
	}
	return m.Marking
}

// HasSimplified tells whether the totals have simplified invoices, whose VAT gets columns of its own.
func (r *Report) HasSimplified() bool {
	return slices.ContainsFunc(r.All.Markings, MarkingSum.isSimplified)
}

func (m MarkingSum) isSimplified() bool { return strings.HasPrefix(m.Marking, "content ") }

// AmountTitles names the columns of Amounts.
func (r *Report) AmountTitles() []string {
	if r.HasSimplified() {
		return []string{"Net", "VAT", "VAT worked out", "All VAT", "Gross"}
	}
	return []string{"Net", "VAT", "Gross"}
}

// Amounts returns a row's. An amount that the marking cannot have is nil, since a zero would be taken for a figure.
func (r *Report) Amounts(m MarkingSum) []*invoice.Decimal {
	switch {
	case m.isSimplified():
		return []*invoice.Decimal{nil, nil, &m.ContainedVatHUF, &m.AllVatHUF, &m.GrossHUF}
	case r.HasSimplified():
		return []*invoice.Decimal{&m.NetHUF, &m.VatHUF, &m.ContainedVatHUF, &m.AllVatHUF, &m.GrossHUF}
	}
	return []*invoice.Decimal{&m.NetHUF, &m.VatHUF, &m.GrossHUF}
}

// forints writes an amount with its fillérs, and with spaces between the thousands.
func forints(amount *invoice.Decimal) string {
	if amount == nil {
		return "-"
	}
	text := amount.StringFixed(2)
	sign := len(text) - len(strings.TrimPrefix(text, "-"))
	for at := strings.IndexByte(text, '.') - 3; at > sign; at -= 3 {
		text = text[:at] + " " + text[at:]
	}
	return text
}

func (l Section) print(w io.Writer) {
	if l.Count == 0 {
		return
	}
	fmt.Fprintf(w, "%s: %d (%s)\n", l.Title, l.Count, l.Meaning)
	table := view.NewTable(w)
	for _, item := range l.Items {
		table.Row(" ", item.Taxpayer, item.Number, item.Day, item.Detail)
	}
	table.End()
	if more := l.Count - len(l.Items); more > 0 {
		fmt.Fprintf(w, "   and %d more: --limit 0 shows all\n", more)
	}
	fmt.Fprintln(w)
}
