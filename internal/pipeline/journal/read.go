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

func restoreFetcher(client *kafka.Client) consumer.Fetcher {
	return consumer.Fetcher{Client: client, MaxBytes: 1 << 20, MaxWait: 500 * time.Millisecond}
}
