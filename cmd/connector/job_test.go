package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"navstream/internal/commands/operator/report"
	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/spectest"
	"navstream/nav/navsim"
)

func copiesAtNAV(t *testing.T, cfg *config.Config) (copies []navsim.Copy) {
	t.Helper()
	response, err := http.Get(strings.TrimSuffix(cfg.NAV.URL, navsim.BasePath) + "/sim/copies")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&copies); err != nil {
		t.Fatal(err)
	}
	return copies
}

// finals counts the final statuses among lines of JSON.
func finals(t *testing.T, lines string) map[string]int {
	t.Helper()
	counts := map[string]int{}
	for line := range strings.Lines(lines) {
		var event struct {
			Status string
			Final  bool
		}
		if err := json.Unmarshal([]byte(line), &event); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
		if event.Final {
			counts[event.Status]++
		}
	}
	return counts
}

func TestTheMainJobWithKcatAndARestartHalfway(t *testing.T) {
	t.Parallel()
	kcat := spectest.Need(t, "kcat")
	// The rate limit keeps half of the work for the second connector.
	path, cfg := startSandbox(t, "--nav-no-duplicate-check", "--nav-latency", "50ms", "--nav-rate-limit", "20")
	brokers := strings.Join(cfg.Kafka.Brokers, ",")
	var input bytes.Buffer
	for i := range 2100 {
		fmt.Fprintf(&input, "%s\n", invoicetest.Event{Number: fmt.Sprint("JOB-", i%2000)}.JSON())
		if i == 1000 {
			input.WriteString("{\"invoiceNumber\": broken\n")
		}
	}
	outputOf(t, exec.Command(kcat, "-P", "-b", brokers, "-t", cfg.Topics.Input[0]), input.Bytes())

	stop := startProcess(t, connectorProcess(t, "run", "--config", path))
	kafkatest.Eventually(t, "NAV has some", func() bool { return len(copiesAtNAV(t, cfg)) >= 700 })
	stop()
	t.Logf("stopped with %d invoices at NAV", len(copiesAtNAV(t, cfg)))
	stop = startProcess(t, connectorProcess(t, "run", "--config", path))
	outputOf(t, connectorProcess(t, "tail", "--config", path, "--count", "2101", "validation"), nil)
	stop()

	read := func(topic string) string {
		return outputOf(t, exec.Command(kcat, "-C", "-b", brokers, "-t", topic, "-e", "-q", "-X", "isolation.level=read_committed"), nil)
	}
	if got, want := finals(t, read(cfg.Topics.Status)), (map[string]int{"DONE": 2000, "DUPLICATE": 100, "REJECTED": 1}); !maps.Equal(got, want) {
		t.Errorf("the final statuses are %v, want %v", got, want)
	}
	if letters := read(cfg.Topics.DLQ); letters != "{\"invoiceNumber\": broken\n" {
		t.Errorf("the dead letters are %q", letters)
	}
	copies, numbers := copiesAtNAV(t, cfg), map[string]bool{}
	for _, c := range copies {
		numbers[c.Number] = true
	}
	if len(copies) != 2000 || len(numbers) != 2000 {
		t.Errorf("NAV has %d copies of %d invoices", len(copies), len(numbers))
	}
}

func TestTheDemoEndsWellOutsideTheCheckout(t *testing.T) {
	t.Parallel()
	demo := connectorProcess(t, "demo")
	demo.Dir = t.TempDir()
	output := outputOf(t, demo, nil)
	for _, status := range []string{" DONE ", " DUPLICATE ", " REJECTED "} {
		if !strings.Contains(output, status) {
			t.Errorf("the demo shows no%s:\n%s", status, output)
		}
	}
}

func TestSendAndTailSpeakAvro(t *testing.T) {
	t.Parallel()
	path, _ := startSandbox(t)
	run := connectorProcess(t, "run", "--config", path)
	run.Env = append(run.Env, "CONNECTOR_OUTPUT_FORMAT=avro")
	startProcess(t, run)
	lines := fmt.Appendf(nil, "\ufeff%s\r\n\r\n%s\r\n", invoicetest.Event{Number: "A"}.JSON(), invoicetest.Event{Number: "B"}.JSON())
	outputOf(t, connectorProcess(t, "send", "--config", path, "--lines", "--avro", "-"), lines)
	outputOf(t, connectorProcess(t, "tail", "--config", path, "--count", "2", "validation"), nil)
	if got := finals(t, outputOf(t, connectorProcess(t, "tail", "--config", path, "--json", "--exit"), nil)); got["DONE"] != 2 {
		t.Errorf("the final statuses are %v", got)
	}
}

func TestJavaProducesAndPythonReads(t *testing.T) {
	t.Parallel()
	python := os.Getenv("EXAMPLES_PYTHON")
	if python == "" || !kafkatest.Real() {
		t.Skip("needs Apache Kafka and EXAMPLES_PYTHON: run make test-clients")
	}
	path, cfg := startSandbox(t)
	run := connectorProcess(t, "run", "--config", path)
	run.Env = append(run.Env, "CONNECTOR_OUTPUT_FORMAT=avro")
	startProcess(t, run)
	examples, brokers := filepath.Join(spectest.Root(t), "examples"), strings.Join(cfg.Kafka.Brokers, ",")
	outputOf(t, exec.Command(spectest.Need(t, "mvn"), "-q", "-B", "-f", filepath.Join(examples, "java", "pom.xml"),
		"compile", "exec:java", "-Dexec.args="+brokers+" "+cfg.Topics.Input[0]), nil)
	results := outputOf(t, exec.Command(python, filepath.Join(examples, "python", "read_results.py"), brokers, cfg.Topics.Validation, "3"), nil)
	if strings.Count(results, `"status": "DONE"`) != 3 || len(copiesAtNAV(t, cfg)) != 3 {
		t.Errorf("NAV has %v, and Python read:\n%s", copiesAtNAV(t, cfg), results)
	}
	totals := outputOf(t, exec.Command(python, "-B", filepath.Join(examples, "python", "total_vat.py"), brokers, cfg.Topics.Reported), nil)
	var atNAV report.Report
	digest := outputOf(t, connectorProcess(t, "report", "--config", path, "--from", daysAgo(31), "--to", time.Now().AddDate(0, 1, 0).Format(time.DateOnly), "--nav", "--json", "--taxpayer", "12345676"), nil)
	if err := json.Unmarshal([]byte(digest), &atNAV); err != nil {
		t.Fatal(err)
	}
	if vat := atNAV.Taxpayers[0].VatHUF; vat.IsZero() || !strings.Contains(totals, " "+vat.StringFixed(2)+" ") {
		t.Errorf("NAV has %s of VAT, and Python totals:\n%s", vat, totals)
	}
}
