package dlq

import (
	"context"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/order"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/journal"
)

// dismissalPartition is the journal partition that has all dismissals.
// They are not in the dead-letter topic, whose every record is a letter.
const dismissalPartition = 0

// Dismiss plans to close the letters without reporting them.
func Dismiss(ctx context.Context, s *operator.Session, plan *order.Plan, ids []string) error {
	filter := Filter{IDs: ids}
	v, err := filter.open(ctx, s)
	if err != nil {
		return err
	}
	defer v.Close()
	letters, err := filter.letters(v, false)
	for _, l := range letters {
		switch {
		case l.State == standing.LetterDismissed:
			plan.Note("dead letter %s was dismissed already, %s.", l.ID(), l.Dismissal().Occasion())
		case l.Superseded:
			plan.Refuse("dead letter %s is not the latest of its input record: see `connector dlq list --number`", l.ID())
		case l.State != standing.LetterOpen:
			plan.Refuse("dead letter %s is not open: its state is %s", l.ID(), l.State)
		default:
			plan.Will("Dead letter %s (invoice %q, %s) will no longer count as open. Its invoice stays unreported, and its status stays %s.",
				l.ID(), l.Number, l.Code, l.Status)
			plan.Add(journal.Order{Action: journal.Dismiss, Taxpayer: l.Taxpayer, Number: l.Number, Letter: standing.Identity(l.Fact)}, dismissalPartition)
		}
	}
	return err
}
