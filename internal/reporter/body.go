package reporter

import (
	"context"
	"slices"

	"navstream/internal/document"
	"navstream/internal/journal"
	"navstream/nav"
)

// body is an item's XML on its way through a job, with all that the job needs to know of the item.
type body struct {
	store   store
	offset  int64
	invoice *journal.Invoice
	fills   []document.Fill
	// queued is the XML as in the queue; nil if not loaded yet, or lost to retention.
	queued []byte
}

func bodiesOf(items []*item) []body {
	bodies := make([]body, len(items))
	for i, it := range items {
		bodies[i] = body{store: it.part.store, offset: it.Offset, invoice: it.Invoice, fills: it.Fills, queued: it.xml}
	}
	return bodies
}

// loadBodies reads the XML that is not in memory, partition by partition.
func loadBodies(ctx context.Context, bodies []body) error {
	var done []store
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
		loaded, err := first.store.load(ctx, offsets)
		if err != nil {
			return err
		}
		for i, b := range bodies {
			if place, found := slices.BinarySearch(offsets, b.offset); found && b.store == first.store {
				bodies[i].queued = loaded[place]
			}
		}
	}
	return nil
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
