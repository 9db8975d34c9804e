package reporter

import (
	"context"
	"errors"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/results"
	"navstream/nav"
)

var (
	errAttemptTooOld = errors.New("the attempt was recorded too long ago to be sent safely")
	errOwnershipLost = errors.New("a partition of the batch was lost before the request was written")
)

// maxAttemptAge is how late after its attempt a request may start. With the
// time to connect, it stays within the minute that the settle time adds to NAV's five.
func (s settings) maxAttemptAge() time.Duration { return min(30*time.Second, s.SettleTime/2) }

// submit writes the request of the taxpayer's first recorded batch, and tells whether there was anything left to send.
func (m *machine) submit(t *taxpayer) bool {
	b := t.recorded[0]
	t.recorded = slices.Delete(t.recorded, 0, 1)
	m.dropLost(b)
	if len(b.members) == 0 {
		m.cancelBatch(b)
		return false
	}
	payloads, parts := make([]nav.Item, len(b.members)), b.partitions()
	for i := range b.members {
		payloads[i], b.members[i].payload = b.members[i].payload, nav.Item{}
		b.members[i].heardAt = m.now()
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
		id, err := t.nav.Under(b.form.predecessor).Submit(ctx, b.form.annulment, submission)
		return func() { m.submitted(b, id, err) }
	})
	return true
}

func (m *machine) submitted(b *batch, transactionID string, err error) {
	if err == nil {
		m.accepted(b, transactionID)
		return
	}
	switch e := port.Failure(err); {
	case e.Outcome == nav.Unknown:
		m.unanswered(b, e)
	case books.DeniesPredecessor(b.form.predecessor, e):
		m.cancelBatch(b)
		for _, it := range m.unsent(b) {
			m.apply(it, decide.NoPredecessor(&it.Entry, b.form.predecessor))
		}
	case e.Cause == nav.BadContent || e.Outcome == nav.Refused:
		m.refused(b, e)
	case errors.Is(err, errAttemptTooOld) || errors.Is(err, errOwnershipLost):
		m.warn("a request was not written", err)
		m.putBack(b)
		m.cancelBatch(b)
	default:
		b.payer.calls.Failed(b.permit, err)
		m.putBack(b)
		m.endBatchLater(b)
	}
}

func (m *machine) accepted(b *batch, transactionID string) {
	t := b.payer
	b.permit.Succeeded()
	m.endBatch(b)
	t.conduct.Accepted(b.began, b.members[0].refusals)
	t.evidence.noteAnswer(transactionID, b.requestID, m.now())
	if i := slices.IndexFunc(b.members, func(member member) bool { return !member.gone() }); i >= 0 {
		p := b.members[i].part
		p.writes = append(p.writes, p.progress.AddAnswer(journal.Answer{TransactionID: transactionID, RequestID: b.requestID}))
	}
	for i, member := range b.members {
		if !member.gone() {
			m.markSubmitted(member.item, transactionID, i+1, answered)
		}
	}
}

// provenance is how an item got its transaction id.
type provenance bool

const (
	answered provenance = false
	adopted  provenance = true
)

func (m *machine) markSubmitted(it *item, transactionID string, index int, how provenance) {
	if it.State != journal.Submitted {
		it.TransactionID, it.Index, it.Trouble = transactionID, index, ""
		it.part.progress.NAV.AddMark(it.Invoice, transactionID)
		m.publish(it, &results.Notice{TransactionID: transactionID, Index: index, Adopted: how == adopted})
	}
	m.move(it, phase.Submitted)
}

func (m *machine) unanswered(b *batch, e *nav.Error) {
	if b.form.lost >= decide.LostBeforeAlone {
		// A known suspect must not open the breaker for everyone.
		b.permit.Undecided()
		b.payer.calls.Throttle(e)
		m.log.Warn("an invoice failed its request again, alone", "taxpayer", b.payer.id, "invoice", b.members[0].Number, "error", e)
	} else {
		b.payer.calls.Failed(b.permit, e)
	}
	m.endBatch(b)
	for _, member := range b.members {
		if !member.gone() {
			m.apply(member.item, decide.Step{To: phase.Unknown})
		}
	}
}

// refused handles a request that NAV refused, which may be one invoice's fault or NAV's.
func (m *machine) refused(b *batch, e *nav.Error) {
	t, first := b.payer, b.members[0]
	request := decide.RefusedRequest{Err: e, Invoices: len(b.members), Probe: b.permit.Probe, At: m.now()}
	if decide.SuggestsOutage(first.refusals, request, &t.conduct) {
		t.calls.Failed(b.permit, e)
	} else {
		b.permit.Undecided()
		t.calls.Throttle(e)
		m.log.Warn("NAV refused a request", "taxpayer", t.id, "invoices", len(b.members), "code", e.Code)
	}
	t.conduct.Refused(request.At, first.refusals)
	if e.Cause == nav.BadContent {
		m.endBatch(b)
	} else {
		m.endBatchLater(b)
	}
	for _, it := range m.unsent(b) {
		step, history := decide.Refused(it.refusals, request, &t.conduct, m.Settings)
		it.refusals = history
		m.apply(it, step)
		if t.paused {
			m.keepXML(it, nil)
		}
	}
}
