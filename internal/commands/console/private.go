package console

import (
	"regexp"

	"navstream/internal/commands/operator/dlq"
	"navstream/internal/pipeline/results"
)

// The connector's own findings quote no text of an invoice, but NAV's messages can: a schema
// violation repeats the value that broke it. So the pages give NAV's codes, and never its wording.

// findingText returns a finding's message, or "" if that may hold a private person's data.
func findingText(f dlq.Finding) string {
	if f.Origin != results.OriginLocal {
		return ""
	}
	return f.Message
}

// letterText is findingText for a letter's first error, which is the connector's own if the status is REJECTED.
func letterText(l dlq.Letter) string {
	switch {
	case l.Status == results.Rejected:
		return l.Message
	case l.Code == results.CodeAnnulmentRefused:
		return "A person refused the annulment on NAV's portal, so the report stands."
	}
	return ""
}

// navAnswer matches the text of a nav.Error that has an answer: what comes before NAV's message, then the rest.
var navAnswer = regexp.MustCompile(`(?s)(NAV \w+: (?:[a-z ]+: )?(?:HTTP \d+(?:: (?:FORBIDDEN|[A-Z]+_[A-Z0-9_]+))?|[A-Z]+_[A-Z0-9_]+)).*`)

// withoutNAVText cuts a text that ends in a failed call to NAV after NAV's code.
func withoutNAVText(text string) string { return navAnswer.ReplaceAllString(text, "$1") }
