// Package service runs the connector: one member of the consumer group, with
// intake and the reporter on the partitions that it is given.
package service

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"navstream/consumer"
	"navstream/internal/clients"
	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
	"navstream/internal/kafka/halt"
	"navstream/internal/kafka/owner"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/audit"
	"navstream/internal/pipeline/binding"
	"navstream/internal/pipeline/inbound"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/reporter"
	"navstream/internal/pipeline/reporter/background"
	"navstream/internal/telemetry"
	"navstream/producer"
	"navstream/retry"
	"navstream/schemas"
)

// Service is one instance of the connector.
type Service struct {
	cfg      *config.Config
	log      *slog.Logger
	metrics  *telemetry.Metrics
	health   *health
	cluster  *cluster.Cluster
	stage    *intake.Stage
	reporter *reporter.Reporter
	guard    *binding.Guard
}

// New prepares an instance. Its errors are the configuration's: it connects to nothing yet.
func New(cfg *config.Config, log *slog.Logger) (*Service, error) {
	s := &Service{cfg: cfg, log: log, metrics: telemetry.NewMetrics()}
	s.health = &health{metrics: s.metrics, log: log}
	registry, err := clients.Registry(cfg)
	if err != nil {
		return nil, err
	}
	if s.stage, err = intake.NewStage(cfg, registry); err != nil {
		return nil, err
	}
	s.metrics.InputSettings(s.stage.Digest)
	navClients, err := clients.NAV(cfg)
	if err != nil {
		return nil, err
	}
	if s.cluster, err = clients.Kafka(cfg); err != nil {
		return nil, err
	}
	s.guard = &binding.Guard{Checker: binding.Checker{Config: cfg, Cluster: s.cluster, NAV: navClients}}
	encoder, decoder := schemas.NewEncoder(schemas.Format(cfg.Output.Format), registry), schemas.NewDecoder(registry)
	tasks := []background.Task{&audit.Auditor{Config: cfg, Cluster: s.cluster, Stage: s.stage, Decoder: decoder, Metrics: s.metrics, Log: log}}
	if cfg.Topics.Inbound != "" {
		tasks = append(tasks, &inbound.Feed{Config: cfg, Cluster: s.cluster, Encoder: encoder, Decoder: decoder, Metrics: s.metrics, Log: log})
	}
	s.reporter = reporter.New(cfg, s.cluster, registry, s.guard, s.metrics, log, tasks...)
	return s, nil
}

// Cluster returns the instance's connection to Kafka.
func (s *Service) Cluster() *cluster.Cluster { return s.cluster }

// Ready returns what keeps the instance from working on all its partitions, or nil.
func (s *Service) Ready() error { return s.health.ready() }

// Handler returns what the instance serves on http.listen.
func (s *Service) Handler() http.Handler {
	return telemetry.NewHandler(s.metrics, s.Ready, s.cfg.HTTP.Pprof)
}

// Run works until ctx ends, records what was under way, and leaves the group. It fails if the journal is another NAV's.
func (s *Service) Run(ctx context.Context) error {
	defer s.cluster.Close()
	defer context.AfterFunc(ctx, func() { s.log.Info("stopping", "cause", context.Cause(ctx)) })()
	if s.cfg.HTTP.Listen != "" {
		stop, err := s.serveHTTP(ctx)
		if err != nil {
			return err
		}
		defer stop()
	}
	for {
		if err := s.guard.Admit(ctx, s.awaitAdmission); ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		if expelled, err := s.runMember(ctx); !expelled {
			return err
		}
	}
}

// runMember stays in the group until ctx ends, or a restore finds that the journal has been bound to another URL.
func (s *Service) runMember(ctx context.Context) (expelled bool, err error) {
	ctx, s.guard.Expel = context.WithCancelCause(ctx)
	defer s.guard.Expel(nil)
	err = consumer.RunGroup(ctx, consumer.GroupConfig{
		Client: s.cluster.Client, ID: s.cfg.Kafka.Group, SessionTimeout: s.cfg.Kafka.SessionTimeout, Logger: s.log, Label: s.stage.Digest,
		Topics: append(slices.Clone(s.cfg.Topics.Input), s.cfg.Topics.Queue), Interrupted: s.health.interrupted,
	}, s.runGeneration)
	return errors.Is(context.Cause(ctx), binding.ErrOtherNAV), err
}

func (s *Service) awaitAdmission(cause error) {
	s.health.interrupted(cause)
	s.log.Warn("not joining the group before the journal is known to be this NAV's; trying again", "error", cause)
}

// serveHTTP listens until stop is called, so that metrics cover the shutdown too.
func (s *Service) serveHTTP(ctx context.Context) (stop func(), err error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", s.cfg.HTTP.Listen)
	if err != nil {
		return nil, fmt.Errorf("http.listen: %w", err)
	}
	s.log.Info("serving /metrics, /healthz and /readyz", "address", listener.Addr().String())
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := telemetry.Serve(ctx, listener, s.metrics, s.Ready, s.cfg.HTTP.Pprof); err != nil {
			s.log.Error("the HTTP listener failed", "error", err)
		}
	})
	return func() { cancel(); serving.Wait() }, nil
}

const (
	// fetchBytes is small because a compressed fetch unpacks to many times its size, for each partition at once.
	fetchBytes = 256 << 10
	fetchWait  = 10 * time.Second
)

func (s *Service) runGeneration(generation context.Context, g consumer.Generation) {
	generation, resign := context.WithCancel(generation)
	defer resign()
	// The workers are stopped only after the gauges are frozen.
	ctx, stopWorkers := context.WithCancel(context.WithoutCancel(generation))
	defer stopWorkers()
	defer s.health.leave()
	own := func(topic string, number int) *owner.Partition {
		log := s.log.With("topic", topic, "partition", number)
		return &owner.Partition{
			Topic: topic, Number: number, Member: producer.Member{Group: g.Group, ID: g.Member, Generation: g.ID},
			Config: s.cfg, Cluster: s.cluster, Metrics: s.metrics, Log: log, Resign: resign,
			Fetcher: consumer.Fetcher{Client: s.cluster.Client, MaxBytes: fetchBytes, MaxWait: fetchWait},
			Notify:  s.health.watch(generation, topic, number),
		}
	}
	var workers sync.WaitGroup
	for _, topic := range s.cfg.Topics.Input {
		for _, number := range g.Assigned[topic] {
			partition := own(topic, number)
			workers.Go(func() { intake.Run(ctx, s.stage, partition) })
		}
	}
	var queue []*owner.Partition
	for _, number := range g.Assigned[s.cfg.Topics.Queue] {
		// Nothing is ever routed to a partition beyond the configured count.
		if number < s.cfg.Topics.Partitions {
			queue = append(queue, own(s.cfg.Topics.Queue, number))
		}
	}
	workers.Go(func() { s.reporter.Run(ctx, queue) })
	report := s.health.watch(generation, s.cfg.Topics.Queue, wholeTopic)
	s.health.join()
	s.watchTopics(generation, report)
	resign()
	s.health.stop(context.Cause(generation))
	stopWorkers()
	workers.Wait()
}

// watchTopics reports topics that are missing, and so have no owner to notice
// it. It returns when ctx ends, or when a setting turns wrong under running
// partitions, which then halt as they open again.
func (s *Service) watchTopics(ctx context.Context, report func(error)) {
	for usable := false; ; {
		layout, err := topics.Verify(ctx, s.cluster, s.cfg)
		if halt.ReasonOf(err) != "" && usable {
			return
		}
		if err == nil {
			usable = true
			s.metrics.QueueRetention(layout.QueueRetention)
		}
		err = errors.Join(err, topics.CheckInput(ctx, s.cluster, s.cfg))
		report(err)
		delay := 30 * time.Second
		if err != nil {
			delay = halt.Recheck
		}
		if retry.Sleep(ctx, delay) != nil {
			return
		}
	}
}
