package transform

import (
	"cmp"
	"regexp"
	"strings"

	"navstream/nav/invoice"
	"navstream/schemas"
)

// address gives NAV's detailed form where the event has all that it needs.
func (c *converter) address(a *schemas.Address, parent string) invoice.Address {
	if !blank(a.Detail) || a.StreetName == "" || a.PublicPlaceCategory == "" {
		return invoice.Address{SimpleAddress: new(c.simpleAddress(a, parent))}
	}
	return invoice.Address{DetailedAddress: &invoice.DetailedAddress{
		CountryCode:         c.code(a.CountryCode),
		Region:              c.text(a.Region, 50, parent, "region"),
		PostalCode:          c.postalCode(a, parent),
		City:                c.text(a.City, 255, parent, "city"),
		StreetName:          c.text(a.StreetName, 255, parent, "streetName"),
		PublicPlaceCategory: c.text(a.PublicPlaceCategory, 50, parent, "publicPlaceCategory"),
		Number:              c.text(a.Number, 50, parent, "number"),
		Building:            c.text(a.Building, 50, parent, "building"),
		Staircase:           c.text(a.Staircase, 50, parent, "staircase"),
		Floor:               c.text(a.Floor, 50, parent, "floor"),
		Door:                c.text(a.Door, 50, parent, "door"),
		LotNumber:           c.text(a.LotNumber, 50, parent, "lotNumber"),
	}}
}

// simpleAddress joins whatever follows the city into one text, so that no part is lost.
func (c *converter) simpleAddress(a *schemas.Address, parent string) invoice.SimpleAddress {
	detail := ""
	for _, part := range [...]string{a.StreetName, a.PublicPlaceCategory, a.Number, a.Building, a.Staircase, a.Floor, a.Door, a.LotNumber} {
		if part != "" {
			detail += part + " "
		}
	}
	if detail != "" {
		detail = strings.TrimSpace(detail + a.Detail)
	}
	return invoice.SimpleAddress{
		CountryCode:             c.code(a.CountryCode),
		Region:                  c.text(a.Region, 50, parent, "region"),
		PostalCode:              c.postalCode(a, parent),
		City:                    c.text(a.City, 255, parent, "city"),
		AdditionalAddressDetail: c.text(cmp.Or(detail, a.Detail), 255, parent, "detail"),
	}
}

func (c *converter) abroad(a *schemas.Address) bool {
	if a == nil {
		return false
	}
	country := c.code(a.CountryCode)
	return len(country) == 2 && country != "HU"
}

// noPostalCode is what NAV's specification asks for where a country has none.
const noPostalCode = "0000"

var postalCodePattern = regexp.MustCompile(`^[A-Z0-9][A-Z0-9\s-]{1,8}[A-Z0-9]$`)

// postalCode replaces a foreign postal code that is missing, or that NAV's schema refuses,
// so that it does not stop the invoice.
func (c *converter) postalCode(a *schemas.Address, parent string) string {
	code := c.code(a.PostalCode)
	switch {
	case !c.abroad(a) || postalCodePattern.MatchString(code):
		return code
	case code == "":
		c.report(invoice.Info, codePostalCode, parent+"postalCode", "is left out of an address abroad, and was reported as "+noPostalCode)
	default:
		c.warn(codePostalCode, parent+"postalCode", "is not the 3 to 10 letters, digits, spaces and hyphens that NAV holds, and was reported as "+noPostalCode)
	}
	return noPostalCode
}
