package reporter

import (
	"context"
	"errors"
	"slices"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/results"
	"navstream/nav"
)

const (
	queueUnreadable = "invoices could not be read from the queue"
	// queueRetry is the wait before they are read again.
	queueRetry = time.Second
)

// body is an item's XML on its way through a job, with all that the job needs to know of the item.
type body struct {
	store   port.Store
	offset  int64
	invoice *journal.Invoice
	fills   []document.Fill
	// queued is the XML as it is in the queue. It is nil if not loaded yet, or lost to retention.
	queued []byte
	// unread is why the XML could not be loaded.
	unread error
}

func bodyOf(it *item) body {
	return body{store: it.part.store, offset: it.Offset, invoice: it.Invoice, fills: it.Fills, queued: it.xml}
}

// loadBodies reads the XML that is not in memory. A partition that fails does not keep the others from being read.
func loadBodies(ctx context.Context, bodies []body) (failures error) {
	var done []port.Store
	for _, first := range bodies {
		if first.queued != nil || slices.Contains(done, first.store) {
			continue
		}
		done = append(done, first.store)
		var offsets []int64
		for _, b := range bodies {
			if b.queued == nil && b.store == first.store {
				offsets = append(offsets, b.offset)
			}
		}
		slices.Sort(offsets)
		loaded, err := first.store.Load(ctx, offsets)
		failures = errors.Join(failures, err)
		for i, b := range bodies {
			place, wanted := slices.BinarySearch(offsets, b.offset)
			switch {
			case !wanted || b.store != first.store:
			case err != nil:
				bodies[i].unread = err
			default:
				bodies[i].queued = loaded[place].XML
			}
		}
	}
	return failures
}

// sameAs compares the document with NAV's copy. A copy that cannot be read, as from an older version of the API, is not the same.
func (b body) sameAs(ctx context.Context, navXML []byte) (bool, error) {
	// Most documents have no part that a comparison must leave out, and their hash spares reading the queue.
	if document.FingerprintOf(navXML).Content(b.invoice.Operation) == b.invoice.Content {
		return true, nil
	}
	loaded := []body{b}
	if err := loadBodies(ctx, loaded); err != nil || loaded[0].queued == nil {
		return false, err
	}
	same, _ := document.Same(b.invoice.With(loaded[0].queued), navXML)
	return same, nil
}

// completed returns the XML as NAV gets it.
func (b body) completed() ([]byte, error) {
	if !b.invoice.Incomplete() {
		return b.queued, nil
	}
	return document.Complete(b.invoice.With(b.queued), b.fills)
}

// packed returns the completed XML as an operation of a request.
func (b body) packed(xml []byte, compressed bool) nav.Item {
	packed := nav.Item{Operation: b.invoice.Operation, Data: xml, Hash: b.invoice.Hash, HashType: b.invoice.HashType}
	if compressed {
		packed.Data = nav.Compress(xml)
	}
	if b.invoice.Electronic {
		packed.Hash, packed.HashType = nav.ElectronicHash(packed.Data), "SHA3-512"
	}
	return packed
}

// prepared is an item's part of a request, or the step to take instead of sending it.
type prepared struct {
	payload       nav.Item
	digest, value journal.Hash
	instead       *decide.Step
}

func (b body) prepare(compressed bool) prepared {
	instead := func(step decide.Step) prepared { return prepared{instead: &step} }
	switch {
	case b.unread != nil:
		return instead(decide.Step{To: phase.Resting, Delay: queueRetry, Trouble: decide.TroubleOf(b.unread)})
	case b.queued == nil:
		return instead(decide.Reject(results.CodeRecordExpired, "", "the queue's retention removed the invoice before it could be sent: send it again"))
	}
	xml, err := b.completed()
	if err != nil {
		return instead(decide.Reject(results.CodeNotCompleted, "original", "the correction could not be completed from its chain: %v", err))
	}
	p := prepared{payload: b.packed(xml, compressed), digest: b.invoice.Digest}
	if b.invoice.Incomplete() {
		p.digest = document.Digest(xml)
	}
	if b.invoice.IsAnnulment() || b.invoice.Incomplete() || b.invoice.Hash != "" {
		p.value = document.FingerprintOf(xml).Value
	}
	return p
}
