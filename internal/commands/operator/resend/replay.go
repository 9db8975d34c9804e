package resend

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/intake"
)

// Replay says which input records to take in again. Its text fields are as the flags give them.
type Replay struct {
	Options
	// Topic may be empty if there is one input topic, or for all partitions.
	Topic string
	// Partitions are numbers, or "all".
	Partitions []string
	// From and To are offsets or times, and both count. Empty is the partition's end.
	From, To string
	// NotDone leaves out the records that have ended DONE or DUPLICATE, and those that would end SKIPPED.
	NotDone bool
}

// bounds are a replay's ends. An offset is negative where none is given.
type bounds struct {
	first, last int64
	period      operator.Period
}

// Run replays the records. It touches neither the input topic nor the group's offsets.
func (r Replay) Run(ctx context.Context, s *operator.Session) (*Report, error) {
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
	r.OmitSkipped = r.NotDone
	var notes []string
	for i := range ranges {
		held := ranges[i]
		if err := b.narrow(ctx, s, &ranges[i]); err != nil {
			return nil, err
		}
		if held.From > 0 && ranges[i].From == held.From && b.first < held.From {
			notes = append(notes, fmt.Sprintf("retention has removed the offsets of %s/%d before %d: they cannot be replayed.", held.Topic, held.Partition, held.From))
		}
	}
	v, err := index.Open(ctx, s, index.Need{Sources: ranges, Letters: true})
	if err != nil {
		return nil, err
	}
	defer v.Close()
	sender, err := NewSender(ctx, s, v, r.Options)
	if err != nil {
		return nil, err
	}
	sender.report.Notes = append(sender.report.Notes, notes...)
	byName := b.first >= 0 && b.first == b.last
	return sender.Finish(ctx, s.ScanRanges(ctx, "replaying", ranges, func(record consumer.Record) error {
		// Producers set these times, so they need not rise with the offsets.
		if b.period != (operator.Period{}) && !b.period.Contains(record.Time) {
			return nil
		}
		sender.report.cover(record)
		past, err := pastOf(v, record)
		switch {
		case err != nil:
			return err
		case r.NotDone && past.Green:
			sender.Skip()
			return nil
		}
		// An offset that names just one record says that it is meant.
		past.PutAside = past.PutAside && !byName
		return sender.Send(ctx, record, intake.Replayed, past)
	}))
}

func pastOf(v *index.View, record consumer.Record) (past Past, _ error) {
	records, err := v.RecordsAt(operator.PlaceOf(record), record.Time)
	for _, r := range records {
		past.Green, past.Failed = past.Green || r.Settled(), past.Failed || r.Letter() != nil
		past.PutAside = past.PutAside || r.State == standing.Dismissed || r.State == standing.Abandoned
	}
	// A correction's end may be that of another record which had the offset before the topic was made anew.
	past.Green = past.Green && !slices.ContainsFunc(records, func(r *standing.Record) bool { return r.Failed() && !r.Settled() })
	return past, err
}

func (r Replay) bounds() (b bounds, err error) {
	split := func(text string) (offset int64, moment string) {
		if offset, err := strconv.ParseInt(text, 10, 64); err == nil && offset >= 0 {
			return offset, ""
		}
		return -1, text
	}
	var from, to string
	b.first, from = split(r.From)
	b.last, to = split(r.To)
	if b.period, err = operator.ParsePeriod(from, to, time.Now()); err != nil {
		return b, err
	}
	if b.last >= 0 && b.last < b.first {
		return b, usage.Errorf("--to %d is before --from %d", b.last, b.first)
	}
	return b, nil
}

func (r Replay) partitions(ctx context.Context, s *operator.Session) (chosen []operator.Range, err error) {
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

func (b bounds) narrow(ctx context.Context, s *operator.Session, r *operator.Range) error {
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

// cover extends the ranges that the report lists to the record.
func (r *Report) cover(record consumer.Record) {
	if n := len(r.Ranges); n == 0 || r.Ranges[n-1].Topic != record.Topic || r.Ranges[n-1].Partition != record.Partition {
		r.Ranges = append(r.Ranges, Range{Topic: record.Topic, Partition: record.Partition, First: record.Offset})
	}
	current := &r.Ranges[len(r.Ranges)-1]
	current.Last, current.Records = record.Offset, current.Records+1
}
