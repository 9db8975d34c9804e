package journal

import (
	"bytes"
	"cmp"
	"slices"
	"time"
)

const secondsPerDay = 24 * 60 * 60

// DayOf returns the day in UTC, counted as issue dates are.
func DayOf(t time.Time) int32 { return int32(t.Unix() / secondsPerDay) }

// StartOf is the inverse of DayOf.
func StartOf(day int32) time.Time { return time.Unix(int64(day)*secondsPerDay, 0).UTC() }

// Trim drops the reports that ended longer than maxAge ago, and the oldest beyond keep.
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
	yesterday := FirstTracedDay(now)
	l.trimReports(before, keep, yesterday)
	l.trimTraces(yesterday, DayOf(now), tracesPerReport*max(keep, 1))
	l.trimHistories(max(keep/10, minHistories))
	for _, key := range olderThan(before, l.chains, func(c chain) uint32 { return c.touched }) {
		l.removeChain(key)
		l.noteChainIncomplete(key)
	}
	for _, key := range olderThan(before, l.clashes, func(c clash) uint32 { return c.noted }) {
		l.endClash(key)
	}
}

func (l *Ledger) trimReports(before uint32, keep int, firstTracedDay int32) {
	var due []dated
	for key, report := range l.reports.all {
		if report.finished <= before {
			due = append(due, dated{key, report.finished})
		}
	}
	traces := map[int32][]uint32{}
	for _, key := range inOrder(due) {
		dropped, _ := l.reports.get(key)
		if dropped.finished == before && l.reports.len() <= keep {
			break
		}
		if day := int32(dropped.issueDay); day >= firstTracedDay {
			traces[day] = append(traces[day], TraceOf(key))
		} else {
			l.forgottenDay = max(l.forgottenDay, day)
		}
		// A producer's clock that is far ahead must not put the annulments of all others in doubt.
		if produced := min(dropped.position.time(), 1000*int64(dropped.finished+1)); dropped.Held && produced > l.forgottenUntil.time() {
			l.forgottenUntil = PositionAt(time.UnixMilli(produced))
		}
		l.drop(key)
		l.write(reportKind, key, nil)
	}
	l.addTraces(traces)
}

// minHistories is how many numbers' histories a partition keeps, however small its ledger. They are few, and
// NAV cannot give them back, so they go neither by age nor to make room for reports.
const minHistories = 10_000

func (l *Ledger) trimHistories(keep int) {
	if len(l.histories) <= keep {
		return
	}
	oldest := oldestFirst(l.histories, func(h History) uint32 { return h.touched })
	// Sorting them is costly, so make room for a while.
	for _, key := range oldest[:len(oldest)-keep+keep/20] {
		if h := l.histories[key]; len(h.Withdrawn) > 0 {
			l.historyForgottenDay = max(l.historyForgottenDay, int32(h.touched/secondsPerDay))
		}
		delete(l.histories, key)
		l.write(historyKind, key, nil)
	}
}

type dated struct {
	key Hash
	at  uint32
}

// inOrder sorts ties by key, so that the same state always leads to the same writes.
func inOrder(all []dated) []Hash {
	slices.SortFunc(all, func(a, b dated) int { return cmp.Or(cmp.Compare(a.at, b.at), bytes.Compare(a.key[:], b.key[:])) })
	keys := make([]Hash, len(all))
	for i, d := range all {
		keys[i] = d.key
	}
	return keys
}

func olderThan[V any](before uint32, table map[Hash]V, at func(V) uint32) []Hash {
	var due []dated
	for key, value := range table {
		if at(value) < before {
			due = append(due, dated{key, at(value)})
		}
	}
	return inOrder(due)
}

func oldestFirst[V any](table map[Hash]V, at func(V) uint32) []Hash {
	return olderThan(^uint32(0), table, at)
}
