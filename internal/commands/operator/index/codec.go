package index

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cespare/xxhash/v2"
	"github.com/hamba/avro/v2"
	"github.com/klauspost/compress/snappy"

	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/journal"
	"navstream/schemas"
)

// entrySchema is the layout of a stored fact. Changing it, or what is made of a record, needs a new version.
var entrySchema = avro.MustParse(`{"type": "record", "name": "Entry", "fields": [
	{"name": "Kind", "type": "int"},
	{"name": "At", "type": {"type": "record", "name": "Place", "fields": [
		{"name": "Topic", "type": "string"}, {"name": "Partition", "type": "int"}, {"name": "Offset", "type": "long"}]}},
	{"name": "Time", "type": "long"}, {"name": "Produced", "type": "long"}, {"name": "Sent", "type": "long"},
	{"name": "Taxpayer", "type": "string"}, {"name": "Predecessor", "type": "string"}, {"name": "Number", "type": "string"},
	{"name": "Operation", "type": "string"}, {"name": "EventID", "type": "string"}, {"name": "Source", "type": "Place"},
	{"name": "Replayed", "type": "boolean"}, {"name": "Recovered", "type": "boolean"}, {"name": "Corrected", "type": "boolean"},
	{"name": "Final", "type": "boolean"}, {"name": "Adopted", "type": "boolean"}, {"name": "MayBeAnnulment", "type": "boolean"},
	{"name": "Status", "type": "string"}, {"name": "Code", "type": "string"}, {"name": "TransactionID", "type": "string"},
	{"name": "Index", "type": "int"}, {"name": "Size", "type": "int"},
	{"name": "Content", "type": {"type": "fixed", "name": "Hash", "size": 16}},
	{"name": "RecordKey", "type": "long"}, {"name": "ValueHash", "type": "long"},
	{"name": "Issued", "type": "int"}, {"name": "Delivered", "type": {"type": "array", "items": "int"}},
	{"name": "Originals", "type": {"type": "array", "items": "string"}},
	{"name": "Value", "type": "bytes"}, {"name": "Member", "type": "string"}]}`)

// The default limit on a value's size is too low for the figures of a large batch modification.
var entryCodec = avro.Config{MaxByteSliceSize: -1}.Freeze()

// The events are kept in a form that needs no Schema Registry.
var (
	eventEncoder = schemas.NewEncoder(schemas.Avro, nil)
	eventDecoder = schemas.NewDecoder(nil)
)

// appendEntry appends an entry after its length.
func appendEntry(buf []byte, e *entry) (_ []byte, err error) {
	if e.Event != nil {
		if e.Value, err = eventEncoder.Result(context.Background(), "", e.Event); err != nil {
			return nil, err
		}
	}
	encoded, err := entryCodec.Marshal(entrySchema, e)
	return append(binary.AppendUvarint(buf, uint64(len(encoded))), encoded...), err
}

// stored is an entry with its bytes, which are written back as they are.
type stored struct {
	*entry
	bytes []byte
}

func decodeEntries(buf []byte) (entries []stored, err error) {
	for len(buf) > 0 {
		length, prefix := binary.Uvarint(buf)
		end, e := prefix+int(length), new(entry)
		if err := entryCodec.Unmarshal(entrySchema, buf[prefix:end], e); err != nil {
			return nil, err
		}
		if err := e.decodeValue(); err != nil {
			return nil, fmt.Errorf("%s: %w", e.At, err)
		}
		entries, buf = append(entries, stored{e, buf[:end]}), buf[end:]
	}
	return entries, nil
}

func (e *entry) decodeValue() error {
	switch {
	case len(e.Value) == 0:
		return nil
	case e.Kind == standing.Figures:
		result, err := eventDecoder.Result(context.Background(), e.Value)
		if e.Event, _ = result.(*schemas.Reported); e.Event != nil {
			e.Event.GroupMember = e.Member
		}
		return err
	}
	remembered, err := journal.DecodeRemembered(e.Value, e.Kind == standing.LedgerHistory)
	e.Ledger = &remembered
	return err
}

func factsOf(entries []stored) []*standing.Fact {
	facts := make([]*standing.Fact, len(entries))
	for i, e := range entries {
		facts[i] = &e.Fact
	}
	return facts
}

var errDamaged = errors.New("a checksum does not match")

// seal compresses a value and adds a checksum of it and its name. SQLite notices damage to its own structure, but not to what that holds.
func seal(name, value []byte) []byte {
	packed := snappy.Encode(nil, value)
	return binary.LittleEndian.AppendUint64(packed, checksum(name, packed))
}

func unseal(name, sealed []byte) ([]byte, error) {
	end := len(sealed) - 8
	if end < 0 || binary.LittleEndian.Uint64(sealed[end:]) != checksum(name, sealed[:end]) {
		return nil, errDamaged
	}
	return snappy.Decode(nil, sealed[:end])
}

func checksum(name, value []byte) uint64 { return 31*xxhash.Sum64(name) + xxhash.Sum64(value) }
