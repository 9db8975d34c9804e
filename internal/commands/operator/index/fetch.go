package index

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/journal"
)

// This file reads the topics, and gathers their facts into chunks.

type partitionOf struct {
	topic     string
	partition int
}

// chunk is the facts of some records, by number.
type chunk struct {
	// keys are in the order of their first facts, and facts has each one's encoded entries.
	keys   []journal.Hash
	facts  map[journal.Hash][]byte
	orders map[int][]journal.Write
	// read has the offsets that the chunk covers.
	read    map[partitionOf]*stream
	offsets int64
	bytes   int
}

func newChunk() *chunk {
	return &chunk{facts: map[journal.Hash][]byte{}, orders: map[int][]journal.Write{}, read: map[partitionOf]*stream{}}
}

// chunkBytes bounds memory. The larger a chunk is, the more often it has all of an invoice's facts, which are then written once.
const chunkBytes = 12 << 20

// cursor is what is left to read of a partition.
type cursor struct {
	operator.Range
	// time is that of the last record read.
	time int64
	// witness is how far the index had come, until the partition is seen to be the one that it read.
	witness *stream
	// skips says that a record which compaction has removed may have been a deletion that the index needed.
	skips bool
}

// errOutdated says that the topics are not what the index has read.
var errOutdated = errors.New("the topics have changed under the index")

// reader makes chunks.
type reader struct {
	session *operator.Session
	// sieve, unless nil, picks the facts.
	sieve *sieve
	emit  func(*chunk) error
	chunk *chunk
}

// read reads the partitions side by side, in order of time, so that an invoice's facts mostly meet in one chunk.
func (r *reader) read(ctx context.Context, cursors []*cursor) error {
	r.chunk = newChunk()
	var stalled time.Time
	for len(cursors) > 0 {
		c := slices.MinFunc(cursors, func(a, b *cursor) int { return cmp.Compare(a.time, b.time) })
		before := c.From
		err := r.fetch(ctx, c)
		switch {
		case err != nil:
			return err
		case c.From >= c.To:
			cursors = slices.DeleteFunc(cursors, func(other *cursor) bool { return other == c })
			fallthrough
		case c.From > before:
			stalled = time.Time{}
		case stalled.IsZero():
			stalled = time.Now()
		case time.Since(stalled) > r.session.Config.Kafka.TransactionTimeout+time.Minute:
			// What is committed behind it must not be missed, and the brokers should have ended it by now.
			return fmt.Errorf("a transaction has been open for too long at offset %d of %s/%d: see Kafka's kafka-transactions.sh find-hanging", c.From, c.Topic, c.Partition)
		}
		if r.chunk.bytes >= chunkBytes || len(cursors) == 0 {
			if err := r.emit(r.chunk); err != nil {
				return err
			}
			r.chunk = newChunk()
		}
	}
	return nil
}

func (r *reader) fetch(ctx context.Context, c *cursor) error {
	names, fetcher := r.session.Config.Topics, r.session.Fetcher()
	// The topics without XML have far more records to a byte, and must not run far ahead of the others.
	fetcher.MaxBytes = 64 << 10
	if c.Topic == names.Queue || c.Topic == names.Archive || c.Topic == names.DLQ {
		fetcher.MaxBytes = 512 << 10
	}
	fetcher.MaxBytes = int(min(int64(fetcher.MaxBytes), max(1024*(c.To-c.From), 4<<10)))
	from := c.From
	if c.witness != nil {
		from = c.witness.Last
	}
	batch, err := fetcher.Fetch(ctx, c.Topic, c.Partition, from)
	if errors.Is(err, consumer.ErrOutOfRange) {
		return fmt.Errorf("%w: %w", errMoved, err)
	} else if err != nil {
		return err
	}
	if w := c.witness; w != nil {
		there := len(batch.Records) > 0 && batch.Records[0].Offset == w.Last
		if there && batch.Records[0].Time.UnixMilli() != w.LastTime || !there && batch.Compacted == 0 && c.Topic != names.Journal {
			return errOutdated
		}
		c.witness = nil
	}
	if c.skips && batch.Compacted > 0 {
		return errOutdated
	}
	p := partitionOf{c.Topic, c.Partition}
	if r.chunk.read[p] == nil {
		r.chunk.read[p] = &stream{First: c.From}
	}
	read := r.chunk.read[p]
	for _, record := range batch.Records {
		if record.Offset < c.From || record.Offset >= c.To {
			continue
		}
		c.time = record.Time.UnixMilli()
		read.Last, read.LastTime = record.Offset, c.time
		if err := r.take(ctx, record, read); err != nil {
			return err
		}
	}
	read.Next = max(min(batch.Next, c.To), c.From)
	r.chunk.offsets += read.Next - c.From
	if c.From = read.Next; c.From >= c.To {
		read.Seen = time.Now()
	}
	return nil
}

// maxForeign bounds what is kept of a topic that another program fills.
const maxForeign = 1000

func (r *reader) take(ctx context.Context, record consumer.Record, read *stream) error {
	c := r.chunk
	if record.Topic == r.session.Config.Topics.Journal && journal.IsForOperators(journal.Write{Key: record.Key}) {
		w := journal.WriteOf(record)
		c.orders[record.Partition] = append(c.orders[record.Partition], journal.Write{Key: bytes.Clone(w.Key), Value: bytes.Clone(w.Value)})
		c.bytes += len(w.Value)
		return nil
	}
	if r.sieve != nil && !r.sieve.mayKeep(record) {
		return nil
	}
	e, foreign, err := entryOf(ctx, r.session, record)
	if foreign && len(read.Foreign) < maxForeign {
		read.Foreign = append(read.Foreign, record.Offset)
	}
	if err != nil || e == nil || r.sieve != nil && !r.sieve.keep(e) {
		return err
	}
	facts, known := c.facts[e.key]
	if !known {
		c.keys = append(c.keys, e.key)
		c.bytes += 64
	}
	c.facts[e.key], err = appendEntry(facts, e)
	c.bytes += cap(c.facts[e.key]) - cap(facts)
	return err
}
