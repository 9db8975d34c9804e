package service_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/config"
	"navstream/internal/pipeline/journal"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

var careless = navsim.Config{NoDuplicateCheck: true}

func TestInstancesThatComeAndGoReportEachInvoiceOnce(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{NoDuplicateCheck: true, Latency: 20 * time.Millisecond, ProcessingTime: 200 * time.Millisecond})
	first := r.Start()
	r.Send(invoices(0, "A", 300)...)
	r.Await(1)
	r.Start()
	r.Send(invoices(1, "A", 300)...)
	r.Send(invoices(0, "A", 50)...)
	r.Await(400)
	r.Send(invoices(2, "A", 300)...)
	first.Stop()
	expect(t, r, tally{"DONE": 900, "DUPLICATE": 50})
	if submitted := len(r.Events(r.Config.Topics.Submitted)); submitted != 900 {
		t.Errorf("%d submitted events, want 900", submitted)
	}
}

func TestAbortedInputCausesNothing(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless)
	r.Start()
	input := r.Config.Topics.Input[0]
	kafkatest.Begin(t, r.Brokers, &kgo.Record{Topic: input, Value: invoice("ABORTED")}, &kgo.Record{Topic: input, Value: []byte("{")})(false)
	kafkatest.Begin(t, r.Brokers, &kgo.Record{Topic: input, Value: invoice("COMMITTED")})(true)
	find(t, expect(t, r, tally{"DONE": 1}), "COMMITTED", "DONE")
}

func TestResultsCarryTheSourceAndTheTraceButNoOtherHeader(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless)
	r.Start()
	const trace = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"
	kafkatest.Write(t, r.Brokers, &kgo.Record{
		Topic: r.Config.Topics.Input[0], Partition: 2, Key: []byte("any"),
		Value:   bytes.Replace(invoice("T1"), []byte("{"), []byte(`{"eventId":"order-1",`), 1),
		Headers: []kgo.RecordHeader{{Key: "traceparent", Value: []byte(trace)}, {Key: "authorization", Value: []byte("x")}},
	})
	expect(t, r, tally{"DONE": 1})
	for _, topic := range []string{r.Config.Topics.Submitted, r.Config.Topics.Status, r.Config.Topics.Validation, r.Config.Topics.Archive} {
		event, key := r.Events(topic)[0], string(r.Read(topic)[0].Key)
		if produced := header(event.Headers, "navstream.produced"); topic == r.Config.Topics.Status && produced != "" {
			event.Headers = event.Headers[:len(event.Headers)-1]
		}
		if key != "12345676/T1" || event.EventID != "order-1" || event.Source != (rig.Source{Topic: r.Config.Topics.Input[0], Partition: 2}) ||
			len(event.Headers) != 1 || header(event.Headers, "traceparent") != trace {
			t.Errorf("%s has %+v under the key %q", topic, event, key)
		}
	}
}

func TestBadRecordsAreDeadLetteredAndHoldNobodyUp(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless, func(c *config.Config) { c.Taxpayers = c.Taxpayers[:1] })
	r.Start()
	broken := []byte("\x00\xff not an invoice")
	r.Send(broken, []byte{}, invoicetest.Event{Supplier: 1, Number: "STRANGER"}.JSON(), invoice("GOOD"))
	ended := expect(t, r, tally{"DONE": 1, "REJECTED": 3})
	wantCode(t, find(t, ended, "STRANGER", "REJECTED"), "TAXPAYER_NOT_CONFIGURED")
	for _, letter := range r.Read(r.Config.Topics.DLQ) {
		if header(letter.Headers, "__connect.errors.partition") == "0" {
			if !bytes.Equal(letter.Value, broken) || header(letter.Headers, "__connect.errors.offset") != "0" ||
				header(letter.Headers, "__connect.errors.exception.message") == "" {
				t.Errorf("the dead letter is %q with %v", letter.Value, letter.Headers)
			}
			return
		}
	}
	t.Error("the broken record has no dead letter")
}

func TestAnAbortedInvoiceFreesItsNumberAndItsDeadLetterIsValidInput(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{NoDuplicateCheck: true, Faults: []navsim.Fault{{Kind: navsim.Refuse, Code: "CUSTOMER_NOT_ASSIGNED"}}})
	r.Start()
	r.Send(invoice("X"))
	wantCode(t, expect(t, r, tally{"ABORTED": 1})[0], "CUSTOMER_NOT_ASSIGNED")
	pipeBack(t, r, r.Read(r.Config.Topics.DLQ)[0])
	expect(t, r, tally{"ABORTED": 1, "DONE": 1})
	r.Send(invoice("X"), invoicetest.Event{Number: "X", Price: 5}.JSON())
	ended := expect(t, r, tally{"ABORTED": 1, "DONE": 1, "DUPLICATE": 1, "REJECTED": 1})
	wantCode(t, find(t, ended, "X", "REJECTED"), "INVOICE_NUMBER_NOT_UNIQUE")
}

func TestNumbersAreCaseSensitiveAndPerTaxpayer(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{})
	r.Start()
	r.Send(invoice("a1"), invoice("A1"), invoicetest.Event{Supplier: 1, Number: "A1"}.JSON())
	expect(t, r, tally{"DONE": 3})
}

func TestARepeatBeyondTheLedgerIsFoundAtNAV(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless, func(c *config.Config) { c.Ledger.MaxEntries = 6 })
	first := r.Start()
	var lastWeeks [][]byte
	for i := range 40 {
		lastWeeks = append(lastWeeks, invoicetest.Event{Number: fmt.Sprint("A", i), IssueDate: invoicetest.DaysAgo(7)}.JSON())
	}
	r.Send(lastWeeks...)
	r.Await(40)
	first.Stop()
	r.Start()
	r.Send(lastWeeks...)
	expect(t, r, tally{"DONE": 40, "DUPLICATE": 40})
	for partition := range rig.Partitions {
		snapshot, err := journal.Read(t.Context(), kafkatest.Client(t, r.Brokers), r.Config.Topics.Journal, partition)
		must(t, err)
		if snapshot.Ledger.Len() > 2 {
			t.Errorf("the ledger keeps %d reports of partition %d", snapshot.Ledger.Len(), partition)
		}
	}
}

func TestWhatAnotherSystemReportedIsComparedWithNAVsCopy(t *testing.T) {
	t.Parallel()
	other := rig.New(t, navsim.Config{})
	other.Start()
	other.Send(invoice("SAME"), invoice("OTHER"), invoice("ORIGINAL"))
	other.Await(3)
	r := rig.On(t, other.Brokers, navsim.Config{}, func(c *config.Config) { c.NAV.URL = other.Config.NAV.URL })
	r.Start()
	r.Send(invoice("SAME"), invoicetest.Event{Number: "OTHER", Price: 5}.JSON(), correction("FIX", "ORIGINAL"))
	ended := r.Await(3)
	find(t, ended, "SAME", "DUPLICATE")
	find(t, ended, "FIX", "DONE")
	wantCode(t, find(t, ended, "OTHER", "ABORTED"), "INVOICE_NUMBER_NOT_UNIQUE")
}

func TestEveryInputTopicAndEveryAddedPartitionIsRead(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless, func(c *config.Config) {
		c.Topics.Input, c.Input.Start = append(c.Topics.Input, c.Topics.Input[0]+".second"), "latest"
	})
	r.Send(invoice("BEFORE-THE-START"))
	connector := r.Start()
	awaitReady(t, connector)
	connector.Stop()
	input := r.Config.Topics.Input
	added, err := admin(t, r).CreatePartitions(t.Context(), 1, input[0])
	must(t, err)
	must(t, added.Error())
	kafkatest.Eventually(t, "the partition exists", func() bool {
		ends, err := admin(t, r).ListEndOffsets(t.Context(), input[0])
		return err == nil && ends.Error() == nil && len(ends[input[0]]) == rig.Partitions+1
	})
	kafkatest.Write(t, r.Brokers,
		&kgo.Record{Topic: input[0], Partition: rig.Partitions, Value: invoice("A")}, &kgo.Record{Topic: input[1], Value: invoice("A")})
	r.Start()
	if got := rig.Tally(r.Await(2)); got["DONE"] != 1 || got["DUPLICATE"] != 1 || len(r.Simulator.Copies()) != 1 {
		t.Errorf("the records ended %v, and NAV has %v", got, r.Simulator.Copies())
	}
}

func TestWhatIsTooBigForItsTopicWedgesNothing(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless)
	topics := r.Config.Topics
	for _, topic := range []string{topics.Queue, topics.Journal, topics.DLQ, topics.Validation, topics.Archive} {
		setTopic(t, r, topic, "max.message.bytes", "6000")
	}
	r.Start()
	var misspelt strings.Builder
	for i := range 45 {
		fmt.Fprintf(&misspelt, `"%s%d":"x",`, strings.Repeat("x", 40), i)
	}
	r.Send(
		bytes.Repeat([]byte("garbage "), 10_000),
		manyLines("LONG", 100, 10),
		bytes.Replace(invoice("WARNED"), []byte("{"), []byte("{"+misspelt.String()), 1),
	)
	r.Send(invoices(0, "A", 200)...)
	ended := expect(t, r, tally{"DONE": 201, "REJECTED": 2})
	wantCode(t, find(t, ended, "LONG", "REJECTED"), "RECORD_TOO_LARGE")
	wantCode(t, find(t, ended, "WARNED", "DONE"), "MESSAGES_OMITTED")
	for _, letter := range r.Read(topics.DLQ) {
		if header(letter.Headers, "navstream.value-omitted") != "true" || header(letter.Headers, "__connect.errors.offset") != "0" {
			t.Errorf("the dead letter does not lead to its record: %v", letter.Headers)
		}
	}
}

func TestTheGroupsOffsetsShowNoLagWhenAllIsDone(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless)
	r.Start()
	r.Send(invoices(0, "A", 20)...)
	r.Await(20)
	a := admin(t, r)
	kafkatest.Eventually(t, "the offsets reach the ends", func() bool {
		ends, err := a.ListEndOffsets(t.Context(), r.Config.Topics.Input[0], r.Config.Topics.Queue)
		must(t, err)
		committed, err := a.FetchOffsets(t.Context(), r.Config.Kafka.Group)
		must(t, err)
		reached := true
		ends.Each(func(end kadm.ListedOffset) {
			offset, ok := committed.Lookup(end.Topic, end.Partition)
			reached = reached && ok && offset.At == end.Offset
		})
		return reached
	})
}
