package bookmark

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"navstream/consumer"
)

// Input is the note of an offset in an input partition.
type Input struct {
	// Beginning is how the group came to read the topic, and Partitions the count that it had then. A partition that
	// starts late decides as the others did. It cannot go by the journal, which they have written to since.
	Beginning  Beginning
	Partitions int
	// Since is when the group began to read the partition.
	Since time.Time
	// Topic is the id of the input topic, and Queue that of the queue to which the records went.
	Topic, Queue string
	// Next is the offset that the note was written with. If they differ, someone else has moved the offset.
	Next int64

	// Start is where input.start: latest began.
	Start int64
	// Backlog is the partition's end at the first start. Someone else may have reported the records below it.
	Backlog int64
	// Reread is its end at the start of a recovery, which takes the records below it in again.
	Reread int64
	Doubt  Doubt

	// Unconfirmed is the transaction that moved the offset, if that wrote any record.
	Unconfirmed Transaction
	Loss        Loss
}

// Beginning is how a group came to read a topic. The words are stored.
type Beginning string

// The beginnings.
const (
	FirstStart  Beginning = "partitions"
	OffsetsLost Beginning = "resumed"
	TopicRemade Beginning = "remade"
)

// Doubt marks the records whose events may have been published before the group's offset was lost. The
// journal knows the last record that was queued, but nothing of later ones that intake rejected or skipped.
// So such records count as replays, up to the next one that is queued.
type Doubt struct {
	Below int64
	// All extends the doubt to every record below the offset.
	All bool
}

const doubtFormat = "%d,%t"

// Transaction is one of intake's: the input offset that it began with, and its time. The zero one is none.
type Transaction struct {
	From int64
	At   time.Time
}

// Loss is the latest sign that records left the partition unread. The zero one is none.
type Loss struct {
	Cause LossCause
	At    time.Time
}

// LossCause is how records left the input. The words are stored, and label a metric.
type LossCause string

// The causes.
const (
	Compacted LossCause = "compacted"
	Remade    LossCause = "remade"
	// Expired records were only in a queue that is lost.
	Expired LossCause = "expired"
)

// lossShownFor is how long a loss is alerted on and shown.
const lossShownFor = 24 * time.Hour

// Recent tells whether there is a loss that operators should still see.
func (l Loss) Recent(now time.Time) bool { return l.Cause != "" && now.Sub(l.At) < lossShownFor }

// ParseInput reads the note of an input offset.
func ParseInput(position consumer.Position) Input {
	w := split(position.Metadata)
	in := Input{
		Beginning: FirstStart, Since: w.time("since"), Topic: w["topic"], Queue: w["queue"], Next: position.Offset,
		Start: w.number("start"), Backlog: w.number("backlog"), Reread: w.number("reread"),
		Unconfirmed: Transaction{w.number("from"), w.time("at")},
		Loss:        Loss{LossCause(w["loss"]), w.time("lost")},
	}
	if in.Queue != "" {
		in.Next = w.number("next")
	}
	for _, beginning := range []Beginning{FirstStart, OffsetsLost, TopicRemade} {
		if count := w.number(string(beginning)); count > 0 {
			in.Beginning, in.Partitions = beginning, int(count)
		}
	}
	if _, err := fmt.Fscanf(strings.NewReader(w["doubt"]), doubtFormat, &in.Doubt.Below, &in.Doubt.All); err != nil {
		in.Doubt = Doubt{}
	}
	return in
}

// String leaves out the ranges that no record can be taken from any more.
func (in Input) String() string {
	var n note
	lowest := in.Next
	if !in.Unconfirmed.At.IsZero() {
		lowest = in.Unconfirmed.From
	}
	ahead := func(name string, end int64) {
		if lowest < end {
			n.number(name, end)
		}
	}
	n.number(string(cmp.Or(in.Beginning, FirstStart)), int64(in.Partitions))
	if in.Next < in.Doubt.Below {
		n.text("doubt", fmt.Sprintf(doubtFormat, in.Doubt.Below, in.Doubt.All))
	}
	n.time("since", in.Since)
	n.text("queue", in.Queue)
	n.number("next", in.Next)
	n.number("start", in.Start)
	ahead("backlog", in.Backlog)
	ahead("reread", in.Reread)
	n.number("from", in.Unconfirmed.From)
	n.time("at", in.Unconfirmed.At)
	n.text("loss", string(in.Loss.Cause))
	n.time("lost", in.Loss.At)
	n.text("topic", in.Topic)
	return n.String()
}
