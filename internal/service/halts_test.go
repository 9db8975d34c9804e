package service_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/config"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

// used returns a rig whose connector has reported some invoices and stopped.
func used(t *testing.T) *rig.Rig {
	t.Helper()
	r := rig.New(t, careless)
	connector := r.Start()
	r.Send(invoices(0, "A", 12)...)
	r.Await(12)
	awaitReady(t, connector)
	connector.Stop()
	return r
}

// halted starts a connector, sees it halt with those words having sent nothing, and stops it.
func halted(t *testing.T, r *rig.Rig, words string, adjust ...func(*config.Config)) {
	t.Helper()
	copies := len(r.Simulator.Copies())
	connector := r.Start(adjust...)
	awaitProblem(t, connector, words)
	connector.Stop()
	if now := len(r.Simulator.Copies()); now != copies {
		t.Fatalf("a halted connector sent %d invoices", now-copies)
	}
}

// awaitQueueHalted tells the reporter's halt from intake's, which has much the same words.
func awaitQueueHalted(t *testing.T, r *rig.Rig, c *rig.Connector) {
	t.Helper()
	for partition := range rig.Partitions {
		awaitMetrics(t, c, fmt.Sprintf(`partition_halted{partition="%d",reason="journal_lost",topic=%q} 1`, partition, r.Config.Topics.Queue))
	}
}

func TestInputLostToRetentionHaltsUntilAnOperatorConsents(t *testing.T) {
	t.Parallel()
	r := used(t)
	r.Send(invoices(0, "LOST", 3)...)
	expire(t, r, r.Config.Topics.Input[0])
	r.Send(invoices(0, "B", 3)...)
	halted(t, r, "retention removed unread records")
	r.Start(func(c *config.Config) { c.Recovery.SkipExpired = true })
	find(t, r.Await(15), "B2", "DONE")
}

func TestABacklogLostToRetentionIsNeverPassedInSilence(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless, func(c *config.Config) { c.Topics.Partitions, c.Reporter.MaxOpen = 1, 2 })
	must(t, r.Simulator.SetOutage(navsim.Down))
	first := r.Start()
	awaitReady(t, first)
	sendTo(t, r, 0, time.Now(), invoices(0, "A", 10)...)
	kafkatest.Eventually(t, "NAV is tried", func() bool { return r.Simulator.Stats().Calls["tokenExchange"] > 0 })
	first.Stop()
	expire(t, r, r.Config.Topics.Queue)
	must(t, r.Simulator.SetOutage(navsim.NoOutage))
	awaitProblem(t, r.Start(), "retention removed unread records")
	for _, event := range r.Await(2) {
		wantCode(t, event, "QUEUE_RECORD_EXPIRED")
	}
}

func TestALostJournalHaltsAndCanBeRebuiltWithoutSendingTwice(t *testing.T) {
	t.Parallel()
	r := used(t)
	r.Config.Topics.Journal += ".anew"
	must(t, r.CreateTopics(t.Context()))
	r.Send(invoices(0, "A", 14)...)
	halted(t, r, "the journal was deleted")
	r.Start(func(c *config.Config) { c.Recovery.RebuildJournal = true })
	if got := rig.Tally(r.Await(12 + 14)); got["DONE"] != 14 || len(r.Simulator.Copies()) != 14 {
		t.Errorf("the records ended %v, and NAV has %d copies", got, len(r.Simulator.Copies()))
	}
}

func TestAQueueMadeAnewHaltsThoughItHasGrownPastTheJournalsOffsets(t *testing.T) {
	t.Parallel()
	r := used(t)
	old := r.Config.Topics.Queue
	other := rig.On(t, r.Brokers, careless)
	other.Send(invoices(0, "B", 200)...)
	filler := other.Start()
	kafkatest.Eventually(t, "another queue is filled", func() bool { return len(other.Read(other.Config.Topics.Queue)) == 200 })
	filler.Stop()
	r.Config.Topics.Queue = other.Config.Topics.Queue
	connector := r.Start(func(c *config.Config) { c.Recovery.SkipExpired = true })
	awaitQueueHalted(t, r, connector)
	connector.Stop()
	if copies := len(r.Simulator.Copies()); copies != 12 {
		t.Fatalf("NAV has %d copies of 12 invoices", copies)
	}
	r.Start(func(c *config.Config) { c.Topics.Queue = old })
	r.Send(invoice("A0"))
	find(t, r.Await(13), "A0", "DUPLICATE")
}

func TestAJournalWithRecordsMissingHalts(t *testing.T) {
	t.Parallel()
	r := used(t)
	for _, record := range r.Read(r.Config.Topics.Journal) {
		if record.Key[0] == 'r' {
			kafkatest.Write(t, r.Brokers, &kgo.Record{Topic: record.Topic, Partition: record.Partition, Key: record.Key})
			break
		}
	}
	halted(t, r, "part of it was deleted")
}

func TestWrongTopicSettingsHaltUntilMended(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless)
	r.Send(invoice("A"))
	halted(t, r, "does not exist", func(c *config.Config) { c.Topics.Queue += ".misspelt" })
	setTopic(t, r, r.Config.Topics.Journal, "cleanup.policy", "delete")
	awaitProblem(t, r.Start(), "cleanup.policy=delete")
	if len(r.Simulator.Copies()) > 0 {
		t.Fatal("a halted connector sent an invoice")
	}
	setTopic(t, r, r.Config.Topics.Journal, "cleanup.policy", "compact")
	expect(t, r, tally{"DONE": 1})
}

func TestAddedQueuePartitionsHaltUntilIgnored(t *testing.T) {
	t.Parallel()
	r := used(t)
	a, topics := admin(t, r), []string{r.Config.Topics.Queue, r.Config.Topics.Journal}
	added, err := a.CreatePartitions(t.Context(), 2, topics...)
	must(t, err)
	must(t, added.Error())
	kafkatest.Eventually(t, "the partitions exist", func() bool {
		ends, err := a.ListEndOffsets(t.Context(), topics...)
		return err == nil && ends.Error() == nil && len(ends[topics[0]])+len(ends[topics[1]]) == 10
	})
	r.Send(invoices(0, "A", 12)...)
	halted(t, r, "has 5 partitions")
	halted(t, r, "started with 3 partitions", func(c *config.Config) { c.Topics.Partitions, c.Topics.Reported = 5, "" })
	halted(t, r, "reported has 3 partitions", func(c *config.Config) { c.Topics.Partitions = 5 })
	r.Start(func(c *config.Config) { c.Recovery.IgnoreExtraPartitions = true })
	expect(t, r, tally{"DONE": 12, "DUPLICATE": 12})
}

func TestARecordOfALaterFormatHaltsOnlyItsPartition(t *testing.T) {
	t.Parallel()
	for name, topic := range map[string]func(*config.Config) string{
		"in the queue":   func(c *config.Config) string { return c.Topics.Queue },
		"in the journal": func(c *config.Config) string { return c.Topics.Journal },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := used(t)
			kafkatest.Write(t, r.Brokers, &kgo.Record{Topic: topic(r.Config), Key: []byte("p"), Value: []byte{99, 1, 2}})
			awaitProblem(t, r.Start(), "format version 99")
			r.Send(invoices(0, "B", 30)...)
			if ended := r.Await(13); len(ended) == 42 {
				t.Error("the halted partition went on")
			}
		})
	}
}
