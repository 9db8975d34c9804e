package adapter

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"navstream/internal/kafka/owner"
	"navstream/internal/pipeline/journal"
)

// Kept has the partitions' states from one generation to the next, so that a rebalance reads only
// the journals that change hands. The zero value is empty.
type Kept struct {
	mu       sync.Mutex
	journals map[int]keptJournal
}

type keptJournal struct {
	topicID  string
	seen     journal.Watermark
	snapshot *journal.Snapshot
}

// Only drops the states of all other partitions.
func (k *Kept) Only(partitions []*owner.Partition) {
	k.mu.Lock()
	defer k.mu.Unlock()
	maps.DeleteFunc(k.journals, func(number int, _ keptJournal) bool {
		return !slices.ContainsFunc(partitions, func(p *owner.Partition) bool { return p.Number == number })
	})
}

// exchange stores a partition's state, which may be the zero one, and returns the one before.
func (k *Kept) exchange(partition int, kept keptJournal) (before keptJournal) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.journals == nil {
		k.journals = map[int]keptJournal{}
	}
	before, k.journals[partition] = k.journals[partition], kept
	return before
}

func (s *store) Keep(snapshot *journal.Snapshot) {
	if watched := s.journal.Load(); !watched.lost.Load() {
		s.kept.exchange(s.Number, keptJournal{watched.id, watched.seen, snapshot})
	}
}

// readJournal goes on from the kept state if that is still the journal's, and otherwise reads it all.
func (s *store) readJournal(ctx context.Context, topicID string) (snapshot *journal.Snapshot, wasKept bool, err error) {
	client, topic := s.Cluster.Client, s.Config.Topics.Journal
	if kept := s.kept.exchange(s.Number, keptJournal{}); kept.snapshot != nil && !owner.OtherTopic(kept.topicID, topicID) {
		wasKept, err = journal.ReadOn(ctx, client, topic, s.Number, kept.snapshot, kept.seen)
		if errors.Is(err, context.Canceled) {
			// The next generation may begin at once.
			s.kept.exchange(s.Number, kept)
		}
		if wasKept || err != nil {
			return kept.snapshot, wasKept, err
		}
	}
	snapshot, err = journal.Read(ctx, client, topic, s.Number)
	return snapshot, false, err
}
