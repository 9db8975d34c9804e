package operator

import (
	"time"

	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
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
	// Phase is the reporter's own, finer state: see the architecture page.
	Phase string `json:"phase"`
	// Relation is what a waiting record is to the earlier ones of its number, such as new, repeat or clash.
	Relation string `json:"relation,omitempty"`
	// WaitsFor is the number of the document that a waiting one needs first.
	WaitsFor string `json:"waitsFor,omitempty"`
	// orAnother says that WaitsFor is only the first of a batch modification's originals. The journal does not say which one NAV lacks.
	orAnother bool
	// Status is the last one published.
	Status        string    `json:"status,omitempty"`
	Attempted     time.Time `json:"attempted,omitzero"`
	RequestID     string    `json:"requestId,omitempty"`
	TransactionID string    `json:"transactionId,omitempty"`
	Index         int       `json:"index,omitempty"`
	// Lost counts its requests that NAV neither answered nor stored, and RetryAt is when a resting one is tried next.
	Lost    int       `json:"lost,omitempty"`
	RetryAt time.Time `json:"retryAt,omitzero"`
	// Trouble is the failure that delays it, if that keeps coming back.
	Trouble string `json:"trouble,omitempty"`
	// Amendment is the time of the amendment that it is part of, if any.
	Amendment time.Time `json:"amendment,omitzero"`
}

// UnreadInvoice describes a queue record that the reporter has not reached.
func UnreadInvoice(i *journal.Invoice) Unfinished {
	return Unfinished{
		Taxpayer: i.Supplier, Number: i.Number, Operation: string(i.Operation),
		Source: SourceOf(i), Since: i.Since().UTC(), State: StateUnread, Phase: phase.Unread.String(),
		Amendment: Value(i.Amendment).Ordered,
	}
}

// UnfinishedIn describes a journal partition's entries, in queue order.
func UnfinishedIn(snapshot *journal.Snapshot) ([]Unfinished, error) {
	entries, err := snapshot.Entries()
	if err != nil {
		return nil, err
	}
	holders := Holders(entries)
	all := make([]Unfinished, len(entries))
	for i, e := range entries {
		u, holder := UnreadInvoice(e.Invoice), holders.Of(e)
		at := PhaseOf(e, holder)
		u.State, u.Phase = e.State.String(), at.String()
		u.Status, u.Trouble = e.Status, e.Trouble
		u.Lost = e.Lost
		if e.State != journal.Waiting {
			u.Attempted, u.RequestID = e.Attempt.At.UTC(), e.Attempt.RequestID
			u.TransactionID, u.Index = e.TransactionID, e.Index
		} else {
			u.Relation = decide.Presume(e.Invoice, snapshot.Ledger.Past(e.Invoice)).String()
		}
		switch {
		case at == phase.Resting:
			u.RetryAt = e.RetryAt.UTC()
		case at == phase.Queued && holder != nil:
			u.WaitsFor = holder.Number
		case at == phase.Orphaned || e.State == journal.Waiting && !e.Orphaned.IsZero() && at != phase.Ready:
			u.WaitsFor, u.orAnother = e.Chain(), len(e.Originals) > 1
		case at == phase.Ready || at == phase.Queued || at == phase.LookingUp && e.Trouble == "":
			u.State = StateReady
		}
		all[i] = u
	}
	return all, nil
}

// TurnHolders has, by chain, the entry that has the chain's turn.
type TurnHolders map[string]*journal.Entry

// Holders finds them among a partition's entries: one that NAV may have, or else the first that can have the turn.
func Holders(entries []*journal.Entry) TurnHolders {
	holders := TurnHolders{}
	for _, e := range entries {
		chain := string(e.QueueKey())
		if e.State != journal.Waiting || holders[chain] == nil && PhaseOf(e, nil).Rule().Turn == phase.Taken {
			holders[chain] = e
		}
	}
	return holders
}

// Of returns the other entry that has the turn of this one's chain, or nil.
func (h TurnHolders) Of(e *journal.Entry) *journal.Entry {
	if holder := h[string(e.QueueKey())]; holder != e {
		return holder
	}
	return nil
}

// PhaseOf returns the entry's phase. holder is the other entry that has its turn, or nil.
func PhaseOf(e, holder *journal.Entry) phase.Phase {
	stored, _ := phase.Named(e.Phase)
	// An entry that is put back in line is not always written again for that alone.
	if holder != nil && e.State == journal.Waiting && stored.Rule().Turn == phase.Taken {
		return phase.Queued
	}
	return stored
}

// Condition is the state with what qualifies it.
func (u *Unfinished) Condition() string {
	switch {
	case u.WaitsFor != "" && !u.Amendment.IsZero():
		return "to be reported anew by an amendment, after " + u.WaitsFor
	case u.orAnother:
		return u.State + " for " + u.WaitsFor + " or another of its originals"
	case u.WaitsFor != "":
		return u.State + " for " + u.WaitsFor
	case u.Phase == phase.Resting.String():
		return "resting until " + view.Time(u.RetryAt)
	case u.Phase == phase.Deferred.String():
		return u.State + " for the input to be caught up with"
	case u.State == journal.Submitted.String() && u.Status != "" && u.Status != results.Waiting && u.Status != results.Unknown:
		return u.State + ", " + u.Status
	}
	return u.State
}
