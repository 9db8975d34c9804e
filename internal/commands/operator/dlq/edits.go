package dlq

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"navstream/internal/commands/operator/resend"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/jsontree"
	"navstream/internal/pipeline/results"
)

// Redriven says what a redrive did, or would do.
type Redriven struct {
	*resend.Report
	// Edits is nil without --patch and --header.
	Edits *Edits `json:"edits,omitempty"`
}

// Edits is what --patch and --header did to the letters.
type Edits struct {
	// Changed, Unchanged and LeftOut count letters. One that is unchanged is still redriven.
	Changed   int `json:"changed"`
	Unchanged int `json:"unchanged"`
	LeftOut   int `json:"leftOut"`
	// Unmapped counts the changed letters whose own document was edited in place of their input record.
	Unmapped int `json:"unmapped"`
	// Paths counts the changed letters by what changes, without positions.
	Paths map[string]int `json:"paths"`
	// Letters has the first ones' changes, and only in a dry run: the values may be a private person's data.
	Letters  []Edit     `json:"letters"`
	Failures []*Failure `json:"failures"`
}

// Edit is the changes to one letter.
type Edit struct {
	ID      string            `json:"id"`
	Number  string            `json:"invoiceNumber"`
	Changes []jsontree.Change `json:"changes"`
}

// Failure is the letters that could not be edited for one cause, and so stay as they are.
type Failure struct {
	Cause string   `json:"cause"`
	IDs   []string `json:"ids"`
}

var positions = regexp.MustCompile(`\[\d+\]`)

func withoutPositions(path string) string { return positions.ReplaceAllString(path, "[]") }

func (e *Edits) add(l *standing.Letter, changes []jsontree.Change, withValues bool, show int) {
	e.Changed++
	paths := map[string]bool{}
	for _, change := range changes {
		paths[withoutPositions(change.Path)] = true
	}
	for path := range paths {
		e.Paths[path]++
	}
	if withValues && len(e.Letters) < show {
		e.Letters = append(e.Letters, Edit{l.ID(), l.Number, changes})
	}
}

func (e *Edits) fail(l *standing.Letter, cause string) {
	i := slices.IndexFunc(e.Failures, func(f *Failure) bool { return f.Cause == cause })
	if i < 0 {
		i, e.Failures = len(e.Failures), append(e.Failures, &Failure{Cause: cause})
	}
	e.Failures[i].IDs = append(e.Failures[i].IDs, l.ID())
}

// Print writes the report for a person.
func (r *Redriven) Print(w io.Writer) {
	if e := r.Edits; e != nil && e.Changed+e.Unchanged+e.LeftOut+len(e.Failures) > 0 {
		e.print(w)
		if len(r.Counts) == 0 {
			fmt.Fprintln(w, "Nothing was written.")
			view.Notes(w, r.Notes)
			return
		}
	}
	r.Report.Print(w)
}

func (e *Edits) print(w io.Writer) {
	shown := func(value string) string { return results.Shorten(cmp.Or(value, "(none)"), 200) }
	for _, edit := range e.Letters {
		fmt.Fprintln(w, "Dead letter", edit.ID, view.Text(edit.Number))
		for _, change := range edit.Changes {
			fmt.Fprintln(w, " ", view.Text(change.Path+": "+shown(change.Before)+" → "+shown(change.After)))
		}
	}
	if more := e.Changed - len(e.Letters); more > 0 && len(e.Letters) > 0 {
		fmt.Fprintf(w, "and %d more: raise --show to see them\n", more)
	}
	for _, path := range slices.Sorted(maps.Keys(e.Paths)) {
		fmt.Fprintf(w, "%s changes in %s.\n", view.Text(path), view.Count(e.Paths[path], "letter"))
	}
	if e.Unchanged > 0 {
		fmt.Fprintf(w, "The value and headers of %s stay as they are.\n", view.Count(e.Unchanged, "letter"))
	}
	if e.Unmapped > 0 {
		fmt.Fprintf(w, "Today's mapping is not applied to %s, whose input record is gone or was corrected.\n", view.Count(e.Unmapped, "letter"))
	}
	if e.LeftOut > 0 {
		fmt.Fprintf(w, "The patch leaves out %s.\n", view.Count(e.LeftOut, "letter"))
	}
	for _, f := range e.Failures {
		fmt.Fprintf(w, "Left out %s, such as %s: %s.\n", view.Count(len(f.IDs), "letter"), strings.Join(f.IDs[:min(len(f.IDs), 3)], ", "), view.Text(f.Cause))
	}
	fmt.Fprintln(w)
}
