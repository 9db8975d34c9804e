package feed

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/results"
	"navstream/internal/text/printable"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// Line describes a result event for a person. A validation result gets a further line for each message.
func Line(event schemas.Result) string {
	switch e := event.(type) {
	case *schemas.Submitted:
		adopted := ""
		if e.Adopted {
			adopted = ", adopted after an unknown outcome"
		}
		return line(e.Envelope, "submitted", fmt.Sprintf("transaction %s, index %d%s", e.TransactionID, e.Index, adopted))
	case *schemas.Status:
		return line(e.Envelope, "status", e.Status)
	case *schemas.Validation:
		var text strings.Builder
		text.WriteString(line(e.Envelope, "validation", fmt.Sprintf("%s, messages: %d", e.Status, len(e.Messages))))
		for _, message := range e.Messages {
			text.WriteString("\n    " + MessageLine(message))
		}
		return text.String()
	case *schemas.Archived:
		return line(e.Envelope, "archive", fmt.Sprintf("transaction %s, %d bytes", e.TransactionID, len(e.InvoiceData)))
	case *schemas.Reported:
		return line(e.Envelope, "reported", figures(e.IssueDate, e.Annulled, e.Parts))
	case *schemas.Inbound:
		details := []string{"to " + e.CustomerTaxID, figures(e.IssueDate, e.Annulled, e.Parts)}
		return line(*e.Common(), "inbound", strings.Join(append(details, e.Warnings...), ", "))
	}
	return ""
}

func figures(issued invoice.Date, annulled bool, parts []schemas.ReportedPart) string {
	texts := []string{"issued " + issued.String()}
	if annulled {
		texts = append(texts, "annulled")
	}
	for _, part := range parts {
		if part.Total.Gross != nil {
			texts = append(texts, fmt.Sprintf("gross %s %s", part.Total.Gross, part.Currency))
		}
	}
	return strings.Join(texts, ", ")
}

// ErrorLines returns a MessageLine for each finding that is an error, and the code of the first.
func ErrorLines(findings []invoice.Finding) (lines []string, code string) {
	for _, finding := range findings {
		if message := results.FromFinding(finding); results.IsError(message) {
			lines, code = append(lines, MessageLine(message)), cmp.Or(code, message.Code)
		}
	}
	return lines, code
}

// MessageLine describes a validation message for a person.
func MessageLine(m schemas.Message) string {
	text := m.Message
	if m.Field != nil {
		text = document.WithField(*m.Field, text)
	}
	return printable.Text(fmt.Sprintf("%s %s %s: %s", m.Origin, m.Severity, m.Code, text))
}

func line(e schemas.Envelope, kind, detail string) string {
	if e.Replayed {
		detail += " (replayed)"
	}
	return fmt.Sprintf("%s  %-10s  %-8s  %-20s  %s", e.Time.Format(time.RFC3339), kind,
		printable.Text(OrDash(e.SupplierTaxID)), printable.Text(OrDash(e.InvoiceNumber)), printable.Text(detail))
}

// OrDash shows a null as a dash.
func OrDash(text *string) string {
	if text == nil {
		return "-"
	}
	return *text
}
