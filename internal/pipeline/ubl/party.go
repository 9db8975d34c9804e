package ubl

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"navstream/internal/text/codelist"
	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
	"navstream/transform"
)

const hungary = "HU"

var countryPrefix = regexp.MustCompile(`^[A-Z]{2}`)

// taxIDs returns a party's VAT identifier and its first registration for another tax.
func (r *reader) taxIDs(party *element) (vat, other *element) {
	absent := r.one(&element{layout: party.children["PartyTaxScheme"], parent: party}, "CompanyID")
	vat, other = absent, absent
	for _, scheme := range party.all("PartyTaxScheme") {
		id, isVat := r.one(scheme, "CompanyID"), r.one(scheme, "TaxScheme/ID").code() == "VAT"
		switch {
		case id.text == "":
		case isVat && vat != absent:
			r.fail(findingcode.DuplicateField, id, "is the party's second VAT identifier: keep the one under which the supply is made")
		case isVat:
			vat = id
		case other == absent:
			other = id
		}
	}
	return vat, other
}

// fullTaxNumber returns the 11 digits of a whole Hungarian tax number, or "".
func fullTaxNumber(id *element) string {
	digits := strings.TrimPrefix(withoutSeparators.Replace(id.code()), hungary)
	if len(digits) != 11 || transform.TaxpayerID(digits) == "" {
		return ""
	}
	return digits
}

// isHungarian takes digits without the prefix HU only from a party in Hungary: other countries' numbers have as many.
func isHungarian(id *element, country string) bool {
	return transform.TaxpayerID(id.text) != "" && (country == hungary || strings.HasPrefix(id.code(), hungary))
}

// groupMemberCode is the VAT code, the ninth digit, of a VAT group's member.
const groupMemberCode = '4'

// taxNumbers completes a Hungarian VAT identifier from the party's other registration,
// which is either the same number in full or that of a member of the VAT group.
func (r *reader) taxNumbers(vat, other *element) (taxNumber, groupMember string) {
	switch full := fullTaxNumber(other); {
	case full == "":
	case transform.TaxpayerID(full) == transform.TaxpayerID(vat.text):
		return other.text, ""
	case full[8] == groupMemberCode:
		return vat.text, other.text
	default:
		r.fail(findingcode.ConflictingFields, other, "is another taxpayer's number than the party's VAT identifier, and not a VAT group member's: correct one of the two")
	}
	return vat.text, ""
}

func (r *reader) country(party *element) string {
	return r.one(party, "PostalAddress/Country/IdentificationCode").code()
}

func (r *reader) supplier() {
	party, supplier := r.one(r.root, "AccountingSupplierParty/Party"), &r.Event.Supplier
	r.origins["supplier"] = party
	vat, other := r.taxIDs(party)
	r.origins["supplier.taxNumber"] = vat
	r.origins["supplier.groupMemberTaxNumber"] = other
	switch country := r.country(party); {
	case isHungarian(vat, country):
		supplier.TaxNumber, supplier.GroupMemberTaxNumber = r.taxNumbers(vat, other)
	case vat.text == "" && isHungarian(other, country):
		// The standard forbids a VAT identifier on an invoice outside the scope of VAT.
		supplier.TaxNumber = other.text
		r.origins["supplier.taxNumber"] = other
	case vat.text == "":
		r.fail(findingcode.MissingField, vat, "is required: give the seller's Hungarian VAT number, such as HU12345676, or its tax number")
	default:
		r.fail(findingcode.InvalidValue, vat, "is not a Hungarian VAT number, such as HU12345676: NAV takes the invoices that are issued under one")
	}
	supplier.Name = r.required(party, "PartyLegalEntity/RegistrationName").text
	supplier.Address = r.address(party, "supplier.address")
}

func (r *reader) customer() {
	party := r.one(r.root, "AccountingCustomerParty/Party")
	r.origins["customer"] = party
	customer := r.identifyBuyer(party)
	r.Event.Customer = customer
	switch customer.VatStatus {
	case "":
	case invoice.CustomerPrivatePerson:
		// The country is not reported either, but tells whose VAT a rate may be.
		if country := cmp.Or(r.destination(), r.country(party)); country != hungary && codelist.IsCountry(country) {
			customer.Address = &schemas.Address{CountryCode: country}
		} else {
			r.report(invoice.Info, findingcode.PrivatePersonDataDropped, party, "is a private person, whose name, address and identifiers are not reported: they were left out")
		}
	default:
		customer.Name = r.required(party, "PartyLegalEntity/RegistrationName").text
		customer.Address = r.address(party, "customer.address")
	}
}

// identifyBuyer gives the buyer's status and tax number. The status is "" after a finding.
func (r *reader) identifyBuyer(party *element) *schemas.Customer {
	vat, other := r.taxIDs(party)
	country := r.country(party)
	status, err := r.headers.buyerStatus()
	if err != nil {
		r.failHeader(err.Error())
		return new(schemas.Customer)
	}
	domestic := other
	if fullTaxNumber(other) == "" {
		domestic = r.one(party, "PartyLegalEntity/CompanyID")
	}
	hasDomestic := fullTaxNumber(domestic) != "" && (country == hungary || status == invoice.CustomerDomestic)
	var customer *schemas.Customer
	witness := vat
	switch {
	case vat.text != "":
		customer = r.buyerByVatID(vat, other, country)
	case hasDomestic && (status == invoice.CustomerDomestic || fullTaxNumber(domestic)[8] != noVatCode):
		customer, witness = &schemas.Customer{VatStatus: invoice.CustomerDomestic, TaxNumber: domestic.text}, domestic
	case r.isEUVatID(other) && issuingCountry(other) == country,
		cmp.Or(status, invoice.CustomerPrivatePerson) == invoice.CustomerPrivatePerson && !hasDomestic && r.isUnderVatScheme(other):
		// Systems name the scheme in their own language.
		customer, witness = r.buyerByVatID(other, vat, country), other
	case status == "":
		r.fail(findingcode.MissingField, vat, "is left out, and nothing else in the standard tells a private person from an organisation: "+
			"give the buyer's VAT number, or set the header "+HeaderBuyerStatus+" to PRIVATE_PERSON, OTHER or DOMESTIC")
		return new(schemas.Customer)
	case status == invoice.CustomerDomestic && isHungarian(other, country):
		customer, witness = &schemas.Customer{VatStatus: status, TaxNumber: other.text}, other
	case status == invoice.CustomerDomestic:
		r.fail(findingcode.MissingField, vat, "is required for a DOMESTIC buyer: give it, or the 11 digits of the tax number in PartyLegalEntity/CompanyID (BT-47)")
		return new(schemas.Customer)
	case status == invoice.CustomerOther && hasDomestic:
		customer, witness = &schemas.Customer{VatStatus: status, TaxNumber: domestic.text}, domestic
	case status == invoice.CustomerOther && other.text != "" && !codelist.InEU(country, r.day()):
		customer, witness = &schemas.Customer{VatStatus: status, ThirdStateTaxID: other.text}, other
	default:
		customer = &schemas.Customer{VatStatus: status}
		if status == invoice.CustomerOther && other.text != "" {
			r.report(invoice.Warn, findingcode.FieldIgnored, other, "was left out: of a buyer in the EU, NAV takes only a VAT number with its country's prefix")
		}
	}
	for _, field := range []string{"vatStatus", "taxNumber", "communityVatNumber", "thirdStateTaxId"} {
		r.origins["customer."+field] = witness
	}
	if status != "" && customer.VatStatus != "" && customer.VatStatus != status {
		r.outranks(witness, HeaderBuyerStatus)
	}
	return customer
}

// vatScheme matches the names of VAT in the languages of Hungary's neighbours and partners.
var vatScheme = regexp.MustCompile(`^(.*_)?(VAT|ÁFA|AFA|MWST|UST|UID|TVA|IVA|MVA|BTW|DPH|DDV|PDV|GST)$`)

func (r *reader) isUnderVatScheme(id *element) bool {
	return id.text != "" && vatScheme.MatchString(r.one(id.parent, "TaxScheme/ID").code())
}

// noVatCode is the ninth digit of a taxpayer who charges no VAT. That may be a private person.
const noVatCode = '1'

// day is that of the supply, as far as the document tells.
func (r *reader) day() invoice.Date { return cmp.Or(r.Event.DeliveryDate, r.Event.IssueDate) }

func (r *reader) isEUVatID(id *element) bool {
	return codelist.IsEUVatNumber(id.code(), r.day()) && strings.ContainsAny(id.text, "0123456789")
}

func issuingCountry(vatID *element) string {
	return codelist.CountryOfPrefix(countryPrefix.FindString(vatID.code()))
}

func (r *reader) buyerByVatID(vat, other *element, country string) *schemas.Customer {
	customer := new(schemas.Customer)
	switch prefix := countryPrefix.FindString(vat.code()); {
	case isHungarian(vat, country):
		customer.VatStatus = invoice.CustomerDomestic
		customer.TaxNumber, customer.GroupMemberTaxNumber = r.taxNumbers(vat, other)
	case prefix == hungary:
		r.fail(findingcode.InvalidValue, vat, "is not a Hungarian VAT number: write HU and 8 digits")
	case r.isEUVatID(vat):
		customer.VatStatus = invoice.CustomerOther
		customer.CommunityVatNumber = vat.text
	case !strings.ContainsAny(vat.text, "0123456789"), prefix == "" && codelist.InEU(country, r.day()):
		r.fail(findingcode.InvalidValue, vat, "is not a VAT number with its country's prefix, such as HU12345676: correct it, or leave it out if the buyer has none")
	default:
		customer.VatStatus = invoice.CustomerOther
		customer.ThirdStateTaxID = vat.text
	}
	return customer
}

func (r *reader) taxRepresentative() {
	party := r.one(r.root, "TaxRepresentativeParty")
	if !party.present {
		return
	}
	vat, _ := r.taxIDs(party)
	if !isHungarian(vat, r.country(party)) {
		r.report(invoice.Warn, findingcode.FieldIgnored, party, "was left out: NAV takes a fiscal representative only with a Hungarian tax number")
		return
	}
	const field = "details.fiscalRepresentative"
	r.origins[field] = party
	r.origins[field+".taxNumber"] = vat
	r.Event.Details.FiscalRepresentative = &schemas.FiscalRepresentative{
		TaxNumber: vat.text, Name: r.required(party, "PartyName/Name").text, Address: *r.address(party, field+".address"),
	}
}

func (r *reader) address(party *element, field string) *schemas.Address {
	postal := r.one(party, "PostalAddress")
	r.origins[field] = postal
	needed := func(at *element, value string) string {
		if value == "" {
			r.fail(findingcode.MissingField, at, "is required by NAV: add it to the address")
		}
		return value
	}
	street := r.one(postal, "StreetName")
	city := r.one(postal, "CityName")
	country := r.one(postal, "Country/IdentificationCode")
	parts := []string{strings.TrimSpace(street.text + " " + r.one(postal, "BuildingNumber").text), r.one(postal, "AdditionalStreetName").text}
	for _, line := range postal.all("AddressLine") {
		parts = append(parts, r.one(line, "Line").text)
	}
	for _, name := range []string{"BuildingName", "BlockName", "Floor", "Room", "PlotIdentification", "Postbox"} {
		parts = append(parts, r.one(postal, name).text)
	}
	parts = slices.DeleteFunc(parts, func(part string) bool { return part == "" })
	zone := r.one(postal, "PostalZone")
	address := &schemas.Address{
		Detail:      needed(street, strings.Join(parts, ", ")),
		City:        needed(city, city.text),
		CountryCode: needed(country, country.code()),
		PostalCode:  zone.text,
		Region:      r.one(postal, "CountrySubentity").text,
	}
	// An address abroad may have no postal code.
	if address.CountryCode == hungary {
		needed(zone, zone.text)
	}
	return address
}
