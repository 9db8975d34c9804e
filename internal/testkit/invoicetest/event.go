// Package invoicetest makes small input events for tests.
package invoicetest

import (
	"cmp"
	"fmt"

	"navstream/nav/invoice"
)

// Suppliers are the tax numbers that the simulator knows.
var Suppliers = [...]string{"12345676-2-42", "99999999-2-41", "98765432-2-41"}

// Event describes a one-line document. Only Number is required.
type Event struct {
	// Supplier is an index into Suppliers.
	Supplier int
	Number   string
	// Operation is CREATE if empty. A correction leaves its place in the chain to the connector.
	Operation string
	Original  string
	// AlsoOriginal makes a correction a batch modification of two invoices.
	AlsoOriginal string
	// Inherited makes it a document of the first of Suppliers, which Supplier reports as its legal successor.
	Inherited bool
	// Price is 1000 if zero.
	Price int
	// IssueDate is Today if zero.
	IssueDate invoice.Date
	// EventID and DeliveryDate are left out if empty.
	EventID, DeliveryDate string
}

// JSON returns the event as input.
func (e Event) JSON() []byte {
	issuer, optional := Suppliers[e.Supplier], ""
	if e.Inherited {
		issuer, optional = Suppliers[0], fmt.Sprintf(`"reportedBy":%q,`, issuer)
	}
	supplier := fmt.Sprintf(`"supplier":{"taxNumber":%q,"name":"Minta Áruház Kft.",`+
		`"address":{"countryCode":"HU","postalCode":"1011","city":"Budapest","detail":"Fő utca 1."}}`, issuer)
	body := fmt.Sprintf(`"lines":[{"description":"Csavar","quantity":"2","unit":"PIECE","unitPrice":"%d","vat":{"rate":"0.27"}}]`, cmp.Or(e.Price, 1000))
	if e.AlsoOriginal != "" {
		body = fmt.Sprintf(`"batch":[{"original":{"invoiceNumber":%q},%s},{"original":{"invoiceNumber":%q},%[2]s}]`, e.Original, body, e.AlsoOriginal)
	} else if e.Original != "" {
		optional += fmt.Sprintf(`"original":{"invoiceNumber":%q},`, e.Original)
	}
	if e.EventID != "" {
		optional += fmt.Sprintf(`"eventId":%q,`, e.EventID)
	}
	if e.DeliveryDate != "" {
		optional += fmt.Sprintf(`"deliveryDate":%q,`, e.DeliveryDate)
	}
	if e.Operation == "ANNUL" {
		return fmt.Appendf(nil, `{"invoiceNumber":%q,"operation":"ANNUL",%s%s,"annulment":{"code":"ERRATIC_DATA","reason":"Téves adat"}}`,
			e.Number, optional, supplier)
	}
	if e.Inherited {
		optional += `"details":{"additionalData":[{"name":"A10000_JOGELOD_POTLAS","description":"Pótlás","value":"igen"}]},`
	}
	return fmt.Appendf(nil, `{"invoiceNumber":%q,"operation":%q,"issueDate":"%s",%s%s,`+
		`"customer":{"vatStatus":"DOMESTIC","taxNumber":"87654323-2-02","name":"Példa Vevő Zrt.",`+
		`"address":{"countryCode":"HU","postalCode":"7621","city":"Pécs","detail":"Király utca 7."}},%s}`,
		e.Number, cmp.Or(e.Operation, "CREATE"), cmp.Or(e.IssueDate, Today), optional, supplier, body)
}
