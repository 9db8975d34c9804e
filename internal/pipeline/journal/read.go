package journal

import (
	"context"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
)

// Read returns the state of a journal partition as of now.
func Read(ctx context.Context, client *kafka.Client, topic string, partition int) (*Snapshot, error) {
	return read(ctx, client, topic, partition, func(Write) bool { return true })
}

// ReadProgress is Read for the progress and the orders alone, which take little memory.
func ReadProgress(ctx context.Context, client *kafka.Client, topic string, partition int) (*Snapshot, error) {
	return read(ctx, client, topic, partition, func(w Write) bool { return w.kind() == progressKind || IsOrder(w) })
}

func read(ctx context.Context, client *kafka.Client, topic string, partition int, wanted func(Write) bool) (*Snapshot, error) {
	snapshot := NewSnapshot()
	err := restoreFetcher(client).Scan(ctx, topic, partition, -1, -1, func(r consumer.Record) error {
		snapshot.Next = r.Offset + 1
		if w := WriteOf(r); wanted(w) {
			return snapshot.Apply(w)
		}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("reading %s/%d: %w", topic, partition, err)
	}
	return snapshot, nil
}

// Scan visits a journal partition's records in order. A later one of a key replaces an earlier one.
func Scan(ctx context.Context, client *kafka.Client, topic string, partition int, visit func(Write) error) error {
	err := restoreFetcher(client).Scan(ctx, topic, partition, -1, -1, func(r consumer.Record) error { return visit(WriteOf(r)) })
	if err != nil {
		return fmt.Errorf("reading %s/%d: %w", topic, partition, err)
	}
	return nil
}

// ScanReports is Scan for the ledger's reports, and keeps none in memory. One that is dropped comes as the zero Report.
func ScanReports(ctx context.Context, client *kafka.Client, topic string, partition int, visit func(key Hash, r Report)) error {
	return Scan(ctx, client, topic, partition, func(w Write) (err error) {
		if w.kind() != reportKind {
			return nil
		}
		var r Report
		if w.Value != nil {
			r, err = decodeReport(w.Value)
		}
		visit(Hash(w.Key[1:]), r)
		return err
	})
}

func restoreFetcher(client *kafka.Client) consumer.Fetcher {
	return consumer.Fetcher{Client: client, MaxBytes: 1 << 20, MaxWait: 500 * time.Millisecond}
}
