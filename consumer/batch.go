package consumer

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/internal/kafka/kafkawire"
)

// bounds are a fetch's limits on what it unpacks.
type bounds struct{ budget, maxMemory, omitAbove int }

// committed decodes the answer's record batches and keeps the committed records
// from offset on. It stops early once it has decoded its budget of bytes.
//
// kafka-go's decoder is not used: it loses the last offset of a compacted batch,
// which is the only way past it.
func (a fetchAnswer) committed(topic string, partition int, offset int64, limits bounds) (Batch, error) {
	out := Batch{Next: offset, First: a.first, Stable: a.stable, End: a.end}
	// Growing the slice batch by batch would copy each record of a large fetch about four times.
	out.Records = slices.Grow(out.Records, a.expectedRecords())
	aborted := newAbortTracker(a.aborted)
	for rest := a.batches; len(rest) > 0 && limits.budget > 0; {
		batch, err := cutBatch(rest)
		if errors.Is(err, errCutShort) && len(rest) < len(a.batches) {
			break // the broker cuts the last batch off at the size limit
		}
		if err == nil && batch.firstOffset >= a.stable {
			break // its transaction is still open
		}
		records, next, hidden := out.Records, batch.lastOffset+1, false
		if err == nil {
			if hidden, err = aborted.hides(&batch); err == nil && !hidden && batch.lastOffset >= out.Next {
				records, next, err = batch.unpack(records, topic, partition, out.Next, limits)
			}
		}
		if err != nil {
			if out.Next > offset {
				break // deliver what came before; the next fetch starts at the damage
			}
			if short, tooLarge := errors.AsType[*MemoryError](err); tooLarge {
				return Batch{}, short
			}
			return Batch{}, &CorruptError{topic, partition, batch.firstOffset, err}
		}
		if hidden {
			out.Compacted += max(batch.firstOffset-out.Next, 0)
		} else {
			out.Compacted += max(next-out.Next, 0) - int64(len(records)-len(out.Records))
		}
		out.Records, out.Next = records, max(out.Next, next)
		rest = rest[batch.size:]
		if batch.streamed {
			break
		}
		if out.Next > offset {
			limits.budget -= len(batch.records)
		}
	}
	return out, nil
}

// mostExpectedRecords keeps a false count from causing a large allocation.
const mostExpectedRecords = 1 << 16

// expectedRecords adds up the counts that the batches state, up to the first one that is not whole.
func (a fetchAnswer) expectedRecords() int {
	total := 0
	for rest := a.batches; ; {
		batch, err := cutBatch(rest)
		if err != nil {
			return total
		}
		total += min(batch.count, mostExpectedRecords-total)
		rest = rest[batch.size:]
	}
}

// recordBatch is a batch in message format 2 whose checksum matches.
type recordBatch struct {
	size                    int
	firstOffset, lastOffset int64 // as first written: compaction changes neither
	attributes              int16
	firstTime, maxTime      int64
	producer                int64
	count                   int
	records                 []byte
	// headerName is the last one decoded. A header of the same name shares the string.
	headerName string
	// streamed says that it was too large to be unpacked at once.
	streamed bool
}

var errCutShort = errors.New("the broker sent only a part of it")

func cutBatch(data []byte) (recordBatch, error) {
	r := kafkawire.NewReader(data)
	b := recordBatch{firstOffset: r.Int64()}
	length := int(r.Int32())
	if r.Err() != nil || length > r.Len() {
		return b, errCutShort
	}
	b.size = kafkawire.BatchLengthEnd + length
	if b.size > kafkawire.BatchMagicAt && data[kafkawire.BatchMagicAt] != 2 {
		return b, fmt.Errorf("it is in message format %d, and only format 2 (Kafka 0.11 and later) is read", data[kafkawire.BatchMagicAt])
	}
	if b.size < kafkawire.BatchHeaderSize {
		return b, fmt.Errorf("its length of %d bytes is impossible", length)
	}
	data = data[:b.size]
	if kafkawire.BatchChecksum(data) != binary.BigEndian.Uint32(data[kafkawire.BatchChecksumAt:]) {
		return b, errors.New("its checksum does not match")
	}

	r = kafkawire.NewReader(data[kafkawire.BatchAttributesAt:])
	b.attributes = r.Int16()
	lastDelta := int64(r.Int32())
	b.firstTime = r.Int64()
	b.maxTime = r.Int64()
	b.producer = r.Int64()
	r.Int16() // producer epoch
	r.Int32() // first sequence number
	b.count = int(r.Int32())
	if b.firstOffset < 0 || lastDelta < 0 || b.firstOffset >= math.MaxInt64-lastDelta || b.count < 0 {
		return b, errors.New("its offsets or its record count are impossible")
	}
	b.lastOffset, b.records = b.firstOffset+lastDelta, data[kafkawire.BatchHeaderSize:]
	return b, nil
}

// The sizes of a record and of a header with every field empty. They expose a
// false count before anything is allocated for it.
const (
	smallestRecord = 7
	smallestHeader = 2
)

// unpack appends the batch's records from offset from on, or the first of them, and returns the offset to fetch next.
func (b *recordBatch) unpack(dst []Record, topic string, partition int, from int64, limits bounds) ([]Record, int64, error) {
	limit := kafkawire.MaxDecompressed
	switch {
	case limits.maxMemory > 0:
		limit = limits.maxMemory
	case limits.omitAbove > 0:
		limit = inflatedAtOnce
	}
	records, err := b.appendRecords(dst, topic, partition, from, limit)
	switch {
	case !errors.Is(err, kafkawire.ErrInflated):
		return records, b.lastOffset + 1, err
	case limits.maxMemory > 0:
		return nil, 0, &MemoryError{Needs: inflationAllowed * limit}
	case limits.omitAbove > 0:
		b.streamed = true
		return b.streamRecords(dst, topic, partition, from, limits.omitAbove)
	}
	return nil, 0, fmt.Errorf("%w of %d MiB", err, limit>>20)
}

// appendRecords appends the batch's records from offset from on, if they inflate to no more than limit.
func (b *recordBatch) appendRecords(dst []Record, topic string, partition int, from int64, limit int) ([]Record, error) {
	if b.count == 0 {
		return dst, nil // emptied by compaction
	}
	if codec := kafka.Compression(b.attributes & kafkawire.CodecMask); codec != 0 {
		plain, err := kafkawire.Decompress(b.records, codec, limit)
		if err != nil {
			return nil, fmt.Errorf("decompress: %w", err)
		}
		b.records, b.attributes = plain, b.attributes&^kafkawire.CodecMask
	}
	if b.count > len(b.records)/smallestRecord {
		return nil, fmt.Errorf("%d bytes cannot hold %d records", len(b.records), b.count)
	}
	all := kafkawire.NewReader(b.records)
	previous := b.firstOffset - 1
	for i := range b.count {
		record, ok := b.parseRecord(all.VarBytes())
		if !ok || record.Offset <= previous || record.Offset > b.lastOffset {
			return nil, fmt.Errorf("record %d of %d is malformed", i+1, b.count)
		}
		previous = record.Offset
		if record.Offset >= from {
			record.Topic, record.Partition = topic, partition
			dst = append(dst, record)
		}
	}
	if all.Len() > 0 {
		return nil, fmt.Errorf("%d bytes follow its last record", all.Len())
	}
	return dst, nil
}

// parseHead reads a record's time and offset.
func (b *recordBatch) parseHead(r *kafkawire.Reader) (Record, bool) {
	r.Take(1) // attributes
	millis := b.firstTime + r.Varint()
	if b.attributes&kafkawire.LogAppendTime != 0 {
		millis = b.maxTime
	}
	record := Record{Offset: b.firstOffset + r.Varint()}
	if millis >= 0 {
		record.Time = time.UnixMilli(millis)
	}
	return record, r.Err() == nil
}

func (b *recordBatch) parseRecord(data []byte) (Record, bool) {
	r := kafkawire.NewReader(data)
	record, _ := b.parseHead(r)
	record.Key, record.Value = r.VarBytes(), r.VarBytes()
	headers := r.Varint()
	if headers < 0 || headers > int64(r.Len()/smallestHeader) {
		return record, false
	}
	if headers > 0 {
		record.Headers = make([]kafka.Header, headers)
		for i := range record.Headers {
			if name := r.VarBytes(); string(name) != b.headerName {
				b.headerName = string(name)
			}
			record.Headers[i] = kafka.Header{Key: b.headerName, Value: r.VarBytes()}
		}
	}
	return record, r.Err() == nil && r.Len() == 0
}

// abortTracker follows, batch by batch, which producers are inside an aborted
// transaction. The broker says where each one starts; its marker ends it.
type abortTracker struct {
	ahead  []abortedTransaction
	inside map[int64]bool
}

func newAbortTracker(aborted []abortedTransaction) abortTracker {
	if len(aborted) == 0 {
		return abortTracker{}
	}
	slices.SortFunc(aborted, func(a, b abortedTransaction) int { return cmp.Compare(a.firstOffset, b.firstOffset) })
	return abortTracker{aborted, map[int64]bool{}}
}

// abortMarker is the type in a control record's key, after the version.
const abortMarker = 0

// hides reports whether the batch is a marker or was aborted.
func (t *abortTracker) hides(b *recordBatch) (bool, error) {
	for len(t.ahead) > 0 && t.ahead[0].firstOffset <= b.lastOffset {
		t.inside[t.ahead[0].producer] = true
		t.ahead = t.ahead[1:]
	}
	if b.attributes&kafkawire.Control == 0 {
		return b.attributes&kafkawire.Transactional != 0 && t.inside[b.producer], nil
	}
	if !t.inside[b.producer] {
		return true, nil
	}
	markers, err := b.appendRecords(nil, "", 0, 0, kafkawire.MaxDecompressed)
	if err != nil || len(markers) == 0 {
		return true, err
	}
	key := kafkawire.NewReader(markers[0].Key)
	key.Int16() // version
	if key.Int16() == abortMarker {
		delete(t.inside, b.producer)
	}
	return true, key.Err()
}
