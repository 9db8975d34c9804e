package service_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

// chainCase returns an event of testdata/chains with the given members replaced.
func chainCase(t *testing.T, name string, members ...string) []byte {
	t.Helper()
	value, err := os.ReadFile(filepath.Join("testdata", "chains", name+".json"))
	must(t, err)
	return changed(t, invoicetest.Redated(value), members...)
}

// changed replaces members of an event. Their dates are moved as those of the sample files are.
func changed(t *testing.T, value []byte, members ...string) []byte {
	t.Helper()
	var event, changes map[string]json.RawMessage
	must(t, json.Unmarshal(value, &event))
	must(t, json.Unmarshal(invoicetest.Redated([]byte("{"+strings.Join(members, ",")+"}")), &changes))
	maps.Copy(event, changes)
	value, err := json.Marshal(event)
	must(t, err)
	return value
}

// story sends one record at a time, each when the one before has ended.
type story struct {
	*rig.Rig
	t    *testing.T
	seen []rig.Source
}

func newStory(t *testing.T, adjust ...func(*config.Config)) *story {
	t.Parallel()
	s := &story{Rig: rig.New(t, navsim.Config{Annulments: navsim.Approve}, adjust...), t: t}
	s.Start()
	return s
}

// ends sends a record, and checks its status and the codes of its errors and warnings.
func (s *story) ends(value []byte, want string) rig.Event {
	s.t.Helper()
	s.Send(value)
	return s.next(want)
}

func (s *story) next(want string) rig.Event {
	s.t.Helper()
	ended := s.Await(len(s.seen) + 1)
	event := ended[slices.IndexFunc(ended, func(e rig.Event) bool { return !slices.Contains(s.seen, e.Source) })]
	s.seen = append(s.seen, event.Source)
	got := event.Status
	for _, m := range event.Messages {
		if m.Severity == "ERROR" || m.Severity == "WARN" && m.Origin == "LOCAL" {
			got += " " + m.Code
		}
	}
	if got != want {
		s.t.Fatalf("%s ended %s, want %s: %v", event.InvoiceNumber, got, want, event.Messages)
	}
	return event
}

// redriven sends the dead letter of a number to the input as it is.
func (s *story) redriven(number, want string) {
	s.t.Helper()
	for _, letter := range s.Read(s.Config.Topics.DLQ) {
		if header(letter.Headers, "navstream.invoice-number") == number {
			pipeBack(s.t, s.Rig, letter)
			s.next(want)
			return
		}
	}
	s.t.Fatalf("%s has no dead letter", number)
}

// sent checks the values of elements in the XML that NAV took. Dates are given as in the sample files.
func (s *story) sent(number, elements, want string) {
	s.t.Helper()
	var got []string
	for _, match := range regexp.MustCompile("<(?:"+elements+")>([^<]*)").FindAllSubmatch(archive(s.t, s.Rig)[number].InvoiceData, -1) {
		got = append(got, string(match[1]))
	}
	if want = invoicetest.Redated(want); strings.Join(got, " ") != want {
		s.t.Errorf("%s has %s %v, want %s", number, elements, got, want)
	}
}

func says(t *testing.T, event rig.Event, field, words string) {
	t.Helper()
	if m := event.Messages[0]; m.Field != field || !strings.Contains(m.Message, words) {
		t.Errorf("%s has the message %+v, want %q on %s", event.InvoiceNumber, m, words, field)
	}
}

const place = "modificationIndex|lineNumberReference"

func TestADefaultThatTheChainContradictsIsNotReportedInSilence(t *testing.T) {
	s := newStory(t)
	s.ends(chainCase(t, "currency-1"), "DONE")
	says(t, s.ends(chainCase(t, "currency-2"), "REJECTED CURRENCY_ASSUMED"), "currency", "with currency EUR")
	s.redriven("C10C-RETURN-NO-CURRENCY", "REJECTED CURRENCY_ASSUMED")
	placed := `"original":{"invoiceNumber":"C10A-BASE","modificationIndex":1,"firstLineReference":2},"deliveryDate":"2026-12-01"`
	s.ends(chainCase(t, "currency-2", `"invoiceNumber":"PLACED"`, placed), "REJECTED CURRENCY_ASSUMED")
	s.redriven("PLACED", "REJECTED CURRENCY_ASSUMED")
	const euro = `"currency":"EUR","exchangeRate":"380"`
	s.ends(chainCase(t, "currency-2", euro), "DONE")
	s.sent("C10C-RETURN-NO-CURRENCY", "currencyCode|invoiceNetAmountHUF", "EUR -760000")
	s.ends(chainCase(t, "currency-2", euro, `"invoiceNumber":"NO-BUYER","customer":null`), "DONE BUYER_LEFT_OUT")
	abroad := `"customer":{"communityVatNumber":"DE123456789","name":"Muster GmbH","address":{"countryCode":"DE","postalCode":"10115","city":"Berlin","detail":"Weg 1"}}`
	s.ends(chainCase(t, "currency-2", euro, `"invoiceNumber":"ABROAD"`, abroad), "DONE BUYER_STATUS_ASSUMED")

	s.ends(changed(t, example(t, "simplified.json"), `"invoiceNumber":"SIMPLE"`), "DONE")
	says(t, s.ends(correction("SIMPLE-M", "SIMPLE"), "REJECTED INVOICE_TYPE_MISMATCH"), "category", "with category SIMPLIFIED")

	const unreported = `"original":{"invoiceNumber":"PAPER","modifyWithoutMaster":true},"deliveryDate":"2026-12-01"`
	s.ends(chainCase(t, "currency-2", `"invoiceNumber":"P1"`, unreported, euro), "DONE")
	s.ends(chainCase(t, "currency-2", `"invoiceNumber":"P2"`, unreported), "REJECTED CURRENCY_ASSUMED")
	s.CheckPromises()
}

func TestWhatAChainFindsObeysTheRules(t *testing.T) {
	s := newStory(t, func(c *config.Config) {
		c.Rules = map[string]string{"CURRENCY_ASSUMED": "warn", "DELIVERY_DATE_ASSUMED": "block", "BUYER_LEFT_OUT": "off"}
	})
	s.ends(chainCase(t, "currency-1"), "DONE")
	s.ends(chainCase(t, "currency-2", `"customer":null`), "DONE CURRENCY_ASSUMED")
	s.ends(chainCase(t, "delivery-3", `"original":{"invoiceNumber":"PAPER","modifyWithoutMaster":true}`), "REJECTED DELIVERY_DATE_ASSUMED")
}

func TestACorrectionTakesTheChainsLatestDeliveryDate(t *testing.T) {
	s := newStory(t)
	for _, name := range []string{"delivery-1", "delivery-2", "delivery-3"} {
		s.ends(chainCase(t, name), "DONE")
	}
	s.sent("DD-2", "invoiceDeliveryDate", "2026-11-03")

	// The ledger of DD-0's partition does not see a batch that begins with another chain, so NAV's copy has to tell.
	s.ends(invoice("B"), "DONE")
	batch := `"batch":[{"original":{"invoiceNumber":"B"}},{"original":{"invoiceNumber":"DD-0"},"deliveryDate":"2026-11-20"}]`
	s.ends(chainCase(t, "delivery-3", `"invoiceNumber":"DD-3","original":null,"lines":[]`, batch), "DONE")
	s.ends(chainCase(t, "delivery-3", `"invoiceNumber":"DD-4"`), "DONE")
	s.sent("DD-4", "invoiceDeliveryDate", "2026-11-20")

	const unreported = `"original":{"invoiceNumber":"PAPER","modifyWithoutMaster":true}`
	says(t, s.ends(chainCase(t, "delivery-3", `"invoiceNumber":"P1"`, unreported), "DONE DELIVERY_DATE_ASSUMED"), "deliveryDate", invoicetest.Today.String()+" was reported")
	s.ends(chainCase(t, "delivery-2", `"invoiceNumber":"P2"`, unreported), "DONE")
	s.ends(chainCase(t, "delivery-3", `"invoiceNumber":"P3"`, unreported), "DONE")
	s.sent("P3", "invoiceDeliveryDate", "2026-11-03")
}

func TestACorrectionAfterAClashDoesNotLandOnAnotherBuyersInvoice(t *testing.T) {
	s := newStory(t)
	s.ends(chainCase(t, "clash-1"), "DONE")
	s.ends(chainCase(t, "clash-2"), "REJECTED INVOICE_NUMBER_NOT_UNIQUE")
	says(t, s.ends(chainCase(t, "clash-3"), "REJECTED ORIGINAL_OF_ANOTHER_BUYER"), "original.invoiceNumber", "another buyer")
	const whole = `"original":{"invoiceNumber":"SZ-0007","modificationIndex":1,"firstLineReference":2},"currency":"HUF","category":"NORMAL"`
	s.ends(chainCase(t, "clash-3", whole), "REJECTED ORIGINAL_OF_ANOTHER_BUYER")
	s.ends(correction("SZ-0009", "SZ-0007"), "DONE ORIGINAL_AMBIGUOUS")

	s.ends(annulment("SZ-0007"), "DONE")
	s.ends(chainCase(t, "clash-2"), "DONE")
	s.ends(chainCase(t, "clash-3"), "DONE")
	s.CheckPromises()
}

func TestAnEmptyChainDigestIsNotBelieved(t *testing.T) {
	s := newStory(t)
	s.ends(manyLines("A", 3, 5), "DONE")
	must(t, s.Simulator.Script(navsim.Fault{Kind: navsim.EmptyChain, Times: navsim.Always}))
	s.ends(correction("M1", "A"), "DONE")
	s.sent("M1", place, "1 4")
	s.ends(correction("M2", "A"), "DONE")
	s.sent("M2", place, "2 5")
}

const refund = `"lines":[{"description":"Díj","quantity":"-1","unit":"db","unitPrice":"100","vat":{"rate":"0.27"}}]`

func batchOf(t *testing.T, number string, parts ...string) []byte {
	return changed(t, correction(number, ""), `"lines":[],"batch":[{`+strings.Join(parts, "},{")+`}]`)
}

func TestPartsWithOneOriginalAreConsecutive(t *testing.T) {
	s := newStory(t)
	s.ends(invoice("A"), "DONE")
	const original = `"original":{"invoiceNumber":"A"}`
	s.ends(batchOf(t, "M1", original+`,"deliveryDate":"2026-12-02",`+refund, original+","+refund, original), "DONE")
	s.sent("M1", place, "1 2 2 3 3")
	s.sent("M1", "invoiceDeliveryDate", "2026-12-02 2026-12-02 2026-12-02")
	must(t, s.Simulator.Script(navsim.Fault{Kind: navsim.HideCorrections}))
	s.ends(changed(t, correction("M2", "A"), `"deliveryDate":"2026-12-02"`), "DONE")
	s.sent("M2", place, "4 4")
}

func TestAnAbortedBatchNamesThePartAndItsOriginal(t *testing.T) {
	s := newStory(t)
	s.ends(invoice("A"), "DONE")
	s.ends(invoice("B"), "DONE")
	batch := batchOf(t, "M", `"original":{"invoiceNumber":"A"},`+refund, `"original":{"invoiceNumber":"B","firstLineReference":1},`+refund)
	says(t, s.ends(batch, "ABORTED INVOICE_LINE_ALREADY_EXISTS"), "batch[1]", "part 2 of the batch, which corrects B: ")
	if letter := s.Read(s.Config.Topics.DLQ)[0]; !bytes.HasPrefix(letter.Value, []byte("<")) {
		t.Errorf("the dead letter is not the XML as sent: %s", letter.Value)
	}
}

func TestTheAdviceForAUtilitySettlementCanBeFollowed(t *testing.T) {
	s := newStory(t)
	s.ends(invoice("NOV"), "DONE")
	const ownPeriod = `"original":{"invoiceNumber":"YEAR","modifyWithoutMaster":true},"details":{"utilitySettlementIndicator":true},` + refund
	const instalment = `"original":{"invoiceNumber":"NOV"},` + refund
	s.ends(batchOf(t, "YEAR", ownPeriod+`,"deliveryDate":"2026-12-10"`, instalment), "DONE")
	storno := changed(t, correction("UNDO", "YEAR"), `"operation":"STORNO"`, refund)
	says(t, s.ends(storno, "REJECTED INVALID_INVOICE_REFERENCE"), "original.invoiceNumber", "a part whose original is YEAR, with modifyWithoutMaster")
	s.ends(batchOf(t, "UNDO", instalment, ownPeriod), "DONE")
	s.sent("UNDO", "invoiceDeliveryDate", "2026-12-20 2026-12-10")
}
