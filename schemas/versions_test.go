package schemas

import (
	"bytes"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/hamba/avro/v2"
)

func definitions() []*definition {
	return []*definition{issued(), submitted(), status(), validation(), archived(), reported(), inbound()}
}

// definitionsIn leaves out the events that came after a version.
func definitionsIn(version string) []*definition {
	return slices.DeleteFunc(definitions(), func(d *definition) bool { return version == "1" && d == reported() || version < "3" && d == inbound() })
}

// frozenVersions returns "1" up to the latest.
func frozenVersions(t *testing.T) (versions []string) {
	for i := range must(os.ReadDir("versions")) {
		versions = append(versions, strconv.Itoa(i+1))
	}
	if len(versions) == 0 {
		t.Fatal("no frozen version")
	}
	return versions
}

func parseAlone(text []byte) avro.Schema {
	return must(avro.ParseBytesWithCache(text, "", &avro.SchemaCache{}))
}

// eachField visits the fields of every record in a schema.
func eachField(schema avro.Schema, visit func(name string, f *avro.Field)) {
	switch s := schema.(type) {
	case *avro.RecordSchema:
		for _, f := range s.Fields() {
			visit(s.Name()+"."+f.Name(), f)
			eachField(f.Type(), visit)
		}
	case *avro.ArraySchema:
		eachField(s.Items(), visit)
	case *avro.UnionSchema:
		for _, branch := range s.Types() {
			eachField(branch, visit)
		}
	}
}

// meaning is what a type's bytes stand for, beyond what Avro's compatibility
// rules and fingerprints look at.
func meaning(schema avro.Schema) string {
	switch s := schema.(type) {
	case *avro.PrimitiveSchema:
		if s.Logical() != nil {
			return s.Logical().String()
		}
	case *avro.ArraySchema:
		return meaning(s.Items())
	case *avro.UnionSchema:
		return meaning(s.Types()[len(s.Types())-1])
	}
	return ""
}

func incompatibility(today, frozen avro.Schema) (err error) {
	if err := avro.NewSchemaCompatibility().Compatible(today, frozen); err != nil {
		return fmt.Errorf("today's cannot read it: %w", err)
	}
	if err := avro.NewSchemaCompatibility().Compatible(frozen, today); err != nil {
		return fmt.Errorf("it cannot read today's: %w", err)
	}
	now := map[string]*avro.Field{}
	eachField(today, func(name string, f *avro.Field) { now[name] = f })
	eachField(frozen, func(name string, f *avro.Field) {
		if now[name] == nil || meaning(now[name].Type()) != meaning(f.Type()) || !reflect.DeepEqual(now[name].Default(), f.Default()) {
			err = fmt.Errorf("%s is gone, or has another logical type, scale or default", name)
		}
	})
	return err
}

func TestTodaysSchemasAreFullyCompatibleWithEveryFrozenVersion(t *testing.T) {
	for _, version := range frozenVersions(t) {
		for _, d := range definitionsIn(version) {
			if err := incompatibility(parseAlone([]byte(d.text)), parseAlone(readFile(t, "versions", version, d.file))); err != nil {
				t.Errorf("%s of version %s: %v", d.file, version, err)
			}
		}
	}
}

func TestTheCompatibilityCheckCanFail(t *testing.T) {
	optional := `,{"name":"x","type":["null",` + decimalOf(2) + `],"default":null}`
	frozen := parseAlone([]byte(writerWith(optional)))
	for fields, compatible := range map[string]bool{
		optional + `,{"name":"y","type":"int","default":0}`:    true,
		optional + member("y", `"int"`):                        false,
		strings.Replace(optional, `"scale":2`, `"scale":3`, 1): false,
		``: false,
	} {
		if err := incompatibility(parseAlone([]byte(writerWith(fields))), frozen); (err == nil) != compatible {
			t.Errorf("%s: got %v", fields, err)
		}
	}
}

func TestAChangedSchemaHasBeenFrozen(t *testing.T) {
	versions := frozenVersions(t)
	latest := versions[len(versions)-1]
	for _, d := range definitions() {
		// A doc may change freely: it is no part of the parsed form.
		if parseAlone(readFile(t, "versions", latest, d.file)).String() != parseAlone([]byte(d.text)).String() {
			t.Errorf("%s differs from version %s: run schemas/freeze.sh %d (or %s again, if that is not released)", d.file, latest, len(versions)+1, latest)
		}
	}
}

func TestEveryFieldHasADoc(t *testing.T) {
	for _, d := range definitions() {
		eachField(parseAlone([]byte(d.text)), func(name string, f *avro.Field) {
			if f.Doc() == "" {
				t.Errorf("%s: %s has no doc", d.file, name)
			}
		})
	}
}

// fastavro wrote the golden records, with every field set, and read them back.
// So where our bytes equal them, fastavro reads ours.
func TestFastavrosRecordsOfEveryFrozenVersionAreRead(t *testing.T) {
	versions := frozenVersions(t)
	for _, version := range versions {
		for _, d := range definitionsIn(version) {
			t.Run(version+"/"+d.file, func(t *testing.T) {
				name := strings.TrimSuffix(d.file, ".avsc")
				golden, twin := readFile(t, "testdata", version, name+".avro"), readFile(t, "testdata", version, name+".json")
				var ours []byte
				if d == issued() {
					event := decodeClean(t, golden)
					wantSameEvent(t, event, decodeClean(t, twin))
					wantSameEvent(t, decodeClean(t, encode(t, JSON, event)), event)
					ours = encode(t, Avro, event)
				} else {
					result := must(NewDecoder(nil).Result(t.Context(), golden))
					if want := must(NewDecoder(nil).Result(t.Context(), twin)); !reflect.DeepEqual(result, want) {
						t.Errorf("got %+v, want %+v", result, want)
					}
					ours = must(NewEncoder(Avro, nil).Result(t.Context(), "out", result))
				}
				if version == versions[len(versions)-1] && !bytes.Equal(ours, golden) {
					t.Errorf("we write  %x\nfastavro  %x", ours, golden)
				}
			})
		}
	}
}

func TestJavasRecordOfEveryFrozenVersionIsRead(t *testing.T) {
	want := decodeClean(t, []byte(`{"invoiceNumber":"JAVA-1","issueDate":"2026-12-14",
		"supplier":{"taxNumber":"12345676-2-42","name":"Minta Áruház Kft.",
			"address":{"countryCode":"HU","postalCode":"1011","city":"Budapest","detail":"Fő utca 1."}},
		"customer":{"vatStatus":"DOMESTIC","taxNumber":"87654323-2-02","name":"Példa Vevő Zrt.",
			"address":{"countryCode":"HU","postalCode":"7621","city":"Pécs","detail":"Király utca 7."}},
		"lines":[{"description":"Polcrendszer","quantity":3,"unit":"PIECE","unitPrice":12990.5,"vat":{"rate":0.27}},
			{"description":"Visszavett polc","quantity":-1,"unit":"PIECE","unitPrice":4000,"vat":{"rate":0.27}}]}`))
	for _, version := range frozenVersions(t) {
		wantSameEvent(t, decodeClean(t, readFile(t, "testdata", version, "java.avro")), want)
	}
}
