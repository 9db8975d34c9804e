package consumer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/listoffsets"

	"navstream/internal/kafka/kafkawire"
)

// Bounds returns the partition's earliest offset and its high watermark.
func (f Fetcher) Bounds(ctx context.Context, topic string, partition int) (first, end int64, err error) {
	if first, err = f.listOffset(ctx, topic, partition, kafka.FirstOffset); err != nil {
		return 0, 0, err
	}
	if end, err = f.listOffset(ctx, topic, partition, kafka.LastOffset); err != nil {
		return 0, 0, err
	}
	return first, end, nil
}

// OffsetAt returns the first offset whose time is at or after t, or the high
// watermark if there is none.
func (f Fetcher) OffsetAt(ctx context.Context, topic string, partition int, t time.Time) (int64, error) {
	// The end is read first, so a record written between the two requests is not passed over.
	end, err := f.listOffset(ctx, topic, partition, kafka.LastOffset)
	if err != nil {
		return 0, err
	}
	offset, err := f.listOffset(ctx, topic, partition, max(t.UnixMilli(), 0))
	if err == nil && offset < 0 {
		offset = end
	}
	return offset, err
}

func (f Fetcher) listOffset(ctx context.Context, topic string, partition int, timestamp int64) (int64, error) {
	// Read-uncommitted, so that the end lies past open transactions.
	request := &listoffsets.Request{ReplicaID: -1, Topics: []listoffsets.RequestTopic{{
		Topic:      topic,
		Partitions: []listoffsets.RequestPartition{{Partition: int32(partition), CurrentLeaderEpoch: -1, Timestamp: timestamp}},
	}}}
	var offset int64
	err := kafkawire.AskLeader(ctx, f.Client, topic, partition, func(leader kafkawire.Route) error {
		answer, err := kafkawire.Send[*listoffsets.Response](ctx, f.Client, leader, kafkawire.RequestTimeout, request)
		if err != nil {
			return err
		}
		if len(answer.Topics) != 1 || len(answer.Topics[0].Partitions) != 1 {
			return errors.New("the answer leaves the partition out")
		}
		offset = answer.Topics[0].Partitions[0].Offset
		return kafkawire.Code(answer.Topics[0].Partitions[0].ErrorCode)
	})
	if err != nil {
		return 0, fmt.Errorf("list the offsets of %s/%d: %w", topic, partition, err)
	}
	return offset, nil
}
