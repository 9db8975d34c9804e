package schemas

import "navstream/nav/invoice"

// InvoiceDetails holds the rarer facts about an invoice.
type InvoiceDetails struct {
	DeliveryPeriodStart        invoice.Date          `avro:"deliveryPeriodStart"`
	DeliveryPeriodEnd          invoice.Date          `avro:"deliveryPeriodEnd"`
	AccountingDeliveryDate     invoice.Date          `avro:"accountingDeliveryDate"`
	PeriodicalSettlement       *bool                 `avro:"periodicalSettlement"`
	SmallBusinessIndicator     *bool                 `avro:"smallBusinessIndicator"`
	UtilitySettlementIndicator *bool                 `avro:"utilitySettlementIndicator"`
	SelfBillingIndicator       *bool                 `avro:"selfBillingIndicator"`
	CashAccountingIndicator    *bool                 `avro:"cashAccountingIndicator"`
	MergedItemIndicator        bool                  `avro:"mergedItemIndicator"`
	FiscalRepresentative       *FiscalRepresentative `avro:"fiscalRepresentative"`
	ConventionalInfo           *ConventionalInfo     `avro:"conventionalInfo"`
	AdditionalData             []AdditionalData      `avro:"additionalData"`
	ProductFeeSummaries        []ProductFeeSummary   `avro:"productFeeSummaries"`
}

// ConventionalInfo holds references that trading partners commonly exchange, each at most
// 100 characters.
type ConventionalInfo struct {
	OrderNumbers                []string `avro:"orderNumbers"`
	DeliveryNotes               []string `avro:"deliveryNotes"`
	ShippingDates               []string `avro:"shippingDates"`
	ContractNumbers             []string `avro:"contractNumbers"`
	SupplierCompanyCodes        []string `avro:"supplierCompanyCodes"`
	CustomerCompanyCodes        []string `avro:"customerCompanyCodes"`
	DealerCodes                 []string `avro:"dealerCodes"`
	CostCenters                 []string `avro:"costCenters"`
	ProjectNumbers              []string `avro:"projectNumbers"`
	GeneralLedgerAccountNumbers []string `avro:"generalLedgerAccountNumbers"`
	GlnNumbersSupplier          []string `avro:"glnNumbersSupplier"`
	GlnNumbersCustomer          []string `avro:"glnNumbersCustomer"`
	MaterialNumbers             []string `avro:"materialNumbers"`
	ItemNumbers                 []string `avro:"itemNumbers"`
	EkaerIDs                    []string `avro:"ekaerIds"`
}

// AdditionalData is a named value for which NAV has no field.
type AdditionalData struct {
	Name        string `avro:"name"`
	Description string `avro:"description"`
	Value       string `avro:"value"`
}

// NewTransportMean is a new means of transport. It has one of vehicle, vessel and aircraft.
type NewTransportMean struct {
	Brand                 string       `avro:"brand"`
	SerialNum             string       `avro:"serialNum"`
	EngineNum             string       `avro:"engineNum"`
	FirstEntryIntoService invoice.Date `avro:"firstEntryIntoService"`
	Vehicle               *Vehicle     `avro:"vehicle"`
	Vessel                *Vessel      `avro:"vessel"`
	Aircraft              *Aircraft    `avro:"aircraft"`
}

// Vehicle is a new land vehicle.
type Vehicle struct {
	EngineCapacity invoice.Decimal `avro:"engineCapacity"`
	EnginePower    invoice.Decimal `avro:"enginePower"`
	Kms            invoice.Decimal `avro:"kms"`
}

// Vessel is a new vessel.
type Vessel struct {
	Length           invoice.Decimal `avro:"length"`
	ActivityReferred bool            `avro:"activityReferred"`
	SailedHours      invoice.Decimal `avro:"sailedHours"`
}

// Aircraft is a new aircraft.
type Aircraft struct {
	TakeOffWeight  invoice.Decimal `avro:"takeOffWeight"`
	AirCargo       bool            `avro:"airCargo"`
	OperationHours invoice.Decimal `avro:"operationHours"`
}

// DieselOilPurchase is a purchase of diesel oil for a commercial vehicle.
type DieselOilPurchase struct {
	PurchaseLocation          Address          `avro:"purchaseLocation"`
	PurchaseDate              invoice.Date     `avro:"purchaseDate"`
	VehicleRegistrationNumber string           `avro:"vehicleRegistrationNumber"`
	DieselOilQuantity         *invoice.Decimal `avro:"dieselOilQuantity"`
}

// ProductFeeTakeover passes the product fee to another party.
type ProductFeeTakeover struct {
	Reason string           `avro:"reason"`
	Amount *invoice.Decimal `avro:"amount"`
}

// ProductFeeDeclaration is a buyer's declaration that frees a sale from the product fee.
type ProductFeeDeclaration struct {
	ProductStream string           `avro:"productStream"`
	Weight        *invoice.Decimal `avro:"weight"`
}

// ProductFee is the environmental product fee on one kind of product.
type ProductFee struct {
	Code     ProductCode      `avro:"code"`
	Quantity invoice.Decimal  `avro:"quantity"`
	Unit     string           `avro:"unit"`
	UnitFee  invoice.Decimal  `avro:"unitFee"`
	Amount   *invoice.Decimal `avro:"amount"`
}

// ProductFeeSummary totals the product fee that is refunded or put in storage.
type ProductFeeSummary struct {
	Operation       string           `avro:"operation"`
	Fees            []ProductFee     `avro:"fees"`
	Total           *invoice.Decimal `avro:"total"`
	PaymentEvidence *PaymentEvidence `avro:"paymentEvidence"`
}

// PaymentEvidence proves that a product fee was paid.
type PaymentEvidence struct {
	DocumentNumber string       `avro:"documentNumber"`
	DocumentDate   invoice.Date `avro:"documentDate"`
	Name           string       `avro:"name"`
	Address        Address      `avro:"address"`
	TaxNumber      string       `avro:"taxNumber"`
}
