package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
)

// Latency is the time from an invoice's production to NAV's receipt. The figures are rounded up to two digits.
type Latency struct {
	// Documents counts those that could be timed.
	Documents     int     `json:"documents"`
	MedianSeconds float64 `json:"medianSeconds"`
	P99Seconds    float64 `json:"p99Seconds"`
}

func (t *tally) readDelays(v *index.View) error {
	delays, err := v.Delays()
	maps.DeleteFunc(delays, func(b standing.Bucket, _ int) bool { return !slices.Contains(t.taxpayers, b.Taxpayer) })
	if err != nil || len(delays) == 0 {
		return err
	}
	documents, late := 0, 0
	for bucket, count := range delays {
		if documents += count; bucket.UpTo > standing.Target {
			late += count
		}
	}
	buckets := slices.SortedFunc(maps.Keys(delays), func(a, b standing.Bucket) int { return cmp.Compare(a.UpTo, b.UpTo) })
	percentile := func(percent int) float64 {
		at := 0
		for below := delays[buckets[0]]; 100*below < percent*documents; below += delays[buckets[at]] {
			at++
		}
		return buckets[at].UpTo.Seconds()
	}
	t.Latency = &Latency{documents, percentile(50), percentile(99)}
	err = t.listLate(v)
	t.Late.Count = late
	return err
}

// listLate stops at the limit: after an outage, a whole day's invoices are late.
func (t *tally) listLate(v *index.View) error {
	return v.Late(func(s *standing.Standing) error {
		for _, r := range s.Reports {
			delay, known := s.DelayOf(r)
			if !known || delay <= standing.Target || !slices.Contains(t.taxpayers, s.Taxpayer) {
				continue
			}
			if day := r.Days(t.query.ByDelivery)[0]; t.query.Days.Contains(day) {
				t.Late.add(Item{Taxpayer: s.Taxpayer, Number: s.Number, Day: day.String(), Detail: "at NAV after " + view.Span(delay)})
			}
		}
		if t.Late.limit > 0 && t.Late.Count >= t.Late.limit {
			return index.ErrEnough
		}
		return nil
	})
}

// Timeliness gives the latency in a sentence, or is empty.
func (r *Report) Timeliness() string {
	l := r.Latency
	if l == nil {
		return ""
	}
	span := func(seconds float64) string {
		if seconds < 60 {
			return fmt.Sprintf("%gs", seconds)
		}
		return view.Span(time.Duration(seconds) * time.Second)
	}
	return fmt.Sprintf("From production to NAV's receipt, of %s: the median is %s, the 99th percentile %s, and %d took more than 5 minutes.",
		view.Count(l.Documents, "document"), span(l.MedianSeconds), span(l.P99Seconds), r.Late.Count)
}
