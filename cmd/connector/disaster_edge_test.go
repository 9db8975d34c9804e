package main

import (
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

func TestAFailoverAnnulsNoMendedInvoice(t *testing.T) {
	for name, mendedByUs := range map[string]bool{"ours": true, "another program's": false} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, approving)
			connector := d.Start()
			d.endsInOrder(plainEvent("X"), annulmentOf("X"))
			if mendedByUs {
				d.endsInOrder(mendedEvent("X"))
			} else {
				d.reportElsewhere(mendedEvent("X"))
			}
			connector.Stop()
			d.failOver()
			d.recovers(rebuilding)
			d.wantReceived("0 and [-X X X]")
			d.wantAtNAV("X", "<unitPrice>7<")
		})
	}
}

func TestAfterAFailoverTheRecordAtALettersOffsetDoesNotCloseIt(t *testing.T) {
	d := newDesk(t, approving)
	connector := d.Start()
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "BAD"})
	d.endsInOrder(plainEvent("N-BEFORE"), plainEvent("BAD"))
	connector.Stop()
	d.failOver()
	d.recovers(rebuilding)
	d.wantReceived("1 and [BAD]")
	for _, letter := range d.letters("") {
		d.want("the letter of "+letter.InvoiceNumber, letter.State, "open")
	}
}

func TestALostQueueAlertsIfTheInputCannotFillItAgain(t *testing.T) {
	d := newDesk(t, approving)
	connector := d.Start()
	d.leaveQueued("ABANDONED", plainEvent("UNREAD"))
	connector.Stop()
	d.expire(d.Config.Topics.Input[0])
	d.remake(d.Config.Topics.Queue)
	d.Start(rebuilding)
	d.awaitLoss("the queue was lost")
}

func TestAShortOutageOfNAVBringsNothingAnnulledBack(t *testing.T) {
	t.Run("in a recovery", func(t *testing.T) {
		d := newDesk(t, approving)
		connector := d.Start()
		d.ends(plainEvent("PORTAL"))
		d.annulOnPortal("PORTAL")
		connector.Stop()
		d.loseAllButTheInput()
		d.script(navsim.Fault{Kind: navsim.HTML503, Operation: "queryTransactionStatus", Times: 7})
		d.recovers(rebuilding)
		d.wantReceived("0 and [PORTAL]")
	})
	t.Run("at a first start", func(t *testing.T) {
		d := newDesk(t, approving)
		connector := d.Start()
		d.endsInOrder(plainEvent("GONE"), annulmentOf("GONE"))
		connector.Stop()
		d.loseAllButTheInput()
		d.script(navsim.Fault{Kind: navsim.HTML503, Operation: "queryTransactionList", Times: 5})
		d.Start()
		d.Await(1)
		d.wantReceived("0 and [-GONE GONE]")
	})
}

func TestAnAbandonThatWasNotCarriedOutYetOutlastsTheQueue(t *testing.T) {
	d := newDesk(t, approving)
	connector := d.Start()
	d.leaveQueued("EARLIER", plainEvent("X"))
	d.Await(1)
	connector.Stop()
	d.run(0, "abandon X --taxpayer 12345676")
	d.remake(d.Config.Topics.Queue)
	d.recovers(rebuilding)
	d.wantReceived("0 and []")
	d.wantOpen("[EARLIER:ABANDONED X:RECOVERY_UNDECIDED]")
}

func TestADismissedRecordIsNotSentThoughTodaysMappingCanReadIt(t *testing.T) {
	d := newDesk(t, approving)
	connector := d.Start(withMapping(t, []byte(`error("no")`)))
	d.ends(plainEvent("DISMISSED"))
	d.run(0, "dlq dismiss "+d.letters("")[0].ID)
	kafkatest.Eventually(t, "the connector is ready", func() bool { return connector.Ready() == nil })
	connector.Stop()
	d.remake(d.Config.Topics.Queue, d.Config.Topics.Journal)
	d.recovers(rebuilding)
	d.wantReceived("0 and []")
}

func TestAnInvoiceThatComesDuringARecoveryAndAfterItsAnnulmentIsNotSent(t *testing.T) {
	d := newDesk(t, approving)
	connector := d.Start()
	d.leaveQueued("ABANDONED", annulmentOf("LATE"))
	connector.Stop()
	d.remake(d.Config.Topics.Journal)
	connector = d.Start(rebuilding)
	kafkatest.Eventually(t, "the recovery has begun", func() bool { return len(d.briefStatus().Recovery) == rig.Partitions })
	connector.Stop()
	late := &kgo.Record{Topic: d.Config.Topics.Input[0], Partition: 1, Value: plainEvent("LATE"), Timestamp: time.Now().Add(-time.Hour)}
	kafkatest.Write(t, d.Brokers, late)
	d.recovers()
	d.wantHeld("[]")
}

func TestAListThatIsEmptyByMistakeIsReadAgain(t *testing.T) {
	d := newDesk(t, approving)
	connector := d.Start()
	d.endsInOrder(plainEvent("PORTAL"), plainEvent("KEPT"))
	d.annulOnPortal("PORTAL")
	connector.Stop()
	d.loseAllButTheInput()
	d.script(navsim.Fault{Kind: navsim.EmptyList, Times: 2})
	d.recovers(rebuilding)
	d.wantReceived("0 and [KEPT PORTAL]")
}

func TestOnlyAnUnreadableAnnulmentLeavesOthersUndecided(t *testing.T) {
	for hidden, want := range map[string]string{"BAD": "[BAD:INVALID_VAT_DATA]", "GONE": "[BAD:INVALID_VAT_DATA X:RECOVERY_UNDECIDED]"} {
		t.Run(hidden, func(t *testing.T) {
			d := newDesk(t, approving)
			connector := d.Start()
			d.script(navsim.Fault{Kind: navsim.Refuse, Number: "BAD"})
			d.endsInOrder(plainEvent("X"), plainEvent("BAD"), plainEvent("GONE"), annulmentOf("GONE"))
			connector.Stop()
			d.Send(annulmentOf("X"))
			d.remake(d.Config.Topics.Queue, d.Config.Topics.Journal)
			d.script(navsim.Fault{Kind: navsim.NoOriginal, Number: hidden, Times: navsim.Always})
			d.recovers(rebuilding)
			d.wantOpen(want)
		})
	}
}

func TestARecoveryAnnulsAnInvoiceThatNAVWasStillProcessing(t *testing.T) {
	d := newDesk(t, approving)
	d.script(navsim.Fault{Kind: navsim.StuckProcessing, Delay: 8 * time.Second})
	connector := d.Start()
	d.awaitRest(connector, 0)
	for _, event := range [][]byte{plainEvent("X"), annulmentOf("X")} {
		kafkatest.Write(t, d.Brokers, &kgo.Record{Topic: d.Config.Topics.Input[0], Value: event, Timestamp: time.Now().Add(-time.Minute)})
	}
	kafkatest.Eventually(t, "NAV has the invoice", func() bool { return len(d.Simulator.Copies()) > 0 })
	connector.Stop()
	d.loseAllButTheInput()
	// The instance that clears the annulment is not the one that sends it.
	d.script(navsim.Fault{Kind: navsim.HTML503, Operation: "tokenExchange", Times: navsim.Always})
	connector = d.Start(rebuilding)
	kafkatest.Eventually(t, "the annulment is about to go", func() bool { return d.Simulator.Stats().Faults[navsim.HTML503] > 0 })
	connector.Stop()
	d.Simulator.ClearFaults()
	d.awaitRest(d.Start(rebuilding), 0)
	d.wantOpen("[]")
	d.wantReceived("0 and [-X X]")
}

func TestOnlyATransactionOfOursThatTheListLacksDiscreditsIt(t *testing.T) {
	for name, c := range map[string]struct {
		faults []navsim.Fault
		want   string
	}{
		"a successor's": {nil, "[]"},
		"ours":          {[]navsim.Fault{{Kind: navsim.EmptyList, Times: navsim.Always}}, "[X:RECOVERY_UNDECIDED]"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, approving, func(c *config.Config) { c.Taxpayers[1].PredecessorTaxNumber = "12345676" })
			connector := d.Start()
			d.ends(plainEvent("X"), invoicetest.Event{Supplier: 1, Number: "INHERITED", Inherited: true}.JSON())
			connector.Stop()
			d.Send(annulmentOf("X"))
			d.remake(d.Config.Topics.Queue, d.Config.Topics.Journal)
			d.script(c.faults...)
			d.recovers(rebuilding)
			d.wantOpen(c.want)
		})
	}
}
