package mapping

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/itchyny/gojq"
)

// failure is an error of a run. Its text has nothing of the record; its value, which only catch sees, may.
type failure struct {
	text  string
	value any
}

func (f *failure) Error() string { return f.text }
func (f *failure) Value() any    { return f.value }

func at(site, cause string) string {
	if site == "" {
		return cause
	}
	return cause + ", at " + site
}

// gojq's messages begin with its own words and go on to quote values.
var (
	ownWords = regexp.MustCompile(`^[^:("]*?( cannot be applied|[:("]|$)`)
	typeName = regexp.MustCompile(`: (null|boolean|number|string|array|object)\b`)
)

// explain returns an error of a run without the values that it quotes.
func (m *machine) explain(err error) error {
	if m.spent() {
		return m.Err()
	}
	if f, ok := errors.AsType[*failure](err); ok {
		return errors.New(f.text)
	}
	message := err.Error()
	cause := strings.TrimRight(ownWords.FindString(message), `:(" `)
	found := typeName.FindStringSubmatch(message)
	if strings.Contains(message, " cannot be applied to") {
		cause = strings.TrimSuffix(cause, " cannot be applied") + " cannot be applied to"
		if found == nil {
			cause += " this value"
		}
	}
	if found != nil {
		cause += " " + withArticle(found[1])
	}
	return errors.New(at(m.site, cause))
}

func kindOf(value any) string { return withArticle(gojq.TypeOf(value)) }

func withArticle(typeName string) string {
	switch typeName {
	case "null":
		return typeName
	case "array", "object":
		return "an " + typeName
	}
	return "a " + typeName
}

// nameError is a name that a program may not use.
type nameError struct {
	name, text string
	// ordinal counts the names that the rewriter had met.
	ordinal int
}

func (e *nameError) Error() string { return e.text }

// offset finds the name in source, as the syntax tree has no positions. The same word may
// stand in a comment, a string or another scope, so each is changed in turn, until the
// rewriter stumbles on the changed one at the same point.
func (e *nameError) offset(source string, tables Tables) int {
	const mark = "_here"
	for from := 0; ; {
		found := strings.Index(source[from:], e.name)
		if found < 0 {
			return strings.Index(source, e.name)
		}
		from += found + len(e.name)
		_, _, err := translate(source[:from]+mark+source[from:], tables)
		if other, ok := errors.AsType[*nameError](err); ok && other.ordinal == e.ordinal && other.name == e.name+mark {
			return from - len(e.name)
		}
	}
}

// locate puts the line and the column before an error of compiling.
func locate(source string, tables Tables, err error) error {
	offset := 0
	if syntax, ok := errors.AsType[*gojq.ParseError](err); ok {
		offset = syntax.Offset - len(syntax.Token)
	} else if name, ok := errors.AsType[*nameError](err); ok {
		offset = name.offset(source, tables)
	}
	before := source[:min(max(offset, 0), len(source))]
	line := 1 + strings.Count(before, "\n")
	column := 1 + utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:])
	return fmt.Errorf("line %d, column %d: %w", line, column, err)
}
