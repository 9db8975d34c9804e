package rules

import "navstream/nav/invoice"

const (
	supplierTag    = "invoiceHead/supplierInfo/"
	customerTag    = "invoiceHead/customerInfo/"
	fiscalTag      = "invoiceHead/fiscalRepresentativeInfo/"
	detailTag      = "invoiceHead/invoiceDetail/"
	customerVatTag = customerTag + "customerVatData/"

	// foreignCounty is the county code of those who are only registered for VAT in Hungary, among others.
	foreignCounty = "51"
)

var customerRefusals = []rule{
	{"CUSTOMER_INFO_MISSING", 0, Block, onCreate, perInvoice, "invoiceHead/customerInfo",
		"a new invoice must have a customer",
		func(s *subject) bool { return s.customer == nil }},
	{"CUSTOMER_DATA_NOT_EXPECTED", 0, Block, always, perInvoice, "invoiceHead/customerInfo",
		"a private person's name, address and tax number must not be reported",
		func(s *subject) bool {
			return s.customerIs(invoice.CustomerPrivatePerson) &&
				(s.customer.CustomerName != "" || s.customer.CustomerAddress != nil || s.customer.CustomerVatData != nil)
		}},
	{"CUSTOMER_DATA_EXPECTED", 0, Block, always, perInvoice, customerTag + "customerName",
		"a customer that is not a private person needs a name and an address",
		func(s *subject) bool {
			return s.customerIsNot(invoice.CustomerPrivatePerson) &&
				(s.customer.CustomerName == "" || s.customer.CustomerAddress == nil && s.at(customerTag+"customerAddress"))
		}},
	{"MISSING_CUSTOMER_DOMESTIC_TAXNUMBER", 0, Block, always, perInvoice, customerVatTag + "customerTaxNumber",
		"a domestic customer needs a Hungarian tax number",
		func(s *subject) bool { return s.domesticLacksNumber() && !s.supplierMayBeForeign() }},
	{"MISSING_CUSTOMER_DOMESTIC_TAXNUMBER", 0, Warn, always, perInvoice, customerVatTag + "customerTaxNumber",
		"a domestic customer needs a Hungarian tax number, unless this foreign supplier is only registered for VAT in Hungary",
		func(s *subject) bool { return s.domesticLacksNumber() && s.supplierMayBeForeign() }},
	{"CUSTOMER_COMMUNITY_TAXNUMBER_NOT_EXPECTED", 0, Block, always, perInvoice, customerVatTag + "communityVatNumber",
		"a domestic customer must not be identified by an EU VAT number",
		func(s *subject) bool { return s.customerIs(invoice.CustomerDomestic) && s.customerID() == communityID }},
	{"CUSTOMER_THIRD_STATE_TAXNUMBER_NOT_EXPECTED", 0, Block, always, perInvoice, customerVatTag + "thirdStateTaxId",
		"a domestic customer must not be identified by a tax number from outside the EU",
		func(s *subject) bool { return s.customerIs(invoice.CustomerDomestic) && s.customerID() == thirdStateID }},
	{"DOMESTIC_TAXNUMBER_EXPECTED_REVERSE_CHARGE", 0, Block, onCreate | onModify, perInvoice, customerVatTag + "customerTaxNumber",
		"domestic reverse charge needs the customer's Hungarian tax number",
		func(s *subject) bool {
			if s.customer == nil || s.customerID() == hungarianID {
				return false
			}
			g := s.totals.byMarking[marking{kind: reverseCharge}]
			return g != nil && g.inLines
		}},
	{"CUSTOMER_NOT_IDENTICAL", 0, Block, onCorrection, perInvoice, customerVatTag + "customerTaxNumber/taxpayerId",
		"the parts of a batch modification have different customers",
		func(s *subject) bool {
			number := customerNumber(s)
			if number != nil && s.batch.customerID == "" {
				s.batch.customerID = number.TaxpayerID
			}
			return number != nil && number.TaxpayerID != s.batch.customerID
		}},
}

// idKind says which tax identifier a customer has.
type idKind uint8

const (
	noID idKind = iota
	hungarianID
	communityID
	thirdStateID
)

func (s *subject) customerID() idKind {
	switch {
	case s.customer == nil || s.customer.CustomerVatData == nil:
		return noID
	case s.customer.CustomerVatData.CustomerTaxNumber != nil:
		return hungarianID
	case s.customer.CustomerVatData.CommunityVatNumber != "":
		return communityID
	}
	return thirdStateID
}

// customerIs and customerIsNot are both false for a correction that leaves the customer out.
func (s *subject) customerIs(status string) bool {
	return s.customer != nil && s.customer.CustomerVatStatus == status
}

func (s *subject) customerIsNot(status string) bool {
	return s.customer != nil && s.customer.CustomerVatStatus != status
}

func (s *subject) domesticLacksNumber() bool {
	return s.customerIs(invoice.CustomerDomestic) && s.customerID() != hungarianID
}

// supplierMayBeForeign looks for any sign of a seat abroad. NAV goes by its register.
func (s *subject) supplierMayBeForeign() bool {
	return s.supplier.SupplierTaxNumber.CountyCode == foreignCounty ||
		countryOf(&s.supplier.SupplierAddress) != "HU" || s.invoice.InvoiceHead.FiscalRepresentativeInfo != nil
}

func countryOf(address *invoice.Address) string {
	switch {
	case address.SimpleAddress != nil:
		return address.SimpleAddress.CountryCode
	case address.DetailedAddress != nil:
		return address.DetailedAddress.CountryCode
	}
	return ""
}
