package reporter

import (
	"slices"
	"testing"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/results"
)

func TestAReportWhoseXMLHasExpiredGetsAnEventThatSaysSo(t *testing.T) {
	expired := body{invoice: &journal.Invoice{Document: document.Document{Supplier: "12345676", Number: "A", IssueDay: 20_000}}}
	e := expired.close(endPlan{Verdict: decide.Verdict{Status: results.Done, TransactionID: "T"}, addsFigures: true}, journal.Attempt{})
	event := e.notice.Figures.Events[0]
	if e.notice.Status != results.Done || len(event.Parts) != 0 || !slices.Equal(event.Warnings, []string{results.CodeRecordExpired}) {
		t.Errorf("%s with %+v", e.notice.Status, event)
	}
}
