package dlq

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/resend"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/jsontree"
	"navstream/internal/pipeline/mapping"
	"navstream/internal/pipeline/results"
	"navstream/internal/text/spelling"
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
	base, err := e.baseOf(ctx, l, input)
	if err != nil {
		return err
	}
	edited, changes := e.withHeaders(base)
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
		return e.sendUnchanged(ctx, sender, l, base, past)
	}
	// The record keeps its time, and so its order with the annulments of its number. And it is meant no more than without the change.
	as := intake.Patched
	if delivery(l) == intake.Confirmed {
		as = intake.PatchedAndConfirmed
	}
	before, err1 := sender.Take(ctx, base, as)
	after, err2 := sender.Take(ctx, edited, as)
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	miscalculation := newMiscalculation(before.Invoice, after.Invoice, changes)
	switch other := e.otherInvoice(e.session, l, after.Invoice); {
	case after.Invoice.Skipped:
		e.edits.fail(l, "the mapping gives no event for the changed record")
	case after.End == nil && other.what != "":
		e.edits.fail(l, other.refusal())
	case len(patched) > 0 && before.End == nil && after.End == nil && before.Invoice.Content == after.Invoice.Content && before.Invoice.EventID == after.Invoice.EventID:
		e.edits.fail(l, "the patch changes the record and not its document: the mapping may set that field, or have it under another name")
	case after.End == nil && miscalculation != "":
		e.edits.fail(l, "the amounts that it gives no longer add up ("+miscalculation+"). Change or delete those too, or use --file")
	default:
		if bypassesMapping(e.session, base) {
			e.edits.Unmapped++
		}
		e.edits.add(l, changes, e.DryRun, e.Show)
		return sender.SendTaken(ctx, after, past)
	}
	return nil
}

// sendUnchanged is how `--patch .` makes a document anew with today's mapping.
func (e *editor) sendUnchanged(ctx context.Context, sender *resend.Sender, l *standing.Letter, base consumer.Record, past resend.Past) error {
	outcome, err := sender.Take(ctx, base, delivery(l))
	if err != nil {
		return err
	}
	switch other := e.otherInvoice(e.session, l, outcome.Invoice); {
	case e.program != nil && bypassesMapping(e.session, base):
		e.edits.fail(l, "its input record is gone or was corrected, so today's mapping cannot make it anew. Patch the values themselves, or redrive it without --patch")
	case outcome.End == nil && other.what != "":
		e.edits.fail(l, other.refusal())
	default:
		e.edits.Unchanged++
		return sender.SendTaken(ctx, outcome, past)
	}
	return nil
}

func (o otherness) refusal() string {
	return "it would go with another " + o.what + ". If that is meant, add --other-invoice"
}

// baseOf returns what is to be edited. A letter from after intake has the document that was made of its record, with every amount
// spelled out, so that none would follow a changed rate or quantity. The input record is better, unless that is gone or was corrected.
func (e *editor) baseOf(ctx context.Context, l *standing.Letter, input consumer.Record) (consumer.Record, error) {
	if l.Edited || !results.HasHeader(input.Headers, results.HeaderEvent) {
		return input, nil
	}
	record, err := fetchInput(ctx, e.session, l.Fact)
	if errors.Is(err, errInputGone) {
		return input, nil
	}
	return record, err
}

// newMiscalculation returns the code of a warning about the arithmetic that a change of figures has brought, or "".
// A record that was rejected has no such warnings to compare with, so any counts.
func newMiscalculation(before, after *journal.Invoice, changes []jsontree.Change) string {
	isFigure := func(value string) bool {
		_, err := spelling.Rate(strings.Trim(value, `"`))
		_, other := spelling.Number(strings.Trim(value, `"`))
		return err == nil || other == nil || strings.HasPrefix(value, "{") || strings.HasPrefix(value, "[")
	}
	if !slices.ContainsFunc(changes, func(c jsontree.Change) bool { return isFigure(c.Before) || isFigure(c.After) }) {
		return ""
	}
	for _, f := range after.Findings {
		arithmetic := strings.Contains(f.Code, "_CALCULATION_") || strings.HasSuffix(f.Code, "_BY_VATRATE") || strings.HasSuffix(f.Code, "_MISMATCH")
		if arithmetic && !slices.Contains(before.Findings, f) {
			return f.Code
		}
	}
	return ""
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
	changes := jsontree.Changes(before, after)
	if err != nil || len(changes) == 0 {
		return r, nil, err
	}
	return edited, changes, e.checkOverridden(ctx, stage, r, edited, after, changes)
}

// checkOverridden fails if the mapping gives a patched field a value of its own, which the patch does not move.
// patched is the tree of the edited record's value.
func (e *editor) checkOverridden(ctx context.Context, stage *intake.Stage, r, edited consumer.Record, patched any, changes []jsontree.Change) error {
	if !stage.Maps(ctx, edited) {
		return nil
	}
	oldEvent, err1 := stage.Mapped(ctx, r)
	newEvent, err2 := stage.Mapped(ctx, edited)
	if err := errors.Join(err1, err2); err != nil || oldEvent == nil || newEvent == nil {
		return err
	}
	before, _, err1 := e.session.Decoder.Record(ctx, oldEvent)
	after, _, err2 := e.session.Decoder.Record(ctx, newEvent)
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	byPatch, byMapping := jsontree.Changes(before, after), jsontree.Changes(patched, after)
	// A mapping may drop or sort lines, so positions say nothing.
	for _, change := range changes {
		path := withoutPositions(change.Path)
		set := slices.ContainsFunc(byMapping, func(c jsontree.Change) bool { return c.After != "" && withoutPositions(c.Path) == path })
		if set && !slices.ContainsFunc(byPatch, func(c jsontree.Change) bool { return withoutPositions(c.Path) == path }) {
			return letterError{errors.New("the mapping sets " + path + ", so the patch has no effect there")}
		}
	}
	return nil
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
