package service_test

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

func TestEachOfNAVsFaultsEndsWithEveryInvoiceInOnce(t *testing.T) {
	t.Parallel()
	const submit, poll = "manageInvoice", "queryTransactionStatus"
	second := time.Second
	for name, c := range map[string]struct {
		faults          []navsim.Fault
		clock           time.Duration
		adopted, resent bool
	}{
		"stored, then a time-out":            {faults: []navsim.Fault{{Kind: navsim.StoredTimeout, Delay: time.Minute}}, adopted: true},
		"stored, then a reset":               {faults: []navsim.Fault{{Kind: navsim.StoredReset}}, adopted: true},
		"stored, then OPERATION_FAILED":      {faults: []navsim.Fault{{Kind: navsim.StoredFailed}}, adopted: true},
		"stored, then REQUEST_ID_NOT_UNIQUE": {faults: []navsim.Fault{{Kind: navsim.StoredRequestID}}, adopted: true},
		"stored, then a gateway's page":      {faults: []navsim.Fault{{Kind: navsim.Stored504}}, adopted: true},
		"stored late":                        {faults: []navsim.Fault{{Kind: navsim.StoredLate, Delay: second}}, adopted: true},
		"an answer cut short":                {faults: []navsim.Fault{{Kind: navsim.Truncate, Operation: submit}}, adopted: true},
		"a clock that is most of a day off":  {faults: []navsim.Fault{{Kind: navsim.StoredReset}}, clock: -23 * time.Hour, adopted: true},
		"an original left out past the settle time": {adopted: true, faults: []navsim.Fault{
			{Kind: navsim.StoredReset}, {Kind: navsim.NoOriginal, Times: 8}, {Kind: navsim.ForeignTransaction, Times: navsim.Always},
		}},
		"no answer and nothing stored": {resent: true, faults: []navsim.Fault{
			{Kind: navsim.Reset, Operation: submit}, {Kind: navsim.ForeignTransaction, Times: navsim.Always},
		}},
		"an unlisted code":         {faults: []navsim.Fault{{Kind: navsim.UnlistedCode, Operation: submit}}, resent: true},
		"503 pages":                {faults: []navsim.Fault{{Kind: navsim.HTML503, Times: 7}}},
		"a broken error body":      {faults: []navsim.Fault{{Kind: navsim.BrokenError, Operation: poll, Times: 2}}},
		"maintenance":              {faults: []navsim.Fault{{Kind: navsim.BriefMaintenance, Operation: submit, Times: 2}}},
		"a refused signature":      {faults: []navsim.Fault{{Kind: navsim.BadSignature, Operation: submit, Times: 4}}},
		"a 429":                    {faults: []navsim.Fault{{Kind: navsim.Throttle, Operation: submit}}},
		"large batches refused":    {faults: []navsim.Fault{{Kind: navsim.RefuseBatch, Items: 1, Times: navsim.Always}}},
		"stuck while processing":   {faults: []navsim.Fault{{Kind: navsim.StuckProcessing, Delay: 5 * second}}},
		"stuck when saved":         {faults: []navsim.Fault{{Kind: navsim.StuckSaved, Delay: second}}},
		"a status with no results": {faults: []navsim.Fault{{Kind: navsim.NoResults, Times: 3}}},
		"an abort of what is in":   {faults: []navsim.Fault{{Kind: navsim.BareAbortStored}}},
		"any order and any prefix": {faults: []navsim.Fault{{Kind: navsim.Shuffle, Times: navsim.Always}, {Kind: navsim.Prefixes, Times: navsim.Always}}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := rig.New(t, navsim.Config{NoDuplicateCheck: true, Faults: c.faults, ClockOffset: c.clock}, func(c *config.Config) {
				c.NAV.Timeout, c.Batch.Linger = 2*time.Second, 200*time.Millisecond
			})
			r.Send(append(invoices(0, "A", 10), correction("M", "A0"), invoice("A1"))...)
			r.Start()
			expect(t, r, tally{"DONE": 11, "DUPLICATE": 1})
			if r.Simulator.Stats().Faults[c.faults[0].Kind] == 0 {
				t.Error("the fault was not played")
			}
			adopted := slices.ContainsFunc(r.Events(r.Config.Topics.Submitted), func(e rig.Event) bool { return e.Adopted })
			unknown := rig.Tally(r.Events(r.Config.Topics.Status))["UNKNOWN"] > 0
			if c.adopted && !adopted || (c.adopted || c.resent) && !unknown || len(r.Simulator.Copies()) != 11 {
				t.Errorf("adopted: %v, unknown: %v, copies: %d", adopted, unknown, len(r.Simulator.Copies()))
			}
		})
	}
}

func TestAnAbortWithNoReasonIsLookedIntoAndExplained(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{Faults: []navsim.Fault{{Kind: navsim.BareAbort}}})
	r.Start()
	r.Send(invoice("X"))
	wantCode(t, expect(t, r, tally{"ABORTED": 1})[0], "ABORTED_WITHOUT_MESSAGE")
}

func TestTheCauseOfARefusedRequestIsSplitOffAndAbortedAlone(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{Faults: []navsim.Fault{
		{Kind: navsim.ErrorCode, Code: "INVALID_REQUEST", Operation: "manageInvoice", Number: "A7", Times: navsim.Always},
	}})
	r.Send(invoices(0, "A", 30)...)
	r.Start()
	wantCode(t, find(t, expect(t, r, tally{"DONE": 29, "ABORTED": 1}), "A7", "ABORTED"), "INVALID_REQUEST")
}

func TestWhileNAVCallsEveryRequestInvalidTheInvoicesWait(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{Faults: []navsim.Fault{{Kind: navsim.ErrorCode, Code: "INVALID_REQUEST", Operation: "manageInvoice", Times: 20}}})
	r.Send(invoices(0, "A", 5)...)
	r.Start()
	expect(t, r, tally{"DONE": 5})
}

func TestAnUnknownBatchIsAdoptedByTheNewOwnersOfItsPartitions(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{NoDuplicateCheck: true, Faults: []navsim.Fault{
		{Kind: navsim.StoredReset}, {Kind: navsim.HTML503, Operation: "queryTransactionList", Times: navsim.Always},
	}}, func(c *config.Config) { c.Batch.Size, c.Batch.Linger = 30, time.Minute })
	// A backlog would wait for the list.
	first := r.Start()
	awaitReady(t, first)
	r.Send(invoices(0, "A", 30)...)
	awaitStatus(t, r, "UNKNOWN", 30)
	first.Stop()
	heirs := []*rig.Connector{r.Start(), r.Start(), r.Start()}
	for _, heir := range heirs {
		awaitReady(t, heir)
	}
	r.Simulator.ClearFaults()
	expect(t, r, tally{"DONE": 30})
	if calls := r.Simulator.Stats().Calls["manageInvoice"]; calls != 1 {
		t.Errorf("%d submissions, want 1", calls)
	}
}

func TestAnOutageDeadLettersNothingAndEndsByItself(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless)
	must(t, r.Simulator.SetOutage(navsim.Down))
	r.Start()
	r.Send(append(invoices(0, "A", 500), invoices(1, "A", 500)...)...)
	kafkatest.Eventually(t, "both breakers have been probed", func() bool { return r.Simulator.Stats().Calls["tokenExchange"] >= 16 })
	must(t, r.Simulator.SetOutage(navsim.NoOutage))
	expect(t, r, tally{"DONE": 1000})
}

var pausedBacklog = flag.Int("paused-backlog", 3000, "invoices of the paused taxpayer")

func TestAWrongPasswordPausesOnlyItsTaxpayerUntilItsFileIsMended(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "password")
	must(t, os.WriteFile(file, []byte("wrong"), 0o600))
	r := rig.New(t, careless, func(c *config.Config) {
		c.Topics.Partitions, c.Reporter.MemoryBytes, c.Reporter.MaxOpen = 1, 1<<20, 1000
		c.Taxpayers[0].Password = config.SecretFile(file)
	})
	r.Send(append(invoices(0, "A", *pausedBacklog), invoicetest.Event{Supplier: 1, Number: "LAST"}.JSON())...)
	first := r.Start()
	if ended := r.Await(1); len(ended) != 1 || ended[0].InvoiceNumber != "LAST" || ended[0].Status != "DONE" {
		t.Fatalf("ended: %v", ended)
	}
	first.Stop()
	r.Start()
	r.Send(invoicetest.Event{Supplier: 1, Number: "AFTER-A-RESTART"}.JSON())
	r.Await(2)
	must(t, os.WriteFile(file, []byte(navsim.DefaultUsers()[0].Password+"\n"), 0o600))
	expect(t, r, tally{"DONE": *pausedBacklog + 2})
}
