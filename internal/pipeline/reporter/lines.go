package reporter

import "time"

// name is an invoice number of a supplier. It stands for the document, and for the chain that it begins.
type name struct{ supplier, number string }

func (it *item) chain() name { return name{it.Supplier, it.Chain()} }

// names yields the names whose turn the item needs. The chains come first, so that a chain's documents wait in one line.
func (it *item) names(yield func(name) bool) {
	for _, original := range it.Originals {
		if !yield(name{it.Supplier, original.Number}) {
			return
		}
	}
	yield(name{it.Supplier, it.Number})
}

// The kinds of record, each with its own waiting list.
const (
	invoices = iota
	corrections
	annulments
)

// line is the items that want the turn of one name.
type line struct {
	name   name
	holder *item
	// waiting has the Queued invoices, corrections and annulments apart, each in queue order,
	// so that the first of a kind is found without going through 100,000 of another.
	waiting [3]list
	// orphans wait for the chain's original, and keep nobody waiting.
	orphans list
	changed bool
	// heard has, by number, a time after which NAV said that it holds the ledger's report.
	// The copies that were queued by then need not ask again.
	heard map[string]time.Time
}

func (l *line) waiters() int {
	return l.waiting[invoices].len + l.waiting[corrections].len + l.waiting[annulments].len
}

// noteHeard passes on what NAV said of an item that is ending, to those that wait behind it.
func (l *line) noteHeard(it *item) {
	if it.heardAt.IsZero() || l.waiters() == 0 {
		return
	}
	if l.heard == nil {
		l.heard = map[string]time.Time{}
	}
	l.heard[it.Number] = it.heardAt
}

func (l *line) listFor(it *item) *list {
	switch {
	case it.IsAnnulment():
		return &l.waiting[annulments]
	case it.IsCorrection():
		return &l.waiting[corrections]
	}
	return &l.waiting[invoices]
}

// next returns the item that is due the turn, or nil. That may be one that the holder lets pass.
func (l *line) next() (due *item) {
	for i := range l.waiting {
		first := l.waiting[i].first
		if first == nil || l.holder != nil && (first == l.holder.passed || !l.holder.awaits.LetsPass(l.holder.Invoice, first.Invoice)) {
			continue
		}
		if due == nil || first.Offset < due.Offset {
			due = first
		}
	}
	return due
}

func (l *line) empty() bool {
	return l.holder == nil && l.orphans.len+l.waiters() == 0
}

// lines keeps one document in flight for each number and each chain of a partition.
type lines struct {
	byName map[name]*line
	// changed lists the lines that may have a turn to grant, or be empty.
	changed []*line
}

func (ls *lines) of(n name) *line {
	l := ls.byName[n]
	if l == nil {
		l = &line{name: n}
		ls.byName[n] = l
	}
	return l
}

func (ls *lines) touch(l *line) {
	if !l.changed {
		l.changed = true
		ls.changed = append(ls.changed, l)
	}
}

// blocker returns the first line in which another item has a turn that this one needs, or nil.
func (ls *lines) blocker(it *item) *line {
	for n := range it.names {
		if l := ls.byName[n]; l != nil && l.holder != nil && l.holder != it {
			return l
		}
	}
	return nil
}

func (ls *lines) join(it *item) {
	l := ls.blocker(it)
	if l == nil {
		l = ls.of(it.chain())
	}
	l.listFor(it).insertInQueueOrder(it)
	ls.touch(l)
}

// touchAll marks the lines of the item's names as changed.
func (ls *lines) touchAll(it *item) {
	for n := range it.names {
		if l := ls.byName[n]; l != nil {
			ls.touch(l)
		}
	}
}

func (ls *lines) take(it *item) {
	if it.hasTurn {
		return
	}
	it.hasTurn = true
	for n := range it.names {
		ls.of(n).holder = it
	}
}

func (ls *lines) free(it *item) {
	if !it.hasTurn {
		return
	}
	it.hasTurn, it.passed = false, nil
	for n := range it.names {
		if l := ls.byName[n]; l != nil && l.holder == it {
			l.holder = nil
			ls.touch(l)
		}
	}
}

// nextChanged takes a line off the list of changed ones, and returns nil at its end. It forgets those that are empty.
func (ls *lines) nextChanged() *line {
	for len(ls.changed) > 0 {
		l := ls.changed[0]
		ls.changed[0] = nil
		ls.changed = ls.changed[1:]
		l.changed = false
		if !l.empty() {
			return l
		}
		delete(ls.byName, l.name)
	}
	return nil
}
