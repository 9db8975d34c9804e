package standing

import (
	"cmp"
	"fmt"
	"slices"

	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/results"
)

// This file decides which dead letters are closed. A letter closes when NAV holds what it was about: its own record has been
// taken in again and ended green, or a later record has taken its place. Where that is not certain, it stays open.

// LetterState is what has become of a letter's invoice since.
type LetterState string

// The states. All but LetterOpen need no redrive.
const (
	LetterOpen LetterState = "open"
	// LetterDone, LetterDuplicate and LetterSkipped say how the record ended when it was taken in again.
	LetterDone      LetterState = results.Done
	LetterDuplicate LetterState = results.Duplicate
	LetterSkipped   LetterState = results.Skipped
	// LetterReplaced means that a later input record has since reported the invoice, or annulled it in place of this one.
	LetterReplaced LetterState = "replaced"
	// LetterDismissed means that an operator has closed the letter without reporting it.
	LetterDismissed LetterState = "dismissed"
)

// Letter is a dead letter. Where retention has removed that, its fact is the failed status that went with it.
type Letter struct {
	*Fact
	State LetterState
	// By is the fact that closed it, or nil.
	By *Fact
	// Count is that of its record's letters up to this one, and Superseded says that there is a later one.
	Count      int
	Superseded bool
	// Lost says that NAV has lost the document, by this letter or by an earlier one of its record.
	Lost bool
	// Edited says the same of an operator's change to the record's value or headers.
	Edited bool
	// AnnulledLater says that the producer has asked to annul the number or its original after this record, and that nothing came of that.
	AnnulledLater bool
	// Reissue is for an annulment: a fact of the last record of its number that came after it and ended SKIPPED, because NAV
	// held the report to be annulled. MayBeReissued says that retention may have removed all trace of such a record.
	Reissue       *Fact
	MayBeReissued bool

	record *Record
	// withdrawn is the transaction in which NAV had the lost document.
	withdrawn string
}

// ID returns the letter's place as the commands write it, or "" if it is gone.
func (l *Letter) ID() string {
	if l.Kind != DeadLetter {
		return ""
	}
	return fmt.Sprintf("%d:%d", l.At.Partition, l.At.Offset)
}

// Identity names a letter in a dismissal. It has the time too, because ids begin again in a topic that is made anew.
func Identity(letter *Fact) string {
	return fmt.Sprintf("%d:%d@%d", letter.At.Partition, letter.At.Offset, letter.Time)
}

// Dismissal returns the order that closed the letter, or nil.
func (l *Letter) Dismissal() *operator.Order {
	if l.State != LetterDismissed {
		return nil
	}
	return l.By.Order
}

// Detached returns a copy that does not keep the number's other facts in memory.
func (l *Letter) Detached() *Letter {
	own := *l
	own.record = nil
	return &own
}

// ClosedElsewhere tells whether the letter was mended under another number or taxpayer.
func (l *Letter) ClosedElsewhere() bool {
	return l.By != nil && l.By.End() != "" && !l.By.sameNumber(l.Fact)
}

// noteOrderToAnnulments is for the numbers that another program has reported or annulled, of which the ledger knows no order.
func (s *Standing) noteOrderToAnnulments() {
	if !slices.ContainsFunc(s.Records, (*Record).Failed) {
		return
	}
	var inVain []*Fact
	var skipped []*Record
	for _, r := range s.Records {
		if r.State == Skipped || r.State == NoOutcome && !r.IsAnnulment() {
			skipped = append(skipped, r)
		} else if r.IsAnnulment() && r.State != CarriedOut && r.State != Duplicate && !r.Facts[0].IsAmending() {
			inVain = append(inVain, r.stamped())
		}
	}
	for _, f := range s.Elsewhere {
		carriedOut := func(end *Fact) bool { return end.Source == f.Source && end.End() == results.Done }
		if f.IsAnnulment() && !f.IsAmending() && f.Produced != 0 && !slices.ContainsFunc(s.Elsewhere, carriedOut) {
			inVain = append(inVain, f)
		}
	}
	for _, r := range s.Records {
		l := r.Letter()
		follows := func(f *Fact) bool { return f.position().Precedence(l.position()) != journal.Before }
		switch {
		case l == nil:
		case l.Code == results.CodeMissing:
			l.AnnulledLater = slices.ContainsFunc(inVain, func(f *Fact) bool {
				return (f.sameNumber(l.Fact) || f.Taxpayer == l.Taxpayer && slices.Contains(r.Originals, f.Number)) && follows(f)
			})
		case r.IsAnnulment():
			for _, later := range skipped {
				at := later.firstPosition()
				if at.Precedence(r.firstPosition()) != journal.Before && (l.Reissue == nil || at.Precedence(l.Reissue.position()) != journal.Before) {
					l.Reissue = later.stamped()
				}
			}
			onRecord := func(f *Fact) bool { return f.Kind != DeadLetter && f.Time <= r.Letters[0].Time }
			l.MayBeReissued = s.Held() == nil && !slices.ContainsFunc(r.Facts, onRecord)
		}
	}
}

// recordState returns the state that the letter gives its record, or "" if that goes by the record's own end.
func (l *Letter) recordState() State {
	switch {
	case l == nil:
	case l.State == LetterOpen && l.Code == results.CodeAbandoned:
		return Abandoned
	case l.State == LetterOpen:
		return NotReported
	case l.State == LetterDismissed:
		return Dismissed
	case l.State == LetterSkipped:
		return Skipped
	case l.State == LetterReplaced && l.Lost && l.By.Kind != LedgerReport:
		return Annulled
	case l.State == LetterReplaced || l.ClosedElsewhere():
		return Replaced
	}
	return ""
}

// closingFacts are those that can close a number's letters. A number can have thousands of letters, so each looks only at a few.
type closingFacts struct {
	// bySource has the ends and the letters, of this number and of others. byEventID has all the facts of the others.
	bySource  map[operator.Place][]*Fact
	byEventID map[string][]*Fact
	// done has the number's own DONE ends.
	done []*Fact
	// reversed is the time at which topics.reported last took a report of the number back.
	reversed   int64
	ledger     []*Fact
	dismissals map[operator.Place]*Fact
	// contents has the documents of the number's own records.
	contents map[operator.Place]journal.Hash
}

func (s *Standing) closingFacts() *closingFacts {
	if !slices.ContainsFunc(s.Records, (*Record).hasFailed) {
		return nil
	}
	c := &closingFacts{
		bySource: map[operator.Place][]*Fact{}, byEventID: map[string][]*Fact{},
		dismissals: map[operator.Place]*Fact{}, contents: map[operator.Place]journal.Hash{},
	}
	for i, f := range slices.Concat(s.Facts, slices.SortedFunc(slices.Values(s.Elsewhere), Compare)) {
		own := i < len(s.Facts)
		switch {
		case f.Ledger != nil && (own || f.Predecessor != ""):
			c.ledger = append(c.ledger, f)
		case f.Kind == Ordered && f.Order.Action == journal.Dismiss:
			c.dismissals[f.At] = f
		case f.End() != "" || f.Kind == DeadLetter:
			c.bySource[f.Source] = append(c.bySource[f.Source], f)
		}
		if own && f.End() == results.Done {
			c.done = append(c.done, f)
		}
		if own && f.Kind == Figures && f.Event.Annulled && !f.Recovered {
			c.reversed = f.Time
		}
		if !own && f.EventID != "" {
			c.byEventID[f.EventID] = append(c.byEventID[f.EventID], f)
		}
	}
	for _, r := range s.Records {
		c.contents[r.Source] = r.content
	}
	return c
}

func (c *closingFacts) lettersOf(r *Record) (letters []*Letter) {
	hasLetter := slices.ContainsFunc(r.Facts, func(f *Fact) bool { return f.Kind == DeadLetter })
	for _, f := range r.Facts {
		if f.Kind != DeadLetter && (hasLetter || !results.Failed(f.End())) {
			continue
		}
		l := &Letter{Fact: f, Count: len(letters) + 1, Lost: f.IsLoss(), Edited: f.Corrected, record: r}
		if l.Lost {
			l.withdrawn = f.TransactionID
		}
		if len(letters) > 0 {
			earlier := letters[len(letters)-1]
			earlier.Superseded, l.Edited = true, l.Edited || earlier.Edited
			l.Lost, l.withdrawn = l.Lost || earlier.Lost, cmp.Or(l.withdrawn, earlier.withdrawn)
		}
		c.judge(l)
		// A replay of a record that has been mended fails as it did before, and the mend still stands.
		if last := len(letters) - 1; last >= 0 && l.State == LetterOpen && letters[last].State == LetterReplaced &&
			!letters[last].Lost && l.Code == letters[last].Code && !l.Corrected && letters[last].By.Kind != DeadLetter {
			l.State, l.By = LetterReplaced, letters[last].By
		}
		letters = append(letters, l)
	}
	return letters
}

func (c *closingFacts) judge(l *Letter) {
	end, later := c.ownEnd(l)
	if end != nil {
		l.State, l.By = LetterState(end.End()), end
		return
	}
	if l.By = cmp.Or(c.replacement(l), c.sentAgain(l), c.replacementInLedger(l)); l.By != nil {
		l.State = LetterReplaced
	} else if l.By = c.dismissals[l.At]; l.By != nil {
		l.State = LetterDismissed
	} else if l.By = later; l.By != nil {
		// The record has failed again under another number, and that letter is the one that counts.
		l.State, l.Superseded = LetterReplaced, true
	} else {
		l.State = LetterOpen
	}
}

// ownEnd returns the best end that the letter's record has had since, and any later letter of it under another number.
func (c *closingFacts) ownEnd(l *Letter) (best, laterLetter *Fact) {
	since := slices.DeleteFunc(slices.Clone(c.bySource[l.Source]), func(f *Fact) bool { return f.Time <= l.Time })
	// Other records can have the source too: in an input topic that was made anew, and in a recovery from a copy of it.
	shared := l.Source.Offset == journal.NoOffset || slices.ContainsFunc(c.bySource[l.Source], func(f *Fact) bool {
		if f.Kind == DeadLetter {
			return !l.sameRecord(f)
		}
		return f.Time > l.Time && (!f.Replayed || f.Recovered && (!l.sameNumber(f) || !l.sameRecord(f)))
	})
	for _, f := range since {
		// The status topic would show the other record. What outlasts it must show that it is of this one.
		proven := f.Kind == Status || f.Corrected || f.Produced != 0 && f.Produced == l.Produced
		switch {
		case !l.sameNumber(f) && (shared || !proven && f.Kind != DeadLetter), f.Recovered && !l.sameRecord(f):
		case f.Kind == DeadLetter:
			if !l.sameNumber(f) {
				laterLetter = f
			}
		case !f.Replayed || rank(f) < 0:
		case f.Kind != Status && slices.ContainsFunc(since, func(status *Fact) bool { return status.Kind == Status && status.Time == f.Time }):
		case f.End() == results.Duplicate && f.TransactionID != "" && f.TransactionID == l.withdrawn:
			// It repeats the report that was annulled, which NAV does not hold.
		case best == nil || rank(f) > rank(best):
			best = f
		}
	}
	return best, laterLetter
}

// replacement returns the end of a later record of the letter's number and kind.
func (c *closingFacts) replacement(l *Letter) *Fact {
	for _, end := range c.done {
		sameEvent := l.record.EventID != "" && l.record.EventID == end.EventID
		switch {
		// Whatever has withdrawn or replaced the report leaves an amendment nothing to do. Figures alone may be of the old report, found again.
		case l.IsAmending() && end.Time > l.Time && (end.Kind == Status || l.Time < c.reversed && c.reversed <= end.Time):
			return end
		// An amendment reports the invoice anew, so its annulment does not do what a producer's was for.
		case end.IsAmending():
		case end.Time <= l.Time || end.IsAnnulment() != l.IsAnnulment() || end.Predecessor != l.Predecessor || end.Kind == Archived || !l.replaceable():
		case l.isClash() && !sameEvent && (l.record.content == journal.Hash{} || c.contents[end.Source] != l.record.content):
		// An operator who makes up for a loss may do so with whichever record.
		case l.Lost && end.Replayed, l.precedes(end.position(), end.Produced != 0 || end.Kind != Status):
			return end
		}
	}
	return nil
}

// sentAgain returns the end of the letter's event, mended, where that had no number or a mistyped taxpayer.
// Only the eventId shows that, so anything that casts doubt on the id leaves the letter open.
func (c *closingFacts) sentAgain(l *Letter) (mend *Fact) {
	others := c.byEventID[l.record.EventID]
	for _, f := range others {
		if green := f.End() == results.Done || f.End() == results.Duplicate; green && mend == nil {
			mend = f
		}
	}
	switch {
	case mend == nil || l.Lost || mend.Time <= l.Time || mend.IsAnnulment() != l.IsAnnulment() || mend.Source.Topic != l.Source.Topic:
		return nil
	// Two taxpayers can count alike, and an id that is only the number says no more than that.
	case l.Number != "" && (l.Number != mend.Number || l.Number == mend.EventID), l.Taxpayer != mend.Taxpayer && l.Taxpayer != "" && !l.UnknownTaxpayer:
		return nil
	}
	// All else that has the id must be the mend, or a retry of the very same record.
	retries := map[operator.Place]bool{}
	for _, f := range others {
		retries[f.Source] = retries[f.Source] || f.Kind == DeadLetter && f.ValueHash == l.ValueHash && l.Size > 0
	}
	for _, f := range others {
		otherDay := f.Issued != 0 && l.Issued != 0 && f.Issued != l.Issued
		earlier := f.Source == mend.Source && f.Produced != 0 && !l.precedes(f.position(), true)
		if !f.sameNumber(mend) && !retries[f.Source] || otherDay || earlier {
			return nil
		}
	}
	return mend
}

// replacementInLedger is for letters that have outlived the status events, since the ledger reaches further back than those.
func (c *closingFacts) replacementInLedger(l *Letter) *Fact {
	for _, f := range c.ledger {
		at, position, report := f.Ledger.Annulled, f.Ledger.AnnulledAt, f.Ledger.Report
		switch {
		case l.IsAmending():
			// A recovery stamps the ledger with the present, so only a later annulment's own position shows that it is later.
			if l.position().StampedBefore(f.Ledger.AmendedAt) || l.position().StampedBefore(position) && report == nil {
				return f
			}
			continue
		case f.Predecessor != l.Predecessor || l.IsAnnulment() != (f.Kind == LedgerHistory) || !l.replaceable():
			continue
		case !l.IsAnnulment() && (report == nil || !report.Held || l.isClash() && !report.Says(l.record.content)):
			continue
		case !l.IsAnnulment():
			at, position = report.Finished(), report.Position()
		}
		// While the status topic has the end, that has decided. But it lacks the content, which a clash goes by.
		onRecord := !l.isClash() && slices.ContainsFunc(c.done, func(end *Fact) bool {
			return end.Kind == Status && end.IsAnnulment() == l.IsAnnulment() && end.Time >= at.UnixMilli()
		})
		// The ledger keeps whole seconds.
		since := at.Unix() >= l.Time/1000 && f.Time > l.Time
		if !onRecord && since && (position == l.position() || l.precedes(position, position.Known())) {
			return f
		}
	}
	return nil
}

// isClash tells whether NAV held the number with other content. The letter may then be of another invoice
// altogether, so only a report of its own content or event closes it.
func (l *Letter) isClash() bool { return l.Code == decide.CodeNotUnique }

// replaceable is false of a letter that may be an annulment and does not say so: neither kind of record closes that.
func (l *Letter) replaceable() bool { return l.Number != "" && !l.MayBeAnnulment }

// precedes tells whether the letter's record was produced before another. Without both timestamps it was, unless the offsets say otherwise.
func (l *Letter) precedes(other journal.Position, stamped bool) bool {
	order := other.Precedence(l.position())
	return order == journal.After || order == journal.Unordered && (!stamped || l.Produced == 0)
}
