package decide

import (
	"slices"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/recovery"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav"
)

// annulmentSendings returns the annulments of the record's number that a program sent, but for those that a bad one voided.
func (t turn) annulmentSendings() []books.Sending {
	return slices.DeleteFunc(t.sendings(t.Number), func(s books.Sending) bool {
		return !s.Annulment || !s.ByProgram || s.Verification == nav.NotVerifiable && s.Result.Status != nav.StatusAborted
	})
}

// claimed tells whether another record is known to have led to an annulment at NAV.
func (t turn) claimed(s books.Sending) bool {
	sent := func(h journal.History) bool {
		return slices.ContainsFunc(h.Annulments, func(a journal.Annulment) bool { return a.TransactionID == s.TransactionID })
	}
	return sent(t.Past.History) || slices.ContainsFunc(t.Past.OriginalHistories, sent) || t.Recall != nil && t.Recall.Claims(s.TransactionID)
}

// recoveredAnnulment lets an annulment go only if NAV has no transaction that could be an earlier sending of it.
func (t turn) recoveredAnnulment(ending recovery.Ending) Step {
	done := t.Past.History.Of(t.Invoice).Done
	sameRecord := func(a recovery.Annulment) bool { return a.Forwarded && a.Position() == t.Position() }
	switch {
	case ending.Status == results.Done && !done:
		return t.carriedOut(quietly(journal.Accepted, ending.TransactionID))
	case ending.Status == results.Duplicate && done:
		return quietly(journal.Settled, "")
	case ending.Status != "", !t.Forwarded && slices.ContainsFunc(t.Recall.Annulments(t.Key()), sameRecord):
		return quietly(journal.Refused, "")
	case done:
		return t.ordinary()
	}
	held, question := t.dossier.Holding(books.Query{Name: books.NameOf(t.Invoice), Twice: true})
	if question.Open() {
		return t.ask(question)
	}
	for _, twin := range t.Recall.Annulments(t.Key()) {
		// Its first delivery may lie later in the queue, and so not be in the ledger yet.
		if twin.Done && twin.Content == t.Content && held.Found && t.Source.Redrive == journal.NotRedriven {
			return t.conclude(Ambiguous)
		}
	}
	sendings := slices.DeleteFunc(t.annulmentSendings(), t.claimed)
	documents := t.Recall.Documents(t.Key())
	produced := func(order journal.Precedence) bool {
		return slices.ContainsFunc(documents, func(d recovery.Document) bool { return d.Position.Precedence(t.Position()) == order })
	}
	approved := slices.IndexFunc(sendings, books.Sending.TookEffect)
	switch {
	case t.Amendment != nil && approved >= 0 && held.TransactionID != t.Amendment.Replaces:
		return t.carriedOut(end(Verdict{Status: results.Done, TransactionID: sendings[approved].TransactionID, Outcome: journal.Accepted}))
	case t.Amendment != nil:
		// An earlier amendment may have been refused too. At worst, a second sending asks a person again.
		if last := len(sendings) - 1; last >= 0 && !sendings[last].TookEffect() && sendings[last].Received.After(t.Queued.Add(t.NAVAhead-clockSlack)) {
			return t.asPolled(sendings[last])
		}
	case approved >= 0:
		s := sendings[approved]
		reissued := produced(journal.After) && !held.Received.Before(s.Received) && !(t.precededByReport() && t.Past.Report.IsCopy(held.TransactionID))
		if held.Found && !reissued {
			return ambiguous(s)
		}
		return t.carriedOut(end(Verdict{Status: results.Done, TransactionID: s.TransactionID, Outcome: journal.Accepted}))
	case !held.Found && produced(journal.Before):
		// Its document was not sent for its sake, so NAV holds what the producer meant.
		return t.carriedOut(end(Verdict{Status: results.Duplicate, Outcome: journal.Accepted}))
	case len(sendings) > 0 && t.Source.Redrive == journal.NotRedriven:
		return t.asPolled(sendings[len(sendings)-1])
	}
	step, report := t.annulment(), t.Past.Report
	switch {
	case !held.Found || !step.mayReachNAV():
	case t.Survey.HidesAnnulments:
		return undecided("%s, so this annulment may be awaiting approval already", t.Survey.Gap)
	case t.Source.Redrive == journal.Confirmed, t.Amendment != nil:
	case report.Found && t.issuedAgain(t.Invoice, report.Says), t.Recall.RepeatedAfter(t.Invoice, held.TransactionID):
		return t.conclude(Unordered)
	}
	return step
}

func ambiguous(s books.Sending) Step {
	return Reject(results.CodeAnnulmentAmbiguous, "eventId",
		"NAV has an annulment of this number in transaction %s, which may be this one. To annul what NAV holds now, redrive it", s.TransactionID)
}

func (t turn) precededByReport() bool {
	report := t.Past.Report
	return report.Held && report.Position().Precedence(t.Position()) == journal.Before
}

// carriedOut adds what the annulment takes out of the ledger. That is nothing if its documents have come through the recovery.
func (t turn) carriedOut(step Step) Step {
	dropped := !t.Past.Known && t.Past.Dropped.Known() && len(t.Past.History.Withdrawn) == 0
	if (t.precededByReport() || dropped) && (t.Amendment == nil || t.Past.Report.TransactionID == t.Amendment.Replaces) {
		own := t.Ledger.Withdrawal(t.Key(), t.Past.Report.TransactionID)
		own.Number = t.Number
		step.Voids = append([]journal.Withdrawal{own}, t.Ledger.Falling(t.Key())...)
	}
	return step
}

// unlessAnnulledBefore stops a record from before the first start on its way to NAV, if NAV has an annulment of its
// numbers that we did not send. Then an earlier deployment has dealt with this input, and the digest's "no" means annulled.
func (t turn) unlessAnnulledBefore(ready Step) Step {
	if t.Survey == nil {
		return awaitSurvey
	}
	for number := range Numbers(t.Invoice) {
		for _, s := range t.Survey.Sendings(number) {
			switch {
			case t.claimed(s) || !s.Open() && !s.TookEffect():
			case t.IsAnnulment():
				return ambiguous(s)
			default:
				return Reject(results.CodeMissing, "invoiceNumber",
					"this record is from before the first start, and NAV has an annulment of %s in transaction %s. If it is meant to be reported, redrive it",
					number, s.TransactionID)
			}
		}
	}
	return ready
}

// unwatched applies what holds for a record that would be sent, or wait for its original, unseen by the journal.
func (t turn) unwatched(step Step) Step {
	switch {
	case t.WasHeld && (step.To == phase.Ready || step.To == phase.Orphaned):
		return t.conclude(Missing)
	case t.Source.Arrival == journal.Backlog && step.To == phase.Ready:
		return t.unlessAnnulledBefore(step)
	}
	return step
}
