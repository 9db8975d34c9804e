package console

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"navstream/consumer"
	"navstream/internal/commands/operator/dlq"
)

const (
	// lettersRead is how many of the newest letters are read for the causes' tables.
	lettersRead = 2000
	// lettersPerCause is what the page of all causes shows of each.
	lettersPerCause = 10
)

// letters is the page of dead letters.
type letters struct {
	// Code is set if only that cause was asked for.
	Code   string
	Total  int
	Causes []*cause
	// Unresolved says that these are the newest letters, whether open or not.
	Unresolved bool
}

// cause is the letters whose first error has one code.
type cause struct {
	Code  string
	Total int
	// Letters are the newest, newest first.
	Letters []dlq.Letter
}

func readLetters(ctx context.Context, v *visit) (*letters, error) {
	page := &letters{Code: v.param("code")}
	filter, shown := dlq.Filter{}, min(lettersPerCause, v.bounds.rows)
	if page.Code != "" {
		filter.Codes, shown = []string{page.Code}, v.bounds.rows
	}
	listing, err := firstTry(ctx, v, func(ctx context.Context) (*dlq.Listing, error) {
		return dlq.List(ctx, v.session, filter, true, lettersRead)
	})
	if errors.Is(err, errOutOfTime) {
		page.Unresolved = true
		listing, err = newestLetters(ctx, v, page.Code)
	}
	if err != nil {
		return nil, err
	}
	v.passOn(lettersTab.Command, listing.Notes)
	causes := map[string]*cause{}
	for code, total := range listing.OpenByCode {
		causes[code] = &cause{Code: code, Total: total}
		page.Causes = append(page.Causes, causes[code])
		page.Total += total
	}
	for _, letter := range slices.Backward(listing.Letters) {
		if c := causes[letter.Code]; len(c.Letters) < shown {
			c.Letters = append(c.Letters, letter)
		}
	}
	slices.SortFunc(page.Causes, func(a, b *cause) int { return cmp.Or(b.Total-a.Total, cmp.Compare(a.Code, b.Code)) })
	return page, nil
}

// newestLetters skips the status topic. That is fast, but cannot tell which letters are open.
func newestLetters(ctx context.Context, v *visit, code string) (*dlq.Listing, error) {
	listing := &dlq.Listing{OpenByCode: map[string]int{}, Notes: []string{
		"there was no time to find out which letters are still open, so some of these may be mended or dismissed. `" + lettersTab.Command + "` tells",
	}}
	whole, err := v.scanNewest(ctx, v.session.Config.Topics.DLQ, lettersRead, func(r consumer.Record) error {
		if letter, ours := dlq.Read(r); ours && (code == "" || strings.EqualFold(code, letter.Code)) {
			listing.Letters = append(listing.Letters, letter)
			listing.OpenByCode[letter.Code]++
		}
		return nil
	})
	if !whole {
		listing.Notes = append(listing.Notes, "only the newest "+count(lettersRead, "offset")+" of the dead-letter topic were read")
	}
	slices.SortStableFunc(listing.Letters, func(a, b dlq.Letter) int { return a.Time.Compare(b.Time) })
	return listing, err
}
