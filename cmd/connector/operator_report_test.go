package main

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"navstream/internal/commands/operator/report"
	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/internal/testkit/spectest"
	"navstream/nav/navsim"
)

var reportYear = "report" + pastYear

type reportWithRows struct {
	report.Report
	Rows []report.Row
}

// ends sends the events together, and waits until each has ended.
func (d *desk) ends(events ...[]byte) {
	d.t.Helper()
	before := len(d.Await(0))
	d.Send(events...)
	d.Await(before + len(events))
}

// wantTopicEqualsNAV compares the topic's sums with those of NAV's digest, and returns the first taxpayer's.
func (d *desk) wantTopicEqualsNAV(what, flags string) *report.Totals {
	d.t.Helper()
	ours, theirs := reportOf[report.Report](d, 0, reportYear+flags), reportOf[report.Report](d, 0, reportYear+flags+" --nav")
	d.want("the sources", ours.Source+" "+theirs.Source, "topic nav")
	for i, t := range ours.Taxpayers {
		n := theirs.Taxpayers[i]
		d.want(what, fmt.Sprint(t.Invoices, t.NetHUF, t.VatHUF), fmt.Sprint(n.Invoices, n.NetHUF, n.VatHUF))
	}
	return ours.Taxpayers[0]
}

func (d *desk) entries() (entries []string) {
	d.t.Helper()
	for _, row := range reportOf[reportWithRows](d, 0, reportYear).Rows {
		entries = append(entries, row.Number+":"+row.VatHUF)
	}
	slices.Sort(entries)
	return entries
}

func annulmentOf(number string) []byte {
	return invoicetest.Event{Number: number, Operation: "ANNUL"}.JSON()
}

func correctionOf(original, number string) []byte {
	return invoicetest.Event{Number: number, Operation: "MODIFY", Original: original}.JSON()
}

func exampleFiles(t *testing.T) (events [][]byte) {
	plain, _ := filepath.Glob(exampleEvents + "*.json")
	special, _ := filepath.Glob(exampleEvents + "special/*.json")
	for _, name := range slices.Concat(plain, special) {
		event, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		// NAV's digest has what a successor reports among the predecessor's invoices.
		if base := filepath.Base(name); base != "annulment.json" && base != "succession.json" {
			events = append(events, invoicetest.Redated(event))
		}
	}
	return events
}

func TestTheReportOfEveryKindOfInvoiceEqualsNAVsDigest(t *testing.T) {
	d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Output.Format = "avro" })
	d.Start()
	events := exampleFiles(t)
	d.Send(events...)
	d.awaitRecords(d.Config.Topics.Reported, len(events))
	d.wantTopicEqualsNAV("by delivery", " --by delivery")
	var markings []string
	for _, m := range d.wantTopicEqualsNAV("by issue", "").Markings {
		markings = append(markings, m.Marking)
	}
	for _, marking := range []string{"27%", "5%", "content 21.26%", "exempt KBAET", "reverse charge"} {
		if !slices.Contains(markings, marking) {
			t.Errorf("%q is not among %q", marking, markings)
		}
	}
	d.says(0, reportYear, "1 simplified invoice", "total")
	d.settings.Topics.Reported = ""
	d.says(0, reportYear, "NAV's digest", "no VAT markings", "lack the amounts of 1 simplified invoice")
}

func (d *desk) awaitRecords(topic string, count int) {
	d.t.Helper()
	kafkatest.Eventually(d.t, "the events of "+topic, func() bool { return len(d.Read(topic)) >= count })
}

func TestAnAnnulmentTakesBackExactlyWhatTheTopicHas(t *testing.T) {
	d := newDesk(t, navsim.Config{Annulments: navsim.Approve})
	d.reportElsewhere(plainEvent("THEIRS"))
	before := d.Start(func(c *config.Config) { c.Topics.Reported = "" })
	d.ends(plainEvent("OLD"))
	before.Stop()
	first := d.Start()
	d.ends(plainEvent("A"), plainEvent("B"), plainEvent("KEPT"))
	d.ends(correctionOf("A", "A1"), correctionOf("A", "A2"), correctionOf("B", "B1"), correctionOf("OLD", "OLD1"), plainEvent("KEPT"))
	d.awaitNotes()
	first.Stop()
	d.expire(d.Config.Topics.Queue)
	d.Start()
	d.ends(annulmentOf("A"), annulmentOf("B1"), annulmentOf("OLD"), annulmentOf("THEIRS"))
	d.ends(annulmentOf("A"))
	d.ends(invoicetest.Event{Number: "A", Price: 500}.JSON())
	d.want("the entries", d.entries(), "[A1:-540 A1:540 A2:-540 A2:540 A:-540 A:270 A:540 B1:-540 B1:540 B:540 KEPT:540 OLD1:-540 OLD1:540]")
	d.want("the invoices", d.wantTopicEqualsNAV("after the annulments", "").Invoices, "3")
}

func TestAnAnnulmentOnThePortalIsTakenBackWhenTheConnectorLearnsOfIt(t *testing.T) {
	d := newDesk(t, navsim.Config{Annulments: navsim.Approve})
	d.Start()
	d.ends(plainEvent("REISSUED"), plainEvent("ANNULLED"))
	d.ends(correctionOf("REISSUED", "M"))
	for _, number := range []string{"REISSUED", "ANNULLED"} {
		if err := d.Simulator.AnnulOnPortal("12345676", number); err != nil {
			t.Fatal(err)
		}
	}
	d.ends(invoicetest.Event{Number: "REISSUED", Price: 500}.JSON(), annulmentOf("ANNULLED"))
	d.want("the VAT", d.wantTopicEqualsNAV("after the portal", "").VatHUF, "270")
}

func TestABatchModificationFallsWithAnyOfItsOriginalsAndOnlyOnce(t *testing.T) {
	d := newDesk(t, navsim.Config{Annulments: navsim.Approve})
	d.Start()
	originals := []string{"O-1", "O-2", "O-3", "O-4"}
	var parts []string
	for _, number := range originals {
		d.ends(plainEvent(number))
		parts = append(parts, `{"original":{"invoiceNumber":"`+number+`"},"lines":[{"description":"More","quantity":1,"unit":"PIECE","unitPrice":100,"vat":{"rate":0.27}}]}`)
	}
	head, _, _ := strings.Cut(string(plainEvent("BATCH")), `"lines"`)
	d.ends([]byte(strings.Replace(head, "CREATE", "MODIFY", 1) + `"batch":[` + strings.Join(parts, ",") + `]}`))
	d.want("the invoices", d.wantTopicEqualsNAV("with the batch", "").Invoices, "5")
	for _, number := range slices.Backward(originals) {
		d.ends(annulmentOf(number))
		d.wantTopicEqualsNAV("without "+number, "")
	}
	d.want("the events", len(d.Read(d.Config.Topics.Reported)), "10")
}

func TestADuplicateThatALookupFindsIsAddedOnlyIfTheTopicLacksIt(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	before := d.Start(func(c *config.Config) { c.Topics.Reported = "" })
	d.ends(plainEvent("OLD"))
	before.Stop()
	second := d.Start()
	d.ends(plainEvent("NEW"))
	second.Stop()
	d.forgetLedger()
	d.Start()
	d.ends(plainEvent("OLD"), plainEvent("NEW"))
	d.want("the results", rig.Tally(d.Await(4)), "map[DONE:2 DUPLICATE:2]")
	d.want("the entries", d.entries(), "[NEW:540 OLD:540]")
}

func TestTheReportListsWhatNeedsAPersonInItsPeriodOnly(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "REFUSED", Code: "INVALID_VAT_DATA"})
	d.Start()
	earlier := func(event []byte) []byte { return edited(event, today, daysAgo(200)) }
	broken := func(number string) []byte { return edited(plainEvent(number), `"quantity":`, `"quantity":"x","q":`) }
	d.ends(plainEvent("=1+2"), plainEvent("REFUSED"), broken("BROKEN"), broken("MENDED"), earlier(broken("EARLIER-BROKEN")), earlier(plainEvent("EARLIER")),
		edited(plainEvent("WARNED"), "{", `{"colour":"red",`))
	d.ends(plainEvent("MENDED"))
	d.Send(correctionOf("NEVER", "WAITS"))
	d.awaitStatus("WAITS", "WAITING")

	thisMonth := invoicetest.Today.Time().Format("report --from 2006.01.") + "01. --to " + today[:len("2026-12")]
	r := reportOf[report.Report](d, 0, thisMonth)
	var lists []string
	for _, list := range []report.List{r.NotReported, r.Open, r.Warned} {
		var numbers []string
		for _, item := range list.Items {
			numbers = append(numbers, item.Number)
		}
		lists = append(lists, fmt.Sprint(list.Count, numbers))
	}
	d.want("not reported, open and warned", lists, "[2 [BROKEN REFUSED] 1 [WAITS] 1 [WARNED]]")
	d.want("the days", r.Taxpayers[0].Days, "[{"+today+" {3 6000 1620 7620 0 1620}}]")
	d.says(0, thisMonth+" --limit 1", "27%", "1 620.00", "Not reported: 2", "and 1 more", "waiting for NEVER")

	sheet, summary := d.run(0, thisMonth+" --decimal-comma")
	reader := csv.NewReader(strings.NewReader(strings.TrimPrefix(sheet, "\uFEFF")))
	reader.Comma = ';'
	rows, err := reader.ReadAll()
	if err != nil || len(rows) != 4 || !strings.Contains(sheet, ";'=1+2;") || !strings.Contains(summary, "Not reported: 2") {
		t.Errorf("%v\n%s%s", err, sheet, summary)
	}
	for _, flags := range []string{"--from 2026-13 --to 2026-13", "--from 2026-12 --to 2026-11", "--from 2026-12 --to 2026-12 --by payment", "--from 2026-12 --to 2026-12 --csv --json"} {
		d.run(2, "report "+flags)
	}
}

func TestInboundListsWhatSuppliersReported(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	d.ends(plainEvent("ELSEWHERE"), edited(plainEvent("TO-US"), "87654323-2-02", invoicetest.Suppliers[1]))
	r := reportOf[reportWithRows](d, 0, reportYear+" --inbound --taxpayer 99999999")
	if len(r.Rows) != 1 {
		t.Fatalf("the rows: %+v", r.Rows)
	}
	d.want("the invoice", []string{r.Rows[0].Number, r.Rows[0].SupplierTaxNumber, r.Taxpayers[0].VatHUF.String()}, "[TO-US 12345676 540]")
}

func TestImportWritesTheRowsOfNAVsSamplesAndNamesWhatItCannotRead(t *testing.T) {
	t.Parallel()
	broken := filepath.Join(t.TempDir(), "broken.xml")
	if err := os.WriteFile(broken, []byte("<InvoiceData"), 0o600); err != nil {
		t.Fatal(err)
	}
	samples := filepath.Join(spectest.Dir(t), "samples", "invoices")
	var out, errs strings.Builder
	root := newRootCommand()
	root.SetArgs([]string{"import", "--csv", broken, samples})
	root.SetOut(&out)
	root.SetErr(&errs)
	if status := execute(t.Context(), root); status != 1 || !strings.Contains(errs.String(), "broken.xml") || !strings.Contains(errs.String(), "lack 1 of") {
		t.Errorf("exit status %d: %s", status, &errs)
	}
	rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(out.String(), "\uFEFF"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	// Each summary row of the files is one row of the sheet, with its forint VAT.
	var got, want []string
	for _, row := range rows[1:] {
		if vat := row[slices.Index(rows[0], "vat_huf")]; vat != "" {
			got = append(got, vat)
		}
	}
	files, _ := filepath.Glob(filepath.Join(samples, "*.xml"))
	for _, file := range files {
		xml, _ := os.ReadFile(file)
		for _, match := range regexp.MustCompile(`<vatRateVatAmountHUF>(-?\d+)(?:\.0*|(\.\d*[1-9])0*)?<`).FindAllStringSubmatch(string(xml), -1) {
			want = append(want, match[1]+match[2])
		}
	}
	if len(want) < len(files) || !slices.Equal(got, want) {
		t.Errorf("the VAT of the rows: %v\nof the files: %v", got, want)
	}
}
