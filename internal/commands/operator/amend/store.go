package amend

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/nav/invoice"
	"navstream/producer"
)

// orderPartition is the journal partition that has the orders of all amendments.
const orderPartition = 0

// roundBytes is about how much XML is made and committed at a time.
const roundBytes = 4 * intake.TransactionBytes

// store commits each chain's records together, so that no annulment is ever queued without what follows it.
func (p *planner) store(ctx context.Context, chains []*chain) error {
	s, writer := p.session, p.session.Writer("replay")
	order := journal.Order{ID: rand.Text(), Action: journal.Amend, Time: time.UnixMilli(time.Now().UnixMilli()), Reason: p.Reason}
	s.Progress.Step("storing the amendment", int64(p.report.Documents))
	for len(chains) > 0 {
		var round []*chain
		for size := 0; len(chains) > 0 && size < roundBytes; chains = chains[1:] {
			round = append(round, chains[0])
			for d := range chains[0].documents {
				size += d.Size
				order.Documents++
			}
		}
		records, err := p.recordsOf(ctx, round, order)
		if err == nil {
			err = writer.Commit(ctx, append(records, order.Write().Record(s.Config.Topics.Journal, orderPartition)))
		}
		if err != nil {
			return fmt.Errorf("stopped with %d of %d documents stored; running it again is safe, and does the rest: %w", p.report.Stored, p.report.Documents, err)
		}
		p.report.Stored = order.Documents
		s.Progress.Reach(int64(order.Documents))
	}
	return nil
}

func (p *planner) recordsOf(ctx context.Context, chains []*chain, order journal.Order) (records []producer.Record, _ error) {
	var places []operator.Place
	for _, c := range chains {
		for d := range c.documents {
			places = append(places, d.origin.Source)
		}
	}
	taken := map[operator.Place]intake.Outcome{}
	err := p.comparer.Fetch(ctx, places, func(o intake.Outcome) error {
		taken[operator.SourceOf(o.Invoice)] = o
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, c := range chains {
		for _, s := range c.steps {
			queued, err := p.queuedFor(ctx, c, s, order, taken)
			if err != nil {
				return nil, err
			}
			for _, q := range queued {
				records = append(records, intake.QueueRecord(p.session.Config, q))
			}
		}
	}
	return records, nil
}

func (p *planner) queuedFor(ctx context.Context, c *chain, s step, order journal.Order, taken map[operator.Place]intake.Outcome) ([]journal.Queued, error) {
	annulment, err := p.annulmentOf(ctx, s.documents[0], order)
	if err != nil {
		return nil, err
	}
	queued := []journal.Queued{annulment}
	for i, d := range s.documents {
		o := taken[d.origin.Source]
		if o.Invoice == nil || o.End != nil || o.Invoice.Content != d.Content {
			return nil, fmt.Errorf("retention has just removed %s", d.origin.Source)
		}
		q, err := o.Queued()
		if err != nil {
			return nil, err
		}
		q.Invoice.Amendment = &journal.Amendment{Ordered: order.Time, Replaces: d.Held.TransactionID}
		if s.alone {
			q.Invoice.Amendment.Places, annulment.Invoice.Originals = s.places(), []document.Reference{{Number: c.name.Number}}
		} else if i > 0 {
			annulment.Invoice.Amendment.Rebuilt = append(annulment.Invoice.Amendment.Rebuilt, journal.Rebuilt{Key: c.key(d.Number), TransactionID: d.Held.TransactionID})
		}
		queued = append(queued, q)
	}
	return queued, nil
}

// annulmentOf has intake make and check the annulment, as it would a producer's.
func (p *planner) annulmentOf(ctx context.Context, d *target, order journal.Order) (journal.Queued, error) {
	annulment := invoice.Annulment{AnnulmentReference: d.Number, AnnulmentTimestamp: order.Time, AnnulmentCode: "ERRATIC_DATA", AnnulmentReason: order.Reason}
	if d.changes("invoiceIssueDate") {
		annulment.AnnulmentCode = "ERRATIC_INVOICE_ISSUE_DATE"
	}
	taken, err := p.comparer.Take(ctx, consumer.Record{Value: annulment.AppendXML(nil), Headers: []kafka.Header{{Key: document.HeaderTaxpayer, Value: []byte(d.Taxpayer)}}})
	if err != nil {
		return journal.Queued{}, err
	} else if taken.End != nil {
		return journal.Queued{}, errors.New("the annulment of " + d.Number + " is invalid: " + taken.Invoice.Findings[0].Message)
	}
	q, err := taken.Queued()
	if err != nil {
		return q, err
	}
	q.Invoice.Source = journal.Source{
		Topic: d.origin.Source.Topic, Partition: journal.AmendmentPartition, Offset: journal.NoOffset, Time: order.Time, Replayed: true,
	}
	q.Invoice.Amendment = &journal.Amendment{Ordered: order.Time, Replaces: d.Held.TransactionID}
	return q, nil
}
