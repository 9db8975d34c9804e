package schemas

import (
	"encoding/json"
	"reflect"
	"testing"
	"time"
	"unicode/utf8"
)

func sampleResults() map[string]Result {
	envelope := Envelope{
		InvoiceNumber: new("2026-001"), SupplierTaxID: new("12345676"), Operation: new("CREATE"), EventID: new("order-81723"),
		Time:   time.Date(2026, 12, 14, 8, 30, 5, 20e6, time.UTC),
		Source: Source{Topic: "invoice.issued", Partition: 3, Offset: 1 << 40},
	}
	const transaction = "4ZK1Q8N0W7B2C5XD"
	return map[string]Result{
		"submitted": &Submitted{Envelope: envelope, TransactionID: transaction, Index: 7, Adopted: true},
		"status":    &Status{Envelope: envelope, Status: "DONE", Final: true, TransactionID: new(transaction)},
		"validation": &Validation{Envelope: Envelope{Time: envelope.Time, Source: envelope.Source, Replayed: true}, Status: "REJECTED", Messages: []Message{
			{Origin: "LOCAL", Severity: "ERROR", Code: "INVALID_VALUE", Message: "\"ő\"\n\x00", Field: new("lines[0].unit"), Line: new(int64(1))},
		}},
		"archive": &Archived{Envelope: envelope, TransactionID: transaction, InvoiceData: []byte{0x1f, 0x8b, 0}, Compressed: true},
	}
}

func TestResultsComeBackFromEitherFormat(t *testing.T) {
	for _, format := range []Format{Avro, JSON} {
		for topic, result := range sampleResults() {
			value := must(NewEncoder(format, nil).Result(t.Context(), topic, result))
			if got, err := NewDecoder(nil).Result(t.Context(), value); err != nil || !reflect.DeepEqual(got, result) {
				t.Errorf("%s in %s: got %+v, %v", topic, format, got, err)
			}
			if format == JSON && !json.Valid(value) {
				t.Errorf("not JSON: %s", value)
			}
		}
	}
}

func TestAResultInJSONHasNullsAndNoWrappers(t *testing.T) {
	result := &Validation{Status: "REJECTED", Envelope: Envelope{
		EventID: new("e"),
		Time:    time.Date(2026, 12, 14, 9, 30, 5, 20e6+999, time.FixedZone("", 3600)),
		Source:  Source{Topic: "in", Partition: 1, Offset: 2},
	}}
	const want = `{"invoiceNumber":null,"supplierTaxId":null,"operation":null,"eventId":"e","time":"2026-12-14T08:30:05.020Z",` +
		`"source":{"topic":"in","partition":1,"offset":2},"replayed":false,"status":"REJECTED","transactionId":null,"messages":[]}`
	if got := must(NewEncoder(JSON, nil).Result(t.Context(), "out", result)); string(got) != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestBadBytesInTextNeverReachAConsumer(t *testing.T) {
	for _, format := range []Format{Avro, JSON} {
		value := must(NewEncoder(format, nil).Result(t.Context(), "out", &Status{Status: "a\xf5b"}))
		got, ok := must(NewDecoder(nil).Result(t.Context(), value)).(*Status)
		if !ok || got.Status != "a"+string(utf8.RuneError)+"b" {
			t.Errorf("%s: got %+v", format, got)
		}
	}
}

func TestOtherRecordsAreNotTakenForResults(t *testing.T) {
	status := must(NewEncoder(Avro, nil).Result(t.Context(), "out", sampleResults()["status"]))
	for _, value := range [][]byte{nil, eventWith(""), encode(t, Avro, decodeClean(t, eventWith(""))), status[:len(status)-1], []byte(`{"final":true}`)} {
		if got, err := NewDecoder(nil).Result(t.Context(), value); err == nil {
			t.Errorf("%q: got %+v", value, got)
		}
	}
}

func TestAnUnknownFormatIsAnError(t *testing.T) {
	if _, err := NewEncoder("xml", nil).Result(t.Context(), "out", &Status{}); err == nil {
		t.Error("no error")
	}
}
