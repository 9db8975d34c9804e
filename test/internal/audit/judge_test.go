package audit

import (
	"go/build"
	"maps"
	"slices"
	"strings"
	"testing"
)

func at(offset int64) Source { return Source{"in", 0, offset} }

// cleanRun has an invoice, its repeat, a broken record, one that NAV aborts, and the first one's annulment.
func cleanRun() *Evidence {
	a, refused := Document{"12345676", "A", false}, Document{"12345676", "R", false}
	finals := []Event{
		{Source: at(0), Status: Done, TransactionID: "T1", Final: true},
		{Source: at(1), Status: Duplicate, TransactionID: "T1", Final: true},
		{Source: at(2), Status: Rejected, Final: true},
		{Source: at(3), Status: Aborted, TransactionID: "T1", Final: true},
		{Source: at(4), Status: Done, TransactionID: "T2", Final: true},
	}
	return &Evidence{
		Inputs: []Input{
			{Source: at(0), Document: a, Expect: Done},
			{Source: at(1), Document: a, Expect: Done},
			{Source: at(2), Expect: Rejected},
			{Source: at(3), Document: refused, Expect: Aborted},
			{Source: at(4), Document: Document{"12345676", "A", true}, Expect: Done},
		},
		Submitted:   []Event{{Source: at(0), TransactionID: "T1"}, {Source: at(3), TransactionID: "T1"}, {Source: at(4), TransactionID: "T2"}},
		Statuses:    slices.Clone(finals),
		Validations: finals,
		DeadLetters: []Source{at(2), at(3)},
		Copies: []Copy{
			{Taxpayer: "12345676", Number: "A", Operation: "CREATE", TransactionID: "T1", Annulled: true},
			{Taxpayer: "12345676", Number: "R", Operation: "CREATE", TransactionID: "T1"},
			{Taxpayer: "12345676", Number: "A", Operation: "ANNUL", TransactionID: "T2"},
		},
	}
}

type counts = map[Violation]int

func wantViolations(t *testing.T, e *Evidence, want counts) {
	t.Helper()
	verdict, got := Judge(e), counts{}
	for violation, found := range verdict.Findings {
		got[violation] = len(found)
	}
	if !maps.Equal(got, want) || verdict.Clean() != (len(want) == 0) {
		t.Errorf("want %v, got:\n%s", want, verdict)
	}
}

func TestJudge(t *testing.T) {
	again := func(e *Evidence, i int) {
		c := e.Copies[i]
		c.TransactionID, c.Annulled = "T9", false
		e.Copies = append(e.Copies, c)
	}
	end := func(e *Evidence, i int, status string) {
		e.Statuses[i].Status, e.Validations[i].Status = status, status
	}
	for name, c := range map[string]struct {
		spoil func(*Evidence)
		want  counts
	}{
		"a clean run has no violation": {func(*Evidence) {}, counts{}},
		"a status before the final one is fine": {func(e *Evidence) {
			e.Statuses = slices.Insert(e.Statuses, 0, Event{Source: at(0), Status: "UNKNOWN"})
		}, counts{}},
		"DONE with no copy at NAV is lost":        {func(e *Evidence) { e.Copies = e.Copies[1:] }, counts{Lost: 1}},
		"DONE with a copy not stored is lost":     {func(e *Evidence) { e.Copies[0].Annulled = false }, counts{Lost: 1}},
		"an annulment that never arrived is lost": {func(e *Evidence) { e.Copies = e.Copies[:2] }, counts{Lost: 1}},
		"a second copy counts even if not stored": {func(e *Evidence) { again(e, 0) }, counts{Twice: 1}},
		"a second copy of an aborted one counts":  {func(e *Evidence) { again(e, 1) }, counts{Twice: 1}},
		"a second copy of an annulment counts":    {func(e *Evidence) { again(e, 2) }, counts{Twice: 1}},
		"a record without a final status counts":  {func(e *Evidence) { e.Statuses[1].Final = false }, counts{FinalCount: 1}},
		"a record with two final statuses counts": {func(e *Evidence) { e.Statuses = append(e.Statuses, e.Statuses[2]) }, counts{FinalCount: 1}},
		"a record without a result counts":        {func(e *Evidence) { e.Validations = e.Validations[1:] }, counts{ValidationCount: 1}},
		"a record with two results counts":        {func(e *Evidence) { e.Validations = append(e.Validations, e.Validations[0]) }, counts{ValidationCount: 1}},
		"a result that disagrees is wrong":        {func(e *Evidence) { e.Validations[0].Status = Aborted }, counts{WrongStatus: 1}},
		"a transaction without the copy is wrong": {func(e *Evidence) { e.Statuses[1].TransactionID = "T2" }, counts{WrongStatus: 1}},
		"ABORTED for a stored invoice is wrong":   {func(e *Evidence) { e.Copies[1].Stored = true }, counts{WrongStatus: 1}},
		"ABORTED for one never sent is wrong":     {func(e *Evidence) { e.Copies = slices.Delete(e.Copies, 1, 2) }, counts{WrongStatus: 1}},
		"DONE for a repeat as well is wrong":      {func(e *Evidence) { end(e, 1, Done) }, counts{WrongStatus: 1, SubmittedCount: 1}},
		"DUPLICATE for every record is wrong":     {func(e *Evidence) { end(e, 0, Duplicate) }, counts{WrongStatus: 1, SubmittedCount: 1}},
		"REJECTED for a valid invoice is wrong":   {func(e *Evidence) { end(e, 1, Rejected) }, counts{WrongStatus: 1, DeadLetterCount: 1}},
		"a missing submitted event counts":        {func(e *Evidence) { e.Submitted = e.Submitted[1:] }, counts{SubmittedCount: 1}},
		"a missing dead letter counts":            {func(e *Evidence) { e.DeadLetters = e.DeadLetters[1:] }, counts{DeadLetterCount: 1}},
		"a copy from no committed record counts":  {func(e *Evidence) { e.Copies = append(e.Copies, Copy{Taxpayer: "12345676", Number: "X"}) }, counts{Uncommitted: 1}},
		"every event of an aborted record counts": {func(e *Evidence) { e.Inputs = slices.Delete(e.Inputs, 2, 3) }, counts{Uncommitted: 3}},
		"a status after the final one is wrong":   {func(e *Evidence) { e.Statuses = append(e.Statuses, Event{Source: at(0), Status: "UNKNOWN"}) }, counts{WrongStatus: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			e := cleanRun()
			c.spoil(e)
			wantViolations(t, e, c.want)
		})
	}
}

func TestUnfinishedListsRecordsWithoutAFinalStatus(t *testing.T) {
	e := cleanRun()
	e.Statuses[3].Final = false
	if got := e.Unfinished(); !slices.Equal(got, e.Inputs[3:4]) {
		t.Errorf("got %v", got)
	}
}

func TestTheAuditorImportsNothingOfTheConnectorOrItsKafkaClient(t *testing.T) {
	pkg, err := build.ImportDir(".", 0)
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range pkg.Imports {
		if strings.HasPrefix(path, "navstream/") || strings.Contains(path, "kafka-go") {
			t.Errorf("it imports %s", path)
		}
	}
}

func TestAfterADisasterNAVsSideIsJudgedAsBefore(t *testing.T) {
	recovered := func(spoil func(*Evidence)) *Evidence {
		e := cleanRun()
		e.AfterDisaster, e.Submitted, e.Statuses[1].Replayed = true, nil, true
		e.Statuses = append(e.Statuses, Event{Source: at(0), Status: Duplicate, Final: true, Replayed: true})
		spoil(e)
		return e
	}
	wantViolations(t, recovered(func(*Evidence) {}), counts{})
	wantViolations(t, recovered(func(e *Evidence) { e.Copies = e.Copies[1:2] }), counts{})
	wantViolations(t, recovered(func(e *Evidence) { e.Copies = e.Copies[:2] }), counts{Lost: 1})
	wantViolations(t, recovered(func(e *Evidence) { e.Copies = append(e.Copies, e.Copies[0]) }), counts{Twice: 1})
	wantViolations(t, recovered(func(e *Evidence) { e.Statuses = e.Statuses[:4] }), counts{FinalCount: 1})
}
