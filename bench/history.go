package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/sandbox"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/reported"
	"navstream/nav/invoice"
	"navstream/nav/navsim"
	"navstream/schemas"
)

// history builds the index after 5 days of invoices and after 50, and times the questions with it and without.
func (b *bench) history() {
	s := b.newSite(navsim.Config{}, 1).create()
	defer s.close()
	const days = 50
	perDay := b.count(20_000)
	dayOf := func(n int) string { return time.Now().AddDate(0, 0, n-days).Format(time.DateOnly) }
	period := []string{"--from", dayOf(2), "--to", dayOf(2), "--taxpayer", supplierID(0)}
	questions := []struct {
		name, path string
		limit      time.Duration
	}{
		{"an invoice's story", fmt.Sprintf("/invoices?offline=1&q=H2/%08d", perDay/2), 200 * time.Millisecond},
		{"the overview", "/", 200 * time.Millisecond},
		// By the end this is the month that has the most days of invoices.
		{"a month's totals", "/report?month=", time.Second},
	}
	type costs struct{ pages, apart []time.Duration }
	measureAfter := func(from, to int) (c costs) {
		connector := s.start("TOPICS_REPORTED="+s.Config.Topics.Reported, "TOPICS_ARCHIVE="+s.Config.Topics.Archive, "NAV_POLL_INTERVAL=200ms")
		defer connector.stop()
		var lastDay time.Time
		for day := from; day < to; day++ {
			lastDay = time.Now()
			s.fillDay(load{prefix: fmt.Sprint("H", day), count: perDay, json: true}, dayOf(day))
			s.until(20*time.Millisecond, func() bool { return s.done() >= (day+1-from)*perDay })
		}
		check(os.RemoveAll(s.indexDir()))
		for _, arguments := range [][]string{
			append([]string{"report"}, period...),
			{"inspect", fmt.Sprintf("H%d/%08d", to-1, perDay/2), "--from", lastDay.UTC().Format(time.RFC3339)},
			append([]string{"reconcile"}, period...),
		} {
			c.apart = append(c.apart, s.leastCPU(arguments))
		}
		s.buildIndex(to * perDay)
		address, stop := s.startConsole()
		defer stop()
		for _, q := range questions {
			if strings.HasSuffix(q.path, "month=") {
				q.path += dayOf(to / 2)[:len("2026-03")]
			}
			c.pages = append(c.pages, s.medianTime(address+q.path))
		}
		return c
	}
	short, long := measureAfter(0, days/10), measureAfter(days/10, days)
	for i, q := range questions {
		b.report(q.name, fmt.Sprintf("at most %s, and twice the time at a tenth", q.limit), long.pages[i] <= q.limit && ratio(long.pages[i], short.pages[i]) <= 2,
			"%d ms after %d invoices, %d ms after %d: %.2f times",
			short.pages[i].Milliseconds(), perDay*days/10, long.pages[i].Milliseconds(), perDay*days, ratio(long.pages[i], short.pages[i]))
	}
	for i, name := range []string{"a day's report", "inspect --from", "a day's reconcile"} {
		b.report(name+", no index", "far less than ten times", ratio(long.apart[i], short.apart[i]) <= 5,
			"%d ms of CPU after %d invoices, %d ms after %d: %.2f times",
			short.apart[i].Milliseconds(), perDay*days/10, long.apart[i].Milliseconds(), perDay*days, ratio(long.apart[i], short.apart[i]))
	}
}

func (s *site) indexDir() string { return filepath.Join(s.dir, "index") }

// buildIndex kills the first run part of the way, and counts the time of both.
func (s *site) buildIndex(invoices int) {
	check(os.RemoveAll(s.indexDir()))
	var took, cpu time.Duration
	peak := 0.0
	for _, limit := range []time.Duration{time.Duration(invoices) * 20 * time.Microsecond, time.Hour} {
		command, began := s.operatorCommand("index"), time.Now()
		check(command.Start())
		ended := make(chan error, 1)
		go func() { ended <- command.Wait() }()
		for len(ended) == 0 {
			if peak = max(peak, highWaterMiB(command.Process.Pid)); time.Since(began) > limit {
				_ = command.Process.Kill() // It may have ended just now.
			}
			time.Sleep(20 * time.Millisecond)
		}
		if err := <-ended; limit == time.Hour {
			check(err)
		}
		took, cpu = took+time.Since(began), cpu+command.ProcessState.UserTime()+command.ProcessState.SystemTime()
	}
	size := int64(0)
	for _, file := range must(os.ReadDir(s.indexDir())) {
		size += must(file.Info()).Size()
	}
	s.report(fmt.Sprint("index of ", invoices, " invoices"), "at most 90 s and 256 MiB", took <= 90*time.Second && peak <= 256,
		"%.1f s with one kill, %.1f s of CPU, %.0f MiB at the peak, %d MiB on disk", took.Seconds(), cpu.Seconds(), peak, size>>20)
}

func (s *site) startConsole() (address string, stop func()) {
	command := s.operatorCommand("console", "--listen", "127.0.0.1:0")
	output := must(command.StdoutPipe())
	check(command.Start())
	line := must(bufio.NewReader(output).ReadString('\n'))
	return regexp.MustCompile(`http://[\d.:]+`).FindString(line), func() {
		_ = command.Process.Kill() // It writes nothing that could be lost.
		_ = command.Wait()
	}
}

// medianTime is that of eleven requests, each of which must succeed.
func (s *site) medianTime(url string) time.Duration {
	var times []time.Duration
	for range 11 {
		began := time.Now()
		response := must(http.Get(url))
		body := must(io.ReadAll(response.Body))
		times = append(times, time.Since(began))
		if check(response.Body.Close()); response.StatusCode != http.StatusOK || bytes.Contains(body, []byte("was found")) {
			check(fmt.Errorf("%s: %s\n%s", url, response.Status, body))
		}
	}
	slices.Sort(times)
	return times[len(times)/2]
}

func (s *site) fillDay(l load, day string) {
	var promise kgo.FirstErrPromise
	for n := range l.count {
		event := bytes.ReplaceAll(l.event(n), []byte(time.Now().Format(time.DateOnly)), []byte(day))
		s.client.Produce(s.ctx, &kgo.Record{Topic: s.Config.Topics.Input[0], Value: event}, promise.Promise())
	}
	check(promise.Err())
}

func (s *site) operatorCommand(arguments ...string) *exec.Cmd {
	command := exec.CommandContext(s.ctx, s.binary, slices.Concat(arguments, []string{"--config", sandbox.ConfigPath(s.dir)})...)
	command.Env = append(os.Environ(), index.DirVariable+"="+s.indexDir())
	return command
}

// leastCPU is the best of three runs, each of which must succeed.
func (s *site) leastCPU(arguments []string) time.Duration {
	var times []time.Duration
	for range 3 {
		command := s.operatorCommand(arguments...)
		if output, err := command.CombinedOutput(); err != nil {
			check(fmt.Errorf("connector %s: %w\n%s", strings.Join(arguments, " "), err, output))
		}
		times = append(times, command.ProcessState.UserTime()+command.ProcessState.SystemTime())
	}
	return slices.Min(times)
}

// reportMemory writes a million invoices' events straight to topics.reported, and has them all written as CSV.
func (b *bench) reportMemory() {
	s := b.newSite(navsim.Config{}, 1).create()
	defer s.close()
	count := b.count(1_000_000)
	day, rowsEach := s.fillReported(count)
	check(s.operatorCommand("index").Run())
	command := s.operatorCommand("report", "--csv", "--from", day, "--to", day)
	output := must(command.StdoutPipe())
	check(command.Start())
	rows, peak := 0, 0.0
	for lines := bufio.NewScanner(output); lines.Scan(); rows++ {
		if rows%1000 == 0 {
			peak = max(peak, highWaterMiB(command.Process.Pid))
		}
	}
	check(command.Wait())
	if want := 1 + count*rowsEach; rows != want {
		check(fmt.Errorf("connector report wrote %d lines, not %d", rows, want))
	}
	if peak == 0 {
		note("report --csv, memory", "not measured: this system has no /proc")
		return
	}
	b.report("report --csv, memory", "at most 128 MiB", peak <= 128, "%.0f MiB at the peak for %d invoices, in %.1f s of CPU",
		peak, count, (command.ProcessState.UserTime() + command.ProcessState.SystemTime()).Seconds())
}

func (s *site) fillReported(count int) (day string, rowsEach int) {
	builder := must(document.NewBuilder(document.Options{}))
	sample := must(builder.Build(s.ctx, load{prefix: "R", json: true}.event(0), document.Headers{}))
	data := must(invoice.Parse(sample.XML))
	event := &schemas.Reported{
		Envelope:      schemas.Envelope{SupplierTaxID: &sample.Supplier, Operation: new("CREATE"), Time: time.Now()},
		TransactionID: "4Q8ZK2M7XW1T9B3C", IssueDate: data.InvoiceIssueDate, Parts: reported.PartsOf(data), Warnings: []string{"A_WARNING"},
	}
	encoder, topic := schemas.NewEncoder(schemas.Avro, nil), s.Config.Topics.Reported
	var promise kgo.FirstErrPromise
	for n := range count {
		event.InvoiceNumber = new(fmt.Sprintf("R/%08d", n))
		key := []byte(sample.Supplier + "/" + *event.InvoiceNumber)
		s.client.Produce(s.ctx, &kgo.Record{Topic: topic, Key: key, Value: must(encoder.Result(s.ctx, topic, event))}, promise.Promise())
	}
	check(promise.Err())
	return data.InvoiceIssueDate.String(), len(event.Parts[0].Rows)
}

// highWaterMiB is a process's peak of resident memory so far, or 0 if that cannot be read.
func highWaterMiB(pid int) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	var kib float64
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	_, _ = fmt.Sscan(line, &kib)
	return kib / 1024
}
