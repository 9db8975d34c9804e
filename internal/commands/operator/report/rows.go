package report

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"strings"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/query"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/reported"
	"navstream/internal/text/printable"
	"navstream/schemas"
)

// Row is one VAT marking of one invoice. What is not known is empty.
type Row struct {
	Taxpayer  string `json:"taxpayer"`
	Number    string `json:"invoiceNumber"`
	Operation string `json:"operation"`
	Original  string `json:"originalInvoiceNumber,omitempty"`
	// Annulled marks a row that takes an earlier one back, with the amounts negated.
	Annulled          bool   `json:"annulled"`
	IssueDate         string `json:"issueDate"`
	DeliveryDate      string `json:"deliveryDate,omitempty"`
	Category          string `json:"category,omitempty"`
	SupplierTaxNumber string `json:"supplierTaxNumber"`
	CustomerVatStatus string `json:"customerVatStatus,omitempty"`
	CustomerTaxNumber string `json:"customerTaxNumber,omitempty"`
	Currency          string `json:"currency,omitempty"`
	ExchangeRate      string `json:"exchangeRate,omitempty"`
	Marking           string `json:"marking,omitempty"`
	Net               string `json:"net,omitempty"`
	Vat               string `json:"vat,omitempty"`
	Gross             string `json:"gross,omitempty"`
	NetHUF            string `json:"netHuf,omitempty"`
	VatHUF            string `json:"vatHuf,omitempty"`
	GrossHUF          string `json:"grossHuf,omitempty"`
	TransactionID     string `json:"transactionId,omitempty"`
	Warnings          string `json:"warnings,omitempty"`
	// GroupMember is the supplier's, if that is a VAT group. ContainedVatHUF is worked out, for a simplified invoice.
	GroupMember     string `json:"groupMember,omitempty"`
	ContainedVatHUF string `json:"containedVatHuf,omitempty"`
}

// rows yields at least one row, so that a document without markings or figures shows too.
func (d Document) rows(yield func(*Row) bool) {
	id := reported.IDOf(d.Reported)
	row := Row{
		Taxpayer: id.Taxpayer, Number: id.Number, Operation: operator.Value(d.Operation), Annulled: d.Annulled,
		IssueDate: d.IssueDate.String(), SupplierTaxNumber: d.Supplier, TransactionID: d.TransactionID, Warnings: strings.Join(d.Warnings, " "),
		GroupMember: d.GroupMember,
	}
	if len(d.Parts) == 0 {
		yield(&row)
	}
	for _, part := range d.Parts {
		row.Original, row.Category = part.OriginalInvoiceNumber, part.Category
		row.CustomerVatStatus, row.CustomerTaxNumber = part.CustomerVatStatus, part.CustomerTaxNumber
		row.Currency, row.ExchangeRate = part.Currency, query.Amount(part.ExchangeRate)
		row.DeliveryDate = query.Day(part.DeliveryDate)
		markings := part.Rows
		if len(markings) == 0 {
			markings = []schemas.ReportedRow{{Amounts: part.Total}}
		}
		for i := range markings {
			a := &markings[i].Amounts
			row.Marking = reported.Label(&markings[i])
			row.Net, row.NetHUF = query.Amount(a.Net), query.Amount(a.NetHUF)
			row.Vat, row.VatHUF = query.Amount(a.Vat), query.Amount(a.VatHUF)
			row.Gross, row.GrossHUF = query.Amount(a.Gross), query.Amount(a.GrossHUF)
			row.ContainedVatHUF = query.Amount(standing.Contained(&markings[i]))
			if !yield(&row) {
				return
			}
		}
	}
}

func (r *Row) entry() string {
	if r.Annulled {
		return "annulment"
	}
	return "invoice"
}

// cellKind says how a spreadsheet is to take a column.
type cellKind int

const (
	// foreignText is someone else's, and ownText is ours, which needs no guard.
	foreignText cellKind = iota
	ownText
	dateCell
	amountCell
	rateCell
)

// columns are those of the rows, in CSV and in a workbook.
var columns = []struct {
	title string
	kind  cellKind
	of    func(*Row) string
}{
	{"taxpayer", foreignText, func(r *Row) string { return r.Taxpayer }},
	{"invoice_number", foreignText, func(r *Row) string { return r.Number }},
	{"operation", foreignText, func(r *Row) string { return r.Operation }},
	{"original_invoice_number", foreignText, func(r *Row) string { return r.Original }},
	{"entry", ownText, func(r *Row) string { return r.entry() }},
	{"issue_date", dateCell, func(r *Row) string { return r.IssueDate }},
	{"delivery_date", dateCell, func(r *Row) string { return r.DeliveryDate }},
	{"category", foreignText, func(r *Row) string { return r.Category }},
	{"supplier_tax_number", foreignText, func(r *Row) string { return r.SupplierTaxNumber }},
	{"customer_vat_status", foreignText, func(r *Row) string { return r.CustomerVatStatus }},
	{"customer_tax_number", foreignText, func(r *Row) string { return r.CustomerTaxNumber }},
	{"currency", foreignText, func(r *Row) string { return r.Currency }},
	{"exchange_rate", rateCell, func(r *Row) string { return r.ExchangeRate }},
	// A marking begins with a digit or with our own word, so it cannot be a formula.
	{"vat_marking", ownText, func(r *Row) string { return printable.Escape(r.Marking) }},
	{"net", amountCell, func(r *Row) string { return r.Net }},
	{"vat", amountCell, func(r *Row) string { return r.Vat }},
	{"gross", amountCell, func(r *Row) string { return r.Gross }},
	{"net_huf", amountCell, func(r *Row) string { return r.NetHUF }},
	{"vat_huf", amountCell, func(r *Row) string { return r.VatHUF }},
	{"gross_huf", amountCell, func(r *Row) string { return r.GrossHUF }},
	{"transaction", foreignText, func(r *Row) string { return r.TransactionID }},
	{"warnings", foreignText, func(r *Row) string { return r.Warnings }},
	{"group_member", foreignText, func(r *Row) string { return r.GroupMember }},
	{"contained_vat_huf", amountCell, func(r *Row) string { return r.ContainedVatHUF }},
}

func columnTitles() (titles []string) {
	for _, c := range columns {
		titles = append(titles, c.title)
	}
	return titles
}

// Sheet writes documents as CSV, with a row for each VAT marking.
type Sheet struct{ *view.Sheet }

// NewSheet writes the titles.
func NewSheet(w io.Writer, decimalComma bool) Sheet {
	s := Sheet{view.NewSheet(w, decimalComma)}
	s.Row(columnTitles()...)
	return s
}

// Add writes the document's rows.
func (s Sheet) Add(d Document) error {
	cells := make([]string, len(columns))
	for r := range d.rows {
		for i, c := range columns {
			switch cells[i] = c.of(r); c.kind {
			case foreignText:
				cells[i] = view.SheetText(cells[i])
			case amountCell, rateCell:
				cells[i] = s.Number(cells[i])
			}
		}
		s.Row(cells...)
	}
	return s.Err()
}

// WriteCSV writes the rows as they are read, and returns the totals.
func (q Query) WriteCSV(ctx context.Context, s *operator.Session, w io.Writer, decimalComma bool) (*Report, error) {
	sheet := NewSheet(w, decimalComma)
	report, err := q.run(ctx, s, sheet.Add)
	if err != nil {
		return nil, err
	}
	return report, sheet.End()
}

// WriteJSON writes one object: "rows" as they are read, then the Report's fields.
func (q Query) WriteJSON(ctx context.Context, s *operator.Session, w io.Writer) error {
	// A bufio.Writer keeps its first error, and returns it from every later call.
	out, separator := bufio.NewWriter(w), "\n    "
	_, _ = out.WriteString("{\n  \"rows\": [")
	report, err := q.run(ctx, s, func(d Document) error {
		for row := range d.rows {
			text, err := json.Marshal(row)
			if err != nil {
				return err
			}
			if _, err := out.WriteString(separator + printable.Escape(string(text))); err != nil {
				return err
			}
			separator = ",\n    "
		}
		return nil
	})
	if err != nil {
		return err
	}
	var totals strings.Builder
	if err := view.WriteJSON(&totals, report); err != nil {
		return err
	}
	_, _ = out.WriteString("\n  ]," + strings.TrimPrefix(totals.String(), "{"))
	return out.Flush()
}
