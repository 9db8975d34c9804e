package document

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"navstream/internal/text/codelist"
	"navstream/internal/text/findingcode"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// This file says which unknown fields could change a figure. No list of names is complete, so any
// that holds a number or true could, unless it is named as an identifier is, or the settings name it.

// figureInText matches a number with what people write around one, as in "€ 5", "990,- Ft" or "(10%)".
var figureInText = regexp.MustCompile(`^[-+−(\p{Sc}\pZ]*(\pL*)[-+−\pZ]*([.,]?\d[\d.,'\pZ]*(?:[eE][-+]?\d+)?)[-%)\p{Sc}\pZ]*(\pL*)\.?\)?$`)

// figureTail matches what says how a figure is meant, as in "990 Ft + ÁFA", "200 Ft/db" or "10% off".
var figureTail = regexp.MustCompile(`(?i)(\+ ?(áfa|vat)|/ ?(db|kg|l|m|fő|óra|h|pcs?|piece|unit)| (off|discount|kedvezmény|engedmény|percent|százalék|nettó?|bruttó?|gross))$`)

// numberIn returns the number in an unknown field's value, without its sign, or 0.
func numberIn(value string) invoice.Decimal {
	parts := figureInText.FindStringSubmatch(strings.TrimSpace(figureTail.ReplaceAllString(value, "")))
	if parts == nil || !isMoneyWord(parts[1]+parts[3]) {
		return invoice.Decimal{}
	}
	digits := strings.ReplaceAll(parts[2], "'", "")
	number, err := spelling.Number(digits)
	if err != nil {
		// Whether a comma groups thousands is beside the point here.
		number, _ = spelling.Number(strings.ReplaceAll(digits, ",", "."))
	}
	return number
}

func isMoneyWord(word string) bool {
	_, isCurrency := codelist.CurrencyDecimals(strings.ToUpper(word))
	return word == "" || isCurrency || forintWord.MatchString(strings.ToLower(word))
}

func isTrue(value string) bool {
	flag, _ := spelling.Boolean(value)
	return flag || strings.EqualFold(value, "igaz")
}

// isTrueLetter knows the flags of ERPs and databases. In a field such as type, a letter is a code.
func isTrueLetter(name, value string) bool {
	return len(value) == 1 && strings.Contains("XYTIyt", value) && !manner.MatchString(bareWord(name))
}

var (
	// labelWords end the names of identifiers and times.
	labelWords = strings.Fields(`id ids uuid guid no nr num ref refs key index seq sequence position offset partition
		sku ean gtin plu zip phone at date time ts ms millis year nap ido`)
	// labelEndings are long enough to need no boundary before them, and so also end Hungarian compounds.
	labelEndings = regexp.MustCompile(`(number|code|reference|identifier|version|revision|timestamp|szam|kod|azonosito|datum|idopont)(s|j?a|ok)?$|...ids?$`)
	// notLabels end as those do, and are none.
	notLabels = regexp.MustCompile(`(paid|void|valid|quid|fluid|solid|hybrid|bid|rapid|kids|darabszama?)$`)
	// dayOfEvent matches names such as created_on, and not addOn.
	dayOfEvent = regexp.MustCompile(`(ed|due|sent|paid)on$`)
	codeName   = regexp.MustCompile(`(code|kod)(s|ok)?$`)
	moneyKey   = regexp.MustCompile(`amount|price|total|fee|discount|percent|rate|osszeg`)
)

// isLabel goes by a name's last word: paid is no id, and vat is no time.
func isLabel(name string) bool {
	name = strings.TrimRightFunc(name, func(r rune) bool { return !unicode.IsLetter(r) })
	start, previous := 0, ' '
	for i, r := range name {
		if !unicode.In(previous, unicode.Letter, unicode.Mark) || unicode.IsLower(previous) && unicode.IsUpper(r) {
			start = i
		}
		previous = r
	}
	last := bareWord(name[start:])
	return slices.Contains(labelWords, last) || labelEndings.MatchString(last) && !notLabels.MatchString(last) ||
		last == "on" && dayOfEvent.MatchString(bareWord(name))
}

// ignoredFields holds input.ignore_fields: folded names, and paths without positions.
type ignoredFields map[string]bool

var listPosition = regexp.MustCompile(`^batch(\[\d*\])?\.|\[\d*\]`)

func newIgnoredFields(names []string) ignoredFields {
	ignored := ignoredFields{}
	for _, name := range names {
		ignored[spelling.Fold(listPosition.ReplaceAllString(name, ""))] = true
	}
	return ignored
}

func (ignored ignoredFields) has(record, name string) bool {
	return len(ignored) > 0 && (ignored[spelling.Fold(name)] || ignored[spelling.Fold(record+"."+name)])
}

// dropWarnings takes out the findings which say that a field that is meant to be ignored was ignored.
func (ignored ignoredFields) dropWarnings(findings []invoice.Finding) []invoice.Finding {
	return slices.DeleteFunc(findings, func(f invoice.Finding) bool {
		path, _, _ := locate(f.Field)
		at := strings.LastIndexByte(path, '.')
		return f.Code == findingcode.UnknownField && ignored.has(path[:max(at, 0)], path[at+1:])
	})
}

// waysOut tells how to get an unknown field past the check.
func waysOut(d *doubt) string {
	ours := "write it as a field of the event"
	if d.line >= 0 {
		ours += `, such as unitPrice, netAmount or discount as {"rate": "20%"}`
	} else {
		ours += ", where a charge or a discount on the whole is a line of its own"
	}
	return ours + ". If it changes none, give totals.gross for the lines to add up to, or end its name in Id, No or Code if it is an identifier, " +
		"or list it under input.ignore_fields"
}
