// Package ubl reads an EN 16931 invoice or credit note in the UBL syntax, such as Peppol
// BIS Billing 3, as the event that reports it. The totals are the document's own, and
// what the document does not settle comes from a header or is refused.
//
// Findings name UBL's elements. They never quote a value, which could be a private person's.
package ubl

import (
	"errors"
	"strings"

	"navstream/internal/text/findingcode"
	"navstream/internal/text/xmlscan"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// Codes of the findings that only UBL has.
const (
	CodePrepaid          = "PREPAID_AMOUNT"
	CodeOperationAssumed = "OPERATION_ASSUMED"
)

// Codes that events have too.
const (
	codeSignMismatch = "SIGN_MISMATCH"
)

// Is reports whether UTF-8 XML is meant to be a UBL document, alone or in Peppol's envelope.
func Is(xml []byte) bool {
	scanner := xmlscan.New(xml)
	if _, err := scanner.Next(); err != nil {
		return false
	}
	name := string(scanner.Local)
	return layouts[name] != nil || name == envelopeName || strings.HasPrefix(scanner.Space, namespacePrefix)
}

// Result is what a document becomes.
type Result struct {
	// Event is never nil. If a finding is an error, it serves only to name the document.
	Event    *schemas.InvoiceIssued
	Findings []invoice.Finding

	// origins maps fields of the event to the elements that they came from.
	origins map[string]*element
}

// Read converts UTF-8 XML. The operation is the value of the header nav-operation.
func Read(xml []byte, operation string, headers Headers) *Result {
	root, err := parse(xml)
	r := reader{
		Result:  &Result{Event: new(schemas.InvoiceIssued), origins: map[string]*element{}},
		root:    root,
		headers: headers,
	}
	if err == nil {
		r.document(strings.ToUpper(strings.TrimSpace(operation)))
		return r.Result
	}
	// The number and the seller may come before the break, and let the result events name the document.
	if root != nil {
		r.Event.InvoiceNumber = r.one(root, "ID").text
		r.supplier()
	}
	code := findingcode.MalformedRecord
	field := ""
	if errors.Is(err, errTooManyElements) {
		code = findingcode.LimitExceeded
	} else if unmapped, ok := errors.AsType[*unmappedError](err); ok {
		code, field = findingcode.InvalidValue, unmapped.path
	}
	r.Findings = []invoice.Finding{{Severity: invoice.Error, Code: code, Field: field, Message: err.Error()}}
	return r.Result
}

// reader carries one document's findings, and what its parts need to know of its head.
type reader struct {
	*Result
	root    *element
	headers Headers
	// credit is true of a credit note, whose positive amounts NAV gets as negative ones.
	credit   bool
	currency string
	// line is the position of the line being read, from 1, or 0.
	line       int
	errorCount int
}

// maxErrors keeps a huge broken document from costing much.
const maxErrors = 100

func (r *reader) fail(code string, at *element, predicate string) {
	r.errorCount++
	if r.errorCount <= maxErrors {
		r.report(invoice.Error, code, at, predicate)
	}
}

func (r *reader) report(severity invoice.Severity, code string, at *element, predicate string) {
	r.Findings = append(r.Findings, invoice.Finding{
		Severity: severity, Code: code, Field: at.path(), Message: at.label() + " " + predicate, Line: r.line,
	})
}

// outranks notes that the document settles what a header says otherwise. The header may be a whole topic's default.
func (r *reader) outranks(at *element, header string) {
	r.report(invoice.Info, findingcode.FieldIgnored, at, "counts, and the header "+header+", which says otherwise, was passed over")
}

// failHeader takes a sentence that begins with the header's name.
func (r *reader) failHeader(sentence string) {
	r.errorCount++
	r.Findings = append(r.Findings, invoice.Finding{Severity: invoice.Error, Code: findingcode.InvalidValue, Message: "the header " + sentence})
}
