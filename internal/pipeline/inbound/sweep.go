package inbound

import (
	"context"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/background"
	"navstream/retry"
)

const (
	// sweepEvery leaves a sweep hours to run, and still finds an annulment within a day.
	sweepEvery = 18 * time.Hour
	// remembered is how long after its receipt an invoice's annulment is noticed at all.
	remembered = 400 * 24 * time.Hour
)

// sweep first lists the last day up to where the feed went on, for follow. Then it lists all that is remembered at
// intervals. That finds older annulments and any row that slipped, and is also how inbound.from loads the past.
func (s *stream) sweep(ctx context.Context, listed time.Time, lastDay chan<- []span) {
	var spans []span
	from := later(s.now().Add(-watched), s.since())
	s.insist(ctx, "the last day's incoming invoices could not be listed", func() error {
		return s.walk(ctx, s.older, from, listed, false, func(w span) { spans, from = append(spans, w), w.to })
	})
	lastDay <- spans
	for ctx.Err() == nil {
		if s.beginSweep() {
			s.sweepOnce(ctx)
		}
		_ = retry.Sleep(ctx, s.pause()) // The loop ends with ctx.
	}
}

// beginSweep tells whether one is under way.
func (s *stream) beginSweep() bool {
	since := s.since()
	s.mu.Lock()
	defer s.mu.Unlock()
	due := false
	for _, p := range s.positions {
		if !p.Sweeping.IsZero() {
			return true
		}
		due = due || time.Since(p.Swept).Abs() >= sweepEvery
	}
	if due {
		s.older.listed = since
		for _, p := range s.positions {
			p.Sweeping = since
		}
	}
	return due
}

func (s *stream) sweepOnce(ctx context.Context) {
	// Nothing says how an earlier run listed its part of the sweep.
	l, forgotten, whole := s.older, s.forgottenByAll(), !s.older.listed.After(s.since())
	l.failed = 0
	// The last hour of the sweep is also the first that follow watches.
	until := s.now().Add(time.Hour - watched)
	for _, stretch := range [...]span{{to: earlier(forgotten.from, until)}, {from: forgotten.to, to: until}} {
		s.insist(ctx, "older incoming invoices could not be listed", func() error {
			return s.walk(ctx, l, later(stretch.from, l.listed), stretch.to, false, func(w span) {
				s.mu.Lock()
				l.listed, whole = w.to, whole && w.rows != uncounted
				s.mu.Unlock()
				s.save(ctx, false)
			})
		})
	}
	if l.jobRoom.Acquire(ctx, mostJobs) != nil || ctx.Err() != nil {
		return
	}
	l.jobRoom.Release(mostJobs)
	for _, partition := range s.partitions {
		s.endSweep(ctx, partition, until, whole)
	}
}

// forgottenByAll returns the times of receipt that no partition needs listed. It may be empty.
func (s *stream) forgottenByAll() span {
	s.mu.Lock()
	defer s.mu.Unlock()
	first := s.positions[s.partitions[0]]
	common := span{from: first.ForgottenFrom, to: first.ForgottenUntil.Truncate(time.Second)}
	for _, p := range s.positions {
		common.from, common.to = later(common.from, p.ForgottenFrom), earlier(common.to, p.ForgottenUntil.Truncate(time.Second))
	}
	if !common.from.Before(common.to) {
		return span{}
	}
	return common
}

// endSweep also forgets a partition's oldest reports. A sweep
// that had to go by issue dates may have missed late reports, so nothing is forgotten after it.
func (s *stream) endSweep(ctx context.Context, partition int, until time.Time, whole bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.positions[partition]
	if p.Sweeping.IsZero() {
		return // It came to this instance while the sweep was under way.
	}
	var writes []journal.Write
	p.Sweeping, p.Swept = time.Time{}, time.Now()
	if horizon := earlier(s.horizon(partition), until); whole && horizon.After(p.Since) {
		p.ForgottenFrom, p.ForgottenUntil = p.Since, later(p.ForgottenUntil, horizon)
		for number, reports := range s.published {
			s.published[number] = slices.DeleteFunc(reports, func(r report) bool {
				old := int(r.partition) == partition && r.receivedAt().Before(p.ForgottenUntil)
				if old {
					writes = append(writes, journal.Incoming{ID: r.id}.Delete())
				}
				return old
			})
			if len(s.published[number]) == 0 {
				delete(s.published, number)
			}
		}
	}
	s.store(ctx, partition, background.Addition{Writes: writes})
}

// horizon returns the time of receipt before which a partition's reports are too old, or too many. The caller has the lock.
func (s *stream) horizon(partition int) time.Time {
	var received []uint32
	for _, reports := range s.published {
		for _, r := range reports {
			if int(r.partition) == partition {
				received = append(received, r.received)
			}
		}
	}
	horizon := s.now().Add(-remembered)
	if excess := len(received) - max(s.Config.Ledger.MaxEntries/s.Config.Topics.Partitions, 1); excess > 0 {
		slices.Sort(received)
		horizon = later(horizon, time.Unix(int64(received[excess]), 0))
	}
	return horizon
}
