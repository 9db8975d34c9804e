package journal

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"navstream/consumer"
)

// ReadTail applies ever more of a journal partition's end to a new snapshot, until that is enough. It does not wait
// for open transactions, which after a crash stay open for their whole time-out.
func ReadTail(ctx context.Context, fetcher consumer.Fetcher, topic string, partition int, enough func(*Snapshot) bool) (*Snapshot, error) {
	fetcher.MaxWait = time.Millisecond
	first, end, err := fetcher.Bounds(ctx, topic, partition)
	for length := int64(16); err == nil; length *= 8 {
		snapshot, from := NewSnapshot(), max(end-length, first)
		for next := from; err == nil && next < end; {
			var batch consumer.Batch
			batch, err = fetcher.Fetch(ctx, topic, partition, next)
			for _, r := range batch.Records {
				err = cmp.Or(err, snapshot.Apply(WriteOf(r)))
			}
			if batch.Next == next {
				break
			}
			next = batch.Next
		}
		if err == nil && (from == first || snapshot.census != nil && enough(snapshot)) {
			return snapshot, nil
		}
	}
	return nil, fmt.Errorf("reading %s/%d: %w", topic, partition, err)
}

// ReadRecent reads only as much of a journal partition's end as has all its unfinished entries. The
// snapshot's progress and entries are whole, but its ledger and orders have only the latest changes.
func ReadRecent(ctx context.Context, fetcher consumer.Fetcher, topic string, partition int) (*Snapshot, error) {
	first, end, err := fetcher.Bounds(ctx, topic, partition)
	for length := int64(16); err == nil; length *= 8 {
		snapshot, from := NewSnapshot(), max(end-length, first)
		err = fetcher.Scan(ctx, topic, partition, from, end, func(r consumer.Record) error { return snapshot.Apply(WriteOf(r)) })
		// The progress record ends every transaction, and counts the entries that there are then.
		if err == nil && (from == first || snapshot.census != nil && snapshot.census.entries == len(snapshot.entries)) {
			return snapshot, nil
		}
	}
	return nil, fmt.Errorf("reading %s/%d: %w", topic, partition, err)
}
