package reporter

import (
	"cmp"
	"context"
	"slices"
	"time"

	"navstream/internal/journal"
	"navstream/internal/results"
	"navstream/nav"
)

// searcher finds out what became of a taxpayer's attempts that got no definite
// answer (specification 1.9.2). All of them share each round of the search.
type searcher struct {
	unknown []*item
	// searching is true while a round is under way.
	searching bool
	nextRound time.Time
	// quietTimes counts the rounds since the last new unknown outcome.
	quietTimes int
	// searches counts those that have ended, so that only the last one's timer clears inspected.
	searches int
	// inspected keeps what was seen in a transaction from round to round.
	inspected map[string][]sighting
	// own maps recent transactions of this instance to their requests, which spares fetching them.
	own map[string]string
}

// sighting is one operation of a transaction at NAV.
type sighting struct {
	digest  journal.Hash
	index   int
	aborted bool
}

// round is one pass over NAV's list of transactions.
type round struct {
	payer *taxpayer
	// sought are the attempts that were unknown when the round began, by content.
	sought []*item
	byHash map[journal.Hash][]*item
	// began is on NAV's clock, and zero if that was not known yet.
	began     time.Time
	listed    map[string]nav.Transaction
	undecided []nav.Transaction
	pending   int
}

func (m *machine) markUnknown(it *item) {
	t := it.payer
	if it.State != journal.Unknown {
		m.meter.UnknownOutcomes(1)
	}
	it.State = journal.Unknown
	m.hold(it, nil)
	m.save(it)
	m.announce(it, results.Unknown)
	t.unknown, t.quietTimes = append(t.unknown, it), 0
	m.planRound(t, m.pollInterval)
}

func (m *machine) rememberOwn(t *taxpayer, transactionID, requestID string) {
	t.own[transactionID] = requestID
	m.after(2*(m.settleTime+clockMargin), func() { delete(t.own, transactionID) })
}

func stillUnknown(items []*item) []*item {
	return slices.DeleteFunc(items, func(it *item) bool { return it.gone() || it.State != journal.Unknown })
}

// planRound brings the next round forward. A round under way plans its successor itself.
func (m *machine) planRound(t *taxpayer, delay time.Duration) {
	when := m.now().Add(delay)
	if t.searching || !t.nextRound.IsZero() && !t.nextRound.After(when) {
		return
	}
	t.nextRound = when
	m.at(when, func() {
		if t.nextRound.Equal(when) {
			t.nextRound, t.searching = time.Time{}, true
			m.ask(t, &t.inspections, func() query { return m.beginRound(t) })
		}
	})
}

func (m *machine) beginRound(t *taxpayer) query {
	if t.unknown = stillUnknown(t.unknown); len(t.unknown) == 0 {
		m.endSearch(t)
		return nil
	}
	r := &round{payer: t, sought: slices.Clone(t.unknown), byHash: map[journal.Hash][]*item{}}
	attempts := make([]time.Time, len(r.sought))
	for i, it := range r.sought {
		r.byHash[it.Attempt.Digest] = append(r.byHash[it.Attempt.Digest], it)
		attempts[i] = it.Attempt.At
	}
	if now, known := t.nav.now(); known {
		r.began = now
	}
	windows := searchWindows(attempts, m.settleTime)
	return func(ctx context.Context) (func(), error) {
		var listed []nav.Transaction
		for _, w := range windows {
			found, err := t.nav.transactions(ctx, w.from, w.to)
			if err != nil {
				return func() { m.endRound(r, false) }, err
			}
			listed = append(listed, found...)
		}
		return func() { m.inspectAll(r, listed, attempts) }, nil
	}
}

// inspectAll looks into every listed transaction that could hold a sought invoice, the likeliest first.
func (m *machine) inspectAll(r *round, listed []nav.Transaction, attempts []time.Time) {
	t := r.payer
	requests, kinds := map[string]bool{}, map[bool]bool{}
	for _, it := range r.sought {
		requests[it.Attempt.RequestID], kinds[it.isAnnulment()] = true, true
	}
	r.listed = make(map[string]nav.Transaction, len(listed))
	var candidates []nav.Transaction
	for _, tx := range listed {
		_, repeated := r.listed[tx.ID]
		r.listed[tx.ID] = tx
		request, own := t.own[tx.ID]
		if !repeated && kinds[tx.Annulment] && byMachine(tx) && (!own || requests[request]) {
			candidates = append(candidates, tx)
		}
	}
	slices.SortFunc(attempts, time.Time.Compare)
	slices.SortStableFunc(candidates, func(a, b nav.Transaction) int {
		return cmp.Compare(distance(a.Received, attempts), distance(b.Received, attempts))
	})
	earlier := t.inspected
	t.inspected = make(map[string][]sighting, len(earlier))
	for _, tx := range candidates {
		if seen, ok := earlier[tx.ID]; ok {
			t.inspected[tx.ID] = seen
			m.adopt(r, tx, seen, false)
			continue
		}
		r.pending++
		m.ask(t, &t.inspections, func() query { return m.inspect(r, tx) })
	}
	if r.pending == 0 {
		m.endRound(r, true)
	}
}

func (m *machine) inspect(r *round, tx nav.Transaction) query {
	t := r.payer
	done := func() {
		if r.pending--; r.pending == 0 {
			m.endRound(r, true)
		}
	}
	if r.sought = stillUnknown(r.sought); len(r.sought) == 0 {
		done()
		return nil
	}
	return func(ctx context.Context) (func(), error) {
		status, err := t.nav.status(ctx, tx.ID, true)
		seen, complete := sightingsIn(status.Results, tx.Items)
		return func() {
			if err == nil && complete {
				t.inspected[tx.ID] = seen
			} else {
				r.undecided = append(r.undecided, tx)
			}
			m.adopt(r, tx, seen, false)
			done()
		}, err
	}
}

// adopt takes the transaction for every sought invoice that is in it. An
// aborted copy could be an earlier one, so it counts only when the search is over.
func (m *machine) adopt(r *round, tx nav.Transaction, seen []sighting, abortedToo bool) {
	for _, s := range seen {
		if s.aborted && !abortedToo {
			continue
		}
		for _, it := range r.byHash[s.digest] {
			if !it.gone() && it.State == journal.Unknown &&
				couldCarry(tx, it.Attempt.At, m.settleTime) && follows(tx, it.After, r.listed) && (!s.aborted || r.settled(it, m.settleTime)) {
				m.markSubmitted(it, tx.ID, s.index, true)
			}
		}
	}
}

// settled tells whether the round proves that NAV has nothing more of the
// attempt: it began after the settle time, and saw into every transaction that could hold it.
func (r *round) settled(it *item, settleTime time.Duration) bool {
	return !r.began.IsZero() && !r.began.Before(it.Attempt.At.Add(settleTime)) &&
		!slices.ContainsFunc(r.undecided, func(tx nav.Transaction) bool { return couldCarry(tx, it.Attempt.At, settleTime) })
}

func (m *machine) endRound(r *round, complete bool) {
	t := r.payer
	if complete {
		m.conclusions(r)
	}
	t.searching = false
	if t.unknown = stillUnknown(t.unknown); len(t.unknown) == 0 {
		m.endSearch(t)
		return
	}
	t.quietTimes++
	delay := min(m.pollInterval<<min(t.quietTimes, 16), time.Minute)
	if now, known := t.nav.now(); known {
		for _, it := range t.unknown {
			if due := it.Attempt.At.Add(m.settleTime); due.After(r.began) {
				delay = min(delay, due.Sub(now))
			}
		}
	}
	m.planRound(t, max(delay, m.pollInterval))
}

// endSearch keeps what was seen for as long as a new attempt's window could reach back to it.
func (m *machine) endSearch(t *taxpayer) {
	t.searching = false
	t.searches++
	ended := t.searches
	m.after(2*clockMargin, func() {
		if t.searches == ended && !t.searching && len(t.unknown) == 0 {
			t.inspected = nil
		}
	})
}

// conclusions resends what the round proved not to be at NAV.
func (m *machine) conclusions(r *round) {
	t := r.payer
	for _, tx := range newestFirst(r.listed) {
		m.adopt(r, tx, t.inspected[tx.ID], true)
	}
	var unsent []*item
	for _, it := range r.sought {
		// An annulment that was adopted, voided and lost again within one round is listed twice.
		if !it.gone() && it.State == journal.Unknown && r.settled(it, m.settleTime) {
			m.markUnsent(it)
			unsent = append(unsent, it)
		}
	}
	if len(r.undecided) > 0 {
		m.log.Warn("NAV did not show all that its transactions hold, so unknown outcomes near them stay unknown",
			"taxpayer", t.id, "transactions", len(r.undecided), "first", r.undecided[0].ID)
	}
	if len(unsent) > 0 {
		m.log.Info("a complete search found no trace of these invoices at NAV: sending them again", "taxpayer", t.id, "invoices", len(unsent))
		m.meter.Resent(len(unsent))
		m.putBack(t, unsent)
	}
}
