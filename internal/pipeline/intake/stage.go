// Package intake turns input records into queue records, or into dead letters
// with their final events. It keeps no state but its offsets and their notes, and never calls NAV.
package intake

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
	"golang.org/x/sync/semaphore"
	"golang.org/x/sync/singleflight"

	"navstream/consumer"
	"navstream/internal/config"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/producer"
	"navstream/schemas"
)

// Stage decides what becomes of an input record. The service, replay and
// redrive all go through it. It is safe for concurrent use.
type Stage struct {
	// Digest identifies the mappings, tables and other settings that decide what a record becomes.
	Digest string

	cfg         *config.Config
	builder     *document.Builder
	encoder     *schemas.Encoder
	taxpayers   map[string]bool
	firstDays   map[string]int32
	created     time.Time
	pastReading singleflight.Group
	firstSeen   firstTopicIDs
	budget      budget
}

// NewStage returns the stage for a configuration. The registry may be nil.
func NewStage(cfg *config.Config, registry *schemas.Registry) (*Stage, error) {
	options, digest, err := cfg.DocumentOptions()
	if err != nil {
		return nil, err
	}
	options.Decoder = schemas.NewDecoder(registry)
	builder, err := document.NewBuilder(options)
	if err != nil {
		return nil, err
	}
	s := &Stage{
		Digest: digest, cfg: cfg, builder: builder, taxpayers: map[string]bool{}, firstDays: cfg.FirstDays(), created: time.Now(),
		budget:  budget{semaphore.NewWeighted(budgetBytes)},
		encoder: schemas.NewEncoder(schemas.Format(cfg.Output.Format), registry),
	}
	for _, taxpayer := range cfg.Taxpayers {
		s.taxpayers[taxpayer.ID()] = true
	}
	return s, nil
}

// Publisher returns a publisher of results to topics of that layout.
func (s *Stage) Publisher(layout topics.Layout) *results.Publisher {
	return &results.Publisher{Config: s.cfg, Encoder: s.encoder, Layout: layout}
}

// Outcome is what to write, in one transaction, for one input record.
type Outcome struct {
	Invoice *journal.Invoice
	Records []producer.Record
	// End is the notice of a record that is rejected or skipped. It is nil if the invoice goes to the queue.
	End *results.Notice
}

// Queued returns the invoice with its XML. It is only for an outcome that goes to the queue.
func (o Outcome) Queued() (journal.Queued, error) {
	return journal.DecodeQueued(consumer.Record{Key: o.Records[0].Key, Value: o.Records[0].Value})
}

// Delivery says how a record comes to intake.
type Delivery uint8

// The deliveries.
const (
	// Live is from the input topic, for the first time.
	Live Delivery = iota
	// Replayed is a record that was, or may have been, taken in before.
	Replayed
	// Redriven is an open dead letter.
	Redriven
	// Confirmed is an open dead letter that asked whether its record is meant.
	Confirmed
	// Corrected is a dead letter whose value an operator has replaced.
	Corrected
	// Patched and PatchedAndConfirmed are Redriven and Confirmed after a change in bulk, which leaves the record its place in the order.
	Patched
	PatchedAndConfirmed
	// Backlog is Live, for a record that was in the input before the first start.
	Backlog
	// Reread is a record that a recovery takes in again.
	Reread
)

func (d Delivery) arrival() journal.Arrival {
	switch d {
	case Backlog:
		return journal.Backlog
	case Reread:
		return journal.Reread
	}
	return journal.Watched
}

func (d Delivery) redrive() journal.Redrive {
	switch d {
	case Redriven, Patched:
		return journal.Retried
	case Confirmed, Corrected, PatchedAndConfirmed:
		return journal.Confirmed
	}
	return journal.NotRedriven
}

// Take decides on a record. It fails only while Schema Registry is out of reach.
func (s *Stage) Take(ctx context.Context, layout topics.Layout, r consumer.Record, delivery Delivery) (Outcome, error) {
	record := s.recordOf(ctx, r)
	doc, err := s.builder.BuildRecord(ctx, record)
	if err != nil {
		return Outcome{}, err
	}
	// The queue record has its own copy of the XML.
	defer doc.Recycle()
	patched := delivery == Patched || delivery == PatchedAndConfirmed
	inv := &journal.Invoice{
		Document: *doc,
		Queued:   time.Now(),
		Input:    s.checksum(doc, record),
		Source: journal.Source{
			Topic: r.Topic, Partition: r.Partition, Offset: r.Offset, Time: r.Time,
			Replayed: delivery != Live && delivery.arrival() == journal.Watched, Corrected: delivery == Corrected || patched, Patched: patched,
			Redrive: delivery.redrive(), Arrival: delivery.arrival(), Headers: s.passedHeaders(r.Headers),
		},
	}
	inv.XML = nil
	publisher := s.Publisher(layout)
	if !doc.Rejected() && !doc.Skipped {
		queued := QueueRecord(s.cfg, journal.Queued{Invoice: inv, XML: doc.XML})
		refusal, refused := s.refusal(publisher, inv, len(doc.XML), queued)
		if refusal.Code == results.CodeTooLarge && len(inv.Findings) > 0 {
			// Warnings must not be what keeps an invoice from NAV.
			inv.Findings = []invoice.Finding{results.Omitted(len(inv.Findings))}
			queued = QueueRecord(s.cfg, journal.Queued{Invoice: inv, XML: doc.XML})
			refusal, refused = s.refusal(publisher, inv, len(doc.XML), queued)
		}
		if !refused {
			return Outcome{Invoice: inv, Records: []producer.Record{queued}}, nil
		}
		inv.Findings = slices.Insert(inv.Findings, 0, refusal)
	}
	if queued, ok := s.forLookupOnly(publisher, inv); ok {
		return Outcome{Invoice: inv, Records: []producer.Record{queued}}, nil
	}
	end := &results.Notice{Invoice: inv, Time: inv.Queued, Status: results.Skipped}
	if !doc.Skipped {
		end.Status = results.Rejected
		end.Letter = &results.Letter{Key: record.Key, Value: r.Value, Headers: r.Headers, IsEvent: record.IsEvent, Lost: r.Omitted > 0}
	}
	records, err := publisher.Append(ctx, nil, end)
	return Outcome{Invoice: inv, Records: records, End: end}, err
}

// forLookupOnly queues a rejected invoice from before report_from, without XML. If NAV holds its number,
// the other program has reported it, and what our checks think of its content does not matter.
func (s *Stage) forLookupOnly(p *results.Publisher, inv *journal.Invoice) (producer.Record, bool) {
	// A still earlier issue date is a mistake, and no invoice of another program.
	early := inv.IssueDay >= config.FirstReportingDay.Days() && inv.IssueDay < s.firstDays[inv.Supplier]
	if !early || inv.Source.Redrive != journal.NotRedriven || !document.IsNumber(inv.Number) {
		return producer.Record{}, false
	}
	named := *inv
	named.Originals = nil
	queued := QueueRecord(s.cfg, journal.Queued{Invoice: &named})
	return queued, p.Fits(queued) && named.EntryBytes() <= p.Layout.MaxBytes[s.cfg.Topics.Journal]
}

// QueueRecord places an invoice in its chain's partition.
func QueueRecord(cfg *config.Config, q journal.Queued) producer.Record {
	w := q.Write()
	return w.Record(cfg.Topics.Queue, producer.PartitionFor(w.Key, cfg.Topics.Partitions))
}

// refusal finds what keeps this installation from reporting a valid document.
func (s *Stage) refusal(p *results.Publisher, inv *journal.Invoice, size int, queued producer.Record) (invoice.Finding, bool) {
	t := s.cfg.Topics
	tooLargeFor := func(topic string) (invoice.Finding, bool) {
		return invoice.Finding{
			Severity: invoice.Error, Code: results.CodeTooLarge,
			Message: "the invoice does not fit topic " + topic + ": raise its max.message.bytes, then redrive the dead letter",
		}, true
	}
	switch {
	case !s.taxpayers[inv.Supplier]:
		return results.UnknownTaxpayer(inv.Supplier), true
	case inv.Electronic && t.Archive == "":
		return results.ArchiveRequired(), true
	case inv.Electronic && min(size/3*4, nav.MaxRequestBytes)+envelopeBytes > p.Layout.MaxBytes[t.Archive]:
		return tooLargeFor(t.Archive)
	case !p.Fits(queued):
		return tooLargeFor(t.Queue)
	case inv.EntryBytes() > p.Layout.MaxBytes[t.Journal]:
		return tooLargeFor(t.Journal)
	}
	return invoice.Finding{}, false
}

// These bound what every event of an invoice repeats.
const (
	maxHeaderBytes = 4096
	envelopeBytes  = 8192
)

func (s *Stage) passedHeaders(headers []kafka.Header) (passed []kafka.Header) {
	room := maxHeaderBytes
	for _, h := range headers {
		size := len(h.Key) + len(h.Value)
		if size <= room && slices.ContainsFunc(s.cfg.Input.PassHeaders, func(name string) bool { return strings.EqualFold(name, h.Key) }) {
			passed, room = append(passed, h), room-size
		}
	}
	return passed
}
