package journal

import (
	"time"

	"github.com/cespare/xxhash/v2"
)

// Position is a record's place in the order of production, as far as Kafka shows it: its timestamp, and its
// offset in its input partition. The zero Position is unknown. The ledger keeps one for each document, so it is packed.
type Position struct {
	seconds uint32
	// offset is the low half of the offset, which is enough to compare two that are near each other.
	offset uint32
	millis uint16
	// stream stands for the input topic and partition, and is 0 for none.
	stream uint16
}

// Position returns where the invoice's record stands.
func (i *Invoice) Position() Position {
	var p Position
	source := i.Source
	// A timestamp in the wrong unit lies centuries ahead, and would put the record after all others for good.
	if source.Time.Unix() > 0 && source.Time.Before(i.Queued.Add(24*time.Hour)) {
		p = PositionAt(source.Time)
	}
	if (!source.Corrected || source.Patched) && source.Offset != NoOffset {
		p.offset, p.stream = uint32(source.Offset), streamOf(source.Topic, source.Partition)
	}
	return p
}

func streamOf(topic string, partition int) uint16 {
	return uint16(1 + (xxhash.Sum64String(topic)>>1+uint64(partition))%0xFFFF)
}

// OffsetIn returns where the record lies if it may be of that input partition, given the partition's end.
func (p Position) OffsetIn(topic string, partition int, end int64) (offset int64, mayBe bool) {
	return end - int64(uint32(end)-p.offset), p.stream == streamOf(topic, partition)
}

// PositionAt returns the position of something that happened outside the input.
func PositionAt(t time.Time) Position {
	return Position{seconds: uint32(t.Unix()), millis: uint16(t.UnixMilli() % 1000)}
}

// Known tells whether the position says anything.
func (p Position) Known() bool { return p != Position{} }

func (p Position) time() int64 { return int64(p.seconds)*1000 + int64(p.millis) }

// StampedBefore tells whether the timestamps alone put the position before another.
func (p Position) StampedBefore(other Position) bool {
	return p.seconds != 0 && p.time() < other.time()
}

// Precedence is where one record stands to another in the order of production.
type Precedence uint8

// The precedences, from the most to the least in the way of a record that should come after another.
const (
	Before Precedence = iota
	// Unordered means that Kafka does not show which was produced first.
	Unordered
	After
)

// Precedence says where the record stands to another one. Within an input partition the offsets decide, and
// across partitions the timestamps. Two partitions' records of the same millisecond are Unordered.
func (i *Invoice) Precedence(other Position) Precedence {
	return i.Position().precedence(other, !i.Source.Replayed && !i.Forwarded)
}

// latest returns a position that nothing comes after unless it comes after both the record and the other.
func (i *Invoice) latest(other Position) Position {
	own := i.Position()
	switch order := i.Precedence(other); {
	case order == After || !other.Known() || own == other:
		return own
	case order == Before:
		return other
	}
	// Neither's partition can place a record after both, so only the time is kept.
	return PositionAt(time.UnixMilli(max(own.time(), other.time())))
}

// Precedence is the same for a record of which only the position is left.
func (p Position) Precedence(other Position) Precedence { return p.precedence(other, false) }

// precedence takes with inOrder that p has just come in its input partition's order.
func (p Position) precedence(other Position, inOrder bool) Precedence {
	timed := p.seconds != 0 && other.seconds != 0
	sameStream, offsets := p.stream != 0 && p.stream == other.stream, int32(p.offset-other.offset)
	switch {
	case sameStream && offsets > 0:
		return After
	case sameStream && offsets < 0 && (!timed || p.time() <= other.time()):
		return Before
	case sameStream && offsets < 0 && !inOrder:
		// A lower offset with a later time means that the topic was made anew, or that the producers' clocks
		// differ. Only a record that comes in its partition's order shows which, by coming second.
		return Unordered
	case !timed || p.time() == other.time():
		return Unordered
	case p.time() < other.time():
		return Before
	}
	return After
}

func (w *writer) position(p Position) {
	w.int64(p.time())
	w.int64(int64(p.offset))
	w.int(int(p.stream))
}

func (r *reader) position() Position {
	millis := r.int64()
	return Position{seconds: uint32(millis / 1000), millis: uint16(millis % 1000), offset: r.uint32(), stream: uint16(r.int())}
}
