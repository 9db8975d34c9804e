package invoice

// NewTransportMean describes a new means of transport sold to another member
// state. It has exactly one of Vehicle, Vessel and Aircraft.
type NewTransportMean struct {
	Brand                 string
	SerialNum             string
	EngineNum             string
	FirstEntryIntoService Date // optional
	Vehicle               *Vehicle
	Vessel                *Vessel
	Aircraft              *Aircraft
}

// Vehicle is a land vehicle.
type Vehicle struct {
	EngineCapacity Decimal // cm³
	EnginePower    Decimal // kW
	Kms            Decimal
}

// Vessel is a watercraft.
type Vessel struct {
	Length           Decimal // m
	ActivityReferred bool
	SailedHours      Decimal
}

// Aircraft is an aircraft.
type Aircraft struct {
	TakeOffWeight  Decimal // kg
	AirCargo       bool
	OperationHours Decimal
}

// DieselOilPurchase records a purchase of diesel oil for an excise refund.
type DieselOilPurchase struct {
	PurchaseLocation          SimpleAddress
	PurchaseDate              Date
	VehicleRegistrationNumber string
	DieselOilQuantity         *Decimal
}

// ProductFeeClause is a choice between the clauses of the product fee act.
type ProductFeeClause struct {
	ProductFeeTakeoverData *ProductFeeTakeoverData
	CustomerDeclaration    *CustomerDeclaration
}

// ProductFeeTakeoverData says on what ground the product fee is taken over.
type ProductFeeTakeoverData struct {
	TakeoverReason string // 01, 02_aa and so on
	TakeoverAmount *Decimal
}

// CustomerDeclaration is the buyer's declaration that exempts from the product fee.
type CustomerDeclaration struct {
	ProductStream    string // BATTERY, PACKAGING and so on
	ProductFeeWeight *Decimal
}

// ProductFeeData is the product fee of one product, in forints.
type ProductFeeData struct {
	ProductFeeCode          ProductCode
	ProductFeeQuantity      Decimal
	ProductFeeMeasuringUnit string // DARAB or KG
	ProductFeeRate          Decimal
	ProductFeeAmount        Decimal
}

// ProductFeeSummary totals the product fee to be refunded or deposited.
type ProductFeeSummary struct {
	ProductFeeOperation         string // REFUND or DEPOSIT
	ProductFeeData              []ProductFeeData
	ProductChargeSum            Decimal
	PaymentEvidenceDocumentData *PaymentEvidenceDocumentData
}

// PaymentEvidenceDocumentData names the document that proves the fee was paid.
type PaymentEvidenceDocumentData struct {
	EvidenceDocumentNo   string
	EvidenceDocumentDate Date
	ObligatedName        string
	ObligatedAddress     Address
	ObligatedTaxNumber   TaxNumber
}
