package journal

import "time"

// This file has the changes to the ledger from which Relate later tells identity and order.

// Repeated notes a Repeat, or a Stale annulment. A repeat that is not known to be the same event moves the
// report's position forward, so that an annulment produced before the repeat cannot withdraw the document.
func (l *Ledger) Repeated(i *Invoice, now time.Time) {
	if i.IsAnnulment() {
		l.annulmentRepeated(i, now)
		return
	}
	if l.SameEvent(i) {
		return
	}
	report, _ := l.Report(i.Key())
	l.noteDelivery(i.Key(), report, i.event(), i.Position(), now)
	if !i.Source.Replayed && !i.Position().Before(report.position) {
		report.position = i.Position()
		l.put(i.Key(), report)
	}
}

func (l *Ledger) annulmentRepeated(i *Invoice, now time.Time) {
	if own, known := l.Report(i.Key()); !own.Held {
		if !known && i.Identified() {
			l.Record(i, "", false, now)
		}
		return
	}
	key := lastAnnulmentKey(i.KeyOf(i.Number))
	if last, ok := l.Report(key); ok && !i.Identified() && !i.Source.Replayed && last.position.Before(i.Position()) {
		last.position = i.Position()
		l.put(key, last)
	}
}

func (l *Ledger) noteDelivery(number Hash, of Report, event uint32, position Position, now time.Time) {
	if event != 0 {
		note := report{content: of.content, input: of.input, position: position, finished: uint32(now.Unix())}
		l.put(deliveryKey(number, event), Report{report: note})
	}
}

// Annul notes an annulment that was approved. It frees the number, and with an original those of its
// corrections: the ones that the ledger knows, and the given ones.
func (l *Ledger) Annul(annulment *Invoice, corrections []Hash, now time.Time) {
	number, position := annulment.KeyOf(annulment.Number), annulment.Position()
	target, _ := l.Report(number)
	l.put(lastAnnulmentKey(number), Report{report: report{
		content: target.content, position: position, Annulled: !target.position.ties(position), finished: uint32(now.Unix()),
	}})
	for _, key := range append(l.withCorrections(number), corrections...) {
		held, _ := l.Report(key)
		if !held.Held {
			continue
		}
		l.noteDelivery(key, held, held.event, held.position, now)
		note := report{content: held.content, position: position, finished: uint32(now.Unix())}
		l.put(annulledKey(key, held.content), Report{report: note, TransactionID: held.TransactionID})
		l.free(key, annulment)
	}
	l.leaveChain(annulment, number)
}

// AnnulledElsewhere notes that NAV does not hold the record's number, whatever the ledger says: a person
// annulled the document on NAV's portal. If it was an original, its corrections fell with it.
func (l *Ledger) AnnulledElsewhere(i *Invoice) {
	number := i.KeyOf(i.Number)
	if report, _ := l.Report(number); !report.Held {
		return
	}
	for _, key := range l.withCorrections(number) {
		l.free(key, i)
	}
	l.leaveChain(i, number)
}

func (l *Ledger) withCorrections(number Hash) []Hash {
	keys := []Hash{number}
	for _, correction := range l.Corrections(number) {
		keys = append(keys, correction.Key)
	}
	return keys
}

func (l *Ledger) free(key Hash, by *Invoice) {
	report, _ := l.Report(key)
	if !report.Held {
		return
	}
	report.Held, report.Annulled = false, true
	report.position, report.finished = by.Position(), uint32(by.Queued.Unix())
	l.put(key, report)
}

func (l *Ledger) leaveChain(i *Invoice, number Hash) {
	l.removeCorrection(i.ChainKey(i.Chain()), number)
	l.removeChain(number)
}

// Forwarded notes the chain to which an annulment was sent on. Once the document is annulled, NAV
// can no longer tell where a repeat of the annulment belongs.
func (l *Ledger) Forwarded(annulment *Invoice, chain string, now time.Time) {
	l.put(routeKey(annulment.Key()), Report{report: report{finished: uint32(now.Unix())}, TransactionID: chain})
}

// Route returns the chain to which the same annulment was forwarded before, or "".
func (l *Ledger) Route(annulment *Invoice) string {
	note, _ := l.Report(routeKey(annulment.Key()))
	return note.TransactionID
}
