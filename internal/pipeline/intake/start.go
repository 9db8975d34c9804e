package intake

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"navstream/consumer"
	"navstream/internal/kafka/owner"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/journal"
)

// start returns the first offset to read. Where the group has none, it commits
// one at once, so that a restart cannot move it past records.
func (w *worker) start(ctx context.Context) (int64, error) {
	w.seenRemade = w.stage.firstSeen.remade(w.Topic, w.TopicID())
	committed, err := w.committed(ctx)
	if err != nil {
		return 0, err
	}
	first, end, err := w.Fetcher.Bounds(ctx, w.Topic, w.Number)
	if err != nil {
		return 0, err
	}
	if position, ok := committed[w.Number]; ok {
		w.note, w.doubt = splitNote(position.Metadata)
		if position.Offset == end && w.failures == 0 {
			w.Report(nil)
		}
		return position.Offset, nil
	}
	w.doubt = doubt{}
	next, err := w.startWithoutOffset(ctx, committed, first, end)
	if err != nil {
		return 0, err
	}
	if err := w.commit(ctx, nil, next, w.doubt); err != nil {
		return 0, err
	}
	w.Report(nil)
	return next, nil
}

// committed returns the group's offsets in the topic. Kafka removes those of a deleted
// topic, but a commit that was under way can put one back, so each names its topic's id.
func (w *worker) committed(ctx context.Context) (map[int]consumer.Position, error) {
	committed, err := consumer.Committed(ctx, w.Cluster.Client, w.Config.Kafka.Group, w.Topic)
	if err != nil {
		return nil, fmt.Errorf("reading the group's offset: %w", err)
	}
	maps.DeleteFunc(committed, func(_ int, position consumer.Position) bool {
		return owner.OtherTopic(notedTopicID(position.Metadata), w.TopicID())
	})
	return committed, nil
}

// beginning is how the group came to read a topic. It is noted with the offsets, so that a partition
// that starts late decides as the others did. It cannot go by the journal, which they have written to since.
type beginning string

const (
	firstStart beginning = ""
	// offsetsLost and topicRemade stand in the note in place of topics.CountNote's word.
	offsetsLost beginning = "resumed="
	topicRemade beginning = "remade="
)

func (b beginning) note(count int) string {
	if b == firstStart {
		return topics.CountNote(count)
	}
	return string(b) + strconv.Itoa(count)
}

// noted returns how the group began to read the topic, and the partition count then, or 0.
func noted(committed map[int]consumer.Position) (beginning, int) {
	for _, b := range []beginning{topicRemade, offsetsLost} {
		for _, position := range committed {
			note, _ := splitNote(position.Metadata)
			if text, ok := strings.CutPrefix(note, string(b)); ok {
				count, _ := strconv.Atoi(text)
				return b, count
			}
		}
	}
	return firstStart, topics.NotedCount(committed)
}

// startWithoutOffset tells a first start from an added partition, from lost offsets, and from a topic that was made anew.
func (w *worker) startWithoutOffset(ctx context.Context, committed map[int]consumer.Position, first, end int64) (int64, error) {
	if how, count := noted(committed); count > 0 && w.Number >= count {
		// A partition that was added later has only records that came after the start.
		w.note = how.note(count)
		return first, nil
	}
	past, err := w.stage.readPast(ctx, w.Partition)
	if err != nil {
		return 0, fmt.Errorf("finding out whether the input was read before: %w", err)
	}
	// Read again, after the past: a sibling commits its offset before it queues anything.
	if committed, err = w.committed(ctx); err != nil {
		return 0, err
	}
	how, count := noted(committed)
	if w.seenRemade {
		// The journal cannot show this if nothing was queued from the old topic.
		how = topicRemade
	}
	if count == 0 {
		described, err := w.Cluster.Describe(ctx, w.Topic)
		if err != nil {
			return 0, err
		}
		count = described[w.Topic].Partitions
	}
	next, readHere := first, slices.Contains(past.partitionsRead(w.Topic), w.Number)
	switch {
	case how != firstStart || readHere || len(committed) == 0 && past.readBefore(w.Topic, w.stage.created):
		next, how, err = w.resume(ctx, past, how, first, end)
	case w.Config.Input.Start == "latest":
		next = end
	}
	w.note = how.note(count)
	return next, err
}

// resume finds the place to go on from, for a topic that was read before.
func (w *worker) resume(ctx context.Context, past *past, siblings beginning, first, end int64) (int64, beginning, error) {
	if past.untraced {
		w.doubt = doubt{below: end, all: true}
		w.Log.Warn("the group has no offset, and the journal does not say where reading ended: taking the whole partition in again, as a replay")
		return first, offsetsLost, nil
	}
	next, err := w.afterLastTaken(ctx, past, w.Number)
	remade := next < 0 && siblings == topicRemade
	if err == nil && next < 0 && !remade {
		remade, err = w.remade(ctx, past)
	}
	switch {
	case err != nil:
		return 0, siblings, err
	case remade:
		w.Log.Warn("the topic is not the one that was read before: reading it from its beginning")
		return first, topicRemade, nil
	case next >= 0:
	case w.Config.Input.Start == "latest":
		// Nothing of this partition was ever queued. What the first start passed over stays passed over.
		if next, err = w.Fetcher.OffsetAt(ctx, w.Topic, w.Number, past.began(w.Topic)); err != nil {
			return 0, siblings, err
		}
	default:
		next = first
	}
	w.doubt = doubt{below: end}
	w.Log.Warn("the group has no offset, though the topic was read before: going on where the journal says that reading ended", "offset", next)
	return next, offsetsLost, nil
}

// afterLastTaken returns the offset after the last record of a partition that was queued, or -1 if the partition has no such record.
func (w *worker) afterLastTaken(ctx context.Context, past *past, partition int) (int64, error) {
	first, end, err := w.Fetcher.Bounds(ctx, w.Topic, partition)
	if err != nil {
		return 0, err
	}
	next := int64(-1)
	for _, taken := range past.taken[journal.InputPartition{Topic: w.Topic, Partition: partition}] {
		if taken.Offset < next || taken.Offset >= end {
			continue
		}
		// Where retention has removed the record, going on after it halts if unread ones went too.
		same := taken.Offset < first
		if !same {
			if same, err = w.stillThere(ctx, partition, taken); err != nil {
				return 0, err
			}
		}
		if same {
			next = taken.Offset + 1
		}
	}
	return next, nil
}

// stillThere tells whether the record at the offset is the one that was queued. In a topic that was made anew, it is another.
func (w *worker) stillThere(ctx context.Context, partition int, taken journal.Taken) (bool, error) {
	batch, err := w.Fetcher.Fetch(ctx, w.Topic, partition, taken.Offset)
	switch {
	case err != nil:
		return false, err
	case batch.Next <= taken.Offset:
		return false, errors.New("the last record that was read is not readable yet")
	}
	return len(batch.Records) > 0 && batch.Records[0].Offset == taken.Offset &&
		max(batch.Records[0].Time.UnixMilli(), 0) == max(taken.Time.UnixMilli(), 0), nil
}

// remade tells whether any partition that was read lacks all that was read from it.
func (w *worker) remade(ctx context.Context, past *past) (bool, error) {
	described, err := w.Cluster.Describe(ctx, w.Topic)
	if err != nil {
		return false, err
	}
	for _, partition := range past.partitionsRead(w.Topic) {
		if partition >= described[w.Topic].Partitions {
			return true, nil
		}
		if next, err := w.afterLastTaken(ctx, past, partition); err != nil || next < 0 {
			return err == nil, err
		}
	}
	return false, nil
}
