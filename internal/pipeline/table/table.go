// Package table reads a mapping's lookup table, from JSON or from CSV as a spreadsheet saves it.
// Its errors name lines and columns, and quote no entry.
package table

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// The limits keep a table, which is held in memory, to some tens of megabytes.
const (
	MaxBytes = 4 << 20
	maxRows  = 50_000
	maxCells = 500_000
)

// Parse returns the text of a file as a tree in the types of package jsontree. A file named .json is
// whatever it holds. Any other is CSV, and becomes a list of objects of strings.
func Parse(name, text string) (any, error) {
	if strings.EqualFold(filepath.Ext(name), ".json") {
		return parseJSON(text)
	}
	rows, err := splitRows(text)
	if err != nil {
		return nil, err
	}
	return entriesOf(rows)
}

func parseJSON(text string) (tree any, err error) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	err = decoder.Decode(&tree)
	end := int(decoder.InputOffset())
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		end = int(syntax.Offset)
	} else if err != nil {
		end = len(text)
	}
	if err != nil || strings.TrimSpace(text[end:]) != "" {
		return nil, fmt.Errorf("line %d: it is not one whole JSON value", 1+strings.Count(text[:end], "\n"))
	}
	if again := json.NewDecoder(strings.NewReader(text)); repeatsKey(again) {
		return nil, fmt.Errorf("line %d: an object has the same key twice", 1+strings.Count(text[:again.InputOffset()], "\n"))
	}
	return tree, nil
}

// repeatsKey reads one valid value, up to the first key that its object has had. Decode would keep the last in silence.
func repeatsKey(decoder *json.Decoder) bool {
	opening, _ := decoder.Token()
	if _, nests := opening.(json.Delim); !nests {
		return false
	}
	seen := map[json.Token]bool{}
	for decoder.More() {
		if opening == json.Delim('{') {
			key, _ := decoder.Token()
			if seen[key] {
				return true
			}
			seen[key] = true
		}
		if repeatsKey(decoder) {
			return true
		}
	}
	_, _ = decoder.Token()
	return false
}

// row is a line that is not empty, without the empty cells at its end.
type row struct {
	line  int
	cells []string
	// fields counts the empty cells too, and filled only the others.
	fields, filled int
}

// splitRows takes the separator that divides the most rows alike. Excel writes semicolons where
// the decimal mark is a comma, and can name its separator in a first line.
func splitRows(text string) ([]row, error) {
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)
	if first, rest, _ := strings.Cut(text, "\n"); len(first) > len("sep=") && strings.EqualFold(first[:len("sep=")], "sep=") {
		separator, _ := utf8.DecodeRuneInString(first[len("sep="):])
		return readRows("\n"+rest, separator)
	}
	var best []row
	var failure error
	bestScore := -1
	for _, separator := range "\t;,|" {
		rows, err := readRows(text, separator)
		if score := alike(rows); score > bestScore {
			best, failure, bestScore = rows, err, score
		}
	}
	return best, failure
}

// alike returns how many rows at most have the same number of fields, of two or more.
func alike(rows []row) (most int) {
	counts := map[int]int{}
	for _, r := range rows {
		if r.fields > 1 {
			counts[r.fields]++
			most = max(most, counts[r.fields])
		}
	}
	return most
}

// readRows also returns the rows before an error.
func readRows(text string, separator rune) (rows []row, err error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = separator, -1, separator != '\t'
	for cellCount := 0; ; {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return rows, fmt.Errorf(`%w: a cell with a quote in it stands in quotes, as in "5"" nail"`, err)
		}
		r := row{fields: len(cells)}
		r.line, _ = reader.FieldPos(0)
		for i := range cells {
			if cells[i] = strings.TrimSpace(cells[i]); cells[i] != "" {
				r.cells = cells[:i+1]
				r.filled++
			}
		}
		if r.filled > 0 {
			rows = append(rows, r)
		}
		if cellCount += len(r.cells); len(rows) > maxRows || cellCount > maxCells {
			return rows, errTooLarge
		}
	}
}

var errTooLarge = errors.New("it has more than 50,000 rows or 500,000 cells: look such values up before Kafka")

// headerOf passes over a title, which has fewer cells than most rows do. A title of several cells needs an
// empty row below it: without one, it may be the header of rows that have a separator too many.
func headerOf(rows []row) (int, error) {
	filled := make([]int, len(rows))
	for i, r := range rows {
		filled[i] = r.filled
	}
	slices.Sort(filled)
	least := max(filled[len(filled)/2], min(filled[len(filled)-1], 2))
	at := slices.IndexFunc(rows, func(r row) bool { return r.filled >= least })
	standsApart := func(i int) bool { return rows[i+1].line > rows[i].line+1 }
	// Columns that most rows leave empty make the header the only row that is fuller than a title.
	if at+1 < len(rows) && standsApart(at) && rows[at+1].filled > rows[at].filled && !hasNumber(rows[at+1]) {
		at++
	}
	for i := at - 1; i >= 0 && (!standsApart(i) || hasNumber(rows[at])); i-- {
		if rows[i].filled > 1 {
			return i, nil
		}
	}
	if at+2 < len(rows) && standsApart(at) && !hasNumber(rows[at+1]) && hasNumber(rows[at+2]) {
		return 0, fmt.Errorf("line %d and line %d could each be the header: take out the title, or the empty row below the header", rows[at].line, rows[at+1].line)
	}
	return at, nil
}

func hasNumber(r row) bool {
	return slices.ContainsFunc(r.cells, func(cell string) bool { return cell != "" && strings.Trim(cell, "0123456789.,-% ") == "" })
}

func entriesOf(rows []row) ([]any, error) {
	if len(rows) == 0 {
		return nil, errors.New("it is empty: its first row names the columns")
	}
	at, err := headerOf(rows)
	if err != nil {
		return nil, err
	}
	header, rows := rows[at], rows[at+1:]
	if len(rows)*len(header.cells) > maxCells {
		return nil, errTooLarge
	}
	if !strings.ContainsFunc(strings.Join(header.cells, ""), unicode.IsLetter) {
		return nil, fmt.Errorf("line %d would be the header, and has no names: add a header, and put a number with a decimal comma in quotes", header.line)
	}
	seen := map[string]bool{}
	for i, name := range header.cells {
		if name != "" && seen[name] {
			return nil, fmt.Errorf("line %d, the header, gives column %d the name of an earlier one", header.line, i+1)
		}
		seen[name] = true
	}
	entries := make([]any, 0, len(rows))
	for _, r := range rows {
		// A report repeats its header on each page.
		if slices.Equal(r.cells, header.cells) {
			continue
		}
		entry := make(map[string]any, header.filled)
		for i := range max(len(r.cells), len(header.cells)) {
			name, cell := cellAt(header, i), cellAt(r, i)
			if name == "" && cell != "" {
				return nil, fmt.Errorf("line %d has a value in column %d, to which line %d, the header, gives no name: "+
					"name the column, put a cell that holds the separator in quotes, or leave an empty row below a title", r.line, i+1, header.line)
			} else if name != "" {
				entry[name] = cell
			}
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

func cellAt(r row, column int) string {
	if column >= len(r.cells) {
		return ""
	}
	return r.cells[column]
}
