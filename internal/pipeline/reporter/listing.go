package reporter

import (
	"context"
	"time"

	"navstream/internal/pipeline/reporter/calls"
	"navstream/nav"
)

// This file keeps NAV's list of transactions up to date for the search.

func (m *machine) listStalePeriods(t *taxpayer) {
	s, r := &t.search, t.search.round
	for _, a := range r.attempts {
		for _, p := range a.periods {
			if s.listing[p] || r.listed[p] || !a.open() || !m.needsListing(r, a, p) {
				continue
			}
			s.listing[p], r.listed[p] = true, true
			m.listPeriod(t, p, r.began, func() {
				delete(s.listing, p)
				if p.asOf.Before(r.began) {
					// It has failed, which counts for a round that has begun meanwhile too.
					s.round.listed[p] = true
				}
				m.reviewSearchAfter(t, len(s.listing) > 0)
			})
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

// listPeriod brings a period up to date, as of a time on NAV's clock that has passed. If a call fails, it stays as it was.
func (m *machine) listPeriod(t *taxpayer, p *period, asOf time.Time, done func()) {
	var listed []nav.Transaction
	var collect func(number int, page nav.Page[nav.Transaction])
	collect = func(number int, page nav.Page[nav.Transaction]) {
		listed = append(listed, page.Items...)
		if number < page.Available {
			m.listPage(t, p, number+1, collect, done)
			return
		}
		distinct := map[string]bool{}
		for _, tx := range listed {
			distinct[tx.ID] = true
		}
		p.transactions, p.asOf = listed, asOf
		p.pages, p.onLastPage = number, len(page.Items)
		if len(distinct) < len(listed) {
			// The list grew between two pages, so its size does not show that all of it was seen.
			p.pages = 0
		}
		done()
	}
	if p.pages <= 1 {
		m.listPage(t, p, 1, collect, done)
		return
	}
	m.listPage(t, p, p.pages, func(_ int, page nav.Page[nav.Transaction]) {
		if page.Available == p.pages && len(page.Items) == p.onLastPage {
			p.asOf = asOf
			done()
		} else {
			m.listPage(t, p, 1, collect, done)
		}
	}, done)
}

func (m *machine) listPage(t *taxpayer, p *period, number int, got func(int, nav.Page[nav.Transaction]), failed func()) {
	t.calls.Enqueue(p.failures.Class(calls.RetriedQueries, calls.Searches), false, func() calls.Call {
		return func(ctx context.Context) (func(), error) {
			page, err := t.nav.Transactions(ctx, p.from, p.to(), number)
			return func() {
				p.failures.Note(err)
				switch {
				case err == nil:
					got(number, page)
				case number > 1 && calls.WorthRepeating(err, p.failures):
					m.listPage(t, p, number, got, failed)
				default:
					failed()
				}
			}, err
		}
	})
}
