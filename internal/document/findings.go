package document

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"navstream/nav/invoice"
)

// Codes of the findings that are ours, not NAV's.
const (
	codeMalformed = "MALFORMED_RECORD"
	codeInvalid   = "INVALID_VALUE"
	codeMissing   = "MISSING_FIELD"
	codeIgnored   = "FIELD_IGNORED"
	codeLimit     = "LIMIT_EXCEEDED"
	codeTooLarge  = "INVOICE_TOO_LARGE"
	codeMore      = "MORE_FINDINGS"
	codeInternal  = "INTERNAL_ERROR"
)

// maxFindings keeps the result event of a large invoice small.
const maxFindings = 50

func (d *Document) fail(code, field, message string) { d.report(invoice.Error, code, field, message) }

func (d *Document) report(severity invoice.Severity, code, field, message string) {
	d.Findings = append(d.Findings, invoice.Finding{Severity: severity, Code: code, Field: field, Message: message})
}

// dropEchoes removes each schema violation at or inside a field that an earlier, clearer
// error has explained.
func dropEchoes(findings []invoice.Finding) []invoice.Finding {
	explained := map[string]bool{}
	return slices.DeleteFunc(findings, func(f invoice.Finding) bool {
		for field := f.Field; f.Code == invoice.SchemaViolation && field != ""; field = field[:max(0, strings.LastIndexByte(field, '.'))] {
			if explained[field] {
				return true
			}
		}
		if f.Severity == invoice.Error {
			explained[f.Field] = true
		}
		return false
	})
}

func capFindings(findings []invoice.Finding) []invoice.Finding {
	slices.SortStableFunc(findings, func(a, b invoice.Finding) int { return cmp.Compare(rank(a.Severity), rank(b.Severity)) })
	if len(findings) <= maxFindings {
		return findings
	}
	more := invoice.Finding{Severity: invoice.Info, Code: codeMore, Message: fmt.Sprintf("%d more findings are not listed", len(findings)-maxFindings)}
	return slices.Concat(findings[:maxFindings], []invoice.Finding{more})
}

func rank(severity invoice.Severity) int {
	return slices.Index([]invoice.Severity{invoice.Error, invoice.Warn, invoice.Info}, severity)
}
