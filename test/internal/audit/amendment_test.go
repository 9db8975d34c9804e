package audit

import (
	"slices"
	"testing"
)

// amendedRun has an invoice whose first amendment is refused, and whose second is approved.
func amendedRun() *Evidence {
	wrong, right, none := Content{Supplier: "12345676", Text: "27%"}, Content{Supplier: "12345676", Text: "5%"}, Source{"in", -1, -1}
	final := func(source Source, operation, status string, replayed bool) Event {
		return Event{Source: source, InvoiceNumber: "A", Operation: operation, Status: status, Final: true, Replayed: replayed}
	}
	finals := []Event{
		final(at(0), "CREATE", Done, false), final(none, "ANNUL", Aborted, true), final(at(0), "CREATE", Duplicate, true),
		final(none, "ANNUL", Done, true), final(at(0), "CREATE", Done, true),
	}
	annulment := Copy{Taxpayer: "12345676", Number: "A", Operation: "ANNUL"}
	return &Evidence{
		Inputs:   []Input{{Source: at(0), Document: Document{"12345676", "A", false}, Expect: Done, Amended: right}},
		Statuses: slices.Clone(finals), Validations: finals, AmendmentLetters: []string{"A"},
		Copies: []Copy{
			{Taxpayer: "12345676", Number: "A", Operation: "CREATE", Annulled: true, Content: wrong}, annulment, annulment,
			{Taxpayer: "12345676", Number: "A", Operation: "CREATE", Stored: true, Content: right},
		},
	}
}

func TestWhatCanGoWrongWithAnAmendmentIsFound(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*Evidence)
		want  counts
	}{
		"nothing":                    {func(*Evidence) {}, counts{}},
		"not reported anew":          {func(e *Evidence) { e.Copies = e.Copies[:3] }, counts{Lost: 1}},
		"reported anew twice":        {func(e *Evidence) { e.Copies = append(e.Copies, e.Copies[3]) }, counts{Twice: 1}},
		"an annulment sent twice":    {func(e *Evidence) { e.Copies = append(e.Copies, e.Copies[1]) }, counts{Twice: 1}},
		"the old content again":      {func(e *Evidence) { e.Copies[3].Content = e.Copies[0].Content }, counts{GreenAndWrong: 1}},
		"a refusal with no letter":   {func(e *Evidence) { e.AmendmentLetters = nil }, counts{DeadLetterCount: 1}},
		"another invoice's letter":   {func(e *Evidence) { e.AmendmentLetters = []string{"A", "B"} }, counts{Uncommitted: 1}},
		"a document that never ends": {func(e *Evidence) { e.Statuses, e.Validations = e.Statuses[:4], e.Validations[:4] }, counts{FinalCount: 1, WrongStatus: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			e := amendedRun()
			c.spoil(e)
			wantViolations(t, e, c.want)
		})
	}
}
