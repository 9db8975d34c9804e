package reconcile

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
)

// Kind is a way in which the two sides differ.
type Kind string

// The kinds of difference.
const (
	MissingAtNAV Kind = "missing_at_nav"
	OnlyAtNAV    Kind = "only_at_nav"
	Differs      Kind = "differs"
	TwiceAtNAV   Kind = "twice_at_nav"
	NoOutcome    Kind = "no_outcome"
	NotReported  Kind = "not_reported"
	NotInList    Kind = "not_in_list"
	TwiceInList  Kind = "twice_in_list"
)

// Report is the outcome of a reconciliation.
type Report struct {
	From        string       `json:"from"`
	To          string       `json:"to"`
	Totals      []*Totals    `json:"totals"`
	Differences []Difference `json:"differences"`
	// Pending names the first of the records that have no outcome yet.
	Pending []Pending `json:"pending"`
	// Series and Gaps are there if they were asked for.
	Series []Series `json:"series,omitzero"`
	Gaps   []Gap    `json:"gaps,omitzero"`
	// Notes say what could not be compared.
	Notes []string `json:"notes"`
}

// Sound tells whether nothing was found that needs a person.
func (r *Report) Sound() bool {
	return len(r.Differences) == 0 && !slices.ContainsFunc(r.Gaps, func(g Gap) bool { return !g.Pending })
}

// Pending is an invoice that is unread or unfinished.
type Pending struct {
	Taxpayer string         `json:"taxpayer"`
	Number   string         `json:"invoiceNumber"`
	State    standing.State `json:"state"`
	Source   operator.Place `json:"source,omitzero"`
	Detail   string         `json:"detail"`
}

// Totals count a taxpayer's invoice numbers of the period, each once.
type Totals struct {
	Taxpayer    string `json:"taxpayer"`
	Agree       int    `json:"agree"`
	Differences int    `json:"differences"`
	// NoAmounts and NoDocument are on both sides, but NAV's amounts or ours are not to be had.
	NoAmounts  int `json:"noAmounts"`
	NoDocument int `json:"noDocument"`
	Unfinished int `json:"unfinished"`
	// Earlier counts those from before report_from that NAV holds from another program.
	Earlier int `json:"beforeReportFrom"`
	// Tills and OtherMembers are at NAV, and not the connector's to report. OtherPeriod are listed, and at NAV under another date.
	Tills        int `json:"tills"`
	OtherMembers int `json:"otherMembers"`
	OtherPeriod  int `json:"otherPeriod"`
	// NoOutcome are among the Differences too.
	NoOutcome int `json:"noOutcome"`
	// The others are on neither side.
	Annulled  int `json:"annulled"`
	Refused   int `json:"refused"`
	Abandoned int `json:"abandoned"`
	Dismissed int `json:"dismissed"`
	Unread    int `json:"unread"`
}

// Difference is one invoice number on which the two sides differ.
type Difference struct {
	Kind     Kind   `json:"kind"`
	Taxpayer string `json:"taxpayer"`
	Number   string `json:"invoiceNumber"`
	Detail   string `json:"detail"`
	// Ours and NAV are nil where that side has no document.
	Ours *Figures `json:"ours"`
	NAV  *Figures `json:"nav"`
	// Line is the number's first in the issuer's list.
	Line            int            `json:"line,omitempty"`
	Source          operator.Place `json:"source,omitzero"`
	TransactionID   string         `json:"transactionId,omitempty"`
	NAVTransactions []string       `json:"navTransactionIds"`
}

// Print writes the report for a person.
func (r *Report) Print(w io.Writer) {
	if len(r.Differences) > 0 {
		table := view.NewTable(w, "DIFFERENCE", "TAXPAYER", "INVOICE", "ISSUED", "DETAIL")
		for _, d := range r.Differences {
			table.Row(d.Kind, d.Taxpayer, d.Number, cmp.Or(operator.Value(d.Ours).IssueDate, operator.Value(d.NAV).IssueDate), d.Detail)
		}
		table.End()
		fmt.Fprintln(w)
	}
	r.printPending(w)
	r.printGaps(w)
	table := view.NewTable(w, "TAXPAYER", "AGREE", "DIFFER", "AMOUNTS NOT COMPARED", "UNREAD", "UNFINISHED", "ANNULLED", "ABANDONED", "DISMISSED", "UNREPORTED")
	for _, t := range r.Totals {
		table.Row(t.Taxpayer, t.Agree, t.Differences, t.NoAmounts+t.NoDocument, t.Unread, t.Unfinished, t.Annulled, t.Abandoned, t.Dismissed, t.Refused)
	}
	table.End()
	fmt.Fprintln(w)
	r.PrintSummary(w)
}

// mostPrinted bounds the lists that are no finding. --json has them whole.
const mostPrinted = 20

func (r *Report) printPending(w io.Writer) {
	if len(r.Pending) == 0 {
		return
	}
	table := view.NewTable(w, "NO OUTCOME YET", "TAXPAYER", "INVOICE", "INPUT RECORD", "DETAIL")
	for _, p := range r.Pending[:min(len(r.Pending), mostPrinted)] {
		table.Row(p.State.Words(), p.Taxpayer, p.Number, p.Source.String(), p.Detail)
	}
	endShortened(w, table, len(r.Pending))
}

func endShortened(w io.Writer, table *view.Table, rows int) {
	if table.End(); rows > mostPrinted {
		fmt.Fprintln(w, "and more: see --json")
	}
	fmt.Fprintln(w)
}

func (r *Report) printGaps(w io.Writer) {
	if len(r.Gaps) > 0 {
		table := view.NewTable(w, "TAXPAYER", "GAP FROM", "TO", "NUMBERS", "WHAT WE KNOW")
		for _, g := range r.Gaps {
			table.Row(g.Taxpayer, g.First, g.Last, g.Count, g.Detail)
		}
		table.End()
		fmt.Fprintln(w)
	}
	if len(r.Series) > 0 {
		table := view.NewTable(w, "TAXPAYER", "SERIES FROM", "TO", "MISSING")
		for _, s := range r.Series[:min(len(r.Series), mostPrinted)] {
			table.Row(s.Taxpayer, s.First, s.Last, s.Missing)
		}
		endShortened(w, table, len(r.Series))
	}
}

// PrintSummary writes the count of differences, and the notes.
func (r *Report) PrintSummary(w io.Writer) {
	fmt.Fprintf(w, "%s among the invoices issued from %s to %s.\n", view.Count(len(r.Differences), "difference"), r.From, r.To)
	if r.Gaps != nil {
		fmt.Fprintf(w, "%s in %d series.\n", view.Count(len(r.Gaps), "gap"), len(r.Series))
	}
	view.Notes(w, r.Notes)
}

// WriteCSV writes the differences and the gaps for a spreadsheet.
func (r *Report) WriteCSV(w io.Writer, decimalComma bool) error {
	sheet := view.NewSheet(w, decimalComma)
	titles := []string{"difference", "taxpayer", "invoice_number"}
	for _, side := range []string{"our_", "nav_"} {
		for _, name := range []string{"issue_date", "currency", "net", "vat", "net_huf", "vat_huf", "transaction"} {
			titles = append(titles, side+name)
		}
	}
	sheet.Row(append(titles, "source", "detail")...)
	for _, d := range r.Differences {
		row := []string{string(d.Kind), view.SheetText(d.Taxpayer), view.SheetText(d.Number)}
		side := func(f Figures, transactions string) {
			row = append(row, f.IssueDate, view.SheetText(f.Currency),
				sheet.Number(f.Net), sheet.Number(f.Vat), sheet.Number(f.NetHUF), sheet.Number(f.VatHUF), view.SheetText(transactions))
		}
		side(operator.Value(d.Ours), d.TransactionID)
		side(operator.Value(d.NAV), strings.TrimSpace(strings.Join(d.NAVTransactions, " ")))
		sheet.Row(append(row, view.SheetText(d.Source.String()), view.SheetText(d.Detail))...)
	}
	for _, g := range r.Gaps {
		detail := g.Detail
		if g.Count > 1 {
			detail = fmt.Sprintf("%d numbers, up to %s: %s", g.Count, g.Last, g.Detail)
		}
		row := append([]string{"gap", view.SheetText(g.Taxpayer), view.SheetText(g.First)}, make([]string, len(titles)-2)...)
		sheet.Row(append(row, view.SheetText(detail))...)
	}
	return sheet.End()
}
