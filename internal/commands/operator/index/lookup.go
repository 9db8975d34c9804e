package index

import (
	"bytes"
	"encoding/binary"

	"navstream/internal/pipeline/journal"
)

// This file makes sure that a lookup has missed nothing. SQLite does not notice a changed bit in a b-tree, and
// then finds no row. So a question reads the name's whole block of neighbours, and holds that to a checksum.

// checksums has the sum of each block's rows.
type checksums struct {
	// Hashed has the blocks of the names that are hashes, by kind. Sources has those of bySource, which grow with the topics.
	Hashed  map[linkKind][]uint32
	Sources map[int64]uint32
}

// byKey stands for the dossiers' own keys, which have no rows among the links.
const byKey linkKind = -1

// With a million invoices, a block of hashes has about 60 rows.
const hashBlockBits, sourceBlockOffsets = 14, 128

// block returns the first and the last name of the link's block.
func (l link) block() (first, last int64) {
	size := int64(1) << (64 - hashBlockBits)
	if l.kind == bySource {
		size = sourceBlockOffsets
	}
	return l.name &^ (size - 1), l.name | (size - 1)
}

func keyLink(key []byte) link { return link{byKey, int64(binary.BigEndian.Uint64(key))} }

// row is a name, and the id of the dossier that it leads to.
type row struct{ name, id int64 }

func (r row) sum() uint32 { return uint32(mixed(r.name ^ int64(mixed(r.id)))) }

// add returns the sum of the link's block after the change.
func (c *checksums) add(l link, change uint32) uint32 {
	if l.kind == bySource {
		first, _ := l.block()
		sum := c.Sources[first] + change
		if c.Sources[first] = sum; sum == 0 {
			delete(c.Sources, first)
		}
		return sum
	}
	if c.Hashed[l.kind] == nil {
		c.Hashed[l.kind] = make([]uint32, 1<<hashBlockBits)
	}
	sum := &c.Hashed[l.kind][uint64(l.name)>>(64-hashBlockBits)]
	*sum += change
	return *sum
}

func (x *store) rowsBetween(kind linkKind, first, last int64) (rows []row, _ error) {
	var r row
	if kind != byKey {
		const query = "SELECT name, dossier FROM links WHERE kind = ? AND name BETWEEN ? AND ?"
		err := x.query(query, []any{int64(kind), first, last}, []any{&r.name, &r.id}, func() { rows = append(rows, r) })
		return rows, err
	}
	from, to := binary.BigEndian.AppendUint64(nil, uint64(first)), binary.BigEndian.AppendUint64(nil, uint64(last))
	var key []byte
	err := x.query("SELECT key, id FROM dossiers WHERE key BETWEEN ? AND ?", []any{from, append(to, bytes.Repeat([]byte{0xFF}, 8)...)}, []any{&key, &r.id}, func() {
		var whole journal.Hash
		copy(whole[:], key)
		rows = append(rows, row{keyLink(whole[:]).name, r.id})
	})
	return rows, err
}

// keptBlocks bounds the memory of a view that looks up every invoice.
const keptBlocks = 2 << hashBlockBits

// block returns the rows of the link's block.
func (v *View) block(l link) ([]row, error) {
	if v.store.path == "" {
		// A store of the view's own changes as it reads, and does not last long enough to be damaged.
		return v.store.rowsBetween(l.kind, l.name, l.name)
	}
	first, last := l.block()
	if rows, kept := v.blocks[link{l.kind, first}]; kept {
		return rows, nil
	}
	rows, err := v.store.rowsBetween(l.kind, first, last)
	var sum uint32
	for _, r := range rows {
		sum += r.sum()
	}
	if err != nil {
		return nil, err
	} else if sum != v.store.head.Checksums.add(l, 0) {
		return nil, errDamaged
	}
	if v.blocks == nil || len(v.blocks) == keptBlocks {
		v.blocks = map[link][]row{}
	}
	v.blocks[link{l.kind, first}] = rows
	return rows, nil
}

const noLimit = -1

// linked returns the ids of the dossiers that a link leads to.
func (v *View) linked(l link, limit int) (ids []int64, _ error) {
	rows, err := v.block(l)
	for _, r := range rows {
		if len(ids) == limit {
			break
		} else if r.name == l.name {
			ids = append(ids, r.id)
		}
	}
	return ids, err
}

// dossierByKey gives the id 0 if there is none.
func (v *View) dossierByKey(key journal.Hash) (dossier, error) {
	found := dossier{key: key}
	ids, err := v.linked(keyLink(key[:]), noLimit)
	for _, id := range ids {
		switch d, err := v.store.existing(id); {
		case err != nil:
			return found, err
		case d.key == key && found.id != 0:
			// An update has missed the first, and made a second.
			return found, errDamaged
		case d.key == key:
			found = d
		}
	}
	return found, err
}
