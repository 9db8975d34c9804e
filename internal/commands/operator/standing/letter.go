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
	return l.By != nil && l.By.End() != "" && l.By.Key() != l.Key()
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

// closingFacts are those that can close a number's letters.
type closingFacts struct {
	// bySource has every end, and green those that did not fail, of this number and of others.
	bySource   map[operator.Place][]*Fact
	green      []*Fact
	ledger     []*Fact
	dismissals map[operator.Place]*Fact
	// contents has the documents of the number's own records.
	contents map[operator.Place]journal.Hash
}

func (s *Standing) closingFacts() *closingFacts {
	if !slices.ContainsFunc(s.Records, (*Record).hasFailed) {
		return nil
	}
	c := &closingFacts{bySource: map[operator.Place][]*Fact{}, dismissals: map[operator.Place]*Fact{}, contents: map[operator.Place]journal.Hash{}}
	for _, f := range slices.SortedFunc(slices.Values(slices.Concat(s.Facts, s.Elsewhere)), Compare) {
		switch end := f.End(); {
		case end != "" || f.Kind == DeadLetter:
			c.bySource[f.Source] = append(c.bySource[f.Source], f)
			if end == results.Done || end == results.Duplicate {
				c.green = append(c.green, f)
			}
		case f.Ledger != nil && (f.Predecessor != "" || !slices.Contains(s.Elsewhere, f)):
			c.ledger = append(c.ledger, f)
		case f.Kind == Ordered && f.Order.Action == journal.Dismiss:
			c.dismissals[f.At] = f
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
		l := &Letter{Fact: f, Count: len(letters) + 1, Lost: f.IsLoss(), record: r}
		if l.Lost {
			l.withdrawn = f.TransactionID
		}
		if len(letters) > 0 {
			earlier := letters[len(letters)-1]
			earlier.Superseded = true
			l.Lost, l.withdrawn = l.Lost || earlier.Lost, cmp.Or(l.withdrawn, earlier.withdrawn)
		}
		c.judge(l)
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
	if l.By = cmp.Or(c.replacement(l), c.replacementInLedger(l)); l.By != nil {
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
	sameNumber := func(f *Fact) bool { return f.Key() == l.Key() }
	since := slices.DeleteFunc(slices.Clone(c.bySource[l.Source]), func(f *Fact) bool { return f.Time <= l.Time || f == l.Fact })
	// Other records can have the source too: in an input topic that was made anew, and in a recovery from a copy of it.
	shared := l.Source.Offset == journal.NoOffset || slices.ContainsFunc(since, func(f *Fact) bool {
		return f.Kind == Status && (!f.Replayed || f.Recovered && (!sameNumber(f) || !l.sameRecord(f)))
	})
	for _, f := range since {
		switch {
		case shared && !sameNumber(f), f.Recovered && !l.sameRecord(f):
		case f.Kind == DeadLetter:
			if !sameNumber(f) && l.sameRecord(f) {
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

// replacement returns the end of another record that has done what the letter's was for.
func (c *closingFacts) replacement(l *Letter) *Fact {
	for _, f := range c.green {
		if f.Time > l.Time && f.IsAnnulment() == l.IsAnnulment() && (c.sentAgain(l, f) || c.takesItsPlace(l, f)) {
			return f
		}
	}
	return nil
}

// sentAgain tells whether the end is of the letter's event, mended. That may have had no number, or a mistyped taxpayer.
func (c *closingFacts) sentAgain(l *Letter, end *Fact) bool {
	id := l.record.EventID
	switch {
	case id == "" || id != end.EventID || l.Lost || end.Source.Topic != l.Source.Topic || end.Source == l.Source:
		return false
	case l.Number != "" && l.Number != end.Number, l.Taxpayer != end.Taxpayer && l.Taxpayer != "" && !l.UnknownTaxpayer:
		return false
	case end.Key() == l.Key():
		// Under its own number, the event may have been sent before too, with what NAV holds. Only a new end shows the mend.
		return end.End() == results.Done && end.Predecessor == l.Predecessor && (l.IsAnnulment() || l.isClash()) && l.precedes(end.position(), end.Produced != 0)
	}
	// An id that the producer gives to several invoices, or gave before, identifies none.
	return !slices.ContainsFunc(c.green, func(f *Fact) bool { return f.EventID == id && (f.Key() != end.Key() || f.Time <= l.Time) })
}

// takesItsPlace tells whether the end is that of a later record of the letter's number and kind.
func (c *closingFacts) takesItsPlace(l *Letter, end *Fact) bool {
	if end.Key() != l.Key() || end.Predecessor != l.Predecessor || end.End() != results.Done || end.Kind == Archived || !l.replaceable() {
		return false
	}
	if l.isClash() && (l.record.content == journal.Hash{} || c.contents[end.Source] != l.record.content) {
		return false
	}
	// An operator who makes up for a loss may do so with whichever record.
	return l.Lost && end.Replayed || l.precedes(end.position(), end.Produced != 0 || end.Kind != Status)
}

// replacementInLedger is for letters that have outlived the status events, since the ledger reaches further back than those.
func (c *closingFacts) replacementInLedger(l *Letter) *Fact {
	for _, f := range c.ledger {
		at, position, report := f.Ledger.Annulled, f.Ledger.AnnulledAt, f.Ledger.Report
		switch {
		case f.Predecessor != l.Predecessor || l.IsAnnulment() != (f.Kind == LedgerHistory) || !l.replaceable():
			continue
		case !l.IsAnnulment() && (report == nil || !report.Held || l.isClash() && !report.Says(l.record.content)):
			continue
		case !l.IsAnnulment():
			at, position = report.Finished(), report.Position()
		}
		// While the status topic has the end, that has decided.
		onRecord := slices.ContainsFunc(c.green, func(end *Fact) bool {
			return end.Kind == Status && end.Key() == l.Key() && end.IsAnnulment() == l.IsAnnulment() && end.Time >= at.UnixMilli()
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
