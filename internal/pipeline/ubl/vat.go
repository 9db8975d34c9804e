package ubl

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/quagmt/udecimal"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
)

var marginSchemes = []string{"TRAVEL_AGENCY", "SECOND_HAND", "ARTWORK", "ANTIQUES"}

// vatCategory is what a category of UNTDID 5305 that charges no VAT can be at NAV.
type vatCategory struct {
	cases []string
	// usual is the case that the category means unless another is named, or "" if there is none.
	usual string
}

var vatCategories = map[string]vatCategory{
	"K":  {cases: []string{"KBAET", "KBAUK", "EUFAD37"}, usual: "KBAET"},
	"G":  {cases: []string{"EAM", "NAM"}, usual: "EAM"},
	"AE": {cases: []string{"EUFAD37", "EUFADE", "HO"}},
	"E":  {cases: append([]string{"TAM", "AAM", "KBAUK", "EAM", "NAM"}, marginSchemes...)},
	"O":  {cases: []string{"ATK", "HO", "EUE", "AAM"}},
}

// vatexCases has the exemption codes that settle the case, by their article of the VAT
// Directive or their letter. NAV's specification gives the sections of the Hungarian act
// behind each case: 85 and 86 for TAM, and 98 to 109 for EAM.
var vatexCases = map[string]string{
	"132": "TAM", "135": "TAM", "148": "EAM", "151": "EAM",
	"F": "SECOND_HAND", "I": "ARTWORK", "J": "ANTIQUES",
}

var (
	vatexArticle = regexp.MustCompile(`^VATEX-EU-(\w+)`)
	// leadingCase is a word that stands alone or before punctuation, as in "AAM: alanyi adómentes".
	leadingCase = regexp.MustCompile(`^([A-Z0-9_]+) ?($|[:,;(–]|- )`)
	percent     = udecimal.MustParse("0.01")
)

// exemption is the ground on which no VAT is charged.
type exemption struct {
	// navCase is "" if the document does not settle it.
	navCase, reason string
}

// vatReader marks the lines and subtotals of one document.
type vatReader struct {
	*reader
	// chosen has the header's case for each category.
	chosen map[string]string
	// exemptions has the subtotals' ground for each category, since the standard gives lines none.
	exemptions map[string]exemption
	// mixed has the categories whose subtotals differ in their case.
	mixed map[string]bool
	// refused has the categories that have their finding.
	refused map[string]bool
}

func (r *reader) newVatReader(subtotals []*element) *vatReader {
	v := &vatReader{reader: r, chosen: map[string]string{}, exemptions: map[string]exemption{}, mixed: map[string]bool{}, refused: map[string]bool{}}
	for _, pair := range strings.FieldsFunc(strings.ToUpper(r.headers.VatCase), func(c rune) bool { return c == ',' }) {
		code, navCase, _ := strings.Cut(pair, "=")
		code, navCase = strings.TrimSpace(code), strings.TrimSpace(navCase)
		if !slices.Contains(vatCategories[code].cases, navCase) || v.chosen[code] != "" {
			r.failHeader(HeaderVatCase, "must name each of the categories E, O, AE, K and G at most once, with a case that suits it, as in E=TAM,O=ATK")
			break
		}
		v.chosen[code] = navCase
	}
	for _, subtotal := range subtotals {
		category := r.one(subtotal, "TaxCategory")
		code := r.one(category, "ID").code()
		own := v.exemptionIn(category, code)
		if first, seen := v.exemptions[code]; !seen {
			v.exemptions[code] = own
		} else if first.navCase != own.navCase {
			v.mixed[code] = true
		}
	}
	return v
}

// maxReasonBytes is more than NAV allows. Each line repeats the reason, so a huge one is cut at once.
const maxReasonBytes = 1024

func (v *vatReader) exemptionIn(category *element, code string) exemption {
	vatex, reason := v.one(category, "TaxExemptionReasonCode").code(), v.one(category, "TaxExemptionReason").text
	reason = cmp.Or(reason, vatex)
	found := exemption{reason: strings.ToValidUTF8(reason[:min(len(reason), maxReasonBytes)], "")}
	cases := vatCategories[code].cases
	if word := leadingCase.FindStringSubmatch(found.reason); word != nil && slices.Contains(cases, word[1]) {
		found.navCase = word[1]
	} else if article := vatexArticle.FindStringSubmatch(vatex); article != nil && slices.Contains(cases, vatexCases[article[1]]) {
		found.navCase = vatexCases[article[1]]
	}
	return found
}

// marking translates a TaxCategory or a ClassifiedTaxCategory. It is empty after a finding.
func (v *vatReader) marking(category *element) schemas.Vat {
	if scheme := v.one(category, "TaxScheme/ID"); cmp.Or(scheme.code(), "VAT") != "VAT" {
		v.fail(findingcode.InvalidValue, scheme, "is not VAT, the only tax that NAV takes: give another tax as a charge")
	}
	id, written := v.required(category, "ID"), v.one(category, "Percent")
	code := id.code()
	if code == "S" {
		return schemas.Vat{Rate: new(v.decimal(v.required(category, "Percent")).Mul(percent))}
	}
	_, known := vatCategories[code]
	switch {
	case code == "":
	case !known && code != "Z":
		v.refuse(findingcode.InvalidValue, id, "is none of S, Z, E, AE, K, G and O: NAV has no place for L, M and B, which are Spanish and Italian")
	case !v.decimal(written).IsZero():
		v.fail(findingcode.ConflictingFields, written, "must be 0 in the category "+code+", which charges no VAT")
	case code == "Z":
		return schemas.Vat{Rate: new(invoice.Decimal)}
	case code == "AE" && v.Event.Customer.VatStatus == invoice.CustomerDomestic:
		return schemas.Vat{ReverseCharge: true}
	default:
		return v.exemptMarking(category, id)
	}
	return schemas.Vat{}
}

func (v *vatReader) exemptMarking(category, id *element) schemas.Vat {
	code := id.code()
	ground := v.exemptionIn(category, code)
	switch {
	case !v.mixed[code]:
		ground.navCase = cmp.Or(ground.navCase, v.exemptions[code].navCase)
		ground.reason = cmp.Or(ground.reason, v.exemptions[code].reason)
	case ground.reason == "" && category.parent.name != "TaxSubtotal":
		v.refuse(findingcode.ConflictingFields, id, "is "+code+", which has subtotals with different exemptions: repeat the subtotal's TaxExemptionReasonCode and TaxExemptionReason here")
		return schemas.Vat{}
	}
	navCase := cmp.Or(ground.navCase, v.chosen[code], vatCategories[code].usual)
	switch cases := vatCategories[code].cases; {
	case navCase == "":
		v.refuse(findingcode.MissingField, id, "is "+code+", and the document does not settle which of NAV's cases that is: set the header "+
			HeaderVatCase+" as in "+code+"="+cases[0]+", to one of "+strings.Join(cases, ", "))
		return schemas.Vat{}
	case slices.Contains(marginSchemes, navCase):
		return schemas.Vat{MarginScheme: navCase}
	}
	return schemas.Vat{Case: navCase, Reason: ground.reason}
}

// refuse reports a category once, however many lines have it.
func (v *vatReader) refuse(code string, id *element, predicate string) {
	if !v.refused[id.code()] {
		v.refused[id.code()] = true
		v.fail(code, id, predicate)
	}
}
