package standing

import (
	"slices"
	"time"
)

// This file says under which numbers an input record is at NAV. A mapping may give it another today, and NAV would then have the invoice twice.

// Naming is a taxpayer's number under which NAV holds a record's invoice, or may be about to get it.
type Naming struct {
	Taxpayer, Number string
	// Ended is false while a document of the number may still be on its way.
	Ended bool
}

// Namings are those of one input record.
type Namings []Naming

// HeldAs returns the namings of the input record with that timestamp, given its Record in each number.
func HeldAs(records []*Record, produced time.Time) (held Namings) {
	failed := slices.ContainsFunc(records, func(r *Record) bool { return r.Failed() && !r.Settled() })
	for _, r := range records {
		own := Naming{r.Facts[0].Taxpayer, r.Facts[0].Number, !r.numberAwaited}
		switch {
		case r.IsAnnulment():
		// Beside a failure, an end without the timestamp may be that of another record which had the offset before the topic was made anew.
		case failed && !slices.ContainsFunc(r.Facts, func(f *Fact) bool { return f.Produced == produced.UnixMilli() }):
		case r.awaitsEnd():
			held = append(held, own)
		case r.State == Replaced && r.Letter().ClosedElsewhere():
			held = append(held, Naming{r.Letter().By.Taxpayer, r.Letter().By.Number, true})
		case own.Number == "":
		case r.numberHeld && (r.Report != nil || r.State == Replaced && r.Settled()), r.State == Skipped, r.State == NoOutcome:
			held = append(held, own)
		}
	}
	return held
}

// awaitsEnd tells whether a document was queued after the record's last end. Unlike the state, it needs no reading of the journal.
func (r *Record) awaitsEnd() (awaits bool) {
	for _, f := range r.Facts {
		awaits = (awaits || f.Kind == Queued) && f.End() == "" && f.Kind != DeadLetter
	}
	return awaits && !r.IsAnnulment()
}

// Except returns those that are not the taxpayer's number.
func (ns Namings) Except(taxpayer, number string) Namings {
	return slices.DeleteFunc(slices.Clone(ns), func(n Naming) bool { return n.Taxpayer == taxpayer && n.Number == number })
}
