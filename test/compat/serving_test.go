//go:build compat

package compat

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"mime"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/testkit/kafkatest"
)

// Both binaries are put through the same work, since many series exist only while something is wrong.
func TestRoutesMetricsAndDeadLetterHeadersAreKept(t *testing.T) {
	eachRelease(t, func(t *testing.T, release build) {
		routes := routesIn(t, release)
		old, promised := exercise(t, release, routes)
		for _, route := range routes {
			if promised["run: "+route]+promised["navsim: "+route]+promised["console: "+route] == "" {
				t.Errorf("%s is in the release's source, but none of its servers has it", route)
			}
		}
		eventually(t, func() error { return lacksDocumented(t, release, metricsOf(old)) })
		promisedMetrics := metricsOf(old)
		old.kill()

		current, found := exercise(t, today, routes)
		if err := promised.keptIn(found); err != nil {
			t.Error(err)
		}
		eventually(t, func() error { return promisedMetrics.keptIn(metricsOf(current)) })
		t.Logf("%d routes and headers, and %d metrics and label values are kept", len(promised), len(promisedMetrics))
	})
}

// exercise returns a connector that has reported, rejected, paused and is about
// to halt, and the routes and dead-letter headers that the build has shown.
func exercise(t *testing.T, b build, routes []string) (*process, surface) {
	r := round{deploy(t, b), "SERVING"}
	connector := r.start(b)
	r.leaveDeadLetters()
	r.leaveBacklog([]*process{connector})
	connector.awaitReady()

	found := surface{}
	addRoutes(found, connector, "run", routes)
	simulator := startProcess(t, "the simulator of "+b.name, b.connector(t.Context(), "navsim", "--listen", "127.0.0.1:0"))
	addRoutes(found, simulator, "navsim", routes)
	if _, err := os.Stat(filepath.Join(b.tree, "cmd", "connector", "console.go")); err == nil {
		command := r.command(t.Context(), b, "CONNECTOR_KAFKA_SASL_USERNAME="+r.login(operatorUser), "console", "--listen", "127.0.0.1:0")
		addRoutes(found, startProcess(t, "the console of "+b.name, command), "console", routes)
	}
	for _, record := range kafkatest.Read(t, kafkatest.Brokers(t), r.topic("dlq")) {
		for _, header := range record.Headers {
			found["the dead-letter header "+header.Key] = ""
		}
	}
	unknownVersion := &kgo.Record{Topic: r.topic("queue"), Value: []byte{255}}
	must(t, r.client.ProduceSync(kafkatest.Context(t), unknownVersion).FirstErr())
	return connector, found
}

var routePattern = regexp.MustCompile(`"((?:GET|POST|PUT|DELETE) /[^" ]*)"`)

// routesIn returns the patterns that a build's source gives to an http.ServeMux.
func routesIn(t *testing.T, b build) (routes []string) {
	tree := os.DirFS(b.tree)
	must(t, fs.WalkDir(tree, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(tree, path)
		for _, match := range routePattern.FindAllSubmatch(source, -1) {
			routes = append(routes, string(match[1]))
		}
		return err
	}))
	return routes
}

var wildcards = strings.NewReplacer("{outage}", "down", "{decision}", "approve", "{id}", "NONE", "{$}", "", "{file}", "console.css")

func addRoutes(found surface, server *process, command string, routes []string) {
	for _, route := range routes {
		method, path, _ := strings.Cut(wildcards.Replace(route), " ")
		// The parameter keeps Go's profiles short.
		response, _ := server.request(method, path+"?seconds=1")
		if response.StatusCode != http.StatusNotFound {
			mediaType, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
			found[command+": "+route] = response.Status + " " + mediaType
		}
	}
}

// enumerated are the labels whose values alerts and dashboards select by.
var enumerated = []string{"adopted", "calls", "origin", "reason", "result", "stage", "state", "status"}

// metricsOf returns each metric with its type and labels, its buckets, and the values of its enumerated labels.
func metricsOf(connector *process) surface {
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(connector.metrics()))
	must(connector.t, err)
	found := surface{}
	for name, family := range families {
		if !strings.HasPrefix(name, "navstream_") {
			continue
		}
		labels := map[string]bool{}
		for _, metric := range family.Metric {
			for _, label := range metric.Label {
				labels[label.GetName()] = true
				if slices.Contains(enumerated, label.GetName()) {
					found[fmt.Sprintf("%s{%s=%q}", name, label.GetName(), label.GetValue())] = ""
				}
			}
			for _, bucket := range metric.GetHistogram().GetBucket() {
				found[fmt.Sprintf(`%s{le="%v"}`, name, bucket.GetUpperBound())] = ""
			}
		}
		found[name] = fmt.Sprint(family.GetType(), slices.Sorted(maps.Keys(labels)))
	}
	return found
}

var documentedMetric = regexp.MustCompile("(?m)^\\| `(\\w+)` \\| (?:counter|gauge|histogram) ")

// lacksDocumented names the metrics of a build's manual that the exercise has not brought out.
func lacksDocumented(t *testing.T, b build, found surface) error {
	const page = "docs/monitoring.md"
	documented := documentedMetric.FindAllStringSubmatch(string(b.files(t, page)[page]), -1)
	if len(documented) == 0 {
		t.Fatalf("%s of %s lists no metrics", page, b.name)
	}
	var missing []error
	for _, match := range documented {
		if found["navstream_"+match[1]] == "" {
			missing = append(missing, fmt.Errorf("%s does not show its metric %s", b.name, match[1]))
		}
	}
	return errors.Join(missing...)
}
