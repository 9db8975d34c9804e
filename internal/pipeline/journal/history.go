package journal

import (
	"slices"
	"time"
)

// History is what has been annulled under one number. NAV keeps no trace of that, so unlike a Report it is
// not a cache of NAV's books. Only a history tells an annulled invoice that is delivered again from a lost one.
type History struct {
	// Annulments and Withdrawn are oldest first.
	Annulments []Annulment
	Withdrawn  []Withdrawn
	// Rerun says that the producer has delivered an annulled document again since the number's last annulment.
	Rerun   bool
	touched uint32
}

// Annulment is one annulment event, however often it was delivered.
type Annulment struct {
	content [8]byte
	// Position is that of its first delivery. If it is not Identified, it is that of the last one that was carried out or needless.
	Position Position
	// Done says that NAV carried it out.
	Done          bool
	TransactionID string
	// Route is the chain to which it was sent on. Once the document is annulled, NAV can no longer tell that.
	Route string
	// Amending says that it is an amendment's. That withdraws nothing which the producer meant, so it has no place in the order of production.
	Amending bool
	finished uint32
}

// Withdrawn is a document that NAV held, and holds no longer.
type Withdrawn struct {
	Identity
	// Gist stands in for the Identity of a document that the ledger did not know. It is zero if NAV showed no copy.
	Gist          [8]byte
	TransactionID string
	// At is the position of the latest record that said it, if that is known.
	At Position
	// By is the position of the annulment that withdrew it. It is unknown if no record did: a person used NAV's portal.
	By Position
	// WithOriginal marks a correction that fell because its original was annulled.
	WithOriginal bool
	// Amended says that an amendment withdrew it. Its record is still meant.
	Amended bool
}

// Says tells whether the record has the document's content.
func (w Withdrawn) Says(i *Invoice) bool {
	return w.Identity.Says(i.Content) || w.Gist != [8]byte{} && w.Gist == i.Gist
}

// MaySay tells whether the record could be this document. It could be any whose content is not known.
func (w Withdrawn) MaySay(i *Invoice) bool {
	return w.Says(i) || w.MadeFrom(i) || w.content == [8]byte{} && (w.Gist == [8]byte{} || i.Gist == [8]byte{})
}

// Of returns the history's entry for an annulment event, or the zero one.
func (h History) Of(annulment *Invoice) Annulment {
	if place := h.placeOf(annulment); place >= 0 {
		return h.Annulments[place]
	}
	return Annulment{}
}

func (h History) placeOf(annulment *Invoice) int {
	return slices.IndexFunc(h.Annulments, func(a Annulment) bool { return a.content == annulment.shortContent() })
}

// maxHistory bounds each list of a number's history.
const maxHistory = 64

// changeHistory stores what change makes of a copy of the number's history.
func (l *Ledger) changeHistory(number Hash, now time.Time, change func(*History)) {
	h := l.histories[number]
	h.Annulments, h.Withdrawn = slices.Clone(h.Annulments), slices.Clone(h.Withdrawn)
	change(&h)
	if len(h.Annulments) > maxHistory {
		// One that had no effect goes first.
		oldest := max(slices.IndexFunc(h.Annulments, func(a Annulment) bool { return !a.Done }), 0)
		h.Annulments = slices.Delete(h.Annulments, oldest, oldest+1)
	}
	h.Withdrawn = h.Withdrawn[max(len(h.Withdrawn)-maxHistory, 0):]
	h.touched = uint32(now.Unix())
	l.histories[number] = h
	l.write(historyKind, number, h.encode())
}

// changeAnnulment changes the entry of an annulment event, and makes it the history's newest.
func (l *Ledger) changeAnnulment(i *Invoice, now time.Time, change func(*History, *Annulment)) {
	l.changeHistory(i.Key(), now, func(h *History) {
		a := Annulment{content: i.shortContent(), Position: i.Position(), Amending: i.Amendment != nil}
		if place := h.placeOf(i); place >= 0 {
			a = h.Annulments[place]
			h.Annulments = slices.Delete(h.Annulments, place, place+1)
		}
		change(h, &a)
		h.Annulments = append(h.Annulments, a)
	})
}

// Forwarded notes the chain to which an annulment was sent on.
func (l *Ledger) Forwarded(annulment *Invoice, chain string, now time.Time) {
	l.changeAnnulment(annulment, now, func(_ *History, a *Annulment) { a.Route = chain })
}

func (h History) encode() []byte {
	w := newWriter(128)
	writeList(w, h.Annulments, func(a Annulment) {
		w.short(a.content)
		w.position(a.Position)
		w.bool(a.Done)
		w.string(a.TransactionID)
		w.string(a.Route)
		w.int64(int64(a.finished))
		w.bool(a.Amending)
	})
	writeList(w, h.Withdrawn, w.withdrawn)
	w.bool(h.Rerun)
	w.int64(int64(h.touched))
	return w.buf
}

func (r *reader) history() History {
	return History{
		Annulments: readList(r, func() Annulment {
			return Annulment{
				content: r.short(), Position: r.position(), Done: r.bool(), TransactionID: r.string(), Route: r.string(), finished: r.uint32(),
				Amending: r.bool(),
			}
		}),
		Withdrawn: readList(r, r.withdrawn), Rerun: r.bool(), touched: r.uint32(),
	}
}

func (w *writer) withdrawn(d Withdrawn) {
	w.identity(d.Identity)
	w.short(d.Gist)
	w.string(d.TransactionID)
	w.position(d.At)
	w.position(d.By)
	w.bool(d.WithOriginal)
	w.bool(d.Amended)
}

func (r *reader) withdrawn() Withdrawn {
	return Withdrawn{
		Identity: r.identity(), Gist: r.short(), TransactionID: r.string(), At: r.position(), By: r.position(), WithOriginal: r.bool(), Amended: r.bool(),
	}
}
