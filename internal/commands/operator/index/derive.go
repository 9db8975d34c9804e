package index

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file says what the index keeps of a dossier's standing, so that a question need not look at every dossier: links
// that lead to it, and its part in each day's totals. Both follow from the dossier alone. A link only says where to look,
// and the answer comes from the standing as it is at the time of the question.

type linkKind int

const (
	// bySource, byEventID and byOriginal are named by a hash of that.
	bySource linkKind = iota
	byEventID
	byOriginal
	// byNumber is for a number that failed, whose taxpayer may be any text.
	byNumber

	// The others are lists, and are named by a day. The day's summary has a checksum of each.
	// A letter is listed under the day on which it was written.
	withLetter
	withOpenLetter
	// undated has a report with no issue date on record, under the day on which it was made.
	undated
	// dateless has a failed record of which no issue date is known, under the day on which it was produced.
	dateless
	// These come in pairs: by issue date, and by delivery date.
	dated
	_
	unsettled
	_
	warned
	_
	late
	_
	// spread has a batch modification with several delivery dates. It counts once in a period, so it is not in the days' totals.
	spread
)

func (k linkKind) by(delivery bool) linkKind {
	if delivery {
		return k + 1
	}
	return k
}

type link struct {
	kind linkKind
	name int64
}

// sourceLink keeps the offsets in order, so that new links go to the ends of a few pages.
func sourceLink(p operator.Place) link {
	stream := xxhash.Sum64String(p.Topic) + uint64(p.Partition)
	return link{bySource, int64(stream<<44 | uint64(p.Offset)&(1<<44-1))}
}

func textLink(kind linkKind, text string) link { return link{kind, int64(xxhash.Sum64String(text))} }

func originalLink(key journal.Hash) link {
	return link{byOriginal, int64(binary.LittleEndian.Uint64(key[:]))}
}

// lastDay stands for any day.
const lastDay invoice.Date = math.MaxInt32

// daySummary is what the index keeps of one day. Each array has the issue date's value, and then the delivery date's.
type daySummary struct {
	Totals [2]standing.Totals
	Gaps   [2]map[string]Gap
	Delays [2]standing.Delays
	// Lists has, for each kind of list, the sum of its dossiers' mixed ids.
	Lists map[linkKind]uint64
}

// Gap counts the reports in which topics.reported differs from what NAV should hold.
type Gap struct {
	// Missing are held, and have no figures there. Surplus are annulled, and were not taken back there.
	Missing, Surplus int
	// Undated are Missing, but nothing is left to say in which period they belong.
	Undated int
}

func (g Gap) plus(other Gap, times int) Gap {
	return Gap{g.Missing + times*other.Missing, g.Surplus + times*other.Surplus, g.Undated + times*other.Undated}
}

func dayName(day invoice.Date) string { return fmt.Sprint("day/", int32(day)) }

func newDaySummary() *daySummary {
	return &daySummary{Totals: [2]standing.Totals{{}, {}}, Gaps: [2]map[string]Gap{{}, {}}, Delays: [2]standing.Delays{{}, {}}, Lists: map[linkKind]uint64{}}
}

func basis(byDelivery bool) int {
	if byDelivery {
		return 1
	}
	return 0
}

// mixed spreads an id over all bits, so that no two changes to a list cancel out.
func mixed(id int64) uint64 {
	return xxhash.Sum64(binary.LittleEndian.AppendUint64(make([]byte, 0, 8), uint64(id)))
}

func linksOf(s *standing.Standing) []link {
	var links []link
	list := func(kind linkKind, dates standing.Dates) {
		for _, byDelivery := range [...]bool{false, true} {
			for _, day := range dates.Days(byDelivery) {
				links = append(links, link{kind.by(byDelivery), int64(day)})
			}
		}
	}
	for _, r := range s.Records {
		if r.Source.Offset != journal.NoOffset {
			links = append(links, sourceLink(r.Source))
		}
		for _, f := range r.Facts {
			if f.EventID != "" {
				links = append(links, textLink(byEventID, f.EventID))
			}
		}
		for _, original := range r.Originals {
			links = append(links, originalLink(journal.NumberKey(s.Taxpayer, original)))
		}
		for _, l := range r.Letters {
			day := int64(standing.DayOf(l.Time))
			links = append(links, textLink(byNumber, s.Number), link{withLetter, day})
			if l.State == standing.LetterOpen && !l.Superseded {
				links = append(links, link{withOpenLetter, day})
			}
		}
		list(dated, r.Dates)
		// The dossier does not show what is in progress, so that has no outcome here.
		if r.Failed() || r.State == standing.NoOutcome {
			list(unsettled, r.Dates)
		}
		if r.Failed() && r.Undated {
			links = append(links, link{dateless, int64(r.Issued)})
		}
	}
	for _, r := range s.Reports {
		list(dated, r.Dates)
		switch {
		case r.Issued == 0 && r.Held() && s.Number != "":
			links = append(links, link{undated, int64(standing.DayOf(r.Since))})
		case s.Held() == nil:
			list(unsettled, r.Dates)
		case r.Figures != nil && !r.Reversed && len(r.Figures.Warnings) > 0:
			list(warned, r.Dates)
		}
		if delay, known := s.DelayOf(r); known && delay > standing.Target {
			list(late, r.Dates)
		}
		if r.Figures != nil && isSpread(r.Figures) {
			for _, day := range r.Delivered {
				links = append(links, link{spread, int64(day)})
			}
		}
	}
	slices.SortFunc(links, compareLinks)
	return slices.Compact(links)
}

func compareLinks(a, b link) int {
	return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.name, b.name))
}

func isSpread(e *schemas.Reported) bool {
	return slices.ContainsFunc(e.Parts, func(p schemas.ReportedPart) bool { return p.DeliveryDate != e.Parts[0].DeliveryDate })
}

// changes are those to the days' summaries.
type changes map[invoice.Date]*daySummary

func (c changes) of(day invoice.Date) *daySummary {
	if c[day] == nil {
		c[day] = newDaySummary()
	}
	return c[day]
}

// count adds a standing's part in the totals, or with a sign of -1 takes it out.
func (c changes) count(s *standing.Standing, sign int) {
	missing, surplus := s.Unbooked()
	for _, byDelivery := range [...]bool{false, true} {
		for _, e := range s.Events() {
			if byDelivery && isSpread(e) {
				continue
			}
			standing.Sums(e, byDelivery, false, func(line standing.Line, sum standing.Sum) {
				if sign < 0 {
					sum = sum.Negated()
				}
				c.of(line.Day).Totals[basis(byDelivery)].Add(line, sum)
			})
		}
		for _, r := range s.Reports {
			if delay, known := s.DelayOf(r); known {
				c.of(r.Days(byDelivery)[0]).Delays[basis(byDelivery)].Add(standing.BucketOf(s.Taxpayer, delay), sign)
			}
		}
		note := func(day invoice.Date, gap Gap) {
			gaps := c.of(day).Gaps[basis(byDelivery)]
			gaps[s.Taxpayer] = gaps[s.Taxpayer].plus(gap, sign)
		}
		for _, r := range missing {
			switch {
			case s.Number == "":
				// Only the ledger has it, which names no taxpayer. It may be a predecessor's, whose figures are under the successor's key.
			case byDelivery && len(r.Delivered) == 0:
				note(lastDay, Gap{Undated: 1})
			case r.Issued == 0:
				note(standing.DayOf(r.Since), Gap{Undated: 1})
			default:
				note(r.Days(byDelivery)[0], Gap{Missing: 1})
			}
		}
		for _, r := range surplus {
			note(r.Days(byDelivery)[0], Gap{Surplus: 1})
		}
	}
}

// addTo adds the changes of one day to its summary.
func (d *daySummary) addTo(summary *daySummary) {
	for i := range d.Totals {
		for line, sum := range d.Totals[i] {
			summary.Totals[i].Add(line, sum)
		}
		for bucket, count := range d.Delays[i] {
			summary.Delays[i].Add(bucket, count)
		}
		for taxpayer, gap := range d.Gaps[i] {
			summary.Gaps[i][taxpayer] = summary.Gaps[i][taxpayer].plus(gap, 1)
		}
	}
	for kind, sum := range d.Lists {
		summary.Lists[kind] += sum
	}
}

// namesTaxpayer tells whether the fact's taxpayer has passed intake, and so is a real one.
func namesTaxpayer(f *standing.Fact) bool {
	return f.Kind == standing.Queued || f.End() == results.Done || f.End() == results.Duplicate || f.Kind == standing.Figures
}
