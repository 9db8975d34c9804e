package main

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"navstream/retry"
)

// delays produces invoices at a steady rate until it is told that there are enough. It returns, in order of size, the
// time of each from its producer's call to a read_committed consumer's sight of its submitted event.
func (s *site) delays(prefix string, perSecond int, enough func(sent int) bool) (delays []time.Duration) {
	reader := must(kgo.NewClient(kgo.SeedBrokers(s.brokers...), kgo.ConsumeTopics(s.Config.Topics.Submitted), kgo.FetchIsolationLevel(kgo.ReadCommitted()),
		kgo.ConsumeResetOffset(kgo.NewOffset().AfterMilli(time.Now().UnixMilli()))))
	defer reader.Close()
	ctx, cancel := context.WithTimeout(s.ctx, time.Hour)
	defer cancel()
	var total atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		var promise kgo.FirstErrPromise
		ticks := time.NewTicker(time.Second / time.Duration(perSecond))
		defer ticks.Stop()
		for n := 0; total.Load() == 0; n++ {
			if <-ticks.C; enough(n + 1) {
				total.Store(int64(n + 1))
			}
			// The connector passes this header on.
			sent := kgo.RecordHeader{Key: "tracestate", Value: time.Now().AppendFormat(nil, time.RFC3339Nano)}
			s.client.Produce(ctx, &kgo.Record{Topic: s.Config.Topics.Input[0], Key: sent.Value, Value: load{prefix: prefix}.event(n), Headers: []kgo.RecordHeader{sent}}, promise.Promise())
		}
		return promise.Err()
	})
	for total.Load() == 0 || len(delays) < int(total.Load()) {
		fetches := reader.PollFetches(ctx)
		check(fetches.Err())
		fetches.EachRecord(func(r *kgo.Record) {
			delays = append(delays, time.Since(must(time.Parse(time.RFC3339Nano, string(r.Headers[0].Value)))))
		})
	}
	check(group.Wait())
	slices.Sort(delays)
	return delays
}

func (b *bench) latency() {
	s := b.newSite(usualNAV, 1).create()
	defer s.close()
	s.until(50*time.Millisecond, s.start().ready)
	delays := s.delays("T", 20, func(sent int) bool { return sent >= b.count(1200) })
	p99, target := delays[len(delays)*99/100], s.Config.Batch.Linger+2*usualNAV.Latency+250*time.Millisecond
	b.report("Event to submitted, 20 a second", "p99 within "+target.String(), p99 <= target,
		"median %d ms, p99 %d ms", delays[len(delays)/2].Milliseconds(), p99.Milliseconds())
}

func (b *bench) idle() {
	s := b.newSite(usualNAV, 1).create()
	defer s.close()
	s.fill(load{prefix: "Z", count: 1000})
	c := s.start()
	s.awaitDone(1000)
	check(retry.Sleep(b.ctx, 3*time.Second))
	period, before := time.Duration(b.count(30))*time.Second, c.metric("process_cpu_seconds_total")
	check(retry.Sleep(b.ctx, period))
	percent := 100 * (c.metric("process_cpu_seconds_total") - before) / period.Seconds()
	b.report("Idle", "under 1%", percent < 1, "%.2f%% of a core", percent)
}
