package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"navstream/nav/navsim"
)

// takeover times a restart on a journal as the connector itself wrote it, before any compaction.
func (b *bench) takeover() {
	s := b.newSite(navsim.Config{}, 1)
	defer s.close()
	s.Config.Topics.Partitions = 1
	count := b.count(100_000)
	first := s.create().start()
	// A backlog from before the first start waits for NAV's word, which leaves a longer journal than a day's work does.
	s.until(10*time.Millisecond, first.ready)
	s.fill(load{prefix: "O", count: count})
	s.awaitDone(count)
	first.stop()
	var times []time.Duration
	for range 11 {
		began := time.Now()
		next := s.start()
		s.until(10*time.Millisecond, next.ready)
		times = append(times, time.Since(began))
		s.until(100*time.Millisecond, func() bool { return int(next.metric("navstream_ledger_entries")) == count })
		next.stop()
	}
	slices.Sort(times)
	median, longest := times[len(times)/2], times[len(times)-1]
	b.report("Takeover, 100,000 ledger entries", "at most 3 s", longest <= 3*time.Second,
		"%.2f s from the process's start to ready: the median of %d starts, from %.2f to %.2f", median.Seconds(), len(times), times[0].Seconds(), longest.Seconds())
}

// memory fills the ledger, builds up a backlog of the same size while NAV is down, and drains it.
func (b *bench) memory() {
	s := b.newSite(navsim.Config{}, 1).create()
	defer s.close()
	count := b.count(1_000_000)
	s.fill(load{prefix: "M", count: count})
	first := s.start()
	s.awaitDone(count)
	filling := first.stop()

	check(s.Simulator.SetOutage(navsim.Down))
	s.fill(load{prefix: "N", count: count})
	c := s.start()
	var resident []float64
	for _, tenths := range []int{1, 5, 10} {
		s.until(500*time.Millisecond, func() bool { return int(c.metric("navstream_intake_records_total")) >= count*tenths/10 })
		resident = append(resident, c.residentMiB())
	}
	ledger := c.metric("navstream_ledger_entries")
	s.profile(c, "outage-heap", "heap")
	note("NAV down, backlog growing", "%.0f, %.0f and %.0f MiB at a tenth, a half and all of %d; ledger %.0f", resident[0], resident[1], resident[2], count, ledger)

	check(s.Simulator.SetOutage(navsim.NoOutage))
	s.until(time.Second, func() bool { return s.Simulator.Stats().Copies >= count*3/2 })
	s.profile(c, "drain-heap", "heap")
	s.until(time.Second, func() bool { return s.Simulator.Stats().Copies >= 2*count })
	s.awaitDone(count)
	peak := max(filling.peakMiB, c.stop().peakMiB)
	b.report("Memory, backlog and ledger of 1M", "at most 256 MiB", peak <= 256, "%.0f MiB at the peak, through the outage and the drain", peak)
}

// recovery loses all but the input, of which NAV holds nine tenths. Its time at NAV's rate is a test's, in virtual time.
func (b *bench) recovery() {
	s := b.newSite(navsim.Config{}, 1).create()
	defer s.close()
	count := b.count(1_000_000)
	held := count * 9 / 10
	s.fill(load{prefix: "H", count: held})
	first := s.start()
	s.awaitDone(held)
	first.stop()
	s.fill(load{prefix: "L", count: count - held})

	names, admin := s.Config.Topics, kadm.NewClient(s.client)
	lost := []string{names.Queue, names.Journal, names.Status, names.DLQ}
	check(must(admin.DeleteTopics(s.ctx, lost...)).Error())
	s.until(time.Second, func() bool { return !slices.ContainsFunc(lost, must(admin.ListTopics(s.ctx)).Has) })
	check(s.CreateTopics(s.ctx))
	c := s.start("RECOVERY_REBUILD_JOURNAL=true", "NAV_SETTLE_TIME=5s")
	s.awaitDone(count - held)
	s.until(time.Second, func() bool { return int(c.metric("navstream_invoices_finished_total")) >= count*3/4 })
	s.profile(c, "recovery-heap", "heap")
	s.until(time.Second, func() bool { return int(c.metric("navstream_invoices_finished_total")) >= count })
	if copies := s.Simulator.Stats().Copies; copies != count {
		check(fmt.Errorf("NAV has received %d copies of %d invoices", copies, count))
	}
	peak := c.stop().peakMiB
	b.report("Memory, recovery of 1M", "at most 512 MiB", peak <= 512, "%.0f MiB at the peak, until all %d had ended", peak, count)
}
