package operator

import (
	"strings"
	"time"
	"unicode/utf8"

	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/journal"
)

// Order is an operator's order, with what has come of it.
type Order struct {
	ID       string         `json:"id"`
	Action   journal.Action `json:"action"`
	Time     time.Time      `json:"time"`
	Reason   string         `json:"reason,omitempty"`
	Taxpayer string         `json:"taxpayer,omitempty"`
	Number   string         `json:"invoiceNumber,omitempty"`
	// Letter is the id of a dismissed dead letter.
	Letter string `json:"letter,omitempty"`
	// Pending says that no connector has acted on it yet.
	Pending bool `json:"pending"`
	// Refusal is why the connector did not carry it out.
	Refusal string `json:"refusal,omitempty"`
}

// maxReasonLength keeps the reason within a dead letter's message.
const maxReasonLength = 500

// CheckReason checks the flag --reason.
func CheckReason(reason string) error {
	if utf8.RuneCountInString(reason) > maxReasonLength || !utf8.ValidString(reason) {
		return usage.Errorf("--reason must be text of at most %d characters", maxReasonLength)
	}
	return nil
}

// OrderIn describes an order of a journal partition.
func OrderIn(snapshot *journal.Snapshot, o journal.Order) Order {
	receipt, answered := snapshot.Orders.Receipt(o)
	letter, _, _ := strings.Cut(o.Letter, "@")
	described := Order{
		ID: o.ID, Action: o.Action, Time: o.Time.UTC(), Reason: o.Reason, Taxpayer: o.Taxpayer, Number: o.Number, Letter: letter,
		Pending: !answered && o.Action.Answered(),
	}
	if answered {
		described.Refusal = receipt.Refusal
	}
	return described
}

// Occasion says when the order was given, and why.
func (o Order) Occasion() string {
	if o.Reason == "" {
		return "at " + view.Time(o.Time)
	}
	return "at " + view.Time(o.Time) + " (" + o.Reason + ")"
}

// Outcome says what has come of the order.
func (o Order) Outcome() string {
	switch {
	case o.Pending:
		return "waits for a connector"
	case o.Action == journal.Amend:
		return "stored"
	case o.Refusal != "":
		return "not carried out: " + o.Refusal
	}
	return "carried out"
}
