package main

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/commands/sandbox"
	"navstream/internal/kafka/topics"
	"navstream/nav/navsim"
	"navstream/retry"
)

// site is a set of topics and a simulator for one measure.
type site struct {
	*bench
	*sandbox.Sandbox
	dir        string
	client     *kgo.Client
	connectors []*connector
}

// usualNAV answers in 200 ms and takes 2 s to process.
var usualNAV = navsim.Config{Latency: 200 * time.Millisecond, ProcessingTime: 2 * time.Second}

func (b *bench) newSite(nav navsim.Config, taxpayers int) *site {
	if b.brokers[0] == "" {
		check(errors.New("KAFKA_BROKERS is not set: run make bench"))
	}
	nav.SkipRules = true
	for n := range taxpayers {
		nav.Users = append(nav.Users, navsim.User(supplierID(n)))
	}
	s := &site{bench: b, dir: must(os.MkdirTemp("", "navstream-bench-"))}
	s.Sandbox = must(sandbox.Start(b.ctx, sandbox.Options{Brokers: b.brokers, Prefix: "bench-" + strings.ToLower(rand.Text()[:8]) + ".", NAV: nav}))
	s.Config.Topics.Inbound = ""
	s.client = must(kgo.NewClient(kgo.SeedBrokers(b.brokers...), kgo.ProducerLinger(0)))
	return s
}

// create makes the topics and the configuration file.
func (s *site) create() *site {
	check(s.CreateTopics(s.ctx))
	check(s.WriteConfig(s.dir))
	return s
}

func (s *site) close() {
	for _, c := range s.connectors {
		c.terminate()
	}
	var names []string
	for _, topic := range topics.Wanted(s.Config) {
		names = append(names, topic.Name)
	}
	_, _ = kadm.NewClient(s.client).DeleteTopics(context.WithoutCancel(s.ctx), names...)
	s.client.Close()
	s.Close()
	_ = os.RemoveAll(s.dir)
}

// fill writes the load to the input topic with franz-go, unkeyed.
func (s *site) fill(l load) {
	var promise kgo.FirstErrPromise
	for n := range l.count {
		s.client.Produce(s.ctx, &kgo.Record{Topic: s.Config.Topics.Input[0], Value: l.event(n)}, promise.Promise())
	}
	check(promise.Err())
}

// until polls for a condition, for half an hour at most.
func (s *site) until(every time.Duration, met func() bool) {
	check(s.poll(every, 30*time.Minute, met))
}

func (s *site) poll(every, limit time.Duration, met func() bool) error {
	ctx, cancel := context.WithTimeout(s.ctx, limit)
	defer cancel()
	for !met() {
		if err := retry.Sleep(ctx, every); err != nil {
			return err
		}
	}
	return nil
}

// total sums a metric over the running connectors.
func (s *site) total(series string) (sum float64) {
	for _, c := range s.connectors {
		if c.running() {
			sum += c.metric(series)
		}
	}
	return sum
}

// done counts the DONE events that the running connectors have published between them.
func (s *site) done() int { return int(s.total(`navstream_invoices_finished_total{status="DONE"}`)) }

// awaitDone waits for n of those.
func (s *site) awaitDone(n int) {
	s.until(50*time.Millisecond, func() bool { return s.Simulator.Stats().Copies >= n })
	s.until(100*time.Millisecond, func() bool { return s.done() >= n })
}

// steadyRate returns the invoices a second that reached NAV, leaving out the first and the last tenth.
func (s *site) steadyRate() float64 {
	copies := s.Simulator.Copies()
	middle := copies[len(copies)/10 : len(copies)*9/10]
	first, last := middle[0], middle[len(middle)-1]
	// The invoices of the first request arrived at the very start of the period, not within it.
	after := slices.IndexFunc(middle, func(c navsim.Copy) bool { return c.TransactionID != first.TransactionID })
	return float64(len(middle)-after) / last.Received.Sub(first.Received).Seconds()
}
