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
	// time of a search. It is empty if an earlier release made the attempt.
	Login string
	// Value is the document.Fingerprint's Value of an annulment, whose Content does not cover all of its XML.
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
	Voids  []Hash          // the corrections that fall with an annulled original
	// Orphaned is when NAV was first found to lack the document that this one refers to.
	Orphaned time.Time
	// After is the last transaction known to have carried this number. It may
	// contain the same bytes, and must not be mistaken for this attempt.
	After         string
	Attempt       Attempt
	TransactionID string
	Index         int
	// Answered says that NAV gave TransactionID in answer to the attempt, and no search was needed.
	Answered bool
	// Phase names the reporter's phase, for operators. It is empty if an earlier release wrote the entry.
	Phase string
	// Lost counts the attempts that got no answer, and of which NAV proved to have nothing.
	Lost int
	// RetryAt is the earliest time for the next attempt.
	RetryAt time.Time
	// Trouble is the failure that blocks the invoice, if that keeps coming back.
	Trouble string
}

// MaxTroubleBytes bounds Entry.Trouble.
const MaxTroubleBytes = 200

// MaxVoids keeps an annulment's entry small. The ledger's record of the chain covers the corrections that we sent.
const MaxVoids = 32

func entryKey(offset int64) []byte {
	return binary.BigEndian.AppendUint64(append(make([]byte, 0, 9), entryKind), uint64(offset))
}

func entryOffset(key []byte) int64 { return int64(binary.BigEndian.Uint64(key[1:])) }

// Delete returns the write that removes the entry.
func (e *Entry) Delete() Write { return Write{Key: entryKey(e.Offset)} }

// Write returns the write that stores the entry.
func (e *Entry) Write() Write {
	w := newWriter(256)
	w.invoice(e.Invoice)
	w.int(e.Size)
	w.int(int(e.State))
	w.string(e.Status)
	writeList(w, e.Fills, func(f document.Fill) {
		w.int(f.Index)
		w.int(f.FirstLine)
		w.int(int(f.DeliveryDay))
	})
	writeList(w, e.Voids, w.hash)
	w.time(e.Orphaned)
	w.string(e.After)
	w.string(e.Attempt.RequestID)
	w.time(e.Attempt.At)
	w.hash(e.Attempt.Digest)
	w.bool(e.Attempt.Compressed)
	w.string(e.TransactionID)
	w.int(e.Index)
	return Write{Key: entryKey(e.Offset), Value: w.buf, Supplement: e.supplement()}
}

func (e *Entry) supplement() []byte {
	w := newSupplementWriter(80)
	w.invoiceSupplement(e.Invoice)
	w.string(e.Attempt.Login)
	w.hash(e.Attempt.Value)
	w.bool(e.Attempt.Probe)
	w.bool(e.Answered)
	w.string(e.Phase)
	w.int(e.Lost)
	w.time(e.RetryAt)
	w.string(e.Trouble)
	return w.buf
}

func (e *Entry) readSupplement(r *reader) {
	r.invoiceSupplement(e.Invoice)
	e.Attempt.Login = r.string()
	e.Attempt.Value = r.hash()
	e.Attempt.Probe = r.bool()
	e.Answered = r.bool()
	e.Phase = r.string()
	e.Lost = r.int()
	e.RetryAt = r.time()
	e.Trouble = r.string()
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
		Offset:  entryOffset(stored.Key),
		Invoice: r.invoice(),
		Size:    r.int(),
		State:   State(r.int()),
		Status:  r.string(),
		Fills: readList(&r, func() document.Fill {
			return document.Fill{Index: r.int(), FirstLine: r.int(), DeliveryDay: r.day()}
		}),
		Voids:         readList(&r, r.hash),
		Orphaned:      r.time(),
		After:         r.string(),
		Attempt:       Attempt{RequestID: r.string(), At: r.time(), Digest: r.hash(), Compressed: r.bool()},
		TransactionID: r.string(),
		Index:         r.int(),
	}
	if e.State > Submitted {
		r.fail()
	}
	if err := r.end(what); err != nil {
		return nil, err
	}
	return e, readSupplement(what, stored.Supplement, e.readSupplement)
}

// chainFindingsBytes is room for the warnings that a correction gets from its chain, one of each code.
const chainFindingsBytes = 3072

// EntryBytes returns an upper bound on the size of the invoice's entry, in any state.
func (i *Invoice) EntryBytes() int {
	size := 1280 + MaxTroubleBytes + len(i.Number) + len(i.EventID) + len(i.Hash) + len(i.Source.Topic)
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
