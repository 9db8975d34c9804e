package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"navstream/nav/navsim"
)

// repair reports invoices at a wrong rate, has diff find that in all of them, and amends a tenth, all at 10 calls a second.
func (b *bench) repair() {
	s := b.newSite(usualNAV, 1).create()
	defer s.close()
	compared, amended := b.count(100_000), b.count(10_000)
	reporting := s.start("TOPICS_REPORTED=" + s.Config.Topics.Reported)
	s.fill(load{prefix: "D", count: compared - amended, json: true})
	tenth := time.Now().Add(time.Second).Truncate(time.Second)
	time.Sleep(time.Until(tenth))
	s.fill(load{prefix: "A", count: amended, json: true})
	s.awaitDone(compared)
	reporting.stop()

	mapping := filepath.Join(s.dir, "mended.jq")
	check(os.WriteFile(mapping, []byte(`.lines[0].vat.rate = "0.05"`), 0o600))
	mended := "INPUT_MAPPING=" + mapping
	run := s.measured([]string{tenCallsASecond, mended}, "diff", "--json")
	if !strings.Contains(run.end, fmt.Sprintf(`"differs": %d`, compared)) {
		check(fmt.Errorf("connector diff ended with %s", run.end))
	}
	b.report("diff", "at most 6 minutes and 256 MiB", run.took <= 6*time.Minute && run.peakMiB <= 256,
		"%d invoices that all differ: %.0f s, %d calls, %.0f MiB at the peak", compared, run.took.Seconds(), run.calls, run.peakMiB)

	for range 2 {
		s.start(tenCallsASecond, mended, "TOPICS_REPORTED="+s.Config.Topics.Reported)
	}
	run = s.measured([]string{tenCallsASecond, mended}, "amend", "--partition", "all", "--from", tenth.UTC().Format(time.RFC3339), "--reason", "a wrong rate")
	stored := time.Now()
	s.until(time.Second, func() bool {
		awaiting := 0
		for _, request := range s.Simulator.Annulments() {
			awaiting += len(request.Numbers)
		}
		return awaiting >= amended
	})
	asked, approved := time.Since(stored), time.Now()
	approvals := must(s.Simulator.DecideAll(navsim.Approve))
	s.until(time.Second, func() bool { return s.done() >= 2*amended })
	b.report("amend, two instances", "at most 120 approvals", approvals <= 120,
		"%d invoices: %d approvals. The command took %.0f s and %.0f MiB, all was on the portal %.0f s later, and reported anew %.0f s after the approvals",
		amended, approvals, run.took.Seconds(), run.peakMiB, asked.Seconds(), time.Since(approved).Seconds())
}

// commandRun is what a command took, and the end of what it printed.
type commandRun struct {
	took    time.Duration
	calls   int
	peakMiB float64
	end     string
}

// measured runs a command with the given SECTION_KEY=value. Exit status 1 is a finding, and no failure.
func (s *site) measured(settings []string, arguments ...string) (run commandRun) {
	command := s.operatorCommand(arguments...)
	for _, setting := range settings {
		command.Env = append(command.Env, "CONNECTOR_"+setting)
	}
	output := must(os.Create(filepath.Join(s.dir, "output")))
	defer output.Close()
	var complaints strings.Builder
	command.Stdout, command.Stderr = output, &complaints
	calls := func() (sum int) {
		for _, count := range s.Simulator.Stats().Calls {
			sum += count
		}
		return sum
	}
	began, before := time.Now(), calls()
	check(command.Start())
	ended := make(chan error, 1)
	go func() { ended <- command.Wait() }()
	for ; len(ended) == 0; time.Sleep(20 * time.Millisecond) {
		run.peakMiB = max(run.peakMiB, highWaterMiB(command.Process.Pid))
	}
	if err := <-ended; err != nil && strings.Contains(complaints.String(), "connector:") {
		check(fmt.Errorf("connector %s: %w\n%s", arguments[0], err, complaints.String()))
	}
	run.took, run.calls = time.Since(began), calls()-before
	must(output.Seek(-min(must(output.Stat()).Size(), 32<<10), io.SeekEnd))
	run.end = string(must(io.ReadAll(output)))
	return run
}
