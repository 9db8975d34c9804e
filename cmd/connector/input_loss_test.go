package main

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/consumer"
	"navstream/internal/config"
	"navstream/internal/pipeline/bookmark"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

// used returns a desk whose connector has read a record from input partition 0, and stopped.
func used(t *testing.T, adjust ...func(*config.Config)) *desk {
	d := newDesk(t, approving, adjust...)
	connector := d.Start()
	d.sendInOrder(plainEvent("N-FIRST"))
	d.Await(1)
	d.awaitRest(connector, 0)
	connector.Stop()
	return d
}

// moveOffset commits an offset in input partition 0, with what change makes of the connector's note.
func (d *desk) moveOffset(to int64, change func(bookmark.Input) string) {
	d.t.Helper()
	admin, group, input := d.admin(), d.Config.Kafka.Group, d.Config.Topics.Input[0]
	committed, err := admin.FetchOffsets(d.t.Context(), group)
	if err = errors.Join(err, committed.Error()); err != nil {
		d.t.Fatal(err)
	}
	old := committed[input][0]
	moved := kadm.Offsets{}
	moved.Add(kadm.Offset{Topic: input, At: to, LeaderEpoch: -1, Metadata: change(bookmark.ParseInput(consumer.Position{Offset: old.At, Metadata: old.Metadata}))})
	kafkatest.Eventually(d.t, "the offset is moved", func() bool { return admin.CommitAllOffsets(d.t.Context(), group, moved) == nil })
}

func TestWhatATornTransactionLacksIsTakenInAgain(t *testing.T) {
	for name, written := range map[string]int{"only the offset was committed": 0, "some records were": 2, "all of it was": 5} {
		t.Run(name, func(t *testing.T) {
			d, began := used(t), time.Now()
			events := slices.Insert(numberedEvents(4), 2, []byte("broken"))
			d.sendInOrder(events[:written]...)
			connector := d.Start()
			d.Await(1 + written)
			d.awaitRest(connector, 0)
			connector.Stop()
			d.sendInOrder(events[written:]...)
			d.moveOffset(6, func(note bookmark.Input) string {
				note.Next, note.Unconfirmed = 6, bookmark.Transaction{From: 1, At: began}
				return note.String()
			})
			d.Start()
			d.sendInOrder(plainEvent("N-LAST"))
			d.Await(7)
			d.CheckPromises()
		})
	}
}

func TestAnOffsetThatAToolHasMovedOnPassesNothingOver(t *testing.T) {
	for name, note := range map[string]func(bookmark.Input) string{
		"with its note": bookmark.Input.String, "without": func(bookmark.Input) string { return "" },
	} {
		t.Run(name, func(t *testing.T) {
			d := used(t)
			d.sendInOrder(numberedEvents(3)...)
			d.moveOffset(4, note)
			d.Start()
			d.want("the ends", rig.Tally(d.Await(4)), "map[DONE:4]")
		})
	}
}

func (d *desk) awaitLoss(words string) {
	d.t.Helper()
	kafkatest.Eventually(d.t, "status says: "+words, func() bool {
		_, stdout, _ := d.try("status --offline")
		return strings.Contains(stdout, words)
	})
}

func TestAnInputThatWasMadeAnewIsShown(t *testing.T) {
	d := used(t)
	d.sendInOrder(plainEvent("N-UNREAD"))
	d.remake(d.Config.Topics.Input[0])
	d.sendInOrder(plainEvent("N-NEW"))
	d.Start()
	d.Await(2)
	d.awaitLoss("made anew")
}

func TestRecordsThatCompactionHasRemovedAreShown(t *testing.T) {
	if !kafkatest.Real() {
		t.Skip("needs Apache Kafka's log cleaner")
	}
	d := used(t)
	input := d.Config.Topics.Input[0]
	cleaned := func(policy string) {
		settings := []kadm.AlterConfig{
			{Name: "cleanup.policy", Value: &policy}, {Name: "segment.ms", Value: new("100")}, {Name: "min.cleanable.dirty.ratio", Value: new("0")},
		}
		if altered, err := d.admin().AlterTopicConfigs(t.Context(), settings, input); err != nil || altered[0].Err != nil {
			t.Fatal(err, altered)
		}
	}
	keyed := func(key, number string) {
		kafkatest.Write(t, d.Brokers, &kgo.Record{Topic: input, Key: []byte(key), Value: plainEvent(number)})
	}
	keyed("shop", "N-LOST")
	keyed("shop", "N-KEPT")
	cleaned("compact")
	kafkatest.Eventually(t, "the cleaner has been", func() bool {
		keyed("another shop", "N-LATER")
		return !strings.Contains(strings.Join(kafkatest.Values(d.Read(input)), ""), "N-LOST")
	})
	cleaned("delete")
	d.Start()
	d.awaitLoss("compaction")
}

func TestAnUnsentRecordThatNeitherQueueNorInputHasGetsALetter(t *testing.T) {
	d := newDesk(t, approving)
	connector := d.Start()
	d.script(navsim.Fault{Kind: navsim.StuckProcessing, Number: "STRANDED", Delay: time.Hour})
	d.sendInOrder(plainEvent("STRANDED"))
	kafkatest.Eventually(t, "it is submitted", func() bool { return len(d.Read(d.Config.Topics.Submitted)) == 1 })
	connector.Stop()
	d.expire(d.Config.Topics.Input[0])
	d.remake(d.Config.Topics.Queue)
	d.recovers(rebuilding)
	d.wantOpen("[STRANDED:QUEUE_RECORD_EXPIRED]")
}
