package telemetry

import (
	"runtime"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"navstream/internal/buildinfo"
	"navstream/schemas"
)

const prefix = "navstream_"

var (
	// The alert on late reports reads the bucket at 300 s, our target.
	delayBuckets  = []float64{.1, .25, .5, 1, 2.5, 5, 10, 30, 60, 120, 300, 900, 3600, 21600, 86400}
	callBuckets   = []float64{.025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30, 60}
	commitBuckets = []float64{.005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10}
	batchBuckets  = []float64{1, 2, 5, 10, 25, 50, 75, 99, 100}
)

// Metrics has everything that one connector exports, in a registry of its
// own. Its methods are safe for concurrent use.
type Metrics struct {
	registry *prometheus.Registry
	state    *state
	ready    prometheus.Gauge

	intake, finished, submitted, findings, calls, commits, incoming *prometheus.CounterVec
	toFinal, callTime, commitTime                                   *prometheus.HistogramVec
	unknown, resent                                                 prometheus.Counter
	toSubmission, batch                                             prometheus.Observer

	statuses, severities, codes *labelSet
}

// NewMetrics returns metrics with all counts at zero.
func NewMetrics() *Metrics {
	registry := prometheus.NewRegistry()
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		c := prometheus.NewCounterVec(prometheus.CounterOpts{Name: prefix + name, Help: help}, labels)
		registry.MustRegister(c)
		return c
	}
	histogram := func(name, help string, buckets []float64, labels ...string) *prometheus.HistogramVec {
		h := prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: prefix + name, Help: help, Buckets: buckets}, labels)
		registry.MustRegister(h)
		return h
	}
	m := &Metrics{
		registry: registry,
		state:    newState(),
		ready:    prometheus.NewGauge(prometheus.GaugeOpts{Name: prefix + "ready", Help: "1 while /readyz answers 200, else 0."}),

		intake:    counter("intake_records_total", "Input records taken in: queued or rejected.", "topic", "result"),
		finished:  counter("invoices_finished_total", "Final status events published.", "status"),
		submitted: counter("invoices_submitted_total", "Invoices that got a transaction id from NAV.", "adopted"),
		findings:  counter("findings_total", "Validation messages published.", "origin", "severity", "code"),
		calls:     counter("nav_calls_total", "Calls to NAV.", "operation", "result"),
		commits:   counter("commits_total", "Kafka transactions.", "stage", "result"),
		incoming:  counter("inbound_events_total", "Events of incoming invoices published.", "kind"),
		unknown:   counter("unknown_outcomes_total", "Invoices whose submission got no definite answer.").WithLabelValues(),
		resent:    counter("invoices_resent_total", "Invoices sent again after a search at NAV found nothing.").WithLabelValues(),

		toFinal:      histogram("event_to_final_seconds", "Time from the input record to its final status.", delayBuckets, "status"),
		toSubmission: histogram("event_to_submission_seconds", "Time from the input record to NAV's transaction id.", delayBuckets).WithLabelValues(),
		callTime:     histogram("nav_call_duration_seconds", "Duration of calls to NAV.", callBuckets, "operation"),
		commitTime:   histogram("commit_duration_seconds", "Duration of Kafka transactions.", commitBuckets, "stage"),
		batch:        histogram("batch_invoices", "Invoices in one request to NAV.", batchBuckets).WithLabelValues(),

		statuses:   newLabelSet(16),
		severities: newLabelSet(8),
		codes:      newLabelSet(maxCodes),
	}
	build := prometheus.NewGauge(prometheus.GaugeOpts{
		Name: prefix + "build_info", Help: "Always 1; the labels name the build.",
		ConstLabels: prometheus.Labels{"version": buildinfo.Version(), "goversion": runtime.Version()},
	})
	build.Set(1)
	registry.MustRegister(build, m.ready, m.state, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.startAtZero()
	return m
}

// startAtZero creates the series that alerts watch: increase() cannot see the
// step from no series to 1, so the first rejection would go unnoticed.
func (m *Metrics) startAtZero() {
	for _, status := range []string{schemas.StatusDone, schemas.StatusAborted, schemas.StatusRejected, schemas.StatusDuplicate, schemas.StatusSkipped} {
		m.finished.WithLabelValues(m.statuses.admit(status))
	}
	for _, code := range []string{"VOIDED_WITH_ORIGINAL", "MISSING_AT_NAV"} {
		m.findings.WithLabelValues("LOCAL", m.severities.admit("ERROR"), m.codes.admit(code))
	}
	for _, kind := range []string{"whole", "incomplete", "reversal"} {
		m.incoming.WithLabelValues(kind)
	}
	for _, adopted := range []string{"true", "false"} {
		m.submitted.WithLabelValues(adopted)
	}
	for _, stage := range []string{"intake", "reporter"} {
		m.commits.WithLabelValues(stage, "ok")
		m.commits.WithLabelValues(stage, "failed")
	}
}

// InputSettings shows the digest of what decides how records are read. It is called once.
func (m *Metrics) InputSettings(digest string) {
	m.registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: prefix + "input_settings_info", Help: "Always 1; the label identifies the mappings, tables and settings that read the input.",
		ConstLabels: prometheus.Labels{"digest": digest},
	}, func() float64 { return 1 }))
}

// Intake counts committed input records.
func (m *Metrics) Intake(topic string, queued, rejected, skipped int) {
	m.intake.WithLabelValues(topic, "queued").Add(float64(queued))
	m.intake.WithLabelValues(topic, "rejected").Add(float64(rejected))
	m.intake.WithLabelValues(topic, "skipped").Add(float64(skipped))
}

// Finished counts a final status event, those of intake included.
func (m *Metrics) Finished(status string, sinceEvent time.Duration) {
	status = m.statuses.admit(status)
	m.finished.WithLabelValues(status).Inc()
	m.toFinal.WithLabelValues(status).Observe(seconds(sinceEvent))
}

// Submitted counts an invoice that got its transaction id.
func (m *Metrics) Submitted(sinceEvent time.Duration, adopted bool) {
	m.submitted.WithLabelValues(strconv.FormatBool(adopted)).Inc()
	m.toSubmission.Observe(seconds(sinceEvent))
}

// Finding counts a validation message. The origin is LOCAL or NAV.
func (m *Metrics) Finding(origin, severity, code string) {
	m.findings.WithLabelValues(origin, m.severities.admit(severity), m.codes.admit(code)).Inc()
}

// NAVCall counts a call. The result is ok, unavailable, throttled,
// unauthorized, bad_content or transient.
func (m *Metrics) NAVCall(operation, result string, took time.Duration) {
	m.calls.WithLabelValues(operation, result).Inc()
	m.callTime.WithLabelValues(operation).Observe(seconds(took))
}

// Incoming counts an event of the feed. The kind is whole, incomplete or reversal.
func (m *Metrics) Incoming(kind string) { m.incoming.WithLabelValues(kind).Inc() }

// Batch records how many invoices one request contained.
func (m *Metrics) Batch(items int) { m.batch.Observe(float64(items)) }

// UnknownOutcomes counts invoices whose submission got no definite answer.
func (m *Metrics) UnknownOutcomes(n int) { m.unknown.Add(float64(n)) }

// Resent counts invoices sent again after a search at NAV found nothing.
func (m *Metrics) Resent(n int) { m.resent.Add(float64(n)) }

// Commit counts a Kafka transaction. The stage is intake or reporter.
func (m *Metrics) Commit(stage string, ok bool, took time.Duration) {
	result := "failed"
	if ok {
		result = "ok"
	}
	m.commits.WithLabelValues(stage, result).Inc()
	m.commitTime.WithLabelValues(stage).Observe(seconds(took))
}

// seconds is never negative: a producer's clock may be ahead of ours, and a
// histogram's sum that fell would read as a restart.
func seconds(d time.Duration) float64 { return max(d, 0).Seconds() }
