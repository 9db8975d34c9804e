package results

import (
	"cmp"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"github.com/segmentio/kafka-go"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/nav/invoice"
	"navstream/producer"
	"navstream/schemas"
)

// Letter is the part of a dead letter that is valid input again.
type Letter struct {
	Key, Value []byte
	Headers    []kafka.Header
	// IsEvent says that the value is our event or XML, and not a record for the mapping.
	IsEvent bool
	// Lost says that the value is no longer available.
	Lost bool
	// Withdrawn is the transaction in which NAV once held the document, if the letter is about its loss.
	Withdrawn string
}

// The headers of a dead letter. Those of Kafka Connect let its tools read ours.
const (
	connectPrefix = "__connect.errors."
	ownPrefix     = "navstream."

	HeaderTopic     = connectPrefix + "topic"
	HeaderPartition = connectPrefix + "partition"
	HeaderOffset    = connectPrefix + "offset"
	HeaderConnector = connectPrefix + "connector.name"
	HeaderTask      = connectPrefix + "task.id"
	HeaderStage     = connectPrefix + "stage"
	HeaderClass     = connectPrefix + "class.name"
	HeaderCode      = connectPrefix + "exception.class.name"
	HeaderMessage   = connectPrefix + "exception.message"

	HeaderVersion     = ownPrefix + "version"
	HeaderStatus      = ownPrefix + "status"
	HeaderSupplier    = ownPrefix + "supplier"
	HeaderNumber      = ownPrefix + "invoice-number"
	HeaderTransaction = ownPrefix + "transaction-id"
	// HeaderOperation and HeaderProduced, the input record's timestamp in milliseconds, are not in letters of the first release.
	HeaderOperation = ownPrefix + "operation"
	HeaderProduced  = ownPrefix + "produced"
	// HeaderIssued, HeaderDelivered, HeaderEventID and HeaderContent tell in which month a letter counts, and which later
	// record closes it. Earlier releases did not write them. Delivery dates are separated by spaces.
	HeaderIssued    = ownPrefix + "issued"
	HeaderDelivered = ownPrefix + "delivered"
	HeaderEventID   = ownPrefix + "event-id"
	HeaderContent   = ownPrefix + "content"
	// HeaderOriginal is the number of an invoice that the record corrects. A batch modification has one for each.
	HeaderOriginal = ownPrefix + "original"
	// HeaderRecovered marks a final status that a recovery gave to an input record.
	HeaderRecovered = "navstream.recovered"
	// HeaderOnBehalfOf is the legal predecessor in whose books the document belongs.
	HeaderOnBehalfOf = ownPrefix + "on-behalf-of"
	// HeaderCorrected marks the letter, the final status and the figures of a record whose value an operator has replaced.
	HeaderCorrected = ownPrefix + "corrected"
	// HeaderOmitted marks a letter without its value. The input record that the headers name has it.
	HeaderOmitted = ownPrefix + "value-omitted"
	// HeaderEvent marks a letter whose value must not go through the mapping.
	HeaderEvent = ownPrefix + "value-is-event"
	// HeaderNoKey marks a letter whose input record had no key. Its own key is for compacted topics.
	HeaderNoKey = ownPrefix + "no-key"
)

// LetterVersion is the value of HeaderVersion.
const LetterVersion = "1"

// IsLetterHeader tells the headers that a dead letter adds from those that the input had.
func IsLetterHeader(h kafka.Header) bool {
	return strings.HasPrefix(h.Key, connectPrefix) || strings.HasPrefix(h.Key, ownPrefix)
}

// HasHeader tells whether any of the headers has the name.
func HasHeader(headers []kafka.Header, name string) bool {
	return slices.ContainsFunc(headers, func(h kafka.Header) bool { return h.Key == name })
}

// Header returns the last value of a header, or "".
func Header(headers []kafka.Header, name string) string {
	for _, h := range slices.Backward(headers) {
		if h.Key == name {
			return string(h.Value)
		}
	}
	return ""
}

// LetterOf returns the letter for a document that is past intake, whose original bytes are not kept.
func LetterOf(d *document.Document, passed []kafka.Header) *Letter {
	value, h, err := document.AsInput(d)
	if err != nil {
		return &Letter{Lost: true}
	}
	headers := slices.Clone(passed)
	for name, text := range h.All {
		headers = appendHeader(headers, name, text)
	}
	return &Letter{Value: value, Headers: headers, IsEvent: true}
}

func appendHeader(headers []kafka.Header, key, value string) []kafka.Header {
	if value == "" {
		return headers
	}
	return append(headers, kafka.Header{Key: key, Value: []byte(value)})
}

func (p *Publisher) deadLetter(n *Notice, resultKey []byte, messages []schemas.Message) producer.Record {
	described := p.describe(n, messages)
	record := producer.Record{
		Topic: p.Config.Topics.DLQ, Partition: producer.ByKey, Key: n.Letter.Key, Value: n.Letter.Value,
		// A letter that someone piped back into the input still has its earlier description.
		Headers: append(slices.DeleteFunc(slices.Clone(n.Letter.Headers), IsLetterHeader), described...),
	}
	if record.Key == nil {
		record.Key = resultKey
	}
	if n.Letter.IsEvent {
		record.Headers = appendHeader(record.Headers, HeaderEvent, "true")
	} else if n.Letter.Key == nil {
		record.Headers = appendHeader(record.Headers, HeaderNoKey, "true")
	}
	if n.Letter.Lost || !p.Fits(record) {
		record.Key = resultKey
		record.Value = []byte{}
		record.Headers = appendHeader(described, HeaderOmitted, "true")
	}
	return record
}

// maxParts keeps the description of a batch modification's letter small.
const maxParts = 32

func (p *Publisher) describe(n *Notice, messages []schemas.Message) []kafka.Header {
	cause := firstError(messages)
	text := cause.Message
	if cause.Field != nil {
		text = document.WithField(*cause.Field, text)
	}
	stage := "TRANSFORMATION"
	if n.Status == Aborted {
		stage = "TASK_PUT"
	} else if n.Invoice.Number == "" {
		stage = "VALUE_CONVERTER"
	}
	source := n.Invoice.Source
	var issued string
	if n.Invoice.IssueDay != 0 {
		issued = invoice.DateFromDays(n.Invoice.IssueDay).String()
	}
	var delivered []string
	for _, day := range n.Invoice.Delivered[:min(len(n.Invoice.Delivered), maxParts)] {
		delivered = append(delivered, day.String())
	}
	var headers []kafka.Header
	for _, h := range [][2]string{
		{HeaderTopic, source.Topic},
		{HeaderPartition, strconv.Itoa(source.Partition)},
		{HeaderOffset, strconv.FormatInt(source.Offset, 10)},
		{HeaderConnector, p.Config.Kafka.Group},
		{HeaderTask, "0"},
		{HeaderStage, stage},
		{HeaderClass, "navstream"},
		{HeaderCode, cause.Code},
		{HeaderMessage, Shorten(text, 1024)},
		{HeaderVersion, LetterVersion},
		{HeaderStatus, n.Status},
		{HeaderSupplier, n.Invoice.Supplier},
		{HeaderNumber, n.Invoice.Number},
		{HeaderTransaction, cmp.Or(n.TransactionID, n.Letter.Withdrawn)},
		{HeaderOperation, string(n.Invoice.Operation)},
		{HeaderProduced, Produced(source)},
		{HeaderOnBehalfOf, n.Invoice.OnBehalfOf},
		{HeaderCorrected, correctedOf(n.Invoice)},
		{HeaderIssued, issued},
		{HeaderDelivered, strings.Join(delivered, " ")},
		{HeaderEventID, n.Invoice.EventID},
		{HeaderContent, contentOf(n.Invoice)},
	} {
		headers = appendHeader(headers, h[0], h[1])
	}
	for _, original := range n.Invoice.Originals[:min(len(n.Invoice.Originals), maxParts)] {
		// A refused record can have any text there, and NAV's numbers have at most 50 characters.
		if !n.Invoice.IsAnnulment() && Shorten(original.Number, 50) == original.Number {
			headers = appendHeader(headers, HeaderOriginal, original.Number)
		}
	}
	return headers
}

func correctedOf(i *journal.Invoice) string {
	if i.Source.Corrected {
		return "true"
	}
	return ""
}

func contentOf(i *journal.Invoice) string {
	if i.Content == (journal.Hash{}) {
		return ""
	}
	return hex.EncodeToString(i.Content[:])
}

// Produced returns the value of HeaderProduced, or "" for a record without a timestamp.
func Produced(source journal.Source) string {
	if source.Time.Unix() <= 0 {
		return ""
	}
	return strconv.FormatInt(source.Time.UnixMilli(), 10)
}

// Shorten cuts text to at most limit characters.
func Shorten(text string, limit int) string {
	for i := range text {
		if limit == 0 {
			return text[:i]
		}
		limit--
	}
	return text
}
