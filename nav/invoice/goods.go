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

func (n *NewTransportMean) walk(w *walker) {
	w.optionalStr("brand", &n.Brand, text50)
	w.optionalStr("serialNum", &n.SerialNum, text255)
	w.optionalStr("engineNum", &n.EngineNum, text255)
	w.optionalDate("firstEntryIntoService", &n.FirstEntryIntoService)
	optional(w, "vehicle", &n.Vehicle)
	optional(w, "vessel", &n.Vessel)
	optional(w, "aircraft", &n.Aircraft)
	w.choice("vehicle, vessel and aircraft", n.Vehicle != nil, n.Vessel != nil, n.Aircraft != nil)
}

func (v *Vehicle) walk(w *walker) {
	w.decimal("engineCapacity", &v.EngineCapacity, quantity)
	w.decimal("enginePower", &v.EnginePower, quantity)
	w.decimal("kms", &v.Kms, quantity)
}

func (v *Vessel) walk(w *walker) {
	w.decimal("length", &v.Length, quantity)
	w.boolean("activityReferred", &v.ActivityReferred)
	w.decimal("sailedHours", &v.SailedHours, quantity)
}

func (a *Aircraft) walk(w *walker) {
	w.decimal("takeOffWeight", &a.TakeOffWeight, quantity)
	w.boolean("airCargo", &a.AirCargo)
	w.decimal("operationHours", &a.OperationHours, quantity)
}

func (d *DieselOilPurchase) walk(w *walker) {
	required(w, "purchaseLocation", &d.PurchaseLocation)
	w.date("purchaseDate", &d.PurchaseDate)
	w.str("vehicleRegistrationNumber", &d.VehicleRegistrationNumber, plateNumber)
	w.optionalDecimal("dieselOilQuantity", &d.DieselOilQuantity, quantity)
}

func (p *ProductFeeClause) walk(w *walker) {
	optional(w, "productFeeTakeoverData", &p.ProductFeeTakeoverData)
	optional(w, "customerDeclaration", &p.CustomerDeclaration)
	w.choice("productFeeTakeoverData and customerDeclaration", p.ProductFeeTakeoverData != nil, p.CustomerDeclaration != nil)
}

func (p *ProductFeeTakeoverData) walk(w *walker) {
	w.str("takeoverReason", &p.TakeoverReason, takeover)
	w.optionalDecimal("takeoverAmount", &p.TakeoverAmount, monetary)
}

func (c *CustomerDeclaration) walk(w *walker) {
	w.str("productStream", &c.ProductStream, productStream)
	w.optionalDecimal("productFeeWeight", &c.ProductFeeWeight, quantity)
}

func (p *ProductFeeData) walk(w *walker) {
	required(w, "productFeeCode", &p.ProductFeeCode)
	w.decimal("productFeeQuantity", &p.ProductFeeQuantity, quantity)
	w.str("productFeeMeasuringUnit", &p.ProductFeeMeasuringUnit, productFeeUnit)
	w.decimal("productFeeRate", &p.ProductFeeRate, monetary)
	w.decimal("productFeeAmount", &p.ProductFeeAmount, monetary)
}

func (p *ProductFeeSummary) walk(w *walker) {
	w.str("productFeeOperation", &p.ProductFeeOperation, productFeeOperation)
	oneOrMore(w, "productFeeData", &p.ProductFeeData)
	w.decimal("productChargeSum", &p.ProductChargeSum, monetary)
	optional(w, "paymentEvidenceDocumentData", &p.PaymentEvidenceDocumentData)
}

func (p *PaymentEvidenceDocumentData) walk(w *walker) {
	w.str("evidenceDocumentNo", &p.EvidenceDocumentNo, text50)
	w.date("evidenceDocumentDate", &p.EvidenceDocumentDate)
	w.str("obligatedName", &p.ObligatedName, text255)
	required(w, "obligatedAddress", &p.ObligatedAddress)
	required(w, "obligatedTaxNumber", &p.ObligatedTaxNumber)
}
