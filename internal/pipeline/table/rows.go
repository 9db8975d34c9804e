package table

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// Row is a line that is not empty, without the empty cells at its end.
type Row struct {
	Line  int
	Cells []string
	// fields counts the empty cells too, and filled only the others.
	fields, filled int
}

// EachRow visits the rows of CSV as a spreadsheet saves it. Excel writes semicolons where
// the decimal mark is a comma, and can name its separator in a first line.
func EachRow(text string, visit func(Row) error) error {
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)
	if first, rest, _ := strings.Cut(text, "\n"); len(first) > len("sep=") && strings.EqualFold(first[:len("sep=")], "sep=") {
		separator, _ := utf8.DecodeRuneInString(first[len("sep="):])
		return readRows("\n"+rest, separator, visit)
	}
	return readRows(text, separatorOf(text[:min(len(text), MaxBytes)]), visit)
}

// separatorOf returns the one that divides the most rows into the same number of fields.
func separatorOf(text string) (best rune) {
	most := -1
	for _, separator := range "\t;,|" {
		counts, alike := map[int]int{}, 0
		// The rows before an error count, and the reading proper tells of it.
		_ = readRows(text, separator, func(r Row) error {
			if r.fields > 1 {
				counts[r.fields]++
				alike = max(alike, counts[r.fields])
			}
			return nil
		})
		if alike > most {
			best, most = separator, alike
		}
	}
	return best
}

func readRows(text string, separator rune, visit func(Row) error) error {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = separator, -1, separator != '\t'
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf(`%w: a cell with a quote in it stands in quotes, as in "5"" nail"`, err)
		}
		line, _ := reader.FieldPos(0)
		if r := NewRow(line, cells); r.filled > 0 {
			if err := visit(r); err != nil {
				return err
			}
		}
	}
}

// NewRow trims the cells. An empty line gives a Row with none.
func NewRow(line int, cells []string) Row {
	r := Row{Line: line, fields: len(cells)}
	for i := range cells {
		if cells[i] = strings.TrimSpace(cells[i]); cells[i] != "" {
			r.Cells = cells[:i+1]
			r.filled++
		}
	}
	return r
}
