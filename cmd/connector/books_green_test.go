package main

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

// These tests are about green statuses while NAV holds something else. NAV's own duplicate check is off in them.

var approving = navsim.Config{NoDuplicateCheck: true, Annulments: navsim.Approve}

func smallLedger(c *config.Config) { c.Ledger.MaxEntries = 12 }

func withID(event []byte, id string) []byte {
	return edited(event, "{", fmt.Sprintf(`{"eventId":%q,`, id))
}

func mendedEvent(number string) []byte { return invoicetest.Event{Number: number, Price: 7}.JSON() }

// results does something, waits for the records that it ends, and returns each one's status with its errors and warnings.
func (d *desk) results(count int, do func()) (ended []string) {
	d.t.Helper()
	before := d.Await(0)
	do()
	events := d.Await(len(before) + count)
	for _, earlier := range before {
		i := slices.IndexFunc(events, func(e rig.Event) bool { return e.Source == earlier.Source && e.InvoiceNumber == earlier.InvoiceNumber })
		events = slices.Delete(events, i, i+1)
	}
	for _, event := range events {
		text := event.Status
		for _, m := range event.Messages {
			if m.Severity == "ERROR" || m.Severity == "WARN" && m.Origin == "LOCAL" {
				text += " " + m.Code
			}
		}
		ended = append(ended, text)
	}
	slices.Sort(ended)
	return ended
}

// sends sends each event when the one before has ended, and checks that all end alike.
func (d *desk) sends(want string, events ...[]byte) {
	d.t.Helper()
	for _, event := range events {
		d.want(fmt.Sprintf("the end of %.90s", event), d.results(1, func() { d.Send(event) })[0], want)
	}
}

// takesIn runs a replay or a redrive, and checks how its one record ends.
func (d *desk) takesIn(line, want string) {
	d.t.Helper()
	d.want("the end after "+line, d.results(1, func() { d.says(0, line, "1 record taken in again") })[0], want)
}

func (d *desk) wantHeld(want string) {
	d.t.Helper()
	var held []string
	for _, c := range d.Simulator.Copies() {
		if c.Stored && c.Number[0] != 'N' {
			held = append(held, c.Number)
		}
	}
	slices.Sort(held)
	d.want("NAV holds", held, want)
}

func (d *desk) wantOpen(want string) {
	d.t.Helper()
	var open []string
	for _, letter := range d.letters("--open") {
		open = append(open, letter.InvoiceNumber+":"+letter.Code)
	}
	slices.Sort(open)
	d.want("the open letters", open, want)
}

func (d *desk) annulOnPortal(number string) {
	d.t.Helper()
	if err := d.Simulator.AnnulOnPortal("12345676", number); err != nil {
		d.t.Fatal(err)
	}
}

// flushLedger pushes everything out of a small ledger.
func (d *desk) flushLedger() {
	d.t.Helper()
	events, first := make([][]byte, 60), len(d.Await(0))
	for i := range events {
		events[i] = plainEvent(fmt.Sprint("N", first+i))
	}
	d.ends(events...)
}

func TestAnInvoiceAnnulledOnThePortalIsNoDuplicate(t *testing.T) {
	d := newDesk(t, approving)
	d.Start()
	d.sends("DONE", withID(plainEvent("P"), "1"), withID(plainEvent("Q"), "2"), plainEvent("R"), correctionOf("P", "P-M"))
	for _, number := range []string{"P", "Q", "R"} {
		d.annulOnPortal(number)
	}
	d.sends("DONE", withID(plainEvent("P"), "3"))
	d.sends("REJECTED MISSING_AT_NAV", withID(plainEvent("Q"), "2"), plainEvent("R"), plainEvent("R"))
	d.wantHeld("[P]")
	d.wantTopicEqualsNAV("after the reversals", "")

	d.says(0, "dlq redrive --all", "Nothing was written", "left out 4 letters")
	d.takesIn("dlq redrive --number Q", "DONE")
	d.takesIn("dlq redrive --code VOIDED_WITH_ORIGINAL", "DONE")
	d.wantOpen("[R:MISSING_AT_NAV R:MISSING_AT_NAV]")
	d.results(2, func() { d.run(0, "dlq redrive --code MISSING_AT_NAV") })
	d.wantOpen("[]")
	d.wantHeld("[P P-M Q R]")
	d.wantTopicEqualsNAV("after the redrives", "")
}

func TestARecordWhoseMappingWasMendedAfterItsAnnulmentGetsALetter(t *testing.T) {
	d := newDesk(t, approving, withMapping(t, []byte(`if .lines then .lines[].vat.rate = "0.18" end`)))
	wrong := d.Start()
	record := withID(plainEvent("W"), "1")
	d.sends("DONE", record, plainEvent("KEPT"), annulmentOf("W"))
	wrong.Stop()
	d.Config.Input.Mapping, d.settings.Input.Mapping = "", ""
	d.Start()
	d.sends("DUPLICATE REPORTED_DIFFERENTLY", plainEvent("KEPT"))
	d.sends("REJECTED MISSING_AT_NAV", record)
	d.takesIn("replay --partition 0 --from 0 --to 0", "REJECTED MISSING_AT_NAV")
	d.results(2, func() { d.run(0, "dlq redrive --number W") })
	d.wantAtNAV("W", "<vatPercentage>0.27<")
	d.wantOpen("[]")
	d.wantHeld("[KEPT W]")
}

func TestTheOperationAndTheHeadersArePartOfWhatARecordSays(t *testing.T) {
	d := newDesk(t, approving, smallLedger)
	d.Start()
	modify := edited(correctionOf("A", "M"), `"quantity":"2"`, `"quantity":"-2"`)
	storno := edited(modify, "MODIFY", "STORNO")
	d.sends("DONE", plainEvent("A"), modify)
	d.sends("REJECTED INVOICE_NUMBER_NOT_UNIQUE", storno)
	d.flushLedger()
	d.sends("REJECTED INVOICE_NUMBER_NOT_UNIQUE", storno)
	d.sends("DUPLICATE", modify)

	file, err := os.ReadFile("../../examples/ubl/invoice.xml")
	if err != nil {
		t.Fatal(err)
	}
	inEuros := invoicetest.Redated(bytes.ReplaceAll(file, []byte("HUF"), []byte("EUR")))
	for _, want := range [][2]string{{"380", "DONE"}, {"380", "DUPLICATE"}, {"390", "REJECTED"}} {
		record := &kgo.Record{Value: inEuros, Headers: []kgo.RecordHeader{{Key: "nav-exchange-rate", Value: []byte(want[0])}}}
		d.want("the UBL file at the rate "+want[0], d.results(1, func() { d.produce(record) })[0][:len(want[1])], want[1])
	}
}

func TestRecordsThatTieWithAnAnnulmentGoToAPerson(t *testing.T) {
	d := newDesk(t, approving)
	d.Start()
	d.sends("DONE", plainEvent("V"))
	tied := time.Now()
	at := func(partition int32, event []byte) string {
		return d.results(1, func() { d.produce(&kgo.Record{Partition: partition, Timestamp: tied, Value: event}) })[0]
	}
	// The correction is meant for the mended invoice, but nothing shows that.
	d.want("the correction", at(2, correctionOf("V", "M")), "DONE")
	d.want("the annulment", at(1, annulmentOf("V")), "REJECTED OUT_OF_ORDER")
	d.wantHeld("[M V]")
	d.takesIn("dlq redrive --number V", "DONE")
	d.want("the mended invoice", at(2, mendedEvent("V")), "REJECTED OUT_OF_ORDER")
	d.takesIn("dlq redrive --number V", "DONE")
	d.takesIn("dlq redrive --number M", "DONE")
	d.wantOpen("[]")
	d.wantAtNAV("V", "<unitPrice>7<")
	d.wantHeld("[M V]")
}

func TestACorrectionThatFellWithItsOriginalGetsALetter(t *testing.T) {
	for name, forget := range map[string]func(*desk){
		"remembered":               func(*desk) {},
		"without the ledger":       (*desk).flushLedger,
		"without the queue record": func(d *desk) { d.awaitNotes(); d.expire(d.Config.Topics.Queue) },
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, approving, func(c *config.Config) { c.Ledger.MaxEntries = 30 })
			d.Start()
			d.sends("DONE", plainEvent("V"), correctionOf("V", "M1"), correctionOf("V", "M2"))
			forget(d)
			// The mended invoice has a line more, so the corrections' lines must be numbered anew.
			twoLines := edited(plainEvent("V"), `"lines":[`, `"lines":[{"description":"Anya","quantity":"1","unit":"PIECE","unitPrice":"5","vat":{"rate":"0.27"}},`)
			d.sends("DONE", annulmentOf("V"), twoLines)
			d.wantOpen("[M1:VOIDED_WITH_ORIGINAL M2:VOIDED_WITH_ORIGINAL]")
			d.wantTopicEqualsNAV("after the annulment", "")
			d.takesIn("dlq redrive --number M1", "DONE")
			d.sends("DONE", correctionOf("V", "M2"))
			d.wantOpen("[]")
			d.wantHeld("[M1 M2 V]")
			d.wantTopicEqualsNAV("in the end", "")
		})
	}
}

func TestACorrectionMovedToAnotherOriginalWaitsForItsAnnulment(t *testing.T) {
	d := newDesk(t, navsim.Config{NoDuplicateCheck: true})
	d.Start()
	const moved = 6
	var originals, wrong, mends [][]byte
	for i := range moved {
		from, to, number := fmt.Sprint("NA", i), fmt.Sprint("NB", i+1), fmt.Sprint("M", i)
		originals, wrong = append(originals, plainEvent(from), plainEvent(to)), append(wrong, correctionOf(from, number))
		mends = append(mends, annulmentOf(number), correctionOf(to, number))
	}
	d.ends(originals...)
	d.ends(wrong...)
	ended := d.results(2*moved, func() {
		for _, event := range mends {
			d.produce(&kgo.Record{Value: event})
		}
		for i := range moved {
			d.awaitStatus(fmt.Sprint("M", i), "VERIFICATION_PENDING")
			d.awaitStatus(fmt.Sprint("M", i), "WAITING")
		}
		d.wantHeld("[M0 M1 M2 M3 M4 M5]")
		if _, err := d.Simulator.DecideAll(navsim.Approve); err != nil {
			t.Fatal(err)
		}
	})
	d.want("the ends", slices.Compact(ended), "[DONE]")
	d.wantHeld("[M0 M1 M2 M3 M4 M5]")
	d.wantAtNAV("M3", "<originalInvoiceNumber>NB4<")
}

func TestAFailedAnnulmentCannotHitTheInvoiceIssuedSince(t *testing.T) {
	d := newDesk(t, approving, smallLedger)
	d.script(navsim.Fault{Kind: navsim.VoidAnnulment})
	d.Start()
	d.sends("DONE", plainEvent("A"))
	d.sends("ABORTED INVALID_ANNULMENT_REFERENCE", withID(annulmentOf("A"), "1"))
	d.sends("DONE", withID(annulmentOf("A"), "2"), mendedEvent("A"))
	d.flushLedger()
	d.wantOpen("[]")
	d.says(0, "dlq redrive --all", "Nothing was written")
	d.sends("REJECTED OUT_OF_ORDER", withID(annulmentOf("A"), "1"))
	d.wantHeld("[A]")
}

func TestAnAnnulmentOlderThanNAVsCopyIsSentOnlyWhenAsked(t *testing.T) {
	d := newDesk(t, approving)
	d.reportElsewhere(plainEvent("A"))
	d.Start()
	old := &kgo.Record{Value: annulmentOf("A"), Timestamp: time.Now().Add(-time.Minute)}
	d.want("the annulment", d.results(1, func() { d.produce(old) }), "[REJECTED OUT_OF_ORDER]")
	d.says(0, "dlq redrive --all", "Nothing was written")
	d.takesIn("dlq redrive --number A", "DONE")
	d.wantHeld("[]")
}

func TestAFlagThatIsLeftOutIsFalse(t *testing.T) {
	d := newDesk(t, approving, smallLedger)
	d.Start()
	spelt := func(number string) []byte {
		return edited(plainEvent(number), "{", `{"details":{"cashAccountingIndicator":false},`)
	}
	d.sends("DONE", spelt("A"), plainEvent("B"))
	d.sends("DUPLICATE", plainEvent("A"))
	d.flushLedger()
	d.sends("DUPLICATE", spelt("B"))
	d.sends("REJECTED INVOICE_NUMBER_NOT_UNIQUE", edited(spelt("B"), "false", "true"))
}

func TestWhatWasAnnulledAfterItLeftTheLedgerDoesNotComeBack(t *testing.T) {
	d := newDesk(t, approving, smallLedger)
	d.Start()
	invoice, correction := withID(plainEvent("A"), "1"), withID(correctionOf("A", "M"), "2")
	d.sends("DONE", invoice, correction)
	d.flushLedger()
	d.sends("DONE", annulmentOf("A"))
	d.flushLedger()
	// Their event ids went with the ledger, so each could be the old event or a new one.
	d.sends("REJECTED MISSING_AT_NAV", invoice, correction)
	d.says(0, "replay --partition 0 --from 0 --to 0", "skipped_annulled")
	d.wantHeld("[]")
	d.sends("DONE", withID(mendedEvent("A"), "3"))
}

func TestABatchModificationThatFellWithAnyOfItsOriginalsIsSentAgain(t *testing.T) {
	d := newDesk(t, approving)
	d.Start()
	d.sends("DONE", plainEvent("A"))
	for _, other := range []string{"B", "C", "D"} {
		const refund = `"lines":[{"description":"Díj","quantity":"-1","unit":"db","unitPrice":"100","vat":{"rate":"0.27"}}]`
		batch := fmt.Sprintf(`,"lines":[],"batch":[{"original":{"invoiceNumber":"A"},%s},{"original":{"invoiceNumber":%q},%[1]s}]}`, refund, other)
		event := correctionOf("", "M"+other)
		event = slices.Concat(event[:slices.Index(event, '[')-len(`,"lines":`)], []byte(batch))
		d.sends("DONE", plainEvent(other), event, annulmentOf(other), mendedEvent(other))
		d.wantOpen("[M" + other + ":VOIDED_WITH_ORIGINAL]")
		d.sends("DONE", event)
	}
	d.wantOpen("[]")
	d.wantHeld("[A B C D MB MC MD]")
	d.wantTopicEqualsNAV("in the end", "")
}

func TestAnAmbiguousAnnulmentStaysOpenWhenItIsReplayed(t *testing.T) {
	d := newDesk(t, approving)
	d.Start()
	d.sends("DONE", plainEvent("A"), annulmentOf("A"), mendedEvent("A"))
	d.sends("REJECTED ANNULMENT_AMBIGUOUS", annulmentOf("A"))
	d.takesIn("replay --partition 0 --from 1 --to 1", "REJECTED ANNULMENT_AMBIGUOUS")
	d.says(0, "dlq redrive --all", "Nothing was written")
	d.wantOpen("[A:ANNULMENT_AMBIGUOUS]")
	d.sends("DONE", withID(annulmentOf("A"), "new"))
	d.wantOpen("[]")
}

func TestALetterIsNotClosedByWhatItIsNotAbout(t *testing.T) {
	d := newDesk(t, approving)
	first := d.Start()
	broken := func(event []byte) []byte { return edited(event, `"quantity":"2"`, `"quantity":"two"`) }
	sendAt := func(partition int32, produced time.Time, event []byte) {
		d.results(1, func() { d.produce(&kgo.Record{Partition: partition, Timestamp: produced, Value: event}) })
	}
	sendAt(0, time.Now(), broken(plainEvent("OFFSET")))
	sendAt(0, time.Now(), broken(mendedEvent("LATER")))
	sendAt(1, time.Now().Add(-time.Minute), plainEvent("LATER"))

	// 99999999 is a legal successor of 12345676, and reports in its place.
	inPlace := `{"reportedBy":"99999999","details":{"additionalData":[{"name":"A10000_JOGELOD_POTLAS","description":"pótlás","value":"99999999"}]},`
	sendAt(1, time.Now(), broken(invoicetest.Event{Supplier: 1, Number: "SHARED"}.JSON()))
	sendAt(1, time.Now(), edited(plainEvent("SHARED"), "{", inPlace))

	first.Stop()
	input := d.Config.Topics.Input[0]
	kafkatest.DeleteTopic(t, d.Brokers, input)
	kafkatest.CreateTopic(t, d.Brokers, input, rig.Partitions)
	d.Start()
	sendAt(0, time.Now(), plainEvent("ANOTHER"))
	sendAt(0, time.Now(), broken(plainEvent("NEWER")))
	d.takesIn("replay --partition 0 --from 0 --to 0", "DUPLICATE")
	d.want("the letters", d.letterStates(""), "[LATER:open NEWER:open OFFSET:open SHARED:open]")
}

func TestACorrectionTakesItsDeliveryDateFromWhatStands(t *testing.T) {
	d := newDesk(t, approving)
	d.Start()
	const chains = 6
	redating := func(original, number string) []byte {
		return invoicetest.Event{Number: number, Operation: "MODIFY", Original: original, DeliveryDate: daysAgo(3)}.JSON()
	}
	var records []*kgo.Record
	for i := range chains {
		original := fmt.Sprint("A", i+1)
		d.sends("DONE", plainEvent(original), redating(original, fmt.Sprint("WRONG", i)))
		records = append(records, &kgo.Record{Value: annulmentOf(fmt.Sprint("WRONG", i))}, &kgo.Record{Value: correctionOf(original, fmt.Sprint("M", i))})
	}
	d.want("the ends", slices.Compact(d.results(2*chains, func() { d.produce(records...) })), "[DONE]")
	d.sends("DONE", plainEvent("B"), redating("B", "ON-PORTAL"))
	d.annulOnPortal("ON-PORTAL")
	d.sends("DONE", correctionOf("B", fmt.Sprint("M", chains)))
	for i := range chains + 1 {
		d.wantAtNAV(fmt.Sprint("M", i), "<invoiceDeliveryDate>"+today+"<")
	}
}

func TestVoidedCorrectionsAreRedrivenInTheirOrderAndWithTodaysMapping(t *testing.T) {
	d := newDesk(t, approving, withMapping(t, []byte(`if .lines then .lines[].unitPrice = "1" end`)))
	wrong := d.Start()
	d.sends("DONE", plainEvent("V"))
	for i, partition := range []int32{2, 1, 0} {
		d.results(1, func() { d.produce(&kgo.Record{Partition: partition, Value: correctionOf("V", fmt.Sprint("M", i+1))}) })
	}
	wrong.Stop()
	d.Config.Input.Mapping, d.settings.Input.Mapping = "", ""
	d.Start()
	d.sends("DONE", annulmentOf("V"), mendedEvent("V"))
	d.results(3, func() { d.run(0, "dlq redrive --code VOIDED_WITH_ORIGINAL") })
	for index := 1; index <= 3; index++ {
		d.wantAtNAV(fmt.Sprint("M", index), fmt.Sprintf("<modificationIndex>%d<", index))
		d.wantAtNAV(fmt.Sprint("M", index), "<unitPrice>1000<")
	}
	d.wantOpen("[]")
}

func TestAVoidedCorrectionWhoseRedriveFailedCanBeRedrivenAgain(t *testing.T) {
	d := newDesk(t, approving)
	d.Start()
	d.sends("DONE", plainEvent("V"), correctionOf("V", "M"), annulmentOf("V"), mendedEvent("V"))
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "M"})
	d.takesIn("dlq redrive --number M", "ABORTED INVALID_VAT_DATA")
	d.says(0, "dlq redrive --all", "Nothing was written")
	d.takesIn("dlq redrive --number M", "DONE")
	d.wantOpen("[]")
}

func TestARedriveClosesEveryLetterAboutTheLossOfItsNumber(t *testing.T) {
	d := newDesk(t, approving)
	d.Start()
	correction := withID(correctionOf("V", "M"), "1")
	d.sends("DONE", plainEvent("V"), correction)
	d.annulOnPortal("V")
	d.sends("REJECTED MISSING_AT_NAV", plainEvent("V"), correction)
	d.takesIn("dlq redrive --number V", "DONE")
	d.takesIn("dlq redrive --code VOIDED_WITH_ORIGINAL", "DONE")
	d.wantOpen("[]")
}

func TestARepeatedAnnulmentDoesNotHoldBackTheRepeatOfAVoidedCorrection(t *testing.T) {
	d := newDesk(t, approving)
	d.Start()
	correction, annulment := withID(correctionOf("V", "M"), "2"), withID(annulmentOf("V"), "3")
	d.sends("DONE", withID(plainEvent("V"), "1"), correction, annulment)
	d.sends("DUPLICATE", annulment)
	d.sends("DONE", withID(mendedEvent("V"), "4"), correction)
	d.wantOpen("[]")
}
