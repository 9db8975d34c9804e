package reconcile

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"unique"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/journal"
)

// Series is a run of the period's numbers that differ only in a counter.
type Series struct {
	Taxpayer string `json:"taxpayer"`
	First    string `json:"first"`
	Last     string `json:"last"`
	Missing  uint64 `json:"missing"`
}

// Gap is a run of a series' numbers that NAV lacks, and of which we know the same.
type Gap struct {
	Taxpayer string `json:"taxpayer"`
	First    string `json:"first"`
	Last     string `json:"last"`
	Count    uint64 `json:"count"`
	Detail   string `json:"detail"`
	// Pending says that they are on their way to NAV.
	Pending bool `json:"pending"`
}

const (
	// maxExamined bounds the missing numbers that are looked for one by one in our own records.
	maxExamined = 1_000_000
	// maxLookupsInAGap keeps one long gap from using up the lookups. Once NAV has lacked so many in a row, it is asked no further.
	maxLookupsInAGap = 20
)

// gapSearch is findGaps under way.
type gapSearch struct {
	*comparison
	examined, restarts, notAsked int
}

func (c *comparison) findGaps(ctx context.Context) error {
	c.Series, c.Gaps = []Series{}, []Gap{}
	c.session.Progress.Step("looking for gaps", 0)
	search, outside := &gapSearch{comparison: c}, 0
	for _, taxpayer := range c.taxpayers {
		var texts []string
		for _, n := range c.numbers {
			if n.taxpayer.Value() == taxpayer && !c.isAside(n) && !n.ofOtherPeriod {
				texts = append(texts, n.text)
			}
		}
		slices.Sort(texts)
		texts = slices.Compact(texts)
		outside += len(texts)
		for _, s := range seriesOf(texts) {
			if len(s.counters) > 1 && s.counts() {
				outside -= len(s.counters)
				if err := search.examine(ctx, taxpayer, s); err != nil {
					return err
				}
			}
		}
	}
	note := func(count int, text string) {
		if count > 0 {
			c.notes = append(c.notes, fmt.Sprint(count, " ", text))
		}
	}
	note(outside, "of the numbers are in no series that counts up, so no gap can be seen beside them.")
	note(search.restarts, "of the jumps are no gap, as the counter begins anew at a round thousand.")
	note(search.notAsked, "of the numbers in gaps were not looked up at NAV, which may hold them under an issue date outside the period.")
	c.notes = append(c.notes, "a gap shows only between a series' first and last number of the period: --issued shows what is missing at its ends.")
	return nil
}

func (g *gapSearch) examine(ctx context.Context, taxpayer string, s *series) error {
	summary := Series{Taxpayer: taxpayer, First: s.number(s.counters[0]), Last: s.number(s.counters[len(s.counters)-1])}
	// lastMissing is the counter at which the latest gap ends.
	var lastMissing uint64
	add := func(first, last uint64, detail string, pending bool) {
		count := last - first + 1
		if at := len(g.Gaps) - 1; summary.Missing > 0 && lastMissing+1 == first && g.Gaps[at].Detail == detail {
			g.Gaps[at].Last, g.Gaps[at].Count = s.number(last), g.Gaps[at].Count+count
		} else {
			g.Gaps = append(g.Gaps, Gap{taxpayer, s.number(first), s.number(last), count, detail, pending})
		}
		summary.Missing, lastMissing = summary.Missing+count, last
	}
	for i, next := range s.counters {
		from := next
		if i > 0 {
			from = s.counters[i-1] + 1
		}
		switch jump := next - from; {
		// The digits hold a day or a year as well as the counter, as in 20270001 after 20261234.
		case jump >= 500 && next%1000 <= 1 && next >= 100_000 && (jump > uint64(len(s.counters)) || next%10_000 <= 1):
			g.restarts, from = g.restarts+1, next
		case jump > uint64(maxExamined-g.examined):
			add(from, next-1, "too many to look for one by one; the series may jump here", false)
			from = next
		default:
			g.examined += int(jump)
		}
		for counter, lacked := from, 0; counter <= next; counter++ {
			n, err := g.missing(ctx, taxpayer, s.number(counter), counter == next, lacked < maxLookupsInAGap)
			if err != nil {
				return err
			} else if n == nil {
				lacked = 0
				continue
			}
			lacked++
			o := operator.Value(n.ours)
			detail, pending := n.whatWeKnow(), o.busy || o.state == standing.Unread
			if pending {
				detail = "on its way to NAV"
			}
			add(counter, counter, detail, pending)
		}
	}
	g.Series = append(g.Series, summary)
	return nil
}

// missing returns nil if NAV holds the number. seen says that the period has its counter, perhaps filled with other zeros.
func (g *gapSearch) missing(ctx context.Context, taxpayer, text string, seen, ask bool) (*number, error) {
	if n := g.numbers[journal.NumberKey(taxpayer, text)]; n != nil || seen {
		if n == nil || len(n.copies) > 0 || n.ofOtherPeriod {
			return nil, nil
		}
		return n, nil
	}
	n := &number{taxpayer: unique.Make(taxpayer), text: strings.Clone(text)}
	s, err := g.view.Of(taxpayer, text)
	switch {
	case err != nil:
		return nil, err
	case s != nil && s.Held() != nil:
		return nil, nil // It is of another period, and compared in that.
	case s != nil && s.Known():
		g.takeReport(n, s, nil)
	}
	if !ask || g.lookups >= maxLookups {
		g.notAsked++
		return n, nil
	}
	if _, err := g.lookUp(ctx, n, true); err != nil || len(n.copies) > 0 {
		return nil, err
	}
	return n, nil
}
