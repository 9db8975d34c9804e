package inbound

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/sync/semaphore"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/background"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/nav"
	"navstream/producer"
	"navstream/schemas"
)

// stream is one taxpayer's feed.
type stream struct {
	*run
	taxpayer string
	// fresh follows the present, and older sweeps the past. Each has calls of its own, so a long past delays no fresh invoice.
	fresh, older *lane
	// callsOwed is what doubtOne has spent ahead.
	callsOwed int

	mu        sync.Mutex
	positions map[int]*journal.FeedPosition
	// published has the reports on the topic, by the hash of their key.
	published map[uint64][]report
	// inHand has the reports that a job is dealing with. lastJob is closed when the latest job of a number has ended.
	inHand  map[journal.Hash]bool
	lastJob map[uint64]chan struct{}
	// shown counts the documents that NAV has shown.
	shown int
}

// report is a journal.Incoming in memory. There can be a million.
type report struct {
	id        journal.Hash
	received  uint32
	partition uint16
	annulled  bool
}

func (r report) receivedAt() time.Time { return time.Unix(int64(r.received), 0) }

// lane is a reader of the digest, with the jobs that it has begun.
type lane struct {
	class calls.Class
	// jobRoom bounds the jobs, and documentRoom those of them that hold a document.
	jobRoom, documentRoom *semaphore.Weighted
	// listed and jobs are guarded by the stream's lock. jobs has the time of receipt that each holds the position at.
	listed time.Time
	jobs   map[*job]time.Time
	searching
}

func newLane(class calls.Class) *lane {
	return &lane{
		class: class, jobRoom: semaphore.NewWeighted(mostJobs), documentRoom: semaphore.NewWeighted(12), jobs: map[*job]time.Time{},
		searching: searching{longest: longestSearch},
	}
}

// reached returns the time up to which all that the lane has listed is dealt with.
func (l *lane) reached() time.Time {
	reached := l.listed
	for _, received := range l.jobs {
		reached = earlier(reached, received)
	}
	return reached
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

func (r *run) newStream(taxpayer string) *stream {
	return &stream{
		run: r, taxpayer: taxpayer, fresh: newLane(calls.FreshIncoming), older: newLane(calls.OlderIncoming),
		positions: map[int]*journal.FeedPosition{}, published: map[uint64][]report{}, inHand: map[journal.Hash]bool{}, lastJob: map[uint64]chan struct{}{},
	}
}

func (s *stream) work(ctx context.Context) {
	s.save(ctx, true)
	// Times of receipt are on NAV's clock, which any answer tells.
	s.insist(ctx, "NAV does not list incoming invoices", func() error {
		if _, known := s.host.Now(s.taxpayer); known {
			return nil
		}
		today := dayOf(time.Now())
		_, err := s.page(ctx, s.fresh, nav.DigestQuery{IssuedFrom: today, IssuedTo: today}, 1)
		return err
	})
	lastDay, listed := make(chan []span, 1), s.fresh.listed
	s.working.Go(func() { s.sweep(ctx, listed, lastDay) })
	s.follow(ctx, lastDay)
}

// now returns NAV's clock, in whole seconds.
func (s *stream) now() time.Time {
	now, _ := s.host.Now(s.taxpayer)
	return now.Truncate(time.Second)
}

// since returns the earliest beginning among the partitions. It does not change during a run.
func (s *stream) since() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	since := s.positions[s.partitions[0]].Since
	for _, p := range s.positions {
		since = earlier(since, p.Since)
	}
	return since
}

// store adds to a partition's next transaction, with its position. The caller has the
// lock, so that no position overtakes a later one. It fails only when ctx has ended.
func (s *stream) store(ctx context.Context, partition int, a background.Addition) {
	p := s.positions[partition]
	if p.Listed, p.Saved = s.fresh.reached(), time.Now(); !p.Sweeping.IsZero() {
		p.Sweeping = s.older.reached()
	}
	a.Writes = append(a.Writes, p.Write())
	_ = s.host.Store(ctx, partition, a)
}

// savedWithin bounds how far an idle feed's stored position falls behind, and so what the next start reads again.
const savedWithin = 10 * time.Minute

// save stores the positions that are old, or with all set every one, and measures the lag.
func (s *stream) save(ctx context.Context, all bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.Metrics.Inbound(s.taxpayer, s.fresh.reached())
	for partition, p := range s.positions {
		if all || time.Since(p.Saved) > savedWithin {
			s.store(ctx, partition, background.Addition{})
		}
	}
}

// find returns what is remembered of a report, or nil. The caller has the lock.
func (s *stream) find(number uint64, id journal.Hash) *report {
	if i := slices.IndexFunc(s.published[number], func(r report) bool { return r.id == id }); i >= 0 {
		return &s.published[number][i]
	}
	return nil
}

// remember takes in a report that the journal has. The caller has the lock.
func (s *stream) remember(partition int, in journal.Incoming) {
	if known := s.find(in.Number, in.ID); known != nil {
		known.annulled = in.Annulled
		return
	}
	s.published[in.Number] = append(s.published[in.Number], report{in.ID, uint32(max(in.Received.Unix(), 0)), uint16(partition), in.Annulled})
}

// keyOf keeps a number's reports and their reversals in order: in one partition of ours, and in one of the topic.
func keyOf(e *schemas.Inbound) []byte {
	return []byte(e.CustomerTaxID + "/" + e.SupplierTaxID + "/" + e.InvoiceNumber)
}

func numberOf(e *schemas.Inbound) uint64 { return xxhash.Sum64(keyOf(e)) }

func (r *run) partitionOf(e *schemas.Inbound) int {
	return producer.PartitionFor(keyOf(e), r.Config.Topics.Partitions)
}

// idOf tells two reports of a number apart by their transactions, and by their times where NAV names none.
func idOf(e *schemas.Inbound) journal.Hash {
	if e.TransactionID == "" {
		return document.Digest(fmt.Appendf(keyOf(e), "\x00%d", e.Received.Unix()))
	}
	return document.Digest(fmt.Appendf(keyOf(e), "\x00%s/%d", e.TransactionID, e.Index))
}
