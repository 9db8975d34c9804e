package adapter

import (
	"context"
	"fmt"
	"time"

	"navstream/consumer"
	"navstream/internal/kafka/halt"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/journal"
)

func (s *store) Restore(ctx context.Context) (*journal.Snapshot, error) {
	began, topic := time.Now(), s.Config.Topics.Journal
	// Named after the journal, not the group: two groups on one journal must fence each other too.
	if err := s.Open(ctx, topic); err != nil {
		return nil, err
	}
	// A deposed leader can serve a stale journal, so the restore must read back what it writes now.
	barrier := journal.NewBarrier()
	if err := s.Write(ctx, barrier.Record(topic, s.Number)); err != nil {
		return nil, err
	}
	snapshot, err := journal.Read(ctx, s.Cluster.Client, topic, s.Number)
	if err != nil {
		return nil, err
	}
	if !snapshot.Reaches(barrier) {
		return nil, fmt.Errorf("%s/%d lacks what was just written to it: a former leader answered, or another instance has taken over", topic, s.Number)
	}
	if err := snapshot.Verify(); err != nil {
		return nil, fmt.Errorf("%s/%d: %w. Make the topic anew, and start with recovery.rebuild_journal", topic, s.Number, err)
	}
	if snapshot.Empty() {
		return snapshot, s.begin(ctx, snapshot)
	}
	s.Log.Debug("journal restored", "ledger", snapshot.Ledger.Len(), "took", time.Since(began))
	if err := topics.CheckCount(s.Config, snapshot.Progress.Partitions); err != nil {
		return nil, err
	}
	return snapshot, s.checkQueue(ctx, &snapshot.Progress)
}

// begin decides where in the queue an empty journal starts. If it is empty because it was
// lost, the queue's records may already be at NAV.
func (s *store) begin(ctx context.Context, snapshot *journal.Snapshot) error {
	progress := &snapshot.Progress
	progress.Partitions = s.Config.Topics.Partitions
	committed, err := consumer.Committed(ctx, s.Cluster.Client, s.Config.Kafka.Group, s.Topic)
	if err != nil {
		return err
	}
	first, end, err := s.Fetcher.Bounds(ctx, s.Topic, s.Number)
	if err != nil {
		return err
	}
	rebuild := func() {
		progress.RebuildBelow = end
		snapshot.Ledger.Forget(time.Now())
	}
	if s.Config.Recovery.RebuildJournal {
		progress.Head = first
		rebuild()
		return nil
	}
	if position, ok := committed[s.Number]; ok && end > 0 {
		return halt.Errorf(halt.JournalLost,
			"%s/%d is empty, though the group has read the queue up to offset %d: the journal was deleted, or topics.journal is wrong. "+
				"If it is gone, start with recovery.rebuild_journal", s.Config.Topics.Journal, s.Number, position.Offset)
	}
	// With the group's offsets gone too, only the age of the queue tells this from a first start.
	if first < end {
		oldest, err := s.Fetch(ctx, first)
		if err != nil {
			return err
		}
		if len(oldest.Records) > 0 && time.Since(oldest.Records[0].Invoice.Queued) > max(s.Config.NAV.SettleTime, 5*time.Minute) {
			rebuild()
		}
	}
	return nil
}

// checkQueue halts if the queue is not the one that the journal's offsets point
// into. A topic that was made anew starts at 0 again, and its records would be passed over.
func (s *store) checkQueue(ctx context.Context, progress *journal.Progress) error {
	first, end, err := s.Fetcher.Bounds(ctx, s.Topic, s.Number)
	if err != nil {
		return err
	}
	same := progress.Head <= end
	if last := progress.Last; same && !last.Queued.IsZero() && last.Offset >= first {
		batch, err := s.Fetcher.Fetch(ctx, s.Topic, s.Number, last.Offset)
		if err != nil {
			return err
		}
		if batch.Next <= last.Offset {
			return fmt.Errorf("%s/%d at offset %d is not readable yet", s.Topic, s.Number, last.Offset)
		}
		same = len(batch.Records) > 0
		if same {
			q, err := journal.DecodeQueued(batch.Records[0])
			same = err == nil && q.Invoice != nil && q.Offset == last.Offset && q.Invoice.Queued.Equal(last.Queued)
		}
	}
	if same {
		return nil
	}
	return halt.Errorf(halt.JournalLost,
		"%s/%d is not the queue that the journal describes: the topic was made anew, or topics.queue is wrong. "+
			"If the queue is gone, make the journal anew too, start with recovery.rebuild_journal, and replay the input", s.Topic, s.Number)
}
