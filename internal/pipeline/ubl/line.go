package ubl

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// lines converts the document's lines, and then its allowances and charges: NAV takes a
// discount on the whole only as a line. It returns the documents that the lines name.
func (r *reader) lines(vat *vatReader, advance bool) (named references) {
	items := r.root.all("{line}")
	if len(items) == 0 {
		r.fail(findingcode.MissingField, r.one(r.root, "{line}"), "is required: give at least one")
	}
	for i, source := range slices.Concat(items, r.root.all("AllowanceCharge")) {
		if r.errorCount >= maxErrors {
			break
		}
		r.line = i + 1
		r.origins[indexed("lines", i)] = source
		var line schemas.Line
		var own references
		if i < len(items) {
			line, own = r.item(source, vat), r.referencesIn(source)
		} else {
			line = r.adjustment(source, vat)
		}
		named.invoices, named.advances = append(named.invoices, own.invoices...), append(named.advances, own.advances...)
		named.corrections = append(named.corrections, own.corrections...)
		if advance || len(own.advances) > 0 {
			markAdvance(&line)
		}
		r.Event.Lines = append(r.Event.Lines, line)
	}
	r.line = 0
	return named
}

func markAdvance(line *schemas.Line) {
	line.Details = cmp.Or(line.Details, new(schemas.LineDetails))
	line.Details.AdvanceIndicator = new(true)
}

func (r *reader) adjustment(source *element, vat *vatReader) schemas.Line {
	effect, isCharge := r.effect(source)
	usualName := "Engedmény"
	if isCharge {
		usualName = "Felár"
	}
	return schemas.Line{
		Description: cmp.Or(r.one(source, "AllowanceChargeReason").text, usualName),
		NetAmount:   &effect,
		Vat:         new(vat.marking(r.one(source, "TaxCategory"))),
	}
}

// navUnits maps the codes of UN/ECE Recommendations 20 and 21 to NAV's units.
var navUnits = map[string]string{
	"C62": "PIECE", "H87": "PIECE", "EA": "PIECE", "KGM": "KILOGRAM", "TNE": "TON", "KWH": "KWH",
	"DAY": "DAY", "HUR": "HOUR", "MIN": "MINUTE", "MON": "MONTH", "LTR": "LITER", "KMT": "KILOMETER",
	"MTQ": "CUBIC_METER", "MTR": "METER", "LM": "LINEAR_METER", "XCT": "CARTON", "XPK": "PACK",
}

var tariffNumber = regexp.MustCompile(`^\d{2,30}$`)

func (r *reader) item(source *element, vat *vatReader) schemas.Line {
	item, quantity := r.one(source, "Item"), r.required(source, "{quantity}")
	line := schemas.Line{
		Description: r.required(item, "Name").text,
		Quantity:    new(r.signed(r.decimal(quantity))),
		NetAmount:   new(r.amount(r.required(source, "LineExtensionAmount"))),
		Vat:         new(vat.marking(r.one(item, "ClassifiedTaxCategory"))),
	}
	unit := strings.ToUpper(quantity.qualifier)
	line.Unit = navUnits[unit]
	switch {
	case unit == "" && quantity.text != "":
		r.fail(findingcode.MissingField, quantity, "has no unitCode (BT-130): add it, as in C62 for pieces")
	case line.Unit == "":
		// Given as unit, a code could be taken for a Hungarian abbreviation: DB is a dry pound.
		line.Unit = "OWN"
		line.Details = &schemas.LineDetails{UnitOfMeasureOwn: unit}
	}
	for _, classification := range item.all("CommodityClassification") {
		code := r.one(classification, "ItemClassificationCode")
		if digits := withoutSeparators.Replace(code.text); code.qualifier == "HS" && tariffNumber.MatchString(digits) {
			line.ProductCodes = append(line.ProductCodes, schemas.ProductCode{Category: "VTSZ", Value: digits})
		}
	}
	line.UnitPrice = new(r.unitPrice(r.one(source, "Price"), unit))
	r.applyAllowances(&line, source)
	r.lineVat(&line, source)
	if free := r.one(source, "FreeOfChargeIndicator"); (free.code() == "TRUE" || free.text == "1") && !line.NetAmount.IsZero() {
		r.fail(findingcode.ConflictingFields, free, "is true, but the line has an amount: make that 0, or send an event with the case of a free supply")
	}
	return line
}

// lineVat takes the line's own VAT, which the standard lacks and UBL allows, in the document's currency and in forints.
func (r *reader) lineVat(line *schemas.Line, source *element) {
	for _, total := range source.all("TaxTotal") {
		amount, field := r.one(total, "TaxAmount"), &line.VatAmount
		if r.isInForints(amount) {
			field = &line.VatAmountHUF
		}
		switch {
		case amount.text == "":
		case *field != nil:
			r.fail(findingcode.DuplicateField, total, "repeats an earlier one: give the line's VAT once")
		case r.isInForints(amount):
			*field = new(r.signed(r.decimal(amount)))
		default:
			*field = new(r.amount(amount))
		}
	}
}

// checkSameCategory refuses a line's allowance or charge at another rate, which would be reported at the line's.
func (r *reader) checkSameCategory(allowanceCharge, source *element) {
	own, lines := r.one(allowanceCharge, "TaxCategory"), r.one(source, "Item/ClassifiedTaxCategory")
	id, rate := r.one(own, "ID"), r.one(own, "Percent")
	if id.text != "" && id.code() != r.one(lines, "ID").code() || rate.text != "" && !r.decimal(rate).Equal(r.decimal(r.one(lines, "Percent"))) {
		r.fail(findingcode.ConflictingFields, own, "is not the line's: give the allowance or charge for the whole document, where it becomes a line of its own")
	}
}

// pricePlaces is how many decimals NAV allows in a price.
const pricePlaces = 10

// unitPrice is the price of one unit. The standard's price has its own discount in it already.
func (r *reader) unitPrice(group *element, unit string) invoice.Decimal {
	price, base := r.money(r.required(group, "PriceAmount")), r.one(group, "BaseQuantity")
	if base.text == "" {
		return price
	}
	baseUnit := strings.ToUpper(base.qualifier)
	if baseUnit != "" && unit != "" && cmp.Or(navUnits[baseUnit], baseUnit) != cmp.Or(navUnits[unit], unit) {
		r.fail(findingcode.ConflictingFields, base, "has another unitCode (BT-150) than the line's quantity: give both in one unit")
	}
	units, _ := parseDecimal(base.text)
	forOne, err := price.Div(units)
	if err != nil || units.IsNeg() {
		r.fail(findingcode.InvalidValue, base, "is not a number above 0: give the number of units that the price is for, as in 100")
	}
	return forOne.RoundHAZ(pricePlaces)
}

// applyAllowances makes one discount of a line's allowances and charges. NAV forbids a
// surcharge there, and has it put into the price.
func (r *reader) applyAllowances(line *schemas.Line, source *element) {
	var total invoice.Decimal
	var reasons []string
	for _, allowanceCharge := range source.all("AllowanceCharge") {
		effect, _ := r.effect(allowanceCharge)
		r.checkSameCategory(allowanceCharge, source)
		total = total.Add(effect)
		if reason := r.one(allowanceCharge, "AllowanceChargeReason").text; reason != "" {
			reasons = append(reasons, reason)
		}
	}
	perUnit, err := total.Div(*line.Quantity)
	switch {
	case total.IsZero():
	case err != nil:
		// No price gives an amount for a quantity of 0, so the line has its amount alone.
		line.UnitPrice = nil
	case perUnit.IsNeg() == line.UnitPrice.IsNeg():
		line.UnitPrice = new(line.UnitPrice.Add(perUnit).RoundHAZ(pricePlaces))
	default:
		line.Discount = &schemas.Discount{Description: strings.Join(reasons, ", "), Amount: new(total.Neg())}
	}
}
