package document

import (
	"errors"

	"navstream/internal/pipeline/ubl"
	"navstream/nav/invoice"
)

// ReadInvoiceData reads invoiceData XML in any encoding that intake takes. It checks none of NAV's rules.
func ReadInvoiceData(value []byte) (*invoice.Data, error) {
	if !IsXML(value) {
		return nil, errors.New("this is not XML: it does not begin with <")
	}
	text, err := toUTF8(value)
	if err != nil {
		return nil, err
	}
	if ubl.Is(text) {
		return nil, errors.New("this is UBL: `connector transform` makes invoiceData of it")
	}
	ready, err := parseXML(text)
	if err != nil {
		return nil, err
	}
	if ready.data == nil {
		return nil, errors.New("this is an annulment, which has no figures")
	}
	return ready.data, nil
}
