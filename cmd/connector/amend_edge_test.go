package main

import (
	"fmt"
	"strings"
	"testing"

	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
)

// placedCorrection leaves nothing to its chain, as another program's does.
func placedCorrection(original, number string) []byte {
	return edited(correctionOf(original, number), `"`+original+`"}`, `"`+original+`","modificationIndex":1,"firstLineReference":2},"deliveryDate":"`+today+`"`)
}

func TestALargeAmendmentVoidsNoCorrectionThatCameAfterItsPlan(t *testing.T) {
	d, connector := newShop(t)
	var books [][]byte
	for i := range 300 {
		books = append(books, book(plainEvent(fmt.Sprint("N", i))))
	}
	d.ends(books...)
	connector.Stop()
	d.maps(booksAt5)
	d.amends("")
	for i := range 5 {
		d.reportElsewhere(placedCorrection(fmt.Sprint("N", 50*i+30), fmt.Sprint("T", i)))
	}
	d.Start()
	d.settles(navsim.Approve)
	d.wantHeld("[T0 T1 T2 T3 T4]")
	d.want("open letters", len(d.letters("--open --code OUT_OF_ORDER")), "5")
}

func TestAnAmendmentClosesOnlyTheLettersOfAmendments(t *testing.T) {
	d, _ := newShop(t)
	d.endsInOrder(book(plainEvent("WITHDRAWN")), plainEvent("A"), returnOf("A", "A-1"))
	d.decides(navsim.Reject, annulmentOf("WITHDRAWN"))
	d.maps(booksAt5)
	d.run(0, "amend --partition 0 --from 2 --to 2 --reason mapping")
	d.settles(navsim.Reject)
	d.wantOpen("[A-1:ANNULMENT_REFUSED WITHDRAWN:ANNULMENT_REFUSED]")

	d.maps(`.lines[]?.vat.rate = "0.18"`)
	d.run(0, "amend --partition 0 --to 2 --reason mapping")
	d.settles(navsim.Approve)
	d.wantBooks("[WITHDRAWN:0.18 A:0.18 A-1:1:2:0.18]", "WITHDRAWN", "A", "A-1")
	d.wantOpen("[WITHDRAWN:ANNULMENT_REFUSED]")
	d.awaitNotes()
	d.expire(d.Config.Topics.Status, d.Config.Topics.Reported, d.Config.Topics.Archive)
	d.want("by the ledger alone", d.letterStates("--number WITHDRAWN"), "[WITHDRAWN:open]")
}

func TestALetterThatTheChainsAmendmentClosedOutlivesTheStatusTopic(t *testing.T) {
	d, _ := newShop(t)
	d.endsInOrder(book(plainEvent("A")), returnOf("A", "A-1"))
	d.maps(booksAt5)
	d.run(0, "amend --partition 0 --from 1 --to 1 --reason mapping")
	d.settles(navsim.Reject)
	d.wantOpen("[A-1:ANNULMENT_REFUSED]")
	d.amends("")
	d.settles(navsim.Approve)
	d.awaitNotes()
	d.expire(d.Config.Topics.Status)
	d.wantOpen("[]")
}

func TestARecordThatGivesAnotherNumberOrNoneIsListedAndNotReportedTwice(t *testing.T) {
	d, _ := newShop(t)
	d.endsInOrder(plainEvent("XA"), plainEvent("PRO-FORMA"), plainEvent("XA"))
	d.maps(`select(.invoiceNumber != "PRO-FORMA") | .invoiceNumber |= ltrimstr("X")`)
	d.want("the plan", d.amends(""), "[] [A:other_number PRO-FORMA:no_invoice]")
	d.sameWithNoFolder(amendAll)
	const replay = "replay --partition 0 --from 0 --to 0"
	d.says(0, "replay --partition 0 --from 2", "skipped_other_number", "Nothing was written")
	d.says(0, replay, "skipped_other_number", "Nothing was written")
	d.annulOnPortal("XA")
	d.takesIn(replay, "DONE")
	d.wantHeld("[A PRO-FORMA]")
}

func TestCorrectionsThatGainLinesDoNotCollide(t *testing.T) {
	d, _ := newShop(t)
	d.endsInOrder(plainEvent("A"), correctionOf("A", "A-1"), correctionOf("A", "A-2"))
	d.maps(`if .operation == "MODIFY" then .lines += .lines else . end`)
	d.want("the plan", d.amends(""), "[A-1 A-2] []")
	d.settles(navsim.Approve)
	d.wantBooks("[A-1:1:4:0.27:5:0.27 A-2:2:6:0.27:7:0.27]", "A-1", "A-2")
	d.wantOpen("[]")
}

func TestAmendForeseesWhatNAVWouldRefuseOfACorrection(t *testing.T) {
	d, _ := newShop(t)
	d.endsInOrder(plainEvent("A"), placedCorrection("A", "A-1"))
	const ofTheCorrection = `if .operation == "MODIFY" then %s else %s end`
	for _, c := range []struct{ correction, original, says string }{
		{`.original.modifyWithoutMaster = true`, ".", "has modifyWithoutMaster"},
		{`.electronic = {completenessIndicator: true} | .appearance = "ELECTRONIC"`, ".", "would be an electronic invoice"},
		{".", `.lines += .lines`, "gives line references within the 2 lines"},
		{".", `.currency = "EUR" | .exchangeRate = "400"`, "would give no currency"},
	} {
		d.maps(fmt.Sprintf(ofTheCorrection, c.correction, c.original))
		d.says(0, amendAll, "correction_not_rebuilt", "A-1 "+c.says, "Nothing to amend")
	}
}

func TestAnInheritedDateIsAmendedAgainAfterARefusal(t *testing.T) {
	d, _ := newShop(t)
	d.endsInOrder(plainEvent("A"), invoicetest.Event{Number: "A-1", Operation: "MODIFY", Original: "A", DeliveryDate: daysAgo(3)}.JSON(), correctionOf("A", "A-2"))
	d.maps(`if .invoiceNumber == "A-1" then .deliveryDate = "` + daysAgo(2) + `" else . end`)
	d.want("the plan", d.amends(""), "[A-1 A-2] []")
	if err := d.Simulator.Decide(d.awaitApprovals(1).Approvals[0].TransactionID, navsim.Approve); err != nil {
		t.Fatal(err)
	}
	d.settles(navsim.Reject)
	d.want("the second plan", d.amends(""), "[A-2] []")
	d.settles(navsim.Approve)
	d.wantAtNAV("A-2", "<invoiceDeliveryDate>"+daysAgo(2))
	d.wantOpen("[]")
}

func TestARedriveFromItsRecordMendsACorrectionWhoseReplacementNAVAborted(t *testing.T) {
	d, _ := newShop(t)
	d.endsInOrder(book(plainEvent("A")), returnOf("A", "A-1"), returnOf("A", "A-2"))
	d.maps(booksAt5)
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "A-1", Times: 1})
	d.amends("")
	d.says(1, "abandon A-1 --taxpayer 12345676", "refuse the annulment on NAV's portal")
	d.settles(navsim.Approve)
	d.wantHeld("[A A-2]")
	d.run(0, "dlq redrive --all --patch .")
	d.settles(navsim.Approve)
	d.wantHeld("[A A-1 A-2]")
	d.wantOpen("[]")
}

func TestARecoveryKnowsThatAnAmendedInvoiceWasAnnulledSince(t *testing.T) {
	d, connector := newShop(t)
	d.endsInOrder(book(plainEvent("A")))
	d.maps(booksAt5)
	d.amends("")
	d.settles(navsim.Approve)
	// Nor may it take B's refused amendment for settled.
	d.endsInOrder(book(plainEvent("B")))
	d.amends("")
	d.settles(navsim.Reject)
	d.decides(navsim.Approve, annulmentOf("A"))
	connector.Stop()
	d.remake(d.Config.Topics.Journal)
	connector = d.Start(rebuilding)
	kafkatest.Eventually(t, "the connector is ready", func() bool { return connector.Ready() == nil })
	d.settles(navsim.Approve)
	d.wantHeld("[B]")
	d.wantOpen("[B:ANNULMENT_REFUSED]")
	if story := d.story("A").Summary; !strings.Contains(story, "It was annulled") {
		t.Error(story)
	}
}
