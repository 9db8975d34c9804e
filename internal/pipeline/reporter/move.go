package reporter

import (
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
)

// move is the only function that changes an item's phase. By the phase's rule it sets the stored
// state, takes or frees the turn, counts the item's room, and puts it into the phase's container.
func (m *machine) move(it *item, to phase.Phase) {
	if !it.phase.Allows(to) {
		// Halting here would stop the partition for good, since a restore would only repeat the move.
		m.log.Error("a move that the table of phases lacks: please report it as a bug", "from", it.phase, "to", to, "invoice", it.Number)
	}
	m.leavePhase(it)
	it.phase = to
	it.moves++
	rule := to.Rule()
	storeState(&it.Entry, rule.Stored)
	if !rule.XML {
		m.keepXML(it, nil)
	}
	switch rule.Turn {
	case phase.Taken:
		it.part.lines.take(it)
	case phase.Free:
		it.part.lines.free(it)
		// The next holder of the turn finds this out for itself, and may act on it first.
		it.Vanished = nil
	case phase.Kept:
	}
	m.enterPhase(it)
	switch {
	case to == phase.Preparing || to == phase.Closing:
		// They are not saved: after a crash they are redone from the phase before.
	case it.asRestored && (to == phase.Queued && it.moves == 1 || rule.Name == it.Phase):
		// Writing every entry again would make each takeover cost as much as all that is open.
	default:
		it.Phase = rule.Name
		m.save(it)
	}
}

func storeState(e *journal.Entry, stored phase.Stored) {
	switch stored {
	case phase.Unchanged:
	case phase.NotAtNAV:
		e.State, e.Attempt = journal.Waiting, journal.Attempt{}
		e.TransactionID, e.Index = "", 0
	case phase.Attempted:
		e.State = journal.Sending
	case phase.Unanswered:
		e.State = journal.Unknown
	case phase.AtNAV:
		e.State = journal.Submitted
	}
}

func (m *machine) leavePhase(it *item) {
	it.unlink()
	it.awaits = decide.Nothing
	it.payer.count(it, -1)
	if it.payer != nil && (it.phase == phase.LookingUp || it.phase == phase.Verifying) {
		// A batch may have been waiting for it.
		m.wake(it.payer)
	}
	if it.phase == phase.Queued || it.phase == phase.Orphaned {
		it.part.lines.touchAll(it)
	}
}

// enterPhase puts the item where the work of its phase will find it. In the phases that are not
// named here, a job or a timer keeps track of it.
func (m *machine) enterPhase(it *item) {
	p, t := it.part, it.payer
	t.count(it, +1)
	if it.IsAnnulment() && !slices.Contains([]phase.Phase{phase.Queued, phase.LookingUp, phase.Deferred, phase.Closing}, it.phase) {
		delete(p.unrouted, it.Offset)
	}
	switch it.phase {
	case phase.Queued:
		p.lines.join(it)
	case phase.Orphaned:
		p.lines.of(it.chain()).orphans.insertInQueueOrder(it)
	case phase.Deferred:
		p.deferred.pushBack(it)
		m.reviewDeferredAt(p, m.now())
	case phase.Ready:
		t.ready.add(it, m.formOf(it), m.now())
		m.wake(t)
	case phase.Unknown:
		t.unknown.pushBack(it)
	case phase.Submitted:
		m.followed(it).items.pushBack(it)
	case phase.Collecting:
		if it.endPlan.heldBack() {
			p.heldBack.pushBack(it)
			m.lookForBatchesIn(p, 0)
		} else {
			m.collect(it.visit())
		}
	case phase.ReadingBack:
		p.readBack.pushBack(it)
	case phase.Closing:
		p.closing.pushBack(it)
	case phase.Ended:
		delete(p.open, it.Offset)
		if it.WasHeld {
			p.unconfirmed--
		}
		if it.endPlan != nil && it.endPlan.ForwardTo != "" {
			m.noteForward(p)
		}
	}
}

// apply takes the step that a decision has returned. A step that asks NAV is for the caller: see inquire.
func (m *machine) apply(it *item, step decide.Step) {
	it.Trouble = step.Trouble
	switch step.To {
	case phase.Orphaned:
		m.orphan(it, step.Deadline)
	case phase.Deferred:
		it.deferral, it.acrossChains = &deferral{since: step.CatchUpWith, forSurvey: step.ForSurvey}, step.AcrossChains
		m.move(it, phase.Deferred)
		m.await(it, step.Awaits)
	case phase.Resting:
		it.RetryAt = m.now().Add(step.Delay)
		m.makeReady(it)
	case phase.Ready:
		m.makeReady(it)
	case phase.Unknown:
		m.markUnknown(it)
	case phase.Submitted:
		m.markSubmitted(it, step.TransactionID, step.Index, adopted)
	case phase.Closing:
		m.finish(it, step.Verdict)
	}
	if step.Announce != "" {
		m.announce(it, step.Announce)
	}
}

// makeReady moves an item that has the turn to Ready, at once or when its RetryAt has come.
func (m *machine) makeReady(it *item) {
	// RetryAt may come from another instance's clock, so the wait is capped.
	rest := min(it.RetryAt.Sub(m.now()), m.LongestRest())
	if it.RetryAt.IsZero() || rest <= 0 {
		m.move(it, phase.Ready)
		return
	}
	m.move(it, phase.Resting)
	resting := it.visit()
	m.after(rest, func() {
		if !resting.over() {
			m.endRest(it)
		}
	})
}

func (m *machine) endRest(it *item) {
	it.RetryAt = time.Time{}
	m.move(it, phase.Ready)
}

func (m *machine) keepXML(it *item, xml []byte) {
	change := len(xml) - len(it.xml)
	it.xml = xml
	m.xmlBytes += change
	if it.payer != nil {
		it.payer.xmlBytes += change
	}
}

// save adds the entry to the partition's next transaction.
func (m *machine) save(it *item) {
	it.asRestored = false
	if !it.dirty {
		it.dirty = true
		it.part.dirty = append(it.part.dirty, it)
		m.commitWithin(it.part, lazyCommit)
	}
}

// publish adds the notice and the item's entry to the partition's next transaction.
func (m *machine) publish(it *item, notice *results.Notice) {
	notice.Invoice, notice.Time = it.Invoice, m.now()
	it.part.notices = append(it.part.notices, notice)
	m.save(it)
	m.commitWithin(it.part, 0)
}

// announce publishes a status that is not final, unless it was the last one published.
func (m *machine) announce(it *item, status string) {
	if it.Status != status && it.Loss == nil {
		it.Status = status
		m.publish(it, &results.Notice{Status: status, TransactionID: it.TransactionID})
	}
}
