// Package dlq lists, shows and redrives dead letters.
package dlq

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
)

// ID is a letter's place in the dead-letter topic, written PARTITION:OFFSET.
type ID struct {
	Partition int
	Offset    int64
}

// ParseID reads an id as List prints it.
func ParseID(text string) (ID, error) {
	first, second, _ := strings.Cut(text, ":")
	partition, err1 := strconv.ParseUint(first, 10, 31)
	offset, err2 := strconv.ParseUint(second, 10, 62)
	if err1 != nil || err2 != nil {
		return ID{}, usage.Errorf("%q is not a dead letter's id, such as 3:17: see `connector dlq list`", text)
	}
	return ID{int(partition), int64(offset)}, nil
}

func (id ID) String() string { return fmt.Sprintf("%d:%d", id.Partition, id.Offset) }

// MarshalText writes the id as String does.
func (id ID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// Letter is what a dead letter's headers say.
type Letter struct {
	ID       ID             `json:"id"`
	Time     time.Time      `json:"time"`
	Source   operator.Place `json:"source"`
	Taxpayer string         `json:"taxpayer"`
	Number   string         `json:"invoiceNumber"`
	// Key is the input record's, if the letter names no invoice. It may be all that tells which one it was.
	Key string `json:"key,omitempty"`
	// Operation is empty if the record could not be read, or an earlier release wrote the letter.
	Operation string `json:"operation,omitempty"`
	// Status is REJECTED or ABORTED, and Code and Message are those of the first error.
	Status        string               `json:"status"`
	Code          string               `json:"code"`
	Message       string               `json:"message"`
	TransactionID string               `json:"transactionId,omitempty"`
	ValueOmitted  bool                 `json:"valueOmitted"`
	State         standing.LetterState `json:"state,omitempty"`
	// OfAmendment says that it is of an amendment's annulment, and cannot be redriven.
	OfAmendment bool `json:"ofAmendment,omitempty"`
	// Letters counts the dead letters of the same input record, up to this one.
	Letters int `json:"letters,omitempty"`
	// Dismissal is set if the state is dismissed.
	Dismissal *operator.Order `json:"dismissal,omitempty"`
}

const maxKeyShown = 100

// describe takes the key and the message from the record, as the index has no free text.
func describe(l *standing.Letter, r consumer.Record) Letter {
	described := Letter{
		ID: idOf(l), Time: l.When(), Source: l.Source, Taxpayer: l.Taxpayer, Number: l.Number, Operation: string(l.Operation),
		Status: l.Status, Code: l.Code, Message: results.Header(r.Headers, results.HeaderMessage), TransactionID: l.TransactionID,
		ValueOmitted: omitted(r), State: l.State, OfAmendment: l.IsAmending(), Letters: l.Count, Dismissal: l.Dismissal(),
	}
	if l.Number == "" {
		described.Key = results.Shorten(index.RecordKey(r), maxKeyShown)
	}
	return described
}

func idOf(l *standing.Letter) ID { return ID{l.At.Partition, l.At.Offset} }

func omitted(letter consumer.Record) bool {
	return results.HasHeader(letter.Headers, results.HeaderOmitted)
}

var errInputGone = errors.New("the letter was written without its value, and the input topic no longer has the record")

// inputOf returns the input record that a dead letter stands for.
func inputOf(ctx context.Context, s *operator.Session, l *standing.Letter, r consumer.Record) (consumer.Record, error) {
	// A voided correction's XML is as old as the report that proved wrong, so its record is mapped anew if it can be.
	if l.Code == results.CodeVoided && !l.Edited {
		if input, err := fetchInput(ctx, s, l.Fact); !errors.Is(err, errInputGone) {
			return input, err
		}
	}
	if !omitted(r) {
		return withValue(l, r, r.Value), nil
	}
	return fetchInput(ctx, s, l.Fact)
}

func fetchInput(ctx context.Context, s *operator.Session, l *standing.Fact) (input consumer.Record, _ error) {
	if l.Source.Offset == journal.NoOffset {
		return input, errInputGone
	}
	gone := errInputGone
	err := s.FetchAll(ctx, []operator.Place{l.Source}, func(r consumer.Record) error {
		// In a topic that was made anew, another record has the offset.
		if l.Produced == 0 || l.Corrected || r.Time.UnixMilli() == l.Produced {
			input, gone = r, nil
		}
		return nil
	})
	return input, cmp.Or(err, gone)
}

// withValue makes a letter an input record again, at the place that it came from.
// The letter's own headers stay, as they tell intake what the mapping is to see.
func withValue(l *standing.Letter, r consumer.Record, value []byte) consumer.Record {
	return consumer.Record{
		Topic: l.Source.Topic, Partition: l.Source.Partition, Offset: l.Source.Offset,
		// The first release's letter has only its own time.
		Time: time.UnixMilli(cmp.Or(l.Produced, l.Time)), Key: r.Key, Value: value, Headers: r.Headers,
	}
}

// The bounds on the letters that each holds in memory at once.
const (
	chunkLetters = 5000
	chunkBytes   = 16 << 20
)

// each reads the letters' records, and visits them in the letters' order.
func each(ctx context.Context, s *operator.Session, step string, letters []*standing.Letter, visit func(*standing.Letter, consumer.Record) error) error {
	s.Progress.Step(step, int64(len(letters)))
	for done := 0; done < len(letters); {
		var places []operator.Place
		for size := 0; done+len(places) < len(letters) && len(places) < chunkLetters && size < chunkBytes; {
			next := letters[done+len(places)]
			places, size = append(places, next.At), size+next.Size
		}
		records := map[operator.Place]consumer.Record{}
		err := s.FetchAll(ctx, places, func(r consumer.Record) error {
			records[operator.PlaceOf(r)] = detached(r)
			return nil
		})
		if err != nil {
			return err
		}
		for _, place := range places {
			r, found := records[place]
			if !found {
				return fmt.Errorf("dead letter %s has just been removed", letters[done].ID())
			}
			s.Progress.Reach(int64(done))
			if err := visit(letters[done], r); err != nil {
				return err
			}
			done++
		}
	}
	return nil
}

// detached copies a record, so that keeping it does not keep its whole fetch.
func detached(r consumer.Record) consumer.Record {
	r.Key = slices.Clone(r.Key)
	r.Value = slices.Clone(r.Value)
	r.Headers = slices.Clone(r.Headers)
	for i := range r.Headers {
		r.Headers[i].Value = slices.Clone(r.Headers[i].Value)
	}
	return r
}
