package journal

import (
	"time"

	"navstream/internal/pipeline/document"
)

// This file has what the feed of incoming invoices stores. A restore passes over it, and the feed reads it itself.

// FeedPosition is how far a taxpayer's feed has come with one partition's invoices. Its times are those of receipt, on NAV's clock.
type FeedPosition struct {
	Taxpayer string
	// Since is where the feed begins. All that NAV listed up to Listed is published, but for what a sweep under way has yet to reach.
	Since, Listed time.Time
	// Sweeping is where a sweep goes on, or zero if none is under way.
	Sweeping time.Time
	// The invoices from ForgottenFrom up to ForgottenUntil are published, and no longer remembered.
	ForgottenFrom, ForgottenUntil time.Time
	// Swept is when the last sweep ended, and Saved when this was written. Both are on our clock.
	Swept, Saved time.Time
}

// Write returns the write that stores the position.
func (p FeedPosition) Write() Write {
	w := newWriter(64)
	w.string(p.Taxpayer)
	for _, t := range [...]time.Time{p.Since, p.Listed, p.Sweeping, p.ForgottenFrom, p.ForgottenUntil, p.Swept, p.Saved} {
		w.time(t)
	}
	return Write{Key: hashKey(feedKind, document.Digest([]byte(p.Taxpayer))), Value: w.buf}
}

// FeedPositionIn returns the position that a record of the journal stores, or nil if it stores none.
func FeedPositionIn(stored Write) (*FeedPosition, error) {
	if stored.kind() != feedKind || stored.Value == nil {
		return nil, nil
	}
	const what = "the position of the incoming invoices"
	r, err := newReader(what, stored.Value)
	if err != nil {
		return nil, err
	}
	return &FeedPosition{
		Taxpayer: r.string(), Since: r.time(), Listed: r.time(), Sweeping: r.time(),
		ForgottenFrom: r.time(), ForgottenUntil: r.time(), Swept: r.time(), Saved: r.time(),
	}, r.end(what)
}

// Incoming is a supplier's report that the feed has published.
type Incoming struct {
	// ID is unlike that of any other report. Number is the same for all the reports of a supplier's number.
	ID       Hash
	Number   uint64
	Taxpayer string
	Received time.Time
	// Annulled says that its reversal is published too.
	Annulled bool
	// Event is its event in Avro, without the XML and the supplier's name. A reversal is made from it.
	Event []byte
}

// Write returns the write that stores it.
func (i Incoming) Write() Write {
	w := newWriter(48 + len(i.Event))
	w.int64(int64(i.Number))
	w.string(i.Taxpayer)
	w.time(i.Received)
	w.bool(i.Annulled)
	w.bytes(i.Event)
	return Write{Key: hashKey(incomingKind, i.ID), Value: w.buf}
}

// Delete returns the write that removes it.
func (i Incoming) Delete() Write { return Write{Key: hashKey(incomingKind, i.ID)} }

// IncomingIn returns what a record of the journal says of a report, or nil. Of one that it deletes, only the ID is set.
func IncomingIn(stored Write) (*Incoming, error) {
	if stored.kind() != incomingKind {
		return nil, nil
	}
	id := Hash(stored.Key[1:])
	if stored.Value == nil {
		return &Incoming{ID: id}, nil
	}
	const what = "the record of an incoming invoice"
	r, err := newReader(what, stored.Value)
	if err != nil {
		return nil, err
	}
	return &Incoming{ID: id, Number: uint64(r.int64()), Taxpayer: r.string(), Received: r.time(), Annulled: r.bool(), Event: r.bytes()}, r.end(what)
}
