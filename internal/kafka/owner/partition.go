// Package owner is what intake and the reporter share: reading a partition
// that the group assigned, and committing for it under fencing.
package owner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
	"navstream/internal/kafka/halt"
	"navstream/internal/kafka/kafkawire"
	"navstream/internal/kafka/topics"
	"navstream/internal/telemetry"
	"navstream/producer"
	"navstream/retry"
)

// ErrTopicRemade says that the topic was deleted and made anew since Open, so its offsets mean other records now.
var ErrTopicRemade = errors.New("the topic was made anew")

// Partition is an assigned partition, for one generation of the group. Fetch
// is safe for concurrent use; Open and Commit must take turns.
type Partition struct {
	Topic   string
	Number  int
	Member  producer.Member
	Config  *config.Config
	Cluster *cluster.Cluster
	Fetcher consumer.Fetcher
	Metrics *telemetry.Metrics
	Log     *slog.Logger
	// Notify is called with the error that blocks the partition, or nil when it works.
	Notify func(error)
	// Resign ends the generation.
	Resign func()

	// Layout is as it was at the last Open.
	Layout   topics.Layout
	producer *producer.Producer

	mu      sync.Mutex
	topicID string
	problem error
	// refusal is why commits fail, if a person must fix the cause.
	refusal      error
	refusedTopic string
}

// Report says what blocks the partition, or with nil that it works. A refused
// commit stays reported until the same topic has taken a record: a successful
// Open does not show that an ACL or a size limit was mended.
func (p *Partition) Report(problem error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.problem = problem
	p.Notify(cmp.Or(problem, p.refusal))
}

func (p *Partition) noteCommit(records []producer.Record, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case errors.Is(err, kafka.TopicAuthorizationFailed), errors.Is(err, kafka.InvalidRecord), errors.Is(err, producer.ErrTooLarge):
		p.refusal, p.refusedTopic = err, topicNamed(err, records)
	case err != nil || p.refusal == nil:
	case p.refusedTopic == "" || slices.ContainsFunc(records, func(r producer.Record) bool { return r.Topic == p.refusedTopic }):
		p.refusal = nil
		p.Notify(p.problem)
	}
}

// topicNamed returns the topic of the records that the producer's error quotes, or "".
func topicNamed(err error, records []producer.Record) string {
	text := err.Error()
	for _, record := range records {
		if strings.Contains(text, "topic "+strconv.Quote(record.Topic)) {
			return record.Topic
		}
	}
	return ""
}

// TransactionalID puts a name after the prefix that lets one ACL cover every id.
func TransactionalID(name string) string { return "navstream." + name }

// NewProducer opens the transactional producer of that name, and so fences its predecessors.
func NewProducer(ctx context.Context, c *cluster.Cluster, cfg *config.Config, name string) (*producer.Producer, error) {
	return producer.Open(ctx, producer.Config{
		Client: c.Client, TransactionalID: TransactionalID(name),
		Timeout: cfg.Kafka.TransactionTimeout, Compression: cfg.Kafka.Codec(),
	})
}

// Open fences every earlier owner and settles its open transaction. Offsets
// and journal may be read only after it.
func (p *Partition) Open(ctx context.Context, name string) (err error) {
	if p.Layout, err = topics.Verify(ctx, p.Cluster, p.Config); err != nil {
		return err
	}
	id, err := kafkawire.TopicID(ctx, p.Cluster.Client, p.Topic, p.Number)
	if err != nil {
		return err
	}
	p.mu.Lock()
	p.topicID = id
	p.mu.Unlock()
	p.producer, err = NewProducer(ctx, p.Cluster, p.Config, fmt.Sprintf("%s.%d", name, p.Number))
	if err != nil {
		return err
	}
	// Once the offset is stable it stays so, as only this producer moves it.
	_, _, err = consumer.Stable(ctx, p.Cluster.Client, p.Member.Group, p.Topic, p.Number)
	return err
}

// TopicID is the topic's id at the last Open, or "" if the broker gave none.
func (p *Partition) TopicID() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.topicID
}

// OtherTopic tells whether two ids are of different topics. An unknown id may be any topic's.
func OtherTopic(id, other string) bool { return id != "" && other != "" && id != other }

// Commit writes the records and the offset, all or nothing. After an error,
// which leaves it open whether they were written, Open again.
func (p *Partition) Commit(ctx context.Context, stage string, records []producer.Record, next int64, note string) error {
	began := time.Now()
	err := p.producer.Commit(ctx, producer.Transaction{
		Records: records, Member: p.Member,
		Offsets: []producer.Offset{{Topic: p.Topic, Partition: p.Number, Next: next, Metadata: note}},
	})
	p.Metrics.Commit(stage, err == nil, time.Since(began))
	p.noteCommit(records, err)
	if errors.Is(err, producer.ErrNotMember) {
		// Opening again would only fence the rightful owner.
		p.Resign()
	}
	return err
}

// Write commits a record with no offset, so Kafka checks the fencing but not the membership.
func (p *Partition) Write(ctx context.Context, record producer.Record) error {
	// Finish the transaction even during shutdown. Left open, it would block readers until it timed out.
	ctx, cancel := Linger(ctx, 5*time.Second)
	defer cancel()
	return p.producer.Commit(ctx, producer.Transaction{Records: []producer.Record{record}})
}

// Fetch reads from the offset. An offset that Kafka no longer has is a halt,
// unless recovery.skip_expired allows going on from the first that it has.
func (p *Partition) Fetch(ctx context.Context, fetcher consumer.Fetcher, offset int64) (consumer.Batch, error) {
	batch, err := p.FetchFromOpenedTopic(ctx, fetcher, offset)
	if !errors.Is(err, consumer.ErrOutOfRange) {
		return batch, err
	}
	first, end, err := p.Fetcher.Bounds(ctx, p.Topic, p.Number)
	switch {
	case err != nil:
		return batch, err
	case offset >= first && offset <= end:
		return batch, fmt.Errorf("offset %d: %w", offset, consumer.ErrOutOfRange)
	case p.Config.Recovery.SkipExpired:
		p.Log.Error("going on past records that Kafka no longer has, as recovery.skip_expired allows: reconcile with NAV",
			"wanted_offset", offset, "next_offset", first)
		return consumer.Batch{Next: first, First: first, End: end}, nil
	}
	return consumer.Batch{First: first, End: end}, halt.Errorf(halt.OffsetsExpired,
		"offset %d of %s/%d is next, but Kafka holds only %d to %d: retention removed unread records, or the topic was made anew. "+
			"Set recovery.skip_expired to go on without them", offset, p.Topic, p.Number, first, end)
}

// FetchFromOpenedTopic is the Fetcher's Fetch, but fails with ErrTopicRemade rather than read
// another topic of the same name. A fetch goes by name, so the id is asked for after it.
func (p *Partition) FetchFromOpenedTopic(ctx context.Context, fetcher consumer.Fetcher, offset int64) (consumer.Batch, error) {
	opened := p.TopicID()
	batch, fetchErr := fetcher.Fetch(ctx, p.Topic, p.Number, offset)
	if opened == "" || fetchErr != nil && !errors.Is(fetchErr, consumer.ErrOutOfRange) {
		return batch, fetchErr
	}
	id, err := kafkawire.TopicID(ctx, p.Cluster.Client, p.Topic, p.Number)
	switch {
	case err != nil:
		return consumer.Batch{}, err
	case OtherTopic(opened, id):
		return consumer.Batch{}, fmt.Errorf("%s/%d: %w", p.Topic, p.Number, ErrTopicRemade)
	}
	return batch, fetchErr
}

// ReopenDelay returns how long to wait after the partition failed that many times in a row.
func ReopenDelay(err error, failures int) time.Duration {
	switch {
	case halt.ReasonOf(err) != "":
		return halt.Recheck
	case errors.Is(err, producer.ErrFenced) && !errors.Is(err, kafka.InvalidProducerIDMapping):
		// Wait long enough for a heartbeat to show whether the partition now has another owner.
		return 1500 * time.Millisecond
	}
	return retry.Backoff{Min: 100 * time.Millisecond, Max: 5 * time.Second}.Delay(failures)
}

// Linger returns a context that ends the grace period after its parent. During
// that period, commits do not wait for a quota.
func Linger(parent context.Context, grace time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(parent))
	stop := context.AfterFunc(parent, func() {
		_ = retry.Sleep(ctx, grace)
		cancel()
	})
	return kafkawire.WithHurry(ctx, parent.Done()), func() { stop(); cancel() }
}
