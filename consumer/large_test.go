package consumer

import (
	"bytes"
	"errors"
	"fmt"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

func sized(t *testing.T, codec kafka.Compression, mebibytes ...int) fetchAnswer {
	b := batchOf(0, int64(len(mebibytes)-1))
	for i, size := range mebibytes {
		addRecord(&b, kmsg.Record{OffsetDelta: int32(i), Value: bytes.Repeat([]byte{byte('a' + i)}, size<<20)})
	}
	return fetchAnswer{stable: 1 << 40, end: 1 << 40, batches: encode(compressed(t, codec, b))}
}

func TestALargeBatchComesInPartsAndWithoutItsOversizedRecords(t *testing.T) {
	for _, codec := range []kafka.Compression{kafka.Gzip, kafka.Snappy, kafka.Lz4, kafka.Zstd} {
		answer, got := sized(t, codec, 9, 11, 9, 1), ""
		for offset := int64(0); offset < 4; {
			batch, err := answer.committed("t", 0, offset, bounds{budget: 1 << 20, omitAbove: 10 << 20})
			must(t, err)
			for _, r := range batch.Records {
				got += fmt.Sprintf("%d:%.1s%d-%d ", r.Offset, r.Value, len(r.Value)>>20, r.Omitted>>20)
			}
			got += fmt.Sprintf("compacted %d; ", batch.Compacted)
			offset = batch.Next
		}
		if want := "0:a9-0 compacted 0; 1:0-11 2:c9-0 3:d1-0 compacted 0; "; got != want {
			t.Errorf("%s: got %s\nwant %s", codec, got, want)
		}
	}
}

func TestABatchAboveMaxMemoryAsksForMore(t *testing.T) {
	answer, limit := sized(t, kafka.Zstd, 3), 64<<10
	for tries := 1; ; tries++ {
		batch, err := answer.committed("t", 0, 0, bounds{budget: 1 << 20, maxMemory: limit})
		short, tooLarge := errors.AsType[*MemoryError](err)
		if !tooLarge {
			if err != nil || len(batch.Records) != 1 || limit < 3<<20 {
				t.Errorf("%d records within %d bytes: %v", len(batch.Records), limit, err)
			}
			return
		}
		if limit = short.Needs; tries > 5 {
			t.Fatal("it is never enough")
		}
	}
}

func TestOnlyWhatCompactionRemovedCountsAsCompacted(t *testing.T) {
	for want, log := range [][]byte{
		encode(inTransaction(1, batchOf(0, 1, 0, 1)), marker(1, 2, false), inTransaction(2, batchOf(3, 3, 3)), marker(2, 4, true)),
		encode(batchOf(0, 2, 0, 2)),
		encode(batchOf(0, 0, 0), batchOf(3, 3, 3)),
	} {
		batch, err := filter(log, 0, abortedTransaction{producer: 1})
		if err != nil || batch.Compacted != int64(want) {
			t.Errorf("%d are compacted, want %d: %v", batch.Compacted, want, err)
		}
	}
}

func TestEveryRecordOfABatchThatCannotBeUnpackedIsAccountedFor(t *testing.T) {
	batch, seen := recordBatch{firstOffset: 5, lastOffset: 2 * mostExpectedRecords}, int64(5)
	for from := seen; from <= batch.lastOffset; {
		var records []Record
		records, from = batch.omitAll(nil, "t", 0, from)
		if seen += int64(len(records)); len(records) > mostExpectedRecords || from != seen || records[len(records)-1].Offset != from-1 {
			t.Fatalf("%d records, and on from %d", len(records), from)
		}
	}
}
