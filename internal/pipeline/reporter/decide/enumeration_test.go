package decide

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
)

var longestStory = flag.Int("records", 5, "the most records of an enumerated story")

// act is what a producer says about the invoice V and its correction M, or what a person does.
type act uint8

const (
	issue act = iota
	otherContent
	correction
	storno
	annulment
	annulmentOfTheCorrection
	portalAnnulment
	acts
)

func (a act) String() string {
	return [...]string{"issue", "other content", "correction", "storno", "annulment", "annulment of M", "portal annulment"}[a]
}

// The two numbers, as indexes.
const (
	numberV = iota
	numberM
)

func (a act) number() int {
	if a == correction || a == storno || a == annulmentOfTheCorrection {
		return numberM
	}
	return numberV
}

func (a act) annuls() bool { return a >= annulment }

// record is an act in a story. A repeat has the event of another record.
type record struct {
	act   act
	event int
	// produced is in minutes, and only its order among the story's records counts.
	produced, partition int
}

// setting is how the records of a story are written and remembered.
type setting struct {
	ids, tied, emptyLedger bool
	// partitions is 0 if each record has one of its own.
	partitions int
}

// story has its records in order of arrival.
type story []record

func (s story) String() string {
	var words []string
	for _, r := range s {
		words = append(words, fmt.Sprintf("%s (event %d, produced at %d, partition %d)", r.act, r.event, r.produced, r.partition))
	}
	return strings.Join(words, "\n")
}

// byProduction returns the places of the records, in the order in which they were produced.
func (s story) byProduction() []int {
	places := []int{0, 1, 2, 3, 4, 5, 6, 7}[:len(s)]
	slices.SortFunc(places, func(a, b int) int { return s[a].produced - s[b].produced })
	return places
}

// gaps returns a moment before, between and after the records.
func (s story) gaps() (moments []int) {
	const end = 512
	last := 0
	for _, place := range s.byProduction() {
		moments, last = append(moments, (last+s[place].produced)/2), s[place].produced
	}
	return append(moments, (last+end)/2)
}

// nextActs leaves out the stories that differ from another only in which of two contents comes first.
func (s story) nextActs(set setting) (next []record) {
	for a := range acts {
		second := a == otherContent || a == storno
		if !second || slices.ContainsFunc(s, func(r record) bool { return r.act == a-1 }) {
			next = append(next, record{act: a, event: len(s)})
		}
	}
	for place, r := range s {
		// Without event ids, a repeat is the same as the act once more.
		if set.ids && r.event == place && r.act != portalAnnulment {
			next = append(next, r)
		}
	}
	return next
}

// longer yields the story with each record that can arrive next, produced at each possible moment.
func (s story) longer(set setting, visit func(story)) {
	gaps := s.gaps()
	for _, next := range s.nextActs(set) {
		for gap := range gaps {
			for partition := range min(max(set.partitions, 1), len(s)+1) {
				if next.produced, next.partition = gaps[gap], partition; set.partitions == 0 {
					next.partition = len(s)
				}
				overtakes := slices.ContainsFunc(s, func(r record) bool { return r.partition == next.partition && r.produced > next.produced })
				// A person acts on what NAV holds at the moment, so that has no place among the records.
				if !overtakes && (next.act != portalAnnulment || gap == len(s) && partition == 0) {
					visit(append(slices.Clip(s), next))
				}
			}
		}
	}
}

// holdings has the act whose document stands under each number.
type holdings [2]act

var nothing = holdings{annulment, annulment}

func (h holdings) has(number int) bool { return !h[number].annuls() }

// intent is what a story's producer means NAV to hold.
type intent struct {
	holdings
	// last has, by number, the place in the order of arrival of the last record that said its document.
	last [2]int
	// orderly says that NAV would have taken each record, in the order of production.
	orderly bool
}

// meant carries out the records in the order of production, leaving out those that came before the given place. An annulment
// settles itself and the events that it voids, and a repeat of those means nothing. But a repeat counts if its event had
// been refused, or is a correction that fell and has its original back. Any other repeat counts only with repeatsCount.
func (s story) meant(from int, refused [8]bool, repeatsCount bool) intent {
	m := intent{holdings: nothing, orderly: true}
	var taken, settled, fell [8]bool
	for _, place := range s.byProduction() {
		r, number := s[place], s[place].act.number()
		switch {
		case r.act == portalAnnulment || place < from:
			m.orderly = false
			continue
		case settled[r.event] && (!fell[r.event] || !m.has(numberV)), taken[r.event] && !repeatsCount:
			continue
		case r.act.annuls():
			m.orderly = m.orderly && m.has(number)
			for event, earlier := range s {
				if taken[event] && !earlier.act.annuls() && earlier.act.number() >= number {
					taken[event], settled[event], fell[event] = false, true, earlier.act.number() > number
				}
			}
			m.holdings[number], m.holdings[numberM], settled[r.event] = annulment, annulment, !refused[place]
		default:
			m.orderly = m.orderly && (!m.has(number) || m.holdings[number] == r.act) && (number == numberV || m.has(numberV))
			m.holdings[number], m.last[number] = r.act, place
			taken[r.event], settled[r.event] = taken[r.event] || !refused[place], false
		}
	}
	return m
}

// isPlain tells whether nothing in the story leaves room for doubt. The ledger keeps two event ids of a document.
func (s story) isPlain(set setting, meant intent) bool {
	var events [acts]int
	for place, r := range s {
		if r.event == place && !slices.ContainsFunc(s[:place], func(r record) bool { return r.act == annulment }) {
			events[r.act]++
		}
	}
	return meant.orderly && slices.IsSorted(s.byProduction()) && set.ids && !set.tied && !set.emptyLedger && slices.Max(events[:annulment]) <= 2
}

// judge returns what is wrong with the end of a story, or "".
func (s story) judge(set setting, p *play) string {
	meant := s.meant(0, p.refused, true)
	switch {
	case p.twice:
		return "a number went to NAV twice"
	case slices.Contains(p.refused[:], true) && s.isPlain(set, meant):
		return fmt.Sprint("a plain story has the letters ", p.letters)
	// The two readings differ only where a producer gives one number two contents, or a person annuls in between.
	case len(p.letters)+len(p.waiting) > 0, s.isHeld(set, p, true), s.isHeld(set, p, false):
		return ""
	}
	return fmt.Sprintf("no letter is open, NAV holds %v, and the producer meant %v", p.holdings(), meant.holdings)
}

func (s story) isHeld(set setting, p *play, repeatsCount bool) bool {
	meant, held := s.meant(0, p.refused, repeatsCount), p.holdings()
	for number, removed := range p.removed {
		switch {
		case held[number] == meant.holdings[number]:
		case !held.has(number) && meant.last[number] < removed:
			// A person has annulled it, and the producer has not asked for it since.
		case set.emptyLedger && removed > 0 && held[number] == s.meant(removed, p.refused, repeatsCount).holdings[number]:
			// With no report in the ledger and none at NAV, nothing tells of the records before that.
		default:
			return false
		}
	}
	return true
}

// TestEveryShortStoryEndsRightOrWithALetter goes through every story of one chain, in every order of arrival.
func TestEveryShortStoryEndsRightOrWithALetter(t *testing.T) {
	for _, ids := range []bool{true, false} {
		for _, emptyLedger := range []bool{false, true} {
			for _, set := range []setting{{ids, false, emptyLedger, 0}, {ids, true, emptyLedger, 0}, {ids, true, emptyLedger, 2}} {
				t.Run(fmt.Sprintf("%+v", set), func(t *testing.T) {
					t.Parallel()
					enumerate(t, set)
				})
			}
		}
	}
}

func enumerate(t *testing.T, set setting) {
	played, green, wrong := 0, 0, 0
	// Tied timestamps do not show the order of production, so the stories that differ only in that are played once.
	tied := map[[8]record]*play{}
	var extend func(s story, before *play)
	extend = func(s story, before *play) {
		s.longer(set, func(s story) {
			last := len(s) - 1
			// A story that must end with an open letter need not be played on.
			idle := s[last].act == portalAnnulment && before.holdings() == nothing
			if wrong >= 3 || idle || before.recordsToClose(s[last].act) > *longestStory-len(s) {
				return
			}
			var seen [8]record
			for place, r := range s {
				seen[place] = record{r.act, r.event, 1, r.partition}
			}
			p := tied[seen]
			if p == nil {
				r := s[last]
				if set.tied {
					r.produced = last
				}
				if p = before.after(r, last, set, len(s) < *longestStory); set.tied {
					tied[seen] = p
				}
			}
			if played++; len(p.letters)+len(p.waiting) == 0 {
				green++
			}
			if fault := s.judge(set, p); fault != "" {
				wrong++
				t.Errorf("%s, after:\n%v", fault, s)
			} else if len(s) < *longestStory {
				extend(s, p)
			}
		})
	}
	extend(nil, &play{})
	t.Logf("%d stories were played, and %d ended without a letter", played, green)
}
