// Package audit holds a run of the connector to its promises. It sees only what
// anyone could: the topics, read with franz-go as a read_committed consumer, and
// the simulator's record of copies. It imports none of the connector's packages.
package audit

// ExpectHeader on an input record names the final status that it must get. Of
// equal records that expect DONE, one must get that and the others DUPLICATE.
const ExpectHeader = "audit-expect"

// The final statuses.
const (
	Done      = "DONE"
	Duplicate = "DUPLICATE"
	Aborted   = "ABORTED"
	Rejected  = "REJECTED"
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
}

// Event is a submitted, status or validation-result event.
type Event struct {
	Source                Source
	Status, TransactionID string
	Final                 bool
	Adopted               bool
}

// Copy is a document as the simulator received it.
type Copy struct {
	Taxpayer, Number, Operation, TransactionID string
	Stored, Annulled                           bool
}

// Evidence is all that a verdict rests on.
type Evidence struct {
	Inputs []Input
	// Statuses are in the order of their partitions.
	Submitted, Statuses, Validations []Event
	DeadLetters                      []Source
	Copies                           []Copy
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
