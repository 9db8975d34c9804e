package config

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const maxFileBytes = 4 << 20

// Load reads the file over the defaults, applies the CONNECTOR_ variables, and
// checks the result and the secrets and files that it names. The error lists
// every problem. With an empty path, the environment is the only source.
func Load(path string) (*Config, error) {
	return loadAndCheck(path, func(c *Config, p *problems) {
		c.validate(p)
		c.checkSources(p)
	})
}

// LoadOffline is Load for checking documents, which needs no broker, taxpayer or secret.
// Of the values, it checks only those that decide what a document becomes.
func LoadOffline(path string) (*Config, error) {
	return loadAndCheck(path, func(c *Config, p *problems) {
		c.Registry.validate(p)
		c.validateRules(p)
		c.Amounts.validate(p)
		c.Input.validateHeaders(p)
		// A file for these commands alone need not list its topics.
		if !slices.Equal(c.Topics.Input, Default().Topics.Input) {
			c.Input.validateTopics(p, c.Topics.Input)
		}
	})
}

func loadAndCheck(path string, check func(*Config, *problems)) (*Config, error) {
	l := &loader{
		config:          Default(),
		problems:        problems{origins: map[string]string{}},
		file:            path,
		secretVariables: map[string]bool{},
	}
	if path != "" {
		if err := l.readFile(); err != nil {
			return nil, fmt.Errorf("configuration: %w", err)
		}
	}
	l.readEnvironment(os.Environ())
	check(l.config, &l.problems)
	if err := l.err(); err != nil {
		return nil, err
	}
	return l.config, nil
}

type loader struct {
	problems
	config    *Config
	file, dir string
	// secretVariables are named by the file, so they are no misspelt overrides.
	secretVariables map[string]bool
}

func (l *loader) readFile() error {
	text, err := readText(l.file, maxFileBytes)
	if err != nil {
		return err
	}
	if l.dir, err = filepath.Abs(filepath.Dir(l.file)); err != nil {
		return err
	}
	var top *yaml.Node
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		err := decoder.Decode(&document)
		switch {
		case errors.Is(err, io.EOF):
			if top != nil {
				l.read(l.config.root(), top)
			}
			return nil
		case err != nil:
			return l.syntaxError(err, text)
		case len(document.Content) == 0 || isNull(document.Content[0]):
		case top != nil:
			return fmt.Errorf("%s:%d: a second YAML document begins here: remove the ---", l.file, document.Line)
		case document.Content[0].Kind != yaml.MappingNode:
			return fmt.Errorf("%s: expected sections such as kafka: and nav:, as in config.example.yaml", l.file)
		default:
			top = document.Content[0]
		}
	}
}

func (l *loader) syntaxError(err error, text string) error {
	cause := strings.TrimPrefix(err.Error(), "yaml: ")
	switch {
	case strings.Contains(cause, "unknown anchor"):
		// The parser quotes the name, which may be a password that begins with *.
		cause = "a value begins with * but names no anchor"
	case strings.Contains(text, "\n\t"):
		cause += " (YAML is indented with spaces, not tabs)"
	case strings.Contains(text, "\u00a0"):
		cause += " (the file has no-break spaces, as text copied from a web page does)"
	}
	return fmt.Errorf("%s is not valid YAML: %s", l.file, cause)
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }

func unalias(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func (l *loader) locate(key string, node *yaml.Node) {
	l.origins[key] = fmt.Sprintf("%s:%d", l.file, node.Line)
}

func (l *loader) read(s setting, node *yaml.Node) {
	node = unalias(node)
	switch {
	case isNull(node): // a key without a value keeps its default
	case is[Secret](s):
		l.readSecret(s, node)
	case s.isSection():
		l.readSection(s, node)
	case is[[]Taxpayer](s):
		l.readTaxpayers(s, node)
	case is[Sources](s):
		l.readSources(s, node)
	case is[map[string]string](s):
		l.readRules(s, node)
	case is[Pairs](s) && node.Kind != yaml.ScalarNode:
		l.readPairs(s, node)
	case is[[]string](s) && node.Kind == yaml.SequenceNode:
		l.readList(s, node)
	case node.Kind != yaml.ScalarNode:
		l.add(s.key, "expected a plain value, not a list or a section")
	case s.tag.Get("unit") == "url" && strings.Contains(node.Value, "@"):
		l.add(s.key, "a URL with a login does not belong in the file: %s", loginAdvice(s.key))
	default:
		if err := s.set(node.Value, l.dir); err != nil {
			l.add(s.key, "%v", err)
		}
	}
}

func loginAdvice(key string) string {
	switch key {
	case "nav.proxy":
		return "set " + variableName(key) + " instead"
	case "registry.url":
		return "use registry.username and registry.password"
	}
	return "remove it"
}

type entry struct{ name, value *yaml.Node }

// entries returns a mapping's entries, those merged in with << first, so that
// the mapping's own override them.
func (l *loader) entries(s setting, node *yaml.Node) []entry {
	var merged, own []entry
	lines := map[string]int{}
	for i := 0; i+1 < len(node.Content); i += 2 {
		name, value := node.Content[i], unalias(node.Content[i+1])
		if name.Tag == "!!merge" && value.Kind == yaml.MappingNode {
			for j := 0; j+1 < len(value.Content); j += 2 {
				merged = append(merged, entry{value.Content[j], value.Content[j+1]})
			}
			continue
		}
		if first, twice := lines[name.Value]; twice {
			l.locate(s.childKey(name.Value), name)
			l.add(s.childKey(name.Value), "is already set on line %d", first)
			continue
		}
		lines[name.Value] = name.Line
		own = append(own, entry{name, value})
	}
	return append(merged, own...)
}

func (l *loader) readSection(s setting, node *yaml.Node) {
	var names []string
	children := map[string]setting{}
	for _, child := range s.children() {
		names = append(names, child.name())
		children[child.name()] = child
	}
	if node.Kind != yaml.MappingNode {
		l.add(s.key, "expected a section with the keys %s", strings.Join(names, ", "))
		return
	}
	for _, e := range l.entries(s, node) {
		// In {password:hunter2}, without a space, YAML takes it all for the key.
		name, _, glued := strings.Cut(e.name.Value, ":")
		key := s.childKey(name)
		l.locate(key, e.name)
		switch child, known := children[name]; {
		case glued:
			l.add(key, "needs a space after the colon")
		case known:
			l.read(child, e.value)
		default:
			l.add(key, "unknown key; %s", l.suggest(s, name, names))
		}
	}
}

// suggest names the key that was meant: a near one here, or the same one in
// another section, which is what wrong indentation gives.
func (l *loader) suggest(s setting, name string, names []string) string {
	if near := nearest(name, names); near != "" {
		return "did you mean " + near + "?"
	}
	for _, leaf := range l.config.root().leaves() {
		if strings.HasSuffix("."+leaf.key, "."+name) && strings.HasPrefix(leaf.key, s.key) {
			if leaf.key == s.childKey(name) {
				return "write it as nested keys, without dots"
			}
			return "did you mean " + leaf.key + "?"
		}
	}
	return "the keys here are " + strings.Join(names, ", ")
}

func (l *loader) readTaxpayers(s setting, node *yaml.Node) {
	if node.Kind != yaml.SequenceNode {
		l.add(s.key, `expected a list: begin each taxpayer with "- tax_number:"`)
		return
	}
	l.config.Taxpayers = make([]Taxpayer, len(node.Content))
	for i, item := range node.Content {
		l.locate(s.item(i).key, item)
		l.read(s.item(i), item)
	}
}

func (l *loader) readRules(s setting, node *yaml.Node) {
	if node.Kind != yaml.MappingNode {
		l.add(s.key, "expected lines of the form CODE: block, warn or off")
		return
	}
	for _, e := range l.entries(s, node) {
		l.locate(l.setRule(e.name.Value, unalias(e.value).Value), e.name)
	}
}

func (l *loader) setRule(code, level string) (key string) {
	code = strings.ToUpper(code)
	l.config.Rules[code] = strings.ToLower(strings.TrimSpace(level))
	return "rules." + code
}

func (l *loader) readList(s setting, node *yaml.Node) {
	var items []string
	for _, item := range node.Content {
		item = unalias(item)
		if item.Kind != yaml.ScalarNode {
			l.add(s.key, "expected a list of plain values")
			return
		}
		if !isNull(item) {
			items = append(items, splitList(item.Value)...)
		}
	}
	s.value.Set(reflect.ValueOf(items))
}

// readSecret never quotes what it finds: it may be the secret itself.
func (l *loader) readSecret(s setting, node *yaml.Node) {
	var source, name string
	if node.Kind == yaml.MappingNode && len(node.Content) == 2 {
		source, name = node.Content[0].Value, strings.TrimSpace(unalias(node.Content[1]).Value)
	}
	switch {
	case source == "env" && name != "":
		l.secretVariables[name] = true
		s.value.Set(reflect.ValueOf(secretEnv(name)))
	case source == "file" && name != "":
		s.value.Set(reflect.ValueOf(SecretFile(resolvePath(name, l.dir))))
	default:
		l.add(s.key, "a secret is not written in the file: give {env: NAME} or {file: PATH}")
	}
}
