package audit

import (
	"fmt"
	"strings"
)

// Violation is a way to break a promise.
type Violation string

// The violations that Judge counts.
const (
	// Lost is a valid document that NAV never stored.
	Lost Violation = "lost"
	// Twice is a document that NAV received more than once, whatever it made of the copies.
	Twice Violation = "twice at NAV"
	// FinalCount and ValidationCount are input records with none, or with several.
	FinalCount      Violation = "records without exactly one final status"
	ValidationCount Violation = "records without exactly one validation result"
	// WrongStatus is a record or document whose events differ from what was
	// expected, from each other, or from what NAV holds.
	WrongStatus Violation = "wrong statuses"
	// SubmittedCount is a record that was sent and has not exactly one submitted event, or was not and has one.
	SubmittedCount Violation = "wrong submitted events"
	// DeadLetterCount is the same for failures and dead letters.
	DeadLetterCount Violation = "wrong dead letters"
	// Uncommitted is an event, dead letter or copy that no committed input record accounts for.
	Uncommitted Violation = "events or copies from aborted input"
)

var violations = []Violation{Lost, Twice, FinalCount, ValidationCount, WrongStatus, SubmittedCount, DeadLetterCount, Uncommitted}

// Verdict is what Judge found.
type Verdict struct {
	// Findings describe each violation.
	Findings map[Violation][]string
	// Finals counts the final events by status.
	Finals map[string]int
	// Records are the committed input records, and Documents the different valid documents among them.
	Records, Documents int
	Copies             int
	// Unknown counts the UNKNOWN statuses, and Adopted the submissions that a search found.
	Unknown, Adopted int
}

// Clean reports whether every promise held.
func (v *Verdict) Clean() bool { return len(v.Findings) == 0 }

// String gives the counts, and a few examples of each violation.
func (v *Verdict) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d committed input records, %d different valid documents, %d copies at NAV\n", v.Records, v.Documents, v.Copies)
	fmt.Fprintf(&text, "final: %d DONE, %d DUPLICATE, %d ABORTED, %d REJECTED\n", v.Finals[Done], v.Finals[Duplicate], v.Finals[Aborted], v.Finals[Rejected])
	fmt.Fprintf(&text, "on the way: %d UNKNOWN, %d adopted\n", v.Unknown, v.Adopted)
	for _, violation := range violations {
		found := v.Findings[violation]
		fmt.Fprintf(&text, "%8d %s\n", len(found), violation)
		for _, example := range found[:min(len(found), 3)] {
			fmt.Fprintf(&text, "           %s\n", example)
		}
	}
	return text.String()
}

func (v *Verdict) add(violation Violation, format string, args ...any) {
	v.Findings[violation] = append(v.Findings[violation], fmt.Sprintf(format, args...))
}

// story is all that was published about one input record.
type story struct {
	Input
	submitted, finals, validations []Event
	deadLetters                    int
}

// file is all that concerns one document.
type file struct {
	Document
	valid  bool
	done   int
	ended  int
	copies []Copy
}

// Judge checks the evidence of a run that has come to rest.
func Judge(e *Evidence) *Verdict {
	v := &Verdict{Findings: map[Violation][]string{}, Finals: map[string]int{}, Records: len(e.Inputs), Copies: len(e.Copies)}
	stories := v.collectStories(e)
	files := v.collectFiles(e)
	for _, input := range e.Inputs {
		v.judgeRecord(stories[input.Source], files[input.Document])
	}
	for _, input := range e.Inputs {
		if f := files[input.Document]; f != nil {
			v.judgeDocument(f)
			delete(files, input.Document)
		}
	}
	return v
}

func (v *Verdict) collectStories(e *Evidence) map[Source]*story {
	stories := make(map[Source]*story, len(e.Inputs))
	for _, input := range e.Inputs {
		stories[input.Source] = &story{Input: input}
	}
	of := func(source Source, what string) *story {
		if s := stories[source]; s != nil {
			return s
		}
		v.add(Uncommitted, "%v has a %s", source, what)
		return &story{}
	}
	for _, event := range e.Submitted {
		s := of(event.Source, "submitted event")
		s.submitted = append(s.submitted, event)
		if event.Adopted {
			v.Adopted++
		}
	}
	for _, event := range e.Statuses {
		switch s := of(event.Source, "status"); {
		case event.Final:
			s.finals = append(s.finals, event)
			v.Finals[event.Status]++
		case len(s.finals) > 0:
			v.add(WrongStatus, "%v is %s after its final status", s.Input, event.Status)
		case event.Status == "UNKNOWN":
			v.Unknown++
		}
	}
	for _, event := range e.Validations {
		s := of(event.Source, "validation result")
		s.validations = append(s.validations, event)
	}
	for _, source := range e.DeadLetters {
		of(source, "dead letter").deadLetters++
	}
	return stories
}

func (v *Verdict) collectFiles(e *Evidence) map[Document]*file {
	files := make(map[Document]*file, len(e.Inputs))
	for _, input := range e.Inputs {
		if files[input.Document] == nil {
			files[input.Document] = &file{Document: input.Document}
		}
		if input.Expect == Done {
			files[input.Document].valid = true
		}
	}
	for _, c := range e.Copies {
		document := Document{c.Taxpayer, c.Number, c.Operation == "ANNUL"}
		if f := files[document]; f != nil {
			f.copies = append(f.copies, c)
		} else {
			v.add(Uncommitted, "NAV received %v", document)
		}
	}
	return files
}

func (v *Verdict) judgeRecord(s *story, f *file) {
	if len(s.validations) != 1 {
		v.add(ValidationCount, "%v has %d", s.Input, len(s.validations))
	}
	if len(s.finals) != 1 {
		v.add(FinalCount, "%v has %d", s.Input, len(s.finals))
		return
	}
	final := s.finals[0]
	if s.Expect == Done {
		f.ended++
	}
	if final.Status == Done {
		f.done++
	}
	sent, failed := final.Status == Done || final.Status == Aborted, final.Status == Aborted || final.Status == Rejected
	switch {
	case final.Status != s.Expect && (final.Status != Duplicate || s.Expect != Done):
		v.add(WrongStatus, "%v ended %s", s.Input, final.Status)
	case len(s.validations) == 1 && s.validations[0].Status != final.Status:
		v.add(WrongStatus, "%v ended %s, but its validation result says %s", s.Input, final.Status, s.validations[0].Status)
	case final.Status != Rejected && len(f.copies) > 0 && !f.cameIn(final.TransactionID):
		v.add(WrongStatus, "%v names the transaction %q, which does not hold it", s.Input, final.TransactionID)
	case final.Status == Aborted && len(f.copies) == 0:
		v.add(WrongStatus, "%v ended ABORTED, but NAV never received it", s.Input)
	}
	if len(s.submitted) != oneIf(sent) || sent && s.submitted[0].TransactionID != final.TransactionID {
		v.add(SubmittedCount, "%v ended %s in %q, and has %v", s.Input, final.Status, final.TransactionID, s.submitted)
	}
	if s.deadLetters != oneIf(failed) {
		v.add(DeadLetterCount, "%v ended %s, and has %d", s.Input, final.Status, s.deadLetters)
	}
}

func (v *Verdict) judgeDocument(f *file) {
	if len(f.copies) > 1 {
		v.add(Twice, "%v", f.copies)
	}
	if !f.valid {
		if f.accepted() {
			v.add(WrongStatus, "NAV stored %v, which was to fail", f.Document)
		}
		return
	}
	v.Documents++
	if !f.accepted() {
		v.add(Lost, "%v", f.Document)
	}
	if f.done > 1 || f.done == 0 && f.ended > 0 {
		v.add(WrongStatus, "%d records of %v ended DONE", f.done, f.Document)
	}
}

func (f *file) cameIn(transactionID string) bool {
	for _, c := range f.copies {
		if c.TransactionID == transactionID {
			return true
		}
	}
	return false
}

// accepted takes an annulment's arrival for enough: NAV does not store it as it does an invoice.
func (f *file) accepted() bool {
	for _, c := range f.copies {
		if c.Stored || c.Annulled || f.Annulment {
			return true
		}
	}
	return false
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
