package document

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"

	"navstream/internal/pipeline/jsontree"
	"navstream/internal/pipeline/mapping"
	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
)

// Record is an input record with all that decides what it becomes.
type Record struct {
	// Value is nil for a tombstone.
	Value []byte
	mapping.Origin
	// IsEvent says that Value is in our own schema already, so that the mapping is not for it.
	IsEvent bool
	// Omitted is the size of a record that was too large to be read, or 0.
	Omitted int
}

// DocumentHeaders picks out the headers that say what XML cannot.
func (r Record) DocumentHeaders() (found Headers) {
	for _, h := range r.Headers {
		found.Set(strings.ToLower(h.Name), h.Value)
	}
	return found
}

// BuildRecord is Build, after the mapping. The document may also be Skipped.
func (b *Builder) BuildRecord(ctx context.Context, r Record) (*Document, error) {
	if r.Omitted > 0 {
		return rejected(findingcode.LimitExceeded, tooLargeToRead(r.Omitted)), nil
	}
	r = b.WithDefaults(r)
	value, d, err := b.applyMapping(ctx, r)
	if d == nil && err == nil {
		d, err = b.Build(ctx, value, r.DocumentHeaders())
	}
	if err == nil && d.Number == "" && d.Rejected() {
		b.advise(&d.Findings[0], r)
	}
	return d, err
}

// Maps reports whether the record goes through a mapping.
func (b *Builder) Maps(r Record) bool { return b.mappingOf(r) != nil && !r.IsEvent && !IsXML(r.Value) }

// Seen returns all that the document depends on besides the record's value and its operation, or nil:
// what the mapping can read, or the headers that complete XML. The topic's default headers are settings, as the mapping is.
func (b *Builder) Seen(r Record) []byte {
	if b.Maps(r) {
		return b.mappingOf(r).Seen(r.Origin)
	}
	h := r.DocumentHeaders()
	h.Operation, h.EventID = "", ""
	if h == (Headers{}) || !IsXML(r.Value) {
		return nil
	}
	return fmt.Appendf(nil, "%q", h)
}

// applyMapping returns the value to build a document from: the mapping's event, or the record's own.
// If the record ends here, it returns a Skipped or Rejected document instead.
func (b *Builder) applyMapping(ctx context.Context, r Record) (value []byte, ended *Document, err error) {
	if r.Value == nil {
		return nil, skipped(codeTombstone, "the record is a tombstone: it has no value"), nil
	}
	if !b.Maps(r) {
		return r.Value, nil, nil
	}
	defer func() {
		if recovered := recover(); recovered != nil {
			ended = rejected(codeInternal, bugMessage(recovered))
		}
	}()
	record, findings, err := b.decoder.Record(ctx, r.Value)
	if err != nil {
		return nil, nil, err
	} else if findings != nil {
		return nil, &Document{Findings: findings}, nil
	}
	switch event, err := b.mappingOf(r).Apply(record, r.Origin); {
	case err != nil:
		return nil, rejected(CodeMappingFailed, "the mapping failed: "+err.Error()), nil
	case event == nil:
		return nil, skipped(codeLeftOut, "the mapping gives no event for this record"), nil
	default:
		return event, nil, nil
	}
}

// Show returns the mapping's event, or how the record ends. Without a mapping, it returns the record as a mapping would get it.
func (b *Builder) Show(ctx context.Context, r Record) (text []byte, ended *Document, err error) {
	if IsXML(r.Value) {
		return nil, skipped(findingcode.FieldIgnored, "XML does not go through a mapping"), nil
	}
	text, ended, err = b.applyMapping(ctx, b.WithDefaults(r))
	if b.Maps(r) || ended != nil || err != nil {
		return text, ended, err
	}
	record, findings, err := b.decoder.Record(ctx, r.Value)
	if findings != nil || err != nil {
		return nil, &Document{Findings: findings}, err
	}
	return jsontree.Append(nil, record), nil, nil
}

// bugMessage leaves the panic's value out, because it could quote the record.
func bugMessage(recovered any) string {
	return fmt.Sprintf("the connector failed on this record (%T); please report it as a bug", recovered)
}

func skipped(code, message string) *Document {
	d := &Document{Skipped: true}
	d.report(invoice.Info, code, "", message)
	return d
}

func rejected(code, message string) *Document {
	d := new(Document)
	d.fail(code, "", message)
	return d
}

// schemaIDHeaders are where Confluent's and Apicurio's serializers can put a schema's id.
var schemaIDHeaders = []string{"__value_schema_id", "apicurio.value.globalId", "apicurio.value.contentId"}

// advise adds what the record and the settings tell to the first error of a record that is no event.
func (b *Builder) advise(f *invoice.Finding, r Record) {
	if f.Code == findingcode.MissingField && f.Field == "invoiceNumber" && b.mappingOf(r) == nil {
		f.Message += "; a record in a schema of your own needs input.mapping"
	}
	// Bare Avro often begins with a zero, and its next bytes then pass for the id of some other schema.
	if bytes.HasPrefix(r.Value, []byte{0}) && !IsXML(r.Value) && (f.Code == findingcode.UnknownSchema || f.Code == findingcode.MalformedRecord) {
		f.Message += "; it may also be bare Avro, which is not read, and can begin with a zero byte as the Confluent framing does"
	}
	for _, h := range r.Headers {
		if slices.Contains(schemaIDHeaders, h.Name) && (f.Code == findingcode.UnknownSchema || f.Code == findingcode.MalformedRecord && !bytes.HasPrefix(r.Value, []byte("{"))) {
			*f = invoice.Finding{Severity: invoice.Error, Code: findingcode.UnknownSchema, Message: "the record has its schema id in the header " + h.Name +
				", which is not read; have the producer put the id before the data, in the Confluent framing"}
		}
	}
}
