package journal

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"time"
)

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
	reports map[Hash]report
	longIDs map[Hash]string
	chains  map[Hash]chain
	// forgottenDay is the latest issue date among the reports dropped so far.
	forgottenDay int32
	writes       []Write
}

// Len returns the number of reports.
func (l *Ledger) Len() int { return len(l.reports) }

// Report looks a document up.
func (l *Ledger) Report(key Hash) (Report, bool) {
	r, ok := l.reports[key]
	return Report{r, cmp.Or(l.longIDs[key], string(bytes.TrimRight(r.transaction[:], "\x00")))}, ok
}

func (l *Ledger) set(key Hash, r Report) {
	r.transaction = [len(r.transaction)]byte{}
	if delete(l.longIDs, key); len(r.TransactionID) > len(r.transaction) {
		l.longIDs[key] = r.TransactionID
	} else {
		copy(r.transaction[:], r.TransactionID)
	}
	l.reports[key] = r.report
}

func (l *Ledger) drop(key Hash) {
	delete(l.reports, key)
	delete(l.longIDs, key)
}

// MayHaveForgotten tells whether a document issued on that day could have been dropped.
func (l *Ledger) MayHaveForgotten(issueDay int32) bool {
	return l.forgottenDay > 0 && issueDay <= l.forgottenDay
}

// Forget notes that documents issued until now may have been reported without this ledger.
func (l *Ledger) Forget(now time.Time) { l.forgottenDay = int32(now.Unix()/(24*60*60)) + 1 }

// Record remembers how a document ended.
func (l *Ledger) Record(i *Invoice, transactionID string, held bool, now time.Time) {
	l.put(i.Key(), Report{TransactionID: transactionID, report: report{
		content: [8]byte(i.Content[:]), Held: held,
		finished: uint32(now.Unix()), issueDay: uint16(min(max(i.IssueDay, 0), math.MaxUint16)),
	}})
}

// Annul makes a number usable again.
func (l *Ledger) Annul(key Hash, at time.Time) {
	if report, _ := l.Report(key); report.Held {
		report.Held, report.Annulled, report.finished = false, true, uint32(at.Unix())
		l.put(key, report)
	}
}

func (l *Ledger) put(key Hash, report Report) {
	l.set(key, report)
	w := newWriter(64)
	w.bytes(report.content[:])
	w.string(report.TransactionID)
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
		l.drop(old.key)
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
		l.drop(key)
		return nil
	}
	r, err := newReader(what, value)
	if err != nil {
		return err
	}
	var report Report
	copy(report.content[:], r.bytes())
	report.TransactionID, report.finished, report.issueDay = r.string(), uint32(r.int64()), uint16(r.int())
	report.Held, report.Annulled = r.bool(), r.bool()
	l.set(key, report)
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
