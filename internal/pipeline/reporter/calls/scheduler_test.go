package calls

import (
	"context"
	"log/slog"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"navstream/nav"
)

// bench is a scheduler at 10 calls a second in virtual time, whose calls return at once.
type bench struct {
	*Scheduler
	budget   *Budget
	results  []func()
	started  []string
	recorded int
}

func (b *bench) Now() time.Time { return time.Now() }
func (b *bench) Start(job func(context.Context) func()) {
	b.results = append(b.results, job(context.Background()))
}
func (b *bench) Wake()             {}
func (b *bench) WakeAt(time.Time)  {}
func (b *bench) Stopping() bool    { return false }
func (b *bench) WantsToken() bool  { return false }
func (b *bench) AskToken(Permit)   {}
func (b *bench) HasRecorded() bool { return b.recorded > 0 }

func (b *bench) Submit() bool {
	b.recorded--
	b.started = append(b.started, "submit")
	return true
}

func onBench(t *testing.T, test func(b *bench)) {
	synctest.Test(t, func(*testing.T) {
		b := &bench{budget: NewBudget("12345676", 3, time.Minute, func(_, _, _ string) {})}
		limits := Limits{Interval: 100 * time.Millisecond, LongestInterval: 4 * time.Second, BatchesInFlight: 4}
		b.Scheduler = New(b.budget, limits, b, b, slog.New(slog.DiscardHandler))
		test(b)
	})
}

func (b *bench) add(count int, class Class, name string, err error) {
	for range count {
		b.Enqueue(class, false, func() Call {
			b.started = append(b.started, name)
			return func(context.Context) (func(), error) { return func() {}, err }
		})
	}
}

// runFor returns how many calls of each name start in that time.
func (b *bench) runFor(d time.Duration) map[string]int {
	b.started = nil
	for end := time.Now().Add(d); time.Now().Before(end); time.Sleep(10 * time.Millisecond) {
		b.Run()
		for _, then := range b.results {
			then()
		}
		b.results = nil
	}
	counts := map[string]int{}
	for _, name := range b.started {
		counts[name]++
	}
	return counts
}

func TestClassesShareTheRateByWeight(t *testing.T) {
	onBench(t, func(b *bench) {
		b.add(1000, Polls, "poll", nil)
		b.add(1000, SlowPolls, "slow", nil)
		if got := b.runFor(9 * time.Second); got["poll"] != 80 || got["slow"] != 10 {
			t.Errorf("90 calls were shared as %v", got)
		}
	})
}

func TestAnIdleClassSavesUpNoCalls(t *testing.T) {
	onBench(t, func(b *bench) {
		b.add(1000, Lookups, "early", nil)
		b.runFor(time.Minute)
		b.add(1000, Confirmations, "late", nil)
		if got := b.runFor(2 * time.Second); got["early"] < 9 || got["late"] < 9 {
			t.Errorf("two classes of one weight got %v", got)
		}
	})
}

func TestASubmissionGoesFirstAndACallThatIsNotNeededCostsNothing(t *testing.T) {
	onBench(t, func(b *bench) {
		for range 50 {
			b.Enqueue(Searches, false, func() Call { return nil })
		}
		b.add(1, Searches, "search", nil)
		b.recorded = 2
		b.runFor(250 * time.Millisecond)
		if !slices.Equal(b.started, []string{"submit", "submit", "search"}) {
			t.Errorf("the calls were %v", b.started)
		}
	})
}

func TestFailingLookupsOpenOnlyTheirOwnBreaker(t *testing.T) {
	onBench(t, func(b *bench) {
		down := &nav.Error{Cause: nav.Unavailable}
		b.add(100, RetriedLookups, "retried", down)
		if b.runFor(10 * time.Second); !b.budget.Lookups.Closed() {
			t.Error("calls that were known to fail opened the breaker")
		}
		b.add(100, Lookups, "lookup", down)
		b.add(100, Polls, "poll", nil)
		if got := b.runFor(30 * time.Second); got["lookup"] != 3 || got["poll"] != 100 {
			t.Errorf("while lookups failed, the calls were %v", got)
		}
		if got := b.runFor(time.Minute); got["lookup"] != 1 {
			t.Errorf("the probes were %v", got)
		}
	})
}

func TestThrottlingPausesAllCallsAndThenSlowsThem(t *testing.T) {
	onBench(t, func(b *bench) {
		b.add(1, Searches, "throttled", &nav.Error{Cause: nav.Throttled, RetryAfter: 5 * time.Second})
		b.add(1000, Polls, "poll", nil)
		paused, slowed := b.runFor(5*time.Second), b.runFor(time.Second)
		b.runFor(10 * time.Second)
		if recovered := b.runFor(time.Second); paused["poll"] != 0 || slowed["poll"] > 6 || recovered["poll"] != 10 {
			t.Errorf("the calls were %v, %v and %v", paused, slowed, recovered)
		}
	})
}
