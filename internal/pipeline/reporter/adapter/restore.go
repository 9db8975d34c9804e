package adapter

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"navstream/consumer"
	"navstream/internal/kafka/kafkawire"
	"navstream/internal/kafka/owner"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/recovery"
)

func (s *store) Restore(ctx context.Context) (*journal.Snapshot, error) {
	began, topic := time.Now(), s.Config.Topics.Journal
	// Named after the journal, not the group: two groups on one journal must fence each other too.
	if err := s.Open(ctx, topic); err != nil {
		return nil, err
	}
	id, err := kafkawire.TopicID(ctx, s.Cluster.Client, topic, s.Number)
	if err != nil {
		return nil, err
	}
	// A deposed leader can serve a stale journal, so the restore must read back what it writes now.
	barrier := journal.NewBarrier()
	if err := s.Write(ctx, barrier.Record(topic, s.Number)); err != nil {
		return nil, err
	}
	snapshot, kept, err := s.readJournal(ctx, id)
	if err != nil {
		return nil, err
	}
	if !snapshot.Reaches(barrier) {
		return nil, fmt.Errorf("%s/%d lacks what was just written to it: a former leader answered, or another instance has taken over", topic, s.Number)
	}
	site, stamp := recovery.Site{Config: s.Config, Cluster: s.Cluster}, snapshot.Progress.Stamp
	offsets, err := site.QueueOffsets(ctx)
	if err == nil {
		err = site.Examine(ctx, s.Number, snapshot, offsets)
	}
	if err == nil {
		err = s.guard.Bind(ctx, s.Number, snapshot)
	}
	if err != nil {
		return nil, err
	}
	s.Log.Info("journal restored", "ledger", snapshot.Ledger.Len(), "took", time.Since(began), "kept", kept)
	s.journal.Store(&watchedJournal{id: id, seen: journal.Watermark{Stamp: stamp, Offset: snapshot.Next}})
	return snapshot, nil
}

// watchedJournal is what shows that the journal is still the one that was restored.
type watchedJournal struct {
	id string
	// seen is only for Orders, and for Keep after the last of those.
	seen journal.Watermark
	lost atomic.Bool
}

var errJournalReplaced = errors.New("the journal was made anew, or an older copy was written over it")

// Orders reads to the journal's end. With nothing new there, it waits for as long as a fetch does.
func (s *store) Orders(ctx context.Context, offset int64) ([]journal.Order, int64, error) {
	watched := s.journal.Load()
	orders, next, err := s.readOrders(ctx, watched, offset)
	if err == nil {
		var id string
		if id, err = kafkawire.TopicID(ctx, s.Cluster.Client, s.Config.Topics.Journal, s.Number); owner.OtherTopic(watched.id, id) {
			err = errJournalReplaced
		}
	}
	if errors.Is(err, errJournalReplaced) || errors.Is(err, consumer.ErrOutOfRange) {
		// Only a restore can tell what is left. Another commit would cover the loss up.
		watched.lost.Store(true)
		s.Resign()
		return nil, offset, err
	}
	return orders, next, err
}

func (s *store) readOrders(ctx context.Context, watched *watchedJournal, offset int64) ([]journal.Order, int64, error) {
	found, from := journal.NewOrders(), offset
	for {
		batch, err := s.Fetcher.Fetch(ctx, s.Config.Topics.Journal, s.Number, offset)
		if err != nil {
			return found.All(), offset, err
		}
		for _, record := range batch.Records {
			w := journal.WriteOf(record)
			if journal.IsOrder(w) {
				err = found.Apply(w)
			} else if stamp, isProgress := journal.StampIn(w); isProgress && !watched.seen.Pass(stamp, record.Offset) {
				err = errJournalReplaced
			}
			if err != nil {
				return nil, from, err
			}
		}
		if batch.Next == offset || batch.Next >= batch.Stable {
			return found.All(), batch.Next, nil
		}
		offset = batch.Next
	}
}
