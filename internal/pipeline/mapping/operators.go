package mapping

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// These are jq's operators, with exact numbers. Each returns a value or an error.

// errSpent is never shown: the run ends before its next instruction.
var errSpent = errors.New("the budget is spent")

// both returns x and y if both are of type T.
func both[T any](x, y any) (left, right T, ok bool) {
	left, leftOK := x.(T)
	right, rightOK := y.(T)
	return left, right, leftOK && rightOK
}

func smallInts(x, y any) (left, right int, ok bool) {
	left, leftOK := smallInt(x)
	right, rightOK := smallInt(y)
	return left, right, leftOK && rightOK
}

func (m *machine) compute(verb string, op operation, x, y any) any {
	if !isNumber(x) || !isNumber(y) {
		return fmt.Errorf("cannot %s %s and %s", verb, kindOf(x), kindOf(y))
	}
	if !m.spend(arithmeticSteps) {
		return errSpent
	}
	left, leftErr := rational(x)
	right, rightErr := rational(y)
	if err := cmp.Or(leftErr, rightErr); err != nil {
		return err
	}
	result, err := op(left, right)
	if err != nil {
		return err
	}
	return numberOf(result)
}

func (m *machine) plus(x, y any) any {
	if left, right, ok := smallInts(x, y); ok {
		return left + right
	}
	switch {
	case x == nil:
		return y
	case y == nil:
		return x
	case !m.spend(copyCost(x) + copyCost(y)):
		return errSpent
	}
	if left, right, ok := both[string](x, y); ok {
		if joinsNumbers(left, right) {
			return errJoinedNumbers
		}
		return left + right
	}
	if left, right, ok := both[[]any](x, y); ok {
		if len(left)+len(right) > maxEntries {
			m.spend(maxSteps + 1)
			return errSpent
		}
		return slices.Concat(left, right)
	}
	if left, right, ok := both[map[string]any](x, y); ok {
		m.keep()
		merged := maps.Clone(left)
		maps.Copy(merged, right)
		return merged
	}
	return m.compute("add", sum, x, y)
}

var (
	errJoinedNumbers  = errors.New(`numbers in strings would be joined, not added: use tonumber first, or "\(.a)\(.b)" to join them`)
	errComparedNumber = errors.New("a number in a string would count as greater than any number: use tonumber first")

	numberInText = regexp.MustCompile(`^-?\d+([.,]\d+)?$`)
)

func isNumberInText(value any) bool {
	digits := text(value)
	return len(digits) <= maxDigits && numberInText.MatchString(digits)
}

// joinsNumbers is true where jq would make "1200300" of "1200" + "300", which would pass
// for an amount. Zeros in front are padding, and leave the value as a sum would.
func joinsNumbers(left, right string) bool {
	return isNumberInText(left) && isNumberInText(right) && strings.Trim(left, "0") != ""
}

// summable returns a list for add, unless that would join numbers in strings.
func summable(value any) any {
	list, _ := value.([]any)
	var sum string
	for _, entry := range list {
		if joinsNumbers(sum, text(entry)) {
			return errJoinedNumbers
		}
		sum += text(entry)
		if sum != "" && !isNumberInText(sum) {
			break
		}
	}
	return value
}

func (m *machine) minus(x, y any) any {
	if left, right, ok := smallInts(x, y); ok {
		return left - right
	}
	left, right, ok := both[[]any](x, y)
	if !ok {
		return m.compute("subtract", difference, x, y)
	}
	var c comparison
	rest := slices.DeleteFunc(slices.Clone(left), func(entry any) bool {
		return !m.spent() && slices.ContainsFunc(right, func(other any) bool { return c.compare(&m.budget, entry, other, 0) == 0 })
	})
	m.spend(len(left))
	return c.or(rest)
}

func (m *machine) times(x, y any) any {
	if left, right, ok := smallInts(x, y); ok {
		return left * right
	}
	if left, right, ok := both[map[string]any](x, y); ok {
		if !m.spendDeep(left) || !m.spendDeep(right) {
			return errSpent
		}
		return mergeDeep(left, right)
	}
	if isNumber(x) {
		x, y = y, x
	}
	text, isText := x.(string)
	count, isCount := countOf(y)
	switch {
	case !isText || !isCount:
		return m.compute("multiply", product, x, y)
	case looksNumeric(text):
		// jq would make "1212" of "12" * 2, and that would pass for an amount.
		return errRepeatedNumber
	case count < 0:
		return nil
	case !m.spendProduct(len(text), count):
		return errSpent
	}
	return strings.Repeat(text, count)
}

var errRepeatedNumber = errors.New("a number in a string would be repeated, not multiplied: use tonumber first")

// looksNumeric is false of "0", which is repeated for padding.
func looksNumeric(text string) bool {
	return strings.Trim(text, "0123456789.,+- ") == "" && strings.ContainsAny(text, "123456789")
}

func mergeDeep(left, right map[string]any) map[string]any {
	merged := maps.Clone(left)
	for key, value := range right {
		if inLeft, inRight, ok := both[map[string]any](left[key], value); ok {
			value = mergeDeep(inLeft, inRight)
		}
		merged[key] = value
	}
	return merged
}

func (m *machine) over(x, y any) any {
	text, separator, ok := both[string](x, y)
	if !ok {
		return m.compute("divide", quotient, x, y)
	}
	if !m.spend(len(text)) || !m.holdParts(text, separator) {
		return errSpent
	}
	parts := []any{}
	if text != "" {
		for part := range strings.SplitSeq(text, separator) {
			parts = append(parts, part)
		}
	}
	return parts
}

func (m *machine) modulo(x, y any) any { return m.compute("divide", remainder, x, y) }

// comparison orders values as jq does, and keeps the first reason why it could not.
type comparison struct{ err error }

func (c *comparison) or(result any) any {
	if c.err != nil {
		return c.err
	}
	return result
}

func (c *comparison) compare(b *budget, x, y any, depth int) int {
	if depth > maxDepth {
		b.spend(maxSteps + 1)
	}
	if !b.spend(1) {
		return 0
	}
	if left, right, ok := both[string](x, y); ok {
		b.spend(min(len(left), len(right)) / 16)
		return strings.Compare(left, right)
	}
	if left, right, ok := smallInts(x, y); ok {
		return cmp.Compare(left, right)
	}
	if isNumber(x) && isNumber(y) {
		return c.compareNumbers(b, x, y)
	}
	inside := func(x, y any) int { return c.compare(b, x, y, depth+1) }
	if left, right, ok := both[[]any](x, y); ok {
		return slices.CompareFunc(left, right, inside)
	}
	if left, right, ok := both[map[string]any](x, y); ok {
		b.spend(len(left) + len(right))
		keys := slices.Sorted(maps.Keys(left))
		if order := slices.Compare(keys, slices.Sorted(maps.Keys(right))); order != 0 {
			return order
		}
		return slices.CompareFunc(keys, keys, func(key, _ string) int { return inside(left[key], right[key]) })
	}
	return cmp.Compare(rank(x), rank(y))
}

func (c *comparison) compareNumbers(b *budget, x, y any) int {
	b.spend(arithmeticSteps / 4)
	left, leftErr := rational(x)
	right, rightErr := rational(y)
	if err := cmp.Or(leftErr, rightErr); err != nil {
		c.err = err
		return 0
	}
	return left.Cmp(right)
}

// rank is jq's order of types.
func rank(value any) int {
	switch value := value.(type) {
	case nil:
		return 0
	case bool:
		if value {
			return 2
		}
		return 1
	case string:
		return 4
	case []any:
		return 5
	case map[string]any:
		return 6
	}
	return 3
}

// groups returns the entries in the order of their keys, with a list for each key.
func (m *machine) groups(entries, keys any) any {
	list, by, ok := both[[]any](entries, keys)
	if !ok {
		return fmt.Errorf("cannot sort %s", kindOf(entries))
	}
	var c comparison
	compare := func(i, j int) int { return c.compare(&m.budget, by[i], by[j], 0) }
	order := make([]int, len(list))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, compare)
	groups := []any{}
	var group []any
	for at, i := range order {
		group = append(group, list[i])
		if at+1 == len(order) || compare(i, order[at+1]) != 0 {
			groups = append(groups, group)
			group = nil
		}
	}
	return c.or(groups)
}
