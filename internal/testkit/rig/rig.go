// Package rig sets up end-to-end tests: a broker (kfake, or the cluster in
// KAFKA_BROKERS), a simulated NAV, and connectors inside the test's process.
// It writes and reads the topics with franz-go.
package rig

import (
	"context"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/commands/sandbox"
	"navstream/internal/config"
	"navstream/internal/service"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
)

// Partitions is the partition count of every topic.
const Partitions = 3

// Rig is a sandbox with topics of its own. Change Config before Start.
type Rig struct {
	*sandbox.Sandbox
	Brokers []string
	t       testing.TB
	sent    int
}

// New starts the servers and creates the topics, after the adjustments to the configuration.
func New(t testing.TB, nav navsim.Config, adjust ...func(*config.Config)) *Rig {
	t.Helper()
	return On(t, kafkatest.Brokers(t), nav, adjust...)
}

// On is New with the given brokers.
func On(t testing.TB, brokers []string, nav navsim.Config, adjust ...func(*config.Config)) *Rig {
	t.Helper()
	box, err := sandbox.Start(t.Context(), sandbox.Options{Brokers: brokers, Prefix: kafkatest.Name(t, "rig") + ".", NAV: nav})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(box.Close)
	cfg := box.Config
	cfg.Topics.Partitions = Partitions
	cfg.HTTP.Listen = ""
	cfg.Batch.Linger = 20 * time.Millisecond
	cfg.NAV.PollInterval = 50 * time.Millisecond
	cfg.NAV.BreakerOpenFor = 500 * time.Millisecond
	cfg.NAV.SettleTime = 4 * time.Second
	// A probe, or the feed of incoming invoices, would use up a fault that a test has scripted for an invoice's call.
	cfg.NAV.WatchInterval = time.Hour
	cfg.Topics.Inbound = ""
	for _, change := range adjust {
		change(cfg)
	}
	if err := box.CreateTopics(kafkatest.Context(t)); err != nil {
		t.Fatal(err)
	}
	return &Rig{Sandbox: box, Brokers: brokers, t: t}
}

// Connector is a running instance.
type Connector struct {
	*service.Service
	// Stop shuts it down cleanly and waits. The end of the test does so too.
	Stop func()
}

// Start runs a connector with a copy of the configuration, after the adjustments.
func (r *Rig) Start(adjust ...func(*config.Config)) *Connector {
	r.t.Helper()
	cfg := *r.Config
	for _, change := range adjust {
		change(&cfg)
	}
	instance, err := service.New(&cfg, slog.New(slog.NewTextHandler(r.t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})))
	if err != nil {
		r.t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- instance.Run(ctx) }()
	stop := sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			r.t.Errorf("the connector failed: %v", err)
		}
	})
	r.t.Cleanup(stop)
	return &Connector{Service: instance, Stop: stop}
}

// Send writes values to the input topic with no key, to each partition in turn.
func (r *Rig) Send(values ...[]byte) {
	r.t.Helper()
	records := make([]*kgo.Record, len(values))
	for i, value := range values {
		records[i] = &kgo.Record{Topic: r.Config.Topics.Input[0], Partition: int32(r.sent % r.Config.Topics.Partitions), Value: value}
		r.sent++
	}
	kafkatest.Write(r.t, r.Brokers, records...)
}
