package journal

import "time"

// Note is a queue record by which one partition's reporter tells another what it must know.
// A chain has its partition, but a number can be used in any chain, and a batch modification is in several.
type Note struct {
	Kind NoteKind
	// To is the queue key of the partition that it is for.
	To string
	// Original is the key of the original that ChainShared is about.
	Original Hash
	// Correction is described as it would be if it fell.
	Correction Withdrawal
}

// NoteKind is what a note says. The numbers are stored.
type NoteKind uint8

// The kinds of note.
const (
	// NumberUsed says that NAV holds the correction, so an invoice of its number needs a lookup.
	NumberUsed NoteKind = 1
	// ChainShared says that a batch modification corrects the original. It comes before that is sent,
	// and again with its transaction once NAV has taken it.
	ChainShared NoteKind = 2
	// CorrectionFell says that a batch modification fell with an original of another partition.
	CorrectionFell NoteKind = 3
)

// Notes returns what other partitions must learn of a document that NAV holds in that transaction, or for "" is about to get.
func (i *Invoice) Notes(transactionID string) (notes []Note) {
	if !i.IsCorrection() {
		return nil
	}
	correction := Withdrawal{
		Key: i.Key(), Number: i.Number, Operation: i.Operation, IssueDay: i.IssueDay, Offset: NoOffset,
		Withdrawn: Withdrawn{Identity: identityOf(i), TransactionID: transactionID, WithOriginal: true},
	}
	if transactionID != "" {
		notes = append(notes, Note{Kind: NumberUsed, To: QueueKey(i.Supplier, i.Number), Correction: correction})
	}
	told := map[string]bool{i.Chain(): true}
	for _, original := range i.Originals {
		if !told[original.Number] {
			told[original.Number] = true
			notes = append(notes, Note{ChainShared, QueueKey(i.Supplier, original.Number), i.ChainKey(original.Number), correction})
		}
	}
	return notes
}

// Take takes in another partition's note.
func (l *Ledger) Take(n Note, now time.Time) {
	switch c := n.Correction; n.Kind {
	case NumberUsed:
		if report, known := l.Report(c.Key); !known {
			report.elsewhere, report.issueDay, report.finished = true, packDay(c.IssueDay), uint32(now.Unix())
			l.put(c.Key, report)
		}
	case ChainShared:
		// The original's own report may be still to come.
		shared := l.chains[n.Original]
		shared.shared, shared.touched = true, uint32(now.Unix())
		l.putChain(n.Original, shared)
		l.noteChainIncomplete(n.Original)
	case CorrectionFell:
		l.withdraw(c, c.By, now)
	}
}

func (w *writer) note(n *Note) {
	w.int(int(n.Kind))
	w.hash(n.Original)
	w.withdrawal(n.Correction)
}

func (r *reader) note(to []byte) *Note {
	n := &Note{To: string(to), Kind: NoteKind(r.int()), Original: r.hash(), Correction: r.withdrawal()}
	if n.Kind < NumberUsed || n.Kind > CorrectionFell {
		r.fail()
	}
	return n
}
