package mapping

import (
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/itchyny/gojq"

	"navstream/internal/text/spelling"
)

// Tables are the values of $tables by name, as trees in the types of package jsontree.
type Tables map[string]any

const tablesVariable = "$tables"

// lookups holds one program's own copy of the tables, and the indexes that it makes of them.
type lookups struct {
	tables map[string]any
	// rows has the table of each row. gojq has no type for a row but the map, so its address has to tell.
	rows map[uintptr]string
	// spellings has the names of all columns by their folded form, and columns each table's folded names.
	spellings map[string][]string
	columns   map[[2]string]bool
	indexes   []any
}

func newLookups(source string, tables Tables) *lookups {
	l := &lookups{tables: map[string]any{}}
	if !strings.Contains(source, tablesVariable) {
		return l
	}
	l.rows, l.spellings, l.columns = map[uintptr]string{}, map[string][]string{}, map[[2]string]bool{}
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		l.tables[name] = byValue(tables[name])
		rows, _ := l.tables[name].([]any)
		names := map[string]any{}
		for _, row := range rows {
			if cells, ok := row.(map[string]any); ok {
				l.rows[addressOf(cells)] = name
				maps.Copy(names, cells)
			}
		}
		for _, column := range slices.Sorted(maps.Keys(names)) {
			folded := spelling.Fold(column)
			l.spellings[folded], l.columns[[2]string{name, folded}] = append(l.spellings[folded], column), true
		}
	}
	return l
}

func addressOf(cells map[string]any) uintptr { return reflect.ValueOf(cells).Pointer() }

// column returns the key to read of value for a name in the program. The name of a column may be in another case or have
// other separators, also in a copy of its row. In the row itself, one that the table lacks is an error, unless it may be
// missing: it would be null, and a fallback would hide that.
func (l *lookups) column(value any, name string, mayBeMissing bool) (string, error) {
	cells, _ := value.(map[string]any)
	if _, found := cells[name]; found || cells == nil {
		return name, nil
	}
	folded := spelling.Fold(name)
	for _, column := range l.spellings[folded] {
		if _, found := cells[column]; found {
			return column, nil
		}
	}
	if table, isRow := l.rows[addressOf(cells)]; isRow && !mayBeMissing && !l.columns[[2]string{table, folded}] {
		return "", fmt.Errorf("the table %s has no column %q: check its header and any title above that, or write a ? after the name if it may be missing", table, name)
	}
	return name, nil
}

// columnNamed returns what gives the key for a name that is written out, or nil if the name can stand as it is.
func (r *rewriter) columnNamed(name string, text *gojq.String, isOptional bool) *gojq.Query {
	if text != nil && text.Queries == nil {
		name = text.Str
	}
	if name == "" || r.lookups.rows == nil {
		return nil
	}
	if isOptional || r.addsKeys {
		return call("__optional_column", constant(name))
	}
	return call("__column", constant(name))
}

// nameIn returns the name in .name, ."name" or .["name"], or "".
func nameIn(index *gojq.Index) string {
	text := index.Str
	if key := index.Start; key != nil && !index.IsSlice && key.Term != nil && key.Term.Type == gojq.TermTypeString && key.Term.SuffixList == nil {
		text = key.Term.Str
	}
	if text != nil && text.Queries == nil {
		return text.Str
	}
	return index.Name
}

// indexed makes the object of INDEX from pairs of a key and a value. As in jq the last of a key counts, but not among a table's rows.
func (l *lookups) indexed(pairs any) any {
	list, _ := pairs.([]any)
	index := make(map[string]any, len(list))
	for _, entry := range list {
		pair, _ := entry.([]any)
		key, value := text(pair[0]), pair[1]
		if earlier, cells, ok := both[map[string]any](index[key], value); ok && l.rows[addressOf(cells)] != "" && gojq.Compare(earlier, cells) != 0 {
			return fmt.Errorf("the table %s has different rows with one key", l.rows[addressOf(cells)])
		}
		index[key] = value
	}
	return index
}

const columnPattern = `\.(?:(\w+)|\[?"([^"\\]+)"\]?)( \| tonumber)?`

// The two ways to index a table by a column, as gojq prints them.
var (
	indexOfRows  = regexp.MustCompile(`^INDEX\(\$tables\.(\w+)\[\]; ` + columnPattern + `\)$`)
	indexOfTable = regexp.MustCompile(`^\$tables\.(\w+) \| INDEX\(` + columnPattern + `\)$`)
)

// tableIndex returns what replaces an INDEX of a table, or nil if part is none. The index is made
// once, and not for each record, and a column that is missing or has a key twice stops the start.
func (r *rewriter) tableIndex(form *regexp.Regexp, part fmt.Stringer) *gojq.Term {
	found := form.FindStringSubmatch(part.String())
	if found == nil || r.declares("INDEX/1", "INDEX/2", "tonumber/0", signature(tablesVariable, 0)) {
		return nil
	}
	name, column, asNumber := found[1], found[2]+found[3], found[4] != ""
	if _, isList := r.lookups.tables[name].([]any); !isList {
		return nil
	}
	r.names++
	r.usesTables = true
	index, err := r.lookups.indexBy(name, column, asNumber)
	if err != nil {
		r.refuse("INDEX", "%v", err)
	}
	r.lookups.indexes = append(r.lookups.indexes, index)
	return call("__table_index", constant(strconv.Itoa(len(r.lookups.indexes)-1))).Term
}

func (l *lookups) indexBy(table, name string, asNumber bool) (map[string]any, error) {
	rows, _ := l.tables[table].([]any)
	index := map[string]any{}
	for i, row := range rows {
		column, err := l.column(row, name, false)
		if err != nil {
			return nil, err
		}
		cells, _ := row.(map[string]any)
		key, found := cells[column]
		if !found {
			return nil, fmt.Errorf("the table %s has no %q in its entry %d", table, name, i+1)
		}
		if digits, isText := key.(string); isText && asNumber {
			x, err := parseNumber(digits)
			if err != nil {
				return nil, fmt.Errorf("the table %s has no number like 1234.56 in the column %q of its entry %d", table, name, i+1)
			}
			key = numberOf(x)
		}
		spelt := fmt.Sprint(key)
		if earlier, twice := index[spelt]; twice && gojq.Compare(earlier, row) != 0 {
			return nil, fmt.Errorf("the table %s repeats a key of the column %q in its entry %d, with other values", table, name, i+1)
		}
		index[spelt] = row
	}
	return index, nil
}

// checkTable refuses $tables.NAME for a name that is not set. It would be null, and a fallback would hide that.
func (r *rewriter) checkTable(t *gojq.Term) {
	if len(t.SuffixList) == 0 || t.SuffixList[0].Index == nil || r.declares(signature(tablesVariable, 0)) {
		return
	}
	name := nameIn(t.SuffixList[0].Index)
	if _, known := r.lookups.tables[name]; name != "" && !known {
		r.names++
		r.refuse(name, "there is no table %s; input.tables has %q", name, slices.Sorted(maps.Keys(r.lookups.tables)))
	}
}
