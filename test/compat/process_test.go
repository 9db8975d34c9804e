//go:build compat

package compat

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// process is a server that runs until it is stopped, or until the test ends.
type process struct {
	t       *testing.T
	name    string
	command *exec.Cmd
	logPath string
	exited  chan struct{}
	// url is where it serves HTTP.
	url string
}

// servedAddress finds the port in the connector's log and in the other servers' banners.
var servedAddress = regexp.MustCompile(`(?:address=| at http://)(127\.0\.0\.1:\d+)`)

// startProcess takes a command made with the test's context, whose end kills it.
func startProcess(t *testing.T, name string, command *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, name: name, command: command, logPath: filepath.Join(t.TempDir(), "log"), exited: make(chan struct{})}
	logFile, err := os.Create(p.logPath)
	must(t, err)
	defer logFile.Close()
	command.Stdout, command.Stderr = logFile, logFile
	must(t, command.Start())
	go func() {
		_ = command.Wait() // ProcessState says the same
		close(p.exited)
	}()
	t.Cleanup(func() {
		<-p.exited
		if t.Failed() {
			lines := strings.SplitAfter(p.log(), "\n")
			t.Logf("the end of the log of %s:\n%s", name, strings.Join(lines[max(len(lines)-25, 0):], ""))
		}
	})
	eventually(t, func() error {
		match := servedAddress.FindStringSubmatch(p.log())
		if match == nil {
			return fmt.Errorf("%s has not said where it listens", name)
		}
		p.url = "http://" + match[1]
		return nil
	})
	return p
}

func (p *process) log() string {
	text, err := os.ReadFile(p.logPath)
	must(p.t, err)
	return string(text)
}

func (p *process) kill() {
	must(p.t, p.command.Process.Kill())
	<-p.exited
}

func (p *process) terminate() {
	p.t.Helper()
	must(p.t, p.command.Process.Signal(syscall.SIGTERM))
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Fatalf("%s did not stop", p.name)
	}
	if !p.command.ProcessState.Success() {
		p.t.Fatalf("%s did not stop cleanly: %v", p.name, p.command.ProcessState)
	}
}

func (p *process) request(method, path string) (*http.Response, string) {
	p.t.Helper()
	request, err := http.NewRequestWithContext(p.t.Context(), method, p.url+path, nil)
	must(p.t, err)
	response, err := (&http.Client{Timeout: patience}).Do(request)
	must(p.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(p.t, err)
	return response, string(body)
}

func (p *process) metrics() string {
	_, text := p.request(http.MethodGet, "/metrics")
	return text
}

func (p *process) awaitReady() {
	p.t.Helper()
	eventually(p.t, func() error {
		if response, text := p.request(http.MethodGet, "/readyz"); response.StatusCode != http.StatusOK {
			return fmt.Errorf("%s is %s", p.name, text)
		}
		return nil
	})
}
