package config

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// setting is one place in a Config: a section, a list or a single value.
type setting struct {
	key   string // such as nav.software.id or taxpayers[0].login
	tag   reflect.StructTag
	value reflect.Value
}

func (c *Config) root() setting { return setting{value: reflect.ValueOf(c).Elem()} }

func is[T any](s setting) bool { return s.value.Type() == reflect.TypeFor[T]() }

func (s setting) name() string { return s.tag.Get("key") }

func (s setting) isSection() bool { return s.value.Kind() == reflect.Struct && !is[Secret](s) }

func (s setting) childKey(name string) string { return strings.TrimPrefix(s.key+"."+name, ".") }

func (s setting) item(i int) setting {
	return setting{key: fmt.Sprintf("%s[%d]", s.key, i), value: s.value.Index(i)}
}

func (s setting) source(topic string) setting {
	return setting{key: s.childKey(topic), value: s.value.MapIndex(reflect.ValueOf(topic)).Elem()}
}

func (s setting) children() []setting {
	var children []setting
	switch {
	case s.isSection():
		for field, value := range s.value.Fields() {
			children = append(children, setting{s.childKey(field.Tag.Get("key")), field.Tag, value})
		}
	case is[[]Taxpayer](s):
		for i := range s.value.Len() {
			children = append(children, s.item(i))
		}
	case is[Sources](s):
		sources, _ := reflect.TypeAssert[Sources](s.value)
		for _, topic := range slices.Sorted(maps.Keys(sources)) {
			children = append(children, s.source(topic))
		}
	}
	return children
}

// leaves returns the values under s, in the order of the structs.
func (s setting) leaves() []setting {
	if !s.isSection() && !is[[]Taxpayer](s) && !is[Sources](s) {
		return []setting{s}
	}
	var leaves []setting
	for _, child := range s.children() {
		leaves = append(leaves, child.leaves()...)
	}
	return leaves
}

// set parses text into the setting. A relative path is taken from dir.
func (s setting) set(text, dir string) error {
	text = strings.TrimSpace(text)
	switch {
	case is[[]string](s):
		s.value.Set(reflect.ValueOf(splitList(text)))
	case is[Pairs](s):
		pairs, err := parsePairs(text)
		if err != nil {
			return fmt.Errorf("%q %w", text, err)
		}
		s.setPairs(pairs, dir)
	case s.tag.Get("unit") == "path":
		s.value.SetString(resolvePath(text, dir))
	case is[string](s):
		s.value.SetString(s.spelling(text))
	case is[time.Duration](s):
		return assign(s, text, parseDuration)
	case s.tag.Get("unit") == "bytes":
		return assign(s, text, parseSize)
	case is[int](s):
		return assign(s, text, parseInt)
	case is[float64](s):
		return assign(s, text, parseFloat)
	case is[bool](s):
		return assign(s, text, parseBool)
	}
	return nil
}

func assign[T any](s setting, text string, parse func(string) (T, error)) error {
	value, err := parse(text)
	if err != nil {
		return fmt.Errorf("%q %w", text, err)
	}
	s.value.Set(reflect.ValueOf(value))
	return nil
}

// spelling returns the setting's own spelling of a word given in any case.
func (s setting) spelling(text string) string {
	for word := range strings.FieldsSeq(s.tag.Get("oneof")) {
		if strings.EqualFold(strings.ReplaceAll(word, "_", "-"), strings.ReplaceAll(text, "_", "-")) {
			return word
		}
	}
	return text
}

func splitList(text string) []string {
	var items []string
	for item := range strings.SplitSeq(text, ",") {
		item = strings.TrimSpace(item)
		if item != "" {
			items = append(items, item)
		}
	}
	return items
}

func resolvePath(path, dir string) string {
	if rest, found := strings.CutPrefix(path, "~/"); found {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

var (
	daysPattern = regexp.MustCompile(`^(\d{1,5}(?:\.\d+)?)d(?:ays?)?(\d.*)?$`)
	sizePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?)(?:([kmg])(i?))?b?$`)
)

func compact(text string) string { return strings.Join(strings.Fields(text), "") }

func parseDuration(text string) (time.Duration, error) {
	invalid := errors.New("is not a duration: write a number with a unit, such as 200ms, 30s, 6m, 24h or 30d")
	text = compact(text)
	days := 0.0
	if match := daysPattern.FindStringSubmatch(text); match != nil {
		days, _ = strconv.ParseFloat(match[1], 64)
		text = "0" + match[2]
	}
	rest, err := time.ParseDuration(text)
	if err != nil {
		return 0, invalid
	}
	if days+rest.Hours()/24 > 100*365 {
		return 0, errors.New("is more than 100 years")
	}
	return time.Duration(days*float64(day)) + rest, nil
}

func parseSize(text string) (int, error) {
	match := sizePattern.FindStringSubmatch(strings.ToLower(strings.ReplaceAll(compact(text), "_", "")))
	if match == nil {
		return 0, errors.New("is not a size: write bytes, or a number with a unit, such as 48MiB or 1GB")
	}
	size, _ := strconv.ParseFloat(match[1], 64)
	if match[2] != "" {
		base := 1000.0
		if match[3] == "i" {
			base = 1024
		}
		size *= math.Pow(base, float64(strings.Index("kmg", match[2])+1))
	}
	if size >= math.MaxInt {
		return 0, errors.New("is too large")
	}
	return int(size), nil
}

func parseInt(text string) (int, error) {
	n, err := strconv.Atoi(strings.ReplaceAll(compact(text), "_", ""))
	if err != nil {
		return 0, errors.New("is not a whole number")
	}
	return n, nil
}

func parseFloat(text string) (float64, error) {
	n, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		return 0, errors.New("is not a number, such as 10 or 0.5")
	}
	return n, nil
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, errors.New("is neither true nor false")
}
