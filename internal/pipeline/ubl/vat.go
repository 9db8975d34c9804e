package ubl

import (
	"cmp"
	"slices"
	"strings"

	"github.com/quagmt/udecimal"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
)

var percent = udecimal.MustParse("0.01")

// exemption is what one TaxCategory says of why no VAT is charged.
type exemption struct {
	ground
	isStated bool
	reason   string
}

func (e exemption) groundOr(unstated ground) ground {
	if e.isStated {
		return e.ground
	}
	return unstated
}

// vatReader marks the lines and subtotals of one document.
type vatReader struct {
	*reader
	// chosen has the header's case for each category.
	chosen map[string]string
	// exemptions has what the document says of each category. The standard has it in the subtotal, and some put it in the lines.
	exemptions map[string]exemption
	// mixed has the categories that stand for several cases.
	mixed map[string]bool
	// noted has the cases that the notes speak of, or is nil. With several categories, it is not known of which they speak.
	noted []string
	// refused has the categories that have their finding.
	refused map[string]bool
	// read keeps what a category, a code and a text have given, since lines repeat them.
	read map[[3]string]exemption
}

func (r *reader) newVatReader(subtotals []*element) *vatReader {
	chosen, err := r.headers.vatCases()
	if err != nil {
		r.failHeader(err.Error())
	}
	v := &vatReader{reader: r, chosen: chosen, refused: map[string]bool{}, read: map[[3]string]exemption{}}
	var inSubtotals, inLines []*element
	for _, subtotal := range subtotals {
		inSubtotals = append(inSubtotals, r.one(subtotal, "TaxCategory"))
	}
	for _, line := range r.root.all("{line}") {
		inLines = append(inLines, r.one(line, "Item/ClassifiedTaxCategory"))
	}
	v.exemptions, v.mixed = v.survey(inSubtotals)
	ofLines, mixedInLines := v.survey(inLines)
	for code, own := range ofLines {
		switch shared := v.exemptions[code]; {
		case shared.isStated:
		case mixedInLines[code]:
			v.mixed[code] = true
		case own.isStated:
			own.reason = cmp.Or(shared.reason, own.reason)
			v.exemptions[code] = own
		}
	}
	if len(v.exemptions) == 1 {
		v.noted = casesMeantBy(strings.Join(r.notes(), ". "), termsOfArt)
	}
	return v
}

// survey returns the first exemption of each category, and the categories in which a later one is another case.
func (v *vatReader) survey(categories []*element) (first map[string]exemption, mixed map[string]bool) {
	first, mixed = map[string]exemption{}, map[string]bool{}
	for _, category := range categories {
		code := v.one(category, "ID").code()
		if _, known := vatCategories[code]; !known {
			continue
		}
		own := v.exemptionIn(category, code)
		if earlier, seen := first[code]; !seen {
			first[code] = own
		} else if v.caseOf(earlier, code) != v.caseOf(own, code) {
			mixed[code] = true
		}
	}
	return first, mixed
}

// maxReasonBytes is more than NAV allows. Each line repeats the reason, so a huge one is cut at once.
const maxReasonBytes = 1024

func (v *vatReader) exemptionIn(category *element, code string) exemption {
	short := func(text string) string { return strings.ToValidUTF8(text[:min(len(text), maxReasonBytes)], "") }
	vatex, reason := short(v.one(category, "TaxExemptionReasonCode").code()), short(v.one(category, "TaxExemptionReason").text)
	text := cmp.Or(reason, short(v.one(category, "Name").text))
	key := [3]string{code, vatex, text}
	found, known := v.read[key]
	if !known {
		possible := vatCategories[code]
		if possible.cases == nil {
			possible = anyGround
		}
		found.ground, found.isStated = groundOf(possible, vatex, text)
		v.read[key] = found
	}
	// The standard gives Z no reason, so one in words that we do not know tells of an exemption too.
	if code == "Z" && reason != "" && (exemptWords.MatchString(reason) || !zeroRated.MatchString(reason)) {
		found.isStated = true
	}
	found.reason = cmp.Or(reason, vatex)
	return found
}

// zeroRate stands for a rate of 0% among NAV's cases.
const zeroRate = "0%"

// caseOf returns NAV's case, or "" if nothing settles it. The header chooses only among the cases that the document leaves.
func (v *vatReader) caseOf(e exemption, code string) string {
	isDomestic := v.Event.Customer.VatStatus == invoice.CustomerDomestic
	// At home, the other cases in which the buyer pays cannot be meant.
	onlyReverses := slices.Contains(e.cases, reverseCharge) &&
		!slices.ContainsFunc(e.cases, func(c string) bool { return c != "KBAET" && !slices.Contains(buyerPays.cases, c) })
	switch chosen := v.chosen[code]; {
	case code == "Z" && !e.isStated:
		return cmp.Or(chosen, zeroRate)
	case isDomestic && onlyReverses:
		return reverseCharge
	case slices.Contains(e.cases, chosen):
		return chosen
	}
	return e.usual
}

// marking translates a TaxCategory or a ClassifiedTaxCategory. It is empty after a finding.
func (v *vatReader) marking(category *element) schemas.Vat {
	if scheme := v.one(category, "TaxScheme/ID"); cmp.Or(scheme.code(), "VAT") != "VAT" {
		v.fail(findingcode.InvalidValue, scheme, "is not VAT, the only tax that NAV takes: give another tax as a charge")
	}
	id, written := v.required(category, "ID"), v.one(category, "Percent")
	code := id.code()
	_, known := vatCategories[code]
	switch {
	case code == "":
	case code == "S":
		return v.ratedMarking(category, id)
	case !known:
		v.refuse(findingcode.InvalidValue, id, "is none of S, Z, E, AE, K, G and O: NAV has no place for L, M and B, which are Spanish and Italian")
	case !v.decimal(written).IsZero():
		v.fail(findingcode.ConflictingFields, written, "must be 0 in the category "+code+", which charges no VAT")
	default:
		return v.exemptMarking(category, id)
	}
	return schemas.Vat{}
}

func (v *vatReader) ratedMarking(category, id *element) schemas.Vat {
	rate := v.decimal(v.required(category, "Percent")).Mul(percent)
	// Beside a rate above 0, only what names one case counts: a text may be there for the invoice's other lines.
	if e := v.exemptionIn(category, "S"); e.isStated && (rate.IsZero() || len(e.cases) == 1) {
		v.refuse(findingcode.ConflictingFields, id, "is S, which charges VAT at its rate, but the category states an exemption: give it the category of that")
	}
	return schemas.Vat{Rate: &rate}
}

func (v *vatReader) exemptMarking(category, id *element) schemas.Vat {
	code := id.code()
	e, shared := v.exemptionIn(category, code), v.exemptions[code]
	switch {
	case !v.mixed[code]:
		// What a line says counts too. If that is another case, there are none left.
		e.ground, e.isStated, e.reason = shared.narrow(e.groundOr(shared.ground)), shared.isStated, cmp.Or(e.reason, shared.reason)
	case e.reason == "" && !e.isStated && category.parent.name != "TaxSubtotal":
		v.refuse(findingcode.ConflictingFields, id, "is "+code+", which stands for different exemptions: repeat the subtotal's TaxExemptionReasonCode and TaxExemptionReason here")
		return schemas.Vat{}
	}
	navCase := v.caseOf(e, code)
	if chosen := v.chosen[code]; navCase != "" && chosen != "" && chosen != navCase && category.parent.name == "TaxSubtotal" {
		v.outranks(id, HeaderVatCase)
	}
	switch {
	case len(e.cases) == 0:
		v.refuse(findingcode.ConflictingFields, id, "is "+code+", and its exemption's code and reason contradict that or each other: correct them, or leave the code out and begin the reason with NAV's case, as in \"TAM: ...\"")
	case navCase == "":
		cases := slices.DeleteFunc(slices.Clone(e.cases), func(c string) bool { return c == reverseCharge })
		open := ", and the document does not settle which of NAV's cases that is: "
		if code == "Z" {
			open = ", but an exemption is stated: for a rate of 0%, leave that out; else "
		}
		v.refuse(findingcode.MissingField, id, "is "+code+open+"set the header "+
			HeaderVatCase+" as in "+code+"="+cases[0]+", to one of "+strings.Join(cases, ", ")+", which are all that it leaves")
	case v.noted != nil && !e.isStated && e.usual == "" && code != "AE" && !slices.Contains(v.noted, navCase):
		// A note may be standard text, so it settles nothing. But it outweighs a default.
		v.refuse(findingcode.ConflictingFields, id, "is "+code+" with no known reason, which would be "+navCase+", and a note speaks of another exemption: "+
			"begin TaxExemptionReason with NAV's case, as in \""+v.noted[0]+": ...\"")
	case navCase == zeroRate:
		return schemas.Vat{Rate: new(invoice.Decimal)}
	case navCase == reverseCharge:
		return schemas.Vat{ReverseCharge: true}
	case slices.Contains(marginSchemes, navCase):
		return schemas.Vat{MarginScheme: navCase}
	default:
		return schemas.Vat{Case: navCase, Reason: e.reason}
	}
	return schemas.Vat{}
}

// refuse reports a category once, however many lines have it.
func (v *vatReader) refuse(code string, id *element, predicate string) {
	if !v.refused[id.code()] {
		v.refused[id.code()] = true
		v.fail(code, id, predicate)
	}
}
