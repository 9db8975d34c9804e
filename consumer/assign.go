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

// spread deals each topic's partitions out to its subscribers in turn. The turn
// carries over from topic to topic, so the totals are even too.
func spread(subscriptions map[string][]string, partitions map[string]int) map[string]assignment {
	members := slices.Sorted(maps.Keys(subscriptions))
	assigned := make(map[string]assignment, len(members))
	for _, member := range members {
		assigned[member] = assignment{}
	}
	turn := 0
	for _, topic := range slices.Sorted(maps.Keys(partitions)) {
		subscribers := slices.DeleteFunc(slices.Clone(members), func(member string) bool {
			return !slices.Contains(subscriptions[member], topic)
		})
		for partition := 0; partition < partitions[topic] && len(subscribers) > 0; partition++ {
			own := assigned[subscribers[turn%len(subscribers)]]
			own[topic] = append(own[topic], partition)
			turn++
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

func encodeSubscription(topics []string) []byte {
	b := kafkawire.AppendInt16(nil, 0) // version
	b = kafkawire.AppendInt32(b, int32(len(topics)))
	for _, topic := range topics {
		b = kafkawire.AppendString(b, topic)
	}
	return kafkawire.AppendInt32(b, -1) // no user data
}

func decodeSubscription(data []byte) ([]string, error) {
	r := kafkawire.NewReader(data)
	r.Int16() // later versions only add fields at the end
	var topics []string
	for range r.Count() {
		topics = append(topics, r.Text())
	}
	return topics, r.Err()
}

func encodeAssignment(assigned assignment) []byte {
	b := kafkawire.AppendInt16(nil, 0) // version
	b = kafkawire.AppendInt32(b, int32(len(assigned)))
	for topic, partitions := range assigned {
		b = kafkawire.AppendInt32(kafkawire.AppendString(b, topic), int32(len(partitions)))
		for _, partition := range partitions {
			b = kafkawire.AppendInt32(b, int32(partition))
		}
	}
	return kafkawire.AppendInt32(b, -1) // no user data
}

func decodeAssignment(data []byte) (assignment, error) {
	assigned := assignment{}
	if len(data) == 0 {
		return assigned, nil
	}
	r := kafkawire.NewReader(data)
	r.Int16() // later versions only add fields at the end
	for range r.Count() {
		topic := r.Text()
		for range r.Count() {
			assigned[topic] = append(assigned[topic], int(r.Int32()))
		}
	}
	return assigned, r.Err()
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
				owners[topic][partition] = member.ClientID + "@" + strings.TrimPrefix(member.ClientHost, "/")
			}
		}
	}
	return owners, nil
}
