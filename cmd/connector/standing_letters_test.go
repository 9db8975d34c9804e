package main

import (
	"fmt"
	"strings"
	"testing"

	"navstream/internal/commands/operator/report"
	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/nav/navsim"
)

func nameless(eventID string, price int) []byte {
	return edited(event{Number: "X", EventID: eventID, Price: price}.JSON(), `"invoiceNumber":"X",`, "")
}

// sameWithNoFolder holds the readings that keep nothing to the index's.
func (d *desk) sameWithNoFolder(lines ...string) {
	d.t.Helper()
	file := d.configFile()
	d.wantSame("with no folder", d.answers(noFolder, file, lines...), d.answers(d.t.TempDir(), file, lines...))
}

func TestAReplayLeavesWhatAnotherRecordHasMended(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "WRONG", Code: "INVALID_VAT_DATA"})
	d.Start()
	d.ends(plainEvent("WRONG"), undatedEvent("A"))
	d.ends(plainEvent("A"))
	d.run(0, "dlq redrive --number WRONG --other-invoice --file "+fileWith(t, "right.json", string(plainEvent("RIGHT"))))
	d.Await(4)
	d.says(0, "replay --partition all --not-done --dry-run", "0 records would")
}

func TestALetterIsNotClosedByAnotherRecordAtItsOffset(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "OLD", Code: "INVALID_VAT_DATA"}, navsim.Fault{Kind: navsim.Refuse, Number: "NEW", Code: "INVALID_VAT_DATA"})
	first := d.Start()
	d.sendInOrder(plainEvent("OLD"))
	d.Await(1)
	first.Stop()
	d.remake(d.Config.Topics.Input[0])
	d.sendInOrder(plainEvent("NEW"))
	d.Start()
	d.Await(2)
	d.run(0, "dlq redrive --number OLD --file "+fileWith(t, "right.json", string(event{Number: "OLD", Price: 7}.JSON())))
	d.Await(3)
	d.want("the open letters", d.letterStates("--open"), "[NEW:open]")
	d.says(0, "replay --partition all --not-done --dry-run", "1 record would")
	d.expire(d.Config.Topics.Status)
	d.want("those with no status left", d.letterStates("--open"), "[NEW:open]")
}

func TestAnEventIDDoesNotCloseTheLetterOfALaterRecord(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.sendInOrder(event{Number: "N", EventID: "order"}.JSON(), nameless("order", 999))
	d.Start()
	d.Await(2)
	d.want("the open letters", len(d.letters("--open")), "1")
}

func TestADismissalOfALetterThatIsGoneSparesItsNeighbours(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.sendInOrder(nameless("", 1), nameless("", 2), undatedEvent("A"), undatedEvent("A"))
	d.Start()
	d.Await(4)
	d.run(0, fmt.Sprint("dlq dismiss ", d.letters("--open")[1].ID, " ", d.letters("--open")[3].ID))
	d.expire(d.Config.Topics.DLQ)
	if r := reportOf[report.Report](d, 0, reportYear); r.Dismissed.Count > 2 || r.NotReported.Count < 2 {
		t.Errorf("dismissed: %+v, not reported: %+v", r.Dismissed, r.NotReported)
	}
}

func TestAnEventIDClosesALetterOnlyWhereItNamesOneInvoice(t *testing.T) {
	var batch [][]byte
	for i := range 20 {
		batch = append(batch, event{Number: fmt.Sprint("S", i), EventID: "e"}.JSON())
	}
	retry, mend := nameless("e", 100), [][]byte{event{Number: "N", EventID: "e", Price: 100}.JSON()}
	mistyped := edited(event{Number: "7", EventID: "7", Price: 555}.JSON(), "12345676-2-42", "11111111-2-42")
	for name, c := range map[string]struct {
		failed, later [][]byte
		open          int
	}{
		"retries of one record":     {[][]byte{retry, retry, retry, retry, retry, retry, retry, retry}, mend, 0},
		"the invoices of an order":  {[][]byte{retry, nameless("e", 200), nameless("e", 300)}, mend, 3},
		"an invoice of another day": {[][]byte{retry}, [][]byte{event{Number: "N", EventID: "e", IssueDate: invoicetest.DaysAgo(62)}.JSON()}, 1},
		"an id that all have":       {[][]byte{retry}, batch, 1},
		"an id that is the number":  {[][]byte{mistyped}, [][]byte{event{Number: "7", EventID: "7"}.JSON()}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, navsim.Config{})
			d.Start()
			d.ends(c.failed...)
			d.want("before", len(d.letters("--open")), fmt.Sprint(len(c.failed)))
			d.ends(c.later...)
			d.want("after", len(d.letters("--open")), fmt.Sprint(c.open))
			d.sameWithNoFolder("dlq list")
		})
	}
}

func TestAMendedLetterStaysClosedOnWhateverEvidenceIsLeft(t *testing.T) {
	t.Run("the ledger", func(t *testing.T) {
		d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Topics.Reported, c.Topics.Archive = "", "" })
		d.Start()
		other := event{Number: "CLASH", Price: 5}.JSON()
		d.ends(plainEvent("CLASH"))
		d.ends(other)
		d.decides(navsim.Approve, annulmentOf("CLASH"))
		d.ends(other)
		d.expire(d.Config.Topics.Queue, d.Config.Topics.Status)
		d.want("the letters", d.letterStates(""), "[CLASH:replaced]")
	})
	t.Run("the archive", func(t *testing.T) {
		d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Topics.Reported = "" })
		d.script(navsim.Fault{Kind: navsim.Refuse, Number: "A", Code: "INVALID_VAT_DATA"})
		connector := d.Start()
		d.ends(plainEvent("A"), plainEvent("B"))
		d.run(0, "dlq redrive --all")
		d.Await(3)
		connector.Stop()
		d.expire(d.Config.Topics.Status)
		d.forgetLedger()
		d.want("the letters", d.letterStates(""), "[A:DONE]")
		d.sameWithNoFolder("dlq list", "replay --partition all --not-done --dry-run")
	})
}

func TestAMonthRemembersALetterThatIsGone(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	earlier := invoicetest.DaysAgo(62)
	d.ends(event{Number: "OK", IssueDate: earlier}.JSON(), unreadable(event{Number: "OLD", IssueDate: earlier}))
	d.ends(unreadable(event{Number: "DISMISSED"}))
	d.run(0, "dlq dismiss --reason test "+d.story("DISMISSED").Records[0].Letter)
	d.expire(d.Config.Topics.DLQ)
	if got := d.lists(monthOf(62), ""); strings.HasPrefix(got, "ready") {
		t.Errorf("the earlier month is %s", got)
	}
	d.has("this month", d.lists(monthOf(0), ""), "dismissed: DISMISSED")
}

func TestALetterWithAnAbsurdDateIsListedWhereItWasSent(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	d.ends(edited(plainEvent("ZERO"), `"issueDate":"`+today, `"issueDate":"0001-01-01`))
	d.want("the month", d.lists(monthOf(0), ""), "needs_person not-reported: ZERO")
}

func TestAFailedAnnulmentIsInItsInvoicesMonthWithNoFolderToo(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	earlier, month := invoicetest.DaysAgo(62), "report --from "+monthOf(62)+" --to "+monthOf(62)
	d.ends(event{Number: "A", IssueDate: earlier}.JSON(), event{Number: "B", IssueDate: earlier}.JSON())
	d.decides(navsim.Reject, annulmentOf("A"))
	d.ends(edited(annulmentOf("B"), "ERRATIC", "WRONG"))
	d.want("the month", d.lists(monthOf(62), ""), "needs_person not-reported: A B")
	d.sameWithNoFolder(month)
	d.expire(d.Config.Topics.Status, d.Config.Topics.Queue)
	d.sameWithNoFolder(month)
}

func TestReconcileKeepsAnOwnAndAnInheritedNumberApart(t *testing.T) {
	d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Taxpayers[1].PredecessorTaxNumber = "12345676" })
	d.Start()
	d.ends(event{Supplier: 1, Number: "1", Inherited: true}.JSON())
	d.ends(event{Supplier: 1, Number: "1", Price: 7}.JSON())
	d.run(0, "reconcile --from "+today+" --to "+today)
	d.annulOnPortal("1")
	d.run(1, "reconcile --from "+today+" --to "+today)
}
