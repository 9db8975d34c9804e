package config

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/mapping"
	"navstream/internal/pipeline/table"
)

// Input says how the input topics are read.
type Input struct {
	Start        string   `key:"start" oneof:"earliest latest"`
	PassHeaders  []string `key:"pass_headers"`
	Mapping      string   `key:"mapping" unit:"path"`
	IgnoreFields []string `key:"ignore_fields"`
	Tables       Pairs    `key:"tables" unit:"path"`
	Topics       Sources  `key:"topics"`
}

// Sources has the settings of single input topics, by name.
type Sources map[string]*Source

// Source is one input topic's own mapping, and the headers that its records have by default.
type Source struct {
	Mapping string `key:"mapping" unit:"path"`
	Headers Pairs  `key:"headers"`
}

func (in *Input) add(topic string) {
	if in.Topics == nil {
		in.Topics = Sources{}
	}
	if in.Topics[topic] == nil {
		in.Topics[topic] = new(Source)
	}
}

func (l *loader) readSources(s setting, node *yaml.Node) {
	if node.Kind != yaml.MappingNode {
		l.add(s.key, "expected a section for each topic, with the keys mapping and headers; the topics to read are listed under topics.input")
		return
	}
	for _, e := range l.entries(s, node) {
		l.config.Input.add(e.name.Value)
		l.locate(s.childKey(e.name.Value), e.name)
		l.read(s.source(e.name.Value), e.value)
	}
}

// addSources makes room for the input topics whose own settings only the environment gives.
func (l *loader) addSources(variables map[string]string) {
	for _, topic := range append(splitList(variables[variableName("topics.input")]), l.config.Topics.Input...) {
		for _, key := range []string{"mapping", "headers"} {
			if variables[variableName(sourceKey(topic)+"."+key)] != "" {
				l.config.Input.add(topic)
			}
		}
	}
}

func sourceKey(topic string) string { return "input.topics." + topic }

func (in Input) validateHeaders(p *problems) {
	for _, topic := range slices.Sorted(maps.Keys(in.Topics)) {
		headers := in.Topics[topic].Headers
		for _, name := range slices.Sorted(maps.Keys(headers)) {
			if err := document.CheckDefaultHeader(name, headers[name]); err != nil {
				p.add(sourceKey(topic)+".headers", "%v", err)
			}
		}
	}
}

// validateTopics refuses a misspelt topic, whose records would otherwise go without their mapping.
func (in Input) validateTopics(p *problems, read []string) {
	for _, topic := range slices.Sorted(maps.Keys(in.Topics)) {
		if !slices.Contains(read, topic) {
			p.add(sourceKey(topic), "is not among topics.input, which has %s", strings.Join(read, ", "))
		}
	}
}

const maxMappingBytes = 1 << 20

// DocumentOptions returns all in the settings that decides what a record becomes, with the mappings and tables read.
// The digest is the same for two configurations that agree in that, wherever their files are.
func (c *Config) DocumentOptions() (options document.Options, digest string, err error) {
	var p problems
	options, digest = c.documentOptions(&p)
	return options, digest, p.err()
}

func (c *Config) documentOptions(p *problems) (document.Options, string) {
	in, amounts := c.Input, c.Amounts
	sum := sha256.New()
	fmt.Fprintf(sum, "%q %q %v", in.IgnoreFields, c.Rules, amounts)
	if days := c.FirstDays(); len(days) > 0 {
		fmt.Fprint(sum, days)
	}
	tables := mapping.Tables{}
	for _, name := range slices.Sorted(maps.Keys(in.Tables)) {
		text, err := readText(in.Tables[name], table.MaxBytes)
		if err != nil {
			p.add("input.tables", "%s: %v", name, err)
			continue
		}
		fmt.Fprintf(sum, "%q %q", name, text)
		if tables[name], err = table.Parse(in.Tables[name], text); err != nil {
			p.add("input.tables", "%s: %s: %v", name, in.Tables[name], err)
			delete(tables, name)
		}
	}
	compile := func(key, path string) *mapping.Program {
		// A table that could not be read would only be reported again, as missing.
		if path == "" || len(tables) < len(in.Tables) {
			return nil
		}
		source, err := readText(path, maxMappingBytes)
		if err != nil {
			p.add(key, "%v", err)
			return nil
		}
		fmt.Fprintf(sum, "%q %q", key, source)
		program, err := mapping.Compile(source, tables)
		if err != nil {
			p.add(key, "%s, %v", path, err)
		}
		return program
	}
	options := document.Options{
		Mapping: compile("input.mapping", in.Mapping), Sources: map[string]document.Source{}, IgnoreFields: in.IgnoreFields, Rules: c.Rules,
		ForintDecimals: amounts.ForintDecimals, ForeignDecimals: amounts.ForeignDecimals, WholeCurrencies: amounts.WholeCurrencies,
	}
	for _, topic := range slices.Sorted(maps.Keys(in.Topics)) {
		source := in.Topics[topic]
		fmt.Fprintf(sum, "%q %q", topic, source.Headers)
		options.Sources[topic] = document.Source{Mapping: compile(sourceKey(topic)+".mapping", source.Mapping), Headers: source.Headers}
	}
	return options, hex.EncodeToString(sum.Sum(nil)[:6])
}

// MappingOf returns the file of a topic's mapping, or "".
func (in Input) MappingOf(topic string) string {
	if source := in.Topics[topic]; source != nil && source.Mapping != "" {
		return source.Mapping
	}
	return in.Mapping
}
