package schemas

import (
	"context"
	"encoding/binary"
	"fmt"

	"navstream/schemas/internal/wire"
)

// Format is how an Encoder writes events.
type Format string

// The formats. Avro has the Confluent framing if there is a registry, and is
// in single-object encoding otherwise.
const (
	Avro Format = "avro"
	JSON Format = "json"
)

// Encoder writes events. It is safe for concurrent use.
type Encoder struct {
	format   Format
	registry *Registry
}

// NewEncoder returns an Encoder. The registry may be nil.
func NewEncoder(format Format, registry *Registry) *Encoder {
	return &Encoder{format: format, registry: registry}
}

// Result returns the value of a record for topic. In JSON an absent field is
// null. With a known format it fails only while the registry cannot give the
// schema's id, which is asked for once per topic.
func (e *Encoder) Result(ctx context.Context, topic string, r Result) ([]byte, error) {
	return e.encode(ctx, topic, r.definition(), r, wire.AsNull)
}

// Invoice returns the value of an input record for topic. In JSON absent
// fields are left out. In Avro a value that the schema cannot hold, such as an
// amount with three decimals, is an error that names the field.
func (e *Encoder) Invoice(ctx context.Context, topic string, event *InvoiceIssued) ([]byte, error) {
	return e.encode(ctx, topic, issued(), event, wire.LeftOut)
}

func (e *Encoder) encode(ctx context.Context, topic string, d *definition, event any, absent wire.Absent) ([]byte, error) {
	switch {
	case e.format == JSON:
		return d.binding.JSON(event, absent), nil
	case e.format != Avro:
		return nil, fmt.Errorf("the format %q is neither %s nor %s", e.format, Avro, JSON)
	case e.registry == nil:
		return d.binding.Avro(d.header, event)
	}
	id, err := e.registry.client.ID(ctx, topic, d.file, d.text)
	if err != nil {
		return nil, err
	}
	var header [confluentHeader]byte
	binary.BigEndian.PutUint32(header[len(confluentMagic):], id)
	return d.binding.Avro(header[:], event)
}
