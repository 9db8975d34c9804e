package document

import (
	"bytes"
	"slices"
	"strings"

	"navstream/internal/text/xmlscan"
	"navstream/nav/invoice"
)

// Fingerprint identifies XML that NAV hands back, which need not be the bytes that were sent.
type Fingerprint struct {
	// Number is the document's own, or for an annulment the annulled document's. It is empty if the XML shows none.
	Number string
	// Supplier and Chain say whose invoice it is, and which original it is or corrects. They are empty if that is not shown.
	Supplier, Chain string
	// Bytes is the Digest of the XML as it is, and Value that of its canonical form. Value is zero if the XML cannot be read.
	Bytes, Value [16]byte
}

// FingerprintOf reads invoiceData or InvoiceAnnulment XML, ours or another program's.
func FingerprintOf(xml []byte) Fingerprint {
	f := Fingerprint{Bytes: Digest(xml)}
	ready, err := readXML(xml)
	switch {
	case err != nil:
		f.Number = NumberOf(ready.text)
	case ready.annulment != nil:
		f.Number, f.Value = ready.annulment.AnnulmentReference, Digest(ready.annulment.AppendXML(nil))
	default:
		f.Number, f.Value = ready.data.InvoiceNumber, Digest(withoutDefaults(ready.data.AppendXML(make([]byte, 0, len(xml)))))
		for _, part := range ready.data.Invoices() {
			f.Supplier, f.Chain = part.InvoiceHead.SupplierInfo.SupplierTaxNumber.TaxpayerID, f.Number
			if part.InvoiceReference != nil {
				f.Chain = part.InvoiceReference.OriginalInvoiceNumber
			}
			break
		}
	}
	return f
}

// Content returns the Document.Content of the invoice, if it is reported with that operation and no hash.
func (f Fingerprint) Content(operation invoice.Operation) [16]byte {
	return contentOf(operation, f.Value, "")
}

func contentOf(operation invoice.Operation, value [16]byte, issuersHash string) [16]byte {
	return Digest(slices.Concat([]byte(operation), value[:], []byte(strings.ToUpper(issuersHash))))
}

// GistOf returns the Document.Gist of invoiceData XML, ours or another program's. It is zero if that cannot be read.
func GistOf(xml []byte) (gist [8]byte) {
	ready, err := readXML(xml)
	if err != nil || ready.data == nil {
		return gist
	}
	originals := slices.Repeat([]Reference{{Missing: Placeholders}}, len(corrections(ready.data)))
	value := Digest(comparableXML(ready.data, originals))
	return [8]byte(value[:])
}

// falseByDefault are the optional flags whose absence means false, by NAV's specification though not by its schema.
var falseByDefault = []string{
	"individualExemption", "periodicalSettlement", "smallBusinessIndicator", "utilitySettlementIndicator", "selfBillingIndicator",
	"cashAccountingIndicator", "intermediatedService", "depositIndicator", "obligatedForProductFee", "netaDeclaration",
}

// withoutDefaults takes those flags out of canonical XML where they are false. It copies the XML only if there is one.
func withoutDefaults(xml []byte) []byte {
	// A search stops at each first byte of its pattern, so that is the f, and not the > before it.
	const isFalse = "false</"
	var kept []byte
	copied := 0
	for at := 0; ; {
		found := bytes.Index(xml[at:], []byte(isFalse))
		if found < 0 {
			break
		}
		value := at + found
		start := bytes.LastIndexByte(xml[:value], '<')
		name, isWhole := bytes.CutSuffix(xml[start+1:value], []byte(">"))
		at = value + len(isFalse)
		if isWhole && slices.ContainsFunc(falseByDefault, func(flag string) bool { return flag == string(name) }) {
			kept = append(kept, xml[copied:start]...)
			copied = at + len(name) + len(">")
		}
	}
	if copied == 0 {
		return xml
	}
	return append(kept, xml[copied:]...)
}

// NumberOf finds the number in invoiceData XML, even if that does not fit the schema.
func NumberOf(xml []byte) string {
	scanner := xmlscan.New(xml)
	for inNumber := false; ; {
		switch kind, err := scanner.Next(); {
		case err != nil || kind == xmlscan.EOF:
			return ""
		case kind == xmlscan.Text && inNumber:
			return string(scanner.Text)
		default:
			inNumber = kind == xmlscan.Start && string(scanner.Local) == "invoiceNumber"
		}
	}
}
