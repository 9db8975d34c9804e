package rig

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/testkit/kafkatest"
)

// Event is any result event, read from JSON with the standard library.
type Event struct {
	InvoiceNumber, SupplierTaxID, Operation, EventID string
	Source                                           Source
	Replayed, Final, Adopted                         bool
	Status, TransactionID                            string
	Index                                            int
	Messages                                         []Message
	Headers                                          []kgo.RecordHeader `json:"-"`
}

// Source is the input record of an event.
type Source struct {
	Topic     string
	Partition int32
	Offset    int64
}

// Message is a message of a validation result.
type Message struct{ Origin, Severity, Code, Message, Field string }

// Codes returns the codes of the event's messages.
func (e Event) Codes() (codes []string) {
	for _, message := range e.Messages {
		codes = append(codes, message.Code)
	}
	return codes
}

// Read returns a topic's committed records.
func (r *Rig) Read(topic string) []*kgo.Record {
	r.t.Helper()
	return kafkatest.Read(r.t, r.Brokers, topic)
}

// Events returns a result topic's committed events.
func (r *Rig) Events(topic string) []Event {
	r.t.Helper()
	records := r.Read(topic)
	events := make([]Event, len(records))
	for i, record := range records {
		if err := json.Unmarshal(record.Value, &events[i]); err != nil {
			r.t.Fatalf("%s: %v", topic, err)
		}
		events[i].Headers = record.Headers
	}
	return events
}

// Await waits until at least n records have ended, and returns every validation result.
func (r *Rig) Await(n int) (ended []Event) {
	r.t.Helper()
	kafkatest.Eventually(r.t, fmt.Sprintf("%d records have ended", n), func() bool {
		ended = r.Events(r.Config.Topics.Validation)
		return len(ended) >= n
	})
	return ended
}

// Tally counts events by status.
func Tally(events []Event) map[string]int {
	tally := map[string]int{}
	for _, event := range events {
		tally[event.Status]++
	}
	return tally
}

// CheckPromises fails the test unless each input record has exactly one final
// status and one validation result, replays aside, each failure has its dead
// letter, and NAV has each invoice that is DONE exactly once and no other.
func (r *Rig) CheckPromises() {
	r.t.Helper()
	topics := r.Config.Topics
	finals := map[Source]int{}
	results := map[Source]int{}
	failures := 0
	held := map[string]int{}
	for _, event := range r.Events(topics.Status) {
		if event.Final && !event.Replayed {
			finals[event.Source]++
		}
	}
	for _, event := range r.Events(topics.Validation) {
		if !event.Replayed {
			results[event.Source]++
		}
		switch {
		case event.Status == "ABORTED" || event.Status == "REJECTED":
			failures++
		case event.Status == "DONE" && event.Operation != "ANNUL":
			held[event.SupplierTaxID+"/"+event.InvoiceNumber+" in "+event.TransactionID]++
		}
	}
	inputs := 0
	for _, topic := range topics.Input {
		for _, record := range r.Read(topic) {
			source := Source{topic, record.Partition, record.Offset}
			inputs++
			if finals[source] != 1 || results[source] != 1 {
				r.t.Errorf("%v has %d final statuses and %d validation results", source, finals[source], results[source])
			}
		}
	}
	if len(finals) != inputs || len(results) != inputs {
		r.t.Errorf("%d input records, but final statuses for %d and validation results for %d", inputs, len(finals), len(results))
	}
	// A correction that falls with its original gets a letter, and no second final status.
	voided := func(letter *kgo.Record) bool {
		return slices.ContainsFunc(letter.Headers, func(h kgo.RecordHeader) bool { return string(h.Value) == "VOIDED_WITH_ORIGINAL" })
	}
	if letters := len(slices.DeleteFunc(r.Read(topics.DLQ), voided)); letters != failures {
		r.t.Errorf("%d dead letters for %d failures", letters, failures)
	}
	r.checkCopies(held)
}

func (r *Rig) checkCopies(done map[string]int) {
	r.t.Helper()
	stored := map[string]int{}
	for _, c := range r.Simulator.Copies() {
		name := c.Taxpayer + "/" + c.Number
		if c.Stored {
			stored[name]++
			if stored[name] > 1 {
				r.t.Errorf("NAV has %s more than once", name)
			}
		}
		if c.Stored || c.Annulled {
			done[name+" in "+c.TransactionID]--
		}
	}
	for invoice, surplus := range done {
		if surplus != 0 {
			r.t.Errorf("%s: %+d more DONE events than copies at NAV", invoice, surplus)
		}
	}
}
