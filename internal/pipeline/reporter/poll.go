package reporter

import (
	"context"
	"time"

	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/nav"
)

// transaction is a request that NAV has taken. It is polled with no deadline:
// NAV has taken days, and a resend would double the invoice.
type transaction struct {
	id    string
	items list
	since time.Time
	// firstDelay is the wait before the first poll, until that poll has told whether it was enough.
	firstDelay time.Duration
	// lastResult is when a poll last gave a result for every item.
	lastResult time.Time
	failures   calls.Streak
	// predecessor is the one that a request of annulments went under. The specification does not say
	// whose transaction that makes it, so a poll that gives no results is followed by one the other way.
	predecessor      string
	underPredecessor bool
}

const (
	maxPollDelay = 5 * time.Minute
	// slowAfter, in poll intervals, is the age from which a transaction's polls yield to those of fresh ones.
	slowAfter = 60
)

// followed returns the item's transaction, and begins to poll it if it is new.
func (m *machine) followed(it *item) *transaction {
	t := it.payer
	tx := t.following[it.TransactionID]
	if tx != nil {
		return tx
	}
	tx = &transaction{id: it.TransactionID, since: m.now(), lastResult: m.now()}
	tx.predecessor = m.formOf(it).predecessor
	t.following[tx.id] = tx
	// An item whose first move is to Submitted comes from a restore, and NAV has had time for it.
	if restored := it.moves == 1; !restored {
		tx.firstDelay = t.firstPoll
	} else if it.Status != "" {
		tx.since = tx.since.Add(-slowAfter * m.PollInterval)
	}
	m.pollAfter(t, tx, tx.firstDelay)
	return tx
}

func (m *machine) pollAfter(t *taxpayer, tx *transaction, delay time.Duration) {
	m.after(delay, func() {
		c := calls.Polls
		if m.now().Sub(tx.since) >= slowAfter*m.PollInterval {
			c = calls.SlowPolls
		}
		t.calls.Enqueue(tx.failures.Class(calls.RetriedQueries, c), false, func() calls.Call {
			if tx.items.len == 0 {
				delete(t.following, tx.id)
				return nil
			}
			under := ""
			if tx.underPredecessor {
				under = tx.predecessor
			}
			asked := m.now()
			return func(ctx context.Context) (func(), error) {
				status, err := t.nav.Under(under).Status(ctx, tx.id, false)
				return func() { m.polled(t, tx, asked, status, err) }, books.UnlessDenied(under, err)
			}
		})
	})
}

func (m *machine) polled(t *taxpayer, tx *transaction, asked time.Time, status nav.TransactionStatus, err error) {
	tx.failures.Note(err)
	if len(status.Results) == 0 {
		tx.underPredecessor = !tx.underPredecessor
	}
	byIndex, silent := decide.ResultsOf(status), false
	for it := range tx.items.all {
		if result, given := byIndex[it.Index]; given {
			// A transaction stays DONE when its invoice is annulled, so only the time before it was saved counts.
			if result.Status == nav.StatusReceived || result.Status == nav.StatusProcessing {
				it.heardAt = asked
			}
			m.advance(it, result, len(byIndex))
			continue
		}
		silent = true
		if m.now().Sub(tx.lastResult) < m.SettleTime {
			continue
		}
		if err != nil {
			m.noteTrouble(it, decide.TroubleOf(err))
		} else {
			m.noteTrouble(it, "NAV gives no result for it")
		}
	}
	if !silent {
		tx.lastResult = m.now()
	}
	if err == nil {
		m.tuneFirstPoll(t, tx, status.AnnulmentStatus != "" || tx.items.len == 0)
	}
	if tx.items.len == 0 {
		delete(t.following, tx.id)
		return
	}
	m.pollAfter(t, tx, min(max(m.PollInterval, m.now().Sub(tx.since)/4), maxPollDelay))
}

func (m *machine) advance(it *item, result decide.Result, indexes int) {
	step := decide.Polled(&it.Entry, result, it.refusals.Limit == 1)
	switch step.To {
	case phase.Submitted:
		m.noteTrouble(it, "")
		if step.Announce != "" {
			m.announce(it, step.Announce)
		}
	case phase.Verifying:
		m.inquire(it, func(dossier *books.Dossier) decide.Step {
			return decide.AfterAbort(&it.Entry, step.Verdict, dossier, m.Settings)
		})
	case phase.Ready:
		it.After = it.TransactionID
		if !result.Spoiled {
			// NAV has not said which annulment voided the request, so halving it must.
			it.refusals.Limit = int32(indexes+1) / 2
		}
		m.apply(it, step)
	default:
		m.apply(it, step)
	}
}

// tuneFirstPoll rises fast and falls slowly, which settles where about one first poll in forty comes too early.
func (m *machine) tuneFirstPoll(t *taxpayer, tx *transaction, longEnough bool) {
	switch {
	case tx.firstDelay == 0:
	case longEnough:
		t.firstPoll = max(t.firstPoll-t.firstPoll/100, m.PollInterval)
	default:
		t.firstPoll = max(t.firstPoll, min(tx.firstDelay*3/2, 10*m.PollInterval))
	}
	tx.firstDelay = 0
}
