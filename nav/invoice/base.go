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

func (t *TaxNumber) walk(w *walker) {
	w.str("base:taxpayerId", &t.TaxpayerID, taxpayerID)
	w.optionalStr("base:vatCode", &t.VatCode, vatCode)
	w.optionalStr("base:countyCode", &t.CountyCode, countyCode)
}

func (a *Address) walk(w *walker) {
	optional(w, "base:simpleAddress", &a.SimpleAddress)
	optional(w, "base:detailedAddress", &a.DetailedAddress)
	w.choice("simpleAddress and detailedAddress", a.SimpleAddress != nil, a.DetailedAddress != nil)
}

func (a *SimpleAddress) walk(w *walker) {
	w.str("base:countryCode", &a.CountryCode, countryCode)
	w.optionalStr("base:region", &a.Region, text50)
	w.str("base:postalCode", &a.PostalCode, postalCode)
	w.str("base:city", &a.City, text255)
	w.str("base:additionalAddressDetail", &a.AdditionalAddressDetail, text255)
}

func (a *DetailedAddress) walk(w *walker) {
	w.str("base:countryCode", &a.CountryCode, countryCode)
	w.optionalStr("base:region", &a.Region, text50)
	w.str("base:postalCode", &a.PostalCode, postalCode)
	w.str("base:city", &a.City, text255)
	w.str("base:streetName", &a.StreetName, text255)
	w.str("base:publicPlaceCategory", &a.PublicPlaceCategory, text50)
	w.optionalStr("base:number", &a.Number, text50)
	w.optionalStr("base:building", &a.Building, text50)
	w.optionalStr("base:staircase", &a.Staircase, text50)
	w.optionalStr("base:floor", &a.Floor, text50)
	w.optionalStr("base:door", &a.Door, text50)
	w.optionalStr("base:lotNumber", &a.LotNumber, text50)
}
