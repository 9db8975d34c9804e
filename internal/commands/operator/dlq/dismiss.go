package dlq

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/order"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/journal"
)

// dismissalPartition is the journal partition that has all dismissals.
// They are not in the dead-letter topic, whose every record is a letter.
const dismissalPartition = 0

// lettersNamed is how many of them a plan names.
const lettersNamed = 20

// Dismiss plans to close the letters without reporting them. all stands for a filter: an empty one is taken for a mistake.
func Dismiss(ctx context.Context, s *operator.Session, plan *order.Plan, filter Filter, all bool) error {
	if filter.empty() != all {
		return errWhichLetters
	}
	v, err := filter.open(ctx, s)
	if err != nil {
		return err
	}
	defer v.Close()
	// A letter that is named and is not open is a mistake. A filter just passes it over.
	letters, err := filter.letters(v, len(filter.IDs) == 0)
	dismissed, byCode := 0, map[string]int{}
	for _, l := range letters {
		switch {
		case l.State == standing.LetterDismissed:
			plan.Note("dead letter %s was dismissed already, %s.", l.ID(), l.Dismissal().Occasion())
		case l.Superseded:
			plan.Refuse("dead letter %s is not the latest of its input record: see `connector dlq list --number`", l.ID())
		case l.State != standing.LetterOpen:
			plan.Refuse("dead letter %s is not open: its state is %s", l.ID(), l.State)
		default:
			byCode[l.Code]++
			if dismissed++; dismissed <= lettersNamed {
				plan.Will("Dead letter %s (invoice %q, %s) will no longer count as open. %s, and its status stays %s.", l.ID(), l.Number, l.Code, consequence(l), l.Status)
			}
			plan.Add(journal.Order{Action: journal.Dismiss, Taxpayer: l.Taxpayer, Number: l.Number, Letter: standing.Identity(l.Fact)}, dismissalPartition)
		}
	}
	if dismissed > lettersNamed {
		var counts []string
		for _, code := range slices.Sorted(maps.Keys(byCode)) {
			counts = append(counts, fmt.Sprint(byCode[code], " ", code))
		}
		plan.Will("So will %d more. In all that is %s.", dismissed-lettersNamed, strings.Join(counts, ", "))
	}
	if err == nil && len(letters) == 0 {
		plan.Note("no open dead letter matches.")
	}
	return err
}

func consequence(l *standing.Letter) string {
	if l.IsAnnulment() {
		return "The report stays as it is"
	}
	return "Its invoice stays unreported"
}
