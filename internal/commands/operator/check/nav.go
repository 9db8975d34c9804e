package check

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/binding"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/watch"
	"navstream/internal/text/spelling"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/retry"
)

func (c *checker) checkNAV(ctx context.Context) {
	ids, _ := c.Taxpayers("")
	results := make([]Result, len(ids))
	var probes errgroup.Group
	probes.SetLimit(8)
	for i, id := range ids {
		probes.Go(func() error {
			results[i] = checkTaxpayer(ctx, c.NAV(id))
			return nil
		})
	}
	_ = probes.Wait() // A failed probe is a result, not an error.
	c.results = append(c.results, results...)
	c.checkFirstDays(ids)
	for _, id := range ids {
		if now, known := c.NAV(id).Client.Now(); known {
			c.checkClock(time.Since(now))
			return
		}
	}
	c.add(Skipped, "clock", "NAV gave no answer to compare with", "")
}

func (c *checker) checkFirstDays(ids []string) {
	days, today := c.Config.FirstDays(), invoice.DateOf(time.Now().In(spelling.Budapest()))
	for _, id := range ids {
		first, set := days[id]
		detail := "invoices issued before " + invoice.DateFromDays(first).String() + " are never sent unasked"
		if set && first > today.Days() {
			c.add(Warn, "report_from of "+id, detail+", and that includes today's", "If the other program no longer reports, set the day on which it stopped.")
		} else if set {
			c.add(OK, "report_from of "+id, detail, "")
		}
	}
}

func checkTaxpayer(ctx context.Context, a *operator.Authority) Result {
	name := "taxpayer " + a.Taxpayer
	err := patiently(ctx, a.Probe)
	if err == nil {
		err = patiently(ctx, a.ProbeQueries)
	}
	if err == nil && a.Predecessor != "" {
		err = patiently(ctx, a.ForPredecessor(a.Predecessor).ProbeQueries)
	}
	if err == nil {
		return Result{name, OK, "NAV takes the password and both keys, and answers queries", ""}
	}
	d := watch.Diagnose(err)
	if port.Failure(err).Cause == nav.Throttled {
		return Result{name, Warn, d.Problem + ", so the keys are not fully tested", d.Mend}
	}
	return Result{name, Fail, d.Problem, d.Mend}
}

// patiently waits out short throttling, which says nothing of the keys.
func patiently(ctx context.Context, probe func(context.Context) error) error {
	const tries, longestPause = 5, 15 * time.Second
	for try := 1; ; try++ {
		err := probe(ctx)
		failure := port.Failure(err)
		if err == nil || failure.Cause != nav.Throttled || try == tries || failure.RetryAfter > longestPause {
			return err
		}
		if retry.Sleep(ctx, max(failure.RetryAfter, retry.Backoff{}.Delay(try))) != nil {
			return err
		}
	}
}

// The skews that matter. The reporter itself goes by NAV's clock, and NAV takes requests that are up to a day off.
const (
	// noticeableSkew spoils the measure of the 5-minute reporting window.
	noticeableSkew = 30 * time.Second
	// harmfulSkew shifts the day by which dates are checked, and the times of events.
	harmfulSkew = time.Hour
)

func (c *checker) checkClock(ahead time.Duration) {
	const name = "clock"
	skew, direction := ahead.Abs(), "ahead of"
	if ahead < 0 {
		direction = "behind"
	}
	state := Warn
	switch {
	case skew < noticeableSkew:
		c.ok(name, "within %s of NAV's", view.Span(skew+time.Second))
		return
	case skew >= harmfulSkew:
		state = Fail
	}
	c.add(state, name, fmt.Sprintf("this machine's is %s %s NAV's", view.Span(skew.Round(time.Second)), direction), "Set the clock, and keep it right with NTP.")
}

// checkBinding leaves it to the checks of Kafka to say why the journal cannot be read.
func (c *checker) checkBinding(ctx context.Context) {
	const name = "journal's NAV"
	checker, url := c.Binding(), c.Config.NAV.Endpoint()
	s, err := binding.Standing{}, errors.New("a check of the brokers or the journal has failed")
	if !slices.ContainsFunc(c.results, func(r Result) bool {
		return r.State == Fail && (r.Name == "brokers" || r.Name == "topic "+c.Config.Topics.Journal)
	}) {
		s, err = checker.Read(ctx)
	}
	if err != nil {
		c.add(Skipped, name, "the journal cannot be read: "+err.Error(), "")
		return
	}
	switch s, err = checker.Judge(ctx, s); {
	case errors.Is(err, binding.ErrOtherNAV):
		problem, mend, _ := strings.Cut(err.Error(), ". ")
		c.add(Fail, name, problem, mend+".")
	case err != nil:
		c.add(Fail, name, err.Error(), "No connector reports until NAV answers there.")
	case s.Proof != "":
		c.ok(name, "%s knows the journal's transaction %s", url, s.Proof)
	case s.Knows(url):
		c.ok(name, "the journal has been used with %s", url)
	default:
		c.ok(name, "nothing is reported yet, so the next start binds the journal to %s", url)
	}
}
