package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/commands/operator/resend"
	"navstream/internal/config"
	"navstream/internal/pipeline/document"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
	"navstream/schemas"
)

type listedLetter struct {
	ID, InvoiceNumber, Code, State string
	Letters                        int
	ValueOmitted                   bool
}

func (d *desk) letters(flags string) []listedLetter {
	d.t.Helper()
	return reportOf[struct{ Letters []listedLetter }](d, 0, "dlq list "+flags).Letters
}

func (d *desk) letterStates(flags string) (states []string) {
	d.t.Helper()
	for _, letter := range d.letters(flags) {
		states = append(states, letter.InvoiceNumber+":"+letter.State)
	}
	slices.Sort(states)
	return states
}

func TestDeadLettersAreListedShownAndRedriven(t *testing.T) {
	d := newDesk(t, navsim.Config{NoDuplicateCheck: true})
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "REFUSED", Code: "INVALID_VAT_DATA"})
	partial := d.Start(func(c *config.Config) { c.Taxpayers = c.Taxpayers[:1] })
	d.Send(undatedEvent("BAD"), plainEvent("REFUSED"), invoicetest.Event{Supplier: 1, Number: "OTHER"}.JSON(), undatedEvent("AGAIN"))
	d.Await(4)
	partial.Stop()
	d.Start()

	for flags, want := range map[string]string{
		"":                               "[AGAIN:open BAD:open OTHER:open REFUSED:open]",
		"--code invalid_vat_data":        "[REFUSED:open]",
		"--taxpayer 99999999-2-41":       "[OTHER:open]",
		"--partition 0 --number BAD":     "[BAD:open]",
		"--partition 1,2 --from 1h":      "[OTHER:open REFUSED:open]",
		"--to 1h":                        "[]",
		"--topic other":                  "[]",
		"--limit 1 --partition 1 --open": "[REFUSED:open]",
	} {
		d.want("dlq list "+flags, d.letterStates(flags), want)
	}
	d.says(0, "dlq list --limit 2", "4 dead letters, 4 open; the newest 2 are shown", "2 MISSING_FIELD")
	bad, refused := d.letters("--number BAD")[0].ID, d.letters("--number REFUSED")[0].ID
	d.says(0, "dlq show "+refused, "ABORTED", "NAV ERROR INVALID_VAT_DATA")
	value, _ := d.run(0, "dlq show --value "+bad)
	d.want("the value", value, string(undatedEvent("BAD")))
	for _, line := range []string{"dlq show 0:999", "dlq show 9:0 --value", "dlq redrive 0:999"} {
		d.says(1, line, "there is no dead letter")
	}
	for _, line := range []string{"dlq show 17", "dlq redrive", "dlq redrive --all --code X", "dlq redrive --all --file -", "dlq list --taxpayer 12", "dlq redrive 0:0 --file absent.json", "dlq", "dlq lst"} {
		d.run(2, line)
	}

	d.want("the dry run", reportOf[resend.Report](d, 1, "dlq redrive --all --dry-run").Counts, "map[look_up:2 skipped_rejected:2]")
	d.says(1, "dlq redrive --all", "2 records taken in again", "issueDate is required")
	d.want("the results", rig.Tally(replayedEvents(d.Await(6))), "map[DONE:2]")

	d.stdin = "{"
	d.says(1, "dlq redrive --file - "+bad, "MALFORMED_RECORD", "Nothing was written")
	d.stdin = string(plainEvent("BAD"))
	d.says(0, "dlq redrive --file - "+bad, "1 record taken in again")
	d.Send(plainEvent("AGAIN"))
	d.Await(8)
	d.want("the states", d.letterStates(""), "[AGAIN:replaced BAD:DONE OTHER:DONE REFUSED:DONE]")
	d.want("the open ones", d.letterStates("--open"), "[]")

	d.want("a second redrive", reportOf[resend.Report](d, 0, "dlq redrive --all").Counts, "map[skipped_done:4]")
	d.says(0, "dlq redrive --file - "+bad, "Nothing was written")
	d.want("a forced one", reportOf[resend.Report](d, 0, "dlq redrive --include-resolved "+refused).Counts, "map[duplicate:1]")
	d.Await(9)
	d.want("dead letters", len(d.Read(d.Config.Topics.DLQ)), "4")
	d.CheckPromises()

	foreign := []byte("another program's")
	kafkatest.Write(t, d.Brokers, &kgo.Record{Topic: d.Config.Topics.Status, Value: foreign}, &kgo.Record{Topic: d.Config.Topics.DLQ, Value: foreign})
	d.says(0, "dlq list", "4 dead letters, 0 open", d.Config.Topics.Status+" that the connector did not write", d.Config.Topics.DLQ+" that the connector did not write, and so left out: 1")
}

func TestARedriveKeepsTheSourceAndHeadersAndOnlyTheLatestLetterCounts(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "A", Code: "INVALID_VAT_DATA"})
	d.Start()
	input := d.Config.Topics.Input[0]
	kafkatest.Write(t, d.Brokers, &kgo.Record{
		Topic: input, Partition: 2, Value: undatedEvent("A"), Headers: []kgo.RecordHeader{{Key: "traceparent", Value: []byte("00-ab")}},
	})
	d.Await(1)
	d.stdin = string(plainEvent("A"))
	d.run(0, "dlq redrive --number A --file -")
	d.Await(2)
	letters := d.letters("")
	if len(letters) != 1 || letters[0].Code != "INVALID_VAT_DATA" || letters[0].Letters != 2 {
		t.Fatalf("the letters are %+v, want the second alone", letters)
	}
	d.want("a filter on the earlier letter", d.letterStates("--code MISSING_FIELD"), "[]")
	d.run(0, "dlq redrive --all")
	results := d.Await(3)
	done := results[slices.IndexFunc(results, func(e rig.Event) bool { return e.Status == "DONE" })]
	d.want("the source", done.Source, fmt.Sprint(rig.Source{Topic: input, Partition: 2}))
	d.want("the headers", fmt.Sprintf("%s", done.Headers), "[{traceparent 00-ab}]")
}

func TestALetterWithoutItsValueIsRedrivenFromTheInput(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.alter(d.Config.Topics.DLQ, "max.message.bytes", "4000")
	padded := func(number string) []byte {
		return append(invoicetest.Event{Supplier: 1, Number: number}.JSON(), strings.Repeat(" ", 5000)...)
	}
	partial := d.Start(func(c *config.Config) { c.Taxpayers = c.Taxpayers[:1] })
	d.Send(padded("KEPT"), padded("GONE"))
	d.Await(2)
	partial.Stop()
	d.Start()
	kept := d.letters("--number KEPT")[0]
	if !kept.ValueOmitted {
		t.Fatal("the letter has its value")
	}
	value, _ := d.run(0, "dlq show --raw "+kept.ID)
	d.want("the value", value, string(padded("KEPT")))
	d.run(0, "dlq redrive "+kept.ID)
	d.want("the result", rig.Tally(replayedEvents(d.Await(3))), "map[DONE:1]")
	d.expire(d.Config.Topics.Input[0], d.Config.Topics.Validation)
	d.says(1, "dlq redrive --all", "the input topic no longer has the record")
	d.says(0, "dlq show "+kept.ID, "TAXPAYER_NOT_CONFIGURED", "no longer kept")
}

// alter changes a topic's setting, and waits until the brokers show it.
func (d *desk) alter(topic, key, value string) {
	d.t.Helper()
	admin := d.admin()
	if _, err := admin.AlterTopicConfigs(d.t.Context(), []kadm.AlterConfig{{Name: key, Value: &value}}, topic); err != nil {
		d.t.Fatal(err)
	}
	kafkatest.Eventually(d.t, key+" is set", func() bool {
		described, err := admin.DescribeTopicConfigs(d.t.Context(), topic)
		return err == nil && slices.ContainsFunc(described[0].Configs, func(c kadm.Config) bool { return c.Key == key && c.MaybeValue() == value })
	})
}

func TestAnAvroLetterIsShownAsJSONThatCanBeRedriven(t *testing.T) {
	d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Output.Format = "avro" })
	event, _, err := schemas.NewDecoder(nil).Invoice(t.Context(), edited(plainEvent("AVRO"), "12345676-2-42", "11111111-2-42"))
	if err != nil {
		t.Fatal(err)
	}
	avro, err := schemas.NewEncoder(schemas.Avro, nil).Invoice(t.Context(), "", event)
	if err != nil {
		t.Fatal(err)
	}
	d.Start()
	d.Send(avro)
	kafkatest.Eventually(t, "there is a letter", func() bool { return len(d.letters("")) == 1 })
	id := d.letters("")[0].ID
	if raw, _ := d.run(0, "dlq show --raw "+id); raw != string(avro) {
		t.Error("--raw changed the bytes")
	}
	value, _ := d.run(0, "dlq show --value "+id)
	if !json.Valid([]byte(value)) {
		t.Fatalf("--value is not JSON: %q", value)
	}
	d.stdin = strings.Replace(value, "11111111", "12345676", 1)
	d.run(0, "dlq redrive --file - "+id)
	kafkatest.Eventually(t, "the letter is DONE", func() bool { return d.letters("")[0].State == "DONE" })
}

func TestACorrectedFileMustBeTheLettersOwnInvoice(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	d.Send(undatedEvent("A"))
	d.Await(1)
	redrive := "dlq redrive --file - " + d.letters("")[0].ID
	for words, event := range map[string]invoicetest.Event{
		`the number "B"`: {Number: "B"}, `the taxpayer "99999999"`: {Number: "A", Supplier: 1}, `the operation "ANNUL"`: {Number: "A", Operation: "ANNUL"},
	} {
		d.stdin = string(event.JSON())
		d.says(2, redrive, words, "--other-invoice")
	}
	d.stdin = strings.Repeat(" ", document.MaxRecordBytes+1)
	d.says(2, redrive, "that one record may have")
	d.stdin = string(plainEvent("B"))
	d.run(0, redrive+" --other-invoice")
	d.want("the results", rig.Tally(d.Await(2)), "map[DONE:1 REJECTED:1]")
}

func TestAnAnnulmentsLetterStaysOpenWhenItsNumberIsReported(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	event, _, err := schemas.NewDecoder(nil).Invoice(t.Context(), invoicetest.Event{Number: "A", Operation: "ANNUL"}.JSON())
	if err != nil {
		t.Fatal(err)
	}
	avro, err := schemas.NewEncoder(schemas.Avro, nil).Invoice(t.Context(), "", event)
	if err != nil {
		t.Fatal(err)
	}
	lacking := d.Start(func(c *config.Config) { c.Taxpayers = c.Taxpayers[1:] })
	d.Send(avro)
	d.Await(1)
	lacking.Stop()
	// The same letter as the first release wrote it, for another input record.
	released := d.Read(d.Config.Topics.DLQ)[0]
	released.Headers = slices.DeleteFunc(released.Headers, func(h kgo.RecordHeader) bool { return h.Key == "navstream.operation" })
	released.Headers = append(released.Headers, kgo.RecordHeader{Key: "__connect.errors.offset", Value: []byte("99")})
	kafkatest.Write(t, d.Brokers, &kgo.Record{Topic: released.Topic, Value: released.Value, Headers: released.Headers})
	d.Start()
	d.Send(plainEvent("A"))
	d.Await(2)
	d.want("the letters", d.letterStates(""), "[A:open A:open]")
}
