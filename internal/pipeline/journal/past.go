package journal

import "slices"

// Past is all that the ledger remembers that bears on one record.
type Past struct {
	// Report and History are those of the record's number. Known says that there is a report.
	Report  Report
	Known   bool
	History History
	// Original is the report of the original of a correction, and OriginalHistories has the history of each of its originals.
	Original          Report
	OriginalHistories []History
	// Corrections are the positions of the corrections that would fall with an annulment. Dropped, if it is known,
	// is the latest that a record of its number or chain can have, of which the ledger has kept nothing.
	Corrections []Position
	Dropped     Position
	// Vouched says that the ledger would know it if we had ever reported the document's number. It never vouches for
	// a correction's: another partition may have used that for another original.
	Vouched bool
	// Forgotten says that the ledger may have dropped a report of the number, and Traced that it probably has.
	Forgotten, Traced bool
	// Unseen says that a journal that was lost may have had one.
	Unseen bool
	// HistoryForgotten says that it may have dropped the record of an annulment of the document.
	HistoryForgotten bool
}

// Past returns the record's past. The caller must not change it.
func (l *Ledger) Past(i *Invoice) Past {
	key := i.Key()
	p := Past{History: l.history(key, i)}
	p.Report, p.Known = l.Report(key)
	l.addOlderEvent(&p.Report.Identity, i)
	if i.IsAnnulment() {
		dropped := !p.Report.Held || p.Report.Found || !p.Report.WholeChain && i.Chain() == i.Number
		for _, c := range l.Corrections(key) {
			report, known := l.Report(c.Key)
			if report.Held && report.position.Known() {
				p.Corrections = append(p.Corrections, report.position)
			}
			dropped = dropped || !known
		}
		if dropped {
			p.Dropped = l.forgottenUntil
		}
		return p
	}
	// A successor's corrections of a predecessor's invoice do not fall with that.
	if i.IsCorrection() && i.OriginalsOf == "" {
		p.Original, _ = l.Report(i.OriginalKey(i.Chain()))
		for _, original := range i.Originals {
			p.OriginalHistories = append(p.OriginalHistories, l.history(i.OriginalKey(original.Number), nil))
		}
	}
	if !p.Known {
		_, usedElsewhere := l.reports.get(key)
		p.Traced = usedElsewhere || l.traces.have(key)
		p.Forgotten = p.Traced || l.forgottenDay > 0 && i.IssueDay <= l.forgottenDay
		p.Unseen = l.unseenDay > 0 && i.IssueDay <= l.unseenDay
	}
	// A recovery can settle an annulment before its document has come.
	annulled := len(p.History.Withdrawn) > 0 || slices.ContainsFunc(p.History.Annulments, func(a Annulment) bool { return a.Done })
	p.Vouched = !p.Known && !p.Forgotten && !p.Unseen && !annulled && !i.IsCorrection()
	p.HistoryForgotten = !p.Known && l.historyForgottenDay > 0 && i.IssueDay <= l.historyForgottenDay
	return p
}

// HasEvent tells whether the record is known to be another delivery of an event that said the same before.
func (p Past) HasEvent(i *Invoice) bool {
	return p.Report.Held && p.Report.Matches(i) && p.Report.HasEvent(i) ||
		slices.ContainsFunc(p.History.Withdrawn, func(w Withdrawn) bool { return w.MaySay(i) && w.HasEvent(i) })
}

// LastTransaction returns the latest transaction that may have the record's XML from an earlier record, or else
// one that came after that. An annulment with another event id can have the same XML.
func (p Past) LastTransaction(i *Invoice) string {
	id := p.Report.TransactionID
	if withdrawn := p.History.Withdrawn; id == "" && len(withdrawn) > 0 {
		id = withdrawn[len(withdrawn)-1].TransactionID
	}
	if !i.IsAnnulment() {
		return id
	}
	var at uint32
	if p.Report.Held {
		at = p.Report.finished
	}
	for _, a := range p.History.Annulments {
		if a.TransactionID != "" && (a.finished > at || a.finished == at && !a.Done) {
			id, at = a.TransactionID, a.finished
		}
	}
	return id
}
