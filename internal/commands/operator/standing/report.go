package standing

import (
	"cmp"
	"slices"

	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// Report is a document that NAV has held under the number.
type Report struct {
	Predecessor, TransactionID string
	// Since and Until are in milliseconds. Until is 0 while NAV holds the document.
	Since, Until int64
	Dates
	// Record is the first that reported it, or nil if only the ledger or a reversal is left.
	Record *Record
	// Figures is its event on topics.reported, or nil. Reversed says that the topic has taken that back.
	Figures  *schemas.Reported
	Reversed bool
}

// Held tells whether NAV should hold the document now.
func (r *Report) Held() bool { return r.Until == 0 }

// ProducedBefore tells whether the document's input record is older than a time in milliseconds.
func (r *Report) ProducedBefore(millis int64) bool {
	if r.Record == nil {
		return r.Since < millis
	}
	return cmp.Or(r.Record.stamped().Produced, r.Since) <= millis
}

// Held returns the report that NAV should hold now, or nil. The taxpayer's own goes before one for a predecessor.
func (s *Standing) Held() (held *Report) {
	for _, r := range s.Reports {
		if r.Held() && (held == nil || held.Predecessor != "") {
			held = r
		}
	}
	return held
}

// Ledger returns the fact of the ledger's report, or nil. A number that has been in two chains has one in the partition of each.
func (s *Standing) Ledger() (chosen *Fact) {
	for _, f := range s.Facts {
		if f.Kind == LedgerReport && f.Ledger.Report != nil && (chosen == nil || f.Ledger.Report.Held || !chosen.Ledger.Report.Held) {
			chosen = f
		}
	}
	return chosen
}

// DocumentOf returns where the archive, or else the queue, has the XML of the record's report.
func (s *Standing) DocumentOf(r *Record) (place operator.Place, found bool) {
	ledger := s.Ledger()
	for _, f := range operator.Value(r).Facts {
		switch {
		case f.Kind == Archived && r.Report != nil && f.TransactionID == r.Report.TransactionID:
			return f.At, true
		case f.Kind != Queued:
		// A replay under another mapping makes another document of the record, which NAV does not get.
		case !found || ledger != nil && ledger.Ledger.Report.Says(f.Content) || ledger == nil && r.Report != nil && f.Time <= r.Report.Since:
			place, found = f.At, true
		}
	}
	return place, found
}

// OriginalIsBeingAnnulled tells whether the document may fall with an original at any moment.
func (s *Standing) OriginalIsBeingAnnulled() bool {
	return slices.ContainsFunc(s.Elsewhere, func(f *Fact) bool { return f.Kind == InProgress && f.IsAnnulment() })
}

// followReports goes through the facts in order, and notes what NAV took and what it gave up.
func (s *Standing) followReports() {
	recordOf := map[*Fact]*Record{}
	for _, r := range s.Records {
		for _, f := range r.Facts {
			if f.End() != "" {
				recordOf[f] = r
			}
		}
	}
	annulled := false
	for _, f := range s.Facts {
		switch end := f.End(); {
		case f.IsAnnulment():
			if end == results.Done {
				annulled = true
				s.withdraw(f.Time, func(r *Report) bool { return r.Predecessor == f.Predecessor })
			}
		case f.Kind == Figures && f.Event.Annulled:
			r := s.gone(f)
			r.Reversed = true
			if r.Issued == 0 {
				r.Dates = Dates{f.Issued, f.Delivered}
			}
		// An invoice from before report_from can be missing without ever having been at NAV.
		case f.IsLoss() && (f.TransactionID != "" || s.find(f) != nil):
			s.gone(f)
		case end == results.Duplicate && annulled && s.find(f) == nil:
			// It repeats what the annulment settled. Had a lookup found it, its figures or the ledger would say so.
			s.attach(s.gone(f), recordOf[f], f)
		case end == results.Done || end == results.Duplicate:
			s.attach(s.taken(f), recordOf[f], f)
		}
	}
	// A number's history has no age limit, and may be all that is left of an annulment beside the archive's document.
	for _, f := range s.Facts {
		if f.Kind == LedgerHistory {
			s.withdraw(f.Time, func(r *Report) bool {
				return r.TransactionID != "" && slices.Contains(f.Ledger.Withdrawn, r.TransactionID)
			})
		}
	}
	s.followLedger()
	s.followOriginals()
}

// find returns the report that a fact names. Not every copy that a lookup finds names its transaction.
func (s *Standing) find(f *Fact) *Report {
	for _, r := range slices.Backward(s.Reports) {
		if r.TransactionID == f.TransactionID && (f.TransactionID != "" || r.Held()) ||
			(r.TransactionID == "" || f.TransactionID == "") && r.Held() && r.Predecessor == f.Predecessor {
			return r
		}
	}
	return nil
}

// taken returns the report that a fact names. NAV holds one document of a number, so a new one ends any before it.
func (s *Standing) taken(f *Fact) *Report {
	r := s.find(f)
	if r == nil {
		r = &Report{TransactionID: f.TransactionID, Since: f.Time}
		s.Reports = append(s.Reports, r)
	}
	r.Predecessor = cmp.Or(r.Predecessor, f.Predecessor)
	// The archive does not say in whose books a document is.
	if r.Held() && f.Kind != Archived {
		s.withdraw(f.Time, func(other *Report) bool { return other != r && other.Predecessor == r.Predecessor })
	}
	return r
}

// gone returns the report that a fact names as no longer held.
func (s *Standing) gone(f *Fact) *Report {
	r := s.find(f)
	if r == nil {
		r = &Report{Predecessor: f.Predecessor, TransactionID: f.TransactionID, Since: f.Time}
		s.Reports = append(s.Reports, r)
	}
	r.Until = cmp.Or(r.Until, f.Time)
	return r
}

func (s *Standing) withdraw(at int64, hit func(*Report) bool) {
	for _, r := range s.Reports {
		if r.Held() && r.Since <= at && hit(r) {
			r.Until = at
		}
	}
}

func (s *Standing) attach(report *Report, record *Record, f *Fact) {
	if f.Kind == Figures {
		report.Figures, report.Dates = f.Event, Dates{f.Issued, f.Delivered}
	}
	if record == nil {
		return
	}
	// A record that is reported anew, after NAV lost it, stands by its later report.
	if record.Report == nil || report.Since >= record.Report.Since && (report.Held() || !record.Report.Held()) {
		record.Report = report
	}
	report.Record = cmp.Or(report.Record, record)
	if report.Issued == 0 {
		report.Dates = record.Dates
	}
}

// followLedger lets the ledger correct what is older than its record. It also knows of annulments on NAV's portal,
// and it outlasts the status topic.
func (s *Standing) followLedger() {
	f := s.Ledger()
	if f == nil {
		return
	}
	entry := f.Ledger.Report
	named := &Fact{Kind: LedgerReport, Time: min(entry.Finished().UnixMilli(), f.Time), TransactionID: entry.TransactionID}
	outdated := slices.ContainsFunc(s.Reports, func(r *Report) bool { return r.Predecessor == "" && max(r.Since, r.Until) > f.Time })
	report := s.find(named)
	switch {
	case outdated:
	case entry.Held:
		report = s.taken(named)
		report.Until = 0
		s.withdraw(f.Time, func(other *Report) bool { return other != report && other.Predecessor == "" })
	case entry.Annulled || report != nil:
		report = s.gone(named)
	}
	if report == nil {
		return
	}
	for _, r := range s.Records {
		if r.Report == nil && r.content != (journal.Hash{}) && entry.Says(r.content) && r.Facts[0].Time <= f.Time && r.end() == nil && !r.hasFailed() {
			s.attach(report, r, named)
		}
	}
	if report.Issued == 0 && entry.IssueDay() != 0 {
		report.Issued = invoice.DateFromDays(entry.IssueDay())
	}
}

func (r *Record) hasFailed() bool {
	return slices.ContainsFunc(r.Facts, func(f *Fact) bool { return f.Kind == DeadLetter || results.Failed(f.End()) })
}

// followOriginals voids a correction with its original. Today's connector says so in a dead letter, and the releases did not.
func (s *Standing) followOriginals() {
	for _, f := range s.Elsewhere {
		if f.IsAnnulment() && f.End() == results.Done {
			s.withdraw(f.Time, func(r *Report) bool {
				return r.Record != nil && f.Taxpayer == s.Taxpayer && f.Predecessor == r.Predecessor && slices.Contains(r.Record.Originals, f.Number)
			})
		}
	}
}

// Events returns the number's events on topics.reported, whose sum is what stands. Two of a batch
// modification's originals that are annulled at once may each take it back, and that counts once.
func (s *Standing) Events() (events []*schemas.Reported) {
	for _, f := range s.Facts {
		if f.Kind == Figures && !slices.ContainsFunc(events, func(e *schemas.Reported) bool {
			return f.Event.Annulled && len(f.Event.Parts) > 1 && e.Annulled && e.TransactionID == f.TransactionID
		}) {
			events = append(events, f.Event)
		}
	}
	return events
}

// Unbooked returns the reports that are held and that topics.reported lacks, and those that it has though they are not held.
func (s *Standing) Unbooked() (missing, surplus []*Report) {
	booked := func(r *Report) bool { return r.Figures != nil && !r.Reversed }
	for _, r := range s.Reports {
		// Another program may have reported the same document anew, and then the earlier figures stand for it.
		standsIn := func(other *Report) bool {
			return other.Predecessor == r.Predecessor && other.Held() != r.Held() && booked(other) != booked(r) && other.Held() != booked(other)
		}
		switch {
		case r.Held() == booked(r) || slices.ContainsFunc(s.Reports, standsIn):
		case r.Held():
			missing = append(missing, r)
		default:
			surplus = append(surplus, r)
		}
	}
	return missing, surplus
}
