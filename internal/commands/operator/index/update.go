package index

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"
	sqlite3 "modernc.org/sqlite/lib"

	"navstream/internal/commands/operator"
)

// This file brings the shared index up to date. Any number of processes may try at once: the one that has the
// write lock reads, and the others wait until it has come as far as they need.

const (
	// commitEvery is how much work an interruption can cost.
	commitEvery = 3 * time.Second
	// deletionsKept is below the day for which Kafka, by default, keeps a compacted topic's deletions.
	deletionsKept = 23 * time.Hour
	// mostResurveys bounds the tries where retention keeps overtaking the reading.
	mostResurveys = 50
	// lockPatience is how long another process may hold the lock and get nowhere.
	lockPatience = 5 * time.Minute
)

var (
	errOvertaken = errors.New("another process has written to the index")
	errMoved     = errors.New("retention has moved on meanwhile")
)

// target is what the topics held at one time.
type target struct {
	ranges map[string][]operator.Range
	// identified says that all the topics have ids, and so cannot have been made anew unnoticed.
	identified bool
}

// plan is the work that brings an index to a target.
type plan struct {
	cursors []*cursor
	// firsts has the new beginning of each partition from which retention has removed records.
	firsts map[partitionOf]int64
	// behind and whole count offsets.
	behind, whole int64
	// ahead says that the index has come further than the target in some partition.
	ahead bool
}

func (x *store) plan(s *operator.Session, t target) plan {
	p := plan{firsts: map[partitionOf]int64{}}
	for _, ranges := range t.ranges {
		for _, r := range ranges {
			kept := *x.stream(r.Topic, r.Partition)
			if kept.First < r.From {
				p.firsts[partitionOf{r.Topic, r.Partition}] = r.From
			}
			p.whole, p.ahead = p.whole+r.To-r.From, p.ahead || kept.Next > r.To
			c := &cursor{Range: r, time: kept.LastTime}
			c.From = max(r.From, kept.Next)
			c.skips = r.Topic == s.Config.Topics.Journal && kept.Next > 0 && time.Since(kept.Seen) > deletionsKept
			if kept.LastTime != 0 && kept.Last >= r.From && kept.Next <= r.To {
				c.witness = &kept
			}
			if c.From < c.To || c.witness != nil && !t.identified {
				p.cursors, p.behind = append(p.cursors, c), p.behind+c.To-c.From
			}
		}
	}
	return p
}

// update returns once the index has all that the target has.
func (x *store) update(ctx context.Context, s *operator.Session, t *target, watch func(behind, whole int64) error) error {
	generation, moved, resurveys := int64(-1), time.Now(), 0
	for rechecked := int64(-1); ctx.Err() == nil; {
		if err := x.readHead(); err != nil {
			return err
		}
		p := x.plan(s, *t)
		if p.ahead && x.head.Generation != rechecked {
			// Another process may have seen later ends. If the topics are still shorter, they were cut back.
			now, err := s.AllRanges(ctx, t.topics()...)
			if err != nil {
				return err
			}
			if rechecked = x.head.Generation; x.plan(s, target{ranges: now}).ahead {
				return errOutdated
			}
		}
		if len(p.cursors)+len(p.firsts) == 0 {
			return nil
		}
		if err := watch(p.behind, p.whole); err != nil {
			return err
		}
		if x.head.Generation != generation {
			generation, moved = x.head.Generation, time.Now()
		}
		s.Progress.Step("indexing the topics", p.whole)
		s.Progress.Reach(p.whole - p.behind)
		switch err := x.carryOut(ctx, s, p, watch); {
		case errors.Is(err, errMoved) && resurveys < mostResurveys:
			resurveys++
			if t.ranges, err = s.AllRanges(ctx, t.topics()...); err != nil {
				return err
			}
		case hasCode(err, sqlite3.SQLITE_BUSY) && time.Since(moved) > lockPatience:
			return fmt.Errorf("another process has held the index %s for %s and added nothing: end that, or set %s to another folder", x.path, lockPatience, DirVariable)
		case !hasCode(err, sqlite3.SQLITE_BUSY) && !errors.Is(err, errOvertaken):
			return err
		}
	}
	return ctx.Err()
}

func (t target) topics() (names []string) {
	for name := range t.ranges {
		names = append(names, name)
	}
	return names
}

// begin takes the write lock. It fails if the index is no longer the one whose head is in memory.
func (x *store) begin() error {
	if err := x.exec("BEGIN IMMEDIATE"); err != nil {
		return err
	}
	expected := x.head.Generation
	err := x.readHead()
	if err == nil && x.head.Generation != expected {
		err = errOvertaken
	}
	return err
}

func (x *store) commit() error {
	x.head.Generation++
	if err := writeSummary(x, headName, &x.head); err != nil {
		return err
	}
	return x.exec("COMMIT")
}

// carryOut reads on one core and writes on another.
func (x *store) carryOut(ctx context.Context, s *operator.Session, p plan, watch func(behind, whole int64) error) (err error) {
	defer func() {
		if err != nil {
			_ = x.exec("ROLLBACK") // It fails if no transaction is open.
		}
	}()
	// The keys' and the event ids' pages are written at random, so writing wants most of them at hand. Reading does not.
	defer func() { err = cmp.Or(err, x.cache(4)) }()
	if err := cmp.Or(x.cache(40), x.begin()); err != nil {
		return err
	}
	err = x.expire(p.firsts, func(done, total int) error {
		s.Progress.Step("taking what retention has removed out of the index", int64(total))
		s.Progress.Reach(int64(done))
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	s.Progress.Step("indexing the topics", p.whole)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	chunks := make(chan *chunk)
	var reading errgroup.Group
	reading.Go(func() error {
		defer close(chunks)
		r := &reader{session: s, emit: func(c *chunk) error {
			select {
			case chunks <- c:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		}}
		return r.read(ctx, p.cursors)
	})
	committed := time.Now()
	for c := range chunks {
		if err = x.apply(c); err == nil && time.Since(committed) > commitEvery {
			if err, committed = x.commit(), time.Now(); err == nil {
				err = x.begin()
			}
		}
		p.behind -= c.offsets
		s.Progress.Reach(p.whole - p.behind)
		if err = cmp.Or(err, watch(p.behind, p.whole)); err != nil {
			cancel()
			_ = reading.Wait() // It ends with the cancellation.
			return err
		}
	}
	// What was read before a failure is good, and need not be read again.
	if err = reading.Wait(); errors.Is(err, errOutdated) {
		return err
	}
	return cmp.Or(x.commit(), err)
}
