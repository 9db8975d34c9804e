// Package order gives the connectors an operator's orders: pause, resume, abandon, resend, dismiss and audit.
// An order is a record of the journal, which the partition's owner follows and answers with a receipt.
package order

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/journal"
	"navstream/producer"
)

// Options are what all the commands take.
type Options struct {
	Reason string
	DryRun bool
	// Say gets the plan before anything is written.
	Say io.Writer
}

// Report is what a command planned, and what came of it.
type Report struct {
	DryRun bool `json:"dryRun"`
	// Plan says what the command will do. It is empty if there is nothing to do.
	Plan []string `json:"plan"`
	// Refusals say why the order was not given, or was not carried out.
	Refusals []string `json:"refusals"`
	// Outcome is done, already_done, pending (no connector has acted yet), refused or planned.
	Outcome string   `json:"outcome"`
	Notes   []string `json:"notes"`
}

// The outcomes.
const (
	Done        = "done"
	AlreadyDone = "already_done"
	Pending     = "pending"
	Refused     = "refused"
	Planned     = "planned"
)

// Print writes the outcome for a person, who has seen the plan.
func (r *Report) Print(w io.Writer) {
	for _, refusal := range r.Refusals {
		fmt.Fprintln(w, "Refused:", view.Text(refusal))
	}
	switch r.Outcome {
	case Done:
		fmt.Fprintln(w, "Done.")
	case AlreadyDone:
		fmt.Fprintln(w, "Nothing to do.")
	case Pending:
		fmt.Fprintln(w, "The order is recorded, and `connector status` shows when a connector has acted on it.")
	case Planned:
		fmt.Fprintln(w, "Dry run: nothing was written.")
	}
	view.Notes(w, r.Notes)
}

// Plan gathers the orders of one command.
type Plan struct {
	session *operator.Session
	options Options
	report  Report
	time    time.Time
	orders  []placed
}

type placed struct {
	partition int
	order     journal.Order
}

// NewPlan fails if the options are wrong, or the topics are not fit to be written to.
func NewPlan(ctx context.Context, s *operator.Session, options Options) (*Plan, error) {
	if err := operator.CheckReason(options.Reason); err != nil {
		return nil, err
	}
	if _, err := s.Writable(ctx); err != nil {
		return nil, err
	}
	report := Report{DryRun: options.DryRun, Plan: []string{}, Refusals: []string{}, Notes: []string{}}
	return &Plan{session: s, options: options, report: report, time: time.Now()}, nil
}

// Will adds a sentence to what the command says first.
func (p *Plan) Will(format string, args ...any) {
	p.report.Plan = append(p.report.Plan, fmt.Sprintf(format, args...))
}

// Refuse keeps the whole plan from being carried out.
func (p *Plan) Refuse(format string, args ...any) {
	if refusal := fmt.Sprintf(format, args...); !slices.Contains(p.report.Refusals, refusal) {
		p.report.Refusals = append(p.report.Refusals, refusal)
	}
}

// Note adds a remark to the report.
func (p *Plan) Note(format string, args ...any) {
	p.report.Notes = append(p.report.Notes, fmt.Sprintf(format, args...))
}

// Add puts an order into the plan, for each of the journal's partitions given.
func (p *Plan) Add(o journal.Order, partitions ...int) {
	o.ID = rand.Text()
	o.Time, o.Reason = p.time, p.options.Reason
	for _, partition := range partitions {
		p.orders = append(p.orders, placed{partition, o})
	}
}

// Run says the plan, writes its orders in one transaction, and waits for their receipts. It returns false
// if the order was refused, or if connectors are at work and did not answer.
func (p *Plan) Run(ctx context.Context) (*Report, bool, error) {
	r := &p.report
	switch {
	case len(r.Refusals) > 0:
		r.Outcome, r.Plan = Refused, []string{}
		return r, false, nil
	case len(p.orders) == 0:
		r.Outcome = AlreadyDone
		return r, true, nil
	}
	for _, sentence := range r.Plan {
		fmt.Fprintln(p.options.Say, view.Text(sentence))
	}
	if p.options.DryRun {
		r.Outcome = Planned
		return r, true, nil
	}
	from, err := p.write(ctx)
	if err != nil {
		return nil, false, err
	}
	ok, err := p.awaitReceipts(ctx, from)
	return r, ok, err
}

// write returns each partition's end before the orders, from which their receipts will follow.
func (p *Plan) write(ctx context.Context) (map[int]int64, error) {
	s, topic := p.session, p.session.Config.Topics.Journal
	from := map[int]int64{}
	var records []producer.Record
	for _, o := range p.orders {
		if _, known := from[o.partition]; !known {
			_, end, err := s.Fetcher().Bounds(ctx, topic, o.partition)
			if err != nil {
				return nil, err
			}
			from[o.partition] = end
		}
		records = append(records, o.order.Write().Record(topic, o.partition))
	}
	if err := s.Writer("order").Commit(ctx, records); err != nil {
		return nil, fmt.Errorf("the order may not be recorded; running the command again is safe: %w", err)
	}
	return from, nil
}

// receiptTimeout covers a rebalance.
const receiptTimeout = time.Minute

func (p *Plan) awaitReceipts(ctx context.Context, from map[int]int64) (bool, error) {
	r, s := &p.report, p.session
	r.Outcome = Done
	if !p.orders[0].order.Action.Answered() {
		return true, nil
	}
	if s.NoConnector(ctx) {
		r.Outcome = Pending
		p.Note("no connector is at work. The next to start acts on the order before it sends anything.")
		return true, nil
	}
	s.Progress.Step("waiting for the connectors", 0)
	patient, cancel := context.WithTimeout(ctx, receiptTimeout)
	defer cancel()
	seen := map[int]journal.Orders{}
	for _, o := range p.orders {
		if _, begun := seen[o.partition]; !begun {
			seen[o.partition] = journal.NewOrders()
		}
		receipt, err := p.awaitReceipt(patient, o, seen[o.partition], from)
		switch {
		case err != nil && errors.Is(patient.Err(), context.DeadlineExceeded):
			r.Outcome = Pending
			p.Note("the owner of queue partition %d has not answered within %s. It may be halted, or of a release that does not know orders.",
				o.partition, view.Span(receiptTimeout))
			return false, nil
		case err != nil:
			return false, fmt.Errorf("the order is recorded, but its receipt could not be read: %w", err)
		case receipt.Refusal != "":
			r.Outcome = Refused
			p.Refuse("%s: %s", o.order.Number, receipt.Refusal)
		}
	}
	return r.Outcome == Done, nil
}

func (p *Plan) awaitReceipt(ctx context.Context, o placed, seen journal.Orders, from map[int]int64) (journal.Receipt, error) {
	for {
		if receipt, answered := seen.Receipt(o.order); answered {
			return receipt, nil
		}
		batch, err := p.session.Fetcher().Fetch(ctx, p.session.Config.Topics.Journal, o.partition, from[o.partition])
		if err != nil {
			return journal.Receipt{}, err
		}
		for _, record := range batch.Records {
			if w := journal.WriteOf(record); journal.IsOrder(w) {
				if err := seen.Apply(w); err != nil {
					return journal.Receipt{}, err
				}
			}
		}
		from[o.partition] = batch.Next
	}
}
