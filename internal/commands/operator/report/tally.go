package report

import (
	"maps"
	"slices"
	"strings"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/reported"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// tally is a report being made.
type tally struct {
	*Report
	query Query
	sums  map[string]*sums
	// The counts are of the documents whose amounts the totals do not show in full.
	simplified, noFigures int
	// containedVat is the VAT within the gross amounts of simplified invoices, in forints.
	containedVat invoice.Decimal
}

type sums struct {
	*Totals
	byMarking map[string]*Sum
	byDay     map[invoice.Date]*Sum
}

func newTally(q Query, taxpayers []string) *tally {
	t := &tally{query: q, sums: map[string]*sums{}, Report: &Report{
		From: q.Days.From.String(), To: q.Days.To.String(), By: "issue", Source: SourceTopic, Inbound: q.Inbound, Notes: []string{},
		NotReported: List{Items: []Item{}}, Open: List{Items: []Item{}}, Warned: List{Items: []Item{}},
	}}
	if q.ByDelivery {
		t.By = "delivery"
	}
	for _, id := range taxpayers {
		totals := &Totals{Taxpayer: id, Markings: []MarkingSum{}, Days: []DaySum{}}
		t.Taxpayers = append(t.Taxpayers, totals)
		t.sums[id] = &sums{totals, map[string]*Sum{}, map[invoice.Date]*Sum{}}
	}
	return t
}

// dayOf returns the day under which a part of the document counts. A nil part stands for figures that are not known.
func (q Query) dayOf(e *schemas.Reported, part *schemas.ReportedPart) invoice.Date {
	if q.ByDelivery && part != nil {
		return part.DeliveryDate
	}
	return e.IssueDate
}

func sumAt[K comparable](sums map[K]*Sum, key K) *Sum {
	if sums[key] == nil {
		sums[key] = &Sum{}
	}
	return sums[key]
}

func (s *Sum) add(count int, a schemas.ReportedAmounts) {
	s.Invoices += count
	s.NetHUF = s.NetHUF.Add(operator.Value(a.NetHUF))
	s.VatHUF = s.VatHUF.Add(operator.Value(a.VatHUF))
	s.GrossHUF = s.GrossHUF.Add(operator.Value(a.GrossHUF))
}

func (t *tally) add(d Document) {
	id, count := reported.IDOf(d.Reported), 1
	switch {
	case d.Annulled:
		count = -1
	case d.Continued:
		count = 0
	}
	s := t.sums[id.Taxpayer]
	var first *schemas.ReportedPart
	if len(d.Parts) > 0 {
		first = &d.Parts[0]
	} else {
		t.noFigures += count
	}
	day := t.query.dayOf(d.Reported, first)
	s.Invoices += count
	sumAt(s.byDay, day).Invoices += count
	if first != nil && first.Total.NetHUF == nil {
		t.simplified += count
	}
	var markings []string
	for i := range d.Parts {
		part := &d.Parts[i]
		s.add(0, part.Total)
		sumAt(s.byDay, t.query.dayOf(d.Reported, part)).add(0, part.Total)
		for j := range part.Rows {
			row := &part.Rows[j]
			label := reported.Label(row)
			sumAt(s.byMarking, label).add(0, row.Amounts)
			if !slices.Contains(markings, label) {
				markings = append(markings, label)
				s.byMarking[label].Invoices += count
			}
			if row.Marking == reported.Content {
				t.containedVat = t.containedVat.Add(operator.Value(row.Amounts.GrossHUF).Mul(operator.Value(row.Rate)))
			}
		}
	}
	if len(d.Warnings) > 0 {
		t.noteWarned(Item{id.Taxpayer, strings.Clone(id.Number), day.String(), strings.Join(d.Warnings, " ")}, d.Annulled)
	}
}

func (t *tally) noteWarned(item Item, annulled bool) {
	if !annulled {
		t.Warned.add(item, t.query.Limit)
		return
	}
	t.Warned.Count--
	if i := slices.Index(t.Warned.Items, item); i >= 0 {
		t.Warned.Items = slices.Delete(t.Warned.Items, i, i+1)
	}
}

func (s *Sum) empty() bool {
	return s.Invoices == 0 && s.NetHUF.IsZero() && s.VatHUF.IsZero() && s.GrossHUF.IsZero()
}

func (t *tally) finish() {
	for _, totals := range t.Taxpayers {
		s := t.sums[totals.Taxpayer]
		var ofRows Sum
		for _, label := range slices.SortedFunc(maps.Keys(s.byMarking), reported.CompareLabels) {
			if sum := s.byMarking[label]; !sum.empty() {
				s.Markings = append(s.Markings, MarkingSum{label, *sum})
				ofRows.add(0, schemas.ReportedAmounts{NetHUF: &sum.NetHUF, VatHUF: &sum.VatHUF})
			}
		}
		for _, day := range slices.Sorted(maps.Keys(s.byDay)) {
			if sum := s.byDay[day]; !sum.empty() {
				s.Days = append(s.Days, DaySum{day.String(), *sum})
			}
		}
		if t.Source == SourceTopic && (!ofRows.NetHUF.Equal(s.NetHUF) || !ofRows.VatHUF.Equal(s.VatHUF)) {
			t.note("the markings of %s add up to %s net and %s VAT: some invoices were reported with totals that differ from their rows.",
				s.Taxpayer, ofRows.NetHUF, ofRows.VatHUF)
		}
	}
	switch count := view.Count(t.simplified, "simplified invoice"); {
	case t.simplified > 0 && t.Source == SourceNAV:
		t.note("the totals lack the amounts of %s: NAV's digest has none.", count)
	case t.simplified > 0:
		t.note("only the gross totals have the amounts of %s, as NAV gets no others. By their VAT content these contain %s forints of VAT.",
			count, t.containedVat.RoundHAZ(2))
	}
	if t.noFigures > 0 {
		t.note("the totals lack the amounts of %s: see the warnings.", view.Count(t.noFigures, "document"))
	}
}
