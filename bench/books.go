package main

import (
	"fmt"
	"slices"
	"time"

	"navstream/nav/navsim"
)

const tenCallsASecond = "NAV_REQUESTS_PER_SECOND=10"

// audit has a full ledger audited at 10 calls a second, while 20 fresh invoices come in each.
func (b *bench) audit() {
	s := b.newSite(usualNAV, 1).create()
	defer s.close()
	count := b.count(1_000_000)
	// The partitions share the ledger's room evenly, and the invoices not quite so.
	roomy := fmt.Sprint("LEDGER_MAX_ENTRIES=", count*11/10+1000)
	filling := s.start(roomy)
	s.until(50*time.Millisecond, filling.ready)
	s.fill(load{prefix: "A", count: count, lines: 1})
	s.awaitDone(count)
	filling.stop()

	c := s.start(tenCallsASecond, roomy)
	s.until(time.Second, func() bool { return int(c.metric("navstream_ledger_entries")) >= count })
	peakMiB := 0.0
	// watching samples the memory once a second.
	watching := func(enough func(sent int) bool) func(int) bool {
		return func(sent int) bool {
			if sent%20 != 0 {
				return false
			}
			peakMiB = max(peakMiB, c.residentMiB())
			return enough(sent)
		}
	}
	before := s.delays("B", 20, watching(func(sent int) bool { return sent >= b.count(1200) }))
	beforeMiB, callsBefore, began := peakMiB, s.Simulator.Stats().Calls, time.Now()
	check(s.operatorCommand("audit").Run())
	const compared = `navstream_audit_invoices{result="compared"}`
	during := s.delays("C", 20, watching(func(int) bool { return c.metric(compared) > 0 }))
	took, calls := time.Since(began), 0
	for operation, made := range s.Simulator.Stats().Calls {
		// The others are those of the fresh invoices.
		if slices.Contains([]string{"queryInvoiceDigest", "queryInvoiceCheck", "queryInvoiceData"}, operation) {
			calls += made - callsBefore[operation]
		}
	}
	if audited, missing := c.metric(compared), c.metric(`navstream_audit_invoices{result="missing"}`); int(audited) < count || missing > 0 {
		check(fmt.Errorf("the audit compared %.0f of %d invoices, and missed %.0f", audited, count, missing))
	}
	b.report("Audit of 1M, calls", "at most 11,000", calls <= 11_000, "%d calls for %.0f invoices, in %.0f s", calls, c.metric(compared), took.Seconds())
	b.report("Audit of 1M, memory", "at most 64 MiB more", peakMiB-beforeMiB <= 64, "%.0f MiB at the peak, and %.0f before it", peakMiB, beforeMiB)
	slowest := func(delays []time.Duration) time.Duration { return delays[len(delays)-1] }
	b.report("Audit of 1M, fresh invoices", "at most 1 s later", slowest(during)-slowest(before) <= time.Second,
		"event to submitted: median %d ms, slowest %d ms of %d; before it %d and %d ms of %d", during[len(during)/2].Milliseconds(), slowest(during).Milliseconds(),
		len(during), before[len(before)/2].Milliseconds(), slowest(before).Milliseconds(), len(before))
}

// inbound has suppliers report 5 invoices a second, beside 100 outgoing ones, at 10 calls a second.
func (b *bench) inbound() {
	s := b.newSite(usualNAV, 1)
	defer s.close()
	s.Config.Topics.Inbound = s.Config.Topics.Status + ".inbound"
	c := s.create().start(tenCallsASecond, "INBOUND_EVERY=1m")
	s.until(50*time.Millisecond, c.ready)
	seconds := b.count(360)
	check(s.Simulator.AddInvoices(navsim.Invoices{Supplier: supplierID(1), Customer: supplierID(0), Count: 5 * seconds, Over: time.Duration(seconds) * time.Second}))
	published := func() int { return int(c.metric("navstream_inbound_events_total")) }
	began, mostBehind := time.Now(), 0
	delays := s.delays("O", 100, func(sent int) bool {
		if sent%100 == 0 {
			mostBehind = max(mostBehind, min(int(5*time.Since(began).Seconds()), 5*seconds)-published())
		}
		return sent >= 100*seconds
	})
	s.until(time.Second, func() bool { return published() >= 5*seconds })
	b.report("Feed, 5 in and 100 out a second", "within two periods, 120 s", mostBehind <= 5*120,
		"%d incoming invoices, at most %d s behind; outgoing, event to submitted: median %d ms, slowest %d ms",
		published(), mostBehind/5, delays[len(delays)/2].Milliseconds(), delays[len(delays)-1].Milliseconds())
}
