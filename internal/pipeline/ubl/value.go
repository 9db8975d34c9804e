package ubl

import (
	"regexp"
	"strings"

	"github.com/quagmt/udecimal"

	"navstream/internal/text/findingcode"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// This file reads values in the forms that XML Schema gives them, and in no other.
// An empty element counts as an absent one.

// one follows a path of elements that must not repeat.
func (r *reader) one(from *element, path string) *element {
	for name := range strings.SplitSeq(path, "/") {
		var repeated bool
		from, repeated = from.first(name)
		if repeated && !from.repeatReported {
			from.repeatReported = true
			r.fail(findingcode.DuplicateField, from, "is given more than once: keep the one that counts")
		}
	}
	return from
}

// required is one for an element that must have a value.
func (r *reader) required(from *element, path string) *element {
	e := r.one(from, path)
	if e.text == "" {
		r.fail(findingcode.MissingField, e, "is required: add it to the document")
	}
	return e
}

// code is the text of an element whose values come from a list.
func (e *element) code() string { return strings.ToUpper(e.text) }

var decimalPattern = regexp.MustCompile(`^([+-]?)0*(\d{0,18})(?:\.(\d{0,19}?)0*)?$`)

func parseDecimal(text string) (invoice.Decimal, bool) {
	parts := decimalPattern.FindStringSubmatch(text)
	if parts == nil || !strings.ContainsAny(text, "0123456789") {
		return invoice.Decimal{}, false
	}
	value, err := udecimal.Parse(strings.TrimSuffix("0"+parts[2]+"."+parts[3], "."))
	if parts[1] == "-" {
		value = value.Neg()
	}
	return value, err == nil
}

// decimal is zero for an absent element, and after a finding.
func (r *reader) decimal(e *element) invoice.Decimal {
	value, ok := parseDecimal(e.text)
	if !ok && e.text != "" {
		r.fail(findingcode.InvalidValue, e, "is not a decimal number with at most 18 digits before the point and 19 after: write it like 1234.5, with no comma, space or sign of a unit")
	}
	return value
}

// money reads a price or an amount, which must be in the document's currency.
func (r *reader) money(e *element) invoice.Decimal {
	if e.qualifier != "" && r.currency != "" && !strings.EqualFold(e.qualifier, r.currency) {
		r.fail(findingcode.ConflictingFields, e, "has another currencyID than DocumentCurrencyCode (BT-5): give it in the document's currency")
	}
	return r.decimal(e)
}

// isInForints reports whether an amount is the forint one of a document in another currency.
func (r *reader) isInForints(e *element) bool {
	return strings.EqualFold(e.qualifier, forint) && r.currency != forint && r.currency != "" && e.text != ""
}

// amount reads money with the sign that NAV gets.
func (r *reader) amount(e *element) invoice.Decimal {
	value := r.money(e)
	// The standard gives an amount two decimals, so a third suggests a thousands separator.
	if !value.IsZero() && spelling.MayGroupThousands(e.text) {
		r.report(invoice.Error, findingcode.AmbiguousPoint, e, "has a point before three digits, which may mark decimals or thousands: write at most two decimals, and no separator")
	}
	return r.signed(value)
}

func (r *reader) signed(value invoice.Decimal) invoice.Decimal {
	if r.credit {
		return value.Neg()
	}
	return value
}

var timeZone = regexp.MustCompile(`(Z|[+-]\d\d:\d\d)$`)

// date is zero for an absent element, and after a finding.
func (r *reader) date(e *element) invoice.Date {
	if e.text == "" {
		return 0
	}
	date, err := invoice.ParseDate(timeZone.ReplaceAllString(e.text, ""))
	if err != nil {
		r.fail(findingcode.InvalidValue, e, "is not a date: write it like 2026-12-14")
	}
	return date
}

// effect is what an AllowanceCharge adds to the net amount.
func (r *reader) effect(allowanceCharge *element) (effect invoice.Decimal, isCharge bool) {
	amount := r.amount(r.required(allowanceCharge, "Amount"))
	switch indicator := r.required(allowanceCharge, "ChargeIndicator"); indicator.code() {
	case "TRUE", "1":
		return amount, true
	case "FALSE", "0", "":
	default:
		r.fail(findingcode.InvalidValue, indicator, "must be true for a charge, or false for an allowance")
	}
	return amount.Neg(), false
}
