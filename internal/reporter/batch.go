package reporter

import (
	"context"
	"encoding/base64"
	"slices"
	"time"

	"navstream/nav"
)

// sender gathers a taxpayer's ready invoices into requests.
type sender struct {
	ready []*item
	// gatherSince is when the batch began to gather that has no token on its way yet.
	gatherSince time.Time
	// batches are under way, from the token to the answer. tokens of them still await theirs.
	batches, tokens int
}

func (m *machine) makeReady(it *item) {
	it.ready, it.tries = true, 0
	it.payer.ready = append(it.payer.ready, it)
	m.wake(it.payer)
}

// putBack returns unsent invoices to the front of the line.
func (m *machine) putBack(t *taxpayer, items []*item) {
	items = present(items)
	for _, it := range items {
		it.ready = true
		if t.paused {
			m.hold(it, nil)
		}
	}
	t.ready = slices.Insert(t.ready, 0, items...)
	m.wake(t)
}

// startBatches asks for a token for every batch that is full or has lingered.
// The invoices are picked when it arrives: by then there may be more.
func (m *machine) startBatches(t *taxpayer) {
	limit := m.batchesInFlight
	if t.submits.failing() {
		limit = 1
	}
	for {
		gathered := len(t.ready) - t.tokens*m.batchSize
		if gathered <= 0 {
			t.gatherSince = time.Time{}
			return
		}
		if t.gatherSince.IsZero() {
			t.gatherSince = m.now()
		}
		if t.batches >= limit || m.held(t, &t.submits) {
			return
		}
		if due := t.gatherSince.Add(m.linger); gathered < m.batchSize && due.After(m.now()) && !m.isSpecial(t.ready[0]) {
			m.wakeAt(t, due)
			return
		}
		t.gatherSince = time.Time{}
		t.batches++
		t.tokens++
		m.start(droppable, func(ctx context.Context) func() {
			token, err := t.nav.token(ctx)
			return func() { m.gotToken(t, token, err) }
		})
	}
}

func (m *machine) gotToken(t *taxpayer, token ticket, err error) {
	t.tokens--
	b := &batch{payer: t, token: token}
	if err != nil {
		m.failed(t, &t.submits, err)
	} else if !m.stopping {
		b.items = m.pick(t)
	}
	if len(b.items) == 0 {
		m.endBatch(b)
		return
	}
	m.wake(t)
	m.prepare(b)
}

func (m *machine) endBatch(b *batch) {
	b.payer.batches--
	m.wake(b.payer)
}

const (
	// requestOverhead and itemOverhead bound the XML around the invoices of a request.
	requestOverhead = 8 << 10
	itemOverhead    = 1 << 10
	// pickDepth bounds the search for invoices that can share the first one's request.
	pickDepth = 1000
)

// form is what the invoices of one request must agree on.
type form struct {
	annulment, compressed bool
	limit                 int
}

func requestBytes(it *item) int { return base64.StdEncoding.EncodedLen(it.Size) + itemOverhead }

func (m *machine) formOf(it *item) form {
	f := form{annulment: it.isAnnulment(), limit: m.batchSize}
	// An electronic invoice goes plain where it can: its hash is of the bytes as sent.
	f.compressed = m.gzip && !f.annulment && !it.Electronic
	if it.batchLimit > 0 {
		f.limit = int(it.batchLimit)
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

// isSpecial tells that lingering would not fill the item's request.
func (m *machine) isSpecial(it *item) bool { return m.formOf(it).limit < m.batchSize }

// pick takes the first ready invoice, and those that can go with it, off the line.
func (m *machine) pick(t *taxpayer) []*item {
	if len(t.ready) == 0 {
		return nil
	}
	f := m.formOf(t.ready[0])
	picked, numbers := make([]*item, 0, min(f.limit, len(t.ready))), make(map[string]bool, min(f.limit, len(t.ready)))
	var passed []*item
	size, seen := requestOverhead, 0
	for ; seen < min(len(t.ready), pickDepth) && len(picked) < f.limit; seen++ {
		it := t.ready[seen]
		// Two chains can claim one number, and NAV would abort both in one request.
		if seen > 0 && (m.formOf(it) != f || size+requestBytes(it) > nav.MaxRequestBytes || numbers[it.Number]) {
			passed = append(passed, it)
			continue
		}
		it.ready, numbers[it.Number] = false, true
		picked, size = append(picked, it), size+requestBytes(it)
	}
	clear(t.ready[:seen])
	t.ready = t.ready[seen-len(passed):]
	copy(t.ready, passed)
	return picked
}
