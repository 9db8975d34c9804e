package main

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/commands/operator/diff"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
)

type diffWithRows struct {
	diff.Report
	Invoices []diff.Row
}

// verdictsOf returns the counts, and each invoice that is not in order.
func (d *desk) verdictsOf(wantStatus int, flags string) string {
	d.t.Helper()
	report := reportOf[diffWithRows](d, wantStatus, "diff "+flags)
	var rows []string
	for _, row := range report.Invoices {
		rows = append(rows, fmt.Sprint(row.Number, ":", row.Verdict))
	}
	slices.Sort(rows)
	return fmt.Sprint(report.Counts, " ", rows)
}

// keepOnlyTheInput leaves the cluster as it is before anyone has run `topics create`.
func (d *desk) keepOnlyTheInput() {
	for _, topic := range append(d.resultTopics(), d.Config.Topics.Queue, d.Config.Topics.Journal) {
		kafkatest.DeleteTopic(d.t, d.Brokers, topic)
	}
}

func forAPerson(event []byte) []byte {
	return edited(event, `"vatStatus":"DOMESTIC","taxNumber":"87654323-2-02"`, `"vatStatus":"PRIVATE_PERSON"`)
}

func TestDiffRehearsesAgainstAnotherProgramsReports(t *testing.T) {
	d := newDesk(t, navsim.Config{NoDuplicateCheck: true, Faults: []navsim.Fault{{Kind: navsim.Reserialize, Times: navsim.Always}}})
	d.keepOnlyTheInput()
	for _, event := range [][]byte{
		plainEvent("SAME"), plainEvent("RATE"), plainEvent("WORDS"), plainEvent("TWICE"), plainEvent("TWICE"), plainEvent("PERSON"), mendedEvent("REISSUED"),
		simplified(invoicetest.Event{Number: "SIMPLE", Price: 1270}), yesterdays("DATE").JSON(), placedCorrection("SAME", "RETURN"),
	} {
		d.reportElsewhere(event)
	}
	at5 := func(event []byte) []byte { return edited(event, `"0.27"`, `"0.05"`) }
	d.sendInOrder(plainEvent("SAME"), withID(plainEvent("SAME"), "again"), at5(plainEvent("RATE")), edited(plainEvent("WORDS"), "Csavar", "=1+1"), plainEvent("TWICE"),
		forAPerson(plainEvent("PERSON")), at5(simplified(invoicetest.Event{Number: "SIMPLE", Price: 1270})), plainEvent("DATE"), plainEvent("LACKING"), undatedEvent("BROKEN"), nil,
		plainEvent("REISSUED"), annulmentOf("REISSUED"), mendedEvent("REISSUED"), invoicetest.Event{Number: "RETURN", Operation: "STORNO", Original: "SAME"}.JSON())
	tokens := d.calls("tokenExchange")

	d.want("the verdicts", d.verdictsOf(1, ""), "map[annulled:1 annulment:1 differs:6 missing_at_nav:1 no_invoice:1 not_compared:1 refused:1 repeat:1 same:2] "+
		"[BROKEN:refused DATE:differs LACKING:missing_at_nav PERSON:differs RATE:differs RETURN:differs SIMPLE:differs TWICE:not_compared WORDS:differs]")
	d.says(1, "diff", "vatPercentage 0.27 → 0.05 on 1 invoice: RATE", "vatContent 0.2126 → 0.0476", "operation MODIFY → STORNO",
		"invoiceIssueDate "+daysAgo(1)+" → "+today, "Missing at NAV: 1 invoice: LACKING", "issueDate is required")
	d.want("the changes", reportOf[diffWithRows](d, 1, "diff").Changes,
		"[{12345676 27% -2000 -540} {12345676 5% 2000 100} {12345676 content 21.26% -2000 -540} {12345676 content 4.76% 2419.1 120.9}]")
	d.want("with a field ignored", d.verdictsOf(0, "--partition 0 --from 3 --to 3 --ignore line_description"), "map[same:1] []")
	d.want("with another's field ignored", d.verdictsOf(1, "--partition 0 --from 3 --to 3 --ignore customerInfo/lineDescription"), "map[differs:1] [WORDS:differs]")
	d.want("a sample", reportOf[diffWithRows](d, 1, "diff --sample 4").Counts[diff.NotSampled], "7")

	sheet, _ := d.run(1, "diff --csv")
	if rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(sheet, "\uFEFF"))).ReadAll(); err != nil || len(rows) < 20 {
		t.Errorf("%d rows, %v", len(rows), err)
	}
	d.has("the sheet", sheet, ",vatPercentage,invoiceMain/invoice/invoiceLines/line[1]/lineAmountsNormal/lineVatRate/vatPercentage,0.27,0.05,", ",Csavar,'=1+1,", ",customerName,")
	text, _ := d.run(1, "diff --json")
	if all := sheet + text; strings.Contains(all, "Példa Vevő") || strings.Contains(all, "Király") {
		t.Error("a private person's name or address is shown")
	}

	topics, err := kadm.NewClient(kafkatest.Peer(t, d.Brokers)).ListTopics(t.Context(), d.Config.Topics.Queue, d.Config.Topics.Status)
	if err != nil || topics.Has(d.Config.Topics.Queue) || topics.Has(d.Config.Topics.Status) || d.calls("tokenExchange") != tokens {
		t.Errorf("diff has made a topic or asked for a token: %v", err)
	}
}

func TestDiffHidesNothingBehindAnotherFinding(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	for _, number := range []string{"RATE", "AMOUNT", "STANDING", "SHAPE"} {
		d.reportElsewhere(plainEvent(number))
	}
	rate := func(rate string) []byte { return edited(plainEvent("RATE"), "0.27", rate) }
	d.sendInOrder(rate("0.05"), rate("0.18"), edited(plainEvent("AMOUNT"), `"vat":`, `"netAmount":"2001","vat":`), plainEvent("STANDING"),
		forAPerson(invoicetest.Event{Number: "SHAPE", Operation: "MODIFY", Original: "X", AlsoOriginal: "Y"}.JSON()))
	d.produce(&kgo.Record{Value: annulmentOf("STANDING"), Timestamp: time.Now().Add(time.Minute)})
	d.says(1, "diff", "Not annulled: 1 invoice: STANDING", "lineNetAmount 2000 → 2001 on 1 invoice: AMOUNT", "lineGrossAmountNormal differs on 1 invoice with the same rates")
	d.want("the changes of a number with two contents", reportOf[diffWithRows](d, 1, "diff --partition 0 --to 1").Changes, "[{12345676 27% -2000 -540} {12345676 5% 2000 100}]")
	if sheet, _ := d.run(1, "diff --csv"); !strings.Contains(sheet, ",SHAPE,") || strings.Contains(sheet, "Példa Vevő") {
		t.Error(sheet)
	}
	d.says(2, "diff --ignore line[2]", "has a position")
}

func TestDiffTakesTwoCallsForAHundredInvoices(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Send(numberedEvents(600)...)
	d.Start()
	d.Await(600)
	transactions := map[string]bool{}
	for _, c := range d.Simulator.Copies() {
		transactions[c.TransactionID] = true
	}
	queries := func() int {
		return d.calls("queryInvoiceDigest", "queryTransactionStatus", "queryInvoiceData", "queryInvoiceCheck")
	}
	before := queries()
	d.maps(`.lines[].vat.rate = "0.05"`)
	d.says(1, "diff", "vatPercentage 0.27 → 0.05 on 600 invoices")
	d.want("the calls", queries()-before, fmt.Sprint(6+len(transactions)))
}

func TestDiffSaysWhenItWillTakeLongAndEndsInAnOutage(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	for _, event := range numberedEvents(80) {
		d.reportElsewhere(event)
		d.Send(event)
	}
	d.script(navsim.Fault{Kind: navsim.ErrorCode, Operation: "queryInvoiceData", Code: "INVALID_SECURITY_USER", Times: navsim.Always})
	d.settings.NAV.RequestsPerSecond = 1.25
	stdout, stderr := d.run(1, "diff --json")
	d.has("the progress", stderr, "80 calls, or about 1m4s", "--sample N", "connector:")
	d.want("what is printed of a run that fails", stdout, "")
}
