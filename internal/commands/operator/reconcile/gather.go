// Package reconcile compares what the connector published with NAV's digest.
package reconcile

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
	"unique"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/reconcile/issued"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/digest"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reported"
	"navstream/internal/pipeline/results"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// number is both sides' knowledge of one invoice number. One is kept for each
// invoice of the period, so it is small.
type number struct {
	taxpayer unique.Handle[string]
	text     string
	copies   []navCopy
	// ours is nil if our topics have nothing of the number.
	ours *ours
	// listed has its rows in the issuer's list.
	listed []*issued.Entry
	// ofOtherPeriod says that it has turned out not to be of the period, or could not be placed.
	ofOtherPeriod bool
}

// ours is what the comparison needs of a standing.
type ours struct {
	state standing.State
	// held says that NAV should hold the number, and dated that its document is known to be of the period.
	held, dated bool
	// busy says that it or its original was unfinished, or changed while the two sides were read.
	busy bool
	// inLedger says that the ledger still has it, and so would know of an annulment.
	inLedger bool
	// figures is empty if no document is left.
	figures     packed
	source      operator.Place
	transaction unique.Handle[string]
	// detail is that of the record that keeps it from NAV.
	detail string
	// refused is the detail of a record of the period that waits for a person, or "". NAV may hold another invoice under its number.
	refused string
	// overdue says that it has been unread or unfinished for longer than our target.
	overdue bool
	// annulmentLost says that source is an annulment of it that has no outcome.
	annulmentLost bool
	// predecessor is the supplier, if the taxpayer reported in its place. NAV holds the invoice as the supplier's.
	predecessor string
}

// navCopy is one document in NAV's digest, with all its parts.
type navCopy struct {
	transaction unique.Handle[string]
	index       int
	figures     packed
	parts       []int
	fromTill    bool
	// member is that of the supplier's VAT group, if the row names one.
	member unique.Handle[string]
}

// gathering is a reconciliation under way.
type gathering struct {
	session   *operator.Session
	query     Query
	days      operator.Days
	view      *index.View
	taxpayers []string
	numbers   map[journal.Hash]*number
	// marks are the status topic's ends before NAV was asked.
	marks []operator.Range
	// bySuccessor has the numbers that a legal successor reported in their supplier's place.
	bySuccessor map[journal.Hash]bool
	// nameless counts, by taxpayer, the open dead letters that name no invoice of a chosen taxpayer.
	nameless map[string]int
	// documents has the numbers whose figures are only in the XML at a place.
	documents map[operator.Place]*ours
	// unnamed has the input records with no outcome that name no invoice of a configured taxpayer.
	unnamed []operator.Place
	// unasked counts the undated reports past what NAV is asked about.
	unasked int
	notes   []string
}

func (g *gathering) number(taxpayer, text string) *number {
	key := journal.NumberKey(taxpayer, text)
	if g.numbers[key] == nil {
		g.numbers[key] = &number{taxpayer: unique.Make(taxpayer), text: strings.Clone(text)}
	}
	return g.numbers[key]
}

// gather reads NAV before our topics, so every invoice of ours that NAV lists is in them already.
func (g *gathering) gather(ctx context.Context) (err error) {
	if g.marks, err = g.session.Ranges(ctx, g.session.Config.Topics.Status); err != nil {
		return err
	}
	for _, id := range g.taxpayers {
		for _, window := range g.days.Windows() {
			if _, err := g.session.NAV(id).Digest(ctx, window, math.MaxInt, func(d nav.Digest) { g.number(id, d.Number).addDigest(&d) }); err != nil {
				return err
			}
		}
	}
	// The period's part of topics.reported is enough only if it agrees with NAV on what there is.
	narrow, err := g.readOurs(ctx, g.session.Config.Topics.Reported == "" || g.query.isProof())
	for key, n := range g.numbers {
		if ours := operator.Value(n.ours); err == nil && narrow && !n.fromTill() && !ours.busy && !g.bySuccessor[key] && ours.predecessor == "" && ours.held != (len(n.copies) > 0) {
			_, err = g.readOurs(ctx, true)
			break
		}
	}
	if err != nil {
		return err
	}
	if err := g.takePassedOver(ctx); err != nil {
		return err
	}
	if err := g.matchList(); err != nil {
		return err
	}
	return g.readDocuments(ctx)
}

func (g *gathering) close() {
	if g.view != nil {
		g.view.Close()
		g.view = nil
	}
}

// fromTill tells whether NAV has the number from tills alone.
func (n *number) fromTill() bool {
	return len(n.copies) > 0 && !slices.ContainsFunc(n.copies, func(c navCopy) bool { return !c.fromTill })
}

func (n *number) addDigest(d *nav.Digest) {
	transaction, figures := unique.Make(d.TransactionID), figuresOfDigest(d)
	i := slices.IndexFunc(n.copies, func(c navCopy) bool { return c.transaction == transaction && c.index == d.Index })
	switch {
	case i < 0:
		n.copies = append(n.copies, navCopy{transaction, d.Index, figures.pack(), []int{d.BatchIndex}, digest.FromTill(d), unique.Make(d.SupplierGroupMemberTaxNumber)})
	case slices.Contains(n.copies[i].parts, d.BatchIndex):
		// New invoices push a row onto the next page, where it shows again.
	default:
		c := &n.copies[i]
		sum := c.figures.unpack().plus(figures)
		if d.BatchIndex == 1 {
			sum.Currency = figures.Currency
		}
		c.figures, c.parts = sum.pack(), append(c.parts, d.BatchIndex)
	}
}

// readOurs takes the standings of the period's numbers, and of those that NAV has in it. It tells whether only parts of the topics were read.
func (g *gathering) readOurs(ctx context.Context, thorough bool) (narrow bool, _ error) {
	g.close()
	listed := map[journal.Hash]bool{}
	for _, e := range operator.Value(g.query.Issued).Entries {
		listed[journal.NumberKey(e.Taxpayer, e.Number)] = true
	}
	v, err := index.Open(ctx, g.session, index.Need{
		Days: g.days, InProgress: true, Thorough: thorough, Marks: g.marks,
		Also: func(taxpayer, text string) bool {
			key := journal.NumberKey(taxpayer, text)
			return g.numbers[key] != nil || listed[key]
		},
	})
	if err != nil {
		return false, err
	}
	g.view = v
	g.bySuccessor, g.nameless, g.documents = map[journal.Hash]bool{}, map[string]int{}, map[operator.Place]*ours{}
	g.notes, g.unasked = v.Notes(), 0
	if names := g.session.Config.Topics; v.Trimmed(names.Queue) && names.Archive+names.Reported == "" {
		g.notes = append(g.notes, "retention has removed old queue records, and neither topics.reported nor topics.archive is set: "+
			"invoices older than the queue, the status topic and the ledger show as only at NAV.")
	}
	for key, n := range g.numbers {
		if n.ours = nil; len(n.copies) == 0 {
			delete(g.numbers, key)
		}
	}
	g.session.Progress.Step("reading where the invoices stand", 0)
	if err := v.Dated(g.takeDated); err != nil {
		return false, err
	}
	for _, n := range g.numbers {
		if n.ours != nil {
			continue
		}
		s, err := v.Of(n.taxpayer.Value(), n.text)
		if err != nil {
			return false, err
		}
		if s != nil && s.Known() {
			g.take(s)
		}
	}
	undated := 0
	return v.Narrow(), v.Undated(func(s *standing.Standing) error {
		switch {
		case !slices.Contains(g.taxpayers, s.Taxpayer) || g.numbers[journal.NumberKey(s.Taxpayer, s.Number)] != nil || s.Held() == nil:
		case undated == maxLookups:
			g.unasked++
		default:
			undated++
			g.take(s)
		}
		return nil
	})
}

// takeDated takes a number whose document, or else whose failure, is of the period.
func (g *gathering) takeDated(s *standing.Standing) error {
	inPeriod := slices.ContainsFunc(s.Reports, func(r *standing.Report) bool { return g.days.Contains(r.Issued) })
	failed := 0
	for _, r := range s.Records {
		if g.days.Contains(r.Issued) && !r.IsAnnulment() && r.State != standing.Replaced && r.State != standing.Skipped {
			inPeriod = true
			if r.Failed() {
				failed++
			}
		}
	}
	switch chosen, held := slices.Contains(g.taxpayers, s.Taxpayer), s.Held(); {
	case !inPeriod:
	case !chosen || s.Number == "":
		// A record whose taxpayer is none of ours could be anyone's.
		if chosen || g.session.NAV(s.Taxpayer) == nil {
			g.nameless[s.Taxpayer] += failed
		}
	case held == nil || failed > 0 || slices.ContainsFunc(s.Reports, func(r *standing.Report) bool { return r.Held() && (r.Issued == 0 || g.days.Contains(r.Issued)) }):
		g.take(s)
	}
	return nil
}

func (g *gathering) take(s *standing.Standing) {
	own := s.Held()
	g.takeReport(g.number(s.Taxpayer, s.Number), s, own)
	// A successor may have used the number both for itself and in its predecessor's place.
	for _, r := range s.Reports {
		if r.Held() && r != own && r.Predecessor != "" && g.days.Contains(r.Issued) {
			n := &number{taxpayer: unique.Make(s.Taxpayer), text: s.Number}
			g.numbers[journal.NumberKey(s.Taxpayer+">"+r.Predecessor, s.Number)] = n
			g.takeReport(n, s, r)
		}
	}
}

// takeReport takes nil for a number that NAV should not hold.
func (g *gathering) takeReport(n *number, s *standing.Standing, report *standing.Report) {
	o := &ours{state: s.State, held: report != nil, inLedger: s.Ledger() != nil, transaction: unique.Make("")}
	if n.ours = o; s.Voided() {
		o.state = standing.Annulled
	}
	o.busy = s.State == standing.Unfinished || slices.ContainsFunc(slices.Concat(s.Facts, s.Elsewhere), func(f *standing.Fact) bool {
		return f.Kind == standing.Status && f.At.Partition < len(g.marks) && f.At.Offset >= g.marks[f.At.Partition].To
	}) || s.OriginalIsBeingAnnulled()
	if cause := s.Latest(s.State); cause != nil && report == nil {
		o.source, o.detail = cause.Source, cause.Detail()
		o.overdue = (s.State == standing.Unfinished || s.State == standing.Unread) && time.Since(cause.Facts[0].When()) > standing.Target
	}
	if r := s.Refused(g.days); r != nil && !s.Voided() {
		o.refused = r.Detail()
	}
	record := s.Latest(standing.NoOutcome)
	switch {
	case report != nil:
		record, o.dated = report.Record, g.days.Contains(report.Issued)
		o.transaction, o.predecessor = unique.Make(report.TransactionID), report.Predecessor
	case s.State == standing.NoOutcome && len(n.copies) > 0:
		// Only the queue is left, and NAV shows that it got there.
		o.held = true
	default:
		return
	}
	if o.predecessor != "" {
		g.bySuccessor[journal.NumberKey(o.predecessor, n.text)] = true
	}
	if record != nil {
		o.source = record.Source
		o.source.Topic = unique.Make(o.source.Topic).Value()
	}
	if report != nil && report.Figures != nil && len(report.Figures.Parts) > 0 {
		o.figures = figuresOfParts(report.Figures.Parts, report.Issued).pack()
	} else if place, found := s.DocumentOf(record); found {
		g.documents[place] = o
	}
}

// takePassedOver takes the input records that intake is past, and of which nothing is on record.
func (g *gathering) takePassedOver(ctx context.Context) error {
	return g.view.PassedOver(ctx, func(f *standing.Fact) error {
		known := g.numbers[journal.NumberKey(f.Taxpayer, f.Number)]
		named := f.Number != "" && g.session.NAV(f.Taxpayer) != nil
		switch {
		case named && !slices.Contains(g.taxpayers, f.Taxpayer):
		case named && f.IsAnnulment():
			s, err := g.view.Of(f.Taxpayer, f.Number)
			if known != nil && known.ours != nil && s != nil && s.Held() != nil && s.Held().ProducedBefore(f.Produced) {
				known.ours.annulmentLost, known.ours.source = true, f.Source
			}
			return err
		case !g.days.Contains(cmp.Or(f.Issued, standing.DayOf(f.Time))):
		case !named:
			g.unnamed = append(g.unnamed, f.Source)
		case known == nil:
			// Retention removes a repeat's status long before the report that it repeats.
			s, err := g.view.Of(f.Taxpayer, f.Number)
			if s == nil || !s.Known() {
				g.number(f.Taxpayer, f.Number).ours = &ours{state: standing.NoOutcome, source: f.Source, predecessor: f.Predecessor,
					transaction: unique.Make(""), detail: "the connector is past it, and nothing of it is on record"}
			}
			return err
		}
		return nil
	})
}

// readDocuments takes from the queue or the archive the figures that topics.reported lacks.
func (g *gathering) readDocuments(ctx context.Context) error {
	places, done := slices.Collect(maps.Keys(g.documents)), int64(0)
	g.session.Progress.Step("reading our documents", int64(len(places)))
	return g.session.FetchAll(ctx, places, func(r consumer.Record) error {
		done++
		g.session.Progress.Reach(done)
		xml, err := g.xmlIn(ctx, r)
		var data *invoice.Data
		if err == nil {
			data, err = invoice.Parse(xml)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", operator.PlaceOf(r), err)
		}
		g.documents[operator.PlaceOf(r)].figures = figuresOfParts(reported.PartsOf(data), data.InvoiceIssueDate).pack()
		return nil
	})
}

func (g *gathering) xmlIn(ctx context.Context, r consumer.Record) ([]byte, error) {
	if r.Topic == g.session.Config.Topics.Queue {
		q, err := journal.DecodeQueued(r)
		return q.XML, err
	}
	result, err := g.session.Result(ctx, r)
	if event, ok := result.(*schemas.Archived); ok {
		return results.ArchivedXML(event)
	}
	return nil, err
}
