package navsim

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/quagmt/udecimal"

	"navstream/nav"
	"navstream/nav/invoice"
)

func TestListsComeInPagesOfAHundredOverAtMost35Days(t *testing.T) {
	run(t, Config{}, func(r *rig) {
		start, first := time.Now(), invoice.NewDate(2026, 3, 1)
		for i := range 205 {
			r.send(original(fmt.Sprint("A", i), func(d *invoice.Data) { d.InvoiceIssueDate = first + invoice.Date(i%3) }))
			time.Sleep(time.Second)
		}
		list := must(nav.AllPages(r.Context(), func(ctx context.Context, page int) (nav.Page[nav.Transaction], error) {
			return r.client.QueryTransactionList(ctx, start.Add(time.Second), start.Add(201*time.Second), page)
		}))
		equal(r, len(list), 201)
		equal(r, list[200], nav.Transaction{ID: r.sim.Copies()[201].TransactionID, User: "navsim" + supplier, Source: "MGM", Status: "FINISHED", Received: start.Add(201 * time.Second).UTC(), Items: 1})
		for _, query := range []nav.DigestQuery{{IssuedFrom: first, IssuedTo: invoice.NewDate(2026, 4, 5)}, {ReceivedFrom: start, ReceivedTo: time.Now()}} {
			digests := must(nav.AllPages(r.Context(), func(ctx context.Context, page int) (nav.Page[nav.Digest], error) {
				return r.client.QueryInvoiceDigest(ctx, query, page)
			}))
			numbers := map[string]bool{}
			for _, digest := range digests {
				numbers[digest.Number] = true
			}
			equal(r, fmt.Sprint(len(digests), len(numbers)), "205 205")
		}
		equal(r, r.sim.Stats().Calls["queryInvoiceDigest"], 6)

		_, err := r.client.QueryTransactionList(r.Context(), start, start.Add(840*time.Hour+time.Second), 1)
		r.fails(err, nav.Refused, nav.BadContent, "BAD_QUERY_PARAM_RANGE_EXCEEDED")
		_, err = r.client.QueryInvoiceDigest(r.Context(), nav.DigestQuery{IssuedFrom: first, IssuedTo: invoice.NewDate(2026, 4, 6)}, 1)
		r.fails(err, nav.Refused, nav.BadContent, "BAD_QUERY_PARAM_RANGE_EXCEEDED")
		_, err = r.client.QueryTransactionList(r.Context(), time.Now(), start, 1)
		r.fails(err, nav.Refused, nav.BadContent, "BAD_QUERY_PARAM_OVERLAP")
	})
}

func TestEveryParameterOfTheDigestNarrowsIt(t *testing.T) {
	type (
		dates   = []nav.Comparison[invoice.Date]
		amounts = []nav.Comparison[invoice.Decimal]
	)
	day, amount := invoice.NewDate(2026, 3, 2), udecimal.MustParse
	run(t, Config{}, func(r *rig) {
		id := r.send(original("A"), original("B", func(d *invoice.Data) {
			head, summary := &d.InvoiceMain.Invoice.InvoiceHead, d.InvoiceMain.Invoice.InvoiceSummary.SummaryNormal
			head.CustomerInfo.CustomerName = "Másik Bt."
			head.CustomerInfo.CustomerVatData.CustomerTaxNumber = &invoice.CustomerTaxNumber{
				TaxNumber: invoice.TaxNumber{TaxpayerID: "12345676"}, GroupMemberTaxNumber: &invoice.TaxNumber{TaxpayerID: "11111111"},
			}
			detail := &head.InvoiceDetail
			detail.PaymentMethod, detail.PaymentDate, detail.InvoiceDeliveryDate = "CARD", day+8, day-1
			detail.InvoiceAppearance, detail.CurrencyCode, detail.ExchangeRate = "EDI", "EUR", amount("400")
			summary.InvoiceNetAmount = invoice.Amount{Value: amount("10.5"), HUF: amount("4200")}
			summary.InvoiceVatAmount = invoice.Amount{Value: amount("2.84"), HUF: amount("1134")}
		}))
		search := func(client *nav.Client, q nav.DigestQuery) ([]nav.Digest, error) {
			q.IssuedFrom, q.IssuedTo = day, day
			page, err := client.QueryInvoiceDigest(r.Context(), q, 1)
			return page.Items, err
		}
		for want, queries := range map[string][]nav.DigestQuery{
			"AB": {{}, {Source: "MGM", Category: "NORMAL", TransactionID: id, Operation: invoice.Create}},
			"":   {{Source: "WEB"}, {Category: "SIMPLIFIED"}, {TransactionID: "X"}, {TransactionID: id, Operation: invoice.Storno}, {Inbound: true}},
			"A": {
				{TaxNumber: customer + "-2-41"}, {Name: "VEVŐ &"}, {DeliveryDate: dates{{Operator: "GTE", Value: day}}},
				{Net: amounts{{Operator: "GT", Value: amount("10.5")}}}, {VatHUF: amounts{{Operator: "LTE", Value: amount("270")}}},
			},
			"B": {
				{GroupMemberTaxNumber: "11111111"}, {PaymentMethod: "CARD"}, {Appearance: "EDI"}, {Currency: "EUR"}, {TransactionID: id, Index: 2},
				{PaymentDate: dates{{Operator: "GT", Value: day}, {Operator: "LT", Value: day + 9}}},
				{NetHUF: amounts{{Operator: "EQ", Value: amount("4200.00")}}}, {Vat: amounts{{Operator: "LT", Value: amount("270")}}},
			},
		} {
			for _, query := range queries {
				var got strings.Builder
				for _, digest := range must(search(r.client, query)) {
					got.WriteString(digest.Number)
				}
				if got.String() != want {
					r.Errorf("%+v found %q, want %q", query, got.String(), want)
				}
			}
		}
		_, err := search(r.client, nav.DigestQuery{Net: amounts{{Operator: "EQ"}, {Operator: "LT"}}})
		r.fails(err, nav.Refused, nav.BadContent, "BAD_QUERY_PARAM_EQ_NOT_STANDALONE")
		_, err = search(r.client, nav.DigestQuery{Net: amounts{{Operator: "GT"}, {Operator: "GTE"}}})
		r.fails(err, nav.Refused, nav.BadContent, "BAD_QUERY_PARAM_OPERATOR_COLLISION")

		got := must(search(r.clientFor(User("12345676")), nav.DigestQuery{Inbound: true, TaxNumber: supplier}))[0]
		equal(r, fmt.Sprint(got.Net, got.NetHUF, got.Vat, got.VatHUF), "10.5 4200 2.84 1134")
		got.Net, got.NetHUF, got.Vat, got.VatHUF = nil, nil, nil, nil
		equal(r, got, nav.Digest{
			Number: "B", Operation: invoice.Create, Category: "NORMAL", IssueDate: day, DeliveryDate: day - 1, PaymentDate: day + 8,
			SupplierTaxNumber: supplier, SupplierName: "Simulated taxpayer " + supplier,
			CustomerTaxNumber: "12345676", CustomerGroupMemberTaxNumber: "11111111", CustomerName: "Másik Bt.",
			PaymentMethod: "CARD", Appearance: "EDI", Source: "MGM", Currency: "EUR", TransactionID: id, Index: 2, Received: time.Now().UTC(),
		})
	})
}

func TestACustomerFindsAnInvoiceAndMustNameOneOfSeveralSuppliers(t *testing.T) {
	run(t, Config{}, func(r *rig) {
		r.expect("DONE", hashed(original("A")))
		_, err := r.client.QueryInvoiceCheck(r.Context(), nav.InvoiceQuery{Number: "A", SupplierTaxNumber: supplier})
		r.fails(err, nav.Refused, nav.BadContent, "BAD_QUERY_PARAM_SUPPLIER_NOT_EXPECTED")
		r.client = r.clientFor(User("12345676"))
		r.expect("DONE", original("A", func(d *invoice.Data) {
			d.InvoiceMain.Invoice.InvoiceHead.SupplierInfo.SupplierTaxNumber.TaxpayerID = "12345676"
		}))
		r.client = r.clientFor(User(customer))
		equal(r, r.holds("A"), false)
		query := nav.InvoiceQuery{Number: "A", Inbound: true}
		_, err = r.client.QueryInvoiceData(r.Context(), query)
		r.fails(err, nav.Refused, nav.BadContent, "BAD_QUERY_PARAM_SUPPLIER_EXPECTED")
		query.SupplierTaxNumber = supplier
		stored := must(r.client.QueryInvoiceData(r.Context(), query))
		equal(r, stored.HashType+stored.Hash, "SHA3-512"+hashed(original("A")).Hash)
		equal(r, len(must(r.client.QueryInvoiceChainDigest(r.Context(), query, 1)).Items), 1)
	})
}

func TestATaxpayerIsValidIfItsCheckDigitIs(t *testing.T) {
	run(t, Config{Faults: []Fault{{Kind: Prefixes, Times: Always}}}, func(r *rig) {
		found := must(r.client.QueryTaxpayer(r.Context(), "11111111-2-41"))
		equal(r, fmt.Sprintln(found.Valid, found.TaxNumber, found.Addresses[0].Type, found.Addresses[0].City), "true {11111111 2 41} HQ Budapest\n")
		equal(r, must(r.client.QueryTaxpayer(r.Context(), "11111112")).Valid, false)
	})
}
