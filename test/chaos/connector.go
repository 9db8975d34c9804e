package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"syscall"
	"time"

	"navstream/internal/commands/sandbox"
	"navstream/test/internal/kafkaproxy"
)

const (
	queuePartitions = 6
	// shutdownLimit is well above the time that the connector allows itself.
	shutdownLimit = time.Minute
)

// connector is one instance, through all its restarts. It has its own way to
// Kafka and to NAV, so that a trap knows whom it caught. One goroutine at a time may control it.
type connector struct {
	name, binary, dir string
	kafka             *kafkaproxy.Proxy
	nav               *httptest.Server
	// env has its settings for logging in to Kafka, and those of the epilogue.
	env []string

	process *os.Process
	// exited gets the result of the present process. It is nil when there is none.
	exited chan *os.ProcessState
	// failures are the ends that nobody asked for, and the shutdowns that were not clean.
	failures error
}

// wire starts the connector's proxies, and writes a configuration that names them.
func (c *connector) wire(w *world) (err error) {
	c.env = slices.Clone(w.brokers.loginEnv)
	if c.kafka, err = kafkaproxy.Start(w.brokers.loginAddrs, w.traps.kafka(c)); err != nil {
		return err
	}
	c.nav = httptest.NewServer(w.traps.nav(c, http.HandlerFunc(w.serveNAV)))
	// As a proxy, since all the instances of a group begin with one URL.
	c.env = append(c.env, "CONNECTOR_NAV_PROXY="+c.nav.URL)
	box, cfg := *w.box, *w.box.Config
	cfg.Kafka.Brokers = c.kafka.Addrs()
	box.Config = &cfg
	return box.WriteConfig(c.dir)
}

func (c *connector) command(ctx context.Context, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, c.binary, append(args, "--config", sandbox.ConfigPath(c.dir))...)
	// Nothing is inherited: a developer's CONNECTOR_NAV_URL must not steer this run.
	command.Env = []string{
		"CONNECTOR_KAFKA_CLIENT_ID=" + c.name, "CONNECTOR_KAFKA_TRANSACTION_TIMEOUT=30s",
		"CONNECTOR_TOPICS_PARTITIONS=" + strconv.Itoa(queuePartitions), "CONNECTOR_BATCH_LINGER=500ms", "CONNECTOR_AUDIT_EVERY=" + auditEvery.String(),
	}
	command.Env = append(command.Env, c.env...)
	return command
}

func (c *connector) start() error {
	logFile, err := os.OpenFile(c.dir+".log", os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	defer logFile.Close()
	command := c.command(context.Background(), "run")
	command.Stdout, command.Stderr = logFile, logFile
	if err := command.Start(); err != nil {
		return err
	}
	exited := make(chan *os.ProcessState, 1)
	go func() {
		_ = command.Wait() // the state says the same
		exited <- command.ProcessState
	}()
	c.process, c.exited = command.Process, exited
	return nil
}

func (c *connector) signal(signal syscall.Signal) { _ = c.process.Signal(signal) }

// running notes it as a failure if the process has ended by itself.
func (c *connector) running() bool {
	select {
	case state := <-c.exited:
		c.exited = nil
		c.fail("ended by itself: %v", state)
	default:
	}
	return c.exited != nil
}

func (c *connector) fail(format string, args ...any) {
	c.failures = errors.Join(c.failures, fmt.Errorf("connector %s %s", c.name, fmt.Sprintf(format, args...)))
}

func (c *connector) kill() {
	if c.running() {
		c.signal(syscall.SIGKILL)
		if state := <-c.exited; state.Exited() {
			c.fail("ended by itself: %v", state)
		}
		c.exited = nil
	}
}

func (c *connector) terminate() {
	if !c.running() {
		return
	}
	c.signal(syscall.SIGTERM)
	select {
	case state := <-c.exited:
		if !state.Success() {
			c.fail("did not shut down cleanly: %v", state)
		}
	case <-time.After(shutdownLimit):
		c.signal(syscall.SIGQUIT)
		c.fail("did not shut down in %s (%v): its log has the goroutines", shutdownLimit, <-c.exited)
	}
	c.exited = nil
}

func (c *connector) close() {
	c.kill()
	if c.kafka != nil {
		c.kafka.Close()
	}
	if c.nav != nil {
		c.nav.Close()
	}
}
