package schemas

// Supplier is the seller.
type Supplier struct {
	TaxNumber            string   `avro:"taxNumber"`
	Name                 string   `avro:"name"`
	Address              *Address `avro:"address"`
	BankAccountNumber    string   `avro:"bankAccountNumber"`
	GroupMemberTaxNumber string   `avro:"groupMemberTaxNumber"`
	CommunityVatNumber   string   `avro:"communityVatNumber"`
	IndividualExemption  *bool    `avro:"individualExemption"`
	ExciseLicenceNum     string   `avro:"exciseLicenceNum"`
}

// Customer is the buyer.
type Customer struct {
	VatStatus            string   `avro:"vatStatus"`
	TaxNumber            string   `avro:"taxNumber"`
	Name                 string   `avro:"name"`
	Address              *Address `avro:"address"`
	BankAccountNumber    string   `avro:"bankAccountNumber"`
	GroupMemberTaxNumber string   `avro:"groupMemberTaxNumber"`
	CommunityVatNumber   string   `avro:"communityVatNumber"`
	ThirdStateTaxID      string   `avro:"thirdStateTaxId"`
}

// FiscalRepresentative represents a foreign seller in Hungary.
type FiscalRepresentative struct {
	TaxNumber         string  `avro:"taxNumber"`
	Name              string  `avro:"name"`
	Address           Address `avro:"address"`
	BankAccountNumber string  `avro:"bankAccountNumber"`
}

// Address is a postal address: either detail, or streetName and publicPlaceCategory with the
// parts after them.
type Address struct {
	CountryCode         string `avro:"countryCode"`
	PostalCode          string `avro:"postalCode"`
	City                string `avro:"city"`
	Detail              string `avro:"detail"`
	Region              string `avro:"region"`
	StreetName          string `avro:"streetName"`
	PublicPlaceCategory string `avro:"publicPlaceCategory"`
	Number              string `avro:"number"`
	Building            string `avro:"building"`
	Staircase           string `avro:"staircase"`
	Floor               string `avro:"floor"`
	Door                string `avro:"door"`
	LotNumber           string `avro:"lotNumber"`
}
