package decide

import (
	"cmp"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav"
)

// annulmentWait is short, because a document that is on its way through the connector is waited for anyway.
const annulmentWait = 30 * time.Second

// Unrouted tells whether an annulment may belong to a chain in another partition, and has not been looked for yet.
func Unrouted(e *journal.Entry) bool {
	return e.IsAnnulment() && len(e.Originals) == 0 && !e.Forwarded && e.Amendment == nil && e.Orphaned.IsZero() && e.State == journal.Waiting
}

// annulment decides on an annulment that the ledger alone cannot decide. One bad annulment voids its
// whole request, so it is sent only once NAV has shown that it holds the document and would annul it.
func (t turn) annulment() Step {
	if route := t.Past.History.Of(t.Invoice).Route; route != "" && Unrouted(t.Entry) && !t.Past.History.Of(t.Invoice).Done {
		return end(Verdict{ForwardTo: route})
	}
	target, question := t.target()
	if question.Open() {
		return t.ask(question)
	}
	chain := t.Chain()
	if target.Found && target.Unreadable == "" {
		chain = chainOf(target, t.Number)
	}
	var step Step
	switch {
	case t.Amendment != nil:
		step = t.amendingAnnulment(target)
	case chain != t.Chain() && !t.Past.History.Of(t.Invoice).Done:
		return end(Verdict{ForwardTo: chain})
	default:
		step = t.annulmentAgainst(target)
	}
	step.Vanished = t.vanished(target)
	return step
}

// target asks for the document that the annulment withdraws. A row is enough for an original that we reported.
func (t turn) target() (books.Holding, books.Question) {
	report := t.Past.Report
	q := books.Query{Name: books.NameOf(t.Invoice), Twice: report.Held || t.Amendment != nil}
	if report.Held && report.WholeChain {
		known := q
		known.IssueDay, known.Recorded = report.IssueDay(), report.TransactionID
		if row, question := t.dossier.Holding(known); question.Open() || row.TransactionID == report.TransactionID {
			return row, question
		}
	}
	return t.dossier.Holding(q)
}

// clockSlack covers our reading of NAV's clock, so that an annulment right after a report counts as later.
const clockSlack = 2 * time.Second

func (t turn) annulmentAgainst(target books.Holding) Step {
	onOurClock := target
	if !target.Received.IsZero() {
		onOurClock.Received = target.Received.Add(-t.NAVAhead - clockSlack)
	}
	switch relation := Relate(t.Invoice, t.Past, &onOurClock); {
	case relation != New:
		return t.conclude(relation)
	case !target.Found:
		return t.nothingToAnnul()
	case target.Electronic:
		return Reject(codeElectronic, "invoiceNumber", "the report is the electronic invoice itself, which NAV does not annul: correct it with a STORNO or a MODIFY")
	case t.mayBeTheEarlierPrograms(target):
		return Reject(results.CodeAnnulmentAmbiguous, "eventId", "the program before report_from may have carried this annulment out, "+
			"and NAV's report be the one that was issued anew. To annul what NAV holds now, redrive it")
	case t.Chain() != t.Number || target.Summary.OriginalsOf != "":
		return Step{To: phase.Ready, Voids: []journal.Withdrawal{t.withdrawal(target)}, OriginalsOf: target.Summary.OriginalsOf}
	}
	return t.annulOriginal(target)
}

// withdrawal describes the target now. By its approval the ledger may have dropped it, and NAV keeps no trace.
func (t turn) withdrawal(target books.Holding) journal.Withdrawal {
	w := t.Ledger.Withdrawal(t.Key(), target.TransactionID)
	w.Number, w.Gist, w.IssueDay = t.Number, target.Gist, cmp.Or(w.IssueDay, target.IssueDay)
	return w
}

func (t turn) nothingToAnnul() Step {
	rejection := Reject(codeNothingToAnnul, "invoiceNumber", "NAV holds no document with this number")
	rejection.Verdict.Outcome = journal.Needless
	switch {
	case t.Past.Report.Held:
		return rejection
	case t.BehindOrphan:
		return Step{To: phase.Orphaned, Announce: results.Waiting}
	// It may be meant for a correction that is on its way through another partition.
	case Unrouted(t.Entry) && t.CaughtUp.Before(t.Admitted):
		return t.deferFor(Document, t.Admitted)
	case t.UnfinishedChain != "" && t.UnfinishedChain != t.Chain():
		return end(Verdict{ForwardTo: t.UnfinishedChain})
	}
	return t.orphan(min(t.CorrectionWait, annulmentWait), rejection)
}

// failuresOfTheCorrections ends the wait for the list of an original's corrections, after about half an hour by default.
const failuresOfTheCorrections = 14

// annulOriginal finds the corrections that NAV annuls together with the original.
func (t turn) annulOriginal(target books.Holding) Step {
	name := books.NameOf(t.Invoice)
	question := books.Question{Topic: books.Corrections, Name: name}
	listed, known := t.dossier.Answer(question.Topic, name)
	failed := t.dossier.Failures(question)
	// If the ledger has the whole chain, the list could add only another program's corrections. That is not worth a
	// call for each of thousands of annulments.
	whole := t.Past.Report.WholeChain && t.Past.Report.IsCopy(target.TransactionID)
	// An amendment must lose no correction, and another program may have sent one since it was planned.
	whole = whole && t.Amendment == nil
	if !known && !failed.Refused() && failed.Count < failuresOfTheCorrections && (!whole || !t.Busy && failed.Count == 0) {
		return t.ask(question)
	}
	if !known && t.Amendment != nil {
		return Reject(results.CodeCopyUnreadable, "invoiceNumber", "NAV does not list the corrections that would fall with this invoice, so nothing was annulled")
	}
	isOriginal := slices.ContainsFunc(listed.Rows, func(row nav.Digest) bool { return row.Number == t.Number && row.OriginalNumber == "" })
	if target.Unreadable != "" && !target.Several && !isOriginal && len(t.Originals) == 0 && !t.Past.Report.Held {
		// If it is a correction, its chain would have no record of the annulment.
		if t.dossier.MayYetShow(name, target) {
			return t.ask(books.Question{Topic: books.Copy, Name: name})
		}
		return Reject(results.CodeCopyUnreadable, "original.invoiceNumber",
			"NAV's copy of the document cannot be read, so its chain is not known: name its original, or its own number if it is one (%s)", target.Unreadable)
	}
	voids := []journal.Withdrawal{t.withdrawal(target)}
	if t.Past.Report.IsCopy(target.TransactionID) || !t.Past.Report.Held {
		voids = append(voids, t.Ledger.Falling(t.Key())...)
	}
	return Step{To: phase.Ready, Voids: t.withListed(voids, listed.Rows)}
}

// withListed adds the corrections that NAV lists, and completes those of which the ledger knows less.
func (t turn) withListed(voids []journal.Withdrawal, rows []nav.Digest) []journal.Withdrawal {
	for _, row := range rows {
		if row.Number == t.Number {
			continue
		}
		listed := t.Ledger.Withdrawal(t.KeyOf(row.Number), row.TransactionID)
		listed.Number, listed.Operation, listed.IssueDay, listed.WithOriginal = row.Number, row.Operation, row.IssueDate.Days(), true
		switch i := slices.IndexFunc(voids, func(w journal.Withdrawal) bool { return w.Key == listed.Key }); {
		case i < 0 && len(voids) < journal.MaxWithdrawals:
			voids = append(voids, listed)
		case i >= 0 && voids[i].TransactionID == listed.TransactionID:
			listed.Offset = voids[i].Offset
			fallthrough
		case i >= 0:
			voids[i] = listed
		}
	}
	return voids
}
