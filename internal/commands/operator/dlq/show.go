package dlq

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"navstream/consumer"
	"navstream/internal/commands/feed"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/jsontree"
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

	shell view.Shell
}

// FindingsAt returns the findings of the validation events at the places.
func FindingsAt(ctx context.Context, s *operator.Session, places []operator.Place) (map[operator.Place][]Finding, error) {
	all := map[operator.Place][]Finding{}
	return all, s.FetchAll(ctx, places, func(r consumer.Record) error {
		result, err := s.Result(ctx, r)
		if event, ok := result.(*schemas.Validation); ok {
			for _, message := range event.Messages {
				all[operator.PlaceOf(r)] = append(all[operator.PlaceOf(r)], Finding(message))
			}
		}
		return err
	})
}

// read returns the letter with an id, and its record.
func read(ctx context.Context, s *operator.Session, text string) (l *standing.Letter, record consumer.Record, _ error) {
	id, err := ParseID(text)
	if err != nil {
		return nil, record, err
	}
	ranges, err := s.Ranges(ctx, s.Config.Topics.DLQ)
	if err == nil && id.Partition < len(ranges) && id.Offset < ranges[id.Partition].To {
		err = s.FetchAll(ctx, []operator.Place{{Topic: s.Config.Topics.DLQ, Partition: id.Partition, Offset: id.Offset}}, func(r consumer.Record) error {
			if f := index.LetterIn(ctx, s, r); f != nil {
				l, record = &standing.Letter{Fact: f}, r
			}
			return nil
		})
	}
	if err == nil && l == nil {
		err = fmt.Errorf("there is no dead letter %s: see `connector dlq list`", id)
	}
	return l, record, err
}

// Show returns a letter with its findings.
func Show(ctx context.Context, s *operator.Session, id string) (*Detail, error) {
	letter, record, err := read(ctx, s, id)
	if err != nil {
		return nil, err
	}
	v, err := index.Open(ctx, s, index.Need{Letters: true})
	if err != nil {
		return nil, err
	}
	defer v.Close()
	st, err := v.At(letter.Key())
	if err != nil {
		return nil, err
	}
	for _, r := range operator.Value(st).Records {
		i := slices.IndexFunc(r.Letters, func(l *standing.Letter) bool { return l.At == letter.At })
		if i < 0 {
			continue
		}
		// The event was written in the letter's transaction, so it is the record's last before that.
		var event operator.Place
		for _, f := range r.Facts {
			if f.Kind == standing.Findings && f.Status == letter.Status && f.Time <= letter.Time && (i == 0 || f.Time > r.Letters[i-1].Time) {
				event = f.At
			}
		}
		d := &Detail{Letter: describe(r.Letters[i], record), Bytes: len(record.Value), Findings: []Finding{}, shell: s.Shell}
		if event.Topic == "" {
			return d, nil
		}
		found, err := FindingsAt(ctx, s, []operator.Place{event})
		d.Findings = append(d.Findings, found[event]...)
		return d, err
	}
	return nil, fmt.Errorf("dead letter %s has just been removed", id)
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
	if d.OfAmendment {
		table.Field("Value", "none: it is the annulment of an amendment")
	} else if d.ValueOmitted {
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
	if d.State == standing.LetterOpen {
		fmt.Fprintf(w, "\n%s\n", d.shell.Complete(strings.Join(Remedies(d.ID, d.OfAmendment), "\n")))
	}
}

// Value returns what a redrive of the letter would take in. Unless raw, a
// readable Avro event comes as JSON, which is the same input and can be edited.
func Value(ctx context.Context, s *operator.Session, id string, raw bool) ([]byte, error) {
	letter, record, err := read(ctx, s, id)
	if err != nil {
		return nil, err
	}
	if letter.IsAmending() {
		return nil, fmt.Errorf("dead letter %s has no value: it is the annulment of an amendment", id)
	}
	input, err := inputOf(ctx, s, letter, record)
	if err != nil || raw {
		return input.Value, err
	}
	return editable(ctx, s, input)
}

// editable returns a readable Avro value as JSON, and any other as it is.
func editable(ctx context.Context, s *operator.Session, input consumer.Record) ([]byte, error) {
	if !index.IsAvro(input.Value) {
		return input.Value, nil
	}
	event, findings, err := s.Decoder.Invoice(ctx, input.Value)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(findings, func(f invoice.Finding) bool { return f.Severity == invoice.Error }) {
		return input.Value, nil
	}
	// The event would lack an unknown field, which may be the very cause of the letter.
	if len(findings) > 0 {
		record, _, err := s.Decoder.Record(ctx, input.Value)
		return append(jsontree.Append(nil, record), '\n'), err
	}
	value, err := schemas.NewEncoder(schemas.JSON, nil).Invoice(ctx, "", event)
	return append(value, '\n'), err
}
