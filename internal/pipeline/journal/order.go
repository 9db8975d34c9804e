package journal

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"navstream/internal/pipeline/document"
)

// Action is what an operator orders. The words are stored.
type Action string

// The actions.
const (
	Pause   Action = "pause"
	Resume  Action = "resume"
	Abandon Action = "abandon"
	Resend  Action = "resend"
	Dismiss Action = "dismiss"
	// Amend only tells of the work, which is in the queue.
	Amend Action = "amend"
	// StartAudit begins one now.
	StartAudit Action = "audit"
)

// Order is an operator's command. It stands in the journal, not the queue, so that it outlasts
// restarts and never waits behind a backlog. A later order on the same subject replaces it.
type Order struct {
	// ID is unlike any other order's.
	ID     string
	Action Action
	Time   time.Time
	Reason string

	Taxpayer, Number string
	// Offset is the queue record to abandon or resend.
	Offset int64
	// RequestID is the attempt to give up on. A resend does not apply to a later one.
	RequestID string
	// Letter identifies the dead letter to dismiss.
	Letter string
	// Documents counts those that an amendment has queued to be reported anew. For an audit it is the most dead letters to write.
	Documents int
}

// Answered tells whether a connector gives such an order a receipt. The others are only for the commands to read.
func (a Action) Answered() bool { return a != Dismiss && a != Amend }

// Receipt is the reporter's answer to an order, committed together with its effect. It has a
// key of its own, so that the operator and the reporter never overwrite each other's records.
type Receipt struct {
	OrderID string
	// Refusal is why the order was not carried out, or empty.
	Refusal string
}

func (o Order) subject() Hash {
	subject := fmt.Sprint(o.Action, "/", o.Offset)
	switch o.Action {
	case Pause, Resume:
		subject = "pause/" + o.Taxpayer
	case Dismiss:
		subject = "dismiss/" + o.Letter
	case Amend:
		subject = "amend/" + o.ID
	}
	return document.Digest([]byte(subject))
}

// Write returns the write that gives the order.
func (o Order) Write() Write {
	w := newWriter(128)
	w.string(o.ID)
	w.string(string(o.Action))
	w.time(o.Time)
	w.string(o.Reason)
	w.string(o.Taxpayer)
	w.string(o.Number)
	w.int64(o.Offset)
	w.string(o.RequestID)
	w.string(o.Letter)
	w.int(o.Documents)
	return Write{Key: hashKey(orderKind, o.subject()), Value: w.buf}
}

// Orders is a journal partition's orders, with their receipts.
type Orders struct {
	orders   map[Hash]Order
	receipts map[Hash]Receipt
}

// NewOrders returns an empty set.
func NewOrders() Orders { return Orders{orders: map[Hash]Order{}, receipts: map[Hash]Receipt{}} }

// IsOrder tells whether a record of the journal is an order or a receipt.
func IsOrder(w Write) bool { return w.kind() == orderKind || w.kind() == receiptKind }

// Apply takes in a record for which IsOrder is true.
func (s Orders) Apply(w Write) error {
	const what = "the operator's order"
	subject := Hash(w.Key[1:])
	if w.kind() == receiptKind {
		return restoreInto(s.receipts, subject, w.Value, what, func(r *reader) Receipt { return Receipt{OrderID: r.string(), Refusal: r.string()} })
	}
	return restoreInto(s.orders, subject, w.Value, what, func(r *reader) Order {
		return Order{
			ID: r.string(), Action: Action(r.string()), Time: r.time(), Reason: r.string(),
			Taxpayer: r.string(), Number: r.string(), Offset: r.int64(), RequestID: r.string(), Letter: r.string(), Documents: r.int(),
		}
	})
}

// Add notes an order, as applying its Write would.
func (s Orders) Add(o Order) { s.orders[o.subject()] = o }

// All returns the orders, oldest first.
func (s Orders) All() []Order {
	return slices.SortedFunc(maps.Values(s.orders), func(a, b Order) int { return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.ID, b.ID)) })
}

// Pause returns the order that keeps the taxpayer paused, if there is one.
func (s Orders) Pause(taxpayer string) (Order, bool) {
	o := s.orders[Order{Action: Pause, Taxpayer: taxpayer}.subject()]
	return o, o.Action == Pause
}

// Audit returns the latest order for an audit, or the zero one.
func (s Orders) Audit() Order { return s.orders[Order{Action: StartAudit}.subject()] }

// Paused names the taxpayers that are paused.
func (s Orders) Paused() (taxpayers []string) {
	for _, o := range s.orders {
		if o.Action == Pause {
			taxpayers = append(taxpayers, o.Taxpayer)
		}
	}
	slices.Sort(taxpayers)
	return taxpayers
}

// Receipt returns the answer to the order, if it has one.
func (s Orders) Receipt(o Order) (Receipt, bool) {
	receipt := s.receipts[o.subject()]
	return receipt, receipt.OrderID == o.ID
}

// Abandoned tells whether the queue record at the offset has ended by an order. That can
// happen before the reporter has read so far, and then every reader must pass over it.
func (s Orders) Abandoned(offset int64) bool {
	if len(s.receipts) == 0 {
		return false
	}
	receipt, answered := s.receipts[Order{Action: Abandon, Offset: offset}.subject()]
	return answered && receipt.Refusal == ""
}

// Answer notes the order's receipt, and returns the write that stores it.
func (s Orders) Answer(o Order, refusal string) Write {
	s.receipts[o.subject()] = Receipt{OrderID: o.ID, Refusal: refusal}
	w := newWriter(64)
	w.string(o.ID)
	w.string(refusal)
	return Write{Key: hashKey(receiptKind, o.subject()), Value: w.buf}
}

// Expire drops the orders about single invoices that were given before the cutoff, and returns
// the writes that delete them. It keeps those whose record is still to be read.
func (s Orders) Expire(cutoff time.Time, progress *Progress) []Write {
	return s.dropOnRecords(func(o Order) bool {
		_, answered := s.Receipt(o)
		return answered && o.Time.Before(cutoff) && o.Offset < progress.Next(o.Taxpayer)
	})
}

// dropOnRecords drops those of the orders on queue records that are due.
func (s Orders) dropOnRecords(due func(Order) bool) (writes []Write) {
	for _, o := range s.All() {
		if (o.Action == Abandon || o.Action == Resend) && due(o) {
			delete(s.orders, o.subject())
			delete(s.receipts, o.subject())
			writes = append(writes, Write{Key: hashKey(orderKind, o.subject())}, Write{Key: hashKey(receiptKind, o.subject())})
		}
	}
	return writes
}

// KeepPaused pauses the taxpayers again, whose pause the journal has lost. An order that no connector has answered is the newer.
func (s *Snapshot) KeepPaused(taxpayers []string, now time.Time) {
	for _, taxpayer := range taxpayers {
		pause := Order{ID: "kept-" + taxpayer, Action: Pause, Time: now, Taxpayer: taxpayer, Reason: "it was paused when the journal was lost"}
		last, ordered := s.Orders.orders[pause.subject()]
		if _, answered := s.Orders.Receipt(last); !ordered || answered && last.Action == Resume {
			s.Orders.Add(pause)
			s.Ledger.writes = append(s.Ledger.writes, pause.Write())
		}
	}
}
