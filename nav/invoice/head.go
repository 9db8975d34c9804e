package invoice

// Head holds the parties and the terms of an invoice.
type Head struct {
	SupplierInfo             SupplierInfo
	CustomerInfo             *CustomerInfo
	FiscalRepresentativeInfo *FiscalRepresentative
	InvoiceDetail            Detail
}

// SupplierInfo is the seller.
type SupplierInfo struct {
	SupplierTaxNumber         TaxNumber // the group's, for a member of a VAT group
	GroupMemberTaxNumber      *TaxNumber
	CommunityVatNumber        string
	SupplierName              string
	SupplierAddress           Address
	SupplierBankAccountNumber string
	IndividualExemption       *bool
	ExciseLicenceNum          string
}

// CustomerInfo is the buyer.
type CustomerInfo struct {
	CustomerVatStatus         string // DOMESTIC, OTHER or PRIVATE_PERSON
	CustomerVatData           *CustomerVatData
	CustomerName              string
	CustomerAddress           *Address
	CustomerBankAccountNumber string
}

// CustomerVatData is a choice between the buyer's tax identifiers.
type CustomerVatData struct {
	CustomerTaxNumber  *CustomerTaxNumber
	CommunityVatNumber string
	ThirdStateTaxID    string
}

// CustomerTaxNumber is a domestic buyer's tax number, or its VAT group's.
type CustomerTaxNumber struct {
	TaxNumber
	GroupMemberTaxNumber *TaxNumber
}

// FiscalRepresentative acts in Hungary for a foreign seller.
type FiscalRepresentative struct {
	FiscalRepresentativeTaxNumber         TaxNumber
	FiscalRepresentativeName              string
	FiscalRepresentativeAddress           Address
	FiscalRepresentativeBankAccountNumber string
}

// Detail holds an invoice's kind, dates, currency and terms.
type Detail struct {
	InvoiceCategory               string // NORMAL, SIMPLIFIED or AGGREGATE
	InvoiceDeliveryDate           Date
	InvoiceDeliveryPeriodStart    Date // optional
	InvoiceDeliveryPeriodEnd      Date // optional
	InvoiceAccountingDeliveryDate Date // optional
	PeriodicalSettlement          *bool
	SmallBusinessIndicator        *bool
	CurrencyCode                  string
	ExchangeRate                  Decimal
	UtilitySettlementIndicator    *bool
	SelfBillingIndicator          *bool
	PaymentMethod                 string // optional: TRANSFER, CASH, CARD, VOUCHER or OTHER
	PaymentDate                   Date   // optional
	CashAccountingIndicator       *bool
	InvoiceAppearance             string // PAPER, ELECTRONIC, EDI or UNKNOWN
	ConventionalInvoiceInfo       *ConventionalInfo
	AdditionalInvoiceData         []AdditionalData
}

// ConventionalInfo holds the business identifiers that NAV has named elements for.
type ConventionalInfo struct {
	OrderNumbers                []string
	DeliveryNotes               []string
	ShippingDates               []string
	ContractNumbers             []string
	SupplierCompanyCodes        []string
	CustomerCompanyCodes        []string
	DealerCodes                 []string
	CostCenters                 []string
	ProjectNumbers              []string
	GeneralLedgerAccountNumbers []string
	GlnNumbersSupplier          []string
	GlnNumbersCustomer          []string
	MaterialNumbers             []string
	ItemNumbers                 []string
	EkaerIDs                    []string
}

// AdditionalData is a named value for which the schema has no element.
type AdditionalData struct {
	DataName        string // such as A00001_ORDER
	DataDescription string
	DataValue       string
}
