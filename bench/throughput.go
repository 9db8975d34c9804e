package main

import (
	"fmt"
	"time"

	"navstream/nav/navsim"
)

// drained is how one connector got through a backlog.
type drained struct {
	usage
	perInvoice time.Duration
	rate       float64
	stats      navsim.Stats
}

func (b *bench) drain(name string, nav navsim.Config, l load, settings ...string) drained {
	s := b.newSite(nav, max(l.taxpayers, 1)).create()
	defer s.close()
	l.prefix = "D"
	s.fill(l)
	c := s.start(settings...)
	// Intake ends long before the reporter does, so the profiles must cover the whole run.
	for piece := 1; s.profiles != "" && s.done() < l.count; piece++ {
		s.profile(c, fmt.Sprint(name, "-cpu-", piece), "profile?seconds=5")
	}
	s.profile(c, name+"-allocs", "allocs")
	s.awaitDone(l.count)
	used := c.stop()
	return drained{usage: used, perInvoice: used.cpu / time.Duration(l.count), rate: s.steadyRate(), stats: s.Simulator.Stats()}
}

func (b *bench) process() {
	floorTask, _ := b.floor()
	for _, input := range []struct {
		name   string
		target float64
	}{{"Avro", 4}, {"JSON", 6}} {
		before := cpuOf(floorTask)[0]
		d := b.drain(input.name, usualNAV, load{count: b.count(100_000), json: input.name == "JSON"})
		floor := (before + cpuOf(floorTask)[0]) / 2
		times := ratio(d.perInvoice, floor)
		b.report("Whole process, "+input.name, fmt.Sprintf("at most %g ×", input.target), times <= input.target,
			"%.0f µs, %.2f × a floor of %.1f µs; %.0f MiB at most", micros(d.perInvoice), times, micros(floor), d.peakMiB)
	}
}

func (b *bench) limited() {
	nav := usualNAV
	nav.RequestsPerSecond = 10
	d := b.drain("limited", nav, load{count: b.count(30_000)})
	bound := nav.RequestsPerSecond / 3 * 100
	b.report("Backlog at 10 requests a second", "at least 90%", d.rate >= 0.9*bound,
		"%.0f a second, %.1f%% of the bound; %.2f calls for 100 invoices; %d refused with 429",
		d.rate, 100*d.rate/bound, 100*float64(calls(d.stats))/float64(d.stats.Copies), throttled(d.stats))
}

func calls(stats navsim.Stats) (sum int) {
	for _, n := range stats.Calls {
		sum += n
	}
	return sum
}

func throttled(stats navsim.Stats) int { return stats.Errors["TOO_MANY_REQUESTS"] }

func (b *bench) unlimited() {
	d := b.drain("unlimited", usualNAV, load{count: b.count(60_000)})
	b.report("Backlog with no rate limit", "at least 2,000", d.rate >= 2000, "%.0f a second", d.rate)
	d = b.drain("unlimited-64", usualNAV, load{count: b.count(60_000)}, "BATCH_IN_FLIGHT=64", "REPORTER_MEMORY_BYTES=192MiB")
	note("  with 64 batches in flight", "%.0f a second", d.rate)
}

func (b *bench) growth() {
	cost := func(count, taxpayers int) time.Duration {
		return b.drain(fmt.Sprint("growth-", count, "-", taxpayers), usualNAV, load{count: b.count(count), taxpayers: taxpayers}).perInvoice
	}
	b.reportGrowth("Backlog: 20,000 to 200,000", "invoice", cost(20_000, 1), cost(200_000, 1))
	one, ten, hundred := cost(50_000, 1), cost(50_000, 10), cost(50_000, 100)
	b.reportGrowth("Taxpayers: 1 to 10", "invoice", one, ten)
	b.reportGrowth("Taxpayers: 10 to 100", "invoice", ten, hundred)
}

// together lets several instances form their group, and then gives them a backlog.
func (b *bench) together(instances int, nav navsim.Config, count int, settings ...string) (rate float64, stats navsim.Stats) {
	s := b.newSite(nav, 1).create()
	defer s.close()
	for range instances {
		s.start(settings...)
	}
	s.until(200*time.Millisecond, func() bool {
		for _, c := range s.connectors {
			if !c.ready() || len(c.series("navstream_ledger_entries")) != s.Config.Topics.Partitions/instances {
				return false
			}
		}
		return true
	})
	s.fill(load{prefix: "I", count: count})
	s.awaitDone(count)
	return s.steadyRate(), s.Simulator.Stats()
}

func (b *bench) instances() {
	// Few batches in flight and a slow NAV make latency the bound, not this machine's cores.
	slow := navsim.Config{Latency: 500 * time.Millisecond, ProcessingTime: 2 * time.Second}
	single, _ := b.together(1, slow, b.count(6000), "BATCH_IN_FLIGHT=2")
	for _, n := range []int{2, 4} {
		rate, _ := b.together(n, slow, b.count(6000*n), "BATCH_IN_FLIGHT=2")
		share := rate / single / float64(n)
		b.report(fmt.Sprintf("%d instances, bound by latency", n), "at least 85%", share >= 0.85, "%.0f a second against %.0f, %.0f%% of linear", rate, single, 100*share)
	}
	limited := usualNAV
	limited.RequestsPerSecond = 10
	rate, stats := b.together(4, limited, b.count(15_000))
	b.report("4 instances, 10 requests a second", "no 429", throttled(stats) == 0, "%.0f a second, %d of %d calls refused", rate, throttled(stats), calls(stats))
}
