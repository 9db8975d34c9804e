//go:build compat

package compat

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// releases are the tags or commits that today's code must stay compatible with.
var releases = []string{"954ece9", "7f56f3a"}

// patience turns a hang into a failure that says what was awaited.
const patience = 90 * time.Second

// build is a source tree and the connector built from it.
type build struct{ name, tree, binary string }

var (
	today    build
	released []build
	// cache keeps the releases' trees in one place, so that Go's build cache serves the next run.
	cache string
)

func TestMain(m *testing.M) {
	if err := buildAll(); err != nil {
		log.Fatal(err)
	}
	m.Run()
}

func buildAll() error {
	root, err := filepath.Abs("../..")
	if err != nil {
		return err
	}
	cache = filepath.Join(root, ".cache", "compat")
	today = build{name: "today", tree: root, binary: filepath.Join(cache, "connector")}
	if err := today.compile(); err != nil {
		return err
	}
	for _, name := range releases {
		release := build{name: name, tree: filepath.Join(cache, name), binary: filepath.Join(cache, "connector-"+name)}
		if err := release.checkOut(); err != nil {
			return err
		}
		if err := release.compile(); err != nil {
			return err
		}
		released = append(released, release)
	}
	return nil
}

func (b build) checkOut() error {
	archive := b.tree + ".tar"
	if _, err := output(today.tool("git", "archive", "-o", archive, b.name)); err != nil {
		return fmt.Errorf("the release %s must be in this clone; a shallow one needs git fetch --unshallow: %w", b.name, err)
	}
	defer os.Remove(archive)
	if err := errors.Join(os.RemoveAll(b.tree), os.MkdirAll(b.tree, 0o750)); err != nil {
		return err
	}
	_, err := output(b.tool("tar", "-xf", archive))
	return err
}

func (b build) compile() error {
	_, err := output(b.tool("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", b.binary, "./cmd/connector"))
	return err
}

// tool returns a command that runs in the build's tree.
func (b build) tool(name string, args ...string) *exec.Cmd {
	command := exec.Command(name, args...)
	command.Dir = b.tree
	return command
}

// connector returns a command of the build's binary. It inherits no variable:
// a developer's CONNECTOR_NAV_URL must not steer it.
func (b build) connector(ctx context.Context, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, b.binary, args...)
	command.Env = []string{}
	return command
}

// files returns the content of the tree's files that match a pattern, by their path in the tree.
func (b build) files(t *testing.T, pattern string) map[string][]byte {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(b.tree, pattern))
	must(t, err)
	if len(paths) == 0 {
		t.Fatalf("%s has no %s", b.name, pattern)
	}
	files := map[string][]byte{}
	for _, path := range paths {
		content, err := os.ReadFile(path)
		must(t, err)
		files[strings.TrimPrefix(path, b.tree+"/")] = content
	}
	return files
}

func eachRelease(t *testing.T, test func(t *testing.T, release build)) {
	t.Parallel()
	for _, release := range released {
		t.Run(release.name, func(t *testing.T) { test(t, release) })
	}
}

// output runs a command, and puts all that it printed into the error if it fails.
func output(command *exec.Cmd) (string, error) {
	var complaint strings.Builder
	command.Stderr = &complaint
	text, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s%s", command, err, text, complaint.String())
	}
	return string(text), nil
}

func mustOutput(t *testing.T, command *exec.Cmd) string {
	t.Helper()
	text, err := output(command)
	must(t, err)
	return text
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually repeats a check until it passes. If it never does, the test fails with its last error.
func eventually(t *testing.T, check func() error) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for err := check(); err != nil; err = check() {
		if time.Now().After(deadline) {
			t.Fatalf("after %s: %v", patience, err)
		}
		time.Sleep(300 * time.Millisecond)
	}
}
