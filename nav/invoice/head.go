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

func (h *Head) walk(w *walker) {
	required(w, "supplierInfo", &h.SupplierInfo)
	optional(w, "customerInfo", &h.CustomerInfo)
	optional(w, "fiscalRepresentativeInfo", &h.FiscalRepresentativeInfo)
	required(w, "invoiceDetail", &h.InvoiceDetail)
}

func (s *SupplierInfo) walk(w *walker) {
	required(w, "supplierTaxNumber", &s.SupplierTaxNumber)
	optional(w, "groupMemberTaxNumber", &s.GroupMemberTaxNumber)
	w.optionalStr("communityVatNumber", &s.CommunityVatNumber, communityVatNumber)
	w.str("supplierName", &s.SupplierName, text512)
	required(w, "supplierAddress", &s.SupplierAddress)
	w.optionalStr("supplierBankAccountNumber", &s.SupplierBankAccountNumber, bankAccountNumber)
	w.optionalBoolean("individualExemption", &s.IndividualExemption)
	w.optionalStr("exciseLicenceNum", &s.ExciseLicenceNum, text50)
}

func (c *CustomerInfo) walk(w *walker) {
	w.str("customerVatStatus", &c.CustomerVatStatus, customerVatStatus)
	optional(w, "customerVatData", &c.CustomerVatData)
	w.optionalStr("customerName", &c.CustomerName, text512)
	optional(w, "customerAddress", &c.CustomerAddress)
	w.optionalStr("customerBankAccountNumber", &c.CustomerBankAccountNumber, bankAccountNumber)
}

func (c *CustomerVatData) walk(w *walker) {
	optional(w, "customerTaxNumber", &c.CustomerTaxNumber)
	w.optionalStr("communityVatNumber", &c.CommunityVatNumber, communityVatNumber)
	w.optionalStr("thirdStateTaxId", &c.ThirdStateTaxID, text50)
	w.choice("customerTaxNumber, communityVatNumber and thirdStateTaxId",
		c.CustomerTaxNumber != nil, c.CommunityVatNumber != "", c.ThirdStateTaxID != "")
}

func (c *CustomerTaxNumber) walk(w *walker) {
	c.TaxNumber.walk(w)
	optional(w, "groupMemberTaxNumber", &c.GroupMemberTaxNumber)
}

func (f *FiscalRepresentative) walk(w *walker) {
	required(w, "fiscalRepresentativeTaxNumber", &f.FiscalRepresentativeTaxNumber)
	w.str("fiscalRepresentativeName", &f.FiscalRepresentativeName, text512)
	required(w, "fiscalRepresentativeAddress", &f.FiscalRepresentativeAddress)
	w.optionalStr("fiscalRepresentativeBankAccountNumber", &f.FiscalRepresentativeBankAccountNumber, bankAccountNumber)
}

func (d *Detail) walk(w *walker) {
	w.str("invoiceCategory", &d.InvoiceCategory, invoiceCategory)
	w.date("invoiceDeliveryDate", &d.InvoiceDeliveryDate)
	w.optionalDate("invoiceDeliveryPeriodStart", &d.InvoiceDeliveryPeriodStart)
	w.optionalDate("invoiceDeliveryPeriodEnd", &d.InvoiceDeliveryPeriodEnd)
	w.optionalDate("invoiceAccountingDeliveryDate", &d.InvoiceAccountingDeliveryDate)
	w.optionalBoolean("periodicalSettlement", &d.PeriodicalSettlement)
	w.optionalBoolean("smallBusinessIndicator", &d.SmallBusinessIndicator)
	w.str("currencyCode", &d.CurrencyCode, currency)
	w.decimal("exchangeRate", &d.ExchangeRate, exchangeRate)
	w.optionalBoolean("utilitySettlementIndicator", &d.UtilitySettlementIndicator)
	w.optionalBoolean("selfBillingIndicator", &d.SelfBillingIndicator)
	w.optionalStr("paymentMethod", &d.PaymentMethod, paymentMethod)
	w.optionalDate("paymentDate", &d.PaymentDate)
	w.optionalBoolean("cashAccountingIndicator", &d.CashAccountingIndicator)
	w.str("invoiceAppearance", &d.InvoiceAppearance, invoiceAppearance)
	optional(w, "conventionalInvoiceInfo", &d.ConventionalInvoiceInfo)
	repeated(w, "additionalInvoiceData", &d.AdditionalInvoiceData)
}

func (c *ConventionalInfo) walk(w *walker) {
	w.strings("orderNumbers", "orderNumber", &c.OrderNumbers, text100)
	w.strings("deliveryNotes", "deliveryNote", &c.DeliveryNotes, text100)
	w.strings("shippingDates", "shippingDate", &c.ShippingDates, text100)
	w.strings("contractNumbers", "contractNumber", &c.ContractNumbers, text100)
	w.strings("supplierCompanyCodes", "supplierCompanyCode", &c.SupplierCompanyCodes, text100)
	w.strings("customerCompanyCodes", "customerCompanyCode", &c.CustomerCompanyCodes, text100)
	w.strings("dealerCodes", "dealerCode", &c.DealerCodes, text100)
	w.strings("costCenters", "costCenter", &c.CostCenters, text100)
	w.strings("projectNumbers", "projectNumber", &c.ProjectNumbers, text100)
	w.strings("generalLedgerAccountNumbers", "generalLedgerAccountNumber", &c.GeneralLedgerAccountNumbers, text100)
	w.strings("glnNumbersSupplier", "glnNumber", &c.GlnNumbersSupplier, text100)
	w.strings("glnNumbersCustomer", "glnNumber", &c.GlnNumbersCustomer, text100)
	w.strings("materialNumbers", "materialNumber", &c.MaterialNumbers, text100)
	w.strings("itemNumbers", "itemNumber", &c.ItemNumbers, text100)
	w.strings("ekaerIds", "ekaerId", &c.EkaerIDs, ekaerID)
}

func (a *AdditionalData) walk(w *walker) {
	w.str("dataName", &a.DataName, dataName)
	w.str("dataDescription", &a.DataDescription, text255)
	w.str("dataValue", &a.DataValue, text512)
}
