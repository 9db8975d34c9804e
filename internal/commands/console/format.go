package console

import (
	"html/template"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/results"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

var templateFunctions = template.FuncMap{
	"amount":         amount,
	"forints":        forints,
	"number":         func(n int) string { return amount(strconv.Itoa(n)) },
	"count":          count,
	"clock":          clock,
	"age":            func(since time.Time) string { return view.Span(time.Since(since)) },
	"sentence":       sentence,
	"inBudapest":     inBudapest,
	"word":           view.Word,
	"remedies":       remedies,
	"link":           invoiceLink,
	"tone":           toneOf,
	"value":          operator.Value[bool],
	"withoutNAVText": withoutNAVText,
	"findingText":    findingText,
	"forintsIfAny": func(d *invoice.Decimal) string {
		if d == nil {
			return "–"
		}
		return forints(*d)
	},
	"letterText": letterText,
}

// amount separates the thousands of a decimal with no-break spaces. No digit changes.
func amount(decimal string) string {
	end := strings.IndexByte(decimal+".", '.')
	start := len(decimal) - len(strings.TrimPrefix(decimal, "-"))
	for i := end - 3; i > start; i -= 3 {
		decimal = decimal[:i] + "\u00a0" + decimal[i:]
	}
	return decimal
}

// forints shows the fillérs too, so that the points of a column line up.
func forints(d invoice.Decimal) string {
	whole, fraction, _ := strings.Cut(d.String(), ".")
	return amount(whole + "." + fraction + strings.Repeat("0", max(2-len(fraction), 0)))
}

func count(n int, noun string) string {
	digits, counted, _ := strings.Cut(view.Count(n, noun), " ")
	return amount(digits) + " " + counted
}

// sentence gives a command's message a capital and a full stop. A first word that is a name, such as a topic's, stays as it is.
func sentence(text string) string {
	if text == "" {
		return ""
	}
	if word, _, _ := strings.Cut(text, " "); !strings.ContainsAny(word, "./_") {
		first, size := utf8.DecodeRuneInString(text)
		text = string(unicode.ToUpper(first)) + text[size:]
	}
	return strings.TrimSuffix(text, ".") + "."
}

func clock(at time.Time) string { return at.In(spelling.Budapest()).Format(time.DateTime) }

var commandsTime = regexp.MustCompile(`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ`)

// inBudapest writes the times in a command's sentence as the pages do.
func inBudapest(text string) string {
	return commandsTime.ReplaceAllStringFunc(text, func(written string) string {
		if at, err := time.Parse(time.RFC3339, written); err == nil {
			return clock(at)
		}
		return written
	})
}

// namedInvoice is what the template "invoice link" takes.
type namedInvoice struct{ Taxpayer, Number string }

func invoiceLink(taxpayer, number string) namedInvoice { return namedInvoice{taxpayer, number} }

// The tones are classes of the style sheet. Colour never stands alone: each goes with a word.
const (
	good    = "good"
	warning = "warning"
	bad     = "bad"
	neutral = "neutral"
)

// toneOf takes a status, a severity, a standing, a verdict of inspect, or what a connector sees of NAV.
func toneOf(word string) string {
	switch word {
	case results.Done, "reported", "working":
		return good
	case results.Rejected, results.Aborted, string(invoice.Error), "CRITICAL", "twice_at_nav", "missing_at_nav", "differs", "not_reported", "abandoned", "failing":
		return bad
	case results.Waiting, results.Unknown, results.VerificationPending, string(invoice.Warn), "unread", "unfinished", "unknown":
		return warning
	}
	return neutral
}
