// Package mapping runs a jq program that turns a producer's own record into an event.
//
// gojq parses and runs the program. In between, its syntax tree is rewritten, so that
//   - arithmetic is exact: a number is an int or a json.Number, and never a float64;
//   - only functions that depend on nothing but their input can be called;
//   - all work is paid for from a budget of steps, which bounds time and memory.
//
// No clock is involved, so a record gives the same result on a busy machine as on an idle one.
package mapping

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/itchyny/gojq"

	"navstream/internal/pipeline/jsontree"
)

// Origin is what a program knows of a record besides its value.
type Origin struct {
	Topic string
	// Key is nil if the record has none.
	Key     []byte
	Headers []Header
}

// Header is a record's header. Its Value may be nil.
type Header struct {
	Name  string
	Value []byte
}

// The variables that hold the Origin.
const (
	topicVariable   = "$topic"
	keyVariable     = "$key"
	headersVariable = "$headers"
)

var variables = []string{topicVariable, keyVariable, headersVariable}

// Program is a compiled mapping. It is safe for concurrent use.
type Program struct {
	query *gojq.Query
	// reads has the variables of the Origin that the program mentions.
	reads   map[string]bool
	lookups *lookups
	// tablesSize is as sizeOf counts it.
	tablesSize int
	// turn is taken for each run if the program can delete and has tables. gojq then writes to all
	// that the deletion's input holds, though it changes nothing, and the runs share the tables.
	turn     *sync.Mutex
	machines sync.Pool
}

// Compile returns the program, or an error that begins with a line and a column. It keeps a copy of the tables.
func Compile(source string, tables Tables) (*Program, error) {
	query, learnt, err := translate(source, tables)
	if err != nil {
		return nil, locate(source, tables, err)
	}
	p := &Program{query: query, reads: learnt.reads, lookups: learnt.lookups}
	if learnt.usesTables {
		p.tablesSize = sizeOf(p.lookups.tables, maxSteps/stepsPerUnit, 0)
	}
	if learnt.usesTables && learnt.deletes {
		p.turn = new(sync.Mutex)
	}
	m, err := p.newMachine()
	if err != nil {
		return nil, locate(source, tables, err)
	}
	p.machines.Put(m)
	return p, nil
}

// Apply returns the event as JSON, or nil if the program yields nothing. record is a
// tree as in package jsontree. An error is the program's failure on this record, and
// quotes none of its data.
func (p *Program) Apply(record any, origin Origin) ([]byte, error) {
	if p.turn != nil {
		p.turn.Lock()
		defer p.turn.Unlock()
	}
	m, ok := p.machines.Get().(*machine)
	if !ok {
		var err error
		if m, err = p.newMachine(); err != nil {
			return nil, err
		}
	}
	event, err := m.run(record, append(p.valuesOf(origin), p.lookups.tables))
	if m.reusable() {
		p.machines.Put(m)
	}
	return event, err
}

// Seen returns the parts of origin that the program can read, as JSON, or nil if it reads none.
// Records with the same value and the same Seen give the same event.
func (p *Program) Seen(origin Origin) []byte {
	if len(p.reads) == 0 {
		return nil
	}
	return jsontree.Append(nil, p.valuesOf(origin))
}

// valuesOf returns the values of the variables, with null for those that the program does not read.
func (p *Program) valuesOf(origin Origin) []any {
	var topic, key, headers any
	if p.reads[topicVariable] {
		topic = origin.Topic
	}
	if p.reads[keyVariable] {
		key = textOrNull(origin.Key)
	}
	if p.reads[headersVariable] {
		byName := make(map[string]any, len(origin.Headers))
		for _, header := range origin.Headers {
			byName[header.Name] = textOrNull(header.Value)
		}
		headers = byName
	}
	return []any{topic, key, headers}
}

func textOrNull(data []byte) any {
	if data == nil {
		return nil
	}
	return string(data)
}

// machine runs a program on one record at a time. gojq gives functions no state of the
// run, so each machine has code of its own, whose functions are the machine's methods.
type machine struct {
	budget
	code *gojq.Code
	runs int
	// site is the part of the program that was begun last.
	site    string
	offsets offsets
	// lookups and tablesSize are the program's.
	lookups    *lookups
	tablesSize int
}

func (p *Program) newMachine() (*machine, error) {
	m := &machine{lookups: p.lookups, tablesSize: p.tablesSize}
	code, err := gojq.Compile(p.query, append(m.natives(), gojq.WithVariables(append(slices.Clip(variables), tablesVariable)))...)
	m.code = code
	return m, err
}

// maxRuns bounds gojq's cache of regular expressions, which grows if patterns come from records.
const maxRuns = 10_000

func (m *machine) reusable() bool { return m.runs < maxRuns && !m.spent() }

var errSeveral = errors.New("it gives several results, and a record can become only one event: collect lines with [...]")

func (m *machine) run(record any, values []any) ([]byte, error) {
	m.runs++
	m.site, m.offsets = "", nil
	m.allow(record, m.tablesSize)
	defer m.finish()
	results := m.code.RunWithContext(&m.budget, record, values...)
	event, ok := results.Next()
	if !ok {
		return nil, m.Err()
	}
	if err, failed := event.(error); failed {
		return nil, m.explain(err)
	}
	if second, ok := results.Next(); ok {
		if err, failed := second.(error); failed {
			return nil, m.explain(err)
		}
		return nil, errSeveral
	}
	if _, isObject := event.(map[string]any); !isObject {
		return nil, fmt.Errorf("it gives %s, not an object; to skip a record, give empty", kindOf(event))
	}
	if !m.spendDeep(event) {
		return nil, m.Err()
	}
	if m.offsets != nil && m.offsets.wouldShift(event) {
		return nil, errBareSeconds
	}
	return jsontree.Append(make([]byte, 0, 1024), event), nil
}
