package consumer

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"navstream/internal/kafka/kafkawire"
)

// batchOf builds, with franz-go's encoder, a batch that covers first to last and
// still holds the given offsets. Each value is its record's offset.
func batchOf(first, last int64, offsets ...int64) kmsg.RecordBatch {
	b := kmsg.RecordBatch{FirstOffset: first, LastOffsetDelta: int32(last - first), Magic: 2, ProducerID: -1}
	for _, offset := range offsets {
		addRecord(&b, kmsg.Record{OffsetDelta: int32(offset - first), Value: fmt.Append(nil, offset)})
	}
	return b
}

func addRecord(b *kmsg.RecordBatch, r kmsg.Record) {
	r.Length = int32(len(r.AppendTo(nil)) - 1)
	b.Records = r.AppendTo(b.Records)
	b.NumRecords++
}

func inTransaction(producer int64, b kmsg.RecordBatch) kmsg.RecordBatch {
	b.ProducerID, b.Attributes = producer, b.Attributes|0x10
	return b
}

func marker(producer, offset int64, commit bool) kmsg.RecordBatch {
	b, key := batchOf(offset, offset), kmsg.ControlRecordKey{}
	if commit {
		key.Type = kmsg.ControlRecordKeyTypeCommit
	}
	b.Attributes = 0x20
	addRecord(&b, kmsg.Record{Key: key.AppendTo(nil), Value: make([]byte, 6)})
	return inTransaction(producer, b)
}

func compressed(t testing.TB, codec kafka.Compression, b kmsg.RecordBatch) kmsg.RecordBatch {
	var err error
	b.Records, err = kafkawire.Compress(nil, b.Records, codec)
	must(t, err)
	b.Attributes |= int16(codec)
	return b
}

func encode(batches ...kmsg.RecordBatch) []byte {
	var log []byte
	for _, b := range batches {
		b.Length = int32(49 + len(b.Records))
		b.CRC = int32(crc32.Checksum(b.AppendTo(nil)[21:], crc32.MakeTable(crc32.Castagnoli)))
		log = b.AppendTo(log)
	}
	return log
}

func filter(log []byte, offset int64, aborted ...abortedTransaction) (Batch, error) {
	return fetchAnswer{stable: 1 << 40, end: 1 << 40, aborted: aborted, batches: log}.committed("t", 0, offset, bounds{budget: 1 << 20})
}

func TestFiltering(t *testing.T) {
	two := encode(batchOf(0, 1, 0, 1), batchOf(2, 3, 2, 3))
	for _, c := range []struct {
		name    string
		log     []byte
		offset  int64
		aborted []abortedTransaction
		want    string
		next    int64
	}{
		{name: "an empty answer stays in place", offset: 7, next: 7},
		{name: "records before the offset are left out", log: two, offset: 1, want: "1 2 3", next: 4},
		{name: "a cut last batch is left for later", log: two[:len(two)-1], want: "0 1", next: 2},
		{name: "so is a cut header", log: two[:len(two)/2+5], want: "0 1", next: 2},
		{name: "a thinned batch ends at its original end", log: encode(batchOf(0, 9, 2, 4)), want: "2 4", next: 10},
		{name: "a fetch in its missing tail gets past it", log: encode(batchOf(0, 9, 2, 4)), offset: 6, next: 10},
		{name: "an emptied batch is passed", log: encode(batchOf(3, 9)), next: 10},
		{name: "a lone marker is passed", log: encode(marker(1, 5, true)), offset: 5, next: 6},
		{
			name:    "a commit before an abort by the same producer is kept",
			log:     encode(inTransaction(1, batchOf(0, 0, 0)), marker(1, 1, true), inTransaction(1, batchOf(2, 2, 2)), marker(1, 3, false)),
			aborted: []abortedTransaction{{1, 2}}, want: "0", next: 4,
		},
		{
			name: "aborted transactions may be listed in any order and begin before the fetch",
			log: encode(inTransaction(1, batchOf(4, 4, 4)), marker(1, 5, false), inTransaction(1, batchOf(6, 6, 6)),
				inTransaction(2, batchOf(7, 7, 7))),
			offset: 4, aborted: []abortedTransaction{{2, 7}, {1, 0}}, want: "6", next: 8,
		},
		{name: "nothing past the stable offset is read", log: encode(batchOf(1<<40, 1<<40, 1<<40)), offset: 1 << 40, next: 1 << 40},
	} {
		t.Run(c.name, func(t *testing.T) {
			batch, err := filter(c.log, c.offset, c.aborted...)
			must(t, err)
			wantValues(t, batch.Records, c.want)
			if batch.Next != c.next {
				t.Fatalf("Next = %d, want %d", batch.Next, c.next)
			}
		})
	}
}

func TestDamageIsReportedAfterTheRecordsBeforeIt(t *testing.T) {
	altered := func(change func(*kmsg.RecordBatch)) []byte {
		b := batchOf(1, 2, 1, 2)
		change(&b)
		return encode(b)
	}
	flipped := encode(batchOf(1, 2, 1, 2))
	flipped[len(flipped)-2]++
	damages := map[string][]byte{
		"checksum":          flipped,
		"message format 1":  altered(func(b *kmsg.RecordBatch) { b.Magic = 1 }),
		"cannot hold":       altered(func(b *kmsg.RecordBatch) { b.NumRecords = 1 << 30 }),
		"follow its last":   altered(func(b *kmsg.RecordBatch) { b.NumRecords = 1 }),
		"record 2 of 2":     altered(func(b *kmsg.RecordBatch) { b.LastOffsetDelta = 0 }),
		"compression codec": altered(func(b *kmsg.RecordBatch) { b.Attributes = 7 }),
		"decompress":        altered(func(b *kmsg.RecordBatch) { b.Attributes = 1 }),
	}
	for cause, damaged := range damages {
		batch, err := filter(append(encode(batchOf(0, 0, 0)), damaged...), 0)
		must(t, err)
		wantValues(t, batch.Records, "0")
		_, err = filter(damaged, batch.Next)
		if corrupt, ok := errors.AsType[*CorruptError](err); !ok || corrupt.Offset != 1 || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want a CorruptError at offset 1 with %q", err, cause)
		}
	}
}

func TestRoomForAFetchIsMadeOnceAndIsBounded(t *testing.T) {
	log := encode(batchOf(0, 1, 0, 1), batchOf(2, 4, 2, 3, 4), batchOf(5, 5, 5))
	if got := (fetchAnswer{batches: log[:len(log)-1]}).expectedRecords(); got != 5 {
		t.Errorf("room for %d records, want the 5 of the whole batches", got)
	}
	boastful := batchOf(0, 0, 0)
	boastful.NumRecords = 1<<31 - 1
	if got := (fetchAnswer{batches: encode(boastful, boastful)}).expectedRecords(); got != mostExpectedRecords {
		t.Errorf("false counts make room for %d records, want %d", got, mostExpectedRecords)
	}
}

func TestEachHeaderKeepsItsOwnName(t *testing.T) {
	want := [][]string{{"", "more"}, {"more"}, {"mode", "more", ""}}
	b := batchOf(0, 2)
	for i, names := range want {
		record := kmsg.Record{OffsetDelta: int32(i)}
		for _, name := range names {
			record.Headers = append(record.Headers, kmsg.Header{Key: name})
		}
		addRecord(&b, record)
	}
	batch, err := filter(encode(b), 0)
	must(t, err)
	got := make([][]string, len(batch.Records))
	for i, record := range batch.Records {
		for _, header := range record.Headers {
			got[i] = append(got[i], header.Key)
		}
	}
	if !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("header names %q, want %q", got, want)
	}
}

func TestDecompressionIsBounded(t *testing.T) {
	bomb := batchOf(0, 0, 0)
	bomb.Records = make([]byte, kafkawire.MaxDecompressed+1)
	for codec := kafka.Gzip; codec <= kafka.Zstd; codec++ {
		if _, err := filter(encode(compressed(t, codec, bomb)), 0); err == nil || !strings.Contains(err.Error(), "inflates") {
			t.Errorf("%s gave %v, want a refusal to inflate", codec, err)
		}
	}

	var log []byte
	for offset := range int64(10) {
		b := batchOf(offset, offset)
		addRecord(&b, kmsg.Record{Value: make([]byte, 600<<10)})
		log = append(log, encode(compressed(t, kafka.Zstd, b))...)
	}
	if batch, err := filter(log, 0); len(batch.Records) != 2 || batch.Next != 2 || err != nil {
		t.Errorf("got %d records, Next %d, %v; want the two that use up the budget", len(batch.Records), batch.Next, err)
	}
}

func FuzzFetchAnswer(f *testing.F) {
	for codec := kafka.Gzip; codec <= kafka.Zstd; codec++ {
		f.Add(encode(compressed(f, codec, batchOf(0, 3, 0, 2)), inTransaction(1, batchOf(4, 4, 4)), marker(1, 5, false)), uint8(1))
	}
	f.Add(encode(batchOf(0, 9, 2, 4), batchOf(10, 12)), uint8(3))
	f.Fuzz(func(t *testing.T, log []byte, start uint8) {
		_, _ = parseFetchAnswer(kafkawire.NewReader(log))
		// With the checksums mended, mutations reach the code behind them.
		log = bytes.Clone(log)
		for rest := log; len(rest) >= kafkawire.BatchHeaderSize; {
			size := 12 + int(binary.BigEndian.Uint32(rest[8:]))
			if size < kafkawire.BatchHeaderSize || size > len(rest) {
				break
			}
			binary.BigEndian.PutUint32(rest[17:], kafkawire.BatchChecksum(rest[:size]))
			rest = rest[size:]
		}
		batch, err := filter(log, int64(start), abortedTransaction{1, 4})
		if err != nil {
			return
		}
		least := int64(start)
		for _, r := range batch.Records {
			if r.Offset < least {
				t.Fatalf("offset %d came where at least %d was due", r.Offset, least)
			}
			least = r.Offset + 1
		}
		if batch.Next < least {
			t.Fatalf("Next is %d, before %d", batch.Next, least)
		}
	})
}

// FuzzFetchFiltering plays a script of interleaved transactions into a log, and
// reads that in pieces from a model of the broker.
func FuzzFetchFiltering(f *testing.F) {
	f.Add([]byte{0, 1, 2, 3, 4, 9, 0, 8, 1, 5, 12, 2, 14}, uint8(0), uint8(0))
	f.Add([]byte{0, 8, 0, 4, 0, 8, 1, 0, 9, 4}, uint8(3), uint8(100))
	f.Fuzz(func(t *testing.T, script []byte, start, cut uint8) {
		type span struct {
			abortedTransaction
			marker int64
		}
		var log [][]byte // a batch for each offset
		var want []int64
		var aborted []span
		open := map[int64][]int64{}
		// The closing steps end whatever is still open.
		for _, step := range append(slices.Clone(script[:min(len(script), 200)]), 4, 9, 6, 11) {
			producer, action, offset := int64(step%4), step/4%4, int64(len(log))
			switch {
			case action == 0:
				log, open[producer] = append(log, encode(inTransaction(producer, batchOf(offset, offset, offset)))), append(open[producer], offset)
			case action == 3:
				log, want = append(log, encode(batchOf(offset, offset, offset))), append(want, offset)
			default:
				log = append(log, encode(marker(producer, offset, action == 1)))
				if action == 1 {
					want = append(want, open[producer]...)
				} else if len(open[producer]) > 0 {
					aborted = append(aborted, span{abortedTransaction{producer, open[producer][0]}, offset})
				}
				delete(open, producer)
			}
		}
		slices.Sort(want)
		want = slices.DeleteFunc(want, func(offset int64) bool { return offset < int64(start) })

		var got []int64
		for offset := int64(start); offset < int64(len(log)); {
			var listed []abortedTransaction
			for _, s := range aborted {
				if s.marker >= offset {
					listed = append(listed, s.abortedTransaction)
				}
			}
			data := bytes.Join(log[offset:], nil)
			batch, err := filter(data[:min(len(data), len(log[offset])+4*int(cut))], offset, listed...)
			if err != nil || batch.Next <= offset {
				t.Fatalf("a fetch at %d got to %d: %v", offset, batch.Next, err)
			}
			for _, r := range batch.Records {
				got = append(got, r.Offset)
			}
			offset = batch.Next
		}
		if !slices.Equal(got, want) {
			t.Fatalf("read offsets %v, want %v", got, want)
		}
	})
}
