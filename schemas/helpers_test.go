package schemas

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"navstream/nav/invoice"
)

func readFile(t testing.TB, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// eventWith returns the least JSON event that decodes, with more members.
func eventWith(members string) []byte {
	if members != "" {
		members = "," + members
	}
	return []byte(`{"invoiceNumber":"A-1","supplier":{"taxNumber":"12345676"}` + members + `}`)
}

func decode(t testing.TB, d *Decoder, value []byte) (*InvoiceIssued, []invoice.Finding) {
	t.Helper()
	event, findings, err := d.Invoice(t.Context(), value)
	if err != nil {
		t.Fatal(err)
	}
	return event, findings
}

func decodeClean(t testing.TB, value []byte) *InvoiceIssued {
	t.Helper()
	event, findings := decode(t, NewDecoder(nil), value)
	if len(findings) > 0 {
		t.Fatalf("findings: %+v", findings)
	}
	return event
}

func encode(t testing.TB, format Format, event *InvoiceIssued) []byte {
	t.Helper()
	value, err := NewEncoder(format, nil).Invoice(t.Context(), "in", event)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func wantSameEvent(t testing.TB, got, want *InvoiceIssued) {
	t.Helper()
	if got == nil {
		t.Fatal("no event")
	}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got  %s\nwant %s", encode(t, JSON, got), encode(t, JSON, want))
	}
}

// wantFindings compares each finding, as "SEVERITY CODE message", with a prefix.
func wantFindings(t testing.TB, got []invoice.Finding, want ...string) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %+v, want %q", got, want)
	}
	for i, f := range got {
		if line := fmt.Sprintf("%s %s %s", f.Severity, f.Code, f.Message); !strings.HasPrefix(line, want[i]) {
			t.Errorf("got  %s\nwant %s", line, want[i])
		}
		if !strings.HasPrefix(f.Message, f.Field) {
			t.Errorf("the message %q is not about the field %q", f.Message, f.Field)
		}
	}
}

func startRegistry(t testing.TB, options ...srfake.Option) *srfake.Registry {
	fake := srfake.New(options...)
	t.Cleanup(fake.Close)
	return fake
}

func register(t testing.TB, fake *srfake.Registry, subject string, schema sr.Schema) int {
	t.Helper()
	id, _, err := fake.RegisterSchema(subject, schema)
	if err != nil {
		t.Fatal(err)
	}
	return id
}

// framed adds the Confluent framing as franz-go writes it.
func framed(id int, body []byte) []byte {
	return append(must(new(sr.ConfluentHeader).AppendEncode(nil, id, nil)), body...)
}

// datum spells Avro's binary encoding: an int as a long, a string with its
// length, and bytes as they are.
func datum(parts ...any) (out []byte) {
	for _, part := range parts {
		switch part := part.(type) {
		case int:
			out = binary.AppendVarint(out, int64(part))
		case string:
			out = append(binary.AppendVarint(out, int64(len(part))), part...)
		case []byte:
			out = append(out, part...)
		}
	}
	return out
}
