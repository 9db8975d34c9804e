package dlq

import (
	"bytes"
	"context"
	"slices"
	"time"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/schemas"
)

// This file decides which letters are closed. A letter closes when NAV holds what it was about: its own record has been
// taken in again and ended green, or a later record of its number has been reported. Where that is not certain, it stays open.

// markSuperseded finds the letters whose input record has a later one. The entries must be in order of source and time.
func markSuperseded(all []*entry) {
	var current []*entry
	for _, e := range all {
		if len(current) > 0 && current[0].source != e.source {
			current = current[:0]
		}
		place := slices.IndexFunc(current, e.repeats)
		if place < 0 {
			current = append(current, e)
			continue
		}
		e.letters, current[place].superseded = current[place].letters+1, true
		if !e.lost {
			e.lost, e.withdrawn = current[place].lost, current[place].withdrawn
		}
		current[place] = e
	}
}

// repeats tells whether the letter is of the same input record as an earlier one with its source.
func (e *entry) repeats(earlier *entry) bool {
	if e.source.offset == journal.NoOffset {
		return e.number == earlier.number
	}
	return e.corrected || earlier.corrected || e.produced == earlier.produced || e.produced == 0 || earlier.produced == 0
}

// resolve finds out what has become of the letters. The entries must be in order of source.
func (c *selection) resolve(ctx context.Context, s *operator.Session) (err error) {
	byNumber := slices.SortedFunc(slices.Values(c.entries), func(a, b *entry) int { return bytes.Compare(a.number[:], b.number[:]) })
	// The topic's partitions are read one after another, so all events must be in before a letter's own are judged.
	var ownEnds []ownEnd
	c.history, err = s.History(ctx, func(r consumer.Record, event *schemas.Status) bool {
		if !event.Final {
			return false
		}
		number := numberKey(operator.Value(event.SupplierTaxID), results.Header(r.Headers, results.HeaderOnBehalfOf), operator.Value(event.InvoiceNumber))
		from := &entry{source: sourceAt(operator.EventSource(&event.Envelope))}
		if produced, stamped := producedOf(r); stamped {
			from.produced = produced.UnixMilli()
		}
		i, _ := slices.BinarySearchFunc(byNumber, number, func(e *entry, number journal.Hash) int { return bytes.Compare(e.number[:], number[:]) })
		for ; event.Status == results.Done && i < len(byNumber) && byNumber[i].number == number; i++ {
			if e := byNumber[i]; e.annulment == operator.IsAnnulment(&event.Envelope) {
				order := from.position().Precedence(e.position())
				if e.lost && event.Replayed {
					// An operator has made up for the loss, with whichever record.
					order = journal.After
				}
				e.reported(event.Time, order, from.produced != 0)
			}
		}
		i, _ = slices.BinarySearchFunc(c.entries, from, bySource)
		for ; i < len(c.entries) && c.entries[i].source == from.source; i++ {
			e := c.entries[i]
			switch {
			case event.Time.UnixMilli() <= e.millis:
			case !event.Replayed:
				// The letter's own record had ended by then.
				e.shared = true
			case results.Header(r.Headers, results.HeaderRecovered) != "" && (!e.named(event) || !e.repeats(from)):
				// In a copy of the input, another record has the offset.
				e.shared = true
			case !results.Failed(event.Status):
				ownEnds = append(ownEnds, ownEnd{e, event.Status, operator.Value(event.TransactionID), e.named(event)})
			}
		}
		return false
	})
	if err != nil {
		return err
	}
	for _, end := range ownEnds {
		end.apply()
	}
	return c.resolveByLedger(ctx, s)
}

// named tells whether the event is about the letter's number. Only a DONE event says in whose books that is.
func (e *entry) named(event *schemas.Status) bool {
	return e.ownNumber == numberKey(operator.Value(event.SupplierTaxID), "", operator.Value(event.InvoiceNumber))
}

// ownEnd is how a record with the letter's source ended, when it was taken in again.
type ownEnd struct {
	letter                *entry
	status, transactionID string
	sameNumber            bool
}

func (end ownEnd) apply() {
	e := end.letter
	switch {
	case e.shared && !end.sameNumber:
	case end.status == results.Skipped:
		e.skipped = true
	case end.status == results.Duplicate && end.transactionID != "" && end.transactionID == e.withdrawn.Value():
		// It repeats the report that was annulled, which NAV does not hold.
	default:
		e.outcome = max(e.outcome, operator.OutcomeOf(end.status))
	}
}

// position returns where the entry's input record stands.
func (e *entry) position() journal.Position {
	record := journal.Invoice{
		Source: journal.Source{Topic: e.source.topic.Value(), Partition: int(e.source.partition), Offset: e.source.offset, Corrected: e.corrected},
		Queued: time.UnixMilli(e.produced),
	}
	record.Source.Time = record.Queued
	return record.Position()
}

// reported notes that another record of the letter's number and kind ended DONE. stamped says that its timestamp is known.
func (e *entry) reported(at time.Time, order journal.Precedence, stamped bool) {
	// Without both timestamps, it counts as the later record unless the offsets say otherwise.
	later := order == journal.After || order == journal.Unordered && (!stamped || e.produced == 0)
	e.replaced = e.replaced || e.replaceable && at.UnixMilli() > e.millis && later
}

// resolveByLedger is for letters that have outlived the status events, since the ledger reaches further back than those.
func (c *selection) resolveByLedger(ctx context.Context, s *operator.Session) error {
	if trimmed, err := s.Trimmed(ctx, s.Config.Topics.Status); err != nil || !trimmed {
		return err
	}
	c.notes = append(c.notes, "a letter that was mended longer ago than the status topic and the ledger reach shows as open.")
	return s.EachJournal(ctx, func(_ int, snapshot *journal.Snapshot) error {
		for _, e := range c.entries {
			report, _ := snapshot.Ledger.Report(e.number)
			at, position := report.Finished(), report.Position()
			if e.annulment {
				at, position = snapshot.Ledger.LastAnnulment(e.number)
			} else if !report.Held {
				continue
			}
			order := position.Precedence(e.position())
			if position == e.position() {
				order = journal.After
			}
			e.reported(at, order, position.Known())
		}
		return nil
	})
}
