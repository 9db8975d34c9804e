package reporter

import (
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
)

// search finds out what became of a taxpayer's attempts that got no definite answer (specification 1.9.2).
// They share its calls: list NAV's transactions (listing.go), rule out those that are known to answer other
// requests, inspect the rest (inspect.go), and conclude (conclude.go). No attempt waits for a call that it does not need.
type search struct {
	round                 *round
	nextRound, nextReview time.Time
	// quietRounds counts the rounds since the last new unknown outcome.
	quietRounds int
	// listing, inspecting and askingPeers are the work under way, which an earlier round may have begun.
	listing     map[*period]bool
	inspecting  map[string]bool
	askingPeers bool
	// toInspect has the transactions that wait for a call of each class, while one such call is enqueued.
	toInspect map[calls.Class][]*candidate
}

func newSearch() search {
	return search{listing: map[*period]bool{}, inspecting: map[string]bool{}, toInspect: map[calls.Class][]*candidate{}}
}

// round is the attempts that were unknown at its beginning. It lists each period at most once, so rounds space those calls out.
type round struct {
	attempts []*soughtAttempt
	// byNumber and byDigest find the items that an operation at NAV could be.
	byNumber map[string][]soughtItem
	byDigest map[journal.Hash][]soughtItem
	// began is on NAV's clock, and zero if that was not known yet.
	began time.Time
	// listed has the periods that have been asked for, whether or not NAV answered.
	listed map[*period]bool
	// doubted are the transactions that left an outcome in doubt.
	doubted []*knownTransaction
}

// soughtAttempt is the items of one request that were Unknown when the round began.
type soughtAttempt struct {
	// entry is a copy of one item's, for what they all share.
	entry   journal.Entry
	items   []visit
	periods []*period
	// troubled says that this round has given its items a cause. Each new one rewrites their entries.
	troubled bool
}

type soughtItem struct {
	visit
	attempt *soughtAttempt
}

// open tells whether the round still looks for any of its items.
func (a *soughtAttempt) open() bool {
	for len(a.items) > 0 && a.items[0].over() {
		a.items = a.items[1:]
	}
	return len(a.items) > 0
}

func (m *machine) markUnknown(it *item) {
	if it.State != journal.Unknown {
		m.meter.UnknownOutcomes(1)
	}
	m.move(it, phase.Unknown)
	m.announce(it, results.Unknown)
	it.payer.search.quietRounds = 0
	m.planRound(it.payer, m.PollInterval)
}

// planRound brings the next round forward.
func (m *machine) planRound(t *taxpayer, delay time.Duration) {
	m.wakeup(&t.search.nextRound, m.now().Add(delay), func() {
		if !m.stopping {
			m.beginRound(t)
		}
	})
}

func (m *machine) beginRound(t *taxpayer) {
	s := &t.search
	if s.round != nil {
		for _, known := range s.round.doubted {
			// NAV may have aborted the other document since.
			known.inspected = false
		}
	}
	s.round = m.newRound(t)
	s.quietRounds++
	delay := min(m.PollInterval<<min(s.quietRounds, 16), time.Minute)
	for _, a := range s.round.attempts {
		if untilSettled := m.Settled(a.entry.Attempt).Sub(s.round.began); untilSettled > 0 {
			delay = min(delay, untilSettled)
		}
	}
	if len(s.round.attempts) > 0 {
		m.planRound(t, max(delay, m.PollInterval))
	}
	m.reviewSearch(t)
}

func (m *machine) newRound(t *taxpayer) *round {
	r := &round{
		byNumber: make(map[string][]soughtItem, t.unknown.len), byDigest: make(map[journal.Hash][]soughtItem, t.unknown.len),
		listed: map[*period]bool{},
	}
	if now, known := t.nav.Now(); known {
		r.began = now
	}
	byRequest := map[string]*soughtAttempt{}
	for it := range t.unknown.all {
		if t.evidence.knownUnsent(&it.Entry) {
			m.move(it, phase.Ready)
			continue
		}
		a := byRequest[it.Attempt.RequestID]
		if a == nil {
			from, to := m.Window(it.Attempt)
			a = &soughtAttempt{entry: it.Entry, periods: t.evidence.periodsOf(from, to, m.now())}
			byRequest[it.Attempt.RequestID] = a
			r.attempts = append(r.attempts, a)
		}
		a.items = append(a.items, it.visit())
		r.byNumber[it.Number] = append(r.byNumber[it.Number], soughtItem{it.visit(), a})
		r.byDigest[it.Attempt.Digest] = append(r.byDigest[it.Attempt.Digest], soughtItem{it.visit(), a})
	}
	return r
}

// reviewSearch draws what conclusions the evidence allows, and asks for what is missing.
func (m *machine) reviewSearch(t *taxpayer) {
	if m.stopping {
		return
	}
	t.search.nextReview = time.Time{}
	m.listStalePeriods(t)
	candidates, decidable := m.findCandidates(t)
	seen := m.adoptAll(t, candidates)
	for _, a := range decidable {
		m.conclude(t, a, seen)
	}
	wanted := slices.DeleteFunc(slices.Clone(candidates), func(c *candidate) bool { return !m.inspectionDue(t, c) })
	m.askPeers(t, wanted)
	m.planInspections(t, wanted)
}

// reviewSearchAfter is for a call that has ended. A review goes through all the attempts, so it waits a little for any more such calls.
func (m *machine) reviewSearchAfter(t *taxpayer, moreToCome bool) {
	due := m.now()
	if moreToCome {
		due = due.Add(m.PollInterval)
	}
	m.wakeup(&t.search.nextReview, due, func() { m.reviewSearch(t) })
}
