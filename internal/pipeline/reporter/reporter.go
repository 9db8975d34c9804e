package reporter

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
	"navstream/internal/kafka/owner"
	"navstream/internal/pipeline/binding"
	"navstream/internal/pipeline/reporter/adapter"
	"navstream/internal/pipeline/reporter/background"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/watch"
	"navstream/internal/telemetry"
	"navstream/nav"
	"navstream/producer"
	"navstream/schemas"
)

// Reporter keeps the state that outlasts a rebalance. Only one Run may be under way at a time.
type Reporter struct {
	cfg      *config.Config
	encoder  *schemas.Encoder
	decoder  *schemas.Decoder
	metrics  *telemetry.Metrics
	log      *slog.Logger
	accounts []*account
	guard    *binding.Guard
	// kept and peers spare the next generation reading the journals again.
	kept  adapter.Kept
	peers port.Peers
	watch *watch.Watch
	tasks []background.Task
}

// New returns the reporter for a configuration. The registry may be nil.
func New(cfg *config.Config, c *cluster.Cluster, registry *schemas.Registry, guard *binding.Guard, metrics *telemetry.Metrics, log *slog.Logger, tasks ...background.Task) *Reporter {
	r := &Reporter{cfg: cfg, tasks: tasks, guard: guard, metrics: metrics, log: log, encoder: schemas.NewEncoder(schemas.Format(cfg.Output.Format), registry)}
	r.decoder = schemas.NewDecoder(registry)
	r.peers = adapter.NewPeers(cfg, c, r.decoder)
	r.watch = &watch.Watch{Kafka: c.Client, Journal: cfg.Topics.Journal, Interval: cfg.NAV.WatchInterval, Log: log}
	for _, t := range cfg.Taxpayers {
		login := r.watch.Add(t.ID())
		authority := adapter.NewNAV(guard.NAV[t.ID()], t.Login, metrics, login.Ended)
		login.Authority = authority
		r.accounts = append(r.accounts, newAccount(t.ID(), authority, settingsOf(cfg, 0), metrics))
	}
	return r
}

// How long a stop waits. A request that is cut off costs its next owner a
// search, but waiting out NAV's time-out would delay the whole group's rebalance.
const (
	submitGrace = 10 * time.Second
	commitGrace = 20 * time.Second
)

// Run works on the queue partitions until ctx ends, then records what was under way.
func (r *Reporter) Run(ctx context.Context, partitions []*owner.Partition) {
	r.kept.Only(partitions)
	if len(partitions) == 0 {
		return
	}
	stores := make([]port.Store, len(partitions))
	numbers := make([]int, len(partitions))
	for i, partition := range partitions {
		numbers[i] = partition.Number
		stores[i] = adapter.NewStore(partition, r.encoder, r.guard, &r.kept)
		if r.cfg.Topics.Reported != "" {
			stores[i] = adapter.WithReported(stores[i], partition, r.decoder)
		}
	}
	var watching sync.WaitGroup
	defer watching.Wait()
	watching.Go(func() { r.watch.Run(ctx, numbers) })
	drive(ctx, func(start func(urgency, job), post func(context.Context, func())) *machine {
		return newMachine(world{
			now: time.Now, start: start, post: post, tasks: r.tasks, requestID: nav.NewRequestID, reopenDelay: owner.ReopenDelay,
			peers: r.peers, meter: r.metrics, log: r.log,
		}, settingsOf(r.cfg, len(partitions)), stores, r.accounts)
	})
}

// settings are the parts of the configuration that the machine goes by.
type settings struct {
	decide.Settings
	inputs          []string
	batchesInFlight int
	linger          time.Duration
	// callInterval is the least time between two calls of one taxpayer, or 0 for no limit.
	callInterval    time.Duration
	breakerFailures int
	breakerOpenFor  time.Duration
	// sweepInterval is how often the open items are counted, and the journal is read for orders.
	sweepInterval        time.Duration
	gzip, archive        bool
	memoryBytes, maxOpen int
	ledgerAge            time.Duration
	ledgerEntries        int // for each partition
	partitionOf          func(queueKey []byte) int
}

// settingsOf returns the settings of an instance that owns the given number of queue partitions.
func settingsOf(cfg *config.Config, partitions int) settings {
	s := settings{
		Settings: decide.Settings{
			BatchSize: cfg.Batch.Size, PollInterval: cfg.NAV.PollInterval,
			SettleTime: cfg.NAV.SettleTime, CorrectionWait: cfg.Reporter.CorrectionWait, Rules: cfg.Rules, FirstDays: cfg.FirstDays(),
		},
		inputs: cfg.Topics.Input, batchesInFlight: cfg.Batch.InFlight, linger: cfg.Batch.Linger,
		breakerFailures: cfg.NAV.BreakerFailures, breakerOpenFor: cfg.NAV.BreakerOpenFor,
		sweepInterval: time.Second, gzip: cfg.NAV.Gzip, archive: cfg.Topics.Archive != "",
		memoryBytes: cfg.Reporter.MemoryBytes, maxOpen: cfg.Reporter.MaxOpen,
		ledgerAge: cfg.Ledger.MaxAge, ledgerEntries: max(cfg.Ledger.MaxEntries/cfg.Topics.Partitions, 1),
		partitionOf: func(key []byte) int { return producer.PartitionFor(key, cfg.Topics.Partitions) },
	}
	// Each instance takes the share of the limit that it has of the queue, so together they keep it.
	if rate := cfg.NAV.RequestsPerSecond * float64(partitions) / float64(cfg.Topics.Partitions); rate > 0 {
		s.callInterval = time.Duration(min(float64(time.Second)/rate, float64(time.Hour)))
	}
	return s
}

// drive runs a machine in real time, with a goroutine for each job.
func drive(ctx context.Context, build func(start func(urgency, job), post func(context.Context, func())) *machine) {
	// The machine must know of the stop before any job fails from it.
	stopCtx, stopJobs := context.WithCancel(context.WithoutCancel(ctx))
	defer stopJobs()
	submitCtx, cancelSubmits := owner.Linger(stopCtx, submitGrace)
	defer cancelSubmits()
	commitCtx, cancelCommits := owner.Linger(stopCtx, commitGrace)
	defer cancelCommits()
	contexts := [...]context.Context{droppable: stopCtx, submitting: submitCtx, committing: commitCtx}

	done, posted, running := make(chan func()), make(chan func()), 0
	m := build(func(u urgency, j job) {
		running++
		go func() { done <- j(contexts[u]) }()
	}, func(ctx context.Context, do func()) {
		select {
		case posted <- do:
		case <-ctx.Done():
		}
	})
	timer, stop := time.NewTimer(0), ctx.Done()
	defer timer.Stop()
	for {
		timer.Reset(time.Until(m.step()))
		if m.stopping && running == 0 {
			m.keepPartitions()
			return
		}
		select {
		case then := <-done:
			running--
			then()
		case do := <-posted:
			do()
		case <-timer.C:
		case <-stop:
			stop = nil
			m.stop()
			stopJobs()
		}
	}
}
