package report

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
	"navstream/nav/invoice"
)

// This file finds what keeps a period from being closed.

// Closing says whether a period can be closed.
type Closing string

// The answers, from best to worst.
const (
	Ready Closing = "ready"
	// Check is Ready, if the invoices that were annulled are meant to stay so.
	Check Closing = "check"
	// Unknown means that nothing is seen to be wrong, and that some of the evidence is missing.
	Unknown Closing = "unknown"
	// Waiting means that invoices are unread or unfinished.
	Waiting     Closing = "waiting"
	NeedsPerson Closing = "needs_person"
)

// Gaps counts what the report cannot vouch for.
type Gaps struct {
	// NoFigures were reported, and the totals lack their amounts. Undated were too, and may be of another period.
	NoFigures int `json:"noFigures"`
	Undated   int `json:"undated"`
	// NotReversed were annulled, and the totals still have them.
	NotReversed int `json:"notReversed"`
	// NoOutcome were queued, and retention has removed how they ended.
	NoOutcome int `json:"noOutcome"`
	// Dateless have failed or are unread, and were sent after the period. No date of them is known, so they may be of it.
	Dateless int `json:"dateless"`
	// UnseenOffsets are unread in the input, and were not looked at.
	UnseenOffsets int64 `json:"unseenOffsets"`
	// Removed says that retention may have removed every trace of some invoices.
	Removed bool `json:"removed"`
	// LettersRemoved says that it may have removed dead letters of the period.
	LettersRemoved bool `json:"lettersRemoved"`
}

// dayIn returns the first of the dates that is in the period.
func (t *tally) dayIn(dates standing.Dates) (invoice.Date, bool) {
	days := dates.Days(t.query.ByDelivery)
	if i := slices.IndexFunc(days, t.query.Days.Contains); i >= 0 {
		return days[i], true
	}
	return 0, false
}

func (t *tally) readUnsettled(ctx context.Context, v *index.View) (err error) {
	if t.Gaps.LettersRemoved, err = v.LettersRemoved(ctx); err != nil {
		return err
	} else if t.Gaps.LettersRemoved {
		t.note("retention has removed dead letters that may have been of the period, and their invoices may be unreported.")
	}
	t.Notes, t.Gaps.UnseenOffsets = append(t.Notes, v.Notes()...), v.Unseen()
	if names := t.session.Config.Topics; v.Narrow() && names.Reported == "" {
		t.annulledUnread = true
		t.note("annulled invoices are not listed, as only the period's part of the topics was read: `connector index` makes that whole.")
	}
	if err := t.countDateless(v); err != nil {
		return err
	}
	return v.Unsettled(func(s *standing.Standing) error {
		if !t.concerns(s) {
			return nil
		}
		for _, r := range s.Records {
			if day, within := t.dayIn(r.Dates); within {
				t.list(s, r, day)
			}
		}
		if s.State == standing.Annulled && len(s.Reports) > 0 && !slices.ContainsFunc(s.Records, lossDismissed) {
			last := s.Reports[len(s.Reports)-1]
			if day, within := t.dayIn(last.Dates); within && s.Number != "" {
				t.Annulled.add(Item{Taxpayer: s.Taxpayer, Number: s.Number, Day: day.String(), Detail: "annulled on " + standing.DayOf(last.Until).String()})
			}
		}
		return nil
	})
}

// concerns is true of a taxpayer who is none of ours too, since such a record could be anyone's.
func (t *tally) concerns(s *standing.Standing) bool {
	return slices.Contains(t.taxpayers, s.Taxpayer) || t.session.NAV(s.Taxpayer) == nil
}

func (t *tally) countDateless(v *index.View) error {
	var first *standing.Record
	err := v.Dateless(func(s *standing.Standing, r *standing.Record) {
		if _, listed := t.dayIn(r.Dates); t.concerns(s) && !listed {
			if t.Gaps.Dateless++; first == nil || r.Issued < first.Issued {
				first = r
			}
		}
	})
	if first != nil {
		t.note("no date is known of %s that failed or went unread after the period, and may be of it. `connector report --from %[2]s --to %[2]s` lists the first.",
			view.Count(t.Gaps.Dateless, "record"), first.Issued)
	}
	return err
}

func lossDismissed(r *standing.Record) bool { return r.State == standing.Dismissed && r.Letter().Lost }

func (t *tally) list(s *standing.Standing, r *standing.Record, day invoice.Date) {
	item := Item{Taxpayer: s.Taxpayer, Number: s.Number, Day: day.String(), Detail: r.Detail()}
	if r.IsAnnulment() {
		item.Detail = "annulment, " + item.Detail
	}
	if r.Undated {
		item.Detail += "; dated by when it was sent"
	}
	switch r.State {
	case standing.NotReported, standing.Abandoned:
		item.Letter = r.Letter().ID()
		t.NotReported.add(item)
	case standing.Dismissed:
		item.Letter = r.Letter().ID()
		t.Dismissed.add(item)
	case standing.Unfinished:
		t.Open.add(item)
	case standing.Unread:
		t.Unread.add(item)
	case standing.NoOutcome:
		// Another record of the number may show that NAV holds it, and a failure would have left its dead letter.
		if s.State == standing.NoOutcome && r == s.Latest(standing.NoOutcome) && !r.IsAnnulment() {
			t.Gaps.NoOutcome++
		}
	}
}

// judge says whether the period can be closed. It is Ready only if nothing at all is in doubt.
func (t *tally) judge() {
	var counts []string
	count := func(n int, what string) {
		if n > 0 {
			counts = append(counts, fmt.Sprint(n, " ", what))
		}
	}
	count(t.NotReported.Count, "not reported")
	count(t.MissingAtNAV.Count, "missing at NAV")
	count(t.TwiceAtNAV.Count, "twice at NAV")
	count(t.Open.Count, "still open")
	count(t.Unread.Count, "unread")
	count(t.Annulled.Count, "annulled and not issued again")
	listed := strings.Join(counts, ", ")
	reconcile := "`connector reconcile " + t.query.periodFlags() + "`"
	if t.Gaps.NoOutcome > 0 {
		t.note("retention has removed how %s ended: %s compares them with NAV.", view.Count(t.Gaps.NoOutcome, "queued invoice"), reconcile)
	}
	switch {
	case t.NotReported.Count+t.MissingAtNAV.Count+t.TwiceAtNAV.Count > 0:
		t.Closing, t.Summary = NeedsPerson, "Some invoices need a person: "+listed+"."
	case t.Open.Count+t.Unread.Count > 0:
		t.Closing, t.Summary = Waiting, "Some invoices are on their way: "+listed+"."
	case t.Gaps.UnseenOffsets > 0:
		t.Closing, t.Summary = Unknown, "Input that the connector has not read may have invoices of the period."
	case !t.allCounted || t.Gaps.NoOutcome+t.Gaps.Dateless > 0 || t.Gaps.LettersRemoved || t.annulledUnread:
		t.Closing, t.Summary = Unknown, "No invoice is seen to need a person, but the evidence is incomplete: the notes say how."
	case t.Annulled.Count > 0:
		t.Closing, t.Summary = Check, "Everything else is reported, but see whether this is meant: "+listed+"."
	case t.All.Invoices == 0 && t.Dismissed.Count == 0:
		t.Closing, t.Summary = Ready, "The connector has had no invoice of the period to report."
	case t.Dismissed.Count > 0:
		t.Closing, t.Summary = Ready, fmt.Sprintf("Everything that has come to the connector is reported, but for %s that an operator has dismissed.", view.Count(t.Dismissed.Count, "record"))
	default:
		t.Closing, t.Summary = Ready, "Everything that has come to the connector is reported."
	}
}
