package audit

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
)

// Topics names what the auditor reads. Input and results must be JSON.
type Topics struct {
	Input, Submitted, Status, Validation, DLQ string
	// Reported and Inbound are optional.
	Reported, Inbound string
}

func (t Topics) all() []string {
	return slices.DeleteFunc([]string{t.Input, t.Submitted, t.Status, t.Validation, t.DLQ, t.Reported, t.Inbound}, func(name string) bool { return name == "" })
}

// Reader gathers evidence. It is not safe for concurrent use.
type Reader struct {
	Evidence
	topics Topics
	client *kgo.Client
	// next is the offset after the last record or marker read.
	next map[partition]int64
}

type partition struct {
	topic  string
	number int32
}

// NewReader starts at the beginning of the topics.
func NewReader(brokers []string, topics Topics) (*Reader, error) {
	client, err := kgo.NewClient(
		kgo.SeedBrokers(brokers...), kgo.ConsumeTopics(topics.all()...), kgo.FetchIsolationLevel(kgo.ReadCommitted()),
		// A partition may end in a marker, and only that shows that it has been read to its end.
		kgo.KeepControlRecords(),
		kgo.FetchMaxWait(500*time.Millisecond), kgo.MetadataMinAge(250*time.Millisecond), kgo.DisableClientMetrics(),
	)
	if err != nil {
		return nil, err
	}
	return &Reader{topics: topics, client: client, next: map[partition]int64{}}, nil
}

// Close ends the reader's connections.
func (r *Reader) Close() { r.client.Close() }

// CatchUp reads up to the present high watermarks, and so waits for open transactions.
func (r *Reader) CatchUp(ctx context.Context) error {
	for {
		ends, err := kadm.NewClient(r.client).ListEndOffsets(ctx, r.topics.all()...)
		if err = errors.Join(err, ends.Error()); err == nil {
			return r.Follow(ctx, func() bool {
				reached := true
				ends.Each(func(end kadm.ListedOffset) {
					reached = reached && r.next[partition{end.Topic, end.Partition}] >= end.Offset
				})
				return reached
			})
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("listing the end offsets: %w", err)
		case <-time.After(250 * time.Millisecond):
		}
	}
}

// Follow reads until enough says so.
func (r *Reader) Follow(ctx context.Context, enough func() bool) error {
	for !enough() {
		fetches := r.client.PollFetches(ctx)
		for _, record := range fetches.Records() {
			r.next[partition{record.Topic, record.Partition}] = record.Offset + 1
			if record.Attrs.IsControl() {
				continue
			}
			if err := r.take(record); err != nil {
				return fmt.Errorf("%s/%d at offset %d: %w", record.Topic, record.Partition, record.Offset, err)
			}
		}
		if err := fetches.Err(); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) take(record *kgo.Record) error {
	switch record.Topic {
	case r.topics.Input:
		input := inputOf(record)
		var err error
		if story := header(record, StoryHeader); story != "" {
			input.Step, err = stepOf(story, record)
		}
		if right := header(record, AmendedHeader); right != "" {
			input.Amended, err = contentOfEvent([]byte(right))
		}
		r.Inputs = append(r.Inputs, input)
		return err
	case r.topics.Reported:
		return r.takeReported(record.Value)
	case r.topics.Inbound:
		r.Incoming = append(r.Incoming, Incoming{})
		return json.Unmarshal(record.Value, &r.Incoming[len(r.Incoming)-1])
	case r.topics.DLQ:
		const prefix = "__connect.errors."
		if header(record, prefix+"exception.class.name") == "VOIDED_WITH_ORIGINAL" {
			r.Falls = append(r.Falls, Fall{header(record, "navstream.invoice-number"), header(record, "navstream.transaction-id")})
			return nil
		}
		if header(record, prefix+"partition") == "-1" {
			r.AmendmentLetters = append(r.AmendmentLetters, header(record, "navstream.invoice-number"))
			return nil
		}
		number, numberErr := strconv.ParseInt(header(record, prefix+"partition"), 10, 32)
		offset, offsetErr := strconv.ParseInt(header(record, prefix+"offset"), 10, 64)
		source := Source{header(record, prefix+"topic"), int32(number), offset}
		if r.DeadLetters = append(r.DeadLetters, source); header(record, prefix+"exception.class.name") == "MISSING_AT_NAV" {
			r.Losses = append(r.Losses, Loss{source, header(record, "navstream.transaction-id")})
		}
		return errors.Join(numberErr, offsetErr)
	}
	var event Event
	if err := json.Unmarshal(record.Value, &event); err != nil {
		return err
	}
	switch record.Topic {
	case r.topics.Submitted:
		r.Submitted = append(r.Submitted, event)
	case r.topics.Status:
		r.Statuses = append(r.Statuses, event)
	default:
		r.Validations = append(r.Validations, event)
	}
	return nil
}

func inputOf(record *kgo.Record) Input {
	input := Input{Source: Source{record.Topic, record.Partition, record.Offset}, Expect: header(record, ExpectHeader)}
	var event struct {
		InvoiceNumber, Operation, ReportedBy string
		Supplier                             struct{ TaxNumber string }
	}
	if json.Unmarshal(record.Value, &event) == nil {
		input.Document = Document{taxpayerOf(cmp.Or(event.ReportedBy, event.Supplier.TaxNumber)), event.InvoiceNumber, event.Operation == "ANNUL"}
	}
	return input
}

func stepOf(story string, record *kgo.Record) (Step, error) {
	var event struct{ EventID string }
	idErr := json.Unmarshal(record.Value, &event)
	place, placeErr := strconv.Atoi(header(record, PlaceHeader))
	content, err := contentOfEvent(record.Value)
	return Step{story, event.EventID, place, header(record, PortalHeader) != "", content}, errors.Join(idErr, placeErr, err)
}

func header(record *kgo.Record, name string) string {
	for _, h := range record.Headers {
		if h.Key == name {
			return string(h.Value)
		}
	}
	return ""
}

// ReadCopies asks the simulator at that address for all that it has received.
func (r *Reader) ReadCopies(ctx context.Context, simulatorURL string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, simulatorURL+"/sim/copies", nil)
	if err != nil {
		return err
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	r.Copies = nil
	if err := json.NewDecoder(response.Body).Decode(&r.Copies); err != nil {
		return fmt.Errorf("the simulator's copies (%s): %w", response.Status, err)
	}
	return nil
}
