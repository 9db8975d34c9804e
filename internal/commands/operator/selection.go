package operator

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"navstream/consumer"
	"navstream/internal/commands/usage"
)

// Selection names input records, for replay, diff and amend. Its fields are as the flags give them.
type Selection struct {
	// Topic may be empty if there is one input topic, or for all partitions.
	Topic string
	// Partitions are numbers, or "all".
	Partitions []string
	// From and To are offsets or times, and both count. Empty is the partition's end.
	From, To string
}

// bounds are a selection's ends. An offset is negative where none is given.
type bounds struct {
	first, last int64
	period      Period
}

// Selected is a Selection within what the input holds now.
type Selected struct {
	Ranges []Range
	// Notes tell of what retention has removed.
	Notes   []string
	bounds  bounds
	session *Session
}

// Resolve finds the offsets. It reads no topic but the input.
func (r Selection) Resolve(ctx context.Context, s *Session) (*Selected, error) {
	b, err := r.bounds()
	if err != nil {
		return nil, err
	}
	ranges, err := r.partitions(ctx, s)
	if err != nil {
		return nil, err
	}
	if len(ranges) > 1 && (b.first > 0 || b.last >= 0) {
		return nil, usage.Errorf("an offset belongs to one partition: name only one, or give times")
	}
	selected := &Selected{Ranges: ranges, bounds: b, session: s}
	for i, held := range ranges {
		if err := b.narrow(ctx, s, &ranges[i]); err != nil {
			return nil, err
		}
		if held.From > 0 && ranges[i].From == held.From && b.first < held.From {
			selected.Notes = append(selected.Notes, fmt.Sprintf("retention has removed the offsets of %s/%d before %d: they cannot be read.", held.Topic, held.Partition, held.From))
		}
	}
	return selected, nil
}

// NamesOneRecord tells whether both ends are the same offset, by which an operator says that this very record is meant.
func (s *Selected) NamesOneRecord() bool {
	return s.bounds.first >= 0 && s.bounds.first == s.bounds.last
}

// Scan visits the records, partition by partition.
func (s *Selected) Scan(ctx context.Context, step string, visit func(consumer.Record) error) error {
	return s.session.ScanRanges(ctx, step, s.Ranges, func(record consumer.Record) error {
		// Producers set these times, so they need not rise with the offsets.
		if period := s.bounds.period; period != (Period{}) && !period.Contains(record.Time) {
			return nil
		}
		return visit(record)
	})
}

func (r Selection) bounds() (b bounds, err error) {
	split := func(text string) (offset int64, moment string) {
		if offset, err := strconv.ParseInt(text, 10, 64); err == nil && offset >= 0 {
			return offset, ""
		}
		return -1, text
	}
	var from, to string
	b.first, from = split(r.From)
	b.last, to = split(r.To)
	if b.period, err = ParsePeriod(from, to, time.Now()); err != nil {
		return b, err
	}
	if b.last >= 0 && b.last < b.first {
		return b, usage.Errorf("--to %d is before --from %d", b.last, b.first)
	}
	return b, nil
}

func (r Selection) partitions(ctx context.Context, s *Session) (chosen []Range, err error) {
	inputs, all := s.Config.Topics.Input, slices.Contains(r.Partitions, "all")
	switch {
	case len(r.Partitions) == 0:
		return nil, usage.Errorf("--partition is required: a number, several, or all")
	case slices.Contains(inputs, r.Topic):
		inputs = []string{r.Topic}
	case r.Topic != "" || len(inputs) > 1 && !all:
		return nil, usage.Errorf("--topic must name one of the input topics: %s", strings.Join(inputs, ", "))
	}
	for _, topic := range inputs {
		ranges, err := s.Ranges(ctx, topic)
		if err != nil {
			return nil, err
		}
		if all {
			chosen = append(chosen, ranges...)
			continue
		}
		for _, text := range r.Partitions {
			number, err := strconv.Atoi(text)
			if err != nil || number < 0 || number >= len(ranges) {
				return nil, usage.Errorf("--partition: %s has partitions 0 to %d, and no %q", topic, len(ranges)-1, text)
			}
			if !slices.Contains(chosen, ranges[number]) {
				chosen = append(chosen, ranges[number])
			}
		}
	}
	return chosen, nil
}

func (b bounds) narrow(ctx context.Context, s *Session, r *Range) error {
	held := *r
	if b.first > 0 && b.first >= held.To {
		return usage.Errorf("--from %d is past the end of %s/%d, whose next offset is %d", b.first, r.Topic, r.Partition, held.To)
	}
	r.From = max(r.From, b.first)
	if b.last >= 0 && b.last < r.To {
		r.To = b.last + 1
	}
	if !b.period.From.IsZero() {
		from, err := s.Fetcher().OffsetAt(ctx, r.Topic, r.Partition, b.period.From)
		if err != nil {
			return err
		}
		r.From = max(r.From, from)
	}
	return nil
}
