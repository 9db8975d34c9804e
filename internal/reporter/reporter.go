package reporter

import (
	"context"
	"log/slog"
	"time"

	"navstream/internal/config"
	"navstream/internal/owner"
	"navstream/internal/telemetry"
	"navstream/nav"
	"navstream/retry"
	"navstream/schemas"
)

// Reporter holds what outlasts a rebalance: the connections, breakers and rate limits.
type Reporter struct {
	cfg      *config.Config
	encoder  *schemas.Encoder
	metrics  *telemetry.Metrics
	log      *slog.Logger
	gateways map[string]*gateway
}

// New returns the reporter for a configuration. The registry may be nil.
func New(cfg *config.Config, registry *schemas.Registry, metrics *telemetry.Metrics, log *slog.Logger) (*Reporter, error) {
	clients, err := cfg.NAVClients()
	if err != nil {
		return nil, err
	}
	r := &Reporter{
		cfg: cfg, metrics: metrics, log: log, gateways: map[string]*gateway{},
		encoder: schemas.NewEncoder(schemas.Format(cfg.Output.Format), registry),
	}
	for id, client := range clients {
		r.gateways[id] = newGateway(id, client, cfg, metrics)
	}
	return r, nil
}

// How long a stop waits. A request that is cut off costs its next owner a
// search; waiting out NAV's time-out would hold up the whole group.
const (
	submitGrace = 10 * time.Second
	commitGrace = 20 * time.Second
)

// Run works on the queue partitions until ctx ends, then records what was under way.
func (r *Reporter) Run(ctx context.Context, partitions []*owner.Partition) {
	if len(partitions) == 0 {
		return
	}
	stores := make([]store, len(partitions))
	for i, partition := range partitions {
		stores[i] = &kafkaStore{Partition: partition, encoder: r.encoder}
	}
	authorities := map[string]authority{}
	for id, g := range r.gateways {
		// Each instance takes the share of the limit that it has of the queue, so together they keep it.
		g.limiter.SetRate(r.cfg.NAV.RequestsPerSecond * float64(len(partitions)) / float64(r.cfg.Topics.Partitions))
		authorities[id] = g
		defer r.metrics.Paused(id, "")
	}
	drive(ctx, func(start func(urgency, job)) *machine {
		return newMachine(world{
			now: time.Now, start: start, requestID: nav.NewRequestID, reopenDelay: owner.ReopenDelay, meter: r.metrics, log: r.log,
			backoff: func(failures int, limit time.Duration) time.Duration {
				return retry.Backoff{Min: min(200*time.Millisecond, limit), Max: limit}.Delay(failures)
			},
		}, settingsOf(r.cfg), stores, authorities)
	})
}

func settingsOf(cfg *config.Config) settings {
	return settings{
		batchSize: cfg.Batch.Size, batchesInFlight: cfg.Batch.InFlight, linger: cfg.Batch.Linger,
		pollInterval: cfg.NAV.PollInterval, settleTime: cfg.NAV.SettleTime, maxBackoff: cfg.NAV.BreakerOpenFor,
		measureInterval: time.Second,
		gzip:            cfg.NAV.Gzip, archive: cfg.Topics.Archive != "", correctionWait: cfg.Reporter.CorrectionWait,
		memoryBytes: int(cfg.Reporter.MemoryBytes), maxOpen: cfg.Reporter.MaxOpen,
		ledgerAge: cfg.Ledger.MaxAge, ledgerEntries: max(cfg.Ledger.MaxEntries/cfg.Topics.Partitions, 1),
	}
}

// drive runs a machine in real time, with a goroutine for each job.
func drive(ctx context.Context, build func(start func(urgency, job)) *machine) {
	// The machine must know of the stop before any job fails from it.
	stopCtx, stopJobs := context.WithCancel(context.WithoutCancel(ctx))
	defer stopJobs()
	submitCtx, cancelSubmits := owner.Linger(stopCtx, submitGrace)
	defer cancelSubmits()
	commitCtx, cancelCommits := owner.Linger(stopCtx, commitGrace)
	defer cancelCommits()
	contexts := [...]context.Context{droppable: stopCtx, submitting: submitCtx, committing: commitCtx}

	done, running := make(chan func()), 0
	m := build(func(u urgency, j job) {
		running++
		go func() { done <- j(contexts[u]) }()
	})
	timer, stop := time.NewTimer(0), ctx.Done()
	defer timer.Stop()
	for {
		timer.Reset(time.Until(m.step()))
		if m.stopping && running == 0 {
			return
		}
		select {
		case then := <-done:
			running--
			then()
		case <-timer.C:
		case <-stop:
			stop = nil
			m.stop()
			stopJobs()
		}
	}
}
