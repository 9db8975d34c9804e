package consumer

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/internal/kafka/kafkawire"
)

// MemoryError says that the first record batch of a fetch does not fit the Fetcher's MaxMemory.
type MemoryError struct {
	// Needs is a limit to try next. The size of a compressed batch is not known beforehand, so it may be too low again.
	Needs int
}

func (e *MemoryError) Error() string {
	return fmt.Sprintf("the record batch needs about %d bytes of memory", e.Needs)
}

// inflatedAtOnce is how much of a batch is unpacked in one piece, if records may be omitted. A larger batch is
// read record by record, and handed out in parts of that size.
const inflatedAtOnce = 16 << 20

// streamRecords appends the records from offset from on of a batch that is too large to unpack at once, and returns the
// offset to fetch next. A record above omitAbove comes without its key, value and headers.
func (b *recordBatch) streamRecords(dst []Record, topic string, partition int, from int64, omitAbove int) ([]Record, int64, error) {
	stream, err := kafkawire.Inflate(b.records, kafka.Compression(b.attributes&kafkawire.CodecMask))
	if errors.Is(err, kafkawire.ErrInflated) {
		dst, from = b.omitAll(dst, topic, partition, from)
		return dst, from, nil
	} else if err != nil {
		return nil, 0, fmt.Errorf("decompress: %w", err)
	}
	defer stream.Close()
	records, kept := bufio.NewReader(stream), 0
	for i := range b.count {
		length, err := binary.ReadVarint(records)
		// The attributes, the timestamp and the offset come first.
		head, _ := records.Peek(int(min(max(length, 0), 1+2*binary.MaxVarintLen64)))
		record, ok := b.parseHead(kafkawire.NewReader(head))
		switch {
		case errors.Is(err, kafkawire.ErrInflated):
			dst, from = b.omitAll(dst, topic, partition, from)
			return dst, from, nil
		case err != nil || !ok || record.Offset < b.firstOffset || record.Offset > b.lastOffset:
			return nil, 0, fmt.Errorf("record %d of %d is malformed", i+1, b.count)
		case record.Offset >= from && kept > 0 && int64(kept)+length > inflatedAtOnce:
			return dst, record.Offset, nil
		case record.Offset < from || length > int64(omitAbove):
			record.Omitted = int(length)
			_, err = records.Discard(int(length))
		default:
			data := make([]byte, length)
			_, err = io.ReadFull(records, data)
			record, ok = b.parseRecord(data)
			kept += len(data)
		}
		if err != nil || !ok {
			return nil, 0, errors.Join(fmt.Errorf("record %d of %d is malformed", i+1, b.count), err)
		}
		if record.Offset >= from {
			record.Topic, record.Partition = topic, partition
			dst, from = append(dst, record), record.Offset+1
		}
	}
	return dst, b.lastOffset + 1, nil
}

// omitAll stands in for the records of a batch whose format cannot be unpacked bit by bit, and returns the offset to fetch next.
func (b *recordBatch) omitAll(dst []Record, topic string, partition int, from int64) ([]Record, int64) {
	from = max(from, b.firstOffset)
	next := min(b.lastOffset+1, from+mostExpectedRecords)
	for offset := from; offset < next; offset++ {
		dst = append(dst, Record{Topic: topic, Partition: partition, Offset: offset, Time: time.UnixMilli(b.maxTime), Omitted: kafkawire.MaxDecompressed + 1})
	}
	return dst, next
}
