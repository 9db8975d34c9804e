package jsontree

import (
	"bytes"
	"maps"
	"slices"
	"strconv"
)

// Change is one place at which two values differ.
type Change struct {
	// Path is as jq writes it, such as .lines[0].unit.
	Path string `json:"path"`
	// Before and After are JSON. One is empty if that side has nothing there.
	Before string `json:"before"`
	After  string `json:"after"`
}

// absent stands for a field or an entry that one side lacks.
type absent struct{}

// Changes returns where two values differ.
func Changes(before, after any) []Change { return appendChanges(nil, "", before, after) }

func appendChanges(changes []Change, path string, before, after any) []Change {
	oldObject, wasObject := before.(map[string]any)
	newObject, isObject := after.(map[string]any)
	oldList, wasList := before.([]any)
	newList, isList := after.([]any)
	switch {
	case wasObject && isObject:
		names := slices.Sorted(maps.Keys(oldObject))
		for _, name := range slices.Sorted(maps.Keys(newObject)) {
			if _, known := oldObject[name]; !known {
				names = append(names, name)
			}
		}
		for _, name := range names {
			changes = appendChanges(changes, path+"."+name, field(oldObject, name), field(newObject, name))
		}
	case wasList && isList:
		for i := range max(len(oldList), len(newList)) {
			changes = appendChanges(changes, path+"["+strconv.Itoa(i)+"]", entry(oldList, i), entry(newList, i))
		}
	default:
		if old, now := textOf(before), textOf(after); !bytes.Equal(old, now) {
			changes = append(changes, Change{path, string(old), string(now)})
		}
	}
	return changes
}

func field(object map[string]any, name string) any {
	if value, there := object[name]; there {
		return value
	}
	return absent{}
}

func entry(list []any, i int) any {
	if i < len(list) {
		return list[i]
	}
	return absent{}
}

func textOf(value any) []byte {
	if _, lacking := value.(absent); lacking {
		return nil
	}
	return Append(nil, value)
}
