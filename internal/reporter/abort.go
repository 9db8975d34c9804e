package reporter

import (
	"slices"

	"navstream/internal/results"
	"navstream/schemas"
)

// doubtAbort looks behind an abort that may not mean what it says. NAV's
// message is enough for any other.
func (m *machine) doubtAbort(it *item, v verdict) {
	taken := slices.ContainsFunc(v.messages, func(message schemas.Message) bool { return message.Code == codeNotUnique })
	bare := !slices.ContainsFunc(v.messages, results.IsError)
	if bare {
		v.messages = append(v.messages, refusal(results.CodeAbortedSilently, "", "NAV aborted the document and gave no reason"))
	}
	if it.isAnnulment() || !taken && !bare {
		m.finish(it, v)
	} else {
		m.checkAbort(it, v, 0)
	}
}

func (m *machine) checkAbort(it *item, v verdict, looks int) {
	m.inquire(it, questions{own: true}, func(a answers) {
		switch {
		case a.own.same && a.own.transactionID == it.TransactionID:
			m.finish(it, verdict{status: results.Done, transactionID: it.TransactionID, record: true})
		case a.own.same:
			m.finish(it, verdict{status: results.Duplicate, transactionID: a.own.transactionID, record: true})
		case !a.own.found && looks < maxLooks:
			// NAV shows an invoice only once it is saved.
			m.after(m.pollInterval<<looks, func() { m.checkAbort(it, v, looks+1) })
		default:
			m.finish(it, v)
		}
	})
}

const maxLooks = 3
