package decide

import (
	"cmp"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/recovery"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// View is what a turn depends on besides the entry and NAV's answers.
type View struct {
	Settings
	// Ledger is only read. Past is the entry's, from it.
	Ledger *journal.Ledger
	Past   journal.Past
	Now    time.Time
	// NAVAhead is how far NAV's clock is ahead of ours, or up to a second less.
	NAVAhead time.Duration
	// Heard says that NAV has confirmed the ledger's report of the number since the entry was queued.
	Heard bool
	// Busy says that many lookups are waiting, so that those which are not needed are left out.
	Busy bool
	// Admitted is when this instance took the entry up. For a correction it is when the
	// partition last forwarded an annulment, if that is later: that may be coming back here.
	Admitted time.Time
	// Every record that was in the input at CaughtUp has reached the reporter.
	CaughtUp time.Time
	// UnfinishedChain is for an annulment: the original of a correction with its number that had not ended by CaughtUp.
	UnfinishedChain string
	// AcrossChains says that the entry has been deferred with that. Pending then has the annulments
	// of its number that had not ended by CaughtUp, in any partition.
	AcrossChains bool
	Pending      []port.PendingAnnulment
	// Annulments are the first that wait in each line of the entry's names.
	Annulments []*journal.Invoice
	// OriginalWaits says that a record of its original waits in line behind a correction.
	OriginalWaits bool
	// BehindOrphan says that an earlier correction of the chain is Orphaned: for an annulment, the one that it is meant for.
	BehindOrphan bool
	// Doubted says that a lost journal may have dealt with the entry, and Recall is what the topics tell of that.
	Doubted bool
	Recall  *recovery.Recall
	// Abandoned says that an order to abandon a record of its number was lost with the queue.
	Abandoned bool
	// Survey is for such an entry, and for one of a first start's backlog. It is nil until it is complete.
	Survey *books.Survey
}

// Turn decides on an entry that has the turn of its number and chain, and that NAV certainly does not
// have from this record. While the step is LookingUp, it is to be called again with one more answer.
func Turn(e *journal.Entry, dossier *books.Dossier, view View) Step {
	t := turn{Entry: e, View: view, dossier: dossier}
	switch {
	case e.Loss != nil:
		return t.loss()
	case view.Doubted:
		return t.recovered()
	}
	return t.unwatched(t.ordinary())
}

func (t turn) ordinary() Step {
	switch relation := Relate(t.Invoice, t.Past, nil); {
	case relation == New && t.predatesReporting(), t.Rejected():
	case relation == New:
		return Step{To: phase.Ready}
	case relation != Unasked:
		return t.conclude(relation)
	case t.IsAnnulment():
		return t.annulment()
	}
	return t.document()
}

// turn is the arguments of Turn.
type turn struct {
	*journal.Entry
	View
	dossier *books.Dossier
}

// document decides on an invoice or a correction that the ledger alone cannot decide.
func (t turn) document() Step {
	if t.predatesReporting() || t.Rejected() {
		return t.earlierProgramsDocument()
	}
	return t.ownDocument()
}

func (t turn) ownDocument() Step {
	expected := Presume(t.Invoice, t.Past)
	if step, waits := t.awaitAnnulment(expected); waits {
		return step
	}
	if expected == Reissue && t.Past.HasEvent(t.Invoice) && !t.Source.Replayed && (t.OriginalWaits || t.CaughtUp.Before(t.Admitted)) {
		// It asks again for a correction that fell, unless it has overtaken the rest of a story that is delivered again.
		return t.deferFor(Document, t.Admitted)
	}
	if expected != Repeat && t.IsCorrection() && !t.Originals[0].WithoutMaster && t.BehindOrphan && !t.WasHeld {
		// Corrections keep their order, and need not each ask NAV.
		return Step{To: phase.Orphaned, Announce: results.Waiting}
	}
	if expected == New && !t.AcrossChains && !NeedsWitness(t.Invoice, t.Past) {
		// The number of a fresh correction is looked up last, or it would be again at every look for a missing original.
		if step := t.continueChains(); step.To != phase.Ready {
			return step
		}
	}
	held, question := *presumed(t.Invoice, t.Past), books.Question{}
	if expected != Repeat || !t.Heard {
		held, question = t.dossier.Holding(t.ownQuery())
	}
	if question.Open() {
		return t.ask(question)
	}
	step := t.documentAgainst(held)
	step.Vanished = t.vanished(held)
	return step
}

// ownQuery asks what NAV holds under the document's own number.
func (t turn) ownQuery() books.Query {
	past := t.Past
	q := comparison(t.Entry)
	q.Twice = past.Report.Held || past.Traced || t.AcrossChains || t.WasHeld
	switch {
	case t.Amendment != nil && !past.Report.Held && !past.MadeRoomFor(t.Invoice):
		// The report that it was to replace probably stands, perhaps under another issue date.
		q.Twice = true
	case past.Report.Held && past.Report.Matches(t.Invoice):
		q.IssueDay, q.Recorded = past.Report.IssueDay(), past.Report.TransactionID
	case !past.Report.Held && !t.AcrossChains:
		// Another document of the number could have any issue date, but the ledger has no reason to expect one.
		q.IssueDay = t.IssueDay
	}
	return q
}

// comparison asks by number whether NAV holds the entry's document.
func comparison(e *journal.Entry) books.Query {
	return books.Query{Name: books.NameOf(e.Invoice), Operation: e.Operation, Hash: e.Hash}
}

func (t turn) documentAgainst(held books.Holding) Step {
	if t.Amendment != nil && held.TransactionID == t.Amendment.Replaces && held.Found {
		return t.stillHeld(held)
	}
	name := books.NameOf(t.Invoice)
	relation := Relate(t.Invoice, t.Past, &held)
	if relation == Clash && !t.AcrossChains && !t.Source.Replayed && held.Unreadable == "" && chainOf(held, t.Number) != t.Chain() {
		// NAV's document is of another chain, where its annulment may be waiting for approval.
		return Step{To: phase.Deferred, Awaits: Annulment, CatchUpWith: t.Admitted, AcrossChains: true}
	}
	if step, waits := t.awaitAnnulment(relation); waits {
		return step
	}
	switch {
	case relation == New || relation == Reissue:
		return t.continueChains()
	case relation == Repeat:
		return t.duplicate(held)
	case relation != Clash:
		return t.conclude(relation)
	case held.Several:
		return Reject(books.CodeMultipleResults, "invoiceNumber", "NAV holds this number more than once: it needs a technical annulment")
	case held.Withheld && (!t.Past.Report.Held || t.Past.Report.Matches(t.Invoice)):
		if t.dossier.MayYetShow(name, held) {
			return t.ask(books.Question{Topic: books.Copy, Name: name})
		}
		return Reject(results.CodeCopyUnreadable, "invoiceNumber",
			"NAV holds this number and does not show its copy, so the two cannot be compared: look at it on NAV's portal (%s)", held.Unreadable)
	}
	return clash("NAV already holds this number, with other content")
}

// chainOf returns the original that NAV's copy of a number is or corrects.
func chainOf(held books.Holding, number string) string {
	if originals := held.Summary.Originals; len(originals) > 0 {
		return originals[0]
	}
	return number
}

func (t turn) duplicate(held books.Holding) Step {
	v := Verdict{Status: results.Duplicate, TransactionID: held.TransactionID, Outcome: journal.Found}
	if report := t.Past.Report; report.IsCopy(held.TransactionID) {
		v.Outcome = journal.Repeated
		if !held.Same && !report.Says(t.Content) {
			v.Messages = []schemas.Message{results.Local(invoice.Warn, results.CodeReportedDifferently,
				"NAV holds our earlier report of this input, which today's settings would report otherwise. If that report is wrong, `connector amend` mends it")}
		}
	}
	return end(v)
}

// vanished returns what the ledger holds under the number, if NAV has nothing there or another report.
func (t turn) vanished(held books.Holding) []journal.Withdrawal {
	report := t.Past.Report
	if !report.Held || held.Found && report.IsCopy(held.TransactionID) {
		return nil
	}
	own := t.Ledger.Withdrawal(t.Key(), report.TransactionID)
	own.Number = t.Number
	return append([]journal.Withdrawal{own}, t.Ledger.Falling(t.Key())...)
}

// conclude ends a record that is not to be sent, by its relation.
func (t turn) conclude(relation Relation) Step {
	switch {
	case relation == Settled:
		return end(Verdict{Status: results.Duplicate, TransactionID: t.settledBy(), Outcome: journal.Settled})
	case relation == Missing:
		step := Reject(results.CodeMissing, "invoiceNumber",
			"this was reported before, and NAV no longer holds it: it was annulled, here or on NAV's portal. If it is meant to be reported, redrive it")
		step.Verdict.Withdrawn = t.Past.LastTransaction(t.Invoice)
		return step
	case relation == Ambiguous:
		return Reject(results.CodeAnnulmentAmbiguous, "eventId",
			"this annulment was carried out before, and the number was reported again since. To annul that report too, redrive it, or send the annulment with a new eventId")
	case relation == Unordered && t.IsAnnulment():
		return Reject(results.CodeOutOfOrder, "invoiceNumber",
			"what NAV holds of this number or its chain may have been produced after this annulment. If the annulment is meant for that, redrive it")
	case relation == Unordered:
		return Reject(results.CodeOutOfOrder, "invoiceNumber",
			"Kafka does not show whether this record was produced before or after an annulment of its number or its original. If it is meant to be reported, redrive it")
	case t.Past.History.Of(t.Invoice).Done || t.Past.Report.Held && t.Past.Report.Says(t.Content):
		return Reject(results.CodeOutOfOrder, "eventId",
			"a later delivery of this event came first, and took effect in the wrong order with an annulment: check what NAV holds of this number and its chain")
	case t.IsAnnulment():
		return Reject(results.CodeOutOfOrder, "invoiceNumber",
			"a record of this number or its chain was produced after this annulment and is reported. To annul it all the same, send an annulment with a new eventId")
	}
	return Reject(results.CodeOutOfOrder, "invoiceNumber",
		"this record was produced before an annulment of its number or its original, and came after it. If it is meant to be reported, redrive it")
}

// settledBy returns the transaction in which NAV had what a Settled record says.
func (t turn) settledBy() string {
	if t.IsAnnulment() {
		return t.Past.History.Of(t.Invoice).TransactionID
	}
	return annulledCopy(t.Invoice, t.Past).TransactionID
}

// awaitAnnulment defers a record whose end an annulment would change, while one may still be on its way.
func (t turn) awaitAnnulment(relation Relation) (Step, bool) {
	if t.AcrossChains && slices.ContainsFunc(t.Pending, t.waitsFor) {
		// An approval can take days, so the others' journals are read ever more rarely.
		wait := min(max(t.Now.Sub(t.Admitted)/4, t.PollInterval), 60*t.PollInterval)
		return Step{To: phase.Deferred, Awaits: Annulment, CatchUpWith: t.Now.Add(wait), AcrossChains: true}, true
	}
	// A clash may be the mended invoice, ahead of the annulment of the wrong one. An annulment that names no original
	// reaches its chain by way of another partition, so a correction that is sent again after it can get here first.
	dependsOnOne := relation == Clash || relation == Repeat && t.IsCorrection() && !t.Past.HasEvent(t.Invoice)
	return t.deferFor(Annulment, t.Admitted), dependsOnOne && t.mayHaveOvertaken()
}

// waitsFor bounds the wait for an annulment that is not sent, which may itself be waiting behind other records.
func (t turn) waitsFor(a port.PendingAnnulment) bool {
	return t.Precedence(a.Position) != journal.Before && (a.Attempted || t.Now.Before(t.Admitted.Add(t.CorrectionWait)))
}

// mayHaveOvertaken tells whether an annulment that may be the earlier is waiting behind the entry, or could still come.
func (t turn) mayHaveOvertaken() bool {
	behind := slices.ContainsFunc(t.Annulments, func(annulment *journal.Invoice) bool { return Annulment.LetsPass(t.Invoice, annulment) })
	return !t.Source.Replayed && (behind || t.CaughtUp.Before(t.Admitted))
}

func (t turn) deferFor(awaited Awaited, since time.Time) Step {
	return Step{To: phase.Deferred, Awaits: awaited, CatchUpWith: since, AcrossChains: t.AcrossChains}
}

func (t turn) ask(q books.Question) Step {
	if t.dossier.DeniesPredecessor(q) {
		return NoPredecessor(t.Entry, q.Predecessor)
	}
	step := Step{To: phase.LookingUp}
	// The lookup may wait long behind others, and must not keep the original itself waiting.
	if t.IsCorrection() && !t.Past.Report.Held && !t.ledgerHolds(t.OriginalKey(t.Chain())) {
		step.Awaits = Document
	}
	return asking(step, q, t.dossier, t.Settings)
}

func (t turn) ledgerHolds(key journal.Hash) bool {
	report, _ := t.Ledger.Report(key)
	return report.Held
}

// orphan waits for a document that NAV lacks. When the time is up, the document may still be among
// the records that have not been read yet, as after an outage, so those come first.
func (t turn) orphan(wait time.Duration, rejection Step) Step {
	deadline := cmp.Or(t.Orphaned, t.Now).Add(wait)
	switch {
	case t.Orphaned.IsZero() || t.Now.Before(deadline):
		return Step{To: phase.Orphaned, Deadline: deadline, Announce: results.Waiting}
	case t.CaughtUp.Before(deadline):
		return t.deferFor(Document, deadline)
	}
	return rejection
}
