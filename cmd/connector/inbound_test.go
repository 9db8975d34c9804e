package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/invoice"
	"navstream/nav/navsim"
	"navstream/schemas"
)

const vendor = "11111111"

func feeding(c *config.Config) {
	c.Topics.Inbound, c.Inbound.Every, c.Taxpayers = c.Topics.Queue+".inbound", 150*time.Millisecond, c.Taxpayers[:2]
}

// supplies has a vendor report invoices to the first taxpayer.
func (d *desk) supplies(invoices navsim.Invoices) {
	d.t.Helper()
	invoices.Supplier, invoices.Customer = vendor, "12345676"
	d.adds(invoices)
}

func (d *desk) vendorAnnuls(number string) {
	d.t.Helper()
	if err := d.Simulator.AnnulOnPortal(vendor, number); err != nil {
		d.t.Fatal(err)
	}
}

// incoming waits until the feed has so many events, and makes sure that it gets no more in its next periods.
func (d *desk) incoming(count int) (events []*schemas.Inbound) {
	d.t.Helper()
	kafkatest.Eventually(d.t, fmt.Sprint(count, " incoming events"), func() bool { return len(d.Read(d.Config.Topics.Inbound)) >= count })
	time.Sleep(4 * d.Config.Inbound.Every)
	for _, record := range d.Read(d.Config.Topics.Inbound) {
		result, err := schemas.NewDecoder(nil).Result(d.t.Context(), record.Value)
		if err != nil {
			d.t.Fatal(err)
		}
		events = append(events, result.(*schemas.Inbound))
	}
	d.want("the count of incoming events", len(events), fmt.Sprint(count))
	slices.SortStableFunc(events, func(a, b *schemas.Inbound) int { return strings.Compare(a.InvoiceNumber, b.InvoiceNumber) })
	return events
}

// briefly gives each event's number, each part's net and count of rows, whether it has XML, and its warnings.
func briefly(events []*schemas.Inbound, prefix string) (all []string) {
	for _, e := range events {
		text := e.InvoiceNumber
		for _, part := range e.Parts {
			text += fmt.Sprint(" ", part.Total.NetHUF, "/", len(part.Rows))
		}
		if e.InvoiceData != nil {
			text += " xml"
		}
		if strings.HasPrefix(e.InvoiceNumber, prefix) {
			all = append(all, strings.Join(append([]string{text}, e.Warnings...), " ")+";")
		}
	}
	return all
}

func TestEachIncomingInvoiceIsPublishedOnceAndTakenBackOnce(t *testing.T) {
	d := newDesk(t, navsim.Config{}, feeding, func(c *config.Config) { c.Output.Format = "avro" })
	d.supplies(navsim.Invoices{Prefix: "EARLIER-", Count: 1, Ago: 26 * time.Hour})
	d.supplies(navsim.Invoices{Prefix: "BULK-", Count: 350, Over: 2 * time.Second})
	first := d.Start()
	d.Start()
	d.supplies(navsim.Invoices{Prefix: "LATE-", Count: 1, Issued: invoicetest.DaysAgo(300), Gzip: true})
	events := d.incoming(351)
	late := events[350]
	data, err := invoice.Parse(late.InvoiceData)
	if err != nil {
		t.Fatal(err)
	}
	d.want("the late one", fmt.Sprint(data.InvoiceNumber, " ", late.SupplierTaxID, " ", late.CustomerTaxID, " ", late.Parts[0].Rows[0].Rate, " ", late.Parts[0].Rows[0].Amounts.VatHUF),
		"LATE-1 11111111 12345676 0.27 270")

	first.Stop()
	d.vendorAnnuls("BULK-7")
	d.vendorAnnuls("LATE-1")
	d.supplies(navsim.Invoices{Prefix: "LATE-", Count: 1})
	events = d.incoming(354)
	d.want("annulled and reported anew", briefly(events, "LATE-"), "[LATE-1 1000/1 xml; LATE-1 -1000/1; LATE-1 1000/1 xml;]")
	d.want("annulled", slices.DeleteFunc(briefly(events, "BULK-7"), func(s string) bool { return s[6] != ' ' }), "[BULK-7 1000/1 xml; BULK-7 -1000/1;]")
	d.says(0, "tail --exit inbound", "BULK-7", "to 12345676, issued", "annulled, gross -1270 HUF")
}

func TestNothingThatNAVDoesWithAnIncomingInvoiceStopsTheFeed(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{}, feeding)
	d.script(
		navsim.Fault{Kind: navsim.UnreadableCopy, Number: "REFUSED-1", Times: navsim.Always},
		navsim.Fault{Kind: navsim.NotThere, Operation: "queryInvoiceData", Number: "DENIED-1", Times: navsim.Always},
		navsim.Fault{Kind: navsim.HTML504, Operation: "queryInvoiceData", Number: "FAILS-1", Times: navsim.Always},
		navsim.Fault{Kind: navsim.HTML504, Operation: "queryInvoiceData", Number: "FLAKY-1", Times: 4},
	)
	for _, prefix := range []string{"REFUSED-", "DENIED-", "FAILS-", "FLAKY-", "TWICE-", "TWICE-"} {
		d.supplies(navsim.Invoices{Prefix: prefix, Count: 1})
	}
	d.supplies(navsim.Invoices{Prefix: "OLD-", Count: 1, Old: true})
	d.adds(navsim.Invoices{Supplier: "22222222", Customer: "12345676", Prefix: "OLD-", Count: 1})
	connector := d.Start()
	toSecond := func(e event) []byte { return edited(e.JSON(), "87654323-2-02", "99999999-2-41") }
	d.ends(toSecond(event{Number: "OURS-A"}), toSecond(event{Number: "OURS-B"}))
	d.ends(toSecond(event{Number: "OURS-M", Operation: "MODIFY", Original: "OURS-A", AlsoOriginal: "OURS-B", Price: 5}))
	all := briefly(d.incoming(11), "")
	slices.Sort(all)
	d.want("the events", all, "[DENIED-1 1000/0 NAV_COPY_UNREADABLE; FAILS-1 1000/0 NAV_COPY_UNREADABLE; FLAKY-1 1000/1 xml; "+
		"OLD-1 1000/0 xml NAV_COPY_UNREADABLE; OLD-1 1000/1 xml; OURS-A 2000/1 xml; OURS-B 2000/1 xml; OURS-M 10/1 10/1 xml; REFUSED-1 1000/0 NAV_COPY_UNREADABLE; "+
		"TWICE-1 1000/0 MULTIPLE_QUERY_RESULT_FOUND; TWICE-1 1000/0 MULTIPLE_QUERY_RESULT_FOUND;]")
	d.has("the metrics", metricsOf(connector), `navstream_inbound_events_total{kind="incomplete"} 6`, `navstream_inbound_lag_seconds{taxpayer="12345676"}`)

	// A row that the digest leaves out is no annulment.
	d.script(navsim.Fault{Kind: navsim.MissingRows, Number: "FLAKY-1", Times: navsim.Always})
	d.vendorAnnuls("TWICE-1")
	d.annulOnPortal("OURS-B")
	events := d.incoming(15)
	d.want("the batch modification", briefly(events, "OURS-M"), "[OURS-M 10/1 10/1 xml; OURS-M -10/1 -10/1;]")
	d.want("the hidden one", briefly(events, "FLAKY"), "[FLAKY-1 1000/1 xml;]")
}

func TestTheFeedGoesOnWhileSearchesByReceiptTimeOut(t *testing.T) {
	for _, longest := range []time.Duration{6 * time.Hour, time.Millisecond} {
		t.Run(longest.String(), func(t *testing.T) {
			d := newDeskInMemory(t, navsim.Config{}, feeding, func(c *config.Config) { c.Inbound.From, c.Taxpayers = daysAgo(4), c.Taxpayers[:1] })
			d.script(navsim.Fault{Kind: navsim.SearchTimeout, Delay: longest, Times: navsim.Always})
			d.supplies(navsim.Invoices{Prefix: "PAST-", Count: 30, Ago: 72 * time.Hour, Over: 72 * time.Hour})
			d.Start()
			d.incoming(30)
			d.supplies(navsim.Invoices{Prefix: "NOW-", Count: 2})
			d.incoming(32)
			d.vendorAnnuls("NOW-1")
			d.supplies(navsim.Invoices{Prefix: "VERY-LATE-", Count: 1, Issued: invoicetest.DaysAgo(300)})
			kafkatest.Eventually(t, "the reversal is there", func() bool { return len(d.Read(d.Config.Topics.Inbound)) >= 33 })
			d.Simulator.ClearFaults()
			d.want("the annulled one", briefly(d.incoming(34), "NOW-1"), "[NOW-1 1000/1 xml; NOW-1 -1000/1;]")
		})
	}
}

func TestABusyDayIsWatchedWithFewCalls(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{}, feeding, func(c *config.Config) { c.Inbound.From, c.Taxpayers = daysAgo(2), c.Taxpayers[:1] })
	d.supplies(navsim.Invoices{Prefix: "DAY-", Count: 1500, Ago: 20 * time.Hour, Over: 19 * time.Hour})
	d.Start()
	d.incoming(1500)
	d.vendorAnnuls("DAY-3")
	d.supplies(navsim.Invoices{Prefix: "BEHIND-", Count: 2, Ago: 3 * time.Hour})
	d.want("shown later than its receipt", briefly(d.incoming(1503), "BEHIND-1"), "[BEHIND-1 1000/1 xml;]")
	pages := func() int { return d.Simulator.Stats().Calls["queryInvoiceDigest"] }
	began, before := time.Now(), pages()
	kafkatest.Eventually(t, "some periods have passed", func() bool { return pages() >= before+60 })
	if asked, periods := pages()-before, int(time.Since(began)/d.Config.Inbound.Every)+2; asked > 3*periods+16 {
		t.Errorf("%d pages in %d periods", asked, periods)
	}
}

func TestThePastIsLoadedOnceWhateverIsForgottenOrLost(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{}, feeding, func(c *config.Config) { c.Inbound.From = daysAgo(500) })
	for prefix, days := range map[string]int{"ANCIENT-": 600, "FORGOTTEN-": 450, "KEPT-": 100, "TODAY-": 0} {
		d.supplies(navsim.Invoices{Prefix: prefix, Count: 3, Ago: time.Duration(days) * 24 * time.Hour})
	}
	connector := d.Start()
	d.incoming(9)
	connector.Stop()
	restore := d.backUp(d.Config.Topics.Journal)

	// An earlier inbound.from begins a sweep, which also finds the older annulment.
	d.vendorAnnuls("KEPT-1")
	d.Config.Inbound.From = daysAgo(700)
	connector = d.Start()
	d.want("the annulled one", briefly(d.incoming(13), "KEPT-1"), "[KEPT-1 1000/1 xml; KEPT-1 -1000/1;]")

	for i, disaster := range []func(){restore, func() { d.remake(d.Config.Topics.Journal) }} {
		connector.Stop()
		disaster()
		d.supplies(navsim.Invoices{Count: 1})
		connector = d.Start(rebuilding)
		d.incoming(14 + i)
	}
	d.vendorAnnuls("TODAY-1")
	d.want("annulled after the disasters", briefly(d.incoming(16), "TODAY-1"), "[TODAY-1 1000/1 xml; TODAY-1 -1000/1;]")
}

func TestAnIncomingInvoiceTooLargeForTheTopicKeepsItsFigures(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{}, feeding, func(c *config.Config) { c.Topics.Settings.Inbound = config.Pairs{"max.message.bytes": "2048"} })
	d.supplies(navsim.Invoices{Prefix: "LARGE-", Count: 1})
	d.Start()
	d.want("the event", briefly(d.incoming(1), ""), "[LARGE-1 1000/1 RECORD_TOO_LARGE;]")
}
