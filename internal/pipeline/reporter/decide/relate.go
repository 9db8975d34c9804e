package decide

import (
	"slices"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
)

// Relation is what a record is to what NAV holds, and to the earlier records of its number.
type Relation uint8

// The relations.
const (
	// Unasked means that it depends on what NAV holds.
	Unasked Relation = iota
	// New has no earlier record that matters.
	New
	// Reissue uses a number again that NAV aborted or annulled.
	Reissue
	// Repeat is the document that NAV holds.
	Repeat
	// Settled repeats what an annulment on record has dealt with: the annulled document, or the annulment itself.
	Settled
	// Clash uses a number that NAV holds with other content.
	Clash
	// Missing repeats a document that NAV no longer holds, and nothing shows whether it is meant to be reported again.
	Missing
	// Stale is a document produced before an annulment that has been carried out, or an annulment
	// produced before a document that it would hit.
	Stale
	// Unordered could be Stale, and Kafka does not show whether it is.
	Unordered
	// Ambiguous is an annulment that could be a repeat, or be meant for the document reported since.
	Ambiguous
)

func (r Relation) String() string {
	return [...]string{"unasked", "new", "reissue", "repeat", "voided", "clash", "missing", "stale", "unordered", "ambiguous"}[r]
}

// Relate says what the record is. held is what NAV has under its number, with Received on the producers'
// clock, or nil if NAV has not been asked. Nothing else judges the identity or the order of records.
//
// Without NAV's word it gives only Settled, which an annulment on record decides, and New for a number that
// the ledger vouches for. Wherever the producer's intent is not known, it gives a relation that needs a person.
func Relate(i *journal.Invoice, past journal.Past, held *books.Holding) Relation {
	if i.IsAnnulment() {
		return relateAnnulment(i, past, held)
	}
	return relateDocument(i, past, held)
}

// Presume returns what Relate will say if NAV holds what the ledger remembers.
func Presume(i *journal.Invoice, past journal.Past) Relation {
	return Relate(i, past, presumed(i, past))
}

func presumed(i *journal.Invoice, past journal.Past) *books.Holding {
	return &books.Holding{Found: past.Report.Held, Same: past.Report.Held && past.Report.Says(i.Content), TransactionID: past.Report.TransactionID}
}

// NeedsWitness tells whether NAV could hold the document without the ledger knowing it. A replay or a backlog may be of
// another deployment's input, and a predecessor may have reported the document itself.
func NeedsWitness(i *journal.Invoice, past journal.Past) bool {
	return !i.IsAnnulment() && (i.Source.Replayed || i.Source.Arrival != journal.Watched || i.OnBehalfOf != "" || past.Forgotten || past.Unseen)
}

func relateDocument(i *journal.Invoice, past journal.Past, held *books.Holding) Relation {
	remembered := past.Report.Held && past.Report.Matches(i)
	confirmed := i.Source.Redrive == journal.Confirmed || past.MadeRoomFor(i)
	var annulled *journal.Withdrawn
	if !remembered && !confirmed {
		annulled = annulledCopy(i, past)
	}
	order := orderToAnnulments(i, past, held)
	switch {
	case annulled != nil && annulled.Says(i):
		return Settled
	case held == nil && past.Vouched && !NeedsWitness(i, past):
		return New
	case held == nil:
		return Unasked
	case holdsIt(i, past, held):
		sameEvent := i.EventID != "" && (!remembered || past.Report.MoreEvents || past.Report.HasEvent(i))
		if order != journal.After && !i.Source.Replayed && sameEvent {
			// A later delivery of this event may have come first, and been taken for one that followed the annulment.
			return Stale
		}
		return Repeat
	case annulled != nil && held.Found:
		return Settled
	case annulled != nil:
		// The same input gives another document today, as after a mapping was mended.
		return Missing
	case order == journal.Before:
		return Stale
	case order == journal.Unordered:
		return Unordered
	case held.Found:
		return Clash
	case !confirmed && (i.Amendment != nil || mayRepeatWhatIsGone(i, past)):
		return Missing
	case past.Known || len(past.History.Withdrawn) > 0:
		return Reissue
	}
	return New
}

// holdsIt tells whether NAV has the record's document, or our earlier report of the same input.
func holdsIt(i *journal.Invoice, past journal.Past, held *books.Holding) bool {
	report := past.Report
	return held.Found && (held.Same || report.Held && report.Matches(i) && report.TransactionID == held.TransactionID && report.TransactionID != "")
}

// annulledCopy finds the document that the record repeats, if an annulment withdrew that after the record was first produced.
func annulledCopy(i *journal.Invoice, past journal.Past) (found *journal.Withdrawn) {
	for place, w := range past.History.Withdrawn {
		if !w.By.Known() || w.Amended || !w.Says(i) && !w.MadeFrom(i) {
			continue
		}
		// An event that is delivered again keeps the place of its first delivery.
		old := i.Precedence(w.By) == journal.Before || w.HasEvent(i) && !asksAgain(i, w, past)
		if old && (found == nil || w.Says(i)) {
			found = &past.History.Withdrawn[place]
		}
	}
	return found
}

// asksAgain tells whether the producer repeats a correction that fell with its original, after it has issued that anew.
// Nobody annulled the correction for its own sake. A producer that delivers the annulled original again asks for nothing.
func asksAgain(i *journal.Invoice, w journal.Withdrawn, past journal.Past) bool {
	last := past.History.Withdrawn[len(past.History.Withdrawn)-1]
	rerun := slices.ContainsFunc(past.OriginalHistories, func(h journal.History) bool { return h.Rerun })
	return w.WithOriginal && last.WithOriginal && last.MaySay(i) && !i.Source.Replayed && !rerun &&
		past.Original.Held && i.Precedence(past.Original.Position()) == journal.After
}

// orderToAnnulments says whether the document was produced after every annulment that would have voided it.
// That does not count for a redrive: an operator who redrives a letter means it to be reported now.
func orderToAnnulments(i *journal.Invoice, past journal.Past, held *books.Holding) journal.Precedence {
	order := journal.After
	if i.Source.Redrive != journal.NotRedriven {
		return order
	}
	if precedesWhatIsGone(i, past, held) {
		order = journal.Unordered
	}
	for _, h := range past.OriginalHistories {
		order = min(order, orderToDone(i.Precedence, h))
	}
	return min(order, orderToDone(i.Precedence, past.History))
}

// precedesWhatIsGone tells whether the producer may have replaced the document with one that a person has annulled since.
func precedesWhatIsGone(i *journal.Invoice, past journal.Past, held *books.Holding) bool {
	precedes := func(id journal.Identity, at journal.Position) bool {
		return at.Known() && !id.Matches(i) && i.Precedence(at) != journal.After
	}
	return past.Report.Held && held != nil && !held.Found && precedes(past.Report.Identity, past.Report.Position()) ||
		slices.ContainsFunc(past.History.Withdrawn, func(w journal.Withdrawn) bool { return !w.By.Known() && precedes(w.Identity, w.At) })
}

// placer says where a record stands to a position.
type placer func(journal.Position) journal.Precedence

func orderToDone(to placer, h journal.History) journal.Precedence {
	order := journal.After
	for _, a := range h.Annulments {
		if a.Done && !a.Amending {
			order = min(order, to(a.Position))
		}
	}
	return order
}

// mayRepeatWhatIsGone tells whether a document that NAV lacks could be another delivery of one that was withdrawn.
// A new event id shows that it is meant anew. Without one, only its place after an annulment on record does, by its
// timestamp too: an old input that is restored into the topic has higher offsets.
func mayRepeatWhatIsGone(i *journal.Invoice, past journal.Past) bool {
	newEvent := func(id journal.Identity) bool { return i.EventID != "" && !past.HasEvent(i) && !id.MoreEvents }
	if report := past.Report; report.Held && report.Matches(i) {
		return !newEvent(report.Identity)
	}
	for _, w := range past.History.Withdrawn {
		switch {
		case w.Amended || !w.MaySay(i) || newEvent(w.Identity):
		case w.WithOriginal && !i.Source.Replayed && (i.EventID == "" || w.HasEvent(i) && asksAgain(i, w, past)):
		case !w.By.Known() || i.EventID != "" || i.Position().StampedBefore(w.By):
			return true
		}
	}
	return past.HistoryForgotten && len(past.History.Withdrawn) == 0
}

func relateAnnulment(i *journal.Invoice, past journal.Past, held *books.Holding) Relation {
	own := past.History.Of(i)
	switch {
	case own.Done:
		return relateRepeatedAnnulment(i, past, own, held)
	case held == nil:
		return Unasked
	case !held.Found:
		return New
	}
	order := orderToTargets(i.Precedence, past, held)
	// One that was refused before keeps the place of that delivery.
	if i.Identified() && own.Position.Known() && i.Precedence(own.Position) == journal.After {
		order = min(order, orderToTargets(own.Position.Precedence, past, held))
	}
	switch {
	case order == journal.Before:
		return Stale
	case order == journal.Unordered && i.Source.Redrive != journal.Confirmed:
		return Unordered
	}
	return New
}

// orderToTargets says whether the annulment was produced after all that it would withdraw.
func orderToTargets(to placer, past journal.Past, held *books.Holding) journal.Precedence {
	// What NAV holds was reported after the last annulment, so an annulment from before that one was meant for something else.
	if orderToDone(to, past.History) == journal.Before {
		return journal.Before
	}
	order, report := journal.After, past.Report
	placed := report.IsCopy(held.TransactionID) && report.Position().Known()
	if placed {
		order = to(report.Position())
	}
	// Without the record that NAV's copy came from, only its time of arrival shows that it is the older.
	if (!placed || report.Found) && !held.Received.IsZero() && to(journal.PositionAt(held.Received)) != journal.After {
		order = min(order, journal.Unordered)
	}
	if past.Dropped.Known() && to(past.Dropped) != journal.After {
		order = min(order, journal.Unordered)
	}
	for _, correction := range past.Corrections {
		order = min(order, to(correction))
	}
	return order
}

// relateRepeatedAnnulment is for an annulment that says the same as one that was carried out.
func relateRepeatedAnnulment(i *journal.Invoice, past journal.Past, done journal.Annulment, held *books.Holding) Relation {
	report, order := past.Report, i.Precedence(done.Position)
	switch {
	case i.Position() == done.Position:
		return Settled
	case i.Identified() && i.Source.Replayed:
		return Settled
	case i.Identified() && order != journal.After:
		// What may be a later delivery of this event came first, and may have hit what was produced in between.
		return Stale
	case order == journal.Before, report.Held && precedesAll(i, append(slices.Clip(past.Corrections), report.Position())):
		return Settled
	case i.Identified():
		// The number's present report must be known not to be the annulled document, delivered again.
		if report.Held && !report.HasEvents() && slices.ContainsFunc(past.History.Withdrawn, func(w journal.Withdrawn) bool { return w.SameContent(report.Identity) }) {
			return Ambiguous
		}
		return Settled
	case held == nil:
		// The number may have been reported again by another program, or in another chain.
		return Unasked
	case held.Found:
		return Ambiguous
	}
	return Settled
}

func precedesAll(i *journal.Invoice, positions []journal.Position) bool {
	return !slices.ContainsFunc(positions, func(p journal.Position) bool { return i.Precedence(p) != journal.Before })
}
