package main

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"navstream/internal/config"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

// These tests run the procedures of docs/recovery.md. NAV's own duplicate check is off in them.

// receivedBefore is what NAV has been sent by the end of makeHistory, and receivedAfter by the end of a recovery.
const (
	receivedBefore = "20 and [-GONE -MENDED GONE KEPT KEPT-M MENDED MENDED PORTAL]"
	receivedAfter  = "20 and [-GONE -KEPT-M -MENDED GONE KEPT KEPT-M MENDED MENDED PORTAL UNSENT UNSENT-M]"
	heldAfter      = "[KEPT MENDED UNSENT UNSENT-M]"
)

// makeHistory has a connector report, annul and abandon invoices, and stops it with five records queued and unsent.
func (d *desk) makeHistory(connector *rig.Connector) {
	d.t.Helper()
	d.ends(append(numberedEvents(20), plainEvent("GONE"), plainEvent("MENDED"), plainEvent("KEPT"), plainEvent("PORTAL"), []byte("broken"))...)
	d.ends(correctionOf("KEPT", "KEPT-M"), annulmentOf("GONE"), annulmentOf("MENDED"))
	d.ends(mendedEvent("MENDED"))
	d.annulOnPortal("PORTAL")
	d.leaveQueued("ABANDONED", plainEvent("UNSENT"), correctionOf("UNSENT", "UNSENT-M"), plainEvent("NEVER"), annulmentOf("NEVER"), annulmentOf("KEPT-M"))
	connector.Stop()
	d.wantReceived(receivedBefore)
}

// recovers runs a connector until it has nothing left to do. The pause of makeHistory may have outlasted the loss.
func (d *desk) recovers(adjust ...func(*config.Config)) *rig.Connector {
	d.t.Helper()
	connector := d.Start(adjust...)
	kafkatest.Eventually(d.t, "the recovery has begun", func() bool { return len(d.briefStatus().Recovery) > 0 })
	kafkatest.Eventually(d.t, "the connector is ready", func() bool { return connector.Ready() == nil })
	d.run(0, "resume --taxpayer 12345676")
	d.awaitRest(connector, 0)
	return connector
}

// wantRecovered also checks that the ledger is good for what comes afterwards.
func (d *desk) wantRecovered() {
	d.t.Helper()
	d.wantReceived(receivedAfter)
	d.wantHeld(heldAfter)
	d.wantAtNAV("MENDED", "<unitPrice>7<")
	d.wantTopicEqualsNAV("after the recovery", "")
	d.sends("DUPLICATE", plainEvent("N-007"), mendedEvent("MENDED"))
	lookups := d.Simulator.Stats().Calls["queryInvoiceData"] + d.Simulator.Stats().Calls["queryInvoiceDigest"]
	d.sends("DONE", plainEvent("N-FRESH"))
	d.want("the lookups for a fresh invoice", d.Simulator.Stats().Calls["queryInvoiceData"]+d.Simulator.Stats().Calls["queryInvoiceDigest"]-lookups, "0")
}

// wantOneFinalStatusEach checks that no record of makeHistory has ended a second time.
func (d *desk) wantOneFinalStatusEach() {
	d.t.Helper()
	ends := map[rig.Source]int{}
	for _, event := range d.Await(0) {
		if ends[event.Source]++; ends[event.Source] == 2 {
			d.t.Errorf("%s %s has ended again, as %s", event.Operation, event.InvoiceNumber, event.Status)
		}
	}
	d.want("the records that have ended", len(ends), "35")
}

const lettersAfter = "[:MALFORMED_RECORD ABANDONED:ABANDONED PORTAL:MISSING_AT_NAV]"

func TestALostJournalIsRebuiltInOneStep(t *testing.T) {
	d := newDesk(t, approving)
	d.makeHistory(d.Start())
	d.remake(d.Config.Topics.Journal)
	d.halts("start with recovery.rebuild_journal")
	d.says(0, "status --offline", "journal_lost")

	killed := d.Start(rebuilding)
	kafkatest.Eventually(t, "status shows the wait", func() bool {
		return slices.ContainsFunc(d.briefStatus().Recovery, func(r struct{ Cause, Activity string }) bool { return strings.Contains(r.Activity, "settle time") })
	})
	killed.Stop()
	d.says(0, "status --offline", "paused by an operator")
	connector := d.recovers(rebuilding)
	d.wantOneFinalStatusEach()
	d.wantOpen(lettersAfter)
	d.wantRecovered()

	// The setting stays on.
	connector.Stop()
	d.Start(rebuilding)
	d.sends("DONE", plainEvent("N-LATER"))
	if events := d.Await(0); len(events) != 39 || len(d.briefStatus().Recovery) > 0 {
		t.Errorf("after a restart, %d records have ended and the recovery is %v", len(events), d.briefStatus().Recovery)
	}
}

func TestAJournalFromABackupIsNoticedAndCaughtUp(t *testing.T) {
	for name, newGroup := range map[string]bool{"by the group's offsets": false, "by the queue": true} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, approving)
			connector := d.Start()
			d.awaitRest(connector, 0)
			restore := d.backUp(d.Config.Topics.Journal)
			d.makeHistory(connector)
			restore()
			if newGroup {
				d.newGroup()
			}
			d.recovers()
			d.wantOpen(lettersAfter)
			d.wantRecovered()
		})
	}
}

func TestAQueueThatIsLostIsFilledFromTheInput(t *testing.T) {
	for name, lose := range map[string]func(*desk){
		"alone":            func(d *desk) { d.remake(d.Config.Topics.Queue) },
		"with the journal": func(d *desk) { d.remake(d.Config.Topics.Queue, d.Config.Topics.Journal) },
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, approving)
			d.makeHistory(d.Start())
			lose(d)
			d.halts("start with recovery.rebuild_journal")
			d.recovers(rebuilding)
			d.wantOneFinalStatusEach()
			d.wantOpen(lettersAfter)
			d.wantRecovered()
		})
	}
}

// Only the dead letter tells that an invoice was abandoned, so here it is sent.
func TestOnlyTheInputIsLeft(t *testing.T) {
	d := newDesk(t, approving)
	d.makeHistory(d.Start())
	d.loseAllButTheInput()
	d.recovers(rebuilding, func(c *config.Config) { c.Input.Start = "latest" })
	d.wantReceived(strings.Replace(receivedAfter, "GONE KEPT ", "ABANDONED GONE KEPT ", 1))
	d.wantHeld("[ABANDONED" + " " + heldAfter[1:])
	d.wantOpen("[:MALFORMED_RECORD PORTAL:MISSING_AT_NAV]")
	d.wantTopicEqualsNAV("after the recovery", "")
	events := d.Await(35)
	d.want("the ends", rig.Tally(events), "map[DONE:6 DUPLICATE:27 REJECTED:2]")
	d.want("those marked as replayed", len(replayedEvents(events)), "35")
}

// A backup of the whole cluster agrees with itself, so the procedure deletes its journal.
func TestTheWholeClusterIsRestoredFromABackup(t *testing.T) {
	d := newDesk(t, approving)
	connector, topics := d.Start(), d.Config.Topics
	d.leaveQueued("ABANDONED", append(numberedEvents(5), plainEvent("GONE"))...)
	restore := d.backUp(append(d.resultTopics(), topics.Input[0], topics.Queue, topics.Journal)...)
	d.run(0, "resume --taxpayer 12345676")
	d.Await(7)
	d.ends(annulmentOf("GONE"), plainEvent("LATER"))
	connector.Stop()
	restore()
	d.remake(topics.Journal)
	d.recovers(rebuilding)
	// The producer sends again what the backup lacks.
	d.sends("DUPLICATE", plainEvent("LATER"))
	d.wantReceived("5 and [-GONE GONE LATER]")
	d.wantOpen("[ABANDONED:ABANDONED GONE:MISSING_AT_NAV]")
}

func TestOffsetsThatWereCopiedWithoutTheirNotesPassNothingOver(t *testing.T) {
	d := newDesk(t, approving)
	d.makeHistory(d.Start())
	input, admin := d.Config.Topics.Input[0], d.admin()
	d.remake(d.Config.Topics.Queue, d.Config.Topics.Journal)
	d.newGroup()
	ends, err := admin.ListEndOffsets(t.Context(), input)
	bare := kadm.Offsets{}
	ends.Each(func(end kadm.ListedOffset) { bare.AddOffset(input, end.Partition, end.Offset, -1) })
	if err := errors.Join(err, admin.CommitAllOffsets(t.Context(), d.Config.Kafka.Group, bare)); err != nil {
		t.Fatal(err)
	}
	d.halts("start with recovery.rebuild_journal")
	d.recovers(rebuilding)
	d.wantRecovered()
}

func TestAJournalThatIsLostUnderARunningConnectorHaltsIt(t *testing.T) {
	d := newDesk(t, approving)
	connector := d.Start()
	d.ends(numberedEvents(6)...)
	d.awaitRest(connector, 0)
	d.remake(d.Config.Topics.Journal)
	d.awaitProblem(connector, "start with recovery.rebuild_journal")
}

func TestATransactionThatIsStillUnderWayHoldsItsNumbers(t *testing.T) {
	slow := navsim.Config{NoDuplicateCheck: true}
	d := newDesk(t, slow)
	connector := d.Start()
	d.ends(plainEvent("PENDING"))
	d.script(navsim.Fault{Kind: navsim.StuckProcessing, Number: "SLOW", Delay: 12 * time.Second})
	d.sendInOrder(plainEvent("SLOW"), annulmentOf("PENDING"), mendedEvent("PENDING"))
	kafkatest.Eventually(t, "both are at NAV", func() bool { return len(d.Simulator.Copies()) == 3 })
	connector.Stop()
	d.remake(d.Config.Topics.Journal)
	connector = d.Start(rebuilding)
	d.sends("DONE", plainEvent("N-FRESH"))
	d.wantReceived("1 and [-PENDING PENDING SLOW]")
	for _, c := range d.Simulator.Copies() {
		if c.Operation == "ANNUL" {
			if err := d.Simulator.Decide(c.TransactionID, navsim.Approve); err != nil {
				t.Fatal(err)
			}
		}
	}
	d.awaitRest(connector, 0)
	d.wantReceived("1 and [-PENDING PENDING PENDING SLOW]")
	d.wantAtNAV("PENDING", "<unitPrice>7<")
	d.wantOpen("[]")
	d.wantTopicEqualsNAV("after the recovery", "")
}

func TestAFirstStartComparesItsBacklogWithNAV(t *testing.T) {
	d := newDesk(t, approving)
	earlier := d.Start()
	d.ends(append(numberedEvents(50), plainEvent("GONE"))...)
	d.ends(annulmentOf("GONE"))
	earlier.Stop()
	d.Send(plainEvent("UNSENT"))
	d.loseAllButTheInput()
	d.Start(func(c *config.Config) { c.NAV.SettleTime, c.Reporter.CorrectionWait = time.Hour, time.Second })
	events := d.Await(53)
	d.want("the ends", rig.Tally(events), "map[DONE:1 DUPLICATE:50 REJECTED:2]")
	d.want("those marked as replayed", len(replayedEvents(events)), "0")
	d.wantReceived("50 and [-GONE GONE UNSENT]")
}

func TestAnOldInputThatIsRestoredIntoTheTopicBringsNothingBack(t *testing.T) {
	d := newDesk(t, approving)
	d.Start()
	for i, event := range [][]byte{plainEvent("GONE"), annulmentOf("GONE")} {
		d.sendInOrder(event)
		d.Await(i + 1)
	}
	kafkatest.Write(t, d.Brokers, copies(d.Read(d.Config.Topics.Input[0]))...)
	d.Await(4)
	d.wantReceived("0 and [-GONE GONE]")
}

func TestAReplayLeavesOutWhatAnOperatorHasPutAside(t *testing.T) {
	d := newDesk(t, approving)
	connector := d.Start()
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "DISMISSED"})
	d.sendInOrder(plainEvent("DISMISSED"))
	d.Await(1)
	d.run(0, "dlq dismiss "+d.letters("")[0].ID)
	d.leaveQueued("ABANDONED")
	d.run(0, "resume --taxpayer 12345676")
	for _, line := range []string{"replay --partition all --not-done", "replay --partition 0"} {
		d.says(0, line, "Nothing was written", "skipped_put_aside")
	}
	d.awaitRest(connector, 0)
	d.wantReceived("0 and [DISMISSED]")
	d.takesIn("replay --partition 0 --from 1 --to 1", "DONE")
}

func TestAnOldCopyThatIsWrittenIntoTheJournalOfARunningConnectorIsNoticed(t *testing.T) {
	d := newDesk(t, approving)
	connector := d.Start()
	d.awaitRest(connector, 0)
	old := copies(d.Read(d.Config.Topics.Journal))
	d.ends(numberedEvents(12)...)
	d.awaitRest(connector, 0)
	kafkatest.Write(t, d.Brokers, old...)
	d.awaitProblem(connector, "start with recovery.rebuild_journal")
	connector.Stop()
	d.recovers(rebuilding)
	d.sends("DUPLICATE", numberedEvents(12)...)
	d.wantReceived("12 and []")
}
