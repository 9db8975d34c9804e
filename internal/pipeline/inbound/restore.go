package inbound

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/background"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// restore reads the journal, and then what the topic has got since the positions were saved. That is
// normally known already. After the journal was lost or restored from a backup, it keeps the feed from repeating itself.
func (r *run) restore(ctx context.Context) ([]*stream, error) {
	streams := map[string]*stream{}
	for _, t := range r.Config.Taxpayers {
		streams[t.ID()] = r.newStream(t.ID())
	}
	saved := time.Now()
	for _, partition := range r.partitions {
		if err := r.readJournal(ctx, partition, streams); err != nil {
			return nil, err
		}
		for _, s := range streams {
			if p := s.positions[partition]; p != nil {
				saved = earlier(saved, p.Saved)
			} else {
				saved = time.Time{}
			}
		}
	}
	seen, err := r.readTopic(ctx, saved, streams)
	if err != nil {
		return nil, err
	}
	for _, s := range streams {
		s.takeUpPositions(seen)
	}
	return slices.Collect(maps.Values(streams)), nil
}

func (r *run) scanJournal(ctx context.Context, partition int, visit func(journal.Write) error) error {
	return journal.Scan(ctx, r.Cluster.Client, r.Config.Topics.Journal, partition, visit)
}

func (r *run) readJournal(ctx context.Context, partition int, streams map[string]*stream) error {
	stored := map[journal.Hash]journal.Incoming{}
	err := r.scanJournal(ctx, partition, func(w journal.Write) error {
		position, err1 := journal.FeedPositionIn(w)
		in, err2 := journal.IncomingIn(w)
		switch {
		case position != nil && streams[position.Taxpayer] != nil:
			streams[position.Taxpayer].positions[partition] = position
		case in != nil && streams[in.Taxpayer] != nil:
			in.Event = nil
			stored[in.ID] = *in
		case in != nil:
			delete(stored, in.ID)
		}
		return errors.Join(err1, err2)
	})
	for _, in := range stored {
		streams[in.Taxpayer].remember(partition, in)
	}
	return err
}

// eventsOf reads from the journal the events of some reports, which are too large to keep in memory.
func (r *run) eventsOf(ctx context.Context, reports []report) (map[journal.Hash]*schemas.Inbound, error) {
	events, partitions := map[journal.Hash]*schemas.Inbound{}, map[int]bool{}
	for _, wanted := range reports {
		events[wanted.id], partitions[int(wanted.partition)] = nil, true
	}
	for partition := range partitions {
		if err := r.scanJournal(ctx, partition, func(w journal.Write) error {
			in, err := journal.IncomingIn(w)
			if in == nil || len(in.Event) == 0 {
				return err
			}
			if _, wanted := events[in.ID]; wanted {
				result, err := schemas.NewDecoder(nil).Result(ctx, slices.Clone(in.Event))
				events[in.ID], _ = result.(*schemas.Inbound)
				return err
			}
			return nil
		}); err != nil {
			return nil, err
		}
	}
	return events, nil
}

// topicSeen is what the topic tells a partition that has no position.
type topicSeen struct {
	// firstReceived has each taxpayer's earliest time of receipt.
	firstReceived map[string]time.Time
	// completeFrom is the time before which retention has removed events, or zero.
	completeFrom time.Time
}

// clockMargin covers the difference between two instances' clocks.
const clockMargin = 10 * time.Minute

// readTopic reads from a time on, or for zero all, and adds to the journal what that lacks.
func (r *run) readTopic(ctx context.Context, since time.Time, streams map[string]*stream) (topicSeen, error) {
	topic, fetcher := r.Config.Topics.Inbound, consumer.Fetcher{Client: r.Cluster.Client, MaxWait: 250 * time.Millisecond}
	seen := topicSeen{firstReceived: map[string]time.Time{}}
	reversed := map[journal.Hash]time.Time{}
	described, err := r.Cluster.Describe(ctx, topic)
	for partition := 0; partition < described[topic].Partitions && err == nil; partition++ {
		var from int64
		if since.IsZero() {
			from, _, err = fetcher.Bounds(ctx, topic, partition)
		} else {
			from, err = fetcher.OffsetAt(ctx, topic, partition, since.Add(-clockMargin))
		}
		if err != nil {
			break
		}
		trimmed, lacking := since.IsZero() && from > 0, map[int][]journal.Write{}
		err = fetcher.Scan(ctx, topic, partition, from, -1, func(record consumer.Record) error {
			result, err := r.Decoder.Result(ctx, record.Value)
			e, ours := result.(*schemas.Inbound)
			// A record in the registry's framing may be ours. It is waited for if a registry may yet answer, or if the journal knows nothing.
			if err != nil && len(record.Value) > 0 && record.Value[0] == 0 && (r.Config.Registry.URL != "" || since.IsZero()) {
				return err
			}
			if !ours || streams[e.CustomerTaxID] == nil {
				return nil
			}
			if trimmed {
				seen.completeFrom, trimmed = later(seen.completeFrom, record.Time), false
			}
			if first, known := seen.firstReceived[e.CustomerTaxID]; !known || e.Received.Before(first) {
				seen.firstReceived[e.CustomerTaxID] = e.Received
			}
			// If the topic has gained partitions, a reversal can be read before what it takes back.
			if e.Annulled {
				reversed[idOf(e)] = later(reversed[idOf(e)], e.Time)
			} else if !e.Time.After(reversed[idOf(e)]) {
				return nil
			}
			return streams[e.CustomerTaxID].recall(ctx, e, lacking)
		})
		for own, writes := range lacking {
			err = errors.Join(err, r.host.Commit(ctx, own, background.Addition{Writes: writes}))
		}
	}
	if errors.Is(err, kafka.TopicAuthorizationFailed) {
		return seen, fmt.Errorf("%w: grant the connector Read on %s", err, topic)
	}
	return seen, err
}

// recallsAtOnce makes a transaction full.
const recallsAtOnce = 2000

// recall remembers an event of the topic, unless the journal has.
func (s *stream) recall(ctx context.Context, e *schemas.Inbound, lacking map[int][]journal.Write) error {
	partition := s.partitionOf(e)
	known, p := s.find(numberOf(e), idOf(e)), s.positions[partition]
	if !slices.Contains(s.partitions, partition) || known != nil && known.annulled == e.Annulled || p != nil && forgot(p, e.Received) {
		return nil
	}
	in := s.memoryOf(ctx, e)
	s.remember(partition, in)
	if lacking[partition] = append(lacking[partition], in.Write()); len(lacking[partition]) < recallsAtOnce {
		return nil
	}
	defer delete(lacking, partition)
	return s.host.Commit(ctx, partition, background.Addition{Writes: lacking[partition]})
}

func forgot(p *journal.FeedPosition, received time.Time) bool {
	return !received.Before(p.ForgottenFrom) && received.Before(p.ForgottenUntil)
}

func dayOf(t time.Time) invoice.Date { return invoice.DateOf(t.In(spelling.Budapest())) }

func startOf(day invoice.Date) time.Time {
	year, month, date := day.Time().Date()
	return time.Date(year, month, date, 0, 0, 0, 0, spelling.Budapest())
}

// takeUpPositions gives each partition a position, and has the lanes go on from the earliest.
func (s *stream) takeUpPositions(seen topicSeen) {
	now := time.Now().Truncate(time.Second)
	wanted := startOf(dayOf(now))
	if from, err := spelling.Date(s.Config.Inbound.From); err == nil {
		wanted = startOf(from)
	}
	first := wanted
	for _, p := range s.positions {
		first = earlier(first, p.Since)
	}
	firstReceived, hasEvents := seen.firstReceived[s.taxpayer]
	if hasEvents {
		first = earlier(first, startOf(dayOf(firstReceived)))
	}
	for i, partition := range s.partitions {
		p := s.positions[partition]
		if p == nil {
			p = &journal.FeedPosition{Taxpayer: s.taxpayer, Since: first, Listed: later(first, now.Add(-watched)), Sweeping: first}
			if hasEvents && !seen.completeFrom.IsZero() {
				// What was received before the topic's oldest event was probably on it.
				p.ForgottenFrom, p.ForgottenUntil = first, seen.completeFrom
			}
			s.positions[partition] = p
		}
		if wanted.Before(p.Since) {
			p.Since, p.Sweeping = wanted, wanted
		}
		if i == 0 || p.Listed.Before(s.fresh.listed) {
			s.fresh.listed = p.Listed.Truncate(time.Second)
		}
		if !p.Sweeping.IsZero() && (s.older.listed.IsZero() || p.Sweeping.Before(s.older.listed)) {
			s.older.listed = p.Sweeping.Truncate(time.Second)
		}
	}
}
