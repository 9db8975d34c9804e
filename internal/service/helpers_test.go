package service_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
)

type tally = map[string]int

func invoice(number string) []byte { return invoicetest.Event{Number: number}.JSON() }

func invoices(supplier int, prefix string, n int) (values [][]byte) {
	for i := range n {
		values = append(values, invoicetest.Event{Supplier: supplier, Number: fmt.Sprint(prefix, i)}.JSON())
	}
	return values
}

func correction(number, original string) []byte {
	return invoicetest.Event{Number: number, Operation: "MODIFY", Original: original}.JSON()
}

func annulment(number string) []byte {
	return invoicetest.Event{Number: number, Operation: "ANNUL"}.JSON()
}

// expect waits for as many results as want has in all, and checks their statuses and the promises.
func expect(t *testing.T, r *rig.Rig, want tally) []rig.Event {
	t.Helper()
	total := 0
	for _, n := range want {
		total += n
	}
	ended := r.Await(total)
	if got := rig.Tally(ended); !maps.Equal(got, want) {
		for _, event := range ended {
			if event.Status != "DONE" && event.Status != "DUPLICATE" {
				t.Log(event.InvoiceNumber, event.Status, event.Messages)
			}
		}
		t.Fatalf("the records ended %v, want %v", got, want)
	}
	r.CheckPromises()
	return ended
}

func find(t *testing.T, events []rig.Event, number, status string) rig.Event {
	t.Helper()
	i := slices.IndexFunc(events, func(e rig.Event) bool { return e.InvoiceNumber == number && e.Status == status })
	if i < 0 {
		t.Fatalf("no %s event for %s", status, number)
	}
	return events[i]
}

func wantCode(t *testing.T, event rig.Event, code string) {
	t.Helper()
	if !slices.Contains(event.Codes(), code) {
		t.Errorf("%s has the codes %v, want %s", event.InvoiceNumber, event.Codes(), code)
	}
}

func awaitStatus(t *testing.T, r *rig.Rig, status string, n int) {
	t.Helper()
	kafkatest.Eventually(t, fmt.Sprintf("%d invoices are %s", n, status), func() bool {
		return rig.Tally(r.Events(r.Config.Topics.Status))[status] >= n
	})
}

func awaitProblem(t *testing.T, c *rig.Connector, words string) {
	t.Helper()
	kafkatest.Eventually(t, "the connector says: "+words, func() bool {
		err := c.Ready()
		return err != nil && strings.Contains(err.Error(), words)
	})
}

func awaitReady(t *testing.T, c *rig.Connector) {
	t.Helper()
	kafkatest.Eventually(t, "the connector is ready", func() bool { return c.Ready() == nil })
}

func header(headers []kgo.RecordHeader, key string) string {
	for _, h := range headers {
		if h.Key == key {
			return string(h.Value)
		}
	}
	return ""
}

// pipeBack sends a dead letter to the input topic as it is.
func pipeBack(t *testing.T, r *rig.Rig, letter *kgo.Record) {
	t.Helper()
	kafkatest.Write(t, r.Brokers, &kgo.Record{Topic: r.Config.Topics.Input[0], Value: letter.Value, Headers: letter.Headers})
}

func admin(t *testing.T, r *rig.Rig) *kadm.Client {
	return kadm.NewClient(kafkatest.Peer(t, r.Brokers))
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func setTopic(t *testing.T, r *rig.Rig, topic, name, value string) {
	t.Helper()
	a := admin(t, r)
	_, err := a.AlterTopicConfigs(t.Context(), []kadm.AlterConfig{{Name: name, Value: &value}}, topic)
	must(t, err)
	kafkatest.Eventually(t, name+" is set", func() bool {
		described, err := a.DescribeTopicConfigs(t.Context(), topic)
		return err == nil && slices.ContainsFunc(described[0].Configs, func(c kadm.Config) bool { return c.Key == name && c.MaybeValue() == value })
	})
}

// expire removes all of a topic's records, as retention would.
func expire(t *testing.T, r *rig.Rig, topic string) {
	t.Helper()
	a := admin(t, r)
	ends, err := a.ListEndOffsets(t.Context(), topic)
	must(t, err)
	deleted, err := a.DeleteRecords(t.Context(), ends.Offsets())
	must(t, err)
	must(t, deleted.Error())
}
