package decide

import (
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
)

// View is what a turn depends on besides the entry and NAV's answers.
type View struct {
	Settings
	// Ledger is only read.
	Ledger *journal.Ledger
	Now    time.Time
	// Admitted is when this instance took the entry up. For a correction it is when the
	// partition last forwarded an annulment, if that is later: that may be coming back here.
	Admitted time.Time
	// Every record that was in the input at CaughtUp has reached the reporter.
	CaughtUp time.Time
	// UnfinishedChain is for an annulment: the original of a correction with its number that had not ended by CaughtUp.
	UnfinishedChain string
	// Annulments are the first that wait in each line of the entry's names.
	Annulments []*journal.Invoice
	// BehindOrphan says that an earlier correction of the chain is Orphaned: for an annulment, the one that it is meant for.
	BehindOrphan bool
}

// Turn decides on an entry that has the turn of its number and chain, and that NAV certainly does not
// have from this record. While the step is LookingUp, it is to be called again with one more answer.
func Turn(e *journal.Entry, answers *Answers, view View) Step {
	t := turn{Entry: e, View: view, answers: answers}
	relation, earlier := view.Ledger.Relate(e.Invoice)
	switch relation {
	case journal.Repeat:
		// An annulment that names no original reaches its chain by way of another partition,
		// so a correction that is sent again after it can get here first.
		if e.IsCorrection() && !view.Ledger.SameEvent(e.Invoice) && t.mayHaveOvertaken(EarlierAnnulment) {
			return t.deferFor(EarlierAnnulment, view.Admitted)
		}
		if step, doubtful := t.doubtRepeatedAnnulment(); doubtful {
			return step
		}
		return end(Verdict{Status: results.Duplicate, TransactionID: earlier.TransactionID, Records: Repetition})
	case journal.Voided:
		return end(Verdict{Status: results.Duplicate, TransactionID: earlier.TransactionID})
	case journal.Stale:
		return stale(e, view.Ledger)
	case journal.Ambiguous:
		return ambiguousAnnulment()
	case journal.Clash:
		// It may be the mended invoice, ahead of the annulment of the wrong one.
		if t.mayHaveOvertaken(PossiblyEarlierAnnulment) {
			return t.deferFor(PossiblyEarlierAnnulment, view.Admitted)
		}
	}
	if e.IsAnnulment() {
		return t.annulment()
	}
	if e.IsCorrection() && !e.Originals[0].WithoutMaster && view.BehindOrphan {
		// Corrections keep their order, and need not each ask NAV.
		return Step{To: phase.Orphaned, Announce: results.Waiting}
	}
	return t.document(relation)
}

// turn is the arguments of Turn.
type turn struct {
	*journal.Entry
	View
	answers *Answers
}

func stale(e *journal.Entry, ledger *journal.Ledger) Step {
	if done, _ := ledger.Report(e.Key()); done.Held && done.Says(e.Content) {
		return Reject(results.CodeOutOfOrder, "eventId",
			"a later delivery of this event came first, and took effect in the wrong order with an annulment: check what NAV holds of this number and its chain")
	}
	if e.IsAnnulment() {
		step := Reject(results.CodeOutOfOrder, "invoiceNumber",
			"a record of this number or its chain was produced after this annulment and is reported. To annul it all the same, send an annulment with a new eventId")
		step.Verdict.Records = Repetition
		return step
	}
	return Reject(results.CodeOutOfOrder, "invoiceNumber",
		"this record was produced before an annulment of its number or its original, and came after it. If it is meant to be reported, redrive it")
}

// mayHaveOvertaken tells whether such an annulment is waiting behind the entry, or could still come.
func (t turn) mayHaveOvertaken(awaited Awaited) bool {
	behind := slices.ContainsFunc(t.Annulments, func(annulment *journal.Invoice) bool { return awaited.LetsPass(t.Invoice, annulment) })
	return !t.Source.Replayed && (behind || t.CaughtUp.Before(t.Admitted))
}

func (t turn) deferFor(awaited Awaited, since time.Time) Step {
	return Step{To: phase.Deferred, Awaits: awaited, CatchUpWith: since}
}

func (t turn) ask(q Question) Step {
	if t.answers.deniesPredecessor(q) {
		return NoPredecessor(t.Entry, q.Predecessor)
	}
	step := Step{To: phase.LookingUp}
	// The lookup may wait long behind others, and must not keep the original itself waiting.
	if t.IsCorrection() && !t.ledgerHolds(t.OriginalKey(t.Chain())) {
		step.Awaits = Document
	}
	return t.answers.ask(step, q, t.Settings)
}

func (t turn) ledgerHolds(key journal.Hash) bool {
	report, _ := t.Ledger.Report(key)
	return report.Held
}

// orphan waits for a document that NAV lacks. When the time is up, the document may still be among
// the records that have not been read yet, as after an outage, so those come first.
func (t turn) orphan(wait time.Duration, rejection Step) Step {
	deadline := t.Now.Add(wait)
	if !t.Orphaned.IsZero() {
		deadline = t.Orphaned.Add(wait)
	}
	switch {
	case t.Orphaned.IsZero() || t.Now.Before(deadline):
		return Step{To: phase.Orphaned, Deadline: deadline, Announce: results.Waiting}
	case t.CaughtUp.Before(deadline):
		return t.deferFor(Document, deadline)
	}
	return rejection
}

// MayBeAtNAV tells whether NAV could hold the document without the ledger knowing it. A predecessor
// may have reported it itself, and an earlier release recorded it under another key.
func MayBeAtNAV(i *journal.Invoice, ledger *journal.Ledger, now time.Time) bool {
	_, known := ledger.Report(i.Key())
	return !i.IsAnnulment() && (i.Source.Replayed || i.OnBehalfOf != "" || !known && ledger.MayHaveForgotten(i.IssueDay, now))
}

// document decides on an invoice or a correction that the ledger alone cannot decide.
func (t turn) document(relation journal.Relation) Step {
	// A number held with other content may have been annulled on NAV's portal.
	if relation != journal.Clash && !MayBeAtNAV(t.Invoice, t.Ledger, t.Now) {
		return t.continueChains()
	}
	own, question := t.answers.holding(NameOf(t.Invoice))
	switch {
	case question != Question{}:
		return t.ask(question)
	case own.Same:
		return end(Verdict{Status: results.Duplicate, TransactionID: own.TransactionID, Records: Outcome})
	case own.Several:
		return Reject(CodeMultipleResults, "invoiceNumber", "NAV holds this number more than once: it needs a technical annulment")
	case own.Withheld && relation != journal.Clash:
		if t.answers.mayYetShow(NameOf(t.Invoice), own) {
			return t.ask(Question{Copy, NameOf(t.Invoice)})
		}
		return Reject(results.CodeCopyUnreadable, "invoiceNumber",
			"NAV holds this number and does not show its copy, so the two cannot be compared: look at it on NAV's portal (%s)", own.Unreadable)
	case own.Found:
		return clash("NAV already holds this number, with other content")
	}
	step := t.continueChains()
	step.AnnulledElsewhere = true
	return step
}
