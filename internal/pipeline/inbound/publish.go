package inbound

import (
	"context"
	"maps"
	"slices"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reported"
	"navstream/internal/pipeline/reporter/background"
	"navstream/internal/pipeline/results"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/producer"
	"navstream/schemas"
)

// This file makes the events. All that is in them is a supplier's text, and none of it may stop the feed.

func eventOf(taxpayer string, row *nav.Digest) schemas.Inbound {
	return schemas.Inbound{
		InvoiceNumber: row.Number, SupplierTaxID: row.SupplierTaxNumber, SupplierGroupMember: row.SupplierGroupMemberTaxNumber, SupplierName: row.SupplierName,
		CustomerTaxID: taxpayer, CustomerGroupMember: row.CustomerGroupMemberTaxNumber, Operation: string(row.Operation),
		TransactionID: row.TransactionID, Index: int32(row.Index), BatchIndex: int32(row.BatchIndex), Received: row.Received, IssueDate: row.IssueDate,
	}
}

func partOf(row *nav.Digest) schemas.ReportedPart {
	part := reported.PartOfRow(row)
	// The schema needs a delivery date, which a row may lack.
	if part.DeliveryDate.IsZero() {
		part.DeliveryDate = row.IssueDate
	}
	return part
}

// fromRows returns the event with the digest's totals.
func (r *listed) fromRows(warning string) *schemas.Inbound {
	e := r.event
	e.Warnings = []string{warning}
	for _, index := range slices.Sorted(maps.Keys(r.parts)) {
		e.Parts = append(e.Parts, r.parts[index])
	}
	return &e
}

const largeDocument = 1 << 20

// fromXML keeps the XML even if it cannot be read, as one of an older version of the API cannot.
func (s *stream) fromXML(r *listed, xml []byte) *schemas.Inbound {
	if len(xml) > largeDocument {
		s.parsing.Lock()
		defer s.parsing.Unlock()
	}
	e := r.event
	if data, err := document.Parse(xml); err == nil {
		e.Parts = reported.PartsOf(data)
		// A batch modification may correct other buyers' invoices too.
		if len(data.InvoiceMain.BatchInvoice) > 0 {
			e.Parts = slices.DeleteFunc(e.Parts, func(part schemas.ReportedPart) bool { return part.CustomerTaxNumber != s.taxpayer })
		}
	}
	if len(e.Parts) < len(r.parts) || !fitsSchema(&e) {
		e = *r.fromRows(results.CodeCopyUnreadable)
	}
	e.InvoiceData = xml
	return &e
}

var avro = schemas.NewEncoder(schemas.Avro, nil)

// fitsSchema is false of an amount with more digits than NAV's schema allows.
func fitsSchema(e *schemas.Inbound) bool {
	_, err := avro.Result(context.Background(), "", e)
	return err == nil
}

func reversalOf(e *schemas.Inbound) *schemas.Inbound {
	reversal := *e
	reversal.Annulled, reversal.Parts = true, reported.Negated(e.Parts)
	return &reversal
}

// memoryOf returns what the journal keeps of an event. A sole trader's name is a private person's, and the XML is large.
func (s *stream) memoryOf(ctx context.Context, e *schemas.Inbound) journal.Incoming {
	in := journal.Incoming{ID: idOf(e), Number: numberOf(e), Taxpayer: e.CustomerTaxID, Received: e.Received, Annulled: e.Annulled}
	if kept := *e; !e.Annulled {
		kept.SupplierName, kept.InvoiceData = "", nil
		in.Event, _ = avro.Result(ctx, "", &kept) // An event that is published fits the schema.
	}
	return in
}

// publish returns when the event, the memory of it and the position are committed, or ctx has ended.
func (s *stream) publish(ctx context.Context, e *schemas.Inbound) {
	e.Time = time.Now()
	partition := s.partitionOf(e)
	var record producer.Record
	var in journal.Incoming
	s.insist(ctx, "an incoming invoice could not be encoded", func() (err error) {
		record, in, err = s.fit(ctx, e)
		return err
	})
	if ctx.Err() != nil {
		return
	}
	s.offered.Store(true)
	s.mu.Lock()
	s.store(ctx, partition, background.Addition{Events: []producer.Record{record}, Writes: []journal.Write{in.Write()}})
	s.mu.Unlock()
	if s.host.Commit(ctx, partition, background.Addition{}) != nil {
		return
	}
	s.taken.Store(true)
	s.mu.Lock()
	s.remember(partition, in)
	s.mu.Unlock()
	switch {
	case e.Annulled:
		s.Metrics.Incoming("reversal")
	case len(e.Warnings) > 0:
		s.Metrics.Incoming("incomplete")
	default:
		s.Metrics.Incoming("whole")
	}
}

// fit leaves out what the schema or the topics cannot take. It fails only while Schema Registry is out of reach.
func (s *stream) fit(ctx context.Context, e *schemas.Inbound) (producer.Record, journal.Incoming, error) {
	leaveOut := func(warning string) {
		if !slices.Contains(e.Warnings, warning) {
			e.Warnings = append(e.Warnings, warning)
		}
	}
	if e.IssueDate.IsZero() {
		e.IssueDate = invoice.DateOf(e.Received)
	}
	if !fitsSchema(e) {
		e.Parts = nil
		leaveOut(results.CodeCopyUnreadable)
	}
	for {
		value, err := s.Encoder.Result(ctx, s.Config.Topics.Inbound, e)
		record, in := producer.Record{Topic: s.Config.Topics.Inbound, Partition: producer.ByKey, Key: keyOf(e), Value: value}, s.memoryOf(ctx, e)
		switch remembered, published := s.publisher.Fits(in.Write().Record(s.Config.Topics.Journal, 0)), s.publisher.Fits(record); {
		case err != nil, remembered && published:
			return record, in, err
		case remembered && e.InvoiceData != nil:
			e.InvoiceData = nil
		case e.Parts != nil:
			e.Parts = nil
		default:
			return record, in, nil
		}
		leaveOut(results.CodeTooLarge)
	}
}
