package audit

import (
	"context"
	"errors"
	"slices"
	"time"

	"navstream/consumer"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/results"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file finds the suspects' documents. The ledger has only a hash of each number, and a lookup needs the number itself.

// opener returns the document of a topic's record, or the zero one.
type opener func(context.Context, consumer.Record) journal.Queued

// findInTopics needs no right but the connector's own. It passes over an archive that it may not read.
func (r *run) findInTopics(ctx context.Context, suspects []*suspect) error {
	if err := r.findInQueue(ctx, suspects); err != nil {
		return err
	}
	for _, find := range []func(context.Context, []*suspect) error{r.findInArchive, r.findInInput} {
		if left := nameless(suspects); len(left) > 0 {
			if err := find(ctx, left); err != nil && ctx.Err() == nil {
				r.Log.Warn("the audit goes on without a topic that may have lost reports' documents", "error", err)
			}
		}
	}
	return ctx.Err()
}

func nameless(suspects []*suspect) []*suspect {
	return slices.DeleteFunc(slices.Clone(suspects), func(s *suspect) bool { return s.invoice != nil })
}

// usualWait is how long before its end a report's record is looked for first.
const usualWait = time.Hour

func (r *run) findInQueue(ctx context.Context, suspects []*suspect) error {
	for partition := range r.Config.Topics.Partitions {
		own := slices.DeleteFunc(slices.Clone(suspects), func(s *suspect) bool { return s.partition != partition })
		for _, lead := range []time.Duration{usualWait, 0} {
			if own = nameless(own); len(own) == 0 {
				break
			}
			if err := r.search(ctx, r.Config.Topics.Queue, partition, lead, own, openQueued); err != nil {
				return err
			}
		}
	}
	return nil
}

func openQueued(_ context.Context, record consumer.Record) journal.Queued {
	// The partition's own reader halts at a record that cannot be read.
	if q, err := journal.DecodeQueued(record); err == nil && q.IsInput() {
		return q
	}
	return journal.Queued{}
}

var errAllFound = errors.New("all are found")

// search reads a partition from lead before the first suspect ended, or for 0 from its beginning, until the last had ended.
func (r *run) search(ctx context.Context, topic string, partition int, lead time.Duration, suspects []*suspect, open opener) error {
	byKey, earliest, latest := map[journal.Hash]*suspect{}, suspects[0].report.Finished(), time.Time{}
	for _, s := range suspects {
		byKey[s.key] = s
		if ended := s.report.Finished(); ended.Before(earliest) {
			earliest = ended
		}
		if ended := s.report.Finished(); ended.After(latest) {
			latest = ended
		}
	}
	from := int64(-1)
	until, err := r.fetcher().OffsetAt(ctx, topic, partition, latest.Add(usualWait))
	if err == nil && lead > 0 {
		from, err = r.fetcher().OffsetAt(ctx, topic, partition, earliest.Add(-lead))
	}
	if err != nil {
		return err
	}
	err = r.fetcher().Scan(ctx, topic, partition, from, until, func(record consumer.Record) error {
		i := open(ctx, record).Invoice
		if i == nil || byKey[i.Key()] == nil {
			return nil
		}
		// The same document may have been reported and annulled before, and the letter should name the record of this report.
		s := byKey[i.Key()]
		if exact := i.Position() == s.report.Position(); s.is(i) && (s.invoice == nil || exact) {
			if r.take(s, i, record, open); exact {
				delete(byKey, s.key)
			}
		}
		if len(byKey) == 0 {
			return errAllFound
		}
		return nil
	})
	if errors.Is(err, errAllFound) {
		return nil
	}
	return err
}

// is tells whether the document is the reported one. One that was read back from its XML goes by its transaction instead.
func (s *suspect) is(i *journal.Invoice) bool {
	if i.Loss != nil {
		return s.report.IsCopy(i.Loss.TransactionID)
	}
	return i.Key() == s.key && !i.IsAnnulment() && !i.Rejected() && s.report.Matches(i)
}

func (r *run) take(s *suspect, i *journal.Invoice, record consumer.Record, open opener) {
	topic, partition, offset := record.Topic, record.Partition, record.Offset
	s.invoice, s.load = i, func(ctx context.Context) ([]byte, error) {
		again, err := r.recordAt(ctx, topic, partition, offset)
		if again == nil {
			return nil, err
		}
		return open(ctx, *again).XML, nil
	}
}

// recordAt returns nil if retention has removed the record.
func (r *run) recordAt(ctx context.Context, topic string, partition int, offset int64) (*consumer.Record, error) {
	fetcher := r.fetcher()
	fetcher.MaxBytes = 1
	batch, err := fetcher.Fetch(ctx, topic, partition, offset)
	switch {
	case errors.Is(err, consumer.ErrOutOfRange):
		return nil, nil
	case err != nil || len(batch.Records) == 0 || batch.Records[0].Offset != offset:
		return nil, err
	}
	return &batch.Records[0], nil
}

func (r *run) findInArchive(ctx context.Context, suspects []*suspect) error {
	topic := r.Config.Topics.Archive
	if topic == "" {
		return nil
	}
	transactions := map[string]bool{}
	for _, s := range suspects {
		transactions[s.report.TransactionID] = true
	}
	open := func(ctx context.Context, record consumer.Record) (q journal.Queued) {
		result, _ := r.Decoder.Result(ctx, record.Value) // Another program's record is no document.
		e, ours := result.(*schemas.Archived)
		if !ours || !transactions[e.TransactionID] || e.SupplierTaxID == nil || e.Operation == nil {
			return q
		}
		xml, _ := results.ArchivedXML(e) // What cannot be unpacked cannot be reopened.
		if q = reopen(xml, invoice.Operation(*e.Operation), *e.SupplierTaxID, e.TransactionID); q.Invoice != nil {
			q.Invoice.Source = journal.Source{Topic: e.Source.Topic, Partition: int(e.Source.Partition), Offset: e.Source.Offset}
			q.Invoice.EventID, q.Invoice.Hash, q.Invoice.HashType = text(e.EventID), text(e.Hash), text(e.HashType)
		}
		return q
	}
	described, err := r.Cluster.Describe(ctx, topic)
	for partition := 0; partition < described[topic].Partitions && err == nil; partition++ {
		err = r.search(ctx, topic, partition, usualWait, suspects, open)
	}
	return err
}

func text(optional *string) string {
	if optional == nil {
		return ""
	}
	return *optional
}

// reopen makes a document of the XML that NAV got in a transaction.
func reopen(xml []byte, operation invoice.Operation, taxpayer, transactionID string) journal.Queued {
	d, err := document.Reopened(xml, operation)
	if err != nil {
		return journal.Queued{}
	}
	if d.Supplier = taxpayer; document.FingerprintOf(xml).Supplier != taxpayer {
		d.OnBehalfOf = document.FingerprintOf(xml).Supplier
	}
	xml, d.XML = d.XML, nil
	return journal.Queued{Invoice: &journal.Invoice{Document: *d, Loss: &journal.Loss{TransactionID: transactionID}}, XML: xml}
}

// findInInput goes by the report's position, which has its record's offset and a hash of its partition.
func (r *run) findInInput(ctx context.Context, suspects []*suspect) error {
	open := func(ctx context.Context, record consumer.Record) (q journal.Queued) {
		if outcome, err := r.Stage.Take(ctx, topics.Unbounded(r.Config), record, intake.Live); err == nil && outcome.End == nil {
			q, _ = outcome.Queued() // It has just been encoded.
		}
		return q
	}
	described, err := r.Cluster.Describe(ctx, r.Config.Topics.Input...)
	if err != nil {
		return err
	}
	for topic, input := range described {
		for partition := range input.Partitions {
			first, end, err := r.fetcher().Bounds(ctx, topic, partition)
			for _, s := range suspects {
				var record *consumer.Record
				if offset, mayBe := s.report.Position().OffsetIn(topic, partition, end); mayBe && offset >= first && offset < end && err == nil {
					record, err = r.recordAt(ctx, topic, partition, offset)
				}
				if record == nil {
					continue
				}
				if i := open(ctx, *record).Invoice; i != nil && s.is(i) {
					r.take(s, i, *record, open)
				}
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// findAtNAV is the last resort: NAV shows what a transaction carried, also after an annulment.
func (r *run) findAtNAV(ctx context.Context, suspects []*suspect) {
	asked := map[string]bool{"": true}
	for _, first := range nameless(suspects) {
		id := first.report.TransactionID
		for _, t := range r.Config.Taxpayers {
			if asked[id] || first.invoice != nil || !first.report.Taxpayer.MayBe(t.ID()) || r.failed[t.ID()] != nil {
				continue
			}
			status, _ := persist(ctx, r, t.ID(), func(ctx context.Context, authority port.Authority) (nav.TransactionStatus, error) {
				return authority.Status(ctx, id, true)
			}) // Without an answer they stay unchecked.
			for _, result := range status.Results {
				r.takeOriginal(nameless(suspects), t.ID(), id, result.Original)
			}
		}
		asked[id] = true
	}
}

func (r *run) takeOriginal(suspects []*suspect, taxpayer, transactionID string, xml []byte) {
	q := reopen(xml, invoice.Create, taxpayer, transactionID)
	for _, s := range suspects {
		if q.Invoice == nil || q.Invoice.Key() != s.key || !s.is(q.Invoice) {
			continue
		}
		if len(q.Invoice.Originals) > 0 {
			// The XML does not tell a MODIFY from a STORNO. Unless the ledger's hash does, the letter goes without it.
			seen := document.FingerprintOf(xml)
			operations := []invoice.Operation{invoice.Modify, invoice.Storno}
			if place := slices.IndexFunc(operations, func(o invoice.Operation) bool { return s.report.Says(seen.Content(o)) }); place >= 0 {
				q = reopen(xml, operations[place], taxpayer, transactionID)
			} else {
				q.Invoice.Operation, q.XML = "", nil
			}
		}
		q.Invoice.Source = journal.Source{Topic: r.Config.Topics.Input[0], Offset: journal.NoOffset}
		s.invoice, s.load = q.Invoice, func(context.Context) ([]byte, error) { return q.XML, nil }
	}
}
