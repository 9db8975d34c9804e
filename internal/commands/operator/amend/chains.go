package amend

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/diff"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/nav"
	"navstream/nav/invoice"
)

// This file finds all that NAV has of each chain, and makes the corrections again from their records.

// listChains reads the digest from the oldest invoice until today where that takes fewer calls than asking for each chain.
func (p *planner) listChains(ctx context.Context, chains []*chain) error {
	byTaxpayer := map[string]map[string]*chain{}
	for _, c := range chains {
		if byTaxpayer[c.name.Taxpayer] == nil {
			byTaxpayer[c.name.Taxpayer] = map[string]*chain{}
		}
		byTaxpayer[c.name.Taxpayer][c.name.Number] = c
	}
	for taxpayer, byOriginal := range byTaxpayer {
		if err := p.listInBulk(ctx, p.session.NAV(taxpayer), byOriginal); err != nil {
			return err
		}
	}
	// NAV's pages can shift, so a chain that lacks what we know of it is asked for by itself.
	doubtful := slices.DeleteFunc(slices.Clone(chains), func(c *chain) bool { return c.has(c.name.Number, "") && c.unlisted() == "" })
	if takes, long := diff.Estimate(p.session, len(doubtful)); long {
		p.session.Progress.Say("asking NAV for the corrections of %s takes about %s", view.Count(len(doubtful), "invoice"), view.Span(takes))
	}
	p.session.Progress.Step("asking NAV for the chains", int64(len(doubtful)))
	var done atomic.Int64
	listing, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	err := operator.Concurrently(len(doubtful), func(i int) error {
		err := p.listAlone(listing, doubtful[i])
		if p.session.Progress.Reach(done.Add(1)); err != nil {
			giveUp(err)
		}
		return context.Cause(listing)
	})
	if err != nil {
		return err
	}
	for _, c := range chains {
		slices.SortFunc(c.rows, func(a, b nav.Digest) int {
			return cmp.Or(cmp.Compare(a.ModificationIndex, b.ModificationIndex), cmp.Compare(a.OriginalNumber, b.OriginalNumber), a.Received.Compare(b.Received))
		})
		if i := slices.IndexFunc(c.rows, func(row nav.Digest) bool { return row.Electronic }); i >= 0 {
			p.leaveChain(c, electronic, c.rows[i].Number+" is that report")
		} else if slices.ContainsFunc(c.wrong, func(d *target) bool { return !c.has(d.Number, d.Held.TransactionID) }) {
			p.leaveChain(c, unfinished, "NAV's digest of the chain lacks the report that was compared")
		}
	}
	return nil
}

// futureDays covers a correction whose issue date lies ahead, which NAV only warns of.
const futureDays = 31

func (p *planner) listInBulk(ctx context.Context, a *operator.Authority, byOriginal map[string]*chain) error {
	today := standing.DayOf(time.Now().UnixMilli())
	days := operator.Days{From: today, To: today}
	for _, c := range byOriginal {
		for _, d := range c.wrong {
			days.From = min(days.From, invoice.DateFromDays(d.IssueDay))
		}
	}
	windows := days.Widened(1, futureDays).Windows()
	most := len(byOriginal)/len(windows) - 1
	for _, window := range windows {
		whole := false
		if most > 0 {
			var err error
			whole, err = a.Digest(ctx, window, most, func(row nav.Digest) { byOriginal[cmp.Or(row.OriginalNumber, row.Number)].add(row) })
			if err != nil {
				return err
			}
		}
		if !whole {
			for _, c := range byOriginal {
				c.rows = nil
			}
			break
		}
	}
	return nil
}

func (p *planner) listAlone(ctx context.Context, c *chain) error {
	a := p.session.NAV(c.name.Taxpayer)
	c.rows = nil
	return operator.Pages(ctx, a, "", func(page int) (nav.Page[nav.Digest], error) {
		return a.Client.QueryInvoiceDigest(ctx, nav.DigestQuery{OriginalNumber: c.name.Number}, page)
	}, func(row nav.Digest) bool {
		c.add(row)
		return true
	})
}

// add keeps one row of each report, without the buyer's name. The chain may be nil.
func (c *chain) add(row nav.Digest) {
	if c != nil && !slices.ContainsFunc(c.rows, func(r nav.Digest) bool { return r.Number == row.Number && r.TransactionID == row.TransactionID }) {
		row.CustomerName, row.SupplierName = "", ""
		c.rows = append(c.rows, row)
	}
}

// has tells whether NAV lists the number, in that transaction unless it is "".
func (c *chain) has(number, transactionID string) bool {
	return slices.ContainsFunc(c.rows, func(row nav.Digest) bool {
		return row.Number == number && (transactionID == "" || row.TransactionID == transactionID)
	})
}

// unlisted names a correction that the ledger has and NAV does not list, or returns "".
func (c *chain) unlisted() string {
	for _, w := range c.falling {
		listed := slices.ContainsFunc(c.rows, func(row nav.Digest) bool {
			return c.key(row.Number) == w.Key && (w.TransactionID == "" || row.TransactionID == w.TransactionID)
		})
		if !listed {
			return cmp.Or(w.Number, "one of its corrections")
		}
	}
	return ""
}

func (c *chain) wrongOf(number string) *target {
	if i := slices.IndexFunc(c.wrong, func(d *target) bool { return d.Number == number }); i >= 0 {
		return c.wrong[i]
	}
	return nil
}

// rebuildCorrections gives each chain its corrections, whether or not they were selected.
func (p *planner) rebuildCorrections(ctx context.Context, chains []*chain) error {
	names := map[diff.Name]bool{}
	for _, c := range chains {
		for _, row := range c.rows {
			names[diff.Name{Taxpayer: c.name.Taxpayer, Number: row.Number}] = true
		}
	}
	v, err := p.openIndex(ctx, names)
	if err != nil {
		return err
	}
	defer v.Close()
	unselected := map[operator.Place]func(intake.Outcome){}
	for _, c := range chains {
		for _, row := range c.rows {
			if row.Number == c.name.Number {
				continue
			}
			d := c.wrongOf(row.Number)
			if d == nil || d.Held.TransactionID != row.TransactionID {
				st, err := v.Of(c.name.Taxpayer, row.Number)
				if err != nil {
					return err
				}
				d = p.correctionOf(c, row, st, unselected)
			}
			c.corrections = append(c.corrections, d)
		}
	}
	var places []operator.Place
	for place := range unselected {
		if slices.Contains(p.session.Config.Topics.Input, place.Topic) && place.Offset != journal.NoOffset {
			places = append(places, place)
		}
	}
	p.session.Progress.Step("reading the corrections' records", 0)
	return p.comparer.Fetch(ctx, places, func(taken intake.Outcome) error {
		unselected[operator.SourceOf(taken.Invoice)](taken)
		return nil
	})
}

// correctionOf returns the document of a row. If its record is outside the selection, it adds what is to be done with that to unselected.
func (p *planner) correctionOf(c *chain, row nav.Digest, st *standing.Standing, unselected map[operator.Place]func(intake.Outcome)) *target {
	held := diff.Held{}.With(row)
	d := &target{Outcome: &diff.Outcome{Invoice: &diff.Invoice{Taxpayer: c.name.Taxpayer, Number: row.Number, Held: held}}}
	adopt := func(candidate diff.Invoice) bool {
		candidate.Held = held
		origin, ours := c.makerOf(&candidate, st)
		if ours {
			candidate.Origins = []diff.Origin{origin}
			d.Invoice, d.origin, d.obstacle = &candidate, origin, ""
		}
		return ours
	}
	if slices.ContainsFunc(p.invoices[d.Name()], func(i *diff.Invoice) bool { return adopt(*i) }) {
		return d
	}
	record := recordOf(st, row.TransactionID)
	if why, _ := c.otherMaker(d.Invoice, st); why == notOurs {
		d.obstacle = "is another program's, or our topics no longer show that it is ours"
		return d
	}
	d.obstacle = "has no record in the input any more"
	if record == nil {
		return d
	}
	unselected[record.Source] = func(taken intake.Outcome) {
		switch d.unselected = true; {
		case taken.Invoice.Rejected():
			d.obstacle = "fails our checks: " + diff.Refusal(taken).Errors[0]
		case taken.End != nil || taken.Invoice.Supplier != d.Taxpayer || taken.Invoice.Number != d.Number || taken.Invoice.IsAnnulment():
			d.obstacle = "is not what today's configuration makes of its record, " + record.Source.String()
		case !adopt(*diff.Describe(taken)):
			d.obstacle = "was corrected by hand"
		}
	}
	return d
}
