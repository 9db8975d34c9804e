package intake

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"

	"navstream/consumer"
	"navstream/internal/kafka/cluster"
	"navstream/internal/kafka/halt"
	"navstream/internal/pipeline/bookmark"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/producer"
)

// Kafka can tear a transaction whose commit it has not confirmed: a crashed coordinator that is back too soon, or a late
// marker, commits it in some partitions, and the next owner aborts it in the others. If the offset is among the first,
// its records would be lost. So that owner looks for them.

// written is the output of one input record that must be in Kafka: its queue record, or its dead letter.
type written struct {
	// partition is that of the queue, or lettered.
	partition int
	records   []producer.Record
}

const lettered = -1

// mendTorn takes in again what the topics lack of the transaction that moved the offset.
func (w *worker) mendTorn(ctx context.Context) error {
	last := w.note.Unconfirmed
	missing, err := w.outputOf(ctx, last.From)
	// Brokers that stamp records themselves may have another time, which is worth a second, longer look.
	for _, since := range []time.Time{last.At, last.At.Add(-time.Hour)} {
		if err == nil && len(missing) > 0 {
			err = w.tickOff(ctx, missing, since)
		}
	}
	if err != nil || len(missing) == 0 {
		w.confirmed = err == nil
		return err
	}
	w.Log.Error("Kafka committed an offset without all of its transaction: taking the missing records in again", "records", len(missing), "from_offset", last.From)
	var records []producer.Record
	for _, offset := range slices.Sorted(maps.Keys(missing)) {
		records = append(records, missing[offset].records...)
	}
	// The note stays as it is, since this transaction could be torn too.
	return w.write(ctx, records, w.note)
}

// outputOf returns what the records from that offset up to the note's must have left, by their offsets.
func (w *worker) outputOf(ctx context.Context, from int64) (map[int64]written, error) {
	defer w.share.release()
	output, note := map[int64]written{}, w.note
	for from < w.note.Next {
		batch, err := w.fetch(ctx, from, true)
		if halt.ReasonOf(err) == halt.OffsetsExpired || err == nil && batch.Next <= from {
			break
		} else if err != nil {
			return nil, err
		}
		for _, r := range batch.Records {
			if r.Offset >= w.note.Next {
				break
			}
			switch outcome, err := w.take(ctx, r, &note); {
			case err != nil:
				return nil, err
			case len(outcome.Records) == 0:
			case outcome.End == nil:
				output[r.Offset] = written{outcome.Records[0].Partition, outcome.Records}
			case outcome.End.Letter != nil:
				output[r.Offset] = written{lettered, outcome.Records}
			}
		}
		from = batch.Next
	}
	return output, nil
}

var errAllFound = errors.New("all found")

// tickOff deletes the records whose output was written since that time. It searches the partitions side by side,
// because nothing is taken in meanwhile, and the next rebalance would have it begin again.
func (w *worker) tickOff(ctx context.Context, missing map[int64]written, since time.Time) error {
	byPartition := map[int]*sought{}
	for offset, m := range missing {
		if byPartition[m.partition] == nil {
			byPartition[m.partition] = &sought{offsets: map[int64]bool{}}
		}
		byPartition[m.partition].offsets[offset] = true
	}
	names := w.Config.Topics
	var described map[string]cluster.Topic
	if byPartition[lettered] != nil {
		var err error
		if described, err = w.Cluster.Describe(ctx, names.DLQ); err != nil {
			return err
		}
	}
	searches, ctx := errgroup.WithContext(ctx)
	// A search can wait behind an open transaction, so together they leave half of the budget to the other partitions.
	searches.SetLimit(int(budgetBytes / 2 / weightOf(usualBytes)))
	for partition, s := range byPartition {
		if partition != lettered {
			searches.Go(func() error { return w.search(ctx, names.Queue, partition, since, s, w.offsetOfQueued) })
		}
	}
	for partition := range described[names.DLQ].Partitions {
		searches.Go(func() error {
			return w.search(ctx, names.DLQ, partition, since, byPartition[lettered], w.offsetOfLetter)
		})
	}
	err := searches.Wait()
	maps.DeleteFunc(missing, func(offset int64, m written) bool { return !byPartition[m.partition].offsets[offset] })
	return err
}

// sought is the input offsets whose output is still to be found. Several searches can share it.
type sought struct {
	mu      sync.Mutex
	offsets map[int64]bool
}

// found returns errAllFound if none is left.
func (s *sought) found(offset int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if delete(s.offsets, offset); len(s.offsets) == 0 {
		return errAllFound
	}
	return nil
}

func (s *sought) giveUp() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.offsets)
}

// search reads one partition until nothing is sought any more.
func (w *worker) search(ctx context.Context, topic string, partition int, since time.Time, s *sought, offsetOf func(consumer.Record) int64) error {
	from, err := w.Fetcher.OffsetAt(ctx, topic, partition, since)
	if err == nil {
		// The searches of all partitions would otherwise hold their fetches at once.
		if err := w.share.Acquire(ctx, weightOf(usualBytes)); err != nil {
			return err
		}
		err = w.Fetcher.Scan(ctx, topic, partition, from, -1, func(r consumer.Record) error { return s.found(offsetOf(r)) })
		w.share.Release(weightOf(usualBytes))
	}
	var first int64
	if err == nil {
		first, _, err = w.Fetcher.Bounds(ctx, topic, partition)
	}
	// Retention may have removed it, and the connector needs no right to read its dead letters.
	if err == nil && from <= first && first > 0 || topic == w.Config.Topics.DLQ && errors.Is(err, kafka.TopicAuthorizationFailed) {
		s.giveUp()
		return nil
	}
	if errors.Is(err, errAllFound) {
		return nil
	}
	return err
}

// offsetOfQueued returns the offset in this partition that a queue record came from, or NoOffset.
func (w *worker) offsetOfQueued(r consumer.Record) int64 {
	q, err := journal.SkimQueued(r)
	if err != nil || !q.IsInput() || q.Invoice.Source.Topic != w.Topic || q.Invoice.Source.Partition != w.Number {
		return journal.NoOffset
	}
	return q.Invoice.Source.Offset
}

func (w *worker) offsetOfLetter(r consumer.Record) int64 {
	offset, err := strconv.ParseInt(results.Header(r.Headers, results.HeaderOffset), 10, 64)
	if err != nil || results.Header(r.Headers, results.HeaderTopic) != w.Topic || results.Header(r.Headers, results.HeaderPartition) != strconv.Itoa(w.Number) {
		return journal.NoOffset
	}
	return offset
}

// confirm spares the next owner that search, after a commit that Kafka has confirmed. It need not succeed.
func (w *worker) confirm(ctx context.Context) {
	if w.confirmed && !w.note.Unconfirmed.At.IsZero() {
		w.note.Unconfirmed = bookmark.Transaction{}
		_ = w.write(ctx, nil, w.note)
	}
}
