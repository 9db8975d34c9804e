package main

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/config"
)

// disaster is a loss of topics in the middle of a run.
type disaster struct {
	lost func(config.Topics) []string
	// restored says that the journal comes back from an older copy, and groupLost that the group's offsets go too.
	restored, groupLost bool
}

func theJournal(t config.Topics) []string { return []string{t.Journal} }

var disasters = map[string]disaster{
	"journal-deleted":  {lost: theJournal},
	"journal-restored": {lost: theJournal, restored: true},
	"queue-lost":       {lost: func(t config.Topics) []string { return []string{t.Queue, t.Journal} }},
	"cluster-lost": {groupLost: true, lost: func(t config.Topics) []string {
		return []string{t.Queue, t.Journal, t.Submitted, t.Status, t.Validation, t.DLQ, t.Archive, t.Reported}
	}},
}

func disasterNames() []string { return slices.Sorted(maps.Keys(disasters)) }

// amid puts the disaster in the middle of the faults that control the processes, so that the rest strike the recovery.
func (d disaster) amid(faults []fault, name string) []fault {
	var backup []*kgo.Record
	faults = slices.Insert(faults, len(faults)/2, fault{"disaster: " + name, alone(func(ctx context.Context, w *world, _ *rand.Rand) (string, error) {
		return "every connector", d.strike(ctx, w, backup)
	})})
	if !d.restored {
		return faults
	}
	return slices.Insert(faults, len(faults)/4, fault{"backup taken", func(ctx context.Context, w *world, _ *rand.Rand) (_ string, err error) {
		backup, err = w.brokers.copyOf(ctx, w.box.Config.Topics.Journal)
		return "the journal", err
	}})
}

// strike kills the connectors, loses the topics, and follows docs/recovery.md.
func (d disaster) strike(ctx context.Context, w *world, backup []*kgo.Record) error {
	for _, c := range w.connectors {
		c.kill()
	}
	cfg := w.box.Config
	err := w.brokers.deleteTopics(ctx, d.lost(cfg.Topics))
	if d.groupLost {
		err = errors.Join(err, w.brokers.deleteGroup(ctx, cfg.Kafka.Group))
	}
	// A follower that still fetches the old topic would give the new one up.
	pause(ctx, 3*time.Second)
	err = errors.Join(err, insist(ctx, "creating the topics", w.box.CreateTopics), w.brokers.compactOften(ctx, cfg.Topics.Journal), w.brokers.write(ctx, backup))
	for _, c := range w.connectors {
		c.env = append(c.env, "CONNECTOR_RECOVERY_REBUILD_JOURNAL=true")
		err = errors.Join(err, c.start())
	}
	return err
}

func (b *brokers) deleteTopics(ctx context.Context, topics []string) error {
	return insist(ctx, "deleting topics", func(ctx context.Context) error {
		left, err := b.admin.ListTopics(ctx)
		if err != nil || !slices.ContainsFunc(topics, left.Has) {
			return err
		}
		_, err = b.admin.DeleteTopics(ctx, topics...)
		return errors.Join(err, errors.New("they are still listed"))
	})
}

func (b *brokers) deleteGroup(ctx context.Context, group string) error {
	return insist(ctx, "deleting the group", func(ctx context.Context) error {
		if _, err := b.admin.DeleteGroup(ctx, group); !errors.Is(err, kerr.GroupIDNotFound) {
			return err
		}
		return nil
	})
}

// copyOf returns a topic's committed records as a backup has them: without their offsets.
func (b *brokers) copyOf(ctx context.Context, topic string) (records []*kgo.Record, err error) {
	client, err := kgo.NewClient(kgo.SeedBrokers(b.addrs...), kgo.ConsumeTopics(topic), kgo.FetchIsolationLevel(kgo.ReadCommitted()),
		kgo.KeepControlRecords(), kgo.DisableClientMetrics())
	if err != nil {
		return nil, err
	}
	defer client.Close()
	var ends kadm.ListedOffsets
	err = insist(ctx, "listing the ends of "+topic, func(ctx context.Context) (err error) {
		ends, err = b.admin.ListCommittedOffsets(ctx, topic)
		return errors.Join(err, ends.Error())
	})
	unread := maps.Clone(ends[topic])
	maps.DeleteFunc(unread, func(_ int32, end kadm.ListedOffset) bool { return end.Offset == 0 })
	for len(unread) > 0 && err == nil {
		for _, r := range client.PollFetches(ctx).Records() {
			end := ends[topic][r.Partition].Offset
			if r.Offset < end && !r.Attrs.IsControl() {
				records = append(records, &kgo.Record{Topic: topic, Partition: r.Partition, Key: r.Key, Value: r.Value, Timestamp: r.Timestamp})
			}
			if r.Offset >= end-1 {
				delete(unread, r.Partition)
			}
		}
		err = ctx.Err()
	}
	return records, err
}

func (b *brokers) write(ctx context.Context, records []*kgo.Record) error {
	client, err := kgo.NewClient(kgo.SeedBrokers(b.addrs...), kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.UnknownTopicRetries(-1), kgo.DisableClientMetrics())
	if err != nil {
		return err
	}
	defer client.Close()
	return client.ProduceSync(ctx, records...).FirstErr()
}
