package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/config"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
)

func rebuilding(c *config.Config) { c.Recovery.RebuildJournal = true }

// newGroup leaves the group's offsets behind, for the connectors and the commands.
func (d *desk) newGroup() {
	d.Config.Kafka.Group += ".new"
	d.settings.Kafka.Group = d.Config.Kafka.Group
}

// remake deletes the topics, and creates them as an operator would.
func (d *desk) remake(topics ...string) {
	d.t.Helper()
	for _, topic := range topics {
		kafkatest.DeleteTopic(d.t, d.Brokers, topic)
	}
	if err := d.CreateTopics(kafkatest.Context(d.t)); err != nil {
		d.t.Fatal(err)
	}
}

func (d *desk) resultTopics() []string {
	t := d.Config.Topics
	return []string{t.Submitted, t.Status, t.Validation, t.DLQ, t.Archive, t.Reported}
}

// copies returns records as a backup has them: with their partitions and timestamps, but not their offsets.
func copies(records []*kgo.Record) (copied []*kgo.Record) {
	for _, r := range records {
		copied = append(copied, &kgo.Record{Topic: r.Topic, Partition: r.Partition, Key: r.Key, Value: r.Value, Headers: r.Headers, Timestamp: r.Timestamp})
	}
	return copied
}

func (d *desk) backUp(topics ...string) (restore func()) {
	var records []*kgo.Record
	for _, topic := range topics {
		records = append(records, copies(d.Read(topic))...)
	}
	return func() {
		d.remake(topics...)
		kafkatest.Write(d.t, d.Brokers, records...)
	}
}

func (d *desk) awaitProblem(c *rig.Connector, words string) {
	d.t.Helper()
	kafkatest.Eventually(d.t, "the connector says: "+words, func() bool {
		err := c.Ready()
		return err != nil && strings.Contains(err.Error(), words)
	})
}

// halts starts a connector, sees it halt with those words, and stops it.
func (d *desk) halts(words string) {
	d.t.Helper()
	connector := d.Start()
	d.awaitProblem(connector, words)
	connector.Stop()
}

type statusInBrief struct {
	Recovery []struct{ Cause, Activity string }
	Input    []struct{ Lag int }
	Queue    []struct{ Unread, Ready, Waiting, Sending, Unknown, Submitted int }
}

func (s statusInBrief) unfinished() (count int) {
	for _, q := range s.Queue {
		count += q.Unread + q.Ready + q.Waiting + q.Sending + q.Unknown + q.Submitted
	}
	for _, in := range s.Input {
		count += in.Lag
	}
	return count
}

func (d *desk) briefStatus() (brief statusInBrief) {
	d.t.Helper()
	_, stdout, stderr := d.try("status --offline --json")
	if err := json.Unmarshal([]byte(stdout), &brief); err != nil {
		d.t.Fatal(err, stderr)
	}
	return brief
}

// awaitRest returns once the connector is ready, no recovery is under way, and no more than so many records are unfinished.
func (d *desk) awaitRest(c *rig.Connector, unfinished int) {
	d.t.Helper()
	kafkatest.Eventually(d.t, "the connector is at rest", func() bool {
		if c.Ready() != nil {
			return false
		}
		status := d.briefStatus()
		return len(status.Recovery) == 0 && status.unfinished() <= unfinished
	})
}

// wantReceived lists all that NAV was ever sent, but for the numbers that begin with N. Those must each have come once.
func (d *desk) wantReceived(want string) {
	d.t.Helper()
	var received []string
	plain := map[string]int{}
	for _, c := range d.Simulator.Copies() {
		switch {
		case c.Operation == "ANNUL":
			received = append(received, "-"+c.Number)
		case c.Number[0] != 'N':
			received = append(received, c.Number)
		default:
			if plain[c.Number]++; plain[c.Number] == 2 {
				received = append(received, c.Number+" twice")
			}
		}
	}
	slices.Sort(received)
	d.want("NAV has received", fmt.Sprint(len(plain), " and ", received), want)
}

// sendInOrder writes the events to one input partition.
func (d *desk) sendInOrder(events ...[]byte) {
	d.t.Helper()
	var records []*kgo.Record
	for _, event := range events {
		records = append(records, &kgo.Record{Topic: d.Config.Topics.Input[0], Value: event})
	}
	kafkatest.Write(d.t, d.Brokers, records...)
}

// leaveQueued pauses the taxpayer, has intake queue the events, and abandons the first.
func (d *desk) leaveQueued(abandoned string, events ...[]byte) {
	d.t.Helper()
	d.run(0, "pause --taxpayer 12345676")
	d.sendInOrder(append([][]byte{plainEvent(abandoned)}, events...)...)
	kafkatest.Eventually(d.t, "the events are queued", func() bool {
		status := d.briefStatus()
		return status.unfinished() == 1+len(events) && !slices.ContainsFunc(status.Input, func(in struct{ Lag int }) bool { return in.Lag > 0 })
	})
	d.run(0, "abandon "+abandoned+" --taxpayer 12345676")
}

func (d *desk) loseAllButTheInput() {
	d.remake(append(d.resultTopics(), d.Config.Topics.Queue, d.Config.Topics.Journal)...)
	d.newGroup()
}

// failOver leaves what a mirror would: no queue, journal or group, and an input whose offsets are higher by one.
func (d *desk) failOver() {
	d.t.Helper()
	topics := d.Config.Topics
	input := copies(d.Read(topics.Input[0]))
	d.remake(topics.Input[0], topics.Queue, topics.Journal)
	d.sendInOrder(nil)
	d.expire(topics.Input[0])
	kafkatest.Write(d.t, d.Brokers, input...)
	d.newGroup()
}

// endsInOrder sends each event to one input partition when the one before has ended.
func (d *desk) endsInOrder(events ...[]byte) {
	d.t.Helper()
	for _, event := range events {
		ended := len(d.Await(0))
		d.sendInOrder(event)
		d.Await(ended + 1)
	}
}
