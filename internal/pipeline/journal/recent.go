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
	return readEnd(ctx, fetcher, topic, partition, enough, func(snapshot *Snapshot, next, end int64) error {
		for next < end {
			batch, err := fetcher.Fetch(ctx, topic, partition, next)
			for _, r := range batch.Records {
				err = cmp.Or(err, snapshot.Apply(WriteOf(r)))
			}
			if err != nil || batch.Next == next {
				return err
			}
			next = batch.Next
		}
		return nil
	})
}

// ReadRecent reads only as much of a journal partition's end as has all its unfinished entries. The
// snapshot's progress and entries are whole, but its ledger and orders have only the latest changes.
func ReadRecent(ctx context.Context, fetcher consumer.Fetcher, topic string, partition int) (*Snapshot, error) {
	// The progress record ends every transaction, and counts the entries that there are then.
	hasAllEntries := func(snapshot *Snapshot) bool { return snapshot.census.entries == len(snapshot.entries) }
	return readEnd(ctx, fetcher, topic, partition, hasAllEntries, func(snapshot *Snapshot, from, end int64) error {
		return fetcher.Scan(ctx, topic, partition, from, end, func(r consumer.Record) error { return snapshot.Apply(WriteOf(r)) })
	})
}

// readEnd has ever longer ends of a partition applied, until one has a progress record and is enough.
func readEnd(ctx context.Context, fetcher consumer.Fetcher, topic string, partition int, enough func(*Snapshot) bool, apply func(snapshot *Snapshot, from, end int64) error) (*Snapshot, error) {
	first, end, err := fetcher.Bounds(ctx, topic, partition)
	for length := int64(16); err == nil; length *= 8 {
		snapshot, from := NewSnapshot(), max(end-length, first)
		if err = apply(snapshot, from, end); err == nil && (from == first || snapshot.census != nil && enough(snapshot)) {
			return snapshot, nil
		}
	}
	return nil, fmt.Errorf("reading %s/%d: %w", topic, partition, err)
}
