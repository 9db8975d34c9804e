package journal

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
	"navstream/internal/pipeline/document"
	"navstream/nav/invoice"
)

var freeze = flag.Bool("freeze", false, "write the golden file of a new format version")

// golden is what one format version stored. A released version's file never changes.
type golden struct {
	Queue, LargeQueue []byte
	// QueueSupplement went with both queue records in version 2.
	QueueSupplement []byte   `json:",omitempty"`
	Notes           []stored `json:",omitempty"`
	Journal         []stored
}

// stored is a record as Kafka has it.
type stored struct {
	Key, Value []byte
	Supplement []byte `json:",omitempty"`
}

func (s stored) record() consumer.Record {
	record := consumer.Record{Key: s.Key, Value: s.Value}
	if s.Supplement != nil {
		record.Headers = []kafka.Header{{Key: "more", Value: s.Supplement}}
	}
	return record
}

func asStored(writes ...Write) (all []stored) {
	for _, w := range writes {
		all = append(all, stored{Key: w.Key, Value: w.Value})
	}
	return all
}

func decodeStored(value, supplement []byte) (Queued, error) {
	return DecodeQueued(stored{Value: value, Supplement: supplement}.record())
}

var goldenTime = time.Date(2026, 12, 14, 9, 30, 0, 123e6, time.UTC)

// goldenInvoice, like the other golden values, has what that version could store.
func goldenInvoice(v int) *Invoice {
	inv := &Invoice{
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
	if v >= 2 {
		inv.Input, inv.TimestampGiven = 0xFEDCBA98, true
		inv.Source.Corrected, inv.Forwarded = true, true
		inv.OnBehalfOf, inv.OriginalsOf = "11111111", "22222222"
		inv.Originals[1].Missing |= document.MissingCurrency | document.MissingCategory | document.MissingBuyerStatus
		inv.Originals[1].Terms = document.Terms{Currency: "HUF", Category: "NORMAL", BuyerStatus: "OTHER", BuyerID: "DE1234", DeliveryDay: 20790}
	}
	if v >= 3 {
		inv.Gist, inv.Source.Redrive = [8]byte{1, 2, 3, 4, 5, 6, 7, 8}, Confirmed
		inv.Source.Arrival, inv.Source.Patched = Reread, true
		inv.Loss = &Loss{TransactionID: "T3"}
		inv.Amendment = &Amendment{Ordered: goldenTime, Replaces: "T0", Rebuilt: []Rebuilt{{key("V"), "T2"}}, Places: []document.Fill{{Index: 2, FirstLine: 9}}}
	}
	return inv
}

var largeXML = bytes.Repeat([]byte("<line/>"), gzipAbove/4)

func goldenEntries(v int) (entries []*Entry) {
	for i, state := range []State{Waiting, Sending, Unknown, Submitted} {
		entries = append(entries, &Entry{
			Invoice: goldenInvoice(v), Offset: int64(300 + i), Size: 7281, State: state, Status: "PROCESSING",
			Fills: []document.Fill{{Index: 2, FirstLine: 9, DeliveryDay: 20790}}, Voids: []Withdrawal{olderWithdrawal(key("V"), true)},
			Orphaned: goldenTime.Add(time.Minute), After: "T0", TransactionID: "T1", Index: 100,
			Attempt: Attempt{RequestID: "R1", At: goldenTime.Add(time.Hour), Digest: document.Digest([]byte("xml")), Compressed: true},
		})
		e := entries[i]
		e.Phase = []string{"ready", "sending", "unknown", "submitted"}[i]
		if v >= 2 {
			e.Attempt.Login, e.Attempt.Value = "user01", document.Digest([]byte("value"))
			e.Attempt.Probe = true
			e.Phase, e.Trouble = "resting", "no answer"
			e.Lost, e.RetryAt = 4, goldenTime.Add(2*time.Hour)
		}
		if v >= 3 {
			fallen := Withdrawal{Key: key("V"), Number: "V", Operation: invoice.Storno, IssueDay: 20801, Offset: 77, Withdrawn: Withdrawn{
				Identity: identityOf(e.Invoice), Gist: e.Gist, TransactionID: "T9", At: PositionAt(goldenTime), By: e.Position(), WithOriginal: true, Amended: true,
			}}
			e.Voids, e.Vanished = []Withdrawal{fallen}, []Withdrawal{fallen, fallen}
			e.Cleared, e.WasHeld = 77, true
		}
	}
	return entries
}

func goldenProgress(v int) Progress {
	p := Progress{
		Partitions: 12, Head: 900, Behind: map[string]int64{"12345676": 304, "99999999": 17}, Last: Witness{898, goldenTime},
		Inputs: Inputs{}, InputsFrom: 900,
	}
	if v >= 2 {
		p.InputsFrom = 20
		p.Inputs.NoteTopic("invoice.issued", goldenTime)
		p.Inputs[InputPartition{"invoice.issued", 5}] = Taken{1 << 40, goldenTime, goldenTime.Add(time.Second), goldenTime.Add(-time.Hour)}
	}
	if v >= 3 {
		p.Stamp, p.NAV = 78, Binding{URLs: []string{"https://nav.example"}, Marks: []Mark{{"12345676", "T8", 20801}}}
		p.Answers = 5000
		p.Audit = Audit{goldenTime.Add(-time.Hour), goldenTime, true, "slow", "O5", 250, AuditResult{goldenTime, 6, 5, 4, 3, 2, 1, true, "denied"}}
		p.Recovery = &Recovery{
			Abandoned: []Hash{{7}},
			ID:        77, Cause: "lost", Activity: "waiting", Whole: true, Since: goldenTime, Stranded: true, Wait: time.Minute, Settled: goldenTime,
			From: 1, Below: 950, Until: 960, Surveyed: []string{"12345676"}, Unconfirmed: map[string]int64{"12345676": 5},
		}
	}
	return p
}

var goldenOrders = []Order{
	{ID: "O1", Action: Pause, Time: goldenTime, Reason: "árvíz", Taxpayer: "12345676"},
	{ID: "O2", Action: Abandon, Time: goldenTime, Taxpayer: "12345676", Number: "A", Offset: 950},
	{ID: "O3", Action: Resend, Time: goldenTime, Taxpayer: "12345676", Number: "B", Offset: 302, RequestID: "R1"},
	{ID: "O4", Action: Dismiss, Time: goldenTime, Letter: "3:17@1797240600123"},
}

// event is a record of the number at that offset of an input partition, with an event id.
func event(number string, operation invoice.Operation, offset int64, id string) *Invoice {
	inv := numbered(number, operation, 20801)
	inv.EventID, inv.Input = id, Checksum(operation, []byte(number))
	inv.Source = Source{Topic: "invoice.issued", Partition: 5, Offset: offset, Time: goldenTime}
	inv.Queued = goldenTime
	return inv
}

func numbered(number string, operation invoice.Operation, day int32) *Invoice {
	return &Invoice{Document: document.Document{Supplier: "12345676", Number: number, Operation: operation, IssueDay: day, Content: document.Digest([]byte(number))}}
}

func key(number string) Hash { return NumberKey("12345676", number) }

func correction(number, original string) *Invoice {
	inv := numbered(number, invoice.Modify, 20801)
	inv.Originals = []document.Reference{{Number: original, Index: 4, LastLine: 11, Terms: document.Terms{DeliveryDay: 20790}}}
	return inv
}

func accept(l *Ledger, i *Invoice, transactionID string, at time.Time) {
	e := &Entry{Invoice: i, Offset: 41}
	if i.IsAnnulment() {
		e.Voids = []Withdrawal{l.Withdrawal(i.Key(), "")}
	}
	l.End(e, Accepted, transactionID, at)
}

var goldenNotes = append(goldenInvoice(3).Notes("T7"), Note{Kind: CorrectionFell, To: "12345676/B", Correction: goldenEntries(3)[0].Voids[0]})

var goldenSightings = []Sighting{{
	Taxpayer: "12345676", At: goldenTime, Answered: goldenTime.Add(-time.Hour), Expires: goldenTime.Add(time.Minute),
	Cause: "outage", Problem: "NAV is failing", Mend: "Wait.",
}}

var (
	goldenPage     = DigestPage{Query: Hash{9}, Number: 2, Available: 7, Rows: []DigestRow{{1 << 63, 1 << 31, 1797240600}}}
	goldenIncoming = Incoming{ID: Hash{8}, Number: 1 << 63, Taxpayer: "12345676", Received: goldenTime, Annulled: true, Event: []byte("avro")}
	goldenFeed     = FeedPosition{"12345676", hoursOn(1), hoursOn(2), hoursOn(3), hoursOn(4), hoursOn(5), hoursOn(6), hoursOn(7)}
)

func hoursOn(hours int) time.Time { return goldenTime.Add(time.Duration(hours) * time.Hour) }

func TestWhatTheAuditAndTheFeedHaveStoredOpensWhole(t *testing.T) {
	found := 0
	for _, stored := range frozen(t, 3).Journal {
		w := WriteOf(stored.record())
		if IsDigestPage(w) {
			page, _ := DecodeDigestPage(w.Value)
			same(t, "the page", page, goldenPage)
			found++
		}
		if position, _ := FeedPositionIn(w); position != nil {
			same(t, "the position", *position, goldenFeed)
			found++
		}
		if in, _ := IncomingIn(w); in != nil {
			same(t, "the incoming invoice", *in, goldenIncoming)
			found++
		}
	}
	same(t, "the records found", found, 3)
}

func current() golden {
	ledger := NewSnapshot().Ledger
	accept(ledger, numbered("FORGOTTEN", invoice.Create, 20700), "T2", goldenTime.Add(-time.Hour))
	accept(ledger, numbered("TRACED", invoice.Create, 20801), "T2", goldenTime.Add(-time.Hour))
	accept(ledger, numbered("HELD", invoice.Create, 20801), "T3", goldenTime)
	ledger.End(&Entry{Invoice: numbered("FREE", invoice.Create, 20801)}, Aborted, "T4_OF_THE_LONGEST_KIND_ALLOWED", goldenTime)
	accept(ledger, numbered("GONE", invoice.Annul, 0), "T5", goldenTime)
	accept(ledger, event("ANNULLED", invoice.Create, 1, "e1"), "T6", goldenTime.Add(-time.Second))
	accept(ledger, event("ANNULLED", invoice.Annul, 2, "e2"), "T7", goldenTime)
	ledger.Forwarded(event("M", invoice.Annul, 3, "e3"), "HELD", goldenTime)
	accept(ledger, correction("M", "HELD"), "T8", goldenTime)
	ledger.Take(correction("ELSEWHERE", "X").Notes("T9")[0], goldenTime)
	ledger.Take(goldenNotes[1], goldenTime)
	ledger.NoteClash(event("FREE", invoice.Create, 4, "e4"), goldenTime)
	ledger.Trim(goldenTime, time.Minute, 10)
	finished := &Entry{Invoice: goldenInvoice(version), Offset: 1}
	writes := append(ledger.TakeWrites(), finished.Write(), finished.Delete())
	for _, entry := range goldenEntries(version) {
		writes = append(writes, entry.Write())
	}
	for _, order := range goldenOrders {
		writes = append(writes, order.Write())
	}
	writes = append(writes, NewOrders().Answer(goldenOrders[1], ""), NewOrders().Answer(goldenOrders[2], "too early"))
	writes = append(writes, new(Progress).AddAnswer(Answer{"T1", "R1"}), SightingsWrite(goldenSightings), goldenPage.Write(), goldenFeed.Write(), goldenIncoming.Write())
	progress := goldenProgress(version)
	g := golden{
		Queue:      Queued{Invoice: goldenInvoice(version), XML: []byte("<InvoiceData/>")}.Write().Value,
		LargeQueue: Queued{Invoice: goldenInvoice(version), XML: largeXML}.Write().Value,
		Journal:    asStored(append(writes, progress.Write(ledger, len(goldenEntries(version))))...),
	}
	for _, note := range goldenNotes {
		g.Notes = append(g.Notes, asStored(Queued{Note: &note}.Write())...)
	}
	return g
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
	same(t, "the notes", now.Notes, stored.Notes)
	same(t, "the journal", now.Journal, stored.Journal)
	same(t, "the queue key", string(goldenInvoice(version).QueueKey()), "12345676/2026-001")
}

func TestEveryVersionOpensWhole(t *testing.T) {
	for v := 1; v <= version; v++ {
		t.Run(fmt.Sprint(v), func(t *testing.T) {
			stored := frozen(t, v)
			for value, xml := range map[*[]byte][]byte{&stored.Queue: []byte("<InvoiceData/>"), &stored.LargeQueue: largeXML} {
				queued, err := decodeStored(*value, stored.QueueSupplement)
				same(t, "the error", err, nil)
				same(t, "the queued invoice", queued.Invoice, goldenInvoice(v))
				same(t, "its XML being intact", bytes.Equal(queued.XML, xml), true)
			}
			for i, note := range stored.Notes {
				queued, err := DecodeQueued(note.record())
				same(t, "the error", err, nil)
				same(t, "the note", queued.Note, &goldenNotes[i])
			}
			snapshot, err := restore(stored.Journal)
			if err != nil {
				t.Fatal(err)
			}
			entries, _ := snapshot.Entries()
			same(t, "the entries", entries, goldenEntries(v))
			same(t, "the progress", snapshot.Progress, goldenProgress(v))
			checkLedger(t, v, snapshot.Ledger)
			if v >= 2 {
				checkEvents(t, snapshot.Ledger)
				checkOrders(t, snapshot.Orders)
			}
			if v >= 3 {
				same(t, "the sightings", snapshot.Sightings, goldenSightings)
			}
		})
	}
}

func TestTheLatestAnswersTakeThePlaceOfTheOldest(t *testing.T) {
	var progress Progress
	compacted := map[string]string{}
	for i := range answersKept + 10 {
		w := progress.AddAnswer(Answer{fmt.Sprint(i), "R"})
		a, _ := AnswerIn(w)
		compacted[string(w.Key)] = a.TransactionID
	}
	kept := slices.Collect(maps.Values(compacted))
	same(t, "the count", len(kept), answersKept)
	same(t, "having the tenth and the eleventh", []bool{slices.Contains(kept, "9"), slices.Contains(kept, "10")}, []bool{false, true})
}

func checkLedger(t *testing.T, v int, ledger *Ledger) {
	for number, want := range map[string]string{"HELD": "T3 true false", "FREE": "T4_OF_THE_LONGEST_KIND_ALLOWED false false", "ANNULLED": "T6 false true"} {
		report, _ := ledger.Report(key(number))
		same(t, "the report", fmt.Sprint(report.TransactionID, " ", report.Held, report.Annulled), want)
		same(t, "its content", report.Says(document.Digest([]byte(number))), true)
		same(t, "its time", report.Finished(), goldenTime.Truncate(time.Second))
	}
	same(t, "the ledger's size", ledger.Len(), map[int]int{1: 4, 2: 9, 3: 5}[v])
	forgotten := func(number string, day int32) bool {
		return ledger.Past(numbered(number, invoice.Create, day)).Forgotten
	}
	same(t, "what may be forgotten", []bool{forgotten("NEW", 20700), forgotten("NEW", 20701)}, []bool{true, false})
	same(t, "what has left a trace", []bool{forgotten("TRACED", 20801), forgotten("ELSEWHERE", 20801)}, []bool{v >= 3, v >= 3})
	same(t, "the chain", ledger.Corrections(key("HELD")), []Correction{map[int]Correction{
		1: {key("M"), 4, 11, 0, "", "", "", NoOffset},
		2: {key("M"), 4, 11, 20790, "", "", "", NoOffset},
		3: {key("M"), 4, 11, 20790, "M", invoice.Modify, "T8", 41},
	}[v]})

	annulment := numbered(map[bool]string{true: "HELD", false: "GONE"}[v < 3], invoice.Annul, 0)
	done := ledger.Past(annulment).History.Of(annulment)
	same(t, "the annulment", fmt.Sprint(done.TransactionID, " ", done.Done), "T5 true")
	annulled := event("ANNULLED", invoice.Create, 1, "e1")
	withdrawn := ledger.Past(annulled).History.Withdrawn
	if len(withdrawn) != 1 || !withdrawn[0].Says(annulled) || withdrawn[0].TransactionID != "T6" || annulled.Precedence(withdrawn[0].By) != Before {
		t.Errorf("the annulled invoice is remembered as %+v", withdrawn)
	}
}

// checkEvents also pins the checksums, which are part of the format.
func checkEvents(t *testing.T, ledger *Ledger) {
	for id, want := range map[string]bool{"e1": true, "e9": false} {
		again := event("ANNULLED", invoice.Create, 9, id)
		past := ledger.Past(again)
		same(t, "having seen event "+id, past.HasEvent(again), want)
		same(t, "its input", past.Report.MadeFrom(again), true)
		same(t, "its order to the annulment", again.Precedence(past.History.Withdrawn[0].By), After)
	}
	forwarded := event("M", invoice.Annul, 9, "e3")
	same(t, "the route", ledger.Past(forwarded).History.Of(forwarded).Route, "HELD")
	same(t, "the clashes", []bool{ledger.Clashed(key("FREE")), ledger.Clashed(key("HELD"))}, []bool{true, false})
}

func checkOrders(t *testing.T, orders Orders) {
	same(t, "the orders", orders.All(), goldenOrders)
	_, paused := orders.Pause("12345676")
	receipt, _ := orders.Receipt(goldenOrders[2])
	same(t, "their effects", fmt.Sprint(paused, orders.Abandoned(950), orders.Abandoned(302), receipt), "true true false {O3 too early}")
}

func TestAnOlderJournalIsStillWholeAfterItsRecordsChange(t *testing.T) {
	for v := 1; v < version; v++ {
		journal := frozen(t, v).Journal
		snapshot, err := restore(journal)
		if err != nil {
			t.Fatal(err)
		}
		accept(snapshot.Ledger, event("HELD", invoice.Annul, 20, "e20"), "T20", goldenTime)
		entries, _ := snapshot.Entries()
		writes := append(snapshot.Ledger.TakeWrites(), entries[0].Write(), entries[1].Delete(), snapshot.Progress.Write(snapshot.Ledger, 3))
		mixed, err := restore(append(journal, asStored(writes...)...))
		if err != nil {
			t.Fatal(err)
		}
		left, _ := mixed.Entries()
		same(t, "the entries", left, slices.Delete(entries, 1, 2))
		same(t, "the corrections that stand", len(mixed.Ledger.Corrections(key("HELD"))), 0)
		same(t, "the fall of the correction", mixed.Ledger.Past(correction("M", "HELD")).History.Withdrawn[0].WithOriginal, true)
	}
}

// Version 2 noted a correction's fall as it did its own annulment. Only the position tells them apart.
func TestACorrectionThatFellUnderVersion2IsKnownAsSuch(t *testing.T) {
	snapshot, err := restore(frozen(t, 2).Journal)
	if err != nil {
		t.Fatal(err)
	}
	for offset, fell := range map[int64]bool{2: true, 7: false} {
		again := correction(fmt.Sprint("M", offset), "ANNULLED")
		var note Report
		note.position = event("", invoice.Annul, offset, "").Position()
		snapshot.Ledger.set(derivedKey(again.Key(), 'd', again.Content[:8]), note)
		same(t, "having fallen", snapshot.Ledger.Past(again).History.Withdrawn[0].WithOriginal, fell)
	}
}
