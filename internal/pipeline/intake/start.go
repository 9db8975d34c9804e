package intake

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"navstream/consumer"
	"navstream/internal/kafka/owner"
	"navstream/internal/pipeline/bookmark"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/recovery"
)

// start sets the note, whose Next is the first offset to read. Where that is not the group's
// offset, it commits it at once, so that a restart cannot move it past records.
func (w *worker) start(ctx context.Context) error {
	seenRemade := w.stage.firstSeen.remade(w.Topic, w.TopicID())
	queue, err := w.site().QueueID(ctx)
	if err != nil {
		return err
	}
	committed, err := w.committed(ctx)
	if err != nil {
		return err
	}
	b := beginning{worker: w, queue: queue, seenRemade: seenRemade}
	if b.first, b.end, err = w.Fetcher.Bounds(ctx, w.Topic, w.Number); err != nil {
		return err
	}
	b.position, b.hasOffset = committed[w.Number]
	note := bookmark.ParseInput(b.position)
	if b.hasOffset && note.Queue == queue && !b.ofOtherTopic(note) {
		return b.goOn(ctx, note)
	}
	if note, err = b.choose(ctx, note, committed); err != nil {
		return err
	}
	note.Topic, note.Queue, note.Since = w.TopicID(), queue, cmp.Or(note.Since, time.Now())
	if err := w.commit(ctx, nil, note); err != nil {
		return err
	}
	w.Report(nil)
	return nil
}

func (w *worker) site() recovery.Site { return recovery.Site{Config: w.Config, Cluster: w.Cluster} }

func (w *worker) committed(ctx context.Context) (map[int]consumer.Position, error) {
	committed, err := consumer.Committed(ctx, w.Cluster.Client, w.Config.Kafka.Group, w.Topic)
	if err != nil {
		return nil, fmt.Errorf("reading the group's offset: %w", err)
	}
	return committed, nil
}

// beginning is what a worker finds as it opens its partition.
type beginning struct {
	*worker
	// queue is the id of today's.
	queue      string
	first, end int64
	position   consumer.Position
	hasOffset  bool
	// seenRemade says that this process has read an earlier topic of the same name.
	seenRemade bool
}

// ofOtherTopic tells whether an offset counts in another topic of the same name. Kafka removes
// those of a deleted topic, but a commit that was under way can put one back.
func (b *beginning) ofOtherTopic(note bookmark.Input) bool {
	return owner.OtherTopic(note.Topic, b.TopicID())
}

// goOn is for an offset that the connector has committed, with this input and this queue.
func (b *beginning) goOn(ctx context.Context, note bookmark.Input) error {
	b.note = note
	switch moved := b.position.Offset - note.Next; {
	case moved > 0 && !b.Config.Recovery.SkipExpired:
		if err := b.moveBack(ctx); err != nil {
			return err
		}
	case moved != 0:
		b.note.Next, b.note.Unconfirmed = b.position.Offset, bookmark.Transaction{}
	}
	if b.note.Next == b.end && b.failures == 0 {
		b.Report(nil)
	}
	if b.note.Unconfirmed.At.IsZero() {
		return nil
	}
	return b.mendTorn(ctx)
}

// moveBack finds the first unread record below an offset that has moved on from its note. A tool may have passed records
// over, or an earlier release have read them and left the note as it was.
func (b *beginning) moveBack(ctx context.Context) error {
	past, err := b.stage.readPast(ctx, b.Partition)
	if err != nil {
		return err
	}
	next, err := b.afterLastTaken(ctx, past, b.Number)
	if next > b.note.Next {
		b.note.Next, b.note.Unconfirmed, b.note.Doubt = next, bookmark.Transaction{}, bookmark.Doubt{Below: b.position.Offset}
	}
	if err == nil && b.note.Next < b.position.Offset {
		b.Log.Warn("the group's offset was moved past unread records: reading them all the same", "offset", b.note.Next)
	}
	return err
}

// choose is for any other offset, or none.
func (b *beginning) choose(ctx context.Context, note bookmark.Input, committed map[int]consumer.Position) (bookmark.Input, error) {
	if how, count := b.siblings(committed); !b.hasOffset && count > 0 && b.Number >= count {
		// A partition that was added later has only records that came after the start.
		return bookmark.Input{Beginning: how, Partitions: count, Next: b.first}, nil
	}
	past, err := b.stage.readPast(ctx, b.Partition)
	if err != nil {
		return note, fmt.Errorf("finding out whether the input was read before: %w", err)
	}
	// Read again, after the past: a sibling commits its offset before it queues anything.
	if committed, err = b.committed(ctx); err != nil {
		return note, err
	}
	how, count := b.siblings(committed)
	fresh := bookmark.Input{Beginning: how, Partitions: count, Next: b.first}
	if count == 0 {
		described, err := b.Cluster.Describe(ctx, b.Topic)
		if err != nil {
			return note, err
		}
		fresh.Partitions = described[b.Topic].Partitions
	}
	otherQueue := past.otherQueue || note.Queue != "" && note.Queue != b.queue
	unproven := note.Queue != b.queue && (past.empty || past.rebuilding)
	switch consent := b.Config.Recovery.RebuildJournal || past.rebuilding; {
	case consent && (otherQueue || unproven):
		return b.reread(ctx, note, fresh)
	case otherQueue:
		return note, recovery.Lost("the records before offset %d of %s/%d went to another %s: that was made anew, or this is another cluster",
			b.position.Offset, b.Topic, b.Number, b.Config.Topics.Queue)
	case unproven && b.hasOffset:
		return note, recovery.Lost("the group has the offset %d in %s/%d, but the journal knows nothing of the records before it",
			b.position.Offset, b.Topic, b.Number)
	case b.hasOffset && !b.ofOtherTopic(note) && (note.Partitions > 0 || b.Config.Recovery.SkipExpired):
		// An earlier release committed it, or an operator means to pass records over.
		return note, nil
	case b.hasOffset && !b.ofOtherTopic(note):
		// A tool has set it. It may go back, but not past unread records.
		resumed, err := b.resume(ctx, past, fresh)
		if b.position.Offset <= resumed.Next {
			resumed.Next, resumed.Doubt = b.position.Offset, bookmark.Doubt{}
		}
		return resumed, err
	case b.seenRemade || b.hasOffset:
		// The journal cannot show this if nothing was queued from the old topic.
		fresh.Beginning = bookmark.TopicRemade
	}
	readHere := slices.Contains(past.partitionsRead(b.Topic), b.Number)
	switch {
	case fresh.Beginning != bookmark.FirstStart || readHere || count == 0 && past.readBefore(b.Topic, b.stage.created):
		return b.resume(ctx, past, fresh)
	case b.Config.Input.Start == "latest":
		fresh.Next, fresh.Start = b.end, b.end
	default:
		fresh.Backlog = b.end
	}
	return fresh, nil
}

// siblings returns how the group began to read the topic, and the partition count then, or 0.
func (b *beginning) siblings(committed map[int]consumer.Position) (how bookmark.Beginning, count int) {
	gravity := []bookmark.Beginning{bookmark.FirstStart, bookmark.OffsetsLost, bookmark.TopicRemade}
	how = bookmark.FirstStart
	for _, position := range committed {
		note := bookmark.ParseInput(position)
		if note.Partitions == 0 || b.ofOtherTopic(note) || note.Queue != "" && note.Queue != b.queue {
			continue
		}
		switch graver := slices.Index(gravity, note.Beginning) - slices.Index(gravity, how); {
		case graver > 0 || count == 0:
			how, count = note.Beginning, note.Partitions
		case graver == 0:
			count = min(count, note.Partitions)
		}
	}
	return how, count
}

// reread goes back to the beginning, for a recovery whose queue may lack any of the records.
func (b *beginning) reread(ctx context.Context, old, fresh bookmark.Input) (note bookmark.Input, err error) {
	fresh.Reread, fresh.Since = b.end, old.Since
	switch {
	case b.hasOffset && !b.ofOtherTopic(old) && old.Topic != "":
		// What input.start passed over stays passed over. If retention has removed unread records, the fetch halts on them.
		fresh.Next, fresh.Start = min(max(b.first, old.Start), old.Next), old.Start
	case old.Start > 0:
		// A copy of the topic has other offsets.
		fresh.Next, err = b.Fetcher.OffsetAt(ctx, b.Topic, b.Number, old.Since)
		fresh.Start = fresh.Next
	}
	if b.hasOffset && b.first > old.Start {
		b.Log.Error("the input no longer has all that the lost queue had: any of that which was unsent is lost", "below_offset", b.first)
		fresh.Loss = bookmark.Loss{Cause: bookmark.Expired, At: time.Now()}
	}
	b.Log.Warn("recovering: taking the partition in again", "from_offset", fresh.Next, "to_offset", b.end)
	return fresh, err
}

// resume finds the place to go on from, for a topic that was read before.
func (b *beginning) resume(ctx context.Context, past *past, note bookmark.Input) (bookmark.Input, error) {
	siblings := note.Beginning
	note.Beginning, note.Doubt = bookmark.OffsetsLost, bookmark.Doubt{Below: b.end, All: past.untraced}
	if past.untraced {
		b.Log.Warn("the group has no offset, and the journal does not say where reading ended: taking the whole partition in again, as a replay")
		return note, nil
	}
	next, err := b.afterLastTaken(ctx, past, b.Number)
	remade := next < 0 && siblings == bookmark.TopicRemade
	if err == nil && next < 0 && !remade {
		remade, err = b.remade(ctx, past)
	}
	switch {
	case err != nil:
		return note, err
	case remade:
		b.Log.Error("the topic is not the one that was read before: reading it from its beginning. What was unread in the old one is lost")
		note.Beginning, note.Doubt, note.Loss = bookmark.TopicRemade, bookmark.Doubt{}, bookmark.Loss{Cause: bookmark.Remade, At: time.Now()}
		return note, nil
	case next >= 0:
		note.Next = next
	case b.Config.Input.Start == "latest":
		// Nothing of this partition was ever queued. What the first start passed over stays passed over.
		note.Next, err = b.Fetcher.OffsetAt(ctx, b.Topic, b.Number, past.began(b.Topic))
	}
	b.Log.Warn("the group has no offset of ours, though the topic was read before: going on where the journal says that reading ended", "offset", note.Next)
	return note, err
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
	defer w.share.release()
	batch, err := w.share.fetch(ctx, w.Fetcher, true, func(f consumer.Fetcher) (consumer.Batch, error) {
		return f.Fetch(ctx, w.Topic, partition, taken.Offset)
	})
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
