package journal

import (
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"navstream/internal/pipeline/document"
)

// traces are four bytes of each recent report that a full ledger has dropped. Without them it could vouch for
// no number of today once it had dropped one, and a lookup for every fresh invoice would use up the rate limit.
// A trace that matches by chance costs a lookup.
type traces map[Hash]traceBlock

// traceBlock is traces of one issue date that were dropped together.
type traceBlock struct {
	issueDay int32
	sorted   []uint32
}

const (
	// tracesPerReport bounds the traces by the ledger's size. They then take about two thirds as much memory again.
	tracesPerReport = 16
	// tracesPerBlock keeps a block's record at 64 KiB.
	tracesPerBlock = 16 << 10
)

// TraceOf returns the trace of a number's key.
func TraceOf(key Hash) uint32 { return binary.BigEndian.Uint32(key[:]) }

// FirstTracedDay returns the earliest issue date of which traces are kept.
func FirstTracedDay(now time.Time) int32 { return DayOf(now) - 1 }

// Inherit takes in the traces of all that NAV holds of the days after unseenDay, by issue date. From then on the ledger
// vouches for other numbers of those days, and for none of an earlier day.
func (l *Ledger) Inherit(byDay map[int32][]uint32, unseenDay int32) {
	l.unseenDay = max(l.unseenDay, unseenDay)
	l.addTraces(byDay)
}

func (t traces) have(key Hash) bool {
	trace := TraceOf(key)
	for _, block := range t {
		if _, found := slices.BinarySearch(block.sorted, trace); found {
			return true
		}
	}
	return false
}

func (l *Ledger) addTraces(byDay map[int32][]uint32) {
	for _, day := range slices.Sorted(maps.Keys(byDay)) {
		slices.Sort(byDay[day])
		for sorted := range slices.Chunk(byDay[day], tracesPerBlock) {
			w := newWriter(16 + 4*len(sorted))
			w.int(int(day))
			writeList(w, sorted, func(trace uint32) { w.buf = binary.BigEndian.AppendUint32(w.buf, trace) })
			key := document.Digest(w.buf)
			l.traces[key] = traceBlock{day, slices.Clone(sorted)}
			l.write(traceKind, key, w.buf)
		}
	}
}

func (r *reader) traceBlock() traceBlock {
	return traceBlock{issueDay: r.day(), sorted: readList(r, func() uint32 {
		var trace [4]byte
		copy(trace[:], r.take(len(trace)))
		return binary.BigEndian.Uint32(trace[:])
	})}
}

// trimTraces gives up the days before the given one, and then the earliest until no more than keep traces are left.
func (l *Ledger) trimTraces(firstDay, today int32, keep int) {
	count := 0
	for _, block := range l.traces {
		count += len(block.sorted)
	}
	for _, key := range oldestFirst(l.traces, func(block traceBlock) uint32 { return uint32(block.issueDay) }) {
		block := l.traces[key]
		if block.issueDay >= firstDay && count <= keep {
			return
		}
		count -= len(block.sorted)
		// An issue date that is wrongly far ahead must not make every invoice until then need a lookup.
		l.forgottenDay = max(l.forgottenDay, min(block.issueDay, today+1))
		delete(l.traces, key)
		l.write(traceKind, key, nil)
	}
}
