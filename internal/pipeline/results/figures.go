package results

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/internal/pipeline/reported"
	"navstream/nav/invoice"
	"navstream/producer"
	"navstream/schemas"
)

// HeaderSent has Figures.Sent in milliseconds. topics.reported outlasts the submitted events by years.
const HeaderSent = ownPrefix + "sent"

// Figures is what a final notice adds to topics.reported.
type Figures struct {
	// Events has at least one. Their envelopes name the document, and get the rest from the notice.
	Events    []*schemas.Reported
	Partition int
	// Sent is when the request with the notice's own document went to NAV, on NAV's clock. It is zero if NAV had that from elsewhere.
	Sent time.Time
	// Index is set on a transaction's last Figures, and goes with its last event.
	Index *kafka.Header
}

// WarningCodes returns the code of each warning once.
func WarningCodes(messages []schemas.Message) (codes []string) {
	for _, m := range messages {
		if m.Severity == string(invoice.Warn) && !slices.Contains(codes, m.Code) {
			codes = append(codes, m.Code)
		}
	}
	return codes
}

func (d *draft) appendFigures(ctx context.Context, records []producer.Record) []producer.Record {
	figures := d.notice.Figures
	if figures == nil {
		return records
	}
	for i, named := range figures.Events {
		event := *named
		event.Envelope = d.envelope
		event.InvoiceNumber, event.Operation = named.InvoiceNumber, named.Operation
		var headers []kafka.Header
		if len(event.Parts) > 1 {
			headers = append(headers, kafka.Header{Key: reported.BatchHeader, Value: []byte("true")})
		}
		headers = appendHeader(headers, reported.MemberHeader, event.GroupMember)
		headers = appendHeader(headers, HeaderProduced, Produced(d.notice.Invoice.Source))
		if !event.Annulled {
			headers = appendHeader(headers, HeaderContent, contentOf(d.notice.Invoice))
			headers = appendHeader(headers, HeaderCorrected, correctedOf(d.notice.Invoice))
			if !figures.Sent.IsZero() {
				headers = appendHeader(headers, HeaderSent, strconv.FormatInt(figures.Sent.UnixMilli(), 10))
			}
		}
		if figures.Index != nil && i == len(figures.Events)-1 {
			headers = append(headers, *figures.Index)
		}
		record := d.figuresRecord(ctx, &event, headers)
		if !d.Fits(record) {
			event.Parts, event.Warnings = nil, []string{CodeTooLarge}
			record = d.figuresRecord(ctx, &event, headers)
		}
		records = append(records, record)
	}
	return records
}

func (d *draft) figuresRecord(ctx context.Context, event *schemas.Reported, headers []kafka.Header) producer.Record {
	record := d.record(ctx, d.Config.Topics.Reported, event)
	record.Partition, record.Key = d.notice.Figures.Partition, d.notice.Invoice.QueueKey()
	if len(headers) > 0 {
		record.Headers = slices.Concat(record.Headers, headers)
	}
	return record
}
