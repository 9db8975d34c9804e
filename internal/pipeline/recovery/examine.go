// Package recovery notices that the journal or the queue was lost, restored or made anew, and reads what the other
// topics still tell of the records in doubt. The reporter then compares those with NAV's books.
package recovery

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"navstream/consumer"
	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
	"navstream/internal/kafka/halt"
	"navstream/internal/kafka/kafkawire"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/bookmark"
	"navstream/internal/pipeline/journal"
)

// Site is an installation's Kafka.
type Site struct {
	Config  *config.Config
	Cluster *cluster.Cluster
}

func (s Site) fetcher() consumer.Fetcher {
	return consumer.Fetcher{Client: s.Cluster.Client, MaxBytes: 256 << 10, MaxWait: 250 * time.Millisecond}
}

// QueueID tells the queue from an earlier one. Where the brokers give no topic ids, only another name does.
func (s Site) QueueID(ctx context.Context) (string, error) {
	id, err := kafkawire.TopicID(ctx, s.Cluster.Client, s.Config.Topics.Queue, 0)
	return cmp.Or(id, s.Config.Topics.Queue), err
}

// Lost returns the halt for a loss that needs an operator's consent. The topics may only be misnamed.
func Lost(format string, args ...any) error {
	return halt.Errorf(halt.JournalLost, "%s. If kafka.brokers and the topics' names are right, start with recovery.rebuild_journal", fmt.Sprintf(format, args...))
}

// QueueOffsets returns the group's. They must be read before the journal, or it must have no writer.
func (s Site) QueueOffsets(ctx context.Context) (map[int]consumer.Position, error) {
	return consumer.Committed(ctx, s.Cluster.Client, s.Config.Kafka.Group, s.Config.Topics.Queue)
}

// Examine holds a journal partition, read to its end, against the queue and the group's offsets. If it has missed
// anything, the snapshot becomes that of a recovery, or the error is a halt.
func (s Site) Examine(ctx context.Context, partition int, snapshot *journal.Snapshot, offsets map[int]consumer.Position) error {
	progress := &snapshot.Progress
	if err := topics.CheckCount(s.Config, progress.Partitions); err != nil {
		return err
	}
	e, cause, err := s.examine(ctx, partition, snapshot, offsets)
	if incomplete := snapshot.Verify(); incomplete != nil {
		cause = e.journalName() + ": " + incomplete.Error()
	}
	switch {
	case err != nil:
		return err
	case cause != "" && !s.Config.Recovery.RebuildJournal:
		return Lost("%s", cause)
	case cause != "":
		e.startOver(cause)
	case !snapshot.Empty():
		err = e.recoverIfOld(ctx)
	case s.Config.Recovery.RebuildJournal:
		// With the group's offsets and the queue gone too, only the operator knows.
		e.startOver(e.journalName() + " is empty, and recovery.rebuild_journal is on")
	}
	progress.Partitions = s.Config.Topics.Partitions
	snapshot.KeepPaused(e.note.Paused, time.Now())
	return err
}

// Suspect returns what Examine would find wrong, or "". It changes nothing, and is safe beside the partition's owner.
func (s Site) Suspect(ctx context.Context, partition int, snapshot *journal.Snapshot, offsets map[int]consumer.Position) (string, error) {
	e, cause, err := s.examine(ctx, partition, snapshot, offsets)
	if cause == "" && !snapshot.Empty() && e.behind() {
		cause = e.oldJournal()
	}
	return cause, err
}

func (s Site) examine(ctx context.Context, partition int, snapshot *journal.Snapshot, offsets map[int]consumer.Position) (e *examination, loss string, err error) {
	e = &examination{Site: s, partition: partition, snapshot: snapshot}
	e.position, e.hasOffset = offsets[partition]
	e.note = bookmark.ParseQueue(e.position)
	if e.first, e.end, err = s.fetcher().Bounds(ctx, s.Config.Topics.Queue, partition); err == nil {
		loss, err = e.loss(ctx)
	}
	return e, loss, err
}

type examination struct {
	Site
	partition int
	snapshot  *journal.Snapshot
	// position is the group's in the queue partition, if it hasOffset.
	position  consumer.Position
	hasOffset bool
	note      bookmark.Queue
	// first and end are the queue partition's.
	first, end int64
}

func (e *examination) journalName() string {
	return fmt.Sprintf("%s/%d", e.Config.Topics.Journal, e.partition)
}

// loss returns why the journal says nothing of this queue, or "".
func (e *examination) loss(ctx context.Context) (string, error) {
	if e.snapshot.Empty() {
		return e.whyNoFirstStart(ctx)
	}
	if same, err := e.IsQueueOf(ctx, e.partition, &e.snapshot.Progress); same || err != nil {
		return "", err
	}
	return fmt.Sprintf("%s/%d is not the queue that the journal describes: the topic was made anew, or copied", e.Config.Topics.Queue, e.partition), nil
}

// whyNoFirstStart returns the sign that an empty journal had a predecessor, or "".
func (e *examination) whyNoFirstStart(ctx context.Context) (string, error) {
	empty := e.journalName() + " is empty"
	if e.hasOffset {
		return fmt.Sprintf("%s, though the group has read the queue up to offset %d: the journal was deleted", empty, e.position.Offset), nil
	}
	queue, err := e.QueueID(ctx)
	if err != nil {
		return "", err
	}
	notes, err := e.inputNotes(ctx)
	if err != nil {
		return "", err
	}
	for _, note := range notes {
		if note.Queue != queue {
			return empty + ", though the group has offsets in the input: the journal was deleted, or the offsets were copied from another cluster", nil
		}
	}
	if oldest, err := e.oldestUnread(ctx, e.first, false); err != nil || oldest.IsZero() || !oldest.Before(groupBegan(notes)) {
		return "", err
	}
	return empty + ", though the queue is older than the group: the journal was deleted", nil
}

func (s Site) inputNotes(ctx context.Context) (notes []bookmark.Input, err error) {
	for _, topic := range s.Config.Topics.Input {
		committed, err := consumer.Committed(ctx, s.Cluster.Client, s.Config.Kafka.Group, topic)
		if err != nil {
			return nil, err
		}
		for _, position := range committed {
			notes = append(notes, bookmark.ParseInput(position))
		}
	}
	return notes, nil
}

// groupBegan returns a time before which this group has queued nothing, as far as is known.
func groupBegan(notes []bookmark.Input) time.Time {
	began := time.Now()
	for _, note := range notes {
		if !note.Since.IsZero() && note.Since.Before(began) {
			began = note.Since
		}
	}
	return began
}

// oldestUnread returns when the first invoice from the offset on was queued, or zero. A replay needs no group.
func (e *examination) oldestUnread(ctx context.Context, from int64, replaysToo bool) (time.Time, error) {
	for from = max(from, e.first); from < e.end; {
		batch, err := e.fetcher().Fetch(ctx, e.Config.Topics.Queue, e.partition, from)
		if err != nil || batch.Next == from {
			return time.Time{}, err
		}
		for _, record := range batch.Records {
			if q, err := journal.SkimQueued(record); err == nil && q.Invoice != nil && (replaysToo || !q.Invoice.Source.Replayed) {
				return q.Invoice.Queued, nil
			}
		}
		from = batch.Next
	}
	return time.Time{}, nil
}

func (e *examination) recover(r journal.Recovery) {
	progress := &e.snapshot.Progress
	progress.Stamp = max(progress.Stamp, e.note.Stamp, time.Now().UnixMilli()) + 1
	r.ID, r.Below, r.Wait = progress.Stamp, e.end, e.Config.NAV.SettleTime
	e.snapshot.Recover(r)
}

func (e *examination) startOver(cause string) {
	from := e.first
	if e.hasOffset && e.note.Partitions > 0 {
		// If retention has removed records that were unread, the reader halts on them.
		from = min(from, e.position.Offset)
	}
	r := e.snapshot.StartOver(from)
	r.Cause = cause
	e.recover(r)
}

// behind tells whether the group's offset is of a later transaction than the journal's progress.
func (e *examination) behind() bool {
	return e.note.Stamp > e.snapshot.Progress.Stamp || e.position.Offset > e.snapshot.Progress.Head
}

func (e *examination) oldJournal() string {
	return e.journalName() + " is older than the group's offset: it was restored from a backup, or Kafka lost its end"
}

// recoverIfOld needs no consent: the journal is of this queue, and all that it has missed is still there.
func (e *examination) recoverIfOld(ctx context.Context) error {
	progress := &e.snapshot.Progress
	behind := e.behind()
	if vouched := e.hasOffset && (e.note.Stamp > 0 || progress.Stamp == 0); vouched && !behind {
		return nil
	}
	since, err := e.oldestUnread(ctx, progress.Oldest(), true)
	if err != nil {
		return err
	}
	entries, err := e.snapshot.Entries()
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if since.IsZero() || entry.Queued.Before(since) {
			since = entry.Queued
		}
	}
	if since.IsZero() {
		// It has missed no invoice.
		progress.Stamp = max(progress.Stamp, e.note.Stamp)
		return nil
	}
	cause := e.oldJournal()
	if !behind {
		notes, err := e.inputNotes(ctx)
		if err != nil || !since.Before(groupBegan(notes)) {
			return err
		}
		cause = "the group has lost its offset, so nothing shows that " + e.journalName() + " is up to date"
	}
	e.recover(journal.Recovery{Cause: cause, Since: since})
	return nil
}

// IsQueueOf tells whether the queue is the one that a journal's offsets point into. A topic that was made anew
// starts at 0 again, and a copy lacks the transaction markers, so their records would be passed over.
func (s Site) IsQueueOf(ctx context.Context, partition int, progress *journal.Progress) (bool, error) {
	queue, last := s.Config.Topics.Queue, progress.Last
	first, end, err := s.fetcher().Bounds(ctx, queue, partition)
	if err != nil || progress.Head > end || last.Queued.IsZero() || last.Offset < first {
		return progress.Head <= end, err
	}
	batch, err := s.fetcher().Fetch(ctx, queue, partition, last.Offset)
	switch {
	case err != nil:
		return false, err
	case batch.Next <= last.Offset:
		return false, fmt.Errorf("%s/%d at offset %d is not readable yet", queue, partition, last.Offset)
	case len(batch.Records) == 0:
		return false, nil
	}
	q, err := journal.SkimQueued(batch.Records[0])
	return err == nil && q.Invoice != nil && q.Offset == last.Offset && q.Invoice.Queued.Equal(last.Queued), nil
}
