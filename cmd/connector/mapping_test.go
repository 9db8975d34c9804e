package main

import (
	"bytes"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hamba/avro/v2"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"navstream/internal/commands/operator/resend"
	"navstream/internal/config"
	"navstream/internal/pipeline/results"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
	"navstream/schemas"
)

func exampleMapping(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(exampleMappings + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func withMapping(t *testing.T, program []byte) func(*config.Config) {
	path := fileWith(t, "mapping.jq", string(program))
	return func(c *config.Config) { c.Input.Mapping = path }
}

// produce writes records to the first partition of the input.
func (d *desk) produce(records ...*kgo.Record) {
	d.t.Helper()
	for _, record := range records {
		record.Topic = d.Config.Topics.Input[0]
	}
	kafkatest.Write(d.t, d.Brokers, records...)
}

// wantAtNAV looks for the parts in the XML that the simulator holds.
func (d *desk) wantAtNAV(number string, parts ...string) {
	d.t.Helper()
	d.says(0, "nav invoice "+number+" --taxpayer "+d.Config.Taxpayers[0].ID(), parts...)
}

// statusesByOffset returns the statuses in the order of their input records.
func statusesByOffset(events []rig.Event) (statuses []string) {
	slices.SortStableFunc(events, func(a, b rig.Event) int { return int(a.Source.Offset - b.Source.Offset) })
	for _, event := range events {
		statuses = append(statuses, event.Status)
	}
	return statuses
}

func TestTheShopsCloudEventIsReported(t *testing.T) {
	d := newDesk(t, navsim.Config{}, withMapping(t, exampleMapping(t, "shop.jq")))
	d.Start()
	record := invoicetest.Redated(exampleMapping(t, "shop.json"))
	xml, _ := d.run(0, "transform --mapping "+fileWith(t, "same.jq", ".")+" "+exampleEvent(t, "service.json"))
	d.produce(&kgo.Record{Value: record}, &kgo.Record{Value: []byte(`{"type":"com.shop.cart.updated"}`)},
		&kgo.Record{Value: record}, &kgo.Record{Value: []byte(xml)})
	d.want("the statuses", statusesByOffset(d.Await(4)), "[DONE SKIPPED DUPLICATE DONE]")
	d.wantAtNAV("WEB-2026/004711", "<invoiceGrossAmount>26480")
	d.CheckPromises()
}

func TestADebeziumStreamIsReportedOnce(t *testing.T) {
	d := newDesk(t, navsim.Config{}, withMapping(t, exampleMapping(t, "debezium.jq")))
	d.Start()
	for change := range bytes.Lines(exampleMapping(t, "debezium.jsonl")) {
		d.produce(&kgo.Record{Key: []byte("42"), Value: change})
	}
	d.produce(&kgo.Record{Key: []byte("42")})
	d.want("the statuses", statusesByOffset(d.Await(5)), "[SKIPPED DONE SKIPPED SKIPPED SKIPPED]")
	d.wantAtNAV("DB-2026-0042", "<invoiceIssueDate>2026-11-30<", "<invoiceNetAmount>6428")
	d.CheckPromises()

	d.says(0, "reconcile --from 2026-11-30 --to 2026-11-30")
	d.says(0, "status")
	d.want("a replay of what is not done", reportOf[resend.Report](d, 0, "replay --partition all --not-done").Counts, "map[skipped_done:1 skipped_no_invoice:4]")
	d.want("a whole replay", reportOf[resend.Report](d, 0, "replay --partition all").Counts, "map[duplicate:1 no_invoice:4]")
	d.want("its statuses", rig.Tally(replayedEvents(d.Await(10))), "map[DUPLICATE:1 SKIPPED:4]")
}

func TestAvroWithForeignNamesIsReported(t *testing.T) {
	registry := srfake.New()
	t.Cleanup(registry.Close)
	definition := string(exampleMapping(t, "erp.avsc"))
	registry.SeedSchema("erp-value", 1, 7, sr.Schema{Schema: definition})
	d := newDesk(t, navsim.Config{}, withMapping(t, exampleMapping(t, "erp.jq")), func(c *config.Config) { c.Registry.URL = registry.URL() })
	d.Start()
	body, err := avro.Marshal(avro.MustParse(definition), map[string]any{
		"sorszam": "ERP-1", "kelt": invoicetest.Today.Time(), "fizetes": "ATUTALAS",
		"vevo": map[string]any{"erp.Vevo": map[string]any{
			"nev": "Próba Vevő Bt.", "adoszam": "87654323-2-02", "irsz": "7621", "varos": "Pécs", "utca": "Nincsilyen tér 9.",
		}},
		"tetelek": []any{map[string]any{"megnevezes": "Dió", "gramm": int64(2200), "kilos_ar": big.NewRat(5000, 1), "afa_szazalek": 27}},
	})
	if err != nil {
		t.Fatal(err)
	}
	d.produce(&kgo.Record{Key: []byte("szeged"), Value: append([]byte{0, 0, 0, 0, 7}, body...), Headers: []kgo.RecordHeader{{Key: "message-id", Value: []byte("m-1")}}})
	ended := d.Await(1)[0]
	d.want("the result", ended.Status+" "+ended.EventID, "DONE m-1")
	d.wantAtNAV("ERP-1", "<quantity>2.2<", "<invoiceGrossAmount>13970")
	d.CheckPromises()
}

func TestATombstoneIsSkippedWithNoMapping(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	d.produce(&kgo.Record{Key: []byte("A-1")}, &kgo.Record{Key: []byte("A-1"), Value: []byte{}})
	ended := d.Await(2)
	d.want("the statuses", statusesByOffset(ended), "[SKIPPED REJECTED]")
	d.want("the reason", ended[0].Codes(), "[TOMBSTONE]")
	d.CheckPromises()
}

// inFiller is for records that are valid events as they stand, but have their prices in fillér.
// Mapping one twice, or not at all, gives a valid invoice with a wrong amount.
const inFiller = `.lines[].unitPrice |= tonumber / 100`

func pricedEvent(number string, price int) []byte {
	return fmt.Appendf(nil, `{"invoiceNumber":%q,"issueDate":%q,"customer":{"vatStatus":"PRIVATE_PERSON"},
		"supplier":{"taxNumber":"12345676-2-42","name":"Bolt","address":{"countryCode":"HU","postalCode":"6720","city":"Szeged","detail":"Fő tér 1."}},
		"lines":[{"description":"Polc","quantity":1,"unit":"PIECE","unitPrice":%d,"vat":{"rate":0.27}}]}`, number, today, price)
}

func TestALetterFromIntakeIsMappedAsItWasTheFirstTime(t *testing.T) {
	d := newDesk(t, navsim.Config{}, withMapping(t, []byte(`error("not yet")`)))
	d.Start()
	d.produce(&kgo.Record{Value: pricedEvent("A", 10000)},
		&kgo.Record{Key: []byte("k"), Value: pricedEvent("B", 10000), Headers: []kgo.RecordHeader{{Key: "h", Value: []byte("v")}}},
		&kgo.Record{Value: []byte(`{"heartbeat":true}`)})
	d.want("the statuses", rig.Tally(d.Await(3)), "map[REJECTED:3]")
	d.says(1, "dlq redrive --all", "MAPPING_FAILED: the mapping failed: not yet")

	withMapping(t, []byte(`select(.heartbeat | not) | .eventId = ([$topic, $key, $headers] | tojson)`))(&d.settings)
	d.want("the redrive", reportOf[resend.Report](d, 0, "dlq redrive --all").Counts, "map[look_up:2 no_invoice:1]")
	var seen []string
	for _, event := range replayedEvents(d.Await(6)) {
		seen = append(seen, event.Status+strings.ReplaceAll(event.EventID, d.Config.Topics.Input[0], "in"))
	}
	slices.Sort(seen)
	d.want("what the mapping saw", seen, `[DONE["in","k",{"h":"v"}] DONE["in",null,{}] SKIPPED]`)
	d.want("the letters", d.letterStates(""), "[:DONE :DONE :SKIPPED]")
}

func TestALetterFromTheReporterIsNotMappedTwice(t *testing.T) {
	// An annulment comes back as a JSON event, and the mapping would make another number of it.
	d := newDesk(t, navsim.Config{}, withMapping(t, []byte(`.invoiceNumber |= "WEB-" + .`)))
	d.Start()
	annulment := []byte(`{"invoiceNumber":"1","operation":"ANNUL","supplier":{"taxNumber":"12345676"},"annulment":{"code":"ERRATIC_DATA","reason":"Téves"}}`)
	d.produce(&kgo.Record{Value: annulment})
	d.Await(1)
	letter := d.Read(d.Config.Topics.DLQ)[0]
	if event, _, _ := schemas.NewDecoder(nil).Invoice(t.Context(), letter.Value); event == nil || event.InvoiceNumber != "WEB-1" {
		t.Fatalf("the letter is %s", letter.Value)
	}
	d.want("the redrive", reportOf[resend.Report](d, 0, "dlq redrive --all --dry-run").Records[0].Number, "WEB-1")

	firstRelease := slices.DeleteFunc(slices.Clone(letter.Headers), func(h kgo.RecordHeader) bool {
		return slices.Contains([]string{results.HeaderEvent, results.HeaderNoKey, results.HeaderOperation, results.HeaderProduced}, h.Key)
	})
	d.produce(&kgo.Record{Value: letter.Value, Headers: letter.Headers}, &kgo.Record{Value: letter.Value, Headers: firstRelease})
	for _, event := range d.Await(3) {
		d.want("the number of a letter that was copied into the input", event.InvoiceNumber, "WEB-1")
	}
}

func TestACorrectionThatCouldBeEitherIsNotGuessed(t *testing.T) {
	d := newDesk(t, navsim.Config{}, withMapping(t, []byte(inFiller)))
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "B", Code: "INVALID_VAT_DATA"})
	d.Start()
	d.produce(&kgo.Record{Value: edited(pricedEvent("A", 10000), today, "")}, &kgo.Record{Value: pricedEvent("B", 10000)})
	d.want("the statuses", statusesByOffset(d.Await(2)), "[REJECTED ABORTED]")

	d.stdin = string(pricedEvent("A", 200))
	d.says(2, "dlq redrive --number A --file -", "add --as record or --as event")
	d.run(0, "dlq redrive --number A --file - --as event")
	d.stdin = string(pricedEvent("B", 30000))
	d.run(0, "dlq redrive --number B --file - --as record")
	d.Await(4)
	d.wantAtNAV("A", "<unitPrice>200<")
	d.wantAtNAV("B", "<unitPrice>300<")
}

func TestACorrectionMayBeARecordAnEventOrXML(t *testing.T) {
	d := newDesk(t, navsim.Config{}, withMapping(t, exampleMapping(t, "shop.jq")))
	d.Start()
	record := invoicetest.Redated(exampleMapping(t, "shop.json"))
	d.produce(&kgo.Record{Value: edited(record, "A27", "A99")})
	d.Await(1)
	event, _ := d.run(0, "map "+exampleMappings+"shop.json")
	xml, _ := d.run(0, "transform "+exampleMappings+"shop.json")
	for _, d.stdin = range []string{string(record), event, xml} {
		d.want("the correction", reportOf[resend.Report](d, 0, "dlq redrive --all --dry-run --file -").Counts, "map[look_up:1]")
	}
	d.stdin = `{"type":"com.shop.cart.updated"}`
	d.says(2, "dlq redrive --all --file -", "the mapping gives no event")
	d.expire(d.Config.Topics.Input...)
	d.stdin = string(record)
	d.run(0, "dlq redrive --all --file -")
	d.want("the status", replayedEvents(d.Await(2))[0].Status, "DONE")
}

func TestTheSameValueUnderAnotherKeyIsNoRepeat(t *testing.T) {
	d := newDesk(t, navsim.Config{}, withMapping(t, []byte(`.lines[0].unitPrice = $key`)))
	d.Start()
	for _, key := range []string{"100", "100", "200"} {
		d.produce(&kgo.Record{Key: []byte(key), Value: pricedEvent("A", 1)})
	}
	d.want("the statuses", statusesByOffset(d.Await(3)), "[DONE DUPLICATE REJECTED]")
}

func TestAMappingThatDoesNotCompileStopsTheStart(t *testing.T) {
	d := newDesk(t, navsim.Config{}, withMapping(t, []byte("{\n  a: 1 +\n}")))
	d.says(2, "run", "input.mapping", filepath.Base(d.Config.Input.Mapping)+", line 3, column 1: unexpected token")
}
