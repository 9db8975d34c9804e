package service_test

import (
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"

	"navstream/internal/config"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
)

func remakeInput(t *testing.T, r *rig.Rig, partitions int) {
	t.Helper()
	kafkatest.DeleteTopic(t, r.Brokers, r.Config.Topics.Input[0])
	kafkatest.CreateTopic(t, r.Brokers, r.Config.Topics.Input[0], partitions)
}

func fromLatest(c *config.Config) { c.Input.Start = "latest" }

// withSlowFetches returns a rig, and a function that runs a change to a topic between two of the connector's
// fetches from it. Apache Kafka cannot be told to wait, so there the change races with them.
func withSlowFetches(t *testing.T, adjust ...func(*config.Config)) (*rig.Rig, func(topic string, change func())) {
	if kafkatest.Real() {
		return rig.New(t, careless, adjust...), func(_ string, change func()) { change() }
	}
	fake := kafkatest.Fake(t)
	return rig.On(t, fake.ListenAddrs(), careless, adjust...), func(topic string, change func()) {
		// franz-go, which reads for the test, fetches in a later version.
		fromConnector := func(request kmsg.Request) bool { return request.GetVersion() == 10 }
		defer fake.Fault(kfake.Fault{
			Keys: []kmsg.Key{kmsg.Fetch}, Topic: topic, When: fromConnector, Err: kerr.NotLeaderForPartition, Count: -1,
		}).Remove()
		change()
	}
}

func TestAnInputTopicThatIsMadeAnewIsReadFromItsBeginning(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless, fromLatest)
	first := r.Start()
	awaitReady(t, first)
	sendTo(t, r, 0, time.Now(), invoices(0, "A", 2)...)
	r.Await(2)
	first.Stop()
	remakeInput(t, r, rig.Partitions)
	// Older timestamps, and more records than the old partition had.
	old := time.Now().Add(-time.Hour)
	sendTo(t, r, 0, old, invoices(0, "B", 3)...)
	sendTo(t, r, 1, old, invoice("C"))
	r.Start(anotherGroup)
	r.Await(6)
	wantHeld(t, r, "A0", "A1", "B0", "B1", "B2", "C")
}

func TestAnInputMadeAnewWithFewerPartitionsIsRead(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless, shortSession)
	connector := r.Start()
	r.Send(invoices(0, "A", 9)...)
	r.Await(9)
	remakeInput(t, r, 1)
	r.Send(invoice("B"))
	awaitStatus(t, r, "DONE", 10)
	awaitReady(t, connector)
}

func TestAnInputMadeAnewUnderARunningConnectorIsReadFromItsBeginning(t *testing.T) {
	t.Parallel()
	for name, earlier := range map[string][]string{"after it was read": {"A0", "A1"}, "before anything came": nil} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, betweenFetches := withSlowFetches(t, fromLatest)
			sendTo(t, r, 1, time.Now().Add(-time.Second), invoice("BEFORE-THE-START"))
			connector := r.Start()
			awaitReady(t, connector)
			for _, number := range earlier {
				sendTo(t, r, 0, time.Now(), invoice(number))
			}
			r.Await(len(earlier))
			betweenFetches(r.Config.Topics.Input[0], func() {
				remakeInput(t, r, rig.Partitions)
				// Partition 0 grows past the connector's offset, and partition 1 exactly to it.
				old := time.Now().Add(-time.Hour)
				sendTo(t, r, 0, old, invoices(0, "B", 3)...)
				sendTo(t, r, 1, old, invoice("C"))
			})
			r.Await(len(earlier) + 4)
			wantHeld(t, r, append(earlier, "B0", "B1", "B2", "C")...)
			awaitReady(t, connector)
		})
	}
}

// Kafka removes a deleted topic's offsets, but a commit that was under way can put one back.
func TestAnOffsetOfTheDeletedInputDoesNotCountInTheNewOne(t *testing.T) {
	t.Parallel()
	r := used(t)
	a, group, input := admin(t, r), r.Config.Kafka.Group, r.Config.Topics.Input[0]
	stale, err := a.FetchOffsetsForTopics(t.Context(), group, input)
	must(t, err)
	must(t, stale.Error())
	remakeInput(t, r, rig.Partitions)
	kafkatest.Eventually(t, "the old offsets are back", func() bool {
		return a.CommitAllOffsets(t.Context(), group, stale.Offsets()) == nil
	})
	r.Send(invoices(0, "B", 15)...)
	r.Start()
	if got := rig.Tally(r.Await(27)); got["DONE"] != 27 {
		t.Errorf("the records ended %v, want 27 DONE", got)
	}
}

func TestAQueueMadeAnewUnderARunningConnectorHalts(t *testing.T) {
	t.Parallel()
	r, betweenFetches := withSlowFetches(t)
	connector, queue := r.Start(), r.Config.Topics.Queue
	r.Send(invoices(0, "A", 12)...)
	r.Await(12)
	betweenFetches(queue, func() {
		kafkatest.DeleteTopic(t, r.Brokers, queue)
		must(t, r.CreateTopics(t.Context()))
		r.Send(invoices(0, "B", 200)...)
	})
	awaitQueueHalted(t, r, connector)
}

func TestWithoutTopicIDsAnInputMadeAnewBetweenTwoRunsIsStillRead(t *testing.T) {
	t.Parallel()
	r := rig.On(t, kafkatest.Fake(t, kfake.MaxVersions(kversion.V2_5_0())).ListenAddrs(), careless)
	first := r.Start()
	sendTo(t, r, 0, time.Now(), invoice("A"))
	r.Await(1)
	first.Stop()
	remakeInput(t, r, rig.Partitions)
	sendTo(t, r, 0, time.Now().Add(-time.Hour), invoices(0, "B", 2)...)
	r.Start(anotherGroup)
	r.Await(3)
	wantHeld(t, r, "A", "B0", "B1")
}
