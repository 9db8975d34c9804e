package main

import (
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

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
