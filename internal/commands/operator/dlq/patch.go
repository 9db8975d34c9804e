package dlq

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/resend"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/jsontree"
	"navstream/internal/pipeline/mapping"
	"navstream/internal/pipeline/results"
	"navstream/schemas"
)

// editor applies --patch and --header to each letter of a redrive.
type editor struct {
	Redrive
	session *operator.Session
	// program is nil without --patch.
	program *mapping.Program
	headers []kafka.Header
	edits   Edits
}

// newEditor returns nil if there is nothing to apply.
func (r Redrive) newEditor(s *operator.Session) (_ *editor, err error) {
	if r.Patch == "" && len(r.Headers) == 0 {
		return nil, nil
	}
	e := &editor{Redrive: r, session: s, edits: Edits{Letters: []Edit{}, Paths: map[string]int{}, Failures: []*Failure{}}}
	if r.Patch != "" {
		if e.program, err = mapping.Compile(r.Patch, nil); err != nil {
			return nil, usage.Errorf("--patch: %v", err)
		}
	}
	for _, text := range r.Headers {
		name, value, found := strings.Cut(text, "=")
		header := kafka.Header{Key: name, Value: []byte(value)}
		switch {
		case !found || name == "":
			return nil, usage.Errorf("--header: %q is not NAME=VALUE", text)
		case results.IsLetterHeader(header):
			return nil, usage.Errorf("--header: %s describes the dead letter, and is not its record's", name)
		}
		if err := document.CheckHeaderName(name); err != nil {
			return nil, usage.Errorf("--header: %v", err)
		}
		e.headers = append(e.headers, header)
	}
	return e, nil
}

// letterError is why one letter cannot be edited. The others still go.
type letterError struct{ error }

var errLeftOut = errors.New("the patch gives empty")

func (e *editor) send(ctx context.Context, sender *resend.Sender, l *standing.Letter, input consumer.Record, past resend.Past) error {
	edited, changes := e.withHeaders(input)
	edited, patched, err := e.patched(ctx, edited)
	changes = append(changes, patched...)
	failure, failed := errors.AsType[letterError](err)
	switch {
	case errors.Is(err, errLeftOut):
		e.edits.LeftOut++
		return nil
	case failed:
		e.edits.fail(l, failure.Error())
		return nil
	case err != nil:
		return err
	case len(changes) == 0:
		e.edits.Unchanged++
		return sender.Send(ctx, input, delivery(l), past)
	}
	// An annulment keeps its time. With today's it would also hit an invoice that was issued anew since.
	if !l.IsAnnulment() {
		edited.Time = time.Now()
	}
	outcome, err := sender.TakeCorrected(ctx, edited)
	if err != nil {
		return err
	}
	switch other := e.otherInvoice(e.session, l, outcome.Invoice); {
	case outcome.Invoice.Skipped:
		e.edits.fail(l, "the mapping gives no event for the changed record")
	case outcome.End == nil && other.what != "":
		e.edits.fail(l, "the change gives it another "+other.what+". If that is meant, add --other-invoice")
	default:
		e.edits.add(l, changes, e.DryRun, e.Show)
		return sender.SendTaken(ctx, outcome, past)
	}
	return nil
}

func (e *editor) withHeaders(r consumer.Record) (_ consumer.Record, changes []jsontree.Change) {
	quoted := func(value []byte) string {
		if len(value) == 0 {
			return ""
		}
		return strconv.Quote(string(value))
	}
	for _, h := range e.headers {
		var before []byte
		r.Headers = slices.DeleteFunc(slices.Clone(r.Headers), func(old kafka.Header) bool {
			if strings.EqualFold(old.Key, h.Key) {
				before = old.Value
			}
			return strings.EqualFold(old.Key, h.Key)
		})
		if len(h.Value) > 0 {
			r.Headers = append(r.Headers, h)
		}
		if !slices.Equal(before, h.Value) {
			changes = append(changes, jsontree.Change{Path: "header " + h.Key, Before: quoted(before), After: quoted(h.Value)})
		}
	}
	return r, changes
}

// patched returns the record as it is unless the program changes something.
func (e *editor) patched(ctx context.Context, r consumer.Record) (consumer.Record, []jsontree.Change, error) {
	if e.program == nil {
		return r, nil, nil
	}
	stage, err := e.session.Stage()
	if err != nil {
		return r, nil, err
	}
	record, edited := stage.Record(ctx, r), r
	value, err := editable(ctx, e.session, r)
	if err == nil && document.IsXML(value) {
		edited = markedAsEvent(r)
		value, err = eventOf(ctx, record)
	}
	if err != nil {
		return r, nil, err
	}
	before, findings, err := e.session.Decoder.Record(ctx, value)
	if err != nil {
		return r, nil, err
	} else if findings != nil {
		return r, nil, letterError{errors.New("its value cannot be read, so only --file can mend it: " + findings[0].Code)}
	}
	switch edited.Value, err = e.program.Apply(before, record.Origin); {
	case err != nil:
		return r, nil, letterError{errors.New("the patch failed: " + err.Error())}
	case edited.Value == nil:
		return r, nil, errLeftOut
	}
	after, findings, err := e.session.Decoder.Record(ctx, edited.Value)
	if findings != nil {
		err = letterError{errors.New("what the patch gives cannot be read: " + findings[0].Code)}
	}
	if changes := jsontree.Changes(before, after); err == nil && len(changes) > 0 {
		return edited, changes, nil
	}
	return r, nil, err
}

func eventOf(ctx context.Context, record document.Record) ([]byte, error) {
	event, findings, err := document.Import(record.Value, record.DocumentHeaders())
	if event == nil {
		cause := "it is malformed"
		if err == nil {
			cause = cmp.Or(findings[0].Code, cause)
		}
		return nil, letterError{errors.New("its XML gives no event to patch, so only --header or --file can mend it: " + cause)}
	}
	return schemas.NewEncoder(schemas.JSON, nil).Invoice(ctx, "", event)
}
