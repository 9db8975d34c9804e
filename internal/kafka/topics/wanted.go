package topics

import (
	"maps"
	"strconv"
	"time"

	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
)

const (
	// largestRecord, 16 MiB, is the producer's own limit. It has room for NAV's largest invoice.
	largestRecord = 16 << 20
	// largestHostedRecord is the limit of MSK Serverless.
	largestHostedRecord = 8 << 20
	// journalSegmentBytes is the least that Confluent Cloud allows. The open
	// segment is never compacted, and every restore reads it, so it is kept short.
	journalSegmentBytes = 50 << 20
)

// fallbacks has the settings that a cluster's policy may refuse without harm to the guarantees.
var fallbacks = map[string][]string{
	maxMessageBytes: {strconv.Itoa(largestHostedRecord)},
	segmentBytes:    nil,
	segmentMillis:   {millis(4 * time.Hour)},
}

// millis writes a duration as a topic setting, in which -1 is for ever.
func millis(d time.Duration) string {
	if d == 0 {
		return "-1"
	}
	return strconv.FormatInt(d.Milliseconds(), 10)
}

// Wanted returns every topic of the configuration as it should be created.
func Wanted(cfg *config.Config) []cluster.Topic {
	type settings = map[string]string
	t, given := cfg.Topics, cfg.Topics.Settings
	var wanted []cluster.Topic
	add := func(name string, ours, own settings) {
		topic := cluster.Topic{Name: name, Partitions: t.Partitions, Replicas: t.ReplicationFactor, Config: ours, Fallbacks: maps.Clone(fallbacks)}
		maps.Copy(topic.Config, given.All)
		maps.Copy(topic.Config, own)
		// A setting that the configuration gives has no fallback.
		maps.DeleteFunc(topic.Fallbacks, func(setting string, _ []string) bool {
			return topic.Config[setting] == "" || given.All[setting] != "" || own[setting] != ""
		})
		wanted = append(wanted, topic)
	}
	retention, largest := millis(t.QueueRetention), strconv.Itoa(largestRecord)
	for _, input := range t.Input {
		add(input, settings{maxMessageBytes: largest}, given.Input)
	}
	add(t.Queue, settings{cleanupPolicy: "delete", retentionMillis: retention, retentionBytes: "-1", maxMessageBytes: largest}, given.Queue)
	add(t.Journal, settings{cleanupPolicy: "compact", segmentBytes: strconv.Itoa(journalSegmentBytes), segmentMillis: millis(time.Hour)}, given.Journal)
	add(t.Submitted, settings{}, given.Submitted)
	// Replay and redrive read the status topic to see what was reported.
	add(t.Status, settings{retentionMillis: retention}, given.Status)
	add(t.Validation, settings{}, given.Validation)
	add(t.DLQ, settings{retentionMillis: millis(t.DLQRetention), retentionBytes: "-1", maxMessageBytes: largest}, given.DLQ)
	if t.Archive != "" {
		add(t.Archive, settings{retentionMillis: "-1", retentionBytes: "-1", maxMessageBytes: largest}, given.Archive)
	}
	if t.Reported != "" {
		add(t.Reported, settings{cleanupPolicy: "delete", retentionMillis: "-1", retentionBytes: "-1", maxMessageBytes: largest}, given.Reported)
	}
	if t.Inbound != "" {
		add(t.Inbound, settings{retentionMillis: "-1", retentionBytes: "-1", maxMessageBytes: largest}, given.Inbound)
	}
	return wanted
}
