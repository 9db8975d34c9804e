package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/metadata"

	"navstream/consumer"
	"navstream/internal/commands/operator/view"
	"navstream/internal/kafka/cluster"
	"navstream/internal/kafka/halt"
	"navstream/internal/kafka/kafkawire"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/journal"
	"navstream/nav"
)

func (c *checker) checkKafka(ctx context.Context) {
	var layout *metadata.Response
	_, err := c.Cluster.Describe(ctx)
	if err == nil {
		layout, err = kafkawire.Metadata(ctx, c.Cluster.Client)
	}
	if err != nil {
		c.add(Fail, "brokers", err.Error(), mendConnection(err, c.Config.Kafka.SASL.Mechanism))
		c.add(Skipped, "topics", "no broker answers", "")
		return
	}
	c.ok("brokers", "%s in the cluster", view.Count(len(layout.Brokers), "broker"))
	for _, broker := range layout.Brokers {
		c.checkBroker(ctx, broker)
	}
	transactionalID := c.checkTransactions(ctx)
	found := c.checkTopics(ctx, len(layout.Brokers), transactionalID)
	c.checkGroup(ctx, found)
}

func mendConnection(err error, mechanism string) string {
	refused := errors.Is(err, kafka.SASLAuthenticationFailed)
	switch {
	case errors.Is(err, kafka.UnsupportedVersion):
		return "Use one of the brokers that docs/deployment.md lists."
	case strings.Contains(err.Error(), "get an OAuth token"):
		return "Look at kafka.sasl.oauth, and see that this machine can reach token_url."
	case refused && mechanism == "oauthbearer":
		return "See that the token is current, that the brokers trust its issuer and audience, and look at kafka.sasl.extensions."
	case refused || errors.Is(err, kafka.UnsupportedSASLMechanism):
		return "Correct kafka.sasl.mechanism, username and password."
	case strings.Contains(err.Error(), "tls:") || strings.Contains(err.Error(), "x509:"):
		return "Look at kafka.tls: enabled, ca_file, server_name, and the client's certificate."
	}
	return "Look at kafka.brokers and the network, and see that kafka.tls and kafka.sasl match the brokers' listener."
}

// described answers topics.Inspect from what is known already.
type described map[string]cluster.Topic

func (d described) Describe(context.Context, ...string) (map[string]cluster.Topic, error) {
	return d, nil
}

func (c *checker) checkTopics(ctx context.Context, brokers int, transactionalID string) described {
	wanted := topics.Wanted(c.Config)
	found := described{}
	failures := map[string]error{}
	// One at a time, so that a missing ACL is put down to the right topic.
	for _, topic := range wanted {
		one, err := c.Cluster.Describe(ctx, topic.Name)
		maps.Copy(found, one)
		failures[topic.Name] = err
	}
	for _, topic := range wanted {
		name := "topic " + topic.Name
		actual, exists := found[topic.Name]
		switch {
		case failures[topic.Name] != nil:
			c.add(Fail, name, failures[topic.Name].Error(), "Grant Describe and DescribeConfigs on it, with Read and Write.")
		case !exists:
			c.add(Fail, name, "it does not exist", "Run `connector topics create`.")
		default:
			before := len(c.results)
			c.checkAccess(ctx, topic.Name, transactionalID)
			c.checkGuarantees(ctx, wanted, actual)
			c.checkLimits(actual, topic, found, brokers)
			if len(c.results) == before {
				c.ok(name, "%s, %s, %s", view.Count(actual.Partitions, "partition"), view.Count(actual.Replicas, "replica"), keeping(actual))
			}
		}
	}
	return found
}

// checkGuarantees runs the connector's own topic check for one topic. The other topics are given their wanted settings, so they cannot fail it.
func (c *checker) checkGuarantees(ctx context.Context, wanted []cluster.Topic, actual cluster.Topic) {
	ideal := described{}
	for _, topic := range wanted {
		ideal[topic.Name] = topic
	}
	ideal[actual.Name] = actual
	if _, err := topics.Inspect(ctx, ideal, c.Config); err != nil {
		for problem := range strings.SplitSeq(err.Error(), "\n") {
			c.halted("topic "+actual.Name, problem)
		}
	}
}

// halted splits a halt's message into the problem and the remedy at its end.
func (c *checker) halted(name, message string) {
	problem, mend, _ := strings.Cut(message, ": ")
	if mend == "" {
		mend = "see the runbook"
	}
	c.add(Fail, name, problem, strings.ToUpper(mend[:1])+mend[1:]+".")
}

const forever = time.Duration(1<<63 - 1)

func retention(t cluster.Topic) time.Duration {
	ms, err := strconv.ParseInt(t.Config["retention.ms"], 10, 64)
	if err != nil || ms < 0 || ms > forever.Milliseconds() || t.Config["cleanup.policy"] == "compact" {
		return forever
	}
	return time.Duration(ms) * time.Millisecond
}

func keeping(t cluster.Topic) string {
	switch kept := retention(t); {
	case t.Config["cleanup.policy"] == "compact":
		return "compacted"
	case kept == forever:
		return "kept for ever"
	default:
		return "kept for " + view.Span(kept)
	}
}

func (c *checker) checkLimits(t, wanted cluster.Topic, all described, brokers int) {
	names := c.Config.Topics
	warn := func(detail, setting string) {
		c.add(Warn, "topic "+t.Name, detail,
			fmt.Sprintf("kafka-configs.sh --bootstrap-server BROKER --alter --topic %s --add-config %s", t.Name, setting))
	}
	kept, input := retention(t), slices.Contains(names.Input, t.Name)
	// These topics can have the only copy of an invoice that is not reported yet, or that must be kept.
	holdsInvoices := input || t.Name == names.Queue || t.Name == names.DLQ || t.Name == names.Archive || t.Name == names.Reported || t.Name == names.Inbound
	switch {
	case t.Name == names.Queue && kept < names.QueueRetention:
		warn(keeping(t)+", less than topics.queue_retention: a backlog could expire", fmt.Sprint("retention.ms=", names.QueueRetention.Milliseconds()))
	case t.Name == names.DLQ && kept < retention(wanted):
		warn(keeping(t)+", less than topics.dlq_retention: an unreported invoice could vanish", "retention.ms="+cmp.Or(wanted.Config["retention.ms"], "-1"))
	case t.Name == names.DLQ && kept > retention(wanted):
		warn(keeping(t)+", longer than topics.dlq_retention: private persons' data outlives its term", "retention.ms="+wanted.Config["retention.ms"])
	case t.Name == names.Archive && kept < 8*365*24*time.Hour:
		warn(keeping(t)+", but invoices must be kept for 8 years", "retention.ms=-1")
	case t.Name == names.Reported && kept < 8*365*24*time.Hour:
		warn(keeping(t)+": older invoices drop out of its sums, and their annulments are not taken back", "retention.ms=-1")
	case input && kept < 24*time.Hour:
		warn(keeping(t)+": records expire unread if no connector runs for that long", "retention.ms=604800000")
	case t.Name == names.Status:
		longest := kept
		for _, name := range names.Input {
			if input, exists := all[name]; exists {
				longest = max(longest, retention(input))
			}
		}
		if ms := longest.Milliseconds(); longest > kept {
			if longest == forever {
				ms = -1
			}
			warn(keeping(t)+", less than the input: a replay could not tell what was done or annulled", fmt.Sprint("retention.ms=", ms))
		}
	}
	if size, err := strconv.ParseInt(t.Config["retention.bytes"], 10, 64); holdsInvoices && err == nil && size >= 0 {
		warn(fmt.Sprintf("retention.bytes=%d: a backlog could push invoices out", size), "retention.bytes=-1")
	}
	if size, err := strconv.Atoi(t.Config["max.message.bytes"]); err == nil && holdsInvoices && size < nav.MaxRequestBytes {
		warn(fmt.Sprintf("max.message.bytes=%d: the largest invoices that NAV takes do not fit", size), "max.message.bytes=16777216")
	}
	if t.Name != names.Queue && t.Name != names.Journal && strings.Contains(t.Config["cleanup.policy"], "compact") {
		warn("it is compacted, so Kafka drops records that share a key and refuses those without one", "cleanup.policy=delete")
	}
	if t.Replicas > 2 && t.Config[cluster.MinInSync] == "1" {
		warn("a record can count as written when one broker has it, and be lost with that broker", cluster.MinInSync+"=2")
	}
	if t.Config["unclean.leader.election.enable"] == "true" {
		warn("a broker that lacks committed records may become its leader", "unclean.leader.election.enable=false")
	}
	if t.Replicas == 1 && brokers > 1 {
		c.add(Warn, "topic "+t.Name, "it has one replica, so it is lost with one broker", "Add replicas with kafka-reassign-partitions.sh.")
	}
}

func (c *checker) checkGroup(ctx context.Context, found described) {
	cfg, before := c.Config, len(c.results)
	name := "group " + cfg.Kafka.Group
	if !c.checkJoin(ctx, name) {
		return
	}
	for _, topic := range append(slices.Clone(cfg.Topics.Input), cfg.Topics.Queue) {
		if _, exists := found[topic]; !exists {
			continue
		}
		committed, err := consumer.Committed(ctx, c.Cluster.Client, cfg.Kafka.Group, topic)
		if err != nil {
			c.add(Fail, name, err.Error(), "Grant Read on the group, and see that its coordinator is up.")
			return
		}
		if err := topics.CheckCount(cfg, topics.NotedCount(committed)); topic == cfg.Topics.Queue && err != nil {
			c.halted(name, err.Error())
		}
		if _, hasJournal := found[cfg.Topics.Journal]; hasJournal && len(committed) == 0 && topic != cfg.Topics.Queue {
			c.checkFirstStart(ctx, name, topic)
		}
		for _, partition := range slices.Sorted(maps.Keys(committed)) {
			first, _, err := c.Fetcher().Bounds(ctx, topic, partition)
			if err != nil {
				c.add(Fail, name, err.Error(), "See that every partition has a leader that this machine can reach.")
				return
			}
			if next := committed[partition].Offset; next < first {
				c.add(Fail, name, fmt.Sprintf("offset %d of %s/%d is next, but retention has removed those before %d", next, topic, partition, first),
					"Follow "+string(halt.OffsetsExpired)+" in the runbook.")
			}
		}
	}
	if len(c.results) == before {
		c.ok(name, "it can be joined, its offsets can be read, and none has expired")
	}
}

// checkFirstStart warns if a topic for which the group has no offsets was read before.
func (c *checker) checkFirstStart(ctx context.Context, name, topic string) {
	// A journal that cannot be read is the finding of its topic's own check.
	snapshot, err := journal.ReadProgress(ctx, c.Cluster.Client, c.Config.Topics.Journal, 0)
	if err != nil {
		return
	}
	// An earlier release did not note its topics.
	_, noted := snapshot.Progress.Inputs[journal.InputPartition{Topic: topic, Partition: journal.WholeTopic}]
	if noted || len(snapshot.Progress.Inputs) == 0 && snapshot.Progress.Head > 0 {
		c.add(Warn, name, "it has no offsets in "+topic+", though the journal has a past: they expired or were deleted, or kafka.group was changed",
			"If that is expected, nothing: the connector goes on where the journal says that reading ended.")
	}
}
