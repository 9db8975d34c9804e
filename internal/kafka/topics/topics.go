// Package topics knows which topics the connector needs, and with which settings.
package topics

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
	"navstream/internal/kafka/halt"
)

// The topic settings that matter to the connector.
const (
	cleanupPolicy   = "cleanup.policy"
	maxMessageBytes = "max.message.bytes"
	retentionMillis = "retention.ms"
	retentionBytes  = "retention.bytes"
	segmentBytes    = "segment.bytes"
	segmentMillis   = "segment.ms"
)

// Layout is what the cluster says of the topics that the connector writes.
type Layout struct {
	// MaxBytes is each topic's limit on a batch of records.
	MaxBytes map[string]int
	// QueueRetention is 0 where the queue keeps records for ever.
	QueueRetention time.Duration
}

// Unbounded returns a layout in which no topic is too small, for a command that only asks what a record would become.
func Unbounded(cfg *config.Config) Layout {
	t, layout := cfg.Topics, Layout{MaxBytes: map[string]int{}}
	for _, name := range []string{t.DLQ, t.Queue, t.Archive, t.Reported, t.Submitted, t.Status, t.Validation, t.Journal} {
		layout.MaxBytes[name] = 1 << 30
	}
	return layout
}

// Describer is the part of a cluster that Inspect needs.
type Describer interface {
	Describe(ctx context.Context, names ...string) (map[string]cluster.Topic, error)
}

// Inspect returns the layout, or a halt if the topics cannot keep the guarantees.
func Inspect(ctx context.Context, c Describer, cfg *config.Config) (Layout, error) {
	t := cfg.Topics
	names := []string{t.Queue, t.Journal, t.Submitted, t.Status, t.Validation, t.DLQ}
	if t.Archive != "" {
		names = append(names, t.Archive)
	}
	if t.Reported != "" {
		names = append(names, t.Reported)
	}
	if t.Inbound != "" {
		names = append(names, t.Inbound)
	}
	found, err := c.Describe(ctx, names...)
	if err != nil {
		return Layout{}, fmt.Errorf("describing the topics: %w", err)
	}
	layout := Layout{MaxBytes: map[string]int{}}
	var problems []error
	for _, name := range names {
		topic, ok := found[name]
		if !ok {
			problems = append(problems, missing(name))
			continue
		}
		problems = append(problems, problemsOf(topic, cfg)...)
		limit, err := strconv.Atoi(topic.Config[maxMessageBytes])
		if err != nil {
			limit = 1 << 20 // Kafka's default
		}
		layout.MaxBytes[name] = min(limit, largestRecord)
	}
	if ms, err := strconv.ParseInt(found[t.Queue].Config[retentionMillis], 10, 64); err == nil && ms > 0 && ms < 1<<43 {
		layout.QueueRetention = time.Duration(ms) * time.Millisecond
	}
	return layout, errors.Join(problems...)
}

// Require returns an error for the first of the names that is not among the topics found.
func Require(found map[string]cluster.Topic, names ...string) error {
	for _, name := range names {
		if _, ok := found[name]; !ok {
			return missing(name)
		}
	}
	return nil
}

// CheckInput returns a halt for each input topic that does not exist.
func CheckInput(ctx context.Context, c Describer, cfg *config.Config) error {
	found, err := c.Describe(ctx, cfg.Topics.Input...)
	if err != nil {
		return fmt.Errorf("describing the input topics: %w", err)
	}
	var problems []error
	for _, name := range cfg.Topics.Input {
		if _, ok := found[name]; !ok {
			problems = append(problems, missing(name))
		}
	}
	return errors.Join(problems...)
}

func missing(topic string) error {
	return halt.Errorf(halt.TopicMisconfigured, "topic %s does not exist: create it with `connector topics create`", topic)
}

func problemsOf(topic cluster.Topic, cfg *config.Config) (problems []error) {
	var policy string
	switch topic.Name {
	case cfg.Topics.Queue, cfg.Topics.Reported:
		policy = "delete"
	case cfg.Topics.Journal:
		policy = "compact"
	default:
		return nil
	}
	if got := topic.Config[cleanupPolicy]; got != policy {
		problems = append(problems, halt.Errorf(halt.TopicMisconfigured,
			"topic %s has %s=%s, under which Kafka would drop records that are still needed: set it to %s",
			topic.Name, cleanupPolicy, got, policy))
	}
	switch want := cfg.Topics.Partitions; {
	case topic.Name == cfg.Topics.Reported && topic.Partitions < want:
		problems = append(problems, halt.Errorf(halt.TopicMisconfigured,
			"topic %s has %d partitions, but topics.partitions is %d: if the queue started with that many, add the rest", topic.Name, topic.Partitions, want))
	case topic.Name == cfg.Topics.Reported:
	case topic.Partitions < want:
		problems = append(problems, halt.Errorf(halt.PartitionsChanged,
			"topic %s has %d partitions, but topics.partitions is %d: set it to the count that the queue started with",
			topic.Name, topic.Partitions, want))
	case topic.Partitions > want && !cfg.Recovery.IgnoreExtraPartitions:
		problems = append(problems, halt.Errorf(halt.PartitionsChanged,
			"topic %s has %d partitions, but topics.partitions is %d. Another count would part invoices from their duplicates: "+
				"keep topics.partitions at the count that the queue started with, and set recovery.ignore_extra_partitions if partitions were added since",
			topic.Name, topic.Partitions, want))
	}
	return problems
}
