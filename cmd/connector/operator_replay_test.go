package main

import (
	"fmt"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/commands/operator/resend"
	"navstream/internal/config"
	"navstream/internal/pipeline/journal"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

func TestReplayBesideALiveConnectorReportsNothingTwice(t *testing.T) {
	d := newDesk(t, navsim.Config{NoDuplicateCheck: true})
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "N-004", Code: "INVALID_VAT_DATA"})
	d.Start()
	d.Send(append(numberedEvents(9), undatedEvent("BAD"))...)
	d.Await(10)

	queued := len(d.Read(d.Config.Topics.Queue))
	dry := reportOf[resend.Report](d, 0, "replay --partition all --dry-run")
	d.want("the dry run", dry.Counts, "map[duplicate:8 look_up:1 rejected:1]")
	d.says(0, "replay --partition 0 --dry-run", "4 records would be taken in again", "MISSING_FIELD")
	if dry.Written != 0 || len(d.Read(d.Config.Topics.Queue)) != queued || len(d.Read(d.Config.Topics.DLQ)) != 2 {
		t.Error("a dry run wrote something")
	}

	d.want("--not-done", reportOf[resend.Report](d, 0, "replay --partition all --not-done").Counts, "map[look_up:1 rejected:1 skipped_done:8]")
	d.want("its results", rig.Tally(replayedEvents(d.Await(12))), "map[DONE:1 REJECTED:1]")

	for range 2 {
		d.says(0, "replay --partition 1,2,1", "6 records taken in again")
	}
	d.want("all results", rig.Tally(replayedEvents(d.Await(24))), "map[DONE:1 DUPLICATE:12 REJECTED:1]")
	d.want("input records", len(d.Read(d.Config.Topics.Input[0])), "10")
	d.CheckPromises()
}

func TestAReplayOlderThanTheLedgerIsLookedUpAndNotSentAgain(t *testing.T) {
	d := newDesk(t, navsim.Config{NoDuplicateCheck: true})
	first := d.Start()
	d.Send(append(numberedEvents(5), invoicetest.Event{Number: "M-1", Operation: "MODIFY", Original: "N-000"}.JSON())...)
	d.Await(6)
	first.Stop()
	d.forgetLedger()
	d.expire(d.Config.Topics.Status)
	d.want("by the other topics", reportOf[resend.Report](d, 0, "replay --partition all --not-done").Counts, "map[skipped_done:6]")
	d.expire(d.Config.Topics.Archive, d.Config.Topics.Reported)
	d.Start()

	d.want("the prospects", reportOf[resend.Report](d, 0, "replay --partition all --not-done").Counts, "map[look_up:6]")
	d.want("the results", rig.Tally(replayedEvents(d.Await(12))), "map[DUPLICATE:6]")
	d.want("copies at NAV", len(d.Simulator.Copies()), "6")
}

// forgetLedger ages the ledger out as the reporter would. No connector may be running.
func (d *desk) forgetLedger() {
	d.t.Helper()
	topic := d.Config.Topics.Journal
	for partition := range rig.Partitions {
		snapshot, err := journal.Read(d.t.Context(), kafkatest.Client(d.t, d.Brokers), topic, partition)
		if err != nil {
			d.t.Fatal(err)
		}
		if snapshot.Empty() {
			continue
		}
		snapshot.Ledger.Trim(time.Now(), 0, 0)
		var records []*kgo.Record
		for _, w := range append(snapshot.Ledger.TakeWrites(), snapshot.Progress.Write(snapshot.Ledger, 0)) {
			records = append(records, &kgo.Record{Topic: topic, Partition: int32(partition), Key: w.Key, Value: w.Value})
		}
		kafkatest.Write(d.t, d.Brokers, records...)
	}
}

func TestReplayDoesNotBringAnAnnulledInvoiceBack(t *testing.T) {
	d := newDesk(t, navsim.Config{NoDuplicateCheck: true})
	connector := d.Start()
	d.Send(plainEvent("A"), invoicetest.Event{Number: "A-M", Operation: "MODIFY", Original: "A"}.JSON(), plainEvent("B"))
	d.Await(3)
	d.Send(invoicetest.Event{Number: "A", Operation: "ANNUL"}.JSON())
	d.awaitStatus("A", "VERIFICATION_PENDING")
	d.want("while it awaits approval", reportOf[resend.Report](d, 0, "replay --partition all --dry-run").Counts,
		"map[duplicate:1 skipped_annulled:2 under_way:1]")

	if _, err := d.Simulator.DecideAll(navsim.Approve); err != nil {
		t.Fatal(err)
	}
	d.Await(4)
	d.want("after approval", reportOf[resend.Report](d, 0, "replay --partition all").Counts, "map[duplicate:2 skipped_annulled:2]")
	d.Await(6)
	connector.Stop()
	d.forgetLedger()
	d.want("past the ledger", reportOf[resend.Report](d, 0, "replay --partition all --dry-run").Counts, "map[duplicate:1 look_up:1 skipped_annulled:2]")
	kafkatest.DeleteTopic(t, d.Brokers, d.Config.Topics.Journal)
	kafkatest.CreateTopic(t, d.Brokers, d.Config.Topics.Journal, rig.Partitions, "cleanup.policy=compact")
	d.expire(d.Config.Topics.Queue)
	d.want("without the journal", reportOf[resend.Report](d, 0, "replay --partition all --dry-run").Counts, "map[look_up:1 skipped_annulled:3]")
	d.want("copies at NAV", len(d.Simulator.Copies()), "4")
}

func TestReplayLeavesOutWhatOnlyTheLedgerKnowsToBeAnnulled(t *testing.T) {
	d := newDesk(t, navsim.Config{Annulments: navsim.Approve})
	d.Start()
	d.Send(plainEvent("A"))
	d.Await(1)
	d.Send(invoicetest.Event{Number: "A", Operation: "ANNUL"}.JSON())
	d.Await(2)
	d.expire(d.Config.Topics.Status)
	d.want("the prospects", reportOf[resend.Report](d, 0, "replay --partition all --dry-run").Counts, "map[duplicate:1 skipped_annulled:1]")
}

func (d *desk) awaitStatus(number, status string) {
	d.t.Helper()
	kafkatest.Eventually(d.t, number+" is "+status, func() bool {
		for _, e := range d.Events(d.Config.Topics.Status) {
			if e.InvoiceNumber == number && e.Status == status {
				return true
			}
		}
		return false
	})
}

func TestReplaySelectsByOffsetTimeAndTopic(t *testing.T) {
	d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Topics.Input = append(c.Topics.Input, c.Topics.Input[0]+".second") })
	first, second := d.Config.Topics.Input[0], d.Config.Topics.Input[1]
	base := time.Now().Truncate(time.Hour).Add(-6 * time.Hour).UTC()
	at := func(minutes int) string { return base.Add(time.Duration(minutes) * time.Minute).Format(time.RFC3339) }
	for i, minutes := range []int{0, 10, 40, 20, 30} {
		kafkatest.Write(t, d.Brokers, &kgo.Record{Topic: first, Value: plainEvent(fmt.Sprint("T-", i)), Timestamp: base.Add(time.Duration(minutes) * time.Minute)})
	}
	kafkatest.Begin(t, d.Brokers, &kgo.Record{Topic: first, Value: plainEvent("ABORTED")})(false)
	kafkatest.Write(t, d.Brokers, &kgo.Record{Topic: second, Partition: 2, Value: plainEvent("S")})

	one := "--topic " + first + " --partition 0 "
	for flags, want := range map[string]string{
		one:                     "[T-0 T-1 T-2 T-3 T-4]",
		one + "--from 1 --to 3": "[T-1 T-2 T-3]",
		one + "--to 0":          "[T-0]",
		one + "--from 3 --to 9223372036854775807":    "[T-3 T-4]",
		one + "--from " + at(10) + " --to " + at(20): "[T-1 T-3]",
		one + "--from 2 --to " + at(30):              "[T-3 T-4]",
		"--partition all --from 1h":                  "[S]",
		"--topic " + second + " --partition 0":       "[]",
	} {
		numbers := []string{}
		for _, record := range reportOf[resend.Report](d, 0, "replay --dry-run "+flags).Records {
			numbers = append(numbers, record.Number)
		}
		d.want(flags, numbers, want)
	}
	for flags, complaint := range map[string]string{
		"":                                      `"partition" not set`,
		"--partition 0":                         "--topic must name",
		"--topic other --partition 0":           "--topic must name",
		"--topic " + first + " --partition 3":   "has partitions 0 to 2",
		"--partition all --from 2":              "an offset belongs to one partition",
		one + "--from 3 --to 2":                 "is before",
		one + "--from 99":                       "past the end",
		one + "--from yesterday":                "is not a time",
		one + "--from 1h --to 2026-01-01T10:00": "is before",
	} {
		d.says(2, "replay "+flags, complaint)
	}
	d.says(0, "replay "+one+"--to 0", "1 record taken in again", "no connector is at work")
	d.expire(first)
	d.says(0, "replay "+one, "No record matches", "retention has removed")
	d.settings.Topics.Partitions++
	d.says(1, "replay "+one, "topics.partitions")
}

func TestALongReplayTakesSeveralTransactions(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Send(numberedEvents(900)...)
	report := reportOf[resend.Report](d, 0, "replay --partition all --show 2")
	d.want("written, named and not named", []int{report.Written, len(report.Records), report.More}, "[900 2 898]")
	d.want("queue records", len(d.Read(d.Config.Topics.Queue)), "900")
}

func TestReplaySendsAReissueThatWasProducedInTheInstantOfItsAnnulment(t *testing.T) {
	d := newDesk(t, navsim.Config{NoDuplicateCheck: true, Annulments: navsim.Approve})
	produced := time.Now()
	send := func(value []byte) {
		kafkatest.Write(t, d.Brokers, &kgo.Record{Topic: d.Config.Topics.Input[0], Timestamp: produced, Value: value})
	}
	first := d.Start()
	send(plainEvent("A"))
	send(invoicetest.Event{Number: "A", Operation: "ANNUL"}.JSON())
	d.Await(2)
	first.Stop()
	lacking := d.Start(func(c *config.Config) { c.Taxpayers = c.Taxpayers[1:] })
	send(plainEvent("A"))
	d.Await(3)
	lacking.Stop()
	d.Start()
	d.want("the prospects", reportOf[resend.Report](d, 0, "replay --partition 0 --not-done").Counts, "map[look_up:1 skipped_done:2]")
	d.want("the results", rig.Tally(replayedEvents(d.Await(4))), "map[DONE:1]")
}
