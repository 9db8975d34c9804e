package service_test

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/rig"
	"navstream/internal/testkit/spectest"
	"navstream/nav/navsim"
)

func ublExample(t *testing.T, name string) []byte {
	t.Helper()
	value, err := os.ReadFile(filepath.Join(spectest.Root(t), "examples", "ubl", name))
	must(t, err)
	return invoicetest.Redated(value)
}

func TestAUBLInvoiceAndItsCreditNoteReachDone(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{})
	r.Start()
	r.Send(ublExample(t, "invoice.xml"), ublExample(t, "credit-note.xml"), ublExample(t, "invoice.xml"))
	expect(t, r, tally{"DONE": 2, "DUPLICATE": 1})
}

func TestAUBLDeadLetterIsReportedOnceItHasItsHeader(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{})
	r.Start()
	buyerVatID := regexp.MustCompile(`(?s)<cac:PartyTaxScheme>\s*<cbc:CompanyID>HU87654323.*?</cac:PartyTaxScheme>`)
	r.Send(bytes.Replace(buyerVatID.ReplaceAll(ublExample(t, "invoice.xml"), nil), []byte("Példa Vevő Zrt."), []byte("Teszt Elek"), 1))
	wantCode(t, find(t, expect(t, r, tally{"REJECTED": 1}), "2026-U01", "REJECTED"), "MISSING_FIELD")

	topics := r.Config.Topics
	letter := r.Read(topics.DLQ)[0]
	letter.Headers = append(letter.Headers, kgo.RecordHeader{Key: "nav-buyer-status", Value: []byte("PRIVATE_PERSON")})
	pipeBack(t, r, letter)
	expect(t, r, tally{"REJECTED": 1, "DONE": 1})
	for _, topic := range []string{topics.Queue, topics.Journal, topics.Archive, topics.Status, topics.Validation} {
		for _, record := range r.Read(topic) {
			if bytes.Contains(record.Value, []byte("Teszt Elek")) || bytes.Contains(record.Value, []byte("Király")) {
				t.Errorf("%s has a private person's name or address", topic)
			}
		}
	}
}
