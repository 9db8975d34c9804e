package reported

import (
	"context"
	"fmt"
	"slices"

	"navstream/consumer"
	"navstream/internal/pipeline/journal"
	"navstream/schemas"
)

// BatchHeader marks the events of a batch modification. They lie with the chain of its first original,
// and the annulment of any of its originals takes them back, so they are looked for in every partition.
const BatchHeader = "navstream-batch"

// Question asks which events of a record's chain are on the topic and not taken back.
type Question struct {
	Invoice *journal.Invoice
	// OnlyItself narrows the question to the record's own document.
	OnlyItself bool
	// Issued, unless zero, has the issue dates of all the events that can matter.
	Issued Days
	// Corrections are those that are known to fall with the record's number.
	Corrections []journal.Hash
}

// Reader reads the topic back for the writer of one partition.
type Reader struct {
	Fetcher               consumer.Fetcher
	Decoder               *schemas.Decoder
	Topic                 string
	Partition, Partitions int
}

// Standing returns, for each question, the events that are not taken back, oldest first.
func (r Reader) Standing(ctx context.Context, questions []Question) ([][]*schemas.Reported, error) {
	stretches, err := r.stretchesFor(ctx, questions)
	if err != nil {
		return nil, err
	}
	byChain := map[string][]*schemas.Reported{}
	for _, q := range questions {
		byChain[string(q.Invoice.QueueKey())] = nil
	}
	ofChains := func(record consumer.Record) bool {
		_, wanted := byChain[string(record.Key)]
		return wanted
	}
	for _, stretch := range stretches {
		err := r.scan(ctx, r.Partition, stretch, ofChains, func(key []byte, e *schemas.Reported) {
			byChain[string(key)] = append(byChain[string(key)], e)
		})
		if err != nil {
			return nil, err
		}
	}
	var batches []*schemas.Reported
	if slices.ContainsFunc(questions, func(q Question) bool { return q.mayInvolveBatch(byChain[string(q.Invoice.QueueKey())]) }) {
		if batches, err = r.batches(ctx); err != nil {
			return nil, err
		}
	}
	answers := make([][]*schemas.Reported, len(questions))
	for i, q := range questions {
		answers[i] = standing(q.Invoice, slices.Concat(byChain[string(q.Invoice.QueueKey())], batches))
	}
	return answers, nil
}

var everything = Offsets{-1, -1}

func (r Reader) stretchesFor(ctx context.Context, questions []Question) ([]Offsets, error) {
	var search Search
	for _, q := range questions {
		if q.Issued == (Days{}) {
			return []Offsets{everything}, nil
		}
		search.Days = search.With(q.Issued.From).With(q.Issued.To)
	}
	first, end, err := r.Fetcher.Bounds(ctx, r.Topic, r.Partition)
	if err != nil {
		return nil, err
	}
	return search.Narrow(ctx, r.Fetcher, r.Topic, r.Partition, Offsets{first, end})
}

// mayInvolveBatch is true if the chain has a batch modification, or a correction that its own partition lacks.
func (q Question) mayInvolveBatch(events []*schemas.Reported) bool {
	if q.OnlyItself {
		return false
	}
	here := map[journal.Hash]bool{}
	for _, e := range standing(q.Invoice, events) {
		if len(e.Parts) > 1 {
			return true
		}
		here[q.Invoice.KeyOf(IDOf(e).Number)] = true
	}
	return slices.ContainsFunc(q.Corrections, func(key journal.Hash) bool { return !here[key] })
}

func (r Reader) batches(ctx context.Context) (events []*schemas.Reported, err error) {
	isBatch := func(record consumer.Record) bool { return hasHeader(record, BatchHeader) }
	for partition := range r.Partitions {
		err := r.scan(ctx, partition, everything, isBatch, func(_ []byte, e *schemas.Reported) { events = append(events, e) })
		if err != nil {
			return nil, err
		}
	}
	return events, nil
}

func (r Reader) scan(ctx context.Context, partition int, within Offsets, wanted func(consumer.Record) bool, visit func(key []byte, e *schemas.Reported)) error {
	return r.Fetcher.Scan(ctx, r.Topic, partition, within.From, within.To, func(record consumer.Record) error {
		if !wanted(record) {
			return nil
		}
		result, err := r.Decoder.Result(ctx, slices.Clone(record.Value))
		// A record in the registry's framing is ours, and can be read once the registry answers.
		if err != nil && len(record.Value) > 0 && record.Value[0] == 0 {
			return fmt.Errorf("%s/%d at offset %d: %w", r.Topic, partition, record.Offset, err)
		}
		if e, ours := result.(*schemas.Reported); ours {
			e.GroupMember = MemberIn(record)
			visit(record.Key, e)
		}
		return nil
	})
}

// standing returns, each once, the events of the record's taxpayer and predecessor that no other event reverses.
func standing(of *journal.Invoice, events []*schemas.Reported) (kept []*schemas.Reported) {
	settled := map[ID]bool{}
	for _, e := range events {
		if e.Annulled {
			settled[IDOf(e)] = true
		}
	}
	for _, e := range events {
		if id := IDOf(e); id.Taxpayer == of.Supplier && e.OnBehalfOf == of.OnBehalfOf && !settled[id] {
			settled[id] = true
			kept = append(kept, e)
		}
	}
	return kept
}

// Has tells whether one of the events is of that number.
func Has(events []*schemas.Reported, number string) bool {
	return slices.ContainsFunc(events, func(e *schemas.Reported) bool { return IDOf(e).Number == number })
}

// Reversals takes back the events that annulling a number voids: its own, and those of its corrections.
func Reversals(standing []*schemas.Reported, number string) (reversals []*schemas.Reported) {
	corrects := func(part schemas.ReportedPart) bool { return part.OriginalInvoiceNumber == number }
	for _, e := range standing {
		if IDOf(e).Number == number || slices.ContainsFunc(e.Parts, corrects) {
			reversals = append(reversals, Reversal(e))
		}
	}
	return reversals
}
