package operator

import (
	"context"
	"fmt"
	"time"

	"navstream/consumer"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/schemas"
)

// Range is the offsets [From, To) of a partition.
type Range struct {
	Topic     string
	Partition int
	From, To  int64
}

// Period narrows a topic by its records' times. A zero end is open.
type Period struct{ From, To time.Time }

// Contains tells whether the instant is within the period, whose ends count.
func (p Period) Contains(at time.Time) bool {
	return !at.Before(p.From) && (p.To.IsZero() || !at.After(p.To))
}

// Fetcher returns a reader of committed records.
func (s *Session) Fetcher() consumer.Fetcher {
	return consumer.Fetcher{Client: s.Cluster.Client, MaxWait: 250 * time.Millisecond, OmitAbove: document.MaxRecordBytes}
}

// Ranges returns what each partition of the topic holds now, in the order of their numbers.
func (s *Session) Ranges(ctx context.Context, topic string) ([]Range, error) {
	found, err := s.Cluster.Describe(ctx, topic)
	if err != nil {
		return nil, err
	}
	if err := topics.Require(found, topic); err != nil {
		return nil, err
	}
	ranges := make([]Range, found[topic].Partitions)
	for i := range ranges {
		ranges[i] = Range{Topic: topic, Partition: i}
		if ranges[i].From, ranges[i].To, err = s.Fetcher().Bounds(ctx, topic, i); err != nil {
			return nil, err
		}
	}
	return ranges, nil
}

// Trimmed tells whether retention has removed any of the topic's records.
func (s *Session) Trimmed(ctx context.Context, topic string) (bool, error) {
	ranges, err := s.Ranges(ctx, topic)
	for _, r := range ranges {
		if r.From > 0 {
			return true, nil
		}
	}
	return false, err
}

// Scan visits the topic's committed records of the period, partition by
// partition. It takes record times to rise, as they do in the connector's own topics.
func (s *Session) Scan(ctx context.Context, topic string, period Period, visit func(consumer.Record) error) error {
	ranges, err := s.RangesIn(ctx, topic, period)
	if err != nil {
		return err
	}
	return s.ScanRanges(ctx, "reading "+topic, ranges, visit)
}

// RangesIn is Ranges, narrowed to the period.
func (s *Session) RangesIn(ctx context.Context, topic string, period Period) ([]Range, error) {
	ranges, err := s.Ranges(ctx, topic)
	if err != nil {
		return nil, err
	}
	for i := range ranges {
		r := &ranges[i]
		if !period.From.IsZero() {
			if r.From, err = s.Fetcher().OffsetAt(ctx, topic, i, period.From); err != nil {
				return nil, err
			}
		}
		if !period.To.IsZero() {
			if r.To, err = s.Fetcher().OffsetAt(ctx, topic, i, period.To.Add(time.Millisecond)); err != nil {
				return nil, err
			}
		}
	}
	return ranges, nil
}

// ScanRanges visits the committed records of the ranges in order, as one step of progress.
func (s *Session) ScanRanges(ctx context.Context, step string, ranges []Range, visit func(consumer.Record) error) error {
	var total, done int64
	for _, r := range ranges {
		total += max(r.To-r.From, 0)
	}
	s.Progress.Step(step, total)
	for _, r := range ranges {
		if r.From >= r.To {
			continue
		}
		// Retention may have moved on while the ranges before this one were read.
		first, _, err := s.Fetcher().Bounds(ctx, r.Topic, r.Partition)
		if err != nil {
			return err
		}
		if first > r.From {
			s.Progress.Say("retention has just removed offsets %d to %d of %s/%d", r.From, first-1, r.Topic, r.Partition)
		}
		// A short range must not fetch a megabyte of what follows it.
		fetcher := s.Fetcher()
		fetcher.MaxBytes = int(min(max(64*(r.To-r.From), 16<<10), 1<<20))
		err = fetcher.Scan(ctx, r.Topic, r.Partition, max(r.From, first), r.To, func(record consumer.Record) error {
			s.Progress.Reach(done + record.Offset - r.From)
			return visit(record)
		})
		if err != nil {
			return err
		}
		done += r.To - r.From
	}
	return nil
}

// ScanEvents is Scan for a result topic. It decodes the records whose key is
// wanted, or all if wanted is nil. What another program wrote there is passed over with a warning.
func ScanEvents[E schemas.Result](ctx context.Context, s *Session, topic string, period Period,
	wanted func(key []byte) bool, visit func(consumer.Record, E),
) error {
	ranges, err := s.RangesIn(ctx, topic, period)
	if err != nil {
		return err
	}
	return ScanEventsIn(ctx, s, topic, ranges, wanted, func(r consumer.Record, event E) error {
		visit(r, event)
		return nil
	})
}

// ScanEventsIn is ScanEvents for ranges of the topic. It stops at visit's first error.
func ScanEventsIn[E schemas.Result](ctx context.Context, s *Session, topic string, ranges []Range,
	wanted func(key []byte) bool, visit func(consumer.Record, E) error,
) error {
	foreign, first := 0, Place{}
	err := s.ScanRanges(ctx, "reading "+topic, ranges, func(r consumer.Record) error {
		if wanted != nil && !wanted(results.InvoiceKey(r.Key)) {
			return nil
		}
		result, err := s.decoder.Result(ctx, r.Value)
		if event, ok := result.(E); ok && err == nil {
			return visit(r, event)
		}
		// A record in the registry's framing is probably ours: going on without it would give a wrong picture.
		if err != nil && len(r.Value) > 0 && r.Value[0] == 0 {
			return fmt.Errorf("%s: %w", PlaceOf(r), err)
		}
		foreign++
		if foreign == 1 {
			first = PlaceOf(r)
		}
		return nil
	})
	if foreign > 0 {
		s.Progress.Say("passed over what is no result event of that topic: %d in all, the first at %s", foreign, first)
	}
	return err
}

// ScanQueue visits the queue's invoices in the ranges.
func (s *Session) ScanQueue(ctx context.Context, ranges []Range, visit func(partition int, q journal.Queued) error) error {
	return s.ScanRanges(ctx, "reading "+s.Config.Topics.Queue, ranges, func(r consumer.Record) error {
		switch q, err := journal.DecodeQueued(r); {
		case err != nil:
			return fmt.Errorf("%s: %w", PlaceOf(r), err)
		case q.Invoice != nil:
			return visit(r.Partition, q)
		}
		return nil
	})
}

// Journal returns the state of a journal partition.
func (s *Session) Journal(ctx context.Context, partition int) (*journal.Snapshot, error) {
	return journal.Read(ctx, s.Cluster.Client, s.Config.Topics.Journal, partition)
}

// EachJournal visits the journal's partitions. Only one is in memory at a time.
func (s *Session) EachJournal(ctx context.Context, visit func(partition int, snapshot *journal.Snapshot) error) error {
	ranges, err := s.Ranges(ctx, s.Config.Topics.Journal)
	if err != nil {
		return err
	}
	count := min(len(ranges), s.Config.Topics.Partitions)
	for partition := range count {
		s.Progress.Step("reading the partitions of "+s.Config.Topics.Journal, int64(count))
		s.Progress.Reach(int64(partition))
		snapshot, err := s.Journal(ctx, partition)
		if err == nil {
			err = visit(partition, snapshot)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Unread tells whether the reporter has yet to take up the taxpayer's queue record at that offset.
func Unread(p *journal.Progress, taxpayer string, offset int64) bool {
	return offset >= p.Next(taxpayer)
}

// PlaceOf returns where a record is.
func PlaceOf(r consumer.Record) Place { return Place{r.Topic, r.Partition, r.Offset} }

// SourceOf returns the input record that an invoice came from.
func SourceOf(i *journal.Invoice) Place {
	return Place{i.Source.Topic, i.Source.Partition, i.Source.Offset}
}

// EventSource returns the input record that an event is about.
func EventSource(e *schemas.Envelope) Place {
	return Place{e.Source.Topic, int(e.Source.Partition), e.Source.Offset}
}

// Value returns what an optional field holds, or its zero value.
func Value[T any](optional *T) (value T) {
	if optional != nil {
		value = *optional
	}
	return value
}
