package amend

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/diff"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/nav"
)

// This file turns each chain into steps. It foresees what the reporter or NAV would refuse of a correction in its chain,
// because by then the old report is gone.

// maxQueued bounds a taxpayer's unfinished amendment records. They wait in the connectors' memory until a person
// approves, and at 250,000 of those the taxpayer's fresh invoices would wait too.
const maxQueued = 100_000

func (p *planner) arrange(ctx context.Context, chains []*chain) error {
	originals, err := p.todaysOriginals(ctx, chains)
	if err != nil {
		return err
	}
	var uncompared []*diff.Invoice
	documents := map[*diff.Invoice]*target{}
	for _, c := range chains {
		if original := c.wrongOf(c.name.Number); original != nil {
			p.arrangeWhole(c, original, originals[original.origin.Source])
		} else {
			p.arrangeAlone(c)
		}
		records := 0
		for _, s := range c.steps {
			records += 1 + len(s.documents)
		}
		if p.queued[c.name.Taxpayer]+records > maxQueued {
			p.leaveChain(c, tooMany, "")
			continue
		}
		p.queued[c.name.Taxpayer] += records
		for d := range c.documents {
			if d.Verdict == "" {
				uncompared, documents[d.Invoice] = append(uncompared, d.Invoice), d
			}
		}
	}
	// The plan's sums must cover the corrections that were not selected.
	return p.comparer.Compare(ctx, uncompared, func(o *diff.Outcome) error {
		documents[o.Invoice].Outcome = o
		return nil
	})
}

// documents yields those that are to be reported anew.
func (c *chain) documents(yield func(*target) bool) {
	for _, s := range c.steps {
		for _, d := range s.documents {
			if !yield(d) {
				return
			}
		}
	}
}

// todaysOriginals reads what the corrections depend on of the originals that will replace NAV's.
func (p *planner) todaysOriginals(ctx context.Context, chains []*chain) (map[operator.Place]document.PartSummary, error) {
	var places []operator.Place
	for _, c := range chains {
		if original := c.wrongOf(c.name.Number); original != nil && len(c.corrections) > 0 {
			places = append(places, original.origin.Source)
		}
	}
	originals := map[operator.Place]document.PartSummary{}
	return originals, p.comparer.Fetch(ctx, places, func(taken intake.Outcome) error {
		queued, err := taken.Queued()
		if err != nil {
			return err
		}
		summary, err := document.Summarize(queued.XML)
		if err == nil {
			originals[operator.SourceOf(taken.Invoice)] = summary.Parts[0]
		}
		return err
	})
}

// arrangeWhole annuls the original, with which NAV voids all its corrections.
func (p *planner) arrangeWhole(c *chain, original *target, today document.PartSummary) {
	switch {
	case len(c.rows) > len(c.corrections)+1:
		p.leaveChain(c, notCompared, "NAV holds the number more than once, which needs a technical annulment")
		return
	case c.unlisted() != "":
		p.leaveChain(c, correctionMissing, "that is "+c.unlisted())
		return
	case len(c.corrections) >= journal.MaxWithdrawals:
		p.leaveChain(c, notRebuilt, fmt.Sprintf("it has %d corrections, which is more than an annulment keeps track of", len(c.corrections)))
		return
	}
	place := chainEnd{terms: today.Terms, line: today.LastLine}
	for _, d := range c.corrections {
		obstacle := d.obstacle
		for _, part := range d.Originals {
			if obstacle == "" && (part.Number != c.name.Number || d.OriginalsOf+d.OnBehalfOf != "") {
				obstacle = "also corrects another invoice, " + part.Number
			} else if obstacle == "" {
				obstacle = cmp.Or(place.add(part), d.misnames(part, true, original.Electronic))
			}
		}
		if obstacle == "" && len(d.Originals) == 0 {
			obstacle = "is no correction by today's configuration"
		}
		if obstacle != "" {
			p.leaveChain(c, notRebuilt, d.Number+" "+obstacle)
			return
		}
	}
	c.steps = []step{{documents: append([]*target{original}, c.corrections...)}}
}

// chainEnd is how far a chain has come that is reported anew.
type chainEnd struct {
	terms   document.Terms
	line    int
	indexes []int
}

// add returns what would be refused of the next correction, or "".
func (e *chainEnd) add(part document.Reference) (obstacle string) {
	if part.Missing&document.MissingIndex != 0 {
		part.Index = slices.Max(append(e.indexes, 0)) + 1
	}
	if part.Missing&document.MissingLine != 0 {
		part.LastLine = e.line + part.Lines
	}
	switch {
	case slices.Contains(e.indexes, part.Index):
		return fmt.Sprintf("gives the modification index %d, which would be taken", part.Index)
	case part.Lines > 0 && part.LastLine-part.Lines < e.line:
		return fmt.Sprintf("gives line references within the %d lines that would come before it", e.line)
	}
	e.indexes, e.line = append(e.indexes, part.Index), max(e.line, part.LastLine)
	return mismatch(part, e.terms)
}

func mismatch(part document.Reference, chain document.Terms) string {
	switch {
	case part.Terms.Category != chain.Category:
		return "would be " + part.Terms.Category + " in a chain that is " + chain.Category
	case part.Missing&document.MissingCurrency != 0 && part.Terms.Currency != chain.Currency:
		return "would give no currency in a chain that is in " + chain.Currency
	}
	return ""
}

// misnames returns what a correction says of its original that NAV would find untrue, or "".
func (d *target) misnames(part document.Reference, held, electronic bool) string {
	switch {
	case part.WithoutMaster && held:
		return "has modifyWithoutMaster, though NAV would hold its original"
	case !part.WithoutMaster && !held:
		return "lacks modifyWithoutMaster, though NAV does not hold its original"
	case d.Electronic && !electronic:
		return "would be an electronic invoice itself, which its original is not"
	}
	return ""
}

// arrangeAlone annuls each wrong correction by itself, and has it take its old place again.
func (p *planner) arrangeAlone(c *chain) {
	// A correction that gives no delivery date has taken that of the one before, which a comparison cannot show to be wrong.
	inherits := false
	for i, d := range c.corrections {
		// Nothing can have later lines than the last correction, unless it is in other chains too, or an earlier step moves some.
		last := i == len(c.corrections)-1 && len(c.steps) == 0 && len(d.Originals) == 1
		undated := d.obstacle == "" && len(d.Originals) == 1 && d.Originals[0].Number == c.name.Number && d.Originals[0].Missing&document.MissingDeliveryDate != 0
		switch inherits = inherits && undated; {
		case slices.Contains(c.wrong, d) && (d.Verdict == diff.Differs || !c.followsInDate(d.Number)):
			inherits = inherits || d.changes("invoiceDeliveryDate") || undated
		case !inherits:
			continue
		}
		if obstacle := c.misfit(d, last); obstacle != "" {
			p.leaveChain(c, notRebuilt, d.Number+" "+obstacle)
			return
		}
		c.steps = append(c.steps, step{documents: []*target{d}, alone: true})
	}
	if len(c.steps) == 0 {
		c.wrong = nil
	}
}

// followsInDate tells whether NAV has the correction with the delivery date of the document before it.
func (c *chain) followsInDate(number string) bool {
	i := slices.IndexFunc(c.rows, func(row nav.Digest) bool { return row.Number == number })
	return i == 0 || c.rows[i].DeliveryDate == c.rows[i-1].DeliveryDate
}

func (d *target) changes(field string) bool {
	return slices.ContainsFunc(d.Differences, func(difference document.Difference) bool { return difference.Field == field })
}

// misfit returns why a correction could not take its old place again, or "".
func (c *chain) misfit(d *target, last bool) string {
	// One that only inherits a date is not compared yet, and has no Places.
	for i, part := range d.Originals[:min(len(d.Originals), len(d.Places))] {
		former := d.Places[i]
		givesIndex, givesLines := part.Missing&document.MissingIndex == 0, part.Missing&document.MissingLine == 0
		switch {
		case givesIndex && part.Index != former.Index && (!last || part.Index < former.Index):
			return fmt.Sprintf("gives the modification index %d in place of %d, which another correction may have", part.Index, former.Index)
		case givesLines && (part.LastLine-part.Lines+1 < former.FirstLine || !last && (d.changes("lineNumberReference") || part.Lines > former.Lines)):
			return "gives other line references than before, which another document of the chain may have"
		}
		if obstacle := mismatch(part, former.Terms); obstacle != "" {
			return obstacle
		}
	}
	// A chain with an electronic report is not amended at all.
	return d.misnames(d.Originals[0], c.has(c.name.Number, ""), false)
}

// places returns the place that each part of a correction is to take again. More lines than before go to the chain's end.
func (s step) places() (places []document.Fill) {
	d := s.documents[0]
	for i, former := range d.Places[:min(len(d.Places), len(d.Originals))] {
		place := document.Fill{Index: former.Index}
		if d.Originals[i].Lines <= former.Lines {
			place.FirstLine = former.FirstLine
		}
		places = append(places, place)
	}
	return places
}
