package rules

import (
	"strings"

	"navstream/nav/invoice"
)

const (
	supplierNumberTag = supplierTag + "supplierTaxNumber/"
	supplierMemberTag = supplierTag + "groupMemberTaxNumber/"
	customerNumberTag = customerVatTag + "customerTaxNumber/"
	customerMemberTag = customerNumberTag + "groupMemberTaxNumber/"
	fiscalNumberTag   = fiscalTag + "fiscalRepresentativeTaxNumber/"
	obligorNumberTag  = "paymentEvidenceDocumentData/obligatedTaxNumber/"

	// VAT codes: the ninth digit of a tax number.
	generalCode = "2"
	memberCode  = "4" // of a VAT group
	groupCode   = "5"

	badCountyText = "the county code is not one of 02-20, 22-44 and 51"
	// checkDigitCode is not NAV's: NAV looks the number up in its register instead.
	checkDigitCode = "TAX_NUMBER_CHECK_DIGIT"
	checkDigitText = "the eighth digit of the tax number does not check: it is probably mistyped"
)

var taxNumberWarnings = []rule{
	{"INCORRECT_VAT_CODE_SUPPLIER", 50, Warn, always, perInvoice, supplierNumberTag + "vatCode",
		"the supplier's VAT code cannot be 4", withNumber(supplierNumber, isMember)},
	{"INCORRECT_VAT_CODE_SUPPLIER_GROUPMEMBER_MISSING", 60, Warn, always, perInvoice, supplierNumberTag + "vatCode",
		"the supplier is a VAT group, and the member's own tax number is missing",
		func(s *subject) bool {
			return s.supplier.SupplierTaxNumber.VatCode == groupCode && s.supplier.GroupMemberTaxNumber == nil
		}},
	{"INCORRECT_HEAD_DATA_SUPPLIER_GROUPMEMBER_TAXPAYERID", 71, Warn, always, perInvoice, supplierNumberTag + "taxpayerId",
		"the supplier's tax number is a VAT group member's: give the group's, and the member's beside it",
		withNumber(supplierNumber, isMember)},
	{"INCORRECT_HEAD_DATA_CUSTOMER_GROUPMEMBER_TAXNUMBER", 82, Warn, always, perInvoice, customerMemberTag + "taxpayerId",
		"the customer's member tax number starts with 177, as a VAT group's does",
		withNumber(customerMember, func(_ *subject, n *invoice.TaxNumber) bool { return strings.HasPrefix(n.TaxpayerID, "177") })},
	{"INCORRECT_HEAD_DATA_CUSTOMER_GROUPMEMBER_TAXPAYERID", 91, Warn, always, perInvoice, customerNumberTag + "taxpayerId",
		"the customer's tax number is a VAT group member's: give the group's, and the member's beside it",
		withNumber(customerNumber, isMember)},
	{"INCORRECT_VAT_CODE_FISCALREPRESENTATIVE", 100, Warn, always, perInvoice, fiscalNumberTag + "vatCode",
		"the fiscal representative's VAT code is not 1, 2 or 4",
		withNumber(fiscalNumber, func(_ *subject, n *invoice.TaxNumber) bool { return n.VatCode == "3" || n.VatCode == groupCode })},
	{"INCORRECT_VAT_CODE_TAXNUMBEROFOBLIGATOR", 110, Warn, always, perFeeSummary, obligorNumberTag + "vatCode",
		"the VAT code of the party that owes the product fee cannot be 4", withNumber(obligorNumber, isMember)},

	{"INCORRECT_COUNTY_CODE_SUPPLIER", 120, Warn, always, perInvoice, supplierNumberTag + "countyCode",
		badCountyText, withNumber(supplierNumber, hasBadCounty)},
	{"INCORRECT_COUNTY_CODE_SUPPLIER_GROUPMEMBER", 130, Warn, always, perInvoice, supplierMemberTag + "countyCode",
		badCountyText, withNumber(supplierMember, hasBadCounty)},
	{"INCORRECT_COUNTY_CODE_CUSTOMER", 140, Warn, always, perInvoice, customerNumberTag + "countyCode",
		badCountyText, withNumber(customerNumber, hasBadCounty)},
	{"INCORRECT_COUNTY_CODE_CUSTOMER_GROUPMEMBER", 150, Warn, always, perInvoice, customerMemberTag + "countyCode",
		badCountyText, withNumber(customerMember, hasBadCounty)},
	{"INCORRECT_COUNTY_CODE_FISCALREPRESENTATIVE", 160, Warn, always, perInvoice, fiscalNumberTag + "countyCode",
		badCountyText, withNumber(fiscalNumber, hasBadCounty)},
	{"INCORRECT_COUNTY_CODE_TAXNUMBEROFOBLIGATOR", 170, Warn, always, perFeeSummary, obligorNumberTag + "countyCode",
		badCountyText, withNumber(obligorNumber, hasBadCounty)},

	{checkDigitCode, 0, Warn, always, perInvoice, supplierNumberTag + "taxpayerId", checkDigitText, withNumber(supplierNumber, failsCheckDigit)},
	{checkDigitCode, 0, Warn, always, perInvoice, supplierMemberTag + "taxpayerId", checkDigitText, withNumber(supplierMember, failsCheckDigit)},
	{checkDigitCode, 0, Warn, always, perInvoice, customerNumberTag + "taxpayerId", checkDigitText, withNumber(customerNumber, failsCheckDigit)},
	{checkDigitCode, 0, Warn, always, perInvoice, customerMemberTag + "taxpayerId", checkDigitText, withNumber(customerMember, failsCheckDigit)},
	{checkDigitCode, 0, Warn, always, perInvoice, fiscalNumberTag + "taxpayerId", checkDigitText, withNumber(fiscalNumber, failsCheckDigit)},
	{checkDigitCode, 0, Warn, always, perFeeSummary, obligorNumberTag + "taxpayerId", checkDigitText, withNumber(obligorNumber, failsCheckDigit)},
}

// withNumber applies a test to one of the document's tax numbers, if it is there.
func withNumber(find func(*subject) *invoice.TaxNumber, broken func(*subject, *invoice.TaxNumber) bool) condition {
	return func(s *subject) bool {
		number := find(s)
		return number != nil && broken(s, number)
	}
}

func supplierNumber(s *subject) *invoice.TaxNumber { return &s.supplier.SupplierTaxNumber }
func supplierMember(s *subject) *invoice.TaxNumber { return s.supplier.GroupMemberTaxNumber }

func customerNumber(s *subject) *invoice.TaxNumber {
	if s.customerID() != hungarianID {
		return nil
	}
	return &s.customer.CustomerVatData.CustomerTaxNumber.TaxNumber
}

func customerMember(s *subject) *invoice.TaxNumber {
	if s.customerID() != hungarianID {
		return nil
	}
	return s.customer.CustomerVatData.CustomerTaxNumber.GroupMemberTaxNumber
}

func fiscalNumber(s *subject) *invoice.TaxNumber {
	if f := s.invoice.InvoiceHead.FiscalRepresentativeInfo; f != nil {
		return &f.FiscalRepresentativeTaxNumber
	}
	return nil
}

func obligorNumber(s *subject) *invoice.TaxNumber {
	if evidence := s.feeSummary.PaymentEvidenceDocumentData; evidence != nil {
		return &evidence.ObligatedTaxNumber
	}
	return nil
}

func isMember(_ *subject, n *invoice.TaxNumber) bool { return n.VatCode == memberCode }

func hasBadCounty(_ *subject, n *invoice.TaxNumber) bool {
	county := n.CountyCode
	return county != "" && county != foreignCounty && (county < "02" || county == "21" || county > "44")
}

// failsCheckDigit weighs the digits 9, 7, 3, 1, 9, 7, 3, 1: the sum must end in 0.
func failsCheckDigit(_ *subject, n *invoice.TaxNumber) bool {
	weights := [...]int{9, 7, 3, 1, 9, 7, 3, 1}
	if len(n.TaxpayerID) != len(weights) {
		return false // the schema check reports it
	}
	sum := 0
	for i, weight := range weights {
		sum += weight * int(n.TaxpayerID[i]-'0')
	}
	return sum%10 != 0
}
