package main

import (
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
)

// These tests are of recoveries in which NAV's list of transactions, or an annulment's target, is in doubt.

func TestAListThatIsEmptyByMistakeIsReadAgain(t *testing.T) {
	d := newDesk(t, approving)
	connector := d.Start()
	d.endsInOrder(plainEvent("PORTAL"), plainEvent("KEPT"))
	d.annulOnPortal("PORTAL")
	connector.Stop()
	d.loseAllButTheInput()
	d.script(navsim.Fault{Kind: navsim.EmptyList, Times: 2}, navsim.Fault{Kind: navsim.NoResults})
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

func TestARecoveryDoesNotAnnulAnInvoiceThatWasIssuedAgainUnchanged(t *testing.T) {
	d := newDesk(t, approving, func(c *config.Config) { c.Reporter.CorrectionWait = time.Second })
	connector := d.Start()
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "X"})
	d.endsInOrder(plainEvent("X"), annulmentOf("X"), plainEvent("X"))
	connector.Stop()
	d.loseAllButTheInput()
	d.recovers(rebuilding)
	d.wantReceived("0 and [X X]")
	d.wantHeld("[X]")
}

// These annulments name no original, so they are forwarded to their chain's partition.
func TestARecoveryForwardsNoAnnulmentThatItWouldNotSend(t *testing.T) {
	t.Run("an abandoned one", func(t *testing.T) {
		d := newDesk(t, approving)
		connector := d.Start()
		d.endsInOrder(plainEvent("X"), correctionOf("X", "M1"))
		d.run(0, "pause --taxpayer 12345676")
		d.Send(annulmentOf("M1"))
		kafkatest.Eventually(t, "it is queued", func() bool { return d.briefStatus().unfinished() == 1 })
		d.run(0, "abandon M1 --taxpayer 12345676")
		d.Await(3)
		connector.Stop()
		d.failOver()
		d.recovers(rebuilding)
		d.wantReceived("0 and [M1 X]")
	})
	t.Run("one that may await approval", func(t *testing.T) {
		d := newDesk(t, navsim.Config{NoDuplicateCheck: true})
		connector := d.Start()
		d.endsInOrder(plainEvent("X"), correctionOf("X", "M1"))
		d.Send(annulmentOf("M1"))
		kafkatest.Eventually(t, "NAV has it", func() bool { return len(d.Simulator.Copies()) == 3 })
		connector.Stop()
		d.remake(d.Config.Topics.Queue, d.Config.Topics.Journal)
		d.script(navsim.Fault{Kind: navsim.NoOriginal, Number: "M1", Times: navsim.Always})
		d.recovers(rebuilding)
		d.wantReceived("0 and [-M1 M1 X]")
		d.wantOpen("[M1:RECOVERY_UNDECIDED]")
	})
}
