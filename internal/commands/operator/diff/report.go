package diff

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/document"
)

// Diff says what to compare.
type Diff struct {
	operator.Selection
	Ignore []string
	Sample int
}

// Report sums up a comparison.
type Report struct {
	Counts map[Verdict]int `json:"counts"`
	Summary
	// Others groups the invoices that are missing, refused or not compared, by cause.
	Others []*Group `json:"others"`
	Notes  []string `json:"notes"`
}

// Group is the invoices with one verdict and one cause.
type Group struct {
	Verdict Verdict `json:"verdict"`
	// Code is that of a refusal, and Cause the first invoice's error.
	Code     string   `json:"code,omitempty"`
	Cause    string   `json:"cause,omitempty"`
	Invoices int      `json:"invoices"`
	Examples []string `json:"examples"`
}

var meanings = []struct {
	verdict Verdict
	text    string
	// always is set for the counts that are shown even if they are 0, and fails for those that give exit status 1.
	always, fails bool
}{
	{Same, "NAV holds what today's configuration makes of it", true, false},
	{Differs, "NAV holds its number with other content", true, true},
	{Missing, "NAV does not hold its number", true, true},
	{Refused, "it fails our checks", true, true},
	{NotCompared, "NAV does not show one readable copy", false, true},
	{NotAnnulled, "a later record annuls it, and NAV still holds it", false, true},
	{Annulled, "a later record of the selection annuls it", false, false},
	{Repeat, "it says the same as another record, which is counted above", false, false},
	{Annulment, "a technical annulment, of which NAV keeps no copy", false, false},
	{NoInvoice, "a tombstone, or the mapping gives no event", false, false},
	{NotSampled, "it passes our checks, and is not in the sample", false, false},
}

// Row is an invoice that is not in order.
type Row struct {
	Verdict       Verdict               `json:"verdict"`
	Taxpayer      string                `json:"taxpayer"`
	Number        string                `json:"invoiceNumber"`
	Source        operator.Place        `json:"source"`
	TransactionID string                `json:"transactionId,omitempty"`
	Differences   []document.Difference `json:"differences,omitempty"`
	Change        []Change              `json:"markings,omitempty"`
	Errors        []string              `json:"errors,omitempty"`
}

// Run compares. It hands each invoice that is not in order to visit as it goes, since those can be too many to keep.
func (d Diff) Run(ctx context.Context, s *operator.Session, visit func(Row) error) (*Report, error) {
	c, err := NewComparer(s, topics.Unbounded(s.Config), d.Ignore)
	if err != nil {
		return nil, err
	}
	selected, err := d.Resolve(ctx, s)
	if err != nil {
		return nil, err
	}
	c.Sample = d.Sample
	r := &Report{Counts: c.Counts, Summary: NewSummary(), Others: []*Group{}}
	_, err = c.Run(ctx, selected, func(o *Outcome) error {
		if o.Verdict == Same || o.Verdict == Annulled || o.Verdict == NoInvoice {
			return nil
		}
		r.add(o)
		return visit(Row{o.Verdict, o.Taxpayer, o.Number, o.Origins[0].Source, o.Held.TransactionID, o.Differences, o.Change, o.Errors})
	})
	if err != nil {
		return nil, err
	}
	r.Sort()
	slices.SortStableFunc(r.Others, func(a, b *Group) int { return cmp.Or(cmp.Compare(a.Verdict, b.Verdict), b.Invoices-a.Invoices) })
	r.Notes = append([]string{}, c.Notes...)
	if len(r.Counts) > 0 && r.InOrder() && r.Counts[Same] == 0 {
		r.Notes = append(r.Notes, "no invoice was compared with a copy at NAV.")
	}
	if r.Counts[NotSampled] > 0 {
		r.Notes = append(r.Notes, "the differences and their sums are those of the sample alone.")
	}
	if r.Counts[Missing] > 0 && r.Counts[Same]+r.Counts[Differs] == 0 {
		r.Notes = append(r.Notes, `NAV shows none of these invoices. Does nav.url name the system that got them? A technical user with only the right "Saját számlák lekérdezése" does not see another program's reports.`)
	}
	return r, nil
}

func (r *Report) add(o *Outcome) {
	if o.Verdict == Differs {
		counted := *o
		if o.rival {
			// Only one document can take the place of NAV's.
			counted.Change = nil
		}
		r.Add(&counted)
		return
	}
	cause := ""
	if len(o.Errors) > 0 {
		cause = o.Errors[0]
	}
	i := slices.IndexFunc(r.Others, func(g *Group) bool {
		return g.Verdict == o.Verdict && g.Code == o.Code && (o.Code != "" || g.Cause == cause)
	})
	if i < 0 {
		i, r.Others = len(r.Others), append(r.Others, &Group{Verdict: o.Verdict, Code: o.Code, Cause: cause})
	}
	g := r.Others[i]
	g.Invoices, g.Examples = g.Invoices+1, withExample(g.Examples, cmp.Or(o.Number, o.Origins[0].Source.String()))
}

// InOrder tells whether NAV holds all that today's configuration would report.
func (r *Report) InOrder() bool {
	for _, meaning := range meanings {
		if meaning.fails && r.Counts[meaning.verdict] > 0 {
			return false
		}
	}
	return true
}

// Print writes the report for a person.
func (r *Report) Print(w io.Writer) {
	if len(r.Counts) == 0 {
		fmt.Fprintln(w, "No record matches.")
		view.Notes(w, r.Notes)
		return
	}
	r.Summary.Print(w)
	for _, g := range r.Others {
		heading := map[Verdict]string{Missing: "Missing at NAV", Refused: "Refused by our checks", NotCompared: "Not compared", NotAnnulled: "Not annulled"}[g.Verdict]
		fmt.Fprintln(w, view.Text(heading+": "+view.Count(g.Invoices, "invoice")+suchAs(g.Examples, g.Invoices)))
		if g.Cause != "" {
			fmt.Fprintln(w, " ", view.Text(g.Cause))
		}
	}
	if len(r.Others) > 0 {
		fmt.Fprintln(w)
	}
	table := view.NewTable(w, "RECORDS", "VERDICT", "MEANING")
	for _, meaning := range meanings {
		if count := r.Counts[meaning.verdict]; count > 0 || meaning.always {
			table.Row(count, meaning.verdict, meaning.text)
		}
	}
	table.End()
	if !r.InOrder() {
		fmt.Fprintln(w, "\n--csv and --json list every invoice.")
	}
	view.Notes(w, r.Notes)
}

// WriteJSON runs the comparison, and writes one object: the invoices, and then the fields of the report.
func (d Diff) WriteJSON(ctx context.Context, s *operator.Session, to io.Writer) (*Report, error) {
	// The buffer keeps its first error for Flush, and holds the beginning back if the run fails at once.
	w, separator := bufio.NewWriterSize(to, 64<<10), ""
	fmt.Fprint(w, "{\n  \"invoices\": [\n")
	r, err := d.Run(ctx, s, func(row Row) error {
		fmt.Fprint(w, separator)
		separator = ","
		return view.WriteJSON(w, row)
	})
	var rest strings.Builder
	if err == nil {
		err = view.WriteJSON(&rest, r)
	}
	if err != nil {
		return nil, err
	}
	fmt.Fprint(w, "  ],", strings.TrimPrefix(rest.String(), "{"))
	return r, w.Flush()
}

// plainDecimal is a value that a spreadsheet shows unchanged as a number.
var plainDecimal = regexp.MustCompile(`^-?(0|[1-9]\d{0,10})(\.\d{0,3}[1-9])?$`)

// WriteCSV runs the comparison, and writes a row for each difference, and for each invoice that is otherwise not in order.
func (d Diff) WriteCSV(ctx context.Context, s *operator.Session, to io.Writer, decimalComma bool) (*Report, error) {
	w := bufio.NewWriterSize(to, 64<<10)
	sheet := view.NewSheet(w, decimalComma)
	sheet.Row("verdict", "taxpayer", "invoice_number", "source", "transaction_id", "field", "path", "at_nav", "today", "error")
	cell := func(value string) string {
		if plainDecimal.MatchString(value) {
			return sheet.Number(value)
		}
		return view.SheetText(value)
	}
	r, err := d.Run(ctx, s, func(row Row) error {
		if len(row.Differences) == 0 {
			row.Differences = []document.Difference{{}}
		}
		for _, d := range row.Differences {
			sheet.Row(string(row.Verdict), view.SheetText(row.Taxpayer), view.SheetText(row.Number), view.SheetText(row.Source.String()), view.SheetText(row.TransactionID),
				d.Field, d.Path, cell(d.AtNAV), cell(d.Today), view.SheetText(strings.Join(row.Errors, "; ")))
		}
		return sheet.Err()
	})
	if err != nil {
		return nil, err
	}
	return r, cmp.Or(sheet.End(), w.Flush())
}
