// Package resend takes input records through intake again, for replay and
// redrive. The reporter decides what reaches NAV: it looks a replayed
// invoice up there, and sends only what NAV lacks.
package resend

import (
	"context"
	"fmt"
	"slices"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/usage"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/nav"
	"navstream/producer"
)

// Options say how a Sender works.
type Options struct {
	// DryRun writes nothing.
	DryRun bool
	// Show is how many records the report names.
	Show int
	// OmitRejected leaves out a record that intake rejects, instead of dead-lettering it again.
	OmitRejected bool
	// OmitSkipped leaves out a record that intake skips, instead of saying so again.
	OmitSkipped bool
}

// Sender commits what intake makes of records, in transactions of a bounded size.
type Sender struct {
	session  *operator.Session
	options  Options
	stage    *intake.Stage
	layout   topics.Layout
	forecast forecast
	writer   *operator.Writer
	report   Report
	lookups  int

	pending []producer.Record
	size    int
	// taken counts the input records behind pending, and oldest is the first of them.
	taken  int
	oldest operator.Place
}

// NewSender fails if the topics could not keep the connector's guarantees.
func NewSender(ctx context.Context, s *operator.Session, v *index.View, options Options) (*Sender, error) {
	layout, err := s.Writable(ctx)
	if err != nil {
		return nil, err
	}
	newStage := s.Stage
	if !options.DryRun {
		newStage = func() (*intake.Stage, error) { return intake.NewStage(s.Config, s.Registry) }
	}
	stage, err := newStage()
	if err != nil {
		return nil, usage.Errorf("%v", err)
	}
	return &Sender{
		session: s, options: options, stage: stage, layout: layout, writer: s.Writer("replay"),
		forecast: forecast{session: s, view: v, firstDays: s.Config.FirstDays(), partitions: map[int]*partition{}},
		report:   Report{DryRun: options.DryRun, Counts: map[Prospect]int{}, Records: []Record{}, Notes: []string{}},
	}, nil
}

// Past is what is known of a record's earlier runs.
type Past struct {
	// Green says that one of them ended DONE or DUPLICATE or was replaced, and Failed that one ended with a dead letter.
	Green, Failed bool
	// PutAside says that an operator has abandoned the record, or dismissed its letter.
	PutAside bool
	// HeldAs has the numbers under which it went to NAV.
	HeldAs standing.Namings
}

// Send takes a record in again, unless that would undo an annulment.
func (s *Sender) Send(ctx context.Context, r consumer.Record, delivery intake.Delivery, past Past) error {
	outcome, err := s.Take(ctx, r, delivery)
	if err != nil {
		return err
	}
	return s.SendTaken(ctx, outcome, past)
}

// Maps tells whether the record would go through a mapping.
func (s *Sender) Maps(ctx context.Context, r consumer.Record) bool { return s.stage.Maps(ctx, r) }

// Take returns what intake makes of a record. It sends nothing.
func (s *Sender) Take(ctx context.Context, r consumer.Record, delivery intake.Delivery) (intake.Outcome, error) {
	outcome, err := s.stage.Take(ctx, s.layout, r, delivery)
	if err != nil {
		return outcome, fmt.Errorf("%s: %w", operator.PlaceOf(r), err)
	}
	return outcome, nil
}

// SendTaken is Send for a record that intake has decided on.
func (s *Sender) SendTaken(ctx context.Context, outcome intake.Outcome, past Past) error {
	prospect, err := s.forecast.of(ctx, outcome, past)
	if err != nil {
		return err
	}
	inv := outcome.Invoice
	// The replay of a duplicate sends nothing, even if NAV has lost it.
	maySend := outcome.End == nil && (prospect != Duplicate || inv.Source.Redrive != journal.NotRedriven)
	if past.PutAside {
		prospect = PutAside
	} else if maySend && slices.ContainsFunc(past.HeldAs.Except(inv.Supplier, inv.Number), func(n standing.Naming) bool { return s.mayBeHeld(ctx, n) }) {
		prospect = OtherNumber
	}
	if prospect == Rejected && s.options.OmitRejected {
		prospect = StillRejected
	}
	if prospect == NoInvoice && s.options.OmitSkipped {
		prospect = StillNoInvoice
	}
	s.report.add(outcome, prospect, s.options.Show)
	if prospect.skipped() || s.options.DryRun {
		return nil
	}
	s.taken++
	if s.taken == 1 {
		s.oldest = operator.SourceOf(outcome.Invoice)
	}
	for _, record := range outcome.Records {
		s.pending, s.size = append(s.pending, record), s.size+len(record.Value)
	}
	if s.size < intake.TransactionBytes {
		return nil
	}
	return s.commit(ctx)
}

// maxLookups bounds the calls of mayBeHeld, should a mapping change every number.
const maxLookups = 1000

// mayBeHeld asks NAV, since our topics know nothing of an annulment on its portal.
func (s *Sender) mayBeHeld(ctx context.Context, n standing.Naming) bool {
	a := s.session.NAV(n.Taxpayer)
	if !n.Ended || a == nil || s.lookups >= maxLookups {
		return true
	}
	held, err := operator.Ask(ctx, a, func() (bool, error) { return a.Client.QueryInvoiceCheck(ctx, nav.InvoiceQuery{Number: n.Number}) })
	if s.lookups++; err != nil {
		s.lookups = maxLookups
	}
	return held || err != nil
}

// Accepted counts the records that have not been left out, in a dry run too.
func (s *Sender) Accepted() (accepted int) {
	for prospect, count := range s.report.Counts {
		if !prospect.skipped() {
			accepted += count
		}
	}
	return accepted
}

// Skip counts a record that is left out because its invoice is reported.
func (s *Sender) Skip() { s.report.Counts[AlreadyDone]++ }

// Note adds a remark to the report.
func (s *Sender) Note(format string, args ...any) {
	s.report.Notes = append(s.report.Notes, fmt.Sprintf(format, args...))
}

// Finish commits the rest and returns the report. Given the error that
// stopped the work, it says instead how far the work had come.
func (s *Sender) Finish(ctx context.Context, err error) (*Report, error) {
	if err == nil {
		err = s.commit(ctx)
	}
	switch {
	case err != nil && s.taken > 0:
		return nil, fmt.Errorf("stopped with %d records written, and %s next; running it again is safe: %w", s.report.Written, s.oldest, err)
	case err != nil && s.report.Written > 0:
		return nil, fmt.Errorf("stopped with %d records written; running it again is safe: %w", s.report.Written, err)
	case err != nil:
		return nil, err
	}
	if s.report.Written > 0 && s.session.NoConnector(ctx) {
		s.Note("no connector is at work: the invoices wait in the queue until one is.")
	}
	return &s.report, nil
}

func (s *Sender) commit(ctx context.Context) error {
	if s.taken == 0 {
		return nil
	}
	if err := s.writer.Commit(ctx, s.pending); err != nil {
		return err
	}
	s.report.Written += s.taken
	s.pending = nil
	s.size = 0
	s.taken = 0
	return nil
}
