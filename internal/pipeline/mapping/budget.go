package mapping

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"time"
)

// A step is one instruction of gojq, or one value or byte that a function goes through.
// It can keep some 25 bytes of memory. An ordinary mapping needs about 5 steps for each
// value and each byte of text in its record.
const (
	baseSteps    = 1_000_000
	stepsPerUnit = 40
	maxSteps     = 25_000_000
	// maxKept bounds the objects that a run builds and its recursive calls. Each takes few
	// steps, but can keep some 400 bytes.
	maxKept = 200_000
	// maxEntries bounds a list that is joined of others. An event cannot have more.
	maxEntries = 1_000_000
	// maxHeld bounds the bytes of the pieces that a run makes of text, and of the lists that it collects in
	// lists. An entry of those takes a step or less. The other three are what such values weigh.
	maxHeld     = 64 << 20
	entryBytes  = 16
	partBytes   = 2 * entryBytes
	objectBytes = 400
	// A run of more than longRunSteps must take the longRuns lock.
	longRunSteps = 250_000
	// maxDepth keeps recursion over a value from exhausting the stack.
	maxDepth = 256
	// copiedPerStep is how many bytes of text, or entries of a list, are copied in a step.
	copiedPerStep = 2
)

// budget counts the steps of a run. It is a context, because gojq asks its context
// for Done before every instruction, and try cannot catch a context's error.
type budget struct {
	allowed, left int
	kept, held    int
	hasLock       bool
}

// longRuns lets one long run go on at a time, so that the memory of several does not add
// up. Waiting changes no result, and a run that has the lock waits for nothing else.
var longRuns sync.Mutex

var closed = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

// Done spends a step.
func (b *budget) Done() <-chan struct{} {
	if b.spend(1) {
		return nil
	}
	return closed
}

func (b *budget) Err() error {
	if !b.spent() {
		return nil
	}
	return fmt.Errorf("it was stopped at its limit of %d steps, %d objects and recursive calls, %d entries in a list, %d MiB of collected pieces or %d levels of nesting: look for a loop that does not end, or for work that grows faster than the record", b.allowed, maxKept, maxEntries, maxHeld>>20, maxDepth)
}

func (*budget) Deadline() (time.Time, bool) { return time.Time{}, false }
func (*budget) Value(any) any               { return nil }

// allow starts a run, with steps in proportion to the record and to the size of the tables.
func (b *budget) allow(record any, tablesSize int) {
	b.allowed = min(baseSteps+stepsPerUnit*(tablesSize+sizeOf(record, maxSteps/stepsPerUnit, 0)), maxSteps)
	b.left = b.allowed
	b.kept, b.held = 0, 0
}

// finish ends a run.
func (b *budget) finish() {
	if b.hasLock {
		b.hasLock = false
		longRuns.Unlock()
	}
}

// keep counts an object or a recursive call.
func (b *budget) keep() {
	b.kept++
	if b.kept > maxKept {
		b.spend(maxSteps + 1)
	}
}

// hold counts bytes that the run may keep, and reports whether it goes on.
func (b *budget) hold(bytes int) bool {
	b.held += bytes
	if b.held > maxHeld {
		b.spend(maxSteps + 1)
	}
	return !b.spent()
}

// holdParts counts the parts of text before it is split.
func (b *budget) holdParts(text, separator string) bool {
	return b.hold(partBytes * strings.Count(text, separator))
}

// holdLists counts a collected list, or the lists in a collected object. They may be copies.
func (b *budget) holdLists(value any) {
	b.hold(listBytes(value))
	object, _ := value.(map[string]any)
	b.spend(len(object) / copiedPerStep)
	for _, member := range object {
		b.hold(listBytes(member))
	}
}

func listBytes(value any) int {
	list, _ := value.([]any)
	return entryBytes * len(list)
}

func entriesOf(value any) int {
	list, _ := value.([]any)
	object, _ := value.(map[string]any)
	return len(list) + len(object)
}

// matchBytes weighs a result of match, or of a function that is built on it.
func matchBytes(value any) int {
	if object, ok := value.(map[string]any); ok {
		return objectBytes * (1 + entriesOf(object["captures"]))
	}
	return partBytes + 2*listBytes(value)
}

func (b *budget) spent() bool { return b.left < 0 }

// spend takes steps from the budget, and reports whether it had that many.
func (b *budget) spend(steps int) bool {
	b.left -= steps
	if !b.hasLock && b.left >= 0 && b.allowed-b.left > longRunSteps {
		longRuns.Lock()
		b.hasLock = true
	}
	return b.left >= 0
}

// spendProduct is spend(x * y), without overflow.
func (b *budget) spendProduct(x, y int) bool {
	return b.spend(min(x, math.MaxInt32) * min(y, math.MaxInt32))
}

// spendDeep pays for going through all of value.
func (b *budget) spendDeep(value any) bool { return b.spend(b.measure(value)) }

func (b *budget) measure(value any) int { return sizeOf(value, b.left, 0) }

// sizeOf counts the values and the bytes of text in value, and gives up once they pass
// most: a value that holds another one twice, again and again, is small in memory only.
func sizeOf(value any, most, depth int) int {
	if depth > maxDepth {
		return maxSteps + 1
	}
	size := 1
	switch value := value.(type) {
	case string:
		size += len(value)
	case []any:
		for _, entry := range value {
			if size > most {
				break
			}
			size += sizeOf(entry, most-size, depth+1)
		}
	case map[string]any:
		for key, entry := range value {
			if size > most {
				break
			}
			size += len(key)/4 + sizeOf(entry, most-size, depth+1)
		}
	}
	return size
}

// copyCost is the steps for a copy of value that shares what is inside it.
func copyCost(value any) int {
	switch value := value.(type) {
	case string:
		return len(value) / copiedPerStep
	case []any:
		return len(value) / copiedPerStep
	case map[string]any:
		return len(value)
	}
	return 0
}

// spendOnUpdate pays for setting the paths in root. gojq copies each list and object on
// the way once, and fills a list up with nulls as far as an index.
func (b *budget) spendOnUpdate(root any, paths []any) {
	var previous []any
	for _, entry := range paths {
		path, _ := entry.([]any)
		if len(path) > maxDepth {
			b.spend(maxSteps + 1)
			return
		}
		container, copied := root, previous != nil
		for i, step := range path {
			if !copied {
				b.spend(copyCost(container))
			}
			container = b.descend(container, step)
			copied = copied && i+1 < len(previous) && sameStep(step, previous[i])
		}
		previous = path
	}
}

func (b *budget) descend(container, step any) any {
	if name, ok := step.(string); ok {
		object, _ := container.(map[string]any)
		return object[name]
	}
	list, _ := container.([]any)
	index, ok := countOf(step)
	if index < 0 {
		index += len(list)
	}
	switch {
	case !ok || index < 0:
	case index < len(list):
		return list[index]
	default:
		b.spend(index - len(list))
	}
	return nil
}

func sameStep(x, y any) bool {
	switch x.(type) {
	case string, int:
		return x == y
	}
	return false
}
