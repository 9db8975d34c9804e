package document

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
)

// CodeMappingFailed is the code of a record on which its mapping gave an error.
const CodeMappingFailed = "MAPPING_FAILED"

// Codes of the findings that are ours, not NAV's.
const (
	codeTooLarge  = "INVOICE_TOO_LARGE"
	codeMore      = "MORE_FINDINGS"
	codeInternal  = "INTERNAL_ERROR"
	codeLeftOut   = "LEFT_OUT_BY_MAPPING"
	codeTombstone = "TOMBSTONE"

	codeUnreadable         = "UNREADABLE"
	codeDiscountSign       = "DISCOUNT_SIGN"
	codeDiscountMismatch   = "DISCOUNT_MISMATCH"
	codeSignMismatch       = "SIGN_MISMATCH"
	codeTotalMismatch      = "TOTAL_MISMATCH"
	codePositiveStorno     = "POSITIVE_STORNO"
	codeOppositeLine       = "OPPOSITE_LINE"
	codeExchangeRate       = "EXCHANGE_RATE_UNUSUAL"
	codeFraction           = "FRACTION_OF_WHOLE_CURRENCY"
	codeBuyerSeemsDomestic = "BUYER_SEEMS_DOMESTIC"
	codeUnknownCurrency    = "UNKNOWN_CURRENCY"
	codeUnknownCountry     = "UNKNOWN_COUNTRY"
	codeNotMemberState     = "NOT_A_MEMBER_STATE"
	codeOneStopShop        = "ONE_STOP_SHOP"
)

// maxFindings keeps the result event of a large invoice small.
const maxFindings = 50

// Unreadable returns the rejected document that stands for a file that could not be read.
func Unreadable(err error) *Document {
	d := new(Document)
	d.fail(codeUnreadable, "", err.Error())
	return d
}

func (d *Document) fail(code, field, message string) { d.report(invoice.Error, code, field, message) }

func (d *Document) report(severity invoice.Severity, code, field, message string) {
	d.add(invoice.Finding{Severity: severity, Code: code, Field: field, Message: message})
}

func (d *Document) add(f invoice.Finding) { d.Findings = append(d.Findings, f) }

// supersededBy maps a code to the one that says the same of a field, and more.
var supersededBy = map[string]string{
	findingcode.UnknownField: findingcode.MisnamedField,
	codeExchangeRate:         "INCORRECT_HEAD_DATA_EXCHANGERATE_EXTREME",
	codeOneStopShop:          "INVALID_VAT_DATA",
}

// dropSuperseded leaves one finding of each such pair, unless the lesser is set to a higher level.
func dropSuperseded(findings []invoice.Finding) []invoice.Finding {
	if len(findings) < 2 {
		return findings
	}
	severities := map[[2]string]invoice.Severity{}
	for _, f := range findings {
		severities[[2]string{f.Code, cmp.Or(f.Field, f.Tag)}] = f.Severity
	}
	return slices.DeleteFunc(findings, func(f invoice.Finding) bool {
		other, found := severities[[2]string{supersededBy[f.Code], cmp.Or(f.Field, f.Tag)}]
		return found && rank(other) <= rank(f.Severity)
	})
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
			// An unknown case leaves the whole VAT marking empty, which the schema check would report again.
			explained[strings.TrimSuffix(f.Field, ".case")] = true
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
