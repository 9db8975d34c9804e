package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"navstream/internal/clients"
	"navstream/test/internal/audit"
	"navstream/test/internal/workload"
)

// run returns nil only if every promise was kept.
func run(ctx context.Context, o options, dir string) error {
	began := time.Now()
	w := &world{dir: dir}
	defer w.stop()
	if err := w.start(ctx, o); err != nil {
		return err
	}
	input, err := newFeeder(w, o)
	if err != nil {
		return err
	}
	defer input.close()

	amender, err := newAmender(ctx, w, input, o)
	if err != nil {
		return err
	}
	amending, stopAmending := context.WithCancel(ctx)
	defer stopAmending()
	drained, amended := make(chan struct{}), make(chan error, 1)
	go func() { amended <- amender.run(amending, drained, o.patience) }()

	stormBegan := time.Now()
	meddler := &meddler{}
	if err := storm(ctx, w, input, meddler, o); err != nil {
		return err
	}
	stormTook := time.Since(stormBegan)

	topics := workload.Topics(w.box.Config)
	topics.Inbound = w.box.Config.Topics.Inbound
	reader, err := audit.NewReader(w.brokers.addrs, topics)
	if err != nil {
		return err
	}
	defer reader.Close()
	reader.AfterDisaster = o.disaster != ""
	problems := drain(ctx, w, input, reader, o)
	close(drained)
	if problems = errors.Join(problems, <-amended); problems == nil {
		problems = meddler.finish(ctx, w, reader, o.patience)
	}
	if problems == nil {
		problems = epilogue(ctx, w, input, reader, o)
	}
	problems = errors.Join(problems, w.stopConnectors())

	auditing, cancel := context.WithTimeout(ctx, o.patience)
	defer cancel()
	if err := gather(auditing, w, reader); err != nil {
		return errors.Join(problems, fmt.Errorf("gathering the evidence: %w", err))
	}
	verdict := audit.Judge(&reader.Evidence)

	fmt.Printf("\nseed %d: %s in all, %s of it under faults\n\n", o.seed, time.Since(began).Round(time.Second), stormTook.Round(time.Second))
	printCounts("faults injected", w.injected.counts)
	printCounts("faults played by the simulator", w.box.Simulator.Stats().Faults)
	printCounts("records sent", input.sent.counts)
	fmt.Println(verdict)
	if !verdict.Clean() {
		problems = errors.Join(problems, errors.New("the auditor found violations"))
	}
	if verdict.Documents < o.invoices {
		problems = errors.Join(problems, fmt.Errorf("the auditor saw only %d of the %d documents", verdict.Documents, o.invoices))
	}
	if verdict.Stories != input.stories {
		problems = errors.Join(problems, fmt.Errorf("the auditor saw %d of the %d stories", verdict.Stories, input.stories))
	}
	return problems
}

// gather completes the evidence once the connectors have stopped.
func gather(ctx context.Context, w *world, reader *audit.Reader) error {
	w.box.Simulator.ClearFaults()
	navClients, err := clients.NAV(w.box.Config)
	if err := errors.Join(err, reader.CatchUp(ctx), reader.ReadCopies(ctx, w.box.SimulatorURL)); err != nil {
		return err
	}
	if reader.NAVVat, err = readBooks(ctx, navClients, reader.Copies); err != nil {
		return err
	}
	return reader.ReadContents(workload.Originals(ctx, navClients))
}

// storm sends the input and injects the faults, and returns when both are through.
func storm(ctx context.Context, w *world, input *feeder, meddler *meddler, o options) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	lanes, end := planFaults(o), time.Now().Add(o.duration)
	var tasks sync.WaitGroup
	start := func(task func() error) {
		tasks.Go(func() {
			if err := task(); err != nil {
				fail(err)
			}
		})
	}
	for _, l := range lanes {
		start(func() error { return l.run(ctx, w) })
	}
	// The input lasts as long as the faults do, so that none of them hits an idle connector.
	left := func() time.Duration {
		longest := time.Until(end)
		for _, l := range lanes {
			longest = max(longest, l.left())
		}
		return longest
	}
	start(func() error { return input.sendAll(ctx, left) })
	start(func() error { return input.sendTransactions(ctx, left) })
	start(func() error { return meddler.meddle(ctx, w, input, left) })
	tasks.Wait()
	return context.Cause(ctx)
}

// drain waits for every record's end. Those that were made to wait are released
// only when all others have ended, which shows that they block nobody.
func drain(ctx context.Context, w *world, input *feeder, reader *audit.Reader, o options) error {
	await := func(what string, excused func(audit.Input) bool) error {
		return awaitEnds(ctx, reader, o.patience, what, func(input audit.Input) bool {
			// A recovery can leave an original to a person. Its corrections then wait until the epilogue.
			return excused(input) || o.disaster != "" && input.Step.Content.Originals != ""
		})
	}
	blocked := await("the records that nothing holds up", func(input audit.Input) bool {
		return input.Taxpayer == lockedOut || strings.HasPrefix(input.Number, waitingPrefix) || isPoison(input)
	})
	// Each further unknown outcome would only add a settle time to the run.
	if err := errors.Join(w.keepOnly(lastingFaults(o)), w.setPassword(w.password), input.sendMissingOriginals(ctx)); err != nil {
		return errors.Join(blocked, err)
	}
	// The stories that were waiting for NAV can go on, since nothing holds their earlier records up.
	told := input.tellAll(ctx, input.interrupted.list)
	abandoned := w.abandonPoison(ctx, &reader.Evidence)
	return errors.Join(blocked, told, abandoned, await("the records that were held up", func(audit.Input) bool { return false }))
}

// awaitEnds reads until every record that is not excused has ended. It gives up only when none
// has ended for as long as patience, since a backlog's size depends on the seed and the machine.
func awaitEnds(ctx context.Context, reader *audit.Reader, patience time.Duration, what string, excused func(audit.Input) bool) error {
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	stall := time.AfterFunc(patience, func() { giveUp(fmt.Errorf("none has for %s", patience)) })
	defer stall.Stop()
	countOpen := func() int { return len(slices.DeleteFunc(reader.Unfinished(), excused)) }

	err := reader.CatchUp(ctx)
	fewestOpen := countOpen()
	log.Printf("waiting for %s: %d", what, fewestOpen)
	if err == nil {
		err = reader.Follow(ctx, func() bool {
			open := countOpen()
			if open < fewestOpen {
				fewestOpen = open
				stall.Reset(patience)
			}
			return open == 0
		})
	}
	if errors.Is(err, context.Canceled) {
		err = context.Cause(ctx)
	}
	if err != nil {
		return fmt.Errorf("waiting for %s, of which %d have not ended: %w", what, countOpen(), err)
	}
	return nil
}

// tally counts by name. It is safe for concurrent use.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
}

func (t *tally) add(name string, n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.counts == nil {
		t.counts = map[string]int{}
	}
	t.counts[name] += n
}

func printCounts[Name ~string](title string, counts map[Name]int) {
	total := 0
	for _, n := range counts {
		total += n
	}
	fmt.Printf("%d %s\n", total, title)
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		fmt.Printf("%8d %s\n", counts[name], name)
	}
	fmt.Println()
}

// pause returns early if ctx ends.
func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
