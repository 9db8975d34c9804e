package producer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/addoffsetstotxn"
	"github.com/segmentio/kafka-go/protocol/addpartitionstotxn"
	"github.com/segmentio/kafka-go/protocol/endtxn"
	"github.com/segmentio/kafka-go/protocol/initproducerid"
	"github.com/segmentio/kafka-go/protocol/txnoffsetcommit"

	"navstream/internal/kafka/kafkawire"
)

const abortTimeout = 2 * time.Second

// operationNotAttempted marks the partitions that failed only because another did.
// kafka-go knows the code as BrokerAuthorizationFailed.
const operationNotAttempted = 55

// ask sends a request to a coordinator, and again after each definite, retriable refusal.
func ask[Response protocol.Message](ctx context.Context, c *kafkawire.Coordinator, request protocol.Message, check func(Response) error) error {
	return kafkawire.Retry(ctx, kafkawire.Patience, kafkawire.RetriableAndDefinite, func() error {
		return c.Ask(ctx, func(route kafkawire.Route) error {
			answer, err := kafkawire.Send[Response](ctx, c.Client, route, kafkawire.RequestTimeout, request)
			if err != nil {
				return err
			}
			return check(answer)
		})
	})
}

func (p *Producer) initialize(ctx context.Context) error {
	request := &initproducerid.Request{
		TransactionalID:      p.config.TransactionalID,
		TransactionTimeoutMs: int32(p.config.Timeout.Milliseconds()),
		ProducerID:           -1,
		ProducerEpoch:        -1,
	}
	// There is no epoch to protect yet: a late copy of this request can fence
	// this producer, but cannot end one of its transactions half-way.
	err := kafkawire.Retry(ctx, kafkawire.Patience, kafkawire.Indefinite, func() error {
		return ask(ctx, &p.transactions, request, func(answer *initproducerid.Response) error {
			p.id, p.epoch = answer.ProducerID, answer.ProducerEpoch
			return kafkawire.Code(answer.ErrorCode)
		})
	})
	if errors.Is(err, kafka.InvalidTransactionTimeout) {
		return fmt.Errorf("the brokers do not allow a transaction timeout of %s: %w", p.config.Timeout, err)
	}
	return err
}

func (p *Producer) addPartitions(ctx context.Context, queues []*queue) error {
	if len(queues) == 0 {
		return nil
	}
	request := &addpartitionstotxn.Request{TransactionalID: p.config.TransactionalID, ProducerID: p.id, ProducerEpoch: p.epoch}
	for i, q := range queues {
		if i == 0 || q.topic != queues[i-1].topic {
			request.Topics = append(request.Topics, addpartitionstotxn.RequestTopic{Name: q.topic})
		}
		topic := &request.Topics[len(request.Topics)-1]
		topic.Partitions = append(topic.Partitions, int32(q.partition))
	}
	return ask(ctx, &p.transactions, request, func(answer *addpartitionstotxn.Response) error {
		var err error
		for _, topic := range answer.Results {
			for _, result := range topic.Results {
				switch result.ErrorCode {
				case 0:
				case operationNotAttempted:
					err = errors.New("the coordinator did not add the partitions to the transaction")
				default:
					return fmt.Errorf("add topic %q to the transaction: %w", topic.Name, kafka.Error(result.ErrorCode))
				}
			}
		}
		return err
	})
}

func (p *Producer) commitOffsets(ctx context.Context, member Member, offsets []Offset) error {
	if len(offsets) == 0 {
		return nil
	}
	add := &addoffsetstotxn.Request{TransactionalID: p.config.TransactionalID, ProducerID: p.id, ProducerEpoch: p.epoch, GroupID: member.Group}
	err := ask(ctx, &p.transactions, add, func(answer *addoffsetstotxn.Response) error { return kafkawire.Code(answer.ErrorCode) })
	if err != nil {
		return fmt.Errorf("add group %q to the transaction: %w", member.Group, err)
	}

	if p.group.Key != member.Group {
		p.group = kafkawire.Coordinator{Client: p.config.Client, Type: kafka.CoordinatorKeyTypeConsumer, Key: member.Group}
	}
	request := &txnoffsetcommit.Request{
		TransactionalID: p.config.TransactionalID, ProducerID: p.id, ProducerEpoch: p.epoch,
		GroupID: member.Group, MemberID: member.ID, GenerationID: int32(member.Generation),
	}
	for _, offset := range offsets {
		i := slices.IndexFunc(request.Topics, func(t txnoffsetcommit.RequestTopic) bool { return t.Name == offset.Topic })
		if i < 0 {
			i = len(request.Topics)
			request.Topics = append(request.Topics, txnoffsetcommit.RequestTopic{Name: offset.Topic})
		}
		request.Topics[i].Partitions = append(request.Topics[i].Partitions, txnoffsetcommit.RequestPartition{
			Partition: int32(offset.Partition), CommittedOffset: offset.Next, CommittedLeaderEpoch: -1, CommittedMetadata: offset.Metadata,
		})
	}
	err = ask(ctx, &p.group, request, func(answer *txnoffsetcommit.Response) error {
		if len(answer.Topics) != len(request.Topics) {
			return errIncomplete(protocol.TxnOffsetCommit)
		}
		for _, topic := range answer.Topics {
			for _, result := range topic.Partitions {
				if err := kafkawire.Code(result.ErrorCode); err != nil {
					return fmt.Errorf("topic %q: %w", topic.Name, err)
				}
			}
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("commit the offsets of group %q: %w", member.Group, err)
	}
	return nil
}

func errIncomplete(api protocol.ApiKey) error {
	return &kafkawire.UnansweredError{API: api, Err: errors.New("the answer leaves partitions out")}
}

func (p *Producer) end(ctx context.Context, commit bool) error {
	request := &endtxn.Request{TransactionalID: p.config.TransactionalID, ProducerID: p.id, ProducerEpoch: p.epoch, Committed: commit}
	err := ask(ctx, &p.transactions, request, func(answer *endtxn.Response) error { return kafkawire.Code(answer.ErrorCode) })
	if err != nil {
		return fmt.Errorf("end the transaction: %w", err)
	}
	return nil
}

func lacksVerdict(err error) bool { return kafkawire.Retriable(err) || kafkawire.Indefinite(err) }

// repeatCommit keeps the next Open from aborting a transaction that some partitions may see committed.
// A coordinator that crashes before its decision to commit is replicated, and restarts before it is
// replaced, writes commit markers for a transaction that its successor holds to be open. An abort
// would then reach only the other partitions.
//
// The repeats outlive ctx, because the same crash can end the group's generation. They are safe at
// any time: the transaction is complete, and no other follows in this epoch.
func (p *Producer) repeatCommit(ctx context.Context) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), p.config.Timeout)
		defer cancel()
		_ = kafkawire.Retry(ctx, p.config.Timeout, lacksVerdict, func() error { return p.end(ctx, true) })
	}()
	select {
	case <-done:
	case <-ctx.Done():
	}
}

// abort spares readers the wait for the next Open or the transaction's timeout,
// either of which does the same if this fails.
func (p *Producer) abort(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), abortTimeout)
	defer cancel()
	return p.end(ctx, false)
}
