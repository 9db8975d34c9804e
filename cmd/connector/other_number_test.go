package main

import (
	"testing"

	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

// withoutX is a mapping that gives the invoice XA the number A.
const withoutX = `.invoiceNumber |= ltrimstr("X")`

func TestAnInvoiceIsNotSentUnderASecondNumber(t *testing.T) {
	const replay = "replay --partition all"
	leavesOut := func(d *desk, line string) {
		d.t.Helper()
		d.says(0, line, "skipped_other_number", "Nothing was written")
	}
	for name, story := range map[string]func(*testing.T){
		"after a replay that failed": func(t *testing.T) {
			d, _ := newShop(t)
			d.endsInOrder(plainEvent("XA"))
			d.maps(withoutX + ` | .lines[].quantity = "two"`)
			d.takesIn(replay, "REJECTED INVALID_VALUE")
			d.maps(withoutX)
			leavesOut(d, replay)
			leavesOut(d, "dlq redrive --all")
			d.sameWithNoFolder("dlq redrive --all")
		},
		"while its amendment has yet to report it anew": func(t *testing.T) {
			d, connector := newShop(t)
			d.endsInOrder(book(plainEvent("XA")))
			d.maps(booksAt5)
			d.amends("")
			d.awaitApprovals(1)
			connector.Stop()
			if _, err := d.Simulator.DecideAll(navsim.Approve); err != nil {
				t.Fatal(err)
			}
			d.maps(withoutX)
			leavesOut(d, replay)
		},
		"from a failed record that its producer has sent again": func(t *testing.T) {
			d, _ := newShop(t)
			d.script(navsim.Fault{Kind: navsim.Refuse, Number: "XA", Times: 1})
			d.endsInOrder(plainEvent("XA"), plainEvent("XA"))
			d.maps(withoutX)
			leavesOut(d, replay)
			// Only an operator can know that the two are different invoices.
			d.takesIn("dlq redrive "+d.letters("")[0].ID+" --include-resolved --other-invoice --patch .", "DONE")
		},
		"by a patch that changes nothing": func(t *testing.T) {
			d, connector := newShop(t)
			d.script(navsim.Fault{Kind: navsim.Refuse, Number: "XA", Times: 1})
			d.endsInOrder(plainEvent("XA"))
			connector.Stop()
			d.maps(withoutX)
			d.says(1, "dlq redrive --all --patch .", "another number", "Nothing was written")
			d.run(0, "dlq redrive --all")
			leavesOut(d, "dlq redrive --all --patch . --other-invoice")
		},
		"while its correction from a file is queued": func(t *testing.T) {
			d, connector := newShop(t)
			d.script(navsim.Fault{Kind: navsim.Refuse, Number: "XA", Times: 1})
			d.endsInOrder(plainEvent("XA"))
			connector.Stop()
			d.run(0, "dlq redrive --all --other-invoice --file "+fileWith(t, "a.json", string(plainEvent("A"))))
			leavesOut(d, "dlq redrive --all")
		},
		"where the old program reported it": func(t *testing.T) {
			d, _ := newShop(t, reportFromToday)
			d.reportElsewhere(yesterdays("XA").JSON())
			d.endsInOrder(yesterdays("XA").JSON())
			d.maps(withoutX)
			leavesOut(d, replay)
		},
		"after the mapping is rolled back": func(t *testing.T) {
			d, _ := newShop(t)
			d.endsInOrder(plainEvent("XA"))
			d.maps(withoutX)
			d.annulOnPortal("XA")
			d.takesIn(replay, "DONE")
			d.maps(".")
			d.takesIn(replay, "REJECTED MISSING_AT_NAV")
			leavesOut(d, "dlq redrive --code MISSING_AT_NAV")
		},
	} {
		t.Run(name, story)
	}
}

func TestAnInvoiceThatWasGivenAnothersNumberGoesUnderItsOwn(t *testing.T) {
	d, _ := newShop(t)
	d.endsInOrder(plainEvent("XA"), book(plainEvent("XA")))
	d.maps(withoutX)
	d.takesIn("dlq redrive --all --patch . --other-invoice", "DONE")
	d.wantHeld("[A XA]")
}

func TestALetterThatAMappingSkippedHoldsNoNumber(t *testing.T) {
	d, _ := newShop(t)
	d.endsInOrder(edited(plainEvent("A"), "12345676-2-42", "11111111-2-42"))
	d.maps("empty")
	d.takesIn("dlq redrive --all", "SKIPPED")
	d.maps(`.supplier.taxNumber = "12345676-2-42"`)
	d.takesIn("replay --partition all", "DONE")
}

func TestACorrectedRecordOfTheOldTopicHoldsNoNumberInOneMadeAnew(t *testing.T) {
	d, connector := newShop(t)
	d.endsInOrder(plainEvent("N0"), []byte(`{"invoiceNumber":`), plainEvent("N2"), plainEvent("N3"), plainEvent("N4"))
	d.takesIn("dlq redrive --all --file "+fileWith(t, "old.json", string(plainEvent("OLD"))), "DONE")
	connector.Stop()
	kafkatest.DeleteTopic(t, d.Brokers, d.Config.Topics.Input[0])
	kafkatest.CreateTopic(t, d.Brokers, d.Config.Topics.Input[0], rig.Partitions)
	d.Start()
	d.endsInOrder(plainEvent("B"), returnOf("B", "B-1"))
	d.decides(navsim.Approve, annulmentOf("B"))
	d.awaitNotes()
	d.settles(navsim.Approve)
	d.says(0, "dlq redrive --code VOIDED_WITH_ORIGINAL", "1 record taken in again")
}

func TestARefusedAmendmentDoesNotKeepARecordFromItsNewNumber(t *testing.T) {
	d, _ := newShop(t)
	d.endsInOrder(book(plainEvent("XA")), returnOf("XA", "XA-1"))
	d.maps(booksAt5)
	d.amends("")
	d.settles(navsim.Reject)
	d.annulOnPortal("XA")
	d.maps(withoutX + ` | (.original | objects | .invoiceNumber) |= ltrimstr("X")`)
	d.says(0, "replay --partition all", "2 records taken in again")
}
