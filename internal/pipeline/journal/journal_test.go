package journal

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"navstream/internal/kafka/halt"
)

func restore(records []stored) (*Snapshot, error) {
	snapshot := NewSnapshot()
	for _, s := range records {
		if err := snapshot.Apply(WriteOf(s.record())); err != nil {
			return nil, err
		}
	}
	if _, err := snapshot.Entries(); err != nil {
		return nil, err
	}
	return snapshot, snapshot.Verify()
}

// damaged returns the record with its value or its supplement cut, longer, or of a later version.
func damaged(s stored) (forms []stored) {
	spoil := func(value []byte) (spoilt [][]byte) {
		for size := range value {
			spoilt = append(spoilt, value[:size])
		}
		if value == nil {
			return nil
		}
		return append(spoilt, append(slices.Clone(value), 0), append([]byte{version + 1}, value[1:]...))
	}
	for _, value := range spoil(s.Value) {
		forms = append(forms, stored{s.Key, value, s.Supplement})
	}
	for _, supplement := range spoil(s.Supplement) {
		forms = append(forms, stored{s.Key, s.Value, supplement})
	}
	return forms
}

func TestAValueThatIsCutLongerOrOfALaterVersionHalts(t *testing.T) {
	for v := 1; v <= version; v++ {
		g := frozen(t, v)
		for _, whole := range append(g.Notes, stored{Value: g.Queue, Supplement: g.QueueSupplement}) {
			for _, s := range damaged(whole) {
				_, err := DecodeQueued(s.record())
				same(t, "the reason", halt.ReasonOf(err), halt.UnknownFormat)
			}
		}
		for _, whole := range g.Journal {
			for _, s := range damaged(whole) {
				_, err := restore([]stored{s})
				// The audit and the feed read their own records.
				if w := WriteOf(s.record()); err == nil && IsDigestPage(w) {
					_, err = DecodeDigestPage(w.Value)
				} else if err == nil {
					_, err1 := FeedPositionIn(w)
					_, err2 := IncomingIn(w)
					err = cmp.Or(err1, err2)
				}
				same(t, "the reason", halt.ReasonOf(err), halt.UnknownFormat)
			}
		}
	}
	_, err := restore([]stored{{Key: []byte("z"), Value: []byte{version}}})
	same(t, "the reason", halt.ReasonOf(err), halt.UnknownFormat)
}

func TestAJournalThatLacksAnyLiveRecordHalts(t *testing.T) {
	for v := 1; v <= version; v++ {
		live := map[string]stored{}
		for _, s := range frozen(t, v).Journal {
			live[string(s.Key)] = s
			if s.Value == nil || IsOrder(Write{Key: s.Key}) || s.Key[0] == answerKind || slices.Contains([]byte{sightingKind, digestPageKind, feedKind, incomingKind}, s.Key[0]) {
				delete(live, string(s.Key))
			}
		}
		for missing := range live {
			rest := maps.Clone(live)
			delete(rest, missing)
			_, err := restore(slices.Collect(maps.Values(rest)))
			same(t, "the reason", halt.ReasonOf(err), halt.JournalLost)
		}
	}
}

func TestAnOrderIsKeptUntilItsRecordIsRead(t *testing.T) {
	orders, progress := NewOrders(), goldenProgress(version)
	for _, order := range goldenOrders {
		orders.Add(order)
		orders.Answer(order, "")
	}
	same(t, "the deletions", len(orders.Expire(goldenTime.Add(time.Hour), &progress)), 2)
	same(t, "what is left", orders.All(), []Order{goldenOrders[0], goldenOrders[1], goldenOrders[3]})
}

func TestEntryBytesBoundsAnEntry(t *testing.T) {
	entry := goldenEntries(version)[0]
	longest := entry.Voids[0]
	longest.Number, longest.TransactionID = strings.Repeat("Ő", 50), strings.Repeat("T", 30)
	entry.Trouble = strings.Repeat("x", MaxTroubleBytes)
	entry.Voids, entry.Vanished = []Withdrawal{longest}, []Withdrawal{longest}
	if size := len(entry.Write().Value); size > entry.EntryBytes() {
		t.Errorf("the entry has %d bytes, above its bound of %d", size, entry.EntryBytes())
	}
	entry.Voids = slices.Repeat(entry.Voids, MaxWithdrawals)
	entry.Vanished = entry.Voids
	if size := len(entry.Write().Value); size > 512<<10 {
		t.Errorf("with the longest chain it has %d bytes, which leaves a record of 1 MB too little room", size)
	}
}

func FuzzStoredValues(f *testing.F) {
	for v := 1; v <= version; v++ {
		g := frozen(f, v)
		f.Add([]byte{}, g.Queue, g.QueueSupplement)
		for _, s := range append(g.Journal, g.Notes...) {
			f.Add(s.Key, s.Value, s.Supplement)
		}
	}
	f.Fuzz(func(t *testing.T, key, value, supplement []byte) {
		if len(supplement) == 0 {
			supplement = nil
		}
		if _, err := restore([]stored{{key, value, supplement}}); err != nil && halt.ReasonOf(err) == "" {
			t.Errorf("not a halt: %v", err)
		}
		if queued, err := decodeStored(value, supplement); err == nil {
			again, err := decodeStored(queued.Write().Value, nil)
			same(t, "the error", err, nil)
			same(t, "the invoice", again.Invoice, queued.Invoice)
			same(t, "the note", again.Note, queued.Note)
		}
	})
}
