// Package issued reads an ERP's list of the invoices that it has issued, as spreadsheets save it.
// Its errors name lines and columns. They quote no cell, since the list may have buyers' names.
package issued

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"navstream/internal/pipeline/table"
	"navstream/internal/text/charset"
	"navstream/nav/invoice"
)

// The limits of a list, which is held in memory.
const (
	maxBytes = 256 << 20
	maxRows  = 2_000_000
	// maxTitleRows is how far down the header is looked for.
	maxTitleRows = 50
)

// List is what a file has.
type List struct {
	Entries []*Entry
	// Columns says which columns were read, and as what.
	Columns string
	// LeftOut has the lines that were taken for sums or titles. OtherSheets are not empty, and were not read.
	LeftOut     []int
	OtherSheets []string
}

// Entry is one row. What the list does not give is zero.
type Entry struct {
	Line                       int
	Taxpayer, Number, Currency string
	Issued                     invoice.Date
	// Amounts are in the order of AmountNames.
	Amounts [len(AmountNames)]*invoice.Decimal
}

// AmountNames has the amounts in the invoice's currency, and then the same in forints.
var AmountNames = [...]string{"net", "VAT", "gross", "net in HUF", "VAT in HUF", "gross in HUF"}

// ReadFile reads CSV or a workbook.
func ReadFile(path string) (*List, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxBytes+1))
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	return Read(data)
}

var errTooLarge = errors.New("it has more than 256 MiB or 2,000,000 rows: compare a shorter period")

// Read is ReadFile for a file's content.
func Read(data []byte) (*List, error) {
	r := &reader{}
	var err error
	switch {
	case len(data) > maxBytes:
		err = errTooLarge
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		err = r.readWorkbook(data)
	case bytes.HasPrefix(data, []byte("\xD0\xCF\x11\xE0")):
		err = errors.New("it is an old or a password-protected Excel file: save it as .xlsx or CSV")
	default:
		err = r.readSheet(func(visit func(table.Row) error) error { return table.EachRow(string(charset.Decode(data)), visit) })
	}
	if err == nil {
		err = r.settle()
	}
	if err == nil && len(r.Entries) == 0 {
		err = errors.New("it lists no invoice")
	}
	if err != nil {
		return nil, err
	}
	return &r.List, nil
}

type reader struct {
	List
	cells
	// header is nil until it is found, and above has the rows before it.
	header *header
	above  []table.Row
}

// readWorkbook reads every visible sheet that has the header, since a long list is split over several.
func (r *reader) readWorkbook(data []byte) error {
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: 4 * maxBytes})
	if err != nil {
		return errors.New("it is not an .xlsx workbook that can be read, or unpacks to more than 1 GiB: save it as .xlsx or CSV")
	}
	defer book.Close()
	properties, _ := book.GetWorkbookProps() // Without them, days count from 1900.
	r.inWorkbook, r.from1904 = true, properties.Date1904 != nil && *properties.Date1904
	var headless error
	for _, name := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(name); !visible {
			continue
		}
		columns := r.Columns
		switch err := r.readSheet(func(visit func(table.Row) error) error { return eachRowOf(book, name, visit) }); {
		case errors.Is(err, errNoHeader):
			if headless = err; len(r.above) > 0 {
				r.OtherSheets = append(r.OtherSheets, name)
			}
		case columns != "" && columns != r.Columns:
			return fmt.Errorf("sheet %q has invoice numbers too, under other headings, and may list the same invoices' lines: hide or remove it, or give it the same headings", name)
		case err != nil:
			return fmt.Errorf("sheet %q: %w", name, err)
		}
	}
	if len(r.Entries) == 0 {
		return headless
	}
	return nil
}

func eachRowOf(book *excelize.File, sheet string, visit func(table.Row) error) error {
	rows, err := book.Rows(sheet)
	if err != nil {
		return err
	}
	defer rows.Close()
	for line := 1; rows.Next(); line++ {
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		if row := table.NewRow(line, cells); err == nil && len(row.Cells) > 0 {
			err = visit(row)
		}
		if err != nil {
			return err
		}
	}
	return rows.Error()
}

var errNoHeader = errors.New(`no column is headed as that of the invoice numbers: head it "Invoice number" or "Számlaszám"`)

func (r *reader) readSheet(eachRow func(visit func(table.Row) error) error) error {
	r.header, r.above = nil, nil
	err := eachRow(func(row table.Row) (err error) {
		if r.header != nil && (strings.ContainsAny(r.header.cell(row, numberField), "0123456789") || !r.header.mayReplace(row)) {
			return r.take(row)
		}
		// A report repeats its header on each page, and a further section may have other columns.
		if r.header, err = headerIn(row); r.header != nil {
			r.Columns = r.header.String()
		} else if r.above = append(r.above, row); err == nil && len(r.above) > maxTitleRows {
			return r.takeAsBareNumbers()
		}
		return err
	})
	if err == nil && r.header == nil {
		return r.takeAsBareNumbers()
	}
	return err
}

// takeAsBareNumbers reads a single column that has no header.
func (r *reader) takeAsBareNumbers() error {
	rows := r.above
	for len(rows) > 0 && isTitle(rows[0].Cells[0]) {
		rows = rows[1:]
	}
	if len(r.Entries) > 0 || len(rows) == 0 || slices.ContainsFunc(rows, func(row table.Row) bool { return len(row.Cells) > 1 }) {
		return errNoHeader
	}
	for _, title := range r.above[:len(r.above)-len(rows)] {
		r.LeftOut = append(r.LeftOut, title.Line)
	}
	r.header, r.Columns = &header{columns: map[field]int{numberField: 0}, Row: table.Row{Cells: []string{""}}}, "its one column as invoice number"
	for _, row := range rows {
		if err := r.take(row); err != nil {
			return err
		}
	}
	return nil
}

var (
	// sumLabel fits the first words of a row of sums. Its dots stand for letters with accents, in whatever encoding.
	sumLabel = regexp.MustCompile(`(?i)^(grand |sub-?)?totals?\b|^sum\b|^(mind|v.g|r.sz)?.sszes(en)?\b|^(v.g|r.sz).sszeg\b`)
	// footer fits a page's number, and a count of rows.
	footer = regexp.MustCompile(`(?i)^(\d+\.? (oldal|db|sor|t.tel|rows|invoices)|(oldal|page):? \d+( ?(/|of) ?\d+)?)$`)
	// vatRate fits what a column that is headed only "VAT" has if it gives the rate.
	vatRate = regexp.MustCompile(`%$|^[A-Z]{3,}$`)
	// prose has two words in a row, as a title does and an invoice number hardly can.
	prose = regexp.MustCompile(`\pL{3,}[:,.]? +\pL{2,}`)
)

func isTitle(text string) bool {
	return !strings.ContainsAny(text, "0123456789") || prose.MatchString(text)
}

func (r *reader) take(row table.Row) error {
	h := r.header
	number := h.cell(row, numberField)
	hasDigit := strings.ContainsAny(number, "0123456789")
	labelled := slices.ContainsFunc(row.Cells, sumLabel.MatchString)
	alone := len(h.columns) > 1 && len(row.Cells) == 1
	switch {
	case footer.MatchString(number), labelled && (!hasDigit || strings.Contains(number, " ") && sumLabel.MatchString(number)), alone && isTitle(number), number == "" && !h.describesInvoice(row):
		r.LeftOut = append(r.LeftOut, row.Line)
		return nil
	case number == "":
		return fmt.Errorf("line %d has no invoice number", row.Line)
	case len(row.Cells) > len(h.Cells) && !r.inWorkbook:
		return fmt.Errorf("line %d has more cells than the header: put a cell that holds the separator, such as an amount with a decimal comma, in quotes", row.Line)
	case len(r.Entries) == maxRows:
		return errTooLarge
	}
	if vatRate.MatchString(h.cell(row, vatField)) {
		delete(h.columns, vatField)
		r.Columns = h.String()
		for _, earlier := range r.Entries {
			earlier.Amounts[vatField-firstAmount] = nil
		}
	}
	e := &Entry{Line: row.Line}
	r.Entries = append(r.Entries, e)
	for f := range fieldCount {
		if text := h.cell(row, f); text != "" {
			if err := r.read(e, f, text); err != nil {
				return cellError(e, f, err)
			}
		}
	}
	return nil
}

func cellError(e *Entry, f field, err error) error {
	return fmt.Errorf("line %d: the %s %w", e.Line, f, err)
}
