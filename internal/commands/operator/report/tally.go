package report

import (
	"maps"
	"slices"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/reported"
	"navstream/nav/invoice"
)

// tally is a report being made.
type tally struct {
	*Report
	query     Query
	session   *operator.Session
	taxpayers []string
	sums      standing.Totals
	// annulledUnread says that the list of annulled invoices could not be made.
	annulledUnread bool
	// allCounted says that every reported document is in the totals, if only without its amounts, as a simplified invoice of the digest is.
	allCounted bool
}

func newTally(q Query, s *operator.Session, taxpayers []string) *tally {
	t := &tally{query: q, session: s, taxpayers: taxpayers, sums: standing.Totals{}, Report: &Report{
		From: q.Days.From.String(), To: q.Days.To.String(), By: "issue", Source: SourceTopic, Inbound: q.Inbound, Notes: []string{},
	}}
	if q.ByDelivery {
		t.By = "delivery"
	}
	if q.Inbound || q.FromNAV || s.Config.Topics.Reported == "" {
		t.Source = SourceNAV
	}
	for _, section := range t.Sections() {
		if section.Items = []Item{}; !q.listAll || section.List == &t.Warned {
			section.limit = q.Limit
		}
	}
	return t
}

func sumOf(s standing.Sum) Sum {
	return Sum{s.Invoices, s.Net, s.Vat, s.Gross, s.Contained, s.Vat.Add(s.Contained)}
}

func markingsOf(sums map[string]standing.Sum) []MarkingSum {
	markings := []MarkingSum{}
	for _, label := range slices.SortedFunc(maps.Keys(sums), reported.CompareLabels) {
		if label != "" && !sums[label].IsZero() {
			markings = append(markings, MarkingSum{label, sumOf(sums[label])})
		}
	}
	return markings
}

// totalsOf adds up the lines of the taxpayers. It also returns their sum with its counts, and that of their markings.
func (t *tally) totalsOf(taxpayers ...string) (totals Totals, whole, ofRows standing.Sum) {
	byMarking, byDay, byMember := map[string]standing.Sum{}, map[invoice.Date]standing.Sum{}, map[string]map[string]standing.Sum{}
	groups := map[string]bool{}
	for line := range t.sums {
		// An incoming invoice's member is the supplier's.
		groups[line.Taxpayer] = groups[line.Taxpayer] || line.Member != "" && !t.Inbound
	}
	for line, sum := range t.sums {
		if !slices.Contains(taxpayers, line.Taxpayer) {
			continue
		}
		byMarking[line.Marking] = byMarking[line.Marking].Plus(sum)
		if line.Marking == "" {
			byDay[line.Day] = byDay[line.Day].Plus(sum)
		} else {
			ofRows = ofRows.Plus(sum)
		}
		if groups[line.Taxpayer] {
			if byMember[line.Member] == nil {
				byMember[line.Member] = map[string]standing.Sum{}
			}
			byMember[line.Member][line.Marking] = byMember[line.Member][line.Marking].Plus(sum)
		}
	}
	totals = Totals{Sum: sumOf(byMarking[""]), Markings: markingsOf(byMarking), Members: []MemberSum{}, Days: []DaySum{}}
	for _, day := range slices.Sorted(maps.Keys(byDay)) {
		if !byDay[day].IsZero() {
			totals.Days = append(totals.Days, DaySum{day.String(), sumOf(byDay[day])})
		}
	}
	for _, member := range slices.Sorted(maps.Keys(byMember)) {
		if sums := byMember[member]; !sums[""].IsZero() {
			totals.Members = append(totals.Members, MemberSum{member, sumOf(sums[""]), markingsOf(sums)})
		}
	}
	return totals, byMarking[""], ofRows
}

func (t *tally) finish() {
	for _, id := range t.taxpayers {
		totals, whole, ofRows := t.totalsOf(id)
		totals.Taxpayer = id
		t.Taxpayers = append(t.Taxpayers, &totals)
		if t.Source == SourceTopic && (!ofRows.Net.Equal(whole.Net) || !ofRows.Vat.Equal(whole.Vat)) {
			t.note("the markings of %s add up to %s net and %s VAT: some invoices were reported with totals that differ from their rows.", id, ofRows.Net, ofRows.Vat)
		}
	}
	all, whole, _ := t.totalsOf(t.taxpayers...)
	t.All, t.Warned.Count = all, whole.Warned
	t.allCounted = t.Gaps.NoFigures+whole.NoFigures+t.Gaps.Undated+t.Gaps.NotReversed == 0 && !t.Gaps.Removed && t.Unanswered == "" &&
		(t.Gaps.NoOutcome == 0 || t.Source == SourceNAV)
	switch count := view.Count(whole.Simplified, "simplified invoice"); {
	case whole.Simplified > 0 && t.Source == SourceNAV:
		t.Gaps.NoFigures += whole.Simplified
		t.note("the totals lack the amounts of %s: NAV's digest has none. A report from topics.reported has those that were reported while that was set.", count)
	case whole.Simplified > 0:
		t.note("NAV gets only the gross amounts of %s. The VAT that they contain is worked out here, from each one's VAT content.", count)
	}
	if whole.NoFigures > 0 {
		t.Gaps.NoFigures += whole.NoFigures
		t.note("the totals lack the amounts of %s: see the warnings.", view.Count(whole.NoFigures, "document"))
	}
	t.Complete = t.allCounted && t.Gaps.NoFigures == 0
	for _, section := range t.Sections() {
		section.finish()
	}
	if !t.Inbound {
		t.judge()
	}
	for i, note := range t.Notes {
		t.Notes[i] = t.session.Shell.Complete(note)
	}
}
