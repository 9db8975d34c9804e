package navsim

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"navstream/internal/testkit/spectest"
	"navstream/nav"
	"navstream/nav/invoice"
)

func TestAFaultTiedToANumberNeverEndsAndSparesTheRest(t *testing.T) {
	run(t, Config{}, func(r *rig) {
		held, other := r.send(original("X"), original("A")), r.send(original("B"))
		r.script(
			must(ParseFault("error-code,number=X,times=always")),
			must(ParseFault("unreadable-copy,number=X,times=always")),
			must(ParseFault("empty-chain,number=X,times=always")),
			must(ParseFault("no-results,number=X,times=always")),
		)
		for i := range 3 {
			time.Sleep(48 * time.Hour)
			_, err := r.submit(nav.Submission{Items: []nav.Item{original("C"), original("X")}})
			r.fails(err, nav.Unknown, nav.Unavailable, "OPERATION_FAILED")
			r.expect("DONE", original(fmt.Sprint("D", i)))

			_, err = r.client.QueryInvoiceData(r.Context(), nav.InvoiceQuery{Number: "X"})
			r.fails(err, nav.Refused, nav.BadContent, "INVALID_REQUEST")
			equal(r, must(r.client.QueryInvoiceData(r.Context(), nav.InvoiceQuery{Number: "A"})).Index, 2)
			equal(r, r.holds("X"), true)
			equal(r, r.chain("X")+"|"+r.chain("A"), "|A index 0 line 1")
			equal(r, r.verdicts(held)+"|"+r.verdicts(other), "|DONE")
		}
	})
}

func TestEachLoginHasItsOwnRateLimitAndIsNamedInTheList(t *testing.T) {
	second := User(supplier)
	second.Login = "second"
	run(t, Config{Users: []nav.Credentials{User(supplier), second}, RequestsPerSecond: 2}, func(r *rig) {
		r.send(original("A"))
		_, err := r.client.TokenExchange(r.Context())
		equal(r, r.fails(err, nav.Refused, nav.Throttled, "TOO_MANY_REQUESTS").RetryAfter, time.Second)
		r.client = r.clientFor(second)
		r.send(original("B"))
		time.Sleep(time.Second)
		list := r.list()
		equal(r, list[0].User+" "+list[1].User, "navsim"+supplier+" second")
	})
}

func TestAnotherProgramsTrafficArrivesOverTimeAndIsPartlyUnreadable(t *testing.T) {
	run(t, Config{}, func(r *rig) {
		equal(r, r.sim.AddTraffic(Traffic{Taxpayer: supplier, Count: 20, Unreadable: 3, Over: 20 * time.Minute}), nil)
		time.Sleep(9 * time.Minute)
		equal(r, len(r.list()), 10)
		time.Sleep(time.Hour - 10*time.Minute)
		unreadable := 0
		for _, listed := range r.list() {
			equal(r, listed.User, "otherprogram")
			if r.status(listed.ID).Results[0].Original == nil {
				unreadable++
			}
		}
		equal(r, unreadable, 3)
		equal(r, len(r.sim.Copies()), 0)
		for _, bad := range []Traffic{{Count: 1}, {Taxpayer: supplier}, {Taxpayer: supplier, Count: 1, Unreadable: 2}, {Taxpayer: supplier, Count: 1, Login: "a b"}} {
			equal(r, r.sim.AddTraffic(bad) != nil, true)
		}
	})
}

func TestAnAnnulmentOnThePortalFreesTheWholeChain(t *testing.T) {
	run(t, Config{}, func(r *rig) {
		r.expect("DONE", original("A"))
		r.expect("DONE", correction("A1", "A", 1, 2))
		equal(r, r.sim.AnnulOnPortal(supplier, "A"), nil)
		equal(r, r.holds("A") || r.holds("A1"), false)
		equal(r, r.sim.Copies()[1].Annulled, true)
		r.expect("DONE", original("A"))
		r.expect("DONE", correction("A1", "A", 1, 2))
	})
}

func TestAReserializedDocumentHasTheSameValuesInOtherBytes(t *testing.T) {
	var handedBack [][]byte
	run(t, Config{Faults: []Fault{{Kind: Reserialize, Times: Always}}}, func(r *rig) {
		for _, number := range []string{"plain", "zipped"} {
			sent := original(number)
			submission := nav.Submission{Items: []nav.Item{sent}, Compressed: number == "zipped"}
			if submission.Compressed {
				submission.Items[0].Data = nav.Compress(sent.Data)
			}
			fromStatus := r.status(must(r.submit(submission))).Results[0].Original
			fromBooks := must(r.client.QueryInvoiceData(r.Context(), nav.InvoiceQuery{Number: number})).XML
			for _, xml := range [][]byte{fromStatus, fromBooks} {
				equal(r, bytes.Equal(xml, sent.Data), false)
				equal(r, string(must(invoice.Parse(xml)).AppendXML(nil)), string(sent.Data))
				handedBack = append(handedBack, xml)
			}
		}
		sent := annulment("plain")
		xml := r.status(r.send(sent)).Results[0].Original
		equal(r, bytes.Equal(xml, sent.Data), false)
		equal(r, string(must(invoice.ParseAnnulment(xml)).AppendXML(nil)), string(sent.Data))
	})
	spectest.ValidateXML(t, handedBack...)
}

func TestALargeBatchModificationComesBackForEachPartOverHTTP(t *testing.T) {
	const parts = 300
	sim, client, _ := overHTTP(t, Config{})
	r := &rig{T: t, sim: sim, client: client}
	data := plain("BATCH")
	data.InvoiceMain.Invoice = nil
	for i := range parts {
		part := plain("", refersTo(fmt.Sprint("A", i), 1, 2)).InvoiceMain.Invoice
		data.InvoiceMain.BatchInvoice = append(data.InvoiceMain.BatchInvoice, invoice.BatchInvoice{BatchIndex: i + 1, Invoice: *part})
	}
	xml := data.AppendXML(nil)
	equal(t, parts*len(xml) > 100<<20, true)
	results := r.status(r.send(nav.Item{Operation: invoice.Modify, Data: xml})).Results
	equal(t, len(results), parts)
	for i, result := range results {
		equal(t, result.BatchIndex, i+1)
		equal(t, bytes.Equal(result.Original, xml), true)
	}
}

func TestOthersInvoicesEnterTheBooksOfBothParties(t *testing.T) {
	run(t, Config{}, func(r *rig) {
		incoming := Invoices{Supplier: "11111111", Member: "22222222", Customer: supplier, Prefix: "IN-", Count: 4, Ago: 2 * time.Hour, Over: 4 * time.Hour, Gzip: true}
		equal(r, r.sim.AddInvoices(incoming), nil)
		equal(r, r.sim.AddInvoices(Invoices{Supplier: supplier, Source: "OPG", Count: 1}), nil)
		lately := nav.DigestQuery{Inbound: true, ReceivedFrom: time.Now().Add(-90 * time.Minute), ReceivedTo: time.Now().Add(time.Hour)}
		rows := must(r.client.QueryInvoiceDigest(r.Context(), lately, 1)).Items
		equal(r, fmt.Sprint(len(rows), rows[0].Number, rows[1].SupplierGroupMemberTaxNumber), "2IN-222222222")
		stored := must(r.client.QueryInvoiceData(r.Context(), nav.InvoiceQuery{Inbound: true, Number: "IN-1"}))
		equal(r, len(must(invoice.Parse(stored.XML)).Check()), 0)

		r.script(Fault{Kind: MissingRows, Number: "IN-2"}, Fault{Kind: SearchTimeout, Delay: 3 * time.Hour})
		equal(r, must(r.client.QueryInvoiceDigest(r.Context(), lately, 1)).Items[0].Number, "IN-3")
		lately.Inbound = false
		equal(r, must(r.client.QueryInvoiceDigest(r.Context(), lately, 1)).Items[0].Source, "OPG")
		lately.ReceivedTo = lately.ReceivedFrom.Add(3 * time.Hour)
		_, err := r.client.QueryInvoiceDigest(r.Context(), lately, 1)
		equal(r, err != nil, true)
		for _, bad := range []Invoices{{Count: 1}, {Supplier: supplier}, {Supplier: supplier, Count: 1, Source: "X"}, {Supplier: supplier, Count: 1, Prefix: "a\nb"}} {
			equal(r, r.sim.AddInvoices(bad) != nil, true)
		}
	})
}

func TestAPortalAnnulmentCanBeListedOrNot(t *testing.T) {
	run(t, Config{}, func(r *rig) {
		r.send(original("A"), original("B"))
		equal(r, r.sim.AnnulOnPortal(supplier, "A"), nil)
		equal(r, len(r.list()), 1)
		equal(r, r.sim.AnnulOnPortalListed(supplier, "B"), nil)
		listed := r.list()[1]
		status := r.status(listed.ID)
		equal(r, fmt.Sprint(listed.Annulment, " ", listed.Source, " ", status.AnnulmentStatus, " ", r.holds("B")), "true WEB VERIFICATION_DONE false")
		equal(r, must(invoice.ParseAnnulment(status.Results[0].Original)).AnnulmentReference, "B")
	})
}
