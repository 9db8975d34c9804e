package inbound

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// listing is the reports of our partitions that NAV lists in a span.
type listing struct {
	*stream
	span
	// issuedFrom and issuedTo are zero unless only those issue dates were searched.
	issuedFrom, issuedTo invoice.Date
	reports              map[journal.Hash]*listed
}

// listed is a report as its rows describe it. A batch modification has a row for each of the buyer's parts.
type listed struct {
	event schemas.Inbound
	parts map[int]schemas.ReportedPart
}

func (s *stream) newListing(w span) *listing {
	return &listing{stream: s, span: w, reports: map[journal.Hash]*listed{}}
}

// add returns the id of the row's report, whichever partition that is of.
func (f *listing) add(row nav.Digest) journal.Hash {
	e := eventOf(f.taxpayer, &row)
	id := idOf(&e)
	if !slices.Contains(f.partitions, f.partitionOf(&e)) {
		return id
	}
	if f.reports[id] == nil {
		f.reports[id] = &listed{event: e, parts: map[int]schemas.ReportedPart{}}
	}
	r := f.reports[id]
	r.parts[row.BatchIndex], r.event.BatchIndex = partOf(&row), min(r.event.BatchIndex, e.BatchIndex)
	return id
}

// job is what there is to do about one supplier's number.
type job struct {
	// arrived are not published. unlisted are, and may have been annulled.
	arrived  []*listed
	unlisted []*schemas.Inbound
}

// mostJobs bounds a lane's memory. Its reader waits when there are so many.
const mostJobs = 5000

// begin starts a job for each number in which the listing differs from what is published.
func (s *stream) begin(ctx context.Context, l *lane, found *listing) error {
	jobs, unlisted := s.differences(found)
	events, err := s.eventsOf(ctx, unlisted)
	if err != nil {
		return err
	}
	for _, e := range events {
		if e != nil && (found.issuedFrom == 0 || found.issuedFrom <= e.IssueDate && e.IssueDate <= found.issuedTo || jobs[numberOf(e)] != nil) {
			j := cmp.Or(jobs[numberOf(e)], &job{})
			jobs[numberOf(e)], j.unlisted = j, append(j.unlisted, e)
		}
	}
	for _, j := range jobs {
		slices.SortFunc(j.arrived, func(a, b *listed) int { return a.event.Received.Compare(b.event.Received) })
	}
	for _, j := range slices.SortedFunc(maps.Values(jobs), func(a, b *job) int { return a.first().Received.Compare(b.first().Received) }) {
		if err := l.jobRoom.Acquire(ctx, 1); err != nil {
			return err
		}
		s.start(ctx, l, j)
	}
	return nil
}

// first returns the report by whose time of receipt the job is ordered.
func (j *job) first() *schemas.Inbound {
	if len(j.arrived) > 0 {
		return &j.arrived[0].event
	}
	return j.unlisted[0]
}

// differences also takes for unlisted the earlier reports of a number that has a new one: a reversal should come before what replaces it.
func (s *stream) differences(found *listing) (jobs map[uint64]*job, unlisted []report) {
	s.mu.Lock()
	defer s.mu.Unlock()
	jobs = map[uint64]*job{}
	for id, r := range found.reports {
		number, p := numberOf(&r.event), s.positions[s.partitionOf(&r.event)]
		known := s.find(number, id)
		if (known == nil || known.annulled) && !s.inHand[id] && !r.event.Received.Before(p.Since) && !forgot(p, r.event.Received) {
			j := cmp.Or(jobs[number], &job{})
			jobs[number], j.arrived = j, append(j.arrived, r)
		}
	}
	for number, reports := range s.published {
		for _, r := range reports {
			if !r.annulled && (found.contains(r.receivedAt()) || jobs[number] != nil) && found.reports[r.id] == nil && !s.inHand[r.id] {
				unlisted = append(unlisted, r)
			}
		}
	}
	return jobs, unlisted
}

// start runs the job after any other of its number, so that the two lanes never publish one report twice.
func (s *stream) start(ctx context.Context, l *lane, j *job) {
	number, ended := numberOf(j.first()), make(chan struct{})
	var ids []journal.Hash
	for _, r := range j.arrived {
		ids = append(ids, idOf(&r.event))
	}
	for _, e := range j.unlisted {
		ids = append(ids, idOf(e))
	}
	s.mu.Lock()
	before := s.lastJob[number]
	s.lastJob[number] = ended
	if len(j.arrived) > 0 {
		l.jobs[j] = j.first().Received.Truncate(time.Second)
	}
	for _, id := range ids {
		s.inHand[id] = true
	}
	s.mu.Unlock()
	s.working.Go(func() {
		defer l.jobRoom.Release(1)
		defer close(ended)
		if before != nil {
			<-before
		}
		// A job that was interrupted must go on holding the position back.
		if s.carryOut(ctx, l, j); ctx.Err() != nil {
			return
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(l.jobs, j)
		for _, id := range ids {
			delete(s.inHand, id)
		}
		if s.lastJob[number] == ended {
			delete(s.lastJob, number)
		}
	})
}
