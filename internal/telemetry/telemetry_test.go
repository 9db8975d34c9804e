package telemetry

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"
)

func request(handler http.Handler, method, path string) (int, string) {
	recorder := httptest.NewRecorder()
	handler.ServeHTTP(recorder, httptest.NewRequest(method, path, nil))
	return recorder.Code, recorder.Body.String()
}

func scrape(m *Metrics) string {
	_, body := request(NewHandler(m, nil, false), http.MethodGet, "/metrics")
	return body
}

func wantSeries(t *testing.T, m *Metrics, lines ...string) {
	t.Helper()
	body := scrape(m)
	for _, line := range lines {
		if !strings.Contains(body, "\n"+prefix+line+"\n") {
			t.Errorf("no series %s", line)
		}
	}
}

func TestEventsAreCounted(t *testing.T) {
	m := NewMetrics()
	m.Intake("in", 3, 1, 0)
	m.Finished("DONE", -time.Hour)
	m.Submitted(301*time.Second, true)
	m.NAVCall("manageInvoice", "ok", time.Second)
	m.Batch(40)
	m.UnknownOutcomes(2)
	m.Resent(1)
	m.Commit("intake", false, time.Second)
	wantSeries(t, m,
		`intake_records_total{result="queued",topic="in"} 3`,
		`intake_records_total{result="rejected",topic="in"} 1`,
		`invoices_finished_total{status="DONE"} 1`,
		`invoices_finished_total{status="REJECTED"} 0`,
		`event_to_final_seconds_sum{status="DONE"} 0`,
		`invoices_submitted_total{adopted="true"} 1`,
		`event_to_submission_seconds_bucket{le="300"} 0`,
		`event_to_submission_seconds_count 1`,
		`nav_calls_total{operation="manageInvoice",result="ok"} 1`,
		`batch_invoices_sum 40`,
		`unknown_outcomes_total 2`,
		`invoices_resent_total 1`,
		`commits_total{result="failed",stage="intake"} 1`)
	if problems, err := testutil.GatherAndLint(m.registry); err != nil || len(problems) > 0 {
		t.Errorf("Prometheus's linter: %v, %v", problems, err)
	}
}

func TestAgesGrowBetweenReports(t *testing.T) {
	m := NewMetrics()
	now := time.Unix(1_800_000_000, 0)
	m.state.now = func() time.Time { return now }
	m.Queue("q", 3, QueueStats{Lag: 7, Unknown: 2, OldestUnfinished: now.Add(-time.Minute)})
	now = now.Add(time.Minute)
	wantSeries(t, m,
		`oldest_unfinished_age_seconds{partition="3",topic="q"} 120`,
		`oldest_unreported_age_seconds{partition="3",topic="q"} 0`,
		`queue_lag_records{partition="3",topic="q"} 7`,
		`open_invoices{partition="3",state="unknown",topic="q"} 2`)
}

func TestAConditionThatEndsLeavesNoSeries(t *testing.T) {
	m := NewMetrics()
	m.Paused("12345676", "throttled")
	m.Paused("12345676", "unauthorized")
	m.Paused("99999999", "unavailable")
	m.Paused("99999999", "")
	m.Breaker("12345676", "submit", "open")
	m.Breaker("12345676", "submit", "closed")
	m.QueueRetention(-time.Millisecond)
	for _, topic := range []string{"kept", "released"} {
		m.Halted(topic, 0, "journal_lost")
		m.InputLag(topic, 0, 5)
		m.Queue(topic, 0, QueueStats{})
	}
	m.Release("released", 0)
	wantSeries(t, m,
		`taxpayer_paused{reason="unauthorized",taxpayer="12345676"} 1`,
		`breaker_state{calls="submit",state="open",taxpayer="12345676"} 0`,
		`breaker_state{calls="submit",state="closed",taxpayer="12345676"} 1`,
		`partition_halted{partition="0",reason="journal_lost",topic="kept"} 1`,
		`input_lag_records{partition="0",topic="kept"} 5`)
	for _, gone := range []string{`"throttled"`, `"99999999"`, `"released"`, "queue_retention_seconds"} {
		if strings.Contains(scrape(m), gone) {
			t.Errorf("%s is still exported", gone)
		}
	}
}

func TestCodesAreBoundedAndNeverFreeText(t *testing.T) {
	m := NewMetrics()
	m.Finding("NAV", "WARN", "invoice 2026/1 \xff")
	var group sync.WaitGroup
	for i := range 2 * maxCodes {
		group.Go(func() { m.Finding("NAV", "WARN", fmt.Sprint("CODE_", i)) })
	}
	group.Wait()
	if got := testutil.CollectAndCount(m.findings); got != maxCodes+1 {
		t.Errorf("%d series, want %d", got, maxCodes+1)
	}
	// Two codes have their series from the start.
	wantSeries(t, m, fmt.Sprintf(`findings_total{code="other",origin="NAV",severity="WARN"} %d`, maxCodes+3))
}

func TestEndpoints(t *testing.T) {
	for _, c := range []struct {
		name, method, path string
		notReady           error
		profiling          bool
		status             int
		body               string
	}{
		{"health does not depend on readiness", "GET", "/healthz", errors.New("restoring"), false, 200, "ok\n"},
		{"a ready connector says so", "GET", "/readyz", nil, false, 200, "ready\n"},
		{"an unready one gives the reason", "GET", "/readyz", errors.New("restoring"), false, 503, "not ready: restoring\n"},
		{"nothing can be posted", "POST", "/metrics", nil, false, 405, ""},
		{"profiles are off by default", "GET", "/debug/pprof/", nil, false, 404, ""},
		{"profiles can be turned on", "GET", "/debug/pprof/goroutine?debug=1", nil, true, 200, "goroutine profile"},
	} {
		t.Run(c.name, func(t *testing.T) {
			handler := NewHandler(NewMetrics(), func() error { return c.notReady }, c.profiling)
			if status, body := request(handler, c.method, c.path); status != c.status || !strings.HasPrefix(body, c.body) {
				t.Errorf("got %d %q, want %d %q", status, body, c.status, c.body)
			}
		})
	}
}

func TestTheLogKeepsToItsLevelAndToOneLineARecord(t *testing.T) {
	for format, want := range map[string]string{
		"text": `msg=shown number="A\nB" took=1.5s`,
		"json": `"msg":"shown","number":"A\nB","took":"1.5s"}`,
	} {
		var out bytes.Buffer
		logger := NewLogger(&out, "warn", format)
		logger.Info("hidden")
		logger.Warn("shown", "number", "A\nB", "took", 1500*time.Millisecond)
		if got := out.String(); !strings.HasSuffix(got, want+"\n") || strings.Count(got, "\n") != 1 {
			t.Errorf("%s: got %q, want one line ending in %q", format, got, want)
		}
	}
}
