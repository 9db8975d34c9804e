package schemas

import (
	"embed"
	"encoding/binary"
	"io/fs"
	"reflect"
	"sync"

	"navstream/schemas/internal/wire"
)

//go:embed *.avsc versions/*/*.avsc
var files embed.FS

// The two framings of Avro, each followed by the writer's schema in short.
const (
	singleObjectMagic  = "\xc3\x01" // then a fingerprint, little-endian
	singleObjectHeader = len(singleObjectMagic) + 8
	confluentMagic     = "\x00" // then a registry's id, big-endian
	confluentHeader    = len(confluentMagic) + 4
)

// definition is today's version of one event.
type definition struct {
	file, text string
	schema     *wire.Schema
	binding    *wire.Binding
	header     []byte // of the single-object encoding
	// writers has every version of the event by its fingerprint.
	writers func() map[uint64]*wire.Resolution
}

var (
	issued     = define[InvoiceIssued]("invoice_issued.avsc")
	submitted  = define[Submitted]("invoice_submitted.avsc")
	status     = define[Status]("invoice_status.avsc")
	validation = define[Validation]("invoice_validation.avsc")
	archived   = define[Archived]("invoice_archived.avsc")
	inbound    = define[Inbound]("invoice_inbound.avsc")
	reported   = define[Reported]("invoice_reported.avsc")
)

// define parses on first use, so that a command pays only for what it needs.
func define[T any](file string) func() *definition {
	return sync.OnceValue(func() *definition {
		d := &definition{file: file, text: string(must(files.ReadFile(file)))}
		d.schema = must(wire.Parse(d.text))
		d.binding = must(wire.Bind(d.schema, reflect.TypeFor[T]()))
		d.header = binary.LittleEndian.AppendUint64([]byte(singleObjectMagic), d.schema.Fingerprint())
		d.writers = sync.OnceValue(d.resolveVersions)
		return d
	})
}

func (d *definition) resolveVersions() map[uint64]*wire.Resolution {
	writers := map[uint64]*wire.Resolution{}
	for _, path := range must(fs.Glob(files, "versions/*/"+d.file)) {
		if text := string(must(files.ReadFile(path))); text != d.text {
			schema := must(wire.Parse(text))
			writers[schema.Fingerprint()] = d.binding.Resolve(schema)
		}
	}
	writers[d.schema.Fingerprint()] = d.binding.Resolve(d.schema)
	return writers
}

// must is for faults in the embedded files, which every test would run into.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
