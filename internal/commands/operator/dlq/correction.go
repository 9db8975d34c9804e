package dlq

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/resend"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
)

// What a correction can be, where a mapping is set.
const (
	// AsRecord is a record in the producer's schema, which goes through the mapping.
	AsRecord = "record"
	// AsEvent is our event, which does not.
	AsEvent = "event"
)

func (r Redrive) sendCorrected(ctx context.Context, s *operator.Session, sender *resend.Sender, l *standing.Letter, letter consumer.Record, past resend.Past) error {
	outcome, err := r.takeCorrected(ctx, s, sender, l, letter, intake.Corrected)
	// Under its new name the annulment may hit the old program's report, which may have been issued anew since. So it
	// keeps its place and is not confirmed: the reporter then asks about it in a letter, which a re-issue can follow.
	if inv := outcome.Invoice; err == nil && inv.IsAnnulment() && (inv.Number != l.Number || inv.Supplier != l.Taxpayer) && s.Config.FirstDays()[inv.Supplier] != 0 {
		outcome, err = r.takeCorrected(ctx, s, sender, l, letter, intake.Patched)
	}
	if err != nil {
		return err
	}
	if outcome.Invoice.Skipped {
		return usage.Errorf("the mapping gives no event for --file, so it cannot correct dead letter %s", l.ID())
	}
	if outcome.End == nil {
		if other := r.otherInvoice(s, l, outcome.Invoice); other.what != "" {
			return usage.Errorf("--file has the %s %q, but dead letter %s has %q. If that is the correction, add --other-invoice", other.what, other.now, l.ID(), other.before)
		}
	}
	return sender.SendTaken(ctx, outcome, past)
}

// takeCorrected never guesses whether the correction is for the mapping: an amount that
// is mapped twice, or not at all, can be wrong by a hundred times and still be valid.
func (r Redrive) takeCorrected(ctx context.Context, s *operator.Session, sender *resend.Sender, l *standing.Letter, letter consumer.Record, as intake.Delivery) (intake.Outcome, error) {
	corrected := func(input consumer.Record) consumer.Record {
		input.Value = r.Corrected
		if as == intake.Corrected {
			input.Time = time.Now()
		}
		return input
	}
	asEvent, err := sender.Take(ctx, markedAsEvent(corrected(withValue(l, letter, nil))), as)
	if err != nil || r.As == AsEvent || !sender.Maps(ctx, consumer.Record{Topic: l.Source.Topic, Value: r.Corrected}) {
		return asEvent, err
	}
	input, err := producersRecord(ctx, s, sender, l, letter)
	if errors.Is(err, errInputGone) {
		return asEvent, usage.Errorf("the input topic no longer has the record whose key and headers the mapping would get: " +
			"give --file the event, as `connector map` prints it, and add --as event")
	} else if err != nil {
		return asEvent, err
	}
	asRecord, err := sender.Take(ctx, corrected(input), as)
	if err != nil || r.As == AsRecord || !readsAsEvent(asEvent) || sameInvoice(asRecord, asEvent) {
		return asRecord, err
	}
	unmapped, err := sender.Take(ctx, markedAsEvent(input), as)
	// The mapping refuses the file, and the producer's records have another shape, or fields that the file has not.
	if err != nil || asRecord.End != nil && (!readsAsEvent(unmapped) || hasOwnFields(unmapped) && !hasOwnFields(asEvent)) {
		return asEvent, err
	}
	return asEvent, usage.Errorf("--file could be a record for the mapping or the event itself, and the two differ: add --as record or --as event")
}

// producersRecord returns the input record, which only a letter from intake holds.
func producersRecord(ctx context.Context, s *operator.Session, sender *resend.Sender, l *standing.Letter, letter consumer.Record) (consumer.Record, error) {
	if input := withValue(l, letter, letter.Value); !omitted(letter) && sender.Maps(ctx, input) {
		return input, nil
	}
	return fetchInput(ctx, s, l.Fact)
}

func markedAsEvent(r consumer.Record) consumer.Record {
	r.Headers = append(slices.Clip(r.Headers), kafka.Header{Key: results.HeaderEvent, Value: []byte("true")})
	return r
}

// readsAsEvent tells whether a value has the event's shape, be it valid or not.
func readsAsEvent(o intake.Outcome) bool { return o.Invoice.Number != "" && o.Invoice.Supplier != "" }

// hasOwnFields tells whether a value that is read as the event has fields which that lacks.
func hasOwnFields(o intake.Outcome) bool {
	return slices.ContainsFunc(o.Invoice.Findings, func(f invoice.Finding) bool {
		return f.Code == findingcode.UnknownField || f.Code == findingcode.MisnamedField
	})
}

func sameInvoice(a, b intake.Outcome) bool {
	return a.End == nil && b.End == nil && a.Invoice.Content == b.Invoice.Content && a.Invoice.Supplier == b.Invoice.Supplier
}

// otherness is how a correction is of another invoice than its letter. The zero one says that it is not.
type otherness struct{ what, before, now string }

// otherInvoice keeps a wrong correction from closing a letter whose own invoice would then stay unreported.
func (r Redrive) otherInvoice(s *operator.Session, l *standing.Letter, inv *journal.Invoice) otherness {
	switch {
	case r.OtherInvoice:
	case l.Number != "" && l.Number != inv.Number:
		return otherness{"number", l.Number, inv.Number}
	// A tax number that is none of ours is a mistake to be corrected.
	case l.Taxpayer != inv.Supplier && s.NAV(l.Taxpayer) != nil:
		return otherness{"taxpayer", l.Taxpayer, inv.Supplier}
	case l.Operation != "" && l.IsAnnulment() != inv.IsAnnulment():
		return otherness{"operation", string(l.Operation), string(inv.Operation)}
	}
	return otherness{}
}
