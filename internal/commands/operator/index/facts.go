package index

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cespare/xxhash/v2"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reported"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file makes facts of the topics' records.

// entry is a fact as it is stored.
type entry struct {
	standing.Fact
	// Value has the event of Figures in Avro, or the ledger's record. It is empty where the ledger has dropped that.
	Value []byte
	// Member is the event's GroupMember, which Avro leaves out.
	Member string
	// key is that of its number, and is not stored.
	key journal.Hash
}

// entryOf returns nil for a record that says nothing of an invoice. foreign says that another program wrote it.
func entryOf(ctx context.Context, s *operator.Session, r consumer.Record) (e *entry, foreign bool, err error) {
	switch names := s.Config.Topics; r.Topic {
	case names.Journal:
		return ledgerEntry(r), false, nil
	case names.Queue:
		e, err = queueEntry(r)
	case names.DLQ:
		e = letterEntry(ctx, s, r)
		foreign = e == nil
	default:
		var result schemas.Result
		if result, err = s.Result(ctx, r); result != nil {
			e = resultEntry(r, result)
		}
		foreign = result == nil
	}
	if e != nil {
		e.At, e.key = operator.PlaceOf(r), e.Key()
	}
	return e, foreign, err
}

func ledgerEntry(r consumer.Record) *entry {
	key, isHistory, found := journal.NumberIn(journal.Write{Key: r.Key})
	if !found {
		return nil
	}
	e := &entry{Fact: standing.Fact{Kind: standing.LedgerReport, At: operator.PlaceOf(r), Time: r.Time.UnixMilli()}, key: key, Value: journal.WriteOf(r).Value}
	if isHistory {
		e.Kind = standing.LedgerHistory
	}
	return e
}

func queueEntry(r consumer.Record) (*entry, error) {
	q, err := journal.DecodeQueued(r)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", operator.PlaceOf(r), err)
	}
	if !q.IsInput() {
		return nil, nil
	}
	e := &entry{Fact: factOf(standing.Queued, q.Invoice)}
	e.Delivered = datesIn(q.XML, "invoiceDeliveryDate>")
	return e, nil
}

// factOf returns what intake found in a record.
func factOf(kind standing.Kind, i *journal.Invoice) standing.Fact {
	f := standing.Fact{
		Kind: kind, Time: i.Queued.UnixMilli(), Produced: millisOf(results.Produced(i.Source)),
		Taxpayer: i.Supplier, Predecessor: i.OnBehalfOf, Number: i.Number, Operation: i.Operation, EventID: i.EventID,
		Source: operator.SourceOf(i), Replayed: i.Source.Repeated(), Recovered: i.Source.InRecovery(), Corrected: i.Source.Corrected,
		Content: i.Content, Delivered: i.Delivered,
	}
	if i.IssueDay != 0 {
		f.Issued = invoice.DateFromDays(i.IssueDay)
	}
	for _, original := range i.Originals {
		if !i.IsAnnulment() {
			f.Originals = append(f.Originals, original.Number)
		}
	}
	return f
}

func millisOf(header string) int64 {
	millis, _ := strconv.ParseInt(header, 10, 64) // A header that is absent gives 0.
	return millis
}

func contentIn(r consumer.Record) (hash journal.Hash) {
	if content, err := hex.DecodeString(results.Header(r.Headers, results.HeaderContent)); err == nil {
		copy(hash[:], content)
	}
	return hash
}

// datesIn finds an element's dates in invoiceData that has passed our checks, which is far quicker than parsing it.
func datesIn(xml []byte, tagEnd string) (days []invoice.Date) {
	// Only a batch modification has more than one, and says so before the first.
	for isBatch := false; isBatch || len(days) == 0; {
		before, rest, found := bytes.Cut(xml, []byte(tagEnd))
		if !found {
			break
		}
		isBatch, xml = isBatch || bytes.Contains(before, []byte("batchInvoice")), bytes.TrimLeft(rest, " \t\r\n")
		if day, err := invoice.ParseDate(string(xml[:min(len(xml), len("2026-03-01"))])); err == nil && !slices.Contains(days, day) {
			days = append(days, day)
		}
	}
	return days
}

func resultEntry(r consumer.Record, result schemas.Result) *entry {
	common := result.Common()
	header := func(name string) string { return results.Header(r.Headers, name) }
	e := &entry{Fact: standing.Fact{
		Time: common.Time.UnixMilli(), Produced: millisOf(header(results.HeaderProduced)), Replayed: common.Replayed, Corrected: header(results.HeaderCorrected) != "",
		Taxpayer: operator.Value(common.SupplierTaxID), Number: operator.Value(common.InvoiceNumber), Source: operator.EventSource(common),
		Operation: invoice.Operation(operator.Value(common.Operation)), EventID: operator.Value(common.EventID),
	}}
	switch event := result.(type) {
	case *schemas.Submitted:
		e.Kind, e.TransactionID, e.Index, e.Adopted = standing.Submitted, event.TransactionID, int(event.Index), event.Adopted
	case *schemas.Status:
		e.Kind, e.Status, e.Final, e.TransactionID = standing.Status, event.Status, event.Final, operator.Value(event.TransactionID)
		e.Predecessor, e.Recovered = header(results.HeaderOnBehalfOf), header(results.HeaderRecovered) != ""
		if e.Status == results.Skipped && !e.Replayed && e.Number == "" {
			// A topic can have far more tombstones and other records than invoices, and nothing can be asked of them.
			return nil
		}
	case *schemas.Validation:
		if len(event.Messages) == 0 || event.Status == results.Skipped && e.Number == "" {
			return nil
		}
		e.Kind, e.Status = standing.Findings, event.Status
	case *schemas.Archived:
		e.Kind, e.TransactionID, e.Size = standing.Archived, event.TransactionID, len(event.InvoiceData)
		// A document that cannot be unpacked has no dates, and is still known to be reported.
		xml, _ := results.ArchivedXML(event)
		e.Delivered = datesIn(xml, "invoiceDeliveryDate>")
		if days := datesIn(xml, "invoiceIssueDate>"); len(days) > 0 {
			e.Issued = days[0]
		}
	case *schemas.Reported:
		e.Kind, e.TransactionID, e.Predecessor, e.Issued = standing.Figures, event.TransactionID, event.OnBehalfOf, event.IssueDate
		for _, part := range event.Parts {
			if !slices.Contains(e.Delivered, part.DeliveryDate) {
				e.Delivered = append(e.Delivered, part.DeliveryDate)
			}
			if part.OriginalInvoiceNumber != "" {
				e.Originals = append(e.Originals, part.OriginalInvoiceNumber)
			}
		}
		e.Event, e.Member, e.Content, e.Sent = event, reported.MemberIn(r), contentIn(r), millisOf(header(results.HeaderSent))
	}
	return e
}

// LetterIn returns the fact of a dead letter, or nil if the connector did not write the record.
func LetterIn(ctx context.Context, s *operator.Session, r consumer.Record) *standing.Fact {
	e := letterEntry(ctx, s, r)
	if e == nil {
		return nil
	}
	e.At = operator.PlaceOf(r)
	return &e.Fact
}

// letterEntry returns nil if the connector did not write the record.
func letterEntry(ctx context.Context, s *operator.Session, r consumer.Record) *entry {
	header := func(name string) string { return results.Header(r.Headers, name) }
	partition, err1 := strconv.Atoi(header(results.HeaderPartition))
	offset, err2 := strconv.ParseInt(header(results.HeaderOffset), 10, 64)
	if header(results.HeaderVersion) != results.LetterVersion || err1 != nil || err2 != nil {
		return nil
	}
	e := &entry{Fact: standing.Fact{
		Kind: standing.DeadLetter, Time: r.Time.UnixMilli(), Produced: millisOf(header(results.HeaderProduced)),
		Taxpayer: header(results.HeaderSupplier), Predecessor: header(results.HeaderOnBehalfOf), Number: header(results.HeaderNumber),
		Operation: invoice.Operation(header(results.HeaderOperation)), EventID: header(results.HeaderEventID),
		Source:    operator.Place{Topic: header(results.HeaderTopic), Partition: partition, Offset: offset},
		Corrected: header(results.HeaderCorrected) != "", Size: len(r.Value), RecordKey: KeyHash(RecordKey(r)), ValueHash: int64(xxhash.Sum64(r.Value)),
		Content: contentIn(r),
		Status:  header(results.HeaderStatus), Code: header(results.HeaderCode), TransactionID: header(results.HeaderTransaction),
	}}
	e.Issued, _ = invoice.ParseDate(header(results.HeaderIssued)) // A header that is absent gives no date.
	for text := range strings.FieldsSeq(header(results.HeaderDelivered)) {
		if day, err := invoice.ParseDate(text); err == nil {
			e.Delivered = append(e.Delivered, day)
		}
	}
	for _, h := range r.Headers {
		if h.Key == results.HeaderOriginal {
			e.Originals = append(e.Originals, string(h.Value))
		}
	}
	e.readValue(ctx, s, r)
	dropAbsurdDates(&e.Fact)
	return e
}

// dropAbsurdDates is for a record that may be refused. With a program's zero date, or a mistyped century, it would be in no month that anyone looks at.
func dropAbsurdDates(f *standing.Fact) {
	const earliest invoice.Date = 2010_01_01
	today := standing.DayOf(f.Time).Days()
	if f.Issued < earliest || f.Issued.Days() > today+31 {
		f.Issued = 0
	}
	f.Delivered = slices.DeleteFunc(f.Delivered, func(day invoice.Date) bool { return day < earliest || day.Days() > today+5*366 })
}

// These fit invoiceData, UBL and a JSON event, even one that is broken elsewhere.
var (
	issueDatePattern    = regexp.MustCompile(`(?:[<:](?:invoice)?IssueDate>|"issueDate"\s*:\s*")\s*(\d{4}-\d\d-\d\d)\s*["<]`)
	deliveryDatePattern = regexp.MustCompile(`(?:[<:](?:invoice|Actual)DeliveryDate>|"deliveryDate"\s*:\s*")\s*(\d{4}-\d\d-\d\d)\s*["<]`)
)

// readValue looks into a letter's value for what its headers lack, as those of the releases do.
func (e *entry) readValue(ctx context.Context, s *operator.Session, r consumer.Record) {
	if e.Operation == invoice.Annul {
		return
	}
	var event schemas.InvoiceIssued
	readable := true
	if IsAvro(r.Value) && (e.Operation == "" || e.Issued == 0) {
		decoded, _, err := s.Decoder.Invoice(ctx, r.Value)
		if readable = err == nil && decoded != nil; readable {
			event = *decoded
		}
	}
	dateIn := func(pattern *regexp.Regexp, decoded invoice.Date) invoice.Date {
		if match := pattern.FindSubmatch(r.Value); match != nil && decoded == 0 {
			decoded, _ = invoice.ParseDate(string(match[1])) // A day that does not exist gives no date.
		}
		return decoded
	}
	if e.Issued == 0 {
		e.Issued = dateIn(issueDatePattern, event.IssueDate)
	}
	if len(e.Delivered) == 0 {
		if day := dateIn(deliveryDatePattern, event.DeliveryDate); day != 0 {
			e.Delivered = []invoice.Date{day}
		}
	}
	e.MayBeAnnulment = e.Operation == "" && (!readable || event.Operation == invoice.Annul || strings.Contains(e.Code, "ANNUL") ||
		results.HasHeader(r.Headers, results.HeaderOmitted) || !IsAvro(r.Value) && bytes.Contains(bytes.ToUpper(r.Value), []byte("ANNUL")))
}

// IsAvro knows the Confluent framing and the single-object encoding.
func IsAvro(value []byte) bool {
	return bytes.HasPrefix(value, []byte{0}) || bytes.HasPrefix(value, []byte{0xC3, 1})
}

// RecordKey returns the key of a dead letter's input record, or "" if the letter has the key of its results in its place.
func RecordKey(letter consumer.Record) string {
	for _, name := range []string{results.HeaderNoKey, results.HeaderEvent, results.HeaderOmitted} {
		if results.HasHeader(letter.Headers, name) {
			return ""
		}
	}
	return string(letter.Key)
}

// KeyHash is what a fact keeps of an input record's key, which may be a private person's id.
func KeyHash(key string) int64 { return int64(xxhash.Sum64String(key)) }
