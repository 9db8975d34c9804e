package inbound

import (
	"context"
	"math/bits"
	"math/rand/v2"
	"slices"
	"time"

	"navstream/retry"
)

// watched is how long after its receipt an invoice's annulment is noticed within a period. It covers the longest day.
const watched = 25 * time.Hour

// follow lists what has come in each period, and then makes sure that the last day has not changed.
// lastDay brings the spans from before the start, which the sweep lists so that fresh invoices need not wait for that.
func (s *stream) follow(ctx context.Context, lastDay <-chan []span) {
	var spans []span
	for {
		began := time.Now()
		select {
		case before := <-lastDay:
			spans = slices.Concat(before, spans)
		default:
		}
		var err error
		if spans, err = s.advance(ctx, spans); err == nil {
			s.fresh.failed = 0
		} else if ctx.Err() == nil {
			s.Log.Warn("incoming invoices could not be listed; trying again", "taxpayer", s.taxpayer, "error", err)
		}
		s.save(ctx, false)
		if retry.Sleep(ctx, s.Config.Inbound.Every-time.Since(began)) != nil {
			return
		}
	}
}

// advance takes and returns the spans of the last day, which join without a gap.
func (s *stream) advance(ctx context.Context, spans []span) ([]span, error) {
	l, now := s.fresh, s.now()
	if l.listed.Sub(now) < openEnd {
		// Our reading of NAV's clock can fall back by a moment.
		now = later(now, l.listed)
	}
	from, dayBegins := l.listed, later(now.Add(-watched), s.since())
	spans = slices.DeleteFunc(spans, func(w span) bool { return !w.to.After(dayBegins) })
	byIssue := time.Now().Before(l.byIssueUntil)
	switch last := len(spans) - 1; {
	case s.now().Before(s.since()):
		return spans, nil
	case byIssue, from.After(now):
		// Rows cannot be counted by issue date. And after NAV's clock was set back, rows come behind the position.
		from, spans = earlier(from, dayBegins), nil
	case last >= 0 && spans[last].rows != uncounted && spans[last].rows < rowsPerPage && spans[last].length() < l.longest:
		// Listing the last span again costs no further call.
		from, spans = later(spans[last].from, dayBegins), spans[:last]
	}
	earlierSpans := len(spans)
	err := s.walk(ctx, l, from, now, true, func(w span) {
		spans, from = append(spans, w), w.to
		s.mu.Lock()
		defer s.mu.Unlock()
		l.listed = w.to
	})
	if from.Before(l.listed) {
		spans = append(spans, span{from, l.listed, uncounted})
	}
	if err != nil || time.Now().Before(l.byIssueUntil) {
		return spans, err
	}
	s.doubtOne(spans[:earlierSpans])
	verified, err := s.verify(ctx, spans[:earlierSpans])
	return slices.Concat(verified, spans[earlierSpans:]), err
}

// doubtOne has verify list a span again, and so count the others in several parts. In one count, an annulment and a row that NAV shows
// late would cancel out. The latest span is taken half of the time, as a late row is likeliest there. On average it costs a call a period.
func (s *stream) doubtOne(spans []span) {
	rows := 0
	for _, w := range spans {
		rows += w.rows
	}
	if s.callsOwed = max(s.callsOwed-1, 0); s.callsOwed == 0 && rows > rowsPerPage {
		w := &spans[min(rand.IntN(2*len(spans)), len(spans)-1)]
		s.callsOwed, w.rows = w.rows/rowsPerPage+bits.Len(uint(len(spans))), uncounted
	}
}

// verify finds the annulments, and the rows that NAV has shown later than their time of receipt. Listing a busy day in
// every period would take thousands of calls. So one call counts its rows, and only a half whose count has changed is looked into.
func (s *stream) verify(ctx context.Context, spans []span) ([]span, error) {
	if len(spans) == 0 {
		return nil, nil
	}
	l, whole := s.fresh, span{from: spans[0].from, to: spans[len(spans)-1].to}
	for _, w := range spans {
		whole.rows += w.rows
	}
	countable := whole.length() <= l.longest && !slices.ContainsFunc(spans, func(w span) bool { return w.rows == uncounted })
	if countable && whole.rows > rowsPerPage {
		pages := (whole.rows + rowsPerPage - 1) / rowsPerPage
		last, err := s.page(ctx, l, whole.query(), pages)
		if err != nil {
			l.shorten(whole.length())
			return spans, err
		}
		if last.Available == pages && (pages-1)*rowsPerPage+len(last.Items) == whole.rows {
			return spans, nil
		}
	}
	if len(spans) == 1 || countable && whole.rows <= rowsPerPage {
		var anew []span
		if err := s.walk(ctx, l, whole.from, whole.to, false, func(w span) { anew = append(anew, w) }); err != nil {
			return spans, err
		}
		return anew, nil
	}
	first, second := spans[:len(spans)/2], spans[len(spans)/2:]
	first, err := s.verify(ctx, first)
	if err == nil && time.Now().After(l.byIssueUntil) {
		second, err = s.verify(ctx, second)
	}
	return slices.Concat(first, second), err
}
