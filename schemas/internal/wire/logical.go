package wire

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/hamba/avro/v2"
)

// The logical types that hamba/avro lacks.
const (
	timestampNanos      avro.LogicalType = "timestamp-nanos"
	localTimestampNanos avro.LogicalType = "local-timestamp-nanos"
	// localTimestampText is a wall clock, though it ends in Z.
	localTimestampText avro.LogicalType = "local timestamp as text"
	// variableDecimal is a record of a scale and an unscaled value.
	variableDecimal avro.LogicalType = "decimal of variable scale"
	// unexplainedScale is a whole number with a scale, that does not say that it is a decimal.
	unexplainedScale avro.LogicalType = "with a scale but no logical type decimal"
)

// connectTypes has the schema names of Kafka Connect and Debezium that change what a value
// means. Debezium writes a column without a zone as if its wall clock were UTC.
var connectTypes = map[string]avro.LogicalType{
	"org.apache.kafka.connect.data.Date":      avro.Date,
	"org.apache.kafka.connect.data.Timestamp": avro.TimestampMillis,
	"org.apache.kafka.connect.data.Decimal":   avro.Decimal,
	"io.debezium.time.Date":                   avro.Date,
	"io.debezium.time.Timestamp":              avro.LocalTimestampMillis,
	"io.debezium.time.MicroTimestamp":         avro.LocalTimestampMicros,
	"io.debezium.time.NanoTimestamp":          localTimestampNanos,
	"io.debezium.time.IsoTimestamp":           localTimestampText,
	"io.debezium.data.VariableScaleDecimal":   variableDecimal,
}

// annotate gives s the logical type that the attributes of a type or a field name, if it fits.
// connect.name goes first: a converter may add a logicalType that says less.
func (s *Schema) annotate(attribute func(name string) any) {
	connectName, _ := attribute("connect.name").(string)
	logicalName, _ := attribute("logicalType").(string)
	parameters, _ := attribute("connect.parameters").(map[string]any)
	scale, hasScale := scaleOf(attribute("scale"))
	if !hasScale {
		scale, hasScale = scaleOf(parameters["scale"])
	}
	for _, logical := range []avro.LogicalType{connectTypes[connectName], connectTypes[s.name], avro.LogicalType(logicalName)} {
		if !s.canBe(logical) {
			continue
		}
		if hasScale {
			s.scale = scale
		}
		s.logical = logical
		return
	}
	if scale != 0 && s.logical == "" && s.isInteger() {
		s.logical = unexplainedScale
	}
}

// scaleOf reads a scale, which Connect gives as text. One that cannot be read is out of range.
func scaleOf(attribute any) (scale int, given bool) {
	if attribute == nil {
		return 0, false
	}
	parsed, err := strconv.ParseInt(fmt.Sprint(attribute), 10, 16)
	if err != nil {
		return maxTreeDigits + 1, true
	}
	return int(parsed), true
}

func (s *Schema) isInteger() bool { return s.kind == avroInt || s.kind == avroLong }

func (s *Schema) canBe(logical avro.LogicalType) bool {
	switch logical {
	case avro.Decimal:
		return s.isInteger() || s.kind == avroBytes || s.kind == avroFixed
	case avro.Date:
		return s.kind == avroInt
	case localTimestampText:
		return s.kind == avroString
	case variableDecimal:
		return len(s.fields) == 2 && s.fields[0].name == "scale" && s.fields[0].schema.kind == avroInt &&
			s.fields[1].name == "value" && s.fields[1].schema.kind == avroBytes
	}
	_, _, isTime := clockOf(logical, 0)
	return isTime && s.kind == avroLong
}

// clockOf reads a timestamp as UTC. local says that it is a wall clock in no zone.
func clockOf(logical avro.LogicalType, i int64) (t time.Time, local, ok bool) {
	switch logical {
	case avro.TimestampMillis, avro.LocalTimestampMillis:
		return time.UnixMilli(i).UTC(), logical == avro.LocalTimestampMillis, true
	case avro.TimestampMicros, avro.LocalTimestampMicros:
		return time.UnixMicro(i).UTC(), logical == avro.LocalTimestampMicros, true
	case timestampNanos, localTimestampNanos:
		return time.Unix(0, i).UTC(), logical == localTimestampNanos, true
	default:
		return time.Time{}, false, false
	}
}

// timeText spells a date or a timestamp in ISO 8601, with no zone if it is a wall clock.
func timeText(logical avro.LogicalType, i int64) (string, bool) {
	const secondsPerDay = 24 * 60 * 60
	t, local, ok := clockOf(logical, i)
	switch {
	case logical == avro.Date:
		return time.Unix(i*secondsPerDay, 0).UTC().Format(time.DateOnly), true
	case !ok:
		return "", false
	case local:
		return t.Format("2006-01-02T15:04:05.999999999"), true
	}
	return t.Format(time.RFC3339Nano), true
}

// plainText drops the zone of a wall clock.
func plainText(logical avro.LogicalType, text string) string {
	if logical == localTimestampText {
		return strings.TrimSuffix(text, "Z")
	}
	return text
}

func isDecimal(logical avro.LogicalType) bool {
	return logical == avro.Decimal || logical == variableDecimal
}

// unscaled reads a decimal in any of its forms, as big-endian two's complement and a scale.
func (r *avroReader) unscaled(s *Schema) (raw []byte, scale int) {
	switch {
	case s.logical == variableDecimal:
		scale = int(r.in.ReadLong())
		return r.in.ReadBytes(), scale
	case s.isInteger():
		return binary.BigEndian.AppendUint64(nil, uint64(r.in.ReadLong())), s.scale
	}
	return r.bytes(s), s.scale
}

// shortest returns a float as the shortest decimal that gives it back, which is the one that its writer meant.
// Past the whole numbers that the type holds exactly it has an exponent, so that it is not taken for an identifier.
// NaN and the infinities are text, which fails where it is used as a number.
func shortest(value float64, bits int) any {
	exactUpTo := float64(1 << 53)
	if bits == 32 {
		exactUpTo = 1 << 24
	}
	switch {
	case math.IsNaN(value) || math.IsInf(value, 0):
		return fmt.Sprint(value)
	case math.Abs(value) > exactUpTo:
		return json.Number(strconv.FormatFloat(value, 'e', -1, bits))
	}
	return json.Number(strconv.FormatFloat(value, 'f', -1, bits))
}

// maxTreeDigits bounds the scale and the bytes of a decimal that is spelt out in full.
const maxTreeDigits = 1000

// decimalNumber spells a decimal, without the zeros that end its fraction.
func decimalNumber(raw []byte, scale int) (json.Number, error) {
	if len(raw) == 0 {
		return "", errNoDigits
	}
	if max(len(raw), scale, -scale) > maxTreeDigits {
		return "", errDigits
	}
	whole := new(big.Int).SetBytes(raw)
	if raw[0] >= 0x80 {
		whole.Sub(whole, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
	}
	unit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(max(scale, -scale))), nil)
	if scale <= 0 {
		return json.Number(whole.Mul(whole, unit).String()), nil
	}
	text := new(big.Rat).SetFrac(whole, unit).FloatString(scale)
	return json.Number(strings.TrimSuffix(strings.TrimRight(text, "0"), ".")), nil
}
