// Package inspect tells one invoice's story, with NAV's view beside ours.
package inspect

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/dlq"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/producer"
	"navstream/schemas"
)

// Report has a story for each taxpayer that has used the number.
type Report struct {
	Number  string   `json:"invoiceNumber"`
	Stories []*Story `json:"stories"`
	// Notes say what was not read.
	Notes []string `json:"notes"`
}

// Story is all that is known of one taxpayer's invoice number.
type Story struct {
	Taxpayer   string                `json:"taxpayer"`
	Events     []Event               `json:"events"`
	Unfinished []operator.Unfinished `json:"unfinished"`
	// Pause is the order that keeps the taxpayer paused, if there is one.
	Pause *operator.Order `json:"pause,omitempty"`
	// Ledger is nil if the duplicate ledger does not remember the number.
	Ledger *Remembered `json:"ledger"`
	// LedgerUnread says that Ledger is nil only because the journal was not read whole.
	LedgerUnread bool `json:"ledgerUnread,omitempty"`
	// NAV is nil if NAV was not asked.
	NAV *AtNAV `json:"nav"`
	// Verdict is one word for scripts, and Summary the same as a sentence.
	Verdict string `json:"verdict"`
	Summary string `json:"summary"`

	// queued has the number's documents that the queue still holds.
	queued []journal.Queued
}

// Event is one thing that happened.
type Event struct {
	Time time.Time `json:"time"`
	// Kind is queued, submitted, archived, dead letter, validation, status, or operator for an order.
	Kind          string         `json:"kind"`
	Operation     string         `json:"operation,omitempty"`
	Source        operator.Place `json:"source"`
	Replayed      bool           `json:"replayed"`
	Status        string         `json:"status,omitempty"`
	TransactionID string         `json:"transactionId,omitempty"`
	Detail        string         `json:"detail,omitempty"`
	Findings      []dlq.Finding  `json:"findings,omitempty"`
}

// kinds orders the events of one instant.
var kinds = []string{"queued", "operator", "submitted", "status", "validation", "archived", "dead letter"}

// Remembered is the ledger's entry.
type Remembered struct {
	// Held is false once NAV has aborted or annulled the document.
	Held          bool      `json:"held"`
	TransactionID string    `json:"transactionId"`
	Finished      time.Time `json:"finished"`

	report journal.Report
}

// Search says what to look for.
type Search struct {
	Number string
	// Taxpayer and From are as the flags give them, and may be empty.
	Taxpayer, From string
	// Offline leaves NAV out.
	Offline bool
	// All reads long topics whole, even for an invoice that NAV holds.
	All bool
}

type finder struct {
	session  *operator.Session
	number   string
	taxpayer string
	period   operator.Period
	stories  map[string]*Story
	pauses   map[string]operator.Order
}

// Run gathers the stories. A failure of NAV is part of a story, not an error.
func (q Search) Run(ctx context.Context, s *operator.Session) (report *Report, err error) {
	f := &finder{session: s, number: q.Number, stories: map[string]*Story{}, pauses: map[string]operator.Order{}}
	if q.Number == "" {
		return nil, usage.Errorf("the invoice number is empty")
	}
	if f.taxpayer, err = operator.TaxpayerID(q.Taxpayer); err != nil {
		return nil, err
	}
	if f.period, err = operator.ParsePeriod(q.From, "", time.Now()); err != nil {
		return nil, err
	}
	report = &Report{Number: q.Number, Stories: []*Story{}, Notes: []string{}}
	nearby := false
	if !q.All && !q.Offline && q.From == "" {
		if nearby, err = f.readNearby(ctx); err != nil {
			return nil, err
		}
	}
	if nearby {
		report.Notes = append(report.Notes, nearbyNote)
	} else if err := f.readAll(ctx); err != nil {
		return nil, err
	}
	if !q.Offline {
		f.askNAV(ctx)
	}
	for _, story := range f.stories {
		slices.SortStableFunc(story.Events, func(a, b Event) int {
			return cmp.Or(cmp.Compare(a.Time.UnixMilli(), b.Time.UnixMilli()), slices.Index(kinds, a.Kind)-slices.Index(kinds, b.Kind))
		})
		if pause, paused := f.pauses[story.Taxpayer]; paused {
			story.Pause = &pause
		}
		story.judge()
		report.Stories = append(report.Stories, story)
	}
	slices.SortFunc(report.Stories, func(a, b *Story) int { return cmp.Compare(a.Taxpayer, b.Taxpayer) })
	return report, ctx.Err()
}

func (f *finder) readAll(ctx context.Context) error {
	clear(f.stories)
	// Read the topics in the order in which an invoice passes them, so that one that moves on meanwhile is still found.
	for _, read := range []func(context.Context) error{f.readQueue, f.readJournal, f.readResults, f.readLetters} {
		if err := read(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Complete tells whether the number was found, and NAV answered where it was asked.
func (r *Report) Complete() bool {
	return len(r.Stories) > 0 && !slices.ContainsFunc(r.Stories, func(s *Story) bool { return s.NAV != nil && s.NAV.Error != "" })
}

func (f *finder) concerns(taxpayer, number string) bool {
	return number == f.number && (f.taxpayer == "" || f.taxpayer == taxpayer)
}

func (f *finder) story(taxpayer string) *Story {
	if f.stories[taxpayer] == nil {
		f.stories[taxpayer] = &Story{Taxpayer: taxpayer, Events: []Event{}, Unfinished: []operator.Unfinished{}}
	}
	return f.stories[taxpayer]
}

// candidates returns the configured taxpayers that the search allows.
func (f *finder) candidates() []string {
	ids, _ := f.session.Taxpayers("")
	return slices.DeleteFunc(ids, func(id string) bool { return !f.concerns(id, f.number) })
}

// readQueue reads every partition: a correction lies in that of its original, which is not known yet.
func (f *finder) readQueue(ctx context.Context) error {
	return f.session.Scan(ctx, f.session.Config.Topics.Queue, f.period, f.takeQueued)
}

func (f *finder) takeQueued(r consumer.Record) error {
	if !bytes.Contains(r.Value, []byte(f.number)) {
		return nil
	}
	r.Value = bytes.Clone(r.Value)
	q, err := journal.DecodeQueued(r)
	if err != nil {
		return fmt.Errorf("%s: %w", operator.PlaceOf(r), err)
	}
	if inv := q.Invoice; inv != nil && f.concerns(inv.Supplier, inv.Number) {
		story := f.story(inv.Supplier)
		story.Events = append(story.Events, Event{
			Time: inv.Queued.UTC(), Kind: "queued", Operation: string(inv.Operation), Source: operator.SourceOf(inv),
			Replayed: inv.Source.Replayed, Detail: operator.PlaceOf(r).String(),
		})
		story.queued = append(story.queued, q)
	}
	return nil
}

func (f *finder) readJournal(ctx context.Context) error {
	partitions := f.session.Config.Topics.Partitions
	return f.session.EachJournal(ctx, func(partition int, snapshot *journal.Snapshot) error {
		entries, err := operator.UnfinishedIn(snapshot)
		for _, u := range entries {
			if f.concerns(u.Taxpayer, u.Number) {
				f.story(u.Taxpayer).Unfinished = append(f.story(u.Taxpayer).Unfinished, u)
			}
		}
		for id, story := range f.stories {
			for _, q := range story.queued {
				if producer.PartitionFor(q.Invoice.QueueKey(), partitions) == partition && operator.Unread(&snapshot.Progress, id, q.Offset) && !snapshot.Orders.Abandoned(q.Offset) {
					story.Unfinished = append(story.Unfinished, operator.UnreadInvoice(q.Invoice))
				}
			}
		}
		for _, o := range snapshot.Orders.All() {
			if f.concerns(o.Taxpayer, o.Number) {
				f.story(o.Taxpayer).Events = append(f.story(o.Taxpayer).Events, orderEvent(operator.OrderIn(snapshot, o)))
			}
		}
		for _, id := range f.candidates() {
			if pause, paused := snapshot.Orders.Pause(id); paused {
				f.pauses[id] = operator.OrderIn(snapshot, pause)
			}
			report, known := snapshot.Ledger.Report(journal.NumberKey(id, f.number))
			if known && (report.Held || f.story(id).Ledger == nil) {
				f.story(id).Ledger = &Remembered{report.Held, report.TransactionID, report.Finished(), report}
			}
		}
		return err
	})
}

func orderEvent(o operator.Order) Event {
	return Event{Time: o.Time, Kind: "operator", Detail: join(string(o.Action), labelled("of dead letter", o.Letter), labelled("because:", o.Reason), labelled("not carried out:", o.Refusal))}
}

func (f *finder) readResults(ctx context.Context) error {
	t := f.session.Config.Topics
	for _, topic := range []string{t.Submitted, t.Status, t.Validation, t.Archive} {
		if topic == "" {
			continue
		}
		ranges, err := f.session.RangesIn(ctx, topic, f.period)
		if err == nil {
			err = f.readEvents(ctx, topic, ranges)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *finder) readEvents(ctx context.Context, topic string, ranges []operator.Range) error {
	wanted := func(key []byte) bool {
		taxpayer, number, _ := bytes.Cut(key, []byte("/"))
		return string(number) == f.number && f.concerns(string(taxpayer), f.number)
	}
	return operator.ScanEventsIn(ctx, f.session, topic, ranges, wanted, func(_ consumer.Record, result schemas.Result) error {
		if event := eventOf(result); event.Kind != "validation" || len(event.Findings) > 0 {
			story := f.story(operator.Value(result.Common().SupplierTaxID))
			story.Events = append(story.Events, event)
		}
		return nil
	})
}

func eventOf(result schemas.Result) Event {
	common := result.Common()
	event := Event{Time: common.Time.UTC(), Operation: operator.Value(common.Operation), Source: operator.EventSource(common), Replayed: common.Replayed}
	switch e := result.(type) {
	case *schemas.Submitted:
		event.Kind = "submitted"
		event.TransactionID = e.TransactionID
		event.Detail = fmt.Sprint("index ", e.Index)
		if e.Adopted {
			event.Detail += ", adopted after an unknown outcome"
		}
	case *schemas.Status:
		event.Kind = "status"
		event.Status = e.Status
		event.TransactionID = operator.Value(e.TransactionID)
	case *schemas.Validation:
		event.Kind, event.Findings = "validation", dlq.Findings(e.Messages)
	case *schemas.Archived:
		event.Kind = "archived"
		event.TransactionID = e.TransactionID
		event.Detail = fmt.Sprint(len(e.InvoiceData), " bytes")
	}
	return event
}

func (f *finder) readLetters(ctx context.Context) error {
	return f.session.Scan(ctx, f.session.Config.Topics.DLQ, f.period, func(r consumer.Record) error {
		if letter, ours := dlq.Read(r); ours && f.concerns(letter.Taxpayer, letter.Number) {
			story := f.story(letter.Taxpayer)
			story.Events = append(story.Events, Event{
				Time: letter.Time, Kind: "dead letter", Source: letter.Source, Status: letter.Status,
				Detail: fmt.Sprintf("%s, id %s", letter.Code, letter.ID),
			})
		}
		return nil
	})
}

// reported tells whether, by our records, NAV should hold the number now.
func (s *Story) reported() (held bool) {
	if s.Ledger != nil {
		return s.Ledger.Held
	}
	for _, e := range s.Events {
		switch {
		case e.Operation == string(invoice.Annul):
			held = held && e.Status != results.Done
		case e.Kind == "archived" || operator.OutcomeOf(e.Status).Reported():
			held = true
		}
	}
	return held
}
