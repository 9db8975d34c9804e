package journal

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// InputPartition names a partition of an input topic.
type InputPartition struct {
	Topic     string
	Partition int
}

// Taken is the last record of an input partition that reached a queue partition.
type Taken struct {
	Offset int64
	// Time is the record's timestamp, by which it is told from another at the same offset of a topic made anew.
	Time time.Time
	// Queued is when intake took it, and FirstQueued when intake took the partition's first record.
	Queued, FirstQueued time.Time
}

// Inputs is how far intake had come. It lets intake go on there when the group's offsets are lost.
type Inputs map[InputPartition]Taken

// WholeTopic, as a partition, stands for the topic as such. Its FirstQueued is when a connector first ran with the topic.
const WholeTopic = -1

// NoteTopic records that a connector runs with the input topic, even if nothing ever comes from it.
func (in Inputs) NoteTopic(topic string, now time.Time) {
	if _, seen := in[InputPartition{topic, WholeTopic}]; !seen {
		in[InputPartition{topic, WholeTopic}] = Taken{FirstQueued: now}
	}
}

// Note takes in the next record of the queue.
func (in Inputs) Note(i *Invoice) {
	if i.Source.Replayed || i.Forwarded || i.Loss != nil {
		return
	}
	partition := InputPartition{i.Source.Topic, i.Source.Partition}
	last, seen := in[partition]
	switch {
	case !seen:
		last.FirstQueued = i.Queued
	case i.Source.Offset < last.Offset && i.Queued.Before(last.Queued):
		// It is out of order, so it is an annulment that was forwarded without the mark.
		return
	}
	in[partition] = Taken{Offset: i.Source.Offset, Time: i.Source.Time, Queued: i.Queued, FirstQueued: last.FirstQueued}
}

func (w *writer) inputs(in Inputs) {
	partitions := slices.SortedFunc(maps.Keys(in), func(a, b InputPartition) int {
		return cmp.Or(cmp.Compare(a.Topic, b.Topic), cmp.Compare(a.Partition, b.Partition))
	})
	writeList(w, partitions, func(p InputPartition) {
		w.string(p.Topic)
		w.int(p.Partition)
		w.int64(in[p].Offset)
		w.time(in[p].Time)
		w.time(in[p].Queued)
		w.time(in[p].FirstQueued)
	})
}

func (r *reader) inputs() Inputs {
	in := Inputs{}
	for n := r.int(); n > 0 && !r.broken; n-- {
		partition := InputPartition{Topic: r.string(), Partition: r.int()}
		in[partition] = Taken{Offset: r.int64(), Time: r.time(), Queued: r.time(), FirstQueued: r.time()}
	}
	return in
}
