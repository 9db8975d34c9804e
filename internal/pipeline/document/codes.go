package document

import (
	"cmp"
	"slices"
	"strings"

	"github.com/quagmt/udecimal"

	"navstream/internal/text/codelist"
	"navstream/nav/invoice"
)

// This file holds countries, member states and rates against their lists. NAV checks only their form.

const hungary = "HU"

func (d *Document) checkCountries(p *part) {
	head := &p.InvoiceHead
	d.checkCountry(p, &head.SupplierInfo.SupplierAddress, place{"supplier.address", "supplierInfo/supplierAddress"})
	if buyer := head.CustomerInfo; buyer != nil && buyer.CustomerAddress != nil {
		d.checkCountry(p, buyer.CustomerAddress, place{"customer.address", "customerInfo/customerAddress"})
	}
	if agent := head.FiscalRepresentativeInfo; agent != nil {
		d.checkCountry(p, &agent.FiscalRepresentativeAddress, place{"details.fiscalRepresentative.address", "fiscalRepresentativeInfo/fiscalRepresentativeAddress"})
	}
}

// countryOf returns an address's country, and the element that holds it.
func countryOf(address *invoice.Address) (code, tag string) {
	if address.SimpleAddress != nil {
		return address.SimpleAddress.CountryCode, "simpleAddress/countryCode"
	}
	return address.DetailedAddress.CountryCode, "detailedAddress/countryCode"
}

// kosovo is not in ISO 3166, which leaves the code to its users. The EU uses it.
const kosovo = "XK"

func (d *Document) checkCountry(p *part, address *invoice.Address, at place) {
	code, tag := countryOf(address)
	if codelist.IsCountry(code) || code == kosovo {
		return
	}
	advice := "write the country's two letters, such as HU"
	if meant := codelist.CountryOfPrefix(code); meant != code {
		advice = "write " + meant
	}
	d.add(p.finding(invoice.Error, codeUnknownCountry, -1, place{at.field + ".countryCode", "invoiceHead/" + at.tag + "/" + tag}, "is not a country of ISO 3166: "+advice))
}

func (d *Document) checkBuyer(p *part) {
	customer := p.InvoiceHead.CustomerInfo
	if customer == nil || customer.CustomerVatStatus != invoice.CustomerOther {
		return
	}
	const tag = "invoiceHead/customerInfo/"
	ids, day := cmp.Or(customer.CustomerVatData, new(invoice.CustomerVatData)), p.detail().InvoiceDeliveryDate
	refuse := func(at place, predicate string) {
		d.add(p.finding(invoice.Error, codeNotMemberState, -1, at, predicate))
	}
	number, at := ids.CommunityVatNumber, place{"customer.communityVatNumber", tag + "customerVatData/communityVatNumber"}
	const needsNumber = "the cases KBAET and EUFAD37 need an EU VAT number: outside the EU, goods are EAM and services HO"
	switch {
	case strings.HasPrefix(number, hungary):
		d.add(p.finding(invoice.Warn, codeBuyerSeemsDomestic, -1, at, "is Hungarian, but the buyer's status is OTHER, so it will not find the invoice at NAV: "+
			"a Hungarian VAT subject is DOMESTIC, with its tax number"))
	case strings.HasPrefix(number, "GR"):
		refuse(at, "begins with GR: Greek VAT numbers begin with EL")
	case strings.HasPrefix(number, "XI") && p.hasCase("EUFAD37"):
		refuse(at, "is of Northern Ireland, which is in the EU's VAT system for goods alone: a service there is HO, and not EUFAD37")
	case number != "" && !codelist.IsEUVatNumber(number, day):
		refuse(at, "has no prefix of a member state on the day of delivery, "+day.String()+": a number from outside the EU is a thirdStateTaxId, and a supply there is an export")
	case number != "" || !p.hasCase("KBAET") && !p.hasCase("EUFAD37"):
	case ids.ThirdStateTaxID != "":
		refuse(place{"customer.thirdStateTaxId", tag + "customerVatData/thirdStateTaxId"}, "is from outside the EU, and "+needsNumber)
	case customer.CustomerAddress != nil:
		if country, inAddress := countryOf(customer.CustomerAddress); !codelist.InEU(country, day) {
			refuse(place{"customer.address.countryCode", tag + "customerAddress/" + inAddress}, "is outside the EU, and "+needsNumber)
		}
	}
}

func (p *part) hasCase(navCase string) bool {
	return slices.ContainsFunc(p.Lines(), func(line invoice.Line) bool {
		marking := line.VatRate()
		return marking != nil && (marking.VatExemption != nil && marking.VatExemption.Case == navCase ||
			marking.VatOutOfScope != nil && marking.VatOutOfScope.Case == navCase)
	})
}

// consumerRate is a rate that a consumer can pay in Hungary. NAV takes others too: 7% and 12% as a farmer's
// compensation surcharge, which only a business pays, and the former 20% and 25% on any correction.
type consumerRate struct {
	rate, content invoice.Decimal
	// alsoIn has the other member states with that rate, as of 2026.
	alsoIn string
}

var consumerRates = []consumerRate{
	{udecimal.MustParse("0.27"), udecimal.MustParse("0.2126"), ""},
	{udecimal.MustParse("0.18"), udecimal.MustParse("0.1525"), "MT"},
	{udecimal.MustParse("0.05"), udecimal.MustParse("0.0476"), "CY HR IT LT LV MT PL SI SK"},
	{},
}

// presentRatesSince is the first day on which NAV takes no former rate on a new invoice.
const presentRatesSince invoice.Date = 2013_01_01

// consumerCountry returns where the buyer lives, or "" if the document does not say, and whether it is a consumer.
func (p *part) consumerCountry() (country string, isConsumer bool) {
	buyer := p.InvoiceHead.CustomerInfo
	switch {
	case buyer == nil:
		return "", true
	case buyer.CustomerVatData != nil || buyer.CustomerVatStatus == invoice.CustomerDomestic:
		return "", false
	case buyer.CustomerAddress != nil:
		country, _ = countryOf(buyer.CustomerAddress)
	case p.given != nil && p.given.Customer != nil && p.given.Customer.Address != nil:
		// A private person's address is in the event alone.
		country = strings.ToUpper(strings.TrimSpace(p.given.Customer.Address.CountryCode))
	}
	return country, true
}

// checkConsumerRates keeps another member state's VAT from being reported as Hungarian.
func (d *Document) checkConsumerRates(p *part) {
	country, isConsumer := p.consumerCountry()
	if !isConsumer || p.detail().InvoiceDeliveryDate < presentRatesSince {
		return
	}
	const advice = "A sale that is taxed in another member state, under the one-stop shop, is not reported to NAV: leave it out with a mapping, or keep it off the topic"
	mayBeTheirs := country != "" && p.detail().CurrencyCode != forint && !p.hasHungarianOnlyRate()
	for i := range p.Lines() {
		marking := p.Lines()[i].VatRate()
		if marking == nil || marking.VatPercentage == nil && marking.VatContent == nil {
			continue
		}
		known := slices.IndexFunc(consumerRates, func(r consumerRate) bool {
			return marking.VatPercentage != nil && marking.VatPercentage.Equal(r.rate) || marking.VatContent != nil && marking.VatContent.Equal(r.content)
		})
		at := place{"vat", "lineAmountsNormal/lineVatRate"}
		if p.Lines()[i].LineAmountsNormal == nil {
			at.tag = "lineAmountsSimplified/lineVatRate"
		}
		switch {
		case known < 0:
			d.add(p.finding(invoice.Error, codeOneStopShop, i, at, "has a rate that no consumer pays in Hungary, where it is 27%, 18%, 5% or 0: check the rate. "+advice))
		case mayBeTheirs && consumerRates[known].alsoIn != "" && !codelist.IsCountry(country):
			d.add(p.finding(invoice.Error, codeOneStopShop, i, at, "has a rate that other member states have too, and the buyer's countryCode is not one of ISO 3166: write its two letters"))
		case mayBeTheirs && strings.Contains(consumerRates[known].alsoIn, country):
			d.add(p.finding(invoice.Error, codeOneStopShop, i, at, "has a rate that the consumer's own member state has too, and the invoice is not in forints. "+
				advice+". If the VAT is Hungarian, leave the buyer's address out"))
		}
	}
}

// hasHungarianOnlyRate reports whether a line bears 27%, which no other member state has.
func (p *part) hasHungarianOnlyRate() bool {
	return slices.ContainsFunc(p.Lines(), func(line invoice.Line) bool {
		marking := line.VatRate()
		return marking != nil && marking.VatPercentage != nil && marking.VatPercentage.Equal(consumerRates[0].rate)
	})
}
