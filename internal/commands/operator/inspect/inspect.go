// Package inspect tells one invoice's story, with NAV's view beside ours.
package inspect

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/text/unicode/norm"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/journal"
)

// Report has a story for each taxpayer that has used the number.
type Report struct {
	Number  string   `json:"invoiceNumber"`
	Stories []*Story `json:"stories"`
	// Notes say what was not read.
	Notes []string `json:"notes"`
}

// Search says what to look for.
type Search struct {
	// Number or EventID is what is looked for. With both, the id counts only if no invoice has the number.
	Number, EventID string
	// Taxpayer and From are as the flags give them, and may be empty.
	Taxpayer, From string
	// Offline leaves NAV out. Patience, unless 0, bounds the wait for it.
	Offline  bool
	Patience time.Duration
	// Relations reads a partition's whole ledger, if a waiting record's relation needs that.
	Relations bool
	// Watch is that of index.Need.
	Watch func(behind, whole int64) error
}

// MaxMatches bounds the invoices that one eventId brings up, as a producer may give the same to all.
const MaxMatches = 5

// Run gathers the stories. A failure of NAV is part of a story, not an error.
func (q Search) Run(ctx context.Context, s *operator.Session) (*Report, error) {
	if q.Number+q.EventID == "" {
		return nil, usage.Errorf("the invoice number is empty")
	}
	taxpayer, err := operator.TaxpayerID(q.Taxpayer)
	if err != nil {
		return nil, err
	}
	period, err := operator.ParsePeriod(q.From, "", time.Now())
	if err != nil {
		return nil, err
	}
	v, err := index.Open(ctx, s, index.Need{
		Number: q.Number, EventID: q.EventID, Since: period.From, InProgress: true, Watch: q.Watch,
		Also: func(_, number string) bool {
			return number != "" && norm.NFC.String(number) == norm.NFC.String(q.Number)
		},
	})
	if err != nil {
		return nil, err
	}
	defer v.Close()
	report := &Report{Number: q.Number, Stories: []*Story{}, Notes: v.Notes()}
	found, err := q.find(v, report, taxpayer)
	if err != nil {
		return nil, err
	}
	for _, st := range found {
		story, err := q.tell(ctx, s, v, st, found)
		if err != nil {
			return nil, err
		}
		if story != nil {
			report.Stories = append(report.Stories, story)
		}
	}
	if !q.Offline {
		q.askNAV(ctx, s, report, taxpayer)
	}
	for _, story := range report.Stories {
		story.judge()
	}
	if len(found) == 0 {
		if err := report.noteNameless(v); err != nil {
			return nil, err
		}
	}
	names := s.Config.Topics
	switch {
	case q.From != "":
		report.Notes = append(report.Notes, "what was written before "+view.Time(period.From)+" is left out, but for the ledger's entry.")
	case len(found) == 0 && v.EndsRemoved():
		report.Notes = append(report.Notes, fmt.Sprintf("retention has removed events from %s, so an older invoice may have left no record.", names.Status))
	}
	return report, ctx.Err()
}

func (r *Report) noteNameless(v *index.View) error {
	const enough = 100
	count, err := v.Nameless(enough)
	records := view.Count(count, "record")
	if count == enough {
		records = "at least " + records
	}
	if count > 0 {
		r.Notes = append(r.Notes, "no number could be read of "+records+" in the open dead letters or the unread input, and it may be there.")
	}
	return err
}

// find sets the report's number to the spelling that was found.
func (q Search) find(v *index.View, report *Report, taxpayer string) ([]*standing.Standing, error) {
	others := func(s *standing.Standing) bool { return taxpayer != "" && s.Taxpayer != taxpayer }
	// Accents that look the same are written in two ways, and a Mac's clipboard often has the other.
	for _, number := range slices.Compact([]string{q.Number, norm.NFC.String(q.Number), norm.NFD.String(q.Number)}) {
		if number == "" {
			break
		}
		found, err := v.ByNumber(number)
		if found = slices.DeleteFunc(found, others); err != nil || len(found) > 0 {
			report.Number = number
			return found, err
		}
	}
	if q.EventID == "" {
		return nil, nil
	}
	found, err := v.ByEventID(q.EventID, MaxMatches+1)
	if len(found) > MaxMatches {
		found = found[:MaxMatches]
		report.Notes = append(report.Notes, fmt.Sprintf("more invoices have this eventId than the %d that are shown.", MaxMatches))
	}
	return slices.DeleteFunc(found, others), err
}

// mendedAs returns the standing among those found that all of another's records were mended as, or nil. One record has one story.
func mendedAs(s *standing.Standing, found []*standing.Standing) *standing.Standing {
	for _, other := range found {
		if other != s && len(s.Records) > 0 && other.State != standing.Replaced && !slices.ContainsFunc(s.Records, func(r *standing.Record) bool {
			return r.State != standing.Replaced || r.Letter().By.Key() != journal.NumberKey(other.Taxpayer, other.Number)
		}) {
			return other
		}
	}
	return nil
}

// tell returns nil for a standing that is part of another's story.
func (q Search) tell(ctx context.Context, s *operator.Session, v *index.View, st *standing.Standing, found []*standing.Standing) (*Story, error) {
	if mendedAs(st, found) != nil {
		return nil, nil
	}
	parts, err := v.Mended(st)
	if err != nil {
		return nil, err
	}
	corrections, err := v.Corrections(st)
	if err != nil {
		return nil, err
	}
	story := newStory(st, parts, corrections)
	story.Pause, story.LedgerUnread = v.Pause(st.Taxpayer), story.Ledger == nil && v.Narrow()
	if q.Relations {
		err = story.addRelations(ctx, s)
	}
	return story, cmp.Or(err, story.addFindings(ctx, s))
}

// Complete tells whether the number was found, and NAV answered where it was asked.
func (r *Report) Complete() bool {
	return len(r.Stories) > 0 && !slices.ContainsFunc(r.Stories, func(s *Story) bool { return s.NAV != nil && s.NAV.Error != "" })
}
