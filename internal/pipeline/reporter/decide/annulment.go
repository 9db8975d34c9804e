package decide

import (
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav"
)

// annulmentWait is short, because a document that is on its way through the connector is waited for anyway.
const annulmentWait = 30 * time.Second

// Unrouted tells whether an annulment may belong to a chain in another partition, and has not been looked for yet.
func Unrouted(e *journal.Entry) bool {
	return e.IsAnnulment() && len(e.Originals) == 0 && !e.Forwarded && e.Orphaned.IsZero() && e.State == journal.Waiting
}

func ambiguousAnnulment() Step {
	return Reject(results.CodeAnnulmentAmbiguous, "eventId",
		"this annulment was carried out before, and the number was reported again since. To annul that report too, send the annulment with a new eventId")
}

// doubtRepeatedAnnulment asks NAV about an annulment that looks like a repeat but has no event id. The number may have
// been reported again in another chain, of which this partition's ledger knows nothing.
func (t turn) doubtRepeatedAnnulment() (Step, bool) {
	if !t.IsAnnulment() || t.Identified() || t.Source.Replayed || t.ledgerHolds(t.KeyOf(t.Number)) {
		return Step{}, false
	}
	exists, known := t.answers.exists[NameOf(t.Invoice)]
	if !known {
		return t.ask(Question{Existence, NameOf(t.Invoice)}), true
	}
	return ambiguousAnnulment(), exists
}

func (t turn) annulment() Step {
	if route := t.Ledger.Route(t.Invoice); route != "" && Unrouted(t.Entry) {
		return end(Verdict{ForwardTo: route})
	}
	target, question := t.answers.holding(NameOf(t.Invoice))
	if question != (Question{}) {
		return t.ask(question)
	}
	if !target.Found {
		return t.nothingToAnnul()
	}
	chain := t.Chain()
	switch {
	case target.Unreadable != "":
	case len(target.Summary.Originals) > 0:
		chain = target.Summary.Originals[0]
	default:
		chain = t.Number
	}
	if chain != t.Chain() {
		return end(Verdict{ForwardTo: chain})
	}
	if chain != t.Number || target.Summary.OriginalsOf != "" {
		return Step{To: phase.Ready, OriginalsOf: target.Summary.OriginalsOf}
	}
	return t.annulOriginal(target)
}

func (t turn) nothingToAnnul() Step {
	rejection := Reject(codeNothingToAnnul, "invoiceNumber", "NAV holds no document with this number")
	switch {
	case t.ledgerHolds(t.KeyOf(t.Number)):
		rejection.AnnulledElsewhere = true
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

// annulOriginal finds the corrections that NAV annuls together with the original.
func (t turn) annulOriginal(target Holding) Step {
	question := Question{Chain, NameOf(t.Invoice)}
	elements, known := t.answers.chains[question.Name]
	// Without the digest, the ledger still has the corrections that we sent.
	if !known && t.answers.failures[question].count < troubleAfter {
		return t.ask(question)
	}
	isOriginal := slices.ContainsFunc(elements, func(e nav.ChainElement) bool { return e.Number == t.Number && e.OriginalNumber == "" })
	if target.Unreadable != "" && !target.Several && !isOriginal && len(t.Originals) == 0 && !t.ledgerHolds(t.KeyOf(t.Number)) {
		// If it is a correction, its chain's ledger would go on calling its repeats duplicates.
		if t.answers.mayYetShow(NameOf(t.Invoice), target) {
			return t.ask(Question{Copy, NameOf(t.Invoice)})
		}
		return Reject(results.CodeCopyUnreadable, "original.invoiceNumber",
			"NAV's copy of the document cannot be read, so its chain is not known: name its original, or its own number if it is one (%s)", target.Unreadable)
	}
	step := Step{To: phase.Ready}
	for _, element := range elements {
		if element.Number != t.Number && len(step.Voids) < journal.MaxVoids {
			step.Voids = append(step.Voids, t.KeyOf(element.Number))
		}
	}
	return step
}
