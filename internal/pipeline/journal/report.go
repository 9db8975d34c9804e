package journal

import (
	"cmp"
	"time"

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

// Key is the ledger's key for the document. An annulment has no number of its
// own, so it goes by its content.
func (i *Invoice) Key() Hash {
	if i.IsAnnulment() {
		return document.Digest(append([]byte(i.books(i.OnBehalfOf)+"!"), i.Content[:]...))
	}
	return i.KeyOf(i.Number)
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
	// input and event are checksums of the input record and of its event id, or 0 for none.
	input, event uint32
	// position is that of the latest record that contained the document, or of its annulment once it is Annulled.
	position Position
	issueDay uint16
	// Held is false once the number is free again: NAV aborted or annulled the document.
	Held bool
	// Annulled says that NAV held the document until an annulment, made at Finished.
	Annulled bool
}

// Says tells whether the document had this content.
func (r Report) Says(content Hash) bool { return r.content == [8]byte(content[:]) }

// Finished returns when the document ended.
func (r Report) Finished() time.Time { return time.Unix(int64(r.finished), 0).UTC() }

func (r Report) encode() Write {
	w := newWriter(64)
	w.bytes(r.content[:])
	w.string(r.TransactionID)
	w.int64(int64(r.finished))
	w.int(int(r.issueDay))
	w.bool(r.Held)
	w.bool(r.Annulled)
	supplement := newSupplementWriter(32)
	supplement.int64(int64(r.input))
	supplement.int64(int64(r.event))
	supplement.position(r.position)
	return Write{Value: w.buf, Supplement: supplement.buf}
}

func decodeReport(stored Write) (report Report, err error) {
	const what = "the ledger record"
	r, err := newReader(what, stored.Value)
	if err != nil {
		return report, err
	}
	copy(report.content[:], r.bytes())
	report.TransactionID = r.string()
	report.finished = r.uint32()
	report.issueDay = uint16(r.int())
	report.Held = r.bool()
	report.Annulled = r.bool()
	if err := r.end(what); err != nil {
		return report, err
	}
	err = readSupplement(what, stored.Supplement, func(r *reader) {
		report.input = r.uint32()
		report.event = r.uint32()
		report.position = r.position()
	})
	return report, err
}
