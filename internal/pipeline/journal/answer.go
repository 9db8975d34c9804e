package journal

import "encoding/binary"

// Answer is the transaction id that NAV gave for a request. It spares any instance's search a look into that transaction.
// It has a record of its own, because compaction takes the entries soon after their invoices end.
type Answer struct{ TransactionID, RequestID string }

// answersKept is how many keys a partition's answers take in turn, so none has to be deleted.
// A search needs those of some minutes, and inspects the transactions of any that are gone.
const answersKept = 4096

// AddAnswer counts the answer, and returns the write that stores it in place of the oldest.
func (p *Progress) AddAnswer(a Answer) Write {
	w := newWriter(64)
	w.string(a.TransactionID)
	w.string(a.RequestID)
	p.Answers++
	return Write{Key: binary.BigEndian.AppendUint16([]byte{answerKind}, uint16(p.Answers%answersKept)), Value: w.buf}
}

// AnswerIn returns the answer that a record of the journal stores, or nil if it stores none.
func AnswerIn(stored Write) (*Answer, error) {
	if stored.kind() != answerKind {
		return nil, nil
	}
	const what = "the record of NAV's answer"
	r, err := newReader(what, stored.Value)
	if err != nil {
		return nil, err
	}
	a := &Answer{TransactionID: r.string(), RequestID: r.string()}
	if err := r.end(what); err != nil {
		return nil, err
	}
	return a, nil
}
