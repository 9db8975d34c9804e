package journal

import (
	"cmp"
	"math"
	"time"

	"github.com/cespare/xxhash/v2"

	"navstream/internal/pipeline/document"
)

// NumberKey is the ledger's key for a supplier's invoice number.
func NumberKey(supplier, number string) Hash { return document.Digest([]byte(supplier + "/" + number)) }

// books names the reports among which NAV has a number: the taxpayer's own, or else a legal predecessor's.
// Both may have used the same number.
func (i *Invoice) books(predecessor string) string {
	if predecessor == "" {
		return i.Supplier
	}
	return i.Supplier + ">" + predecessor
}

// KeyOf is the ledger's key for a number in the same books as the record's own.
func (i *Invoice) KeyOf(number string) Hash { return NumberKey(i.books(i.OnBehalfOf), number) }

// OriginalsHolder returns the legal predecessor in whose books the record's originals are, or "".
func (i *Invoice) OriginalsHolder() string { return cmp.Or(i.OriginalsOf, i.OnBehalfOf) }

// OriginalKey is the ledger's key for one of the record's originals.
func (i *Invoice) OriginalKey(number string) Hash {
	return NumberKey(i.books(i.OriginalsHolder()), number)
}

// Key is the ledger's key for the document's number, or for the one that an annulment withdraws.
func (i *Invoice) Key() Hash { return i.KeyOf(i.Number) }

// derivedKey returns a key for something else about the subject.
func derivedKey(subject Hash, kind byte, detail []byte) Hash {
	var key [1 + len(Hash{}) + 8]byte
	key[0] = kind
	copy(key[1:], subject[:])
	copy(key[1+len(subject):], detail)
	return document.Digest(key[:])
}

// Report is what the ledger remembers of the last document that went to NAV under a number.
type Report struct {
	report
	TransactionID string
}

// report is a Report in memory. There are millions, so it is small and has no
// pointer for the garbage collector to follow.
type report struct {
	Identity
	// transaction has room for NAV's ids. A longer one, which the schema allows, is in longIDs.
	transaction [16]byte
	finished    uint32
	// position is that of the latest record that contained the document, or of its annulment once it is Annulled.
	position Position
	issueDay uint16
	Taxpayer TaxpayerTag
	// Held is false once the number is free again: NAV aborted or annulled the document.
	Held bool
	// Annulled says that NAV held the document until an annulment, which we learnt of at Finished.
	Annulled bool
	// Found says that a lookup found the document. Its position is then that of a copy, perhaps of a much older one.
	Found bool
	// WholeChain says that every correction that we have sent of this original is in this ledger's chain.
	WholeChain bool
	// elsewhere stands for a correction of another partition. Nothing else is known of it here.
	elsewhere bool
}

func packDay(day int32) uint16 { return uint16(min(max(day, 0), math.MaxUint16)) }

// IsCopy tells whether NAV's copy from that transaction is the reported document. Not every copy names its transaction.
func (r Report) IsCopy(transactionID string) bool {
	return r.Held && (r.TransactionID == transactionID || r.TransactionID == "" || transactionID == "")
}

// TaxpayerTag is a short hash of a taxpayer's id, or 0 for any. A ledger's key does not show whose the report is.
type TaxpayerTag uint8

func tagOf(taxpayer string) TaxpayerTag {
	return TaxpayerTag(1 + xxhash.Sum64String(taxpayer)%math.MaxUint8)
}

// MayBe tells whether the tag can be the taxpayer's. It is true of about one other taxpayer in 255.
func (t TaxpayerTag) MayBe(taxpayer string) bool { return t == 0 || t == tagOf(taxpayer) }

// IssueDay returns the document's issue date.
func (r Report) IssueDay() int32 { return int32(r.issueDay) }

// Position returns that of the latest record that contained the document.
func (r Report) Position() Position { return r.position }

// Finished returns when the document ended.
func (r Report) Finished() time.Time { return time.Unix(int64(r.finished), 0).UTC() }

func (r Report) encode() []byte {
	w := newWriter(80)
	w.identity(r.Identity)
	w.string(r.TransactionID)
	w.int64(int64(r.finished))
	w.position(r.position)
	w.int(int(r.issueDay))
	w.int(int(r.Taxpayer))
	for _, flag := range [...]bool{r.Held, r.Annulled, r.Found, r.WholeChain, r.elsewhere} {
		w.bool(flag)
	}
	return w.buf
}

func decodeReport(value []byte) (Report, error) {
	const what = "the ledger record"
	r, err := newReader(what, value)
	if err != nil {
		return Report{}, err
	}
	identity, transactionID := r.identity(), r.string()
	return Report{TransactionID: transactionID, report: report{
		Identity: identity, finished: r.uint32(), position: r.position(), issueDay: uint16(r.int()), Taxpayer: TaxpayerTag(r.int()),
		Held: r.bool(), Annulled: r.bool(), Found: r.bool(), WholeChain: r.bool(), elsewhere: r.bool(),
	}}, r.end(what)
}
