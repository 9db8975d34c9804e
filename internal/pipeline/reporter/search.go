package reporter

import (
	"cmp"
	"context"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav"
)

// search finds out what became of a taxpayer's attempts that got no definite answer (specification 1.9.2).
// It works in rounds, which all of them share: list NAV's transactions, rule out those that are known
// to answer other requests, inspect the rest, and conclude.
type search struct {
	underWay  bool
	nextRound time.Time
	// quietRounds counts the rounds since the last new unknown outcome.
	quietRounds int
}

// round is one pass of the search.
type round struct {
	payer    *taxpayer
	attempts []*soughtAttempt
	// began is on NAV's clock, and zero if that was not known yet.
	began time.Time
	// doubted are the transactions that left an outcome in doubt.
	doubted []*knownTransaction
	// pending counts the calls that the present stage waits for.
	pending int
}

// soughtAttempt is the items of one request that were Unknown when the round began.
type soughtAttempt struct {
	// entry is a copy of one item's, for what they all share.
	entry   journal.Entry
	items   []visit
	periods []*period
	// listed has the transactions of the periods, and candidates those that could be this request, newest first.
	listed     map[string]nav.Transaction
	candidates []nav.Transaction
}

func (a *soughtAttempt) open() bool {
	return slices.ContainsFunc(a.items, func(v visit) bool { return !v.over() })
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

// planRound brings the next round forward. A round under way plans its successor itself.
func (m *machine) planRound(t *taxpayer, delay time.Duration) {
	m.wakeup(&t.search.nextRound, m.now().Add(delay), func() {
		if !t.search.underWay && !m.stopping {
			m.beginRound(t)
		}
	})
}

func (m *machine) beginRound(t *taxpayer) {
	r := &round{payer: t}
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
	}
	t.search.underWay = true
	var stale []*period
	for _, a := range r.attempts {
		for _, p := range a.periods {
			if m.needsListing(r, a, p) && !slices.Contains(stale, p) {
				stale = append(stale, p)
			}
		}
	}
	next := r.await(len(stale), func() { m.ruleOut(r) })
	for _, p := range stale {
		m.listPeriod(r, p, next)
	}
}

// await returns a function that calls then when it has been called count times, or calls then at once for none.
func (r *round) await(count int, then func()) func() {
	r.pending = count
	if count == 0 {
		then()
	}
	return func() {
		r.pending--
		if r.pending == 0 {
			then()
		}
	}
}

// needsListing tells whether a period must be listed again for the attempt. After the settle time the whole
// window must be listed once more. Before it, only periods that have begun and were not listed after their end are.
func (m *machine) needsListing(r *round, a *soughtAttempt, p *period) bool {
	const slack = 10 * time.Second
	settled := m.Settled(a.entry.Attempt)
	switch {
	case r.began.IsZero():
		return true
	case !r.began.Before(settled):
		return p.asOf.Before(settled)
	}
	return p.from.Before(r.began.Add(slack)) && p.asOf.Before(p.to().Add(slack))
}

// listPeriod brings a period up to date, as of the round's beginning. If a call fails, it stays as it was.
func (m *machine) listPeriod(r *round, p *period, done func()) {
	var listed []nav.Transaction
	var collect func(number int, page nav.Page[nav.Transaction])
	collect = func(number int, page nav.Page[nav.Transaction]) {
		listed = append(listed, page.Items...)
		if number < page.Available {
			m.listPage(r, p, number+1, collect, done)
			return
		}
		distinct := map[string]bool{}
		for _, tx := range listed {
			distinct[tx.ID] = true
		}
		p.transactions, p.asOf = listed, r.began
		p.pages, p.onLastPage = number, len(page.Items)
		if len(distinct) < len(listed) {
			// The list grew between two pages, so its size does not show that all of it was seen.
			p.pages = 0
		}
		done()
	}
	if p.pages <= 1 {
		m.listPage(r, p, 1, collect, done)
		return
	}
	m.listPage(r, p, p.pages, func(_ int, page nav.Page[nav.Transaction]) {
		if page.Available == p.pages && len(page.Items) == p.onLastPage {
			p.asOf = r.began
			done()
		} else {
			m.listPage(r, p, 1, collect, done)
		}
	}, done)
}

func (m *machine) listPage(r *round, p *period, number int, got func(int, nav.Page[nav.Transaction]), failed func()) {
	t := r.payer
	t.calls.Enqueue(p.failures.Class(calls.RetriedQueries, calls.Searches), false, func() calls.Call {
		return func(ctx context.Context) (func(), error) {
			page, err := t.nav.Transactions(ctx, p.from, p.to(), number)
			return func() {
				p.failures.Note(err)
				switch {
				case err == nil:
					got(number, page)
				case number > 1 && calls.WorthRepeating(err, p.failures):
					m.listPage(r, p, number, got, failed)
				default:
					failed()
				}
			}, err
		}
	})
}

// worthAskingPeers is the number of unexplained transactions from which reading the journals is cheaper than inspecting.
const worthAskingPeers = 3

// ruleOut finds each attempt's candidates. Other instances send under the same login, and their journals say what they sent.
func (m *machine) ruleOut(r *round) {
	unexplained := m.findCandidates(r)
	if len(unexplained) < worthAskingPeers {
		m.inspectAll(r, unexplained)
		return
	}
	oldest := slices.MinFunc(unexplained, func(a, b nav.Transaction) int { return a.Received.Compare(b.Received) })
	navNow, _ := r.payer.nav.Now()
	since := m.now().Add(oldest.Received.Sub(navNow) - decide.ClockMargin)
	m.start(droppable, func(ctx context.Context) func() {
		answers := m.peers.Answers(ctx, since)
		return func() {
			for _, tx := range unexplained {
				if requestID, ok := answers[tx.ID]; ok {
					r.payer.evidence.noteAnswer(tx.ID, requestID, m.now())
				}
			}
			m.inspectAll(r, m.findCandidates(r))
		}
	})
}

// findCandidates returns those that are still to be inspected, the likeliest first.
func (m *machine) findCandidates(r *round) (uninspected []nav.Transaction) {
	// distance is how far a transaction lies from the nearest attempt that it could be.
	distance, now := map[string]time.Duration{}, m.now()
	for _, a := range r.attempts {
		a.listed, a.candidates = map[string]nav.Transaction{}, nil
		for _, p := range a.periods {
			for _, tx := range p.transactions {
				_, repeated := a.listed[tx.ID]
				a.listed[tx.ID] = tx
				if repeated || !m.CouldCarry(tx, &a.entry) {
					continue
				}
				known, gap := r.payer.evidence.transaction(tx.ID, now), tx.Received.Sub(a.entry.Attempt.At).Abs()
				if known.requestID == a.entry.Attempt.RequestID {
					gap = -1
				} else if known.requestID != "" {
					continue
				}
				a.candidates = append(a.candidates, tx)
				if nearest, seen := distance[tx.ID]; seen {
					distance[tx.ID] = min(nearest, gap)
				} else if !known.inspected {
					distance[tx.ID] = gap
					uninspected = append(uninspected, tx)
				}
			}
		}
		slices.SortFunc(a.candidates, func(x, y nav.Transaction) int { return cmp.Or(y.Received.Compare(x.Received), cmp.Compare(y.ID, x.ID)) })
	}
	slices.SortStableFunc(uninspected, func(x, y nav.Transaction) int { return cmp.Compare(distance[x.ID], distance[y.ID]) })
	return uninspected
}

func (m *machine) inspectAll(r *round, uninspected []nav.Transaction) {
	t := r.payer
	for _, a := range r.attempts {
		for _, tx := range a.candidates {
			m.adopt(r, a, tx, false)
		}
	}
	next := r.await(len(uninspected), func() { m.endRound(r) })
	for _, tx := range uninspected {
		t.calls.Enqueue(t.evidence.transaction(tx.ID, m.now()).failures.Class(calls.RetriedQueries, calls.Searches), false, func() calls.Call {
			if !slices.ContainsFunc(r.attempts, func(a *soughtAttempt) bool { return m.couldBe(tx, a) }) {
				// next can enqueue calls, and must not run while the machine is choosing one.
				m.after(0, next)
				return nil
			}
			return func(ctx context.Context) (func(), error) {
				status, err := t.nav.Status(ctx, tx.ID, true)
				operations, complete := decide.SeenOperationsIn(status.Results, tx.Items)
				return func() {
					known := t.evidence.transaction(tx.ID, m.now())
					known.failures.Note(err)
					known.operations, known.inspected = operations, err == nil && complete
					for _, a := range r.attempts {
						if m.couldBe(tx, a) {
							m.adopt(r, a, tx, false)
						}
					}
					next()
				}, err
			}
		})
	}
}

func (m *machine) couldBe(tx nav.Transaction, a *soughtAttempt) bool {
	return m.CouldCarry(tx, &a.entry) && a.open()
}

func (m *machine) endRound(r *round) {
	t := r.payer
	for _, a := range r.attempts {
		m.conclude(r, a)
	}
	for _, known := range r.doubted {
		// NAV may have aborted the other document since, so the next round looks again.
		known.inspected = false
	}
	t.search.underWay = false
	if t.unknown.len == 0 {
		return
	}
	t.search.quietRounds++
	delay := min(m.PollInterval<<min(t.search.quietRounds, 16), time.Minute)
	if now, known := t.nav.Now(); known {
		for it := range t.unknown.all {
			if settled := m.Settled(it.Attempt); settled.After(r.began) {
				delay = min(delay, settled.Sub(now))
			}
		}
	}
	m.planRound(t, max(delay, m.PollInterval))
}
