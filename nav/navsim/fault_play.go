package navsim

import (
	"fmt"
	"net/http"

	"github.com/quagmt/udecimal"

	"navstream/nav/internal/apixml"
	"navstream/nav/invoice"
)

// play returns the answer of a fault that turns a call away or loses its answer.
func (c *call) play(fault *Fault) reply {
	switch fault.Kind {
	case NoAnswer, StoredTimeout:
		return reply{hold: fault.Delay}
	case Reset, StoredReset, StoredLate:
		return reply{}
	case HTML503:
		return htmlPage(http.StatusServiceUnavailable)
	case HTML504, Stored504:
		return htmlPage(http.StatusGatewayTimeout)
	case Throttle:
		return c.throttle(fault.Delay)
	case BrokenError:
		// No header or software, an empty message, and the result in the wrong namespace and order.
		body := `<GeneralErrorResponse xmlns="` + apixml.API + `"><software/><result><message/><errorCode>` +
			fault.Code + `</errorCode><funcCode>ERROR</funcCode></result></GeneralErrorResponse>`
		return reply{status: statusOf(fault.Code), contentType: "text/plain", body: []byte(body), code: fault.Code}
	}
	return c.refuse(fault.Code, "The simulator was asked to give this error.")
}

// Outage is a lasting failure of the whole service.
type Outage string

const (
	// NoOutage is normal service.
	NoOutage Outage = ""
	// Down answers every call with a gateway's 503 page.
	Down Outage = "down"
	// Maintenance answers every call with MAINTENANCE_MODE.
	Maintenance Outage = "maintenance"
	// NoTokens is the milder maintenance, which stops only tokenExchange.
	NoTokens Outage = "no-tokens"
)

// SetOutage starts or ends an outage. What has been received goes on being processed.
func (s *Simulator) SetOutage(outage Outage) error {
	if outage != NoOutage && outage != Down && outage != Maintenance && outage != NoTokens {
		return fmt.Errorf("the outage is %q, not down, maintenance or no-tokens", outage)
	}
	s.lock()
	defer s.unlock()
	s.outage = outage
	return nil
}

// addForeignTransaction lists a transaction that ends DONE. Its invoice stays
// out of the books, so that they hold only what the caller sent.
func (s *Simulator) addForeignTransaction(sender *user) {
	t := &transaction{id: s.newTransactionID(), login: sender.Login, books: []*taxpayer{s.taxpayer(sender.TaxNumber)}, received: s.now}
	xml := foreignInvoice(sender.TaxNumber, "FOREIGN-"+t.id, invoice.DateOf(s.now)).AppendXML(nil)
	t.add(invoice.Create, len(xml))
	t.pack(xml)
	s.begin(t, plan{})
}

func foreignInvoice(supplier, number string, day invoice.Date) *invoice.Data {
	forints := func(n int64) invoice.Amount {
		return invoice.Amount{Value: udecimal.MustFromInt64(n, 0), HUF: udecimal.MustFromInt64(n, 0)}
	}
	net, vat, rate := forints(1000), forints(270), invoice.VatRate{VatPercentage: new(udecimal.MustFromInt64(27, 2))}
	return &invoice.Data{InvoiceNumber: number, InvoiceIssueDate: day, InvoiceMain: invoice.Main{Invoice: &invoice.Invoice{
		InvoiceHead: invoice.Head{
			SupplierInfo: invoice.SupplierInfo{
				SupplierTaxNumber: invoice.TaxNumber{TaxpayerID: supplier, VatCode: "2", CountyCode: "41"},
				SupplierName:      "Simulated taxpayer " + supplier,
				SupplierAddress: invoice.Address{SimpleAddress: &invoice.SimpleAddress{
					CountryCode: "HU", PostalCode: "1011", City: "Budapest", AdditionalAddressDetail: "Minta utca 1.",
				}},
			},
			CustomerInfo: &invoice.CustomerInfo{CustomerVatStatus: invoice.CustomerPrivatePerson},
			InvoiceDetail: invoice.Detail{
				InvoiceCategory: invoice.CategoryNormal, InvoiceDeliveryDate: day, CurrencyCode: "HUF", ExchangeRate: udecimal.One, InvoiceAppearance: "PAPER",
			},
		},
		InvoiceLines: &invoice.Lines{Line: []invoice.Line{{
			LineNumber: 1, LineDescription: "Invoiced by another program",
			LineAmountsNormal: &invoice.LineAmountsNormal{LineNetAmountData: net, LineVatRate: rate},
		}}},
		InvoiceSummary: invoice.Summary{SummaryNormal: &invoice.SummaryNormal{
			SummaryByVatRate: []invoice.SummaryByVatRate{{VatRate: rate, VatRateNetData: net, VatRateVatData: vat}},
			InvoiceNetAmount: net, InvoiceVatAmount: vat,
		}},
	}}}
}
