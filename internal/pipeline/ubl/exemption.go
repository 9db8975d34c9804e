package ubl

import (
	"regexp"
	"slices"
	"strings"
)

// This file gathers what a document says of why no VAT is charged.

// reverseCharge stands for domestic reverse charge among NAV's cases.
const reverseCharge = "FAD"

var (
	marginSchemes = []string{"TRAVEL_AGENCY", "SECOND_HAND", "ARTWORK", "ANTIQUES"}
	navCases      = append(strings.Fields("TAM AAM KBAET KBAUK EAM NAM ATK EUFAD37 EUFADE EUE HO "+reverseCharge), marginSchemes...)
)

// ground is what is known of an exemption: the cases that it can be, and the one that it is unless another is named.
type ground struct {
	cases []string
	usual string
}

func only(navCase string) ground { return ground{[]string{navCase}, navCase} }

// narrow keeps the cases that other allows too.
func (g ground) narrow(other ground) ground {
	kept := ground{cases: slices.DeleteFunc(slices.Clone(g.cases), func(c string) bool { return !slices.Contains(other.cases, c) })}
	for _, usual := range []string{g.usual, other.usual} {
		if slices.Contains(kept.cases, usual) {
			kept.usual = usual
		}
	}
	if len(kept.cases) == 1 {
		kept.usual = kept.cases[0]
	}
	return kept
}

var (
	anyGround      = ground{cases: navCases}
	intraCommunity = ground{[]string{"KBAET", "KBAUK", "EUFAD37"}, "KBAET"}
	export         = ground{[]string{"EAM", "NAM"}, "EAM"}
	buyerPays      = ground{cases: []string{reverseCharge, "EUFAD37", "EUFADE", "HO"}}
	outOfScope     = ground{cases: []string{"ATK", "HO", "EUE", "AAM"}}
)

// vatCategories has what each category of UNTDID 5305 that charges no VAT can be. Systems use E and Z for any exemption.
var vatCategories = map[string]ground{"K": intraCommunity, "G": export, "AE": buyerPays, "O": outOfScope, "E": anyGround, "Z": anyGround}

// vatexGrounds has the exemption codes by their article of the VAT Directive, or their letters. NAV's specification
// gives the sections of the Hungarian act behind each case: 85 and 86 for TAM, and 98 to 109 for EAM.
var vatexGrounds = map[string]ground{
	"132": only("TAM"), "135": only("TAM"), "146": only("EAM"), "148": only("EAM"), "151": only("EAM"),
	"D": only("TRAVEL_AGENCY"), "F": only("SECOND_HAND"), "I": only("ARTWORK"), "J": only("ANTIQUES"),
	"IC": intraCommunity, "G": export, "AE": buyerPays, "O": outOfScope,
}

// usualWords are those of the VAT Act and the Directive. Free text only narrows the cases: a choice that is left takes a header.
var usualWords = []struct {
	words *regexp.Regexp
	cases []string
}{
	{regexp.MustCompile(`(?i)alanyi(lag)? (adó|áfa-?)?mentes`), []string{"AAM"}},
	{regexp.MustCompile(`(?i)tárgyi(lag)? (adó|áfa-?)?mentes`), []string{"TAM"}},
	{regexp.MustCompile(`(?i)intra.?community|közösségen belül`), []string{"KBAET", "KBAUK", "EUFAD37", "EUFADE"}},
	{regexp.MustCompile(`(?i)export`), []string{"EAM", "NAM", "HO"}},
	// The buyer of goods from another member state pays the VAT too, and invoices often call that so.
	{regexp.MustCompile(`(?i)reverse.?charge|fordított`), append([]string{"KBAET"}, buyerPays.cases...)},
	{regexp.MustCompile(`(?i)hatály(á|a)n kívül|not subject to vat|(out of|outside) (the )?scope`), append([]string{"EUFAD37", "EUFADE"}, outOfScope.cases...)},
	{regexp.MustCompile(`(?i)margin scheme|különbözet szerinti`), marginSchemes},
}

var (
	vatexArticle = regexp.MustCompile(`^VATEX-EU-(\w+)`)
	// leadingCase is a word that stands alone or before punctuation, as in "AAM: alanyi adómentes".
	leadingCase = regexp.MustCompile(`^([A-Z0-9_]+) ?($|[:,;(–]|- )`)
	capitalWord = regexp.MustCompile(`[\p{Lu}0-9_]+\pL*`)
)

// groundOf returns what a category, an exemption code and a text leave possible. There are no cases if they
// contradict each other. isStated is false if the code and the text say nothing.
func groundOf(category ground, vatex, text string) (g ground, isStated bool) {
	g = category
	if word := leadingCase.FindStringSubmatch(text); word != nil && slices.Contains(navCases, word[1]) {
		// NAV's own name says more than a category, which was chosen from a shorter list.
		g, isStated = only(word[1]), true
	} else if mentioned := casesIn(text); mentioned != nil {
		g, isStated = g.narrow(ground{cases: mentioned}), true
	}
	if article := vatexArticle.FindStringSubmatch(vatex); article != nil && vatexGrounds[article[1]].cases != nil {
		g = g.narrow(vatexGrounds[article[1]])
	}
	return g, isStated || vatex != ""
}

func casesIn(text string) (cases []string) {
	for _, word := range capitalWord.FindAllString(text, -1) {
		if slices.Contains(navCases, word) {
			cases = append(cases, word)
		}
	}
	if cases != nil {
		return cases
	}
	for _, usual := range usualWords {
		if usual.words.MatchString(text) {
			cases = append(cases, usual.cases...)
		}
	}
	return cases
}
