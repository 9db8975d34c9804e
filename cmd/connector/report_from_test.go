package main

import (
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

func reportFromToday(c *config.Config) { c.Taxpayers[0].ReportFrom = today }

func yesterdays(number string) invoicetest.Event {
	return invoicetest.Event{Number: number, IssueDate: invoicetest.DaysAgo(1)}
}

// endsOf returns each number's latest end, with the code of its first message.
func endsOf(events []rig.Event) map[string]string {
	ends := map[string]string{}
	for _, e := range events {
		if ends[e.InvoiceNumber] = e.Status; e.Status != "DONE" && len(e.Messages) > 0 {
			ends[e.InvoiceNumber] += ":" + e.Messages[0].Code
		}
	}
	return ends
}

func TestInvoicesFromBeforeReportFromAreNeverSentUnasked(t *testing.T) {
	for _, arrival := range []string{"backlog", "live"} {
		t.Run(arrival, func(t *testing.T) {
			d := newDesk(t, navsim.Config{NoDuplicateCheck: true}, reportFromToday)
			for _, number := range []string{"SAME", "OTHER", "BROKEN"} {
				d.reportElsewhere(yesterdays(number).JSON())
			}
			d.reportElsewhere(invoicetest.Event{Number: "REDATED", IssueDate: invoicetest.DaysAgo(3)}.JSON())
			if arrival == "live" {
				d.Start()
				d.Send(plainEvent("FIRST"))
				d.Await(1)
			} else {
				d.Send(plainEvent("FIRST"))
			}
			other := yesterdays("OTHER")
			other.Price = 7
			d.Send(yesterdays("SAME").JSON(), other.JSON(), unreadable(yesterdays("BROKEN")), yesterdays("REDATED").JSON(),
				yesterdays("LACKING").JSON(), unreadable(yesterdays("LACKING-BROKEN")),
				invoicetest.Event{Number: "RETURN", Operation: "MODIFY", Original: "OTHER"}.JSON())
			if arrival == "backlog" {
				d.Start()
			}
			d.want("ends", endsOf(d.Await(8)), "map[BROKEN:SKIPPED:BEFORE_REPORT_FROM FIRST:DONE LACKING:REJECTED:MISSING_AT_NAV LACKING-BROKEN:REJECTED:MISSING_AT_NAV "+
				"OTHER:SKIPPED:BEFORE_REPORT_FROM REDATED:SKIPPED:BEFORE_REPORT_FROM RETURN:DONE SAME:SKIPPED:BEFORE_REPORT_FROM]")
			d.want("copies at NAV", len(d.Simulator.Copies()), "6")
			d.says(0, "inspect OTHER", "issued before report_from")

			// Neither a replay nor a redrive of all letters asks for them.
			d.says(0, "replay --partition all", "before_report_from")
			d.Await(16)
			d.says(0, "dlq redrive --all", "Nothing was written")
			d.want("copies after a replay", len(d.Simulator.Copies()), "6")

			d.says(1, "dlq redrive --code MISSING_AT_NAV", "quantity")
			d.want("the redriven", endsOf(d.Await(17))["LACKING"], "DONE")
			open := d.letters("--open")
			if len(open) != 1 || open[0].InvoiceNumber != "LACKING-BROKEN" {
				t.Fatalf("open letters: %+v", open)
			}
			d.says(0, "dlq show --value "+open[0].ID, `"quantity":"two"`)
			d.run(0, "dlq dismiss "+open[0].ID)
			d.want("a dismissed one", d.story("LACKING-BROKEN").Standing, "dismissed")
		})
	}
}

func TestTheOldProgramsAnnulmentsAreNotCarriedOutAgain(t *testing.T) {
	d := newDesk(t, approving, reportFromToday, func(c *config.Config) { c.Reporter.CorrectionWait = 200 * time.Millisecond })
	reissued := yesterdays("REISSUED")
	reissued.Price = 7
	d.reportElsewhere(reissued.JSON())
	d.reportElsewhere(yesterdays("LATER").JSON())
	// A backfill stamps the whole story with the present.
	d.Send(yesterdays("REISSUED").JSON(), annulmentOf("REISSUED"), reissued.JSON())
	d.sendInOrder(yesterdays("GONE").JSON(), invoicetest.Event{Number: "GONE-1", Operation: "MODIFY", Original: "GONE", IssueDate: invoicetest.DaysAgo(1)}.JSON(), annulmentOf("GONE"))
	d.Start()
	d.Await(6)
	d.run(0, "replay --partition all --not-done")
	d.Await(12)
	d.wantOpen("[GONE-1:MISSING_AT_NAV GONE:INVALID_ANNULMENT_REFERENCE GONE:MISSING_AT_NAV REISSUED:ANNULMENT_AMBIGUOUS]")
	d.says(0, "dlq redrive --code MISSING_AT_NAV", "a later record annuls", "Nothing was written")
	d.wantHeld("[LATER REISSUED]")
	d.says(0, "reconcile"+pastYear, "2 at NAV from another program")
	d.says(0, "report"+pastYear, "before report_from")
	d.says(0, "check", "invoices issued before "+today+" are never sent unasked")

	d.sends("DONE", annulmentOf("LATER"))
	d.wantHeld("[REISSUED]")
}

// backfilledReissue has NAV hold the old program's A, and the input its annulment and then, in another partition, A issued anew.
func backfilledReissue(t *testing.T, nav navsim.Config) *desk {
	d := newDesk(t, nav, reportFromToday, func(c *config.Config) { c.Reporter.CorrectionWait = 200 * time.Millisecond })
	d.reportElsewhere(yesterdays("A").JSON())
	reissued := yesterdays("A")
	reissued.Price = 7
	// An annulment that is no younger than NAV's report is not for it.
	at := time.Now().Add(2 * time.Second)
	d.produce(&kgo.Record{Value: yesterdays("A").JSON(), Timestamp: at}, &kgo.Record{Value: annulmentOf("A"), Timestamp: at},
		&kgo.Record{Value: reissued.JSON(), Partition: 1, Timestamp: at.Add(time.Millisecond)})
	d.Start()
	d.Await(3)
	time.Sleep(time.Until(at.Add(10 * time.Millisecond)))
	return d
}

const redriveAmbiguous = "dlq redrive --code ANNULMENT_AMBIGUOUS"

func TestARedrivenAnnulmentBringsBackTheReissueThatWasSkipped(t *testing.T) {
	d := backfilledReissue(t, approving)
	d.says(1, "diff", "Not annulled: 1 invoice: A")
	d.says(0, redriveAmbiguous+" --patch empty", "Nothing was written")
	d.says(0, redriveAmbiguous, "2 records taken in again")
	d.Await(5)
	d.wantOpen("[A:MISSING_AT_NAV]")
	d.takesIn("dlq redrive --code MISSING_AT_NAV", "DONE")
	d.wantAtNAV("A", "<unitPrice>7<")
}

func TestACorrectedAnnulmentStillPrecedesTheReissue(t *testing.T) {
	d := backfilledReissue(t, navsim.Config{})
	d.says(0, redriveAmbiguous+" --file "+fileWith(t, "annulment.json", string(annulmentOf("A"))), "2 records taken in again")
	d.settles(navsim.Reject)
	d.says(0, "dlq redrive --number A", "2 records taken in again")
}

func TestTheReissueFollowsEachAnnulment(t *testing.T) {
	d := newDesk(t, navsim.Config{}, reportFromToday, func(c *config.Config) { c.Reporter.CorrectionWait = 200 * time.Millisecond })
	d.reportElsewhere(yesterdays("A").JSON())
	at := time.Now().Add(2 * time.Second)
	d.produce(&kgo.Record{Value: annulmentOf("A"), Timestamp: at}, &kgo.Record{Value: edited(annulmentOf("A"), "Téves adat", "Rossz ár"), Timestamp: at.Add(time.Millisecond)},
		&kgo.Record{Value: yesterdays("A").JSON(), Timestamp: at.Add(2 * time.Millisecond)})
	d.Start()
	d.Await(3)
	d.run(0, redriveAmbiguous)
	d.awaitApprovals(1)
	if _, err := d.Simulator.DecideAll(navsim.Reject); err != nil {
		t.Fatal(err)
	}
	d.settles(navsim.Approve)
	d.wantOpen("[A:MISSING_AT_NAV]")
}

func TestAnAnnulmentThatIsCorrectedToAnotherTaxpayerIsAskedAboutThere(t *testing.T) {
	d := newDesk(t, approving, reportFromToday, func(c *config.Config) { c.Reporter.CorrectionWait = 200 * time.Millisecond })
	d.reportElsewhere(yesterdays("A").JSON())
	at := time.Now().Add(2 * time.Second)
	d.produce(&kgo.Record{Value: edited(annulmentOf("A"), "12345676-2-42", "11111111-2-42"), Timestamp: at}, &kgo.Record{Value: yesterdays("A").JSON(), Timestamp: at})
	d.Start()
	d.Await(2)
	d.takesIn("dlq redrive --all --file "+fileWith(t, "annulment.json", string(annulmentOf("A"))), "REJECTED ANNULMENT_AMBIGUOUS")
	d.says(0, redriveAmbiguous, "2 records taken in again")
}

func TestAnAnnulmentIsHeldBackIfItsReissueCannotFollow(t *testing.T) {
	d := backfilledReissue(t, approving)
	d.maps(`if .operation == "ANNUL" then . else error("another schema") end`)
	d.says(1, redriveAmbiguous, "no longer gives that invoice", "Nothing was written")
	d.maps(".")
	d.awaitNotes()
	d.expire(d.Config.Topics.Status)
	d.says(0, redriveAmbiguous+" --dry-run", "A is taken in again behind its annulment")
	d.expire(d.Config.Topics.Input[0])
	d.says(1, redriveAmbiguous, "the input no longer has", "Nothing was written")
	d.expire(d.Config.Topics.Queue, d.Config.Topics.Validation)
	d.says(1, redriveAmbiguous, "too old to tell", "Nothing was written")
	d.takesIn("dlq redrive "+d.letters("--open")[0].ID, "DONE")
}

func TestARefusedAnnulmentOfAnEarlierReportIsAskedForAgainAtOnce(t *testing.T) {
	d := newDesk(t, navsim.Config{}, reportFromToday)
	d.reportElsewhere(yesterdays("A").JSON())
	d.Start()
	d.ends(plainEvent("FIRST"))
	d.decides(navsim.Reject, annulmentOf("A"))
	d.endsInOrder(yesterdays("A").JSON())
	d.run(0, "dlq redrive --all")
	d.settles(navsim.Approve)
	d.wantHeld("[FIRST]")
	d.wantOpen("[A:MISSING_AT_NAV]")
}
