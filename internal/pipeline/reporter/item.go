package reporter

import (
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
)

// item is an unfinished invoice: its journal entry, and what lives in memory only.
type item struct {
	journal.Entry
	part *partition
	// payer is nil if the configuration lacks the supplier.
	payer *taxpayer

	phase phase.Phase
	// moves counts the item's moves. A timer or a job that was started before the last one no longer applies.
	moves          uint32
	dirty, hasTurn bool
	// asRestored says that the journal still has the entry as it is.
	asRestored bool
	// list is the container of the item's phase, if that has one.
	list       *list
	prev, next *item

	// xml is in memory only while a send is near. Otherwise it is read from the queue when needed.
	xml []byte
	// admitted is when this instance took the item up, and readyAt when it last became Ready.
	admitted, readyAt time.Time
	refusals          decide.Refusals
	// rechecks counts the times that NAV was found to lack the document that the item refers to.
	rechecks int32
	// awaits is the kind of record that may pass the item while it has the turn.
	awaits decide.Awaited
	// passed is the item that let this one pass. It may not pass this one in return.
	passed *item
	// deferral is set once the item has been Deferred.
	deferral *deferral
	// acrossChains says that it has been Deferred for the annulments of all partitions.
	acrossChains bool
	// late says that a bulk lookup came first, so that fresh invoices need not wait behind it.
	late bool
	// heardAt is a time after which NAV has held its document, if it ends green.
	heardAt time.Time
	// endPlan is set once its end is decided.
	endPlan *endPlan
	// order is the operator's order that is being carried out on the item.
	order *journal.Order
}

// gone tells whether the item has ended, or its partition was lost.
func (it *item) gone() bool { return it.phase == phase.Ended || it.part.lost.Load() }

// visit is an item's stay in one phase.
type visit struct {
	*item
	entered uint32
}

func (it *item) visit() visit { return visit{it, it.moves} }

// over tells whether the item has left that phase, or is gone.
func (v visit) over() bool { return v.moves != v.entered || v.gone() }

// list is a doubly linked list of items, so that a move takes an item out of any container at once.
type list struct {
	first, last *item
	len         int
}

func (l *list) pushBack(it *item) { l.insertAfter(l.last, it) }

// insertInQueueOrder is quick for an item that belongs at either end, as nearly all do.
func (l *list) insertInQueueOrder(it *item) {
	before := l.last
	if l.first != nil && it.Offset < l.first.Offset {
		before = nil
	}
	for before != nil && before.Offset > it.Offset {
		before = before.prev
	}
	l.insertAfter(before, it)
}

// insertAfter takes nil for the front.
func (l *list) insertAfter(before, it *item) {
	it.list, it.prev = l, before
	if before == nil {
		it.next = l.first
		l.first = it
	} else {
		it.next = before.next
		before.next = it
	}
	if it.next == nil {
		l.last = it
	} else {
		it.next.prev = it
	}
	l.len++
}

// unlink takes the item out of its container, if it is in one.
func (it *item) unlink() {
	l := it.list
	if l == nil {
		return
	}
	if it.prev == nil {
		l.first = it.next
	} else {
		it.prev.next = it.next
	}
	if it.next == nil {
		l.last = it.prev
	} else {
		it.next.prev = it.prev
	}
	l.len--
	it.list = nil
	it.prev, it.next = nil, nil
}

// all yields the items in order. The loop may move the current item to another list.
func (l *list) all(yield func(*item) bool) {
	for it := l.first; it != nil; {
		next := it.next
		if !yield(it) {
			return
		}
		it = next
	}
}
