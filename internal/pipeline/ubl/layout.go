package ubl

import (
	"cmp"
	"strings"
)

// layout describes an element that is read. unread.go says what becomes of the others.
type layout struct {
	name string
	// term is the number of the business term or group in EN 16931, if it has one.
	term     string
	children map[string]*layout
	// harmless has the other children that it may have.
	harmless map[string]bool
	// opaque is true of an aggregate of which only the presence counts.
	opaque bool
}

// In an outline, each line is an element and its business term, indented by its depth.
// A path stands for elements that only wrap another, and names with bars between them are alike.
const documentOutline = `
ID BT-1
IssueDate BT-2
DueDate BT-9
{type} BT-3
Note BT-22
TaxPointDate BT-7
DocumentCurrencyCode BT-5
InvoicePeriod BG-14
	EndDate BT-74
	DescriptionCode BT-8
BillingReference BG-3
	InvoiceDocumentReference|SelfBilledInvoiceDocumentReference
		ID BT-25
		DocumentTypeCode
	CreditNoteDocumentReference|SelfBilledCreditNoteDocumentReference|DebitNoteDocumentReference
		ID
AdditionalDocumentReference BG-24
	ID BT-122
	DocumentTypeCode
AccountingSupplierParty/Party BG-4
	PartyLegalEntity/RegistrationName BT-27
	PartyTaxScheme
		CompanyID BT-31, BT-32
		TaxScheme/ID
	PostalAddress BG-5
		StreetName BT-35
		AdditionalStreetName BT-36
		BuildingNumber|BuildingName|BlockName|Floor|Room|PlotIdentification|Postbox
		AddressLine/Line BT-162
		CityName BT-37
		PostalZone BT-38
		CountrySubentity BT-39
		Country/IdentificationCode BT-40
AccountingCustomerParty/Party BG-7
	PartyLegalEntity
		RegistrationName BT-44
		CompanyID BT-47
	PartyTaxScheme
		CompanyID BT-48
		TaxScheme/ID
	PostalAddress BG-8
		StreetName BT-50
		AdditionalStreetName BT-51
		BuildingNumber|BuildingName|BlockName|Floor|Room|PlotIdentification|Postbox
		AddressLine/Line BT-163
		CityName BT-52
		PostalZone BT-53
		CountrySubentity BT-54
		Country/IdentificationCode BT-55
PayeeParty/* BG-10
TaxRepresentativeParty BG-11
	PartyName/Name BT-62
	PartyTaxScheme
		CompanyID BT-63
		TaxScheme/ID
	PostalAddress BG-12
		StreetName BT-64
		AdditionalStreetName BT-65
		BuildingNumber|BuildingName|BlockName|Floor|Room|PlotIdentification|Postbox
		AddressLine/Line BT-164
		CityName BT-66
		PostalZone BT-67
		CountrySubentity BT-68
		Country/IdentificationCode BT-69
Delivery BG-13
	ActualDeliveryDate BT-72
	DeliveryLocation/Address/Country/IdentificationCode BT-80
	DeliveryAddress/Country/IdentificationCode
PaymentMeans BG-16
	PaymentMeansCode BT-81
	PaymentDueDate BT-9
	PayeeFinancialAccount/ID BT-84
PaymentTerms
	Note BT-20
	PaymentDueDate
AllowanceCharge BG-20, BG-21
	ChargeIndicator
	AllowanceChargeReason BT-97, BT-104
	Amount BT-92, BT-99
	TaxCategory
		ID BT-95, BT-102
		Percent BT-96, BT-103
		Name
		TaxExemptionReasonCode
		TaxExemptionReason
		TaxScheme/ID
TaxExchangeRate
	SourceCurrencyCode
	SourceCurrencyBaseRate
	TargetCurrencyCode
	TargetCurrencyBaseRate
	CalculationRate
	MathematicOperatorCode
TaxTotal
	TaxAmount BT-110, BT-111
	TaxSubtotal BG-23
		TaxableAmount BT-116
		TaxAmount BT-117
		TransactionCurrencyTaxAmount
		TaxCategory
			ID BT-118
			Percent BT-119
			Name
			TaxExemptionReasonCode BT-121
			TaxExemptionReason BT-120
			TaxScheme/ID
LegalMonetaryTotal BG-22
	TaxExclusiveAmount BT-109
	TaxInclusiveAmount BT-112
	PrepaidAmount BT-113
	PayableAmount BT-115
{line} BG-25
	{quantity} BT-129
	LineExtensionAmount BT-131
	TaxPointDate
	FreeOfChargeIndicator
	InvoicePeriod BG-26
		EndDate BT-135
		DescriptionCode
	BillingReference
		InvoiceDocumentReference|SelfBilledInvoiceDocumentReference
			ID
			DocumentTypeCode
		CreditNoteDocumentReference|SelfBilledCreditNoteDocumentReference|DebitNoteDocumentReference
			ID
	DocumentReference
		ID BT-128
		DocumentTypeCode
	Delivery/ActualDeliveryDate
	TaxTotal/TaxAmount
	AllowanceCharge BG-27, BG-28
		ChargeIndicator
		AllowanceChargeReason BT-139, BT-144
		Amount BT-136, BT-141
		TaxCategory
			ID
			Percent
	Item
		Name BT-153
		CommodityClassification/ItemClassificationCode BT-158
		ClassifiedTaxCategory BG-30
			ID BT-151
			Percent BT-152
			Name
			TaxExemptionReasonCode
			TaxExemptionReason
			TaxScheme/ID
	Price
		PriceAmount BT-146
		BaseQuantity BT-149
`

const creditNoteName = "CreditNote"

// layouts has the two kinds of document, by the name of their root.
var layouts = map[string]*layout{
	"Invoice":      newLayout("Invoice", map[string]string{"{type}": "InvoiceTypeCode", "{line}": "InvoiceLine", "{quantity}": "InvoicedQuantity"}),
	creditNoteName: newLayout(creditNoteName, map[string]string{"{type}": "CreditNoteTypeCode", "{line}": "CreditNoteLine", "{quantity}": "CreditedQuantity"}),
}

// newLayout reads the outline. An element in braces has another name in each kind of
// document, and can be found by either.
func newLayout(root string, names map[string]string) *layout {
	open := [][]*layout{{{name: root}}}
	for line := range strings.Lines(strings.TrimSpace(documentOutline)) {
		depth := len(line) - len(strings.TrimLeft(line, "\t"))
		path, term, _ := strings.Cut(strings.TrimSpace(line), " ")
		parents := open[depth]
		for steps := range strings.SplitSeq(path, "/") {
			parents = addChildren(parents, steps, names)
		}
		for _, last := range parents {
			last.term = term
		}
		open = append(open[:depth+1], parents)
	}
	return open[0][0]
}

// addChildren gives each parent the children that steps names, and returns them. A * makes the parents opaque.
func addChildren(parents []*layout, steps string, names map[string]string) (added []*layout) {
	for _, parent := range parents {
		if steps == "*" {
			parent.opaque = true
			added = append(added, parent)
			continue
		}
		if parent.children == nil {
			parent.children, parent.harmless = map[string]*layout{}, map[string]bool{}
			for name := range strings.FieldsSeq(harmless[kindOf(parent.name)]) {
				parent.harmless[name] = true
			}
		}
		for step := range strings.SplitSeq(steps, "|") {
			child := &layout{name: cmp.Or(names[step], step)}
			parent.children[step], parent.children[child.name] = child, child
			added = append(added, child)
		}
	}
	return added
}

const (
	namespacePrefix    = "urn:oasis:names:specification:ubl:schema:xsd:"
	aggregateNamespace = namespacePrefix + "CommonAggregateComponents-2"
	basicNamespace     = namespacePrefix + "CommonBasicComponents-2"
)

// namespace is that of an element below the root.
func (l *layout) namespace() string {
	if l.children == nil && !l.opaque {
		return basicNamespace
	}
	return aggregateNamespace
}
