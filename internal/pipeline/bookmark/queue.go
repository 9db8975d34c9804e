package bookmark

import (
	"slices"
	"strings"

	"navstream/consumer"
	"navstream/internal/kafka/topics"
)

// Queue is the note of an offset in the queue.
type Queue struct {
	Partitions int
	// Lagging names the taxpayers that hold the offset back. All others are read and forwarded up to Head,
	// so that one paused taxpayer does not make the partition look stuck.
	Lagging []string
	Head    int64
	// Stamp is that of the journal's progress in the same transaction. A journal with a lower one is an older copy.
	Stamp int64
	// Paused names the taxpayers that an operator has paused, so that a pause outlasts the journal.
	Paused []string
}

// mostNamed keeps a note with both lists within the 4 KiB that brokers allow by default.
const mostNamed = 200

// ParseQueue reads the note of a queue offset.
func ParseQueue(position consumer.Position) Queue {
	w := split(position.Metadata)
	return Queue{
		Partitions: int(w.number("partitions")), Lagging: w.list("lagging"), Head: w.number("head"),
		Stamp: w.number("stamp"), Paused: w.list("paused"),
	}
}

func (q Queue) String() string {
	n := note{topics.CountNote(q.Partitions)}
	if len(q.Lagging) > 0 && len(q.Lagging) <= mostNamed {
		n.number("head", q.Head)
		n.text("lagging", strings.Join(q.Lagging, ","))
	}
	n.number("stamp", q.Stamp)
	n.text("paused", strings.Join(q.Paused[:min(len(q.Paused), mostNamed)], ","))
	return n.String()
}

// Reached returns the queue offset below which the taxpayer's records are read and forwarded.
func Reached(position consumer.Position, taxpayer string) int64 {
	if q := ParseQueue(position); len(q.Lagging) > 0 && !slices.Contains(q.Lagging, taxpayer) {
		return q.Head
	}
	return position.Offset
}
