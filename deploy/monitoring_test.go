package deploy

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	dto "github.com/prometheus/client_model/go"

	"navstream/internal/testkit/spectest"
)

type alert struct {
	Alert, Expr string
	Labels      struct{ Severity string }
	Annotations struct{ Summary, Runbook string }
}

func alerts(t *testing.T) []alert {
	t.Helper()
	var all []alert
	for _, group := range decode[struct{ Groups []struct{ Rules []alert } }](t, "prometheus/alerts.yml").Groups {
		all = append(all, slices.DeleteFunc(group.Rules, func(rule alert) bool { return rule.Alert == "" })...)
	}
	if len(all) == 0 {
		t.Fatal("no alerts")
	}
	return all
}

// query is PromQL with the text in which its labels are shown.
type query struct{ name, expr, caption string }

func dashboardQueries(t *testing.T) []query {
	t.Helper()
	dashboard := decode[struct {
		Templating struct {
			List []struct{ Name, Query string }
		}
		Panels []struct {
			Title, Type string
			Targets     []struct {
				Expr   string
				Legend string `yaml:"legendFormat"`
			}
		}
	}](t, "grafana/navstream.json")
	var queries []query
	labelValues := regexp.MustCompile(`^label_values\((.+), (\w+)\)$`)
	for _, variable := range dashboard.Templating.List {
		if match := labelValues.FindStringSubmatch(variable.Query); match != nil {
			queries = append(queries, query{variable.Name, match[1], "{{" + match[2] + "}}"})
		}
	}
	for _, panel := range dashboard.Panels {
		if panel.Type != "row" && len(panel.Targets) == 0 {
			t.Errorf("panel %q has no query", panel.Title)
		}
		for _, target := range panel.Targets {
			queries = append(queries, query{panel.Title, target.Expr, target.Legend})
		}
	}
	if len(queries) == 0 {
		t.Fatal("no queries in the dashboard")
	}
	return queries
}

var (
	grouping   = regexp.MustCompile(`\b(?:by|without|on|ignoring) \(([^)]*)\)`)
	timeRange  = regexp.MustCompile(`\[[^\]]*\]`)
	selector   = regexp.MustCompile(`\b([a-zA-Z_]\w*)(?:\{([^}]*)\}|(\s*\())?`)
	matcher    = regexp.MustCompile(`(\w+)(?:=~|!~|!=|=)"([^"]*)"`)
	shownLabel = regexp.MustCompile(`\{\{\s*(?:\$labels\.)?(\w+)\s*\}\}`)
)

// faults lists the metrics, labels and label values that a query uses and the
// catalogue lacks.
func (c catalogue) faults(q query) []string {
	var faults, grouped, used []string
	for _, match := range grouping.FindAllStringSubmatch(q.expr, -1) {
		grouped = append(grouped, strings.Split(match[1], ", ")...)
	}
	bare := timeRange.ReplaceAllString(grouping.ReplaceAllString(q.expr, ""), "")
	for _, match := range selector.FindAllStringSubmatch(bare, -1) {
		name, isFunction := match[1], match[3] != ""
		if isFunction || slices.Contains([]string{"and", "or", "unless"}, name) {
			continue
		}
		labels, known := c[name]
		if !known {
			faults = append(faults, "no metric "+name)
			continue
		}
		used = append(used, name)
		for _, m := range matcher.FindAllStringSubmatch(match[2], -1) {
			for value := range strings.SplitSeq(m[2], "|") {
				if !slices.Contains(labels[m[1]], value) {
					faults = append(faults, fmt.Sprintf("%s has no %s=%s", name, m[1], value))
				}
			}
		}
	}
	wanted := slices.Clone(grouped)
	for _, match := range shownLabel.FindAllStringSubmatch(q.caption, -1) {
		if match[1] == "else" || match[1] == "end" {
			continue
		}
		if grouped != nil && !slices.Contains(grouped, match[1]) {
			faults = append(faults, "the query drops the label "+match[1])
		}
		wanted = append(wanted, match[1])
	}
	for _, name := range used {
		for _, label := range wanted {
			if _, has := c[name][label]; !has {
				faults = append(faults, name+" has no label "+label)
			}
		}
	}
	return faults
}

func TestEveryQueryUsesWhatTheConnectorExports(t *testing.T) {
	queries := dashboardQueries(t)
	for _, a := range alerts(t) {
		condition, _, _ := strings.Cut(a.Expr, "\nor max by")
		queries = append(queries, query{a.Alert, condition, a.Annotations.Summary})
	}
	all := exported(t)
	for _, q := range queries {
		for _, fault := range all.faults(q) {
			t.Errorf("%s: %s", q.name, fault)
		}
	}
}

func TestEveryAlertOnAGaugeIsHeldWithAllItsLabels(t *testing.T) {
	families := scrape(t)
	for _, a := range alerts(t) {
		onGauge := slices.ContainsFunc(selector.FindAllStringSubmatch(a.Expr, -1), func(match []string) bool {
			family := families[match[1]]
			return family != nil && family.GetType() == dto.MetricType_GAUGE
		})
		if !onGauge || a.Alert == "NavstreamNoInstance" || a.Alert == "NavstreamDeadLettersUncounted" {
			continue
		}
		labels := grouping.FindStringSubmatch(a.Expr)[1]
		if held := fmt.Sprintf("\nor max by (%s) (navstream:held_alerts{alertname=%q})", labels, a.Alert); !strings.Contains(a.Expr, held) {
			t.Errorf("%s would clear with its series: it lacks %s", a.Alert, held)
		}
	}
}

func TestAWrongQueryIsCaught(t *testing.T) {
	all := exported(t)
	for _, q := range []query{
		{"a misspelt metric", `sum(rate(navstream_nav_call_total[5m]))`, ""},
		{"a misspelt label", `navstream_open_invoices{status="unknown"}`, ""},
		{"a misspelt value", `navstream_open_invoices{state=~"ready|lost"}`, ""},
		{"a bucket that does not exist", `navstream_event_to_submission_seconds_bucket{le="240"}`, ""},
		{"grouping by a missing label", `sum by (taxpayer) (navstream_open_invoices)`, ""},
		{"showing a dropped label", `sum by (state) (navstream_open_invoices)`, "{{ $labels.topic }}"},
	} {
		if faults := all.faults(q); len(faults) != 1 {
			t.Errorf("%s: got %q, want one fault", q.name, faults)
		}
	}
}

func promtool(t *testing.T, args ...string) {
	t.Helper()
	if output, err := exec.CommandContext(t.Context(), spectest.Need(t, "promtool"), args...).CombinedOutput(); err != nil {
		t.Errorf("promtool %s: %v\n%s", strings.Join(args, " "), err, output)
	}
}

func TestAlertsFireWhenTheyShould(t *testing.T) {
	cases := read(t, "prometheus/alerts_test.yml")
	for _, a := range alerts(t) {
		if !strings.Contains(cases, "alertname: "+a.Alert+"\n") || !strings.Contains(cases, "alertname: "+a.Alert+", exp_alerts: []") {
			t.Errorf("%s needs a case where it fires and one where it does not", a.Alert)
		}
	}
	promtool(t, "test", "rules", "prometheus/alerts_test.yml")
}

func TestPrometheusAcceptsItsConfigurationAndTheDashboardsQueries(t *testing.T) {
	promtool(t, "check", "config", "prometheus/prometheus.yml")
	var rules strings.Builder
	rules.WriteString("groups:\n- name: dashboard\n  rules:\n")
	variables := strings.NewReplacer("$__rate_interval", "1m", "$__range", "1h")
	for i, q := range dashboardQueries(t) {
		fmt.Fprintf(&rules, "  - {record: query%d, expr: %q}\n", i, variables.Replace(q.expr))
	}
	path := filepath.Join(t.TempDir(), "rules.yml")
	write(t, path, rules.String())
	promtool(t, "check", "rules", path)
}

func TestTheRunbookHasEveryAlertAndEveryReasonForAHalt(t *testing.T) {
	runbook := read(t, "../docs/runbook.md")
	for _, a := range alerts(t) {
		if !strings.Contains(runbook, "\n## "+a.Alert+"\n") || a.Annotations.Runbook != "docs/runbook.md#"+strings.ToLower(a.Alert) {
			t.Errorf("%s has no runbook entry, or does not point to it", a.Alert)
		}
	}
	reasons := regexp.MustCompile(`Reason = "(\w+)"`).FindAllStringSubmatch(read(t, "../internal/kafka/halt/halt.go"), -1)
	if len(reasons) == 0 {
		t.Fatal("found no reasons for a halt")
	}
	for _, reason := range reasons {
		if !strings.Contains(runbook, "\n### "+reason[1]+"\n") {
			t.Errorf("the runbook lacks %s", reason[1])
		}
	}
}

func TestTheManualListsEveryMetricAndAlert(t *testing.T) {
	manual := read(t, "../docs/monitoring.md")
	for name := range scrape(t) {
		if short, ours := strings.CutPrefix(name, "navstream_"); ours && !strings.Contains(manual, "| `"+short+"` |") {
			t.Errorf("docs/monitoring.md lacks %s", name)
		}
	}
	for _, a := range alerts(t) {
		if row := fmt.Sprintf("| [%s](runbook.md#%s) | %s |", a.Alert, strings.ToLower(a.Alert), a.Labels.Severity); !strings.Contains(manual, row) {
			t.Errorf("docs/monitoring.md lacks the row %s", row)
		}
	}
}
