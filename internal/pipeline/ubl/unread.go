package ubl

import "strings"

// This file has the elements of UBL 2.1 that the outline leaves out, by the name of their parent. With the
// outline they are all that can stand where something is read. A test holds both to OASIS's schemas.

// refusal says why an element cannot be passed over, and what to do.
type refusal struct {
	predicate string
	// ifTrue is set for an indicator, which does no harm while it is false.
	ifTrue bool
}

var (
	otherParty = refusal{predicate: "names a party beside the accounting one, and NAV takes one: make it the accounting party, or leave it out"}
	subLines   = refusal{predicate: "may have a VAT category or a day of its own: write it as a line, or leave it out"}
	notARate   = refusal{predicate: "makes the tax something else than a percentage, which NAV has no place for: give such a tax as a charge"}
)

// refused has the elements that could change what NAV gets, and that are not mapped.
var refused = map[string]map[string]refusal{
	"Invoice":         {"BuyerCustomerParty": otherParty, "SellerSupplierParty": otherParty},
	"InvoiceLine":     {"SubInvoiceLine": subLines, "SubCreditNoteLine": subLines},
	"AllowanceCharge": {"PrepaidIndicator": {"makes the amount a prepayment, which may be in the totals or not: give it as PrepaidAmount (BT-113), or deduct an advance in a line", true}},
	"TaxTotal":        {"TaxIncludedIndicator": {"says that the prices include VAT, and they are read as net: give net prices and amounts", true}},
	"TaxSubtotal":     {"BaseUnitMeasure": notARate, "PerUnitAmount": notARate, "TierRange": notARate, "TierRatePercent": notARate},
	"TaxCategory":     {"BaseUnitMeasure": notARate, "PerUnitAmount": notARate, "TierRange": notARate, "TierRatePercent": notARate},
}

// harmless has those that change nothing that NAV requires, whatever they hold. Some are read in one
// place and harmless in another, such as the DocumentTypeCode of a reference.
var harmless = map[string]string{
	"Invoice": `UBLExtensions UBLVersionID CustomizationID ProfileID ProfileExecutionID CopyIndicator UUID IssueTime TaxCurrencyCode
		PricingCurrencyCode PaymentCurrencyCode PaymentAlternativeCurrencyCode AccountingCostCode AccountingCost LineCountNumeric BuyerReference
		DiscrepancyResponse OrderReference DespatchDocumentReference ReceiptDocumentReference StatementDocumentReference OriginatorDocumentReference
		ContractDocumentReference ProjectReference Signature DeliveryTerms PrepaidPayment PricingExchangeRate
		PaymentExchangeRate PaymentAlternativeExchangeRate WithholdingTaxTotal`,
	"InvoiceLine": `ID UUID Note AccountingCostCode AccountingCost PaymentPurposeCode OrderLineReference DiscrepancyResponse DespatchLineReference
		ReceiptLineReference PricingReference OriginatorParty PaymentTerms WithholdingTaxTotal DeliveryTerms ItemPriceExtension`,
	"InvoicePeriod":    `StartDate StartTime EndTime DurationMeasure Description`,
	"BillingReference": `ReminderDocumentReference AdditionalDocumentReference BillingReferenceLine`,
	"DocumentReference": `CopyIndicator UUID IssueDate IssueTime DocumentTypeCode DocumentType XPath LanguageID LocaleCode VersionID DocumentStatusCode
		DocumentDescription Attachment ValidityPeriod IssuerParty ResultOfVerification`,
	"AccountingSupplierParty": `CustomerAssignedAccountID AdditionalAccountID DataSendingCapability DespatchContact AccountingContact SellerContact`,
	"AccountingCustomerParty": `CustomerAssignedAccountID SupplierAssignedAccountID AdditionalAccountID DeliveryContact AccountingContact BuyerContact`,
	"Party": `MarkCareIndicator MarkAttentionIndicator WebsiteURI LogoReferenceID EndpointID IndustryClassificationCode PartyIdentification PartyName
		Language PhysicalLocation PartyLegalEntity Contact Person AgentParty ServiceProviderParty PowerOfAttorney FinancialAccount`,
	"PartyLegalEntity": `CompanyID RegistrationDate RegistrationExpirationDate CompanyLegalFormCode CompanyLegalForm SoleProprietorshipIndicator
		CompanyLiquidationStatusCode CorporateStockAmount FullyPaidSharesIndicator RegistrationAddress CorporateRegistrationScheme HeadOfficeParty ShareholderParty`,
	"PartyTaxScheme": `RegistrationName TaxLevelCode ExemptionReasonCode ExemptionReason RegistrationAddress`,
	"TaxScheme":      `Name TaxTypeCode CurrencyCode JurisdictionRegionAddress`,
	"PostalAddress": `ID AddressTypeCode AddressFormatCode InhouseMail Department MarkAttention MarkCare CitySubdivisionName CountrySubentityCode
		Region District TimezoneOffset LocationCoordinate Postbox Floor Room StreetName AdditionalStreetName BlockName BuildingName BuildingNumber
		PlotIdentification CityName PostalZone CountrySubentity AddressLine`,
	"DeliveryLocation": `ID Description Conditions CountrySubentity CountrySubentityCode LocationTypeCode InformationURI Name ValidityPeriod
		SubsidiaryLocation LocationCoordinate`,
	"Country": `Name`,
	"Delivery": `ID Quantity MinimumQuantity MaximumQuantity ActualDeliveryTime LatestDeliveryDate LatestDeliveryTime ReleaseID TrackingID DeliveryAddress
		DeliveryLocation AlternativeDeliveryLocation RequestedDeliveryPeriod PromisedDeliveryPeriod EstimatedDeliveryPeriod CarrierParty DeliveryParty
		NotifyParty Despatch DeliveryTerms MinimumDeliveryUnit MaximumDeliveryUnit Shipment`,
	"PaymentMeans":          `ID PaymentChannelCode InstructionID InstructionNote PaymentID CardAccount PayerFinancialAccount CreditAccount PaymentMandate TradeFinancing`,
	"PayeeFinancialAccount": `Name AliasName AccountTypeCode AccountFormatCode CurrencyCode PaymentNote FinancialInstitutionBranch Country`,
	"PaymentTerms": `ID PaymentMeansID PrepaidPaymentReferenceID ReferenceEventCode SettlementDiscountPercent PenaltySurchargePercent PaymentPercent Amount
		SettlementDiscountAmount PenaltyAmount PaymentTermsDetailsURI InstallmentDueDate InvoicingPartyReference SettlementPeriod PenaltyPeriod ExchangeRate ValidityPeriod`,
	"AllowanceCharge": `ID AllowanceChargeReasonCode MultiplierFactorNumeric SequenceNumeric BaseAmount AccountingCostCode AccountingCost PerUnitAmount
		TaxTotal PaymentMeans`,
	"TaxCategory":        `Name TaxExemptionReasonCode TaxExemptionReason TaxScheme`,
	"TaxExchangeRate":    `ExchangeMarketID Date ForeignExchangeContract`,
	"TaxTotal":           `RoundingAmount TaxEvidenceIndicator TaxSubtotal`,
	"TaxSubtotal":        `CalculationSequenceNumeric Percent`,
	"LegalMonetaryTotal": `LineExtensionAmount AllowanceTotalAmount ChargeTotalAmount PayableRoundingAmount PayableAlternativeAmount`,
	"Item": `Description PackQuantity PackSizeNumeric CatalogueIndicator HazardousRiskIndicator AdditionalInformation Keyword BrandName ModelName
		BuyersItemIdentification SellersItemIdentification ManufacturersItemIdentification StandardItemIdentification CatalogueItemIdentification
		AdditionalItemIdentification CatalogueDocumentReference ItemSpecificationDocumentReference OriginCountry TransactionConditions HazardousItem
		AdditionalItemProperty ManufacturerParty InformationContentProviderParty OriginAddress ItemInstance Certificate Dimension`,
	"CommodityClassification": `NatureCode CargoTypeCode CommodityCode`,
	"Price":                   `PriceChangeReason PriceTypeCode PriceType OrderableUnitFactorRate ValidityPeriod PriceList AllowanceCharge PricingExchangeRate`,
}

// kindOf returns the name under which those tables have an element's children.
func kindOf(name string) string {
	switch {
	case name == creditNoteName:
		return "Invoice"
	case name == "CreditNoteLine":
		return "InvoiceLine"
	case name == "TaxRepresentativeParty":
		return "Party"
	case name == "Address" || name == "DeliveryAddress":
		return "PostalAddress"
	case name == "ClassifiedTaxCategory":
		return "TaxCategory"
	case strings.HasSuffix(name, "DocumentReference"):
		return "DocumentReference"
	}
	return name
}
