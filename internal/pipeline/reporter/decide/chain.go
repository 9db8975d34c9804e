package decide

import (
	"cmp"
	"slices"
	"strings"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/internal/text/findingcode"
	"navstream/nav"
	"navstream/nav/invoice"
)

// link is one part of a correction, with what is known of its chain.
type link struct {
	document.Reference
	// prefix begins the name of each of the part's fields.
	prefix   string
	name     books.Name
	original books.Holding
	digest   []nav.ChainElement
	// ours are the corrections in the ledger that the digest should show, and successors those that it never does.
	ours, successors []journal.Correction
}

// continueChains makes sure that a correction's originals are at NAV, takes from their chains what it
// leaves out, and compares its defaults with them.
func (t turn) continueChains() Step {
	if !slices.ContainsFunc(t.Originals, t.needsLookup) {
		return Step{To: phase.Ready}
	}
	var fills []document.Fill
	var findings []invoice.Finding
	for part := range t.Originals {
		l, step, stopped := t.linkOf(part)
		if stopped {
			return step
		}
		newest, question := t.newestCorrection(l)
		if question.Open() {
			return t.ask(question)
		}
		fill, former := t.placeIn(l, fills), t.Amendment.Place(part)
		fill.Index, fill.FirstLine = cmp.Or(former.Index, fill.Index), cmp.Or(former.FirstLine, fill.FirstLine)
		if l.Missing&document.MissingDeliveryDate != 0 {
			if l.datesDiffer(newest) && t.mayHaveOvertaken() {
				// The correction whose date it would take may be about to be annulled.
				return t.deferFor(Annulment, t.Admitted)
			}
			if question := t.dropAnnulled(&l, newest); question.Open() {
				return t.ask(question)
			}
			var doubts []invoice.Finding
			fill.DeliveryDay, doubts = t.deliveryDay(l, newest, fills)
			findings = append(findings, doubts...)
		}
		fills = append(fills, fill)
		findings = append(findings, t.compareTerms(l, newest)...)
	}
	return t.judge(fills, findings)
}

func (t turn) needsLookup(reference document.Reference) bool {
	key := t.OriginalKey(reference.Number)
	return reference.Missing != 0 || t.Ledger.Clashed(key) || !reference.WithoutMaster && !t.ledgerHolds(key)
}

// linkOf gathers a part's chain. If that takes another answer, or the part cannot go on its original, it returns the step.
func (t turn) linkOf(part int) (l link, step Step, stopped bool) {
	l = link{Reference: t.Originals[part], name: books.Name{Predecessor: t.OriginalsHolder(), Number: t.Originals[part].Number}}
	if former := t.Amendment.Place(part); former.Index != 0 && l.Missing&document.MissingIndex != 0 {
		// It takes its delivery date from the corrections before that place, and not from later ones.
		l.Index, l.Missing = former.Index, l.Missing&^document.MissingIndex
	}
	if len(t.Originals) > 1 {
		l.prefix = batchField(part) + "."
	}
	var question books.Question
	l.original, question = t.dossier.Holding(books.Query{Name: l.name})
	if question.Open() {
		return l, t.ask(question), true
	}
	if step, unusable := t.checkOriginal(l); unusable {
		return l, step, true
	}
	chain, known := t.dossier.Answer(books.Chain, l.name)
	if !known && (l.Missing&document.Placeholders != 0 || l.WithoutMaster && l.Missing != 0) {
		return l, t.ask(books.Question{Topic: books.Chain, Name: l.name}), true
	}
	key := t.OriginalKey(l.Number)
	l.digest = chain.Chain
	l.ours = t.Ledger.Corrections(key)
	l.successors = t.Ledger.SuccessorsCorrections(key)
	if l.Missing&document.MissingLine != 0 && l.original.Unreadable != "" && !l.WithoutMaster && len(l.digest)+len(l.ours)+len(l.successors) == 0 {
		return l, t.unreadable(l, "original.firstLineReference"), true
	}
	return l, Step{}, false
}

// checkOriginal returns the step for a correction that cannot go on this original.
func (t turn) checkOriginal(l link) (Step, bool) {
	field, corrected := l.prefix+"original.invoiceNumber", l.original.Summary.Originals
	switch {
	case l.WithoutMaster:
	case !l.original.Found:
		return t.orphan(t.CorrectionWait, Reject(codeNoOriginal, field,
			"the original invoice %s did not reach NAV in time: report it, then redrive the dead letter", l.name)), true
	case slices.Contains(corrected, l.Number):
		// Specification 2.8: a settlement that refunds is reported as a modification, of itself among others.
		return Reject(codeNoOriginal, field,
			"%s is a utility settlement, which NAV holds as a modification and not as an invoice. Send a MODIFY with a batch: "+
				"a part for each instalment invoice that it settled, and for its own period a part whose original is %[1]s, with modifyWithoutMaster. "+
				"What the buyer owes in addition needs a new invoice", l.Number), true
	case len(corrected) > 1:
		return Reject(codeNoOriginal, field, "%s is itself a correction, of several invoices: name in a batch those that are to change, such as %s",
			l.Number, strings.Join(corrected[:2], " and ")), true
	case len(corrected) == 1:
		return Reject(codeNoOriginal, field, "%s is itself a correction: name its original, %s", l.Number, corrected[0]), true
	case l.original.Unreadable == "":
	case l.Missing&document.MissingDeliveryDate != 0:
		return t.unreadable(l, "deliveryDate"), true
	case l.Missing&document.MissingCurrency != 0 && t.dossier.MayYetShow(l.name, l.original):
		return t.ask(books.Question{Topic: books.Copy, Name: l.name}), true
	}
	return Step{}, false
}

// unreadable ends a correction that needs a field of an original that NAV does not show, unless it still may.
func (t turn) unreadable(l link, field string) Step {
	if t.dossier.MayYetShow(l.name, l.original) {
		return t.ask(books.Question{Topic: books.Copy, Name: l.name})
	}
	return Reject(results.CodeCopyUnreadable, l.prefix+field,
		"it cannot be taken from the original invoice %s, whose copy at NAV cannot be read: give it, then redrive the dead letter (%s)",
		l.name, l.original.Unreadable)
}

// originalPart returns the original invoice as NAV shows it.
func (l link) originalPart() (document.PartSummary, bool) {
	parts := l.original.Summary.Parts
	if len(parts) == 0 || parts[0].Original != "" {
		return document.PartSummary{}, false
	}
	return parts[0], true
}

// follows tells whether the part comes after the correction of that index.
func (l link) follows(index int) bool { return l.Missing&document.MissingIndex != 0 || index < l.Index }

// placeIn gives the next part its index and lines. NAV's digest can leave corrections out, or be
// empty, so the original's own lines and the corrections that we know count too.
func (t turn) placeIn(l link, earlier []document.Fill) document.Fill {
	original, _ := l.originalPart()
	index, line := 0, original.LastLine
	for _, element := range l.digest {
		index, line = max(index, element.ModificationIndex), max(line, element.LastLine)
	}
	for _, correction := range slices.Concat(l.ours, l.successors) {
		index, line = max(index, correction.Index), max(line, correction.LastLine)
	}
	for part, sibling := range t.Originals {
		if sibling.Number != l.Number {
			continue
		}
		sent := journal.CorrectionOf(sibling, earlier[min(part, len(earlier)):])
		index, line = max(index, sent.Index), max(line, sent.LastLine)
	}
	return document.Fill{Index: index + 1, FirstLine: line + 1}
}

// precedent is the correction that a part follows in NAV's digest.
type precedent struct {
	// number is empty if there is none.
	number string
	index  int
	// terms are as far as the ledger or NAV's copy tell them.
	terms document.Terms
}

// newestCorrection finds the part's precedent, and reads its copy only if the part depends on that.
func (t turn) newestCorrection(l link) (precedent, books.Question) {
	corrections := slices.DeleteFunc(slices.Clone(l.digest), func(e nav.ChainElement) bool {
		return e.OriginalNumber == "" || !l.follows(e.ModificationIndex)
	})
	if len(corrections) == 0 {
		return precedent{}, books.Question{}
	}
	// Corrections from before API 2.0 have no index.
	element := slices.MaxFunc(corrections, func(a, b nav.ChainElement) int {
		return cmp.Or(cmp.Compare(a.ModificationIndex, b.ModificationIndex), a.Received.Compare(b.Received))
	})
	newest := precedent{number: element.Number, index: element.ModificationIndex}
	for _, correction := range l.ours {
		if correction.Key == t.OriginalKey(newest.number) && correction.Index == newest.index {
			newest.terms.DeliveryDay = correction.DeliveryDay
		}
	}
	needsDay := l.Missing&document.MissingDeliveryDate != 0 && newest.terms.DeliveryDay == 0
	needsTerms := l.WithoutMaster && l.Missing&^document.Placeholders != 0
	if !needsDay && !needsTerms {
		return newest, books.Question{}
	}
	name := books.Name{Predecessor: l.name.Predecessor, Number: newest.number}
	held, question := t.dossier.Holding(books.Query{Name: name})
	if !question.Open() && t.dossier.MayYetShow(name, held) {
		question = books.Question{Topic: books.Copy, Name: name}
	}
	for _, part := range held.Summary.Parts {
		if part.Original == l.Number {
			newest.terms = part.Terms
		}
	}
	return newest, question
}

// datesDiffer tells whether any correction is known to have changed the original's delivery date.
func (l link) datesDiffer(newest precedent) bool {
	original, _ := l.originalPart()
	differs := func(day int32) bool { return day != 0 && day != original.DeliveryDay }
	return differs(newest.terms.DeliveryDay) ||
		slices.ContainsFunc(slices.Concat(l.ours, l.successors), func(c journal.Correction) bool { return differs(c.DeliveryDay) })
}

// dropAnnulled looks up the corrections with another date that only the ledger has. NAV's chain digest may
// have left one out, or a person may have annulled it.
func (t turn) dropAnnulled(l *link, newest precedent) books.Question {
	if !l.datesDiffer(newest) {
		return books.Question{}
	}
	var standing []journal.Correction
	for _, c := range l.ours {
		if c.Index > newest.index && c.Number != "" {
			held, question := t.dossier.Holding(books.Query{Name: books.Name{Predecessor: t.OnBehalfOf, Number: c.Number}, Twice: true})
			if question.Open() {
				return question
			} else if !held.Found {
				continue
			}
		}
		standing = append(standing, c)
	}
	l.ours = standing
	return books.Question{}
}

// deliveryDay returns the date that the chain has last reported, with a warning where that is not certain.
func (t turn) deliveryDay(l link, newest precedent, earlier []document.Fill) (int32, []invoice.Finding) {
	for part := len(earlier) - 1; part >= 0; part-- {
		if sibling := t.Originals[part]; sibling.Number == l.Number {
			if day := journal.CorrectionOf(sibling, earlier[part:]).DeliveryDay; day != 0 {
				return day, nil
			}
		}
	}
	original, shown := l.originalPart()
	day, doubt := original.DeliveryDay, ""
	switch {
	case newest.terms.DeliveryDay != 0:
		day = newest.terms.DeliveryDay
	case newest.number != "":
		doubt = "NAV's copy of the last correction, " + newest.number + ", cannot be read"
	case !shown:
		doubt = "NAV has no document of the chain"
	case len(l.digest) == 0 && !t.ledgerHolds(t.OriginalKey(l.Number)):
		doubt = "NAV does not list the chain, in which a correction may have changed it"
	}
	index := newest.index
	for place, correction := range slices.Concat(l.ours, l.successors) {
		if correction.Index <= index || !l.follows(correction.Index) {
			continue
		}
		index = correction.Index
		switch {
		case correction.DeliveryDay == 0:
			doubt = "NAV does not list the last correction, which may have changed it"
		case place >= len(l.ours) || correction.Number != "":
			day, doubt = correction.DeliveryDay, ""
		case correction.DeliveryDay != day:
			day, doubt = correction.DeliveryDay, "it is that of a correction that NAV does not list, and that may have been annulled"
		}
	}
	day = cmp.Or(day, t.IssueDay)
	if doubt == "" {
		return day, nil
	}
	return day, l.finding(invoice.Warn, findingcode.DeliveryDateAssumed, "deliveryDate",
		"is left out, so %s was reported, but %s: give the day of supply", invoice.DateFromDays(day), doubt)
}
