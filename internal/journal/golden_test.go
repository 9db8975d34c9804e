package journal

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"reflect"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/internal/document"
	"navstream/nav/invoice"
)

var freeze = flag.Bool("freeze", false, "write the golden file of a new format version")

// golden is what one format version stored. A released version's file never changes.
type golden struct {
	Queue, LargeQueue []byte
	Journal           []Write
}

var goldenTime = time.Date(2026, 12, 14, 9, 30, 0, 123e6, time.UTC)

func goldenInvoice() *Invoice {
	return &Invoice{
		Document: document.Document{
			Supplier: "12345676", Number: "2026-001-Ő", EventID: "order-1", Operation: invoice.Modify, IssueDay: 20801,
			Originals: []document.Reference{
				{Number: "2026-001", WithoutMaster: true, Missing: document.MissingIndex, LastLine: 7, Lines: 2},
				{Number: "2026-002", Missing: document.MissingLine, Index: 3},
				{Number: "2026-003", Missing: document.MissingDeliveryDate},
			},
			Content: document.Digest([]byte("content")), Digest: document.Digest([]byte("queued")), Electronic: true, Hash: "ABC", HashType: "SHA-256",
			Findings: []invoice.Finding{{Severity: invoice.Warn, Code: "CODE", Message: "text", Field: "lines[0].unit", Tag: "line", Line: 1}},
		},
		Source: Source{
			Topic: "invoice.issued", Partition: 5, Offset: 1 << 40, Time: goldenTime, Replayed: true,
			Headers: []kafka.Header{{Key: "traceparent", Value: []byte("00-1")}},
		},
		Queued: goldenTime.Add(time.Second),
	}
}

var largeXML = bytes.Repeat([]byte("<line/>"), gzipAbove/4)

func goldenEntries() (entries []*Entry) {
	for i, state := range []State{Waiting, Sending, Unknown, Submitted} {
		entries = append(entries, &Entry{
			Invoice: goldenInvoice(), Offset: int64(300 + i), Size: 7281, State: state, Status: "PROCESSING",
			Fills: []document.Fill{{Index: 2, FirstLine: 9, DeliveryDay: 20790}}, Voids: []Hash{NumberKey("12345676", "V")},
			Orphaned: goldenTime.Add(time.Minute), After: "T0", TransactionID: "T1", Index: 100,
			Attempt: Attempt{RequestID: "R1", At: goldenTime.Add(time.Hour), Digest: document.Digest([]byte("xml")), Compressed: true},
		})
	}
	return entries
}

var goldenProgress = Progress{Partitions: 12, Head: 900, Behind: map[string]int64{"12345676": 304, "99999999": 17}, RebuildBelow: 10, Last: Witness{898, goldenTime}}

func numbered(number string, operation invoice.Operation, day int32) *Invoice {
	return &Invoice{Document: document.Document{Supplier: "12345676", Number: number, Operation: operation, IssueDay: day, Content: document.Digest([]byte(number))}}
}

func current() golden {
	ledger := NewSnapshot().Ledger
	ledger.Record(numbered("FORGOTTEN", invoice.Create, 20700), "T2", true, goldenTime.Add(-time.Hour))
	ledger.Record(numbered("HELD", invoice.Create, 20801), "T3", true, goldenTime)
	ledger.Record(numbered("FREE", invoice.Create, 20801), "T4_OF_THE_LONGEST_KIND_ALLOWED", false, goldenTime)
	ledger.Record(numbered("HELD", invoice.Annul, 0), "T5", true, goldenTime)
	ledger.Record(numbered("ANNULLED", invoice.Create, 20801), "T6", true, goldenTime.Add(-time.Second))
	ledger.Annul(NumberKey("12345676", "ANNULLED"), goldenTime)
	ledger.AddCorrection(NumberKey("12345676", "HELD"), Correction{Key: NumberKey("12345676", "M"), Index: 4, LastLine: 11}, goldenTime)
	ledger.Trim(goldenTime.Add(-time.Minute), 10)
	finished := &Entry{Invoice: goldenInvoice(), Offset: 1}
	writes := append(ledger.TakeWrites(), finished.Write(), finished.Delete())
	for _, entry := range goldenEntries() {
		writes = append(writes, entry.Write())
	}
	return golden{
		Queue:      Queued{Invoice: goldenInvoice(), XML: []byte("<InvoiceData/>")}.Encode(),
		LargeQueue: Queued{Invoice: goldenInvoice(), XML: largeXML}.Encode(),
		Journal:    append(writes, goldenProgress.Write(ledger, len(goldenEntries()))),
	}
}

func goldenFile(v int) string { return fmt.Sprintf("testdata/version-%d.json", v) }

func frozen(t testing.TB, v int) (g golden) {
	t.Helper()
	text, err := os.ReadFile(goldenFile(v))
	if errors.Is(err, fs.ErrNotExist) && *freeze && v == version {
		if text, err = json.MarshalIndent(current(), "", " "); err == nil {
			err = os.WriteFile(goldenFile(v), append(text, '\n'), 0o600)
		}
	}
	if err == nil {
		err = json.Unmarshal(text, &g)
	}
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s is\n%+v, want\n%+v", what, got, want)
	}
}

func TestTheLayoutChangesOnlyWithItsVersion(t *testing.T) {
	stored, now := frozen(t, version), current()
	same(t, "the queue record", now.Queue, stored.Queue)
	same(t, "the journal", now.Journal, stored.Journal)
	same(t, "the queue key", string(goldenInvoice().QueueKey()), "12345676/2026-001")
}

func TestEveryVersionOpensWhole(t *testing.T) {
	for v := 1; v <= version; v++ {
		stored := frozen(t, v)
		for value, xml := range map[*[]byte][]byte{&stored.Queue: []byte("<InvoiceData/>"), &stored.LargeQueue: largeXML} {
			queued, err := DecodeQueued(7, *value)
			same(t, "the error", err, nil)
			same(t, "the queued invoice", queued.Invoice, goldenInvoice())
			same(t, "its XML being intact", bytes.Equal(queued.XML, xml), true)
		}
		snapshot := NewSnapshot()
		for _, w := range stored.Journal {
			same(t, "the error", snapshot.Apply(w.Key, w.Value), nil)
		}
		entries, err := snapshot.Entries()
		same(t, "the error", errors.Join(err, snapshot.Verify()), nil)
		same(t, "the entries", entries, goldenEntries())
		same(t, "the progress", snapshot.Progress, goldenProgress)
		ledger := snapshot.Ledger
		for inv, want := range map[*Invoice]string{
			numbered("HELD", invoice.Create, 0): "T3 true false", numbered("FREE", invoice.Create, 0): "T4_OF_THE_LONGEST_KIND_ALLOWED false false",
			numbered("HELD", invoice.Annul, 0): "T5 true false", numbered("ANNULLED", invoice.Create, 0): "T6 false true",
		} {
			report, _ := ledger.Report(inv.Key())
			same(t, "the report", fmt.Sprint(report.TransactionID, " ", report.Held, report.Annulled), want)
			same(t, "its content", report.Says(inv.Content), true)
			same(t, "its time", report.Finished(), goldenTime.Truncate(time.Second))
		}
		same(t, "the ledger's size", ledger.Len(), 4)
		same(t, "what may be forgotten", []bool{ledger.MayHaveForgotten(20700), ledger.MayHaveForgotten(20701)}, []bool{true, false})
		same(t, "the chain", ledger.Corrections(NumberKey("12345676", "HELD")), []Correction{{NumberKey("12345676", "M"), 4, 11}})
	}
}
