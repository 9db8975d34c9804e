package service_test

import (
	"bytes"
	"testing"
	"time"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/nav/navsim"
)

// In the simulator, 99999999 is a legal successor of 12345676, and 98765432 is no predecessor of it.
const (
	bySuccessor   = `"reportedBy":"99999999"`
	inPlace       = bySuccessor + `,"details":{"additionalData":[{"name":"A10000_JOGELOD_POTLAS","description":"pótlás","value":"99999999"}]}`
	ofPredecessor = `"details":{"additionalData":[{"name":"A10000_JOGELOD_ADOSZAM","description":"jogelőd","value":"12345676"}]}`
)

func successors(number, operation, original string) []byte {
	return invoicetest.Event{Supplier: 1, Number: number, Operation: operation, Original: original}.JSON()
}

func TestASuccessorCorrectsItsPredecessorsInvoice(t *testing.T) {
	s := newStory(t, func(c *config.Config) { c.Taxpayers[1].PredecessorTaxNumber = "12345676" })
	s.ends(chainCase(t, "successor-1"), "DONE")
	s.ends(successors("OLD-1", "CREATE", ""), "DONE")
	s.ends(chainCase(t, "successor-2", `"deliveryDate":"2026-12-05"`), "DONE")
	next := changed(t, successors("H3", "MODIFY", "OLD-1"), ofPredecessor)
	s.ends(next, "DONE")
	s.sent("H3", place+"|invoiceDeliveryDate", "2 2026-12-05 3")
	s.ends(successors("OWN-M", "MODIFY", "OLD-1"), "DONE")
	s.sent("OWN-M", place+"|invoiceDeliveryDate", "1 2026-12-20 2")

	s.ends(successors("H3", "ANNUL", ""), "DONE")
	s.ends(next, "DONE")
	s.sent("H3", place, "2 3")

	// The successor's corrections outlast the predecessor's invoice.
	s.ends(changed(t, annulment("OLD-1"), bySuccessor), "DONE")
	s.ends(next, "DUPLICATE")
	s.ends(successors("OLD-1", "CREATE", ""), "DUPLICATE")
	s.ends(successors("OWN-M", "MODIFY", "OLD-1"), "DUPLICATE")
}

func TestASuccessorReportsAndAnnulsInItsPredecessorsPlace(t *testing.T) {
	s := newStory(t)
	theirs, own := changed(t, invoice("A"), inPlace), successors("A", "CREATE", "")
	must(t, s.Simulator.Script(navsim.Fault{Kind: navsim.StoredFailed, Operation: "manageInvoice"}))
	s.ends(theirs, "DONE")
	s.ends(own, "DONE")
	s.ends(theirs, "DUPLICATE")
	s.ends(own, "DUPLICATE")
	s.ends(changed(t, correction("M", "A"), inPlace), "DONE")

	// A poll with no results sends the next one under the predecessor, where the simulator has none.
	must(t, s.Simulator.Script(navsim.Fault{Kind: navsim.NoResults}))
	s.ends(changed(t, annulment("A"), bySuccessor), "DONE")
	s.ends(own, "DUPLICATE")
	s.ends(theirs, "DONE")
	s.ends(changed(t, correction("M", "A"), inPlace), "DONE")
	s.sent("M", place, "1 2")

	// What the predecessor has reported itself is in no ledger of the successor's.
	reported := changed(t, invoice("B"), inPlace)
	s.ends(invoice("B"), "DONE")
	s.ends(reported, "REJECTED INVOICE_NUMBER_NOT_UNIQUE")
}

func TestAWrongPredecessorEndsOnlyItsDocument(t *testing.T) {
	s := newStory(t, func(c *config.Config) { c.NAV.BreakerFailures, c.NAV.BreakerOpenFor = 1, time.Hour })
	wrong := bytes.Replace(changed(t, successors("M1", "MODIFY", "A"), ofPredecessor), []byte(`"12345676"`), []byte(`"98765432"`), 1)
	says(t, s.ends(wrong, "REJECTED INVALID_PREDECESSOR_TAX_NUMBER"), "details.additionalData", "98765432")
	strangers := changed(t, invoicetest.Event{Supplier: 2, Number: "X", Operation: "ANNUL"}.JSON(), bySuccessor)
	says(t, s.ends(strangers, "REJECTED INVALID_PREDECESSOR_TAX_NUMBER"), "reportedBy", "98765432")
	s.redriven("X", "REJECTED INVALID_PREDECESSOR_TAX_NUMBER")

	s.ends(invoice("A"), "DONE")
	must(t, s.Simulator.Script(navsim.Fault{Kind: navsim.ErrorCode, Operation: "manageAnnulment", Code: "INVALID_PREDECESSOR_TAX_NUMBER"}))
	s.ends(changed(t, annulment("A"), bySuccessor), "REJECTED INVALID_PREDECESSOR_TAX_NUMBER")
	s.ends(changed(t, successors("M2", "MODIFY", "A"), ofPredecessor), "DONE")
}
