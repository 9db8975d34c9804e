package rules

import (
	"slices"
	"strings"

	"navstream/internal/text/codelist"
	"navstream/nav/invoice"
)

var partyWarnings = []rule{
	{"SUPPLIER_CUSTOMER_MATCH_TAXPAYER", 10, Warn, always, perInvoice, supplierNumberTag + "taxpayerId",
		"the supplier and the customer have the same tax number",
		withNumber(customerNumber, sameAsSupplier)},
	{"SUPPLIER_CUSTOMER_MATCH_NAME", 11, Off, always, perInvoice, supplierTag + "supplierName",
		"the supplier and the customer have the same name",
		func(s *subject) bool {
			return s.customerIs(invoice.CustomerOther) && s.customer.CustomerName == s.supplier.SupplierName
		}},
	{"SUPPLIER_CUSTOMER_MATCH_BANKACCOUNT", 20, Warn, always, perInvoice, customerTag + "customerBankAccountNumber",
		"the supplier and a customer of status OTHER have the same bank account",
		func(s *subject) bool {
			account := s.supplier.SupplierBankAccountNumber
			return s.customerIs(invoice.CustomerOther) && account != "" && s.customer.CustomerBankAccountNumber == account
		}},
	{"SUPPLIER_FISCAL_MATCH_TAXPAYER", 30, Warn, always, perInvoice, supplierNumberTag + "taxpayerId",
		"the supplier and its fiscal representative have the same tax number",
		withNumber(fiscalNumber, sameAsSupplier)},
	{"SUPPLIER_FISCAL_MATCH_NAME", 40, Warn, always, perInvoice, fiscalTag + "fiscalRepresentativeName",
		"the supplier and its fiscal representative have the same name",
		withFiscal(func(s *subject, f *invoice.FiscalRepresentative) bool {
			return f.FiscalRepresentativeName == s.supplier.SupplierName
		})},
	{"INCORRECT_HEAD_DATA_FISCALREPRESENTATIVE", 530, Warn, always, perInvoice, supplierNumberTag + "countyCode",
		"only a supplier with county code 51 can have a fiscal representative",
		withFiscal(func(s *subject, _ *invoice.FiscalRepresentative) bool {
			county := s.supplier.SupplierTaxNumber.CountyCode
			return county != "" && county != foreignCounty
		})},
	{"INCORRECT_COUNTRY_CODE_FISCALREPRESENTATIVEADDRESS", 200, Warn, always, perInvoice, fiscalTag + "fiscalRepresentativeAddress",
		"the fiscal representative's address is not in Hungary",
		withFiscal(func(_ *subject, f *invoice.FiscalRepresentative) bool {
			return countryOf(&f.FiscalRepresentativeAddress) != "HU"
		})},
	{"INCORRECT_COUNTRY_CODE_SUPPLIERADDRESS", 180, Off, always, perInvoice, supplierTag + "supplierAddress",
		"the supplier's country code is not in ISO 3166",
		func(s *subject) bool { return !codelist.IsCountry(countryOf(&s.supplier.SupplierAddress)) }},
	{"INCORRECT_COUNTRY_CODE_CUSTOMERADDRESS", 190, Off, always, perInvoice, customerTag + "customerAddress",
		"the customer's country code is not in ISO 3166",
		func(s *subject) bool {
			return s.customer != nil && s.customer.CustomerAddress != nil &&
				!codelist.IsCountry(countryOf(s.customer.CustomerAddress))
		}},
	{"INCORRECT_HEAD_DATA_SUPPLIER_COMMUNITY_VAT_NUMBER", 500, Warn, always, perInvoice, supplierTag + "communityVatNumber",
		"the supplier's EU VAT number does not end in the 8 digits of its tax number",
		func(s *subject) bool {
			number := s.supplier.CommunityVatNumber
			return number != "" && !strings.HasSuffix(number, s.supplier.SupplierTaxNumber.TaxpayerID)
		}},
	{"INCORRECT_HEAD_DATA_CUSTOMER_COMMUNITY_VAT_NUMBER", 85, Off, always, perInvoice, customerVatTag + "communityVatNumber",
		"the customer's EU VAT number does not start with the code of another member state",
		func(s *subject) bool {
			return s.customerID() == communityID && !hasAnyPrefix(s.customer.CustomerVatData.CommunityVatNumber, vatPrefixes)
		}},
	{"INCORRECT_HEAD_DATA_CUSTOMERVATSTATUS", 0, Warn, always, perInvoice, customerTag + "customerVatStatus",
		"the customer's status is OTHER, but the VAT code in its tax number is that of a domestic VAT subject",
		withNumber(customerNumber, func(s *subject, n *invoice.TaxNumber) bool {
			isSubject := n.VatCode == generalCode || n.VatCode == memberCode || n.VatCode == groupCode
			return isSubject && s.customerIs(invoice.CustomerOther) && s.supplier.SupplierTaxNumber.CountyCode != foreignCounty
		})},
}

func withFiscal(broken func(*subject, *invoice.FiscalRepresentative) bool) condition {
	return func(s *subject) bool {
		f := s.invoice.InvoiceHead.FiscalRepresentativeInfo
		return f != nil && broken(s, f)
	}
}

func sameAsSupplier(s *subject, n *invoice.TaxNumber) bool {
	return n.TaxpayerID == s.supplier.SupplierTaxNumber.TaxpayerID
}

func hasAnyPrefix(text string, prefixes []string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) })
}

var vatPrefixes = strings.Fields("AT BE BG CY CZ DE DK EE EL ES FI FR GB HR IE IT LT LU LV MT NL PL PT RO SE SI SK")
