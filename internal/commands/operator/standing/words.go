package standing

import (
	"fmt"
	"slices"
	"strings"

	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
)

// This file has the words in which the commands and the pages give a standing.

// Words returns the state as a heading or a list has it.
func (s State) Words() string { return strings.ReplaceAll(string(s), "_", " ") }

// Detail says what there is to know beside the record's state, or is empty.
func (r *Record) Detail() string {
	l := r.Letter()
	switch r.State {
	case Unread:
		return "in the input at " + r.Source.String()
	case Unfinished:
		if r.Unfinished.Status == results.VerificationPending {
			return "awaits approval on NAV's portal"
		}
		if r.Unfinished.State == operator.StateUnread {
			return "unread in the queue"
		}
		return r.Unfinished.Condition()
	case NotReported, Abandoned, Dismissed:
		if l.ID() == "" {
			return l.Status + ", and its dead letter is gone"
		}
		return l.Code + ", dead letter " + l.ID()
	case Replaced:
		if l.By.Number != "" && !l.By.sameNumber(l.Fact) {
			return fmt.Sprintf("sent again as %s of taxpayer %s", l.By.Number, l.By.Taxpayer)
		}
		return "a later record has taken its place"
	case Skipped:
		if end := r.end(); end != nil && end.TransactionID != "" {
			return "it was issued before report_from, and NAV held it in transaction " + end.TransactionID
		}
	case NoOutcome:
		return "retention has removed how it ended"
	}
	return ""
}

// Sentence says where the record stands.
func (r *Record) Sentence() string {
	subject, state := "This record", "is "+r.State.Words()
	if r.IsAnnulment() {
		subject = "This annulment"
	}
	switch {
	case r.State == Annulled:
		state = "was reported, and that report has been annulled"
	case r.State == Duplicate:
		state = "repeats an earlier one"
	case r.State == NoOutcome:
		state = "has no outcome on record"
	case r.State == NotReported && r.IsAnnulment():
		state = "has failed"
	}
	return sentence(subject+" "+state, r.Detail())
}

func sentence(text, detail string) string {
	if detail == "" {
		return text + "."
	}
	return text + ": " + detail + "."
}

// Sentence says where the number stands, by our records.
func (s *Standing) Sentence() string {
	r := s.Latest(s.State)
	switch {
	case s.Held() != nil:
		return "It is reported."
	case s.State == Annulled:
		return "It was annulled, and has not been issued again. The number is free."
	case r == nil:
		return "It is not reported."
	case s.State == Unread:
		return sentence("It is unread, since no connector has taken it in yet", r.Detail())
	case s.State == Unfinished && r.IsAnnulment():
		return sentence("Its annulment is not finished", r.Detail())
	case s.State == Unfinished:
		return sentence("It is not finished", r.Detail())
	case s.State == Abandoned:
		return sentence("An operator has abandoned it", r.Detail())
	case s.State == Dismissed:
		return "It is not reported. An operator has dismissed its dead letter."
	case s.State == NotReported && r.IsAnnulment():
		return sentence("Its annulment has failed", r.Detail())
	case s.State == NotReported:
		return "It is not reported. " + sentence("Its record has failed", r.Detail())
	case s.State == Replaced:
		return sentence("It was mended", r.Detail())
	}
	return r.Sentence()
}

// Remark is something that the number's own state would hide.
type Remark struct {
	Text string
	// Open says that something is still to happen, or to be done by a person.
	Open bool
}

// Remarks tells of the number's other records, and of its corrections.
func (s *Standing) Remarks(corrections []*Standing) (remarks []Remark) {
	add := func(open bool, text, detail string) {
		if remark := (Remark{sentence(text, detail), open}); !slices.Contains(remarks, remark) && len(remarks) < maxRemarks {
			remarks = append(remarks, remark)
		}
	}
	held, heading := s.Held() != nil, s.Latest(s.State)
	for _, r := range slices.Backward(s.Records) {
		switch pending := r.State == Unread || r.State == Unfinished; {
		case !held && r == heading:
		case pending && r.IsAnnulment():
			add(true, "But an annulment of it is pending", r.Detail())
		case pending:
			add(true, "A further record with this number is "+r.State.Words(), r.Detail())
		case r.Failed() && r.IsAnnulment():
			add(true, "But an annulment of it has failed", r.Detail())
		case r.Failed():
			add(true, "But a record with this number was refused", r.Detail())
		}
	}
	if held && slices.ContainsFunc(s.Reports, func(r *Report) bool { return !r.Held() }) {
		add(false, "An earlier report of the number was annulled", "")
	}
	// What is open comes first, so that the limit cannot cut it off.
	for _, c := range corrections {
		switch r := c.Latest(NotReported, Abandoned, Unfinished, Unread); {
		case r == nil:
		case r.IsAnnulment() && r.Failed():
			add(true, fmt.Sprintf("An annulment of its %s %s has failed", c.kind(), c.Number), r.Detail())
		case r.IsAnnulment():
			add(true, fmt.Sprintf("Its %s %s is to be annulled", c.kind(), c.Number), r.Detail())
		default:
			add(true, fmt.Sprintf("Its %s %s is %s", c.kind(), c.Number, r.State.Words()), r.Detail())
		}
	}
	for _, c := range corrections {
		if c.Held() != nil && c.Operation() == invoice.Storno {
			add(false, "It is cancelled by the storno "+c.Number, "")
		}
	}
	for _, c := range corrections {
		if c.Held() != nil && c.Operation() != invoice.Storno {
			add(false, "It is corrected by "+c.Number, "")
		}
	}
	return remarks
}

// maxRemarks keeps a heading short. The records and the chain are listed whole below it.
const maxRemarks = 4

// Operation returns that of the document that NAV holds, or else of the latest one.
func (s *Standing) Operation() invoice.Operation {
	if held := s.Held(); held != nil && held.Record != nil {
		return held.Record.Operation
	}
	for _, r := range slices.Backward(s.Records) {
		if !r.IsAnnulment() && r.Operation != "" {
			return r.Operation
		}
	}
	return ""
}

func (s *Standing) kind() string {
	if s.Operation() == invoice.Storno {
		return "storno"
	}
	return "correction"
}
