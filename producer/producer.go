// Package producer writes records and consumer offsets to Kafka in transactions,
// which kafka-go's Writer cannot do. It needs Kafka 2.5 or later.
package producer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/internal/kafka/kafkawire"
)

// Config describes a Producer.
type Config struct {
	Client *kafka.Client
	// Of all producers with one TransactionalID, only the latest can commit.
	TransactionalID string
	// Timeout is how long the brokers let a transaction stay open, and so how long
	// a dead producer without a successor blocks readers. Default: one minute.
	Timeout time.Duration
	// Compression applies to record batches. Default: none.
	Compression kafka.Compression
}

// ByKey as a Record's Partition picks the partition as PartitionFor does.
// Records with a nil key go to one partition, which changes with each transaction.
const ByKey = -1

// Record is a record to write. A nil Key or Value is Kafka's null.
type Record struct {
	Topic string
	// Partition is a partition's number, or ByKey.
	Partition int
	Key       []byte
	Value     []byte
	Headers   []kafka.Header
}

// Offset is a consumer group's new place in a partition.
type Offset struct {
	Topic     string
	Partition int
	// Next is the next offset to read.
	Next     int64
	Metadata string
}

// Member identifies a member of a consumer group in one generation.
type Member struct {
	Group      string
	ID         string
	Generation int
}

// Transaction is what Commit writes, all or nothing.
type Transaction struct {
	// Records keep their order within each partition.
	Records []Record
	Offsets []Offset
	// Member must be current for the transaction to commit. Kafka checks that
	// only along with offsets, so give both Member and Offsets, or neither.
	Member Member
}

var (
	// ErrFenced means that a later producer has the transactional id, or that the
	// brokers have timed the transaction out or expired the idle id.
	ErrFenced = errors.New("the producer is fenced")
	// ErrNotMember means that the group has moved on from the Member's generation.
	ErrNotMember = errors.New("not a current member of the group")
	// ErrTooLarge means that a record exceeds its topic's limit, or 16 MiB.
	ErrTooLarge = errors.New("the record is too large")
)

const defaultTimeout = time.Minute

// Producer commits transactions, one at a time. It needs no closing.
type Producer struct {
	config Config
	id     int64
	epoch  int16

	mu           sync.Mutex
	spent        error
	transactions kafkawire.Coordinator
	group        kafkawire.Coordinator
	topics       map[string]topicLayout
	sequences    map[topicPartition]int32
	keyless      uint32 // picks the partition for records without a key

	// throttleMu is for the requests of one transaction, which run side by side.
	throttleMu     sync.Mutex
	throttledUntil time.Time
}

// Open fences all earlier producers with the same transactional id. When it
// returns, their last transaction has ended one way or the other, so state read
// from then on is final.
func Open(ctx context.Context, config Config) (*Producer, error) {
	switch {
	case config.Client == nil:
		return nil, errors.New("the producer's Client is missing")
	case config.TransactionalID == "":
		return nil, errors.New("the producer's TransactionalID is empty")
	case config.Compression < 0 || config.Compression > kafka.Zstd:
		return nil, fmt.Errorf("the producer's Compression %d is unknown", config.Compression)
	}
	config.Timeout = cmp.Or(max(config.Timeout, 0), defaultTimeout)
	p := &Producer{
		config:       config,
		transactions: kafkawire.Coordinator{Client: config.Client, Type: kafka.CoordinatorKeyTypeTransaction, Key: config.TransactionalID},
		topics:       map[string]topicLayout{},
		sequences:    map[topicPartition]int32{},
		keyless:      rand.Uint32(),
	}
	if err := p.initialize(ctx); err != nil {
		return nil, fmt.Errorf("open transactional id %q: %w", config.TransactionalID, err)
	}
	return p, nil
}

// Commit writes the transaction, all or nothing. Readers see it a moment after
// Commit returns, once the brokers have written its markers. If a quota asked
// for a pause after the last transaction, Commit first waits for that long.
//
// An error leaves open whether the transaction was committed, unless it is
// ErrNotMember or ErrTooLarge. After any error the Producer is spent, because a
// request still on its way could end the next transaction: Open again and read
// the state back.
//
// A request to commit that gets no verdict is repeated until it has one, or
// until the transaction's Timeout. If ctx ends first, Commit returns and the
// repeats go on in the background.
func (p *Producer) Commit(ctx context.Context, t Transaction) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.spent != nil {
		return fmt.Errorf("the producer is spent by an earlier failure: %w", p.spent)
	}
	if err := p.commit(ctx, t); err != nil {
		p.spent = fmt.Errorf("transactional id %q: %w", p.config.TransactionalID, classify(err))
	}
	return p.spent
}

func (p *Producer) commit(ctx context.Context, t Transaction) error {
	switch {
	case len(t.Offsets) > 0 && (t.Member.Group == "" || t.Member.ID == ""):
		return errors.New("a transaction with Offsets needs the Member's Group and ID")
	case len(t.Records) == 0 && len(t.Offsets) == 0:
		return nil
	case len(t.Offsets) == 0 && t.Member != Member{}:
		return errors.New("a transaction with a Member needs Offsets, without which Kafka does not check the membership")
	}
	// A quota is waited out between transactions. Within one, the wait would
	// block every reader of its partitions and could outlast its timeout.
	if err := kafkawire.Pause(ctx, time.Until(p.throttledUntil)); err != nil {
		return fmt.Errorf("wait for the producer quota: %w", err)
	}
	// The brokers abort the transaction after this long in any case.
	ctx, cancel := context.WithTimeout(ctx, p.config.Timeout)
	defer cancel()

	queues, err := p.partition(ctx, t.Records)
	if err != nil {
		return err
	}
	if err := p.addPartitions(ctx, queues); err != nil {
		return err
	}
	// Records and offsets go to different brokers and do not depend on each other.
	errs := inParallel(2, func(i int) error {
		if i == 0 {
			return p.produce(ctx, queues)
		}
		return p.commitOffsets(ctx, t.Member, t.Offsets)
	})
	if err := errors.Join(errs...); err != nil {
		// An abort that overtook a write still on its way could leave that write
		// hanging in the log. The next Open aborts safely, under a new epoch.
		if kafkawire.Indefinite(err) {
			return err
		}
		// To a write that comes just after a successor's abort, a leader may say only
		// that no transaction is open. The coordinator knows that we were fenced.
		if refusal := p.abort(ctx); fenced(refusal) && !fenced(err) {
			return fmt.Errorf("%w, after: %w", refusal, err)
		}
		return err
	}
	err = p.end(ctx, true)
	if err != nil && (ctx.Err() != nil || lacksVerdict(err)) {
		p.repeatCommit(ctx)
	}
	return err
}

// inParallel runs n tasks, the first of them on the caller's goroutine.
func inParallel(n int, task func(i int) error) []error {
	errs := make([]error, n)
	var others sync.WaitGroup
	for i := 1; i < n; i++ {
		others.Go(func() { errs[i] = task(i) })
	}
	if n > 0 {
		errs[0] = task(0)
	}
	others.Wait()
	return errs
}

func isAny(err error, codes ...kafka.Error) bool {
	return slices.ContainsFunc(codes, func(code kafka.Error) bool { return errors.Is(err, code) })
}

func fenced(err error) bool { return isAny(err, kafka.ProducerFenced, kafka.InvalidProducerEpoch) }

// errExpired is an ErrFenced that does not blame a successor.
var errExpired = kafkawire.Reworded(ErrFenced, "the brokers have forgotten the id, which was idle for longer than their transactional.id.expiration.ms")

func classify(err error) error {
	switch {
	case fenced(err):
		err = fmt.Errorf("%w: %w", ErrFenced, err)
	case errors.Is(err, kafka.InvalidProducerIDMapping):
		err = fmt.Errorf("%w: %w", errExpired, err)
	}
	if isAny(err, kafka.IllegalGeneration, kafka.UnknownMemberId, kafka.RebalanceInProgress, kafka.FencedInstanceID, kafka.GroupIdNotFound) {
		err = fmt.Errorf("%w: %w", ErrNotMember, err)
	}
	return err
}
