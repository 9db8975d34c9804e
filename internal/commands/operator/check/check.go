// Package check tests an installation, says how to mend what is wrong, and creates its topics.
package check

import (
	"context"
	"fmt"
	"io"
	"slices"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/schemas"
)

// State is how a check came out.
type State string

// The states. Only Fail keeps the connector from working.
const (
	OK      State = "ok"
	Warn    State = "warn"
	Fail    State = "fail"
	Skipped State = "skipped"
)

// Result is one check.
type Result struct {
	Name   string `json:"name"`
	State  State  `json:"state"`
	Detail string `json:"detail"`
	// Mend is set for each warning and failure.
	Mend string `json:"mend,omitempty"`
}

// Report is the checks in the order in which they were made.
type Report struct {
	OK      bool     `json:"ok"`
	Results []Result `json:"checks"`
}

// BadConfiguration is the report when the configuration does not even load.
func BadConfiguration(err error) *Report {
	return &Report{Results: []Result{{"configuration", Fail, err.Error(), "Correct the settings that the message names."}}}
}

type checker struct {
	*operator.Session
	results []Result
}

func (c *checker) ok(name, format string, args ...any) {
	c.add(OK, name, fmt.Sprintf(format, args...), "")
}

func (c *checker) add(state State, name, detail, mend string) {
	c.results = append(c.results, Result{name, state, detail, mend})
}

// Run makes every check that it can. It writes no record and reports nothing to NAV.
func Run(ctx context.Context, s *operator.Session) (*Report, error) {
	c := &checker{Session: s}
	c.checkSettings()
	s.Progress.Step("checking Kafka", 0)
	c.checkKafka(ctx)
	s.Progress.Step("checking Schema Registry", 0)
	c.checkRegistry(ctx)
	s.Progress.Step("checking the taxpayers at NAV", 0)
	c.checkNAV(ctx)
	c.checkBinding(ctx)
	failed := slices.ContainsFunc(c.results, func(r Result) bool { return r.State == Fail })
	return &Report{OK: !failed, Results: c.results}, ctx.Err()
}

func (c *checker) checkSettings() {
	const name = "configuration"
	cfg := c.Config
	c.ok(name, "%s, NAV at %s", view.Count(len(cfg.Taxpayers), "taxpayer"), cfg.NAV.Endpoint())
	if cfg.Recovery.SkipExpired {
		c.add(Warn, name, "recovery.skip_expired is on, so expired records are passed over", "Turn it off once every partition runs.")
	}
}

func (c *checker) checkRegistry(ctx context.Context) {
	const name = "schema registry"
	cfg := c.Config
	if c.Registry == nil {
		c.add(Skipped, name, "none is configured", "")
		return
	}
	if err := c.Registry.Check(ctx); err != nil {
		c.add(Fail, name, err.Error(), "Look at registry.url, username, password, oauth and tls.")
		return
	}
	// With registry.register, asking for a schema's id would register it.
	if cfg.Registry.Register || schemas.Format(cfg.Output.Format) != schemas.Avro {
		c.ok(name, "it answers")
		return
	}
	encoder, failures := schemas.NewEncoder(schemas.Avro, c.Registry), 0
	for i, event := range []schemas.Result{
		&schemas.Submitted{}, &schemas.Status{}, &schemas.Validation{}, &schemas.Archived{}, &schemas.Reported{IssueDate: 2026_01_01}, &schemas.Inbound{IssueDate: 2026_01_01},
	} {
		topic := [...]string{cfg.Topics.Submitted, cfg.Topics.Status, cfg.Topics.Validation, cfg.Topics.Archive, cfg.Topics.Reported, cfg.Topics.Inbound}[i]
		if topic == "" {
			continue
		}
		if _, err := encoder.Result(ctx, topic, event); err != nil {
			failures++
			c.add(Fail, name, err.Error(), "Register the file from schemas/ under "+topic+"-value, or set registry.register.")
		}
	}
	if failures == 0 {
		c.ok(name, "it answers, and has the result schemas")
	}
}

// Print writes the checks for a person.
func (r *Report) Print(w io.Writer) {
	counts, width := map[State]int{}, 0
	for _, result := range r.Results {
		counts[result.State]++
		width = max(width, len(result.Name))
	}
	for _, result := range r.Results {
		fmt.Fprintf(w, "%-7s  %-*s  %s\n", result.State, width, result.Name, view.Text(result.Detail))
		if result.Mend != "" {
			fmt.Fprintf(w, "%-7s  %-*s  To mend: %s\n", "", width, "", view.Text(result.Mend))
		}
	}
	fmt.Fprintf(w, "\n%s, %s.\n", view.Count(counts[Fail], "failure"), view.Count(counts[Warn], "warning"))
}
