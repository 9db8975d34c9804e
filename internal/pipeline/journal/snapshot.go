package journal

import (
	"bytes"
	"crypto/rand"
	"maps"
	"slices"

	"navstream/internal/kafka/halt"
)

// Snapshot is a journal partition's state, built by applying its records in order.
type Snapshot struct {
	Progress Progress
	Ledger   *Ledger
	Orders   Orders
	// Sightings is what the partition's owner last saw of NAV.
	Sightings []Sighting
	// Next is the journal offset after the last record that Read applied.
	Next int64
	// Entries stay encoded while reading, and without their keys: a later record deletes most of them.
	entries map[int64][]byte
	census  *census
	barrier []byte
}

// NewSnapshot returns the state of an empty journal partition.
func NewSnapshot() *Snapshot {
	return &Snapshot{
		Progress: Progress{Behind: map[string]int64{}, Inputs: Inputs{}},
		Ledger:   newLedger(),
		Orders:   NewOrders(),
		entries:  map[int64][]byte{},
	}
}

// Apply takes in the next record.
func (s *Snapshot) Apply(w Write) error {
	switch w.kind() {
	case entryKind:
		if w.Value == nil {
			delete(s.entries, entryOffset(w.Key))
		} else {
			s.entries[entryOffset(w.Key)] = bytes.Clone(w.Value)
		}
		return nil
	case reportKind, chainKind, historyKind, clashKind, traceKind:
		return s.Ledger.restore(w)
	case progressKind:
		return s.restoreProgress(w)
	case orderKind, receiptKind:
		return s.Orders.Apply(w)
	case answerKind:
		_, err := AnswerIn(w)
		return err
	case sightingKind:
		return s.restoreSightings(w)
	case digestPageKind, feedKind, incomingKind:
		return nil // The audit and the feed read their own.
	case barrierKind:
		s.barrier = bytes.Clone(w.Value)
		return nil
	}
	return halt.Errorf(halt.UnknownFormat,
		"the journal has a kind of record that this release does not know: run the release that wrote it, or a later one")
}

// NewBarrier returns a write unlike any other. A new owner commits one before it
// reads, and must read it back. A deposed leader can serve a stale journal, and
// going by that would send invoices again.
func NewBarrier() Write { return Write{Key: []byte{barrierKind}, Value: []byte(rand.Text())} }

// Reaches tells whether the snapshot contains all that was committed before the barrier.
func (s *Snapshot) Reaches(barrier Write) bool { return bytes.Equal(s.barrier, barrier.Value) }

// Entries returns the unfinished invoices in queue order.
func (s *Snapshot) Entries() ([]*Entry, error) {
	entries := make([]*Entry, 0, len(s.entries))
	for _, offset := range slices.Sorted(maps.Keys(s.entries)) {
		entry, err := EntryIn(Write{Key: entryKey(offset), Value: s.entries[offset]})
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

// Empty tells whether no reporter has written to the partition.
func (s *Snapshot) Empty() bool { return s.census == nil && s.count() == census{} }

func (s *Snapshot) count() census { return s.Ledger.census(len(s.entries)) }

// Verify fails if records are missing. It is valid only for a journal that was
// read to its end with no writer at work.
func (s *Snapshot) Verify() error {
	if s.Empty() {
		return nil
	}
	if s.census == nil {
		return halt.Errorf(halt.JournalLost, "the journal has records but not its progress record: part of it was deleted")
	}
	if found := s.count(); found != *s.census {
		return halt.Errorf(halt.JournalLost,
			"the journal should hold %d unfinished invoices, %d ledger entries, %d chains and %d notes, but holds %d, %d, %d and %d: part of it was deleted",
			s.census.entries, s.census.reports, s.census.chains, s.census.notes, found.entries, found.reports, found.chains, found.notes)
	}
	return nil
}
