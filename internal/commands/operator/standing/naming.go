package standing

import (
	"slices"
	"time"

	"navstream/internal/pipeline/results"
)

// This file says under which numbers an input record is at NAV. A mapping may give it another today, and NAV would then have the invoice twice.

// Naming is a taxpayer's number under which NAV holds a record's invoice, or may be about to get it.
type Naming struct {
	Taxpayer, Number string
	// Ended is false while a document of the number may still be on its way.
	Ended bool
	// ByAnother says that a later record made the report, and that it is only presumed to be of the same invoice.
	ByAnother bool
}

// Namings are those of one input record.
type Namings []Naming

// HeldAs returns the namings of the input record with that timestamp, given its Record in each number.
func HeldAs(records []*Record, produced time.Time) (held Namings) {
	for _, r := range runsOf(records, produced) {
		own := Naming{Taxpayer: r.Facts[0].Taxpayer, Number: r.Facts[0].Number, Ended: !r.numberAwaited}
		switch end := r.end(); {
		case r.IsAnnulment():
		case r.awaitsEnd():
			held = append(held, own)
		case r.State == Replaced && r.Letter().ClosedElsewhere():
			by := r.Letter().By
			held = append(held, Naming{Taxpayer: by.Taxpayer, Number: by.Number, Ended: true, ByAnother: by.Source != r.Source})
		case own.Number == "":
		case r.Report != nil && r.numberHeld, end != nil && end.End() == results.Skipped, r.State == NoOutcome:
			held = append(held, own)
		case r.State == Replaced && r.Settled() && r.numberHeld:
			own.ByAnother = true
			held = append(held, own)
		}
	}
	return held
}

// runsOf leaves out the records that may have had the offset before the topic was made anew. Only the timestamp shows
// that, which a correction from a file replaces, and which the releases did not publish.
func runsOf(records []*Record, produced time.Time) []*Record {
	stamped := func(r *Record) bool {
		return slices.ContainsFunc(r.Facts, func(f *Fact) bool { return f.Produced == produced.UnixMilli() })
	}
	failed := slices.ContainsFunc(records, func(r *Record) bool { return r.Failed() && !r.Settled() })
	return slices.DeleteFunc(slices.Clone(records), func(r *Record) bool {
		switch {
		case stamped(r):
			return false
		case slices.ContainsFunc(r.Facts, func(f *Fact) bool { return f.Corrected }):
			// A correction comes after the record's first run.
			earlier := func(first *Record) bool { return stamped(first) && first.Facts[0].Time <= r.Facts[0].Time }
			return slices.ContainsFunc(records, stamped) && !slices.ContainsFunc(records, earlier)
		}
		return failed
	})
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
