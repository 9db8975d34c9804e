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
	snapshot := NewSnapshot()
	fetcher := consumer.Fetcher{Client: client, MaxBytes: 1 << 20, MaxWait: 500 * time.Millisecond}
	err := fetcher.Scan(ctx, topic, partition, -1, -1, func(r consumer.Record) error { return snapshot.Apply(r.Key, r.Value) })
	if err != nil {
		return nil, fmt.Errorf("reading %s/%d: %w", topic, partition, err)
	}
	return snapshot, nil
}
