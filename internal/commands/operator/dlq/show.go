package dlq

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"navstream/consumer"
	"navstream/internal/commands/feed"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/jsontree"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// Finding is a validation message.
type Finding struct {
	Origin   string  `json:"origin"`
	Severity string  `json:"severity"`
	Code     string  `json:"code"`
	Message  string  `json:"message"`
	Field    *string `json:"field,omitempty"`
	Tag      *string `json:"tag,omitempty"`
	Line     *int64  `json:"line,omitempty"`
}

// Findings converts an event's messages.
func Findings(messages []schemas.Message) []Finding {
	findings := make([]Finding, len(messages))
	for i, message := range messages {
		findings[i] = Finding(message)
	}
	return findings
}

func (f Finding) String() string {
	text := feed.MessageLine(schemas.Message(f))
	if f.Field == nil && f.Tag != nil {
		text += " (at " + view.Text(*f.Tag) + ")"
	}
	return text
}

// Detail is one dead letter. It leaves the value out, which may hold a private person's data.
type Detail struct {
	Letter
	Bytes int `json:"bytes"`
	// Findings is empty once retention has removed the validation event.
	Findings []Finding `json:"findings"`
}

// Show returns a letter with its findings.
func Show(ctx context.Context, s *operator.Session, id string) (*Detail, error) {
	chosen, err := Filter{IDs: []string{id}}.apply(ctx, s)
	if err != nil {
		return nil, err
	}
	d := &Detail{Findings: []Finding{}}
	err = each(ctx, s, "reading the letter", chosen.entries, func(e *entry, r consumer.Record) error {
		d.Letter, d.Bytes = e.letter(r), len(r.Value)
		return nil
	})
	if err != nil {
		return nil, err
	}
	// The event was written in the letter's transaction. The margin is for other instances' clocks.
	nearest := 10 * time.Minute
	key := results.Key(d.Taxpayer, d.Number)
	return d, operator.ScanEvents(ctx, s, s.Config.Topics.Validation, operator.Period{From: d.Time.Add(-nearest), To: d.Time.Add(nearest)},
		func(other []byte) bool { return bytes.Equal(key, other) },
		func(r consumer.Record, e *schemas.Validation) {
			if gap := r.Time.Sub(d.Time).Abs(); gap < nearest && e.Status == d.Status && operator.EventSource(&e.Envelope) == d.Source {
				nearest, d.Findings = gap, Findings(e.Messages)
			}
		})
}

// Print writes the letter for a person.
func (d *Detail) Print(w io.Writer) {
	table := view.NewTable(w)
	table.Field("Dead letter", d.ID)
	table.Field("Time", d.Time)
	table.Field("Source", d.Source)
	table.Field("Taxpayer", d.Taxpayer)
	table.Field("Invoice", d.Number)
	table.Field("Key", d.Key)
	table.Field("Status", d.Status)
	table.Field("Transaction", d.TransactionID)
	table.Field("State", d.State)
	if d.Dismissal != nil {
		table.Field("Dismissed", d.Dismissal.Occasion())
	}
	if d.Letters > 1 {
		table.Field("Earlier letters", d.Letters-1)
	}
	if d.ValueOmitted {
		table.Field("Value", "left out; taken from the input topic")
	} else {
		table.Field("Value", view.Count(d.Bytes, "byte"))
	}
	table.End()
	fmt.Fprintln(w)
	for _, finding := range d.Findings {
		fmt.Fprintln(w, finding)
	}
	if len(d.Findings) == 0 {
		fmt.Fprintln(w, view.Text(d.Code+": "+d.Message))
		fmt.Fprintln(w, "That is the first error. The validation event with the others is no longer kept.")
	}
	if d.State == Open {
		fmt.Fprintf(w, "\nTo correct it: `connector dlq show %[1]s --value > FILE`, edit, then `connector dlq redrive %[1]s --file FILE`.\n", d.ID)
		fmt.Fprintf(w, "If it need not be reported: `connector dlq dismiss %s --reason TEXT`.\n", d.ID)
	}
}

// Value returns what a redrive of the letter would take in. Unless raw, a
// readable Avro event comes as JSON, which is the same input and can be edited.
func Value(ctx context.Context, s *operator.Session, idText string, raw bool) ([]byte, error) {
	id, err := ParseID(idText)
	if err != nil {
		return nil, err
	}
	ranges, err := s.Ranges(ctx, s.Config.Topics.DLQ)
	if err != nil {
		return nil, err
	}
	absent := fmt.Errorf("there is no dead letter %s: see `connector dlq list`", id)
	if id.Partition >= len(ranges) || id.Offset < ranges[id.Partition].From || id.Offset >= ranges[id.Partition].To {
		return nil, absent
	}
	batch, err := s.Fetcher().Fetch(ctx, s.Config.Topics.DLQ, id.Partition, id.Offset)
	if err != nil {
		return nil, err
	}
	if len(batch.Records) == 0 || batch.Records[0].Offset != id.Offset {
		return nil, absent
	}
	input, err := inputOf(ctx, s, batch.Records[0])
	if err != nil || raw || !isAvro(input.Value) {
		return input.Value, err
	}
	decoder := schemas.NewDecoder(s.Registry)
	event, findings, err := decoder.Invoice(ctx, input.Value)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(findings, func(f invoice.Finding) bool { return f.Severity == invoice.Error }) {
		return input.Value, nil
	}
	// The event would lack an unknown field, which may be the very cause of the letter.
	if len(findings) > 0 {
		record, _, err := decoder.Record(ctx, input.Value)
		return append(jsontree.Append(nil, record), '\n'), err
	}
	value, err := schemas.NewEncoder(schemas.JSON, nil).Invoice(ctx, "", event)
	return append(value, '\n'), err
}

// isAvro knows the Confluent framing and the single-object encoding.
func isAvro(value []byte) bool {
	return bytes.HasPrefix(value, []byte{0}) || bytes.HasPrefix(value, []byte{0xC3, 1})
}
