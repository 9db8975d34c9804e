package dlq

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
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
	v, err := filter.open(ctx, s)
	if err != nil {
		return nil, err
	}
	defer v.Close()
	letters, err := filter.letters(v, onlyOpen)
	if err != nil {
		return nil, err
	}
	l := &Listing{Total: len(letters), OpenByCode: map[string]int{}, Notes: Notes(s, v)}
	for _, letter := range letters {
		if letter.State == standing.LetterOpen {
			l.Open++
			l.OpenByCode[letter.Code]++
		}
	}
	if limit > 0 {
		letters = letters[max(len(letters)-limit, 0):]
	}
	l.Letters, err = Describe(ctx, s, letters)
	return l, err
}

// Describe adds to the letters what only their records have.
func Describe(ctx context.Context, s *operator.Session, letters []*standing.Letter) ([]Letter, error) {
	described := []Letter{}
	err := each(ctx, s, "reading the letters", letters, func(l *standing.Letter, r consumer.Record) error {
		described = append(described, describe(l, r))
		return nil
	})
	return described, err
}

// Notes say what a list of letters may lack or have wrong.
func Notes(s *operator.Session, v *index.View) []string {
	names, notes := s.Config.Topics, v.Notes()
	if v.Trimmed(names.DLQ) {
		notes = append(notes, fmt.Sprintf("retention has removed letters from %s, and their invoices may be unreported.", names.DLQ))
	}
	if v.EndsRemoved() {
		notes = append(notes, "a letter that was mended longer ago than the status topic and the ledger reach shows as open.")
	}
	return notes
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
