package wire

import (
	"encoding/base64"
	"slices"

	"navstream/internal/pipeline/jsontree"
	"navstream/internal/text/findingcode"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// maxWrappings is more than any pipeline puts around an event.
const maxWrappings = 8

// JSONTree reads text as a tree, and takes its envelopes off as Open does.
func JSONTree(text string) (any, []invoice.Finding) {
	tree, findings := jsonTree(text)
	if findings != nil {
		return nil, findings
	}
	return Open(tree)
}

// Open takes off what only carries a record: Kafka Connect's envelope, and a string around JSON.
func Open(tree any) (any, []invoice.Finding) {
	var r report
	for range maxWrappings {
		if payload, ok := r.connectPayload(tree); ok {
			if r.errors > 0 {
				return nil, r.findings
			}
			tree = payload
			continue
		}
		quoted, _ := tree.(string)
		text, ok := JSONText([]byte(quoted))
		if !ok {
			break
		}
		var findings []invoice.Finding
		tree, findings = jsonTree(text)
		if findings != nil {
			return nil, findings
		}
	}
	return tree, nil
}

// Event returns the JSON of the event in an opened tree, which may be a CloudEvent.
func Event(tree any) (string, []invoice.Finding) {
	for range maxWrappings {
		data, ok := cloudEventData(tree)
		if !ok {
			break
		}
		var findings []invoice.Finding
		tree, findings = Open(data)
		if findings != nil {
			return "", findings
		}
	}
	var r report
	switch object, isObject := tree.(map[string]any); {
	case isChange(object):
		r.stop(mappingRequired, "is a Debezium change event, and an update or a deletion is no new invoice: "+
			"set input.mapping to a program that picks the changes to report, as in docs/own-events.md")
	case !isObject:
		r.stop(findingcode.MalformedRecord, "holds no JSON object; it is, or is wrapped around, null, text or a list")
	default:
		return string(jsontree.Append(nil, tree)), nil
	}
	return "", r.findings
}

func cloudEventData(tree any) (any, bool) {
	object, _ := tree.(map[string]any)
	if object["specversion"] == nil || hasNumber(object) {
		return nil, false
	}
	if encoded, ok := object["data_base64"].(string); ok {
		data, err := base64.StdEncoding.DecodeString(encoded)
		return string(data), err == nil
	}
	return object["data"], true
}

func isChange(object map[string]any) bool {
	_, before := object["before"]
	_, after := object["after"]
	return (before && after || (before || after) && object["op"] != nil) && !hasNumber(object)
}

func hasNumber(object map[string]any) bool {
	for name := range object {
		if isNumberField(name) {
			return true
		}
	}
	return false
}

// isNumberField recognises invoiceNumber, which every event has and no envelope does.
func isNumberField(name string) bool {
	return name == "invoiceNumber" || len(name) >= len("invoiceNumber") && spelling.Fold(name) == spelling.Fold("invoiceNumber")
}

func isWrappingField(name string) bool {
	return name == "payload" || name == "specversion" || name == "before" || name == "after"
}

// MayBeWrapped tells whether JSON text has to be read as a tree first. It stops at an event's number.
func MayBeWrapped(text string) bool {
	s := scanner{text: text}
	if c := s.peek(); c != '{' {
		return c == '"'
	}
	wrapped := false
	for first := true; s.more(first, '}'); first = false {
		name := s.key()
		if isNumberField(name) {
			return false
		}
		wrapped = wrapped || isWrappingField(name)
		s.skip(1)
	}
	return wrapped
}

// MayBeWrapped tells whether the writer's records have to be read as trees first.
func (res *Resolution) MayBeWrapped() bool { return res.wrapped }

func (s *Schema) mayWrap() bool {
	has := func(matches func(string) bool) bool {
		return slices.ContainsFunc(s.fields, func(f schemaField) bool { return matches(f.name) })
	}
	return s.kind == avroString || has(isWrappingField) && !has(isNumberField) || slices.ContainsFunc(s.branches, (*Schema).mayWrap)
}
