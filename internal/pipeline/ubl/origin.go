package ubl

import (
	"strconv"
	"strings"
)

// parts has, for the element behind a record of the event, the elements behind the record's fields.
var parts = func() map[string]map[string]string {
	item := map[string]string{
		"description": "Item/Name", "quantity": "{quantity}", "unit": "{quantity}", "details.unitOfMeasureOwn": "{quantity}",
		"unitPrice": "Price/PriceAmount", "netAmount": "LineExtensionAmount", "vatAmount": "TaxTotal/TaxAmount",
		"discount": "AllowanceCharge", "productCodes": "Item/CommodityClassification/ItemClassificationCode",
		"vat": "Item/ClassifiedTaxCategory", "vat.rate": "Item/ClassifiedTaxCategory/Percent",
	}
	head := map[string]string{"invoiceNumber": "ID", "issueDate": "IssueDate", "currency": "DocumentCurrencyCode", "deliveryDate": "TaxPointDate"}
	return map[string]map[string]string{
		"Invoice": head, creditNoteName: head, "InvoiceLine": item, "CreditNoteLine": item,
		"Party":                  {"name": "PartyLegalEntity/RegistrationName"},
		"TaxRepresentativeParty": {"name": "PartyName/Name"},
		"PostalAddress": {
			"detail": "StreetName", "city": "CityName", "postalCode": "PostalZone", "region": "CountrySubentity", "countryCode": "Country/IdentificationCode",
		},
		"AllowanceCharge": {"description": "AllowanceChargeReason", "netAmount": "Amount", "vat": "TaxCategory", "vat.rate": "TaxCategory/Percent"},
		"TaxSubtotal": {
			"netAmount": "TaxableAmount", "vatAmount": "TaxAmount",
			"vat": "TaxCategory", "vat.rate": "TaxCategory/Percent", "vat.reason": "TaxCategory/TaxExemptionReason",
		},
		"LegalMonetaryTotal": {"net": "TaxExclusiveAmount", "gross": "TaxInclusiveAmount"},
	}
}()

// Origin says where a field of the event came from. The path is that of the element, or of
// the nearest one around it, and the label adds the business term. A header has a label alone.
func (r *Result) Origin(field string) (path, label string) {
	switch {
	case r.origins[field] != nil:
	case field == "exchangeRate" && r.Event.ExchangeRate != nil:
		return "", "the header " + HeaderExchangeRate
	case strings.HasPrefix(field, "original") && r.origins["original"] == nil:
		return "", "the header " + HeaderOriginal
	default:
		// An amount in forints is worked out from the one in the document's currency.
		field = strings.TrimSuffix(field, forint)
	}
	record := field
	for r.origins[record] == nil && record != "" {
		record = enclosing(record)
	}
	e := r.origins[record]
	inside := strings.TrimPrefix(field[len(record):], ".")
	for parts[e.name][inside] == "" && inside != "" {
		inside = enclosing(inside)
	}
	if inside != "" {
		for name := range strings.SplitSeq(parts[e.name][inside], "/") {
			e, _ = e.first(name)
		}
	}
	return e.path(), e.label()
}

// enclosing takes the last step off a field: a name or an index.
func enclosing(field string) string { return field[:max(0, strings.LastIndexAny(field, ".["))] }

func indexed(list string, index int) string { return list + "[" + strconv.Itoa(index) + "]" }
