package console

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"navstream/internal/commands/operator/report"
	"navstream/internal/commands/operator/status"
	"navstream/nav/invoice"
)

func decimal(t *testing.T, text string) (d invoice.Decimal) {
	t.Helper()
	if err := d.UnmarshalText([]byte(text)); err != nil {
		t.Fatal(err)
	}
	return d
}

func TestForintsKeepEveryDigit(t *testing.T) {
	for text, want := range map[string]string{
		"0": "0.00", "-100": "-100.00", "1000.5": "1 000.50", "-123456.789": "-123 456.789", "9999999999999999.99": "9 999 999 999 999 999.99",
	} {
		if got := strings.ReplaceAll(forints(decimal(t, text)), "\u00a0", " "); got != want {
			t.Errorf("%s is shown as %s, want %s", text, got, want)
		}
	}
}

func TestBarsStandOnZeroAndAreToScale(t *testing.T) {
	day := func(day, gross string) report.DaySum {
		return report.DaySum{Day: day, Sum: report.Sum{GrossHUF: decimal(t, gross)}}
	}
	february := period{Month: time.Date(2028, 2, 1, 0, 0, 0, 0, time.UTC)}.days()
	c := chartOf(february, []report.DaySum{day("2028-02-01", "3000"), day("2028-02-29", "-1000")})
	if got, want := fmt.Sprint(c.Ticks), "[{192 -1\u00a0000} {147 0} {102 1\u00a0000} {57 2\u00a0000} {12 3\u00a0000}]"; got != want {
		t.Errorf("the ticks are %s, want %s", got, want)
	}
	first, last := c.Bars[0], c.Bars[len(c.Bars)-1]
	if got := fmt.Sprint(first.Y, first.Height, c.Bars[1].Height, last.DayOfMonth, last.Y, last.Height); got != "12 135 0 29 147 45" {
		t.Errorf("the bars are %s", got)
	}
	if chartOf(february, []report.DaySum{day("2028-02-01", "0")}) != nil {
		t.Error("a month of nothing has a chart")
	}
}

func TestAllIsWellOnlyIfEverythingWasSeenToBe(t *testing.T) {
	counted, working := &status.Letters{}, []status.Sight{{State: status.Working}}
	for name, c := range map[string]struct {
		report status.Report
		tone   string
	}{
		"all is seen":             {status.Report{Letters: counted, NAV: working}, good},
		"the letters are unknown": {status.Report{Letters: &status.Letters{Error: "no time"}, NAV: working}, neutral},
		"NAV is not seen":         {status.Report{Letters: counted, NAV: append(working, status.Sight{State: status.Unseen})}, neutral},
		"a recovery is under way": {status.Report{Letters: counted, NAV: working, Recovery: []status.Recovery{{}}}, warning},
	} {
		o := overview{Report: &c.report}
		if o.judge(); o.Tone != c.tone {
			t.Errorf("%s: %q is %s, want %s", name, o.Headline, o.Tone, c.tone)
		}
	}
}

func TestTheTimesInASentenceAreBudapests(t *testing.T) {
	if got := inBudapest("from before 2026-06-30T22:30:00Z."); got != "from before 2026-07-01 00:30:00." {
		t.Error(got)
	}
}
