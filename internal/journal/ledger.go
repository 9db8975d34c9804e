package journal

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"time"
	"unique"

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

// Report is what the ledger remembers of a finished document. There are
// millions, hence the narrow fields and the shared transaction id.
type Report struct {
	Content     Hash
	transaction unique.Handle[string]
	finished    uint32
	issueDay    uint16
	// Held is false once the number is free again: NAV aborted or annulled the document.
	Held bool
	// Annulled says that NAV held the document until an annulment, made at Finished.
	Annulled bool
}

// Covers tells whether NAV has had this very invoice. After an annulment the
// issuer may send it again, but a replay of the earlier record must not.
func (r Report) Covers(i *Invoice) bool {
	return r.Content == i.Content && (r.Held || r.Annulled && i.Source.Replayed && i.Source.Time.Unix() <= int64(r.finished))
}

// TransactionID returns the transaction that carried the document, if known.
func (r Report) TransactionID() string {
	if r.transaction == (unique.Handle[string]{}) {
		return ""
	}
	return r.transaction.Value()
}

// Finished returns when the document ended.
func (r Report) Finished() time.Time { return time.Unix(int64(r.finished), 0).UTC() }

// Correction is a document of a chain that NAV has accepted.
type Correction struct {
	Key             Hash
	Index, LastLine int
}

type chain struct {
	corrections []Correction
	touched     uint32
}

// maxCorrections bounds a chain's record. The newest, which decide the next index, stay.
const maxCorrections = 1000

// Ledger is a partition's bounded memory of finished documents. It collects
// the writes that its changes need.
type Ledger struct {
	reports map[Hash]Report
	chains  map[Hash]chain
	// forgottenDay is the latest issue date among the reports dropped so far.
	forgottenDay int32
	writes       []Write
}

// Len returns the number of reports.
func (l *Ledger) Len() int { return len(l.reports) }

// Report looks a document up.
func (l *Ledger) Report(key Hash) (Report, bool) {
	report, ok := l.reports[key]
	return report, ok
}

// MayHaveForgotten tells whether a document issued on that day could have been dropped.
func (l *Ledger) MayHaveForgotten(issueDay int32) bool {
	return l.forgottenDay > 0 && issueDay <= l.forgottenDay
}

// Record remembers how a document ended.
func (l *Ledger) Record(i *Invoice, transactionID string, held bool, now time.Time) {
	l.put(i.Key(), Report{
		Content: i.Content, transaction: unique.Make(transactionID), Held: held,
		finished: uint32(now.Unix()), issueDay: uint16(min(max(i.IssueDay, 0), math.MaxUint16)),
	})
}

// Annul makes a number usable again.
func (l *Ledger) Annul(key Hash, at time.Time) {
	if report := l.reports[key]; report.Held {
		report.Held, report.Annulled, report.finished = false, true, uint32(at.Unix())
		l.put(key, report)
	}
}

func (l *Ledger) put(key Hash, report Report) {
	l.reports[key] = report
	w := newWriter(64)
	w.hash(report.Content)
	w.string(report.TransactionID())
	w.int64(int64(report.finished))
	w.int(int(report.issueDay))
	w.bool(report.Held)
	w.bool(report.Annulled)
	l.write(reportKind, key, w.buf)
}

func (l *Ledger) write(kind byte, key Hash, value []byte) {
	l.writes = append(l.writes, Write{Key: append([]byte{kind}, key[:]...), Value: value})
}

// Corrections returns the accepted corrections of an original. The caller must not change them.
func (l *Ledger) Corrections(original Hash) []Correction { return l.chains[original].corrections }

// AddCorrection notes an accepted correction.
func (l *Ledger) AddCorrection(original Hash, correction Correction, now time.Time) {
	corrections := append(l.without(original, correction.Key), correction)
	l.putChain(original, chain{corrections[max(0, len(corrections)-maxCorrections):], uint32(now.Unix())})
}

// RemoveCorrection takes an annulled correction out of its chain.
func (l *Ledger) RemoveCorrection(original, key Hash) {
	if known, ok := l.chains[original]; ok {
		l.putChain(original, chain{l.without(original, key), known.touched})
	}
}

// RemoveChain forgets the corrections of an annulled original.
func (l *Ledger) RemoveChain(original Hash) {
	if _, ok := l.chains[original]; ok {
		l.putChain(original, chain{})
	}
}

func (l *Ledger) without(original, key Hash) []Correction {
	return slices.DeleteFunc(slices.Clone(l.Corrections(original)), func(c Correction) bool { return c.Key == key })
}

func (l *Ledger) putChain(original Hash, c chain) {
	if len(c.corrections) == 0 {
		delete(l.chains, original)
		l.write(chainKind, original, nil)
		return
	}
	l.chains[original] = c
	w := newWriter(32)
	writeList(w, c.corrections, func(c Correction) {
		w.hash(c.Key)
		w.int(c.Index)
		w.int(c.LastLine)
	})
	w.int64(int64(c.touched))
	l.write(chainKind, original, w.buf)
}

// Trim drops what ended before the cutoff, and the oldest beyond keep reports.
func (l *Ledger) Trim(cutoff time.Time, keep int) {
	before := uint32(max(cutoff.Unix(), 0))
	if excess := len(l.reports) - keep; excess > 0 {
		times := make([]uint32, 0, len(l.reports))
		for _, report := range l.reports {
			times = append(times, report.finished)
		}
		slices.Sort(times)
		before = max(before, times[excess-1])
	}
	type dated struct {
		key Hash
		at  uint32
	}
	oldestFirst := func(a, b dated) int { return cmp.Or(cmp.Compare(a.at, b.at), bytes.Compare(a.key[:], b.key[:])) }
	var reports, chains []dated
	for key, report := range l.reports {
		if report.finished <= before {
			reports = append(reports, dated{key, report.finished})
		}
	}
	slices.SortFunc(reports, oldestFirst)
	for _, old := range reports {
		if old.at == before && len(l.reports) <= keep {
			break
		}
		l.forgottenDay = max(l.forgottenDay, int32(l.reports[old.key].issueDay))
		delete(l.reports, old.key)
		l.write(reportKind, old.key, nil)
	}
	for key, c := range l.chains {
		if c.touched < before {
			chains = append(chains, dated{key, c.touched})
		}
	}
	slices.SortFunc(chains, oldestFirst)
	for _, old := range chains {
		l.putChain(old.key, chain{})
	}
}

// Changed tells whether there are writes to take.
func (l *Ledger) Changed() bool { return len(l.writes) > 0 }

// TakeWrites returns the writes since the last call, in order.
func (l *Ledger) TakeWrites() []Write {
	writes := l.writes
	l.writes = nil
	return writes
}

func (l *Ledger) restoreReport(key Hash, value []byte) error {
	const what = "the ledger record"
	if value == nil {
		delete(l.reports, key)
		return nil
	}
	r, err := newReader(what, value)
	if err != nil {
		return err
	}
	l.reports[key] = Report{
		Content: r.hash(), transaction: unique.Make(r.string()),
		finished: uint32(r.int64()), issueDay: uint16(r.int()), Held: r.bool(), Annulled: r.bool(),
	}
	return r.end(what)
}

func (l *Ledger) restoreChain(key Hash, value []byte) error {
	const what = "the chain record"
	if value == nil {
		delete(l.chains, key)
		return nil
	}
	r, err := newReader(what, value)
	if err != nil {
		return err
	}
	l.chains[key] = chain{
		corrections: readList(&r, func() Correction { return Correction{Key: r.hash(), Index: r.int(), LastLine: r.int()} }),
		touched:     uint32(r.int64()),
	}
	return r.end(what)
}
