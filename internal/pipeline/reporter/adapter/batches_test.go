package adapter_test

import (
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/clients"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/adapter"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/invoice"
	"navstream/nav/navsim"
)

func TestBatchModificationsAreFoundInTheJournalsAndInTheUnreadNotes(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{})
	cluster, err := clients.Kafka(r.Config)
	must(t, err)
	defer cluster.Close()
	write := func(topic string, w journal.Write) {
		kafkatest.Write(t, r.Brokers, &kgo.Record{Topic: topic, Key: w.Key, Value: w.Value})
	}
	batch := func(number, second string) *journal.Invoice {
		return &journal.Invoice{Document: document.Document{
			Supplier: "12345676", Number: number, Operation: invoice.Modify, Originals: []document.Reference{{Number: "A"}, {Number: second}},
		}}
	}
	key := func(number string) journal.Hash { return journal.NumberKey("12345676", number) }
	write(r.Config.Topics.Journal, (&journal.Entry{Invoice: batch("WAITING", "B"), Offset: 1}).Write())
	write(r.Config.Topics.Journal, (&journal.Entry{Invoice: batch("SENT", "C"), Offset: 2, State: journal.Submitted}).Write())
	for _, ended := range []*journal.Invoice{batch("READ", "D"), batch("UNREAD", "E")} {
		write(r.Config.Topics.Queue, journal.Queued{Note: &ended.Notes("T")[1]}.Write())
	}

	batches, err := adapter.NewPeers(r.Config, cluster, nil).Batches(t.Context(), 0, 1)
	must(t, err)
	if e := batches.UnderWay[key("C")]; len(batches.UnderWay) != 1 || e == nil || e.Number != "SENT" {
		t.Errorf("under way are %v", batches.UnderWay)
	}
	if notes := batches.Unread[key("E")]; batches.End != 2 || len(batches.Unread) != 1 || len(notes) != 1 || notes[0].Correction.Number != "UNREAD" {
		t.Errorf("unread are %v", batches.Unread)
	}
}
