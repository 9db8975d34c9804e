package journal

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
)

// SnapshotOf returns the state of an owner that has committed all its changes. Its last transaction lies at or after the journal offset next.
func SnapshotOf(progress *Progress, ledger *Ledger, orders Orders, entries []*Entry, next int64) (*Snapshot, error) {
	s := &Snapshot{Ledger: ledger, Orders: orders, Next: next, entries: make(map[int64][]byte, len(entries))}
	for _, e := range entries {
		s.entries[e.Offset] = e.Write().Value
	}
	return s, s.Apply(progress.Write(ledger, len(entries)))
}

// Watermark is the latest stamp that was read from a journal partition, and an offset from which no lower one can follow.
type Watermark struct{ Stamp, Offset int64 }

// Pass takes in the stamp of a progress record. It returns false for one of an older copy that was written over the journal.
func (w *Watermark) Pass(stamp, offset int64) bool {
	if offset < w.Offset {
		return true
	}
	if stamp < w.Stamp {
		return false
	}
	*w = Watermark{stamp, offset}
	return true
}

var errNotCurrent = errors.New("someone else has written a progress record")

// ReadOn brings a snapshot from SnapshotOf up to date, if the journal's last progress record is still its own,
// so that no other owner has committed since. Otherwise it returns false, and the snapshot is of no more use.
func ReadOn(ctx context.Context, client *kafka.Client, topic string, partition int, kept *Snapshot, seen Watermark) (current bool, err error) {
	var since []Write
	next := kept.Next
	err = restoreFetcher(client).Scan(ctx, topic, partition, next, -1, func(r consumer.Record) error {
		next = r.Offset + 1
		w := WriteOf(r)
		switch stamp, isProgress := StampIn(w); {
		case isProgress && (current || stamp > kept.Progress.Stamp || !seen.Pass(stamp, r.Offset)):
			return errNotCurrent
		case isProgress:
			current = stamp == kept.Progress.Stamp
		case current || IsOrder(w):
			since = append(since, Write{Key: bytes.Clone(w.Key), Value: bytes.Clone(w.Value)})
		}
		return nil
	})
	switch {
	case errors.Is(err, errNotCurrent), errors.Is(err, consumer.ErrOutOfRange), err == nil && !current:
		return false, nil
	case err != nil:
		return false, fmt.Errorf("reading %s/%d: %w", topic, partition, err)
	}
	for _, w := range since {
		if err := kept.Apply(w); err != nil {
			return false, fmt.Errorf("reading %s/%d: %w", topic, partition, err)
		}
	}
	kept.Next = next
	return true, nil
}
