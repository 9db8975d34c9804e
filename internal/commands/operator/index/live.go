package index

import (
	"context"
	"errors"
	"sync"
	"time"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/bookmark"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
)

// This file reads what is in progress. That changes by the second, so it is never stored.

// live is what was in progress at one time.
type live struct {
	read time.Time
	// facts has the input's unread records and the journal's entries, by number.
	facts map[journal.Hash][]*standing.Fact
	// progress says, by partition, which of the queue's records are not taken up yet. offsets has those of the entries.
	progress map[int]*journal.Progress
	offsets  map[int][]int64
	// firsts has the first record that the group read of each input partition.
	firsts []operator.Place
	// passed has what the group had read of each input partition.
	passed []operator.Range
	// unseen counts the input's unread offsets that were not looked at.
	unseen int64
}

// maxUnread bounds the unread records that are looked at. Each costs as much as it will cost intake.
const maxUnread = 10_000

func (v *View) readLive(ctx context.Context) error {
	v.live = live{read: time.Now(), facts: map[journal.Hash][]*standing.Fact{}, progress: map[int]*journal.Progress{}, offsets: map[int][]int64{}}
	if err := v.readInput(ctx); err != nil {
		return err
	}
	names := v.session.Config.Topics
	partitions, err := v.session.Ranges(ctx, names.Journal)
	if err != nil {
		return err
	}
	var mu sync.Mutex
	return operator.Concurrently(min(len(partitions), names.Partitions), func(partition int) error {
		snapshot, err := journal.ReadRecent(ctx, v.session.Fetcher(), names.Journal, partition)
		if err != nil {
			return err
		}
		entries, err1 := snapshot.Entries()
		described, err2 := operator.UnfinishedIn(snapshot)
		if err := errors.Join(err1, err2); err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		v.live.progress[partition] = &snapshot.Progress
		for i, e := range entries {
			f := factOf(standing.InProgress, e.Invoice)
			// The relation needs the whole ledger.
			described[i].Relation = ""
			f.At, f.Unfinished = operator.Place{Topic: names.Queue, Partition: partition, Offset: e.Offset}, &described[i]
			v.live.add(&f)
			v.live.offsets[partition] = append(v.live.offsets[partition], e.Offset)
		}
		return nil
	})
}

func (l *live) add(f *standing.Fact) { l.facts[f.Key()] = append(l.facts[f.Key()], f) }

func (v *View) readInput(ctx context.Context) error {
	s := v.session
	var unread []operator.Range
	for _, topic := range s.Config.Topics.Input {
		ranges, positions, err := s.UnreadInput(ctx, topic)
		if err != nil {
			return err
		}
		for _, r := range ranges {
			if position := positions[r.Partition]; position.Offset > bookmark.ParseInput(position).Start {
				v.live.firsts = append(v.live.firsts, operator.Place{Topic: topic, Partition: r.Partition, Offset: bookmark.ParseInput(position).Start})
			}
			v.live.passed = append(v.live.passed, operator.Range{Topic: topic, Partition: r.Partition, To: min(r.From, r.To)})
			if r.From < r.To {
				unread = append(unread, r)
			}
		}
	}
	if len(unread) == 0 {
		return nil
	}
	stage, err := s.Stage()
	if err != nil {
		return err
	}
	layout := topics.Unbounded(s.Config)
	s.Progress.Step("reading what intake has not read", 0)
	fetcher, room := s.Fetcher(), maxUnread
	fetcher.MaxWait = time.Millisecond
	for i, r := range unread {
		// Each partition gets its share, and what the ones before it have left.
		share := room / (len(unread) - i)
		room -= share
		for r.From < r.To && share > 0 {
			batch, err := fetcher.Fetch(ctx, r.Topic, r.Partition, r.From)
			if errors.Is(err, consumer.ErrOutOfRange) || err == nil && batch.Next == r.From {
				break // Retention has passed the group, or a producer's transaction is open.
			} else if err != nil {
				return err
			}
			if r.From = batch.Next; len(batch.Records) > share {
				r.From, batch.Records = batch.Records[share].Offset, batch.Records[:share]
			}
			share -= len(batch.Records)
			for _, record := range batch.Records {
				if f, err := inputFact(ctx, stage, layout, record); err != nil {
					return err
				} else if f != nil {
					v.live.add(f)
				}
			}
		}
		room += share
		v.live.unseen += max(r.To-r.From, 0)
	}
	return nil
}

// inputFact returns what intake would find in a record, or nil if it would skip it.
func inputFact(ctx context.Context, stage *intake.Stage, layout topics.Layout, record consumer.Record) (*standing.Fact, error) {
	outcome, err := stage.Take(ctx, layout, record, intake.Live)
	if err != nil || outcome.Invoice.Skipped {
		return nil, err
	}
	f := factOf(standing.InInput, outcome.Invoice)
	dropAbsurdDates(&f)
	f.At, f.Time = f.Source, record.Time.UnixMilli()
	return &f, nil
}

// waiting returns the fact that a queue record has not been taken up yet, or nil.
func (l *live) waiting(queued *standing.Fact) *standing.Fact {
	progress := l.progress[queued.At.Partition]
	if queued.Kind != standing.Queued || progress == nil || !operator.Unread(progress, queued.Taxpayer, queued.At.Offset) {
		return nil
	}
	record := journal.Invoice{Queued: queued.When(), Source: journal.Source{
		Topic: queued.Source.Topic, Partition: queued.Source.Partition, Offset: queued.Source.Offset,
		Time: time.UnixMilli(queued.Produced), Replayed: queued.Replayed,
	}}
	record.Supplier, record.Number, record.Operation = queued.Taxpayer, queued.Number, queued.Operation
	f := *queued
	f.Kind, f.Unfinished = standing.InProgress, new(operator.UnreadInvoice(&record))
	return &f
}
