package embedded_test

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"navstream/internal/kafka/embedded"
	"navstream/internal/testkit/kafkatest"
)

func TestAMemberThatDiesWhileItJoinsDoesNotHoldTheGroupUp(t *testing.T) {
	broker, err := embedded.Start(0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(broker.Close)
	// kfake notices the closed connection only half of the time.
	var groups sync.WaitGroup
	for i := range 12 {
		groups.Go(func() { t.Run(fmt.Sprint(i), func(t *testing.T) { dieWhileJoining(t, broker) }) })
	}
	groups.Wait()
}

func dieWhileJoining(t *testing.T, broker *embedded.Broker) {
	// Longer than the test waits for anything.
	const rebalanceTimeout = 10 * time.Minute
	join := func(ctx context.Context, client *kgo.Client, id string) (*kmsg.JoinGroupResponse, error) {
		return (&kmsg.JoinGroupRequest{
			Group: t.Name(), MemberID: id, SessionTimeoutMillis: 1000, RebalanceTimeoutMillis: int32(rebalanceTimeout.Milliseconds()),
			ProtocolType: "consumer", Protocols: []kmsg.JoinGroupRequestProtocol{{Name: "p"}},
		}).RequestWith(ctx, client)
	}
	ctx := kafkatest.Context(t)
	member := func() (*kgo.Client, string) {
		client := kafkatest.Peer(t, broker.Addrs())
		named, err := join(ctx, client, "")
		if err != nil {
			t.Fatal(err)
		}
		return client, named.MemberID
	}
	rejoins := func(client *kgo.Client, id string) *kmsg.JoinGroupResponse {
		joined, err := join(ctx, client, id)
		if err != nil || joined.ErrorCode != 0 {
			t.Fatalf("joining: %v, %v", joined, err)
		}
		return joined
	}
	survivor, id := member()
	rejoins(survivor, id)

	victim, victimID := member()
	dying, die := context.WithTimeout(ctx, 200*time.Millisecond)
	defer die()
	if _, err := join(dying, victim, victimID); err == nil {
		t.Fatal("the join did not wait for the other member")
	}
	victim.Close()
	time.Sleep(100 * time.Millisecond)
	rejoins(survivor, id)

	// The survivor leaves, so only the dead member can keep the next one waiting.
	leave := &kmsg.LeaveGroupRequest{Group: t.Name(), MemberID: id, Members: []kmsg.LeaveGroupRequestMember{{MemberID: id}}}
	if _, err := leave.RequestWith(ctx, survivor); err != nil {
		t.Fatal(err)
	}
	if joined := rejoins(member()); len(joined.Members) != 1 {
		t.Errorf("the group has %d members", len(joined.Members))
	}
}
