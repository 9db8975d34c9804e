package journal

import (
	"time"

	"navstream/internal/document"
	"navstream/nav/invoice"
)

// NumberKey is the ledger's key for a supplier's invoice number.
func NumberKey(supplier, number string) Hash { return document.Digest([]byte(supplier + "/" + number)) }

// Key is the ledger's key for the document. An annulment has no number of its
// own, so it goes by its content.
func (i *Invoice) Key() Hash {
	if i.Operation == invoice.Annul {
		return document.Digest(append([]byte(i.Supplier+"!"), i.Content[:]...))
	}
	return NumberKey(i.Supplier, i.Number)
}

// Report is what the ledger remembers of a finished document.
type Report struct {
	report
	TransactionID string
}

// report is a Report in memory. There are millions, so it is small and has no
// pointer for the garbage collector to follow.
type report struct {
	// content is the start of the document's hash. It is only ever compared with documents of the same number.
	content [8]byte
	// transaction has room for NAV's ids. A longer one, which the schema allows, is in longIDs.
	transaction [16]byte
	finished    uint32
	issueDay    uint16
	// Held is false once the number is free again: NAV aborted or annulled the document.
	Held bool
	// Annulled says that NAV held the document until an annulment, made at Finished.
	Annulled bool
}

// Says tells whether the document had this content.
func (r Report) Says(content Hash) bool { return r.content == [8]byte(content[:]) }

// Covers tells whether NAV has had this very invoice. After an annulment the
// issuer may send it again, but a replay of the earlier record must not.
func (r Report) Covers(i *Invoice) bool {
	return r.Says(i.Content) && (r.Held || r.Annulled && i.Source.Replayed && i.Source.Time.Unix() <= int64(r.finished))
}

// Finished returns when the document ended.
func (r Report) Finished() time.Time { return time.Unix(int64(r.finished), 0).UTC() }
