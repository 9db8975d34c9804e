package standing

import (
	"cmp"
	"slices"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// State is where an input record, or a number as a whole, stands.
type State string

// The states.
const (
	// Unread is in the input, and intake has not come to it.
	Unread State = "unread"
	// Unfinished is queued, and has not ended.
	Unfinished State = "unfinished"
	// Reported is at NAV, by our records.
	Reported State = "reported"
	// Duplicate repeats what another record has reported or annulled.
	Duplicate State = "duplicate"
	// Skipped is no invoice, or one from before report_from that NAV holds.
	Skipped State = "skipped"
	// NotReported has an open dead letter.
	NotReported State = "not_reported"
	// Abandoned is NotReported by an operator's order.
	Abandoned State = "abandoned"
	// Dismissed failed, and an operator has decided that it stays unreported.
	Dismissed State = "dismissed"
	// Replaced failed, and another record has since done what it was for.
	Replaced State = "replaced"
	// Annulled was at NAV, and no longer is.
	Annulled State = "annulled"
	// CarriedOut is an annulment that NAV has carried out.
	CarriedOut State = "carried_out"
	// NoOutcome has ended, but retention has removed all that says how.
	NoOutcome State = "no_outcome"
)

// Standing is where one taxpayer's invoice number stands.
type Standing struct {
	Taxpayer, Number string
	State            State
	// Records, Reports and Facts are oldest first.
	Records []*Record
	Reports []*Report
	Facts   []*Fact
	// Elsewhere is as it was given to Of.
	Elsewhere []*Fact

	bySource map[operator.Place][]*Record
}

// Dates say in which period something counts.
type Dates struct {
	Issued invoice.Date
	// Delivered has several days for a batch modification, and none if it is not known.
	Delivered []invoice.Date
}

// Days returns the issue date, or with byDelivery the delivery dates. Where those are not known, the issue date stands for them.
func (d Dates) Days(byDelivery bool) []invoice.Date {
	switch {
	case byDelivery && len(d.Delivered) > 0:
		return d.Delivered
	case d.Issued != 0:
		return []invoice.Date{d.Issued}
	}
	return nil
}

// Record is one input record, over all its replays and redrives.
type Record struct {
	Source    operator.Place
	Operation invoice.Operation
	EventID   string
	State     State
	// Dates are those of the document, or for an annulment those of the document that it is for.
	Dates
	// Undated says that no issue date could be read, and that Issued is the day on which the record was produced.
	Undated   bool
	Originals []string
	// Unfinished is set in the state of that name.
	Unfinished *operator.Unfinished
	// Letters are oldest first. Only the last decides the state.
	Letters []*Letter
	// Report is the one that the record made or repeated, or nil.
	Report *Report
	Facts  []*Fact

	content journal.Hash
	// numberHeld says that NAV should hold the number, from this record or from one that was issued anew.
	numberHeld bool
	// numberAwaited says that any document of the number awaits its end.
	numberAwaited bool
}

// IsAnnulment tells whether the record asks for a technical annulment.
func (r *Record) IsAnnulment() bool { return r.Operation == invoice.Annul }

// Letter returns the record's latest dead letter, or nil.
func (r *Record) Letter() *Letter {
	if len(r.Letters) == 0 {
		return nil
	}
	return r.Letters[len(r.Letters)-1]
}

// Failed tells whether the record waits for a person.
func (r *Record) Failed() bool { return r.State == NotReported || r.State == Abandoned }

// Settled tells whether any run of the record has ended DONE or DUPLICATE, under whichever number, or another record has taken its place.
func (r *Record) Settled() bool {
	end, letter := r.end(), r.Letter()
	return end != nil && end.End() != results.Skipped || r.State == Replaced && letter.By.Kind != DeadLetter
}

// RecordAt returns the record with that place and timestamp, or nil. One that was corrected has the timestamp of its correction.
func (s *Standing) RecordAt(source operator.Place, produced time.Time) *Record {
	there := s.bySource[source]
	if r := recordOf(&Fact{Produced: max(produced.UnixMilli(), 0)}, there); r != nil {
		return r
	}
	for _, r := range there {
		// One that came from the input with another timestamp is another record.
		if first := r.Facts[0]; (first.Replayed || first.Corrected) && slices.ContainsFunc(r.Facts, func(f *Fact) bool { return f.Corrected }) {
			return r
		}
	}
	return nil
}

// Of returns the standing of the number that the facts are about. elsewhere has the facts of its originals, and
// of the numbers that share an input record or an eventId with its dead letters. Without those, a letter can only look more open.
func Of(facts, elsewhere []*Fact) *Standing {
	s := &Standing{Facts: slices.SortedFunc(slices.Values(facts), Compare), Elsewhere: elsewhere}
	for _, f := range s.Facts {
		s.Taxpayer, s.Number = cmp.Or(s.Taxpayer, f.Taxpayer), cmp.Or(s.Number, f.Number)
	}
	s.groupRecords()
	s.followReports()
	closing := s.closingFacts()
	held, awaited := s.Held() != nil, slices.ContainsFunc(s.Records, (*Record).awaitsEnd)
	for _, r := range s.Records {
		r.Letters = closing.lettersOf(r)
		r.State = s.stateOf(r)
		r.numberHeld, r.numberAwaited = held, awaited
	}
	s.noteOrderToAnnulments()
	s.dateTheRest()
	s.State = s.state()
	return s
}

func (s *Standing) groupRecords() {
	bySource := map[operator.Place][]*Record{}
	s.bySource = bySource
	for _, f := range s.Facts {
		// A reversal names the record that caused it, which may be of another number.
		if f.Source.Topic == "" || f.Kind == Figures && f.Event.Annulled {
			continue
		}
		r := recordOf(f, bySource[f.Source])
		if r == nil {
			r = &Record{Source: f.Source}
			bySource[f.Source], s.Records = append(bySource[f.Source], r), append(s.Records, r)
		}
		r.add(f)
	}
}

// recordOf picks among the records with the fact's source. In an input topic that was made anew,
// another record has the offset, and only its timestamp shows that.
func recordOf(f *Fact, candidates []*Record) *Record {
	for _, r := range slices.Backward(candidates) {
		if f.Produced == 0 || slices.ContainsFunc(r.Facts, func(other *Fact) bool { return other.Produced == f.Produced }) {
			return r
		}
	}
	// A correction from a file has a timestamp of its own.
	if last := len(candidates) - 1; last >= 0 && (f.Replayed && !f.Recovered || f.sameRecord(candidates[last].stamped())) {
		return candidates[last]
	}
	return nil
}

// stamped returns the last fact that has the input record's timestamp, or else any.
func (r *Record) stamped() *Fact {
	for _, f := range slices.Backward(r.Facts) {
		if f.Produced != 0 {
			return f
		}
	}
	return r.Facts[0]
}

// firstPosition returns where the record stood in the input. A correction from a file has a later timestamp.
func (r *Record) firstPosition() journal.Position {
	return r.Facts[max(0, slices.IndexFunc(r.Facts, func(f *Fact) bool { return f.Produced != 0 }))].position()
}

// add lets the later facts count: a replay under another mapping, or a correction, can change what a record is.
func (r *Record) add(f *Fact) {
	r.Facts = append(r.Facts, f)
	r.Operation, r.EventID, r.content = cmp.Or(f.Operation, r.Operation), cmp.Or(f.EventID, r.EventID), cmp.Or(f.Content, r.content)
	r.Issued = cmp.Or(f.Issued, r.Issued)
	if len(f.Delivered) > 0 {
		r.Delivered = f.Delivered
	}
	if len(f.Originals) > 0 {
		r.Originals = f.Originals
	}
}

// rank orders the ends that are no failure from worst to best. It is negative for any other fact.
func rank(f *Fact) int {
	return slices.Index([]string{results.Skipped, results.Duplicate, results.Done}, f.End())
}

// end returns the fact of the record's best end that is not a failure, or nil.
func (r *Record) end() (best *Fact) {
	for _, f := range r.Facts {
		// The status tells a DUPLICATE that a lookup found from a DONE, which its figures do not.
		sameEnd := best != nil && best.Time == f.Time
		if rank(f) >= 0 && (best == nil || sameEnd && f.Kind == Status || !sameEnd && rank(f) >= rank(best)) {
			best = f
		}
	}
	return best
}

// inProgress returns how the record waits, or nil. The journal was read before the topics, which may have its end by now.
func (r *Record) inProgress() *operator.Unfinished {
	for _, f := range r.Facts {
		if f.Kind == InProgress && !slices.ContainsFunc(r.Facts, func(end *Fact) bool { return end.End() != "" && end.Time >= f.Time }) {
			return f.Unfinished
		}
	}
	return nil
}

func (s *Standing) stateOf(r *Record) State {
	if r.Unfinished = r.inProgress(); r.Unfinished != nil {
		return Unfinished
	}
	if state := r.Letter().recordState(); state != "" {
		return state
	}
	switch end := r.end(); {
	case end != nil && end.End() == results.Skipped:
		return Skipped
	case end != nil && r.IsAnnulment() && end.End() == results.Done:
		return CarriedOut
	case r.Report != nil && !r.Report.Held():
		return Annulled
	case end != nil && end.End() == results.Duplicate, r.Report != nil && r.Report.Record != r:
		return Duplicate
	case r.Report != nil:
		return Reported
	case !slices.ContainsFunc(r.Facts, func(f *Fact) bool { return f.Kind != InInput }):
		return Unread
	}
	return NoOutcome
}

// dateTheRest gives an annulment the dates of its document, and a record with no readable date the day of its production.
func (s *Standing) dateTheRest() {
	for _, r := range s.Records {
		if r.IsAnnulment() {
			r.Dates = s.datesBefore(r)
		} else if r.Issued == 0 && r.Report != nil {
			r.Dates = r.Report.Dates
		}
		if r.Issued == 0 && (r.Report == nil || len(r.Letters) > 0) {
			first := r.stamped()
			r.Issued, r.Undated = DayOf(cmp.Or(first.Produced, first.Time)), true
		}
	}
}

func (s *Standing) datesBefore(annulment *Record) (dates Dates) {
	for _, report := range s.Reports {
		if report.Issued != 0 && (dates.Issued == 0 || report.Since <= annulment.Facts[0].Time) {
			dates = report.Dates
		}
	}
	for _, r := range s.Records {
		if dates.Issued == 0 && !r.IsAnnulment() && !r.Undated {
			dates = r.Dates
		}
	}
	return dates
}

// DayOf returns the day in Budapest of a time in milliseconds.
func DayOf(millis int64) invoice.Date {
	return invoice.DateOf(time.UnixMilli(millis).In(spelling.Budapest()))
}

// Latest returns the newest record in one of the states, or nil.
func (s *Standing) Latest(states ...State) *Record {
	for _, r := range slices.Backward(s.Records) {
		if slices.Contains(states, r.State) {
			return r
		}
	}
	return nil
}

func (s *Standing) state() State {
	if r := cmp.Or(s.Latest(Unfinished), s.Latest(Unread)); r != nil {
		return r.State
	}
	if s.Held() != nil {
		return Reported
	}
	for _, r := range slices.Backward(s.Records) {
		if r.Failed() && !r.IsAnnulment() {
			return r.State
		}
	}
	if len(s.Reports) > 0 || s.Latest(CarriedOut) != nil {
		return Annulled
	}
	if r := cmp.Or(s.Latest(NotReported, Abandoned), s.Latest(NoOutcome), s.Latest(Dismissed), s.Latest(Replaced), s.Latest(Skipped, Duplicate)); r != nil {
		return r.State
	}
	return NoOutcome
}

// Refused returns the newest document of those days that waits for a person, or nil.
func (s *Standing) Refused(days operator.Days) *Record {
	for _, r := range slices.Backward(s.Records) {
		if r.Failed() && !r.IsAnnulment() && days.Contains(r.Issued) {
			return r
		}
	}
	return nil
}

// Voided tells whether the number waits for a person because it fell with its original's annulment.
func (s *Standing) Voided() bool {
	return s.State == NotReported && s.Latest(NotReported).Letter().Code == results.CodeVoided
}

// Known tells whether there is any record or report of the number.
func (s *Standing) Known() bool { return len(s.Records)+len(s.Reports) > 0 }
