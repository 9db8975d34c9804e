package main

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"navstream/internal/commands/operator/reconcile"
	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

var reconcileYear = "reconcile" + pastYear

func (d *desk) reconciled(wantStatus int, line string) (differences []string, first reconcile.Totals) {
	d.t.Helper()
	report := reportOf[reconcile.Report](d, wantStatus, line)
	for _, difference := range report.Differences {
		differences = append(differences, fmt.Sprint(difference.Number, ":", difference.Kind))
	}
	return differences, *report.Totals[0]
}

func (d *desk) wantTotals(what, line string, want reconcile.Totals) {
	d.t.Helper()
	want.Taxpayer = "12345676"
	if _, got := d.reconciled(0, line); got != want {
		d.t.Errorf("%s: %+v, want %+v", what, got, want)
	}
}

func TestReconcileFindsNoDifferenceWhereThereIsNone(t *testing.T) {
	d := newDesk(t, navsim.Config{Annulments: navsim.Approve})
	simplified, err := os.ReadFile("../../examples/events/simplified.json")
	if err != nil {
		t.Fatal(err)
	}
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "REFUSED", Code: "INVALID_VAT_DATA"})
	d.reportElsewhere(plainEvent("BOTH"))
	connector := d.Start()
	events := append(numberedEvents(130), plainEvent("N-000"), plainEvent("BOTH"), plainEvent("REFUSED"), edited(plainEvent("BAD"), `"quantity":"2"`, `"quantity":"two"`), invoicetest.Redated(simplified),
		edited(plainEvent("EARLIER"), today, daysAgo(300)), edited(plainEvent("LAST-YEAR"), today, daysAgo(365)),
		plainEvent("VOID"), invoicetest.Event{Number: "VOID-M", Operation: "MODIFY", Original: "VOID"}.JSON(), plainEvent("REDONE"))
	d.Send(events...)
	d.Await(len(events))
	d.Send(invoicetest.Event{Number: "VOID", Operation: "ANNUL"}.JSON(), invoicetest.Event{Number: "REDONE", Operation: "ANNUL"}.JSON())
	d.Await(len(events) + 2)
	d.Send(invoicetest.Event{Number: "REDONE", Price: 555}.JSON())
	d.Await(len(events) + 3)

	d.script(navsim.Fault{Kind: navsim.Throttle, Operation: "queryInvoiceDigest", After: 1}, navsim.Fault{Kind: navsim.HTML503, Operation: "queryInvoiceDigest", After: 3})
	all := reconcile.Totals{Agree: 133, NoAmounts: 1, Annulled: 2, Refused: 2}
	d.wantTotals("with everything on record", reconcileYear, all)
	d.says(0, reconcileYear, "0 differences", "simplified invoice")
	d.wantTotals("one day", "reconcile --from "+daysAgo(300)+" --to "+daysAgo(300)+" --taxpayer 12345676", reconcile.Totals{Agree: 1})

	d.settings.Topics.Reported = ""
	d.wantTotals("without topics.reported", reconcileYear, all)
	archive := d.settings.Topics.Archive
	d.settings.Topics.Archive = ""
	d.wantTotals("without the archive", reconcileYear, all)
	connector.Stop()
	d.forgetLedger()
	d.wantTotals("without the ledger too", reconcileYear, all)
	d.expire(d.Config.Topics.Queue)
	// VOID-M's dead letter says that it fell with its original. Nothing dates VOID.
	d.wantTotals("with status events alone", reconcileYear, reconcile.Totals{NoDocument: 134, Annulled: 1, Refused: 2})
	d.says(0, reconcileYear, "neither the queue nor an archive topic has our document")
	d.settings.Topics.Archive = archive
	d.wantTotals("with the archive again", reconcileYear, reconcile.Totals{Agree: 132, NoAmounts: 1, NoDocument: 1, Annulled: 2, Refused: 2})
	d.settings.Topics.Reported = d.Config.Topics.Reported
	d.expire(d.Config.Topics.Status, archive)
	d.wantTotals("with topics.reported alone", reconcileYear, all)
}

func TestReconcileListsEachKindOfDifference(t *testing.T) {
	d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Topics.Archive = "" })
	d.Start()
	d.Send(plainEvent("SAME"), plainEvent("00123"), plainEvent("AMOUNT"), plainEvent("DATE"), plainEvent("TWICE"),
		invoicetest.Event{Number: "WAITS", Operation: "MODIFY", Original: "NEVER"}.JSON())
	d.Await(5)
	d.awaitStatus("WAITS", "WAITING")
	d.moveToAnotherNAV(navsim.Config{NoDuplicateCheck: true})
	for _, event := range [][]byte{
		plainEvent("SAME"), edited(plainEvent("AMOUNT"), `"1000"`, `"1000.25"`), plainEvent("TWICE"), plainEvent("TWICE"),
		edited(plainEvent("DATE"), today, daysAgo(500)), plainEvent("=1+2;ő"),
	} {
		d.reportElsewhere(event)
	}
	const want = "[00123:missing_at_nav =1+2;ő:only_at_nav AMOUNT:differs DATE:differs TWICE:twice_at_nav]"
	differences, totals := d.reconciled(1, reconcileYear)
	d.want("the differences", differences, want)
	d.want("agreeing and unfinished", []int{totals.Agree, totals.Unfinished}, "[1 1]")
	d.says(1, reconcileYear, "5 differences", "net 2000 here, 2001 at NAV", "issue date "+today+" here, "+daysAgo(500)+" at NAV")

	for flag, comma := range map[string]rune{"--csv": ',', "--decimal-comma": ';'} {
		sheet, summary := d.run(1, reconcileYear+" "+flag)
		text, marked := strings.CutPrefix(sheet, "\uFEFF")
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma = comma
		rows, err := reader.ReadAll()
		if err != nil || !marked || len(rows) != 6 || !strings.Contains(summary, "5 differences") {
			t.Fatalf("%s: %v\n%s%s", flag, err, sheet, summary)
		}
		d.want(flag, []string{rows[0][2], rows[1][2], rows[2][2], rows[3][5], rows[3][12]}, `[invoice_number ="00123" '=1+2;ő 2000 2001]`)
	}

	// The queue outlives the status topic.
	d.expire(d.Config.Topics.Status)
	differences, _ = d.reconciled(1, reconcileYear)
	d.want("by the ledger alone", differences, want)

	for _, flags := range []string{"", "--from 2026-02-01 --to 2026-01-01", "--from 2026-02-30 --to 2026-03-01", "--from 2026-01-01 --to 2026-01-01 --taxpayer 11111111", "--from 2026-01-01 --to 2026-01-01 --csv --json"} {
		d.run(2, "reconcile "+flags)
	}
	d.settings.Taxpayers[0].Password = config.SecretValue("not-the-password")
	d.says(1, reconcileYear, "INVALID_SECURITY_USER", "To mend")
}

func TestEveryKindOfInvoiceReconcilesAndReplaysAsADuplicate(t *testing.T) {
	d := newDesk(t, navsim.Config{NoDuplicateCheck: true}, func(c *config.Config) { c.NAV.Gzip = true })
	plain, _ := filepath.Glob(exampleEvents + "*.json")
	special, _ := filepath.Glob(exampleEvents + "special/*.json")
	files := slices.DeleteFunc(append(plain, special...), func(name string) bool { return strings.HasSuffix(name, "annulment.json") })
	for _, name := range files {
		event, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		d.Send(invoicetest.Redated(event))
	}
	d.Start()
	d.want("the results", rig.Tally(d.Await(len(files))), fmt.Sprintf("map[DONE:%d]", len(files)))
	compared := 0
	for _, totals := range reportOf[reconcile.Report](d, 0, reconcileYear).Totals {
		compared += totals.Agree
	}
	d.want("compared, all but the simplified one", compared, fmt.Sprint(len(files)-1))
	d.run(0, "replay --partition all")
	d.want("the replay", rig.Tally(replayedEvents(d.Await(2*len(files)))), fmt.Sprintf("map[DUPLICATE:%d]", len(files)))
}

func TestReconcileLooksUpASimplifiedInvoiceFromAnotherTransaction(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	d.ends(simplified(event{Number: "SAME", Price: 1270}), simplified(event{Number: "OTHER", Price: 1270}))
	d.moveToAnotherNAV(navsim.Config{})
	d.reportElsewhere(simplified(event{Number: "SAME", Price: 1270}))
	d.reportElsewhere(simplified(event{Number: "OTHER", Price: 127}))
	for _, topic := range []string{d.Config.Topics.Reported, ""} {
		d.settings.Topics.Reported = topic
		differences, totals := d.reconciled(1, reconcileYear)
		d.want("the differences, and how many agree", fmt.Sprint(differences, totals.Agree), "[OTHER:differs] 1")
		d.says(1, reconcileYear, "gross 2540 here, 254 at NAV")
	}
}
