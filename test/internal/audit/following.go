package audit

import (
	"slices"
)

// This file judges what the connector learnt from NAV's books: the letters of its audit, and the incoming invoices.

// Loss is a MISSING_AT_NAV letter.
type Loss struct {
	Source        Source
	TransactionID string
}

// Incoming is an event of the inbound topic.
type Incoming struct {
	CustomerTaxID, InvoiceNumber string
	Annulled                     bool
}

// Unfound returns the documents that a person annulled on the portal, outside a story, and that have no letter yet.
func (e *Evidence) Unfound() []Document {
	lost := map[Source]bool{}
	for _, l := range e.Losses {
		lost[l.Source] = true
	}
	unfound := slices.Clone(e.Vanished)
	for _, input := range e.Inputs {
		if lost[input.Source] {
			unfound = slices.DeleteFunc(unfound, func(d Document) bool { return d == input.Document })
		}
	}
	return unfound
}

// Unpublished returns the incoming invoices and the reversals that are due, and not on the topic.
func (e *Evidence) Unpublished() []Incoming {
	published := map[Incoming]bool{}
	for _, event := range e.Incoming {
		published[event] = true
	}
	return slices.DeleteFunc(slices.Clone(e.Supplied), func(due Incoming) bool { return published[due] })
}

// auditLosses leaves out the letters that went with a status: a record that repeats what NAV has lost is rejected with the same code.
func (e *Evidence) auditLosses() (losses []Loss) {
	rejected := map[Source]int{}
	for _, event := range e.Statuses {
		rejected[event.Source] += oneIf(event.Final && event.Status == Rejected)
	}
	for _, source := range e.DeadLetters {
		rejected[source]--
	}
	for _, l := range e.Losses {
		if rejected[l.Source] < 0 {
			rejected[l.Source]++
			losses = append(losses, l)
		}
	}
	return losses
}

func (v *Verdict) judgeLosses(e *Evidence) {
	losses := e.auditLosses()
	v.Vanished, v.Losses = len(e.Vanished), len(losses)
	for _, d := range e.Unfound() {
		v.add(NotFound, "%v", d)
	}
	// A recovery gives this letter to whatever it finds gone.
	if e.AfterDisaster {
		return
	}
	inputs, onPortal, annulled := map[Source]Input{}, map[string]bool{}, map[Fall]bool{}
	for _, input := range e.Inputs {
		inputs[input.Source], onPortal[input.Step.Story] = input, onPortal[input.Step.Story] || input.Step.Portal
	}
	for _, c := range e.Copies {
		annulled[c.fall()] = annulled[c.fall()] || c.Annulled
	}
	for _, l := range losses {
		input := inputs[l.Source]
		gone := Fall{input.Number, l.TransactionID}
		if !annulled[gone] || !onPortal[input.Step.Story] && !slices.Contains(e.Vanished, input.Document) {
			v.add(FalseLetter, "%v, in transaction %q", input, l.TransactionID)
		}
		// A second letter for the copy is false too.
		annulled[gone] = false
	}
}

func (v *Verdict) judgeIncoming(e *Evidence) {
	v.Incoming = len(e.Incoming)
	for _, due := range e.Unpublished() {
		v.add(IncomingCount, "%v is missing", due)
	}
	due := map[Incoming]bool{}
	for _, event := range e.Supplied {
		due[event] = true
	}
	for _, event := range e.Incoming {
		if !due[event] {
			v.add(IncomingCount, "%v is one too many", event)
		}
		delete(due, event)
	}
}
