// Package wire reads and writes Go structs as Avro and as JSON. An Avro schema
// and the structs' avro tags drive both, so no field is named here.
package wire

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/hamba/avro/v2"
)

// kind is an Avro type as a number, which is quicker to switch on than its name.
type kind uint8

const (
	avroNull kind = iota
	avroBoolean
	avroInt
	avroLong
	avroFloat
	avroDouble
	avroBytes
	avroString
	avroFixed
	avroEnum
	avroArray
	avroMap
	avroRecord
	avroUnion
)

var kinds = map[avro.Type]kind{
	avro.Null: avroNull, avro.Boolean: avroBoolean, avro.Int: avroInt, avro.Long: avroLong,
	avro.Float: avroFloat, avro.Double: avroDouble, avro.Bytes: avroBytes, avro.String: avroString,
	avro.Fixed: avroFixed, avro.Enum: avroEnum, avro.Array: avroArray, avro.Map: avroMap,
	avro.Record: avroRecord, avro.Union: avroUnion,
}

// Schema is a parsed Avro schema with its references followed. It may have cycles.
type Schema struct {
	kind     kind
	typeName avro.Type
	logical  avro.LogicalType
	name     string // with its namespace

	size, precision, scale int

	symbols []string
	// placeholder is an enum's default symbol.
	placeholder string

	items    *Schema
	branches []*Schema
	fields   []schemaField
}

type schemaField struct {
	*avro.Field
	name   string // as its writer spells it
	schema *Schema
	// optional is T if schema is the union [null, T].
	optional *Schema
}

// Parse returns the last of texts, which may use the names that the others define.
func Parse(texts ...string) (schema *Schema, err error) {
	// Other people write these texts, and the library is no longer maintained.
	defer func() {
		if recover() != nil {
			schema, err = nil, errors.New("the schema is malformed")
		}
	}()
	var parsed avro.Schema
	names := &avro.SchemaCache{} // the default cache is global and would mix versions up
	for _, text := range texts {
		if parsed, err = avro.ParseWithCache(text, "", names); err != nil {
			return nil, err
		}
	}
	return convert(parsed, map[string]*Schema{}), nil
}

// ParseWriter is Parse for somebody else's schema. Only a reader's defaults
// count, and registries hold schemas with defaults that hamba/avro refuses,
// such as null for ["string", "null"]; so it drops them first. It also
// takes names that the specification does not allow.
func ParseWriter(texts ...string) (*Schema, error) {
	bare := make([]string, len(texts))
	for i, text := range texts {
		var tree any
		if err := json.Unmarshal([]byte(text), &tree); err != nil {
			return nil, err
		}
		dropDefaults(tree)
		stripped, err := json.Marshal(escapeNames(tree))
		if err != nil {
			return nil, err
		}
		bare[i] = string(stripped)
	}
	return Parse(bare...)
}

func dropDefaults(tree any) {
	switch tree := tree.(type) {
	case map[string]any:
		delete(tree, "default")
		for _, child := range tree {
			dropDefaults(child)
		}
	case []any:
		for _, child := range tree {
			dropDefaults(child)
		}
	}
}

func convert(from avro.Schema, named map[string]*Schema) *Schema {
	if ref, ok := from.(*avro.RefSchema); ok {
		from = ref.Schema()
	}
	s := &Schema{kind: kinds[from.Type()], typeName: from.Type()}
	if n, ok := from.(avro.NamedSchema); ok {
		if known := named[n.FullName()]; known != nil {
			return known
		}
		s.name, named[n.FullName()] = n.FullName(), s
	}
	if l, ok := from.(avro.LogicalTypeSchema); ok && l.Logical() != nil {
		s.logical = l.Logical().Type()
		if d, ok := l.Logical().(*avro.DecimalLogicalSchema); ok {
			s.precision, s.scale = d.Precision(), d.Scale()
		}
	}
	switch from := from.(type) {
	case *avro.FixedSchema:
		s.size = from.Size()
	case *avro.EnumSchema:
		s.placeholder = from.Default()
		for _, symbol := range from.Symbols() {
			s.symbols = append(s.symbols, restoreName(symbol))
		}
	case *avro.ArraySchema:
		s.items = convert(from.Items(), named)
	case *avro.MapSchema:
		s.items = convert(from.Values(), named)
	case *avro.UnionSchema:
		for _, branch := range from.Types() {
			s.branches = append(s.branches, convert(branch, named))
		}
	case *avro.RecordSchema:
		for _, f := range from.Fields() {
			field := schemaField{Field: f, name: restoreName(f.Name()), schema: convert(f.Type(), named)}
			if branches := field.schema.branches; len(branches) == 2 && branches[0].kind == avroNull {
				field.optional = branches[1]
			}
			field.annotate()
			s.fields = append(s.fields, field)
		}
	}
	if described, ok := from.(avro.PropertySchema); ok {
		s.annotate(described.Prop)
	}
	return s
}

// annotate applies a logical type that stands beside the field's type instead of inside it.
// Avro ignores it there, so this common mistake would turn 1,234.50 into 123,450.
func (f schemaField) annotate() {
	for _, s := range append([]*Schema{f.schema}, f.schema.branches...) {
		if s.logical == "" && s.name == "" {
			s.annotate(f.Prop)
		}
	}
}

// Name returns a named schema's name without its namespace.
func (s *Schema) Name() string { return s.name[strings.LastIndexByte(s.name, '.')+1:] }

// Fingerprint returns the CRC-64-AVRO of the schema's Parsing Canonical Form.
// hamba/avro leaves logical types in that form, so its fingerprints are not
// the specification's, which Java's and Python's are.
func (s *Schema) Fingerprint() uint64 {
	const empty = 0xc15d213aa4d7a795
	fingerprint := uint64(empty)
	for _, b := range s.appendCanonical(nil, map[*Schema]bool{}) {
		fingerprint ^= uint64(b)
		for range 8 {
			fingerprint = fingerprint>>1 ^ empty&-(fingerprint&1)
		}
	}
	return fingerprint
}

func (s *Schema) appendCanonical(dst []byte, seen map[*Schema]bool) []byte {
	if s.name != "" {
		if seen[s] {
			return strconv.AppendQuote(dst, s.name)
		}
		seen[s] = true
		dst = fmt.Appendf(dst, `{"name":%q,"type":%q,`, s.name, s.typeName)
	}
	switch s.kind {
	case avroFixed:
		return fmt.Appendf(dst, `"size":%d}`, s.size)
	case avroEnum:
		return fmt.Appendf(dst, `"symbols":["%s"]}`, strings.Join(s.symbols, `","`))
	case avroArray:
		return append(s.items.appendCanonical(append(dst, `{"type":"array","items":`...), seen), '}')
	case avroMap:
		return append(s.items.appendCanonical(append(dst, `{"type":"map","values":`...), seen), '}')
	case avroUnion:
		dst = append(dst, '[')
		for _, branch := range s.branches {
			dst = branch.appendCanonical(separate(dst), seen)
		}
		return append(dst, ']')
	case avroRecord:
		dst = append(dst, `"fields":[`...)
		for _, f := range s.fields {
			dst = fmt.Appendf(separate(dst), `{"name":%q,"type":`, f.Name())
			dst = append(f.schema.appendCanonical(dst, seen), '}')
		}
		return append(dst, "]}"...)
	default:
		return strconv.AppendQuote(dst, string(s.typeName))
	}
}

// separate appends a comma unless a JSON array or object has just begun.
func separate(dst []byte) []byte {
	if last := dst[len(dst)-1]; last == '[' || last == '{' {
		return dst
	}
	return append(dst, ',')
}
