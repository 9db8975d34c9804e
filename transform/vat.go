package transform

import (
	"cmp"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// Values of an event's vat.kind.
const (
	kindPercentage = "PERCENTAGE"
	kindExemption  = "EXEMPTION"
	kindOutOfScope = "OUT_OF_SCOPE"
	kindMismatch   = "AMOUNT_MISMATCH"
)

// vatCases gives each of NAV's cases its kind, and a reason for events that give none.
var vatCases = map[string]struct{ kind, reason string }{
	"AAM":               {kindExemption, "Alanyi adómentes"},
	"TAM":               {kindExemption, "Tárgyi adómentes"},
	"KBAET":             {kindExemption, "Adómentes Közösségen belüli termékértékesítés"},
	"KBAUK":             {kindExemption, "Új közlekedési eszköz adómentes Közösségen belüli értékesítése"},
	"EAM":               {kindExemption, "Adómentes termékexport"},
	"NAM":               {kindExemption, "Adómentes nemzetközi ügylet"},
	"ATK":               {kindOutOfScope, "Áfa tárgyi hatályán kívül"},
	"EUFAD37":           {kindOutOfScope, "Fordított adózás másik tagállamban, Áfa tv. 37. §"},
	"EUFADE":            {kindOutOfScope, "Fordított adózás másik tagállamban"},
	"EUE":               {kindOutOfScope, "Másik tagállamban teljesített ügylet"},
	"HO":                {kindOutOfScope, "Harmadik országban teljesített ügylet"},
	"REFUNDABLE_VAT":    {kind: kindMismatch},
	"NONREFUNDABLE_VAT": {kind: kindMismatch},
}

func (c *converter) vatRate(given *schemas.Vat, simplified bool, field string) invoice.VatRate {
	marking := invoice.VatRate{
		VatDomesticReverseCharge: given.ReverseCharge,
		MarginSchemeIndicator:    given.MarginScheme,
		NoVatCharge:              given.NoVatCharge,
	}
	vatCase := c.code(given.Case)
	others := count(vatCase != "", given.ReverseCharge, given.MarginScheme != "", given.NoVatCharge)
	figure := cmp.Or(given.Content, given.Rate)
	if given.Content != nil && given.Rate != nil && !simplified {
		figure = given.Rate
	}
	if given.Content != nil && given.Rate != nil && (simplified || !given.Content.IsZero()) && !contentOf(*given.Rate).Equal(given.Content.RoundHAZ(ratePlaces)) {
		c.fail(findingcode.VatRateMismatch, field+".content", "is not the share of VAT that rate gives, "+contentOf(*given.Rate).String()+": give one of the two")
	}
	isRate := figure == given.Rate
	if isRate {
		figure = c.fit(figure, ratePlaces, field, ".rate")
	} else {
		figure = c.fit(figure, ratePlaces, field, ".content")
	}
	if simplified && given.Content == nil && figure != nil && given.Kind != kindPercentage {
		figure = new(contentOf(*figure))
		isRate = false
	}
	switch {
	case others > 1:
		c.fail(findingcode.ConflictingFields, field, "must have only one of case, reverseCharge, marginScheme and noVatCharge")
	case vatCase != "":
		c.vatCase(&marking, given, vatCase, figure, field)
	case others == 1:
	case figure == nil:
		c.fail(findingcode.MissingField, field, "needs one of rate, content, case, reverseCharge, marginScheme and noVatCharge")
	case isRate:
		marking.VatPercentage = figure
	default:
		marking.VatContent = figure
	}
	// Many systems keep a rate of 0 beside an exemption. Any other rate contradicts it.
	if others == 1 && marking.VatAmountMismatch == nil && figure != nil && !figure.IsZero() {
		c.fail(findingcode.ConflictingFields, field, "has both a rate and a marking that charges no VAT: give one of them")
	}
	if given.Reason != "" && vatCase == "" {
		c.report(invoice.Info, findingcode.FieldIgnored, field+".reason", "was left out: NAV takes a reason only with a case")
	}
	return marking
}

func (c *converter) vatCase(marking *invoice.VatRate, given *schemas.Vat, vatCase string, figure *invoice.Decimal, field string) {
	known := vatCases[vatCase]
	kind := cmp.Or(given.Kind, known.kind)
	switch kind {
	case kindMismatch:
		if figure == nil {
			c.fail(findingcode.MissingField, field+".rate", "is required beside a case in which the base and the tax do not match")
		}
		marking.VatAmountMismatch = &invoice.VatAmountMismatch{VatRate: valueOr(figure, invoice.Decimal{}), Case: vatCase}
	case kindExemption, kindOutOfScope:
		reason := &invoice.DetailedReason{Case: vatCase, Reason: c.text(given.Reason, 200, field, ".reason")}
		if reason.Reason == "" && known.reason != "" {
			reason.Reason = known.reason
			c.warn(codeReasonAssumed, field+".reason", "is required by NAV, so the usual words were reported: "+known.reason)
		}
		if kind == kindExemption {
			marking.VatExemption = reason
		} else {
			marking.VatOutOfScope = reason
		}
	default:
		c.fail(findingcode.InvalidValue, field+".case", "is none of AAM, TAM, KBAET, KBAUK, EAM, NAM, ATK, EUFAD37, EUFADE, EUE, HO, "+
			"REFUNDABLE_VAT and NONREFUNDABLE_VAT; UNKNOWN needs kind beside it: EXEMPTION, OUT_OF_SCOPE or AMOUNT_MISMATCH")
	}
}

// contentOf is the share of VAT in a gross amount: 0.2126 for 0.27.
func contentOf(rate invoice.Decimal) invoice.Decimal {
	return divide(rate, one.Add(rate)).RoundHAZ(ratePlaces)
}

// percentage is what a net amount is multiplied by to give its VAT.
func percentage(marking *invoice.VatRate) invoice.Decimal {
	switch {
	case marking.VatPercentage != nil:
		return *marking.VatPercentage
	case marking.VatAmountMismatch != nil:
		return marking.VatAmountMismatch.VatRate
	case marking.VatContent != nil:
		return divide(*marking.VatContent, one.Sub(*marking.VatContent)).RoundHAZ(amountPlaces)
	}
	return invoice.Decimal{}
}

func count(conditions ...bool) int {
	n := 0
	for _, met := range conditions {
		if met {
			n++
		}
	}
	return n
}
