package journal

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"navstream/internal/halt"
	"navstream/nav/invoice"
)

func restore(writes []Write) (*Snapshot, error) {
	snapshot := NewSnapshot()
	for _, w := range writes {
		if err := snapshot.Apply(w.Key, w.Value); err != nil {
			return nil, err
		}
	}
	if _, err := snapshot.Entries(); err != nil {
		return nil, err
	}
	return snapshot, snapshot.Verify()
}

func TestAValueThatIsCutLongerOrOfALaterVersionHalts(t *testing.T) {
	damaged := func(value []byte) [][]byte {
		forms := [][]byte{append(slices.Clone(value), 0), append([]byte{version + 1}, value[1:]...)}
		for size := range value {
			forms = append(forms, value[:size])
		}
		return forms
	}
	g := current()
	for _, value := range damaged(g.Queue) {
		_, err := DecodeQueued(0, value)
		same(t, "the reason", halt.ReasonOf(err), halt.UnknownFormat)
	}
	for _, w := range g.Journal {
		if w.Value == nil {
			continue
		}
		for _, value := range damaged(w.Value) {
			_, err := restore([]Write{{w.Key, value}})
			same(t, "the reason", halt.ReasonOf(err), halt.UnknownFormat)
		}
	}
	_, err := restore([]Write{{[]byte("x"), []byte{version}}})
	same(t, "the reason", halt.ReasonOf(err), halt.UnknownFormat)
}

func TestAJournalThatLacksAnyLiveRecordHalts(t *testing.T) {
	live := map[string][]byte{}
	for _, w := range current().Journal {
		if live[string(w.Key)] = w.Value; w.Value == nil {
			delete(live, string(w.Key))
		}
	}
	for missing := range live {
		var writes []Write
		for key, value := range live {
			if key != missing {
				writes = append(writes, Write{[]byte(key), value})
			}
		}
		_, err := restore(writes)
		same(t, "the reason", halt.ReasonOf(err), halt.JournalLost)
	}
}

func TestTheLedgerDropsItsOldestByAgeAndByCount(t *testing.T) {
	for _, c := range []struct {
		name              string
		cutoff, keep, len int
	}{
		{"nothing is due", 0, 100, 100},
		{"age", 3, 100, 70},
		{"count, within one second", 0, 65, 65},
		{"age takes more than count", 5, 65, 50},
		{"count takes more than age", 2, 15, 15},
	} {
		t.Run(c.name, func(t *testing.T) {
			ledger := NewSnapshot().Ledger
			for i := range 100 {
				ledger.Record(numbered(fmt.Sprint(i), invoice.Create, int32(1+i/10)), "T", true, goldenTime.Add(time.Duration(i/10)*time.Second))
			}
			ledger.Trim(goldenTime.Add(time.Duration(c.cutoff)*time.Second), c.keep)
			progress := Progress{}
			restored, err := restore(append(ledger.TakeWrites(), progress.Write(ledger, 0)))
			if err != nil {
				t.Fatal(err)
			}
			same(t, "the size", restored.Ledger.Len(), c.len)
			for i := range 100 {
				_, kept := restored.Ledger.Report(NumberKey("12345676", fmt.Sprint(i)))
				if !kept && (i >= 100-c.len/10*10 || !restored.Ledger.MayHaveForgotten(int32(1+i/10))) {
					t.Errorf("report %d is gone, though it is among the newest or its day counts as remembered", i)
				}
			}
		})
	}
}

func TestEntryBytesBoundsAnEntry(t *testing.T) {
	entry := goldenEntries()[0]
	entry.Voids = make([]Hash, MaxVoids)
	if size := len(entry.Write().Value); size > entry.EntryBytes() {
		t.Errorf("the entry has %d bytes, above its bound of %d", size, entry.EntryBytes())
	}
}

func FuzzStoredValues(f *testing.F) {
	g := current()
	f.Add([]byte{}, g.Queue)
	for _, w := range g.Journal {
		f.Add(w.Key, w.Value)
	}
	f.Fuzz(func(t *testing.T, key, value []byte) {
		if _, err := restore([]Write{{key, value}}); err != nil && halt.ReasonOf(err) == "" {
			t.Errorf("not a halt: %v", err)
		}
		if queued, err := DecodeQueued(0, value); err == nil {
			again, err := DecodeQueued(0, queued.Encode())
			same(t, "the error", err, nil)
			same(t, "the invoice", again.Invoice, queued.Invoice)
		}
	})
}
