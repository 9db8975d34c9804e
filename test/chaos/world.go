package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"navstream/internal/commands/sandbox"
	"navstream/nav/navsim"
)

const (
	sessionTimeout = 4 * time.Second
	// longestFreeze leaves the others time to take a frozen process's work over and carry on with it.
	longestFreeze = 9 * time.Second
	// longestNAVDelay bounds the simulator's faults, its late storing among them.
	longestNAVDelay = 3 * time.Second
	// settleTime keeps the run within the guarantee: a request may be half of it
	// old at the last check, then be frozen, and then be stored late.
	settleTime = 2*(longestFreeze+longestNAVDelay) + time.Second

	// lockedOut is the taxpayer whose password is wrong until all others' records have ended.
	lockedOut = "11111111"
)

// world is all that a run starts.
type world struct {
	dir        string
	brokers    brokers
	box        *sandbox.Sandbox
	connectors []*connector
	// password is the right one of lockedOut.
	password string
	// rearming keeps calls from NAV while its faults are exchanged.
	rearming sync.RWMutex
	// brokerTrouble keeps a disaster and a broker's fault apart. Kafka can leave a replica behind for good if they meet.
	brokerTrouble sync.Mutex
	traps         traps
	injected      tally
}

func (w *world) start(ctx context.Context, o options) error {
	module, err := output(exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}"))
	if err != nil {
		return fmt.Errorf("run this inside the checkout: %w", err)
	}
	log.Print("starting Kafka")
	var (
		building sync.WaitGroup
		buildErr error
	)
	if o.connector == "" {
		o.connector = filepath.Join(w.dir, "connector")
		building.Go(func() {
			_, buildErr = output(exec.CommandContext(ctx, "go", "build", "-o", o.connector, "navstream/cmd/connector"))
		})
	}
	err = w.brokers.start(ctx, filepath.Join(module, "scripts", "kafka.sh"), filepath.Join(w.dir, "kafka"), producerByteRate(o.invoices))
	building.Wait()
	if err := errors.Join(err, buildErr); err != nil {
		return err
	}
	if err := w.startNAV(ctx, o); err != nil {
		return err
	}
	for _, name := range []string{"a", "b", "c"} {
		c := &connector{name: name, binary: o.connector, dir: filepath.Join(w.dir, name)}
		w.connectors = append(w.connectors, c)
		if err := c.wire(w); err != nil {
			return err
		}
	}
	if err := w.setPassword("a wrong password"); err != nil {
		return err
	}
	for _, c := range w.connectors {
		if err := c.start(); err != nil {
			return err
		}
	}
	return nil
}

func (w *world) startNAV(ctx context.Context, o options) (err error) {
	user := navsim.User(lockedOut)
	w.password = user.Password
	w.box, err = sandbox.Start(ctx, sandbox.Options{Brokers: w.brokers.addrs, NAV: navsim.Config{
		Users: append(navsim.DefaultUsers(), user), Seed: o.seed, NoDuplicateCheck: true,
		Latency: 50 * time.Millisecond, ProcessingTime: 600 * time.Millisecond, Annulments: navsim.Approve, DecideAfter: time.Second,
		// A connector that went by its own clock would search in the wrong period, or resend too early.
		ClockOffset: 10 * time.Minute,
		Faults:      append(lastingFaults(o), navsim.SurvivableFaults(o.intensity, longestNAVDelay)...),
	}})
	if err != nil {
		return err
	}
	if err := w.addOtherLogins(o); err != nil {
		return err
	}
	cfg := w.box.Config
	cfg.Kafka.SessionTimeout = sessionTimeout
	cfg.NAV.SettleTime = settleTime
	cfg.Topics.Partitions = queuePartitions
	if err := w.box.CreateTopics(ctx); err != nil {
		return err
	}
	return w.brokers.compactOften(ctx, cfg.Topics.Journal)
}

// setPassword changes what the connectors take for the password of lockedOut.
func (w *world) setPassword(password string) (err error) {
	for _, c := range w.connectors {
		err = errors.Join(err, os.WriteFile(filepath.Join(c.dir, "secrets", lockedOut+".password"), []byte(password+"\n"), 0o600))
	}
	return err
}

// stopConnectors shuts them down cleanly. It reports those that failed, now or earlier.
func (w *world) stopConnectors() error {
	errs := make([]error, len(w.connectors))
	var stopping sync.WaitGroup
	for i, c := range w.connectors {
		stopping.Go(func() {
			c.terminate()
			errs[i] = c.failures
		})
	}
	stopping.Wait()
	return errors.Join(errs...)
}

// stop ends whatever has been started.
func (w *world) stop() {
	for _, c := range w.connectors {
		c.close()
	}
	if w.box != nil {
		w.box.Close()
	}
	w.brokers.stop()
}

// output runs a command, and puts what it says of a failure into the error.
func output(command *exec.Cmd) (string, error) {
	var complaint strings.Builder
	command.Stderr = &complaint
	text, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", command, err, complaint.String())
	}
	return strings.TrimSpace(string(text)), nil
}
