package document

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"navstream/internal/pipeline/mapping"
	"navstream/internal/pipeline/ubl"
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
		hasOwn := slices.ContainsFunc(r.Headers, func(h mapping.Header) bool { return strings.EqualFold(h.Name, name) && len(h.Value) > 0 })
		if !hasOwn {
			r.Headers = append(slices.Clip(r.Headers), mapping.Header{Name: name, Value: []byte(value)})
		}
	}
	return r
}

// topicHeaders are those of ours that can hold for all the records of a topic.
var topicHeaders = []string{HeaderOperation, HeaderTaxpayer, HeaderHashType, ubl.HeaderBuyerStatus, ubl.HeaderExchangeRate, ubl.HeaderVatCase}

// CheckDefaultHeader refuses a name that looks like one of ours and could have no effect, or a wrong one.
func CheckDefaultHeader(name string) error {
	lower := strings.ToLower(name)
	switch {
	case slices.Contains([]string{HeaderEventID, HeaderHash, ubl.HeaderOriginal}, lower):
		return fmt.Errorf("%s belongs to one document, and cannot be the same for a whole topic", name)
	case strings.HasPrefix(strings.ReplaceAll(lower, "_", "-"), "nav-") && !slices.Contains(topicHeaders, lower):
		return fmt.Errorf("%s is none of %s", name, strings.Join(topicHeaders, ", "))
	}
	return nil
}
