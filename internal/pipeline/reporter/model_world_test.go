package reporter

import (
	"container/heap"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"navstream/internal/config"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/results"
	"navstream/internal/testkit/invoicetest"
)

// model runs real machines against a Kafka and a NAV of its own, on one goroutine and in virtual time,
// so that a seed decides everything. It must run in a synctest bubble: gobreaker reads the clock itself.
type model struct {
	*rand.Rand
	cfg *config.Config
	// sweepInterval replaces the product's, where hours are to pass quickly.
	sweepInterval time.Duration
	// clockSkew bounds the error of an instance's clock.
	clockSkew time.Duration
	now       time.Time
	// sleep keeps the bubble's clock in step. A benchmark has no bubble.
	sleep func(time.Duration)
	// Until calmFrom, each request fails at faultRate.
	calmFrom  time.Time
	faultRate float64
	events    timerHeap
	seq       uint64
	// suspend, if a port sets it, delays the result of the job under way until it calls resume.
	suspend func(resume func())

	input      modelInput
	logs       []*modelLog
	generation int
	instances  []*instance
	nav        *modelNAV
	notices    []*results.Notice
	// finals has each record's final notice.
	finals map[recordID]*results.Notice
	// intents holds every attempt that was ever committed, by request.
	intents map[string]map[journal.Hash]bool
	// failCommit, if set, makes a commit take effect and lose its answer.
	failCommit       func(*port.Change) bool
	violations       []string
	restoresFromKept int
}

var (
	modelEpoch     = time.Date(2026, 12, 20, 8, 0, 0, 0, time.UTC)
	modelTaxpayers = []string{invoicetest.Suppliers[0][:8], invoicetest.Suppliers[1][:8]}
)

// newModel returns a world without faults, at the default settings but for the partition count.
func newModel(seed uint64, partitions int) *model {
	w := &model{
		Rand: rand.New(rand.NewPCG(seed, 0)), cfg: config.Default(), now: modelEpoch, sleep: time.Sleep,
		finals: map[recordID]*results.Notice{}, intents: map[string]map[journal.Hash]bool{},
	}
	w.nav = newModelNAV(w)
	w.cfg.Topics.Partitions = partitions
	for number := range partitions {
		w.logs = append(w.logs, &modelLog{number: number, answeredAt: map[string]time.Time{}, journal: map[string]journal.Write{}})
	}
	return w
}

func (w *model) smallLedger() bool { return w.cfg.Ledger.MaxEntries < 100 }

func (w *model) violate(format string, args ...any) {
	w.violations = append(w.violations, w.now.Sub(modelEpoch).String()+": "+fmt.Sprintf(format, args...))
}

// describe lists the first open items, for a failure's message.
func (w *model) describe() string {
	var text strings.Builder
	for i, in := range w.instances {
		fmt.Fprintf(&text, "instance %d, paused %v\n", i, in.paused)
		for _, p := range in.machine.partitions {
			offsets := slices.Sorted(maps.Keys(p.open))
			fmt.Fprintf(&text, "  partition %d: %d open, head %d, behind %v\n", p.store.Partition(), len(offsets), p.progress.Head, p.progress.Behind)
			for _, offset := range offsets[:min(len(offsets), 20)] {
				it := p.open[offset]
				fmt.Fprintf(&text, "    %s %s %s: %s, lost %d %s\n", it.Supplier, it.Operation, it.Number, it.phase, it.Lost, it.Trouble)
			}
		}
	}
	return text.String()
}

func (w *model) after(delay time.Duration, do func()) {
	w.seq++
	heap.Push(&w.events, timer{at: w.now.Add(delay), order: w.seq, do: do})
}

func (w *model) runNext() {
	next := heap.Pop(&w.events).(timer)
	if next.at.After(w.now) {
		w.sleep(next.at.Sub(w.now))
		w.now = next.at
	}
	next.do()
}

// runUntil runs until the condition holds, and tells whether it did within the limit.
func (w *model) runUntil(limit time.Duration, done func() bool) bool {
	over := false
	w.after(limit, func() { over = true })
	for !done() && !over {
		w.runNext()
	}
	return done()
}

func (w *model) runFor(d time.Duration) { w.runUntil(d, func() bool { return false }) }

func (w *model) upTo(limit time.Duration) time.Duration { return time.Duration(w.Int64N(int64(limit))) }

func oneOf[T any](w *model, choices ...T) T { return choices[w.IntN(len(choices))] }

// fault is true by chance until the calm begins.
func (w *model) fault() bool { return w.now.Before(w.calmFrom) && w.Float64() < w.faultRate }

func (w *model) latency() time.Duration {
	if w.fault() && w.IntN(4) == 0 {
		return w.upTo(70 * time.Second)
	}
	return w.upTo(200 * time.Millisecond)
}

// instance is a connector process in one generation.
type instance struct {
	machine     *machine
	generation  int
	dead        bool
	frozenUntil time.Time
	nextStep    time.Time
	clockError  time.Duration
	knowsNAV    bool
	// paused has the reasons that the instance reports, by taxpayer.
	paused map[string]string
}

func (in *instance) Batch(int)                      {}
func (in *instance) UnknownOutcomes(int)            {}
func (in *instance) Resent(int)                     {}
func (in *instance) Breaker(_, _, _ string)         {}
func (in *instance) Paused(taxpayer, reason string) { in.paused[taxpayer] = reason }

// on runs do in the instance, once that is not frozen.
func (w *model) on(in *instance, delay time.Duration, do func()) {
	w.after(delay, func() {
		switch {
		case in.dead:
		case w.now.Before(in.frozenUntil):
			w.on(in, in.frozenUntil.Sub(w.now)+w.upTo(time.Second), do)
		default:
			do()
		}
	})
}

func (w *model) step(in *instance) {
	next := in.machine.step().Add(-in.clockError)
	if in.nextStep.IsZero() || next.Before(in.nextStep) {
		in.nextStep = next
		w.on(in, next.Sub(w.now), func() {
			if in.nextStep.Equal(next) {
				in.nextStep = time.Time{}
				w.step(in)
			}
		})
	}
}

// rebalance deals the partitions out to new instances. The old ones crash, stop in order, or freeze and wake as zombies.
func (w *model) rebalance() {
	if w.IntN(3) == 0 {
		w.rebalanceInOrder()
		return
	}
	for _, in := range w.instances {
		switch w.IntN(3) {
		case 0:
			in.dead = true
		case 1:
			in.machine.stop()
			w.step(in)
			w.after(20*time.Second, func() { in.dead = true })
		default:
			in.frozenUntil = w.now.Add(w.upTo(10 * time.Minute))
			w.after(in.frozenUntil.Sub(w.now)+20*time.Second, func() { in.dead = true })
		}
	}
	w.deal(1+w.IntN(len(w.logs)), modelTaxpayers)
}

// rebalanceInOrder waits until every instance has stopped, as Kafka does, so that the partitions' states are kept.
func (w *model) rebalanceInOrder() {
	stopping, generation := w.instances, w.generation
	for _, in := range stopping {
		in.machine.stop()
		w.step(in)
	}
	w.after(20*time.Second, func() {
		if w.generation != generation {
			return
		}
		for _, in := range stopping {
			in.machine.keepPartitions()
		}
		w.restart(1+w.IntN(len(w.logs)), modelTaxpayers)
	})
}

// restart kills all instances, and starts so many with those taxpayers.
func (w *model) restart(instances int, taxpayers []string) {
	for _, in := range w.instances {
		in.dead = true
	}
	w.deal(instances, taxpayers)
}

func (w *model) deal(instances int, taxpayers []string) {
	w.generation++
	w.instances = nil
	shares := make([][]*modelLog, instances)
	for i, place := range w.Perm(len(w.logs)) {
		shares[i%instances] = append(shares[i%instances], w.logs[place])
	}
	for _, share := range shares {
		w.launch(share, taxpayers)
	}
}

func (w *model) launch(logs []*modelLog, taxpayers []string) {
	in := &instance{generation: w.generation, paused: map[string]string{}}
	if w.clockSkew > 0 {
		in.clockError = w.upTo(2*w.clockSkew) - w.clockSkew
	}
	if w.smallLedger() {
		// An annulment of what the ledger has dropped is placed by this clock, which must not be behind the producers'.
		in.clockError = in.clockError.Abs()
	}
	w.instances = append(w.instances, in)
	s := settingsOf(w.cfg, len(logs))
	s.partitionOf = func(key []byte) int { return w.logFor(key).number }
	if w.sweepInterval > 0 {
		s.sweepInterval = w.sweepInterval
	}
	var stores []port.Store
	for _, log := range logs {
		if store := (&modelStore{w: w, in: in, log: log}); w.cfg.Topics.Reported != "" {
			stores = append(stores, reportingStore{store})
		} else {
			stores = append(stores, store)
		}
	}
	var accounts []*account
	for _, id := range taxpayers {
		accounts = append(accounts, newAccount(id, &modelLogin{modelNAV: w.nav, in: in, taxpayer: id, login: w.nav.login}, s, in))
	}
	in.machine = newMachine(world{
		now:         func() time.Time { return w.now.Add(in.clockError) },
		start:       func(_ urgency, j job) { w.runJob(in, j) },
		requestID:   func() string { w.seq++; return fmt.Sprint("R", w.seq) },
		reopenDelay: func(error, int) time.Duration { return time.Second + w.upTo(time.Second) },
		peers:       modelPeers{w, in},
		meter:       in,
		log:         slog.New(bugReports{w}),
	}, s, stores, accounts)
	w.step(in)
}

func (w *model) runJob(in *instance, j job) {
	w.on(in, w.latency(), func() {
		w.suspend = func(resume func()) { resume() }
		then := j(context.Background())
		w.suspend(func() {
			w.on(in, w.latency(), func() {
				then()
				w.step(in)
			})
		})
	})
}

// bugReports turns the machine's report of a move outside the table into a violation.
type bugReports struct{ w *model }

func (b bugReports) Enabled(_ context.Context, level slog.Level) bool {
	return level >= slog.LevelError
}
func (b bugReports) WithAttrs([]slog.Attr) slog.Handler { return b }
func (b bugReports) WithGroup(string) slog.Handler      { return b }

func (b bugReports) Handle(_ context.Context, r slog.Record) error {
	var attrs []slog.Attr
	r.Attrs(func(a slog.Attr) bool { attrs = append(attrs, a); return true })
	if slices.ContainsFunc(attrs, func(a slog.Attr) bool { return a.Key == "from" }) {
		b.w.violate("%s: %v", r.Message, attrs)
	}
	return nil
}
