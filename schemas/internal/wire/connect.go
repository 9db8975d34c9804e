package wire

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"strconv"

	"github.com/hamba/avro/v2"

	"navstream/internal/text/findingcode"
)

// connectPayload returns the payload of the envelope that Kafka Connect's JsonConverter
// writes, with each value as its schema means it.
func (r *report) connectPayload(tree any) (payload any, ok bool) {
	envelope, _ := tree.(map[string]any)
	payload, hasPayload := envelope["payload"]
	schema, hasSchema := envelope["schema"]
	described, _ := schema.(map[string]any)
	if len(envelope) != 2 || !hasPayload || !hasSchema || schema != nil && described["type"] == nil {
		return nil, false
	}
	return r.connectValue(described, payload), true
}

var errNotAsDeclared = errors.New("is not what its Kafka Connect schema declares")

func (r *report) connectValue(schema map[string]any, value any) any {
	if value == nil || schema == nil {
		return value
	}
	name, _ := schema["name"].(string)
	if logical := connectTypes[name]; logical != "" {
		meant, err := connectLogical(logical, schema, value)
		r.check(err)
		return meant
	}
	object, _ := value.(map[string]any)
	list, _ := value.([]any)
	switch schema["type"] {
	case "float", "double":
		// Java writes 4990.0 and 1.0E7, and does not always find the shortest form.
		number, _ := value.(json.Number)
		bits := 64
		if schema["type"] == "float" {
			bits = 32
		}
		if parsed, err := strconv.ParseFloat(string(number), bits); err == nil {
			return shortest(parsed, bits)
		}
	case "struct":
		r.connectStruct(schema, object)
	case "array":
		items, _ := schema["items"].(map[string]any)
		for i, entry := range list {
			r.enterEntry(i)
			list[i] = r.connectValue(items, entry)
			r.leave()
		}
	case "map":
		// A map is an object if its keys are text, and otherwise a list of pairs.
		keys, _ := schema["keys"].(map[string]any)
		values, _ := schema["values"].(map[string]any)
		for key, entry := range object {
			object[key] = r.connectValue(values, entry)
		}
		for _, entry := range list {
			if pair, _ := entry.([]any); len(pair) == 2 {
				pair[0] = r.connectValue(keys, pair[0])
				pair[1] = r.connectValue(values, pair[1])
			}
		}
	}
	return value
}

func (r *report) connectStruct(schema, object map[string]any) {
	fields, _ := schema["fields"].([]any)
	// Each line goes through all the fields that the schema lists, even if it has none of them.
	r.entries += len(fields)
	if r.entries > maxConnectFields {
		r.stop(findingcode.LimitExceeded, tooManyEntries)
		return
	}
	for _, entry := range fields {
		field, _ := entry.(map[string]any)
		name, _ := field["field"].(string)
		if value, ok := object[name]; ok {
			r.enter(name)
			object[name] = r.connectValue(field, value)
			r.leave()
		}
	}
}

const maxConnectFields = 20 * maxEntries

func connectLogical(logical avro.LogicalType, schema map[string]any, value any) (any, error) {
	number, isNumber := value.(json.Number)
	text, isText := value.(string)
	switch {
	case logical == localTimestampText && isText:
		return plainText(logical, text), nil
	case logical == avro.Decimal && isNumber: // decimal.format=NUMERIC
		return number, nil
	case logical == avro.Decimal:
		parameters, _ := schema["parameters"].(map[string]any)
		return connectDecimal(value, parameters["scale"])
	case logical == variableDecimal:
		parts, _ := value.(map[string]any)
		return connectDecimal(parts["value"], parts["scale"])
	}
	i, err := number.Int64()
	text, ok := timeText(logical, i)
	if err != nil || !ok || logical == avro.Date && i != int64(int32(i)) {
		return nil, errNotAsDeclared
	}
	return text, nil
}

func connectDecimal(unscaled, scale any) (any, error) {
	text, _ := unscaled.(string)
	raw, err := base64.StdEncoding.DecodeString(text)
	decimals, hasScale := scaleOf(scale)
	if err != nil || !hasScale {
		return nil, errNotAsDeclared
	}
	return decimalNumber(raw, decimals)
}
