package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/commands/operator/reconcile"
	"navstream/internal/commands/operator/report"
	"navstream/internal/pipeline/bookmark"
	"navstream/internal/testkit/invoicetest"
	"navstream/nav/navsim"
)

func (d *desk) listOf(rows ...string) (flag string) {
	d.t.Helper()
	path := filepath.Join(d.t.TempDir(), "issued.csv")
	if err := os.WriteFile(path, []byte(strings.Join(rows, "\r\n")), 0o600); err != nil {
		d.t.Fatal(err)
	}
	return " --issued " + path + " --taxpayer 12345676"
}

func TestReconcileSetsTillsAndOtherMembersAside(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{})
	d.Start()
	d.ends(ofMember("11111111", event{Number: "OURS"}))
	d.adds(navsim.Invoices{Supplier: "12345676", Prefix: "TILL-", Count: 120, Source: "OPG", Issued: invoicetest.Today})
	d.adds(navsim.Invoices{Supplier: "12345676", Member: "22222222", Prefix: "THEIRS-", Count: 3, Issued: invoicetest.Today})
	d.wantTotals("a sound retailer", reconcileYear+" --gaps", reconcile.Totals{Agree: 1, Tills: 120, OtherMembers: 3})
	d.says(0, reconcileYear, "other members of the VAT group, and set aside: 22222222")
	d.adds(navsim.Invoices{Supplier: "12345676", Member: "11111111", Prefix: "BY-HAND-", Count: 1, Issued: invoicetest.Today, Source: "WEB"})
	differences, _ := d.reconciled(1, reconcileYear)
	d.want("our own member's", differences, "[BY-HAND-1:only_at_nav]")
}

func TestReconcileHoldsTheIssuersListToNAV(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{})
	d.Start()
	d.ends(plainEvent("A-1"), plainEvent("A-2"), plainEvent("00123"), plainEvent("RATES"), simplified(event{Number: "SIMPLE"}), event{Number: "OLD", IssueDate: invoicetest.DaysAgo(40)}.JSON())
	d.reportElsewhere(plainEvent("BY-HAND"))
	period := "reconcile --from " + today + " --to " + today
	row := func(number, amounts string) string {
		return number + ";" + strings.ReplaceAll(today, "-", ".") + ".;" + amounts
	}
	const whole = "2 000,00 Ft;540"
	sound := []string{"Kimenő számlák", "", "Számlaszám;Kelt;Nettó;ÁFA", row("A-1", whole), row("a-2", whole), row("123", whole),
		row("RATES", "1500;405"), row("RATES", "500;135"), row("BY-HAND", whole), row("SIMPLE", ";"), "Összesen;;10000;2700"}
	d.wantTotals("by the list's own dates", "reconcile"+d.listOf(sound...), reconcile.Totals{Agree: 6})
	d.wantTotals("numbers alone", period+d.listOf("A-1", "A-2", "00123", "RATES", "SIMPLE", "BY-HAND", "OLD"), reconcile.Totals{Agree: 6, OtherPeriod: 1})

	d.ends(unreadable(event{Number: "BAD"}))
	wrong := slices.Concat(sound[:3], []string{row("A-1", "2001;540"), row("00123", whole), row("00123", whole), row("NEVER", whole), row("BAD", whole), row("OLD", whole)}, sound[6:])
	differences, _ := d.reconciled(1, period+d.listOf(wrong...))
	d.want("the differences", differences, "[00123:twice_in_list A-1:differs A-2:not_in_list BAD:missing_at_nav NEVER:missing_at_nav OLD:differs]")
	d.says(1, period+d.listOf(wrong...), "net 2001 in the list, 2000 at NAV", "the connector has no record of it", "here it is not reported", `"Nettó" as net`)

	d.says(2, "reconcile"+d.listOf("A-1"), "give the period")
	d.says(2, period+d.listOf("Vevő;Nettó", "x;1"), "Számlaszám")
	d.says(2, period+strings.TrimSuffix(d.listOf("A-1"), " --taxpayer 12345676"), "--taxpayer")
}

func TestReconcileSaysWhatItKnowsOfEachGap(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{})
	d.Start()
	for _, number := range []string{"S/001", "S/002", "S/006", "S/008", "S/010", "S/012", "S/014", "T-9", "T-10"} {
		d.Send(plainEvent(number))
	}
	d.Await(9)
	d.reportElsewhere(event{Number: "S/011", IssueDate: invoicetest.DaysAgo(400)}.JSON())
	d.ends(unreadable(event{Number: "S/007"}), event{Number: "S/009", IssueDate: invoicetest.DaysAgo(400)}.JSON())
	d.Send(correctionOf("NEVER", "S/013"))
	d.awaitStatus("S/013", "WAITING")
	r := reportOf[reconcile.Report](d, 1, reconcileYear+" --gaps")
	var gaps []string
	for _, g := range r.Gaps {
		what, _, _ := strings.Cut(g.Detail, ":")
		gaps = append(gaps, fmt.Sprint(g.First, "-", g.Last, " ", what, ";"))
	}
	d.want("the gaps", gaps, "[S/003-S/005 the connector has no record of it; S/007-S/007 here it is not reported; S/013-S/013 on its way to NAV;]")
	d.want("the series", r.Series, "[{12345676 S/001 S/014 5} {12345676 T-9 T-10 0}]")
	d.says(1, reconcileYear+" --gaps --csv", "gap,12345676,S/003,", "3 numbers, up to S/005")
	d.ends(plainEvent("S/003"), plainEvent("S/004"), plainEvent("S/005"), plainEvent("S/007"))
	d.says(0, reconcileYear+" --gaps", "1 gap in 2 series", "NO OUTCOME YET")
}

func TestReconcileNamesRecordsThatTheGroupWasMovedOver(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{})
	connector := d.Start()
	d.results(1, func() { d.produce(&kgo.Record{Value: plainEvent("A")}) })
	connector.Stop()
	for _, value := range [][]byte{plainEvent("A"), plainEvent("LOST"), nil, []byte("{"), annulmentOf("A"), plainEvent("UNREAD")} {
		d.produce(&kgo.Record{Value: value})
	}
	d.moveOffset(6, func(bookmark.Input) string { return "" })
	r := reportOf[reconcile.Report](d, 1, "reconcile --from "+daysAgo(1)+" --to "+daysAgo(-1))
	var found []string
	for _, difference := range r.Differences {
		found = append(found, fmt.Sprint(difference.Number, ":", difference.Kind, "@", difference.Source.Offset))
	}
	d.want("the differences", found, "[A:no_outcome@5 LOST:no_outcome@2 :no_outcome@4]")
	numbers, _ := d.exports(0, "folder")
	d.want("in an export", numbers["not_reported"], "[ LOST UNREAD]")
	d.want("what is pending", []any{len(r.Pending), r.Pending[0].Number, r.Pending[0].State}, "[1 UNREAD unread]")
}

func TestReportGivesTheTimeToNAVAndTheLateInvoices(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{})
	d.reportElsewhere(plainEvent("ELSEWHERE"))
	for number, age := range map[string]time.Duration{"A": time.Minute, "B": 200 * time.Second, "LATE": 2 * time.Hour, "ELSEWHERE": 9 * time.Hour} {
		d.produce(&kgo.Record{Value: plainEvent(number), Timestamp: time.Now().Add(-age)})
	}
	connector := d.Start()
	d.Await(4)
	connector.Stop()
	check := func(when string) {
		t.Helper()
		r := reportOf[report.Report](d, 0, "report"+pastYear)
		if l := r.Latency; l == nil || l.Documents != 3 || l.MedianSeconds <= 200 || l.MedianSeconds > 290 || l.P99Seconds != 7300 {
			t.Errorf("%s: %+v", when, l)
		}
		d.want(when, d.lists(monthOf(0), ""), "ready late: LATE")
	}
	check("with everything on record")
	d.says(0, "report"+pastYear, "1 took more than 5 minutes", "at NAV after 2h")
	d.console().shows("/report?month="+monthOf(0), "the 99th percentile 2h1m", "Late")
	d.settings.Topics.Reported = ""
	check("without topics.reported")
}

func TestAnInvoiceUnderAUsedNumberDoesNotPassForReported(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{})
	d.Start()
	d.ends(event{Number: "0001", IssueDate: invoicetest.DaysAgo(400)}.JSON(), event{Number: "0002", IssueDate: invoicetest.DaysAgo(400)}.JSON(),
		ofMember("11111111", event{Number: "OURS"}))
	d.ends(event{Number: "0001", Price: 9}.JSON())
	d.adds(navsim.Invoices{Supplier: "12345676", Member: "22222222", Prefix: "2026/", Count: 2, Issued: invoicetest.Today})
	d.wantTotals("by our records", reconcileYear, reconcile.Totals{Agree: 1, Refused: 1, OtherMembers: 2})
	differences, _ := d.reconciled(1, reconcileYear+d.listOf("Invoice;Net", "OURS;2000", "0002;18", "2026/1;"))
	d.want("by the list", differences, "[0001:not_reported 0002:differs 2026/1:missing_at_nav]")
	numbers, _ := d.exports(0, "folder")
	d.want("in an export", numbers["not_reported"], `[="0001"]`)
}

func TestAnInvoiceThatIsStuckProvesNothing(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{})
	d.produce(&kgo.Record{Value: plainEvent("STUCK"), Timestamp: time.Now().Add(-time.Hour)})
	d.produce(&kgo.Record{Value: plainEvent("FRESH")})
	differences, _ := d.reconciled(1, reconcileYear+d.listOf("Invoice", "STUCK", "FRESH"))
	d.want("the differences", differences, "[STUCK:not_reported]")
}

func TestGapsFollowHowTheNumbersAreMade(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{})
	earlier, later := strings.ReplaceAll(daysAgo(3), "-", ""), strings.ReplaceAll(daysAgo(1), "-", "")
	numbers := strings.Fields(strings.NewReplacer("<", earlier, ">", later).Replace(
		"RUNS-20260301-0501 RUNS-20260301-0502 RUNS-20260303-0505 RUNS-20260303-0506 " +
			"90001234 90001235 90500077 90500078 D<01 D<02 D>01 D>02 SZ-7-01 ST-7-02 SZ-7-03 ST-7-04 SZ-7-05 <_001 >_001"))
	d.Start()
	for _, number := range numbers {
		d.Send(plainEvent(number))
	}
	d.Await(len(numbers))
	var gaps []string
	for _, g := range reportOf[reconcile.Report](d, 1, reconcileYear+" --gaps").Gaps {
		gaps = append(gaps, fmt.Sprint(g.First, "+", g.Count))
	}
	d.want("the gaps", gaps, "[RUNS-20260303-0503+2]")
}
