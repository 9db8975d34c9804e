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

// phrase has words for an exemption, and the cases that they can mean.
type phrase struct {
	words *regexp.Regexp
	cases []string
}

// termsOfArt are the words of the VAT Act and the Directive, which mean nothing else wherever they stand.
var termsOfArt = []phrase{
	{words(`alanyi(lag)? (adó|áfa-?)?mentes`), []string{"AAM"}},
	{words(`tárgyi(lag)? (adó|áfa-?)?mentes`), []string{"TAM"}},
	{words(`intra.?(community|eu\b)|közösségen belül|közösségi (termék)?értékesítés|innergemeinschaft`), []string{"KBAET", "KBAUK", "EUFAD37", "EUFADE"}},
	{words(`új közlekedési eszköz|new means of transport`), []string{"KBAUK"}},
	// The buyer of goods from another member state pays the VAT too, and invoices often call that so.
	{words(`reverse.?charge|fordított(an)? (adó|áf[aá])`), append([]string{"KBAET"}, buyerPays.cases...)},
	{words(`hatály(á|a)n kívül|not subject to vat|(out of|outside) (the )?scope`), outOfScope.cases},
	{words(`margin scheme|különbözet szerinti`), marginSchemes},
}

// reasonWords adds what is about VAT only in an exemption's reason. In a note, a section may be any act's.
var reasonWords = append([]phrase{
	{words(law("85|86", "132|135")), []string{"TAM"}},
	{words(law("89", "138")), []string{"KBAET", "KBAUK"}},
	{words(`(community|eu) (supply of )?services|belüli szolgáltatás|services abroad|` + law("37", "44|196")), []string{"EUFAD37", "EUFADE", "HO"}},
	{words(`export\b|exportj|ausfuhr|` + law("98", "146")), []string{"EAM", "NAM", "HO"}},
	{words(`\b142\.? ?§`), []string{reverseCharge}},
}, termsOfArt...)

var (
	// denied matches the word that a negation is about, or a clause that ends as "... nem alkalmazható" does.
	denied = words(`\b(nem|nincs|no|not|non|kein)[ -]+(an? )?\pL+|[^,;.]*\b(nem alkalmaz|not appl)`)
	// zeroRated matches a reason that speaks of the rate alone.
	zeroRated      = words(`\b0([.,]0+)? ?(%|százalék|percent)|zero|nulla|napilap|newspaper`)
	servicesExport = words(`export of services|szolgáltatás.?export\pL*`)
	exemptWords    = words(`mentes|exempt|steuerfrei`)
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
	return casesMeantBy(text, reasonWords)
}

// casesMeantBy returns the cases that all the phrases in a text can mean, or nil if it has none.
// Phrases with no case in common are a list of grounds, of which any may be meant.
func casesMeantBy(text string, phrases []phrase) []string {
	// An export of services is none in the law's sense, and may go to a member state.
	text = servicesExport.ReplaceAllString(text, "services abroad")
	affirmed := denied.ReplaceAllStringFunc(text, func(words string) string {
		if strings.EqualFold(words, "not subject") {
			return words
		}
		return ""
	})
	common, listed := anyGround, []string(nil)
	for _, p := range phrases {
		if p.words.MatchString(affirmed) {
			common, listed = common.narrow(ground{cases: p.cases}), append(listed, p.cases...)
		}
	}
	if listed == nil || len(common.cases) == 0 {
		return listed
	}
	return common.cases
}
