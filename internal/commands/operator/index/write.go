package index

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/journal"
	"navstream/nav/invoice"
)

// This file changes the dossiers, and with them all that follows from them. It runs within a transaction.

// writer gathers what goes with the changed dossiers.
type writer struct {
	*store
	changes changes
	// added and removed have the links' columns, row after row.
	added, removed [][3]int64
}

// apply takes in a chunk's facts.
func (x *store) apply(c *chunk) error {
	w := &writer{store: x, changes: changes{}}
	spans := map[*stream][]int64{}
	for _, key := range c.keys {
		fresh, err := decodeEntries(c.facts[key])
		if err != nil {
			return err
		}
		d, err := x.dossierByKey(key)
		if err != nil {
			return err
		}
		id, err := w.replace(d, merged(d.entries, fresh))
		if err != nil {
			return err
		}
		for _, e := range fresh {
			if namesTaxpayer(&e.Fact) {
				x.head.Taxpayers[e.Taxpayer] = true
			}
			read := c.read[partitionOf{e.At.Topic, e.At.Partition}]
			if ids := spans[read]; id != 0 && (len(ids) == 0 || ids[len(ids)-1] != id) {
				spans[read] = append(ids, id)
			}
		}
	}
	for p, read := range c.read {
		kept := x.stream(p.topic, p.partition)
		kept.Next, kept.Foreign = read.Next, append(kept.Foreign, read.Foreign[:min(len(read.Foreign), maxForeign-len(kept.Foreign))]...)
		if kept.Seen.IsZero() || !read.Seen.IsZero() {
			kept.Seen = time.Now()
		}
		if read.LastTime != 0 {
			kept.Last, kept.LastTime = read.Last, read.LastTime
		}
		if err := x.addSpan(streamName(p.topic, p.partition), read, spans[read]); err != nil {
			return err
		}
	}
	for partition, writes := range c.orders {
		if err := x.addOrders(partition, writes); err != nil {
			return err
		}
	}
	return w.finish()
}

// merged adds facts to a dossier's. A record that is read twice counts once, and the ledger's replaces the one before it.
func merged(old, fresh []stored) []stored {
	all := slices.Concat(old, fresh)
	slices.SortStableFunc(all, func(a, b stored) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.At.Partition, b.At.Partition), cmp.Compare(b.At.Offset, a.At.Offset))
	})
	isLedger := func(e stored) bool { return e.Kind == standing.LedgerReport || e.Kind == standing.LedgerHistory }
	all = slices.CompactFunc(all, func(a, b stored) bool {
		return a.At == b.At || a.Kind == b.Kind && isLedger(a) && a.At.Partition == b.At.Partition
	})
	return slices.DeleteFunc(all, func(e stored) bool { return isLedger(e) && e.Ledger == nil })
}

// replace gives a dossier other entries, and returns its id, or 0 if nothing is left of it.
func (w *writer) replace(d dossier, entries []stored) (id int64, err error) {
	var before, after []link
	isNew := d.id == 0
	if !isNew {
		s := standing.Of(factsOf(d.entries), nil)
		before = linksOf(s)
		w.changes.count(s, -1)
	} else {
		d.id = w.head.NextID
		w.head.NextID++
	}
	own := keyLink(d.key[:])
	if isNew {
		w.head.Checksums.add(own, row{own.name, d.id}.sum())
	}
	if len(entries) == 0 {
		w.head.Checksums.add(own, -row{own.name, d.id}.sum())
		w.relink(d.id, before, nil)
		return 0, w.exec("DELETE FROM dossiers WHERE id = ?", d.id)
	}
	s := standing.Of(factsOf(entries), nil)
	after = linksOf(s)
	w.changes.count(s, 1)
	w.relink(d.id, before, after)
	var facts []byte
	for _, e := range entries {
		facts = append(facts, e.bytes...)
	}
	name, sealed := s.Taxpayer+"/"+s.Number, seal(d.name(), facts)
	if isNew {
		return d.id, w.exec("INSERT INTO dossiers VALUES (?, ?, ?, ?)", d.id, d.key[:], name, sealed)
	}
	return d.id, w.exec("UPDATE dossiers SET name = ?, facts = ? WHERE id = ?", name, sealed, d.id)
}

func (w *writer) relink(id int64, before, after []link) {
	note := func(rows *[][3]int64, links, except []link, sign int64) {
		for _, l := range links {
			if _, stays := slices.BinarySearchFunc(except, l, compareLinks); stays {
				continue
			}
			*rows = append(*rows, [3]int64{int64(l.kind), l.name, id})
			if l.kind >= withLetter {
				w.changes.of(invoice.Date(l.name)).Lists[l.kind] += uint64(sign) * mixed(id)
			} else {
				w.head.Checksums.add(l, uint32(sign)*row{l.name, id}.sum())
			}
		}
	}
	note(&w.removed, before, after, -1)
	note(&w.added, after, before, 1)
}

// linksAtOnce is how many rows one statement inserts, which spares most of the driver's work for each.
const linksAtOnce = 32

func (w *writer) finish() error {
	inOrder := func(a, b [3]int64) int { return slices.Compare(a[:], b[:]) }
	slices.SortFunc(w.removed, inOrder)
	for _, row := range w.removed {
		if err := w.exec("DELETE FROM links WHERE kind = ? AND name = ? AND dossier = ?", row[0], row[1], row[2]); err != nil {
			return err
		}
	}
	slices.SortFunc(w.added, inOrder)
	for rows := range slices.Chunk(w.added, linksAtOnce) {
		arguments := make([]any, 0, 3*len(rows))
		for _, row := range rows {
			arguments = append(arguments, row[0], row[1], row[2])
		}
		if err := w.exec("INSERT INTO links VALUES (?, ?, ?)"+strings.Repeat(", (?, ?, ?)", len(rows)-1), arguments...); err != nil {
			return err
		}
	}
	for day, change := range w.changes {
		summary, err := w.day(day)
		if err != nil {
			return err
		}
		change.addTo(summary)
		if err := writeSummary(w.store, dayName(day), summary); err != nil {
			return err
		}
	}
	return nil
}

func (x *store) addSpan(name string, read *stream, ids []int64) error {
	if len(ids) == 0 || x.path == "" {
		return nil
	}
	slices.Sort(ids)
	var packed []byte
	previous := int64(0)
	for _, id := range ids {
		packed, previous = binary.AppendUvarint(packed, uint64(id-previous)), id
	}
	return x.exec("INSERT INTO spans VALUES (?, ?, ?, ?)", name, read.First, read.Next, seal([]byte(name), packed))
}

// expire forgets what retention has removed, so that the index answers as a new one would.
func (x *store) expire(firsts map[partitionOf]int64, reach func(done, total int) error) error {
	affected := map[int64]bool{}
	for p, first := range firsts {
		name, kept := streamName(p.topic, p.partition), x.stream(p.topic, p.partition)
		kept.First, kept.Next = first, max(kept.Next, first)
		kept.Foreign = slices.DeleteFunc(kept.Foreign, func(offset int64) bool { return offset < first })
		var sealed []byte
		var damage error
		err := x.query("SELECT dossiers FROM spans WHERE stream = ? AND first < ?", []any{name, first}, []any{&sealed}, func() {
			packed, err := unseal([]byte(name), sealed)
			for id := int64(0); len(packed) > 0; {
				gap, length := binary.Uvarint(packed)
				id, packed = id+int64(gap), packed[length:]
				affected[id] = true
			}
			damage = cmp.Or(damage, err)
		})
		if err := cmp.Or(err, damage, x.exec("DELETE FROM spans WHERE stream = ?1 AND first < ?2 AND next <= ?2", name, first)); err != nil {
			return err
		}
	}
	done := 0
	for ids := range slices.Chunk(slices.Sorted(maps.Keys(affected)), 10_000) {
		w := &writer{store: x, changes: changes{}}
		for _, id := range ids {
			d, err := x.dossierByID(id)
			left := slices.DeleteFunc(slices.Clone(d.entries), func(e stored) bool { return e.At.Offset < firsts[partitionOf{e.At.Topic, e.At.Partition}] })
			if err == nil && len(left) < len(d.entries) {
				_, err = w.replace(d, left)
			}
			if err != nil {
				return err
			}
		}
		done += len(ids)
		if err := cmp.Or(w.finish(), reach(done, len(affected))); err != nil {
			return err
		}
	}
	return nil
}

func ordersName(partition int) string { return fmt.Sprint("orders/", partition) }

// addOrders keeps the latest record of each key, as compaction does.
func (x *store) addOrders(partition int, fresh []journal.Write) error {
	orders := map[string]journal.Write{}
	if err := readSummary(x, ordersName(partition), &orders); err != nil {
		return err
	}
	for _, o := range fresh {
		if orders[string(o.Key)] = o; o.Value == nil {
			delete(orders, string(o.Key))
		}
	}
	return writeSummary(x, ordersName(partition), &orders)
}
