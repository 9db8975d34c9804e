package transform

import (
	"strings"

	"navstream/internal/text/findingcode"
	"navstream/internal/text/printable"
	"navstream/internal/text/taxnumber"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// TaxpayerID returns the first 8 digits of a Hungarian tax number, written in any
// of the ways that an event may write it, or "" if it is not one.
func TaxpayerID(taxNumber string) string {
	parsed, _ := taxnumber.Parse(taxNumber)
	return parsed.TaxpayerID
}

func allDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return true
}

func (c *converter) taxNumber(text, parent, name string) invoice.TaxNumber {
	number, ok := taxnumber.Parse(text)
	switch {
	case text == "":
		c.fail(findingcode.MissingField, parent+name, "is required: write it like 12345676-2-42")
	case !ok && parent+name == "customer.taxNumber":
		c.fail(findingcode.InvalidValue, parent+name, "is not a Hungarian tax number, such as 12345676-2-42: an EU VAT number goes in "+
			"customer.communityVatNumber, and any other in customer.thirdStateTaxId")
	case !ok:
		c.fail(findingcode.InvalidValue, parent+name, "is not a Hungarian tax number: write 12345676-2-42, 12345676242 or 12345676")
	}
	return number
}

func (c *converter) groupMember(text, parent string) *invoice.TaxNumber {
	if blank(text) {
		return nil
	}
	return new(c.taxNumber(text, parent, "groupMemberTaxNumber"))
}

func blank(text string) bool {
	return text == "" || strings.TrimFunc(text, printable.IsInvisible) == ""
}

// bankAccount writes a Hungarian number in blocks of 8, and an IBAN in one piece.
func (c *converter) bankAccount(text string) string {
	if c.asGiven || text == "" {
		return text
	}
	compact := c.compactCode(text)
	switch {
	case len(compact) == 16 && allDigits(compact):
		return compact[:8] + "-" + compact[8:]
	case len(compact) == 24 && allDigits(compact):
		return compact[:8] + "-" + compact[8:16] + "-" + compact[16:]
	}
	return compact
}

func (c *converter) supplier(s *schemas.Supplier) invoice.SupplierInfo {
	info := invoice.SupplierInfo{
		SupplierTaxNumber:         c.taxNumber(s.TaxNumber, "supplier.", "taxNumber"),
		GroupMemberTaxNumber:      c.groupMember(s.GroupMemberTaxNumber, "supplier."),
		CommunityVatNumber:        c.compactCode(s.CommunityVatNumber),
		SupplierName:              c.text(s.Name, 512, "supplier.", "name"),
		SupplierBankAccountNumber: c.bankAccount(s.BankAccountNumber),
		IndividualExemption:       s.IndividualExemption,
		ExciseLicenceNum:          c.identifier(s.ExciseLicenceNum, "supplier.", "exciseLicenceNum"),
	}
	if s.Address == nil {
		c.fail(findingcode.MissingField, "supplier.address", "is required: give its countryCode, postalCode, city and detail")
	} else {
		info.SupplierAddress = c.address(s.Address, "supplier.address.")
	}
	return info
}

func (c *converter) customer(given *schemas.Customer) *invoice.CustomerInfo {
	if given == nil {
		return nil
	}
	given = c.withDomesticNumber(given)
	info := &invoice.CustomerInfo{CustomerVatStatus: c.vatStatus(given)}
	if info.CustomerVatStatus == invoice.CustomerPrivatePerson {
		if *given != (schemas.Customer{VatStatus: given.VatStatus}) {
			c.report(invoice.Info, findingcode.PrivatePersonDataDropped, "customer", privateDataDropped)
		}
		return info
	}
	info.CustomerBankAccountNumber = c.bankAccount(given.BankAccountNumber)
	info.CustomerVatData = c.customerVatData(given, info.CustomerVatStatus)
	info.CustomerName = c.text(given.Name, 512, "customer.", "name")
	if given.Address != nil && *given.Address != (schemas.Address{}) {
		info.CustomerAddress = new(c.address(given.Address, "customer.address."))
	}
	return info
}

const (
	privateDataDropped = "is a private person, whose name, address, tax number and bank account are not reported: they were left out"
)

// DropPrivateData takes a private person's name, address, tax number and bank account out
// of a document that did not come from ToData. It returns a finding if there were any.
func DropPrivateData(data *invoice.Data) []invoice.Finding {
	var findings []invoice.Finding
	for _, part := range data.Invoices() {
		customer := part.InvoiceHead.CustomerInfo
		if customer == nil || customer.CustomerVatStatus != invoice.CustomerPrivatePerson {
			continue
		}
		if anonymous := (invoice.CustomerInfo{CustomerVatStatus: invoice.CustomerPrivatePerson}); *customer != anonymous {
			*customer = anonymous
			findings = []invoice.Finding{{Severity: invoice.Info, Code: findingcode.PrivatePersonDataDropped, Message: "the customer " + privateDataDropped}}
		}
	}
	return findings
}

// withDomesticNumber moves a Hungarian tax number out of the fields for foreign ones. NAV
// shows a buyer only the invoices that have its number as a domestic one.
func (c *converter) withDomesticNumber(given *schemas.Customer) *schemas.Customer {
	mayBeDomestic := given.VatStatus == "" || given.VatStatus == invoice.CustomerDomestic && !c.asGiven
	if !mayBeDomestic || !blank(given.TaxNumber) {
		return given
	}
	moved := *given
	var field string
	switch {
	case surelyHungarian(given.CommunityVatNumber):
		moved.TaxNumber, moved.CommunityVatNumber = given.CommunityVatNumber, ""
		field = "customer.communityVatNumber"
	case surelyHungarian(given.ThirdStateTaxID) && blank(given.CommunityVatNumber) && !c.abroad(given.Address):
		moved.TaxNumber, moved.ThirdStateTaxID = given.ThirdStateTaxID, ""
		field = "customer.thirdStateTaxId"
	default:
		return given
	}
	c.report(invoice.Info, findingcode.BuyerStatusAssumed, field, "is Hungarian, so the buyer was reported as DOMESTIC, with it as its taxNumber")
	return &moved
}

// surelyHungarian is false of 8 bare digits, which other countries' numbers have too.
func surelyHungarian(text string) bool {
	number, ok := taxnumber.Parse(text)
	return ok && (number.CountyCode != "" || strings.ContainsAny(text, "Hh"))
}

// vatStatus never concludes from a missing tax number: a buyer without one can be
// a person or an organisation, and only the issuer knows which.
func (c *converter) vatStatus(given *schemas.Customer) string {
	switch {
	case given.VatStatus != "":
		return given.VatStatus
	case !blank(given.TaxNumber):
		if c.abroad(given.Address) && TaxpayerID(given.TaxNumber) != "" && !surelyHungarian(given.TaxNumber) {
			c.warn(findingcode.BuyerStatusAssumed, "customer.taxNumber", "was taken for a Hungarian one, though the buyer is abroad: "+
				"if it is foreign, write it in communityVatNumber or thirdStateTaxId, and if not, set vatStatus to DOMESTIC")
		}
		return invoice.CustomerDomestic
	case blank(given.CommunityVatNumber) && blank(given.ThirdStateTaxID):
		c.fail(findingcode.MissingField, "customer.vatStatus", "is required for a buyer with no tax number: PRIVATE_PERSON, or OTHER for an organisation")
	}
	return invoice.CustomerOther
}

// customerVatData picks the one identifier that NAV takes: the one that suits the status.
func (c *converter) customerVatData(given *schemas.Customer, status string) *invoice.CustomerVatData {
	domestic := !blank(given.TaxNumber)
	community := c.compactCode(given.CommunityVatNumber)
	third := c.identifier(given.ThirdStateTaxID, "customer.", "thirdStateTaxId")
	var data invoice.CustomerVatData
	switch {
	case domestic && (status == invoice.CustomerDomestic || community == "" && third == ""):
		data.CustomerTaxNumber = &invoice.CustomerTaxNumber{
			TaxNumber:            c.taxNumber(given.TaxNumber, "customer.", "taxNumber"),
			GroupMemberTaxNumber: c.groupMember(given.GroupMemberTaxNumber, "customer."),
		}
	case community != "":
		data.CommunityVatNumber = community
	default:
		data.ThirdStateTaxID = third
	}
	const onlyOne = "was left out: NAV takes one tax number for a buyer"
	if domestic && data.CustomerTaxNumber == nil {
		c.warn(findingcode.FieldIgnored, "customer.taxNumber", onlyOne)
	}
	if community != data.CommunityVatNumber {
		c.warn(findingcode.FieldIgnored, "customer.communityVatNumber", onlyOne)
	}
	if third != data.ThirdStateTaxID {
		c.warn(findingcode.FieldIgnored, "customer.thirdStateTaxId", onlyOne)
	}
	if data.CustomerTaxNumber == nil && !blank(given.GroupMemberTaxNumber) {
		c.warn(findingcode.FieldIgnored, "customer.groupMemberTaxNumber", "was left out: it goes with the group's number in taxNumber")
	}
	if data == (invoice.CustomerVatData{}) {
		return nil
	}
	return &data
}

func (c *converter) fiscalRepresentative(given *schemas.FiscalRepresentative) *invoice.FiscalRepresentative {
	if given == nil {
		return nil
	}
	const parent = "details.fiscalRepresentative."
	return &invoice.FiscalRepresentative{
		FiscalRepresentativeTaxNumber:         c.taxNumber(given.TaxNumber, parent, "taxNumber"),
		FiscalRepresentativeName:              c.text(given.Name, 512, parent, "name"),
		FiscalRepresentativeAddress:           c.address(&given.Address, parent+"address."),
		FiscalRepresentativeBankAccountNumber: c.bankAccount(given.BankAccountNumber),
	}
}
