package console

import (
	"html/template"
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
	"clock":          func(at time.Time) string { return at.In(spelling.Budapest()).Format(time.DateTime) },
	"age":            func(since time.Time) string { return view.Span(time.Since(since)) },
	"sentence":       sentence,
	"phrases":        phrases,
	"tone":           toneOf,
	"value":          operator.Value[bool],
	"withoutNAVText": withoutNAVText,
	"findingText":    findingText,
	"letterText":     letterText,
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

// phrase is a run of prose, or a command.
type phrase struct {
	Text string
	Code bool
}

// phrases splits text at the backticks around its commands. A backtick within a command's
// shell quotes belongs to an invoice number, and a command that was cut there would name another.
func phrases(text string) []phrase {
	var all []phrase
	var code, quoted bool
	start := 0
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case code && c == '\'':
			quoted = !quoted
		case quoted:
		case code && c == '\\':
			i++
		case c == '`':
			all = append(all, phrase{text[start:i], code})
			code, start = !code, i+1
		}
	}
	if code {
		start-- // The last backtick opened nothing.
	}
	return append(all, phrase{Text: text[start:]})
}

// The tones are classes of the style sheet. Colour never stands alone: each goes with a word.
const (
	good    = "good"
	warning = "warning"
	bad     = "bad"
	neutral = "neutral"
)

// toneOf takes a status, a severity, or a verdict of inspect.
func toneOf(word string) string {
	switch word {
	case results.Done, "reported":
		return good
	case results.Rejected, results.Aborted, string(invoice.Error), "CRITICAL", "twice_at_nav", "missing_at_nav", "differs", "not_reported":
		return bad
	case results.Waiting, results.Unknown, results.VerificationPending, string(invoice.Warn), "unfinished", "unknown":
		return warning
	}
	return neutral
}
