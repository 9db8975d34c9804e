package operator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"navstream/consumer"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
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
	all, err := s.AllRanges(ctx, topic)
	return all[topic], err
}

// AllRanges is Ranges for several topics.
func (s *Session) AllRanges(ctx context.Context, names ...string) (map[string][]Range, error) {
	found, err := s.Cluster.Describe(ctx, names...)
	if err != nil {
		return nil, err
	}
	for _, topic := range names {
		if err := topics.Require(found, topic); err != nil {
			return nil, err
		}
	}
	all := map[string][]Range{}
	var flat []*Range
	for _, topic := range names {
		all[topic] = make([]Range, found[topic].Partitions)
		for i := range all[topic] {
			all[topic][i] = Range{Topic: topic, Partition: i}
			flat = append(flat, &all[topic][i])
		}
	}
	return all, Concurrently(len(flat), func(i int) (err error) {
		r := flat[i]
		r.From, r.To, err = s.Fetcher().Bounds(ctx, r.Topic, r.Partition)
		return err
	})
}

// UnreadInput returns what intake has yet to read of each partition of an input topic, and the group's positions there.
// A range begins before the partition does if retention has passed the group.
func (s *Session) UnreadInput(ctx context.Context, topic string) ([]Range, map[int]consumer.Position, error) {
	committed, err := consumer.Committed(ctx, s.Cluster.Client, s.Config.Kafka.Group, topic)
	if err != nil {
		return nil, nil, err
	}
	ranges, err := s.Ranges(ctx, topic)
	for i := range ranges {
		if position, ok := committed[i]; ok {
			ranges[i].From = position.Offset
		} else if s.Config.Input.Start == "latest" && len(committed) == 0 {
			ranges[i].From = ranges[i].To
		}
	}
	return ranges, committed, err
}

// Concurrently runs a task for each number below count, a few at a time. That hides the round trips to the brokers.
func Concurrently(count int, task func(i int) error) error {
	var tasks errgroup.Group
	tasks.SetLimit(8)
	for i := range count {
		tasks.Go(func() error { return task(i) })
	}
	return tasks.Wait()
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

// FetchAll visits the records at the places, partition by partition. It passes over those that retention has removed.
func (s *Session) FetchAll(ctx context.Context, places []Place, visit func(consumer.Record) error) error {
	places = slices.SortedFunc(slices.Values(places), func(a, b Place) int {
		return cmp.Or(cmp.Compare(a.Topic, b.Topic), cmp.Compare(a.Partition, b.Partition), cmp.Compare(a.Offset, b.Offset))
	})
	places = slices.Compact(places)
	fetcher := s.Fetcher()
	for len(places) > 0 {
		first := places[0]
		fetcher.MaxBytes = min(len(places)*(4<<10), 1<<20)
		batch, err := fetcher.Fetch(ctx, first.Topic, first.Partition, first.Offset)
		if err != nil && !errors.Is(err, consumer.ErrOutOfRange) {
			return err
		}
		for _, r := range batch.Records {
			for len(places) > 0 && places[0].Topic == r.Topic && places[0].Partition == r.Partition && places[0].Offset <= r.Offset {
				if places[0].Offset == r.Offset {
					if err := visit(r); err != nil {
						return err
					}
				}
				places = places[1:]
			}
		}
		if len(places) > 0 && places[0] == first {
			places = places[1:]
		}
	}
	return nil
}

// Result decodes a record of a result topic. It returns nil for what another program wrote there.
func (s *Session) Result(ctx context.Context, r consumer.Record) (schemas.Result, error) {
	result, err := s.Decoder.Result(ctx, r.Value)
	// A record in the registry's framing is probably ours: going on without it would give a wrong picture.
	if err != nil && len(r.Value) > 0 && r.Value[0] == 0 {
		return nil, fmt.Errorf("%s: %w", PlaceOf(r), err)
	}
	return result, nil
}

// Journal returns the state of a journal partition.
func (s *Session) Journal(ctx context.Context, partition int) (*journal.Snapshot, error) {
	return journal.Read(ctx, s.Cluster.Client, s.Config.Topics.Journal, partition)
}

// JournalWithQueue is Journal. It also visits the partition's unfinished records: the entries, and then what is unread in the queue.
func (s *Session) JournalWithQueue(ctx context.Context, partition int, visit func(i *journal.Invoice, unread bool)) (*journal.Snapshot, error) {
	snapshot, err := s.Journal(ctx, partition)
	if err != nil {
		return nil, err
	}
	entries, err := snapshot.Entries()
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		visit(entry.Invoice, false)
	}
	fetcher, queue := s.Fetcher(), s.Config.Topics.Queue
	first, _, err := fetcher.Bounds(ctx, queue, partition)
	if err != nil {
		return nil, err
	}
	return snapshot, fetcher.Scan(ctx, queue, partition, max(first, snapshot.Progress.Oldest()), -1, journal.EachInvoice(func(q journal.Queued) error {
		if Unread(&snapshot.Progress, q.Invoice.Supplier, q.Offset) && !snapshot.Orders.Abandoned(q.Offset) {
			visit(q.Invoice, true)
		}
		return nil
	}))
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
