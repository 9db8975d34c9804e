// Package audit checks a run of the connector against its promises. It sees only what
// anyone could: the topics, read with franz-go as a read_committed consumer, and
// the simulator's record of copies. It imports none of the connector's packages.
package audit

import (
	"fmt"
)

// The headers by which an input record tells the auditor what to expect.
const (
	// ExpectHeader names the final status that the record must get. Outside a
	// story, of equal records that expect DONE one must get that and the others DUPLICATE.
	ExpectHeader = "audit-expect"
	// StoryHeader is shared by all the records about one invoice and its
	// corrections, where a number is annulled and used again.
	StoryHeader = "audit-story"
	// PlaceHeader numbers the records of a story in the order of production, which timestamps may not show.
	PlaceHeader = "audit-place"
	// PortalHeader marks a record of a story whose document a person then annuls on NAV's portal.
	PortalHeader = "audit-portal"
	// AmendedHeader marks a record whose report is wrong and is to be amended. Its value is the right event.
	AmendedHeader = "audit-amended"
)

// AnyEnd is what a record of a story expects if the order of arrival is left to chance.
const AnyEnd = "ANY"

// The final statuses.
const (
	Done      = "DONE"
	Duplicate = "DUPLICATE"
	Aborted   = "ABORTED"
	Rejected  = "REJECTED"
	Skipped   = "SKIPPED"
)

// Source is the place of an input record.
type Source struct {
	Topic     string
	Partition int32
	Offset    int64
}

// Document is what NAV must get at most once.
type Document struct {
	Taxpayer, Number string
	Annulment        bool
}

// Input is a committed input record. Its Document is zero if it is not JSON.
type Input struct {
	Source
	Document
	Expect string
	// Step is zero outside a story.
	Step Step
	// Amended is zero unless the record has AmendedHeader.
	Amended Content
}

func (i Input) String() string {
	kind := ""
	if i.Annulment {
		kind = "the annulment of "
	}
	return fmt.Sprintf("%s%s/%s at %d@%d (expecting %s)", kind, i.Taxpayer, i.Number, i.Partition, i.Offset, i.Expect)
}

// Step is what a record of a story says.
type Step struct {
	Story string
	// EventID is the same in a redelivery.
	EventID string
	Place   int
	Portal  bool
	Content Content
}

// Event is a submitted, status or validation-result event.
type Event struct {
	Source                   Source
	InvoiceNumber, Operation string
	Status, TransactionID    string
	Final, Adopted, Replayed bool
}

// Fall is a dead letter for a correction that NAV voided with its original.
type Fall struct{ Number, TransactionID string }

// Copy is a document as the simulator received it.
type Copy struct {
	Taxpayer, Number, Operation, TransactionID string
	Index                                      int
	Stored, Annulled                           bool
	// Content is filled in by ReadContents, for the documents of stories and amendments.
	Content Content `json:"-"`
}

func (c Copy) document() Document { return Document{c.Taxpayer, c.Number, c.Operation == "ANNUL"} }

// accepted takes an annulment's arrival for enough: NAV does not store it as it does an invoice.
func (c Copy) accepted() bool { return c.Stored || c.Annulled || c.document().Annulment }

// Evidence is all that a verdict rests on.
type Evidence struct {
	Inputs []Input
	// Statuses are in the order of their partitions.
	Submitted, Statuses, Validations []Event
	DeadLetters                      []Source
	// AmendmentLetters has the numbers in the dead letters of amendments' annulments, which name no input record.
	AmendmentLetters []string
	Falls            []Fall
	Copies           []Copy
	// Losses are among the DeadLetters too. Vanished is what a person annulled on the portal, outside a story.
	Losses   []Loss
	Vanished []Document
	// Supplied is what the inbound topic must have, and Incoming what it has.
	Supplied, Incoming []Incoming
	// TopicVat is the sum of the reported topic. It is judged only if NAVVat is set.
	TopicVat, NAVVat Books
	Reversals        int
	// AfterDisaster says that topics were lost in the run, so that only NAV's side is judged in full.
	AfterDisaster bool
}

// Unfinished returns the input records that have no final status yet.
func (e *Evidence) Unfinished() (unfinished []Input) {
	ended := make(map[Source]bool, len(e.Inputs))
	for _, event := range e.Statuses {
		if event.Final {
			ended[event.Source] = true
		}
	}
	for _, input := range e.Inputs {
		if !ended[input.Source] {
			unfinished = append(unfinished, input)
		}
	}
	return unfinished
}
