package rules

import "navstream/nav/invoice"

var feeCases = []ruleCase{
	{"INCORRECT_PRODUCT_CODE_CATEGORY_TAKEOVER_01", withFee, func(d *doc, bad bool) {
		d.lineFee().ProductFeeCode.ProductCodeCategory = "VTSZ"
		d.line.ProductFeeClause.ProductFeeTakeoverData.TakeoverReason = pick(bad, "01", "02_b")
	}},
	{"INCORRECT_PRODUCT_CODE_VALUE_TAKEOVER_01", withFee, func(d *doc, bad bool) {
		d.line.ProductCodes = []invoice.ProductCode{{ProductCodeCategory: "VTSZ", ProductCodeValue: pick(bad, "27101800", "27101900")}}
	}},
	{"INCORRECT_PRODUCT_CODE_VALUE_TAKEOVER_01", withFee, func(d *doc, bad bool) {
		d.lineFee().ProductFeeCode = invoice.ProductCode{ProductCodeCategory: "VTSZ", ProductCodeValue: pick(bad, "3404", "3403")}
	}},
	{"INCORRECT_PRODUCT_CODE_VALUE_OWN", withFee, func(d *doc, bad bool) {
		d.lineFee().ProductFeeCode = invoice.ProductCode{
			ProductCodeCategory: "OWN", ProductCodeValue: pick(bad, "X1", ""), ProductCodeOwnValue: pick(bad, "", "X1"),
		}
	}},
	{"INCORRECT_PRODUCT_CODE_CATEGORY_VALUE_TAKEOVER_01", withFee, func(d *doc, bad bool) {
		d.lineFee().ProductFeeCode.ProductCodeValue = pick(bad, "602", "601")
	}},
	{"INCORRECT_PRODUCT_CODE_FEE_WEIGHT", withFee, func(d *doc, bad bool) {
		d.lineFee().ProductFeeCode.ProductCodeCategory = "KN"
		declaration := &invoice.CustomerDeclaration{ProductStream: "TIRE", ProductFeeWeight: pick(bad, new(dec("1")), nil)}
		d.line.ProductFeeClause = &invoice.ProductFeeClause{CustomerDeclaration: declaration}
	}},
	{"INCORRECT_PRODUCT_CODE_FEE_CATEGORY", withFee, func(d *doc, bad bool) {
		d.lineFee().ProductFeeCode.ProductCodeCategory = pick(bad, "KN", "CSK")
	}},
	{"INCORRECT_PRODUCT_CODE_FEE_SUMMARY_CATEGORY", withFee, func(d *doc, bad bool) {
		d.rowFee().ProductFeeCode.ProductCodeCategory = pick(bad, "KN", "CSK")
	}},
	{"INCORRECT_PRODUCT_CODE_FEE_CATEGORY_MISSING", withFee, func(d *doc, bad bool) {
		d.lineFee().ProductFeeCode = invoice.ProductCode{ProductCodeCategory: pick(bad, "CSK", "KT"), ProductCodeValue: "702"}
	}},
	{"MISSING_PRODUCT_FEE_DATA_LINE_OBLIGATED_CONTENT_EMPTY", normal, func(d *doc, bad bool) { d.line.ObligatedForProductFee = &bad }},
	{"MISSING_PRODUCT_FEE_DATA_LINE_OBLIGATED_SUMMARY_EMPTY", withFee, func(d *doc, bad bool) {
		d.inv.ProductFeeSummary, d.line.ObligatedForProductFee = nil, &bad
	}},
	{"MISSING_PRODUCT_FEE_DATA_LINE_CONTENT_SUMMARY_EMPTY", withFee, func(d *doc, bad bool) { drop(&d.inv.ProductFeeSummary, bad) }},
	{"MISSING_LINE_PRODUCT_FEE_CONTENT", withFee, func(d *doc, bad bool) { drop(&d.line.LineProductFeeContent, bad) }},
	{"INCORRECT_PRODUCT_FEE_DATA_CHARGE_SUM", withFee, func(d *doc, bad bool) { drop(&d.line.LineProductFeeContent, bad) }},
	{"INCORRECT_PRODUCT_FEE_DATA_OBLIGATED_LINE", withFee, func(d *doc, bad bool) { drop(&d.line.ObligatedForProductFee, bad) }},
	{"MISSING_PRODUCT_FEE_DATA_LINE_QUANTITY_SUMMARY_QUANTITY", withFee, func(d *doc, bad bool) {
		d.addLine(2, 0)
		d.rowFee().ProductFeeQuantity = dec(pick(bad, "2000.001", "2000"))
	}},
	{"MISSING_PRODUCT_FEE_DATA_LINE_MEASURING_SUMMARY", withFee, func(d *doc, bad bool) {
		d.rowFee().ProductFeeMeasuringUnit = pick(bad, "DARAB", "KG")
	}},
	{"INCORRECT_PRODUCT_FEE_CALCULATION_PRODUCT_FEE_AMOUNT", withFee, func(d *doc, bad bool) { drift(&d.rowFee().ProductFeeAmount, bad) }},
	{"INCORRECT_PRODUCT_FEE_CALCULATION_AGGREGATE_PRODUCT_CHARGE_SUM", withFee, func(d *doc, bad bool) {
		drift(&d.inv.ProductFeeSummary[0].ProductChargeSum, bad)
	}},
	{"INCORRECT_PRODUCT_FEE_CALCULATION_PRODUCT_FEE_AMOUNT_SUMMARY", withFee, func(d *doc, bad bool) {
		drift(&d.lineFee().ProductFeeAmount, bad)
	}},
}
