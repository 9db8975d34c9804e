package schemas

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/sr"

	"navstream/internal/pipeline/jsontree"
	"navstream/nav/invoice"
)

// decodeWrapped reads a file of testdata/wrapped, with the schema beside it in a registry.
func decodeWrapped(t *testing.T, name string) (*InvoiceIssued, []invoice.Finding) {
	t.Helper()
	path := filepath.Join("testdata/wrapped", name)
	value := readFile(t, path)
	schema, err := os.ReadFile(strings.TrimSuffix(path, ".bin") + ".avsc")
	if err != nil {
		return decode(t, NewDecoder(nil), value)
	}
	fake := startRegistry(t)
	fake.SeedSchema("in-value", 1, int(binary.BigEndian.Uint32(value[1:])), sr.Schema{Schema: string(schema)})
	return decode(t, NewDecoder(NewRegistry(RegistryConfig{URL: fake.URL()})), value)
}

func TestWrappedEventsAreRead(t *testing.T) {
	for name, issued := range map[string]string{
		"debezium-timestamp.bin": "2026-11-30", "debezium-date.bin": "2026-12-18", "debezium-variable-scale.bin": "2026-12-18",
		"long-with-scale.bin": "2026-12-18", "hyphen-in-namespace.bin": "2026-12-18", "json-schema-framing.bin": "2026-12-18",
		"connect-struct.json": "2026-12-18", "connect-string.json": "2026-12-18", "outbox-string.json": "2026-12-18", "cloudevent.json": "2026-12-18",
	} {
		t.Run(name, func(t *testing.T) {
			event, findings := decodeWrapped(t, name)
			wantFindings(t, findings)
			if got := fmt.Sprint(event.IssueDate, " ", event.Lines[0].UnitPrice); got != issued+" 1234.5" {
				t.Errorf("the issue date and the price are %s", got)
			}
		})
	}
}

func TestWhatCannotBeUnwrappedIsNamed(t *testing.T) {
	for name, want := range map[string]string{
		"debezium-change.json":   "MAPPING_REQUIRED the record is a Debezium change event, and an update or a deletion is no new invoice: set input.mapping",
		"apicurio-8-byte-id.bin": "MALFORMED_RECORD the record seems to be in Apicurio's framing",
		"id-in-header.bin":       "MALFORMED_RECORD the record is not a JSON object, invoiceData XML, or Avro in single-object encoding or the Confluent framing; bare Avro, whose schema id is in a header",
	} {
		_, findings := decodeWrapped(t, name)
		wantFindings(t, findings, "ERROR "+want)
	}
}

// testdata/WriteConnect.java wrote these with Kafka Connect and Debezium. Three of the dates are
// 23:30 on 30 November: a wall clock in Debezium's types, and an instant in Connect's.
func TestWhatJsonConverterWritesIsRead(t *testing.T) {
	want := decodeClean(t, eventWith(`"issueDate":"2026-11-30","deliveryDate":"2026-11-30","details":{"accountingDeliveryDate":"2026-12-01","deliveryPeriodStart":"2026-11-02"},
		"paymentDate":"2026-12-15","exchangeRate":391.47,"lines":[{"quantity":-2.5,"unitPrice":1234.5}]`))
	for _, name := range []string{"json-converter.json", "json-converter-numeric.json"} {
		wantSameEvent(t, decodeClean(t, readFile(t, "testdata/wrapped", name)), want)
	}
}

func quoted(value []byte) string { return string(must(json.Marshal(string(value)))) }

func TestWrappingsCombine(t *testing.T) {
	event := eventWith(`"exchangeRate":391.470000000000000001`)
	for _, wrapped := range []string{
		quoted(event) + "\n",
		`{"payload":` + string(event) + `,"schema":null}`,
		`{"specversion":"1.0","data":` + quoted(event) + `}`,
		`{"specversion":"1.0","data_base64":"` + base64.StdEncoding.EncodeToString(event) + `"}`,
		`{"schema":{"type":"string"},"payload":` + quoted([]byte(`{"data":`+string(event)+`,"specversion":"1.0"}`)) + `}`,
		"\x00\x00\x00\x00\x00\x00\x00\x00\x07" + string(event),
	} {
		wantSameEvent(t, decodeClean(t, []byte(wrapped)), decodeClean(t, event))
	}
	fake := startRegistry(t)
	decoder := NewDecoder(NewRegistry(RegistryConfig{URL: fake.URL()}))
	outbox := register(t, fake, "outbox", sr.Schema{Schema: `["null","string"]`})
	got, _ := decode(t, decoder, framed(outbox, datum(1, string(event))))
	wantSameEvent(t, got, decodeClean(t, event))

	change := register(t, fake, "change", sr.Schema{Schema: `{"type":"record","name":"Envelope","fields":[
		{"name":"before","type":["null",` + writerWith("") + `]},{"name":"after","type":["null","com.shop.Invoice"]},{"name":"op","type":"string"}]}`})
	_, findings := decode(t, decoder, framed(change, datum(0, 1, "A-1", "12345676", "c")))
	wantFindings(t, findings, "ERROR MAPPING_REQUIRED")
}

func TestAnEventIsNotTakenForAWrapping(t *testing.T) {
	event, findings := decode(t, NewDecoder(nil), []byte(`{"specversion":"1.0","data":{"invoiceNumber":"B-2"},`+string(eventWith(""))[1:]))
	if event.InvoiceNumber != "A-1" || refused(findings) {
		t.Errorf("got %+v, %+v", event, findings)
	}
}

func TestAConnectEnvelopeIsHeldToItsSchema(t *testing.T) {
	for field, want := range map[string]string{
		`"type":"int32","name":"io.debezium.time.Date"`:                  "INVALID_VALUE exchangeRate is not what its Kafka Connect schema declares",
		`"type":"struct","name":"io.debezium.data.VariableScaleDecimal"`: "INVALID_VALUE exchangeRate is not what",
	} {
		_, findings := decode(t, NewDecoder(nil), fmt.Appendf(nil,
			`{"schema":{"type":"struct","fields":[{"field":"exchangeRate",%s}]},"payload":%s}`, field, eventWith(`"exchangeRate":391.47`)))
		wantFindings(t, findings, "ERROR "+want)
	}
}

func TestAConnectFloatIsTheShortestDecimalOfItsOwnWidth(t *testing.T) {
	event, findings := decode(t, NewDecoder(nil), fmt.Appendf(nil,
		`{"schema":{"type":"struct","fields":[{"field":"exchangeRate","type":"float"}]},"payload":%s}`, eventWith(`"exchangeRate":391.2699890136719`)))
	if len(findings) > 0 || event.ExchangeRate.String() != "391.27" {
		t.Errorf("got %v, %v", event.ExchangeRate, findings)
	}
}

func TestLogicalTypesOfOtherWriters(t *testing.T) {
	const late = 1796081400 // 2026-11-30T23:30:00Z
	variable := `{"type":"record","name":"io.debezium.data.VariableScaleDecimal","fields":[{"name":"scale","type":"int"},{"name":"value","type":"bytes"}]}`
	for _, c := range []struct {
		fields string
		body   []byte
		want   string
	}{
		{member("issueDate", `{"type":"long","connect.name":"io.debezium.time.MicroTimestamp"}`), datum(late * 1_000_000), `"issueDate":"2026-11-30"`},
		{member("issueDate", `{"type":"long","connect.name":"io.debezium.time.Timestamp","logicalType":"timestamp-millis"}`), datum(late * 1000), `"issueDate":"2026-11-30"`},
		{member("issueDate", `{"type":"string","connect.name":"io.debezium.time.IsoTimestamp"}`), datum("2026-11-30T23:30:00Z"), `"issueDate":"2026-11-30"`},
		{member("issueDate", `{"type":"long","logicalType":"local-timestamp-nanos"}`), datum(late * 1_000_000_000), `"issueDate":"2026-11-30"`},
		{member("issueDate", `{"type":"long","logicalType":"timestamp-nanos"}`), datum(late * 1_000_000_000), `"issueDate":"2026-12-01"`},
		{member("exchangeRate", `{"type":"bytes","connect.name":"org.apache.kafka.connect.data.Decimal","connect.parameters":{"scale":"1"}}`), datum("\x0f"), `"exchangeRate":1.5`},
		{`,{"name":"exchangeRate","type":["null","long"],"logicalType":"decimal","scale":2}`, datum(1, -123450), `"exchangeRate":-1234.5`},
		{member("exchangeRate", variable), datum(-2, "\x04"), `"exchangeRate":400`},
	} {
		event, findings := decodeFrom(t, c.fields, c.body)
		wantFindings(t, findings)
		wantSameEvent(t, event, decodeClean(t, eventWith(c.want)))
	}
	_, findings := decodeFrom(t, member("exchangeRate", `{"type":"long","scale":2}`), datum(123450))
	wantFindings(t, findings, "ERROR INVALID_VALUE exchangeRate must be a number, not Avro with a scale but no logical type decimal")
}

func TestARecordOfAnyShapeIsRead(t *testing.T) {
	fake := startRegistry(t)
	id := register(t, fake, "in-value", sr.Schema{Schema: `{"type":"record","name":"Számla","namespace":"1st-db","fields":[
		{"name":"vevő","type":["null",{"type":"enum","name":"E","symbols":["CÉG"]}]},
		{"name":"ár","type":` + decimalOf(25) + `},{"name":"day","type":{"type":"int","logicalType":"date"}},
		{"name":"at","type":{"type":"long","logicalType":"timestamp-millis"}},{"name":"wall","type":{"type":"long","logicalType":"local-timestamp-millis"}},
		{"name":"tags","type":{"type":"map","values":` + arrayOf(`"long"`) + `}},{"name":"raw","type":"bytes"},{"name":"weight","type":"float"},{"name":"ok","type":"boolean"}]}`})
	decoder := NewDecoder(NewRegistry(RegistryConfig{URL: fake.URL()}))
	for value, want := range map[string]string{
		string(framed(id, datum(1, 0, "\xf6", 20802, 1500, 1500, 1, "k", 1, 7, 0, 0, "\xff", []byte{0, 0, 0xc0, 0x3f, 1}))): `{"at":"1970-01-01T00:00:01.5Z","day":"2026-12-15","ok":true,"raw":"/w==",` +
			`"tags":{"k":[7]},"vevő":"CÉG","wall":"1970-01-01T00:00:01.5","weight":1.5,"ár":-0.000000000000000000000001}`,
		`{"schema":null,"payload":"[1.10, 0123, \"a\\n\"]"}`: `[1.10,"0123","a\u000a"]`,
		`{"specversion":"1.0","data":{}}`:                    `{"data":{},"specversion":"1.0"}`,
	} {
		record, findings, err := decoder.Record(t.Context(), []byte(value))
		if got := string(jsontree.Append(nil, record)); got != want || findings != nil || err != nil {
			t.Errorf("got  %s, %v, %v\nwant %s", got, findings, err, want)
		}
	}
	for value, want := range map[string]string{
		`{"a":1,"a":2}`: "DUPLICATE_FIELD", `{"a":1} {}`: "MALFORMED_RECORD", `"{\"a\":"`: "MALFORMED_RECORD",
		strings.Repeat("[", 65): "LIMIT_EXCEEDED", string(framed(id, datum(1))): "MALFORMED_RECORD",
	} {
		_, findings, _ := decoder.Record(t.Context(), []byte(value))
		wantFindings(t, findings, "ERROR "+want)
	}
}

func FuzzWrappedRecord(f *testing.F) {
	for _, path := range must(filepath.Glob("testdata/wrapped/*.json")) {
		f.Add(readFile(f, path))
	}
	f.Add(readFile(f, "testdata/wrapped/json-schema-framing.bin"))
	f.Add(readFile(f, "testdata/1/invoice_issued.avro"))
	f.Fuzz(func(t *testing.T, value []byte) {
		decoder := NewDecoder(nil)
		if event, findings := decode(t, decoder, value); !refused(findings) {
			wantStable(t, event)
		}
		record, findings, _ := decoder.Record(t.Context(), value)
		object, isObject := record.(map[string]any)
		if findings != nil || !isObject {
			return
		}
		text := jsontree.Append(nil, object)
		again, findings, _ := decoder.Record(t.Context(), text)
		if !json.Valid(text) || findings == nil && object["payload"] == nil && !reflect.DeepEqual(jsontree.Append(nil, again), text) {
			t.Fatalf("%s was read again as %v", text, again)
		}
	})
}
