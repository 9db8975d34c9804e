// Package bookmark has the notes that go with the group's offsets. An offset alone does not say which topic it
// counts in, nor where its records went, and those topics can be lost, restored or copied without it.
//
// A note is words of the form name=value. A word that is not known is passed over, and one that is missing reads as
// zero: an offset that an operator or a tool has set has no note at all.
package bookmark

import (
	"strconv"
	"strings"
	"time"
)

type words map[string]string

func split(metadata string) words {
	all := words{}
	for word := range strings.FieldsSeq(metadata) {
		name, value, _ := strings.Cut(word, "=")
		all[name] = value
	}
	return all
}

func (w words) number(name string) int64 {
	n, _ := strconv.ParseInt(w[name], 10, 64)
	return n
}

func (w words) time(name string) time.Time {
	if millis := w.number(name); millis != 0 {
		return time.UnixMilli(millis)
	}
	return time.Time{}
}

func (w words) list(name string) []string {
	return strings.FieldsFunc(w[name], func(r rune) bool { return r == ',' })
}

// note is a note being written. It leaves out the words whose value is zero.
type note []string

func (n *note) text(name, value string) {
	if value != "" {
		*n = append(*n, name+"="+value)
	}
}

func (n *note) number(name string, value int64) {
	if value != 0 {
		n.text(name, strconv.FormatInt(value, 10))
	}
}

func (n *note) time(name string, value time.Time) {
	if !value.IsZero() {
		n.number(name, value.UnixMilli())
	}
}

func (n *note) String() string { return strings.Join(*n, " ") }
