package reporter

import (
	"cmp"
	"encoding/base64"
	"slices"
	"time"

	"navstream/internal/pipeline/reporter/decide"
	"navstream/nav"
)

const (
	// requestOverhead and itemOverhead bound the XML around the invoices of a request.
	requestOverhead = 8 << 10
	itemOverhead    = 1 << 10
)

// form is what the invoices of one request must agree on.
type form struct {
	annulment, compressed bool
	// amending annulments have requests of their own, so that a person who refuses those refuses nothing of a producer's.
	amending bool
	// predecessor is the one whose reports the annulments withdraw, or "". Invoices say that in their XML.
	predecessor string
	// limit is the most invoices in the request.
	limit int
	// lost is how often their requests were lost. An invoice that may be the cause must not share a request with fresh ones.
	lost int
	// late invoices take turns with fresh ones, because a replay can bring 100,000 at once.
	late bool
}

func requestBytes(it *item) int { return base64.StdEncoding.EncodedLen(it.Size) + itemOverhead }

func (s settings) formOf(it *item) form {
	f := form{annulment: it.IsAnnulment(), limit: s.RequestLimit(it.Lost), lost: min(it.Lost, decide.LostBeforeAlone), late: it.late}
	if f.annulment {
		f.predecessor, f.amending = it.OnBehalfOf, it.Amendment != nil
	}
	// An electronic invoice goes plain where it can: its hash is of the bytes as sent.
	f.compressed = s.gzip && !f.annulment && !it.Electronic
	if it.refusals.Limit > 0 {
		f.limit = min(f.limit, int(it.refusals.Limit))
	}
	if requestBytes(it)+requestOverhead > nav.MaxRequestBytes {
		f.compressed, f.limit = true, 1
	}
	// NAV takes a document that modifies several invoices only alone.
	if len(it.Originals) > 1 {
		f.limit = 1
	}
	return f
}

// readyLines is a taxpayer's Ready items, in a line for each form. The lines take turns.
type readyLines struct {
	lines []*readyLine
	// annulmentsToCome and lostToCome count the items whose lookups will probably bring them here.
	annulmentsToCome, lostToCome int
}

type readyLine struct {
	form form
	list
	lastJoined time.Time
}

func (r *readyLines) add(it *item, f form, now time.Time) {
	i := slices.IndexFunc(r.lines, func(l *readyLine) bool { return l.form == f })
	if i < 0 {
		i = len(r.lines)
		r.lines = append(r.lines, &readyLine{form: f})
	}
	// An item that comes back from a request that was not stored keeps its place.
	if l := r.lines[i]; !it.readyAt.IsZero() && l.first != nil && !it.readyAt.After(l.first.readyAt) {
		l.insertAfter(nil, it)
	} else {
		it.readyAt, l.lastJoined = now, now
		l.pushBack(it)
	}
}

func (r *readyLines) all(yield func(*item) bool) {
	for _, l := range r.lines {
		for it := range l.all {
			if !yield(it) {
				return
			}
		}
	}
}

// late counts the late items that have not been in a request yet.
func (r *readyLines) late() (count int) {
	for _, l := range r.lines {
		if l.form.late && l.form.lost == 0 {
			count += l.len
		}
	}
	return count
}

// hasFresh tells whether any item is ready whose requests have never been lost or refused.
func (r *readyLines) hasFresh() bool {
	return slices.ContainsFunc(r.lines, func(l *readyLine) bool { return l.len > 0 && l.form.lost == 0 && l.first.refusals.First.IsZero() })
}

// The longest waits, in poll intervals, for the lookups that would fill a request.
const (
	gatherAnnulments = 60
	gatherLost       = 10
	// An amendment is in no hurry, and its command writes thousands in several transactions.
	gatherAmendments = 600
	amendmentsLull   = 5
)

// due returns how many requests the line can fill now, and otherwise when it has lingered enough.
func (r *readyLines) due(l *readyLine, s *settings, now time.Time) (requests int, lingerUntil time.Time) {
	if l.len == 0 || l.len >= l.form.limit {
		return l.len / l.form.limit, time.Time{}
	}
	since := l.first.readyAt
	switch {
	case l.form.lost > 0 && r.lostToCome > 0:
		lingerUntil = since.Add(gatherLost * s.PollInterval)
	case l.form.limit < s.BatchSize || l.form.lost > 0:
		// No fresh invoice will join these.
	case l.form.annulment:
		// A person approves each request on NAV's portal, so it waits for as long as more annulments keep coming.
		longest, lull := gatherAnnulments*s.PollInterval, s.PollInterval
		if l.form.amending {
			longest, lull = gatherAmendments*s.PollInterval, amendmentsLull*s.PollInterval
		}
		lingerUntil = since.Add(max(longest, s.linger))
		if r.annulmentsToCome == 0 {
			lingerUntil = earlier(lingerUntil, l.lastJoined.Add(max(lull, s.linger)))
		}
	default:
		lingerUntil = since.Add(s.linger)
	}
	if lingerUntil.After(now) {
		return 0, lingerUntil
	}
	return 1, time.Time{}
}

// pick returns the items for the next request. A probe gets one item, the least suspect, so
// that an outage leaves few unknown outcomes and a bad invoice cannot keep the breaker open.
func (r *readyLines) pick(s *settings, now time.Time, probe bool) (form, []*item) {
	r.lines = slices.DeleteFunc(r.lines, func(l *readyLine) bool { return l.len == 0 })
	if len(r.lines) == 0 {
		return form{}, nil
	}
	if probe {
		l := slices.MinFunc(r.lines, func(a, b *readyLine) int {
			return cmp.Or(cmp.Compare(a.form.lost, b.form.lost), cmp.Compare(b.form.limit, a.form.limit))
		})
		return l.form, []*item{l.first}
	}
	i := slices.IndexFunc(r.lines, func(l *readyLine) bool {
		requests, _ := r.due(l, s, now)
		return requests > 0
	})
	if i < 0 {
		// The token is spent anyway, but a request of annulments also costs a person's approval.
		if i = slices.IndexFunc(r.lines, func(l *readyLine) bool { return !l.form.annulment }); i < 0 {
			return form{}, nil
		}
	}
	l := r.lines[i]
	r.lines = append(slices.Delete(r.lines, i, i+1), l)
	return l.form, l.fill()
}

func (l *readyLine) fill() []*item {
	room := min(l.form.limit, l.len)
	picked := make([]*item, 0, room)
	numbers := make(map[string]bool, room)
	size := requestOverhead
	for it := range l.all {
		size += requestBytes(it)
		// Two chains can claim one number, and NAV would abort both in one request.
		if len(picked) == room || len(picked) > 0 && (size > nav.MaxRequestBytes || numbers[it.Number]) {
			break
		}
		picked = append(picked, it)
		numbers[it.Number] = true
	}
	return picked
}
