package reporter

import (
	"context"
	"time"

	"navstream/internal/results"
	"navstream/nav"
	"navstream/schemas"
)

// poller follows a taxpayer's transactions to their end. There is no deadline:
// NAV has taken days, and a resend would double the invoice.
type poller struct {
	following map[string]*transaction
	// firstPoll tracks how long NAV takes, so that most transactions need one poll.
	firstPoll time.Duration
}

type transaction struct {
	id    string
	items []*item
	since time.Time
	// firstDelay is the wait before the first poll, until that poll has told whether it was enough.
	firstDelay time.Duration
}

const maxPollDelay = 5 * time.Minute

func (m *machine) follow(it *item, delay time.Duration) {
	t := it.payer
	tx := t.following[it.TransactionID]
	if tx == nil {
		tx = &transaction{id: it.TransactionID, since: m.now(), firstDelay: delay}
		t.following[tx.id] = tx
		m.pollAfter(t, tx, delay)
	}
	tx.items = append(tx.items, it)
}

func (m *machine) pollAfter(t *taxpayer, tx *transaction, delay time.Duration) {
	m.after(delay, func() {
		m.ask(t, &t.polls, func() query {
			if tx.items = present(tx.items); len(tx.items) == 0 {
				delete(t.following, tx.id)
				return nil
			}
			return func(ctx context.Context) (func(), error) {
				status, err := t.nav.status(ctx, tx.id, false)
				return func() { m.polled(t, tx, status, err) }, err
			}
		})
	})
}

func (m *machine) polled(t *taxpayer, tx *transaction, status nav.TransactionStatus, err error) {
	if err == nil {
		byIndex := progressByIndex(status.Results)
		var unfinished []*item
		for _, it := range present(tx.items) {
			if !m.advance(it, byIndex[it.Index], status.AnnulmentStatus) {
				unfinished = append(unfinished, it)
			}
		}
		tx.items = unfinished
		m.tuneFirstPoll(t, tx, status.AnnulmentStatus != "" || len(unfinished) == 0)
	}
	if len(tx.items) == 0 {
		delete(t.following, tx.id)
		return
	}
	m.pollAfter(t, tx, min(max(m.pollInterval, m.now().Sub(tx.since)/4), maxPollDelay))
}

// tuneFirstPoll rises fast and falls slowly, which settles where about one first poll in forty comes too early.
func (m *machine) tuneFirstPoll(t *taxpayer, tx *transaction, longEnough bool) {
	switch {
	case tx.firstDelay == 0:
	case longEnough:
		t.firstPoll = max(t.firstPoll-t.firstPoll/100, m.pollInterval)
	default:
		t.firstPoll = max(t.firstPoll, min(tx.firstDelay*3/2, 10*m.pollInterval))
	}
	tx.firstDelay = 0
}

// progress is NAV's word on one index of a transaction.
type progress struct {
	status   string
	messages []schemas.Message
}

// progressByIndex merges the several results of a document that modifies several invoices.
func progressByIndex(all []nav.Result) map[int]progress {
	byIndex := make(map[int]progress, len(all))
	for _, result := range all {
		p, seen := byIndex[result.Index]
		// One abort voids the whole document; otherwise it is done when all its parts are.
		if !seen || p.status == results.Done || result.Status == results.Aborted {
			p.status = result.Status
		}
		for _, message := range result.Messages {
			p.messages = append(p.messages, schemas.Message{
				Origin: results.OriginNAV, Severity: message.Severity, Code: message.Code, Message: message.Text,
				Tag: results.Optional(message.Tag), Line: results.Optional(int64(message.Line)),
			})
		}
		byIndex[result.Index] = p
	}
	return byIndex
}

// advance acts on a result, and tells whether the transaction has no more to say of the item.
func (m *machine) advance(it *item, p progress, verification string) bool {
	v := verdict{status: p.status, transactionID: it.TransactionID, messages: p.messages, record: true}
	switch {
	case p.status == results.Aborted:
		m.doubtAbort(it, v)
	case p.status == results.Done && it.isAnnulment():
		return m.advanceAnnulment(it, v, verification)
	case p.status == results.Done:
		m.finish(it, v)
	default:
		// An answer may lack an index. A word that we keep for final statuses must not come from NAV's.
		if p.status != "" && p.status != results.Rejected && p.status != results.Duplicate {
			m.announce(it, results.Shorten(p.status, 32))
		}
		return false
	}
	return true
}

// advanceAnnulment follows an annulment that NAV accepted to a person's decision.
func (m *machine) advanceAnnulment(it *item, v verdict, verification string) bool {
	switch verification {
	case nav.VerificationDone:
		m.finish(it, v)
	case nav.VerificationRejected:
		v.status = results.Aborted
		v.messages = append(v.messages, refusal(results.CodeAnnulmentRefused, "", "the taxpayer's user refused the annulment at NAV"))
		m.finish(it, v)
	case nav.NotVerifiable:
		m.resendAnnulment(it, v)
	default:
		m.announce(it, results.VerificationPending)
		return false
	}
	return true
}

// resendAnnulment is for a good annulment whose request was voided by a bad one. It goes alone this time.
func (m *machine) resendAnnulment(it *item, v verdict) {
	if it.batchLimit == 1 {
		v.status = results.Aborted
		m.doubtAbort(it, v)
		return
	}
	it.After, it.TransactionID, it.Index, it.batchLimit = it.TransactionID, "", 0, 1
	m.markUnsent(it)
	m.makeReady(it)
}
