package console

import (
	"bytes"
	"context"
	"errors"
	"regexp"
	"slices"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/journal"
	"navstream/schemas"
)

// maxMatches bounds the invoices that one eventId brings up, as a producer may give the same to all.
const maxMatches = 5

// match is an invoice that an eventId belongs to.
type match struct {
	taxpayer, number string
	// source is set only for a record that names no invoice.
	source operator.Place
}

// eventSearch looks for an eventId. No key or index has it, so it reads the newest records.
type eventSearch struct {
	*visit
	id      string
	matches []match
}

var (
	errEnough = errors.New("enough matches")
	// verbatim matches what no format escapes.
	verbatim = regexp.MustCompile(`[A-Za-z0-9_.:-]+`)
)

func findEventID(ctx context.Context, v *visit, id string) ([]match, error) {
	s := &eventSearch{visit: v, id: id}
	decoder := schemas.NewDecoder(v.session.Registry)
	err := s.search(ctx, v.session.Config.Topics.Status, func(ctx context.Context, r consumer.Record) error {
		result, err := decoder.Result(ctx, r.Value)
		if err != nil {
			v.note("%s could not be read, and may have the eventId.", operator.PlaceOf(r))
			return nil
		}
		e := result.Common()
		return s.consider(operator.Value(e.EventID), match{operator.Value(e.SupplierTaxID), operator.Value(e.InvoiceNumber), operator.EventSource(e)})
	})
	if err != nil || len(s.matches) > 0 {
		return s.matches, err
	}
	// An invoice that has not been sent yet may have no status.
	err = s.search(ctx, v.session.Config.Topics.Queue, func(_ context.Context, r consumer.Record) error {
		q, err := journal.DecodeQueued(r)
		if err != nil || q.Invoice == nil {
			return err
		}
		return s.consider(q.Invoice.EventID, match{taxpayer: q.Invoice.Supplier, number: q.Invoice.Number})
	})
	return s.matches, err
}

// search decodes only the records whose bytes could hold the id, and notes what it did not reach.
func (s *eventSearch) search(ctx context.Context, topic string, decode func(context.Context, consumer.Record) error) error {
	var longest []byte
	for _, part := range verbatim.FindAll([]byte(s.id), -1) {
		if len(part) > len(longest) {
			longest = part
		}
	}
	whole, err := within(ctx, timeLeft(ctx)/2, func(ctx context.Context) (bool, error) {
		return s.scanNewest(ctx, topic, s.bounds.offsets, func(r consumer.Record) error {
			if !bytes.Contains(r.Value, longest) {
				return nil
			}
			return decode(ctx, r)
		})
	})
	switch {
	case errors.Is(err, errEnough):
		s.note("More invoices have this eventId than the %d that are shown.", maxMatches)
	case errors.Is(err, errOutOfTime):
		s.note("There was no time to search all of %s for the eventId. A search by invoice number is quicker.", topic)
	case err != nil:
		return err
	case !whole:
		s.note("Only the newest %s of %s were searched for the eventId. A search by invoice number reaches further back.", count(int(s.bounds.offsets), "offset"), topic)
	}
	return nil
}

func (s *eventSearch) consider(id string, m match) error {
	if _, err := operator.TaxpayerID(m.taxpayer); err != nil {
		m.taxpayer = "" // A rejected record can have any text there.
	}
	if m.number != "" {
		m.source = operator.Place{}
	}
	switch {
	case id != s.id || slices.Contains(s.matches, m):
		return nil
	case len(s.matches) == maxMatches:
		return errEnough
	}
	s.matches = append(s.matches, m)
	return nil
}
