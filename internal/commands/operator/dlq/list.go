package dlq

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
)

// Listing is the dead letters that a filter matches.
type Listing struct {
	// Letters are the newest, oldest first. The counts cover all.
	Letters    []Letter       `json:"letters"`
	Total      int            `json:"total"`
	Open       int            `json:"open"`
	OpenByCode map[string]int `json:"openByCode"`
	Notes      []string       `json:"notes"`
}

// List returns up to limit letters, or all if that is 0.
func List(ctx context.Context, s *operator.Session, filter Filter, onlyOpen bool, limit int) (*Listing, error) {
	chosen, err := filter.apply(ctx, s)
	if err != nil {
		return nil, err
	}
	entries := slices.DeleteFunc(chosen.entries, func(e *entry) bool { return onlyOpen && e.state() != Open })
	l := &Listing{Letters: []Letter{}, Total: len(entries), OpenByCode: map[string]int{}, Notes: chosen.notes}
	for _, e := range entries {
		if e.state() == Open {
			l.Open++
			l.OpenByCode[e.code.Value()]++
		}
	}
	if limit > 0 {
		entries = entries[max(len(entries)-limit, 0):]
	}
	return l, each(ctx, s, "reading the letters", entries, func(e *entry, r consumer.Record) error {
		l.Letters = append(l.Letters, e.letter(r))
		return nil
	})
}

// Print writes the listing for a person.
func (l *Listing) Print(w io.Writer) {
	if l.Total == 0 {
		fmt.Fprintln(w, "No dead letter matches.")
		view.Notes(w, l.Notes)
		return
	}
	table := view.NewTable(w, "ID", "TIME", "SOURCE", "TAXPAYER", "INVOICE", "STATUS", "CODE", "STATE")
	for _, letter := range l.Letters {
		name := letter.Number
		if letter.Key != "" {
			name = "key " + letter.Key
		}
		table.Row(letter.ID, letter.Time, letter.Source, letter.Taxpayer, name, letter.Status, letter.Code, letter.State)
	}
	table.End()
	for _, letter := range l.Letters {
		if letter.Dismissal != nil {
			fmt.Fprintf(w, "%s was dismissed %s\n", letter.ID, view.Text(letter.Dismissal.Occasion()))
		}
	}
	fmt.Fprintf(w, "\n%s, %d open", view.Count(l.Total, "dead letter"), l.Open)
	if len(l.Letters) < l.Total {
		fmt.Fprintf(w, "; the newest %d are shown, and --limit 0 shows all", len(l.Letters))
	}
	fmt.Fprintln(w, ".")
	for _, code := range slices.Sorted(maps.Keys(l.OpenByCode)) {
		fmt.Fprintf(w, "%8d %s\n", l.OpenByCode[code], view.Text(code))
	}
	view.Notes(w, l.Notes)
}
