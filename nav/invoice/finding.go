package invoice

// Severity says how serious a finding is.
type Severity string

// The severities, as NAV spells them. Only an error stops an invoice.
const (
	Error Severity = "ERROR"
	Warn  Severity = "WARN"
	Info  Severity = "INFO"
)

// SchemaViolation is NAV's code for a document that breaks the XSD.
const SchemaViolation = "SCHEMA_VIOLATION"

// Finding is one thing that a check has to say about a document. Its message
// never quotes a name or an address.
type Finding struct {
	Severity Severity
	Code     string
	Message  string
	// Field is the field of the input event, where the document came from one.
	Field string
	// Tag is the path of the XML element, without prefixes. Elements that can
	// repeat have their position, counted from 1:
	// InvoiceData/invoiceMain/invoice/invoiceLines/line[2]/unitPrice.
	Tag string
	// Line is the position of the invoice line, counted from 1, or 0.
	Line int
}
