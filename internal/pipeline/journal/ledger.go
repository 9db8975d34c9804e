package journal

import (
	"bytes"
	"cmp"
)

// Ledger is a partition's bounded memory of finished records. Its reports are a cache of NAV's books,
// and may be out of date. It collects the writes that its changes need.
type Ledger struct {
	reports   reportTable
	longIDs   map[Hash]string
	chains    map[Hash]chain
	histories map[Hash]History
	clashes   map[Hash]clash
	traces    traces
	// forgottenDay is the latest issue date among the reports that were dropped without a trace.
	forgottenDay int32
	// unseenDay is the latest issue date of which NAV may hold documents that a lost journal reported, and that left no trace here.
	unseenDay int32
	// forgottenUntil is the latest time at which a record of a dropped report was produced.
	forgottenUntil Position
	// historyForgottenDay is the day of the latest annulment whose history was dropped.
	historyForgottenDay int32
	// undated says that some restored report has no issue date. Few ledgers have one.
	undated bool
	writes  []Write
}

func newLedger() *Ledger {
	return &Ledger{
		longIDs: map[Hash]string{}, chains: map[Hash]chain{}, histories: map[Hash]History{}, clashes: map[Hash]clash{}, traces: traces{},
	}
}

// Len returns the number of reports.
func (l *Ledger) Len() int { return l.reports.len() }

// HasDropped tells whether NAV may hold reports of ours that the ledger has dropped, or has lost with an earlier journal.
func (l *Ledger) HasDropped() bool {
	return l.forgottenUntil.Known() || l.forgottenDay > 0 || l.unseenDay > 0
}

// Report looks a document up.
func (l *Ledger) Report(key Hash) (Report, bool) {
	r, ok := l.reports.get(key)
	if !ok || r.elsewhere {
		return Report{}, false
	}
	return Report{r, cmp.Or(l.longIDs[key], string(bytes.TrimRight(r.transaction[:], "\x00")))}, true
}

func (l *Ledger) set(key Hash, r Report) {
	r.transaction = [len(r.transaction)]byte{}
	delete(l.longIDs, key)
	if len(r.TransactionID) > len(r.transaction) {
		l.longIDs[key] = r.TransactionID
	} else {
		copy(r.transaction[:], r.TransactionID)
	}
	l.reports.set(key, r.report)
}

func (l *Ledger) drop(key Hash) {
	l.reports.delete(key)
	delete(l.longIDs, key)
}

func (l *Ledger) put(key Hash, report Report) {
	l.set(key, report)
	l.write(reportKind, key, report.encode())
}

func (l *Ledger) write(kind byte, key Hash, value []byte) {
	l.writes = append(l.writes, Write{Key: hashKey(kind, key), Value: value})
}

// restore takes in a record of one of the ledger's kinds.
func (l *Ledger) restore(stored Write) error {
	key := Hash(stored.Key[1:])
	switch stored.kind() {
	case chainKind:
		return restoreInto(l.chains, key, stored.Value, "the chain record", (*reader).chain)
	case historyKind:
		return restoreInto(l.histories, key, stored.Value, "the history record", (*reader).history)
	case clashKind:
		return restoreInto(l.clashes, key, stored.Value, "the clash record", (*reader).clash)
	case traceKind:
		return restoreInto(l.traces, key, stored.Value, "the trace record", (*reader).traceBlock)
	}
	if stored.Value == nil {
		l.drop(key)
		return nil
	}
	report, err := decodeReport(stored.Value)
	l.set(key, report)
	l.undated = l.undated || report.issueDay == 0
	return err
}

// Changed tells whether there are writes to take.
func (l *Ledger) Changed() bool { return len(l.writes) > 0 }

// TakeWrites returns the writes since the last call, in order.
func (l *Ledger) TakeWrites() []Write {
	writes := l.writes
	l.writes = nil
	return writes
}
