// Package table reads a mapping's lookup table, from JSON or from CSV as a spreadsheet saves it.
// Its errors name lines and columns, and quote no entry.
package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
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

func splitRows(text string) (rows []Row, _ error) {
	cellCount := 0
	err := EachRow(text, func(r Row) error {
		rows = append(rows, r)
		if cellCount += len(r.Cells); len(rows) > maxRows || cellCount > maxCells {
			return errTooLarge
		}
		return nil
	})
	return rows, err
}

var errTooLarge = errors.New("it has more than 50,000 rows or 500,000 cells: look such values up before Kafka")

// headerOf passes over a title, which has fewer cells than most rows do. A title of several cells needs an
// empty row below it: without one, it may be the header of rows that have a separator too many.
func headerOf(rows []Row) (int, error) {
	filled := make([]int, len(rows))
	for i, r := range rows {
		filled[i] = r.filled
	}
	slices.Sort(filled)
	least := max(filled[len(filled)/2], min(filled[len(filled)-1], 2))
	at := slices.IndexFunc(rows, func(r Row) bool { return r.filled >= least })
	standsApart := func(i int) bool { return rows[i+1].Line > rows[i].Line+1 }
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
		return 0, fmt.Errorf("line %d and line %d could each be the header: take out the title, or the empty row below the header", rows[at].Line, rows[at+1].Line)
	}
	return at, nil
}

func hasNumber(r Row) bool {
	return slices.ContainsFunc(r.Cells, func(cell string) bool { return cell != "" && strings.Trim(cell, "0123456789.,-% ") == "" })
}

func entriesOf(rows []Row) ([]any, error) {
	if len(rows) == 0 {
		return nil, errors.New("it is empty: its first row names the columns")
	}
	at, err := headerOf(rows)
	if err != nil {
		return nil, err
	}
	header, rows := rows[at], rows[at+1:]
	if len(rows)*len(header.Cells) > maxCells {
		return nil, errTooLarge
	}
	if !strings.ContainsFunc(strings.Join(header.Cells, ""), unicode.IsLetter) {
		return nil, fmt.Errorf("line %d would be the header, and has no names: add a header, and put a number with a decimal comma in quotes", header.Line)
	}
	seen := map[string]bool{}
	for i, name := range header.Cells {
		if name != "" && seen[name] {
			return nil, fmt.Errorf("line %d, the header, gives column %d the name of an earlier one", header.Line, i+1)
		}
		seen[name] = true
	}
	entries := make([]any, 0, len(rows))
	for _, r := range rows {
		// A report repeats its header on each page.
		if slices.Equal(r.Cells, header.Cells) {
			continue
		}
		entry := make(map[string]any, header.filled)
		for i := range max(len(r.Cells), len(header.Cells)) {
			name, cell := cellAt(header, i), cellAt(r, i)
			if name == "" && cell != "" {
				return nil, fmt.Errorf("line %d has a value in column %d, to which line %d, the header, gives no name: "+
					"name the column, put a cell that holds the separator in quotes, or leave an empty row below a title", r.Line, i+1, header.Line)
			} else if name != "" {
				entry[name] = cell
			}
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

func cellAt(r Row, column int) string {
	if column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}
