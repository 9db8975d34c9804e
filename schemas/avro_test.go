package schemas

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/sr"

	"navstream/nav/invoice"
)

// writerWith returns a producer's own schema: the least event, with more fields.
func writerWith(fields string) string {
	return `{"type":"record","name":"com.shop.Invoice","fields":[{"name":"invoiceNumber","type":"string"},
		{"name":"supplier","type":{"type":"record","name":"Seller","fields":[{"name":"taxNumber","type":"string"}]}}` + fields + `]}`
}

func member(name, schema string) string { return `,{"name":"` + name + `","type":` + schema + `}` }

func decimalOf(scale int) string {
	return `{"type":"bytes","logicalType":"decimal","precision":60,"scale":` + strconv.Itoa(scale) + `}`
}

func arrayOf(items string) string { return `{"type":"array","items":` + items + `}` }

func decodeFrom(t *testing.T, fields string, body []byte) (*InvoiceIssued, []invoice.Finding) {
	t.Helper()
	fake := startRegistry(t)
	id := register(t, fake, "in-value", sr.Schema{Schema: writerWith(fields)})
	return decode(t, NewDecoder(NewRegistry(RegistryConfig{URL: fake.URL()})), framed(id, datum("A-1", "12345676", body)))
}

func TestOtherWritersSchemasAreResolved(t *testing.T) {
	line := `{"type":"record","name":"Row","fields":[{"name":"unit","type":"string"}]}`
	for _, c := range []struct {
		name, fields string
		body         []byte
		want         string
	}{
		{"fields that the writer lacks get their defaults", ``, nil, ``},
		{"fields may be in any order", member("currency", `"string"`) + member("eventId", `"bytes"`), datum("EUR", "e"), `"eventId":"e","currency":"EUR"`},
		{"null may come second, with a default that does not fit", `,{"name":"eventId","type":["string","null"],"default":null}`, datum(0, "e"), `"eventId":"e"`},
		{"a smaller scale keeps the value", member("exchangeRate", decimalOf(2)), datum("\x00\x98\xeb"), `"exchangeRate":"391.47"`},
		{"a larger scale keeps the value", member("exchangeRate", decimalOf(20)), datum("\x05\x6b\xc7\x5e\x2d\x63\x10\x00\x00"), `"exchangeRate":"1"`},
		{"a decimal may be fixed", member("exchangeRate", `{"type":"fixed","name":"D","size":20,"logicalType":"decimal","precision":40,"scale":1}`), append(bytes.Repeat([]byte{0xff}, 19), 0xf1), `"exchangeRate":"-1.5"`},
		{"a number may be a long", member("exchangeRate", `"long"`), datum(400), `"exchangeRate":"400"`},
		{"numbers and dates may be text", member("exchangeRate", `"string"`) + member("issueDate", `"string"`), datum("391,47", "2026.12.14."), `"exchangeRate":"391.47","issueDate":"2026-12-14"`},
		{"a timestamp gives the day in Budapest", member("issueDate", `{"type":"long","logicalType":"timestamp-micros"}`), datum(1797204600_000000), `"issueDate":"2026-12-14"`},
		{"a local timestamp keeps its day", member("issueDate", `{"type":"long","logicalType":"local-timestamp-millis"}`), datum(1797204600_000), `"issueDate":"2026-12-13"`},
		{"symbols go by name, not position", member("operation", `{"type":"enum","name":"Op","symbols":["X","STORNO"]}`), datum(1), `"operation":"STORNO"`},
		{"an array may come in sized blocks", member("lines", arrayOf(line)), datum(-1, 3, "db", 1, "kg", 0), `"lines":[{"unit":"db"},{"unit":"kg"}]`},
		{"an unknown field without a value is no news", member("note", `["null","string"]`) + member("tags", arrayOf(`"string"`)), datum(0, 0), ``},
		{"a field of the wrong type does no harm while null", member("exchangeRate", `["null","boolean"]`), datum(0), ``},
		{"a double is its shortest decimal", member("exchangeRate", `"double"`), double(391.27), `"exchangeRate":391.27`},
		{"a float is the shortest decimal of its own width", member("exchangeRate", `"float"`), binary.LittleEndian.AppendUint32(nil, math.Float32bits(391.27)), `"exchangeRate":391.27`},
		{"a whole double is an identifier", member("eventId", `"double"`), double(20260001), `"eventId":"20260001"`},
	} {
		t.Run(c.name, func(t *testing.T) {
			event, findings := decodeFrom(t, c.fields, c.body)
			wantFindings(t, findings)
			wantSameEvent(t, event, decodeClean(t, eventWith(c.want)))
		})
	}
}

func TestAWritersUnknownFieldWithAValueIsAWarning(t *testing.T) {
	fields := member("curency", `"string"`) + member("extra", `{"type":"map","values":["null","float","double","boolean"]}`) + member("eventId", `"string"`)
	event, findings := decodeFrom(t, fields, datum("EUR", 3, "a", 1, make([]byte, 4), "b", 2, make([]byte, 8), "c", 3, 0, 0, "e"))
	wantFindings(t, findings, "WARN UNKNOWN_FIELD curency is not a known field and was ignored; did you mean currency?", "WARN UNKNOWN_FIELD extra")
	wantSameEvent(t, event, decodeClean(t, eventWith(`"eventId":"e"`)))
}

func TestAvroValuesThatCannotBeTrustedAreRefused(t *testing.T) {
	for _, c := range []struct {
		name, fields string
		body         []byte
		want         string
	}{
		{"a double that is no number", member("exchangeRate", `"double"`), double(math.NaN()), "INVALID_VALUE exchangeRate must be a number, not NaN"},
		{"an id that a double may have rounded", member("eventId", `"double"`), double(1 << 60), "INVALID_VALUE eventId must be text, not a number with an exponent"},
		{"an amount without a scale", member("exchangeRate", `"bytes"`), datum("12"), "INVALID_VALUE exchangeRate must be a number, not Avro bytes"},
		{"an amount of no bytes", member("exchangeRate", decimalOf(2)), datum(""), "INVALID_VALUE exchangeRate is a decimal of no bytes"},
		{"an amount past 128 bits", member("exchangeRate", decimalOf(2)), datum("\x01" + strings.Repeat("\x00", 16)), "INVALID_VALUE exchangeRate has too many digits"},
		{"a date past the year 9999", member("issueDate", `{"type":"int","logicalType":"date"}`), datum(math.MaxInt32), "INVALID_VALUE issueDate is out of range"},
		{"a count of days without its logical type", member("issueDate", `"int"`), datum(20801), "INVALID_VALUE issueDate is ambiguous"},
		{"a symbol from the future", member("operation", `{"type":"enum","name":"Op","symbols":["VOID"]}`), datum(0), "INVALID_VALUE operation is not one of"},
		{"text that is not UTF-8", member("eventId", `"string"`), datum("\xf5"), "INVALID_VALUE eventId is not valid UTF-8"},
		{"one field under two spellings", member("invoice_number", `"string"`), datum("A-2"), "DUPLICATE_FIELD invoiceNumber"},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, findings := decodeFrom(t, c.fields, c.body)
			wantFindings(t, findings, "ERROR "+c.want)
		})
	}
}

func TestTheGuardRefusesBeforeAnythingIsBuilt(t *testing.T) {
	chain := `{"type":"record","name":"Link","fields":[{"name":"next","type":["null","Link"]}]}`
	doubling := `{"type":"record","name":"R0","fields":[]}`
	for i := range 50 {
		doubling = `{"type":"record","name":"R` + strconv.Itoa(i+1) + `","fields":[{"name":"a","type":` + doubling + `},{"name":"b","type":"R` + strconv.Itoa(i) + `"}]}`
	}
	for _, c := range []struct {
		name, schema string
		body         []byte
		want         string
	}{
		{"bytes after the end", `"int"`, datum(1, 1), "MALFORMED_RECORD the record has bytes after its end"},
		{"a length past the end", `"string"`, datum(1 << 40), "MALFORMED_RECORD x is cut short"},
		{"a negative length", `"bytes"`, datum(-1), "MALFORMED_RECORD x has a negative length"},
		{"an int of 33 bits", `"int"`, datum(1 << 32), "MALFORMED_RECORD x is too large"},
		{"a long without end", `"long"`, bytes.Repeat([]byte{0xff}, 11), "MALFORMED_RECORD x is too large"},
		{"a boolean of 2", `"boolean"`, []byte{2}, "MALFORMED_RECORD x is not an Avro boolean"},
		{"a branch that is not there", `["null","int"]`, datum(2), "MALFORMED_RECORD x names a union branch"},
		{"a symbol that is not there", `{"type":"enum","name":"E","symbols":["A"]}`, datum(-1), "MALFORMED_RECORD x names a symbol"},
		{"a count past the end", arrayOf(`"long"`), datum(1000, 1), "MALFORMED_RECORD x[1] is cut short"},
		{"a block of the wrong size", arrayOf(`"long"`), datum(-1, 2, 1, 0), "MALFORMED_RECORD x has a block whose size"},
		{"a huge count", arrayOf(`"long"`), datum(1 << 30), "LIMIT_EXCEEDED x has too many entries"},
		{"the count that has no negation", arrayOf(`"long"`), datum(math.MinInt64, 0), "LIMIT_EXCEEDED x has too many entries"},
		{"many nulls", arrayOf(`"null"`), datum(900_000, 0), "LIMIT_EXCEEDED x["},
		{"many empty fixeds", arrayOf(`{"type":"fixed","name":"F","size":0}`), datum(900_000, 0), "LIMIT_EXCEEDED x["},
		{"2^50 empty records", doubling, nil, "LIMIT_EXCEEDED x.a"},
		{"deep recursion", chain, append(bytes.Repeat([]byte{2}, 1000), 0), "LIMIT_EXCEEDED x.next.next"},
		{"a record that holds itself", `"com.shop.Invoice"`, bytes.Repeat([]byte{0}, 1000), "LIMIT_EXCEEDED x.x.x"},
	} {
		t.Run(c.name, func(t *testing.T) {
			event, findings := decodeFrom(t, member("x", c.schema), c.body)
			wantFindings(t, findings, "ERROR "+c.want)
			if event != nil {
				t.Errorf("got an event: %+v", event)
			}
		})
	}
}

func TestTextOfSeveralMegabytesIsRead(t *testing.T) {
	event := decodeClean(t, eventWith(`"eventId":"`+strings.Repeat("x", 3<<20)+`"`))
	wantSameEvent(t, decodeClean(t, encode(t, Avro, event)), event)
}

func TestAnUnknownFingerprintIsAFinding(t *testing.T) {
	_, findings := decode(t, NewDecoder(nil), []byte("\xc3\x01\x01\x00\x00\x00\x00\x00\x00\x00"))
	wantFindings(t, findings, "ERROR UNKNOWN_SCHEMA the record's schema, with fingerprint 0000000000000001, is no version of invoice_issued.avsc")
}

func TestAvroNeverRoundsAnAmount(t *testing.T) {
	for amount, want := range map[string]string{
		"0.005":             "lines[0].netAmount has more than 2 decimals",
		"10000000000000000": "lines[0].netAmount has more than 16 digits before the decimal point",
	} {
		event := decodeClean(t, eventWith(`"lines":[{"netAmount":`+amount+`}]`))
		if _, err := NewEncoder(Avro, nil).Invoice(t.Context(), "in", event); err == nil || err.Error() != want {
			t.Errorf("%s: got %v", amount, err)
		}
	}
}

func double(value float64) []byte {
	return binary.LittleEndian.AppendUint64(nil, math.Float64bits(value))
}

func TestDoubtsAreTheSameInAvroAndJSON(t *testing.T) {
	fields := member("rebate", decimalOf(2)) + member("due", `{"type":"int","logicalType":"date"}`) + member("none", `["null","int"]`) +
		member("kind", `{"type":"enum","name":"Kind","symbols":["SALE","STORNO"]}`) + member("flags", arrayOf(`"boolean"`)) + member("exchangeRate", `"string"`)
	fake := startRegistry(t)
	id := register(t, fake, "in-value", sr.Schema{Schema: writerWith(fields)})
	decoder := NewDecoder(NewRegistry(RegistryConfig{URL: fake.URL()}))
	for _, value := range [][]byte{
		framed(id, datum("A-1", "12345676", "\x7d", 1, 0, 1, 2, []byte{1, 0}, 0, "1.500")),
		eventWith(`"rebate":1.25,"due":"1970-01-02","none":null,"kind":"STORNO","flags":[true,false],"exchangeRate":"1.500"`),
	} {
		var doubts []Doubt
		_, _, err := decoder.InvoiceWithDoubts(t.Context(), value, func(d Doubt) { doubts = append(doubts, d) })
		const want = "[{ rebate [1.25] true [] false} { due [1970-01-02] true [] false} { kind [STORNO] true [] false} " +
			"{ flags [true false] true [ ] false} { exchangeRate [1.500] false [] true}]"
		if got := fmt.Sprint(doubts); err != nil || got != want {
			t.Errorf("got %s, %v", got, err)
		}
	}
}
