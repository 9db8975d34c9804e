package books

import (
	"encoding/binary"
	"slices"
	"strings"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/nav"
	"navstream/nav/invoice"
)

// Shelf keeps whole digests of a taxpayer's issue dates, for records that the journal has not watched over. There can be
// millions of those, and a digest that is at hand answers each at once, so that none waits in memory. It outlasts rebalances.
type Shelf struct {
	taxpayer string
	// partitionOf returns the queue partition of a key.
	partitionOf func(key []byte) int
	days        map[int32]*listing
}

// NewShelf returns an empty one.
func NewShelf(taxpayer string, partitionOf func(queueKey []byte) int) *Shelf {
	return &Shelf{taxpayer: taxpayer, partitionOf: partitionOf, days: map[int32]*listing{}}
}

// Row returns the number's row as an answer, if its issue date's digest is on the shelf.
func (s *Shelf) Row(number string, issueDay int32) (Answer, bool) {
	l := s.days[issueDay]
	if l == nil || !l.complete {
		return Answer{}, false
	}
	l.idle = 0
	return l.answer(number), true
}

// idleBeforeExpiry is in calls of Expire.
const idleBeforeExpiry = 10

// Expire is to be called every minute. It drops the digests that are no longer used.
func (s *Shelf) Expire() {
	for day, l := range s.days {
		if l.idle++; l.idle > idleBeforeExpiry {
			delete(s.days, day)
		}
	}
}

// listing is the digest of one issue date, in about 30 bytes a row.
type listing struct {
	shelf    *Shelf
	issueDay int32
	// rows are by the first half of the number's ledger key.
	rows         map[uint64]row
	transactions []listedTransaction
	places       map[string]uint32
	// complete says that a number which it lacks counts as absent. passes counts the readings that went to the end.
	complete     bool
	passes, idle int
	// pages counts those that a survey has asked for.
	pages int
}

type row struct {
	transaction, received uint32
	partition             uint16
	index, operation      uint8
	electronic            bool
}

// listedTransaction is what the rows of a listing say of one transaction.
type listedTransaction struct {
	id        string
	rows      int
	received  time.Time
	byProgram bool
}

var operations = []invoice.Operation{"", invoice.Create, invoice.Modify, invoice.Storno}

func (s *Shelf) newListing(issueDay int32) *listing {
	return &listing{shelf: s, issueDay: issueDay, rows: map[uint64]row{}, places: map[string]uint32{}}
}

func (l *listing) keyOf(number string) uint64 {
	key := journal.NumberKey(l.shelf.taxpayer, number)
	return binary.BigEndian.Uint64(key[:])
}

// add keeps a number's first row. The parts of a batch modification have one each, and pages can repeat any.
func (l *listing) add(d nav.Digest) {
	key := l.keyOf(d.Number)
	if _, listed := l.rows[key]; listed {
		return
	}
	place, known := l.places[d.TransactionID]
	if !known {
		id := strings.Clone(d.TransactionID)
		place = uint32(len(l.transactions))
		l.transactions, l.places[id] = append(l.transactions, listedTransaction{id: id, received: d.Received, byProgram: ByProgram(d.Source)}), place
	}
	l.transactions[place].rows++
	l.rows[key] = row{
		transaction: place, received: uint32(max(d.Received.Unix(), 0)), index: uint8(d.Index), electronic: d.Electronic,
		operation: uint8(max(slices.Index(operations, d.Operation), 0)),
		partition: uint16(l.shelf.partitionOf([]byte(journal.QueueKey(l.shelf.taxpayer, d.Number)))),
	}
}

func (l *listing) answer(number string) Answer {
	a := Answer{Question: Question{Topic: Row, Name: Name{Number: number}, IssueDay: l.issueDay}}
	r, found := l.rows[l.keyOf(number)]
	if !found {
		return a
	}
	a.Holding = Holding{
		Found: true, TransactionID: l.transactions[r.transaction].id, Index: int(r.index),
		IssueDay: l.issueDay, Electronic: r.electronic, Operation: operations[r.operation],
	}
	if r.received != 0 {
		a.Holding.Received = time.Unix(int64(r.received), 0)
	}
	return a
}

// ByProgram tells whether a source can be a program such as ours. The others are NAV's own web pages and cash registers.
func ByProgram(source string) bool { return source != "WEB" && source != "OPG" && source != "OSZ" }
