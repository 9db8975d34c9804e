package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

// These tests are about invoices that are sent twice, not at all, or one by one.

func (d *desk) calls(operations ...string) (count int) {
	for _, operation := range operations {
		count += d.Simulator.Stats().Calls[operation]
	}
	return count
}

func TestAnInvoiceWhoseRequestsAreRefusedIsIsolatedWhateverTheCode(t *testing.T) {
	t.Parallel()
	for _, code := range []string{"FORBIDDEN", "INVALID_REQUEST_SIGNATURE", "MAINTENANCE_MODE", "INVALID_EXCHANGE_TOKEN", "TOO_MANY_REQUESTS"} {
		t.Run(code, func(t *testing.T) {
			d := newDesk(t, approving, func(c *config.Config) { c.Batch.Linger = 500 * time.Millisecond })
			d.script(navsim.Fault{Kind: navsim.ErrorCode, Operation: "manageInvoice", Number: "N-007", Code: code, Times: navsim.Always})
			d.Send(numberedEvents(21)...)
			d.Start()
			d.want("the others", rig.Tally(d.Await(20)), "map[DONE:20]")
			d.Simulator.ClearFaults()
			d.want("all", rig.Tally(d.Await(21)), "map[DONE:21]")
		})
	}
}

func TestTodaysInvoicesAreSentOnceThoughTheLedgerOverflows(t *testing.T) {
	d := newDesk(t, approving, func(c *config.Config) { c.Ledger.MaxEntries = 60 })
	first := d.Start()
	events := numberedEvents(300)
	d.ends(events[:50]...)
	d.ends(events[50:]...)
	d.want("lookups for fresh invoices", d.calls("queryInvoiceDigest", "queryInvoiceData", "queryInvoiceCheck"), "0")
	first.Stop()
	d.Start()
	d.want("the repeats", slices.Compact(d.results(50, func() { d.Send(events[:50]...) })), "[DUPLICATE]")
	d.CheckPromises()
}

func TestANumberIsReportedInOneChainOnly(t *testing.T) {
	d := newDesk(t, approving)
	d.Start()
	d.sends("DONE", plainEvent("A"), correctionOf("A", "M"))
	for _, other := range []string{"B", "C", "D"} {
		d.sends("DONE", plainEvent(other), correctionOf("A", "M"+other))
		d.sends("REJECTED INVOICE_NUMBER_NOT_UNIQUE", correctionOf(other, "M"), correctionOf("A", other), plainEvent("M"+other))
	}
	d.CheckPromises()
}

func TestASecondSendNeedsTwoKindsOfCallToAgree(t *testing.T) {
	d := newDesk(t, approving, func(c *config.Config) { c.NAV.SettleTime = time.Second })
	d.script(navsim.Fault{Kind: navsim.StoredReset}, navsim.Fault{Kind: navsim.EmptyList, Times: navsim.Always})
	d.Start()
	d.sends("DONE", withID(plainEvent("A"), "1"))
	d.script(navsim.Fault{Kind: navsim.NotThere, Operation: "queryInvoiceData"})
	d.sends("DUPLICATE", withID(plainEvent("A"), "2"))
	d.script(navsim.Fault{Kind: navsim.NotThere, Operation: "queryInvoiceData"})
	d.sends("REJECTED INVOICE_NUMBER_NOT_UNIQUE", mendedEvent("A"))
	d.want("submissions", d.calls("manageInvoice"), "1")
}

func TestGoodInvoicesAreNotBlamedForRefusalsThatComeByChance(t *testing.T) {
	d := newDesk(t, navsim.Config{NoDuplicateCheck: true, Seed: 1}, func(c *config.Config) { c.Batch.Size = 1 })
	d.script(navsim.Fault{Kind: navsim.ErrorCode, Operation: "manageInvoice", Code: "INVALID_REQUEST", Chance: 0.35})
	d.Start()
	d.Send(numberedEvents(100)...)
	d.want("the ends", rig.Tally(d.Await(100)), "map[DONE:100]")
}

func TestATaxpayersOnlyInvoiceGetsALetterIfItIsAlwaysCalledInvalid(t *testing.T) {
	d := newDesk(t, approving, func(c *config.Config) { c.NAV.PollInterval = time.Millisecond })
	d.script(navsim.Fault{Kind: navsim.ErrorCode, Operation: "manageInvoice", Code: "INVALID_REQUEST", Times: navsim.Always})
	d.Start()
	d.sends("ABORTED INVALID_REQUEST", plainEvent("A"))
}

func TestAResendIsRefusedWhileNAVProcessesTheRequest(t *testing.T) {
	d := newDesk(t, approving, func(c *config.Config) { c.NAV.SettleTime = time.Second })
	d.script(navsim.Fault{Kind: navsim.StoredReset}, navsim.Fault{Kind: navsim.StuckProcessing, Delay: time.Hour},
		navsim.Fault{Kind: navsim.NoOriginal, Times: navsim.Always})
	d.Start()
	d.Send(plainEvent("A"))
	d.awaitStatus("A", "UNKNOWN")
	kafkatest.Eventually(t, "the search has not decided", func() bool {
		stdout, _ := d.run(0, "inspect A --offline")
		return strings.Contains(stdout, "does not show what transaction")
	})
	d.says(1, "resend A --taxpayer 12345676", "still working on transaction")
	d.want("submissions", d.calls("manageInvoice"), "1")
}

func TestAnnulmentsGoTogetherAndOneBadOneCostsOneRequest(t *testing.T) {
	d := newDesk(t, approving, func(c *config.Config) { c.NAV.RequestsPerSecond, c.NAV.PollInterval = 20, 200*time.Millisecond })
	d.script(navsim.Fault{Kind: navsim.VoidAnnulment, Number: "N-007"})
	d.Start()
	const count = 200
	d.ends(numberedEvents(count)...)
	var annulments [][]byte
	for i := range count {
		annulments = append(annulments, annulmentOf(fmt.Sprintf("N-%03d", i)))
	}
	d.ends(annulments...)
	d.wantOpen("[N-007:INVALID_ANNULMENT_REFERENCE]")
	if requests, lookups := d.calls("manageAnnulment"), d.calls("queryInvoiceDigest", "queryInvoiceData"); requests > 8 || lookups > count/2 {
		t.Errorf("%d annulments took %d requests and %d lookups", count, requests, lookups)
	}
	d.wantTopicEqualsNAV("in the end", "")
}

func TestAnElectronicInvoiceDoesNotVoidARequestOfAnnulments(t *testing.T) {
	d := newDesk(t, approving)
	d.Start()
	electronic, err := os.ReadFile(exampleEvents + "special/electronic.json")
	if err != nil {
		t.Fatal(err)
	}
	d.sends("DONE", invoicetest.Redated(electronic))
	d.sends("REJECTED ELECTRONIC_INVOICE_ANNULMENT_NOT_ALLOWED", annulmentOf(d.Await(1)[0].InvoiceNumber))
	d.want("requests", d.calls("manageAnnulment"), "0")
}

func TestAReplayThatTheLedgerLacksIsComparedInBulk(t *testing.T) {
	d := newDesk(t, approving, func(c *config.Config) { c.Batch.Linger, c.NAV.RequestsPerSecond = 500*time.Millisecond, 20 })
	d.Send(numberedEvents(600)...)
	first := d.Start()
	d.Await(600)
	first.Stop()
	d.forgetLedger()
	d.annulOnPortal("N-123")
	d.says(0, "replay --partition all", "600 records taken in again")
	queries := []string{"queryInvoiceDigest", "queryInvoiceData", "queryInvoiceCheck", "queryTransactionStatus"}
	before := d.calls(queries...)
	d.Start()
	d.want("the ends", rig.Tally(replayedEvents(d.Await(1200))), "map[DONE:1 DUPLICATE:599]")
	if calls := d.calls(queries...) - before; calls > 60 {
		t.Errorf("%d calls", calls)
	}
}
