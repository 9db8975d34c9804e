package reporter

import (
	"time"

	"navstream/internal/results"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// blame tells an invoice that spoils its request from a NAV that refuses every request.
type blame struct {
	// lastAccepted is when the latest request began that NAV took.
	lastAccepted time.Time
	// blamedUnproven counts the invoices aborted since then with no such proof.
	blamedUnproven int
}

const (
	// An invoice is refused alone this often before it is blamed, if NAV has taken others meanwhile.
	provenRefusals = 3
	// If NAV has taken nothing, it takes longer, and only a few are blamed: the rest wait as in an outage.
	unprovenRefusals  = 7
	maxBlamedUnproven = 3
)

// refused halves a request that NAV calls invalid until the cause stands alone.
func (m *machine) refused(t *taxpayer, items []*item, sent int, e *nav.Error) {
	for _, it := range items {
		it.batchLimit = int32(sent+1) / 2
		if it.firstRefused.IsZero() {
			it.firstRefused = m.now()
		}
	}
	if sent > 1 || len(items) == 0 {
		m.log.Warn("NAV refused a batch: splitting it", "taxpayer", t.id, "invoices", sent, "code", e.Code)
		m.putBack(t, items)
		return
	}
	it := items[0]
	it.tries++
	othersPass := !t.lastAccepted.Before(it.firstRefused)
	switch {
	case e.Outcome == nav.NotSent:
		m.reject(it, refusal(results.CodeTooLarge, "", "%v", e))
	case othersPass && it.tries >= provenRefusals:
		m.finish(it, refusedAlone(e))
	case it.tries >= unprovenRefusals && t.blamedUnproven < maxBlamedUnproven:
		t.blamedUnproven++
		m.finish(it, refusedAlone(e))
	default:
		if !othersPass {
			m.failed(t, &t.submits, e)
		}
		m.after(m.pollInterval<<min(it.tries, 8), func() { m.putBack(t, items) })
	}
}

func refusedAlone(e *nav.Error) verdict {
	message := schemas.Message{Origin: results.OriginNAV, Severity: string(invoice.Error), Code: e.Code, Message: e.Message}
	if message.Code == "" {
		message.Code, message.Message = "INVALID_REQUEST", e.Error()
	}
	return verdict{status: results.Aborted, messages: []schemas.Message{message}}
}
