package resend

import (
	"context"
	"slices"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/intake"
)

// Replay says which input records to take in again.
type Replay struct {
	Options
	operator.Selection
	// NotDone leaves out the records that have ended DONE or DUPLICATE, and those that would end SKIPPED.
	NotDone bool
}

// Run replays the records. It touches neither the input topic nor the group's offsets.
func (r Replay) Run(ctx context.Context, s *operator.Session) (*Report, error) {
	selected, err := r.Resolve(ctx, s)
	if err != nil {
		return nil, err
	}
	r.OmitSkipped = r.NotDone
	v, err := index.Open(ctx, s, index.Need{Sources: selected.Ranges, Letters: true})
	if err != nil {
		return nil, err
	}
	defer v.Close()
	sender, err := NewSender(ctx, s, v, r.Options)
	if err != nil {
		return nil, err
	}
	sender.report.Notes = append(sender.report.Notes, selected.Notes...)
	return sender.Finish(ctx, selected.Scan(ctx, "replaying", func(record consumer.Record) error {
		sender.report.cover(record)
		past, err := pastOf(v, record)
		switch {
		case err != nil:
			return err
		case r.NotDone && past.Green:
			sender.Skip()
			return nil
		}
		past.PutAside = past.PutAside && !selected.NamesOneRecord()
		return sender.Send(ctx, record, intake.Replayed, past)
	}))
}

func pastOf(v *index.View, record consumer.Record) (past Past, _ error) {
	records, err := v.RecordsAt(operator.PlaceOf(record), record.Time)
	past.HeldAs = standing.HeldAs(records, record.Time)
	for _, r := range records {
		past.Green, past.Failed = past.Green || r.Settled(), past.Failed || r.Letter() != nil
		past.PutAside = past.PutAside || r.State == standing.Dismissed || r.State == standing.Abandoned
	}
	// A correction's end may be that of another record which had the offset before the topic was made anew.
	past.Green = past.Green && !slices.ContainsFunc(records, func(r *standing.Record) bool { return r.Failed() && !r.Settled() })
	return past, err
}

// cover extends the ranges that the report lists to the record.
func (r *Report) cover(record consumer.Record) {
	if n := len(r.Ranges); n == 0 || r.Ranges[n-1].Topic != record.Topic || r.Ranges[n-1].Partition != record.Partition {
		r.Ranges = append(r.Ranges, Range{Topic: record.Topic, Partition: record.Partition, First: record.Offset})
	}
	current := &r.Ranges[len(r.Ranges)-1]
	current.Last, current.Records = record.Offset, current.Records+1
}
