package index

import (
	"context"
	"time"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/kafka/topics"
)

// PassedOver visits the input records, from the need's first day on, that the group is past and that have left no
// fact. Someone has moved the group's offset over them, or retention has removed their outcome.
func (v *View) PassedOver(ctx context.Context, visit func(*standing.Fact) error) error {
	var ranges []operator.Range
	for _, passed := range v.live.passed {
		r, err := v.sincePeriod(ctx, passed)
		if err != nil {
			return err
		}
		// Reading a few records that have an outcome costs less than another fetch.
		const near = 200
		for offset, first := r.From, len(ranges); offset < r.To; offset++ {
			switch known, err := v.hasFacts(operator.Place{Topic: r.Topic, Partition: r.Partition, Offset: offset}); {
			case err != nil:
				return err
			case known:
			case len(ranges) > first && offset < ranges[len(ranges)-1].To+near:
				ranges[len(ranges)-1].To = offset + 1
			default:
				ranges = append(ranges, operator.Range{Topic: r.Topic, Partition: r.Partition, From: offset, To: offset + 1})
			}
		}
	}
	if len(ranges) == 0 {
		return nil
	}
	stage, err := v.session.Stage()
	if err != nil {
		return err
	}
	layout := topics.Unbounded(v.session.Config)
	return v.session.ScanRanges(ctx, "looking for input records with no outcome", ranges, func(record consumer.Record) error {
		if known, err := v.hasFacts(operator.PlaceOf(record)); known || err != nil {
			return err
		}
		f, err := inputFact(ctx, stage, layout, record)
		if f == nil {
			return err
		}
		return visit(f)
	})
}

func (v *View) hasFacts(p operator.Place) (bool, error) {
	ids, err := v.linked(sourceLink(p), 1)
	return len(ids) > 0, v.failed(err)
}

// daysAfterPeriod is how far past the period the input is searched by a view that has only the period's facts. To
// such a view, every later record looks passed over until it is decoded.
const daysAfterPeriod = 7

// sincePeriod narrows a range of the input to the records that can be of the period.
func (v *View) sincePeriod(ctx context.Context, r operator.Range) (_ operator.Range, err error) {
	days, fetcher := v.need.Days.Widened(1, 1+daysAfterPeriod), v.session.Fetcher()
	if r.From, err = fetcher.OffsetAt(ctx, r.Topic, r.Partition, days.From.Time()); err != nil {
		return r, err
	}
	if last := days.To.Time(); v.store.path == "" && last.Before(time.Now()) {
		end, err := fetcher.OffsetAt(ctx, r.Topic, r.Partition, last)
		r.To = min(r.To, end)
		return r, err
	}
	return r, nil
}
