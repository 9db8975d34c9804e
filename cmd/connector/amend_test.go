package main

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
)

func returnOf(original, number string) []byte { return book(correctionOf(original, number)) }

func TestAmendReportsInvoicesAndTheirCorrectionsAnew(t *testing.T) {
	for name, adjust := range map[string]func(*config.Config){"in the ledger": func(*config.Config) {}, "dropped from the ledger": smallLedger} {
		t.Run(name, func(t *testing.T) {
			d, connector := newShop(t, adjust)
			d.sendInOrder(book(plainEvent("A")), book(plainEvent("A")), book(plainEvent("B")), plainEvent("SCREWS"))
			d.Await(4)
			// These are outside the selection. One is of screws, and so stays the same.
			d.sendInOrder(returnOf("A", "A-1"), correctionOf("A", "A-2"), returnOf("A", "A-3"))
			d.Await(7)
			d.flushLedger()
			connector.Stop()
			d.maps(booksAt5)
			const selected = "amend --partition 0 --to 3 --reason mapping"

			d.says(0, selected+" --dry-run", "vatPercentage 0.27 → 0.05 on 4 invoices", "annul 2 reports, in about 1 request", "5 documents anew", "3 from outside", "Dry run")
			d.want("unfinished after a dry run", d.briefStatus().unfinished(), "0")
			d.says(0, selected, "The amendment is stored", "no connector is at work")
			d.says(0, selected, "under_way", "Nothing to amend")

			connector = d.Start()
			waiting := d.awaitApprovals(2)
			d.want("the progress", waiting.Amendments[0].Progress, "0 of 5 documents have ended. Annulments that await approval: 2.")
			d.says(0, "status --offline", "(mapping)", waiting.Approvals[0].TransactionID)
			d.want("what holds invoices up", d.holds("--offline")["12345676"], "[awaiting_approval]")
			d.console().shows("/", "0 of 5 documents have ended", waiting.Approvals[0].TransactionID)
			d.says(0, selected, "Nothing to amend")

			// A return that comes meanwhile goes after those that are reported anew.
			d.Send(returnOf("A", "A-4"))
			connector.Stop()
			d.Start()
			d.awaitStatus("A-4", "WAITING")
			d.settles(navsim.Approve)
			d.wantBooks("[A:0.05 A-1:1:2:0.05 A-2:2:3:0.27 A-3:3:4:0.05 A-4:4:5:0.05 B:0.05 SCREWS:0.27]", "A", "A-1", "A-2", "A-3", "A-4", "B", "SCREWS")
			d.wantHeld("[A A-1 A-2 A-3 A-4 B SCREWS]")
			d.want("dead letters", len(d.Read(d.Config.Topics.DLQ)), "0")
			d.want("requests of annulments", len(d.Simulator.Annulments()), "1")
			d.wantTopicEqualsNAV("afterwards", "")
			d.run(0, "diff")
			d.run(0, "reconcile"+pastYear)
			d.says(0, "status --offline", "All 5 documents have ended")
			d.says(0, "inspect A", "It is reported, and NAV holds it")
			d.want("the month", d.lists(monthOf(0), ""), "ready")
			d.says(0, amendAll, "Nothing to amend")
			d.sends("DUPLICATE", book(plainEvent("A")), correctionOf("A", "A-2"))
		})
	}
}

func TestARefusedAmendmentLeavesTheOldReportAndALetter(t *testing.T) {
	for name, adjust := range map[string]func(*config.Config){"in the ledger": func(*config.Config) {}, "dropped from the ledger": smallLedger} {
		t.Run(name, func(t *testing.T) {
			d, _ := newShop(t, adjust)
			d.endsInOrder(book(yesterdays("A").JSON()), returnOf("A", "A-1"), book(plainEvent("B")))
			d.flushLedger()
			// The digest of today's issue date lacks A, though NAV holds it.
			d.maps(booksAt5 + ` | .issueDate = "` + today + `"`)
			d.want("the plan", d.amends(""), "[A A-1 B] []")
			d.settles(navsim.Reject)
			d.wantBooks("[A:0.27 A-1:1:2:0.27 B:0.27]", "A", "A-1", "B")
			d.wantHeld("[A A-1 B]")
			d.wantOpen("[A:ANNULMENT_REFUSED B:ANNULMENT_REFUSED]")
			d.wantTopicEqualsNAV("after the refusal", "")

			// The annulment alone would lose the invoice.
			d.says(0, "dlq redrive --all", "Nothing was written", "connector amend")
			d.says(1, "dlq redrive --number A", "Nothing was written")
			d.console().shows("/letters", "run the same amend command again")

			d.run(0, "dlq dismiss --number B")
			d.want("with what was dismissed", d.amends("--include-dismissed --dry-run"), "[A A-1 B] []")
			d.want("the second plan", d.amends(""), "[A A-1] [B:dismissed]")
			d.settles(navsim.Approve)
			d.wantBooks("[A:0.05 A-1:1:2:0.05 B:0.27]", "A", "A-1", "B")
			d.wantOpen("[]")
			d.wantTopicEqualsNAV("after the approval", "")
		})
	}
}

func TestAmendLeavesAloneWhatIsNotItsToMend(t *testing.T) {
	for name, adjust := range map[string]func(*config.Config){"in the ledger": func(*config.Config) {}, "dropped from the ledger": smallLedger} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, navsim.Config{NoDuplicateCheck: true}, adjust)
			d.maps(".")
			// The other program has reported just what we would have, and our lookup finds that.
			d.reportElsewhere(book(plainEvent("THEIRS")))
			d.sendInOrder(book(plainEvent("THEIRS")))
			d.Start()
			d.Await(1)
			d.endsInOrder(book(plainEvent("OURS")), book(plainEvent("REISSUED")), book(plainEvent("SHARED")),
				book(plainEvent("BATCH-1")), book(plainEvent("BATCH-2")), book(plainEvent("FAILING")), book(plainEvent("BAD-RETURN")),
				book(plainEvent("GONE")), book(plainEvent("LOST-RETURN")), book(plainEvent("HAND-RETURN")),
				edited(book(plainEvent("ELECTRONIC")), "{", `{"electronic":{"completenessIndicator":true},"appearance":"ELECTRONIC",`),
				edited(book(plainEvent("HAND")), `"rate":"0.27"`, `"rate":"0.26"`),
				invoicetest.Event{Number: "BATCH", Operation: "MODIFY", Original: "BATCH-1", AlsoOriginal: "BATCH-2"}.JSON(),
				correctionOf("BAD-RETURN", "FAILING-1"), correctionOf("LOST-RETURN", "LOST-1"), edited(returnOf("HAND-RETURN", "HAND-1"), `"rate":"0.27"`, `"rate":"0.26"`))
			d.decides(navsim.Approve, annulmentOf("REISSUED"))
			d.ends(mendedEvent("REISSUED"))
			for number, mended := range map[string][]byte{"HAND": book(plainEvent("HAND")), "HAND-1": correctionOf("HAND-RETURN", "HAND-1")} {
				d.stdin = string(mended)
				d.takesIn("dlq redrive --file - --as record --number "+number, "DONE")
			}
			d.reportElsewhere(placedCorrection("SHARED", "THEIR-RETURN"))
			d.annulOnPortal("GONE")
			if name == "in the ledger" {
				d.annulOnPortal("LOST-1")
			}
			d.flushLedger()

			d.maps(booksAt5 + ` | if .invoiceNumber | startswith("FAILING") then del(.issueDate) else . end`)
			want := "[OURS] [BAD-RETURN:correction_not_rebuilt BATCH-1:correction_not_rebuilt BATCH-2:correction_not_rebuilt ELECTRONIC:electronic " +
				"FAILING-1:refused FAILING:refused GONE:missing_at_nav HAND-1:corrected_by_hand HAND-RETURN:correction_not_rebuilt HAND:corrected_by_hand " +
				"LOST-1:missing_at_nav LOST-RETURN:correction_missing SHARED:correction_not_rebuilt THEIRS:not_ours]"
			if name != "in the ledger" {
				want = strings.NewReplacer("[OURS]", "[LOST-1 LOST-RETURN OURS]", "LOST-1:missing_at_nav LOST-RETURN:correction_missing ", "").Replace(want)
			}
			d.want("the plan", d.amends("--dry-run"), want)
			d.sameWithNoFolder(amendAll + " --dry-run")
			d.says(0, amendAll+" --dry-run", "THEIR-RETURN is another program's", "HAND-1 was corrected by hand", "FAILING-1 fails our checks", "Issue a MODIFY")
			// Without its annulment in the selection, the first record of the number is not known to be withdrawn.
			d.says(0, "amend --partition 0 --from 2 --to 2 --reason mapping", "other_record", "Nothing to amend")
			d.want("the plan with the rates ignored", d.amends("--dry-run --ignore invoiceLines --ignore invoiceSummary")[:2], "[]")
			d.says(2, amendAll+" --ignore vatPrecentage", "Is it vatPercentage?")
		})
	}
}

func TestACorrectionThatIsAmendedAloneKeepsItsPlace(t *testing.T) {
	d, _ := newShop(t)
	d.reportElsewhere(plainEvent("THEIRS"))
	dated := func(number string) []byte {
		return invoicetest.Event{Number: number, Operation: "MODIFY", Original: "A", DeliveryDate: daysAgo(3)}.JSON()
	}
	d.endsInOrder(plainEvent("A"), returnOf("A", "A-1"), dated("A-2"), correctionOf("A", "A-3"), dated("A-4"), returnOf("THEIRS", "T-1"))
	d.maps(booksAt5 + ` | if .invoiceNumber == "A-2" then .deliveryDate = "` + daysAgo(2) + `" else . end`)
	// A-3 has taken its delivery date from A-2.
	d.want("the plan", d.amends(""), "[A-1 A-2 A-3 T-1] []")
	d.settles(navsim.Approve)
	d.wantBooks("[A-1:1:2:0.05 A-2:2:3:0.27 A-3:3:4:0.27 A-4:4:5:0.27 T-1:1:2:0.05]", "A-1", "A-2", "A-3", "A-4", "T-1")
	d.wantAtNAV("A-1", "<invoiceDeliveryDate>"+today)
	d.wantAtNAV("A-3", "<invoiceDeliveryDate>"+daysAgo(2))
	d.wantOpen("[]")
	d.run(0, "diff")
}

func TestAnAmendmentTouchesNothingThatChangedAfterItsPlan(t *testing.T) {
	d, connector := newShop(t)
	d.endsInOrder(book(plainEvent("VANISHED")), returnOf("VANISHED", "V-1"), book(plainEvent("RETYPED")), book(plainEvent("CORRECTED")))
	connector.Stop()
	d.maps(booksAt5)
	d.want("the plan", d.amends(""), "[CORRECTED RETYPED V-1 VANISHED] []")
	d.annulOnPortal("VANISHED")
	d.annulOnPortal("RETYPED")
	d.reportElsewhere(mendedEvent("RETYPED"))
	d.reportElsewhere(placedCorrection("CORRECTED", "THEIRS"))
	d.Start()
	d.settles(navsim.Approve)
	d.want("requests of annulments", len(d.Simulator.Annulments()), "0")
	d.wantHeld("[CORRECTED RETYPED THEIRS]")
	d.wantOpen("[CORRECTED:OUT_OF_ORDER RETYPED:INVOICE_NUMBER_NOT_UNIQUE V-1:MISSING_AT_NAV VANISHED:MISSING_AT_NAV]")
}

func TestAnInvoiceCanBeAmendedBackAndAfterARepairByHand(t *testing.T) {
	d, _ := newShop(t)
	d.endsInOrder(withID(book(plainEvent("A")), "1"), withID(returnOf("A", "A-1"), "2"))
	// The old way: an annulment, and redrives that put the records back behind it.
	d.decides(navsim.Approve, annulmentOf("A"))
	d.maps(`.lines[]?.unitPrice = "7"`)
	d.takesIn("replay --partition 0 --from 0 --to 0", "REJECTED MISSING_AT_NAV")
	d.takesIn("dlq redrive --number A", "DONE")
	d.takesIn("dlq redrive --number A-1", "DONE")
	for _, mapping := range []string{booksAt5, ".", booksAt5} {
		d.maps(mapping)
		d.want("the plan", reportOf[struct{ Stored int }](d, 0, "amend --partition 0 --to 1 --reason mapping").Stored, "2")
		d.settles(navsim.Approve)
		d.run(0, "diff --partition 0 --to 1")
		d.wantHeld("[A A-1]")
		d.wantOpen("[]")
		d.wantTopicEqualsNAV("after "+mapping, "")
	}
}

func TestAReplacementThatNAVAbortsCanBeRedrivenWithItsCorrections(t *testing.T) {
	d, _ := newShop(t, func(c *config.Config) { c.Reporter.CorrectionWait = 300 * time.Millisecond })
	d.endsInOrder(withID(book(plainEvent("A")), "1"), withID(correctionOf("A", "A-1"), "2"))
	d.maps(booksAt5)
	d.script(navsim.Fault{Kind: navsim.Refuse, Operation: "manageInvoice", Number: "A", Times: 1})
	d.amends("")
	d.settles(navsim.Approve)
	d.wantHeld("[]")
	d.want("open letters", len(d.letters("--open")), "2")
	d.run(0, "dlq redrive --all")
	d.settles(navsim.Approve)
	d.wantBooks("[A:0.05 A-1:1:2:0.27]", "A", "A-1")
	d.wantOpen("[]")
	d.wantTopicEqualsNAV("afterwards", "")
}

func TestApprovalsThatTakeDaysKeepNoFreshInvoiceOut(t *testing.T) {
	d, _ := newShop(t, func(c *config.Config) { c.Reporter.MaxOpen = 20 })
	var books [][]byte
	for i := range 60 {
		books = append(books, book(plainEvent(fmt.Sprint("N", i))))
	}
	d.ends(books...)
	d.maps(booksAt5)
	d.amends("")
	d.awaitApprovals(60)
	d.sends("DONE", plainEvent("FRESH"))
}

func TestAnAmendmentOutlastsTheLossOfTheJournal(t *testing.T) {
	for _, when := range []string{"before it is sent", "while it awaits approval", "after its approval", "after its end"} {
		t.Run(when, func(t *testing.T) {
			d, connector := newShop(t)
			// A's record has an old letter, which must not be taken for the end of its amendment.
			d.script(navsim.Fault{Kind: navsim.Refuse, Number: "A", Times: 1})
			d.endsInOrder(book(plainEvent("A")), book(plainEvent("B")))
			d.takesIn("dlq redrive --all", "DONE")
			d.endsInOrder(returnOf("A", "A-1"), correctionOf("A", "A-2"))
			d.awaitNotes()
			d.maps(booksAt5)
			if when == "before it is sent" {
				connector.Stop()
			}
			d.want("the plan", d.amends(""), "[A A-1 A-2 B] []")
			if when == "after its end" {
				d.settles(navsim.Approve)
			} else if when != "before it is sent" {
				d.awaitApprovals(2)
			}
			connector.Stop()
			if when == "after its approval" {
				_, _ = d.Simulator.DecideAll(navsim.Approve)
			}
			d.remake(d.Config.Topics.Journal)
			connector = d.Start(rebuilding)
			kafkatest.Eventually(t, "the connector is ready", func() bool { return connector.Ready() == nil })
			d.settles(navsim.Approve)
			d.wantBooks("[A:0.05 A-1:1:2:0.05 A-2:2:3:0.27 B:0.05]", "A", "A-1", "A-2", "B")
			d.wantHeld("[A A-1 A-2 B]")
			d.wantOpen("[]")
			d.wantTopicEqualsNAV("after the recovery", "")
			d.sends("DUPLICATE", returnOf("A", "A-1"))
		})
	}
}
