package console

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"navstream/internal/commands/operator/dlq"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
)

// lettersPerCause is what the page of all causes shows of each.
const lettersPerCause = 10

// letters is the page of dead letters.
type letters struct {
	// Code is set if only that cause was asked for.
	Code   string
	Total  int
	Causes []*cause
	// Incomplete says that retention has removed letters.
	Incomplete bool
}

// cause is the letters whose first error has one code.
type cause struct {
	Code  string
	Total int
	// Letters are the newest, newest first.
	Letters []dlq.Letter
	// Remedies have the commands that act on all of them.
	Remedies []string
}

func readLetters(ctx context.Context, v *visit) (*letters, error) {
	known, err := index.Open(ctx, v.session, index.Need{Letters: true, Watch: v.watch})
	if err != nil {
		return nil, err
	}
	defer known.Close()
	open, err := known.Letters(true)
	if err != nil {
		return nil, err
	}
	v.passOn(dlq.Notes(v.session, known))
	page, shown := &letters{Code: v.param("code"), Incomplete: known.Trimmed(v.session.Config.Topics.DLQ)}, min(lettersPerCause, v.bounds.rows)
	if page.Code != "" {
		shown = v.bounds.rows
	}
	byCode := map[string][]*standing.Letter{}
	for _, l := range slices.Backward(open) {
		if page.Code == "" || strings.EqualFold(page.Code, l.Code) {
			byCode[l.Code] = append(byCode[l.Code], l)
			page.Total++
		}
	}
	for code, all := range byCode {
		described, err := dlq.Describe(ctx, v.session, all[:min(len(all), shown)])
		if err != nil {
			return nil, err
		}
		page.Causes = append(page.Causes, &cause{code, len(all), described, dlq.BulkRemedies(code, all)})
	}
	slices.SortFunc(page.Causes, func(a, b *cause) int { return cmp.Or(b.Total-a.Total, cmp.Compare(a.Code, b.Code)) })
	return page, nil
}
