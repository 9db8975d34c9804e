package journal

import (
	"fmt"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/testkit/kafkatest"
)

// BenchmarkRestore compares reading a compacted journal partition with going on from its kept state.
func BenchmarkRestore(b *testing.B) {
	for _, size := range []struct{ reports, open int }{{10_000, 0}, {200_000, 0}, {10_000, 20_000}} {
		brokers := kafkatest.Brokers(b)
		client, topic := kafkatest.Client(b, brokers), kafkatest.Topic(b, brokers, 1)
		state := NewSnapshot()
		var open []*Entry
		var writes []Write
		for i := range size.reports + size.open {
			e := &Entry{Invoice: &Invoice{}, Offset: int64(i)}
			if e.Number = fmt.Sprint("2026/", i); i < size.reports {
				state.Ledger.End(e, Accepted, "4ZNQ7V0R1C2D3E4F", time.Unix(1e9, 0))
			} else {
				open, writes = append(open, e), append(writes, e.Write())
			}
		}
		var records []*kgo.Record
		for _, w := range append(append(writes, state.Ledger.TakeWrites()...), state.Progress.Write(state.Ledger, len(open))) {
			records = append(records, &kgo.Record{Topic: topic, Key: w.Key, Value: w.Value})
		}
		kafkatest.Write(b, brokers, records...)
		for name, restore := range map[string]func() (*Snapshot, error){
			"read": func() (*Snapshot, error) { return Read(b.Context(), client, topic, 0) },
			"kept": func() (*Snapshot, error) {
				kept, err := SnapshotOf(&state.Progress, state.Ledger, state.Orders, open, int64(len(records)-1))
				if err != nil {
					return nil, err
				}
				if current, err := ReadOn(b.Context(), client, topic, 0, kept, Watermark{}); !current {
					b.Fatal("the kept state was refused:", err)
				}
				return kept, nil
			},
		} {
			b.Run(fmt.Sprintf("ledger=%d/open=%d/%s", size.reports, size.open, name), func(b *testing.B) {
				for b.Loop() {
					snapshot, err := restore()
					if err != nil {
						b.Fatal(err)
					}
					if entries, _ := snapshot.Entries(); len(entries) != size.open || snapshot.Ledger.Len() != size.reports {
						b.Fatalf("restored %d entries and %d reports", len(entries), snapshot.Ledger.Len())
					}
				}
			})
		}
	}
}
