package reconcile

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// This file finds the series among invoice numbers, which differ only in a counter.

// series has its counters in order.
type series struct {
	before, after string
	// width is that to which a counter is filled with zeros.
	width    int
	counters []uint64
	// start is where the series should begin, by the one before it, or else its first counter.
	start uint64
	// partners draw on the same counter under other letters.
	partners []*series
}

func (s *series) last() uint64 { return s.counters[len(s.counters)-1] }

func (s *series) has(counter uint64) bool {
	_, found := slices.BinarySearch(s.counters, counter)
	return found
}

func (s *series) number(counter uint64) string {
	return fmt.Sprintf("%s%0*d%s", s.before, s.width, counter, s.after)
}

// steps counts the numbers that follow another directly.
func (s *series) steps() (count int) {
	for i := 1; i < len(s.counters); i++ {
		if s.counters[i] == s.counters[i-1]+1 {
			count++
		}
	}
	return count
}

// counts tells a counter from a run of digits that is a time, or is drawn by chance.
func (s *series) counts() bool {
	size := len(s.counters)
	return 10*s.steps() >= size || s.last()-s.counters[0] <= 50*uint64(size)
}

// A longer run is taken in pieces, each of which fits a uint64.
var digitRun = regexp.MustCompile(`\d{1,18}`)

// seriesOf sorts the numbers into series. One without a digit is in none.
func seriesOf(numbers []string) (all []*series) {
	byShape := map[string][]string{}
	for _, text := range numbers {
		shape := digitRun.ReplaceAllLiteralString(text, "\x00")
		byShape[shape] = append(byShape[shape], text)
	}
	for _, shape := range slices.Sorted(maps.Keys(byShape)) {
		var readings []reading
		for run := range strings.Count(shape, "\x00") {
			readings = append(readings, readBy(run, byShape[shape]))
		}
		if len(readings) > 0 {
			all = append(all, likeliest(readings).series...)
		}
	}
	// A counter that runs on from month to month mostly begins anew with the year.
	for _, group := range groupsOf(all, func(rest string) string { return datePart.ReplaceAllString(rest, "$1") }) {
		followDates(group)
	}
	for _, group := range groupsOf(all, func(rest string) string { return letters.ReplaceAllString(datePart.ReplaceAllString(rest, "$1"), "") }) {
		findPartners(group)
	}
	return all
}

var (
	datePart = regexp.MustCompile(`(20[1-9]\d)[-/.]?(?:0[1-9]|1[0-2])(?:[-/.]?[0-3]\d)?(?:\D|$)`)
	letters  = regexp.MustCompile(`\pL+`)
)

// groupsOf groups the series by what they have beside the counter, and keeps their order.
func groupsOf(all []*series, common func(rest string) string) map[string][]*series {
	groups := map[string][]*series{}
	for _, s := range all {
		key := common(s.before + "\x00" + s.after)
		groups[key] = append(groups[key], s)
	}
	return groups
}

// followDates is for numbers that have their month or day beside the counter. That either runs on from one date to the next, or begins anew.
func followDates(group []*series) {
	runsOn, fromOne := true, 0
	for i, s := range group[1:] {
		if runsOn = runsOn && s.start > group[i].last(); s.start == 1 {
			fromOne++
		}
	}
	for i, s := range group[1:] {
		if runsOn {
			s.start = group[i].last() + 1
		} else if 2*fromOne >= len(group)-1 {
			s.start = min(s.start, 1)
		}
	}
}

// mostPartners keeps the comparison of each pair cheap. Documents have a few kinds, and shops that many have counters of their own.
const mostPartners = 10

// findPartners finds the kinds of document that share a counter: their numbers lie among each other, and none comes twice.
func findPartners(group []*series) {
	kinds := groupsOf(group, func(rest string) string { return datePart.ReplaceAllString(rest, "$1") })
	if len(kinds) < 2 || len(kinds) > mostPartners {
		return
	}
	joined := map[string]*series{}
	for kind, parts := range kinds {
		joined[kind] = &series{}
		for _, s := range parts {
			joined[kind].counters = append(joined[kind].counters, s.counters...)
		}
		slices.Sort(joined[kind].counters)
	}
	for kind, own := range joined {
		for _, other := range joined {
			if other.counters[0] < own.last() && own.counters[0] < other.last() && !slices.ContainsFunc(other.counters, own.has) {
				for _, s := range kinds[kind] {
					s.partners = append(s.partners, other)
				}
			}
		}
	}
}

// reading is the series that numbers of one shape make if a certain run of their digits is the counter.
type reading struct {
	series []*series
	// values counts the different counters, and digits is the most that one has.
	steps, values, digits int
	mayBeYear             bool
}

func readBy(run int, numbers []string) reading {
	r, byRest, values := reading{mayBeYear: true}, map[string]*series{}, map[uint64]bool{}
	for _, text := range numbers {
		at := digitRun.FindAllStringIndex(text, run+1)[run]
		before, digits, after := text[:at[0]], text[at[0]:at[1]], text[at[1]:]
		s := byRest[before+"\x00"+after]
		if s == nil {
			s = &series{before: before, after: after, width: len(digits)}
			byRest[before+"\x00"+after] = s
		}
		counter, _ := strconv.ParseUint(digits, 10, 64) // The pattern lets nothing else through.
		s.counters, s.width, values[counter] = append(s.counters, counter), min(s.width, len(digits)), true
		r.digits, r.mayBeYear = max(r.digits, len(digits)), r.mayBeYear && 2010 <= counter && counter < 2100
	}
	for _, rest := range slices.Sorted(maps.Keys(byRest)) {
		s := byRest[rest]
		slices.Sort(s.counters)
		s.counters = slices.Compact(s.counters)
		s.start = s.counters[0]
		r.series, r.steps = append(r.series, s), r.steps+s.steps()
	}
	r.values = len(values)
	return r
}

// likeliest picks the counter. Shops, tills and years are numbered in steps too, so of the runs that go
// in steps it takes the last, unless an earlier one is as long and has more values, or the last is a year.
func likeliest(readings []reading) reading {
	most := slices.MaxFunc(readings, func(a, b reading) int { return a.steps - b.steps }).steps
	best := readings[len(readings)-1]
	fits := func(r reading) bool { return r.values > 1 && 2*r.steps >= most }
	for _, r := range slices.Backward(readings) {
		if fits(r) && (!fits(best) || !r.mayBeYear && (best.mayBeYear || r.values > best.values && r.digits >= best.digits)) {
			best = r
		}
	}
	return best
}
