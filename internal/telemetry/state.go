package telemetry

import (
	"cmp"
	"maps"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// QueueStats describes one queue partition.
type QueueStats struct {
	// Lag is the number of queue records not read yet.
	Lag int64
	// The unfinished invoices by state, and the finished ones still remembered.
	Waiting, Ready, Sending, Submitted, Unknown, Ledger int
	// The event times of the oldest invoice without a transaction id and of the
	// oldest without a final status; zero when there is none.
	OldestUnreported, OldestUnfinished time.Time
	Recovering                         bool
}

// AuditStats describes the latest audit.
type AuditStats struct {
	Every time.Duration
	// Ended is when it ended, or before the first when auditing began. It is zero if auditing never has.
	Ended time.Time
	// Invoices has its counts by result, and is nil before the first.
	Invoices map[string]int
	Withheld bool
}

// Audit records the latest audit, or with nil that another instance speaks for it.
func (m *Metrics) Audit(stats *AuditStats) { m.state.update(func(s *state) { s.audit = stats }) }

// Inbound records the time up to which a taxpayer's incoming invoices are published, or with zero that the feed has stopped here.
func (m *Metrics) Inbound(taxpayer string, published time.Time) {
	m.state.update(func(s *state) {
		if s.inbound[taxpayer] = published; published.IsZero() {
			delete(s.inbound, taxpayer)
		}
	})
}

// Breaker records a circuit breaker's state: closed, half-open or open. The
// calls that it guards are submit, query or lookup.
func (m *Metrics) Breaker(taxpayer, calls, current string) {
	m.state.update(func(s *state) { s.breakers[breakerKey{taxpayer, calls}] = current })
}

// The reasons for a pause that are not the result of a call to NAV.
const (
	PausedByOperator    = "operator"
	PausedNotConfigured = "not_configured"
)

// Paused records why a taxpayer is paused, or with "" that it is not.
func (m *Metrics) Paused(taxpayer, reason string) {
	m.state.update(func(s *state) { setReason(s.paused, taxpayer, reason) })
}

// Halted records why work on a partition has stopped, or with "" that it runs.
func (m *Metrics) Halted(topic string, partition int, reason string) {
	m.state.update(func(s *state) { setReason(s.halted, partitionKey{topic, partition}, reason) })
}

// InputLag records how many records of an input partition are not taken in yet.
func (m *Metrics) InputLag(topic string, partition int, lag int64) {
	m.state.update(func(s *state) { s.inputLag[partitionKey{topic, partition}] = lag })
}

// InputLoss records why records have lately left an input partition unread, or with "" that none have.
func (m *Metrics) InputLoss(topic string, partition int, cause string) {
	m.state.update(func(s *state) { setReason(s.inputLoss, partitionKey{topic, partition}, cause) })
}

// QueueRetention records the queue topic's retention time. Zero or less means
// no limit, and exports nothing.
func (m *Metrics) QueueRetention(retention time.Duration) {
	m.state.update(func(s *state) { s.retention = retention })
}

// Queue records the state of a queue partition.
func (m *Metrics) Queue(topic string, partition int, stats QueueStats) {
	m.state.update(func(s *state) { s.queues[partitionKey{topic, partition}] = stats })
}

// Release drops the series of a partition that is no longer owned, so that
// only its new owner speaks for it.
func (m *Metrics) Release(topic string, partition int) {
	key := partitionKey{topic, partition}
	m.state.update(func(s *state) {
		delete(s.halted, key)
		delete(s.inputLag, key)
		delete(s.inputLoss, key)
		delete(s.queues, key)
	})
}

// Freeze keeps exporting the gauges as they are now, with ages that go on
// growing, until Thaw. Otherwise an instance that has lost Kafka would drop
// its partitions' series, and their alerts would clear.
func (m *Metrics) Freeze() {
	m.state.update(func(s *state) {
		s.frozen = &gauges{
			breakers: maps.Clone(s.breakers), paused: maps.Clone(s.paused), halted: maps.Clone(s.halted),
			inputLag: maps.Clone(s.inputLag), inputLoss: maps.Clone(s.inputLoss), queues: maps.Clone(s.queues), retention: s.retention,
			audit: s.audit, inbound: maps.Clone(s.inbound),
		}
	})
}

// Thaw exports the gauges as they were last recorded.
func (m *Metrics) Thaw() { m.state.update(func(s *state) { s.frozen = nil }) }

// Ready records whether the instance works on all its partitions.
func (m *Metrics) Ready(ready bool) {
	if ready {
		m.ready.Set(1)
	} else {
		m.ready.Set(0)
	}
}

func setReason[K comparable](reasons map[K]string, key K, reason string) {
	if reason == "" {
		delete(reasons, key)
		return
	}
	reasons[key] = reason
}

type partitionKey struct {
	topic     string
	partition int
}

func (k partitionKey) labels(more ...string) []string {
	return append([]string{k.topic, strconv.Itoa(k.partition)}, more...)
}

type breakerKey struct{ taxpayer, calls string }

// state collects the gauges. Ages are worked out at each scrape, so that they
// keep growing when the loop that reports them is itself stuck.
type state struct {
	mu  sync.Mutex
	now func() time.Time
	gauges
	// frozen, if set, is exported in place of the present gauges.
	frozen *gauges
}

type gauges struct {
	breakers  map[breakerKey]string
	paused    map[string]string
	halted    map[partitionKey]string
	inputLag  map[partitionKey]int64
	inputLoss map[partitionKey]string
	queues    map[partitionKey]QueueStats
	retention time.Duration
	audit     *AuditStats
	inbound   map[string]time.Time
}

func newState() *state {
	return &state{now: time.Now, gauges: gauges{
		breakers:  map[breakerKey]string{},
		paused:    map[string]string{},
		halted:    map[partitionKey]string{},
		inputLag:  map[partitionKey]int64{},
		inputLoss: map[partitionKey]string{},
		queues:    map[partitionKey]QueueStats{},
		inbound:   map[string]time.Time{},
	}}
}

func (s *state) update(change func(*state)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(s)
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(prefix+name, help, labels, nil)
}

var (
	breakerDesc    = describe("breaker_state", "1 for the state that a circuit breaker is in, 0 for the others.", "taxpayer", "calls", "state")
	pausedDesc     = describe("taxpayer_paused", "1 while a taxpayer's invoices are held; absent otherwise.", "taxpayer", "reason")
	haltedDesc     = describe("partition_halted", "1 while work on a partition has stopped; absent otherwise.", "topic", "partition", "reason")
	inputLagDesc   = describe("input_lag_records", "Input records not taken in yet.", "topic", "partition")
	inputLossDesc  = describe("input_lost", "1 for a day after records may have left the input unread; absent otherwise.", "topic", "partition", "cause")
	recoveringDesc = describe("partition_recovering", "1 while a queue partition's journal is being rebuilt; absent otherwise.", "topic", "partition")
	queueLagDesc   = describe("queue_lag_records", "Queue records not read yet.", "topic", "partition")
	retentionDesc  = describe("queue_retention_seconds", "The queue topic's retention time; absent if unlimited.")
	openDesc       = describe("open_invoices", "Invoices read from the queue and not finished.", "topic", "partition", "state")
	ledgerDesc     = describe("ledger_entries", "Finished invoices remembered for the duplicate check.", "topic", "partition")
	unreportedDesc = describe("oldest_unreported_age_seconds", "Age of the oldest invoice without a transaction id; 0 if none.", "topic", "partition")
	unfinishedDesc = describe("oldest_unfinished_age_seconds", "Age of the oldest invoice without a final status; 0 if none.", "topic", "partition")
	auditEveryDesc = describe("audit_interval_seconds", "audit.every; 0 if audits are off.")
	auditAgeDesc   = describe("audit_age_seconds", "Time since the last audit ended, or before the first since auditing began.")
	auditCountDesc = describe("audit_invoices", "Invoice numbers that the last audit counted.", "result")
	auditHeldDesc  = describe("audit_letters_withheld", "1 if the last audit found too many missing to write dead letters, else 0.")
	inboundLagDesc = describe("inbound_lag_seconds", "Time since the moment up to which a taxpayer's incoming invoices are published.", "taxpayer")
)

// Describe implements prometheus.Collector.
func (s *state) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{
		breakerDesc, pausedDesc, haltedDesc, inputLagDesc, inputLossDesc, recoveringDesc, queueLagDesc,
		retentionDesc, openDesc, ledgerDesc, unreportedDesc, unfinishedDesc,
		auditEveryDesc, auditAgeDesc, auditCountDesc, auditHeldDesc, inboundLagDesc,
	} {
		out <- desc
	}
}

// Collect implements prometheus.Collector.
func (s *state) Collect(out chan<- prometheus.Metric) {
	for _, metric := range s.snapshot() {
		out <- metric
	}
}

func (s *state) snapshot() []prometheus.Metric {
	s.mu.Lock()
	defer s.mu.Unlock()
	return cmp.Or(s.frozen, &s.gauges).metrics(s.now())
}

func (g *gauges) metrics(now time.Time) []prometheus.Metric {
	var metrics []prometheus.Metric
	gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
		metrics = append(metrics, prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...))
	}
	for key, current := range g.breakers {
		for _, name := range []string{"closed", "half-open", "open"} {
			value := 0.0
			if name == current {
				value = 1
			}
			gauge(breakerDesc, value, key.taxpayer, key.calls, name)
		}
	}
	for taxpayer, reason := range g.paused {
		gauge(pausedDesc, 1, taxpayer, reason)
	}
	for key, reason := range g.halted {
		gauge(haltedDesc, 1, key.labels(reason)...)
	}
	for key, lag := range g.inputLag {
		gauge(inputLagDesc, float64(max(lag, 0)), key.labels()...)
	}
	for key, cause := range g.inputLoss {
		gauge(inputLossDesc, 1, key.labels(cause)...)
	}
	if g.retention > 0 {
		gauge(retentionDesc, g.retention.Seconds())
	}
	if a := g.audit; a != nil {
		withheld := 0.0
		if a.Withheld {
			withheld = 1
		}
		gauge(auditEveryDesc, a.Every.Seconds())
		gauge(auditAgeDesc, age(now, a.Ended))
		gauge(auditHeldDesc, withheld)
		for result, count := range a.Invoices {
			gauge(auditCountDesc, float64(count), result)
		}
	}
	for taxpayer, published := range g.inbound {
		gauge(inboundLagDesc, age(now, published), taxpayer)
	}
	for key, q := range g.queues {
		if q.Recovering {
			gauge(recoveringDesc, 1, key.labels()...)
		}
		gauge(queueLagDesc, float64(max(q.Lag, 0)), key.labels()...)
		gauge(ledgerDesc, float64(q.Ledger), key.labels()...)
		gauge(unreportedDesc, age(now, q.OldestUnreported), key.labels()...)
		gauge(unfinishedDesc, age(now, q.OldestUnfinished), key.labels()...)
		gauge(openDesc, float64(q.Waiting), key.labels("waiting")...)
		gauge(openDesc, float64(q.Ready), key.labels("ready")...)
		gauge(openDesc, float64(q.Sending), key.labels("sending")...)
		gauge(openDesc, float64(q.Submitted), key.labels("submitted")...)
		gauge(openDesc, float64(q.Unknown), key.labels("unknown")...)
	}
	return metrics
}

func age(now, since time.Time) float64 {
	if since.IsZero() {
		return 0
	}
	return seconds(now.Sub(since))
}
