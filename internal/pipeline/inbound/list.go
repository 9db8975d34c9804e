package inbound

import (
	"context"
	"errors"
	"time"

	"navstream/internal/pipeline/digest"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/background"
	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/retry"
)

// This file lists the invoices that NAV received in a stretch of time. Only that search shows a late report
// as soon as it comes, but it has timed out over a week, and for a time over any period.

// span is the times of receipt from one second up to another, with the count of the digest's rows in it.
type span struct {
	from, to time.Time
	rows     int
}

// uncounted is the rows of a span that has not been listed by receipt.
const uncounted = -1

func (w span) length() time.Duration { return w.to.Sub(w.from) }

func (w span) contains(t time.Time) bool { return !t.Before(w.from) && t.Before(w.to) }

func (w span) query() nav.DigestQuery {
	return nav.DigestQuery{ReceivedFrom: w.from, ReceivedTo: w.to.Add(-time.Millisecond)}
}

// searching is what a lane has learnt of the searches that NAV answers. Only its reader uses it.
type searching struct {
	longest time.Duration
	// answered counts the searches since longest last changed.
	answered int
	// byIssueUntil is when to try a search by receipt again.
	byIssueUntil time.Time
	// failed counts the periods in a row in which NAV answered by issue date, and not by receipt.
	failed int
}

const (
	// longestSearch leaves room for the open end within NAV's 35 days. If shortestSearch fails too, the length is not the cause.
	longestSearch  = 34 * 24 * time.Hour
	shortestSearch = 15 * time.Minute
	// openEnd takes in the rows that come between our reading of NAV's clock and its answer.
	openEnd = time.Minute
	// mostPages bounds the rows in memory, and how long they can shift while they are read.
	mostPages   = 50
	pagesAtOnce = 4
	// failedPeriods keeps a stray failure from starting the search by issue date, which lists over a month.
	failedPeriods = 3
	rowsPerPage   = 100
)

func (l *lane) shorten(failed time.Duration) {
	l.longest, l.answered = max((failed/8).Truncate(time.Second), shortestSearch), 0
}

// walk lists a stretch and begins the jobs that it calls for. done gets each span in order. With open, the last runs on into the present.
func (s *stream) walk(ctx context.Context, l *lane, from, to time.Time, open bool, done func(span)) error {
	longestBefore := l.longest
	for from.Before(to) || open {
		w := span{from: from, to: earlier(from.Add(l.longest), to)}
		last := !w.to.Before(to)
		var err error
		if time.Now().After(l.byIssueUntil) {
			if err = s.byReceipt(ctx, l, w, open && last, func(part span) { done(part); from = part.to }); err == nil {
				if l.answered++; l.answered%8 == 0 {
					l.longest = min(2*l.longest, longestSearch)
				}
				open = open && !last
				continue
			}
			if _, fromNAV := errors.AsType[*nav.Error](err); !fromNAV || port.Failure(err).Cause == nav.Unauthorized {
				return err
			}
			if w.length() > shortestSearch {
				l.shorten(w.length())
				continue
			}
			l.longest = longestBefore
			today := dayOf(s.now())
			if _, outage := s.page(ctx, l, nav.DigestQuery{IssuedFrom: today, IssuedTo: today}, 1); outage != nil {
				return err
			} else if l.failed++; l.failed < failedPeriods {
				return err
			}
		}
		w = span{from, earlier(from.Add(longestSearch), to), uncounted}
		if failure := s.byIssue(ctx, l, w, open && !w.to.Before(to)); failure != nil {
			return failure
		}
		if err != nil {
			s.Log.Warn("NAV lists incoming invoices only by issue date: reports that are over 35 days late come when that ends", "taxpayer", s.taxpayer, "error", err)
			l.byIssueUntil = time.Now().Add(10 * s.pause())
		}
		done(w)
		from, open = w.to, open && w.to.Before(to)
	}
	return nil
}

// byReceipt divides a span that has too many rows.
func (s *stream) byReceipt(ctx context.Context, l *lane, w span, open bool, done func(span)) error {
	asked := w
	if open {
		asked.to = w.to.Add(openEnd)
	}
	found, parts := s.newListing(asked), 1
	// A row that comes twice may stand for one that has slipped between two pages. Counted once, it leaves the count short, and verify lists the span again.
	type rowName struct {
		report journal.Hash
		part   int
	}
	counted := map[rowName]bool{}
	err := s.pages(ctx, l, asked.query(), func(number int, page nav.Page[nav.Digest]) bool {
		if number == 1 && page.Available > mostPages && w.length() > time.Second {
			parts = 2 * page.Available / mostPages
			return false
		}
		for _, row := range page.Items {
			if name := (rowName{found.add(row), row.BatchIndex}); !open || row.Received.Before(w.to) {
				counted[name] = true
			}
		}
		return true
	})
	w.rows = len(counted)
	if err != nil {
		return err
	}
	if parts == 1 {
		if err = s.begin(ctx, l, found); err == nil {
			done(w)
		}
		return err
	}
	step := max((w.length() / time.Duration(parts)).Truncate(time.Second), time.Second)
	for from := w.from; from.Before(w.to) && err == nil; from = from.Add(step) {
		part := span{from: from, to: earlier(from.Add(step), w.to)}
		err = s.byReceipt(ctx, l, part, open && part.to.Equal(w.to), done)
	}
	return err
}

// searchDays is the longest run of issue dates that NAV searches.
const searchDays = 35

// byIssue finds those of a span's invoices that were reported within searchDays of their issue date.
func (s *stream) byIssue(ctx context.Context, l *lane, w span, open bool) error {
	if open {
		w.to = w.to.Add(openEnd)
	}
	found := s.newListing(w)
	first, last := dayOf(w.from).Days()-searchDays, dayOf(w.to).Days()+1
	found.issuedFrom, found.issuedTo = invoice.DateFromDays(first), invoice.DateFromDays(last)
	for ; first <= last; first += searchDays {
		q := nav.DigestQuery{IssuedFrom: invoice.DateFromDays(first), IssuedTo: invoice.DateFromDays(min(first+searchDays-1, last))}
		if err := s.pages(ctx, l, q, func(_ int, page nav.Page[nav.Digest]) bool {
			for _, row := range page.Items {
				if w.contains(row.Received) {
					found.add(row)
				}
			}
			return true
		}); err != nil {
			return err
		}
	}
	return s.begin(ctx, l, found)
}

func (s *stream) pages(ctx context.Context, l *lane, q nav.DigestQuery, visit func(int, nav.Page[nav.Digest]) bool) error {
	return digest.Pages(ctx, pagesAtOnce, func(ctx context.Context, number int) (nav.Page[nav.Digest], error) { return s.page(ctx, l, q, number) }, visit)
}

// page tries twice, so that one stray failure does not shorten the searches. It passes the calls for documents, of which thousands may wait.
func (s *stream) page(ctx context.Context, l *lane, q nav.DigestQuery, number int) (nav.Page[nav.Digest], error) {
	q.Inbound = true
	for failures := 0; ; {
		page, err := background.Query(ctx, s.host, background.Turn{Taxpayer: s.taxpayer, Class: l.class, First: true},
			func(ctx context.Context, authority port.Authority) (nav.Page[nav.Digest], error) {
				return authority.Digest(ctx, q, number)
			})
		if err != nil && port.Failure(err).Cause != nav.Throttled {
			failures++
		}
		if err == nil || failures == 2 || retry.Sleep(ctx, s.Config.NAV.PollInterval) != nil {
			return page, err
		}
	}
}
