package audit

import (
	"fmt"
	"slices"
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
	// GreenAndWrong is a story with no open dead letter, while NAV does not hold what its producer meant last.
	GreenAndWrong Violation = "stories that ended green and wrong"
	// WrongVat is a taxpayer whose forint VAT on the reported topic is not that of NAV's books.
	WrongVat Violation = "taxpayers whose VAT differs from NAV's"
	// NotFound and FalseLetter are the audit's two ways to err.
	NotFound    Violation = "portal annulments without a letter"
	FalseLetter Violation = "false letters of the audit"
	// IncomingCount is an incoming invoice or a reversal that is not on the topic exactly once.
	IncomingCount Violation = "incoming invoices not published exactly once"
)

var violations = []Violation{Lost, Twice, FinalCount, ValidationCount, WrongStatus, SubmittedCount, DeadLetterCount, Uncommitted, GreenAndWrong, WrongVat, NotFound, FalseLetter, IncomingCount}

// Verdict is what Judge found.
type Verdict struct {
	// Findings describe each violation.
	Findings map[Violation][]string
	// Sums describe the comparison of VAT.
	Sums []string
	// Finals counts the final events by status.
	Finals map[string]int
	// Records are the committed input records, and Documents the different valid documents among them, stories aside.
	Records, Documents int
	Copies             int
	// Unknown counts the UNKNOWN statuses, and Adopted the submissions that a search found.
	Unknown, Adopted int
	// Redrives counts the records that were taken in again, and Falls the letters of voided corrections.
	Redrives, Falls int
	// GreenStories are those of the Stories that have no open dead letter.
	Stories, GreenStories int
	// Amended counts the documents that an amendment reported anew, and AmendmentsRefused the annulments that a person refused.
	Amended, AmendmentsRefused int
	// Vanished, Losses and Incoming count those of the Evidence.
	Vanished, Losses, Incoming int
	// EndedTwice counts the records that subscribers saw end DONE or DUPLICATE more than once, after a disaster.
	EndedTwice    int
	afterDisaster bool
}

// Clean reports whether every promise was kept.
func (v *Verdict) Clean() bool { return len(v.Findings) == 0 }

// String gives the counts, and a few examples of each violation.
func (v *Verdict) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d committed input records, %d different valid documents, %d copies at NAV\n", v.Records, v.Documents, v.Copies)
	fmt.Fprintf(&text, "final: %d DONE, %d DUPLICATE, %d ABORTED, %d REJECTED, %d SKIPPED\n",
		v.Finals[Done], v.Finals[Duplicate], v.Finals[Aborted], v.Finals[Rejected], v.Finals[Skipped])
	fmt.Fprintf(&text, "on the way: %d UNKNOWN, %d adopted, %d redriven, %d corrections voided\n", v.Unknown, v.Adopted, v.Redrives, v.Falls)
	fmt.Fprintf(&text, "%d stories with annulments, %d of them with no open letter\n", v.Stories, v.GreenStories)
	fmt.Fprintf(&text, "%d documents amended, %d annulments of amendments refused\n", v.Amended, v.AmendmentsRefused)
	fmt.Fprintf(&text, "%d invoices annulled on the portal outside stories, %d letters of the audit, %d incoming events\n", v.Vanished, v.Losses, v.Incoming)
	if v.afterDisaster {
		fmt.Fprintf(&text, "subscribers saw %d records end well twice; their events are not judged otherwise\n", v.EndedTwice)
	}
	for _, sum := range v.Sums {
		fmt.Fprintln(&text, sum)
	}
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

// history is all that was published about one input record.
type history struct {
	Input
	submitted, finals, validations []Event
	deadLetters, losses            int
	// redrives are the final statuses that it got when an operator had it taken in again.
	redrives []Event
}

// ends returns all its final statuses, oldest first.
func (h *history) ends() []Event { return slices.Concat(h.finals, h.redrives) }

func (h *history) count(statuses ...string) (n int) {
	for _, end := range h.ends() {
		n += oneIf(slices.Contains(statuses, end.Status))
	}
	return n
}

// file is all that concerns one document.
type file struct {
	Document
	valid bool
	// needless says that NAV need not get it.
	needless bool
	done     int
	ended    int
	// retried counts the redrives that NAV aborted, each of which rightly brought it a copy.
	retried int
	copies  []Copy
}

// Judge checks the evidence of a run that has come to rest.
func Judge(e *Evidence) *Verdict {
	v := &Verdict{Findings: map[Violation][]string{}, Finals: map[string]int{}, Records: len(e.Inputs), Copies: len(e.Copies), Falls: len(e.Falls)}
	v.judgeBooks(e)
	v.judgeLosses(e)
	v.judgeIncoming(e)
	e, amendments := e.splitAmendments()
	for _, a := range amendments {
		v.judgeAmendment(a, amendments, e.Falls)
	}
	histories := v.collectHistories(e)
	files := v.collectFiles(e)
	if v.afterDisaster = e.AfterDisaster; v.afterDisaster {
		excuseAnnulled(files)
	}
	for _, input := range e.Inputs {
		h := histories[input.Source]
		if e.AfterDisaster {
			v.judgeRecovered(h, files[input.Document])
		} else if v.judgeEvents(h) && input.Step.Story == "" {
			v.judgeEnd(h, files[input.Document])
		}
	}
	for _, s := range collectStories(e, histories, files) {
		v.judgeStory(s)
	}
	for _, input := range e.Inputs {
		if f := files[input.Document]; f != nil && input.Step.Story == "" {
			v.judgeDocument(f)
			delete(files, input.Document)
		}
	}
	return v
}

func (v *Verdict) collectHistories(e *Evidence) map[Source]*history {
	histories := make(map[Source]*history, len(e.Inputs))
	for _, input := range e.Inputs {
		histories[input.Source] = &history{Input: input}
	}
	of := func(source Source, what string) *history {
		if h := histories[source]; h != nil {
			return h
		}
		v.add(Uncommitted, "%v has a %s", source, what)
		return &history{}
	}
	for _, event := range e.Submitted {
		h := of(event.Source, "submitted event")
		h.submitted = append(h.submitted, event)
		if event.Adopted {
			v.Adopted++
		}
	}
	for _, event := range e.Statuses {
		switch h := of(event.Source, "status"); {
		case event.Replayed && event.Final:
			h.redrives = append(h.redrives, event)
			v.Redrives++
		case event.Replayed:
		case event.Final:
			h.finals = append(h.finals, event)
			v.Finals[event.Status]++
		case len(h.finals) > 0:
			v.add(WrongStatus, "%v is %s after its final status", h.Input, event.Status)
		case event.Status == "UNKNOWN":
			v.Unknown++
		}
	}
	for _, event := range e.Validations {
		h := of(event.Source, "validation result")
		h.validations = append(h.validations, event)
	}
	for _, source := range e.DeadLetters {
		of(source, "dead letter").deadLetters++
	}
	for _, l := range e.auditLosses() {
		of(l.Source, "letter of the audit").losses++
	}
	return histories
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
		if f := files[c.document()]; f != nil {
			f.copies = append(f.copies, c)
		} else {
			v.add(Uncommitted, "NAV received %v", c.document())
		}
	}
	return files
}

// judgeEvents checks that a record's events agree with each other, and returns
// whether it has the one final status that it must.
func (v *Verdict) judgeEvents(h *history) bool {
	if len(h.validations) != 1+len(h.redrives) {
		v.add(ValidationCount, "%v has %d", h.Input, len(h.validations))
	}
	if len(h.finals) != 1 {
		v.add(FinalCount, "%v has %d", h.Input, len(h.finals))
		return false
	}
	final := h.finals[0]
	if len(h.validations) == 1 && h.validations[0].Status != final.Status {
		v.add(WrongStatus, "%v ended %s, but its validation result says %s", h.Input, final.Status, h.validations[0].Status)
	}
	sent := final.Status == Done || final.Status == Aborted
	if len(h.submitted) != h.count(Done, Aborted) || sent && h.submitted[0].TransactionID != final.TransactionID {
		v.add(SubmittedCount, "%v ended %s in %q, and has %v", h.Input, final.Status, final.TransactionID, h.submitted)
	}
	if h.deadLetters-h.losses != h.count(Aborted, Rejected) {
		v.add(DeadLetterCount, "%v ended %s, and has %d", h.Input, final.Status, h.deadLetters)
	}
	return true
}

// judgeEnd checks the final status of a record outside a story.
func (v *Verdict) judgeEnd(h *history, f *file) {
	final := h.finals[0]
	if h.Expect == Done {
		f.ended++
	}
	if final.Status == Done {
		f.done++
	}
	for _, redrive := range h.redrives {
		// Nothing is mended in these runs, so a record outside a story must fail as it did before.
		if f.retried += oneIf(redrive.Status == Aborted); redrive.Status != final.Status {
			v.add(WrongStatus, "%v ended %s, and %s when it was redriven", h.Input, final.Status, redrive.Status)
		}
	}
	switch {
	case final.Status != h.Expect && (final.Status != Duplicate || h.Expect != Done):
		v.add(WrongStatus, "%v ended %s", h.Input, final.Status)
	case final.Status != Rejected && len(f.copies) > 0 && !f.cameIn(final.TransactionID):
		v.add(WrongStatus, "%v names the transaction %q, which does not hold it", h.Input, final.TransactionID)
	case final.Status == Aborted && len(f.copies) == 0:
		v.add(WrongStatus, "%v ended ABORTED, but NAV never received it", h.Input)
	}
}

func (v *Verdict) judgeDocument(f *file) {
	if len(f.copies) > 1+f.retried {
		v.add(Twice, "%v", f.copies)
	}
	if !f.valid {
		if f.accepted() {
			v.add(WrongStatus, "NAV stored %v, which was to fail", f.Document)
		}
		return
	}
	v.Documents++
	if !f.accepted() && !f.needless {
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

func (f *file) accepted() bool { return slices.ContainsFunc(f.copies, Copy.accepted) }

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
