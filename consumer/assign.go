package consumer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/describegroups"

	"navstream/internal/kafka/kafkawire"
)

const (
	// The standard consumer encoding lets Kafka's own tools show the group.
	protocolType = "consumer"
	// A strategy name that other clients lack keeps a stray console consumer
	// from joining the group and taking partitions away.
	strategy = "even-spread"
)

// assignment lists partitions by topic.
type assignment = map[string][]int

// subscription is the topics that a member wants, and the partitions that it had last.
type subscription struct {
	topics []string
	owned  assignment
	label  string
}

// spread shares each topic's partitions evenly among its subscribers, and leaves each member those that it had as far as its share allows.
func spread(subscriptions map[string]subscription, partitions map[string]int) map[string]assignment {
	members := slices.Sorted(maps.Keys(subscriptions))
	assigned := make(map[string]assignment, len(members))
	for _, member := range members {
		assigned[member] = assignment{}
	}
	// The turn carries over from topic to topic, so the totals are even too.
	turn := 0
	for _, topic := range slices.Sorted(maps.Keys(partitions)) {
		subscribers := slices.DeleteFunc(slices.Clone(members), func(member string) bool {
			return !slices.Contains(subscriptions[member].topics, topic)
		})
		// places has a member once for each partition that is still due to it.
		var places []string
		for ; len(places) < partitions[topic] && len(subscribers) > 0; turn++ {
			places = append(places, subscribers[turn%len(subscribers)])
		}
		owners := make([]string, len(places))
		for partition := range owners {
			if i := slices.IndexFunc(places, func(member string) bool { return slices.Contains(subscriptions[member].owned[topic], partition) }); i >= 0 {
				owners[partition] = places[i]
				places = slices.Delete(places, i, i+1)
			}
		}
		for partition, owner := range owners {
			if owner == "" {
				owner, places = places[0], places[1:]
			}
			assigned[owner][topic] = append(assigned[owner][topic], partition)
		}
	}
	return assigned
}

// countPartitions counts a topic that does not exist as having none.
func countPartitions(ctx context.Context, client *kafka.Client, topics []string) (map[string]int, error) {
	answer, err := kafkawire.Metadata(ctx, client, topics...)
	if err != nil {
		return nil, err
	}
	counts := make(map[string]int, len(topics))
	for _, topic := range answer.Topics {
		if err := kafkawire.Code(topic.ErrorCode); err != nil && !errors.Is(err, kafka.UnknownTopicOrPartition) {
			return nil, fmt.Errorf("topic %q: %w", topic.Name, err)
		}
		counts[topic.Name] = len(topic.Partitions)
	}
	return counts, nil
}

func encodeSubscription(s subscription) []byte {
	b := kafkawire.AppendInt16(nil, 1) // version
	b = kafkawire.AppendInt32(b, int32(len(s.topics)))
	for _, topic := range s.topics {
		b = kafkawire.AppendString(b, topic)
	}
	b = append(kafkawire.AppendInt32(b, int32(len(s.label))), s.label...) // user data
	return appendPartitions(b, s.owned)
}

func decodeSubscription(data []byte) (s subscription, err error) {
	r := kafkawire.NewReader(data)
	version := r.Int16() // later versions only add fields at the end
	for range r.Count() {
		s.topics = append(s.topics, r.Text())
	}
	if version >= 1 {
		s.label = string(r.Bytes())
		s.owned = readPartitions(r)
	}
	return s, r.Err()
}

func encodeAssignment(assigned assignment) []byte {
	b := appendPartitions(kafkawire.AppendInt16(nil, 0), assigned) // version
	return kafkawire.AppendInt32(b, -1)                            // no user data
}

func decodeAssignment(data []byte) (assignment, error) {
	if len(data) == 0 {
		return assignment{}, nil
	}
	r := kafkawire.NewReader(data)
	r.Int16() // later versions only add fields at the end
	assigned := readPartitions(r)
	return assigned, r.Err()
}

func appendPartitions(b []byte, assigned assignment) []byte {
	b = kafkawire.AppendInt32(b, int32(len(assigned)))
	// A coordinator takes other bytes for another subscription, and rebalances the group.
	for _, topic := range slices.Sorted(maps.Keys(assigned)) {
		b = kafkawire.AppendInt32(kafkawire.AppendString(b, topic), int32(len(assigned[topic])))
		for _, partition := range assigned[topic] {
			b = kafkawire.AppendInt32(b, int32(partition))
		}
	}
	return b
}

func readPartitions(r *kafkawire.Reader) assignment {
	assigned := assignment{}
	for range r.Count() {
		topic := r.Text()
		for range r.Count() {
			assigned[topic] = append(assigned[topic], int(r.Int32()))
		}
	}
	return assigned
}

// describe returns the group's members. A group that does not exist has none.
func describe(ctx context.Context, client *kafka.Client, group string) ([]describegroups.ResponseGroupMember, error) {
	coordinator := groupCoordinator(client, group)
	request := &describegroups.Request{Groups: []string{group}}
	var members []describegroups.ResponseGroupMember
	err := kafkawire.Retry(ctx, kafkawire.Patience, kafkawire.Retriable, func() error {
		return coordinator.Ask(ctx, func(route kafkawire.Route) error {
			answer, err := kafkawire.Send[*describegroups.Response](ctx, client, route, kafkawire.RequestTimeout, request)
			if err != nil || len(answer.Groups) == 0 {
				return err
			}
			members = answer.Groups[0].Members
			return kafkawire.Code(answer.Groups[0].ErrorCode)
		})
	})
	if err != nil && !errors.Is(err, kafka.GroupIdNotFound) {
		return nil, fmt.Errorf("describe group %q: %w", group, err)
	}
	return members, nil
}

// Empty tells whether the group has no members. Unlike Owners, it is right during a rebalance too.
func Empty(ctx context.Context, client *kafka.Client, group string) (bool, error) {
	members, err := describe(ctx, client, group)
	return err == nil && len(members) == 0, err
}

// Labels returns, for each GroupConfig.Label in the group, the members that have it, named as by Owners.
func Labels(ctx context.Context, client *kafka.Client, group string) (map[string][]string, error) {
	members, err := describe(ctx, client, group)
	names := map[string][]string{}
	for _, member := range members {
		// A group that is rebalancing shows no subscriptions.
		if s, err := decodeSubscription(member.MemberMetadata); err == nil && s.label != "" {
			names[s.label] = append(names[s.label], nameOf(member))
		}
	}
	return names, err
}

func nameOf(member describegroups.ResponseGroupMember) string {
	return member.ClientID + "@" + strings.TrimPrefix(member.ClientHost, "/")
}

// Owners says who owns each of the group's partitions, by topic and partition,
// as "client-id@host". It may be empty while the group rebalances.
func Owners(ctx context.Context, client *kafka.Client, group string) (map[string]map[int]string, error) {
	members, err := describe(ctx, client, group)
	if err != nil {
		return nil, err
	}
	owners := map[string]map[int]string{}
	for _, member := range members {
		assigned, err := decodeAssignment(member.MemberAssignment)
		if err != nil {
			return nil, fmt.Errorf("describe group %q: the assignment of %q: %w", group, member.MemberID, err)
		}
		for topic, partitions := range assigned {
			if owners[topic] == nil {
				owners[topic] = map[int]string{}
			}
			for _, partition := range partitions {
				owners[topic][partition] = nameOf(member)
			}
		}
	}
	return owners, nil
}
