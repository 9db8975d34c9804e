package reported

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"navstream/consumer"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// The topic is in order of reporting, and readers ask by the invoices' dates. So that a day costs
// the same however long the topic is, the last event of each transaction has a header that says
// which dates the events before it have, over spans of growing length. A reader goes backwards, and
// jumps over the longest span that has none of its dates.

// IndexHeader is that header. Its spans are separated by semicolons, shortest first. Each is a count of
// offsets that ends with this record's, then the first and last issue date, and the same of delivery.
const IndexHeader = "navstream-dates"

const (
	shortestSpan = 512
	spanGrowth   = 4
	spanLevels   = 8
)

// Days is a run of days, both ends included.
type Days struct{ From, To invoice.Date }

var noDays = Days{From: math.MaxInt32}

// With returns the shortest run that has these days and that one. The zero Days has none.
func (d Days) With(day invoice.Date) Days {
	if d == (Days{}) {
		d = noDays
	}
	return Days{min(d.From, day), max(d.To, day)}
}

type span struct {
	offsets           int64
	issued, delivered Days
}

// Index writes the header for one partition. The zero value knows of no earlier event.
type Index struct{ spans [spanLevels]span }

// Next returns the header for a transaction's events. After a transaction that may have failed, start a new Index.
func (x *Index) Next(events []*schemas.Reported) []byte {
	for level, limit := 0, int64(shortestSpan); level < spanLevels && x.spans[level].offsets >= limit; level++ {
		x.spans[level] = span{}
		limit *= spanGrowth
	}
	var texts []string
	for level := range x.spans {
		s := &x.spans[level]
		for _, e := range events {
			s.add(e)
		}
		texts = append(texts, fmt.Sprintf(spanFormat, s.offsets, int32(s.issued.From), int32(s.issued.To), int32(s.delivered.From), int32(s.delivered.To)))
		s.offsets++ // the transaction's marker
	}
	return []byte(strings.Join(slices.Compact(texts), ";"))
}

const spanFormat = "%d %d %d %d %d"

func (s *span) add(e *schemas.Reported) {
	s.offsets++
	s.issued = s.issued.With(e.IssueDate)
	if len(e.Parts) == 0 {
		s.delivered = s.delivered.With(e.IssueDate)
	}
	for i := range e.Parts {
		s.delivered = s.delivered.With(e.Parts[i].DeliveryDate)
	}
}

// spansOf returns nil if the record has no header that can be read.
func spansOf(r consumer.Record) (spans []span) {
	for _, header := range r.Headers {
		if header.Key != IndexHeader {
			continue
		}
		for text := range strings.SplitSeq(string(header.Value), ";") {
			var s span
			_, err := fmt.Sscanf(text, spanFormat, &s.offsets, &s.issued.From, &s.issued.To, &s.delivered.From, &s.delivered.To)
			if err != nil || s.offsets < 1 {
				return nil
			}
			spans = append(spans, s)
		}
	}
	return spans
}

// Offsets is the offsets [From, To) of a partition.
type Offsets struct{ From, To int64 }

// Search selects events by a date.
type Search struct {
	Days
	// ByDelivery goes by the delivery date, and by the issue date only where an event has no parts.
	ByDelivery bool
}

// Narrow returns, in order, the stretches of a partition outside which no event has the dates.
func (q Search) Narrow(ctx context.Context, fetcher consumer.Fetcher, topic string, partition int, within Offsets) ([]Offsets, error) {
	fetcher.MaxBytes = 4 << 10
	return q.narrow(within, func(probe Offsets) (last *consumer.Record, err error) {
		for next := probe.From; next < probe.To; {
			batch, err := fetcher.Fetch(ctx, topic, partition, next)
			if err != nil || batch.Next == next {
				return last, err // the rest is behind an open transaction
			}
			for i, r := range batch.Records {
				if r.Offset < probe.To && hasHeader(r, IndexHeader) {
					last = &batch.Records[i]
				}
			}
			next = batch.Next
		}
		return last, nil
	})
}

func (q Search) narrow(within Offsets, lastIndexed func(Offsets) (*consumer.Record, error)) ([]Offsets, error) {
	const shortestProbe = 4
	var found []Offsets
	keep := func(from, to int64) {
		if last := len(found) - 1; last >= 0 && found[last].From == to {
			found[last].From = from
		} else if from < to {
			found = append(found, Offsets{from, to})
		}
	}
	for end, probeLength := within.To, int64(shortestProbe); end > within.From; {
		probe := Offsets{max(end-probeLength, within.From), end}
		record, err := lastIndexed(probe)
		if err != nil {
			return nil, err
		}
		var spans []span
		if record != nil {
			spans = spansOf(*record)
		}
		if spans == nil {
			keep(probe.From, end)
			end = probe.From
			probeLength *= 2
			continue
		}
		// The offset after a transaction's last event is its marker.
		if afterMarker := record.Offset + 2; afterMarker < end {
			keep(afterMarker, end)
		}
		length, wanted := q.judge(spans)
		start := max(record.Offset+1-length, within.From)
		if wanted {
			keep(start, min(record.Offset+2, end))
		}
		end, probeLength = start, shortestProbe
	}
	slices.Reverse(found)
	return found, nil
}

// judge picks the longest span that has none of the days or only those, or else the shortest.
func (q Search) judge(spans []span) (offsets int64, wanted bool) {
	for _, s := range slices.Backward(spans) {
		days := s.issued
		if q.ByDelivery {
			days = s.delivered
		}
		switch {
		case days.To < q.From || q.To < days.From:
			return s.offsets, false
		case q.From <= days.From && days.To <= q.To:
			return s.offsets, true
		}
	}
	return spans[0].offsets, true
}

func hasHeader(r consumer.Record, key string) bool {
	for _, header := range r.Headers {
		if header.Key == key {
			return true
		}
	}
	return false
}
