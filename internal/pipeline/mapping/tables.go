package mapping

import (
	"fmt"
	"maps"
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
	// fields are the names that the program reads, of the record or of a table.
	fields  []string
	indexes []any
}

var fieldInSource = regexp.MustCompile(`\.([A-Za-z_]\w*)|\.\[?"([^"\\]+)"`)

func newLookups(source string, tables Tables) *lookups {
	l := &lookups{tables: map[string]any{}}
	for _, found := range fieldInSource.FindAllStringSubmatch(source, -1) {
		l.fields = append(l.fields, found[1]+found[2])
	}
	if strings.Contains(source, tablesVariable) {
		for name, table := range tables {
			l.tables[name] = l.respelt(table)
		}
	}
	return l
}

// respelt copies a table, and names its columns as the program does, where the two differ only in case or separators.
func (l *lookups) respelt(table any) any {
	rows, isList := table.([]any)
	if !isList {
		return byValue(table)
	}
	names, copied := map[string]string{}, make([]any, len(rows))
	for i, row := range rows {
		copied[i] = byValue(row)
		cells, _ := copied[i].(map[string]any)
		for _, column := range slices.Sorted(maps.Keys(cells)) {
			if names[column] == "" {
				names[column] = l.spellingOf(column)
			}
			if _, taken := cells[names[column]]; !taken {
				cells[names[column]] = cells[column]
				delete(cells, column)
			}
		}
	}
	return copied
}

func (l *lookups) spellingOf(column string) string {
	i := slices.IndexFunc(l.fields, func(field string) bool { return spelling.Fold(field) == spelling.Fold(column) })
	if i < 0 || slices.Contains(l.fields, column) {
		return column
	}
	return l.fields[i]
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
	rows, isList := r.lookups.tables[name].([]any)
	if !isList {
		return nil
	}
	r.names++
	r.usesTables = true
	index, err := indexBy(rows, column, asNumber)
	if err != nil {
		r.refuse("INDEX", "the table %s %v", name, err)
	}
	r.lookups.indexes = append(r.lookups.indexes, index)
	return call("__table_index", constant(strconv.Itoa(len(r.lookups.indexes)-1))).Term
}

func indexBy(rows []any, column string, asNumber bool) (map[string]any, error) {
	index := map[string]any{}
	for i, row := range rows {
		cells, _ := row.(map[string]any)
		key, found := cells[column]
		if !found {
			return nil, fmt.Errorf("has no column %q, but %q: a title above the header must have fewer cells than it", column, slices.Sorted(maps.Keys(cells)))
		}
		if digits, isText := key.(string); isText && asNumber {
			x, err := parseNumber(digits)
			if err != nil {
				return nil, fmt.Errorf("has no number like 1234.56 in the column %q of its entry %d", column, i+1)
			}
			key = numberOf(x)
		}
		spelt := fmt.Sprint(key)
		if earlier, twice := index[spelt]; twice && gojq.Compare(earlier, row) != 0 {
			return nil, fmt.Errorf("repeats a key of the column %q in its entry %d, with other values", column, i+1)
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
	name := t.SuffixList[0].Index.Name
	if _, known := r.lookups.tables[name]; name != "" && !known {
		r.names++
		r.refuse(name, "there is no table %s; input.tables has %q", name, slices.Sorted(maps.Keys(r.lookups.tables)))
	}
}
