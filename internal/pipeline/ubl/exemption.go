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
	outOfScope     = ground{cases: []string{"ATK", "HO", "EUE", "AAM", "EUFAD37", "EUFADE"}}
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

// law matches a reference to sections of the Hungarian VAT Act, or to articles of the Directive.
func law(sections, articles string) string {
	return `\b(` + sections + `)\.? ?§|\bart(icle|ikel|\.)? ?(` + articles + `)\b|\b(` + articles + `)\. cikk`
}

func words(pattern string) *regexp.Regexp { return regexp.MustCompile(`(?i)` + pattern) }

// usualWords are those of the VAT Act and the Directive. Each that a text has narrows the cases: a choice that is left takes a header.
var usualWords = []struct {
	words *regexp.Regexp
	cases []string
}{
	{words(`alanyi(lag)? (adó|áfa-?)?mentes`), []string{"AAM"}},
	{words(`tárgyi(lag)? (adó|áfa-?)?mentes|` + law("85|86", "132|135")), []string{"TAM"}},
	{words(`intra.?(community|eu\b)|közösségen belül|közösségi (termék)?értékesítés|innergemeinschaft`), []string{"KBAET", "KBAUK", "EUFAD37", "EUFADE"}},
	{words(law("89", "138")), []string{"KBAET", "KBAUK"}},
	{words(`új közlekedési eszköz|new means of transport`), []string{"KBAUK"}},
	{words(`(community|eu) (supply of )?services|belüli szolgáltatás|` + law("37", "44|196")), []string{"EUFAD37", "EUFADE", "HO"}},
	{words(`export\b|exportj|ausfuhr|` + law("98", "146")), []string{"EAM", "NAM", "HO"}},
	{words(`export of services|szolgáltatás.?export`), []string{"HO"}},
	// The buyer of goods from another member state pays the VAT too, and invoices often call that so.
	{words(`reverse.?charge|fordított(an)? (adó|áf[aá])`), append([]string{"KBAET"}, buyerPays.cases...)},
	{words(`\b142\.? ?§`), []string{reverseCharge}},
	{words(`hatály(á|a)n kívül|not subject to vat|(out of|outside) (the )?scope`), outOfScope.cases},
	{words(`margin scheme|különbözet szerinti`), marginSchemes},
}

var (
	// denial matches a negation with the rest of its clause, as in "nem fordított adózás".
	denial = words(`\b(nem|nincs|no|not|kein)\b[^,;.]*`)
	// zeroRated matches a reason that speaks of the rate alone.
	zeroRated   = words(`\b0 ?%|zero|nulla|napilap|newspaper`)
	exemptWords = words(`mentes|exempt|steuerfrei`)
)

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
	return casesMeantBy(text)
}

// casesMeantBy is nil if the text has none of the usual words, and empty if they contradict each other.
func casesMeantBy(text string) (cases []string) {
	affirmed := denial.ReplaceAllStringFunc(text, func(denied string) string {
		if strings.Contains(strings.ToLower(denied), "subject to vat") {
			return denied
		}
		return ""
	})
	for _, usual := range usualWords {
		switch {
		case !usual.words.MatchString(affirmed):
		case cases == nil:
			cases = usual.cases
		default:
			cases = ground{cases: cases}.narrow(ground{cases: usual.cases}).cases
		}
	}
	return cases
}
