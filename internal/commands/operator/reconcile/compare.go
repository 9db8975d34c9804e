package reconcile

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unique"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reported"
	"navstream/nav"
	"navstream/nav/invoice"
)

// maxLookups bounds the invoices that NAV is asked about one by one: at 10 calls a second, 100 seconds' worth.
const maxLookups = 1000

// Run compares the invoices issued on the days, for the taxpayer that the flag names or for all.
func Run(ctx context.Context, s *operator.Session, days operator.Days, taxpayerFlag string) (*Report, error) {
	taxpayers, err := s.Taxpayers(taxpayerFlag)
	if err != nil {
		return nil, err
	}
	g := &gathering{session: s, days: days, taxpayers: taxpayers, numbers: map[journal.Hash]*number{}}
	if err := g.gather(ctx); err != nil {
		return nil, err
	}
	c := &comparison{gathering: g, firstDays: s.Config.FirstDays(), Report: &Report{From: days.From.String(), To: days.To.String(), Differences: []Difference{}, Notes: []string{}}}
	totals := map[string]*Totals{}
	for _, id := range taxpayers {
		totals[id] = &Totals{Taxpayer: id, Refused: g.nameless[id]}
		delete(g.nameless, id)
		c.Totals = append(c.Totals, totals[id])
	}
	s.Progress.Step("comparing", int64(len(g.numbers)))
	for i, n := range slices.SortedFunc(maps.Values(g.numbers), func(a, b *number) int {
		return cmp.Or(cmp.Compare(a.taxpayer.Value(), b.taxpayer.Value()), cmp.Compare(a.text, b.text),
			cmp.Compare(operator.Value(a.ours).predecessor, operator.Value(b.ours).predecessor))
	}) {
		s.Progress.Reach(int64(i))
		if err := c.compare(ctx, n, totals[n.taxpayer.Value()]); err != nil {
			return nil, err
		}
	}
	c.addNotes()
	return c.Report, nil
}

type comparison struct {
	*gathering
	*Report
	firstDays            map[string]int32
	lookups, unconfirmed int
}

func (c *comparison) compare(ctx context.Context, n *number, t *Totals) error {
	o := operator.Value(n.ours)
	if !o.held && len(n.copies) == 1 && c.bySuccessor[journal.NumberKey(n.taxpayer.Value(), n.text)] {
		return nil // it is compared among the successor's
	}
	if o.held && !o.busy && len(n.copies) == 0 {
		if relevant, err := c.lookUp(ctx, n, o.dated); err != nil || !relevant {
			return err
		}
	}
	d := describe(n)
	// The digest has no amounts for a simplified invoice. From another transaction, it may not be ours.
	if d.Ours != nil && !o.busy && len(n.copies) == 1 && !d.NAV.hasAmounts() && d.NAVTransactions[0] != d.TransactionID && c.lookups < maxLookups {
		if _, err := c.lookUp(ctx, n, true); err != nil {
			return err
		}
		d = describe(n)
	}
	switch {
	case len(n.copies) > 1:
		d.Kind, d.Detail = TwiceAtNAV, "NAV holds it more than once, which needs a technical annulment"
	case o.held && len(n.copies) == 0:
		d.Kind, d.Detail = MissingAtNAV, "it ended DONE or DUPLICATE here, but NAV does not hold it; it or its original may have been annulled"
		if o.inLedger {
			d.Detail += " on NAV's portal"
		}
	case !o.held && len(n.copies) == 1 && !o.busy && d.NAV.IssueDate < invoice.DateFromDays(c.firstDays[n.taxpayer.Value()]).String():
		t.Earlier++
		return nil
	case !o.held && len(n.copies) == 1:
		d.Kind, d.Detail = OnlyAtNAV, "no report of it is on record here"
		if n.ours != nil {
			d.Detail = "here it is " + o.state.Words()
		}
	case o.held && d.Ours != nil:
		if found := d.Ours.differences(*d.NAV); len(found) > 0 {
			d.Kind, d.Detail = Differs, strings.Join(found, "; ")
		}
	}
	switch {
	case o.busy && d.Kind != TwiceAtNAV && (d.Kind != "" || !o.held):
		t.Unfinished++
	case d.Kind != "":
		t.Differences++
		c.Differences = append(c.Differences, d)
	case !o.held:
		t.countUnreported(o.state)
	case d.Ours == nil:
		t.NoDocument++
	case !d.Ours.hasAmounts() || !d.NAV.hasAmounts():
		t.NoAmounts++
	default:
		t.Agree++
	}
	return nil
}

func (t *Totals) countUnreported(state standing.State) {
	switch state {
	case standing.Annulled:
		t.Annulled++
	case standing.NotReported:
		t.Refused++
	case standing.Abandoned:
		t.Abandoned++
	case standing.Dismissed:
		t.Dismissed++
	case standing.Unread:
		t.Unread++
	default:
		t.NoOutcome++
	}
}

// describe sets the two sides beside each other.
func describe(n *number) Difference {
	d := Difference{Taxpayer: n.taxpayer.Value(), Number: n.text, NAVTransactions: []string{}}
	for _, c := range n.copies {
		d.NAV, d.NAVTransactions = new(c.figures.unpack()), append(d.NAVTransactions, c.transaction.Value())
	}
	if o := n.ours; o != nil && o.held {
		if d.TransactionID = o.transaction.Value(); o.figures != "" {
			d.Ours, d.Source = new(o.figures.unpack()), o.source
		}
	}
	return d
}

// lookUp asks NAV for a number that its digest lacks. NAV may have it under
// another date, or a row may have slipped between two pages. It returns false
// if the number turns out not to be of the period, or cannot be placed.
func (c *comparison) lookUp(ctx context.Context, n *number, dated bool) (relevant bool, err error) {
	c.lookups++
	if c.lookups > maxLookups {
		if dated {
			c.unconfirmed++
		} else {
			c.unasked++
		}
		return dated, nil
	}
	a := c.session.NAV(n.taxpayer.Value()).ForPredecessor(n.ours.predecessor)
	stored, err := operator.Ask(ctx, a, func() (*nav.StoredInvoice, error) {
		return a.Client.QueryInvoiceData(ctx, nav.InvoiceQuery{Number: n.text})
	})
	if operator.HeldSeveralTimes(err) {
		unknown := navCopy{transaction: unique.Make(""), figures: Figures{}.pack()}
		n.copies = []navCopy{unknown, unknown}
		return true, nil
	}
	if err != nil || stored == nil {
		return true, err
	}
	// A copy that cannot be read, as from an older version of the API, has no figures to differ.
	var figures Figures
	if data, err := invoice.Parse(stored.XML); err == nil {
		figures = figuresOfParts(reported.PartsOf(data), data.InvoiceIssueDate)
		dated = dated || c.days.Contains(data.InvoiceIssueDate)
	}
	n.copies = []navCopy{{transaction: unique.Make(stored.TransactionID), index: stored.Index, figures: figures.pack()}}
	return dated, nil
}

func (c *comparison) addNotes() {
	var sum Totals
	for _, t := range c.Totals {
		sum.NoAmounts, sum.Earlier = sum.NoAmounts+t.NoAmounts, sum.Earlier+t.Earlier
		sum.NoDocument = sum.NoDocument + t.NoDocument
		sum.NoOutcome = sum.NoOutcome + t.NoOutcome
		sum.Unfinished, sum.Refused = sum.Unfinished+t.Unfinished, sum.Refused+t.Refused
		sum.Abandoned, sum.Unread = sum.Abandoned+t.Abandoned, sum.Unread+t.Unread
	}
	note := func(count int, text string) {
		if count > 0 {
			c.Notes = append(c.Notes, fmt.Sprintf("%d %s", count, text))
		}
	}
	note(sum.Earlier, "at NAV from another program, and no difference, as they were issued before report_from.")
	note(sum.NoAmounts, "on both sides, with amounts not compared: NAV's digest has none for a simplified invoice.")
	note(sum.NoDocument, "on both sides, with amounts not compared: neither the queue nor an archive topic has our document.")
	note(sum.Unfinished, "not judged, being unfinished or changed during this run: run it again later.")
	note(sum.Refused, "refused, and so on neither side. They are unreported: see `connector dlq list --open`.")
	note(sum.Abandoned, "abandoned by an operator, and so unreported: see `connector dlq list --open --code ABANDONED`.")
	note(sum.Unread, "in the input, and not yet taken in: see `connector status`.")
	unattributed := 0
	for _, count := range c.nameless {
		unattributed += count
	}
	note(unattributed, "more are unreported, and name no configured taxpayer: see `connector dlq list --open`.")
	note(sum.NoOutcome, "in the queue and not at NAV, with no outcome left on record: see `connector dlq list --open`.")
	note(c.unconfirmed, "missing from NAV's digest were not also looked up by number.")
	note(c.unasked, "reported, but not judged: no document is left to say whether they are of this period.")
	c.Notes = append(c.Notes, c.notes...)
	for i, text := range c.Notes {
		c.Notes[i] = c.session.Shell.Complete(text)
	}
}
