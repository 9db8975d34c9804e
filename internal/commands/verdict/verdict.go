// Package verdict prints what the commands found in a document.
package verdict

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/document"
	"navstream/internal/text/printable"
	"navstream/nav/invoice"
)

// Verdict is the outcome of checking one file, as `connector validate` prints it.
type Verdict struct {
	File          string    `json:"file"`
	Valid         bool      `json:"valid"`
	Skipped       bool      `json:"skipped,omitempty"`
	InvoiceNumber string    `json:"invoiceNumber,omitempty"`
	Findings      []finding `json:"findings"`
}

// finding is an invoice.Finding with the names that validation events use.
type finding struct {
	Severity invoice.Severity `json:"severity"`
	Code     string           `json:"code"`
	Message  string           `json:"message"`
	Field    string           `json:"field,omitempty"`
	Tag      string           `json:"tag,omitempty"`
	Line     int              `json:"line,omitempty"`
}

// Of takes a file's document, or the error that kept it from being built.
func Of(file string, d *document.Document, err error) Verdict {
	if err != nil {
		d = document.Unreadable(err)
	}
	v := Verdict{File: file, Valid: !d.Rejected(), Skipped: d.Skipped, InvoiceNumber: d.Number, Findings: make([]finding, len(d.Findings))}
	for i, f := range d.Findings {
		v.Findings[i] = finding(f)
	}
	return v
}

// Print writes the findings, one a line, and then the outcome.
func (v Verdict) Print(w io.Writer) {
	outcome := "ok"
	for _, f := range v.Findings {
		f.print(w, v.File)
	}
	if v.hasWarning() {
		outcome = "ok, with warnings"
	}
	if v.Skipped {
		outcome = "would be skipped"
	}
	if !v.Valid {
		outcome = "would be rejected"
	}
	_, _ = fmt.Fprintf(w, "%s: %s\n", printable.Text(v.File), outcome)
}

func (v Verdict) hasWarning() bool {
	return slices.ContainsFunc(v.Findings, func(f finding) bool { return f.Severity == invoice.Warn })
}

// JSONList writes verdicts as one JSON array, as they come.
type JSONList struct {
	Out   io.Writer
	begun bool
}

// Add writes the next entry.
func (l *JSONList) Add(v Verdict) error {
	var text strings.Builder
	if err := view.WriteJSON(&text, []Verdict{v}); err != nil {
		return err
	}
	entry := strings.TrimSuffix(text.String(), listEnd)
	if l.begun {
		entry = "," + strings.TrimPrefix(entry, "[")
	}
	l.begun = true
	_, err := io.WriteString(l.Out, entry)
	return err
}

const listEnd = "\n]\n"

// End closes the array, which has at least one entry.
func (l *JSONList) End() error {
	_, err := io.WriteString(l.Out, listEnd)
	return err
}

// PrintFindings writes a file's findings, one a line.
func PrintFindings(w io.Writer, file string, findings []invoice.Finding) {
	for _, f := range findings {
		finding(f).print(w, file)
	}
}

func (f finding) print(w io.Writer, file string) {
	text := document.WithField(f.Field, f.Message)
	if f.Field == "" && f.Tag != "" {
		text += " (at " + f.Tag + ")"
	}
	_, _ = fmt.Fprintf(w, "%s: %s %s: %s\n", printable.Text(file), f.Severity, f.Code, printable.Text(text))
}

// PrintPlaceholders says which values of the document's XML are not yet real.
func PrintPlaceholders(w io.Writer, file string, d *document.Document) {
	for _, original := range d.Originals {
		var elements []string
		for i, element := range []string{"modificationIndex", "lineNumberReference", "invoiceDeliveryDate"} {
			if original.Missing&(1<<i) != 0 {
				elements = append(elements, element)
			}
		}
		if len(elements) > 0 {
			_, _ = fmt.Fprintf(w, "%s: the XML has placeholders for %s; the connector takes the real values from the chain of %q\n",
				printable.Text(file), strings.Join(elements, ", "), original.Number)
		}
	}
}
