package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"navstream/internal/commands/operator/report"
	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/spectest"
	"navstream/nav/navsim"
)

func TestWhatNeedsAPersonIsListedInItsInvoicesMonth(t *testing.T) {
	mapping := filepath.Join(t.TempDir(), "shop.jq")
	// The shop's dates are in a form that only the mapping reads.
	if err := os.WriteFile(mapping, []byte(`if .kelt then .issueDate = (.kelt | implode) | del(.kelt) else . end`), 0o600); err != nil {
		t.Fatal(err)
	}
	d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Input.Mapping = mapping })
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "REFUSED", Code: "INVALID_VAT_DATA"})
	d.Start()
	earlier, delivered := invoicetest.DaysAgo(62), daysAgo(124)
	coded := strings.ReplaceAll(fmt.Sprint([]rune(earlier.String())), " ", ",")
	d.ends(event{Number: "REFUSED", DeliveryDate: delivered}.JSON(), unreadable(event{Number: "BROKEN", DeliveryDate: delivered}),
		edited(unreadable(event{Number: "MAPPED"}), `"issueDate":"`+today+`"`, `"kelt":`+coded),
		event{Number: "STAYS", IssueDate: earlier}.JSON(), event{Number: "GONE", IssueDate: earlier}.JSON(), event{Number: "PENDING", IssueDate: earlier}.JSON())
	d.decides(navsim.Reject, annulmentOf("STAYS"))
	d.decides(navsim.Approve, annulmentOf("GONE"))
	d.Send(annulmentOf("PENDING"))
	d.awaitStatus("PENDING", "VERIFICATION_PENDING")
	for _, topic := range []string{d.Config.Topics.Reported, ""} {
		d.settings.Topics.Reported = topic
		lists := func(daysBack int32, flags string) string {
			all, _, _ := strings.Cut(d.lists(monthOf(daysBack), flags), " warned:")
			return all
		}
		d.want("this month", lists(0, ""), "needs_person not-reported: BROKEN REFUSED")
		d.want("the earlier month", lists(62, ""), "needs_person not-reported: MAPPED STAYS open: PENDING annulled: GONE")
		d.want("the month of delivery", lists(124, "--by delivery"), "needs_person not-reported: BROKEN REFUSED")
		d.want("that month by issue", lists(124, ""), "ready")
		d.want("this month by delivery", lists(0, "--by delivery"), "ready")
	}
}

func TestAMonthSaysAtTheTopWhetherItCanBeClosed(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	earlier, p := invoicetest.DaysAgo(62), d.console()
	page := "/report?month=" + monthOf(62)
	p.heads(page, "neutral: There is nothing to close")
	d.ends(event{Number: "A", IssueDate: earlier}.JSON(), event{Number: "B", IssueDate: earlier}.JSON())
	p.heads(page, "good: It can be closed", "The totals are complete for what was reported: 2 documents")
	d.decides(navsim.Approve, annulmentOf("B"))
	p.heads(page, "warning: Look at the annulled", "1 annulled and not issued again")
	d.ends(event{Number: "B", IssueDate: earlier, Price: 5}.JSON())

	d.run(0, "pause --taxpayer 12345676")
	d.Send(event{Number: "C", IssueDate: earlier}.JSON())
	d.awaitHold("paused")
	p.heads(page, "warning: It cannot be closed yet")
	for d.story("C").Standing != "unfinished" {
		p.heads(page, "warning: It cannot be closed yet")
	}
	d.run(0, "abandon C --taxpayer 12345676")
	p.heads(page, "bad: It cannot be closed yet", "1 not reported")
	_, totals := d.reconciled(0, reconcileYear)
	d.want("abandoned, unfinished and refused", []int{totals.Abandoned, totals.Unfinished, totals.Refused}, "[1 0 0]")
	d.has("the metrics", p.source("/metrics"), `navstream_dead_letters_open{code="ABANDONED",taxpayer="12345676"} 1`, "navstream_dead_letters_oldest_age_seconds{")

	d.run(0, "dlq dismiss "+d.story("C").Records[0].Letter)
	p.heads(page, "good: It can be closed", "but for 1 record that an operator has dismissed")
	if metrics := p.source("/metrics"); strings.Contains(metrics, "ABANDONED") {
		t.Errorf("a dismissed letter is still counted: %s", metrics)
	}
}

func TestARecordWithNoDateCastsDoubtOnEveryEarlierMonth(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	connector := d.Start()
	earlier := "report --from " + monthOf(62) + " --to " + monthOf(62)
	inDoubt := func() {
		t.Helper()
		d.want("the earlier month", d.lists(monthOf(62), ""), "unknown")
		d.says(0, earlier, "no date is known of 1 record", "report --from "+today)
		d.sameWithNoFolder(earlier, "inspect ABSENT --offline")
	}
	dismiss := func() {
		t.Helper()
		d.run(0, fmt.Sprint("dlq dismiss ", d.letters("--open")[0].ID))
		d.want("the earlier month, once that is dismissed", d.lists(monthOf(62), ""), "ready")
	}
	d.ends(event{Number: "OK", IssueDate: invoicetest.DaysAgo(62)}.JSON(), []byte(`{"sorszam": "ABSENT"}`))
	inDoubt()
	d.says(1, "inspect ABSENT --offline", "no number could be read of 1 record")
	dismiss()

	d.reportElsewhere(event{Number: "THEIRS", IssueDate: invoicetest.DaysAgo(62)}.JSON())
	d.decides(navsim.Reject, annulmentOf("THEIRS"))
	inDoubt()
	d.has("the story", d.story("THEIRS").Summary, "Our annulment of it has failed")
	dismiss()

	connector.Stop()
	d.Send([]byte(`{"sorszam": "ABSENT"}`))
	inDoubt()
	d.says(1, "inspect ABSENT --offline", "no number could be read of 1 record")
}

func TestAMonthFromTheDigestIsHeldToOurRecords(t *testing.T) {
	d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Topics.Reported = "" })
	d.Start()
	earlier := invoicetest.DaysAgo(62)
	d.ends(event{Number: "LOST", IssueDate: earlier}.JSON(), simplified(event{Number: "SIMPLE", IssueDate: earlier}))
	d.console().heads("/report?month="+monthOf(62), "good: It can be closed", "they lack the amounts of 1 reported document")
	d.annulOnPortal("LOST")
	for _, flags := range []string{"", "--by delivery"} {
		d.want("the month "+flags, d.lists(monthOf(62), flags), "needs_person missing: LOST")
	}
	d.sameWithNoFolder("report --from " + monthOf(62) + " --to " + monthOf(62))
}

func TestWhatTheDigestNeedNotHaveIsNotCalledMissing(t *testing.T) {
	t.Run("a correction that is delivered with its original", func(t *testing.T) {
		d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Topics.Reported, c.Topics.Archive = "", "" })
		d.Start()
		d.ends(event{Number: "A", IssueDate: invoicetest.DaysAgo(62)}.JSON())
		d.ends(event{Number: "M", Operation: "MODIFY", Original: "A"}.JSON())
		d.want("the month", d.lists(monthOf(0), "--by delivery"), "ready")
	})
	t.Run("a predecessor's invoice that only the archive has", func(t *testing.T) {
		d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Topics.Reported, c.Taxpayers[1].PredecessorTaxNumber = "", "12345676" })
		d.Start()
		d.ends(event{Supplier: 1, Number: "1", Inherited: true}.JSON())
		d.expire(d.Config.Topics.Status, d.Config.Topics.Queue)
		d.want("the month", d.lists(monthOf(0), ""), "ready")
	})
}

func TestTotalsSayByCountWhetherTheyAreComplete(t *testing.T) {
	d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Topics.Archive = "" })
	without := func(c *config.Config) { c.Topics.Reported = "" }
	before := d.Start(without)
	d.ends(event{Number: "OLD", IssueDate: invoicetest.DaysAgo(62), DeliveryDate: today}.JSON())
	before.Stop()
	with := d.Start()
	d.ends(plainEvent("NEW"), event{Number: "GONE", IssueDate: invoicetest.DaysAgo(124)}.JSON())
	with.Stop()
	d.Start(without)
	d.decides(navsim.Approve, annulmentOf("GONE"))
	answer := func(daysBack int32, flags string) string {
		r := reportOf[report.Report](d, 0, "report --from "+monthOf(daysBack)+" --to "+monthOf(daysBack)+flags)
		return fmt.Sprint(r.Closing, " ", r.Complete, r.Gaps, len(r.Notes))
	}
	d.want("by issue", answer(0, ""), "ready true {0 0 0 0 0 0 false false} 0")
	d.want("by delivery", answer(0, " --by delivery"), "unknown false {1 0 0 0 0 0 false false} 1")
	d.want("the old one's month", answer(62, ""), "unknown false {1 0 0 0 0 0 false false} 1")
	d.want("the annulled one's month", answer(124, ""), "unknown false {0 0 1 0 0 0 false false} 1")
	d.expire(d.Config.Topics.Queue)
	d.want("by delivery, with no date left", answer(0, " --by delivery"), "unknown false {0 1 0 0 0 0 false false} 1")
	d.expire(d.Config.Topics.Status, d.Config.Topics.Submitted, d.Config.Topics.Validation)
	d.want("with no trace left", answer(0, " --by delivery"), "unknown false {0 0 0 0 0 0 true false} 1")
}

func TestRetentionCastsNoDoubtOnATopicThatWasSetFromTheStart(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	d.ends(numberedEvents(5)...)
	d.expire(d.Config.Topics.Queue, d.Config.Topics.Status)
	d.want("the month", d.lists(monthOf(0), "--by delivery"), "ready")
}

func TestAGroupsMonthIsTotalledByMemberWithTheVATOfSimplifiedInvoices(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	at := func(rate string, record []byte) []byte { return edited(record, `"0.27"`, `"`+rate+`"`) }
	d.ends(ofMember("11111111", event{Number: "=1+1"}), ofMember("11111111", event{Number: "GONE"}), ofMember("22222222", event{Number: "00123", Price: 500}),
		simplified(event{Number: "S-5", Price: 1050, Supplier: 1}), at("0.05", simplified(event{Number: "S-27", Price: 1050, Supplier: 1})),
		at("0.05", event{Number: "2026/12", Supplier: 1}.JSON()), unreadable(event{Number: "+BAD"}))
	d.decides(navsim.Approve, annulmentOf("GONE"))
	headers := 0
	for _, record := range d.Read(d.Config.Topics.Reported) {
		headers += strings.Count(fmt.Sprintf("%s", record.Headers), "{navstream-group-member 11111111}")
	}
	d.want("the events with the first member's header, a reversal among them", headers, "3")

	month := "report --from " + monthOf(0) + " --to " + monthOf(0)
	for _, flags := range []string{"", " --nav"} {
		var members []string
		for _, m := range reportOf[report.Report](d, 0, month+flags).Taxpayers[0].Members {
			members = append(members, fmt.Sprint(m.Member, ":", m.VatHUF))
		}
		d.want("the members"+flags, members, "[11111111:540 22222222:270]")
	}
	// 2,100 × 0.2126 and × 0.0476
	shop := reportOf[report.Report](d, 0, month).Taxpayers[1]
	d.want("the simplified invoices", shop.Markings, "[{5% {1 2000 100 2100 0 100}} {content 21.26% {1 0 0 2100 446.46 446.46}} {content 4.76% {1 0 0 2100 99.96 99.96}}]")
	d.want("all VAT", shop.AllVatHUF, "646.42")
	d.console().shows("/report", "All VAT, HUF 546.42 of it worked out 1 456.42", "27% 2 3 000.00 810.00 0.00 810.00 3 810.00 5% 1",
		"content 21.26% (simplified, 27%) 1 – – 446.46 446.46 2 100.00", "Member 22222222 1 1 000.00")
	d.says(0, month+" --csv", ",27%,", ",22222222,")

	path := filepath.Join(t.TempDir(), "month.xlsx")
	d.says(0, month+" --xlsx "+path, "Not reported: 1")
	book, err := excelize.OpenFile(path)
	if err != nil {
		t.Fatal(err)
	}
	defer book.Close()
	d.want("the sheets", book.GetSheetList(), "[Totals Rows Needs a person Notes]")
	for _, flags := range []string{"--xlsx " + path + " --csv", "--xlsx " + filepath.Dir(path), "--xlsx " + path + "/in-a-file.xlsx"} {
		d.run(2, month+" "+flags)
	}

	// LibreOffice quotes what it takes for text, and would give a formula's result.
	office := exec.CommandContext(t.Context(), spectest.Need(t, "soffice"), "-env:UserInstallation=file://"+t.TempDir(), "--headless",
		"--convert-to", "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,true,true,false,false,false,-1", "--outdir", filepath.Dir(path), path)
	if output, err := office.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	for sheet, parts := range map[string][]string{
		"Rows":           {`"12345676","=1+1","CREATE",,"invoice",` + today + ",", `"00123"`, `"2026/12"`, `"27%",-2000,-540,-2540,`, `,446.46`},
		"Totals":         {`"12345676","22222222","total",1,1000,270,0,270,1270`, "Some invoices need a person"},
		"Needs a person": {`"Not reported","12345676","+BAD",` + today, `"GONE"`},
		"Notes":          {"The totals are complete", "worked out"},
	} {
		text, err := os.ReadFile(strings.TrimSuffix(path, ".xlsx") + "-" + sheet + ".csv")
		if err != nil {
			t.Fatal(err)
		}
		d.has(sheet, string(text), parts...)
	}
}

func TestANumberThatNAVHoldsTwiceCountsOnceAndIsListed(t *testing.T) {
	d := newDesk(t, navsim.Config{NoDuplicateCheck: true})
	toUs := func(e event) []byte { return edited(e.JSON(), "87654323-2-02", invoicetest.Suppliers[1]) }
	for _, e := range []event{{Number: "TWICE"}, {Number: "TWICE"}, {Number: "EARLIER", DeliveryDate: daysAgo(62)}} {
		d.reportElsewhere(toUs(e))
	}
	for flags, want := range map[string]string{
		"--nav --taxpayer 12345676": "2 1080 1", "--inbound --taxpayer 99999999": "2 1080 1", "--inbound --taxpayer 99999999 --by delivery": "1 540 1",
	} {
		r := reportOf[reportWithRows](d, 0, "report --from "+monthOf(0)+" --to "+monthOf(0)+" "+flags)
		d.want(flags, fmt.Sprint(len(r.Rows), r.Taxpayers[0].VatHUF, r.TwiceAtNAV.Count), want)
	}
	d.want("the month", d.lists(monthOf(0), "--nav"), "needs_person twice: TWICE")
}
