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
	"navstream/internal/commands/operator/reconcile/issued"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/digest"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reported"
	"navstream/nav"
	"navstream/nav/invoice"
)

// maxLookups bounds the invoices that NAV is asked about one by one: at 10 calls a second, 100 seconds' worth.
const maxLookups = 1000

// Query says what to compare.
type Query struct {
	Days operator.Days
	// Taxpayer is as the flag gives it, and empty for all.
	Taxpayer string
	// Issued, unless nil, is the issuer's own list.
	Issued *issued.List
	// Gaps asks for the numbers that are missing in each series.
	Gaps bool
}

// isProof tells whether the question is that every invoice is at NAV, and not only that our records agree with NAV's.
func (q Query) isProof() bool { return q.Issued != nil || q.Gaps }

// Run compares the invoices issued on the days.
func (q Query) Run(ctx context.Context, s *operator.Session) (*Report, error) {
	taxpayers, err := q.taxpayers(s)
	if err != nil {
		return nil, err
	}
	days := q.Days
	g := &gathering{session: s, query: q, days: days, taxpayers: taxpayers, numbers: map[journal.Hash]*number{}}
	defer g.close()
	if err := g.gather(ctx); err != nil {
		return nil, err
	}
	c := &comparison{gathering: g, firstDays: s.Config.FirstDays(), ownMembers: g.ownMembers(), otherMembers: map[string]bool{},
		Report: &Report{From: days.From.String(), To: days.To.String(), Differences: []Difference{}, Pending: []Pending{}, Notes: []string{}}}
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
	for _, source := range g.unnamed {
		c.Differences = append(c.Differences, Difference{Kind: NoOutcome, Source: source, NAVTransactions: []string{},
			Detail: "the input record at " + source.String() + " has no outcome on record, and names no invoice of a configured taxpayer"})
	}
	if q.Gaps {
		if err := c.findGaps(ctx); err != nil {
			return nil, err
		}
	}
	c.addNotes()
	return c.Report, nil
}

// ownMembers returns the members of VAT groups for which we have reported in the period. Where that shows none, it takes those whose invoices the list has.
func (g *gathering) ownMembers() map[unique.Handle[string]]bool {
	own, listed, known := map[unique.Handle[string]]bool{unique.Make(""): true}, map[*number]bool{}, map[unique.Handle[string]]bool{}
	for _, n := range g.numbers {
		if len(n.copies) == 1 && operator.Value(n.ours).held {
			own[n.copies[0].member], known[n.taxpayer] = true, true
		} else if len(n.copies) == 1 && n.listed != nil && n.copies[0].member.Value() != "" {
			listed[n] = true
		}
	}
	for n := range listed {
		own[n.copies[0].member] = own[n.copies[0].member] || !known[n.taxpayer]
	}
	return own
}

// isAside tells whether the number is a till's or another group member's, which is none of our business.
func (c *comparison) isAside(n *number) bool {
	return n.ours == nil && n.listed == nil && len(n.copies) > 0 &&
		!slices.ContainsFunc(n.copies, func(held navCopy) bool { return !held.fromTill && c.ownMembers[held.member] })
}

type comparison struct {
	*gathering
	*Report
	firstDays            map[string]int32
	ownMembers           map[unique.Handle[string]]bool
	otherMembers         map[string]bool
	lookups, unconfirmed int
}

func (c *comparison) compare(ctx context.Context, n *number, t *Totals) error {
	o := operator.Value(n.ours)
	if !o.held && len(n.copies) == 1 && c.bySuccessor[journal.NumberKey(n.taxpayer.Value(), n.text)] {
		return nil // it is compared among the successor's
	}
	if c.isAside(n) {
		if n.fromTill() {
			t.Tills++
		} else {
			t.OtherMembers++
			c.otherMembers[n.copies[0].member.Value()] = true
		}
		return nil
	}
	if (o.held || n.listed != nil || o.state == standing.NoOutcome) && !o.busy && len(n.copies) == 0 {
		dated := o.dated || o.state == standing.NoOutcome || n.listed != nil && c.days.Contains(n.listed[0].Issued)
		relevant, err := c.lookUp(ctx, n, dated)
		// A listed number that NAV could not be asked about must not pass for found.
		if err != nil || !relevant && (n.listed == nil || len(n.copies) > 0) {
			if n.ofOtherPeriod = true; err == nil {
				c.judgeOtherPeriod(n, t)
			}
			return err
		}
		if o.state == standing.NoOutcome && len(n.copies) > 0 {
			n.ours.held, o.held = true, true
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
	earlier := c.judge(n, &d)
	amountsAgree := false
	if c.query.Issued != nil {
		amountsAgree = c.judgeByList(n, &d)
	}
	c.judgeUnreported(n, &d, t)
	switch {
	case o.overdue && c.query.isProof() && len(n.copies) == 0:
		t.Differences++
		d.Kind, d.Source, d.Detail = NotReported, o.source, n.whatWeKnow()
		c.Differences = append(c.Differences, d)
	case earlier && d.Kind == "" && n.listed == nil:
		t.Earlier++
	case o.busy && d.Kind != TwiceAtNAV && (d.Kind != "" || !o.held):
		t.Unfinished++
		c.notePending(n)
	case o.state == standing.Unread && len(n.copies) == 0 && !o.held:
		t.Unread++
		c.notePending(n)
	case d.Kind != "":
		if t.Differences++; d.Kind == NoOutcome {
			t.NoOutcome++
		}
		c.Differences = append(c.Differences, d)
	case len(n.copies) == 0:
		t.countUnreported(o.state)
	case amountsAgree:
		t.Agree++
	case d.Ours == nil && n.listed == nil:
		t.NoDocument++
	case d.Ours == nil || !d.Ours.hasAmounts() || !d.NAV.hasAmounts():
		t.NoAmounts++
	default:
		t.Agree++
	}
	return nil
}

// judgeUnreported is for a refused invoice. It is counted even if NAV holds another under its number.
func (c *comparison) judgeUnreported(n *number, d *Difference, t *Totals) {
	o := operator.Value(n.ours)
	switch {
	case o.refused == "" || d.Kind != "":
	case c.query.isProof():
		d.Kind, d.Detail = NotReported, "a record with this number was refused: "+o.refused
	case o.held:
		t.Refused++
	}
}

// judgeOtherPeriod is for a number that NAV holds under a date outside the period. That may be an older invoice whose number was used again.
func (c *comparison) judgeOtherPeriod(n *number, t *Totals) {
	d := describe(n)
	if n.listed != nil && len(n.copies) > 0 {
		if found, _ := listDifferences(sumOfRows(n.listed), *d.NAV); len(found) > 0 {
			d.Kind, d.Line, d.Detail = Differs, n.listed[0].Line, strings.Join(found, "; ")
		}
	}
	if c.judgeUnreported(n, &d, t); d.Kind != "" {
		t.Differences++
		c.Differences = append(c.Differences, d)
	} else if n.listed != nil {
		t.OtherPeriod++
	}
}

// judge holds our records to NAV's. It returns true for another program's invoice from before report_from.
func (c *comparison) judge(n *number, d *Difference) (earlier bool) {
	o := operator.Value(n.ours)
	switch digest.Compare(o.held, d.TransactionID, d.NAVTransactions...) {
	case digest.Twice:
		d.Kind, d.Detail = TwiceAtNAV, "NAV holds it more than once, which needs a technical annulment"
	case digest.Missing:
		d.Kind, d.Detail = MissingAtNAV, "it ended DONE or DUPLICATE here, but NAV does not hold it; it or its original may have been annulled"
		if o.inLedger {
			d.Detail += " on NAV's portal"
		}
	case digest.OnlyAtNAV:
		if !o.busy && d.NAV.IssueDate < invoice.DateFromDays(c.firstDays[n.taxpayer.Value()]).String() {
			return true
		}
		d.Kind, d.Detail = OnlyAtNAV, "no report of it is on record here"
		if n.ours != nil {
			d.Detail = "here it is " + o.state.Words()
		}
	case digest.OnNeitherSide:
		if o.state == standing.NoOutcome {
			d.Kind, d.Source = NoOutcome, o.source
			d.Detail = "NAV lacks it, and its input record at " + o.source.String() + " has no outcome: " + o.detail
		}
	case digest.Agrees, digest.OtherTransaction:
		if found := operator.Value(d.Ours).differences(*d.NAV); len(found) > 0 {
			d.Kind, d.Detail = Differs, strings.Join(found, "; ")
		} else if o.annulmentLost {
			d.Kind, d.Source, d.Detail = NoOutcome, o.source, "NAV holds it, and its annulment at "+o.source.String()+" has no outcome"
		}
	}
	return false
}

// maxPending bounds the records that are named as on their way. In a backlog, all of a period's are.
const maxPending = 1000

func (c *comparison) notePending(n *number) {
	if o := n.ours; len(c.Pending) < maxPending && (o.state == standing.Unread || o.state == standing.Unfinished) {
		c.Pending = append(c.Pending, Pending{n.taxpayer.Value(), n.text, o.state, o.source, o.detail})
	}
}

// whatWeKnow says why NAV lacks the number, as far as the connector's topics and the issuer's list show.
func (n *number) whatWeKnow() string {
	switch o := n.ours; {
	case o == nil && n.listed != nil:
		return "the issuer's list has it, and the connector has no record of it"
	case o == nil:
		return "the connector has no record of it"
	case o.held:
		return "it was reported, and NAV no longer holds it"
	case o.state == standing.NoOutcome:
		return "its input record at " + o.source.String() + " has no outcome"
	case o.detail == "":
		return "here it is " + o.state.Words()
	default:
		return "here it is " + o.state.Words() + ": " + o.detail
	}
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
		if dated || n.listed != nil {
			c.unconfirmed++
		} else {
			c.unasked++
		}
		return dated, nil
	}
	a := c.session.NAV(n.taxpayer.Value()).ForPredecessor(operator.Value(n.ours).predecessor)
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
		sum.Tills, sum.OtherMembers, sum.OtherPeriod = sum.Tills+t.Tills, sum.OtherMembers+t.OtherMembers, sum.OtherPeriod+t.OtherPeriod
		sum.Unfinished, sum.Refused = sum.Unfinished+t.Unfinished, sum.Refused+t.Refused
		sum.Abandoned, sum.Unread = sum.Abandoned+t.Abandoned, sum.Unread+t.Unread
	}
	note := func(count int, text string) {
		if count > 0 {
			c.Notes = append(c.Notes, fmt.Sprintf("%d %s", count, text))
		}
	}
	note(sum.Earlier, "at NAV from another program, and no difference, as they were issued before report_from.")
	note(sum.Tills, "at NAV from tills, and set aside.")
	note(sum.OtherMembers, "at NAV from other members of the VAT group, and set aside: "+strings.Join(slices.Sorted(maps.Keys(c.otherMembers)), ", ")+".")
	note(sum.OtherPeriod, "in the list, and at NAV under an issue date outside the period.")
	note(sum.NoAmounts, "on both sides, with amounts not compared: NAV's digest has none for a simplified invoice.")
	note(sum.NoDocument, "on both sides, with amounts not compared: neither the queue nor an archive topic has our document.")
	note(sum.Unfinished, "not judged, being unfinished or changed during this run: run it again later.")
	note(sum.Refused, "refused, and so unreported: see `connector dlq list --open`.")
	note(sum.Abandoned, "abandoned by an operator, and so unreported: see `connector dlq list --open --code ABANDONED`.")
	note(sum.Unread, "in the input, and not yet taken in: see `connector status`.")
	unattributed := 0
	for _, count := range c.nameless {
		unattributed += count
	}
	note(unattributed, "more are unreported, and name no configured taxpayer: see `connector dlq list --open`.")
	note(c.unconfirmed, "missing from NAV's digest were not also looked up by number.")
	note(c.unasked, "reported, but not judged: no document is left to say whether they are of this period.")
	c.Notes = append(c.Notes, c.notes...)
	for i, text := range c.Notes {
		c.Notes[i] = c.session.Shell.Complete(text)
	}
}
