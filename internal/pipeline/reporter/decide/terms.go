package decide

import (
	"fmt"
	"slices"
	"strconv"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
)

func batchField(part int) string { return "batch[" + strconv.Itoa(part) + "]" }

// finding returns a list of one, about a field of the part.
func (l link) finding(severity invoice.Severity, code, field, format string, args ...any) []invoice.Finding {
	field = l.prefix + field
	return []invoice.Finding{{Severity: severity, Code: code, Field: field, Message: field + " " + fmt.Sprintf(format, args...)}}
}

// compareTerms compares a part with its original or, if NAV shows none, with the correction before it.
// Intake has worked the amounts out under the defaults, so the chain's values cannot just take their place.
func (t turn) compareTerms(l link, newest precedent) []invoice.Finding {
	original, shown := l.originalPart()
	chain := original.Terms
	if !shown {
		chain = newest.terms
	}
	findings := slices.Concat(l.checkCurrency(chain, newest), l.checkCategory(chain))
	if t.Ledger.Clashed(t.OriginalKey(l.Number)) {
		return append(findings, l.checkClash(chain)...)
	}
	return append(findings, l.checkBuyer(chain)...)
}

func (l link) checkCurrency(chain document.Terms, newest precedent) []invoice.Finding {
	switch {
	case l.Missing&document.MissingCurrency == 0 || chain.Currency == l.Terms.Currency:
	case chain.Currency != "":
		return l.finding(invoice.Error, findingcode.CurrencyAssumed, "currency",
			"is left out, which means HUF, but invoice %s is in %s: send the event again with currency %[2]s and that invoice's exchangeRate, or with currency HUF if that is meant",
			l.name, chain.Currency)
	case l.original.Found || newest.number != "":
		return l.finding(invoice.Warn, document.CodeChainNotCompared, "currency",
			"is left out, so HUF was reported, and NAV's copy of invoice %s cannot be read to confirm that: give it", l.name)
	}
	return nil
}

func (l link) checkCategory(chain document.Terms) []invoice.Finding {
	if l.Missing&document.MissingCategory == 0 || chain.Category == "" || chain.Category == l.Terms.Category {
		return nil
	}
	return l.finding(invoice.Error, codeOtherCategory, "category",
		"is left out, which means NORMAL, but invoice %s is %s: send the event again with category %[2]s", l.name, chain.Category)
}

// checkBuyer only warns: a correction may change the buyer's data, and NAV takes one that names no buyer.
func (l link) checkBuyer(chain document.Terms) []invoice.Finding {
	switch status := l.Terms.BuyerStatus; {
	case l.Missing&document.MissingBuyerStatus == 0:
	case status == "" && chain.BuyerID != "":
		return l.finding(invoice.Warn, document.CodeBuyerLeftOut, "customer",
			"is left out, so no buyer was reported, though invoice %s has one with a tax number: give the buyer as on that invoice", l.name)
	case status != "" && chain.BuyerStatus != "" && status != chain.BuyerStatus:
		return l.finding(invoice.Warn, findingcode.BuyerStatusAssumed, "customer.vatStatus",
			"is left out, so the tax number made it %s, but on invoice %s it is %s: give it", status, l.name, chain.BuyerStatus)
	}
	return nil
}

// checkClash is for an original whose number a second, refused document has too.
func (l link) checkClash(chain document.Terms) []invoice.Finding {
	differ := func(ours, theirs string) bool { return ours != "" && theirs != "" && ours != theirs }
	if differ(l.Terms.BuyerID, chain.BuyerID) || differ(l.Terms.BuyerStatus, chain.BuyerStatus) {
		return l.finding(invoice.Error, document.CodeOtherBuyersOriginal, "original.invoiceNumber",
			"is %s, which NAV holds for another buyer, and a second invoice with that number was refused: report that one under a number of its own, and name that number here", l.name)
	}
	return l.finding(invoice.Warn, document.CodeOriginalAmbiguous, "original.invoiceNumber",
		"is %s, and a second invoice with that number was refused: check that this corrects the one that NAV holds", l.name)
}

// judge gives the findings their levels, and lets the correction go unless one is an error.
func (t turn) judge(fills []document.Fill, findings []invoice.Finding) Step {
	// One of each code keeps the entry of a large batch small.
	var first []invoice.Finding
	for _, f := range findings {
		if !slices.ContainsFunc(first, func(earlier invoice.Finding) bool { return earlier.Code == f.Code }) {
			first = append(first, f)
		}
	}
	first = document.WithLevels(first, t.Rules)
	if len(first) == 0 || first[0].Severity != invoice.Error {
		return Step{To: phase.Ready, Fills: fills, Findings: first}
	}
	verdict := Verdict{Status: results.Rejected}
	for _, f := range first {
		verdict.Messages = append(verdict.Messages, results.FromFinding(f))
	}
	return end(verdict)
}
