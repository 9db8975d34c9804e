package schemas

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas/internal/registry"
	"navstream/schemas/internal/wire"
)

const (
	// maxRecordBytes leaves room for NAV's largest invoice as indented UTF-16.
	maxRecordBytes   = 64 << 20
	maxCachedWriters = 1000
)

// Decoder reads events in any of the wire formats, which it tells by their
// first bytes. It is safe for concurrent use.
type Decoder struct {
	registry *Registry

	mu      sync.RWMutex
	writers map[uint32]*writer
}

// NewDecoder returns a Decoder. Without a registry, which may be nil, it
// refuses records in the Confluent framing.
func NewDecoder(registry *Registry) *Decoder {
	return &Decoder{registry: registry, writers: map[uint32]*writer{}}
}

// Invoice reads an input event. Bad input gives findings of severity ERROR,
// with what could be read of the event, or nil. An error means that trying
// again later may help: the registry is away, or refuses the credentials.
func (d *Decoder) Invoice(ctx context.Context, value []byte) (*InvoiceIssued, []invoice.Finding, error) {
	return d.invoice(ctx, value, nil)
}

// Doubt is a field that the decoder passed over, or a number that its writer may have
// meant otherwise. Whether that matters depends on the rest of the invoice.
type Doubt struct {
	// Parent is the path of the field's record, such as lines[0].vat, or "" at the top.
	Parent, Name string
	// Values has the value as text, or the values inside an object or a list. One that has many
	// is told in several Doubts. They may be a private person's data.
	Values []string
	// Unknown is true of a field that the event does not have. It is false of a number
	// such as 24.990, whose point was read as the decimal mark.
	Unknown bool
	// Keys has, for each value of an unknown field, the innermost name that it has inside that, or "".
	Keys []string
	// InText is true of a number that was written in a string.
	InText bool
}

// InvoiceWithDoubts is Invoice, and calls note with each Doubt as it reads.
func (d *Decoder) InvoiceWithDoubts(ctx context.Context, value []byte, note func(Doubt)) (*InvoiceIssued, []invoice.Finding, error) {
	return d.invoice(ctx, value, func(d wire.Doubt) { note(Doubt(d)) })
}

func (d *Decoder) invoice(ctx context.Context, value []byte, observer wire.Observer) (*InvoiceIssued, []invoice.Finding, error) {
	in, findings, err := d.open(ctx, value)
	if findings != nil || err != nil {
		return nil, findings, err
	}
	if in.mayBeWrapped() {
		tree, findings := in.tree()
		if findings != nil {
			return nil, findings, nil
		}
		text, findings := wire.Event(tree)
		if findings != nil {
			return nil, findings, nil
		}
		in = input{json: text}
	}
	event := new(InvoiceIssued)
	if in.resolution == nil {
		return event, issued().binding.ReadJSON(in.json, event, observer), nil
	}
	findings, ok := in.resolution.Read(in.avro, event, observer)
	if !ok {
		return nil, findings, nil
	}
	return event, findings, nil
}

// Record reads a record of any shape, in JSON or in Avro by its writer's schema, into nil, bool,
// int, json.Number, string, []any and map[string]any. It takes off Kafka Connect's envelope and a
// string around JSON. Decimals are exact, dates and times are ISO 8601 text, and bytes are base64.
// A float or a double is the shortest decimal that gives it back.
// Findings say why there is no value; an error is as for Invoice.
func (d *Decoder) Record(ctx context.Context, value []byte) (any, []invoice.Finding, error) {
	in, findings, err := d.open(ctx, value)
	if findings != nil || err != nil {
		return nil, findings, err
	}
	tree, findings := in.tree()
	return tree, findings, nil
}

// input is a record without its framing: JSON, or Avro with the way to read it.
type input struct {
	json       string
	avro       []byte
	resolution *wire.Resolution
}

func (d *Decoder) open(ctx context.Context, value []byte) (input, []invoice.Finding, error) {
	if len(value) > maxRecordBytes {
		return input{}, refusal(findingcode.LimitExceeded, "the record is larger than 64 MiB"), nil
	}
	if bytes.HasPrefix(value, []byte("{\x00")) || bytes.HasPrefix(value, []byte("\x00{\x00")) {
		return input{}, refusal(findingcode.MalformedRecord, "the record has zero bytes, as UTF-16 without a byte-order mark has: add the mark, or write UTF-8"), nil
	}
	if text, ok := jsonOf(value); ok {
		return input{json: text}, nil, nil
	}
	f, err := unframe(value)
	if err != nil {
		return input{}, refusal(findingcode.MalformedRecord, err.Error()), nil
	}
	resolution, err := d.resolve(ctx, f, issued())
	if unusable, ok := errors.AsType[*registry.Unusable](err); ok {
		return input{}, refusal(findingcode.UnknownSchema, unusable.Reason), nil
	}
	return input{avro: f.body, resolution: resolution}, nil, err
}

func (in input) mayBeWrapped() bool {
	if in.resolution == nil {
		return wire.MayBeWrapped(in.json)
	}
	return in.resolution.MayBeWrapped()
}

func (in input) tree() (any, []invoice.Finding) {
	if in.resolution == nil {
		return wire.JSONTree(in.json)
	}
	tree, findings := in.resolution.Tree(in.avro)
	if findings != nil {
		return nil, findings
	}
	return wire.Open(tree)
}

func refusal(code, message string) []invoice.Finding {
	return []invoice.Finding{{Severity: invoice.Error, Code: code, Message: message}}
}

var errNoResult = errors.New("the record is not a result event")

// Result reads an event that a connector published. Fields that a later
// version has added are ignored.
func (d *Decoder) Result(ctx context.Context, value []byte) (Result, error) {
	if text, ok := wire.JSONText(value); ok {
		result := resultWithKeys(wire.Keys(text))
		if result == nil {
			return nil, errNoResult
		}
		return checked(result, result.definition().binding.ReadJSON(text, result, nil))
	}
	f, err := unframe(value)
	if err != nil {
		return nil, err
	}
	for _, result := range []Result{new(Status), new(Validation), new(Submitted), new(Archived), new(Reported), new(Inbound)} {
		if is, err := d.isVersionOf(ctx, f, result.definition()); err != nil {
			return nil, err
		} else if !is {
			continue
		}
		resolution, err := d.resolve(ctx, f, result.definition())
		if err != nil {
			return nil, err
		}
		findings, _ := resolution.Read(f.body, result, nil)
		return checked(result, findings)
	}
	return nil, errNoResult
}

// resultWithKeys tells JSON results apart by a field that only one of them has.
func resultWithKeys(keys []string) Result {
	switch {
	case slices.Contains(keys, "customerTaxId"):
		return new(Inbound)
	case slices.Contains(keys, "messages"):
		return new(Validation)
	case slices.Contains(keys, "invoiceData"):
		return new(Archived)
	case slices.Contains(keys, "parts"):
		return new(Reported)
	case slices.Contains(keys, "final"):
		return new(Status)
	case slices.Contains(keys, "index"):
		return new(Submitted)
	}
	return nil
}

func checked(result Result, findings []invoice.Finding) (Result, error) {
	for _, finding := range findings {
		if finding.Severity == invoice.Error {
			return nil, errors.New(finding.Message)
		}
	}
	return result, nil
}

// isVersionOf reports whether f is some version of the event.
func (d *Decoder) isVersionOf(ctx context.Context, f frame, event *definition) (bool, error) {
	if !f.confluent {
		return event.writers()[f.fingerprint] != nil, nil
	}
	w, err := d.writer(ctx, f.id)
	return err == nil && w.schema.Name() == event.schema.Name(), err
}

// resolve returns the way to read f as the event. Any error but
// *registry.Unusable is retriable.
func (d *Decoder) resolve(ctx context.Context, f frame, event *definition) (*wire.Resolution, error) {
	if !f.confluent {
		if resolution := event.writers()[f.fingerprint]; resolution != nil {
			return resolution, nil
		}
		return nil, &registry.Unusable{Reason: fmt.Sprintf("the record's schema, with fingerprint %016x, is no version of %s that this connector knows; "+
			"use that file unchanged, upgrade the connector, or use a Schema Registry", f.fingerprint, event.file)}
	}
	w, err := d.writer(ctx, f.id)
	if err != nil {
		return nil, err
	}
	return w.resolution(event), nil
}

func (d *Decoder) writer(ctx context.Context, id uint32) (*writer, error) {
	if d.registry == nil {
		return nil, &registry.Unusable{Reason: fmt.Sprintf("the record is in the Confluent framing, with schema id %d, but no Schema Registry is configured", id)}
	}
	d.mu.RLock()
	w := d.writers[id]
	d.mu.RUnlock()
	if w == nil {
		texts, err := d.registry.client.Schema(ctx, id)
		if err != nil {
			return nil, err
		}
		w = &writer{resolutions: map[*definition]*wire.Resolution{}}
		if w.schema, err = wire.ParseWriter(texts...); err != nil {
			w.err = &registry.Unusable{Reason: fmt.Sprintf("the schema with id %d cannot be read: %.200s", id, err)}
		}
		d.mu.Lock()
		defer d.mu.Unlock()
		if len(d.writers) >= maxCachedWriters {
			clear(d.writers)
		}
		d.writers[id] = w
	}
	return w, w.err
}

// writer is a schema from the registry, which never changes under its id.
type writer struct {
	schema *wire.Schema
	err    error

	mu          sync.Mutex
	resolutions map[*definition]*wire.Resolution
}

func (w *writer) resolution(event *definition) *wire.Resolution {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.resolutions[event] == nil {
		w.resolutions[event] = event.binding.Resolve(w.schema)
	}
	return w.resolutions[event]
}
