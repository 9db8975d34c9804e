package reporter

import (
	"context"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
)

// batch is one request on its way: token, pick, prepare, record the attempt, submit, record the answer.
// The token comes first, so that an outage causes no journal writes and the attempt has NAV's time.
type batch struct {
	payer   *taxpayer
	permit  calls.Permit
	token   port.Ticket
	form    form
	members []member
	// requestID and began are set with the attempt. began is on the local clock.
	requestID string
	began     time.Time
}

// member is an item of a batch.
type member struct {
	visit
	payload nav.Item
}

// backgroundLinger makes fuller batches, which leave calls to the audit and the feed. With the waits
// for a token and a submission, it delays an invoice by less than a second.
const backgroundLinger = 800 * time.Millisecond

// batching returns the settings by which the taxpayer's batches are due at the moment.
func (m *machine) batching(t *taxpayer) *settings {
	if m.linger >= backgroundLinger || !t.calls.BackgroundWaits() {
		return &m.settings
	}
	patient := m.settings
	patient.linger = backgroundLinger
	return &patient
}

// wantsToken tells whether more batches are due, by size or by linger time, than have asked for a token.
func (m *machine) wantsToken(t *taxpayer) bool {
	if t.suspended || t.inFlight >= m.batchesInFlight {
		return false
	}
	wanted, now := 0, m.now()
	for _, l := range t.ready.lines {
		requests, lingerUntil := t.ready.due(l, m.batching(t), now)
		wanted += requests
		if !lingerUntil.IsZero() {
			m.wakeAt(t, lingerUntil)
		}
	}
	return wanted > t.awaitingToken
}

// askToken begins a batch. Its invoices are picked when the token arrives: by then there may be more.
func (m *machine) askToken(t *taxpayer, permit calls.Permit) {
	t.inFlight++
	t.awaitingToken++
	b := &batch{payer: t, permit: permit}
	m.start(droppable, func(ctx context.Context) func() {
		token, err := t.nav.Token(ctx)
		return func() {
			t.awaitingToken--
			if err != nil {
				t.calls.Failed(permit, err)
				m.endBatchLater(b)
				return
			}
			b.token = token
			m.pick(b)
		}
	})
}

func (m *machine) endBatch(b *batch) {
	b.payer.inFlight--
	m.wake(b.payer)
}

// endBatchLater keeps a failed batch's slot taken for a poll interval, so that its invoices are not retried at once.
func (m *machine) endBatchLater(b *batch) {
	b.payer.awaitingToken++
	m.after(m.PollInterval, func() {
		b.payer.awaitingToken--
		m.endBatch(b)
	})
}

// cancelBatch ends a batch that made no submission.
func (m *machine) cancelBatch(b *batch) {
	b.permit.Undecided()
	m.endBatch(b)
}

func (m *machine) pick(b *batch) {
	var items []*item
	if !m.stopping && !b.payer.suspended {
		b.form, items = b.payer.ready.pick(m.batching(b.payer), m.now(), b.permit.Probe)
	}
	if len(items) == 0 {
		m.cancelBatch(b)
		return
	}
	bodies := make([]body, len(items))
	b.members = make([]member, len(items))
	for i, it := range items {
		m.move(it, phase.Preparing)
		bodies[i], b.members[i] = bodyOf(it), member{visit: it.visit()}
	}
	m.wake(b.payer)
	m.start(droppable, func(ctx context.Context) func() {
		err := loadBodies(ctx, bodies)
		ready := make([]prepared, len(bodies))
		for i, body := range bodies {
			ready[i] = body.prepare(b.form.compressed)
		}
		return func() {
			if err != nil {
				m.warn(queueUnreadable, err)
			}
			m.recordAttempt(b, ready)
		}
	})
}

// recordAttempt commits the intent in every partition of the batch before anything is sent.
func (m *machine) recordAttempt(b *batch, ready []prepared) {
	b.requestID, b.began = m.requestID(), m.now()
	picked := b.members
	b.members = picked[:0]
	for i, candidate := range picked {
		it := candidate.item
		switch {
		case candidate.over():
		case m.stopping || b.payer.suspended:
			m.move(it, phase.Ready)
		case ready[i].instead != nil:
			m.apply(it, *ready[i].instead)
		default:
			it.Attempt = journal.Attempt{
				RequestID: b.requestID, At: b.token.NAVTime(b.began), Login: b.payer.nav.Login(), Probe: b.permit.Probe,
				Digest: ready[i].digest, Value: ready[i].value, Compressed: b.form.compressed,
			}
			m.move(it, phase.Sending)
			b.members = append(b.members, member{it.visit(), ready[i].payload})
		}
	}
	parts := b.partitions()
	if len(parts) == 0 {
		m.cancelBatch(b)
	}
	uncommitted := len(parts)
	for _, p := range parts {
		m.afterCommit(p, func() {
			m.dropLost(b)
			uncommitted--
			if uncommitted == 0 {
				m.attemptRecorded(b)
			}
		})
	}
}

func (b *batch) partitions() (parts []*partition) {
	for _, member := range b.members {
		if !slices.Contains(parts, member.part) {
			parts = append(parts, member.part)
		}
	}
	return parts
}

// dropLost takes the items of lost partitions out of a batch that is not sent yet. Their attempt may
// be in the journal already, so the account remembers that it was never sent.
func (m *machine) dropLost(b *batch) {
	b.members = slices.DeleteFunc(b.members, func(member member) bool {
		if member.gone() {
			b.payer.evidence.noteUnsent(&member.Entry, m.now())
		}
		return member.gone()
	})
}

func (m *machine) attemptRecorded(b *batch) {
	t := b.payer
	t.recorded = append(t.recorded, b)
	m.wake(t)
	if m.stopping {
		m.withdrawRecorded(t)
	}
}

// withdrawRecorded takes back the attempts whose request cannot be written soon.
func (m *machine) withdrawRecorded(t *taxpayer) {
	for _, b := range t.recorded {
		m.dropLost(b)
		m.putBack(b)
		m.cancelBatch(b)
	}
	t.recorded = nil
}

// putBack makes the batch's items Ready again. Call it only if NAV certainly did not store the request.
func (m *machine) putBack(b *batch) {
	for _, it := range m.unsent(b) {
		m.apply(it, decide.Step{To: phase.Ready, Trouble: it.Trouble})
		if b.payer.paused {
			m.keepXML(it, nil)
		}
	}
}

// unsent notes that the batch was not stored, in case the commit that says so fails. It returns the
// items that are still ours, last first, so that they return to the front of their line in order.
func (m *machine) unsent(b *batch) (items []*item) {
	for _, member := range slices.Backward(b.members) {
		b.payer.evidence.noteUnsent(&member.Entry, m.now())
		if !member.gone() {
			items = append(items, member.item)
		}
	}
	return items
}
