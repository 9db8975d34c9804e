package reporter

import (
	"context"
	"errors"
	"slices"
	"time"

	"navstream/internal/document"
	"navstream/internal/journal"
	"navstream/internal/results"
	"navstream/nav"
	"navstream/schemas"
)

// batch is one request on its way: prepare, record the attempt, submit, record the answer.
type batch struct {
	payer *taxpayer
	token ticket
	form  form
	items []*item
	// payloads go with the items, once prepared.
	payloads  []nav.Item
	requestID string
	// began is when the attempt was made, on the local clock.
	began time.Time
}

type prepared struct {
	payload nav.Item
	digest  journal.Hash
	refusal *schemas.Message
}

func (m *machine) prepare(b *batch) {
	b.form = m.formOf(b.items[0])
	bodies, compressed := bodiesOf(b.items), b.form.compressed
	m.start(droppable, func(ctx context.Context) func() {
		err := loadBodies(ctx, bodies)
		var ready []prepared
		if err == nil {
			ready = make([]prepared, len(bodies))
			for i, body := range bodies {
				ready[i] = body.prepare(compressed)
			}
		}
		return func() {
			switch {
			case m.stopping:
			case err != nil:
				m.log.Warn("invoices could not be read from the queue", "error", err)
				m.after(time.Second, func() { m.putBack(b.payer, b.items) })
				m.endBatch(b)
			default:
				m.recordAttempt(b, ready)
			}
		}
	})
}

func (b body) prepare(compressed bool) prepared {
	if b.queued == nil {
		expired := refusal(results.CodeRecordExpired, "", "the queue's retention removed the invoice before it could be sent: send it again")
		return prepared{refusal: &expired}
	}
	xml, err := b.completed()
	if err != nil {
		incomplete := refusal(results.CodeNotCompleted, "original", "the correction could not be completed from its chain: %v", err)
		return prepared{refusal: &incomplete}
	}
	digest := b.invoice.Digest
	if b.invoice.Incomplete() {
		digest = document.Digest(xml)
	}
	return prepared{payload: b.packed(xml, compressed), digest: digest}
}

// recordAttempt commits the intent in every partition of the batch before anything is sent.
func (m *machine) recordAttempt(b *batch, ready []prepared) {
	b.requestID, b.began = m.requestID(), m.now()
	picked := b.items
	b.items = nil
	var parts []*partition
	for i, it := range picked {
		switch {
		case it.gone():
		case ready[i].refusal != nil:
			m.reject(it, *ready[i].refusal)
		default:
			it.State = journal.Sending
			it.Attempt = journal.Attempt{
				RequestID: b.requestID, At: b.token.navTime(b.began), Digest: ready[i].digest, Compressed: b.form.compressed,
			}
			m.save(it)
			b.items, b.payloads = append(b.items, it), append(b.payloads, ready[i].payload)
			if !slices.Contains(parts, it.part) {
				parts = append(parts, it.part)
			}
		}
	}
	pending := len(parts)
	if pending == 0 {
		m.endBatch(b)
	}
	for _, p := range parts {
		m.afterCommit(p, func() {
			if pending--; pending == 0 {
				m.submit(b, parts)
			}
		})
	}
}

var (
	errAttemptTooOld = errors.New("the attempt was recorded too long ago to be sent safely")
	errOwnershipLost = errors.New("a partition of the batch was lost before the request was written")
)

// maxAttemptAge is how late after its attempt a request may start. With the
// time to connect, it stays within the minute that the settle time adds to NAV's five.
func (s settings) maxAttemptAge() time.Duration { return min(30*time.Second, s.settleTime/2) }

func (m *machine) submit(b *batch, parts []*partition) {
	// An invoice whose attempt may not be on record must not go.
	parts = slices.DeleteFunc(slices.Clone(parts), func(p *partition) bool { return p.lost.Load() })
	var payloads []nav.Item
	for i, it := range b.items {
		if !it.gone() {
			payloads = append(payloads, b.payloads[i])
		}
	}
	if b.items, b.payloads = present(b.items), nil; len(b.items) == 0 {
		m.endBatch(b)
		return
	}
	submission := nav.Submission{
		RequestID: b.requestID, Token: b.token.Token, Compressed: b.form.compressed, Items: payloads,
		BeforeWrite: func() error {
			// The monotonic clock stands still while a machine is suspended, and the wall clock can be set back.
			if now := m.now(); max(now.Sub(b.began), now.Round(0).Sub(b.began.Round(0))) > m.maxAttemptAge() {
				return errAttemptTooOld
			}
			if slices.ContainsFunc(parts, func(p *partition) bool { return p.lost.Load() }) {
				return errOwnershipLost
			}
			return nil
		},
	}
	m.meter.Batch(len(payloads))
	m.start(submitting, func(ctx context.Context) func() {
		id, err := b.payer.nav.submit(ctx, b.form.annulment, submission)
		return func() {
			m.endBatch(b)
			if err == nil {
				m.accepted(b, id)
			} else {
				m.notAccepted(b, err)
			}
		}
	})
}

func (m *machine) accepted(b *batch, transactionID string) {
	t := b.payer
	t.lastAccepted, t.blamedUnproven = later(t.lastAccepted, b.began), 0
	m.succeeded(t, &t.submits)
	m.rememberOwn(t, transactionID, b.requestID)
	for i, it := range b.items {
		if !it.gone() {
			m.markSubmitted(it, transactionID, i+1, false)
		}
	}
}

func (m *machine) markSubmitted(it *item, transactionID string, index int, adopted bool) {
	it.State, it.TransactionID, it.Index = journal.Submitted, transactionID, index
	m.hold(it, nil)
	m.publish(it, &results.Notice{TransactionID: transactionID, Index: index, Adopted: adopted})
	m.follow(it, it.payer.firstPoll)
}

func (m *machine) notAccepted(b *batch, err error) {
	t, e, sent := b.payer, failure(err), len(b.items)
	items := present(b.items)
	if e.Outcome != nav.NotSent && e.Outcome != nav.Refused {
		m.failed(t, &t.submits, err)
		for _, it := range items {
			m.markUnknown(it)
		}
		return
	}
	for _, it := range items {
		m.markUnsent(it)
	}
	if e.Cause == nav.BadContent {
		m.refused(t, items, sent, e)
		return
	}
	m.failed(t, &t.submits, err)
	m.putBack(t, items)
}

// markUnsent is only for an attempt that certainly did not reach NAV.
func (m *machine) markUnsent(it *item) {
	it.State, it.Attempt = journal.Waiting, journal.Attempt{}
	m.save(it)
}
