package config

import (
	"errors"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Pairs are names and values that are passed on as they are. They are written
// as a section, or as a=1,b=2.
type Pairs map[string]string

func parsePairs(text string) (Pairs, error) {
	pairs := Pairs{}
	for _, item := range splitList(text) {
		name, value, found := strings.Cut(item, "=")
		if !found {
			return nil, errors.New("is not of the form name=value,name=value")
		}
		pairs[strings.TrimSpace(name)] = strings.TrimSpace(value)
	}
	return pairs, nil
}

func (l *loader) readPairs(s setting, node *yaml.Node) {
	if node.Kind != yaml.MappingNode {
		l.add(s.key, "expected lines of the form name: value")
		return
	}
	pairs := Pairs{}
	for _, e := range l.entries(s, node) {
		switch value := unalias(e.value); {
		case value.Kind != yaml.ScalarNode:
			l.add(s.key, "%s: expected a plain value; a name keeps its dots, as in segment.bytes: 104857600", e.name.Value)
		case !isNull(value):
			pairs[e.name.Value] = value.Value
		}
	}
	s.setPairs(pairs, l.dir)
}

func (s setting) setPairs(pairs Pairs, dir string) {
	if s.tag.Get("unit") == "path" {
		for name, path := range pairs {
			pairs[name] = resolvePath(path, dir)
		}
	}
	s.value.Set(reflect.ValueOf(pairs))
}
