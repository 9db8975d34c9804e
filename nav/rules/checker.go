// Package rules applies those of NAV's business validations that can be
// decided from an invoice document alone, under NAV's own codes.
//
// An invoice that is not reported is fined, so by default only what NAV is
// sure to refuse is an error; everything else is a warning. docs/codes.md
// lists every code.
package rules

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"navstream/nav/invoice"
)

// Level says what a broken rule leads to.
type Level string

// The levels.
const (
	Block Level = "block" // a finding of severity ERROR
	Warn  Level = "warn"  // a finding of severity WARN
	Off   Level = "off"   // no finding
)

// Input is a document, with what NAV would know of it from the request.
type Input struct {
	Data      *invoice.Data
	Operation invoice.Operation // Create, Modify or Storno; no rule applies to another
	// Today is the day of reporting. Without it, no date is compared with it.
	Today invoice.Date

	// Hash and HashType are the request's electronicInvoiceHash, if any.
	Hash, HashType string
	// HashComputed says that the sender itself will hash a document that has
	// completenessIndicator, so that its Hash and HashType are not checked.
	HashComputed bool
	// Sent is the document as it goes to NAV, before base64. If it is given, the
	// Hash of a document that has completenessIndicator is verified against it.
	Sent []byte

	// These say that a correction holds placeholders, to be filled in from its
	// chain. The rules that would read them are skipped.
	DeliveryDateUnknown   bool // invoiceDeliveryDate
	IndexUnknown          bool // modificationIndex
	LineReferencesUnknown bool // lineNumberReference
}

// Checker applies the rules. It is safe for concurrent use.
type Checker struct {
	plans map[scope]*plan // by single operation and category
}

// plan holds the rules that apply to one kind of invoice.
type plan [unitCount][]rule

// New returns a Checker with the default levels, but for the codes given. A
// code that only NAV can decide is accepted, and its level has no effect.
func New(levels map[string]Level) (*Checker, error) {
	rules := allRules()
	var problems []error
	for _, code := range slices.Sorted(maps.Keys(levels)) {
		level, known := levels[code], isUnchecked(code)
		for i := range rules {
			if rules[i].code == code {
				rules[i].level, known = level, true
			}
		}
		if !known {
			problems = append(problems, fmt.Errorf("unknown rule code %q: docs/codes.md lists them", code))
		} else if level != Block && level != Warn && level != Off {
			problems = append(problems, fmt.Errorf("rule %s: level %q is not block, warn or off", code, level))
		}
	}
	if len(problems) > 0 {
		return nil, errors.Join(problems...)
	}
	return newChecker(rules), nil
}

func newChecker(rules []rule) *Checker {
	c := &Checker{plans: map[scope]*plan{}}
	for _, operation := range []scope{onCreate, onModify, onStorno} {
		for _, category := range []scope{onNormal, onSimplified, onAggregate} {
			kind, p := operation&category, &plan{}
			for _, r := range rules {
				if r.level != Off && r.scope&kind != 0 {
					p[r.unit] = append(p[r.unit], r)
				}
			}
			c.plans[kind] = p
		}
	}
	return c
}

// Check returns a finding for each place where a rule is broken. It does not
// check the schema, which [invoice.Data.Check] does, but is safe to call on a
// document that breaks it.
func (c *Checker) Check(in Input) []invoice.Finding {
	if in.Data == nil {
		return nil
	}
	s := &subject{Input: in}
	for i, inv := range in.Data.Invoices() {
		p := c.plans[scopeOf(in.Operation, inv.InvoiceHead.InvoiceDetail.InvoiceCategory)]
		if p == nil {
			continue
		}
		s.enter(i, inv)
		if i == 0 {
			s.apply(p[perDocument])
		}
		s.apply(p[perInvoice])
		s.applyToLines(p)
		s.applyToRows(p)
		s.applyToFeeSummaries(p)
	}
	return s.findings
}
