package results

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"slices"

	"navstream/internal/config"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/journal"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/producer"
	"navstream/schemas"
)

// Publisher makes the records for notices. Whatever it makes fits its topic,
// because a record that Kafka refuses would stop its partition for good.
type Publisher struct {
	Config  *config.Config
	Encoder *schemas.Encoder
	Layout  topics.Layout
}

// batchOverhead covers the framing of a batch with one record, and of its headers.
const batchOverhead = 256

// Fits tells whether the record's topic takes it, even uncompressed.
func (p *Publisher) Fits(r producer.Record) bool {
	size := batchOverhead + len(r.Key) + len(r.Value)
	for _, header := range r.Headers {
		size += len(header.Key) + len(header.Value) + 8
	}
	return size <= p.Layout.MaxBytes[r.Topic]
}

// Append adds the notice's records. It fails only while Schema Registry is out of reach.
func (p *Publisher) Append(ctx context.Context, records []producer.Record, n *Notice) ([]producer.Record, error) {
	d := draft{Publisher: p, notice: n, envelope: envelope(n), key: eventKey(n)}
	t, transaction := p.Config.Topics, Optional(n.TransactionID)
	if n.OnlyLetter {
		if n.Letter != nil {
			records = append(records, p.deadLetter(n, d.key, n.Messages))
		}
		records = d.appendFigures(ctx, records)
		return records, d.err
	}
	if n.Status == "" {
		submitted := &schemas.Submitted{Envelope: d.envelope, TransactionID: n.TransactionID, Index: int32(n.Index), Adopted: n.Adopted}
		records = append(records, d.record(ctx, t.Submitted, submitted))
		return records, d.err
	}
	if n.Final() {
		messages := n.AllMessages()
		if n.Archive != nil {
			if archived := d.archived(ctx); p.Fits(archived) {
				records = append(records, archived)
			} else {
				messages = append(messages, Local(invoice.Warn, CodeNotArchived,
					"the invoice is larger than max.message.bytes of topic "+t.Archive))
			}
		}
		records = d.appendFigures(ctx, records)
		if n.Letter != nil {
			records = append(records, p.deadLetter(n, d.key, messages))
		}
		records = append(records, d.validation(ctx, messages))
	}
	status := &schemas.Status{Envelope: d.envelope, Status: n.Status, Final: n.Final(), TransactionID: transaction}
	record := d.record(ctx, t.Status, status)
	if n.Final() {
		// By these a command tells whether the report closes another record's dead letter, and a recovery
		// whether the event is about a record of today's input. The schema cannot take more fields.
		record.Headers = appendHeader(slices.Clip(record.Headers), HeaderProduced, Produced(n.Invoice.Source))
		if source := n.Invoice.Source; source.InRecovery() && source.Redrive == journal.NotRedriven {
			record.Headers = appendHeader(record.Headers, HeaderRecovered, "true")
		}
		record.Headers = appendHeader(record.Headers, HeaderOnBehalfOf, n.Invoice.OnBehalfOf)
		record.Headers = appendHeader(record.Headers, HeaderCorrected, correctedOf(n.Invoice))
	}
	return append(records, record), d.err
}

// eventKey is never null, which a compacted topic refuses. A record that names
// no invoice goes by its place in the input, so that no two share a key.
func eventKey(n *Notice) []byte {
	if key := Key(n.Invoice.Supplier, n.Invoice.Number); key != nil {
		return key
	}
	source := n.Invoice.Source
	return fmt.Appendf(nil, "%s:%d:%d", source.Topic, source.Partition, source.Offset)
}

// InvoiceKey returns an event's key as Key gives it: nil if it names no invoice.
func InvoiceKey(eventKey []byte) []byte {
	if !bytes.ContainsRune(eventKey, '/') {
		return nil
	}
	return eventKey
}

// Key returns the key of an invoice's result events, or nil if the record was undecodable.
func Key(supplier, number string) []byte {
	if supplier == "" && number == "" {
		return nil
	}
	return []byte(supplier + "/" + number)
}

func envelope(n *Notice) schemas.Envelope {
	i := n.Invoice
	return schemas.Envelope{
		InvoiceNumber: Optional(i.Number), SupplierTaxID: Optional(i.Supplier),
		Operation: Optional(string(i.Operation)), EventID: Optional(i.EventID),
		Time: n.Time, Replayed: i.Source.Repeated(),
		Source: schemas.Source{Topic: i.Source.Topic, Partition: int32(i.Source.Partition), Offset: i.Source.Offset},
	}
}

// draft is one notice on its way into records. It keeps the first error.
type draft struct {
	*Publisher
	notice   *Notice
	envelope schemas.Envelope
	key      []byte
	err      error
}

func (d *draft) record(ctx context.Context, topic string, event schemas.Result) producer.Record {
	if d.err != nil {
		return producer.Record{}
	}
	value, err := d.Encoder.Result(ctx, topic, event)
	if err != nil {
		d.err = fmt.Errorf("encoding an event for %s: %w", topic, err)
	}
	return producer.Record{Topic: topic, Partition: producer.ByKey, Key: d.key, Value: value, Headers: d.notice.Invoice.Source.Headers}
}

func (d *draft) archived(ctx context.Context) producer.Record {
	a := d.notice.Archive
	return d.record(ctx, d.Config.Topics.Archive, &schemas.Archived{
		Envelope: d.envelope, TransactionID: d.notice.TransactionID,
		InvoiceData: a.Data, Compressed: a.Compressed, Hash: Optional(a.Hash), HashType: Optional(a.HashType),
	})
}

// validation keeps as many messages as fit, errors first: NAV may have one for each of 10,000 lines.
func (d *draft) validation(ctx context.Context, messages []schemas.Message) producer.Record {
	event := &schemas.Validation{
		Envelope: d.envelope, Status: d.notice.Status, TransactionID: Optional(d.notice.TransactionID), Messages: messages,
	}
	record := d.record(ctx, d.Config.Topics.Validation, event)
	for keep := len(messages); d.err == nil && keep > 0 && !d.Fits(record); {
		keep /= 2
		slices.SortStableFunc(messages, func(a, b schemas.Message) int { return rank(a) - rank(b) })
		event.Messages = append(messages[:keep:keep], FromFinding(Omitted(len(messages)-keep)))
		record = d.record(ctx, d.Config.Topics.Validation, event)
	}
	return record
}

func rank(m schemas.Message) int {
	if IsError(m) {
		return 0
	}
	return 1
}

// IsError tells whether a message is a reason for refusal.
func IsError(m schemas.Message) bool {
	return m.Severity == string(invoice.Error) || m.Severity == "CRITICAL"
}

// ArchivedXML returns the document of an event of the archive.
func ArchivedXML(e *schemas.Archived) ([]byte, error) {
	if !e.Compressed {
		return e.InvoiceData, nil
	}
	unpacker, err := gzip.NewReader(bytes.NewReader(e.InvoiceData))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(unpacker, 2*nav.MaxInvoiceBytes))
}
