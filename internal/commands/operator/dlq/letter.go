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

// State is what has become of a letter's invoice since.
type State string

// The states. All but Open need no redrive.
const (
	Open      State = "open"
	Done      State = results.Done
	Duplicate State = results.Duplicate
	// Skipped means that the record has since been taken in again, and found to be no invoice.
	Skipped State = results.Skipped
	// Replaced means that a later input record has since reported the number, or annulled it in place of this one.
	Replaced State = "replaced"
	// Dismissed means that an operator has closed the letter without reporting it.
	Dismissed State = "dismissed"
)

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
	Status        string `json:"status"`
	Code          string `json:"code"`
	Message       string `json:"message"`
	TransactionID string `json:"transactionId,omitempty"`
	ValueOmitted  bool   `json:"valueOmitted"`
	State         State  `json:"state,omitempty"`
	// Letters counts the dead letters of the same input record, up to this one.
	Letters int `json:"letters,omitempty"`
	// Dismissal is set if the state is dismissed.
	Dismissal *operator.Order `json:"dismissal,omitempty"`

	// produced is the input record's timestamp. An earlier release's letter has only its own.
	produced time.Time
	// stamped says that produced is the input record's.
	stamped, corrected    bool
	onBehalfOf, recordKey string
}

const maxKeyShown = 100

// recordKey returns the input record's key, or "" if the letter has the key of its results in its place.
func recordKey(letter consumer.Record) string {
	for _, name := range []string{results.HeaderNoKey, results.HeaderEvent, results.HeaderOmitted} {
		if results.HasHeader(letter.Headers, name) {
			return ""
		}
	}
	return string(letter.Key)
}

// producedOf returns the input record's timestamp, if the letter or the status event has it.
func producedOf(r consumer.Record) (time.Time, bool) {
	millis, err := strconv.ParseInt(results.Header(r.Headers, results.HeaderProduced), 10, 64)
	return time.UnixMilli(millis), err == nil
}

// Read returns the letter in a record, or false if the connector did not write it.
func Read(r consumer.Record) (Letter, bool) {
	header := func(key string) string { return results.Header(r.Headers, key) }
	partition, err1 := strconv.Atoi(header(results.HeaderPartition))
	offset, err2 := strconv.ParseInt(header(results.HeaderOffset), 10, 64)
	produced, stamped := producedOf(r)
	if !stamped {
		produced = r.Time
	}
	key, shown := recordKey(r), ""
	if header(results.HeaderNumber) == "" {
		shown = results.Shorten(key, maxKeyShown)
	}
	return Letter{
		Key: shown, recordKey: key,
		Operation: header(results.HeaderOperation), produced: produced, stamped: stamped,
		corrected: header(results.HeaderCorrected) != "", onBehalfOf: header(results.HeaderOnBehalfOf),
		ID: ID{r.Partition, r.Offset}, Time: r.Time.UTC(),
		Source:   operator.Place{Topic: header(results.HeaderTopic), Partition: partition, Offset: offset},
		Taxpayer: header(results.HeaderSupplier), Number: header(results.HeaderNumber),
		Status: header(results.HeaderStatus), Code: header(results.HeaderCode), Message: header(results.HeaderMessage),
		TransactionID: header(results.HeaderTransaction), ValueOmitted: header(results.HeaderOmitted) != "",
	}, header(results.HeaderVersion) == results.LetterVersion && err1 == nil && err2 == nil
}

var errInputGone = errors.New("the letter was written without its value, and the input topic no longer has the record")

// inputOf returns the input record that a dead letter stands for.
func inputOf(ctx context.Context, s *operator.Session, r consumer.Record) (consumer.Record, error) {
	letter, _ := Read(r)
	// A voided correction's XML is as old as the report that proved wrong, so its record is mapped anew if it can be.
	if letter.Code == results.CodeVoided && !letter.corrected {
		if input, err := fetchInput(ctx, s, letter); !errors.Is(err, errInputGone) {
			return input, err
		}
	}
	if !letter.ValueOmitted {
		return withValue(r, r.Value), nil
	}
	return fetchInput(ctx, s, letter)
}

func fetchInput(ctx context.Context, s *operator.Session, letter Letter) (consumer.Record, error) {
	source := letter.Source
	if source.Offset == journal.NoOffset {
		return consumer.Record{}, errInputGone
	}
	batch, err := s.Fetcher().Fetch(ctx, source.Topic, source.Partition, source.Offset)
	switch {
	case err != nil && !errors.Is(err, consumer.ErrOutOfRange):
		return consumer.Record{}, err
	case len(batch.Records) == 0 || batch.Records[0].Offset != source.Offset:
		return consumer.Record{}, errInputGone
	case letter.stamped && !letter.corrected && !batch.Records[0].Time.Equal(letter.produced):
		// The topic was made anew, and another record has the offset.
		return consumer.Record{}, errInputGone
	}
	return batch.Records[0], nil
}

// withValue makes a letter an input record again, at the place that it came from.
// The letter's own headers stay, as they tell intake what the mapping is to see.
func withValue(r consumer.Record, value []byte) consumer.Record {
	letter, _ := Read(r)
	return consumer.Record{
		Topic: letter.Source.Topic, Partition: letter.Source.Partition, Offset: letter.Source.Offset, Time: letter.produced,
		Key: r.Key, Value: value, Headers: r.Headers,
	}
}

// The bounds on the letters that each holds in memory at once.
const (
	chunkLetters = 5000
	chunkBytes   = 16 << 20
)

// each reads the entries' records, and visits them in the entries' order.
func each(ctx context.Context, s *operator.Session, step string, entries []*entry, visit func(*entry, consumer.Record) error) error {
	s.Progress.Step(step, int64(len(entries)))
	for done := 0; done < len(entries); {
		end := done
		for size := 0; end < len(entries) && end-done < chunkLetters && size < chunkBytes; end++ {
			size += int(entries[end].size)
		}
		records, err := fetch(ctx, s, entries[done:end])
		if err != nil {
			return err
		}
		for ; done < end; done++ {
			s.Progress.Reach(int64(done))
			if err := visit(entries[done], records[entries[done].id]); err != nil {
				return err
			}
		}
	}
	return nil
}

func fetch(ctx context.Context, s *operator.Session, entries []*entry) (map[ID]consumer.Record, error) {
	wanted := map[ID]bool{}
	for _, e := range entries {
		wanted[e.id] = true
	}
	records := map[ID]consumer.Record{}
	for _, e := range slices.SortedFunc(slices.Values(entries), func(a, b *entry) int { return cmp.Compare(a.id.Offset, b.id.Offset) }) {
		if !wanted[e.id] {
			continue
		}
		batch, err := s.Fetcher().Fetch(ctx, s.Config.Topics.DLQ, e.id.Partition, e.id.Offset)
		if err != nil {
			return nil, err
		}
		for _, r := range batch.Records {
			if id := (ID{r.Partition, r.Offset}); wanted[id] {
				records[id], wanted[id] = detached(r), false
			}
		}
		if wanted[e.id] {
			return nil, fmt.Errorf("dead letter %s has just been removed", e.id)
		}
	}
	return records, nil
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
