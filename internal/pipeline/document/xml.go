package document

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"navstream/internal/pipeline/ubl"
	"navstream/internal/text/findingcode"
	"navstream/internal/text/xmlscan"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
	"navstream/transform"
)

// readyXML is input that came as XML: one of data and annulment, and its text in UTF-8.
type readyXML struct {
	data      *invoice.Data
	annulment *invoice.Annulment
	text      []byte
}

var errTooLarge = errors.New("the XML is larger than the 15 MB that NAV takes")

func readXML(value []byte) (readyXML, error) {
	text, err := toUTF8(value)
	if err != nil {
		return readyXML{}, err
	}
	return parseXML(text)
}

func parseXML(text []byte) (ready readyXML, err error) {
	ready.text = text
	if len(ready.text) > nav.MaxInvoiceBytes {
		return ready, errTooLarge
	}
	if rootName(ready.text) == "InvoiceAnnulment" {
		ready.annulment, err = invoice.ParseAnnulment(ready.text)
	} else {
		ready.data, err = invoice.Parse(ready.text)
	}
	return ready, err
}

func rootName(xml []byte) string {
	scanner := xmlscan.New(xml)
	if _, err := scanner.Next(); err != nil {
		return ""
	}
	return string(scanner.Local)
}

// identify reads the number and the supplier from the beginning of XML that is refused
// unparsed, so that its result events can still name it.
func (d *Document) identify(xml []byte) {
	scanner := xmlscan.New(xml[:min(len(xml), 64<<10)])
	for element := ""; d.Supplier == ""; {
		switch kind, err := scanner.Next(); {
		case err != nil || kind == xmlscan.EOF || element == "customerInfo":
			return
		case kind == xmlscan.Start:
			element = string(scanner.Local)
		case kind != xmlscan.Text:
			element = ""
		case element == "invoiceNumber":
			d.Number = string(scanner.Text)
		case element == "taxpayerId":
			d.Supplier = transform.TaxpayerID(string(scanner.Text))
		}
	}
}

// operation is the one that the header names, or else the one that the XML suggests.
// Only the sender can tell a STORNO from a MODIFY.
func (r readyXML) operation(header string) (invoice.Operation, error) {
	given := invoice.Operation(strings.ToUpper(strings.TrimSpace(header)))
	switch {
	case r.annulment != nil && (given == "" || given == invoice.Annul):
		return invoice.Annul, nil
	case r.annulment != nil:
		return "", errors.New("the operation of InvoiceAnnulment XML can only be ANNUL")
	case given == invoice.Create || given == invoice.Modify || given == invoice.Storno:
		return given, nil
	case given != "":
		return "", errors.New("the operation of invoiceData XML is CREATE, MODIFY or STORNO")
	}
	for _, part := range r.data.Invoices() {
		if part.InvoiceReference != nil {
			return invoice.Modify, nil
		}
	}
	return invoice.Create, nil
}

func (b *Builder) fromXML(d *Document, value []byte, h Headers) {
	d.EventID = strings.ToValidUTF8(h.EventID, "\ufffd")
	text, err := toUTF8(value)
	if err != nil {
		d.fail(findingcode.MalformedRecord, "", err.Error())
		return
	}
	if ubl.Is(text) {
		b.fromUBL(d, text, h)
		return
	}
	ready, err := parseXML(text)
	if unparsed, ok := errors.AsType[*invoice.ParseError](err); ok {
		finding := unparsed.Finding
		finding.Message += fmt.Sprintf(" (line %d of the XML)", unparsed.XMLLine)
		d.Findings = append(d.Findings, finding)
		d.identify(ready.text)
		return
	} else if errors.Is(err, errTooLarge) {
		d.identify(ready.text)
		d.refuseSize(strconv.Itoa(len(ready.text)))
		return
	} else if err != nil {
		d.fail(findingcode.MalformedRecord, "", err.Error())
		return
	}
	if d.Operation, err = ready.operation(h.Operation); err != nil {
		d.fail(findingcode.InvalidValue, "", "the header "+HeaderOperation+" is wrong: "+err.Error())
	}
	if ready.annulment != nil {
		if h.Taxpayer == "" {
			d.fail(findingcode.MissingField, "", "InvoiceAnnulment XML does not say whose report it withdraws: give the tax number in the header "+HeaderTaxpayer)
		}
		d.setReporter(h.Taxpayer, "", nil)
		d.finishAnnulment(ready.annulment, true, ready.text)
		return
	}
	d.describe(ready.data, nil)
	for _, part := range ready.data.Invoices() {
		d.Supplier = transform.TaxpayerID(part.InvoiceHead.SupplierInfo.SupplierTaxNumber.TaxpayerID)
		break
	}
	d.setReporter(h.Taxpayer, "", ready.data)
	d.setHash(h.Hash, h.HashType, "")
	if dropped := transform.DropPrivateData(ready.data); dropped != nil {
		d.Findings = append(d.Findings, dropped...)
		ready.text = nil
	}
	b.finishInvoice(d, ready.data, partsOf(ready.data, nil, d.Operation, b.rounding), ready.text)
}

// Import turns ready XML or UBL into the event that gives the same document. There is
// no event if a finding is an error. NAV's rules are not checked.
func Import(value []byte, h Headers) (*schemas.InvoiceIssued, []invoice.Finding, error) {
	if !IsXML(value) {
		return nil, nil, errors.New("this is not XML: it does not begin with <")
	}
	text, err := toUTF8(value)
	if err != nil {
		return nil, nil, err
	}
	if ubl.Is(text) {
		event, findings := importUBL(text, h)
		return event, findings, nil
	}
	ready, err := parseXML(text)
	if err != nil {
		return nil, nil, err
	}
	operation, err := ready.operation(h.Operation)
	if err != nil {
		return nil, nil, err
	}
	var event *schemas.InvoiceIssued
	var violations []invoice.Finding
	switch {
	case ready.data != nil:
		event, violations = transform.FromData(ready.data, operation), ready.data.Check()
		event.ReportedBy = h.Taxpayer
	case h.Taxpayer == "":
		return nil, nil, errors.New("InvoiceAnnulment XML does not say whose report it withdraws: name the taxpayer")
	default:
		event, violations = transform.FromAnnulment(ready.annulment, h.Taxpayer), ready.annulment.Check()
	}
	if len(violations) > 0 {
		return nil, capFindings(violations), nil
	}
	event.EventID = h.EventID
	if h.Hash != "" {
		event.Electronic = &schemas.Electronic{CompletenessIndicator: event.Electronic != nil, Hash: h.Hash, HashType: h.HashType}
	}
	return event, nil, nil
}

// IsXML looks at the first character that is not a byte-order mark or a blank, in
// UTF-8 or UTF-16.
func IsXML(value []byte) bool {
	// The Confluent framing begins with a zero byte, as UTF-16 can. Two make it Avro.
	if bytes.HasPrefix(value, []byte{0, 0}) {
		return false
	}
	for _, b := range value {
		switch b {
		case 0, ' ', '\t', '\r', '\n', 0xef, 0xbb, 0xbf, 0xfe, 0xff:
		default:
			return b == '<'
		}
	}
	return false
}
