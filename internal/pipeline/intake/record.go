package intake

import (
	"bytes"
	"context"
	"slices"

	"navstream/consumer"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/mapping"
	"navstream/internal/pipeline/results"
	"navstream/schemas"
)

// recordOf returns a record as its producer wrote it. A dead letter that is redriven, or
// copied into the input, must look to the mapping as it did the first time.
func (s *Stage) recordOf(ctx context.Context, r consumer.Record) document.Record {
	record := document.Record{Value: r.Value, Origin: mapping.Origin{Topic: r.Topic, Key: r.Key}, Omitted: r.Omitted}
	for _, h := range r.Headers {
		if !results.IsLetterHeader(h) {
			record.Headers = append(record.Headers, mapping.Header{Name: h.Key, Value: h.Value})
		}
	}
	if results.HasHeader(r.Headers, results.HeaderNoKey) {
		record.Key = nil
	}
	record.IsEvent = results.HasHeader(r.Headers, results.HeaderEvent) || s.builder.Maps(record) && isUnmarkedEvent(ctx, r)
	return record
}

// isUnmarkedEvent recognises a dead letter of the first release whose value the reporter wrote as an event.
// That release had no header for this, so the test is whether our encoder gives the same bytes.
func isUnmarkedEvent(ctx context.Context, r consumer.Record) bool {
	if !results.HasHeader(r.Headers, results.HeaderNumber) || results.HasHeader(r.Headers, results.HeaderOperation) {
		return false
	}
	event, _, err := schemas.NewDecoder(nil).Invoice(ctx, r.Value)
	if err != nil || event == nil {
		return false
	}
	encoded, err := schemas.NewEncoder(schemas.JSON, nil).Invoice(ctx, "", event)
	return err == nil && bytes.Equal(encoded, r.Value)
}

// Record returns a record as the mapping and the checks get it, with its topic's default headers.
func (s *Stage) Record(ctx context.Context, r consumer.Record) document.Record {
	return s.builder.WithDefaults(s.recordOf(ctx, r))
}

// Maps tells whether the record would go through a mapping.
func (s *Stage) Maps(ctx context.Context, r consumer.Record) bool {
	return s.builder.Maps(s.recordOf(ctx, r))
}

// Mapped returns the mapping's event, or nil if the record ends there.
func (s *Stage) Mapped(ctx context.Context, r consumer.Record) ([]byte, error) {
	event, _, err := s.builder.Show(ctx, s.recordOf(ctx, r))
	return event, err
}

// checksum covers all that the document was made from. Where a key or a header goes into it,
// a record with the same value under another one is another record, and no repeat.
func (s *Stage) checksum(doc *document.Document, record document.Record) uint32 {
	if seen := s.builder.Seen(record); seen != nil {
		return journal.Checksum(doc.Operation, slices.Concat(seen, record.Value))
	}
	return journal.Checksum(doc.Operation, record.Value)
}
