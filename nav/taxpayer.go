package nav

import (
	"context"
	"time"

	"navstream/internal/text/taxnumber"
	"navstream/nav/internal/apixml"
	"navstream/nav/invoice"
)

// Taxpayer is an entry of NAV's register.
type Taxpayer struct {
	// Valid is false for a tax number that is unknown or no longer valid. For
	// an unknown one, the other fields are zero.
	Valid           bool
	Name, ShortName string
	TaxNumber       invoice.TaxNumber
	// Incorporation is ORGANIZATION, SELF_EMPLOYED or TAXABLE_PERSON.
	Incorporation string
	// VatGroup is the id of the VAT group that the taxpayer belongs to, if any.
	VatGroup  string
	Addresses []TaxpayerAddress
	// Changed is when the entry last changed.
	Changed time.Time
}

// TaxpayerAddress is one of a taxpayer's addresses.
type TaxpayerAddress struct {
	// Type is HQ, SITE or BRANCH.
	Type string
	invoice.DetailedAddress
}

// QueryTaxpayer looks up a Hungarian tax number of 8 or 11 digits.
func (c *Client) QueryTaxpayer(ctx context.Context, taxNumber string) (Taxpayer, error) {
	const operation = "queryTaxpayer"
	if taxnumber.ID(taxNumber) == "" {
		return Taxpayer{}, badContent(operation, "the tax number %q does not have 8 or 11 digits", taxNumber)
	}
	var taxpayer Taxpayer
	err := c.do(ctx, call{
		operation: operation,
		write:     func(r *request) { r.Text("taxNumber", taxpayerID(taxNumber)) },
		read:      func(a *answer) { taxpayer = readTaxpayer(a) },
	})
	if err != nil {
		return Taxpayer{}, err
	}
	return taxpayer, nil
}

func readTaxpayer(a *answer) Taxpayer {
	data := a.root.Child("taxpayerData")
	number := data.Child("taxNumberDetail")
	changed, _ := a.root.Child("infoDate").Time() // optional, and for information only
	taxpayer := Taxpayer{
		Valid:     a.optionalBool(a.root, "taxpayerValidity"),
		Name:      data.Child("taxpayerName").Text(),
		ShortName: data.Child("taxpayerShortName").Text(),
		TaxNumber: invoice.TaxNumber{
			TaxpayerID: number.Child("taxpayerId").Token(),
			VatCode:    number.Child("vatCode").Token(),
			CountyCode: number.Child("countyCode").Token(),
		},
		Incorporation: data.Child("incorporation").Token(),
		VatGroup:      data.Child("vatGroupMembership").Token(),
		Changed:       changed,
	}
	for item := range data.Child("taxpayerAddressList").All("taxpayerAddressItem") {
		taxpayer.Addresses = append(taxpayer.Addresses, TaxpayerAddress{
			Type:            item.Child("taxpayerAddressType").Token(),
			DetailedAddress: readAddress(item.Child("taxpayerAddress")),
		})
	}
	return taxpayer
}

func readAddress(e *apixml.Element) invoice.DetailedAddress {
	return invoice.DetailedAddress{
		CountryCode:         e.Child("countryCode").Text(),
		Region:              e.Child("region").Text(),
		PostalCode:          e.Child("postalCode").Text(),
		City:                e.Child("city").Text(),
		StreetName:          e.Child("streetName").Text(),
		PublicPlaceCategory: e.Child("publicPlaceCategory").Text(),
		Number:              e.Child("number").Text(),
		Building:            e.Child("building").Text(),
		Staircase:           e.Child("staircase").Text(),
		Floor:               e.Child("floor").Text(),
		Door:                e.Child("door").Text(),
		LotNumber:           e.Child("lotNumber").Text(),
	}
}
