package wire

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"navstream/internal/text/findingcode"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// segment is one step of a path: a field's name, or else a position in a list.
type segment struct {
	name  string
	index int
}

// path stays a list of steps until a finding needs it as text.
type path []segment

func (p path) String() string {
	var text strings.Builder
	for i, s := range p {
		switch {
		case s.name == "":
			text.WriteString("[" + strconv.Itoa(s.index) + "]")
		case i > 0:
			text.WriteString("." + s.name)
		default:
			text.WriteString(s.name)
		}
	}
	return text.String()
}

// line returns the position of the invoice line that the path leads into, or 0.
func (p path) line() int {
	for i := 1; i < len(p); i++ {
		if p[i-1].name == "lines" && p[i].name == "" {
			return p[i].index + 1
		}
	}
	return 0
}

func (p path) finding(severity invoice.Severity, code, predicate string) invoice.Finding {
	field := p.String()
	subject := field
	if subject == "" {
		subject = "the record"
	}
	return invoice.Finding{Severity: severity, Code: code, Message: subject + " " + predicate, Field: field, Line: p.line()}
}

// report is what a reader of either format knows besides its position.
type report struct {
	path             path
	findings         []invoice.Finding
	errors, warnings int
	entries, records int
	strays           []stray
	observer         Observer // may be nil
	// unknown collects the values of the unknown field that is being skipped, and skippedKey is the innermost name in it.
	unknown    *Doubt
	skippedKey string
	// stopped says that reading cannot, or need not, go on.
	stopped bool
}

// stray is a name that a record does not have.
type stray struct {
	record *node
	name   string
}

func (r *report) enter(name string) { r.path = append(r.path, segment{name: name}) }
func (r *report) enterEntry(i int)  { r.path = append(r.path, segment{index: i}) }
func (r *report) leave()            { r.path = r.path[:len(r.path)-1] }

// refuse reports an error at the present path. The predicate must not quote a
// value, which may be a private person's.
func (r *report) refuse(code, predicate string) {
	if r.stopped {
		return
	}
	r.findings = append(r.findings, r.path.finding(invoice.Error, code, predicate))
	r.errors++
	if r.errors == maxFindings {
		r.findings = append(r.findings, path{}.finding(invoice.Error, findingcode.LimitExceeded, fmt.Sprintf("was read only up to its first %d errors", maxFindings)))
		r.stopped = true
	}
}

func (r *report) stop(code, predicate string) {
	r.refuse(code, predicate)
	r.stopped = true
}

func (r *report) warn(code, predicate string) {
	switch r.warnings++; {
	case r.stopped:
	case r.warnings <= maxFindings:
		r.findings = append(r.findings, r.path.finding(invoice.Warn, code, predicate))
	case r.warnings == maxFindings+1:
		r.findings = append(r.findings, path{}.finding(invoice.Warn, code, fmt.Sprintf("has more warnings about its fields than the %d shown", maxFindings)))
	}
}

// warnOfName reports a name that record does not have, once however many
// lines repeat it. readAs is the field that it was taken for, if any.
func (r *report) warnOfName(record *node, name string, readAs *field) {
	if r.warnings > maxFindings || slices.Contains(r.strays, stray{record, name}) {
		return
	}
	r.strays = append(r.strays, stray{record, name})
	if !spelling.IsFieldName(name) {
		if readAs == nil {
			r.warn(findingcode.UnknownField, "has a field with an unusual name, which was ignored")
			return
		}
		name = readAs.name
	}
	r.enter(name)
	defer r.leave()
	if readAs != nil {
		r.warn(findingcode.UnknownField, "is misspelt and was read as "+readAs.name)
	} else if near := spelling.Nearest(name, record.names); near != "" {
		r.warn(findingcode.UnknownField, "is not a known field and was ignored; did you mean "+near+"?")
	} else {
		r.warn(findingcode.UnknownField, "is not a known field and was ignored")
	}
}
