package journal

import (
	"slices"
	"time"

	"navstream/internal/pipeline/document"
)

// Amendment marks the queue records that `connector amend` writes for one chain: an annulment, and behind it the documents
// that are reported anew. The chain's line keeps them in that order for as long as the approval takes.
type Amendment struct {
	// Ordered is the time of the command's Order. It tells one command's records from another's.
	Ordered time.Time
	// Replaces is the transaction of the report that the command saw at NAV. No other report is annulled or replaced.
	Replaces string
	// Rebuilt is for the annulment of an original: the corrections that fall with it, and follow in the queue.
	Rebuilt []Rebuilt
	// Places is for a correction that is annulled alone, and has one entry for each part: where that stood in its chain.
	// A FirstLine of 0 leaves the lines to the chain.
	Places []document.Fill
}

// Rebuilt names the report of a correction.
type Rebuilt struct {
	Key           Hash
	TransactionID string
}

// AmendmentPartition is the Source.Partition of an amendment's annulment, which has no input record.
const AmendmentPartition = -1

// Rebuilds tells whether a correction that falls is reported anew. The Amendment may be nil.
func (a *Amendment) Rebuilds(w Withdrawal) bool {
	return a != nil && slices.ContainsFunc(a.Rebuilt, func(r Rebuilt) bool {
		return r.Key == w.Key && (r.TransactionID == w.TransactionID || w.TransactionID == "")
	})
}

// Place returns the place that a correction's part is to take again, or the zero Fill. The Amendment may be nil.
func (a *Amendment) Place(part int) document.Fill {
	if a == nil || part >= len(a.Places) {
		return document.Fill{}
	}
	return a.Places[part]
}

// MadeRoomFor tells whether the record is an amendment's document, and it was an amendment that withdrew the report which it replaces.
func (p Past) MadeRoomFor(i *Invoice) bool {
	if i.Amendment == nil {
		return false
	}
	withdrawn := p.History.Withdrawn
	if place := slices.IndexFunc(withdrawn, func(w Withdrawn) bool { return w.TransactionID == i.Amendment.Replaces }); place >= 0 {
		return !slices.ContainsFunc(withdrawn[place:], func(w Withdrawn) bool { return !w.Amended })
	}
	// A recovery can learn of the annulment, and not of what that withdrew.
	carriedOut := func(h History) bool {
		return slices.ContainsFunc(h.Annulments, func(a Annulment) bool { return a.Done && a.Position == PositionAt(i.Amendment.Ordered) })
	}
	return carriedOut(p.History) || slices.ContainsFunc(p.OriginalHistories, carriedOut)
}

func (a *Amendment) bytes() int {
	if a == nil {
		return 0
	}
	return 64 + 48*len(a.Rebuilt) + 16*len(a.Places)
}

func (w *writer) amendment(a *Amendment) {
	if w.bool(a != nil); a == nil {
		return
	}
	w.time(a.Ordered)
	w.string(a.Replaces)
	writeList(w, a.Rebuilt, func(r Rebuilt) {
		w.hash(r.Key)
		w.string(r.TransactionID)
	})
	writeList(w, a.Places, w.fill)
}

func (r *reader) amendment() *Amendment {
	if !r.bool() {
		return nil
	}
	return &Amendment{
		Ordered: r.time(), Replaces: r.string(),
		Rebuilt: readList(r, func() Rebuilt { return Rebuilt{r.hash(), r.string()} }), Places: readList(r, r.fill),
	}
}
