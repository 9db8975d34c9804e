package consumer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/listoffsets"
	"github.com/segmentio/kafka-go/protocol/offsetfetch"

	"navstream/internal/kafkawire"
)

// Bounds returns the earliest offset that the partition holds and its high watermark.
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

// Position is a group's committed place in a partition.
type Position struct {
	// Offset is the next offset to read.
	Offset   int64
	Metadata string
}

// Committed returns the group's positions in a topic, by partition. A partition
// without one is absent.
//
// It does not wait for transactions under way. To take a partition over, first
// open the producer that commits its offsets, which ends any such transaction.
func Committed(ctx context.Context, client *kafka.Client, group, topic string) (map[int]Position, error) {
	coordinator := groupCoordinator(client, group)
	var positions map[int]Position
	err := kafkawire.Retry(ctx, kafkawire.Patience, kafkawire.Passing, func() error {
		// The coordinator silently leaves out a topic that we may not describe.
		if _, err := kafkawire.Leaders(ctx, client, topic); err != nil {
			return err
		}
		// All offsets are asked for, as a lagging broker's list may lack a new partition.
		request := &offsetfetch.Request{GroupID: group}
		return coordinator.Ask(ctx, func(route kafkawire.Route) error {
			answer, err := kafkawire.Send[*offsetfetch.Response](ctx, client, route, kafkawire.RequestTimeout, request)
			if err == nil {
				positions, err = positionsOf(answer, topic)
			}
			return err
		})
	})
	if err != nil {
		return nil, fmt.Errorf("read the offsets of group %q in topic %q: %w", group, topic, err)
	}
	return positions, nil
}

func positionsOf(answer *offsetfetch.Response, name string) (map[int]Position, error) {
	positions := map[int]Position{}
	if kafka.Error(answer.ErrorCode) == kafka.GroupIdNotFound {
		return positions, nil
	}
	for _, topic := range answer.Topics {
		if topic.Name != name {
			continue
		}
		for _, p := range topic.Partitions {
			if err := kafkawire.Code(p.ErrorCode); err != nil {
				return nil, err
			}
			if p.CommittedOffset >= 0 {
				positions[int(p.PartitionIndex)] = Position{p.CommittedOffset, p.Metadata}
			}
		}
	}
	return positions, kafkawire.Code(answer.ErrorCode)
}

func groupCoordinator(client *kafka.Client, group string) *kafkawire.Coordinator {
	return &kafkawire.Coordinator{Client: client, Type: kafka.CoordinatorKeyTypeConsumer, Key: group}
}
