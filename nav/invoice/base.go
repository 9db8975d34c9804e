package invoice

// TaxNumber is a Hungarian tax number: 12345676-2-41 in its three parts.
type TaxNumber struct {
	TaxpayerID string
	VatCode    string // optional
	CountyCode string // optional
}

// Address is a choice between the two forms of an address.
type Address struct {
	SimpleAddress   *SimpleAddress
	DetailedAddress *DetailedAddress
}

// SimpleAddress has everything after the city in one field.
type SimpleAddress struct {
	CountryCode             string
	Region                  string // optional
	PostalCode              string
	City                    string
	AdditionalAddressDetail string
}

// DetailedAddress has a field for each part. Region, and all from Number on, are optional.
type DetailedAddress struct {
	CountryCode         string
	Region              string
	PostalCode          string
	City                string
	StreetName          string
	PublicPlaceCategory string
	Number              string
	Building            string
	Staircase           string
	Floor               string
	Door                string
	LotNumber           string
}
