package mapping

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/itchyny/gojq"
)

//go:embed prelude.jq
var prelude string

// translate parses a program, and returns it rewritten, with what the rewriter has learnt of it.
func translate(source string, tables Tables) (*gojq.Query, *rewriter, error) {
	query, err := gojq.Parse(source)
	if err != nil {
		return nil, nil, err
	}
	if len(query.Imports) > 0 {
		return nil, nil, errors.New("a mapping is one file: it cannot import or include another")
	}
	r := &rewriter{reads: map[string]bool{}, lookups: newLookups(source, tables)}
	r.query(query)
	if r.err != nil {
		return nil, nil, r.err
	}
	whole, err := gojq.Parse(prelude + ".")
	if err != nil {
		return nil, nil, err
	}
	whole.Term = group(query)
	return whole, r, nil
}

// rewriter changes a syntax tree in place.
type rewriter struct {
	// scope has the signatures of the program's own functions, variables and labels that are visible.
	scope []string
	// defining has the signatures of the functions whose bodies are being rewritten.
	defining []string
	// reads has the variables of the Origin that the program mentions.
	reads   map[string]bool
	lookups *lookups
	// deletes says that the program may delete a value, or update one to nothing.
	usesTables, deletes bool
	// addsKeys is true on the left of an assignment, where a row may get a column that its table lacks.
	addsKeys bool
	// names counts the names met so far.
	names int
	err   *nameError
}

func signature(name string, arity int) string { return name + "/" + strconv.Itoa(arity) }

func (r *rewriter) declare(name string, arity int) { r.scope = append(r.scope, signature(name, arity)) }

func (r *rewriter) declares(signatures ...string) bool {
	return slices.ContainsFunc(signatures, func(s string) bool { return slices.Contains(r.scope, s) })
}

// block returns a function that forgets what has been declared since.
func (r *rewriter) block() (end func()) {
	outer := len(r.scope)
	return func() { r.scope = r.scope[:outer] }
}

func (r *rewriter) refuse(name, format string, args ...any) {
	if r.err == nil {
		r.err = &nameError{name: name, ordinal: r.names, text: fmt.Sprintf(format, args...)}
	}
}

func (r *rewriter) query(q *gojq.Query) {
	if q == nil {
		return
	}
	defer r.block()()
	for _, definition := range q.FuncDefs {
		r.definition(definition)
	}
	if q.Term != nil {
		q.Term = r.term(q.Term)
		return
	}
	if q.Op == gojq.OpPipe && isCallOf(q.Left.Term, tablesVariable) {
		if index := r.tableIndex(indexOfTable, q); index != nil {
			*q = gojq.Query{Term: index}
			return
		}
	}
	r.deletes = r.deletes || q.Op == gojq.OpModify
	var site string
	if operators[q.Op] != "" || isAssignment(q.Op) {
		site = siteOf(&gojq.Query{Left: q.Left, Op: q.Op, Right: q.Right})
	}
	outer := r.addsKeys
	r.addsKeys = outer || isAssignment(q.Op)
	r.query(q.Left)
	r.addsKeys = outer
	r.patterns(q.Patterns)
	r.query(q.Right)
	switch {
	case operators[q.Op] != "":
		*q = gojq.Query{FuncDefs: q.FuncDefs, Term: call(operators[q.Op], q.Left, q.Right, constant(site)).Term}
	case isAssignment(q.Op):
		*q = gojq.Query{FuncDefs: q.FuncDefs, Term: group(assignment(q, site))}
	}
}

func (r *rewriter) definition(d *gojq.FuncDef) {
	r.declareFunction(d.Name, len(d.Args))
	defer r.block()()
	for _, parameter := range d.Args {
		r.declare(parameter, 0)
		r.declareFunction(strings.TrimPrefix(parameter, "$"), 0)
	}
	r.defining = append(r.defining, signature(d.Name, len(d.Args)))
	r.query(d.Body)
	r.defining = r.defining[:len(r.defining)-1]
}

func (r *rewriter) declareFunction(name string, arity int) {
	r.names++
	if strings.HasPrefix(name, ownPrefix) {
		r.refuse(name, "%s cannot be defined: the name is reserved", name)
	}
	r.declare(name, arity)
}

func (r *rewriter) patterns(patterns []*gojq.Pattern) {
	for _, p := range patterns {
		if p == nil {
			continue
		}
		r.declare(p.Name, 0)
		r.patterns(p.Array)
		for _, member := range p.Object {
			if strings.HasPrefix(member.Key, "$") {
				r.declare(member.Key, 0)
			}
			r.text(member.KeyString)
			r.query(member.KeyQuery)
			r.patterns([]*gojq.Pattern{member.Val})
			name, binds := strings.CutPrefix(member.Key, "$")
			if column := r.columnNamed(name, member.KeyString, false); column != nil && (!binds || member.Val == nil) {
				*member = gojq.PatternObject{KeyQuery: column, Val: cmp.Or(member.Val, &gojq.Pattern{Name: member.Key})}
			}
		}
	}
}

// updates has the operator inside each of +=, -= and the like.
var updates = map[gojq.Operator]gojq.Operator{
	gojq.OpUpdateAdd: gojq.OpAdd, gojq.OpUpdateSub: gojq.OpSub, gojq.OpUpdateMul: gojq.OpMul,
	gojq.OpUpdateDiv: gojq.OpDiv, gojq.OpUpdateMod: gojq.OpMod,
}

func isAssignment(op gojq.Operator) bool {
	return op == gojq.OpAssign || op == gojq.OpModify || op == gojq.OpUpdateAlt || updates[op] != 0
}

// assignment pays for the copies that q makes, and computes exactly.
func assignment(q *gojq.Query, site string) *gojq.Query {
	const held = "$__held"
	update := &gojq.Query{Left: q.Left, Op: q.Op, Right: q.Right}
	switch {
	case updates[q.Op] != 0:
		update.Op = gojq.OpModify
		update.Right = call(operators[updates[q.Op]], identity(), call(held), constant(site))
		update = bind(q.Right, held, update)
	case q.Op == gojq.OpModify:
		// Where the right side yields nothing, gojq deletes, and goes through the whole input for that.
		update.Right = &gojq.Query{Left: q.Right, Op: gojq.OpComma, Right: pipe(call(held), call("__pay_deletion"))}
		update = bind(identity(), held, update)
	}
	return pipe(call("__pay_paths", q.Left), update)
}

// term rewrites a term with its suffixes.
func (r *rewriter) term(t *gojq.Term) *gojq.Term {
	var site string
	if t.Type == gojq.TermTypeIndex || len(t.SuffixList) > 0 {
		site = siteOf(t)
	}
	if isCallOf(t, tablesVariable) {
		r.checkTable(t)
	}
	suffixes := t.SuffixList
	t.SuffixList = nil
	if t.Type == gojq.TermTypeIndex {
		suffixes = slices.Insert(suffixes, 0, &gojq.Suffix{Index: t.Index})
		t = identity().Term
	}
	t = r.head(t)
	if site != "" {
		t = group(pipe(&gojq.Query{Term: t}, call("__at", constant(site))))
	}
	for i := 0; i < len(suffixes); i++ {
		suffix := suffixes[i]
		if suffix.Index != nil {
			isOptional := i+1 < len(suffixes) && suffixes[i+1].Optional
			if column := r.columnNamed(nameIn(suffix.Index), nil, isOptional); column != nil {
				step := indexOf(column)
				// A question mark is about the last step alone.
				if isOptional {
					i++
					step.Term.SuffixList = suffixes[i : i+1]
				}
				t = group(pipe(&gojq.Query{Term: t}, step))
				continue
			}
		}
		switch index := suffix.Index; {
		case suffix.Iter:
			t = group(pipe(&gojq.Query{Term: t}, call("__pay_copy")))
		case index != nil && index.Name == "":
			r.text(index.Str)
			r.paidQuery(index.Start)
			r.paidQuery(index.End)
			t = group(pipe(&gojq.Query{Term: t}, call("__pay_text")))
		}
		t.SuffixList = append(t.SuffixList, suffix)
	}
	return t
}

// head rewrites a term that has no suffixes.
func (r *rewriter) head(t *gojq.Term) *gojq.Term {
	switch t.Type {
	case gojq.TermTypeNumber:
		return r.number(t)
	case gojq.TermTypeFunc:
		return r.call(t)
	case gojq.TermTypeRecurse:
		return group(pipe(call("__pay_deep"), &gojq.Query{Term: t}))
	case gojq.TermTypeFormat:
		return r.format(t)
	case gojq.TermTypeString:
		r.text(t.Str)
	case gojq.TermTypeObject:
		r.object(t.Object)
		return group(pipe(&gojq.Query{Term: t}, call("__pay_object")))
	case gojq.TermTypeArray:
		if r.query(t.Array.Query); t.Array.Query != nil {
			t.Array.Query = pipe(&gojq.Query{Term: group(t.Array.Query)}, call("__pay_collected"))
		}
	case gojq.TermTypeUnary:
		t.Unary.Term = r.term(t.Unary.Term)
	case gojq.TermTypeQuery:
		r.query(t.Query)
	case gojq.TermTypeIf:
		r.queries(t.If.Cond, t.If.Then)
		for _, branch := range t.If.Elif {
			r.queries(branch.Cond, branch.Then)
		}
		r.query(t.If.Else)
	case gojq.TermTypeTry:
		r.queries(t.Try.Body, t.Try.Catch)
	case gojq.TermTypeReduce:
		r.queries(t.Reduce.Query, t.Reduce.Start)
		defer r.block()()
		r.patterns(t.Reduce.Patterns)
		r.query(t.Reduce.Update)
	case gojq.TermTypeForeach:
		r.queries(t.Foreach.Query, t.Foreach.Start)
		defer r.block()()
		r.patterns(t.Foreach.Patterns)
		r.queries(t.Foreach.Update, t.Foreach.Extract)
	case gojq.TermTypeLabel:
		defer r.block()()
		r.declare("label "+t.Label.Ident, 0)
		r.query(t.Label.Body)
	case gojq.TermTypeBreak:
		r.names++
		if !slices.Contains(r.scope, signature("label "+t.Break, 0)) {
			r.refuse(t.Break, "there is no label %s", t.Break)
		}
	default:
	}
	return t
}

func (r *rewriter) queries(all ...*gojq.Query) {
	for _, q := range all {
		r.query(q)
	}
}

// paidQuery rewrites q, makes it pay for the size of its results, and spells their numbers by value.
func (r *rewriter) paidQuery(q *gojq.Query) {
	if q == nil {
		return
	}
	r.query(q)
	inner := *q
	*q = gojq.Query{Term: group(pipe(&inner, call("__by_value")))}
}

// text rewrites the interpolations of a string. Its other parts are terms of type string.
func (r *rewriter) text(s *gojq.String) {
	if s == nil {
		return
	}
	for _, part := range s.Queries {
		if part.Term.Str == nil {
			r.paidQuery(part)
		}
	}
}

func (r *rewriter) format(t *gojq.Term) *gojq.Term {
	r.names++
	if !slices.Contains(formats, t.Format) {
		r.refuse(t.Format, "there is no format %s", t.Format)
	}
	if t.Str == nil {
		return group(pipe(call("__by_value"), &gojq.Query{Term: t}))
	}
	r.text(t.Str)
	return t
}

func (r *rewriter) object(o *gojq.Object) {
	for _, member := range o.KeyVals {
		if strings.HasPrefix(member.Key, "$") {
			r.call(call(member.Key).Term)
		}
		r.text(member.KeyString)
		r.queries(member.KeyQuery, member.Val)
		if column := r.columnNamed(member.Key, member.KeyString, false); column != nil && member.Val == nil && !strings.HasPrefix(member.Key, "$") {
			member.Val = indexOf(column)
		}
	}
}

// number keeps gojq from reading a literal as a float.
func (r *rewriter) number(t *gojq.Term) *gojq.Term {
	x, err := parseNumber(t.Number)
	if err != nil {
		r.refuse(t.Number, "%v", err)
		return t
	}
	switch number := numberOf(x).(type) {
	case int:
		t.Number = strconv.Itoa(number)
	case error:
		r.refuse(t.Number, "%v", number)
	default:
		return call("__literal", constant(fmt.Sprint(number))).Term
	}
	return t
}

func (r *rewriter) call(t *gojq.Term) *gojq.Term {
	f := t.Func
	called := signature(f.Name, len(f.Args))
	r.names++
	switch {
	case slices.Contains(r.defining, called):
		r.queries(f.Args...)
		return group(pipe(call("__pay_recursion"), &gojq.Query{Term: t}))
	case slices.Contains(r.scope, called):
		r.queries(f.Args...)
		return t
	case slices.Contains(variables, f.Name):
		r.reads[f.Name] = true
		return t
	case f.Name == tablesVariable:
		r.usesTables = true
		return t
	case f.Name == "error" && len(f.Args) <= 1:
		return r.raise(f)
	}
	if f.Name == "INDEX" {
		if index := r.tableIndex(indexOfRows, t); index != nil {
			return index
		}
	}
	r.deletes = r.deletes || slices.Contains(deleting, called)
	return r.builtin(t, builtins[called])
}

func (r *rewriter) builtin(t *gojq.Term, how treatment) *gojq.Term {
	f := t.Func
	switch {
	case how == inexact:
		r.refuse(f.Name, "%s is not available: it computes in floating point, and a mapping is exact", f.Name)
	case how == impure:
		r.refuse(f.Name, "%s is not available: a mapping sees only its record, and gives only its event", f.Name)
	case how == unknown && strings.HasPrefix(f.Name, "$"):
		r.refuse(f.Name, "there is no variable %s; a mapping is given %s", f.Name, strings.Join(variables, ", ")+" and "+tablesVariable)
	case how == unknown:
		r.refuse(f.Name, "there is no function %s in a mapping", signature(f.Name, len(f.Args)))
	}
	site := call("__at", constant(siteOf(t)))
	for _, argument := range f.Args {
		if how == deepWithArguments || how == searching || how == matching || how == replacing {
			r.paidQuery(argument)
		} else {
			r.query(argument)
		}
	}
	if how == searching || how == matching || how == replacing {
		f.Args[0] = call("__with_unicode", f.Args[0])
	}
	if how == matching {
		t = group(pipe(&gojq.Query{Term: t}, call("__pay_match")))
	}
	if how == replaced {
		f.Name = ownPrefix + f.Name
		return group(pipe(site, &gojq.Query{Term: t}))
	}
	if payment := payments[how]; payment != "" {
		return group(pipe(pipe(site, call(payment)), &gojq.Query{Term: t}))
	}
	return t
}

// raise keeps the words of error("...") for the dead letter, without what is interpolated into them.
func (r *rewriter) raise(f *gojq.Func) *gojq.Term {
	value := identity()
	if len(f.Args) == 1 {
		value = f.Args[0]
	}
	words := wordsOf(value)
	r.query(value)
	return call("__raise", value, constant(words)).Term
}
