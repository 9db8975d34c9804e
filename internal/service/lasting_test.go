package service_test

import (
	"fmt"
	"testing"
	"time"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

// These tests have faults that never end, played by the simulator to the real client.

func lasting(faults ...navsim.Fault) navsim.Config {
	for i := range faults {
		faults[i].Times = navsim.Always
	}
	return navsim.Config{NoDuplicateCheck: true, Faults: faults}
}

func TestAnInvoiceThatFailsEveryRequestKeepsNoOtherFromNAV(t *testing.T) {
	t.Parallel()
	r := rig.New(t, lasting(navsim.Fault{Kind: navsim.ErrorCode, Code: "OPERATION_FAILED", Operation: "manageInvoice", Number: "A7"}),
		func(c *config.Config) { c.Batch.Linger, c.NAV.SettleTime = time.Second, 3*time.Second })
	r.Send(invoices(0, "A", 30)...)
	r.Start()
	if got := rig.Tally(r.Await(29)); got["DONE"] != 29 || len(r.Simulator.Copies()) != 29 {
		t.Errorf("the records ended %v, and NAV has %d copies", got, len(r.Simulator.Copies()))
	}
}

func TestAnotherLoginsUnreadableTransactionsDoNotHoldUpAResend(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{NoDuplicateCheck: true, Faults: []navsim.Fault{{Kind: navsim.Reset, Operation: "manageInvoice"}}})
	must(t, r.Simulator.AddTraffic(navsim.Traffic{Taxpayer: "12345676", Count: 500, Unreadable: 50}))
	r.Start()
	r.Send(invoice("A"))
	expect(t, r, tally{"DONE": 1})
	if calls := r.Simulator.Stats().Calls["queryTransactionStatus"]; calls >= 50 {
		t.Errorf("%d transactions were looked into", calls)
	}
}

func TestALostAnswerIsFoundThoughNAVWritesTheOriginalOutAnew(t *testing.T) {
	t.Parallel()
	r := rig.New(t, lasting(navsim.Fault{Kind: navsim.Reserialize}, navsim.Fault{Kind: navsim.StoredReset}))
	r.Start()
	r.Send(invoice("A"), correction("M", "A"))
	expect(t, r, tally{"DONE": 2})
	r.Send(annulment("A"))
	decide(t, r, navsim.Approve)
	expect(t, r, tally{"DONE": 3})
	if calls := r.Simulator.Stats().Calls; calls["manageInvoice"] != 2 || calls["manageAnnulment"] != 1 {
		t.Errorf("the calls were %v", calls)
	}
}

func TestALowerRateLimitAtNAVOnlySlowsTheFlow(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{NoDuplicateCheck: true, RequestsPerSecond: 4}, func(c *config.Config) {
		c.Batch.Size, c.NAV.SettleTime = 20, time.Minute
	})
	r.Send(invoices(0, "A", 200)...)
	r.Start()
	expect(t, r, tally{"DONE": 200})
}

func TestACorrectionEndsThoughNAVNeverShowsItsOriginal(t *testing.T) {
	t.Parallel()
	r := rig.New(t, lasting(navsim.Fault{Kind: navsim.UnreadableCopy, Number: "A"}))
	r.Start()
	r.Send(invoice("A"), correction("UNDATED", "A"), invoicetest.Event{Number: "DATED", Operation: "MODIFY", Original: "A", DeliveryDate: invoicetest.Today.String()}.JSON())
	wantCode(t, find(t, expect(t, r, tally{"DONE": 2, "REJECTED": 1}), "UNDATED", "REJECTED"), "NAV_COPY_UNREADABLE")
}

func TestWhatIsQueuedWaitsForAnInstanceThatHasItsTaxpayer(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless)
	must(t, r.Simulator.SetOutage(navsim.Down))
	first := r.Start()
	r.Send(invoices(1, "A", 20)...)
	kafkatest.Eventually(t, "all are queued", func() bool { return len(r.Read(r.Config.Topics.Queue)) == 20 })
	first.Stop()
	must(t, r.Simulator.SetOutage(navsim.NoOutage))
	lacking := r.Start(func(c *config.Config) { c.Taxpayers = c.Taxpayers[:1] })
	r.Send(invoices(0, "B", 12)...)
	if got := rig.Tally(r.Await(12)); len(got) != 1 || got["DONE"] != 12 {
		t.Fatalf("the records ended %v", got)
	}
	lacking.Stop()
	r.Start()
	expect(t, r, tally{"DONE": 32})
}

func TestADocumentBehindOneThatIsStuckSaysThatItWaits(t *testing.T) {
	t.Parallel()
	r := rig.New(t, lasting(navsim.Fault{Kind: navsim.StuckProcessing, Number: "A", Delay: time.Hour}))
	r.Start()
	r.Send(invoice("A"))
	awaitStatus(t, r, "PROCESSING", 1)
	r.Send(correction("M", "A"))
	awaitStatus(t, r, "WAITING", 1)
}

// NAV repeats the whole document for each part, which makes this answer over 60 MB.
func TestALostAnswerToALargeBatchModificationIsFound(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{NoDuplicateCheck: true, Faults: []navsim.Fault{{Kind: navsim.StoredReset}}})
	r.Start()
	var parts []string
	for i := range 130 {
		parts = append(parts, fmt.Sprintf(`"original":{"invoiceNumber":"O%d","modifyWithoutMaster":true},%s`, i, refund))
	}
	r.Send(batchOf(t, "M", parts...))
	expect(t, r, tally{"DONE": 1})
	if size, calls := len(archive(t, r)["M"].InvoiceData), r.Simulator.Stats().Calls["manageInvoice"]; size*130/3*4 < 60e6 || calls != 1 {
		t.Errorf("a document of %d bytes was sent %d times", size, calls)
	}
}
