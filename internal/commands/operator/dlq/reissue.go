package dlq

import (
	"context"
	"errors"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/resend"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/results"
)

// reissues follows each annulment with the last record of its number that ended SKIPPED after it. Once the annulment is approved,
// that record gets its dead letter. Otherwise NAV would be left with no report, and nothing would say so.
type reissues struct {
	session *operator.Session
	sender  *resend.Sender
	// byID lets an annulment go that no record can follow.
	byID bool
	// heldBack says that one did not go.
	heldBack bool
}

// around calls send for the letter, unless it is an annulment that must be held back.
func (r *reissues) around(ctx context.Context, l *standing.Letter, send func() error) error {
	if l.Reissue == nil {
		if l.MayBeReissued && r.session.Config.FirstDays()[l.Taxpayer] != 0 {
			return r.alone(l, send, "it is too old to tell whether "+l.Number+" was issued anew and SKIPPED")
		}
		return send()
	}
	input, err := fetchInput(ctx, r.session, l.Reissue)
	if errors.Is(err, errInputGone) {
		return r.alone(l, send, l.Number+" was issued anew by "+l.Reissue.Source.String()+", which the input no longer has")
	} else if err != nil {
		return err
	}
	reissue, err := r.sender.Take(ctx, input, intake.Replayed)
	if err != nil {
		return err
	} else if reissue.End != nil || reissue.Invoice.Number != l.Number || reissue.Invoice.Supplier != l.Taxpayer {
		return r.alone(l, send, l.Number+" was issued anew by "+l.Reissue.Source.String()+", which under today's mapping no longer gives that invoice")
	}
	before := r.sender.Accepted()
	if err := send(); err != nil || r.sender.Accepted() == before {
		return err
	}
	r.sender.Note("%s is taken in again behind its annulment. Once that is approved, it gets a %s letter to redrive.", l.Number, results.CodeMissing)
	return r.sender.SendTaken(ctx, reissue, resend.Past{Failed: true})
}

func (r *reissues) alone(l *standing.Letter, send func() error, why string) error {
	if r.byID {
		r.sender.Note("dead letter %s: %s. After the approval NAV lacks the invoice until its producer sends it again.", l.ID(), why)
		return send()
	}
	r.heldBack = true
	r.sender.Note("left out dead letter %s: %s. Have its producer send the invoice again first, or select the letter by id to leave NAV with no report.", l.ID(), why)
	return nil
}
