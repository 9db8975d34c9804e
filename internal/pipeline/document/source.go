package document

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"navstream/internal/pipeline/mapping"
	"navstream/internal/pipeline/ubl"
	"navstream/transform"
)

// Source is what one input topic has of its own.
type Source struct {
	// Mapping takes the place of the one for all topics, unless it is nil.
	Mapping *mapping.Program
	// Headers are those that a record has unless it has its own of that name.
	Headers map[string]string
}

func (b *Builder) mappingOf(r Record) *mapping.Program {
	return cmp.Or(b.sources[r.Topic].Mapping, b.mapping)
}

// WithDefaults returns the record with the headers that its topic has by default.
func (b *Builder) WithDefaults(r Record) Record {
	for name, value := range b.sources[r.Topic].Headers {
		// A mapping asks for the name as the settings spell it, so the record's own value goes under that too.
		header, isThere := mapping.Header{Name: name, Value: []byte(value)}, false
		for _, own := range r.Headers {
			if strings.EqualFold(own.Name, name) && len(own.Value) > 0 {
				header.Value, isThere = own.Value, own.Name == name
			}
		}
		if !isThere {
			r.Headers = append(slices.Clip(r.Headers), header)
		}
	}
	return r
}

// topicHeaders are those of ours that can hold for all the records of a topic.
var topicHeaders = []string{HeaderOperation, HeaderTaxpayer, HeaderHashType, ubl.HeaderBuyerStatus, ubl.HeaderExchangeRate, ubl.HeaderVatCase}

// CheckHeaderName refuses a name that looks like one of ours and is none.
func CheckHeaderName(name string) error {
	ours, lower := append([]string{HeaderEventID, HeaderHash, ubl.HeaderOriginal}, topicHeaders...), strings.ToLower(name)
	if strings.HasPrefix(strings.ReplaceAll(lower, "_", "-"), "nav-") && !slices.Contains(ours, lower) {
		return fmt.Errorf("%s is none of %s", name, strings.Join(ours, ", "))
	}
	return nil
}

// CheckDefaultHeader refuses a name that looks like one of ours and could have no effect, and a value that would fail every record.
func CheckDefaultHeader(name, value string) error {
	lower := strings.ToLower(name)
	switch {
	case slices.Contains([]string{HeaderEventID, HeaderHash, ubl.HeaderOriginal}, lower):
		return fmt.Errorf("%s belongs to one document, and cannot be the same for a whole topic", name)
	case CheckHeaderName(name) != nil:
		return fmt.Errorf("%s is none of %s", name, strings.Join(topicHeaders, ", "))
	case lower == HeaderOperation && !slices.Contains([]string{"CREATE", "MODIFY", "STORNO", "ANNUL"}, strings.ToUpper(strings.TrimSpace(value))):
		return fmt.Errorf("%s must be CREATE, MODIFY, STORNO or ANNUL", name)
	case lower == HeaderTaxpayer && transform.TaxpayerID(value) == "":
		return fmt.Errorf("%s is not a Hungarian tax number: write it like 12345676-2-42", name)
	}
	var headers ubl.Headers
	headers.Set(lower, []byte(value))
	return headers.Check()
}
