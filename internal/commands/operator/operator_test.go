package operator

import (
	"fmt"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"navstream/internal/commands/operator/view"
	"navstream/nav"
	"navstream/retry"
)

func TestTimesAreInBudapestUnlessTheySayOtherwise(t *testing.T) {
	now := time.Date(2026, 7, 10, 12, 0, 0, 0, time.UTC)
	for text, want := range map[string]string{
		"2026-03-29":           "2026-03-28T23:00:00Z 2026-03-29T21:59:59Z", // the clocks go forward
		"2026-07-01 14:30":     "2026-07-01T12:30:00Z 2026-07-01T12:30:00Z",
		"2026-07-01T14:30:05Z": "2026-07-01T14:30:05Z 2026-07-01T14:30:05Z",
		"90m":                  "2026-07-10T10:30:00Z 2026-07-10T10:30:00Z",
		"7d":                   "2026-07-03T12:00:00Z 2026-07-03T12:00:00Z",
	} {
		p, err := ParsePeriod(text, text, now)
		if got := view.Time(p.From) + " " + view.Time(p.To); err != nil || got != want {
			t.Errorf("%s: %s, %v; want %s", text, got, err, want)
		}
	}
	for _, text := range []string{"-2h", "12", "2026-02-30", "d", "1/3/2026"} {
		if _, err := ParsePeriod(text, "", now); err == nil {
			t.Errorf("%s is taken for a time", text)
		}
	}
}

func TestWindowsCoverAPeriodOnceInRunsOf35Days(t *testing.T) {
	days, err := ParseDays("2026-01-01", "2026-03-12")
	if got, want := fmt.Sprint(days.Windows()), "[{2026-01-01 2026-02-04} {2026-02-05 2026-03-11} {2026-03-12 2026-03-12}]"; err != nil || got != want {
		t.Errorf("%s, %v; want %s", got, err, want)
	}
	whole := Period{days.From.Time(), days.To.Time()}
	w := whole.Windows()
	if len(w) != 3 || w[0].From != whole.From || w[1].From.Sub(w[0].To) != time.Millisecond || w[2].To != whole.To {
		t.Errorf("the windows are %v", w)
	}
}

func TestAskKeepsToTheRateAndRetriesOnlyWhatMayPass(t *testing.T) {
	for name, c := range map[string]struct {
		failure         *nav.Error
		failures, calls int
		fails           bool
		atLeast         time.Duration
	}{
		"throttling is waited out":       {&nav.Error{Cause: nav.Throttled, RetryAfter: time.Minute}, 8, 9, false, 8 * time.Minute},
		"endless throttling is given up": {&nav.Error{Cause: nav.Throttled, RetryAfter: time.Minute}, 99, 11, true, 10 * time.Minute},
		"an outage gets a few tries":     {&nav.Error{Cause: nav.Unavailable}, 99, outageTries, true, (outageTries - 1) * 2 * time.Second},
		"a wrong key gets one":           {&nav.Error{Cause: nav.Unauthorized}, 99, 1, true, 0},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				a := &Authority{limiter: retry.NewLimiter(0.5), progress: view.StartProgress(io.Discard)}
				defer a.progress.Stop()
				began, calls := time.Now(), 0
				_, err := Ask(t.Context(), a, func() (bool, error) {
					if calls++; calls <= c.failures {
						return false, c.failure
					}
					return true, nil
				})
				if took := time.Since(began); calls != c.calls || (err != nil) != c.fails || took < c.atLeast {
					t.Errorf("%d calls in %v of virtual time: %v", calls, took, err)
				}
			})
		})
	}
}

func TestDaysAndMonthsAreReadAsHungariansWriteThem(t *testing.T) {
	for text, want := range map[string]string{
		"2026.11.01.": "{2026-11-01 2026-11-01}", "2026. 11. 1.": "{2026-11-01 2026-11-01}", "2026-11-01": "{2026-11-01 2026-11-01}",
		"2026-11": "{2026-11-01 2026-11-30}", "2028.02.": "{2028-02-01 2028-02-29}",
		"2026-13": "", "2026.02.30.": "", "01.11.2026": "", "2026": "",
	} {
		days, err := ParseDays(text, text)
		if (err != nil) != (want == "") || err == nil && fmt.Sprint(days) != want {
			t.Errorf("%s: %v, %v", text, days, err)
		}
	}
	period, err := ParsePeriod("2026.11.01.", "2026-11", time.Now())
	if got := period.From.UTC().Format(time.DateTime) + " " + period.To.UTC().Format(time.DateTime); err != nil || got != "2026-10-31 23:00:00 2026-11-30 22:59:59" {
		t.Errorf("%s, %v", got, err)
	}
}
