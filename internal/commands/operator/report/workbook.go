package report

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strconv"

	"github.com/xuri/excelize/v2"

	"navstream/internal/commands/operator"
	"navstream/internal/text/printable"
	"navstream/nav/invoice"
)

// This file writes the report as a workbook. Every cell has its type, so no text can become a formula, a number or a date.

// workbook keeps its first error.
type workbook struct {
	file   *excelize.File
	styles map[cellKind]int
	bold   int
	err    error
	// sheet is being written, and has so many rows.
	sheet *excelize.StreamWriter
	rows  int
}

const totalsSheet = "Totals"

// WriteWorkbook writes the totals, the rows, what needs a person and the notes, and returns the totals. It writes nothing until all is read.
func (q Query) WriteWorkbook(ctx context.Context, s *operator.Session, w io.Writer) (*Report, error) {
	b := newWorkbook()
	defer b.file.Close()
	widths := make([]float64, len(columns))
	for i, c := range columns {
		widths[i] = max(float64(len(c.title))+3, 16)
	}
	rows := b.table("Rows", columnTitles(), widths)
	q.listAll = true
	report, err := q.run(ctx, s, func(d Document) error {
		for r := range d.rows {
			cells := make([]excelize.Cell, len(columns))
			for i, c := range columns {
				cells[i] = b.cell(c.kind, c.of(r))
			}
			rows(cells...)
		}
		return b.err
	})
	if err != nil {
		return nil, err
	}
	b.writeTotals(report)
	b.writeLists(report)
	b.endSheet()
	if b.err != nil {
		return nil, b.err
	}
	return report, b.file.Write(w)
}

func newWorkbook() *workbook {
	b := &workbook{file: excelize.NewFile(), styles: map[cellKind]int{}}
	b.err = b.file.SetSheetName(b.file.GetSheetName(0), totalsSheet)
	style := func(s excelize.Style) int {
		id, err := b.file.NewStyle(&s)
		b.err = cmp.Or(b.err, err)
		return id
	}
	// These are the numbers of the formats that every spreadsheet program has.
	const asText, twoDecimals = 49, 4
	b.styles[foreignText], b.styles[amountCell] = style(excelize.Style{NumFmt: asText}), style(excelize.Style{NumFmt: twoDecimals})
	b.styles[ownText], b.styles[dateCell] = b.styles[foreignText], style(excelize.Style{CustomNumFmt: new("yyyy-mm-dd")})
	b.bold = style(excelize.Style{Font: &excelize.Font{Bold: true}})
	return b
}

func (b *workbook) cell(kind cellKind, text string) excelize.Cell {
	cell := excelize.Cell{StyleID: b.styles[kind], Value: printable.Escape(text)}
	switch {
	case text == "":
		return excelize.Cell{}
	case kind == amountCell || kind == rateCell:
		// A spreadsheet has nothing more exact than a float. A decimal always reads as one.
		cell.Value, _ = strconv.ParseFloat(text, 64)
	case kind == dateCell:
		if day, err := invoice.ParseDate(text); err == nil {
			cell.Value = day.Time()
		}
	}
	return cell
}

func (b *workbook) text(text string) excelize.Cell { return b.cell(foreignText, text) }

func (b *workbook) endSheet() {
	if b.sheet != nil && b.err == nil {
		b.err = b.sheet.Flush()
	}
}

func (b *workbook) beginSheet(name string, widths []float64, frozen bool) {
	if b.endSheet(); b.err == nil {
		_, b.err = b.file.NewSheet(name)
	}
	if b.err == nil {
		b.sheet, b.err = b.file.NewStreamWriter(name)
	}
	if b.rows = 0; b.err != nil {
		return
	}
	for i, width := range widths {
		b.err = cmp.Or(b.err, b.sheet.SetColWidth(i+1, i+1, width))
	}
	if frozen {
		b.err = cmp.Or(b.err, b.sheet.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}))
	}
}

func (b *workbook) row(cells ...excelize.Cell) {
	values := make([]any, len(cells))
	for i, cell := range cells {
		if cell.Value != nil {
			values[i] = cell
		}
	}
	if b.rows++; b.err == nil {
		b.err = b.sheet.SetRow(fmt.Sprint("A", b.rows), values)
	}
}

func (b *workbook) heading(titles ...string) {
	cells := make([]excelize.Cell, len(titles))
	for i, title := range titles {
		cells[i] = excelize.Cell{StyleID: b.bold, Value: title}
	}
	b.row(cells...)
}

// table begins a sheet, and returns the function that adds a row. When the sheet is full, that goes on in another.
func (b *workbook) table(name string, titles []string, widths []float64) func(...excelize.Cell) {
	b.beginSheet(name, widths, true)
	b.heading(titles...)
	sheets := 1
	return func(cells ...excelize.Cell) {
		if b.rows == excelize.TotalRows {
			sheets++
			b.beginSheet(fmt.Sprint(name, " ", sheets), widths, true)
			b.heading(titles...)
		}
		b.row(cells...)
	}
}

func (b *workbook) writeTotals(r *Report) {
	b.beginSheet(totalsSheet, []float64{14, 14, 34, 12, 18, 18, 18, 18, 18}, false)
	b.heading(r.title())
	b.row(b.text(r.Summary))
	b.row(b.text(r.Completeness()))
	sums := func(m MarkingSum, first ...excelize.Cell) {
		cells := append(first, excelize.Cell{Value: m.Invoices})
		for _, amount := range r.Amounts(m) {
			var cell excelize.Cell
			if amount != nil {
				cell = b.cell(amountCell, amount.String())
			}
			cells = append(cells, cell)
		}
		b.row(cells...)
	}
	b.row()
	b.heading(append([]string{"Taxpayer", "Group member", "VAT marking", "Documents"}, r.AmountTitles()...)...)
	for _, l := range r.lines() {
		sums(l.MarkingSum, b.text(l.taxpayer), b.text(l.member), b.text(l.Label()))
	}
	b.row()
	b.heading(append([]string{"Taxpayer", "Day", "", "Documents"}, r.AmountTitles()...)...)
	for _, t := range r.Taxpayers {
		for _, day := range t.Days {
			sums(MarkingSum{Sum: day.Sum}, b.text(t.Taxpayer), b.cell(dateCell, day.Day), excelize.Cell{})
		}
	}
}

func (b *workbook) writeLists(r *Report) {
	add := b.table("Needs a person", []string{"List", "Taxpayer", "Invoice", "Day", "Detail"}, []float64{30, 14, 24, 12, 60})
	for _, section := range r.Sections() {
		for _, item := range section.Items {
			add(b.text(section.Title), b.text(item.Taxpayer), b.text(item.Number), b.cell(dateCell, item.Day), b.text(item.Detail))
		}
		if more := section.Count - len(section.Items); more > 0 {
			add(b.text(section.Title), excelize.Cell{}, excelize.Cell{}, excelize.Cell{}, b.text(fmt.Sprint("and ", more, " more: see the column warnings of the rows")))
		}
	}
	add = b.table("Notes", []string{"Note"}, []float64{160})
	for _, note := range append([]string{r.Completeness(), r.Timeliness()}, r.Notes...) {
		if note != "" {
			add(b.text(note))
		}
	}
}
