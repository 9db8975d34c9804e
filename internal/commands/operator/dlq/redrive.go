package dlq

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/resend"
	"navstream/internal/commands/operator/standing"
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
	// IncludeResolved also takes the letters that are not open.
	IncludeResolved bool
	// Corrected, unless nil, replaces the value of the one letter selected.
	Corrected []byte
	// As says whether Corrected is AsRecord or AsEvent. If it is empty, that is found out.
	As string
	// Patch is a jq program for each letter's value, and Headers are NAME=VALUE, as the flags give them.
	Patch   string
	Headers []string
	// OtherInvoice lets a corrected or patched value be of another number, supplier or kind than its letter.
	OtherInvoice bool
}

// Run redrives the letters. It returns false if some could not go: those stay
// as they are, so that running it again does not fill the topic.
func (r Redrive) Run(ctx context.Context, s *operator.Session) (_ *Redriven, complete bool, err error) {
	if r.empty() != r.All {
		return nil, false, errWhichLetters
	}
	if r.As != "" && (r.Corrected == nil || r.As != AsRecord && r.As != AsEvent) {
		return nil, false, usage.Errorf("--as goes with --file, and is %s or %s", AsRecord, AsEvent)
	}
	editor, err := r.newEditor(s)
	if err != nil {
		return nil, false, err
	}
	v, err := r.open(ctx, s)
	if err != nil {
		return nil, false, err
	}
	defer v.Close()
	letters, err := r.letters(v, false)
	if err != nil {
		return nil, false, err
	}
	sender, err := resend.NewSender(ctx, s, v, resend.Options{DryRun: r.DryRun, Show: r.Show, OmitRejected: true})
	if err != nil {
		return nil, false, err
	}
	matched := len(letters)
	complete = !r.byName() || !slices.ContainsFunc(letters, func(l *standing.Letter) bool { return l.IsAmending() && l.State == standing.LetterOpen })
	letters = r.leaveOut(letters, sender)
	if r.Corrected != nil && (matched == 0 || len(letters) > 1) {
		return nil, false, usage.Errorf("--file corrects one dead letter, but %d match: give its id", len(letters))
	}
	// Corrections get their places in the chain, and their delivery dates, in the order in which they come.
	slices.SortStableFunc(letters, func(a, b *standing.Letter) int { return cmp.Compare(a.Produced, b.Produced) })
	send := func(l *standing.Letter, record consumer.Record) error {
		held, err := v.HeldAs(l.Source, l.Produced)
		if err != nil {
			return err
		}
		past := resend.Past{Failed: true, Green: l.State == standing.LetterDone || l.State == standing.LetterDuplicate, HeldAs: held}
		if r.OtherInvoice && len(r.IDs) > 0 {
			past.HeldAs = slices.DeleteFunc(past.HeldAs, func(n standing.Naming) bool { return n.ByAnother })
		}
		if r.Corrected != nil {
			return r.sendCorrected(ctx, s, sender, l, record, past)
		}
		input, err := inputOf(ctx, s, l, record)
		switch {
		case errors.Is(err, errInputGone):
			complete = false
			sender.Note("dead letter %s: %v. Redrive it with --file.", l.ID(), err)
			return nil
		case err != nil:
			return err
		case editor != nil:
			return editor.send(ctx, sender, l, input, past)
		case l.Code == results.CodeVoided && bypassesMapping(s, input):
			sender.Note("dead letter %s goes as it was first reported, without today's mapping: its input record is gone, or was corrected.", l.ID())
		}
		return sender.Send(ctx, input, delivery(l), past)
	}
	reissues := reissues{session: s, sender: sender, byID: len(r.IDs) > 0}
	report, err := sender.Finish(ctx, each(ctx, s, "redriving", letters, func(l *standing.Letter, record consumer.Record) error {
		return reissues.around(ctx, l, func() error { return send(l, record) })
	}))
	if err != nil {
		return nil, false, err
	}
	redriven := &Redriven{Report: report}
	if editor != nil {
		redriven.Edits, complete = &editor.edits, complete && len(editor.edits.Failures) == 0
	}
	return redriven, complete && !reissues.heldBack && report.Counts[resend.StillRejected] == 0, nil
}

// bypassesMapping tells whether the record is a letter's own document, made under an earlier mapping.
func bypassesMapping(s *operator.Session, r consumer.Record) bool {
	return s.Config.Input.MappingOf(r.Topic) != "" && results.HasHeader(r.Headers, results.HeaderCode) && results.HasHeader(r.Headers, results.HeaderEvent)
}

func (r Redrive) byName() bool { return len(r.IDs)+len(r.Codes) > 0 || r.Number != "" }

// asks tells whether the letter leaves it to a person whether its record is meant.
func asks(l *standing.Letter) bool {
	return l.Lost || l.Code == results.CodeOutOfOrder || l.Code == results.CodeAnnulmentAmbiguous
}

// delivery says how much a redrive of the letter tells the reporter. One of a closed letter is only a replay.
func delivery(l *standing.Letter) intake.Delivery {
	switch {
	case l.State != standing.LetterOpen && l.State != standing.LetterDismissed:
		return intake.Replayed
	case asks(l):
		return intake.Confirmed
	}
	return intake.Redriven
}

// leaveOut drops the letters that are not open, and those held back on purpose unless they are asked for by name.
func (r Redrive) leaveOut(letters []*standing.Letter, sender *resend.Sender) []*standing.Letter {
	dismissed, unnamed, amending := 0, 0, 0
	var annulled []string
	letters = slices.DeleteFunc(letters, func(l *standing.Letter) bool {
		switch {
		case l.State == standing.LetterDismissed && !r.IncludeResolved:
			dismissed++
		case l.State != standing.LetterOpen && !r.IncludeResolved:
			sender.Skip()
		case l.IsAmending():
			amending++
		case l.AnnulledLater && len(r.IDs) == 0 && r.Number == "":
			annulled = append(annulled, l.Number)
		case !r.byName() && (asks(l) || l.Code == results.CodeAbandoned || l.Code == results.CodeUndecided):
			unnamed++
		default:
			return false
		}
		return true
	})
	if dismissed > 0 {
		sender.Note("left out %s. --include-resolved takes them too.", view.Count(dismissed, "dismissed letter"))
	}
	if len(annulled) > 0 {
		sender.Note("left out %s, such as that of %s, since a later record annuls the invoice. Dismiss them, or select one by id or --number.", view.Count(len(annulled), "letter"), annulled[0])
	}
	if amending > 0 {
		sender.Note("left out %s of an amendment: its annulment alone would leave NAV with no report. Run `connector amend` again.", view.Count(amending, "letter"))
	}
	if unnamed > 0 {
		sender.Note("left out %s of what was abandoned, annulled or out of order: a person may have meant that. Select those by id, --number or --code.", view.Count(unnamed, "letter"))
	}
	return letters
}
