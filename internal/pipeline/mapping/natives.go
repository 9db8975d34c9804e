package mapping

import (
	"encoding/json"
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"github.com/itchyny/gojq"
)

// ownPrefix begins the names of the functions that only the rewritten program calls.
const ownPrefix = "__"

// operators has the functions that stand for jq's operators.
var operators = map[gojq.Operator]string{
	gojq.OpAdd: "__plus", gojq.OpSub: "__minus", gojq.OpMul: "__times", gojq.OpDiv: "__over", gojq.OpMod: "__modulo",
	gojq.OpEq: "__eq", gojq.OpNe: "__ne", gojq.OpLt: "__lt", gojq.OpLe: "__le", gojq.OpGt: "__gt", gojq.OpGe: "__ge",
}

// natives returns the functions that the rewritten program and prelude.jq call.
func (m *machine) natives() []gojq.CompilerOption {
	return []gojq.CompilerOption{
		m.operator("__plus", m.shifting(m.plus)), m.operator("__minus", m.shifting(m.minus)), m.operator("__times", m.times),
		m.operator("__over", m.dividing(m.over)), m.operator("__modulo", m.dividing(m.modulo)),
		m.relation("__eq", func(order int) bool { return order == 0 }),
		m.relation("__ne", func(order int) bool { return order != 0 }),
		m.ordering("__lt", func(order int) bool { return order < 0 }),
		m.ordering("__le", func(order int) bool { return order <= 0 }),
		m.ordering("__gt", func(order int) bool { return order > 0 }),
		m.ordering("__ge", func(order int) bool { return order >= 0 }),
		m.operator("__pow", func(x, y any) any { return m.compute("raise", power, x, y) }),
		m.rounding("__floor", floor), m.rounding("__ceil", ceil), m.rounding("__trunc", truncate),
		m.function("__round_to", 1, func(x any, args []any) any { return m.compute("round", rounded, x, args[0]) }),
		m.function("__literal", 1, func(_ any, args []any) any { return json.Number(text(args[0])) }),
		m.function("__tonumber", 0, func(x any, _ []any) any { return m.toNumber(x) }),
		m.function("__groups", 1, func(x any, args []any) any { return m.groups(x, args[0]) }),
		m.function("__summable", 0, func(x any, _ []any) any { return summable(x) }),
		m.function("__by_value", 0, func(x any, _ []any) any {
			if !m.spendDeep(x) {
				return errSpent
			}
			return byValue(x)
		}),
		m.function("__with_unicode", 1, func(x any, args []any) any { return withUnicode(x, args[0]) }),
		m.function("__table_index", 1, func(_ any, args []any) any {
			i, _ := strconv.Atoi(text(args[0]))
			return m.lookups.indexes[i]
		}),
		m.column("__column", false), m.column("__optional_column", true),
		m.function("__indexed", 0, func(x any, _ []any) any { return m.lookups.indexed(x) }),
		m.function("__read_time", 1, func(x any, args []any) any { return m.offsets.strptime(x, args[0]) }),
		m.function("__write_time", 1, func(x any, args []any) any { return m.offsets.strftime(x, args[0]) }),
		m.function("__mktime", 0, func(x any, _ []any) any { return m.offsets.mktime(x) }),
		m.function("__gmtime", 0, func(x any, _ []any) any { return m.offsets.gmtime(x) }),
		m.function("__todate", 0, func(x any, _ []any) any { return m.offsets.todate(x) }),
		gojq.WithFunction("__raise", 2, 2, func(_ any, args []any) any { return &failure{text: text(args[1]), value: args[0]} }),

		passThrough("__at", 1, func(_ any, args []any) { m.site = text(args[0]) }),
		passThrough("__pay_recursion", 0, func(any, []any) { m.keep() }),
		passThrough("__pay_object", 0, func(any, []any) { m.keep() }),
		passThrough("__pay_collected", 0, func(x any, _ []any) { m.holdLists(x) }),
		passThrough("__pay_entries", 0, func(x any, _ []any) { m.hold(objectBytes * entriesOf(x)) }),
		passThrough("__pay_match", 0, func(x any, _ []any) { m.hold(matchBytes(x)) }),
		passThrough("__pay_parts", 1, func(x any, args []any) { m.holdParts(text(x), text(args[0])) }),
		passThrough("__pay_json", 0, func(x any, _ []any) {
			m.hold(objectBytes*strings.Count(text(x), "{") + partBytes*(strings.Count(text(x), ",")+strings.Count(text(x), "[")))
		}),
		passThrough("__pay_copy", 0, func(x any, _ []any) { m.spend(2 * copyCost(x)) }),
		passThrough("__pay_text", 0, func(x any, _ []any) { m.spend(len(text(x)) / 16) }),
		passThrough("__pay_deep", 0, func(x any, _ []any) { m.spendDeep(x) }),
		passThrough("__pay_product", 2, func(_ any, args []any) { m.spendProduct(m.measure(args[0]), 1+m.measure(args[1])/16) }),
		passThrough("__pay_update", 1, func(x any, args []any) {
			paths, _ := args[0].([]any)
			m.spendOnUpdate(x, paths)
		}),
		// For each match, gojq counts the characters before it.
		passThrough("__pay_matches", 0, func(x any, _ []any) { m.spendProduct(len(text(x)), 1+len(text(x))/256) }),
	}
}

func text(value any) string {
	s, _ := value.(string)
	return s
}

// passThrough returns a function that yields its input, which keeps a path expression intact.
func passThrough(name string, arity int, note func(x any, args []any)) gojq.CompilerOption {
	return gojq.WithFunction(name, arity, arity, func(x any, args []any) any {
		note(x, args)
		return x
	})
}

// function returns a function whose errors name the site. That is one more argument, if there is one.
func (m *machine) function(name string, arity int, f func(x any, args []any) any) gojq.CompilerOption {
	return gojq.WithFunction(name, arity, arity+1, func(x any, args []any) any {
		result := f(x, args)
		err, failed := result.(error)
		if !failed {
			return result
		}
		site := m.site
		if len(args) > arity {
			site = text(args[arity])
		}
		return &failure{text: at(site, err.Error()), value: err.Error()}
	})
}

func (m *machine) column(name string, mayBeMissing bool) gojq.CompilerOption {
	return m.function(name, 1, func(x any, args []any) any {
		column, err := m.lookups.column(x, text(args[0]), mayBeMissing)
		if err != nil {
			return err
		}
		return column
	})
}

func (m *machine) operator(name string, f func(x, y any) any) gojq.CompilerOption {
	return m.function(name, 2, func(_ any, args []any) any { return f(args[0], args[1]) })
}

func (m *machine) relation(name string, test func(order int) bool) gojq.CompilerOption {
	return m.operator(name, func(x, y any) any { return m.relate(x, y, test) })
}

// ordering is a relation that refuses "-500" < 0, which in jq is false.
func (m *machine) ordering(name string, test func(order int) bool) gojq.CompilerOption {
	return m.operator(name, func(x, y any) any {
		if isNumber(x) && isNumberInText(y) || isNumber(y) && isNumberInText(x) {
			return errComparedNumber
		}
		return m.relate(x, y, test)
	})
}

func (m *machine) relate(x, y any, test func(order int) bool) any {
	var c comparison
	order := c.compare(&m.budget, x, y, 0)
	return c.or(test(order))
}

func (m *machine) rounding(name string, f func(*big.Rat) *big.Rat) gojq.CompilerOption {
	return m.function(name, 0, func(value any, _ []any) any {
		m.spend(arithmeticSteps)
		x, err := rational(value)
		if err != nil {
			return err
		}
		return numberOf(f(x))
	})
}

func (m *machine) toNumber(value any) any {
	if isNumber(value) {
		return value
	}
	digits, ok := value.(string)
	if !ok {
		return fmt.Errorf("cannot make a number of %s", kindOf(value))
	}
	m.spend(arithmeticSteps + len(digits))
	x, err := parseNumber(digits)
	if err != nil {
		return err
	}
	return numberOf(x)
}
