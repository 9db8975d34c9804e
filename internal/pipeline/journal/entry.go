package journal

import (
	"encoding/binary"
	"time"

	"navstream/internal/pipeline/document"
)

// State is how far an unfinished invoice has come. The numbers are stored.
type State uint8

// The states of an entry.
const (
	Waiting   State = 0 // NAV certainly does not have it
	Sending   State = 1 // the attempt is recorded; the request may be under way
	Unknown   State = 2 // the request got no definite answer
	Submitted State = 3 // NAV gave a transaction id
)

func (s State) String() string { return [...]string{"waiting", "sending", "unknown", "submitted"}[s] }

// Attempt is what must be on record before a request is written, for anyone to
// find the invoice at NAV afterwards.
type Attempt struct {
	RequestID  string
	At         time.Time // on NAV's clock, so that it means the same to every instance
	Digest     Hash      // of the XML as sent
	Compressed bool
	// Login is the technical user that sends it, which the configuration may have changed by the
	// time of a search. It is empty if that is not known.
	Login string
	// Value is the document.Fingerprint's Value of the XML as sent, where the document's Content does not follow from that.
	Value Hash
	// Probe says that the request tried whether an outage was over.
	Probe bool
}

// Entry is an unfinished invoice. Its XML stays in the queue, at Offset.
type Entry struct {
	*Invoice
	Offset int64
	Size   int // of the XML
	State  State
	Status string          // the last one published
	Fills  []document.Fill // what the chain supplied to a correction
	// Voids is what an annulment withdraws: its document, and then the corrections that fall with that.
	Voids []Withdrawal
	// Vanished is what the ledger holds under the number, and NAV was found to lack during this record's turn.
	Vanished []Withdrawal
	// Orphaned is when NAV was first found to lack the document that this one refers to.
	Orphaned time.Time
	// After is the last transaction known to have carried this number. It may
	// contain the same bytes, and must not be mistaken for this attempt.
	After         string
	Attempt       Attempt
	TransactionID string
	Index         int
	// Phase names the reporter's phase, for operators.
	Phase string
	// Lost counts the attempts that got no answer, and of which NAV proved to have nothing.
	Lost int
	// RetryAt is the earliest time for the next attempt.
	RetryAt time.Time
	// Trouble is the failure that blocks the invoice, if that keeps coming back.
	Trouble string
	// Cleared is the ID of the recovery that has found out that nothing became of the record before.
	Cleared int64
	// WasHeld says that a recovery saw its number at NAV, so it is only to be compared, and never sent.
	WasHeld bool
}

// MaxTroubleBytes bounds Entry.Trouble.
const MaxTroubleBytes = 200

func entryKey(offset int64) []byte {
	return binary.BigEndian.AppendUint64(append(make([]byte, 0, 9), entryKind), uint64(offset))
}

func entryOffset(key []byte) int64 { return int64(binary.BigEndian.Uint64(key[1:])) }

// Delete returns the write that removes the entry.
func (e *Entry) Delete() Write { return Write{Key: entryKey(e.Offset)} }

// Write returns the write that stores the entry.
func (e *Entry) Write() Write {
	w := newWriter(384)
	w.invoice(e.Invoice)
	w.int(e.Size)
	w.int(int(e.State))
	w.string(e.Status)
	writeList(w, e.Fills, w.fill)
	writeList(w, e.Voids, w.withdrawal)
	writeList(w, e.Vanished, w.withdrawal)
	w.time(e.Orphaned)
	w.string(e.After)
	w.attempt(e.Attempt)
	w.string(e.TransactionID)
	w.int(e.Index)
	w.string(e.Phase)
	w.int(e.Lost)
	w.time(e.RetryAt)
	w.string(e.Trouble)
	w.int64(e.Cleared)
	w.bool(e.WasHeld)
	return Write{Key: entryKey(e.Offset), Value: w.buf}
}

func (w *writer) attempt(a Attempt) {
	w.string(a.RequestID)
	w.time(a.At)
	w.hash(a.Digest)
	w.bool(a.Compressed)
	w.string(a.Login)
	w.hash(a.Value)
	w.bool(a.Probe)
}

func (r *reader) attempt() Attempt {
	return Attempt{RequestID: r.string(), At: r.time(), Digest: r.hash(), Compressed: r.bool(), Login: r.string(), Value: r.hash(), Probe: r.bool()}
}

func (w *writer) fill(f document.Fill) {
	w.int(f.Index)
	w.int(f.FirstLine)
	w.int(int(f.DeliveryDay))
}

func (r *reader) fill() document.Fill {
	return document.Fill{Index: r.int(), FirstLine: r.int(), DeliveryDay: r.day()}
}

// EntryIn returns the entry that a record of the journal stores, or nil if it stores none.
func EntryIn(stored Write) (*Entry, error) {
	if stored.kind() != entryKind || stored.Value == nil {
		return nil, nil
	}
	const what = "the journal entry"
	r, err := newReader(what, stored.Value)
	if err != nil {
		return nil, err
	}
	e := &Entry{
		Offset: entryOffset(stored.Key), Invoice: r.invoice(), Size: r.int(), State: State(r.int()), Status: r.string(),
		Fills: readList(&r, r.fill), Voids: readList(&r, r.withdrawal), Vanished: readList(&r, r.withdrawal),
		Orphaned: r.time(), After: r.string(), Attempt: r.attempt(), TransactionID: r.string(), Index: r.int(),
		Phase: r.string(), Lost: r.int(), RetryAt: r.time(), Trouble: r.string(), Cleared: r.int64(), WasHeld: r.bool(),
	}
	if e.State > Submitted {
		r.fail()
	}
	if err := r.end(what); err != nil {
		return nil, err
	}
	return e, nil
}

// chainFindingsBytes is room for the warnings that a correction gets from its chain, one of each code.
const chainFindingsBytes = 3072

// EntryBytes returns an upper bound on the size of the invoice's entry, in any state. Each correction that falls
// with an annulled original adds up to 200 bytes, for which a journal's usual limit of 1 MB has room.
func (i *Invoice) EntryBytes() int {
	size := 1280 + MaxTroubleBytes + len(i.Number) + len(i.EventID) + len(i.Hash) + len(i.Source.Topic) + i.Amendment.bytes()
	if i.IsCorrection() {
		size += chainFindingsBytes
	}
	for _, original := range i.Originals {
		size += 104 + len(original.Number) + len(original.Terms.BuyerID)
	}
	for _, f := range i.Findings {
		size += 32 + len(f.Code) + len(f.Message) + len(f.Field) + len(f.Tag)
	}
	for _, h := range i.Source.Headers {
		size += 8 + len(h.Key) + len(h.Value)
	}
	return size
}
