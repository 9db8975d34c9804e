package producer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"

	"navstream/internal/kafka/kafkawire"
)

const (
	allReplicas = -1
	// replicationTimeout outlasts the wait for a dead follower to leave the in-sync set.
	replicationTimeout = 20 * time.Second
	// A request takes no further batch past this size, well under a broker's limit of 100 MiB.
	fullRequestBytes = 8 << 20
)

// produce writes the queues in rounds, since a request takes one batch per partition.
func (p *Producer) produce(ctx context.Context, queues []*queue) error {
	for len(queues) > 0 {
		retrying := false
		err := kafkawire.Retry(ctx, kafkawire.Patience, kafkawire.RetriableAndDefinite, func() error {
			for i := 0; retrying && i < len(queues); i++ {
				if q := queues[i]; i == 0 || q.topic != queues[i-1].topic {
					if err := p.refresh(ctx, q.topic, q.partition); err != nil {
						return err
					}
				}
			}
			retrying = true
			err := p.produceRound(ctx, queues)
			for _, q := range queues {
				p.sequences[q.topicPartition] = q.sequence
			}
			queues = slices.DeleteFunc(queues, func(q *queue) bool { return len(q.records) == 0 })
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// produceRound sends one request to each leader, all at once.
func (p *Producer) produceRound(ctx context.Context, queues []*queue) error {
	var leaders []int32
	led := map[int32][]*queue{}
	for _, q := range queues {
		leader, err := kafkawire.LeaderOf(p.topics[q.topic].leaders, q.partition)
		if err != nil {
			return q.failed(err)
		}
		if led[leader] == nil {
			leaders = append(leaders, leader)
		}
		led[leader] = append(led[leader], q)
	}
	return gravest(inParallel(len(leaders), func(i int) error { return p.produceTo(ctx, leaders[i], led[leaders[i]]) }))
}

// gravest returns the error that decides what to do next. One that rules out a retry wins over
// a retriable one, and a write with an unknown outcome is always reported: it forbids an abort.
func gravest(errs []error) error {
	var retriable error
	var final []error
	for _, err := range errs {
		switch {
		case err == nil:
		case kafkawire.RetriableAndDefinite(err):
			retriable = err
		case len(final) == 0 || kafkawire.Indefinite(err) && !kafkawire.Indefinite(final[0]):
			final = slices.Insert(final, 0, err)
		}
	}
	if len(final) > 0 {
		return errors.Join(final...)
	}
	return retriable
}

func (p *Producer) produceTo(ctx context.Context, broker int32, queues []*queue) error {
	buffers := bufferPool.Get().(*buffers)
	queues, err := p.encodeRequest(buffers, queues)
	if err != nil {
		return err
	}
	answer, err := kafkawire.SendRaw(ctx, p.config.Client, kafkawire.To(broker), replicationTimeout+kafkawire.RequestTimeout,
		protocol.Produce, buffers.request)
	if err != nil {
		// The buffers stay out of the pool: the connection may still be reading them.
		return fmt.Errorf("write to broker %d: %w", broker, err)
	}
	buffers.release()
	p.noteThrottle(answer.Throttle)

	codes := make(map[topicPartition]int16, len(queues))
	for range answer.Count() {
		topic := answer.Text()
		for range answer.Count() {
			partition := int(answer.Int32())
			codes[topicPartition{topic, partition}] = answer.Int16()
			answer.Take(3 * 8) // first offset, append time, log start
		}
	}
	var errs []error
	for _, q := range queues {
		code, ok := codes[q.topicPartition]
		if !ok || answer.Err() != nil {
			return errIncomplete(protocol.Produce)
		}
		if err := q.settle(kafkawire.Code(code)); err != nil {
			errs = append(errs, err)
		}
	}
	return gravest(errs)
}

func (p *Producer) noteThrottle(throttle time.Duration) {
	p.throttleMu.Lock()
	defer p.throttleMu.Unlock()
	if until := time.Now().Add(throttle); until.After(p.throttledUntil) {
		p.throttledUntil = until
	}
}

// encodeRequest puts the next batch of as many queues as fit into b.request, and returns those queues.
func (p *Producer) encodeRequest(b *buffers, queues []*queue) ([]*queue, error) {
	size := 0
	for i, q := range queues {
		size += q.cut()
		if size >= fullRequestBytes {
			queues = queues[:i+1]
			break
		}
	}
	out := kafkawire.AppendString(kafkawire.NewRequest(b.request), p.config.TransactionalID)
	out = kafkawire.AppendInt16(out, allReplicas)
	out = kafkawire.AppendInt32(out, int32(replicationTimeout.Milliseconds()))
	topicsAt, partitionsAt := len(out), 0
	out = kafkawire.AppendInt32(out, 0)
	now := time.Now()
	for i, q := range queues {
		if i == 0 || q.topic != queues[i-1].topic {
			increment(out[topicsAt:])
			out = kafkawire.AppendString(out, q.topic)
			partitionsAt = len(out)
			out = kafkawire.AppendInt32(out, 0)
		}
		increment(out[partitionsAt:])
		out = kafkawire.AppendInt32(out, int32(q.partition))
		var err error
		if out, err = p.appendBatch(out, b, q, now); err != nil {
			return nil, q.failed(err)
		}
	}
	b.request = out
	return queues, nil
}

// cut decides how many records the next batch takes, and returns their size.
// A retry gets the same records, so that the broker recognises the batch as a repeat.
func (q *queue) cut() int {
	size := 0
	for q.inFlight = 0; q.inFlight < len(q.records); q.inFlight++ {
		next := sizeBound(q.records[q.inFlight])
		if q.inFlight > 0 && size+next > q.batchBytes {
			break
		}
		size += next
	}
	return size
}

// settle applies the broker's verdict on the batch last sent.
func (q *queue) settle(verdict error) error {
	switch {
	// A broker that has the batch from an earlier try may call it a duplicate.
	case verdict == nil, errors.Is(verdict, kafka.DuplicateSequenceNumber):
		q.records = q.records[q.inFlight:]
		q.sequence = (q.sequence + int32(q.inFlight)) & math.MaxInt32 // wraps to 0, as in the broker
		return nil
	case !errors.Is(verdict, kafka.MessageSizeTooLarge) && !errors.Is(verdict, kafka.RecordListTooLarge):
		return q.failed(verdict)
	case q.inFlight > 1:
		// The topic's limit is below the usual one; the records may fit in smaller batches.
		q.batchBytes = q.cut() / 2
		return nil
	}
	return fmt.Errorf("%w: %d bytes for topic %q, above its max.message.bytes", ErrTooLarge, payloadSize(q.records[0]), q.topic)
}

func (q *queue) failed(err error) error {
	return fmt.Errorf("write to topic %q partition %d: %w", q.topic, q.partition, err)
}
