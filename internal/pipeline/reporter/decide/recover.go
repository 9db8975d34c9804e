package decide

import (
	"fmt"
	"slices"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/recovery"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file and the next decide on records that a lost journal may have dealt with. One that has its final status
// is only entered in the ledger. Any other counts as attempted, and goes by its number's net history.

// Numbers yields those whose annulment would withdraw the record's document, its own first.
func Numbers(i *journal.Invoice) func(yield func(number string, key journal.Hash) bool) {
	return func(yield func(string, journal.Hash) bool) {
		// A successor's corrections of a predecessor's invoice do not fall with that.
		if !yield(i.Number, i.Key()) || !i.IsCorrection() || i.OriginalsOf != "" {
			return
		}
		for _, original := range i.Originals {
			if !yield(original.Number, i.OriginalKey(original.Number)) {
				return
			}
		}
	}
}

// MayBeAnnulled tells whether the queue has an annulment of any of those numbers.
func MayBeAnnulled(i *journal.Invoice, recall *recovery.Recall) bool {
	for _, key := range Numbers(i) {
		if len(recall.Annulments(key)) > 0 {
			return true
		}
	}
	return false
}

var awaitSurvey = Step{To: phase.Deferred, ForSurvey: true}

// quietly ends a record that has had its final status.
func quietly(outcome journal.Outcome, transactionID string) Step {
	return end(Verdict{Quiet: true, Outcome: outcome, TransactionID: transactionID})
}

func (t turn) recovered() Step {
	if t.Survey == nil {
		return awaitSurvey
	}
	ending := t.Recall.Ending(t.Invoice)
	if results.Failed(ending.Status) || ending.Status == results.Skipped {
		return quietly(journal.Refused, "")
	}
	if step, waits := t.awaitSendings(); waits {
		return step
	}
	var step Step
	if t.IsAnnulment() {
		step = t.recoveredAnnulment(ending)
	} else {
		step = t.recoveredDocument(ending)
	}
	goesOn := step.mayReachNAV()
	switch likely := t.Recall.LikelyLetter(t.Invoice); {
	case t.Recall.Lettered(t.Invoice) && (goesOn || results.Failed(step.Verdict.Status)):
		// A person has it already, and may have put it aside.
		quiet := quietly(journal.Refused, "")
		quiet.Verdict.Gone, quiet.Clashed = step.Verdict.Gone, step.Clashed
		return quiet
	case goesOn && likely == results.CodeAbandoned:
		return Reject(likely, "", "an operator abandoned it before the journal was lost")
	case goesOn && t.Abandoned:
		return undecided("an operator had abandoned a record of this number when the queue was lost")
	case goesOn && likely != "":
		return undecided("a record of this number and timestamp has a dead letter with %s, which may be about this one", likely)
	case goesOn && t.Survey.Undecided != "":
		return undecided("NAV does not show whether this is in transaction %s", t.Survey.Undecided)
	}
	return step
}

// mayReachNAV tells whether the step clears a record of doubt. The partition that gets a forwarded one does not doubt it again.
func (s Step) mayReachNAV() bool {
	return s.To == phase.Ready || s.To == phase.Orphaned || s.Verdict.ForwardTo != ""
}

// issuedAgain tells whether a record that may be later than the annulment has the content of NAV's copy, which may then be its.
func (t turn) issuedAgain(annulment *journal.Invoice, isHeld func(content journal.Hash) bool) bool {
	return slices.ContainsFunc(t.Recall.Documents(annulment.Key()), func(d recovery.Document) bool {
		return isHeld(d.Content) && d.Position.Precedence(annulment.Position()) != journal.Before
	})
}

func undecided(format string, args ...any) Step {
	return Reject(results.CodeUndecided, "", "the recovery did not send it: %s. If it is meant to be reported, redrive it", fmt.Sprintf(format, args...))
}

// progressOf is the question for how far NAV has come with a sending.
func progressOf(s books.Sending) books.Question {
	name := books.Name{Number: fmt.Sprint(s.TransactionID, "/", s.Result.Index)}
	return books.Question{Topic: books.Progress, Name: name, TransactionID: s.TransactionID, Index: s.Result.Index}
}

// sendings returns those of a number, as they stand by the latest answers.
func (t turn) sendings(number string) []books.Sending { return t.latest(t.Survey.Sendings(number)) }

func (t turn) latest(surveyed ...[]books.Sending) []books.Sending {
	all := slices.Concat(surveyed...)
	for i, s := range all {
		if a, asked := t.dossier.Answer(books.Progress, progressOf(s).Name); asked && a.Standing.Result.Status != "" {
			all[i].Standing = a.Standing
		}
	}
	return all
}

// awaitSendings holds a record while NAV processes a document of its numbers or chains, or an annulment of one awaits approval.
func (t turn) awaitSendings() (Step, bool) {
	for number := range Numbers(t.Invoice) {
		all := t.latest(t.Survey.Sendings(number), t.Survey.OpenCorrections(number))
		open := slices.IndexFunc(all, books.Sending.Open)
		if open < 0 {
			continue
		}
		question := progressOf(all[open])
		step := asking(Step{To: phase.LookingUp}, question, t.dossier, t.Settings)
		if _, asked := t.dossier.Answer(question.Topic, question.Name); asked {
			step.Delay = max(step.Delay, min(max(t.Now.Sub(t.Admitted)/4, t.PollInterval), 300*t.PollInterval))
			step.Trouble = "transaction " + question.TransactionID + " holds its number, and is still being processed or awaits approval"
		}
		return step, true
	}
	return Step{}, false
}

// is tells whether a sending has the record's document.
func (t turn) is(s books.Sending) bool {
	return s.Gist != [8]byte{} && s.Gist == t.Gist || document.Fingerprint{Value: s.Value}.Content(t.Operation) == t.Content
}

// documentSendings returns those that have a document of the record's number, in its books.
func (t turn) documentSendings() []books.Sending {
	return slices.DeleteFunc(t.sendings(t.Number), func(s books.Sending) bool {
		return s.Annulment || s.Supplier != "" && s.Supplier != t.Supplier && t.OnBehalfOf == "" || t.OnBehalfOf != "" && s.Supplier != t.OnBehalfOf
	})
}

func (t turn) recoveredDocument(ending recovery.Ending) Step {
	annulment, order := t.withdrawnBy(t.Position())
	row, surveyed := t.Survey.Row(t.Number, t.IssueDay)
	switch ended := ending.Status != ""; {
	case ended && order == journal.Before && annulment.Done:
		if ending.Status == results.Duplicate {
			// It may have been a duplicate of the report that followed the annulment.
			ending.TransactionID = ""
		}
		return t.gone(ending, ending.TransactionID, annulment)
	case ending.Status == results.Duplicate && Presume(t.Invoice, t.Past) == Repeat:
		return quietly(journal.Repeated, "")
	case ending.Status == results.Duplicate && Presume(t.Invoice, t.Past) == Settled:
		return quietly(journal.Settled, "")
	case ending.Status == results.Duplicate:
		return t.recalledDuplicate(ending)
	case ended && t.withdrew(ending.TransactionID) && !t.IsCorrection():
		// A correction that the ledger has dropped with its original may still be due its letter.
		return quietly(journal.Refused, "")
	case ended && !surveyed && order != journal.Before:
		// The survey covers only the days of records that have not ended. The ledger is a cache, and may be wrong here.
		return t.recalled(ending)
	}
	query := t.ownQuery()
	query.Twice = query.Twice || t.Survey.Gap != "" || !surveyed || row.Holding.Found || t.OnBehalfOf != "" || len(t.Survey.Sendings(t.Number)) > 0
	if ending.Status != "" {
		query = books.Query{Name: query.Name, IssueDay: t.IssueDay, Recorded: ending.TransactionID, Twice: true}
	}
	held, question := t.dossier.Holding(query)
	switch {
	case question.Open():
		return t.ask(question)
	case ending.Status == "":
		return t.unended(held, annulment, order)
	case isReportOf(ending, held):
		return t.recalled(ending)
	case order == journal.Before:
		return t.gone(ending, ending.TransactionID, annulment)
	}
	step := t.gone(ending, ending.TransactionID, recovery.Annulment{})
	if held.Found {
		// The number was reported again since, so nobody needs to act.
		step.Verdict.Status, step.Verdict.Messages = "", nil
	}
	return step
}

// recalled enters a report in the ledger, unless that knows it already, or a later one.
func (t turn) recalled(ending recovery.Ending) Step {
	switch report := t.Past.Report; {
	case report.Found && report.IsCopy(ending.TransactionID):
	case report.Held && report.TransactionID == ending.TransactionID && report.Position() != t.Position():
		return quietly(journal.Repeated, "")
	case report.Held && (report.TransactionID == ending.TransactionID || t.Precedence(report.Position()) == journal.Before):
		return quietly(journal.Refused, "")
	}
	return quietly(journal.Recalled, ending.TransactionID)
}

// recalledDuplicate is for a repeat of a report that the ledger has dropped, or has yet to get from a later record of the queue.
// It stands in for that, because an annulment that was produced before the repeat must not withdraw the document.
func (t turn) recalledDuplicate(ending recovery.Ending) Step {
	redelivered := t.Source.Replayed || t.Recall.FirstDelivery(t.Invoice) != t.Position()
	if ending.TransactionID == "" || redelivered || t.Past.Report.Held || t.withdrew(ending.TransactionID) {
		return quietly(journal.Refused, "")
	}
	if MayBeAnnulled(t.Invoice, t.Recall) {
		// It may be the duplicate of what an annulment has withdrawn.
		held, question := t.dossier.Holding(books.Query{Name: books.NameOf(t.Invoice), IssueDay: t.IssueDay, Recorded: ending.TransactionID})
		if question.Open() {
			return t.ask(question)
		}
		if !isReportOf(ending, held) {
			return quietly(journal.Refused, "")
		}
	}
	return quietly(journal.RecalledRepeat, ending.TransactionID)
}

// isReportOf tells whether NAV holds the report that a record ended with. Not every copy names its transaction.
func isReportOf(ending recovery.Ending, held books.Holding) bool {
	return held.Found && (held.TransactionID == ending.TransactionID || held.TransactionID == "")
}

func (t turn) withdrew(transactionID string) bool {
	return slices.ContainsFunc(t.Past.History.Withdrawn, func(w journal.Withdrawn) bool { return w.TransactionID == transactionID })
}

// unended decides on a document that has no final status, by what NAV holds of its number and what it was sent.
func (t turn) unended(held books.Holding, annulment recovery.Annulment, order journal.Precedence) Step {
	sendings := t.documentSendings()
	vanished := slices.DeleteFunc(slices.Clone(sendings), func(s books.Sending) bool {
		return !s.TookEffect() || s.TransactionID == held.TransactionID || t.withdrew(s.TransactionID)
	})
	var own string
	if place := slices.IndexFunc(vanished, t.is); place >= 0 {
		own = vanished[place].TransactionID
	}
	holdsIt := holdsIt(t.Invoice, t.Past, &held)
	switch {
	case holdsIt && t.Past.Report.IsCopy(held.TransactionID) && Relate(t.Invoice, t.Past, &held) == Stale:
		return t.conclude(Stale)
	case holdsIt && (order != journal.Before || own == "" || annulment.Key() != t.Key()):
		step := t.duplicate(held)
		step.Vanished = t.vanished(held)
		replaced := func(s books.Sending) bool { return s.TookEffect() && s.TransactionID != held.TransactionID }
		isOwn := func(content journal.Hash) bool { return content == t.Content }
		step.Verdict.Placed = t.Survey.Gap == "" && !slices.ContainsFunc(t.sendings(t.Number), replaced) &&
			(order != journal.Before || !t.issuedAgain(annulment.Invoice, isOwn))
		return step
	case holdsIt:
		// The same document was reported again after the annulment, by a later record.
		return t.gone(recovery.Ending{}, own, annulment)
	case Relate(t.Invoice, t.Past, nil) == Settled:
		return t.conclude(Settled)
	case order == journal.Before:
		return t.gone(recovery.Ending{}, own, annulment)
	case order == journal.Unordered:
		return t.conclude(Unordered)
	case own != "":
		return t.gone(recovery.Ending{}, own, recovery.Annulment{})
	case held.Found:
		return t.document()
	}
	for _, s := range vanished {
		// It may be this record as another mapping made it, unless an annulment on record came after it.
		if !slices.ContainsFunc(t.annulmentSendings(), func(a books.Sending) bool { return t.claimed(a) && a.Received.After(s.Received) }) {
			return t.gone(recovery.Ending{}, s.TransactionID, recovery.Annulment{})
		}
	}
	for _, s := range slices.Backward(sendings) {
		if s.Result.Status == nav.StatusAborted && t.is(s) && t.Source.Redrive == journal.NotRedriven {
			return t.asPolled(s)
		}
	}
	step := t.document()
	// The ledger knows nothing of an earlier delivery that lies later in the queue.
	if _, order := t.withdrawnBy(t.Recall.FirstDelivery(t.Invoice)); order != journal.After && step.mayReachNAV() {
		return undecided("its event was first delivered before an annulment that withdraws it")
	}
	return step
}

// asPolled ends a record that NAV has refused, as if we had polled its transaction.
func (t turn) asPolled(s books.Sending) Step {
	sent := *t.Entry
	sent.TransactionID = s.TransactionID
	status := nav.TransactionStatus{Results: []nav.Result{s.Result}, AnnulmentStatus: s.Verification}
	return end(Polled(&sent, ResultsOf(status)[s.Result.Index], true).Verdict)
}

// withdrawnBy finds the first annulment in the queue that withdraws the document, in whichever partition. The order is
// Before if the document was certainly produced before one, and After if it was after all.
func (t turn) withdrawnBy(produced journal.Position) (by recovery.Annulment, order journal.Precedence) {
	order = journal.After
	if t.Amendment != nil {
		// The operator meant it at the time of the order, whatever was annulled before.
		produced = journal.PositionAt(t.Amendment.Ordered)
	} else if t.Source.Redrive != journal.NotRedriven {
		// An operator who redrives a letter means it to be reported now.
		return by, order
	}
	for _, key := range Numbers(t.Invoice) {
		all := t.Recall.Annulments(key)
		for _, a := range all {
			to := produced.Precedence(a.Position())
			redelivery := t.isRedelivery(a, all)
			// An amendment withdraws the reports that it names, whenever their records were produced: see amendedBy.
			if redelivery && a.Identified() || a.Amendment != nil {
				continue
			}
			if redelivery || a.Duplicate {
				to = max(to, journal.Unordered)
			}
			if to < order || to == journal.Before && a.Position().Precedence(by.Position()) == journal.Before {
				by, order = a, to
			}
		}
	}
	return by, order
}

// isRedelivery tells whether an earlier annulment says the same as one that has not ended.
func (t turn) isRedelivery(a recovery.Annulment, all []recovery.Annulment) bool {
	if a.Done {
		return false
	}
	if earlier := t.Ledger.Past(a.Invoice).History.Of(a.Invoice); earlier.Done && earlier.Position.Precedence(a.Position()) == journal.Before {
		return true
	}
	return slices.ContainsFunc(all, func(other recovery.Annulment) bool {
		return other.Content == a.Content && other.Position().Precedence(a.Position()) == journal.Before
	})
}

// gone ends a document that NAV does not hold, and that is not to be sent. It was in that transaction, unless that is "".
// by is the annulment that withdraws it, or the zero one if none is on record.
func (t turn) gone(ending recovery.Ending, transactionID string, by recovery.Annulment) Step {
	w := t.Gone(transactionID)
	if amending, found := t.amendedBy(w); found {
		by, w.Amended, w.WithOriginal = amending, true, amending.Key() != t.Key()
	}
	var step Step
	switch {
	case by.Invoice == nil:
		step = t.conclude(Missing)
	case by.Key() != t.Key() && !w.Amended:
		w.By, w.WithOriginal = by.Position(), true
		step = Reject(results.CodeVoided, "", "%s", VoidedText(by.Number))
		step.Verdict.FellElsewhere = by.Number != t.Chain()
	default:
		w.By = by.Position()
		step = end(Verdict{Status: results.Duplicate, Messages: []schemas.Message{results.Local(invoice.Info, results.CodeAnnulledSince,
			"a later record annuls this document, so the recovery did not send it")}})
	}
	v := &step.Verdict
	v.Gone, v.Withdrawn, v.Quiet = &w, transactionID, ending.Status != ""
	if v.Status == results.Duplicate {
		v.TransactionID = transactionID
	}
	// An annulment that has ended has brought the letters of what fell with it.
	if v.Quiet && (v.Status == results.Duplicate || by.Done) {
		v.Status, v.Messages = "", nil
	}
	return step
}

// VoidedText is the message of a correction that fell with its original.
func VoidedText(original string) string {
	return "NAV voided this correction when the report of its original, " + original +
		", was annulled. If it still applies, redrive it once the original is reported again"
}
