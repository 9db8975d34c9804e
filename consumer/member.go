package consumer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/joingroup"
	"github.com/segmentio/kafka-go/protocol/syncgroup"

	"navstream/internal/kafka/kafkawire"
	"navstream/retry"
)

// member speaks the classic group protocol. kafka-go's ConsumerGroup stops its
// heartbeats as soon as a generation ends, while the work may still be committing.
type member struct {
	client      *kafka.Client
	coordinator *kafkawire.Coordinator
	group       string
	topics      []string
	label       string
	session     time.Duration

	id string
	// owned is the last assignment, which the member would like to keep.
	owned assignment
	// assignedFrom has the partition counts behind the assignment, on the leader only.
	assignedFrom map[string]int
}

// leaveTimeout keeps an unreachable coordinator from delaying a shutdown.
const leaveTimeout = 3 * time.Second

// join takes part in one rebalance.
func (m *member) join(ctx context.Context) (Generation, error) {
	var generation Generation
	err := m.coordinator.Ask(ctx, func(route kafkawire.Route) error {
		joined, err := m.requestJoin(ctx, route)
		if errors.Is(err, kafka.MemberIDRequired) {
			joined, err = m.requestJoin(ctx, route)
		}
		if err != nil {
			return err
		}
		generation = Generation{Group: m.group, Member: m.id, ID: int(joined.GenerationID)}
		if generation.Assigned, err = m.sync(ctx, route, joined); err == nil {
			m.owned = maps.Clone(generation.Assigned)
		}
		return err
	})
	if forgotten(err) {
		// The others have its partitions by now.
		m.id, m.owned = "", nil
	}
	if errors.Is(err, kafka.InvalidSessionTimeout) {
		err = fmt.Errorf("the brokers do not allow a session timeout of %s: %w", m.session, err)
	}
	return generation, err
}

func (m *member) requestJoin(ctx context.Context, route kafkawire.Route) (*joingroup.Response, error) {
	ctx, abandon := context.WithCancelCause(ctx)
	defer abandon(nil)
	go m.watchJoin(ctx, route, m.heartbeatRequest(-1), abandon)
	answer, err := kafkawire.Send[*joingroup.Response](ctx, m.client, route, rebalanceTimeout+kafkawire.RequestTimeout, &joingroup.Request{
		GroupID:            m.group,
		MemberID:           m.id,
		SessionTimeoutMS:   int32(m.session.Milliseconds()),
		RebalanceTimeoutMS: int32(rebalanceTimeout.Milliseconds()),
		ProtocolType:       protocolType,
		Protocols:          []joingroup.RequestProtocol{{Name: strategy, Metadata: encodeSubscription(subscription{m.topics, m.owned, m.label})}},
	})
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	m.id = cmp.Or(answer.MemberID, m.id)
	return answer, kafkawire.Code(answer.ErrorCode)
}

// watchJoin abandons a join that will never be answered. A good join may wait
// minutes for other members, so a time-out cannot tell. A heartbeat can: a live
// coordinator that still knows the member objects only to its generation.
func (m *member) watchJoin(ctx context.Context, route kafkawire.Route, probe []byte, abandon context.CancelCauseFunc) {
	for retry.Sleep(ctx, m.session) == nil {
		err := m.tell(ctx, route, protocol.Heartbeat, slices.Clone(probe))
		if err != nil && !errors.Is(err, kafka.IllegalGeneration) && !errors.Is(err, kafka.RebalanceInProgress) {
			abandon(err)
		}
	}
}

func (m *member) sync(ctx context.Context, route kafkawire.Route, joined *joingroup.Response) (assignment, error) {
	request := &syncgroup.Request{
		GroupID: m.group, GenerationID: joined.GenerationID, MemberID: m.id,
		ProtocolType: protocolType, ProtocolName: strategy,
	}
	m.assignedFrom = nil
	if joined.LeaderID == m.id {
		var err error
		if request.Assignments, err = m.assign(ctx, joined.Members); err != nil {
			return nil, err
		}
	}
	// The coordinator answers once the leader has assigned, or its session has timed out.
	answer, err := kafkawire.Send[*syncgroup.Response](ctx, m.client, route, m.session+kafkawire.RequestTimeout, request)
	if err != nil {
		return nil, err
	}
	if err := kafkawire.Code(answer.ErrorCode); err != nil {
		return nil, err
	}
	return decodeAssignment(answer.Assignments)
}

func (m *member) assign(ctx context.Context, members []joingroup.ResponseMember) ([]syncgroup.RequestAssignment, error) {
	subscriptions := make(map[string]subscription, len(members))
	var all []string
	for _, other := range members {
		wanted, err := decodeSubscription(other.Metadata)
		if err != nil {
			return nil, fmt.Errorf("the subscription of %q: %w", other.MemberID, err)
		}
		subscriptions[other.MemberID] = wanted
		all = append(all, wanted.topics...)
	}
	slices.Sort(all)
	var err error
	if m.assignedFrom, err = countPartitions(ctx, m.client, slices.Compact(all)); err != nil {
		return nil, err
	}
	var assignments []syncgroup.RequestAssignment
	for id, assigned := range spread(subscriptions, m.assignedFrom) {
		assignments = append(assignments, syncgroup.RequestAssignment{MemberID: id, Assignment: encodeAssignment(assigned)})
	}
	return assignments, nil
}

func (m *member) heartbeat(ctx context.Context, generation int) error {
	// If the coordinator is frozen, give up early enough to find the next one within the session.
	return m.askWithRetry(ctx, m.session/3, func(ctx context.Context, route kafkawire.Route) error {
		return m.tell(ctx, route, protocol.Heartbeat, m.heartbeatRequest(generation))
	})
}

func (m *member) heartbeatRequest(generation int) []byte {
	request := kafkawire.AppendString(kafkawire.NewRequest(nil), m.group)
	return kafkawire.AppendString(kafkawire.AppendInt32(request, int32(generation)), m.id)
}

func (m *member) leave(ctx context.Context) error {
	if m.id == "" {
		return nil
	}
	err := m.askWithRetry(ctx, leaveTimeout, func(ctx context.Context, route kafkawire.Route) error {
		request := kafkawire.AppendString(kafkawire.NewRequest(nil), m.group)
		return m.tell(ctx, route, protocol.LeaveGroup, kafkawire.AppendString(request, m.id))
	})
	if forgotten(err) {
		return nil
	}
	return err
}

// askWithRetry repeats a request to the coordinator after retriable failures, for at most limit.
func (m *member) askWithRetry(ctx context.Context, limit time.Duration, ask func(context.Context, kafkawire.Route) error) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	return kafkawire.Retry(ctx, limit, kafkawire.Retriable, func() error {
		return m.coordinator.Ask(ctx, func(route kafkawire.Route) error { return ask(ctx, route) })
	})
}

// tell sends version 1 of Heartbeat or LeaveGroup. kafka-go's types for their
// answers have the throttle time and the error code the wrong way round, which
// makes every refusal read as a success.
func (m *member) tell(ctx context.Context, route kafkawire.Route, api protocol.ApiKey, request []byte) error {
	answer, err := kafkawire.SendRaw(ctx, m.client, route, kafkawire.RequestTimeout, api, request)
	if err != nil {
		return err
	}
	answer.Int32() // throttle time
	code := answer.Int16()
	return cmp.Or(answer.Err(), kafkawire.Code(code))
}
