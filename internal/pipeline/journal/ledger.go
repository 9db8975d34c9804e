package journal

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"time"
)

// Ledger is a partition's bounded memory of finished documents. It collects
// the writes that its changes need.
type Ledger struct {
	reports reportTable
	longIDs map[Hash]string
	chains  map[Hash]chain
	// forgottenDay is the latest issue date among the reports dropped so far.
	forgottenDay int32
	// agedDay is the same for the reports that were dropped when they seemed long finished.
	agedDay int32
	writes  []Write
}

// Len returns the number of reports.
func (l *Ledger) Len() int { return l.reports.len() }

// Report looks a document up.
func (l *Ledger) Report(key Hash) (Report, bool) {
	r, ok := l.reports.get(key)
	return Report{r, cmp.Or(l.longIDs[key], string(bytes.TrimRight(r.transaction[:], "\x00")))}, ok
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

const secondsPerDay = 24 * 60 * 60

// MayHaveForgotten tells whether the ledger could have dropped the report of a document issued on that day.
//
// It passes over today's and yesterday's invoices: where the ledger overflows within a day, a lookup for
// each would use up the rate limit. The exception is reports dropped by age, as after a jump of the clock.
func (l *Ledger) MayHaveForgotten(issueDay int32, now time.Time) bool {
	recent := int64(issueDay) >= now.Unix()/secondsPerDay-1
	return l.forgottenDay > 0 && issueDay <= l.forgottenDay && (!recent || issueDay <= l.agedDay)
}

// Forget notes that documents issued until now may have been reported without this ledger.
func (l *Ledger) Forget(now time.Time) { l.forgottenDay = int32(now.Unix()/secondsPerDay) + 1 }

// Record remembers how a document ended.
func (l *Ledger) Record(i *Invoice, transactionID string, held bool, now time.Time) {
	l.put(i.Key(), Report{TransactionID: transactionID, report: report{
		content: i.shortContent(), input: i.Input, event: i.event(), position: i.Position(), Held: held,
		finished: uint32(now.Unix()), issueDay: uint16(min(max(i.IssueDay, 0), math.MaxUint16)),
	}})
	if held && i.OnBehalfOf != "" {
		l.mirror(i)
	}
}

// mirror keeps a copy of a predecessor's report under the taxpayer's own number, unless that is taken.
// A release of version 1 looks for it there, as we do for a repeat that it queued, and would otherwise
// send it again. A document of the taxpayer's own clashes with the copy, and so is looked up at NAV.
func (l *Ledger) mirror(i *Invoice) {
	key := NumberKey(i.Supplier, i.Number)
	own, _ := l.Report(key)
	predecessors, _ := l.Report(i.KeyOf(i.Number))
	switch {
	case !i.IsAnnulment() && !own.Held:
		l.put(key, predecessors)
	case i.IsAnnulment() && own.content == predecessors.content:
		l.free(key, i)
	}
}

func (l *Ledger) put(key Hash, report Report) {
	l.set(key, report)
	l.write(reportKind, key, report.encode())
}

func (l *Ledger) write(kind byte, key Hash, w Write) {
	w.Key = hashKey(kind, key)
	l.writes = append(l.writes, w)
}

func (l *Ledger) restoreReport(stored Write) error {
	key := Hash(stored.Key[1:])
	if stored.Value == nil {
		l.drop(key)
		return nil
	}
	report, err := decodeReport(stored)
	l.set(key, report)
	return err
}

// Trim drops what ended longer than maxAge ago, and the oldest beyond keep reports.
func (l *Ledger) Trim(now time.Time, maxAge time.Duration, keep int) {
	before := uint32(max(now.Add(-maxAge).Unix(), 0))
	if excess := l.reports.len() - keep; excess > 0 {
		times := make([]uint32, 0, l.reports.len())
		for _, report := range l.reports.all {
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
	for key, report := range l.reports.all {
		if report.finished <= before {
			reports = append(reports, dated{key, report.finished})
		}
	}
	slices.SortFunc(reports, oldestFirst)
	for _, old := range reports {
		if old.at == before && l.reports.len() <= keep {
			break
		}
		dropped, _ := l.reports.get(old.key)
		issueDay := int32(dropped.issueDay)
		l.forgottenDay = max(l.forgottenDay, issueDay)
		if finishedDay := int32(old.at / secondsPerDay); int64(finishedDay) < now.Unix()/secondsPerDay-2 {
			// An issue date that is wrongly far ahead must not make every later invoice need a lookup.
			l.agedDay = max(l.agedDay, min(issueDay, finishedDay+1))
		}
		l.drop(old.key)
		l.write(reportKind, old.key, Write{})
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
