package order

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/nav"
	"navstream/producer"
)

// found is the unfinished records of one number, in the partition of their chain.
type found struct {
	partition int
	snapshot  *journal.Snapshot
	holders   operator.TurnHolders
	// entries has those of the journal, and then those that are still unread.
	entries []*journal.Entry
}

// search is a number's unfinished records, or else the latest order on it that was carried out.
type search struct {
	found
	earlier *operator.Order
}

// find looks in the number's own partition first. A correction is in that of its original, which is not known yet.
func (p *Plan) find(ctx context.Context, action journal.Action, taxpayer, number string) (search, error) {
	var result search
	if number == "" {
		return result, usage.Errorf("the invoice number is empty")
	}
	own := journal.Invoice{}
	own.Supplier, own.Number = taxpayer, number
	partitions := p.allPartitions()
	first := producer.PartitionFor(own.QueueKey(), len(partitions))
	for _, partition := range slices.Concat(partitions[first:], partitions[:first]) {
		f, err := p.findIn(ctx, partition, action == journal.Abandon, taxpayer, number)
		if err != nil {
			return result, err
		}
		for _, stored := range f.snapshot.Orders.All() {
			if o := operator.OrderIn(f.snapshot, stored); o.Action == action && o.Taxpayer == taxpayer && o.Number == number && !o.Pending && o.Refusal == "" {
				result.earlier = &o
			}
		}
		if len(f.entries) > 0 {
			result.found = f
			break
		}
	}
	return result, nil
}

func (p *Plan) findIn(ctx context.Context, partition int, unreadToo bool, taxpayer, number string) (found, error) {
	s := p.session
	s.Progress.Step(fmt.Sprintf("reading %s/%d", s.Config.Topics.Journal, partition), 0)
	snapshot, err := s.Journal(ctx, partition)
	if err != nil {
		return found{}, err
	}
	entries, err := snapshot.Entries()
	if err != nil {
		return found{}, err
	}
	f := found{partition: partition, snapshot: snapshot, holders: operator.Holders(entries)}
	f.entries = slices.DeleteFunc(entries, func(e *journal.Entry) bool { return e.Loss != nil || e.Supplier != taxpayer || e.Number != number })
	if !unreadToo {
		return f, nil
	}
	unread := operator.Range{Topic: s.Config.Topics.Queue, Partition: partition}
	if unread.From, unread.To, err = s.Fetcher().Bounds(ctx, unread.Topic, partition); err != nil {
		return f, err
	}
	unread.From = max(unread.From, snapshot.Progress.Next(taxpayer))
	text := []byte(number)
	err = s.ScanRanges(ctx, "reading the backlog", []operator.Range{unread}, func(r consumer.Record) error {
		if !bytes.Contains(r.Value, text) || snapshot.Orders.Abandoned(r.Offset) {
			return nil
		}
		q, err := journal.DecodeQueued(r)
		if err != nil {
			return fmt.Errorf("%s: %w", operator.PlaceOf(r), err)
		}
		if q.IsInput() && q.Invoice.Supplier == taxpayer && q.Invoice.Number == number {
			f.entries = append(f.entries, &journal.Entry{Invoice: q.Invoice, Offset: r.Offset})
		}
		return nil
	})
	return f, err
}

func describe(e *journal.Entry) string {
	return fmt.Sprintf("%s %s from %s", e.Operation, e.Number, operator.SourceOf(e.Invoice))
}

// nothingUnfinished tells a second run of a command from a wrong number.
func (p *Plan) nothingUnfinished(result search, did, taxpayer, number string) {
	if result.earlier != nil {
		p.Note("%s was %s already, %s.", number, did, result.earlier.Occasion())
	} else {
		p.Refuse("taxpayer %s has no such unfinished invoice. `connector inspect` tells what became of %s", taxpayer, number)
	}
}

// shownRecords bounds the plan for a number with very many copies.
const shownRecords = 10

// Abandon plans to end all the unfinished records of a number as REJECTED, unless NAV may have any of them.
func (p *Plan) Abandon(ctx context.Context, taxpayerFlag, number string) error {
	taxpayer, err := requiredTaxpayer(taxpayerFlag)
	if err != nil {
		return err
	}
	result, err := p.find(ctx, journal.Abandon, taxpayer, number)
	if err != nil {
		return err
	}
	if len(result.entries) == 0 {
		p.nothingUnfinished(result, "abandoned", taxpayer, number)
		return nil
	}
	var unchecked *journal.Entry
	for i, e := range result.entries {
		holder := result.holders.Of(e)
		if refusal := decide.RefuseAbandon(e, holder, result.snapshot.Ledger); refusal != "" {
			p.Refuse("%s: %s", number, refusal)
		}
		// One that is past its lookups has been looked up, if it needed to be.
		lookedUp := e.Phase == phase.Ready.String() || e.Phase == phase.Resting.String()
		if !lookedUp && decide.NeedsWitness(e.Invoice, result.snapshot.Ledger.Past(e.Invoice)) {
			unchecked = e
		}
		if i < shownRecords {
			p.Will("%s will end REJECTED, with a dead letter. It stays unreported until that is redriven.", describe(e))
		}
		p.Add(journal.Order{Action: journal.Abandon, Taxpayer: taxpayer, Number: number, Offset: e.Offset}, result.partition)
	}
	if more := len(result.entries) - shownRecords; more > 0 {
		p.Will("So will %s of this number.", view.Count(more, "more record"))
	}
	if unchecked == nil || len(p.report.Refusals) > 0 {
		return nil
	}
	held, err := p.heldAtNAV(ctx, unchecked)
	switch {
	case err != nil:
		p.Refuse("%s is a replay or came late, so NAV may have it, and NAV could not be asked: %v", number, err)
	case held:
		p.Refuse("%s: NAV holds this number, so the connector must compare the two", number)
	}
	return ctx.Err()
}

// heldAtNAV asks under the document's predecessor, if it has one, as the reporter does.
func (p *Plan) heldAtNAV(ctx context.Context, e *journal.Entry) (bool, error) {
	own, name := p.session.NAV(e.Supplier), books.NameOf(e.Invoice)
	if own == nil {
		return false, fmt.Errorf("taxpayer %s is not in this configuration", e.Supplier)
	}
	authority := own.ForPredecessor(name.Predecessor)
	return operator.Ask(ctx, authority, func() (bool, error) {
		return authority.Client.QueryInvoiceCheck(ctx, nav.InvoiceQuery{Number: name.Number})
	})
}

// Resend plans to send an invoice again whose outcome cannot be found out, or that is resting between two tries.
func (p *Plan) Resend(ctx context.Context, taxpayerFlag, number string) error {
	taxpayer, err := requiredTaxpayer(taxpayerFlag)
	if err != nil {
		return err
	}
	result, err := p.find(ctx, journal.Resend, taxpayer, number)
	if err != nil {
		return err
	}
	if len(result.entries) == 0 {
		p.nothingUnfinished(result, "resent", taxpayer, number)
		return nil
	}
	// Only the record that has the turn can be stuck at NAV.
	e := result.entries[max(slices.IndexFunc(result.entries, func(e *journal.Entry) bool { return result.holders.Of(e) == nil }), 0)]
	at, order := operator.PhaseOf(e, result.holders.Of(e)), journal.Order{
		Action: journal.Resend, Taxpayer: taxpayer, Number: number, Offset: e.Offset, RequestID: e.Attempt.RequestID,
	}
	if at == phase.Resting {
		p.Will("%s will be tried now, instead of at %s.", describe(e), view.Time(e.RetryAt))
		p.Add(order, result.partition)
		return nil
	}
	// The lookup comes first, since it also tells NAV's time.
	held, err := p.heldAtNAV(ctx, e)
	if err != nil {
		p.Refuse("%s cannot be looked up at NAV: %v", number, err)
		return ctx.Err()
	}
	navNow, _ := p.session.NAV(taxpayer).Client.Now()
	refusal := decide.RefuseResend(e, at, navNow, decide.Settings{SettleTime: p.session.Config.NAV.SettleTime})
	switch {
	case refusal != "" && result.earlier != nil && e.Source.Time.Before(result.earlier.Time):
		p.Note("%s was resent already, %s. Now %s.", number, result.earlier.Occasion(), refusal)
		return nil
	case refusal != "":
		p.Refuse("%s: %s", number, refusal)
	case held && !e.IsAnnulment():
		p.Will("NAV holds %s, so it will not be sent. The connector will compare NAV's copy, and end it by that.", describe(e))
	case !held && e.IsAnnulment():
		p.Will("NAV no longer holds %s, so its annulment will not be sent, and will end DONE.", number)
	default:
		p.Will("%s will be looked up once more, and then sent again, unless NAV lists a request that it is still working on and that may have it.", describe(e))
	}
	p.Add(order, result.partition)
	return nil
}
