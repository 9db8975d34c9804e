package producer

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"navstream/consumer"
	"navstream/internal/testkit/kafkatest"
)

var transactionSteps = []protocol.ApiKey{
	protocol.AddPartitionsToTxn, protocol.Produce, protocol.AddOffsetsToTxn, protocol.TxnOffsetCommit, protocol.EndTxn,
}

// scene is a topic and a group that each transaction advances together.
type scene struct {
	t         *testing.T
	brokers   []string
	topic     string
	member    Member
	config    Config
	committed []string
}

func newScene(t *testing.T, brokers []string) *scene {
	topic := kafkatest.Topic(t, brokers, 1)
	return &scene{t: t, brokers: brokers, topic: topic, member: join(t, brokers, topic), config: newConfig(t, brokers)}
}

// next is the transaction that writes the value and advances the offset by one.
func (s *scene) next(value string) Transaction {
	transaction := writing(s.topic, value)
	transaction.Offsets, transaction.Member = []Offset{{Topic: s.topic, Next: int64(len(s.committed) + 1)}}, s.member
	return transaction
}

func (s *scene) commit(p *Producer, value string) error {
	err := p.Commit(kafkatest.Context(s.t), s.next(value))
	if err == nil {
		s.committed = append(s.committed, value)
	}
	return err
}

func (s *scene) check() {
	s.t.Helper()
	wantRead(s.t, s.brokers, s.topic, s.committed...)
	if got := committedOffset(s.t, s.brokers, s.member.Group, s.topic); got != int64(len(s.committed)) {
		s.t.Fatalf("the offset is %d with %d records committed", got, len(s.committed))
	}
}

// after opens a producer for which hook runs after the first request of a kind,
// and may replace its answer with an error. It also counts those requests.
func (s *scene) after(step protocol.ApiKey, hook func() error) (*Producer, *atomic.Int32) {
	config, sent := s.config, new(atomic.Int32)
	config.Client = kafkatest.Intercept(config.Client, func(api protocol.ApiKey, send func() error) error {
		if err := send(); err != nil || api != step || sent.Add(1) > 1 {
			return err
		}
		return hook()
	})
	return open(s.t, config), sent
}

func TestALostAnswerSpendsTheProducerAndLeavesAllOrNothing(t *testing.T) {
	t.Parallel()
	s := newScene(t, kafkatest.Brokers(t))
	for _, step := range transactionSteps {
		p, sent := s.after(step, func() error { return io.ErrUnexpectedEOF })
		if s.commit(p, step.String()) == nil || s.commit(p, "spent") == nil {
			t.Fatalf("the producer went on after a lost answer to %s", step)
		}
		if step == protocol.EndTxn {
			s.committed = append(s.committed, step.String())
		}
		// The repeat of a commit can meet a coordinator that is still writing markers, and go again.
		if repeated := sent.Load() > 1; sent.Load() == 0 || repeated != (step == protocol.EndTxn) {
			t.Fatalf("%s was sent %d times", step, sent.Load())
		}
		successor := open(t, s.config)
		s.check()
		must(t, s.commit(successor, "after "+step.String()))
	}
	s.check()
}

func TestASuccessorFencesAProducerAtEveryStepOfItsTransaction(t *testing.T) {
	t.Parallel()
	s := newScene(t, kafkatest.Brokers(t))
	for _, step := range transactionSteps[:4] {
		p, _ := s.after(step, func() error {
			_, err := Open(t.Context(), s.config)
			return err
		})
		if err := s.commit(p, step.String()); !errors.Is(err, ErrFenced) {
			t.Fatalf("fenced after %s, the commit gave %v", step, err)
		}
		s.check()
	}
}

// Records and offsets are sent side by side, so a write can arrive after a successor's abort.
func TestAWriteThatArrivesAfterTheFencingIsReportedAsFenced(t *testing.T) {
	t.Parallel()
	s := newScene(t, kafkatest.Brokers(t))
	config, offsetsSent := s.config, make(chan struct{})
	noteOffsets := sync.OnceFunc(func() { close(offsetsSent) })
	config.Client = kafkatest.Intercept(config.Client, func(api protocol.ApiKey, send func() error) error {
		switch api {
		case protocol.TxnOffsetCommit:
			defer noteOffsets()
		case protocol.Produce:
			<-offsetsSent
			if _, err := Open(t.Context(), s.config); err != nil {
				return err
			}
		}
		return send()
	})
	if err := s.commit(open(t, config), "late"); !errors.Is(err, ErrFenced) {
		t.Fatalf("got %v, want ErrFenced", err)
	}
	s.check()
}

func TestAnExpiredIDIsNotBlamedOnASuccessor(t *testing.T) {
	t.Parallel()
	fake := kafkatest.Fake(t)
	s := newScene(t, fake.ListenAddrs())
	fake.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.AddPartitionsToTxn}, Err: kerr.InvalidProducerIDMapping})
	err := s.commit(open(t, s.config), "first in a week")
	if !errors.Is(err, ErrFenced) || strings.Contains(err.Error(), "fenced") || !strings.Contains(err.Error(), "transactional.id.expiration.ms") {
		t.Fatalf("got %v, want an ErrFenced that speaks of expiry alone", err)
	}
}

func TestABatchThatTheBrokerHasAlreadyCountsAsWritten(t *testing.T) {
	t.Parallel()
	fake := kafkatest.Fake(t)
	s := newScene(t, fake.ListenAddrs())
	fake.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Err: kerr.DuplicateSequenceNumber})
	must(t, s.commit(open(t, s.config), "repeated"))
}

func TestOnlyTheStableOffsetWaitsForAPendingTransaction(t *testing.T) {
	t.Parallel()
	ctx, s := kafkatest.Context(t), newScene(t, kafkatest.Brokers(t))
	must(t, s.commit(open(t, s.config), "first"))
	stable := func(client *kafka.Client) int64 {
		position, _, err := consumer.Stable(ctx, client, s.member.Group, s.topic, 0)
		must(t, err)
		return position.Offset
	}
	stable(s.config.Client)

	// The transaction ends only once the stable offset has been asked for in vain.
	config, pending, refused := s.config, make(chan struct{}), make(chan struct{})
	reachEnd := sync.OnceFunc(func() { close(pending) })
	config.Client = kafkatest.Intercept(config.Client, func(api protocol.ApiKey, send func() error) error {
		if api == protocol.EndTxn {
			reachEnd()
			<-refused
		}
		return send()
	})
	p, committed := open(t, config), make(chan error, 1)
	go func() { committed <- s.commit(p, "second") }()
	<-pending
	if positions, err := consumer.Committed(ctx, s.config.Client, s.member.Group, s.topic); err != nil || positions[0].Offset != 1 {
		t.Errorf("during the transaction got %v, %v", positions, err)
	}
	var asked atomic.Int32
	got := stable(kafkatest.Intercept(s.config.Client, func(api protocol.ApiKey, send func() error) error {
		if api == protocol.OffsetFetch && asked.Add(1) == 2 {
			close(refused)
		}
		return send()
	}))
	if got != 2 {
		t.Fatalf("the stable offset is %d, want 2", got)
	}
	must(t, <-committed)
}

func TestRetriableRefusalsAreRiddenOutOneRequestAtATime(t *testing.T) {
	t.Parallel()
	fake := kafkatest.Fake(t)
	s := newScene(t, fake.ListenAddrs())
	moved := []*kerr.Error{kerr.NotCoordinator, kerr.CoordinatorLoadInProgress, kerr.CoordinatorNotAvailable, kerr.ConcurrentTransactions}
	for key, codes := range map[kmsg.Key][]*kerr.Error{
		kmsg.FindCoordinator: {kerr.CoordinatorNotAvailable},
		kmsg.InitProducerID:  append(moved[:4:4], kerr.RequestTimedOut),
		kmsg.Produce:         {kerr.NotLeaderForPartition, kerr.NotEnoughReplicas, kerr.UnknownTopicOrPartition},
		kmsg.AddOffsetsToTxn: moved, kmsg.AddPartitionsToTxn: moved, kmsg.TxnOffsetCommit: moved, kmsg.EndTxn: moved,
	} {
		for _, code := range codes {
			fault := fake.Fault(kfake.Fault{Keys: []kmsg.Key{key}, Err: code, Count: 2})
			if err := s.commit(open(t, s.config), key.Name()+code.Message); err != nil || fault.Hits() != 2 {
				t.Fatalf("%s met %s %d times: %v", key.Name(), code.Message, fault.Hits(), err)
			}
		}
	}
	s.check()
}

func TestOnlyADefiniteFailureIsFollowedByAnAbort(t *testing.T) {
	t.Parallel()
	fake := kafkatest.Fake(t)
	s := newScene(t, fake.ListenAddrs())
	for _, c := range []struct {
		key    kmsg.Key
		code   *kerr.Error
		aborts int32
	}{
		{kmsg.Produce, kerr.RequestTimedOut, 0},
		{kmsg.Produce, kerr.NotEnoughReplicasAfterAppend, 0},
		{kmsg.TxnOffsetCommit, kerr.UnknownServerError, 0},
		{kmsg.Produce, kerr.InvalidRecord, 1},
		{kmsg.AddOffsetsToTxn, kerr.GroupAuthorizationFailed, 1},
		{kmsg.TxnOffsetCommit, kerr.IllegalGeneration, 1},
	} {
		p, ends := s.after(protocol.EndTxn, func() error { return nil })
		fake.Fault(kfake.Fault{Keys: []kmsg.Key{c.key}, Err: c.code})
		if err := s.commit(p, "failed"); err == nil || ends.Load() != c.aborts {
			t.Fatalf("%s on %s gave %v and %d EndTxn requests, want %d", c.code.Message, c.key.Name(), err, ends.Load(), c.aborts)
		}
		if c.aborts == 0 {
			open(t, s.config)
		}
		s.check()
	}
}

func TestAProducerFollowsLeadersAndCoordinators(t *testing.T) {
	t.Parallel()
	fake := kafkatest.Fake(t)
	s := newScene(t, fake.ListenAddrs())
	p := open(t, s.config)
	for i := range 12 {
		must(t, s.commit(p, fmt.Sprint(i)))
		must(t, fake.MoveTopicPartition(s.topic, 0, int32(i%3)))
		fake.RehashCoordinators()
	}
	s.check()
}

func TestATransactionTakesOneRequestPerStepAndBroker(t *testing.T) {
	t.Parallel()
	fake := kafkatest.Fake(t, kfake.SeedTopics(6, "a", "b"))
	transaction := Transaction{Offsets: []Offset{{Topic: "a"}, {Topic: "b"}}, Member: join(t, fake.ListenAddrs(), "a")}
	for partition := range 6 {
		for _, topic := range []string{"a", "b"} {
			must(t, fake.MoveTopicPartition(topic, int32(partition), int32(partition%3)))
			transaction.Records = append(transaction.Records, Record{Topic: topic, Partition: partition})
		}
	}
	var mu sync.Mutex
	sent, config := map[protocol.ApiKey]int{}, newConfig(t, fake.ListenAddrs())
	config.Client = kafkatest.Intercept(config.Client, func(api protocol.ApiKey, send func() error) error {
		mu.Lock()
		sent[api]++
		mu.Unlock()
		return send()
	})
	p := open(t, config)
	must(t, p.Commit(t.Context(), transaction))
	clear(sent)
	must(t, p.Commit(t.Context(), transaction))
	delete(sent, protocol.Metadata) // due by the clock, not by the transaction
	want := map[protocol.ApiKey]int{
		protocol.AddPartitionsToTxn: 1, protocol.Produce: 3, protocol.AddOffsetsToTxn: 1, protocol.TxnOffsetCommit: 1, protocol.EndTxn: 1,
	}
	if !maps.Equal(sent, want) {
		t.Fatalf("sent %v, want %v", sent, want)
	}
	if got := len(kafkatest.Read(t, fake.ListenAddrs(), "b")); got != 12 {
		t.Fatalf("franz-go read %d records, want 12", got)
	}
}
