// Package halt names the conditions under which work on a partition stops
// until a person acts, because going on could lose or double an invoice.
package halt

import (
	"errors"
	"fmt"
	"time"

	"navstream/consumer"
)

// Reason is the label under which a halt shows in metrics and in the runbook.
type Reason string

// The reasons for a halt.
const (
	OffsetsExpired     Reason = "offsets_expired"
	JournalLost        Reason = "journal_lost"
	RecoveryDenied     Reason = "recovery_denied"
	TopicMisconfigured Reason = "topic_misconfigured"
	PartitionsChanged  Reason = "partitions_changed"
	UnknownFormat      Reason = "unknown_format"
	CorruptBatch       Reason = "corrupt_batch"
)

// Recheck is how often halted work looks whether the cause is gone.
const Recheck = 5 * time.Second

// Error is a halt with its explanation.
type Error struct {
	Reason  Reason
	Message string
}

func (e *Error) Error() string { return e.Message }

// Errorf returns a halt.
func Errorf(reason Reason, format string, args ...any) error {
	return &Error{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// ReasonOf returns why err halts work, or "" if trying again may help.
func ReasonOf(err error) Reason {
	if halt, ok := errors.AsType[*Error](err); ok {
		return halt.Reason
	}
	if _, ok := errors.AsType[*consumer.CorruptError](err); ok {
		return CorruptBatch
	}
	return ""
}
