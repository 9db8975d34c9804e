package reporter

import (
	"cmp"
	"context"
	"slices"
	"time"

	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/nav"
)

// This file finds the listed transactions that could be a sought attempt, and has NAV show what they hold.

// candidate is a transaction that could be one of the attempts.
type candidate struct {
	*nav.Transaction
	known *knownTransaction
	// distance is how far it lies from the nearest of them.
	distance time.Duration
	// overdue says that one of them is past its settle time, and lacks only inspections.
	overdue bool
}

// candidatesOf yields the transactions of the attempt's periods that could be its request. One may come twice.
func (m *machine) candidatesOf(t *taxpayer, a *soughtAttempt) func(yield func(*nav.Transaction, *knownTransaction) bool) {
	return func(yield func(*nav.Transaction, *knownTransaction) bool) {
		now := m.now()
		for _, p := range a.periods {
			for i := range p.transactions {
				if tx := &p.transactions[i]; m.CouldCarry(*tx, &a.entry) {
					if known := t.evidence.transaction(tx.ID, now); known.mayAnswer(&a.entry) && !yield(tx, known) {
						return
					}
				}
			}
		}
	}
}

// findCandidates returns those of all the attempts, and the attempts that are past their settle time and await no call.
func (m *machine) findCandidates(t *taxpayer) (candidates []*candidate, decidable []*soughtAttempt) {
	s, r := &t.search, t.search.round
	found := map[*knownTransaction]*candidate{}
	for _, a := range r.attempts {
		attempt := a.entry.Attempt
		listingSince := func(at time.Time) bool {
			return slices.ContainsFunc(a.periods, func(p *period) bool { return s.listing[p] && p.asOf.Before(at) })
		}
		// The likeliest transaction is in no list from before the attempt, and would spare inspecting the others.
		if !a.open() || listingSince(attempt.At) {
			continue
		}
		settled := !r.began.Before(m.Settled(attempt))
		awaits := !settled || listingSince(m.Settled(attempt))
		for tx, known := range m.candidatesOf(t, a) {
			distance := tx.Received.Sub(attempt.At).Abs()
			if known.requestID != "" {
				distance = -1
			}
			c := found[known]
			if c == nil {
				c = &candidate{Transaction: tx, known: known, distance: distance}
				found[known], candidates = c, append(candidates, c)
			}
			c.distance, c.overdue = min(c.distance, distance), c.overdue || settled
			awaits = awaits || !known.inspected && known.unshown < unshownBeforeTrouble
		}
		if !awaits {
			decidable = append(decidable, a)
		}
	}
	return candidates, decidable
}

// unshownBeforeTrouble allows for a NAV that leaves an original out by chance.
const unshownBeforeTrouble = 2

func (m *machine) inspectionDue(t *taxpayer, c *candidate) bool {
	resting := c.known.unshown > 0 && m.now().Sub(c.known.asked) < m.RetryDelay(c.known.unshown)
	return !c.known.inspected && !resting && !t.search.inspecting[c.ID]
}

const (
	// worthAskingPeers is the number of unexplained transactions from which reading the journals is cheaper than inspecting.
	worthAskingPeers = 3
	// A reading can leave any answer out, so the journals are read for a transaction every askPeersAgain, up to maxPeerReadings times.
	askPeersAgain   = time.Minute
	maxPeerReadings = 5
)

// askPeers has the journals read, which say what other instances have sent under the same login. The
// inspections do not wait for that: the first of them usually finds a stored request sooner.
func (m *machine) askPeers(t *taxpayer, wanted []*candidate) {
	s := &t.search
	unasked := slices.DeleteFunc(slices.Clone(wanted), func(c *candidate) bool {
		return c.known.peerReadings >= maxPeerReadings || m.now().Sub(c.known.peersAsked) < askPeersAgain
	})
	if s.askingPeers || len(unasked) < worthAskingPeers {
		return
	}
	navNow, _ := t.nav.Now()
	since := m.now().Add(slices.MinFunc(unasked, byReceipt).Received.Sub(navNow) - decide.ClockMargin)
	s.askingPeers = true
	m.start(droppable, func(ctx context.Context) func() {
		answers := m.peers.Answers(ctx, since)
		return func() {
			s.askingPeers = false
			for _, c := range unasked {
				c.known.requestID = cmp.Or(c.known.requestID, answers[c.ID])
				if !m.stopping {
					c.known.peersAsked = m.now()
					c.known.peerReadings++
				}
			}
			m.reviewSearch(t)
		}
	})
}

func byReceipt(a, b *candidate) int {
	return cmp.Or(a.Received.Compare(b.Received), cmp.Compare(a.ID, b.ID))
}

// planInspections takes the likeliest and the oldest overdue one in turn. The first finds a stored request soon. The
// second completes one attempt's window after another, so a process that dies young has not inspected in vain.
// Those that were inspected before go last, so that what NAV never shows cannot keep it from being asked for the rest.
func (m *machine) planInspections(t *taxpayer, wanted []*candidate) {
	overdue := slices.DeleteFunc(slices.Clone(wanted), func(c *candidate) bool { return !c.overdue })
	slices.SortFunc(overdue, byReceipt)
	slices.SortStableFunc(wanted, func(a, b *candidate) int { return cmp.Compare(a.distance, b.distance) })
	toInspect := t.search.toInspect
	for class := range toInspect {
		toInspect[class] = nil
	}
	for i := range wanted {
		for _, c := range slices.Concat(wanted[i:i+1], overdue[min(i, len(overdue)):min(i+1, len(overdue))]) {
			class := c.known.failures.Class(calls.RetriedQueries, calls.Searches)
			if _, enqueued := toInspect[class]; !enqueued {
				m.enqueueInspection(t, class)
			}
			toInspect[class] = append(toInspect[class], c)
		}
	}
	for _, line := range toInspect {
		slices.SortStableFunc(line, func(a, b *candidate) int { return a.known.asked.Compare(b.known.asked) })
	}
}

// enqueueInspection picks its transaction when the call's turn comes. One call waits at a time, so that a listing passes a long line of them.
func (m *machine) enqueueInspection(t *taxpayer, class calls.Class) {
	s := &t.search
	t.calls.Enqueue(class, false, func() calls.Call {
		line := s.toInspect[class]
		next := slices.IndexFunc(line, func(c *candidate) bool {
			return m.inspectionDue(t, c) && slices.ContainsFunc(s.round.attempts, func(a *soughtAttempt) bool {
				return a.open() && m.CouldCarry(*c.Transaction, &a.entry)
			})
		})
		if next < 0 {
			delete(s.toInspect, class)
			return nil
		}
		s.toInspect[class] = line[next+1:]
		m.enqueueInspection(t, class)
		return m.inspect(t, line[next])
	})
}

func (m *machine) inspect(t *taxpayer, c *candidate) calls.Call {
	s := &t.search
	s.inspecting[c.ID] = true
	return func(ctx context.Context) (func(), error) {
		status, err := t.nav.Status(ctx, c.ID, true)
		operations, complete := decide.SeenOperationsIn(status.Results, c.Items)
		return func() {
			delete(s.inspecting, c.ID)
			c.known = t.evidence.transaction(c.ID, m.now())
			c.known.failures.Note(err)
			c.known.operations, c.known.inspected = operations, err == nil && complete
			c.known.asked = m.now()
			if c.known.unshown++; c.known.inspected {
				c.known.unshown = 0
			}
			m.adoptAll(t, []*candidate{c})
			due := func(next *candidate) bool { return m.inspectionDue(t, next) }
			m.reviewSearchAfter(t, len(s.inspecting) > 0 || slices.ContainsFunc(s.toInspect[calls.Searches], due))
		}, err
	}
}
