package view

import (
	"encoding/csv"
	"io"
	"regexp"
	"strings"
	"unicode"

	"navstream/internal/text/printable"
)

// Sheet writes CSV for a spreadsheet program.
type Sheet struct {
	w            *csv.Writer
	decimalComma bool
	err          error
}

// NewSheet starts a sheet. With decimalComma, as a Hungarian spreadsheet
// expects, fields are separated by semicolons.
func NewSheet(w io.Writer, decimalComma bool) *Sheet {
	s := &Sheet{w: csv.NewWriter(w), decimalComma: decimalComma}
	s.w.UseCRLF = true
	if decimalComma {
		s.w.Comma = ';'
	}
	// Without the byte-order mark Excel does not read the file as UTF-8.
	_, s.err = io.WriteString(w, "\uFEFF")
	return s
}

// Row writes cells. Those that hold anyone else's text must come from SheetText.
func (s *Sheet) Row(cells ...string) {
	if s.err == nil {
		s.err = s.w.Write(cells)
	}
}

// Number returns the cell for a decimal that is written with a point.
func (s *Sheet) Number(decimal string) string {
	if s.decimalComma {
		return strings.Replace(decimal, ".", ",", 1)
	}
	return decimal
}

// Err returns the first error so far.
func (s *Sheet) Err() error { return s.err }

// End writes what is left, and returns the first error.
func (s *Sheet) End() error {
	s.w.Flush()
	if s.err != nil {
		return s.err
	}
	return s.w.Error()
}

var (
	// plainInteger is shown as it is written, even when taken for a number.
	plainInteger = regexp.MustCompile(`^[1-9][0-9]{0,10}$`)
	// convertible is what English or Hungarian spreadsheets may take for a number, date, time or truth value.
	convertible = regexp.MustCompile(`(?i)^(?:[0-9 .,:/%()$€+-]|e|t|am|pm|ft|true|false|igaz|hamis|` +
		`(?:jan|feb|m[aá]r|[aá]pr|may|máj|j[uú]n|j[uú]l|aug|sep|szep|o[ck]t|nov|dec)\pL{0,6})+$`)
)

// SheetText returns a cell that a spreadsheet neither runs as a formula nor
// turns into a number or a date. Control characters are escaped.
func SheetText(text string) string {
	text = printable.Escape(text)
	trimmed := strings.TrimLeftFunc(text, unicode.IsSpace)
	switch {
	case text == "" || plainInteger.MatchString(text):
		return text
	case strings.IndexAny(trimmed, "=+-@＝＋－＠") == 0 || strings.IndexAny(text, "\t\r\n") == 0:
		return "'" + text
	case convertible.MatchString(text):
		// Quoting alone does not stop the conversion. The pattern admits no quote to break out with.
		return `="` + text + `"`
	}
	return text
}
