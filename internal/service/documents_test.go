package service_test

import (
	"bytes"
	"crypto/sha3"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"navstream/examples"
	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/internal/testkit/spectest"
	"navstream/nav"
	"navstream/nav/navsim"
)

func example(t *testing.T, name string) []byte {
	t.Helper()
	value, err := os.ReadFile(filepath.Join(spectest.Root(t), "examples", "events", name))
	must(t, err)
	return invoicetest.Redated(value)
}

func manyLines(number string, lines, descriptionLength int) []byte {
	line := fmt.Sprintf(`{"description":%q,"quantity":"2","unit":"PIECE","unitPrice":"100","vat":{"rate":"0.27"}},`, strings.Repeat("é", descriptionLength))
	return bytes.Replace(invoice(number), []byte(`"lines":[`), []byte(`"lines":[`+strings.Repeat(line, lines-1)), 1)
}

type archived struct {
	InvoiceNumber, Hash, HashType string
	InvoiceData                   []byte
	Compressed                    bool
}

func archive(t *testing.T, r *rig.Rig) map[string]archived {
	t.Helper()
	byNumber := map[string]archived{}
	for _, record := range r.Read(r.Config.Topics.Archive) {
		var a archived
		must(t, json.Unmarshal(record.Value, &a))
		byNumber[a.InvoiceNumber] = a
	}
	return byNumber
}

func TestEveryExampleReachesDoneAsValidXML(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{})
	r.Start()
	names, err := fs.Glob(examples.Events, "events/*.json")
	must(t, err)
	for _, name := range names {
		r.Send(example(t, filepath.Base(name)))
	}
	expect(t, r, tally{"DONE": len(names)})
	for _, topic := range []string{r.Config.Topics.Queue, r.Config.Topics.Journal, r.Config.Topics.Archive} {
		for _, record := range r.Read(topic) {
			if bytes.Contains(record.Value, []byte("Teszt Elek")) {
				t.Errorf("%s has a private person's name", topic)
			}
		}
	}
	var sent [][]byte
	for _, a := range archive(t, r) {
		sent = append(sent, a.InvoiceData)
	}
	spectest.ValidateXML(t, sent...)
}

var (
	numberElement   = regexp.MustCompile(`<invoiceNumber>[^<]*<`)
	originalElement = regexp.MustCompile(`<originalInvoiceNumber>[^<]*<`)
)

// Several of NAV's samples share a number, so each gets its own, and each correction originals of its own.
func TestNAVsSamplesReachDoneByteForByte(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob(filepath.Join(spectest.Dir(t), "samples", "invoices", "*.xml"))
	must(t, err)
	read := func(name string) []byte {
		xml, err := os.ReadFile(name)
		must(t, err)
		return xml
	}
	renumber := func(xml []byte, number string) []byte {
		return numberElement.ReplaceAll(xml, []byte("<invoiceNumber>"+number+"<"))
	}
	oneLine := read(filepath.Join(filepath.Dir(files[0]), "Tobb szamla modositasa egy okirattal alap 1.xml"))
	r := rig.New(t, navsim.Config{})
	r.Start()
	sent := map[string][]byte{}
	for i, file := range files {
		number := fmt.Sprint("SAMPLE-", i)
		sent[number] = originalElement.ReplaceAllFunc(renumber(read(file), number), func([]byte) []byte {
			original := fmt.Sprint("ORIGINAL-", len(sent))
			sent[original] = renumber(oneLine, original)
			return []byte("<originalInvoiceNumber>" + original + "<")
		})
	}
	for _, xml := range sent {
		r.Send(xml)
	}
	ended := expect(t, r, tally{"DONE": len(sent) - 1, "REJECTED": 1})
	kept := archive(t, r)
	for _, event := range ended {
		if event.Status == "REJECTED" {
			wantCode(t, event, "INVALID_LINE_OPERATION")
		} else if !bytes.Equal(kept[event.InvoiceNumber].InvoiceData, sent[event.InvoiceNumber]) {
			t.Errorf("%s did not go to NAV as it came", event.InvoiceNumber)
		}
	}
}

func TestCorrectionsWaitForTheirOriginalAndContinueItsChain(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{NoDuplicateCheck: true, Faults: []navsim.Fault{{Kind: navsim.HideCorrections, Times: navsim.Always}}})
	first := r.Start()
	r.Send(correction("M1", "O"), correction("M2", "O"))
	awaitStatus(t, r, "WAITING", 2)
	r.Send(invoice("UNRELATED"))
	r.Await(1)
	first.Stop()
	r.Start()
	r.Send(bytes.Replace(manyLines("O", 3, 5), []byte("{"), invoicetest.Redated([]byte(`{"deliveryDate":"2026-12-01",`)), 1))
	r.Await(4)
	r.Send(correction("M1", "O"), correction("OF-A-CORRECTION", "M1"))
	ended := r.Await(6)
	find(t, ended, "M1", "DUPLICATE")
	wantCode(t, find(t, ended, "OF-A-CORRECTION", "REJECTED"), "INVALID_INVOICE_REFERENCE")
	r.CheckPromises()
	kept := archive(t, r)
	both := string(kept["M1"].InvoiceData) + string(kept["M2"].InvoiceData)
	for element, want := range map[string]int{
		"<modificationIndex>1<": 1, "<modificationIndex>2<": 1, "<lineNumberReference>4<": 1, "<lineNumberReference>5<": 1,
		invoicetest.Redated("<invoiceDeliveryDate>2026-12-01<"): 2,
	} {
		if got := strings.Count(both, element); got != want {
			t.Errorf("%s is in the corrections %d times, want %d", element, got, want)
		}
	}
}

func TestACorrectionWithoutItsOriginalIsRejectedAndCanBeSentAgain(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless, func(c *config.Config) { c.Reporter.CorrectionWait = 300 * time.Millisecond })
	r.Start()
	r.Send(correction("M", "O"))
	wantCode(t, expect(t, r, tally{"REJECTED": 1})[0], "INVALID_INVOICE_REFERENCE")
	r.Send(manyLines("O", 2, 5))
	r.Await(2)
	pipeBack(t, r, r.Read(r.Config.Topics.DLQ)[0])
	expect(t, r, tally{"REJECTED": 1, "DONE": 2})
	if xml := archive(t, r)["M"].InvoiceData; !bytes.Contains(xml, []byte("<lineNumberReference>3<")) {
		t.Errorf("the correction does not continue its chain: %s", xml)
	}
}

func decide(t *testing.T, r *rig.Rig, decision navsim.Decision) {
	t.Helper()
	kafkatest.Eventually(t, "an annulment awaits a decision", func() bool {
		decided, err := r.Simulator.DecideAll(decision)
		must(t, err)
		return decided > 0
	})
}

func TestAnAnnulmentFreesItsNumbersOnlyOnceApproved(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless)
	first := r.Start()
	r.Send(invoice("O"), correction("M", "O"))
	r.Await(2)
	r.Send(annulment("O"))
	decide(t, r, navsim.Reject)
	wantCode(t, find(t, r.Await(3), "O", "ABORTED"), "ANNULMENT_REFUSED")
	r.Send(invoice("O"))
	find(t, r.Await(4), "O", "DUPLICATE")

	pending := rig.Tally(r.Events(r.Config.Topics.Status))["VERIFICATION_PENDING"]
	r.Send(annulment("O"))
	awaitStatus(t, r, "VERIFICATION_PENDING", pending+1)
	first.Stop()
	r.Start()
	r.Send(invoice("O"), correction("M", "O"))
	decide(t, r, navsim.Approve)
	expect(t, r, tally{"DONE": 5, "ABORTED": 1, "DUPLICATE": 1})
}

func TestAnAnnulmentOfACorrectionFindsItsChain(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{NoDuplicateCheck: true, Annulments: navsim.Approve, Faults: []navsim.Fault{
		{Kind: navsim.VoidAnnulment, Number: "O0"}, {Kind: navsim.StoredReset, Operation: "manageAnnulment"},
	}}, func(c *config.Config) { c.Batch.Linger = 300 * time.Millisecond })
	r.Start()
	var corrections, annulments [][]byte
	for i := range 6 {
		corrections = append(corrections, correction(fmt.Sprint("M", i), fmt.Sprint("O", i+1)))
		annulments = append(annulments, annulment(fmt.Sprint("M", i)))
	}
	r.Send(append(invoices(0, "O", 7), corrections...)...)
	r.Await(13)
	r.Send(append(annulments, annulment("O0"))...)
	r.Await(20)
	r.Send(corrections...)
	expect(t, r, tally{"DONE": 25, "ABORTED": 1})
}

func TestAnElectronicInvoiceIsArchivedWithItsHashOrNotSent(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{})
	unarchived := r.Start(func(c *config.Config) { c.Topics.Archive = "" })
	r.Send(example(t, "special/electronic.json"))
	wantCode(t, expect(t, r, tally{"REJECTED": 1})[0], "ARCHIVE_TOPIC_REQUIRED")
	unarchived.Stop()
	r.Start(func(c *config.Config) { c.NAV.Gzip = true })
	r.Send(example(t, "special/electronic.json"), example(t, "special/pdf-hash.json"))
	expect(t, r, tally{"REJECTED": 1, "DONE": 2})
	for _, a := range archive(t, r) {
		ours := fmt.Sprintf("%X", sha3.Sum512([]byte(base64.StdEncoding.EncodeToString(a.InvoiceData))))
		issuers := a.Hash != "" && bytes.Contains(bytes.ToUpper(example(t, "special/pdf-hash.json")), []byte(a.Hash))
		if electronic := !a.Compressed; electronic && (a.Hash != ours || a.HashType != "SHA3-512") || !electronic && !issuers {
			t.Errorf("%s is archived with the hash %s %s", a.InvoiceNumber, a.HashType, a.Hash)
		}
	}
}

func TestAnInvoiceTooBigForAPlainRequestIsGzippedAndOnePast15MBRejected(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{})
	r.Start()
	r.Send(manyLines("BIG", 7000, 500), manyLines("HUGE", 11000, 500), invoice("SMALL"))
	find(t, expect(t, r, tally{"DONE": 2, "REJECTED": 1}), "HUGE", "REJECTED")
	if kept := archive(t, r); !kept["BIG"].Compressed || len(kept["BIG"].InvoiceData) > nav.MaxRequestBytes || kept["SMALL"].Compressed {
		t.Errorf("compressed: BIG %v, SMALL %v", kept["BIG"].Compressed, kept["SMALL"].Compressed)
	}
}
