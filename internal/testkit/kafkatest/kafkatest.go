// Package kafkatest gives tests a Kafka cluster, and franz-go as a client that
// shares no code with ours.
package kafkatest

import (
	"context"
	"crypto/rand"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// patience turns a hang into a failure that says what was awaited.
const patience = 90 * time.Second

// Real reports whether Brokers gives the cluster in KAFKA_BROKERS.
func Real() bool { return os.Getenv("KAFKA_BROKERS") != "" }

// Brokers returns the addresses in KAFKA_BROKERS, or those of a new Fake.
func Brokers(t testing.TB) []string {
	t.Helper()
	if Real() {
		return strings.Split(os.Getenv("KAFKA_BROKERS"), ",")
	}
	return Fake(t).ListenAddrs()
}

// Fake starts three in-memory brokers that last as long as the test.
func Fake(t testing.TB, options ...kfake.Opt) *kfake.Cluster {
	t.Helper()
	options = append([]kfake.Opt{kfake.NumBrokers(3), kfake.GroupMinSessionTimeout(100 * time.Millisecond)}, options...)
	fake, err := kfake.NewCluster(options...)
	if err != nil {
		t.Fatalf("start kfake: %v", err)
	}
	t.Cleanup(fake.Close)
	return fake
}

// Name returns a name for a topic, group or transactional id that no other test has.
func Name(_ testing.TB, base string) string {
	return base + "-" + strings.ToLower(rand.Text()[:10])
}

// Context ends with the test, or when the test must be taken to hang.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

// Eventually polls until the condition is true.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	ctx := Context(t)
	for !holds() {
		select {
		case <-ctx.Done():
			t.Fatalf("gave up waiting until %s", what)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// Peer returns a franz-go client that writes each record to the partition it names.
func Peer(t testing.TB, brokers []string, options ...kgo.Opt) *kgo.Client {
	t.Helper()
	peer, err := kgo.NewClient(append([]kgo.Opt{
		kgo.SeedBrokers(brokers...),
		kgo.RecordPartitioner(kgo.ManualPartitioner()),
		kgo.ProducerLinger(0),
		kgo.ProducerBatchMaxBytes(32 << 20),
		kgo.MetadataMinAge(50 * time.Millisecond),
		kgo.RetryBackoffFn(func(int) time.Duration { return 50 * time.Millisecond }),
		kgo.RequestRetries(200),
		kgo.UnknownTopicRetries(200),
		kgo.DisableClientMetrics(),
	}, options...)...)
	if err != nil {
		t.Fatalf("make a franz-go client: %v", err)
	}
	t.Cleanup(peer.Close)
	return peer
}

// Topic creates a topic with a unique name and settings given as "name=value".
func Topic(t testing.TB, brokers []string, partitions int, settings ...string) string {
	t.Helper()
	name := Name(t, "topic")
	CreateTopic(t, brokers, name, partitions, settings...)
	return name
}

// CreateTopic is Topic with the given name.
func CreateTopic(t testing.TB, brokers []string, name string, partitions int, settings ...string) {
	t.Helper()
	config := map[string]*string{}
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		config[key] = &value
	}
	ctx, admin := Context(t), kadm.NewClient(Peer(t, brokers))
	defer admin.Close()
	if _, err := admin.CreateTopic(ctx, int32(partitions), int16(min(3, len(brokers))), config, name); err != nil {
		t.Fatalf("create %s: %v", name, err)
	}
	Eventually(t, name+" is served", func() bool {
		ends, err := admin.ListEndOffsets(ctx, name)
		return err == nil && ends.Error() == nil && len(ends[name]) == partitions
	})
}

// DeleteTopic returns once no broker knows the topic. Kafka confirms a deletion before its
// brokers have heard of it, and until then they acknowledge writes that go down with the topic.
func DeleteTopic(t testing.TB, brokers []string, name string) {
	t.Helper()
	ctx, peer := Context(t), Peer(t, brokers)
	defer peer.Close()
	if _, err := kadm.NewClient(peer).DeleteTopic(ctx, name); err != nil {
		t.Fatalf("delete %s: %v", name, err)
	}
	for _, broker := range peer.SeedBrokers() {
		Eventually(t, name+" is gone", func() bool {
			request := kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{{Topic: &name}}}
			answer, err := request.RequestWith(ctx, broker)
			return err == nil && answer.Topics[0].ErrorCode == kerr.UnknownTopicOrPartition.Code
		})
	}
}

// Write writes records outside any transaction, each to the partition it names.
func Write(t testing.TB, brokers []string, records ...*kgo.Record) {
	t.Helper()
	peer := Peer(t, brokers)
	defer peer.Close()
	if err := peer.ProduceSync(Context(t), records...).FirstErr(); err != nil {
		t.Fatalf("write records: %v", err)
	}
}

// Begin writes records in a transaction, which stays open until end is called.
func Begin(t testing.TB, brokers []string, records ...*kgo.Record) (end func(commit bool)) {
	t.Helper()
	ctx, peer := Context(t), Peer(t, brokers, kgo.TransactionalID(Name(t, "peer")), kgo.TransactionTimeout(2*patience))
	if err := peer.BeginTransaction(); err != nil {
		t.Fatalf("begin a transaction: %v", err)
	}
	if err := peer.ProduceSync(ctx, records...).FirstErr(); err != nil {
		t.Fatalf("write in a transaction: %v", err)
	}
	return func(commit bool) {
		t.Helper()
		if err := peer.EndTransaction(ctx, kgo.TransactionEndTry(commit)); err != nil {
			t.Fatalf("end a transaction: %v", err)
		}
	}
}

// Read returns a topic's committed records, in order within each partition, up
// to the high watermarks at the time of the call. It waits for open transactions.
func Read(t testing.TB, brokers []string, topic string) []*kgo.Record {
	t.Helper()
	ctx := Context(t)
	peer := Peer(t, brokers, kgo.ConsumeTopics(topic), kgo.FetchIsolationLevel(kgo.ReadCommitted()),
		kgo.KeepControlRecords(), kgo.FetchMaxWait(100*time.Millisecond))
	defer peer.Close()
	admin := kadm.NewClient(peer)
	var starts, ends kadm.ListedOffsets
	Eventually(t, "the offsets of "+topic+" are listed", func() bool {
		var startErr, endErr error
		starts, startErr = admin.ListStartOffsets(ctx, topic)
		ends, endErr = admin.ListEndOffsets(ctx, topic)
		return startErr == nil && endErr == nil && starts.Error() == nil && ends.Error() == nil
	})
	unread := map[int32]int64{}
	for partition, end := range ends[topic] {
		if end.Offset > starts[topic][partition].Offset {
			unread[partition] = end.Offset
		}
	}
	var records []*kgo.Record
	for len(unread) > 0 {
		fetches := peer.PollFetches(ctx)
		if err := fetches.Err(); err != nil {
			t.Fatalf("read %s up to %v: %v", topic, unread, err)
		}
		for _, r := range fetches.Records() {
			if r.Offset < unread[r.Partition] && !r.Attrs.IsControl() {
				records = append(records, r)
			}
			if r.Offset+1 >= unread[r.Partition] {
				delete(unread, r.Partition)
			}
		}
	}
	return records
}

// Values returns the records' values as text.
func Values(records []*kgo.Record) []string {
	values := make([]string, len(records))
	for i, r := range records {
		values[i] = string(r.Value)
	}
	return values
}
