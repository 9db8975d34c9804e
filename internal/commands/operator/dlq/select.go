package dlq

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/usage"
)

// Filter selects dead letters. Its text fields are as the flags give them, and
// an empty field selects all.
type Filter struct {
	// IDs select those very letters. Otherwise only the latest letter of each input record counts.
	IDs      []string
	Codes    []string
	Taxpayer string
	Number   string
	// Key is the input record's, which the letters of intake have.
	Key string
	// Topic and Partitions are those of the input record.
	Topic      string
	Partitions []int
	// From and To bound the time of the letter.
	From, To string
}

var errWhichLetters = usage.Errorf("say which dead letters: give ids or filters, or else --all")

func (f Filter) empty() bool {
	return len(f.IDs)+len(f.Codes)+len(f.Partitions) == 0 && f.Taxpayer+f.Number+f.Key+f.Topic+f.From+f.To == ""
}

func (f Filter) compile() (ids map[ID]bool, matches func(*standing.Letter) bool, err error) {
	ids = map[ID]bool{}
	for _, text := range f.IDs {
		id, err := ParseID(text)
		if err != nil {
			return nil, nil, err
		}
		ids[id] = true
	}
	taxpayer, err := operator.TaxpayerID(f.Taxpayer)
	if err != nil {
		return nil, nil, err
	}
	period, err := operator.ParsePeriod(f.From, f.To, time.Now())
	return ids, func(l *standing.Letter) bool {
		return (len(ids) == 0 || ids[idOf(l)]) &&
			(len(f.Codes) == 0 || slices.ContainsFunc(f.Codes, func(code string) bool { return strings.EqualFold(code, l.Code) })) &&
			(taxpayer == "" || taxpayer == l.Taxpayer) &&
			(f.Number == "" || f.Number == l.Number) &&
			(f.Key == "" || index.KeyHash(f.Key) == l.RecordKey) &&
			(f.Topic == "" || f.Topic == l.Source.Topic) &&
			(len(f.Partitions) == 0 || slices.Contains(f.Partitions, l.Source.Partition)) &&
			period.Contains(l.When())
	}, err
}

// letters returns those that the filter matches, oldest first.
func (f Filter) letters(v *index.View, onlyOpen bool) ([]*standing.Letter, error) {
	ids, matches, err := f.compile()
	if err != nil {
		return nil, err
	}
	all, err := v.Letters(onlyOpen && len(ids) == 0)
	if err != nil {
		return nil, err
	}
	chosen := slices.DeleteFunc(slices.Clone(all), func(l *standing.Letter) bool {
		return !matches(l) || l.Superseded && len(ids) == 0 || onlyOpen && l.State != standing.LetterOpen
	})
	for _, l := range all {
		delete(ids, idOf(l))
	}
	for id := range ids {
		return nil, fmt.Errorf("there is no dead letter %s: see `connector dlq list`", id)
	}
	return chosen, nil
}

// open returns a view of the letters. The filter is checked first, so that a wrong flag does not wait for the index.
func (f Filter) open(ctx context.Context, s *operator.Session) (*index.View, error) {
	if _, _, err := f.compile(); err != nil {
		return nil, err
	}
	return index.Open(ctx, s, index.Need{Letters: true})
}
