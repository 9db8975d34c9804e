package audit

import (
	"slices"
)

// amendment is all that concerns one record whose report is wrong, and is amended. An amendment's annulment has no input
// record, and NAV rightly gets the number twice, so these are judged apart from the others.
type amendment struct {
	Input
	// first are the final statuses of its first run, anew those of its amendments, and annulments those of their annulments.
	first, anew, annulments []Event
	validations, letters    int
	// reports are the copies of it that NAV has accepted, and requests those of its annulment.
	reports, requests []Copy
}

// splitAmendments returns the evidence without the amended records, and those by number.
func (e *Evidence) splitAmendments() (*Evidence, map[string]*amendment) {
	all := map[string]*amendment{}
	for _, input := range e.Inputs {
		if input.Amended != (Content{}) {
			all[input.Number] = &amendment{Input: input}
		}
	}
	for _, event := range e.Statuses {
		switch a := all[event.InvoiceNumber]; {
		case a == nil || !event.Final:
		case event.Operation == "ANNUL":
			a.annulments = append(a.annulments, event)
		case event.Replayed:
			a.anew = append(a.anew, event)
		default:
			a.first = append(a.first, event)
		}
	}
	for _, event := range e.Validations {
		if a := all[event.InvoiceNumber]; a != nil {
			a.validations++
		}
	}
	for _, c := range e.Copies {
		if a := all[c.Number]; a != nil && c.document().Annulment {
			a.requests = append(a.requests, c)
		} else if a != nil && c.accepted() {
			a.reports = append(a.reports, c)
		}
	}
	rest := *e
	for _, number := range e.AmendmentLetters {
		if all[number] == nil {
			rest.DeadLetters = append(slices.Clip(rest.DeadLetters), Source{Partition: -1, Offset: -1})
		} else {
			all[number].letters++
		}
	}
	for _, events := range []*[]Event{&rest.Submitted, &rest.Statuses, &rest.Validations} {
		*events = slices.DeleteFunc(slices.Clone(*events), func(event Event) bool { return all[event.InvoiceNumber] != nil })
	}
	rest.Inputs = slices.DeleteFunc(slices.Clone(e.Inputs), func(input Input) bool { return all[input.Number] != nil })
	rest.Copies = slices.DeleteFunc(slices.Clone(e.Copies), func(c Copy) bool { return all[c.Number] != nil })
	return &rest, all
}

func countOf(events []Event, statuses ...string) (n int) {
	for _, event := range events {
		n += oneIf(slices.Contains(statuses, event.Status))
	}
	return n
}

func (v *Verdict) judgeAmendment(a *amendment, all map[string]*amendment, falls []Fall) {
	// A correction is annulled with its original, or alone if it was reported after that was amended.
	annulments := a.annulments
	if original := all[a.Amended.Originals]; original != nil && countOf(a.annulments, Done) == 0 {
		annulments = slices.Concat(annulments, original.annulments)
	}
	approved, mended := countOf(annulments, Done), countOf(a.anew, Done)
	v.Amended, v.AmendmentsRefused = v.Amended+mended, v.AmendmentsRefused+countOf(a.annulments, Aborted)
	if len(a.first) != 1 || a.first[0].Status != Done || a.Amended.Originals == "" && len(a.anew) != len(annulments) {
		v.add(FinalCount, "%v has %v, then %v, and its annulments %v", a.Input, a.first, a.anew, annulments)
	}
	if a.validations != len(a.first)+len(a.anew)+len(a.annulments) {
		v.add(ValidationCount, "%v has %d", a.Input, a.validations)
	}
	if a.letters != countOf(a.annulments, Aborted, Rejected) || slices.ContainsFunc(falls, func(f Fall) bool { return f.Number == a.Number }) {
		v.add(DeadLetterCount, "%v has %d for %v, or one for its fall", a.Input, a.letters, a.annulments)
	}
	held := slices.DeleteFunc(slices.Clone(a.reports), func(c Copy) bool { return !c.Stored })
	switch {
	case len(held) == 0:
		v.add(Lost, "%v after %v", a.Document, annulments)
	case len(held) > 1 || approved > 1 || len(a.reports) > 1+approved || len(a.requests) > len(a.annulments):
		v.add(Twice, "%v, with the annulments %v", a.reports, a.requests)
	case mended != len(a.reports)-1:
		v.add(WrongStatus, "%v ended %v after %v", a.Input, a.anew, annulments)
	case held[0].Content != a.Amended && (mended > 0 || countOf(annulments, Aborted, Rejected) == 0):
		v.add(GreenAndWrong, "%s: NAV holds %v, and the invoice says %v", a.Number, held[0].Content, a.Amended)
	}
}
