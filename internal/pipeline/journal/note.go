package journal

import "time"

// Note is a queue record by which one partition's reporter tells another what its ledger must know.
// A chain has its partition, but a number can be used in any chain, and a batch modification is in several.
type Note struct {
	Kind NoteKind
	// To is the queue key of the partition that it is for.
	To  string
	Key Hash
	// IssueDay is for NumberUsed.
	IssueDay int32
	// TransactionID and By are for CorrectionFell, and as in Withdrawn.
	TransactionID string
	By            Position
}

// NoteKind is what a note says. The numbers are stored.
type NoteKind uint8

// The kinds of note.
const (
	// NumberUsed says that NAV holds a correction under the key, so an invoice of that number needs a lookup.
	NumberUsed NoteKind = 1
	// ChainShared says that a batch modification of another partition corrects the original with that key.
	ChainShared NoteKind = 2
	// CorrectionFell says that the batch modification with that key fell with an original of another partition.
	CorrectionFell NoteKind = 3
)

// Notes returns what other partitions must learn of a document that NAV now holds.
func (i *Invoice) Notes() (notes []Note) {
	if !i.IsCorrection() {
		return nil
	}
	notes = append(notes, Note{Kind: NumberUsed, To: QueueKey(i.Supplier, i.Number), Key: i.Key(), IssueDay: i.IssueDay})
	told := map[string]bool{i.Chain(): true}
	for _, original := range i.Originals {
		if !told[original.Number] {
			told[original.Number] = true
			notes = append(notes, Note{Kind: ChainShared, To: QueueKey(i.Supplier, original.Number), Key: i.OriginalKey(original.Number)})
		}
	}
	return notes
}

// Take takes in another partition's note.
func (l *Ledger) Take(n Note, now time.Time) {
	report, known := l.Report(n.Key)
	switch {
	case n.Kind == NumberUsed && !known:
		report.elsewhere, report.issueDay, report.finished = true, packDay(n.IssueDay), uint32(now.Unix())
		l.put(n.Key, report)
	case n.Kind == ChainShared:
		l.noteChainIncomplete(n.Key)
	case n.Kind == CorrectionFell:
		fallen := l.Withdrawal(n.Key, n.TransactionID)
		fallen.WithOriginal = true
		l.withdraw(fallen, n.By, now)
	}
}

func (w *writer) note(n *Note) {
	w.int(int(n.Kind))
	w.hash(n.Key)
	w.int(int(n.IssueDay))
	w.string(n.TransactionID)
	w.position(n.By)
}

func (r *reader) note(to []byte) *Note {
	n := &Note{To: string(to), Kind: NoteKind(r.int()), Key: r.hash(), IssueDay: r.day(), TransactionID: r.string(), By: r.position()}
	if n.Kind < NumberUsed || n.Kind > CorrectionFell {
		r.fail()
	}
	return n
}
