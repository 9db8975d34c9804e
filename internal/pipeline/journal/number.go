package journal

import "time"

// This file reads the ledger's records one at a time, for the index of the operator's commands.

// Remembered is what one record of the journal says of a number.
type Remembered struct {
	// Report is nil unless the record is the number's report.
	Report *Report
	// Annulled and AnnulledAt are those of the number's latest annulment that was carried out, an amendment's aside, if the record is its history.
	Annulled   time.Time
	AnnulledAt Position
	// AmendedAt is the position of its latest amendment that was approved.
	AmendedAt Position
	// Withdrawn has the transactions in which NAV held the number and no longer does, if the record is its history.
	Withdrawn []string
}

// NumberIn returns the key of the number whose report or history the write stores.
func NumberIn(w Write) (key Hash, isHistory, found bool) {
	if kind := w.kind(); kind == reportKind || kind == historyKind {
		return Hash(w.Key[1:]), kind == historyKind, true
	}
	return Hash{}, false, false
}

// DecodeRemembered reads the value of such a write.
func DecodeRemembered(value []byte, isHistory bool) (remembered Remembered, err error) {
	if !isHistory {
		report, err := decodeReport(value)
		if !report.elsewhere {
			remembered.Report = &report
		}
		return remembered, err
	}
	const what = "the history record"
	r, err := newReader(what, value)
	if err != nil {
		return remembered, err
	}
	history := r.history()
	for _, w := range history.Withdrawn {
		remembered.Withdrawn = append(remembered.Withdrawn, w.TransactionID)
	}
	for _, a := range history.Annulments {
		if a.Done && a.Amending {
			remembered.AmendedAt = a.Position
		}
		if finished := time.Unix(int64(a.finished), 0); a.Done && !a.Amending && !finished.Before(remembered.Annulled) {
			remembered.Annulled, remembered.AnnulledAt = finished, a.Position
		}
	}
	return remembered, r.end(what)
}

// IsForOperators tells whether the write is an order, a receipt or a sighting. Those are few, and may lie anywhere in the journal.
func IsForOperators(w Write) bool { return IsOrder(w) || w.kind() == sightingKind }

// Reports returns how many reports the ledger had at the last progress record. It is right after ReadRecent too.
func (s *Snapshot) Reports() int {
	if s.census == nil {
		return s.Ledger.Len()
	}
	return s.census.reports
}
