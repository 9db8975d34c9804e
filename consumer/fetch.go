// Package consumer reads committed records from Kafka and keeps a process in a
// consumer group. Unlike kafka-go's Reader, it never hands out the records of
// aborted transactions or transaction markers. It needs Kafka 2.5 or later.
package consumer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"

	"navstream/internal/kafka/kafkawire"
	"navstream/retry"
)

// Record is one committed record. A nil Key or Value is Kafka's null, which is
// not the same as empty. The records of a fetch share memory: copy what is kept
// for long, or it keeps the whole fetch in memory.
type Record struct {
	Topic     string
	Partition int
	Offset    int64
	Time      time.Time
	Key       []byte
	Value     []byte
	Headers   []kafka.Header
	// Omitted is the size of a record above the Fetcher's OmitAbove, which has only its place and its time. Otherwise it is 0.
	Omitted int
}

// Batch is the result of one fetch.
type Batch struct {
	// Records may be empty even though Next has advanced.
	Records []Record
	// Next is the offset to fetch next.
	Next int64
	// First is the earliest offset that the partition still has.
	First int64
	// Stable is where the oldest open transaction starts, or End if there is none.
	Stable int64
	// End is the high watermark.
	End int64
	// Compacted counts the offsets before Next from which compaction has removed the record.
	Compacted int64
}

// ErrOutOfRange means that the offset was removed by retention or lies past the end.
var ErrOutOfRange = errors.New("the offset is out of range")

// CorruptError reports a record batch that cannot be decoded, however often it is fetched.
type CorruptError struct {
	Topic     string
	Partition int
	// Offset is the first offset of the batch.
	Offset int64
	Err    error
}

func (e *CorruptError) Error() string {
	return fmt.Sprintf("the record batch at offset %d of %s/%d cannot be decoded: %v", e.Offset, e.Topic, e.Partition, e.Err)
}

func (e *CorruptError) Unwrap() error { return e.Err }

// Fetcher reads partitions. It has no state and is safe for concurrent use.
// Its methods retry after leader moves and lost connections for about 20 seconds,
// and wait for as long as a quota demands.
type Fetcher struct {
	Client *kafka.Client
	// MaxBytes bounds a fetch as the broker stores it, compressed. A first record
	// batch that is larger still arrives. Default: 1 MiB.
	MaxBytes int
	// MaxWait is how long a fetch waits for something to read. Default: 5 seconds.
	MaxWait time.Duration
	// MaxMemory bounds the broker's answer, and what one record batch inflates to. A fetch
	// whose first batch is larger fails with a *MemoryError. Default: no bound but the next.
	MaxMemory int
	// OmitAbove, unless 0, lets a compressed batch be of any size, and leaves out the content of its records
	// above that many bytes. Default: a batch that inflates to more than 64 MiB is a *CorruptError.
	OmitAbove int
}

const (
	defaultMaxBytes = 1 << 20
	largestMaxBytes = 64 << 20
	defaultMaxWait  = 5 * time.Second
	waitAfterHangUp = 500 * time.Millisecond

	// inflationAllowed, times MaxBytes, is how much a fetch decompresses before
	// it leaves the remaining batches to the next one.
	inflationAllowed = 8

	readCommitted = 1
)

// Fetch returns the committed records from offset on, as many as one request
// brings. It returns as soon as ctx ends.
func (f Fetcher) Fetch(ctx context.Context, topic string, partition int, offset int64) (Batch, error) {
	maxBytes := min(cmp.Or(max(f.MaxBytes, 0), defaultMaxBytes), largestMaxBytes)
	maxWait := cmp.Or(max(f.MaxWait, 0), defaultMaxWait)

	var answer fetchAnswer
	err := kafkawire.AskLeader(ctx, f.Client, topic, partition, func(leader kafkawire.Route) error {
		for {
			request := fetchRequest(topic, partition, offset, maxBytes, maxWait)
			body, err := kafkawire.SendRawWithin(ctx, f.Client, leader, maxWait+kafkawire.RequestTimeout, protocol.Fetch, request, f.MaxMemory)
			if kafkawire.Indefinite(err) {
				// A broker closes an idle connection even while a fetch waits on it.
				maxWait = min(maxWait, waitAfterHangUp)
			}
			if err != nil {
				return err
			}
			if body.Skipped > 0 {
				// The answer to the next try may have a batch more.
				return &MemoryError{Needs: body.Skipped + maxBytes}
			}
			answer, err = parseFetchAnswer(body.Reader)
			if !errors.Is(err, kafka.ThrottlingQuotaExceeded) || body.Throttle <= 0 {
				return err
			}
			// Being throttled is not an error, however long it delays the fetch.
			if err := retry.Sleep(ctx, body.Throttle); err != nil {
				return err
			}
		}
	})
	if errors.Is(err, kafka.OffsetOutOfRange) {
		err = ErrOutOfRange
	}
	if err != nil {
		return Batch{}, fmt.Errorf("fetch %s/%d at offset %d: %w", topic, partition, offset, err)
	}
	return answer.committed(topic, partition, offset, bounds{inflationAllowed * maxBytes, f.MaxMemory, f.OmitAbove})
}

// fetchRequest encodes version 10, which only the leader answers. A lagging
// follower would call a good offset out of range.
func fetchRequest(topic string, partition int, offset int64, maxBytes int, maxWait time.Duration) []byte {
	b := kafkawire.NewRequest(make([]byte, 0, 512))
	b = kafkawire.AppendInt32(b, -1) // not a replica
	b = kafkawire.AppendInt32(b, int32(maxWait.Milliseconds()))
	b = kafkawire.AppendInt32(b, 1) // minimum bytes
	// The partition's limit below is enough. On reaching this one, kfake leaves
	// out the list of aborted transactions, and their records would surface.
	b = kafkawire.AppendInt32(b, math.MaxInt32)
	b = append(b, readCommitted)
	b = kafkawire.AppendInt32(b, 0)  // no session
	b = kafkawire.AppendInt32(b, -1) // and none wanted
	b = kafkawire.AppendInt32(b, 1)  // topics
	b = kafkawire.AppendString(b, topic)
	b = kafkawire.AppendInt32(b, 1) // partitions
	b = kafkawire.AppendInt32(b, int32(partition))
	b = kafkawire.AppendInt32(b, -1) // any leader epoch
	b = kafkawire.AppendInt64(b, offset)
	b = kafkawire.AppendInt64(b, -1) // a replica's log start
	b = kafkawire.AppendInt32(b, int32(maxBytes))
	return kafkawire.AppendInt32(b, 0) // forgotten topics
}

// fetchAnswer is what the broker says about one partition.
type fetchAnswer struct {
	first, stable, end int64
	aborted            []abortedTransaction
	batches            []byte
}

type abortedTransaction struct{ producer, firstOffset int64 }

func parseFetchAnswer(r *kafkawire.Reader) (fetchAnswer, error) {
	var a fetchAnswer
	r.Int32() // throttle time
	if err := kafkawire.Code(r.Int16()); err != nil {
		return a, err
	}
	r.Int32() // session
	if r.Count() == 0 {
		// A broker that enforces a quota answers with nothing at all.
		return a, cmp.Or(r.Err(), error(kafka.ThrottlingQuotaExceeded))
	}
	r.Text()  // topic
	r.Count() // partitions
	r.Int32() // partition
	if err := kafkawire.Code(r.Int16()); err != nil {
		return a, err
	}
	a.end = r.Int64()
	a.stable = r.Int64()
	a.first = r.Int64()
	for n := r.Count(); n > 0 && r.Err() == nil; n-- {
		a.aborted = append(a.aborted, abortedTransaction{r.Int64(), r.Int64()})
	}
	a.batches = r.Bytes()
	return a, r.Err()
}

// Scan calls visit for each committed record in [from, to), in order, and stops
// at its first error. A negative from is the earliest offset. A negative to,
// or one past the end, is the high watermark at the time of the call. Scan waits
// for open transactions in the range to end, so it misses nothing committed
// behind them.
func (f Fetcher) Scan(ctx context.Context, topic string, partition int, from, to int64, visit func(Record) error) error {
	first, end, err := f.Bounds(ctx, topic, partition)
	if err != nil {
		return err
	}
	if from < 0 {
		from = first
	}
	if to < 0 || to > end {
		to = end
	}
	for from < to {
		batch, err := f.Fetch(ctx, topic, partition, from)
		if err != nil {
			return err
		}
		for _, record := range batch.Records {
			if record.Offset >= to {
				return nil
			}
			if err := visit(record); err != nil {
				return err
			}
		}
		from = batch.Next
	}
	return nil
}
