package producer

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/internal/kafka/kafkawire"
)

// PartitionFor gives the partition that the Java client picks for a key, among
// a positive number of partitions.
func PartitionFor(key []byte, partitions int) int {
	numbers := make([]int, partitions)
	for i := range numbers {
		numbers[i] = i
	}
	// Without Consistent, a nil key would get a random partition.
	return kafka.Murmur2Balancer{Consistent: true}.Balance(kafka.Message{Key: key}, numbers...)
}

// layoutMaxAge bounds how long new partitions go unused by keyed records.
const layoutMaxAge = 10 * time.Second

type topicLayout struct {
	leaders []int32
	fetched time.Time
}

type topicPartition struct {
	topic     string
	partition int
}

// queue is what a transaction has yet to write to one partition.
type queue struct {
	topicPartition
	records    []*Record
	sequence   int32 // of the first record
	batchBytes int   // the size to stay under
	inFlight   int   // records in the batch last sent
}

// partition sorts records into queues, which it orders by topic.
func (p *Producer) partition(ctx context.Context, records []Record) ([]*queue, error) {
	p.keyless++
	now := time.Now()
	var queues []*queue
	index := map[topicPartition]*queue{}
	for i := range records {
		r := &records[i]
		if size := payloadSize(r); size > maxRecordBytes {
			return nil, fmt.Errorf("%w: %d bytes for topic %q, above the limit of %d", ErrTooLarge, size, r.Topic, maxRecordBytes)
		}
		if r.Partition < ByKey {
			return nil, fmt.Errorf("topic %q has no partition %d", r.Topic, r.Partition)
		}
		layout := p.topics[r.Topic]
		if now.Sub(layout.fetched) > layoutMaxAge || r.Partition >= len(layout.leaders) {
			err := kafkawire.Retry(ctx, kafkawire.Patience, kafkawire.Retriable, func() error { return p.refresh(ctx, r.Topic, r.Partition) })
			if err != nil {
				return nil, err
			}
			layout = p.topics[r.Topic]
		}

		target := topicPartition{r.Topic, r.Partition}
		if r.Partition == ByKey && r.Key == nil {
			target.partition = int(p.keyless % uint32(len(layout.leaders)))
		} else if r.Partition == ByKey {
			target.partition = PartitionFor(r.Key, len(layout.leaders))
		}
		q := index[target]
		if q == nil {
			q = &queue{topicPartition: target, sequence: p.sequences[target], batchBytes: maxBatchBytes}
			index[target] = q
			queues = append(queues, q)
		}
		q.records = append(q.records, r)
	}
	slices.SortFunc(queues, func(a, b *queue) int { return cmp.Compare(a.topic, b.topic) })
	return queues, nil
}

// refresh reads the layout of a topic that must have the given partition.
func (p *Producer) refresh(ctx context.Context, topic string, partition int) error {
	leaders, err := kafkawire.Leaders(ctx, p.config.Client, topic)
	if err != nil {
		return fmt.Errorf("topic %q: %w", topic, kafkawire.Harmless(err))
	}
	if partition >= len(leaders) {
		return fmt.Errorf("topic %q has no partition %d: %w", topic, partition, kafka.UnknownTopicOrPartition)
	}
	p.topics[topic] = topicLayout{leaders, time.Now()}
	return nil
}
