package operator

import (
	"time"

	"navstream/internal/journal"
	"navstream/internal/results"
)

// The states of an unfinished invoice that the journal's own do not tell apart.
const (
	// StateUnread is in the queue, and not yet taken up by the reporter.
	StateUnread = "unread"
	// StateReady goes with one of the next requests.
	StateReady = "ready"
)

// Unfinished is an invoice that has not ended yet.
type Unfinished struct {
	Taxpayer  string    `json:"taxpayer"`
	Number    string    `json:"invoiceNumber"`
	Operation string    `json:"operation"`
	Source    Place     `json:"source"`
	Since     time.Time `json:"since"`
	// State is unread, ready, waiting, sending, unknown or submitted.
	State string `json:"state"`
	// WaitsFor is the number of the document that a waiting one needs first.
	WaitsFor string `json:"waitsFor,omitempty"`
	// Status is the last one published.
	Status        string    `json:"status,omitempty"`
	Attempted     time.Time `json:"attempted,omitzero"`
	RequestID     string    `json:"requestId,omitempty"`
	TransactionID string    `json:"transactionId,omitempty"`
	Index         int       `json:"index,omitempty"`
}

// UnreadInvoice describes a queue record that the reporter has not reached.
func UnreadInvoice(i *journal.Invoice) Unfinished {
	return Unfinished{
		Taxpayer: i.Supplier, Number: i.Number, Operation: string(i.Operation),
		Source: SourceOf(i), Since: i.Since().UTC(), State: StateUnread,
	}
}

// UnfinishedIn describes a journal partition's entries, in queue order.
func UnfinishedIn(snapshot *journal.Snapshot) ([]Unfinished, error) {
	entries, err := snapshot.Entries()
	if err != nil {
		return nil, err
	}
	// The reporter lets one document of a chain go at a time: the one at NAV, or else the first in line.
	heads := map[string]*journal.Entry{}
	for _, e := range entries {
		if chain := string(e.QueueKey()); !orphan(e) && (heads[chain] == nil || e.State != journal.Waiting) {
			heads[chain] = e
		}
	}
	all := make([]Unfinished, len(entries))
	for i, e := range entries {
		u := UnreadInvoice(e.Invoice)
		u.State, u.Status = e.State.String(), e.Status
		switch head := heads[string(e.QueueKey())]; {
		case e.State != journal.Waiting:
			u.Attempted, u.RequestID, u.TransactionID, u.Index = e.Attempt.At.UTC(), e.Attempt.RequestID, e.TransactionID, e.Index
		case orphan(e):
			u.WaitsFor = e.Chain()
		case head != e:
			u.WaitsFor = head.Number
		default:
			u.State = StateReady
		}
		all[i] = u
	}
	return all, nil
}

func orphan(e *journal.Entry) bool { return e.State == journal.Waiting && e.Status == results.Waiting }

// Condition is the state with what qualifies it.
func (u *Unfinished) Condition() string {
	switch {
	case u.WaitsFor != "":
		return u.State + " for " + u.WaitsFor
	case u.State == journal.Submitted.String() && u.Status != "" && u.Status != results.Waiting && u.Status != results.Unknown:
		return u.State + ", " + u.Status
	}
	return u.State
}
