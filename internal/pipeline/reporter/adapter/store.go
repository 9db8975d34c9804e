// Package adapter implements the reporter's ports on Kafka and on NAV's client.
package adapter

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
	"navstream/internal/kafka/halt"
	"navstream/internal/kafka/owner"
	"navstream/internal/pipeline/binding"
	"navstream/internal/pipeline/bookmark"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/results"
	"navstream/internal/telemetry"
	"navstream/producer"
	"navstream/retry"
	"navstream/schemas"
)

// owned gives the embedded partition a name that leaves Partition free for the method.
type owned = owner.Partition

type store struct {
	*owned
	encoder *schemas.Encoder
	guard   *binding.Guard
	kept    *Kept
	journal atomic.Pointer[watchedJournal]
}

// NewStore returns the store of a queue partition that the group assigned.
func NewStore(partition *owner.Partition, encoder *schemas.Encoder, guard *binding.Guard, kept *Kept) port.Store {
	return &store{owned: partition, encoder: encoder, guard: guard, kept: kept}
}

func (s *store) Partition() int                     { return s.Number }
func (s *store) Report(err error)                   { s.owned.Report(err) }
func (s *store) Measure(stats telemetry.QueueStats) { s.Metrics.Queue(s.Topic, s.Number, stats) }

func (s *store) Fetch(ctx context.Context, offset int64) (port.Fetched, error) {
	batch, err := s.owned.Fetch(ctx, s.Fetcher, offset)
	beyondEnd := offset > batch.End && (err == nil || halt.ReasonOf(err) == halt.OffsetsExpired)
	if beyondEnd || errors.Is(err, kafka.UnknownTopicOrPartition) || errors.Is(err, owner.ErrTopicRemade) {
		// The topic may be made anew and grow past the offset. Only a restore can tell.
		s.Resign()
		return port.Fetched{}, errors.Join(err, fmt.Errorf("%s/%d no longer has offset %d", s.Topic, s.Number, offset))
	}
	if err != nil {
		return port.Fetched{}, err
	}
	f := port.Fetched{Records: make([]journal.Queued, 0, len(batch.Records)), Next: batch.Next, Stable: batch.Stable, End: batch.End}
	for _, record := range batch.Records {
		q, err := journal.SkimQueued(record)
		if err != nil {
			f.Next = record.Offset
			if f.Next > offset {
				break
			}
			return f, fmt.Errorf("%s/%d at offset %d: %w", s.Topic, s.Number, record.Offset, err)
		}
		if q.Note != nil {
			f.Notes = append(f.Notes, q)
		} else {
			f.Records = append(f.Records, q)
		}
	}
	return f, nil
}

func (s *store) Load(ctx context.Context, offsets []int64) ([]journal.Queued, error) {
	loaded := make([]journal.Queued, len(offsets))
	for i := 0; i < len(offsets); {
		batch, err := s.FetchFromOpenedTopic(ctx, s.Fetcher, offsets[i])
		if errors.Is(err, owner.ErrTopicRemade) {
			s.Resign()
		}
		if errors.Is(err, consumer.ErrOutOfRange) {
			if batch.Next, _, err = s.Fetcher.Bounds(ctx, s.Topic, s.Number); err == nil && batch.Next <= offsets[i] {
				err = consumer.ErrOutOfRange
			}
		}
		if err == nil && batch.Next <= offsets[i] {
			err = errors.New("the record is not readable yet")
		}
		if err != nil {
			return nil, fmt.Errorf("%s/%d at offset %d: %w", s.Topic, s.Number, offsets[i], err)
		}
		for _, record := range batch.Records {
			if place, wanted := slices.BinarySearch(offsets, record.Offset); wanted {
				q, err := journal.DecodeQueued(record)
				if err != nil {
					return nil, err
				}
				q.XML = bytes.Clone(q.XML)
				loaded[place] = q
			}
		}
		i, _ = slices.BinarySearch(offsets, batch.Next)
	}
	return loaded, nil
}

func (s *store) Commit(ctx context.Context, c *port.Change) error {
	if s.journal.Load().lost.Load() {
		return errJournalReplaced
	}
	records := make([]producer.Record, 0, len(c.Writes)+2*len(c.Notices))
	for _, w := range c.Writes {
		records = append(records, w.Record(s.Config.Topics.Journal, s.Number))
	}
	for _, q := range c.Forwards {
		records = append(records, intake.QueueRecord(s.Config, q))
	}
	records, err := s.withEvents(ctx, append(records, c.Events...), c.Notices)
	if err != nil {
		return err
	}
	note := bookmark.Queue{Partitions: s.Config.Topics.Partitions, Lagging: c.Lagging, Head: c.Head, Stamp: c.Stamp, Paused: c.Paused}
	if err := s.owned.Commit(ctx, "reporter", records, c.Offset, note.String()); err != nil {
		return err
	}
	now := time.Now()
	for _, notice := range c.Notices {
		notice.Count(s.Metrics, now)
		notice.Log(s.Log)
	}
	return nil
}

// withEvents waits out an outage of Schema Registry: failing the commit would forget NAV's answers.
func (s *store) withEvents(ctx context.Context, records []producer.Record, notices []*results.Notice) ([]producer.Record, error) {
	publisher := results.Publisher{Config: s.Config, Encoder: s.encoder, Layout: s.Layout}
	failures := 0
	for len(notices) > 0 {
		more, err := publisher.Append(ctx, records, notices[0])
		if err == nil {
			records, notices = more, notices[1:]
			continue
		}
		s.Report(err)
		failures++
		if retry.Sleep(ctx, owner.ReopenDelay(err, failures)) != nil {
			return nil, err
		}
	}
	if failures > 0 {
		s.Report(nil)
	}
	return records, nil
}
