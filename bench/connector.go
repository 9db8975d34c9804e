package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"navstream/internal/commands/sandbox"
	"navstream/internal/config"
)

// connector is a real process of the product.
type connector struct {
	command *exec.Cmd
	address string
}

// start runs a connector with the product's defaults in place of the sandbox's, then the given SECTION_KEY=value.
func (s *site) start(settings ...string) *connector {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	c := &connector{address: listener.Addr().String(), command: exec.Command(s.binary, "run", "--config", sandbox.ConfigPath(s.dir))}
	check(listener.Close())
	defaults := config.Default()
	c.command.Env, c.command.Stderr = os.Environ(), os.Stderr
	for _, setting := range append([]string{
		"HTTP_LISTEN=" + c.address, "HTTP_PPROF=true", "LOG_LEVEL=error", "TOPICS_ARCHIVE=", "TOPICS_REPORTED=", "OUTPUT_FORMAT=" + defaults.Output.Format,
		fmt.Sprint("NAV_POLL_INTERVAL=", defaults.NAV.PollInterval), fmt.Sprint("NAV_BREAKER_OPEN_FOR=", defaults.NAV.BreakerOpenFor),
		fmt.Sprint("NAV_TIMEOUT=", defaults.NAV.Timeout), fmt.Sprint("NAV_SETTLE_TIME=", defaults.NAV.SettleTime),
		fmt.Sprint("KAFKA_SESSION_TIMEOUT=", defaults.Kafka.SessionTimeout), fmt.Sprint("TOPICS_PARTITIONS=", s.Config.Topics.Partitions),
	}, settings...) {
		c.command.Env = append(c.command.Env, "CONNECTOR_"+setting)
	}
	check(c.command.Start())
	s.connectors = append(s.connectors, c)
	if err := s.poll(5*time.Millisecond, 30*time.Second, func() bool { return c.answers("/healthz") }); err != nil {
		check(fmt.Errorf("the connector did not answer /healthz after its start, see its output above: %w", err))
	}
	return c
}

func (c *connector) answers(path string) bool {
	response, err := http.Get("http://" + c.address + path)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	_, _ = io.Copy(io.Discard, response.Body)
	return response.StatusCode == http.StatusOK
}

func (c *connector) ready() bool   { return c.answers("/readyz") }
func (c *connector) running() bool { return c.command.ProcessState == nil }

// metric sums the series that begin with the prefix.
func (c *connector) metric(prefix string) (sum float64) {
	for _, value := range c.series(prefix) {
		sum += value
	}
	return sum
}

func (c *connector) series(prefix string) (values []float64) {
	request := must(http.NewRequest(http.MethodGet, "http://"+c.address+"/metrics", nil))
	request.Header.Set("Accept-Encoding", "identity")
	response := must(http.DefaultClient.Do(request))
	defer response.Body.Close()
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		if line := lines.Text(); strings.HasPrefix(line, prefix) {
			values = append(values, must(strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64)))
		}
	}
	check(lines.Err())
	return values
}

// usage is what the operating system counted over a process's whole life.
type usage struct {
	cpu     time.Duration
	peakMiB float64
}

func (c *connector) terminate() {
	if c.running() {
		_ = c.command.Process.Signal(syscall.SIGTERM)
		_ = c.command.Wait()
	}
}

// stop terminates a running connector, and returns what it used.
func (c *connector) stop() usage {
	peak := c.peakMiB()
	c.terminate()
	return usage{cpu: c.command.ProcessState.UserTime() + c.command.ProcessState.SystemTime(), peakMiB: peak}
}

// peakMiB is the high-water mark of resident memory. That of getrusage would
// not do: on Linux a child starts from its parent's.
func (c *connector) peakMiB() float64 {
	if peak := highWaterMiB(c.command.Process.Pid); peak > 0 {
		return peak
	}
	return c.residentMiB()
}

func (c *connector) residentMiB() float64 {
	return c.metric("process_resident_memory_bytes") / (1 << 20)
}

// profile saves a profile of the connector, if profiles were asked for.
func (s *site) profile(c *connector, name, path string) {
	if s.profiles == "" {
		return
	}
	response := must(http.Get("http://" + c.address + "/debug/pprof/" + path))
	defer response.Body.Close()
	check(os.WriteFile(filepath.Join(s.profiles, name+".prof"), must(io.ReadAll(response.Body)), 0o600))
}
