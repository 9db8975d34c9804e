package journal

import (
	"slices"
	"time"
)

// Outcome is what the ledger learns from the end of a record.
type Outcome uint8

// The outcomes.
const (
	// Refused means that the record never took effect at NAV.
	Refused Outcome = iota
	// Aborted means that NAV got it, and did not carry it out.
	Aborted
	// Accepted means that NAV took the document from us, or carried out the annulment.
	Accepted
	// Found means that a lookup found the document, in a report that the ledger did not have.
	Found
	// Repeated means that NAV still holds the ledger's report of the document.
	Repeated
	// Settled means that an annulment on record has settled what the record says.
	Settled
	// Needless means that NAV held nothing for the annulment to withdraw.
	Needless
	// Recalled means that NAV took the document from us before the journal was lost.
	Recalled
	// RecalledRepeat means that the record had ended as a duplicate of a report which the ledger lacks.
	RecalledRepeat
)

// Withdrawals returns the documents that the entry takes out of the ledger if it ends that way.
func (e *Entry) Withdrawals(outcome Outcome) []Withdrawal {
	if e.IsAnnulment() && outcome == Accepted {
		return slices.Concat(e.Vanished, e.Voids)
	}
	return e.Vanished
}

// End notes how a record ended.
func (l *Ledger) End(e *Entry, outcome Outcome, transactionID string, now time.Time) {
	l.Withdraw(e.Vanished, Position{}, now)
	if e.IsAnnulment() {
		l.endAnnulment(e, outcome, transactionID, now)
		return
	}
	switch outcome {
	case Aborted, Accepted, Found, Recalled, RecalledRepeat:
		l.record(e, outcome, transactionID, now)
	case Repeated:
		l.repeat(e)
	case Settled:
		l.noteSettled(e.Invoice, now)
	case Refused, Needless:
	}
}

func (l *Ledger) record(e *Entry, outcome Outcome, transactionID string, now time.Time) {
	r := Report{TransactionID: transactionID, report: report{
		Identity: identityOf(e.Invoice), position: e.Position(), finished: uint32(now.Unix()), issueDay: packDay(e.IssueDay), Taxpayer: tagOf(e.Supplier),
		Held: outcome != Aborted, Found: outcome == Found || outcome == RecalledRepeat,
		WholeChain: outcome == Accepted && !e.IsCorrection() && !l.Shared(e.Key()),
	}}
	// Whichever record led to a report that we only found, its event id is not known.
	r.MoreEvents = r.Found
	if outcome == Recalled {
		r = l.withEarlierRepeats(r, e.Invoice)
	}
	l.put(e.Key(), r)
	if !r.Held {
		return
	}
	if l.clashes[e.Key()].content == r.content {
		l.endClash(e.Key())
	}
	l.addToChains(e, transactionID, now)
}

// withEarlierRepeats adds to a recalled report what the ledger has of its repeats, if those have come first.
func (l *Ledger) withEarlierRepeats(r Report, i *Invoice) Report {
	found, _ := l.Report(i.Key())
	if !found.Found || !found.IsCopy(r.TransactionID) {
		return r
	}
	// Only another delivery of its own event leaves it its place.
	if found.events != r.events || !r.HasEvents() {
		r.position = i.latest(found.position)
	}
	r.Identity = found.Identity
	r.addEvent(i)
	return r
}

// Place notes that a report which was found has the position of the very record that led to it.
func (l *Ledger) Place(key Hash) {
	if report, known := l.Report(key); known {
		report.Found = false
		l.put(key, report)
	}
}

// repeat changes the report and adds nothing, so that no number of copies can push other reports out. A repeat that is
// not known to be the same event moves the position forward: an annulment produced before it must not withdraw the document.
func (l *Ledger) repeat(e *Entry) {
	i := e.Invoice
	report, _ := l.Report(i.Key())
	if !report.Held {
		return
	}
	if l.Past(i).HasEvent(i) {
		l.noteRedelivery(i)
		return
	}
	before := report
	report.addEvent(i)
	// What a recovery compares counts as a replay, but may be the record's first run.
	if !i.Source.Replayed || e.WasHeld {
		report.position = i.latest(report.position)
	}
	if report != before {
		l.put(i.Key(), report)
	}
}

// noteSettled also remembers the record's event, whose next delivery could come after the annulment.
func (l *Ledger) noteSettled(i *Invoice, now time.Time) {
	isNews := func(w Withdrawn) bool { return i.EventID != "" && w.Says(i) && !w.HasEvent(i) && !w.MoreEvents }
	if h := l.histories[i.Key()]; i.Source.Replayed || h.Rerun && !slices.ContainsFunc(h.Withdrawn, isNews) {
		return
	}
	l.changeHistory(i.Key(), now, func(h *History) {
		h.Rerun = true
		for place, w := range h.Withdrawn {
			if isNews(w) {
				h.Withdrawn[place].addEvent(i)
			}
		}
	})
}

func (l *Ledger) endAnnulment(e *Entry, outcome Outcome, transactionID string, now time.Time) {
	known := l.Past(e.Invoice).History.Of(e.Invoice)
	position, redelivered := e.Position(), l.chains[e.Key()].redelivered
	switch outcome {
	case Accepted:
		voids := slices.Clone(e.Voids)
		for i := range voids {
			// A correction that falls and is not rebuilt gets its letter, as after any annulment.
			voids[i].Amended = e.Amendment != nil && (!voids[i].WithOriginal || e.Amendment.Rebuilds(voids[i]))
		}
		l.Withdraw(voids, e.Position(), now)
	case Needless:
		l.release(e.Key(), e.Position(), now)
		for _, w := range e.Vanished {
			l.release(w.Key, e.Position(), now)
		}
	case Settled:
		if !known.Done || e.Identified() || e.Source.Replayed || e.Precedence(known.Position) == Before {
			return
		}
		position = e.latest(known.Position)
	case Refused, Aborted, Found, Repeated, Recalled, RecalledRepeat:
	}
	l.changeAnnulment(e.Invoice, now, func(h *History, a *Annulment) {
		if outcome == Accepted || outcome == Settled {
			a.Done, a.Position = true, position
			h.Rerun = h.Rerun && outcome == Settled || redelivered.Known() && redelivered.Precedence(e.Position()) != Before
		}
		if transactionID != "" && outcome != Settled {
			a.TransactionID, a.finished = transactionID, uint32(now.Unix())
		}
	})
}
