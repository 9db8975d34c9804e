package decide

import (
	"cmp"
	"strings"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/results"
	"navstream/nav"
)

// ClockMargin covers the error of our reading of NAV's clock, which is at most a call's duration.
const ClockMargin = 2 * time.Minute

// Window returns the period in which NAV can have filed an attempt.
func (s Settings) Window(a journal.Attempt) (from, to time.Time) {
	return a.At.Add(-ClockMargin), a.At.Add(s.SettleTime + ClockMargin)
}

// Settled returns the time on NAV's clock by which NAV has filed the attempt, if it ever does.
func (s Settings) Settled(a journal.Attempt) time.Time { return a.At.Add(s.SettleTime) }

// CouldCarry tells whether a listed transaction could be the entry's attempt. What NAV's list
// or the attempt leaves out rules nothing out.
func (s Settings) CouldCarry(tx nav.Transaction, e *journal.Entry) bool {
	from, to := s.Window(e.Attempt)
	inWindow := tx.Received.IsZero() || !tx.Received.Before(from) && !tx.Received.After(to)
	sameLogin := tx.User == "" || e.Attempt.Login == "" || strings.EqualFold(tx.User, e.Attempt.Login)
	return inWindow && sameLogin && books.ByProgram(tx.Source) && tx.Annulment == e.IsAnnulment()
}

// SeenOperation is one operation of a transaction at NAV.
type SeenOperation struct {
	document.Fingerprint
	Index   int
	Aborted bool
}

// SeenOperationsIn reads a transaction's originals. It is complete only if each of its operations was shown.
func SeenOperationsIn(all []nav.Result, operations int) (seen []SeenOperation, complete bool) {
	shown, indexes := map[int]bool{}, map[int]bool{}
	for _, result := range all {
		indexes[result.Index] = true
		if result.Original != nil && !shown[result.Index] {
			shown[result.Index] = true
			seen = append(seen, SeenOperation{document.FingerprintOf(result.Original), result.Index, result.Status == results.Aborted})
		}
	}
	return seen, len(shown) >= max(operations, len(indexes), 1)
}

// Likeness is how a seen operation compares with an attempt.
type Likeness uint8

// The likenesses.
const (
	Different Likeness = iota
	// Doubtful has the entry's number and other content. NAV may have changed ours in writing it
	// out, so the invoice is neither adopted nor sent again.
	Doubtful
	Identical
)

// Compare goes by the bytes, or else by value: NAV has been seen to write documents out anew.
func Compare(s SeenOperation, e *journal.Entry) Likeness {
	readable := s.Value != journal.Hash{}
	switch {
	case s.Bytes == e.Attempt.Digest:
		return Identical
	case readable && (s.Value == e.Attempt.Digest || s.Value == e.Attempt.Value || s.Content(e.Operation) == e.Content):
		return Identical
	case s.Supplier != "" && (s.Supplier != cmp.Or(e.OnBehalfOf, e.Supplier) || s.Chain != e.Chain()):
		// A predecessor may have used the number too, and a correction may have moved to another original.
	case s.Number == e.Number && !s.Aborted && !e.IsAnnulment():
		// Not so for annulments, of which one number can have many.
		return Doubtful
	}
	return Different
}
