// Package diff compares what today's configuration makes of input records with what NAV holds.
// It reads no topic but the input, and asks NAV nothing but queries.
package diff

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
	"unique"

	"navstream/consumer"
	"navstream/internal/commands/feed"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/usage"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/nav/invoice"
)

// Verdict is how a record compares with NAV's books.
type Verdict string

// The verdicts. The report explains each.
const (
	Same        Verdict = "same"
	Differs     Verdict = "differs"
	Missing     Verdict = "missing_at_nav"
	Refused     Verdict = "refused"
	NotCompared Verdict = "not_compared"
	NotAnnulled Verdict = "not_annulled"
	Annulled    Verdict = "annulled"
	Repeat      Verdict = "repeat"
	Annulment   Verdict = "annulment"
	NoInvoice   Verdict = "no_invoice"
	NotSampled  Verdict = "not_sampled"
)

// Origin is an input record.
type Origin struct {
	Source operator.Place
	// Produced is its timestamp in milliseconds, and Input its journal.Checksum.
	Produced int64
	Input    uint32
	Position journal.Position
}

// Invoice is a document of today's configuration. It has no XML, so that hundreds of thousands fit in memory.
type Invoice struct {
	// Origins are the records that give this document.
	Origins   []Origin
	Taxpayer  string
	Number    string
	Operation invoice.Operation
	// The fields from here to Content are as in document.Document.
	OnBehalfOf, OriginalsOf string
	Originals               []document.Reference
	IssueDay                int32
	Electronic              bool
	Content                 journal.Hash
	// Held is what NAV has under the number.
	Held Held

	// Size is about that of its XML.
	Size int
	// withdrawn says that a later record annuls it or its original, and replaced that the number was issued anew after that.
	withdrawn, replaced bool
	// rival says that an earlier record has the number too, with other content.
	rival bool
	// annulment is the position of the record that annuls the number itself, if any.
	annulment journal.Position
}

// Held is a report at NAV. The zero one is none.
type Held struct {
	Found, Several bool
	TransactionID  string
	Index          int
	// Received is in seconds, on NAV's clock.
	Received int64
	// Operation is empty until a row of the digest has shown it.
	Operation invoice.Operation
}

// Describe returns what a comparison needs of a record that intake has taken.
func Describe(o intake.Outcome) *Invoice {
	// The decoder's strings are parts of the whole record, which they would keep in memory.
	i, originals := o.Invoice, slices.Clone(o.Invoice.Originals)
	for j := range originals {
		reference := &originals[j]
		terms := reference.Terms
		reference.Number, reference.Terms = strings.Clone(reference.Number), document.Terms{Currency: shared(terms.Currency), Category: shared(terms.Category)}
	}
	return &Invoice{
		Origins:  []Origin{{operator.SourceOf(i), i.Source.Time.UnixMilli(), i.Input, i.Position()}},
		Taxpayer: shared(i.Supplier), Number: strings.Clone(i.Number), Operation: shared(i.Operation), OnBehalfOf: shared(i.OnBehalfOf), OriginalsOf: shared(i.OriginalsOf),
		Originals: originals, IssueDay: i.IssueDay, Electronic: i.Electronic, Content: i.Content, Size: len(o.Records[0].Value),
	}
}

// shared returns a copy of text that many invoices have in common.
func shared[Text ~string](text Text) Text { return unique.Make(text).Value() }

// Name is an invoice number in one taxpayer's books, or in its legal predecessor's.
type Name struct{ Taxpayer, Predecessor, Number string }

// Name returns the one under which NAV has the document.
func (i *Invoice) Name() Name { return Name{i.Taxpayer, i.OnBehalfOf, i.Number} }

// Outcome is the verdict on one invoice.
type Outcome struct {
	*Invoice
	Verdict Verdict
	// Differences and Change are for Differs.
	Differences []document.Difference
	Change      []Change
	// Places is for Differs: where each part of NAV's copy stands in its chain, if that is a correction.
	Places []Place
	// Code and Errors are for Refused. For NotCompared, Errors has the cause.
	Code   string
	Errors []string
}

// Comparer compares the invoices of one command.
type Comparer struct {
	session *operator.Session
	stage   *intake.Stage
	layout  topics.Layout
	ignored ignored
	// Sample, unless 0, is how many invoices Run compares.
	Sample int
	// Counts has the records by verdict, as far as Run has come.
	Counts map[Verdict]int
	// Notes say what the verdicts may have wrong.
	Notes []string
}

// NewComparer fails on a field to ignore that invoiceData does not have.
func NewComparer(s *operator.Session, layout topics.Layout, ignore []string) (*Comparer, error) {
	ignored, err := parseIgnored(ignore)
	if err != nil {
		return nil, err
	}
	stage, err := s.Stage()
	if err != nil {
		return nil, usage.Wrap(err)
	}
	return &Comparer{session: s, stage: stage, layout: layout, ignored: ignored, Counts: map[Verdict]int{}}, nil
}

// Take returns what today's configuration makes of a record that an operator wants reported now.
func (c *Comparer) Take(ctx context.Context, r consumer.Record) (intake.Outcome, error) {
	outcome, err := c.stage.Take(ctx, c.layout, r, intake.Redriven)
	if err != nil {
		return outcome, fmt.Errorf("%s: %w", operator.PlaceOf(r), err)
	}
	return outcome, nil
}

// Run visits the outcome of each invoice of the selection, and returns those that pass our checks.
func (c *Comparer) Run(ctx context.Context, selected *operator.Selected, visit func(*Outcome) error) (map[Name][]*Invoice, error) {
	c.Notes = append(c.Notes, selected.Notes...)
	counting := func(o *Outcome) error {
		c.Counts[o.Verdict]++
		return visit(o)
	}
	var all []*Invoice
	byName, annulments := map[Name][]*Invoice{}, map[Name][]journal.Position{}
	err := selected.Scan(ctx, "reading the input", func(r consumer.Record) error {
		taken, err := c.Take(ctx, r)
		if err != nil {
			return err
		}
		i := Describe(taken)
		twin := slices.IndexFunc(byName[i.Name()], func(other *Invoice) bool { return other.Content == i.Content })
		switch {
		case taken.Invoice.Skipped && r.Value == nil:
			c.Counts[NoInvoice]++
		case taken.Invoice.Skipped:
			return counting(&Outcome{Invoice: i, Verdict: NoInvoice})
		case taken.End != nil:
			return counting(Refusal(taken))
		case i.Operation == invoice.Annul:
			c.Counts[Annulment]++
			annulments[i.Name()] = append(annulments[i.Name()], i.Origins[0].Position)
		case twin >= 0:
			c.Counts[Repeat]++
			first := byName[i.Name()][twin]
			first.Origins = append(first.Origins, i.Origins...)
		default:
			all, byName[i.Name()] = append(all, i), append(byName[i.Name()], i)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, i := range all {
		i.noteAnnulments(byName, annulments)
	}
	for _, i := range all {
		i.rival = slices.ContainsFunc(byName[i.Name()], func(other *Invoice) bool {
			return !other.replaced && other.Origins[0].Position.Precedence(i.Origins[0].Position) == journal.Before
		})
	}
	if c.Sample > 0 && c.Sample < len(all) {
		c.Counts[NotSampled] = len(all) - c.Sample
		all = shuffled(all)[:c.Sample]
	}
	return byName, c.Compare(ctx, all, counting)
}

// Refusal returns the outcome of a record that fails our checks.
func Refusal(taken intake.Outcome) *Outcome {
	o := &Outcome{Invoice: Describe(taken), Verdict: Refused}
	o.Errors, o.Code = feed.ErrorLines(taken.Invoice.Findings)
	return o
}

// shuffled orders the invoices by the hash of their numbers, so that any beginning is a fair sample, and the same one each time.
func shuffled(invoices []*Invoice) []*Invoice {
	keys := make(map[*Invoice]string, len(invoices))
	for _, i := range invoices {
		key := journal.NumberKey(i.Taxpayer, i.Number)
		keys[i] = string(key[:])
	}
	slices.SortStableFunc(invoices, func(a, b *Invoice) int { return cmp.Compare(keys[a], keys[b]) })
	return invoices
}

// noteAnnulments finds out whether the selection itself says that NAV need not hold the document.
func (i *Invoice) noteAnnulments(byName map[Name][]*Invoice, annulments map[Name][]journal.Position) {
	precedes := func(i *Invoice, annulment journal.Position) bool {
		return !slices.ContainsFunc(i.Origins, func(o Origin) bool { return o.Position.Precedence(annulment) != journal.Before })
	}
	issuedAnew := func(name Name, annulment journal.Position) bool {
		return slices.ContainsFunc(byName[name], func(other *Invoice) bool { return !precedes(other, annulment) })
	}
	for _, annulment := range annulments[i.Name()] {
		if precedes(i, annulment) {
			i.withdrawn, i.replaced, i.annulment = true, i.replaced || issuedAnew(i.Name(), annulment), annulment
		}
	}
	for _, original := range i.Originals {
		// A correction that fell with its original is missing once that is issued anew.
		name := Name{i.Taxpayer, i.OnBehalfOf, original.Number}
		for _, annulment := range annulments[name] {
			i.withdrawn = i.withdrawn || precedes(i, annulment) && !issuedAnew(name, annulment)
		}
	}
}

// Fetch visits what today's configuration makes of the input records, in any order. It passes over those that are gone.
func (c *Comparer) Fetch(ctx context.Context, places []operator.Place, visit func(intake.Outcome) error) error {
	return c.session.FetchAll(ctx, places, func(r consumer.Record) error {
		taken, err := c.Take(ctx, r)
		if err != nil {
			return err
		}
		return visit(taken)
	})
}

// Estimate says how long that many calls take for one taxpayer, if it is over a minute.
func Estimate(s *operator.Session, calls int) (time.Duration, bool) {
	rate := s.Config.NAV.RequestsPerSecond
	if rate <= 0 {
		return 0, false
	}
	takes := time.Duration(float64(calls) / rate * float64(time.Second))
	return takes, takes > time.Minute
}
