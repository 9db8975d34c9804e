package mapping

import (
	"fmt"
	"strings"

	"github.com/itchyny/gojq"
)

// These build and print pieces of gojq's syntax tree.

func identity() *gojq.Query { return &gojq.Query{Term: &gojq.Term{Type: gojq.TermTypeIdentity}} }

func constant(text string) *gojq.Query {
	return &gojq.Query{Term: &gojq.Term{Type: gojq.TermTypeString, Str: &gojq.String{Str: text}}}
}

// call is a call of a function, or a use of a variable.
func call(name string, args ...*gojq.Query) *gojq.Query {
	return &gojq.Query{Term: &gojq.Term{Type: gojq.TermTypeFunc, Func: &gojq.Func{Name: name, Args: args}}}
}

func isCallOf(t *gojq.Term, name string) bool {
	return t != nil && t.Type == gojq.TermTypeFunc && t.Func.Name == name
}

func pipe(left, right *gojq.Query) *gojq.Query {
	return &gojq.Query{Left: left, Op: gojq.OpPipe, Right: right}
}

// indexOf is ".[key]".
func indexOf(key *gojq.Query) *gojq.Query {
	return &gojq.Query{Term: &gojq.Term{Type: gojq.TermTypeIndex, Index: &gojq.Index{Start: key}}}
}

// bind is "value as $variable | body".
func bind(value *gojq.Query, variable string, body *gojq.Query) *gojq.Query {
	return &gojq.Query{Left: value, Op: gojq.OpPipe, Patterns: []*gojq.Pattern{{Name: variable}}, Right: body}
}

// group puts q in parentheses.
func group(q *gojq.Query) *gojq.Term { return &gojq.Term{Type: gojq.TermTypeQuery, Query: q} }

// siteOf returns a part of the program as text, short enough for a message.
func siteOf(part fmt.Stringer) string {
	const half = 40
	text := []rune(part.String())
	if len(text) > 2*half {
		return string(text[:half]) + "…" + string(text[len(text)-half:])
	}
	return string(text)
}

// wordsOf returns the program's own words for an error. Interpolations stay as they are written.
func wordsOf(q *gojq.Query) string {
	t := q.Term
	if t == nil || t.Type != gojq.TermTypeString || len(t.SuffixList) > 0 {
		return "error(" + siteOf(q) + ")"
	}
	return strings.TrimSuffix(strings.TrimPrefix(t.Str.String(), `"`), `"`)
}
