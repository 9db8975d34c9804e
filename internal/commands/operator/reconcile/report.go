package reconcile

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"navstream/internal/commands/operator"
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
)

// Report is the outcome of a reconciliation.
type Report struct {
	From        string       `json:"from"`
	To          string       `json:"to"`
	Totals      []*Totals    `json:"totals"`
	Differences []Difference `json:"differences"`
	// Notes say what could not be compared.
	Notes []string `json:"notes"`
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
	// The others are on neither side.
	Annulled  int `json:"annulled"`
	Refused   int `json:"refused"`
	NoOutcome int `json:"noOutcome"`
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
	Ours            *Figures       `json:"ours"`
	NAV             *Figures       `json:"nav"`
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
	table := view.NewTable(w, "TAXPAYER", "AGREE", "DIFFER", "AMOUNTS NOT COMPARED", "UNREAD", "UNFINISHED", "ANNULLED", "ABANDONED", "DISMISSED", "UNREPORTED")
	for _, t := range r.Totals {
		table.Row(t.Taxpayer, t.Agree, t.Differences, t.NoAmounts+t.NoDocument, t.Unread, t.Unfinished, t.Annulled, t.Abandoned, t.Dismissed, t.Refused+t.NoOutcome)
	}
	table.End()
	fmt.Fprintln(w)
	r.PrintSummary(w)
}

// PrintSummary writes the count of differences, and the notes.
func (r *Report) PrintSummary(w io.Writer) {
	fmt.Fprintf(w, "%s among the invoices issued from %s to %s.\n", view.Count(len(r.Differences), "difference"), r.From, r.To)
	view.Notes(w, r.Notes)
}

// WriteCSV writes the differences for a spreadsheet.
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
	return sheet.End()
}
