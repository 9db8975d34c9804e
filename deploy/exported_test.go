// Package deploy holds only tests: they check the files beside them against
// the code, without a container engine.
package deploy

import (
	"context"
	"net"
	"net/http"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"go.yaml.in/yaml/v3"

	"navstream/internal/commands/console"
	"navstream/internal/telemetry"
)

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

// decode reads YAML, and so JSON too.
func decode[T any](t *testing.T, path string) T {
	t.Helper()
	var value T
	if err := yaml.Unmarshal([]byte(read(t, path)), &value); err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return value
}

// busyMetrics has seen one of everything.
func busyMetrics() *telemetry.Metrics {
	m := telemetry.NewMetrics()
	m.Intake("invoice.issued", 1, 1, 1)
	m.InputSettings("0123456789ab")
	m.Finished("DONE", time.Second)
	m.Submitted(time.Second, false)
	m.Finding("NAV", "WARN", "CODE")
	m.NAVCall("manageInvoice", "ok", time.Second)
	m.NAVCall("manageInvoice", "throttled", time.Second)
	m.Breaker("12345676", "submit", "closed")
	m.Paused("12345676", "unauthorized")
	m.Paused("99999999", telemetry.PausedByOperator)
	m.Paused("98765432", telemetry.PausedNotConfigured)
	m.Commit("intake", true, time.Second)
	m.Halted("invoice.queue", 0, "journal_lost")
	m.InputLag("invoice.issued", 0, 1)
	m.QueueRetention(time.Hour)
	m.Queue("invoice.queue", 0, telemetry.QueueStats{Recovering: true})
	m.InputLoss("invoice.issued", 0, "compacted")
	m.Audit(&telemetry.AuditStats{Every: time.Hour, Ended: time.Now(), Invoices: map[string]int{"missing": 0, "twice": 0, "unchecked": 0}})
	m.Incoming("whole")
	m.Inbound("12345676", time.Now())
	return m
}

// serve runs the connector's HTTP listener for the test, and returns its URL.
func serve(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() { ended <- telemetry.Serve(ctx, listener, busyMetrics(), func() error { return nil }, false) }()
	t.Cleanup(func() {
		stop()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	return "http://" + listener.Addr().String()
}

func scrape(t *testing.T) map[string]*dto.MetricFamily {
	t.Helper()
	response, err := http.Get(serve(t) + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	var letters console.LetterCount
	letters.Add("12345676", "INVALID_VALUE", time.Now())
	registry := prometheus.NewRegistry()
	registry.MustRegister(&letters)
	ofConsole, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	for _, family := range ofConsole {
		families[family.GetName()] = family
	}
	return families
}

// catalogue maps a series' name to its labels, and each label to its values.
type catalogue map[string]map[string][]string

// exported returns what Prometheus would store from a scrape of the connector and the console.
func exported(t *testing.T) catalogue {
	t.Helper()
	all := catalogue{}
	add := func(name string, pairs []*dto.LabelPair) {
		if all[name] == nil {
			all[name] = map[string][]string{"job": {"navstream", "navstream-console", "$job"}, "instance": nil}
		}
		for _, pair := range pairs {
			all[name][pair.GetName()] = append(all[name][pair.GetName()], pair.GetValue())
		}
	}
	add("up", nil)
	for name, family := range scrape(t) {
		for _, metric := range family.Metric {
			if metric.Histogram == nil {
				add(name, metric.Label)
				continue
			}
			for _, suffix := range []string{"_bucket", "_sum", "_count"} {
				add(name+suffix, metric.Label)
			}
			for _, bucket := range metric.Histogram.Bucket {
				bound := strconv.FormatFloat(bucket.GetUpperBound(), 'f', -1, 64)
				all[name+"_bucket"]["le"] = append(all[name+"_bucket"]["le"], bound, bound+".0")
			}
		}
	}
	return all
}
