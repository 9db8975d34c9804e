package main

import (
	"bytes"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"navstream/internal/config"
	"navstream/internal/testkit/indextest"
	"navstream/internal/testkit/kafkatest"
)

const asConnector = "TEST_AS_CONNECTOR"

// TestMain lets the test binary stand in for the connector's, in a process of its own.
func TestMain(m *testing.M) {
	if os.Getenv(asConnector) != "" {
		main()
	}
	indextest.Main(m)
}

func connectorProcess(t *testing.T, args ...string) *exec.Cmd {
	command := exec.Command(os.Args[0], args...)
	command.Env, command.Stderr = append(os.Environ(), asConnector+"=1"), t.Output()
	return command
}

// startProcess returns the function that sends SIGTERM and expects a clean exit.
func startProcess(t *testing.T, command *exec.Cmd) (stop func()) {
	t.Helper()
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	stop = func() {
		if command.ProcessState != nil {
			return
		}
		_ = command.Process.Signal(syscall.SIGTERM)
		if err := command.Wait(); err != nil {
			t.Errorf("%v: %v", command.Args[1:], err)
		}
	}
	t.Cleanup(stop)
	return stop
}

func outputOf(t *testing.T, command *exec.Cmd, input []byte) string {
	t.Helper()
	command.Stdin, command.Stderr = bytes.NewReader(input), t.Output()
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", command.Args, err, output)
	}
	return string(output)
}

// startSandbox runs connector sandbox, on KAFKA_BROKERS if set, and returns its configuration.
func startSandbox(t *testing.T, flags ...string) (string, *config.Config) {
	t.Helper()
	dir := t.TempDir()
	if kafkatest.Real() {
		flags = append(flags, "--brokers", strings.Join(kafkatest.Brokers(t), ","), "--prefix", kafkatest.Name(t, "job")+".")
	}
	startProcess(t, connectorProcess(t, append([]string{"sandbox", "--dir", dir}, flags...)...))
	path := filepath.Join(dir, "config.yaml")
	kafkatest.Eventually(t, "the sandbox is up", func() bool {
		_, err := os.Stat(path)
		return err == nil
	})
	cfg, err := config.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return path, cfg
}

func TestAHangUpIsACleanLoggedStop(t *testing.T) {
	t.Parallel()
	// A child inherits an ignored signal, as under nohup, but not one that is caught.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	path, _ := startSandbox(t)
	logFile, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer logFile.Close()
	logged := func(text string) bool {
		written, _ := os.ReadFile(logFile.Name())
		return bytes.Contains(written, []byte(text))
	}
	command := connectorProcess(t, "run", "--config", path)
	command.Stderr = logFile
	startProcess(t, command)
	kafkatest.Eventually(t, "the connector is ready", func() bool { return logged("msg=ready") })
	// A terminal that closes sends two.
	_ = command.Process.Signal(syscall.SIGHUP)
	kafkatest.Eventually(t, "the signal is logged", func() bool { return logged(`msg=stopping cause="hangup`) })
	_ = command.Process.Signal(syscall.SIGHUP)
	if err := command.Wait(); err != nil || !logged("msg=stopped") {
		t.Fatalf("the connector ended with %v", err)
	}
}
