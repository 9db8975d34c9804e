package invoice

// Operation is what a report asks NAV to do with a document.
type Operation string

// The operations of manageInvoice, and the one of manageAnnulment.
const (
	Create Operation = "CREATE"
	Modify Operation = "MODIFY"
	Storno Operation = "STORNO"
	Annul  Operation = "ANNUL"
)

// Values of [Detail.InvoiceCategory].
const (
	CategoryNormal     = "NORMAL"
	CategorySimplified = "SIMPLIFIED"
	CategoryAggregate  = "AGGREGATE"
)

// Values of [CustomerInfo.CustomerVatStatus].
const (
	CustomerDomestic      = "DOMESTIC"
	CustomerOther         = "OTHER"
	CustomerPrivatePerson = "PRIVATE_PERSON"
)
