package audit

import (
	"fmt"
	"regexp"
	"slices"
	"testing"
)

// fate is what NAV made of a record.
type fate int

const (
	unsent fate = iota
	stored
	annulled
	// fell is annulled, with a letter for that.
	fell
	// received is for an annulment, and for an invoice that NAV did not accept.
	received
)

// told is a record of a story about the invoice A and its correction M. Without a price it is an annulment.
type told struct {
	eventID, number string
	price           float64
	status          string
	fate            fate
}

func storyRun(records ...told) *Evidence {
	e := &Evidence{}
	for i, r := range records {
		source := at(int64(i))
		step := Step{Story: "S", EventID: r.eventID, Place: i, Content: Content{Supplier: "12345676", Text: fmt.Sprint(r.price)}}
		if r.number == "M" {
			step.Content.Originals = "A"
		}
		e.Inputs = append(e.Inputs, Input{Source: source, Document: Document{"12345676", r.number, r.price == 0}, Expect: AnyEnd, Step: step})
		final := Event{Source: source, Status: r.status, TransactionID: fmt.Sprint("T", i), Final: true}
		e.Statuses = append(e.Statuses, final)
		e.Validations = append(e.Validations, final)
		switch r.status {
		case Done:
			e.Submitted = append(e.Submitted, final)
		case Rejected:
			e.DeadLetters = append(e.DeadLetters, source)
		}
		c := Copy{
			Taxpayer: "12345676", Number: r.number, TransactionID: final.TransactionID, Index: 1,
			Content: step.Content, Stored: r.fate == stored, Annulled: r.fate == annulled || r.fate == fell,
		}
		if r.price == 0 {
			c.Operation, c.Content = "ANNUL", Content{}
		}
		if r.fate == fell {
			e.Falls = append(e.Falls, c.fall())
		}
		if r.fate != unsent {
			e.Copies = append(e.Copies, c)
		}
	}
	// The auditor must go by the places, since it reads the partitions in no particular order.
	slices.Reverse(e.Inputs)
	return e
}

func TestAStoryIsHeldToWhatItsProducerMeantLast(t *testing.T) {
	wrong, annul, mended := told{"1", "A", 100, Done, annulled}, told{"2", "A", 0, Done, received}, told{"3", "A", 200, Done, stored}
	original := told{"1", "A", 100, Done, stored}
	for name, c := range map[string]struct {
		records []told
		want    counts
	}{
		"wrong, annulled, mended":                   {[]told{wrong, annul, mended}, counts{}},
		"the same content as a new event":           {[]told{wrong, annul, {"3", "A", 100, Done, stored}}, counts{}},
		"a redelivery that changes nothing":         {[]told{wrong, annul, {"1", "A", 100, Duplicate, unsent}, {"2", "A", 0, Duplicate, unsent}}, counts{}},
		"a correction falls with its original":      {[]told{wrong, {"4", "M", 50, Done, fell}, annul, mended}, counts{}},
		"a letter calls for a correction that fell": {[]told{wrong, annul, mended, {"4", "M", 50, Done, fell}}, counts{}},
		"a correction fell without a letter":        {[]told{wrong, {"4", "M", 50, Done, annulled}, annul, mended}, counts{DeadLetterCount: 1}},
		"an original outlasts its correction":       {[]told{original, {"2", "M", 50, Done, annulled}, {"3", "M", 0, Done, received}}, counts{}},
		"a wrong end that a rejection points to":    {[]told{original, {"2", "A", 0, Rejected, unsent}, {"3", "A", 200, Rejected, unsent}}, counts{}},

		"the annulment hit the mended one":     {[]told{original, annul, {"3", "A", 200, Done, annulled}}, counts{GreenAndWrong: 1}},
		"the mended one is taken for a repeat": {[]told{wrong, annul, {"3", "A", 200, Duplicate, unsent}}, counts{GreenAndWrong: 1}},
		"the annulment had no effect":          {[]told{original, annul}, counts{GreenAndWrong: 1}},
		"a correction overtook its annulment": {
			[]told{original, {"2", "M", 50, Done, annulled}, {"3", "M", 0, Done, received}, {"4", "M", 50, Duplicate, unsent}},
			counts{GreenAndWrong: 1},
		},
		"a correction of the wrong one is held": {[]told{wrong, {"4", "M", 50, Done, stored}, annul, mended}, counts{GreenAndWrong: 1}},
		"a redelivery brought the annulled one back": {
			[]told{wrong, annul, {"1", "A", 100, Done, stored}, {"2", "A", 0, Duplicate, unsent}},
			counts{GreenAndWrong: 1, Twice: 1},
		},
		"a redelivered annulment hit the mended one": {
			[]told{wrong, annul, {"3", "A", 200, Done, annulled}, annul},
			counts{GreenAndWrong: 1, Twice: 1},
		},
		"two versions are held":       {[]told{original, {"2", "A", 0, Rejected, unsent}, mended}, counts{Twice: 1}},
		"DONE, though NAV refused it": {[]told{wrong, annul, {"3", "A", 200, Done, received}}, counts{Lost: 1, GreenAndWrong: 1}},
	} {
		t.Run(name, func(t *testing.T) { wantViolations(t, storyRun(c.records...), c.want) })
	}

	t.Run("NAV got other content than the record has", func(t *testing.T) {
		e := storyRun(wrong, annul, mended)
		e.Copies[2].Content = e.Copies[0].Content
		wantViolations(t, e, counts{Lost: 1, Twice: 1, GreenAndWrong: 1})
	})
	t.Run("a redrive that closes a letter is held to the same", func(t *testing.T) {
		e := storyRun(wrong, annul, told{"3", "A", 200, Rejected, unsent})
		redrive := Event{Source: at(2), Status: Duplicate, Final: true, Replayed: true}
		e.Statuses, e.Validations = append(e.Statuses, redrive), append(e.Validations, redrive)
		wantViolations(t, e, counts{GreenAndWrong: 1})
	})
	t.Run("an expected status is exact", func(t *testing.T) {
		e := storyRun(original, told{"1", "A", 100, Duplicate, unsent})
		e.Inputs[0].Expect = Done
		wantViolations(t, e, counts{WrongStatus: 1})
	})
}

func TestEveryFieldOfADocumentIsCompared(t *testing.T) {
	const event = `{"operation":"MODIFY","issueDate":"2026-03-01","original":{"invoiceNumber":"A"},
		"supplier":{"taxNumber":"12345676-2-42","name":"Minta","address":{"postalCode":"1011","city":"Buda","detail":"Fő u."}},
		"customer":{"taxNumber":"87654323-2-02","name":"Vevő","address":{"postalCode":"7621","city":"Pécs","detail":"Tér"}},
		"lines":[{"description":"Csavar","quantity":"2","unitPrice":"7.5","vat":{"rate":"0.27"}}]}`
	const xml = `<InvoiceData xmlns="x"><invoiceIssueDate>2026-03-01</invoiceIssueDate><invoiceMain><invoice>
		<invoiceReference><originalInvoiceNumber>A</originalInvoiceNumber></invoiceReference><invoiceHead>
		<supplierInfo><supplierTaxNumber><taxpayerId>12345676</taxpayerId></supplierTaxNumber><supplierName>Minta</supplierName><supplierAddress><simpleAddress>
		<postalCode>1011</postalCode><city>Buda</city><additionalAddressDetail>Fő u.</additionalAddressDetail></simpleAddress></supplierAddress></supplierInfo>
		<customerInfo><customerVatData><customerTaxNumber><taxpayerId>87654323</taxpayerId></customerTaxNumber></customerVatData>
		<customerName>Vevő</customerName><customerAddress><simpleAddress>
		<postalCode>7621</postalCode><city>Pécs</city><additionalAddressDetail>Tér</additionalAddressDetail></simpleAddress></customerAddress></customerInfo>
		</invoiceHead><invoiceLines><line><lineDescription>Csavar</lineDescription><quantity>2.00</quantity><unitPrice>7.50</unitPrice>
		<lineAmountsNormal><lineVatRate><vatPercentage>0.27</vatPercentage></lineVatRate></lineAmountsNormal></line></invoiceLines></invoice></invoiceMain></InvoiceData>`
	want, err := contentOfEvent([]byte(event))
	if got, xmlErr := contentOfXML("MODIFY", []byte(xml)); got != want || err != nil || xmlErr != nil {
		t.Fatalf("the XML says %v (%v), and the event %v (%v)", got, xmlErr, want, err)
	}
	if got, _ := contentOfXML("STORNO", []byte(xml)); got == want {
		t.Error("the operation is not compared")
	}
	for _, value := range regexp.MustCompile(`>[^<\s][^<]*`).FindAllStringIndex(xml, -1) {
		if got, _ := contentOfXML("MODIFY", []byte(xml[:value[0]+1]+"9"+xml[value[0]+1:])); got == want {
			t.Errorf("%s is not compared", xml[value[0]+1:value[1]])
		}
	}
	if _, err := contentOfXML("CREATE", []byte("<InvoiceData/>")); err == nil {
		t.Error("an empty document passes")
	}
}
