// Package jsontree writes JSON that is held as Go values: nil, bool, int, json.Number,
// string, []any and map[string]any. No float64 is among them.
package jsontree

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
)

// Append writes value with its keys in order. Unlike encoding/json it keeps bytes
// that are not UTF-8, so that the event's reader can refuse them and name the field.
func Append(dst []byte, value any) []byte {
	switch value := value.(type) {
	case nil:
		return append(dst, "null"...)
	case bool:
		return strconv.AppendBool(dst, value)
	case int:
		return strconv.AppendInt(dst, int64(value), 10)
	case json.Number:
		return append(dst, value...)
	case string:
		return appendString(dst, value)
	case []any:
		dst = append(dst, '[')
		for i, entry := range value {
			if i > 0 {
				dst = append(dst, ',')
			}
			dst = Append(dst, entry)
		}
		return append(dst, ']')
	case map[string]any:
		return appendObject(dst, value)
	}
	panic(fmt.Sprintf("jsontree: a value of type %T", value))
}

func appendObject(dst []byte, object map[string]any) []byte {
	keys := make([]string, 0, 16)
	for key := range object {
		keys = append(keys, key)
	}
	slices.Sort(keys)
	dst = append(dst, '{')
	for i, key := range keys {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(appendString(dst, key), ':')
		dst = Append(dst, object[key])
	}
	return append(dst, '}')
}

func appendString(dst []byte, text string) []byte {
	dst = append(dst, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c < ' ':
			dst = fmt.Appendf(dst, `\u%04x`, c)
		default:
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}
