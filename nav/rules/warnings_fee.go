package rules

import (
	"slices"

	"navstream/nav/invoice"
)

const (
	feeCategoryTag  = "productFeeCode/productCodeCategory"
	feeValueTag     = "productFeeCode/productCodeValue"
	feeCategoryText = "the product fee's code must be of category CSK or KT"
	noLineFeesText  = "there is a product fee summary, but no line has product fee data"
)

var feeWarnings = []rule{
	{"INCORRECT_PRODUCT_CODE_CATEGORY_TAKEOVER_01", 230, Warn, always, perLine, "lineProductFeeContent[1]/" + feeCategoryTag,
		"takeover reason 01 needs a product fee code of category CSK or KT",
		func(s *subject) bool {
			fees := s.line.LineProductFeeContent
			return len(fees) > 0 && s.takesOver01() && !slices.ContainsFunc(fees, hasFeeCategory)
		}},
	{"INCORRECT_PRODUCT_CODE_VALUE_TAKEOVER_01", 240, Warn, always, perLine, "productCodes",
		"takeover reason 01 needs a VTSZ code that starts with 271019, 271020, 3403 or 3819",
		func(s *subject) bool {
			fees := s.line.LineProductFeeContent
			return len(fees) > 0 && s.takesOver01() && (slices.ContainsFunc(s.line.ProductCodes, isNotPetroleum) ||
				slices.ContainsFunc(fees, func(f invoice.ProductFeeData) bool { return isNotPetroleum(f.ProductFeeCode) }) &&
					s.at("lineProductFeeContent"))
		}},
	{"INCORRECT_PRODUCT_CODE_VALUE_OWN", 241, Warn, onNet, perLineFee, feeValueTag,
		"a code of category OWN belongs in productCodeOwnValue",
		func(s *subject) bool {
			return s.fee.ProductFeeCode.ProductCodeCategory == "OWN" && s.fee.ProductFeeCode.ProductCodeValue != ""
		}},
	{"INCORRECT_PRODUCT_CODE_CATEGORY_VALUE_TAKEOVER_01", 250, Warn, always, perLineFee, feeValueTag,
		"with takeover reason 01 a KT code must be 601",
		func(s *subject) bool {
			code := &s.fee.ProductFeeCode
			return s.takesOver01() && code.ProductCodeCategory == "KT" && code.ProductCodeValue != "" && code.ProductCodeValue != "601"
		}},
	{"INCORRECT_PRODUCT_CODE_FEE_WEIGHT", 260, Warn, always, perLineFee, feeCategoryTag,
		"a declared product weight needs a product fee code of category CSK or KT",
		func(s *subject) bool {
			clause := s.line.ProductFeeClause
			return clause != nil && clause.CustomerDeclaration != nil && clause.CustomerDeclaration.ProductFeeWeight != nil &&
				!hasFeeCategory(*s.fee)
		}},
	{"INCORRECT_PRODUCT_CODE_FEE_CATEGORY", 270, Warn, always, perLineFee, feeCategoryTag, feeCategoryText,
		func(s *subject) bool { return !hasFeeCategory(*s.fee) }},
	{"INCORRECT_PRODUCT_CODE_FEE_SUMMARY_CATEGORY", 280, Warn, always, perFeeRow, feeCategoryTag, feeCategoryText,
		func(s *subject) bool { return !hasFeeCategory(*s.fee) }},
	{"INCORRECT_PRODUCT_CODE_FEE_CATEGORY_MISSING", 290, Warn, always, perLineFee, feeCategoryTag,
		"the category of the line's product fee code is not in the product fee summary",
		func(s *subject) bool {
			return s.hasFeeSummary() && !s.fees.summarised[s.fee.ProductFeeCode.ProductCodeCategory]
		}},

	{"MISSING_PRODUCT_FEE_DATA_LINE_OBLIGATED_CONTENT_EMPTY", 450, Warn, always, perLine, "lineProductFeeContent",
		"the line is subject to product fee, but has no product fee data",
		func(s *subject) bool {
			return isTrue(s.line.ObligatedForProductFee) && len(s.line.LineProductFeeContent) == 0
		}},
	{"MISSING_PRODUCT_FEE_DATA_LINE_OBLIGATED_SUMMARY_EMPTY", 460, Warn, always, perInvoice, "productFeeSummary",
		"a line is subject to product fee, but there is no product fee summary",
		func(s *subject) bool { return s.fees.obligated && !s.hasFeeSummary() }},
	{"MISSING_PRODUCT_FEE_DATA_LINE_CONTENT_SUMMARY_EMPTY", 470, Warn, always, perInvoice, "productFeeSummary",
		"a line has product fee data, but there is no product fee summary",
		func(s *subject) bool { return s.fees.inLines && !s.hasFeeSummary() }},
	{"MISSING_LINE_PRODUCT_FEE_CONTENT", 471, Warn, always, perInvoice, "productFeeSummary[1]", noLineFeesText, lacksLineFees},
	{"INCORRECT_PRODUCT_FEE_DATA_CHARGE_SUM", 670, Warn, always, perInvoice, "productFeeSummary[1]", noLineFeesText, lacksLineFees},
	{"INCORRECT_PRODUCT_FEE_DATA_OBLIGATED_LINE", 651, Warn, always, perLine, "obligatedForProductFee",
		"the line has product fee data, but is not marked as subject to the fee",
		func(s *subject) bool {
			return len(s.line.LineProductFeeContent) > 0 && !isTrue(s.line.ObligatedForProductFee)
		}},

	{"MISSING_PRODUCT_FEE_DATA_LINE_QUANTITY_SUMMARY_QUANTITY", 480, Warn, always, perFeeRow, "productFeeQuantity",
		"the summary's quantity for a product fee code is not that of the lines",
		withFeeGroup(func(s *subject, g *feeGroup) bool {
			return !g.rows.quantity.Equal(g.lines.quantity) && s.sayFigures(g.rows.quantity, g.lines.quantity)
		})},
	{"MISSING_PRODUCT_FEE_DATA_LINE_MEASURING_SUMMARY", 490, Warn, always, perFeeRow, "productFeeMeasuringUnit",
		"the summary's unit for a product fee code is not that of the lines",
		withFeeGroup(func(_ *subject, g *feeGroup) bool {
			return g.rows.byPiece != g.lines.byPiece || g.rows.byWeight != g.lines.byWeight
		})},
	{"INCORRECT_PRODUCT_FEE_CALCULATION_PRODUCT_FEE_AMOUNT", 780, Warn, always, perFeeRow, "productFeeAmount",
		"the product fee is not quantity times rate",
		func(s *subject) bool {
			return s.missesCalculation(inForints, s.fee.ProductFeeAmount, s.fee.ProductFeeQuantity.Mul(s.fee.ProductFeeRate))
		}},
	{"INCORRECT_PRODUCT_FEE_CALCULATION_AGGREGATE_PRODUCT_CHARGE_SUM", 790, Warn, always, perInvoice, "productFeeSummary[1]/productChargeSum",
		"the total product fee is not the sum of the lines' fees",
		func(s *subject) bool {
			return s.hasFeeSummary() && s.missesTotal(inForints, s.fees.charged, s.fees.lines)
		}},
	{"INCORRECT_PRODUCT_FEE_CALCULATION_PRODUCT_FEE_AMOUNT_SUMMARY", 810, Warn, always, perFeeRow, "productFeeAmount",
		"the summary's fee for a product fee code is not the sum of the lines' fees",
		withFeeGroup(func(s *subject, g *feeGroup) bool { return s.missesTotal(inForints, g.rows.amount, g.lines.amount) })},
}

var petroleumCodes = []string{"271019", "271020", "3403", "3819"}

func isNotPetroleum(code invoice.ProductCode) bool {
	return code.ProductCodeCategory == "VTSZ" && code.ProductCodeValue != "" && !hasAnyPrefix(code.ProductCodeValue, petroleumCodes)
}

func hasFeeCategory(fee invoice.ProductFeeData) bool {
	return fee.ProductFeeCode.ProductCodeCategory == "CSK" || fee.ProductFeeCode.ProductCodeCategory == "KT"
}

func (s *subject) takesOver01() bool {
	clause := s.line.ProductFeeClause
	return clause != nil && clause.ProductFeeTakeoverData != nil && clause.ProductFeeTakeoverData.TakeoverReason == "01"
}

func (s *subject) hasFeeSummary() bool { return len(s.invoice.ProductFeeSummary) > 0 }

func lacksLineFees(s *subject) bool { return s.hasFeeSummary() && !s.fees.inLines }

// withFeeGroup compares a summary row with the lines of its code, if there are any.
func withFeeGroup(broken func(*subject, *feeGroup) bool) condition {
	return func(s *subject) bool {
		g := s.fees.byCode[s.fee.ProductFeeCode]
		return (g.lines.byPiece || g.lines.byWeight) && broken(s, g)
	}
}

// feeTotals is to the product fee what totals is to VAT.
type feeTotals struct {
	obligated, inLines bool
	lines, charged     invoice.Decimal
	byCode             map[invoice.ProductCode]*feeGroup
	summarised         map[string]bool // by category
}

type feeGroup struct{ lines, rows feeSum }

type feeSum struct {
	quantity, amount  invoice.Decimal
	byPiece, byWeight bool
}

func feeTotalsOf(inv *invoice.Invoice) feeTotals {
	var t feeTotals
	if len(inv.ProductFeeSummary) > 0 {
		t.byCode, t.summarised = map[invoice.ProductCode]*feeGroup{}, map[string]bool{}
	}
	for _, summary := range inv.ProductFeeSummary {
		t.charged = t.charged.Add(summary.ProductChargeSum)
		for _, fee := range summary.ProductFeeData {
			if t.byCode[fee.ProductFeeCode] == nil {
				t.byCode[fee.ProductFeeCode] = &feeGroup{}
			}
			t.byCode[fee.ProductFeeCode].rows.add(&fee)
			t.summarised[fee.ProductFeeCode.ProductCodeCategory] = true
		}
	}
	lines := inv.Lines()
	for i := range lines {
		t.addLine(&lines[i])
	}
	return t
}

func (t *feeTotals) addLine(line *invoice.Line) {
	t.obligated = t.obligated || isTrue(line.ObligatedForProductFee)
	t.inLines = t.inLines || len(line.LineProductFeeContent) > 0
	if !creates(line) {
		return
	}
	for _, fee := range line.LineProductFeeContent {
		t.lines = t.lines.Add(fee.ProductFeeAmount)
		if g := t.byCode[fee.ProductFeeCode]; g != nil {
			g.lines.add(&fee)
		}
	}
}

func (f *feeSum) add(fee *invoice.ProductFeeData) {
	f.quantity, f.amount = f.quantity.Add(fee.ProductFeeQuantity), f.amount.Add(fee.ProductFeeAmount)
	if fee.ProductFeeMeasuringUnit == "KG" {
		f.byWeight = true
	} else {
		f.byPiece = true
	}
}
