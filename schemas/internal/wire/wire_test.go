package wire

import (
	"bytes"
	"math/big"
	"reflect"
	"strings"
	"testing"

	"github.com/hamba/avro/v2"
	"github.com/quagmt/udecimal"
	"pgregory.net/rapid"
)

func TestDecimalsAgreeWithTheLibrarysBigRat(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		scale := rapid.IntRange(0, maxScale).Draw(t, "scale")
		unscaled, _ := new(big.Int).SetString(rapid.StringMatching(`-?([0-9]{1,38}|128|32768|9223372036854775808)`).Draw(t, "unscaled"), 10)
		exact := new(big.Rat).SetFrac(unscaled, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil))
		want := udecimal.MustParse(exact.FloatString(scale))
		schema := avro.NewPrimitiveSchema(avro.Bytes, avro.NewDecimalLogicalSchema(maxPrecision, scale))

		theirs, err := avro.Marshal(schema, exact)
		if err != nil {
			t.Fatal(err)
		}
		got, err := decodeDecimal(theirs[1:], scale)
		if err != nil || !got.Equal(want) {
			t.Fatalf("read %v, %v; want %v", got, err, want)
		}
		ours, err := encodeDecimal(new([16]byte), got, &Schema{precision: maxPrecision, scale: scale})
		// The library spends a byte more than it must on -128, -32768 and so on.
		if err != nil || !bytes.Equal(ours, theirs[1:]) && !(bytes.Equal(ours, theirs[2:]) && theirs[1] == 0xff && ours[0] >= 0x80) {
			t.Fatalf("wrote %x, %v; want %x", ours, err, theirs[1:])
		}
	})
}

func TestFingerprintsAgreeWithTheLibraryWithoutLogicalTypes(t *testing.T) {
	const text = `{"type":"record","name":"a.R","doc":"x","fields":[{"name":"f","type":{"type":"fixed","name":"F","size":2}},
		{"name":"m","type":{"type":"map","values":["null","R","F",{"type":"array","items":{"type":"enum","name":"b.E","symbols":["A","B"]}}]}},
		{"name":"d","type":{"type":"int"%s}}]}`
	plain, err := avro.ParseWithCache(strings.Replace(text, "%s", "", 1), "", &avro.SchemaCache{})
	if err != nil {
		t.Fatal(err)
	}
	want, err := plain.FingerprintUsing(avro.CRC64Avro)
	if err != nil {
		t.Fatal(err)
	}
	schema, err := Parse(strings.Replace(text, "%s", `,"logicalType":"date"`, 1))
	if err != nil {
		t.Fatal(err)
	}
	if got := schema.Fingerprint(); got != new(big.Int).SetBytes(want).Uint64() {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestAStructThatDriftsFromItsSchemaIsRefused(t *testing.T) {
	type record struct {
		A string `avro:"a"`
	}
	for fields, want := range map[string]string{
		``:                                     "the schema has no field a",
		`{"name":"b","type":"int"}`:            "has no field tagged b",
		`{"name":"a","type":"int"}`:            "a: string cannot hold Avro int",
		`{"name":"a","type":["string","int"]}`: "a union must be null and then one type",
	} {
		schema, err := Parse(`{"type":"record","name":"R","fields":[` + fields + `]}`)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := Bind(schema, reflect.TypeFor[record]()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", fields, err)
		}
	}
}
