package wire

import (
	"encoding/base64"
	"encoding/json"
	"reflect"
	"strings"

	"github.com/hamba/avro/v2"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
)

// A tree is a record of any shape, in the types of package jsontree.

// jsonTree reads text as a tree. Its findings are errors.
func jsonTree(text string) (any, []invoice.Finding) {
	s := scanner{text: text}
	tree := s.tree(0)
	s.end()
	if s.errors > 0 {
		return nil, s.findings
	}
	return tree, nil
}

// end makes sure that nothing follows. C strings and fixed buffers end in NULs.
func (s *scanner) end() {
	s.peek()
	if strings.Trim(s.text[s.at:], "\x00 \t\r\n") != "" {
		s.expected("nothing after the event")
	}
}

// tree leaves the path empty, as a producer's own names may be its data.
func (s *scanner) tree(depth int) any {
	switch c := s.peek(); {
	case c == '"':
		return s.quoted()
	case c != '{' && c != '[':
		return bareValue(s.bare())
	case depth >= maxDepth:
		s.stop(findingcode.LimitExceeded, tooDeep)
		return nil
	case c == '{':
		return s.objectTree(depth)
	}
	list := []any{}
	for first := true; s.more(first, ']'); first = false {
		s.entries++
		if s.entries > maxEntries {
			s.stop(findingcode.LimitExceeded, tooManyEntries)
		}
		list = append(list, s.tree(depth+1))
	}
	return list
}

func (s *scanner) objectTree(depth int) map[string]any {
	object := map[string]any{}
	for first := true; s.more(first, '}'); first = false {
		name := s.key()
		value := s.tree(depth + 1)
		if earlier, repeated := object[name]; repeated && !reflect.DeepEqual(earlier, value) {
			s.stop(findingcode.DuplicateField, "has a field twice, with different values")
		}
		object[name] = value
	}
	return object
}

func bareValue(word string) any {
	digits := strings.TrimPrefix(word, "-")
	switch {
	case word == "null":
		return nil
	case word == "true" || word == "false":
		return word == "true"
	case len(digits) > 1 && digits[0] == '0' && '0' <= digits[1] && digits[1] <= '9':
		// JSON has no such number. As text, a postal code keeps its zero.
		return word
	}
	return json.Number(word)
}

// Tree reads Avro bytes without framing as a tree, by the writer's schema alone.
func (res *Resolution) Tree(data []byte) (any, []invoice.Finding) {
	if findings := inspect(res.root.from, data); findings != nil {
		return nil, findings
	}
	r := avroReader{in: avro.NewReader(nil, 0, avro.WithReaderConfig(anyLength)).Reset(data)}
	tree := r.tree(res.root.from)
	if r.errors > 0 {
		return nil, r.findings
	}
	return tree, nil
}

func (r *avroReader) tree(s *Schema) any {
	if isDecimal(s.logical) {
		number, err := decimalNumber(r.unscaled(s))
		r.check(err)
		return number
	}
	switch s.kind {
	case avroUnion:
		return r.tree(s.branches[r.in.ReadLong()])
	case avroBoolean:
		return r.in.ReadBool()
	case avroInt, avroLong:
		i := r.in.ReadLong()
		if text, ok := timeText(s.logical, i); ok {
			return text
		}
		return int(i)
	case avroFloat, avroDouble:
		return r.floatValue(s)
	case avroString:
		return plainText(s.logical, r.in.ReadString())
	case avroEnum:
		return s.symbols[r.in.ReadLong()]
	case avroBytes, avroFixed:
		return base64.StdEncoding.EncodeToString(r.bytes(s))
	case avroRecord:
		object := make(map[string]any, len(s.fields))
		for _, f := range s.fields {
			r.enter(f.name)
			object[f.name] = r.tree(f.schema)
			r.leave()
		}
		return object
	case avroArray:
		list := []any{}
		r.eachEntry(func() { list = append(list, r.tree(s.items)) })
		return list
	case avroMap:
		object := map[string]any{}
		r.eachEntry(func() {
			key := r.in.ReadString()
			object[key] = r.tree(s.items)
		})
		return object
	case avroNull:
	}
	return nil
}

// eachEntry calls read for each entry of an array or a map.
func (r *avroReader) eachEntry(read func()) {
	for count, _ := r.in.ReadBlockHeader(); count > 0; count, _ = r.in.ReadBlockHeader() {
		for range count {
			read()
		}
	}
}
