package document

import (
	"path"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
	"navstream/transform"
)

// This file words the findings about an event for someone who has never seen NAV's XML.

// WithField returns a finding's message so that it begins with its field, once.
func WithField(field, message string) string {
	if field == "" || strings.HasPrefix(message, field+" ") || strings.HasPrefix(message, field+": ") {
		return message
	}
	return field + ": " + message
}

// explain names the event's field in each finding, says what to write, and drops the
// findings that only follow from others.
func explain(d *Document, event *schemas.InvoiceIssued) {
	computed := map[string]bool{}
	for i := range d.Findings {
		f := &d.Findings[i]
		if f.Field == "" && f.Tag != "" {
			nameField(f, event)
			computed[f.Field] = isFigure(f.Field) && !isGiven(event, f.Field)
		}
		if advice := adviceFor(f); advice != "" {
			f.Message += "; " + advice
		}
	}
	d.Findings = dropEchoes(d.Findings)
	d.Findings = dropImplied(d.Findings)
	d.Findings = dropConsequences(d.Findings, computed)
	for i := range d.Findings {
		if f := &d.Findings[i]; computed[f.Field] && f.Code != "MANDATORY_LINE_CONTENT_MISSING" {
			f.Message += "; the event leaves this field out, so it was worked out from the others"
		}
	}
}

// eventNames puts the event's names for NAV's elements into a message.
var eventNames = strings.NewReplacer(
	"productCodeOwnValue", "ownValue", "productCodeValue", "value", "productFeeSummary elements", "productFeeSummaries",
	"productFeeData", "entry in fees", "vatAmountMismatch", "mismatch", "but periodicalSettlement", "but details.periodicalSettlement",
	"with lineExpressionIndicator", "with details.lineExpressionIndicator", "must be between 0 and 1", "must be between 0 and 100%",
)

func nameField(f *invoice.Finding, event *schemas.InvoiceIssued) {
	f.Field = transform.Field(event, f.Tag)
	// NAV checks some sums in forints alone, and those follow the amount that was given.
	if given, cut := strings.CutSuffix(f.Field, forint); cut && !isGiven(event, f.Field) && isGiven(event, given) {
		f.Field = given
	}
	element, _ := splitIndex(path.Base(f.Tag))
	if predicate, cut := strings.CutPrefix(f.Message, element+" "); cut && f.Field != "" {
		f.Message = f.Field + " " + eventNames.Replace(predicate)
	} else {
		f.Message = eventNames.Replace(f.Message)
	}
}

var figureField = regexp.MustCompile(`(^|\.)(totals\b.*|(net|vat|gross)Amount(HUF)?|unitPrice(HUF)?|discount\.amount|exchangeRate|vat\.content)$|^deliveryDate$`)

// isFigure reports whether the connector works the field out when an event has none.
func isFigure(field string) bool { return figureField.MatchString(field) }

// isGiven reports whether the event has a value at the path. A part of a batch has what it inherits.
func isGiven(event *schemas.InvoiceIssued, field string) bool {
	value := reflect.ValueOf(event)
	for step := range strings.SplitSeq(field, ".") {
		name, index := splitIndex(step)
		value = fieldNamed(reflect.Indirect(value), name)
		if !value.IsValid() || value.IsZero() || index >= 0 && (value.Kind() != reflect.Slice || index >= value.Len()) {
			_, inherited, _ := strings.Cut(field, ".")
			return strings.HasPrefix(field, "batch[") && isGiven(event, inherited)
		}
		if index >= 0 {
			value = value.Index(index)
		}
	}
	return true
}

func fieldNamed(record reflect.Value, name string) reflect.Value {
	if record.Kind() != reflect.Struct {
		return reflect.Value{}
	}
	return record.FieldByNameFunc(func(goName string) bool { return strings.EqualFold(goName, name) })
}

// dropConsequences removes the errors in computed fields if a field that was sent has one,
// and else all but the first.
func dropConsequences(findings []invoice.Finding, computed map[string]bool) []invoice.Finding {
	explained := slices.ContainsFunc(findings, func(f invoice.Finding) bool { return f.Severity == invoice.Error && !computed[f.Field] })
	return slices.DeleteFunc(findings, func(f invoice.Finding) bool {
		if f.Severity != invoice.Error || !computed[f.Field] {
			return false
		}
		drop := explained
		explained = true
		return drop
	})
}

// impliedBy maps the code of a fault to that of the one that causes it: the lines of an event refer
// to a chain if the event has an original, and a line with a wrong rate does not fit the totals.
var impliedBy = map[string]string{
	"LINE_MODIFICATION_NOT_EXPECTED": "INVOICE_REFERENCE_NOT_EXPECTED",
	"LINE_MODIFICATION_EXPECTED":     "INVOICE_REFERENCE_EXPECTED",
	codeTotalMismatch:                "INVALID_VAT_DATA",
}

func dropImplied(findings []invoice.Finding) []invoice.Finding {
	refused := map[string]bool{}
	for _, f := range findings {
		refused[f.Code] = refused[f.Code] || f.Severity == invoice.Error
	}
	return slices.DeleteFunc(findings, func(f invoice.Finding) bool {
		repeatsMismatch := f.Severity != invoice.Error && strings.HasPrefix(f.Code, "INCORRECT_SUMMARY_CALCULATION_")
		return refused[impliedBy[f.Code]] || repeatsMismatch && refused[codeTotalMismatch]
	})
}

// adviceByCode says what to write in an event, for those of NAV's rules that do not.
var adviceByCode = map[string]string{
	"INVOICE_REFERENCE_NOT_EXPECTED":                        "operation is CREATE if left out, so set it to MODIFY or STORNO",
	"INVOICE_REFERENCE_EXPECTED":                            `write {"invoiceNumber": "..."} with the number of the chain's first invoice`,
	"CREATE_WITH_BATCH_INVOICE_FOUND":                       "set operation to MODIFY",
	"BATCH_INVOICE_CARDINALITY_ERROR":                       "for one invoice, write original and lines in the event itself",
	"CUSTOMER_INFO_MISSING":                                 `give its taxNumber, name and address, or write {"vatStatus": "PRIVATE_PERSON"}`,
	"MISSING_CUSTOMER_DOMESTIC_TAXNUMBER":                   "give it, or set customer.vatStatus to OTHER or PRIVATE_PERSON",
	"CUSTOMER_COMMUNITY_TAXNUMBER_NOT_EXPECTED":             "give customer.taxNumber, or set customer.vatStatus to OTHER",
	"CUSTOMER_THIRD_STATE_TAXNUMBER_NOT_EXPECTED":           "give customer.taxNumber, or set customer.vatStatus to OTHER",
	"INCORRECT_HEAD_DATA_CUSTOMER_GROUPMEMBER_TAXPAYERID":   "the member's goes in customer.groupMemberTaxNumber",
	"INCORRECT_HEAD_DATA_CUSTOMERVATSTATUS":                 "set it to DOMESTIC",
	"INCORRECT_HEAD_DATA_PERIODICAL_SETTLEMENT":             "set it to true if the parties settle by period, or leave the period out",
	"INCORRECT_HEAD_DATA_MOD_REF_INVOICE_NUMBER":            "give the correction's own number here, and the original's as original.invoiceNumber",
	"LINE_NUMBER_NOT_SEQUENTIAL":                            "leave it out, and the lines are numbered in their order",
	"BATCH_INDEX_NOT_SEQUENTIAL":                            "leave it out, and the parts are numbered in their order",
	"LINE_MODIFICATION_NOT_EXPECTED":                        "leave lineNumberReference and lineOperation out, or set operation to MODIFY or STORNO",
	"INCORRECT_LINE_DATA_UOM_INCOMPLETE":                    "write the name itself as unit",
	"INVALID_LINE_OPERATION":                                "leave it out, and write the two lines",
	"INVALID_LINE_VAT_RATE_NORMAL":                          "write vat.rate, or set category to SIMPLIFIED",
	"INCORRECT_SUMMARY_DATA_INVOICE_NET_AMOUNT":             "set operation to MODIFY or STORNO, and give original",
	"INCORRECT_SUMMARY_DATA_INVOICE_GROSS_AMOUNT":           "set operation to MODIFY or STORNO, and give original",
	"INCORRECT_HEAD_DATA_CURRENCY_CODE_HUF":                 "leave exchangeRate out, or give the invoice's currency",
	"INCORRECT_LINE_DATA_AGGREGATE_INVOICE_LINE_DATA":       "set category to AGGREGATE",
	"INCORRECT_LINE_DATA_AGGREGATE_INV_LINE_DATA_MANDATORY": "give its details.deliveryDate",
}

func adviceFor(f *invoice.Finding) string {
	switch {
	case f.Code == findingcode.InvalidValue && strings.HasSuffix(f.Field, "vat.rate") && strings.Contains(f.Message, "is not a rate"):
		return `a code such as AAM goes in vat.case, and domestic reverse charge is "reverseCharge": true`
	case f.Code == findingcode.InvalidValue && strings.HasSuffix(f.Field, "vat.case"):
		return `domestic reverse charge is "reverseCharge": true`
	case f.Code == "INVALID_VAT_DATA" && strings.Contains(f.Message, "must be 27%"):
		return "a sale at another member state's rate, as under the one-stop shop, is not reported to NAV"
	case f.Code == invoice.SchemaViolation && strings.Contains(f.Message, "decimal places"):
		return "amounts are reported as given, so round it as the invoice shows it"
	case f.Code == invoice.SchemaViolation && strings.HasSuffix(f.Field, "currency"):
		return "write its ISO 4217 code, such as EUR"
	case f.Code == invoice.SchemaViolation && strings.HasSuffix(f.Field, "countryCode"):
		return "write its ISO 3166 code, such as HU"
	case f.Code == invoice.SchemaViolation && strings.HasSuffix(f.Field, "address.detail") && strings.Contains(f.Message, "missing"):
		return "give the street and number there, or streetName and publicPlaceCategory"
	case f.Code == findingcode.MalformedRecord && strings.Contains(f.Message, "nothing after the event"):
		return "a record holds one event, and the commands read one on each line with --lines"
	}
	return adviceByCode[f.Code]
}
