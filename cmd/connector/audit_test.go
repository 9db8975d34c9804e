package main

import (
	"fmt"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"navstream/internal/commands/operator/status"
	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

func auditingOften(c *config.Config) { c.Audit.Every = 300 * time.Millisecond }

// newDeskInMemory is for a test in which the broker plays no part of its own.
func newDeskInMemory(t *testing.T, simulator navsim.Config, adjust ...func(*config.Config)) *desk {
	t.Helper()
	if kafkatest.Real() {
		t.Skip("it runs on the in-memory broker")
	}
	return newDesk(t, simulator, adjust...)
}

func (d *desk) lastAudit() status.Audit {
	return reportOf[struct{ Audit status.Audit }](d, 0, "status --offline").Audit
}

// audits orders an audit that covers all that has ended, and waits for its letters.
func (d *desk) audits(flags string) status.Audit {
	d.t.Helper()
	// The ledger has whole seconds.
	time.Sleep(time.Until(time.Now().Truncate(time.Second).Add(time.Second)))
	before := d.lastAudit().Ended
	d.run(0, "audit "+flags)
	kafkatest.Eventually(d.t, "the audit has ended", func() bool { return d.lastAudit().Ended.After(before) })
	d.awaitNotes()
	kafkatest.Eventually(d.t, "its records have ended", func() bool { return d.briefStatus().unfinished() == 0 })
	return d.lastAudit()
}

func countsOf(a status.Audit) string {
	return fmt.Sprintf("%s: %d compared, %d missing, %d twice, %d other transaction, %d other program, %d unchecked",
		a.State, a.Compared, a.Missing, a.Twice, a.OtherTransaction, a.OtherProgram, a.Unchecked)
}

func (d *desk) adds(invoices navsim.Invoices) {
	d.t.Helper()
	if err := d.Simulator.AddInvoices(invoices); err != nil {
		d.t.Fatal(err)
	}
}

func metricsOf(c *rig.Connector) string {
	page := httptest.NewRecorder()
	c.Handler().ServeHTTP(page, httptest.NewRequest("GET", "/metrics", nil))
	return page.Body.String()
}

func TestTheAuditGivesWhatVanishedOneLetterAndItsReversal(t *testing.T) {
	d := newDesk(t, navsim.Config{}, auditingOften)
	first, second := d.Start(), d.Start()
	d.ends(append(numberedEvents(20), plainEvent("A"), plainEvent("B"), event{Number: "OLD", IssueDate: invoicetest.DaysAgo(200)}.JSON())...)
	d.ends(correctionOf("A", "A-M"), correctionOf("B", "B-M"))
	for _, number := range []string{"A", "B-M", "OLD"} {
		d.annulOnPortal(number)
	}
	finals := len(d.Events(d.Config.Topics.Status))
	kafkatest.Eventually(t, "four letters are written", func() bool { return len(d.Read(d.Config.Topics.DLQ)) >= 4 })
	seen := d.lastAudit().Ended
	kafkatest.Eventually(t, "later audits find nothing", func() bool {
		a := d.lastAudit()
		return a.Ended.Sub(seen) > time.Second && a.Missing == 0 && a.Compared == 21
	})
	d.wantOpen("[A-M:VOIDED_WITH_ORIGINAL A:MISSING_AT_NAV B-M:MISSING_AT_NAV OLD:MISSING_AT_NAV]")
	d.want("the letters, and further statuses", []int{len(d.Read(d.Config.Topics.DLQ)), len(d.Events(d.Config.Topics.Status)) - finals}, "[4 0]")
	d.wantHeld("[B]")
	d.wantTopicEqualsNAV("after the audit", "")
	d.says(0, "status --offline", "The last audit ended", "21 reports compared with NAV's digest, 0 missing")
	d.console().shows("/", "Audit", "21 reports compared")
	d.want("the instances that speak for it", strings.Count(metricsOf(first)+metricsOf(second), `navstream_audit_invoices{result="compared"} 21`), "1")

	d.says(0, "dlq redrive --all", "left out 4 letters")
	d.takesIn("dlq redrive --number A", "DONE")
	d.takesIn("dlq redrive --number A-M", "DONE")
	d.wantOpen("[B-M:MISSING_AT_NAV OLD:MISSING_AT_NAV]")
	d.wantHeld("[A A-M B]")
	d.wantTopicEqualsNAV("after the redrives", "")
}

func TestTheAuditCountsWhatIsNotOursAndWritesNoFalseLetter(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{NoDuplicateCheck: true, Annulments: navsim.Approve})
	d.Start()
	d.want("before the first", d.lastAudit().State, "none")
	d.ends(append(numberedEvents(120), plainEvent("TWICE"), plainEvent("REDONE"), plainEvent("VOID"), plainEvent("HIDDEN"),
		event{Supplier: 1, Number: "INHERITED", Inherited: true}.JSON(), event{Supplier: 1, Number: "N-000"}.JSON())...)
	d.ends(annulmentOf("VOID"))
	d.annulOnPortal("REDONE")
	for _, number := range []string{"TWICE", "REDONE", "THEIRS"} {
		d.reportElsewhere(plainEvent(number))
	}
	d.adds(navsim.Invoices{Supplier: "12345676", Source: "OPG", Count: 30, Issued: invoicetest.Today})
	d.script(navsim.Fault{Kind: navsim.MissingRows, Number: "HIDDEN", Times: navsim.Always}, navsim.Fault{Kind: navsim.NotThere, Number: "HIDDEN"},
		navsim.Fault{Kind: navsim.HTML503, Operation: "queryInvoiceDigest", After: 1})
	// The successor's report stands in its predecessor's books too, where it is no report of that taxpayer's own.
	d.want("the audit", countsOf(d.audits("")), "findings: 125 compared, 0 missing, 1 twice, 1 other transaction, 2 other program, 0 unchecked")
	d.wantOpen("[]")
	d.console().heads("/", "warning", "indings of the last audit")
}

func TestPastAHundredMissingTheAuditWaitsForAnOperator(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{})
	connector := d.Start()
	d.ends(numberedEvents(160)...)
	for i := range 150 {
		d.annulOnPortal(fmt.Sprintf("N-%03d", i))
	}
	d.want("withheld", d.audits("").LettersWithheld, "true")
	d.says(0, "status --offline", "150 missing", "`connector audit --max-missing 150 --config")
	d.has("the metrics", metricsOf(connector), "navstream_audit_letters_withheld 1", `navstream_audit_invoices{result="missing"} 150`)
	d.want("still withheld", d.audits("--max-missing 149").LettersWithheld, "true")
	d.wantOpen("[]")
	d.want("the audit", countsOf(d.audits("--max-missing 150")), "findings: 160 compared, 150 missing, 0 twice, 0 other transaction, 0 other program, 0 unchecked")
	d.want("the letters", len(d.Read(d.Config.Topics.DLQ)), "150")
	d.wantTopicEqualsNAV("in the end", "")
	d.run(2, "audit --max-missing -1")
}

func TestAMissingInvoicesLetterHasItsDocumentFromWhateverStillHasIt(t *testing.T) {
	for _, kept := range []string{"archive", "input", "NAV"} {
		t.Run(kept, func(t *testing.T) {
			d := newDeskInMemory(t, navsim.Config{}, func(c *config.Config) { c.NAV.Gzip = true })
			d.Start()
			d.ends(plainEvent("A"), plainEvent("B"))
			d.ends(correctionOf("B", "B-M"))
			d.awaitNotes()
			d.expire(slices.DeleteFunc([]string{d.Config.Topics.Queue, d.Config.Topics.Archive, d.Config.Topics.Input[0]}, func(topic string) bool {
				return strings.HasSuffix(topic, map[string]string{"archive": "archive", "input": "issued", "NAV": "none"}[kept])
			})...)
			if kept != "NAV" {
				d.script(navsim.Fault{Kind: navsim.NoOriginal, Times: navsim.Always})
			}
			d.annulOnPortal("A")
			d.annulOnPortal("B-M")
			d.audits("")
			d.wantOpen("[A:MISSING_AT_NAV B-M:MISSING_AT_NAV]")
			d.wantTopicEqualsNAV("after the audit", "")
			d.takesIn("dlq redrive --number A", "DONE")
			if kept != "NAV" {
				d.takesIn("dlq redrive --number B-M", "DONE")
				d.wantOpen("[]")
			}
		})
	}
}

func TestAnAuditGoesOnAfterARestartAndCostsACallForAHundred(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{SkipRules: true}, func(c *config.Config) {
		c.Taxpayers, c.Topics.Archive, c.Topics.Reported = c.Taxpayers[:1], "", ""
	})
	connector := d.Start()
	d.ends(numberedEvents(2000)...)
	d.annulOnPortal("N-1999")
	pages := func() int { return d.Simulator.Stats().Calls["queryInvoiceDigest"] }
	d.script(navsim.Fault{Kind: navsim.Throttle, Operation: "queryInvoiceDigest", After: 12, Times: navsim.Always, Delay: time.Second})
	time.Sleep(time.Second)
	d.run(0, "audit")
	kafkatest.Eventually(t, "the audit is throttled", func() bool { return pages() > 12 })
	d.says(0, "status --offline", "One has been under way")
	connector.Stop()
	d.Simulator.ClearFaults()
	before := pages()
	d.Start()
	d.Start()
	kafkatest.Eventually(t, "the letter is written", func() bool { return len(d.Read(d.Config.Topics.DLQ)) == 1 })
	// The rebalance may cost the pages that were under way.
	if asked := pages() - before; asked < 8 || asked >= 20 {
		t.Errorf("%d of the 20 pages were asked for after the restart", asked)
	}
}

func TestOneTaxpayersTroubleDoesNotStopTheOthersAudit(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{})
	d.Start()
	d.ends(plainEvent("A"), event{Supplier: 1, Number: "B"}.JSON())
	d.annulOnPortal("A")
	d.script(navsim.Fault{Kind: navsim.ErrorCode, Code: "FORBIDDEN", Taxpayer: "99999999", Times: navsim.Always})
	d.want("the audit", countsOf(d.audits("")), "findings: 2 compared, 1 missing, 0 twice, 0 other transaction, 0 other program, 1 unchecked")
	d.says(0, "status --offline", "Not all could be checked: the digest of taxpayer 99999999")
	d.wantOpen("[A:MISSING_AT_NAV]")
}

func TestALossHasOneLetterEvenIfTheJournalIsLost(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{})
	connector := d.Start()
	d.ends(plainEvent("A"), plainEvent("B"))
	d.ends(correctionOf("A", "A-M"))
	d.annulOnPortal("A")
	d.audits("")
	connector.Stop()
	d.remake(d.Config.Topics.Journal)
	d.awaitRest(d.Start(rebuilding), 0)
	d.want("the audit", countsOf(d.audits("")), "sound: 1 compared, 0 missing, 0 twice, 0 other transaction, 0 other program, 0 unchecked")
	d.want("the letters", len(d.Read(d.Config.Topics.DLQ)), "2")
	d.wantHeld("[B]")
	d.wantTopicEqualsNAV("in the end", "")
}
