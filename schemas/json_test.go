package schemas

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

func TestJSONSpellingsGiveTheCleanEvent(t *testing.T) {
	for _, c := range []struct{ name, awkward, clean string }{
		{"a JSON number is read exactly", `"lines":[{"unitPrice":123456789012.1234567891}]`, `"lines":[{"unitPrice":"123456789012.1234567891"}]`},
		{"a JSON number may have an exponent", `"lines":[{"netAmount":1.25E7}]`, `"lines":[{"netAmount":"12500000"}]`},
		{"a number may have spaces and a decimal comma", `"lines":[{"netAmount":"-1 234 567,50"}]`, `"lines":[{"netAmount":"-1234567.5"}]`},
		{"a rate may be a percentage", `"lines":[{"vat":{"rate":27}},{"vat":{"content":"21,26 %"}}]`, `"lines":[{"vat":{"rate":"0.27"}},{"vat":{"content":"0.2126"}}]`},
		{"a date may be Hungarian", `"issueDate":"2026. 12. 14."`, `"issueDate":"2026-12-14"`},
		{"a timestamp gives the day in Budapest", `"issueDate":"2026-12-13T23:30:00Z"`, `"issueDate":"2026-12-14"`},
		{"a date may be a number", `"issueDate":20261214`, `"issueDate":"2026-12-14"`},
		{"a symbol may be in any case", `"operation":" storno","customer":{"vatStatus":"privatePerson"}`, `"operation":"STORNO","customer":{"vatStatus":"PRIVATE_PERSON"}`},
		{"the operation is CREATE by default", `"operation":null`, `"operation":"CREATE"`},
		{"null and empty fields are absent", `"eventId":"","currency":" ","exchangeRate":"","issueDate":null,"category":"","lines":null,"batch":""`, ``},
		{"empty objects are absent", `"original":{"invoiceNumber":"","modifyWithoutMaster":false},"totals":[],"customer":{"address":{"city":null}},"lines":{}`, ``},
		{"blank entries are dropped", `"details":{"conventionalInfo":{"orderNumbers":["",null,"7"]}}`, `"details":{"conventionalInfo":{"orderNumbers":["7"]}}`},
		{"a lone value is a list of one", `"lines":{"unit":"db"}`, `"lines":[{"unit":"db"}]`},
		{"strings may hold raw control characters", "\"eventId\":\"a\r\n\tb\x01\"", `"eventId":"a\r\n\tb\u0001"`},
		{"escapes are resolved", `"event\u0049d":"\u0151\ud83d\ude00\/"`, `"eventId":"ő😀/"`},
		{"a number may stand for text", `"customer":{"address":{"postalCode":01067}}`, `"customer":{"address":{"postalCode":"01067"}}`},
		{"a whole number may be text", `"original":{"invoiceNumber":"A","modificationIndex":"2.0"}`, `"original":{"invoiceNumber":"A","modificationIndex":2}`},
		{"a flag may be text or a digit", `"lines":[{"deposit":"Igen"},{"deposit":0}]`, `"lines":[{"deposit":true},{"deposit":false}]`},
		{"a key may repeat with the same value", `"exchangeRate":1.50,"exchangeRate":"1,5"`, `"exchangeRate":"1.5"`},
	} {
		t.Run(c.name, func(t *testing.T) {
			wantSameEvent(t, decodeClean(t, eventWith(c.awkward)), decodeClean(t, eventWith(c.clean)))
		})
	}
}

func TestJSONIsReadInEachUnicodeEncoding(t *testing.T) {
	clean := append([]byte("\n "), eventWith(`"eventId":"árvíztűrő 😀"`)...)
	for name, e := range map[string]encoding.Encoding{
		"UTF-8 with a mark":    unicode.UTF8BOM,
		"UTF-16LE with a mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE with a mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	} {
		t.Run(name, func(t *testing.T) {
			value := must(e.NewEncoder().Bytes(clean))
			wantSameEvent(t, decodeClean(t, value), decodeClean(t, clean))
		})
	}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		unmarked := must(unicode.UTF16(order, unicode.IgnoreBOM).NewEncoder().Bytes(eventWith("")))
		if _, findings, _ := NewDecoder(nil).Invoice(t.Context(), unmarked); len(findings) != 1 || !strings.Contains(findings[0].Message, "without a byte-order mark") {
			t.Errorf("UTF-16 without a mark gave %v", findings)
		}
	}
}

func TestJSONFindingsNameTheFieldAndTheCause(t *testing.T) {
	for _, c := range []struct{ name, members, want string }{
		{"a comma before three digits is ambiguous", `"lines":[{},{"unitPrice":"1,234"}]`, "ERROR INVALID_VALUE lines[1].unitPrice is ambiguous"},
		{"a rate of 1 is ambiguous", `"lines":[{"vat":{"rate":1}}]`, "ERROR INVALID_VALUE lines[0].vat.rate is ambiguous"},
		{"a day and month before the year are ambiguous", `"issueDate":"01/02/2026"`, "ERROR INVALID_VALUE issueDate is ambiguous"},
		{"an unknown symbol is not given the default", `"operation":"CANCEL"`, "ERROR INVALID_VALUE operation is not one of CREATE, MODIFY"},
		{"the placeholder symbol is refused", `"operation":"UNRECOGNIZED"`, "ERROR INVALID_VALUE operation is not one of"},
		{"an index must be whole", `"original":{"invoiceNumber":"A","modificationIndex":1.5}`, "ERROR INVALID_VALUE original.modificationIndex is not a whole number"},
		{"an index must fit", `"original":{"invoiceNumber":"A","modificationIndex":4294967297}`, "ERROR INVALID_VALUE original.modificationIndex is out of range"},
		{"a union wrapper is not text", `"eventId":{"string":"x"}`, "ERROR INVALID_VALUE eventId must be text, not an object"},
		{"a flag is not text", `"eventId":true`, "ERROR INVALID_VALUE eventId must be text, not true or false"},
		{"a float is not an identifier", `"eventId":1.2345e19`, "ERROR INVALID_VALUE eventId must be text, not a number with an exponent"},
		{"text is not an object", `"customer":"x"`, "ERROR INVALID_VALUE customer must be an object"},
		{"a legacy encoding is named", "\"customer\":{\"name\":\"K\xf5m\xfbves\"}", "ERROR INVALID_VALUE customer.name is not valid UTF-8"},
		{"a required field is missed", `"original":{"modificationIndex":1}`, "ERROR MISSING_FIELD original.invoiceNumber is required"},
		{"a line may not be null", `"lines":[null]`, "ERROR MISSING_FIELD lines[0] must be an object"},
		{"a key may not repeat with another value", `"invoiceNumber":"A-2"`, "ERROR DUPLICATE_FIELD invoiceNumber is given twice"},
		{"a syntax error has its position", "\n\"lines\":[{\"unit\" 1}]", "ERROR MALFORMED_RECORD lines[0] is not valid JSON: expected a colon at line 2, column 18"},
		{"a bad escape is a syntax error", `"eventId":"C:\data"`, "ERROR MALFORMED_RECORD eventId is not valid JSON: expected an escape"},
		{"a near name is suggested", `"lines":[{"quantitiy":1},{"quantitiy":2}]`, "WARN UNKNOWN_FIELD lines[0].quantitiy is not a known field and was ignored; did you mean quantity?"},
		{"an unknown field is reported even if null", `"zzz":null`, "WARN UNKNOWN_FIELD zzz is not a known field"},
		{"half a surrogate pair is replaced", `"eventId":"a\ud83d"`, "WARN BROKEN_CHARACTER eventId has half"},
	} {
		t.Run(c.name, func(t *testing.T) {
			event, findings := decode(t, NewDecoder(nil), eventWith(c.members))
			wantFindings(t, findings, c.want)
			if event.InvoiceNumber != "A-1" {
				t.Errorf("what could be read is lost: %+v", event)
			}
		})
	}
}

func TestAFindingOnALineHasItsNumber(t *testing.T) {
	_, findings := decode(t, NewDecoder(nil), eventWith(`"lines":[{},{},{"quantity":"x"}]`))
	if len(findings) != 1 || findings[0].Line != 3 || findings[0].Field != "lines[2].quantity" {
		t.Errorf("got %+v", findings)
	}
}

func TestANameInAnotherCaseIsReadWithAWarning(t *testing.T) {
	event, findings := decode(t, NewDecoder(nil), eventWith(`"Operation":"STORNO","exchange_rate":2`))
	wantFindings(t, findings, "WARN UNKNOWN_FIELD Operation is misspelt and was read as operation", "WARN UNKNOWN_FIELD exchange_rate is misspelt")
	wantSameEvent(t, event, decodeClean(t, eventWith(`"operation":"STORNO","exchangeRate":2`)))
}

func TestAMapOfLinesIsNotTakenForOneLine(t *testing.T) {
	_, findings := decode(t, NewDecoder(nil), eventWith(`"lines":{"2":{"unit":"db"}}`))
	wantFindings(t, findings, "WARN UNKNOWN_FIELD lines[0].2", "ERROR INVALID_VALUE lines must be a list, not an object")
}

func TestFindingsQuoteNoValue(t *testing.T) {
	members := `"operation":@,"issueDate":@,"exchangeRate":@,"asGiven":@,"totals":@,"buyer":@,@:1,"eventId":[@],"invoiceNumber":@,"customer":{"name":@ @}`
	_, findings := decode(t, NewDecoder(nil), eventWith(strings.ReplaceAll(members, "@", `"Teszt Elek"`)))
	if all := fmt.Sprint(findings); len(findings) != 10 || strings.Contains(all, "Teszt") {
		t.Errorf("got %d findings: %s", len(findings), all)
	}
}

func TestWhatIsNotOneEventIsRefused(t *testing.T) {
	for _, c := range []struct{ name, value, want string }{
		{"nothing", "", "is empty"},
		{"plain text", "hello", "is not a JSON object"},
		{"a list of events", "[" + string(eventWith("")) + "]", "must be one JSON object"},
		{"two events", string(eventWith("")) + string(eventWith("")), "is not valid JSON: expected nothing after the event"},
		{"a string that is no event", `"hello"`, "holds no JSON object"},
		{"an Avro container", "Obj\x01\x04", "is an Avro container file"},
		{"half a header", "\xc3\x01\x02", "is cut short"},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, findings := decode(t, NewDecoder(nil), []byte(c.value))
			wantFindings(t, findings, "ERROR MALFORMED_RECORD the record "+c.want)
		})
	}
}

func TestEveryPrefixOfAnEventIsRefused(t *testing.T) {
	event := decodeClean(t, readFile(t, "testdata/four-lines.json"))
	for _, format := range []Format{JSON, Avro} {
		value := encode(t, format, event)
		for length := range value {
			if _, findings := decode(t, NewDecoder(nil), value[:length]); len(findings) != 1 || findings[0].Code != "MALFORMED_RECORD" {
				t.Fatalf("%s cut at %d of %d: %+v", format, length, len(value), findings)
			}
		}
	}
}

func TestJSONLimits(t *testing.T) {
	nested := func(depth int) string { return `"zzz":` + strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	codes := func(n int) string {
		return `"lines":[{"productCodes":[` + strings.Repeat(`{"category":"OWN"},`, n-2) + `{"category":"OWN"}]}]`
	}
	for _, c := range []struct {
		name, members string
		want          []string
	}{
		{"64 levels pass", nested(63), []string{"WARN UNKNOWN_FIELD"}},
		{"65 levels do not", nested(64), []string{"WARN UNKNOWN_FIELD", "ERROR LIMIT_EXCEEDED the record is nested"}},
		{"200,000 listed objects pass", codes(200_000), nil},
		{"one more does not", codes(200_001), []string{"ERROR LIMIT_EXCEEDED lines[0].productCodes has too many entries"}},
		{"a million and one entries do not", `"details":{"conventionalInfo":{"ekaerIds":[` + strings.Repeat(`"",`, 1_000_000) + `""]}}`, []string{"ERROR LIMIT_EXCEEDED details.conventionalInfo.ekaerIds"}},
		{"more than 64 MiB does not", strings.Repeat(" ", 64<<20), []string{"ERROR LIMIT_EXCEEDED the record is larger"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, findings := decode(t, NewDecoder(nil), eventWith(c.members))
			wantFindings(t, findings, c.want...)
		})
	}
}

func TestManyWarningsDoNotHideAnError(t *testing.T) {
	var members strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&members, `"extra%d":1,`, i)
	}
	_, findings := decode(t, NewDecoder(nil), eventWith(members.String()+`"lines":[`+strings.Repeat(`{"quantity":"x"},`, 1000)+`{}]`))
	if len(findings) != 42 {
		t.Fatalf("got %d findings", len(findings))
	}
	wantFindings(t, findings[20:22], "WARN UNKNOWN_FIELD the record has more warnings", "ERROR INVALID_VALUE lines[0].quantity")
	wantFindings(t, findings[41:], "ERROR LIMIT_EXCEEDED the record was read only up to its first 20 errors")
}

func TestAnEventIsWrittenWithoutItsAbsentFields(t *testing.T) {
	want := []byte(`{"invoiceNumber":"A\"\\\n\u0001<ő>","operation":"CREATE","issueDate":"2026-12-14","supplier":{"taxNumber":"1"},` +
		`"lines":[{"quantity":"-0.5","vat":{"rate":"0"},"discount":{"rate":"100%"},"deposit":false}]}`)
	if got := encode(t, JSON, decodeClean(t, want)); !bytes.Equal(got, want) {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
