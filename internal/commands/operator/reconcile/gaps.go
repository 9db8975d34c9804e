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
	"navstream/nav/invoice"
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
	examined, notAsked int
	// dates has the period's days, months and years, as a number's digits may have them.
	dates map[uint64]bool
	// jumps names the numbers at which a counter begins anew, or in another range.
	jumps []string
	// shared names the numbers whose counter another kind of document has.
	shared []string
}

func datesIn(days operator.Days) map[uint64]bool {
	dates := map[uint64]bool{}
	for day := days.From.Days(); day <= days.To.Days(); day++ {
		digits := uint64(invoice.DateFromDays(day))
		for _, part := range []uint64{digits, digits / 100, digits / 10_000, digits % 1_000_000, digits % 1_000_000 / 100} {
			dates[part] = true
		}
	}
	return dates
}

// beginsAnew tells whether the digits hold a date as well as the counter, as in 20270001 after 20261234, or whether
// the next number is of another range: so far off that no loss of invoices could explain it.
func (g *gapSearch) beginsAnew(s *series, previous, next uint64) bool {
	for unit := uint64(100); unit <= 100_000_000; unit *= 10 {
		if next%unit <= 1 && previous/unit < next/unit && g.dates[next/unit] && next-previous > unit/10 {
			return true
		}
	}
	return next-previous > max(1000, 10*uint64(len(s.counters)))
}

func (c *comparison) findGaps(ctx context.Context) error {
	c.Series, c.Gaps = []Series{}, []Gap{}
	c.session.Progress.Step("looking for gaps", 0)
	search, outside := &gapSearch{comparison: c, dates: datesIn(c.days)}, 0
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
			ofDays := s.last() > 100_000 && !slices.ContainsFunc(s.counters, func(counter uint64) bool { return !search.dates[counter] })
			if s.start < s.last() && s.counts() && !ofDays {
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
	note(len(search.jumps), "of the jumps were taken for a counter that begins anew, or for another range, and not for a gap: "+
		strings.Join(search.jumps[:min(len(search.jumps), mostPrinted)], ", ")+".")
	note(len(search.shared), "of the missing numbers were taken for no gap, as numbers with other letters seem to share their counter: "+
		strings.Join(search.shared[:min(len(search.shared), mostPrinted)], ", ")+".")
	note(search.notAsked, "of the numbers in gaps were not looked up at NAV, which may hold them under an issue date outside the period.")
	c.notes = append(c.notes, "a gap shows only between a series' first and last number of the period: --issued shows what is missing at its ends.")
	return nil
}

func (g *gapSearch) examine(ctx context.Context, taxpayer string, s *series) error {
	summary := Series{Taxpayer: taxpayer, First: s.number(s.start), Last: s.number(s.last())}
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
		from := s.start
		if i > 0 {
			from = s.counters[i-1] + 1
		}
		switch jump := next - from; {
		case jump > 0 && i > 0 && g.beginsAnew(s, from-1, next):
			g.jumps, from = append(g.jumps, s.number(from-1)+" to "+s.number(next)), next
		case jump > uint64(maxExamined-g.examined):
			add(from, next-1, "too many to look for one by one; the series may jump here", false)
			from = next
		default:
			g.examined += int(jump)
		}
		for counter, lacked := from, 0; counter <= next; counter++ {
			if slices.ContainsFunc(s.partners, func(p *series) bool { return p.has(counter) }) {
				g.shared = append(g.shared, s.number(counter))
				continue
			}
			n, err := g.missing(ctx, taxpayer, s.number(counter), counter == next, lacked < maxLookupsInAGap)
			if err != nil {
				return err
			} else if n == nil {
				lacked = 0
				continue
			}
			lacked++
			o := operator.Value(n.ours)
			detail, pending := n.whatWeKnow(), (o.busy || o.state == standing.Unread) && !o.overdue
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
