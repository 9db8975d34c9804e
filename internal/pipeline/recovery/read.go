package recovery

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
	"navstream/internal/kafka/halt"
	"navstream/internal/pipeline/bookmark"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/retry"
	"navstream/schemas"
)

// clockMargin covers the difference between two instances' clocks, or theirs and a broker's.
const clockMargin = time.Hour

// Read fills a Recall with what was written since that time, or for zero with all. First it waits until the queue
// has all that intake reads again, for as long as that takes: an annulment that is still to come could change any outcome.
func (s Site) Read(ctx context.Context, r *Recall, since time.Time, decoder *schemas.Decoder) error {
	// The dead letters are few, so a right that is lacking shows before the wait.
	if err := s.ReadLetters(ctx, r.Letters, since); err != nil {
		return err
	}
	if err := s.awaitIntake(ctx); err != nil {
		return err
	}
	if _, err := s.scan(ctx, s.Config.Topics.Status, since, nil, func(record consumer.Record) error {
		result, err := decoder.Result(ctx, record.Value)
		if event, ours := result.(*schemas.Status); ours && err == nil {
			r.NoteStatus(event, results.Header(record.Headers, results.HeaderProduced))
		} else if err != nil && len(record.Value) > 0 && record.Value[0] == 0 {
			// It is in the registry's framing, so it is probably ours.
			return err
		}
		return nil
	}); err != nil {
		return err
	}
	readQueue := func(ends map[int]int64, note func(*journal.Invoice)) (map[int]int64, error) {
		return s.scan(ctx, s.Config.Topics.Queue, since, ends, journal.EachInvoice(func(q journal.Queued) error {
			note(q.Invoice)
			return nil
		}))
	}
	var err error
	if r.Ends, err = readQueue(nil, r.NoteQueued); err == nil && r.NeedsDocuments() {
		_, err = readQueue(r.Ends, r.NoteDocument)
	}
	return err
}

// ReadLetters adds the dead letters that were written since that time, or for zero all.
func (s Site) ReadLetters(ctx context.Context, letters Letters, since time.Time) error {
	_, err := s.scan(ctx, s.Config.Topics.DLQ, since, nil, func(record consumer.Record) error {
		letters.NoteLetter(record.Headers)
		return nil
	})
	return err
}

// scan visits a topic's records up to the ends given, or else up to those that it returns.
func (s Site) scan(ctx context.Context, topic string, since time.Time, ends map[int]int64, visit func(consumer.Record) error) (_ map[int]int64, err error) {
	if ends == nil {
		if ends, err = s.Ends(ctx, topic); err != nil {
			return nil, err
		}
	}
	fetcher := s.fetcher()
	fetcher.MaxBytes = 1 << 20
	for partition := 0; partition < len(ends) && err == nil; partition++ {
		from := int64(-1)
		if !since.IsZero() {
			from, err = fetcher.OffsetAt(ctx, topic, partition, since.Add(-clockMargin))
		}
		if err == nil {
			err = fetcher.Scan(ctx, topic, partition, from, ends[partition], visit)
		}
	}
	if errors.Is(err, kafka.TopicAuthorizationFailed) {
		return nil, halt.Errorf(halt.RecoveryDenied,
			"a recovery must read %s, to know what has ended and what was abandoned: grant the connector Read on %s and %s until it is over",
			topic, s.Config.Topics.Status, s.Config.Topics.DLQ)
	} else if err != nil {
		return nil, fmt.Errorf("reading %s for the recovery: %w", topic, err)
	}
	return ends, nil
}

// Ends returns the end of each of a topic's partitions.
func (s Site) Ends(ctx context.Context, topic string) (map[int]int64, error) {
	described, err := s.Cluster.Describe(ctx, topic)
	if err != nil {
		return nil, err
	}
	ends := map[int]int64{}
	for partition := range described[topic].Partitions {
		if _, ends[partition], err = s.fetcher().Bounds(ctx, topic, partition); err != nil {
			return nil, err
		}
	}
	return ends, nil
}

// awaitIntake returns when every input partition's offset counts for this queue, and none is being read again.
func (s Site) awaitIntake(ctx context.Context) error {
	queue, err := s.QueueID(ctx)
	if err != nil {
		return err
	}
	described, err := s.Cluster.Describe(ctx, s.Config.Topics.Input...)
	if err != nil {
		return err
	}
	for _, topic := range s.Config.Topics.Input {
		for partition := 0; partition < described[topic].Partitions; {
			committed, err := consumer.Committed(ctx, s.Cluster.Client, s.Config.Kafka.Group, topic)
			if err != nil {
				return err
			}
			if note := bookmark.ParseInput(committed[partition]); note.Queue == queue && note.Next >= note.Reread {
				partition++
			} else if err := retry.Sleep(ctx, 250*time.Millisecond); err != nil {
				return err
			}
		}
	}
	return nil
}
