package transform

import (
	"cmp"
	"strconv"
	"strings"

	"navstream/schemas"
)

// Field returns the event's field behind an element of the XML that it became.
// The tag is a path as in a finding; the field counts list items from 0, as
// in lines[0].vat.rate. It is "" for the document as a whole.
func Field(event *schemas.InvoiceIssued, tag string) string {
	var field, parent string
	body, part := &event.Invoice, ""
	var line *schemas.Line
	// The XML has a buyer's member number inside its group's, the event beside it.
	tag = strings.Replace(tag, "customerTaxNumber/groupMember", "groupMember", 1)
	for step := range strings.SplitSeq(tag, "/") {
		element, index := splitStep(step)
		name := fieldOf(parent, element, line)
		switch {
		case element == "batchInvoice" && index >= 0 && index < len(event.Batch):
			body, part = &event.Batch[index].Invoice, indexed("batch", index)
			if event.Batch[index].Supplier == nil && strings.Contains(tag, "/supplierInfo") {
				part = ""
			}
			continue
		case element == "line" && index >= 0 && index < len(body.Lines):
			line = &body.Lines[index]
		case element == "customerInfo" && body.Customer == nil && event.Customer != nil:
			part = ""
		}
		name, last := strings.CutSuffix(name, final)
		field = joinFields(field, name)
		if index >= 0 {
			field = indexed(field, index)
		}
		parent = element
		if last {
			break
		}
	}
	// These two only group others, unless the finding is about the group itself.
	switch {
	case parent == "invoiceLines":
		field = "lines"
	case parent == "invoiceMain" && len(event.Batch) > 0:
		field = "batch"
	}
	return joinFields(part, field)
}

// splitStep splits line[2] into its name and an index from 0, which is -1 if there is none.
func splitStep(step string) (element string, index int) {
	element, position, _ := strings.Cut(step, "[")
	number, _ := strconv.Atoi(strings.TrimSuffix(position, "]"))
	return element, number - 1
}

func joinFields(parent, name string) string {
	if parent == "" || name == "" {
		return parent + name
	}
	return parent + "." + name
}

func fieldOf(parent, element string, line *schemas.Line) string {
	if line != nil {
		switch {
		case element == "unitPrice" && line.UnitPrice == nil && line.GrossUnitPrice != nil:
			return "grossUnitPrice"
		case element == "unitOfMeasureOwn" && cmp.Or(line.Details, &noLineDetails).UnitOfMeasureOwn == "":
			return "unit"
		case element == "vatContent" && line.Vat != nil && line.Vat.Content == nil:
			return "rate"
		}
	}
	if name, ok := fields[parent+"/"+element]; ok {
		return name
	}
	if name, ok := fields[element]; ok {
		return name
	}
	if parent == element+"s" || strings.HasPrefix(parent, "glnNumbers") {
		return "" // an item of a list, such as orderNumbers
	}
	return element
}

// final ends the name of a field that stands for everything inside its element.
const final = "!"

// fields maps an element, or parent/element, to its field where the names differ.
// An element that only groups others has none.
var fields = func() map[string]string {
	byElement := map[string]string{}
	for field, elements := range map[string]string{
		"": `InvoiceData InvoiceAnnulment invoiceMain invoice invoiceHead invoiceDetail customerVatData
			simpleAddress detailedAddress invoiceLines lineAmountsNormal lineAmountsSimplified lineNetAmountData
			lineVatData lineGrossAmountData vatExemption vatOutOfScope vatAmountMismatch referenceToOtherLine
			summaryNormal summaryGrossData vatRateNetData vatRateVatData vatRateGrossData`,
		"invoiceNumber":                    "originalInvoiceNumber advanceOriginalInvoice annulmentReference",
		"issueDate":                        "invoiceIssueDate",
		"electronic.completenessIndicator": "completenessIndicator",
		"electronic.hash":                  "electronicInvoiceHash",
		"annulment.timestamp":              "annulmentTimestamp",
		"annulment.code":                   "annulmentCode",
		"annulment.reason":                 "annulmentReason",
		"batch":                            "batchInvoice",
		"original":                         "invoiceReference",

		"supplier":                     "supplierInfo",
		"customer":                     "customerInfo",
		"details.fiscalRepresentative": "fiscalRepresentativeInfo",
		"taxNumber" + final:            "supplierTaxNumber customerTaxNumber fiscalRepresentativeTaxNumber obligatedTaxNumber",
		"groupMemberTaxNumber" + final: "groupMemberTaxNumber",
		"name":                         "supplierName customerName fiscalRepresentativeName obligatedName dataName",
		"address":                      "supplierAddress customerAddress fiscalRepresentativeAddress obligatedAddress",
		"bankAccountNumber":            "supplierBankAccountNumber customerBankAccountNumber fiscalRepresentativeBankAccountNumber",
		"vatStatus":                    "customerVatStatus",
		"detail":                       "additionalAddressDetail",

		"category":                       "invoiceCategory productCodeCategory",
		"deliveryDate":                   "invoiceDeliveryDate lineDeliveryDate",
		"currency":                       "currencyCode",
		"appearance":                     "invoiceAppearance",
		"details.deliveryPeriodStart":    "invoiceDeliveryPeriodStart",
		"details.deliveryPeriodEnd":      "invoiceDeliveryPeriodEnd",
		"details.accountingDeliveryDate": "invoiceAccountingDeliveryDate",
		"details.conventionalInfo":       "conventionalInvoiceInfo conventionalLineInfo",
		"details.additionalData":         "additionalInvoiceData additionalLineData",
		"description":                    "lineDescription discountDescription dataDescription",
		"value":                          "dataValue productCodeValue",

		"lines":          "line",
		"details":        "lineModificationReference advanceData aggregateInvoiceLineData productFeeClause",
		"advancePayment": "advancePaymentData",
		"date":           "advancePaymentDate",
		"exchangeRate":   "advanceExchangeRate lineExchangeRate",
		"ownValue":       "productCodeOwnValue",
		"nature":         "lineNatureIndicator",
		"unit":           "unitOfMeasure productFeeMeasuringUnit",
		"discount":       "lineDiscountData",
		"amount":         "discountValue takeoverAmount productFeeAmount",
		"deposit":        "depositIndicator",
		"vat":            "lineVatRate vatRate invoiceVatAmount",
		"rate":           "discountRate vatPercentage vatAmountMismatch/vatRate",
		"content":        "vatContent",
		"reverseCharge":  "vatDomesticReverseCharge",
		"marginScheme":   "marginSchemeIndicator",
		"netAmount":      "lineNetAmount vatRateNetAmount",
		"netAmountHUF":   "lineNetAmountHUF vatRateNetAmountHUF",
		"vatAmount":      "lineVatAmount vatRateVatAmount",
		"vatAmountHUF":   "lineVatAmountHUF vatRateVatAmountHUF",
		"grossAmount":    "lineGrossAmountNormal lineGrossAmountSimplified vatRateGrossAmount vatContentGrossAmount",
		"grossAmountHUF": "lineGrossAmountNormalHUF lineGrossAmountSimplifiedHUF vatRateGrossAmountHUF vatContentGrossAmountHUF",

		"details.gpcExcise":           "GPCExcise",
		"productFeeTakeover":          "productFeeTakeoverData",
		"reason":                      "takeoverReason",
		"productFeeDeclaration":       "customerDeclaration",
		"weight":                      "productFeeWeight",
		"details.productFees":         "lineProductFeeContent",
		"code":                        "productFeeCode",
		"quantity":                    "productFeeQuantity",
		"unitFee":                     "productFeeRate",
		"details.productFeeSummaries": "productFeeSummary",
		"operation":                   "productFeeOperation",
		"fees":                        "productFeeData",
		"total":                       "productChargeSum",
		"paymentEvidence":             "paymentEvidenceDocumentData",
		"documentNumber":              "evidenceDocumentNo",
		"documentDate":                "evidenceDocumentDate",

		"totals":   "invoiceSummary",
		"byRate":   "summaryByVatRate summarySimplified",
		"net":      "invoiceNetAmount",
		"netHUF":   "invoiceNetAmountHUF",
		"vatHUF":   "invoiceVatAmountHUF",
		"gross":    "invoiceGrossAmount",
		"grossHUF": "invoiceGrossAmountHUF",
	} {
		for element := range strings.FieldsSeq(elements) {
			byElement[element] = field
		}
	}
	for element := range strings.FieldsSeq(`periodicalSettlement smallBusinessIndicator utilitySettlementIndicator
		selfBillingIndicator cashAccountingIndicator mergedItemIndicator lineNumber referencesToOtherLines
		lineExpressionIndicator unitOfMeasureOwn intermediatedService newTransportMean obligatedForProductFee
		dieselOilPurchase netaDeclaration`) {
		byElement[element] = "details." + element
	}
	return byElement
}()
