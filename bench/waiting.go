package main

import (
	"context"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"navstream/retry"
)

// latency times each invoice from its producer's call to a read_committed consumer's sight of its submitted event.
func (b *bench) latency() {
	s := b.newSite(usualNAV, 1).create()
	defer s.close()
	s.until(50*time.Millisecond, s.start().ready)
	reader := must(kgo.NewClient(kgo.SeedBrokers(b.brokers...), kgo.ConsumeTopics(s.Config.Topics.Submitted), kgo.FetchIsolationLevel(kgo.ReadCommitted())))
	defer reader.Close()
	events := load{prefix: "T", count: b.count(1200)}.events()
	ctx, cancel := context.WithTimeout(b.ctx, 10*time.Minute)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		var promise kgo.FirstErrPromise
		ticks := time.NewTicker(time.Second / 20)
		defer ticks.Stop()
		for _, event := range events {
			// The connector passes this header on.
			sent := kgo.RecordHeader{Key: "tracestate", Value: (<-ticks.C).AppendFormat(nil, time.RFC3339Nano)}
			s.client.Produce(ctx, &kgo.Record{Topic: s.Config.Topics.Input[0], Key: sent.Value, Value: event, Headers: []kgo.RecordHeader{sent}}, promise.Promise())
		}
		return promise.Err()
	})
	var delays []time.Duration
	for len(delays) < len(events) {
		fetches := reader.PollFetches(ctx)
		check(fetches.Err())
		fetches.EachRecord(func(r *kgo.Record) {
			delays = append(delays, time.Since(must(time.Parse(time.RFC3339Nano, string(r.Headers[0].Value)))))
		})
	}
	check(group.Wait())
	slices.Sort(delays)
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
