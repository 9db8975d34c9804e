package dlq

import (
	"context"
	"errors"
	"slices"

	"navstream/consumer"
	"navstream/internal/operator"
	"navstream/internal/operator/resend"
)

// Redrive says which dead letters to take in again.
type Redrive struct {
	Filter
	// All stands for a filter: an empty one is taken for a mistake.
	All    bool
	DryRun bool
	// Show is how many records the report names.
	Show int
	// IncludeResolved also takes the letters that are not Open.
	IncludeResolved bool
	// Corrected, unless nil, replaces the value of the one letter selected.
	Corrected []byte
}

// Run redrives the letters. It returns false if some could not go: those stay
// as they are, so that running it again does not fill the topic.
func (r Redrive) Run(ctx context.Context, s *operator.Session) (report *resend.Report, complete bool, err error) {
	if r.empty() != r.All {
		return nil, false, operator.Usagef("say which dead letters: give ids or filters, or else --all")
	}
	chosen, err := r.apply(ctx, s)
	if err != nil {
		return nil, false, err
	}
	sender, err := resend.NewSender(ctx, s, resend.Options{DryRun: r.DryRun, Show: r.Show, HoldRejected: true})
	if err != nil {
		return nil, false, err
	}
	matched := len(chosen.entries)
	entries := slices.DeleteFunc(chosen.entries, func(e *entry) bool { return e.state() != Open && !r.IncludeResolved })
	for range matched - len(entries) {
		sender.Skip()
	}
	if r.Corrected != nil && (matched == 0 || len(entries) > 1) {
		return nil, false, operator.Usagef("--file corrects one dead letter, but %d match: give its id", len(entries))
	}
	complete = true
	report, err = sender.Finish(ctx, each(ctx, s, "redriving", entries, func(e *entry, letter consumer.Record) error {
		past := resend.Past{Fate: operator.Refused, History: chosen.history}
		if r.Corrected != nil {
			return sender.Send(ctx, withValue(letter, r.Corrected), past)
		}
		input, err := inputOf(ctx, s, letter)
		if errors.Is(err, errInputGone) {
			complete = false
			sender.Note("dead letter %s: %v. Redrive it with --file.", e.id, err)
			return nil
		} else if err != nil {
			return err
		}
		past.Fate = max(past.Fate, e.fate)
		return sender.Send(ctx, input, past)
	}))
	return report, err == nil && complete && report.Counts[resend.StillRejected] == 0, err
}
