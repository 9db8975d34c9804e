package invoice

import (
	"slices"
	"strings"
	"time"
)

// ElementNames returns the local name of every element that invoiceData can have below its root, sorted.
func ElementNames() []string {
	l := &lister{}
	new(Data).walk(&walker{visitor: l, lister: l})
	slices.Sort(l.names)
	return slices.Compact(l.names)
}

// lister is the visitor that has each element of the schema occur once.
type lister struct {
	names []string
	// last is the element that has just ended.
	last string
}

// lacks ends a repetition after its first round.
func (l *lister) lacks(name string) bool { return name != l.last }

func (l *lister) close(name string) {
	l.names, l.last = append(l.names, strings.TrimPrefix(name, basePrefix)), name
}

func (l *lister) open(string, int)                                { l.last = "" }
func (l *lister) text(name string, _ int, _ *string, _ *textType) { l.close(name) }
func (l *lister) integer(name string, _ int, _ *int, _ int)       { l.close(name) }
func (l *lister) decimal(name string, _ *Decimal, _ *decimalType) { l.close(name) }
func (l *lister) date(name string, _ *Date)                       { l.close(name) }
func (l *lister) timestamp(name string, _ *time.Time)             { l.close(name) }
func (l *lister) boolean(name string, _ *bool)                    { l.close(name) }
func (l *lister) fixedTrue(name string, _ *bool)                  { l.close(name) }
func (l *lister) violation(string)                                {}
