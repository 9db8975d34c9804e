package reporter

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
	"navstream/internal/halt"
	"navstream/internal/intake"
	"navstream/internal/journal"
	"navstream/internal/owner"
	"navstream/internal/results"
	"navstream/internal/telemetry"
	"navstream/internal/topics"
	"navstream/producer"
	"navstream/retry"
	"navstream/schemas"
)

// kafkaStore is the store of a queue partition that the group assigned.
type kafkaStore struct {
	*owner.Partition
	encoder *schemas.Encoder
}

func (s *kafkaStore) report(err error)                   { s.Report(err) }
func (s *kafkaStore) measure(stats telemetry.QueueStats) { s.Metrics.Queue(s.Topic, s.Number, stats) }

func (s *kafkaStore) fetch(ctx context.Context, offset int64) (fetched, error) {
	batch, err := s.Fetch(ctx, offset)
	beyondEnd := offset > batch.End && (err == nil || halt.ReasonOf(err) == halt.OffsetsExpired)
	if beyondEnd || errors.Is(err, kafka.UnknownTopicOrPartition) {
		// The topic may be made anew and grow past the offset. Only a restore can tell.
		s.Resign()
		return fetched{}, errors.Join(err, fmt.Errorf("%s/%d does not reach offset %d", s.Topic, s.Number, offset))
	}
	if err != nil {
		return fetched{}, err
	}
	f := fetched{records: make([]journal.Queued, 0, len(batch.Records)), next: batch.Next, stable: batch.Stable, end: batch.End}
	for _, record := range batch.Records {
		q, err := journal.DecodeQueued(record.Offset, record.Value)
		if err != nil {
			if f.next = record.Offset; f.next > offset {
				break
			}
			return f, fmt.Errorf("%s/%d at offset %d: %w", s.Topic, s.Number, record.Offset, err)
		}
		f.records = append(f.records, q)
	}
	return f, nil
}

func (s *kafkaStore) load(ctx context.Context, offsets []int64) ([][]byte, error) {
	loaded := make([][]byte, len(offsets))
	for i := 0; i < len(offsets); {
		batch, err := s.Fetcher.Fetch(ctx, s.Topic, s.Number, offsets[i])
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
				q, err := journal.DecodeQueued(record.Offset, record.Value)
				if err != nil {
					return nil, err
				}
				loaded[place] = bytes.Clone(q.XML)
			}
		}
		i, _ = slices.BinarySearch(offsets, batch.Next)
	}
	return loaded, nil
}

func (s *kafkaStore) commit(ctx context.Context, c *change) error {
	records := make([]producer.Record, 0, len(c.writes)+2*len(c.notices))
	for _, w := range c.writes {
		records = append(records, producer.Record{Topic: s.Config.Topics.Journal, Partition: s.Number, Key: w.Key, Value: w.Value})
	}
	for _, q := range c.forwards {
		records = append(records, intake.QueueRecord(s.Config, q))
	}
	records, err := s.withEvents(ctx, records, c.notices)
	if err != nil {
		return err
	}
	if err := s.Commit(ctx, "reporter", records, c.offset, topics.CountNote(s.Config.Topics.Partitions)); err != nil {
		return err
	}
	now := time.Now()
	for _, notice := range c.notices {
		notice.Count(s.Metrics, now)
		notice.Log(s.Log)
	}
	return nil
}

// withEvents waits out an outage of Schema Registry: failing the commit would forget NAV's answers.
func (s *kafkaStore) withEvents(ctx context.Context, records []producer.Record, notices []*results.Notice) ([]producer.Record, error) {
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
