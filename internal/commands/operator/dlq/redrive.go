package dlq

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/resend"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/results"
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
	// As says whether Corrected is AsRecord or AsEvent. If it is empty, that is found out.
	As string
	// OtherInvoice lets Corrected be of another number, supplier or kind than the letter.
	OtherInvoice bool
}

// Run redrives the letters. It returns false if some could not go: those stay
// as they are, so that running it again does not fill the topic.
func (r Redrive) Run(ctx context.Context, s *operator.Session) (report *resend.Report, complete bool, err error) {
	if r.empty() != r.All {
		return nil, false, usage.Errorf("say which dead letters: give ids or filters, or else --all")
	}
	if r.As != "" && (r.Corrected == nil || r.As != AsRecord && r.As != AsEvent) {
		return nil, false, usage.Errorf("--as goes with --file, and is %s or %s", AsRecord, AsEvent)
	}
	chosen, err := r.apply(ctx, s)
	if err != nil {
		return nil, false, err
	}
	sender, err := resend.NewSender(ctx, s, resend.Options{DryRun: r.DryRun, Show: r.Show, OmitRejected: true})
	if err != nil {
		return nil, false, err
	}
	matched := len(chosen.entries)
	entries := r.leaveOut(chosen.entries, sender)
	if r.Corrected != nil && (matched == 0 || len(entries) > 1) {
		return nil, false, usage.Errorf("--file corrects one dead letter, but %d match: give its id", len(entries))
	}
	// Corrections get their places in the chain, and their delivery dates, in the order in which they come.
	slices.SortStableFunc(entries, func(a, b *entry) int { return cmp.Compare(a.produced, b.produced) })
	complete = true
	report, err = sender.Finish(ctx, each(ctx, s, "redriving", entries, func(e *entry, letter consumer.Record) error {
		past := resend.Past{Outcome: operator.Refused, History: chosen.history}
		if r.Corrected != nil {
			return r.sendCorrected(ctx, s, sender, letter, past)
		}
		input, err := inputOf(ctx, s, letter)
		if err == nil && e.code.Value() == results.CodeVoided && s.Config.Input.MappingOf(input.Topic) != "" && results.HasHeader(input.Headers, results.HeaderCode) {
			sender.Note("dead letter %s goes as it was first reported, without today's mapping: its input record is gone, or was corrected.", e.id)
		}
		if errors.Is(err, errInputGone) {
			complete = false
			sender.Note("dead letter %s: %v. Redrive it with --file.", e.id, err)
			return nil
		} else if err != nil {
			return err
		}
		past.Outcome = max(past.Outcome, e.outcome)
		return sender.Send(ctx, input, e.delivery(), past)
	}))
	return report, err == nil && complete && report.Counts[resend.StillRejected] == 0, err
}

// asks tells whether the letter leaves it to a person whether its record is meant.
func (e *entry) asks() bool {
	return e.lost || e.code.Value() == results.CodeOutOfOrder || e.code.Value() == results.CodeAnnulmentAmbiguous
}

// delivery says how much a redrive of the letter tells the reporter. One of a closed letter is only a replay.
func (e *entry) delivery() intake.Delivery {
	switch state := e.state(); {
	case state != Open && state != Dismissed:
		return intake.Replayed
	case e.asks():
		return intake.Confirmed
	}
	return intake.Redriven
}

// leaveOut drops the letters that are not open, and those held back on purpose unless they are asked for by name.
func (r Redrive) leaveOut(entries []*entry, sender *resend.Sender) []*entry {
	byName := len(r.IDs)+len(r.Codes) > 0 || r.Number != ""
	dismissed, unnamed := 0, 0
	entries = slices.DeleteFunc(entries, func(e *entry) bool {
		switch state := e.state(); {
		case state == Dismissed && !r.IncludeResolved:
			dismissed++
		case state != Open && !r.IncludeResolved:
			sender.Skip()
		case !byName && (e.asks() || e.code.Value() == results.CodeAbandoned || e.code.Value() == results.CodeUndecided):
			unnamed++
		default:
			return false
		}
		return true
	})
	if dismissed > 0 {
		sender.Note("left out %s. --include-resolved takes them too.", view.Count(dismissed, "dismissed letter"))
	}
	if unnamed > 0 {
		sender.Note("left out %s of what was abandoned, annulled or out of order: a person may have meant that. Select those by id, --number or --code.", view.Count(unnamed, "letter"))
	}
	return entries
}
