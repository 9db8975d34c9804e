package watch

import (
	"context"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
)

// tokens answers probes as the adapter would.
type tokens struct {
	port.Authority
	login  *Login
	answer func(context.Context) error
	asked  int
}

func (a *tokens) Token(ctx context.Context) (port.Ticket, error) {
	a.asked++
	err := a.answer(ctx)
	a.login.Ended("tokenExchange", err)
	return port.Ticket{}, err
}

func watched(t *testing.T, test func(a *tokens, runFor func(time.Duration, func()))) {
	synctest.Test(t, func(t *testing.T) {
		a := &tokens{login: (&Watch{Interval: 30 * time.Second}).Add("12345676"), answer: func(context.Context) error { return nil }}
		a.login.Authority = a
		var probes sync.WaitGroup
		defer probes.Wait()
		test(a, func(d time.Duration, everySecond func()) {
			for range d / time.Second {
				time.Sleep(time.Second)
				everySecond()
				a.login.startProbe(t.Context(), &probes)
				synctest.Wait()
			}
		})
	})
}

func idle() {}

func TestOnlyAnIdleLoginIsProbed(t *testing.T) {
	watched(t, func(a *tokens, runFor func(time.Duration, func())) {
		if runFor(5*time.Minute, func() { a.login.Ended("queryTransactionStatus", nil) }); a.asked != 0 {
			t.Errorf("a busy login was probed %d times", a.asked)
		}
		if runFor(5*time.Minute, idle); a.asked != 10 || a.login.sighting().Expires.Before(time.Now()) {
			t.Errorf("an idle one was probed %d times, and its sighting is %+v", a.asked, a.login.sighting())
		}
	})
}

func TestANAVThatHangsShowsWithinAMinute(t *testing.T) {
	watched(t, func(a *tokens, runFor func(time.Duration, func())) {
		a.login.Ended("tokenExchange", nil)
		a.answer = func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }
		if runFor(50*time.Second, idle); !strings.Contains(a.login.sighting().Problem, "does not answer") {
			t.Errorf("the sighting is %+v", a.login.sighting())
		}
	})
}

func TestQueriesThatWorkDoNotHideRefusedTokens(t *testing.T) {
	watched(t, func(a *tokens, runFor func(time.Duration, func())) {
		a.login.Ended("tokenExchange", &nav.Error{Cause: nav.Unavailable, HTTPStatus: 503, Code: "MAINTENANCE_MODE", Message: "a buyer's name"})
		polling := func() { a.login.Ended("queryTransactionStatus", nil) }
		runFor(20*time.Second, polling)
		if s := a.login.sighting(); s.Cause != "outage" || strings.Contains(s.Problem, "buyer") {
			t.Errorf("the sighting is %+v", s)
		}
		if runFor(20*time.Second, polling); a.login.sighting().Cause != "" {
			t.Errorf("after a probe, it is %+v", a.login.sighting())
		}
	})
}

func TestAProbeKeepsToThePauseThatNAVAsksFor(t *testing.T) {
	watched(t, func(a *tokens, runFor func(time.Duration, func())) {
		a.login.Ended("manageInvoice", &nav.Error{Cause: nav.Throttled, RetryAfter: 10 * time.Minute})
		if runFor(9*time.Minute, idle); a.asked != 0 || a.login.sighting().Cause != "throttled" {
			t.Errorf("after %d probes the sighting is %+v", a.asked, a.login.sighting())
		}
	})
}

func TestTokensThatWorkDoNotHideSubmissionsThatKeepFailing(t *testing.T) {
	watched(t, func(a *tokens, runFor func(time.Duration, func())) {
		submit := func() {
			a.login.Ended("manageInvoice", &nav.Error{Operation: "manageInvoice", Cause: nav.Transient, HTTPStatus: 500, Code: "OPERATION_FAILED"})
			a.login.Ended("tokenExchange", nil)
		}
		want := func(when string, failing bool) {
			if s := a.login.sighting(); strings.Contains(s.Problem, "OPERATION_FAILED") != failing {
				t.Errorf("%s the sighting is %+v", when, s)
			}
		}
		submit()
		want("after one failure", false)
		runFor(5*time.Second, submit)
		want("after several", true)
		a.login.Ended("manageInvoice", nil)
		want("after a success", false)
		runFor(5*time.Second, submit)
		runFor(2*time.Minute, idle)
		want("long after the last submission", false)
		submit()
		want("after one more failure", false)
	})
}
