package consumer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"navstream/internal/testkit/kafkatest"
	"navstream/producer"
)

// testMember shows each generation to the test, which says when the work returns.
type testMember struct {
	t     *testing.T
	turns chan turn
	stop  func()
}

type turn struct {
	Generation
	ctx    context.Context
	finish func()
}

func groupConfig(t *testing.T, brokers []string, topics ...string) GroupConfig {
	return GroupConfig{Client: kafkatest.Client(t, brokers), ID: kafkatest.Name(t, "group"), Topics: topics, SessionTimeout: 4 * time.Second}
}

func startMember(t *testing.T, config GroupConfig) *testMember {
	ctx, cancel := context.WithCancel(kafkatest.Context(t))
	done := make(chan error)
	m := &testMember{t: t, turns: make(chan turn), stop: sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Errorf("RunGroup: %v", err)
		}
	})}
	t.Cleanup(m.stop)
	go func() {
		done <- RunGroup(ctx, config, func(working context.Context, g Generation) {
			held, finish := context.WithCancel(ctx)
			defer finish()
			select {
			case m.turns <- turn{g, working, finish}:
				<-held.Done()
			case <-working.Done():
			}
		})
	}()
	return m
}

func (m *testMember) next() turn {
	m.t.Helper()
	select {
	case next := <-m.turns:
		return next
	case <-kafkatest.Context(m.t).Done():
		m.t.Fatal("no generation began")
		return turn{}
	}
}

func (g turn) wantEnd(t *testing.T, cause error) {
	t.Helper()
	<-g.ctx.Done()
	if got := context.Cause(g.ctx); !errors.Is(got, cause) {
		t.Fatalf("the generation ended with %q, want %q", got, cause)
	}
}

func (g turn) commit(t *testing.T, client *kafka.Client, topic string, next int64, value string) error {
	t.Helper()
	ctx := kafkatest.Context(t)
	p, err := producer.Open(ctx, producer.Config{Client: client, TransactionalID: g.Group})
	must(t, err)
	return p.Commit(ctx, producer.Transaction{
		Records: []producer.Record{{Topic: topic, Value: []byte(value)}},
		Offsets: []producer.Offset{{Topic: topic, Next: next, Metadata: value}},
		Member:  producer.Member{Group: g.Group, ID: g.Member, Generation: g.ID},
	})
}

func TestAnOwnerCanCommitWhileItDrainsButAFormerOwnerCannot(t *testing.T) {
	t.Parallel()
	brokers := kafkatest.Brokers(t)
	topic := kafkatest.Topic(t, brokers, 2)
	config := groupConfig(t, brokers, topic)
	if positions, err := Committed(t.Context(), config.Client, config.ID, topic); len(positions) != 0 || err != nil {
		t.Fatalf("a new group has positions %v, %v", positions, err)
	}

	// Counts the first member's heartbeats.
	var beats atomic.Int32
	counted := config
	counted.Client = kafkatest.Intercept(config.Client, func(api protocol.ApiKey, send func() error) error {
		if api == protocol.Heartbeat {
			beats.Add(1)
		}
		return send()
	})
	first := startMember(t, counted)
	former := first.next()
	var failedJoins atomic.Int32
	waiting := config
	waiting.Client = kafkatest.Intercept(config.Client, func(api protocol.ApiKey, send func() error) error {
		err := send()
		if api == protocol.JoinGroup && err != nil {
			failedJoins.Add(1)
		}
		return err
	})
	second := startMember(t, waiting)
	former.wantEnd(t, kafka.RebalanceInProgress)
	beats.Store(0)
	kafkatest.Eventually(t, "heartbeats have gone on for more than a session", func() bool { return beats.Load() > 11 })
	must(t, former.commit(t, config.Client, topic, 5, "draining"))
	former.finish()
	first.next()
	second.next()
	if failedJoins.Load() > 0 {
		t.Error("a join was given up while it waited for the first member")
	}

	// It fences the present owner by opening the id, and still gets nowhere.
	if err := former.commit(t, config.Client, topic, 9, "stale"); !errors.Is(err, producer.ErrNotMember) {
		t.Fatalf("a commit in a past generation gave %v, want ErrNotMember", err)
	}
	former.Member = "stranger"
	if err := former.commit(t, config.Client, topic, 9, "unknown"); !errors.Is(err, producer.ErrNotMember) {
		t.Fatalf("a commit by a stranger gave %v, want ErrNotMember", err)
	}
	if got := kafkatest.Values(kafkatest.Read(t, brokers, topic)); !slices.Equal(got, []string{"draining"}) {
		t.Errorf("franz-go read %q", got)
	}
	positions, err := Committed(t.Context(), config.Client, config.ID, topic)
	if want := map[int]Position{0: {5, "draining"}}; !reflect.DeepEqual(positions, want) || err != nil {
		t.Errorf("Committed = %v, %v; want %v", positions, err, want)
	}
}

func TestMembersShareEachTopicAndLeaveOnShutdown(t *testing.T) {
	t.Parallel()
	ctx, brokers := kafkatest.Context(t), kafkatest.Brokers(t)
	a, b := kafkatest.Topic(t, brokers, 4), kafkatest.Topic(t, brokers, 2)
	config := groupConfig(t, brokers, a, b)
	config.SessionTimeout = 4 * time.Minute // only leaving can free the partitions in time
	if owners, err := Owners(ctx, config.Client, config.ID); len(owners) != 0 || err != nil {
		t.Fatalf("a new group has owners %v, %v", owners, err)
	}
	first := startMember(t, config)
	alone := first.next()
	second := startMember(t, config)
	alone.wantEnd(t, kafka.RebalanceInProgress)
	alone.finish()
	one, two := first.next(), second.next()
	if len(one.Assigned[a]) != 2 || len(one.Assigned[b]) != 1 || len(two.Assigned[a]) != 2 || len(two.Assigned[b]) != 1 {
		t.Fatalf("the shares are %v and %v", one.Assigned, two.Assigned)
	}

	described, err := kadm.NewClient(kafkatest.Peer(t, brokers)).DescribeGroups(ctx, config.ID)
	must(t, err)
	if seen := described.AssignedPartitions(); len(seen[a]) != 4 || len(seen[b]) != 2 {
		t.Errorf("franz-go sees the assignment %v", seen)
	}
	owners, err := Owners(ctx, config.Client, config.ID)
	if len(owners[a]) != 4 || !strings.HasPrefix(owners[b][1], "navstream-test@127.0.0.1") || err != nil {
		t.Errorf("Owners = %v, %v", owners, err)
	}

	second.stop()
	one.wantEnd(t, kafka.RebalanceInProgress)
	one.finish()
	if got, want := first.next().Assigned, (assignment{a: {0, 1, 2, 3}, b: {0, 1}}); !reflect.DeepEqual(got, want) {
		t.Errorf("the last member has %v, want %v", got, want)
	}
}

func TestNewPartitionsCauseARebalance(t *testing.T) {
	t.Parallel()
	brokers := kafkatest.Brokers(t)
	topic := kafkatest.Topic(t, brokers, 1)
	m := startMember(t, groupConfig(t, brokers, topic, kafkatest.Name(t, "absent")))
	g := m.next()
	grown, err := kadm.NewClient(kafkatest.Peer(t, brokers)).UpdatePartitions(g.ctx, 3, topic)
	must(t, errors.Join(err, grown.Error()))
	for !reflect.DeepEqual(g.Assigned, assignment{topic: {0, 1, 2}}) {
		g.wantEnd(t, errNewPartitions)
		g.finish()
		g = m.next()
	}
}

func TestSilenceEndsTheGenerationAndTheMemberComesBack(t *testing.T) {
	t.Parallel()
	brokers := kafkatest.Brokers(t)
	topic := kafkatest.Topic(t, brokers, 1)
	config := groupConfig(t, brokers, topic)
	var cutOff atomic.Bool
	config.Client = kafkatest.Intercept(config.Client, func(_ protocol.ApiKey, send func() error) error {
		if cutOff.Load() {
			return io.EOF
		}
		return send()
	})
	m := startMember(t, config)
	g := m.next()
	cutOff.Store(true)
	g.wantEnd(t, errSilence)
	g.finish()
	cutOff.Store(false)
	if got := m.next().Assigned[topic]; len(got) != 1 {
		t.Fatalf("the member came back with %v", got)
	}
}

func TestAMemberRidesOutFailingRequestsAndCoordinatorMoves(t *testing.T) {
	t.Parallel()
	fake := kafkatest.Fake(t, kfake.SeedTopics(1, "t"))
	config := groupConfig(t, fake.ListenAddrs(), "t")
	fail := func(key kmsg.Key, code *kerr.Error) *kfake.FaultHandle {
		return fake.Fault(kfake.Fault{Keys: []kmsg.Key{key}, Err: code})
	}
	faults := []*kfake.FaultHandle{
		fail(kmsg.FindCoordinator, kerr.CoordinatorNotAvailable), fail(kmsg.JoinGroup, kerr.CoordinatorLoadInProgress),
		fail(kmsg.SyncGroup, kerr.NotCoordinator), fail(kmsg.Heartbeat, kerr.NotCoordinator),
	}
	m := startMember(t, config)
	g := m.next()
	for _, fault := range faults {
		must(t, fault.Wait(g.ctx, 1))
	}
	must(t, fake.RemoveNode(fake.CoordinatorFor(config.ID)))
	beats := fake.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Heartbeat}, Observe: true, Count: -1})
	must(t, beats.Wait(g.ctx, 2))

	fail(kmsg.Heartbeat, kerr.UnknownMemberID)
	g.wantEnd(t, kafka.UnknownMemberId)
	g.finish()
	g = m.next()
	fail(kmsg.Heartbeat, kerr.GroupIDNotFound)
	g.wantEnd(t, kafka.GroupIdNotFound)
	g.finish()
	m.next().finish() // work that returns by itself rejoins too
	if got := m.next().Assigned["t"]; len(got) != 1 {
		t.Fatalf("the member came back with %v", got)
	}
}

func TestAJoinThatIsNeverAnsweredIsGivenUp(t *testing.T) {
	t.Parallel()
	fake := kafkatest.Fake(t, kfake.SeedTopics(1, "t"))
	config := groupConfig(t, fake.ListenAddrs(), "t")
	config.SessionTimeout = time.Second
	fake.ControlKey(int16(kmsg.JoinGroup), func(request kmsg.Request) (kmsg.Response, error, bool) {
		return nil, nil, request.(*kmsg.JoinGroupRequest).MemberID != ""
	})
	if got := startMember(t, config).next().Assigned["t"]; len(got) != 1 {
		t.Fatalf("the member joined with %v", got)
	}
}

func TestARefusedFirstJoinIsAnError(t *testing.T) {
	t.Parallel()
	config := groupConfig(t, kafkatest.Brokers(t), "t")
	config.SessionTimeout = 10 * time.Millisecond
	err := RunGroup(kafkatest.Context(t), config, func(context.Context, Generation) { t.Error("the work ran") })
	if !errors.Is(err, kafka.InvalidSessionTimeout) || !strings.Contains(err.Error(), config.ID) {
		t.Fatalf("got %v, want the group and its invalid session timeout", err)
	}
}

func TestSpreadIsEvenAndHonoursSubscriptions(t *testing.T) {
	got := spread(map[string]subscription{"x": {topics: []string{"a", "b"}}, "y": {topics: []string{"a", "b", "c"}}}, map[string]int{"a": 3, "b": 1, "c": 2, "unwanted": 1})
	want := map[string]assignment{"x": {"a": {0, 2}}, "y": {"a": {1}, "b": {0}, "c": {0, 1}}}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestSpreadMovesOnlyWhatAShareDemands(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		count, members := 1+random.IntN(30), map[string]subscription{}
		for range 20 {
			if member := fmt.Sprint(random.IntN(6)); members[member].topics == nil {
				members[member] = subscription{topics: []string{"t"}}
			} else if len(members) > 1 {
				delete(members, member)
			}
			var all []int
			for member, assigned := range spread(members, map[string]int{"t": count}) {
				had, has := members[member].owned["t"], assigned["t"]
				kept := slices.DeleteFunc(slices.Clone(has), func(partition int) bool { return !slices.Contains(had, partition) })
				if share := count / len(members); len(has) < share || len(has) > share+1 || len(kept) != min(len(had), len(has)) {
					t.Fatalf("one of %d members had %v of %d partitions, and gets %v", len(members), had, count, has)
				}
				all = append(all, has...)
				members[member] = subscription{topics: []string{"t"}, owned: assigned}
			}
			if slices.Sort(all); len(all) != count || len(slices.Compact(all)) != count {
				t.Fatalf("of %d partitions, %v are assigned", count, all)
			}
		}
	}
}

func TestSubscriptionsAreThoseOfOtherClients(t *testing.T) {
	ours := subscription{[]string{"a", "b"}, assignment{"a": {1}, "b": {0, 2}}, "label"}
	for range 50 {
		if !slices.Equal(encodeSubscription(ours), encodeSubscription(ours)) {
			t.Fatal("one subscription has two encodings")
		}
	}
	var theirs kmsg.ConsumerMemberMetadata
	must(t, theirs.ReadFrom(encodeSubscription(ours)))
	for version, want := range []subscription{{topics: ours.topics}, ours, ours, ours} {
		theirs.Version = int16(version)
		if got, err := decodeSubscription(theirs.AppendTo(nil)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("version %d: got %v and %v, want %v", version, got, err, want)
		}
	}
}
