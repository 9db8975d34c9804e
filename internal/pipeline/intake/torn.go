package intake

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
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

// tickOff deletes the records whose output was written since that time.
func (w *worker) tickOff(ctx context.Context, missing map[int64]written, since time.Time) error {
	lacks := func(partition int) bool {
		for _, m := range missing {
			if m.partition == partition {
				return true
			}
		}
		return false
	}
	// search reads one partition until nothing of the kind is missing.
	search := func(topic string, partition, kind int, offsetOf func(consumer.Record) int64) error {
		if !lacks(kind) {
			return nil
		}
		first, _, err := w.Fetcher.Bounds(ctx, topic, partition)
		if err != nil {
			return err
		}
		from, err := w.Fetcher.OffsetAt(ctx, topic, partition, since)
		if err == nil {
			err = w.Fetcher.Scan(ctx, topic, partition, from, -1, func(r consumer.Record) error {
				offset := offsetOf(r)
				if _, wanted := missing[offset]; wanted {
					if delete(missing, offset); !lacks(kind) {
						return errAllFound
					}
				}
				return nil
			})
		}
		// Retention may have removed it, and the connector needs no right to read its dead letters.
		if err == nil && from == first && first > 0 || kind == lettered && errors.Is(err, kafka.TopicAuthorizationFailed) {
			maps.DeleteFunc(missing, func(_ int64, m written) bool { return m.partition == kind })
			return nil
		}
		if errors.Is(err, errAllFound) {
			return nil
		}
		return err
	}
	// The searches of all partitions would otherwise hold their fetches at once.
	if err := w.share.Acquire(ctx, weightOf(usualBytes)); err != nil {
		return err
	}
	defer w.share.Release(weightOf(usualBytes))
	names := w.Config.Topics
	for partition := range names.Partitions {
		if err := search(names.Queue, partition, partition, w.offsetOfQueued); err != nil {
			return err
		}
	}
	if !lacks(lettered) {
		return nil
	}
	described, err := w.Cluster.Describe(ctx, names.DLQ)
	for partition := 0; partition < described[names.DLQ].Partitions && err == nil; partition++ {
		err = search(names.DLQ, partition, lettered, w.offsetOfLetter)
	}
	return err
}

// offsetOfQueued returns the offset in this partition that a queue record came from, or NoOffset.
func (w *worker) offsetOfQueued(r consumer.Record) int64 {
	q, err := journal.SkimQueued(r)
	if err != nil || q.Invoice == nil || q.Invoice.Source.Topic != w.Topic || q.Invoice.Source.Partition != w.Number {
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
