package main

import (
	"strings"
	"testing"

	"navstream/internal/commands/operator/query"
	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

func TestNAVQueries(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.script(navsim.Fault{Kind: navsim.Warn, Number: "DEAR", Code: "INCORRECT_CITY_ZIP_CODE_CUSTOMER"})
	d.Start()
	events := append(numberedEvents(120), invoicetest.Event{Number: "DEAR", Price: 9000}.JSON(),
		invoicetest.Event{Number: "M", Operation: "MODIFY", Original: "DEAR"}.JSON(),
		edited(invoicetest.Event{Supplier: 1, Number: "BOUGHT"}.JSON(), "87654323-2-02", "12345676-2-42"))
	d.Send(events...)
	d.Await(len(events))
	d.settings.Kafka.Brokers = []string{"127.0.0.1:1"} // never dialled: these commands need no broker

	d.says(0, "nav taxpayer 99999999-2-41", "Valid", "yes", "Address (HQ)")
	d.says(1, "nav taxpayer 11111112", "no")
	d.says(2, "nav taxpayer 123", "not a tax number")
	d.says(2, "nav exists DEAR", "--taxpayer must say who asks")
	d.says(1, "nav exists DEAR --taxpayer 99999999", "does not show")
	d.settings.Taxpayers = d.settings.Taxpayers[:1]
	d.script(navsim.Fault{Kind: navsim.Throttle})
	d.says(0, "nav exists DEAR", "NAV holds DEAR", "throttling")
	d.says(0, "nav exists BOUGHT --inbound --supplier 99999999", "NAV holds")
	d.says(1, "nav invoice ABSENT", "no invoice")
	d.script(navsim.Fault{Kind: navsim.UnreadableCopy})
	d.says(1, "nav invoice DEAR", "NAV holds", "does not fit the schema")
	d.says(2, "nav invoice "+strings.Repeat("9", 51), "INVALID_REQUEST")
	d.says(0, "nav chain DEAR", "CREATE", "MODIFY")
	d.says(1, "nav chain ABSENT", "no chain")

	stored := reportOf[query.Copy](d, 0, "nav invoice DEAR")
	if xml, _ := d.run(0, "nav invoice DEAR"); xml != stored.XML || !strings.Contains(xml, "<invoiceNumber>DEAR<") {
		t.Errorf("the XML is %q", xml)
	}
	d.says(0, "nav status "+stored.TransactionID, "DONE", "WARN INCORRECT_CITY_ZIP_CODE_CUSTOMER")
	d.want("the original", reportOf[query.Verdicts](d, 0, "nav status --original "+stored.TransactionID).Results[stored.Index-1].Original, stored.XML)
	d.says(1, "nav status NOSUCHTRANSACTION", "no result")

	items := 0
	for _, transaction := range reportOf[query.Transactions](d, 0, "nav transactions --from 100d").Transactions {
		items += transaction.Items
	}
	d.want("items in the transactions", items, "122")
	d.says(0, "nav transactions --limit 1", "There are more")

	year := pastYear + " "
	for flags, want := range map[string]string{
		year:                                 "122",
		year + "--limit 5":                   "5",
		year + "--net 5000..":                "1",
		year + "--net-huf 1..2000 --vat 540": "121",
		year + "--currency eur":              "0",
		year + "--inbound --party 99999999":  "1",
		year + "--delivery .." + daysAgo(1):  "0",
		"--original DEAR":                    "2",
		"--received --from 40d --net 18000":  "1",
	} {
		d.want("nav digest "+flags, len(reportOf[query.Digests](d, 0, "nav digest "+flags).Invoices), want)
	}
	d.says(0, "nav digest --original DEAR", "18000", "2 invoices.")
	for _, flags := range []string{"", year + "--original A", year + "--net much", year + "--index 1", "--from soon", year + "--category odd", "--from 2009-12-31", "--from 2026-01-01 --to 9999-12-31"} {
		d.run(2, "nav digest "+flags)
	}
}

func TestAConfiguredPredecessorCountsOnlyWhereACommandAsksForIt(t *testing.T) {
	d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Taxpayers[1].PredecessorTaxNumber = "12345676-2-42" })
	d.script(navsim.Fault{Kind: navsim.StoredReset, Number: "NEW"})
	d.Start()
	d.Send(plainEvent("OLD"), invoicetest.Event{Supplier: 1, Number: "NEW"}.JSON())
	d.want("the results", rig.Tally(d.Await(2)), "map[DONE:2]")
	d.want("the copies, though an answer was lost", len(d.Simulator.Copies()), "2")

	const successor = " --taxpayer 99999999"
	d.says(0, "nav exists NEW"+successor)
	d.says(1, "nav exists OLD"+successor)
	d.says(1, "nav exists NEW --predecessor"+successor)
	d.says(0, "nav chain OLD --predecessor"+successor, "CREATE")
	d.says(0, "nav transactions --predecessor"+successor, "navsim12345676", "1 transaction.")
	d.says(2, "nav exists OLD --predecessor --taxpayer 12345676", "no predecessor_tax_number")
	d.settings.Taxpayers[1].PredecessorTaxNumber = "98765432"
	d.says(1, "nav exists OLD --predecessor"+successor, "INVALID_PREDECESSOR_TAX_NUMBER", "Correct predecessor_tax_number")
}
