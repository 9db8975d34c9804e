package journal

import (
	"slices"
	"time"

	"navstream/nav/invoice"
)

// Withdrawal is a document that leaves NAV's books, with what it takes to write a dead letter for it.
type Withdrawal struct {
	Withdrawn
	Key Hash
	// Number and Operation are empty where only the key was kept.
	Number    string
	Operation invoice.Operation
	IssueDay  int32
	// Offset is that of its queue record, or NoOffset.
	Offset int64
}

// MaxWithdrawals bounds the documents that one record can take out of the books: an original and its corrections.
const MaxWithdrawals = 1 + maxCorrections

// Withdrawal describes the document that the ledger holds under a key. Of any other, nothing is known.
func (l *Ledger) Withdrawal(key Hash, transactionID string) Withdrawal {
	w := Withdrawal{Key: key, Offset: NoOffset, Withdrawn: Withdrawn{Identity: Identity{MoreEvents: true}, TransactionID: transactionID}}
	if report, _ := l.Report(key); report.IsCopy(transactionID) {
		w.Identity, w.TransactionID, w.IssueDay, w.At = report.Identity, report.TransactionID, report.IssueDay(), report.position
	}
	return w
}

// Falling returns the corrections that we know to fall with an original.
func (l *Ledger) Falling(original Hash) (falling []Withdrawal) {
	for _, c := range l.Corrections(original) {
		w := l.Withdrawal(c.Key, c.TransactionID)
		w.Number, w.Operation, w.Offset, w.WithOriginal = c.Number, c.Operation, c.Offset, true
		falling = append(falling, w)
	}
	return falling
}

// Withdraw notes that NAV no longer holds the documents, nor their corrections. by is the annulment's position, if there is one.
func (l *Ledger) Withdraw(documents []Withdrawal, by Position, now time.Time) {
	for _, w := range documents {
		l.withdraw(w, by, now)
	}
	for _, w := range documents {
		for _, correction := range l.Falling(w.Key) {
			correction.Amended = w.Amended
			l.withdraw(correction, by, now)
		}
		l.removeChain(w.Key)
	}
}

func (l *Ledger) withdraw(w Withdrawal, by Position, now time.Time) {
	if report, _ := l.Report(w.Key); report.IsCopy(w.TransactionID) {
		w.Identity, w.TransactionID, w.At = report.Identity, report.TransactionID, report.position
		report.Held, report.Annulled = false, true
		report.position, report.finished = by, uint32(now.Unix())
		l.put(w.Key, report)
	}
	l.endClash(w.Key)
	w.By = by
	l.changeHistory(w.Key, now, func(h *History) {
		// A batch modification's own partition can hear of its fall twice: from NAV, and by a note.
		place := slices.IndexFunc(h.Withdrawn, func(old Withdrawn) bool { return old.TransactionID == w.TransactionID && w.TransactionID != "" })
		switch {
		case place < 0:
			h.Withdrawn = append(h.Withdrawn, w.Withdrawn)
		case by.Known():
			h.Withdrawn[place].By, h.Withdrawn[place].WithOriginal, h.Withdrawn[place].Amended = by, w.WithOriginal, w.Amended
		}
	})
}

// Gone describes the record's document, which NAV held in that transaction unless it is "", and does not hold now.
func (e *Entry) Gone(transactionID string) Withdrawal {
	return Withdrawal{
		Key: e.Key(), Number: e.Number, Operation: e.Operation, IssueDay: e.IssueDay, Offset: e.Offset,
		Withdrawn: Withdrawn{Identity: identityOf(e.Invoice), Gist: e.Gist, TransactionID: transactionID, At: e.Position()},
	}
}

// NoteGone adds such a document to its number's history. Unlike Withdraw, it leaves a later report of the number as it is.
func (l *Ledger) NoteGone(w Withdrawal, now time.Time) {
	known := func(old Withdrawn) bool {
		return old.TransactionID == w.TransactionID && (w.TransactionID != "" || old.At == w.At)
	}
	switch report, _ := l.Report(w.Key); {
	case report.Held && report.TransactionID == w.TransactionID && w.TransactionID != "":
		l.Withdraw([]Withdrawal{w}, w.By, now)
	case !slices.ContainsFunc(l.histories[w.Key].Withdrawn, known):
		l.changeHistory(w.Key, now, func(h *History) { h.Withdrawn = append(h.Withdrawn, w.Withdrawn) })
	}
}

// release lets the producer send again, even as the same events, what a person annulled on NAV's portal.
// It has asked for that with an annulment of its own.
func (l *Ledger) release(number Hash, annulment Position, now time.Time) {
	if !slices.ContainsFunc(l.histories[number].Withdrawn, func(w Withdrawn) bool { return !w.By.Known() }) {
		return
	}
	l.changeHistory(number, now, func(h *History) {
		for i := range h.Withdrawn {
			if w := &h.Withdrawn[i]; !w.By.Known() {
				w.release(annulment)
			}
		}
	})
}

func (w *Withdrawn) release(by Position) { w.By, w.events, w.MoreEvents = by, [2]uint32{}, false }

func (w *writer) withdrawal(d Withdrawal) {
	w.withdrawn(d.Withdrawn)
	w.hash(d.Key)
	w.string(d.Number)
	w.string(string(d.Operation))
	w.int(int(d.IssueDay))
	w.int64(d.Offset)
}

func (r *reader) withdrawal() Withdrawal {
	return Withdrawal{
		Withdrawn: r.withdrawn(), Key: r.hash(), Number: r.string(), Operation: invoice.Operation(r.string()), IssueDay: r.day(), Offset: r.int64(),
	}
}
