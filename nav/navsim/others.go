package navsim

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/quagmt/udecimal"

	"navstream/nav"
	"navstream/nav/invoice"
)

const (
	// primaryLogin is the person who acts for each taxpayer on NAV's portal.
	primaryLogin = "navsimprimary"
	maxTraffic   = 1_000_000
)

// Traffic is the transactions of another program. Each holds one invoice and
// ends DONE. The invoices stay out of the books and of Simulator.Copies, so
// that those hold only what the caller sent.
type Traffic struct {
	// Taxpayer is the eight digits of the taxpayer whose list shows them.
	Taxpayer string
	// Login is their insCusUser, and need not be a user's. Default: otherprogram.
	Login string
	// Count is the number of transactions. Unreadable of them, evenly spread,
	// never show their originalRequest.
	Count, Unreadable int
	// Over is the time from now during which they arrive. Default: all at once.
	Over time.Duration
}

// AddTraffic lets another program report for a taxpayer.
func (s *Simulator) AddTraffic(traffic Traffic) error {
	sender := User(traffic.Taxpayer)
	sender.Login = cmp.Or(traffic.Login, "otherprogram")
	switch {
	case len(traffic.Taxpayer) != 8:
		return errors.New("the taxpayer must have 8 digits")
	case traffic.Count < 1 || traffic.Count > maxTraffic:
		return fmt.Errorf("the count must be 1 to %d", maxTraffic)
	case traffic.Unreadable < 0 || traffic.Unreadable > traffic.Count:
		return errors.New("unreadable must be between 0 and the count")
	case traffic.Over < 0:
		return errors.New("over cannot be negative")
	}
	if err := sender.Validate(); err != nil {
		return err
	}
	s.lock()
	defer s.unlock()
	gap := traffic.Over / time.Duration(traffic.Count)
	for i := range traffic.Count {
		s.at(s.now.Add(gap*time.Duration(i)), func() {
			t := s.addForeignTransaction(sender)
			t.hidesOriginals = i*traffic.Unreadable%traffic.Count < traffic.Unreadable
		})
	}
	return nil
}

func (s *Simulator) addForeignTransaction(sender nav.Credentials) *transaction {
	t := &transaction{id: s.newTransactionID(), login: sender.Login, sender: s.taxpayer(sender.TaxNumber), received: s.now}
	xml := foreignInvoice(sender.TaxNumber, "FOREIGN-"+t.id, invoice.DateOf(s.now)).AppendXML(nil)
	t.add(invoice.Create, len(xml))
	t.pack(xml)
	s.begin(t, plan{})
	return t
}

// AnnulOnPortal plays a person who annuls a report on NAV's portal and approves
// that at once. The corrections of an original go with it. No transaction of
// the API tells of it.
func (s *Simulator) AnnulOnPortal(taxpayerID, number string) error {
	return s.annulOnPortal(taxpayerID, number, false)
}

// AnnulOnPortalListed is AnnulOnPortal with a transaction in the taxpayer's list. NAV does not say which of the two it does.
func (s *Simulator) AnnulOnPortalListed(taxpayerID, number string) error {
	return s.annulOnPortal(taxpayerID, number, true)
}

func (s *Simulator) annulOnPortal(taxpayerID, number string, listed bool) error {
	s.lock()
	defer s.unlock()
	books := s.taxpayers[taxpayerID]
	if books == nil || len(books.byNumber[number]) == 0 {
		return fmt.Errorf("taxpayer %q has no report of the number %q", taxpayerID, number)
	}
	for _, d := range slices.Clone(books.byNumber[number]) {
		s.void(d)
	}
	if listed {
		t := &transaction{login: primaryLogin, source: "WEB", sender: books, books: books, annulment: true, verification: nav.VerificationDone, decided: s.now}
		annulment := invoice.Annulment{AnnulmentReference: number, AnnulmentTimestamp: s.now.UTC().Truncate(time.Millisecond), AnnulmentCode: "ERRATIC_DATA", AnnulmentReason: "Annulled on the portal"}
		xml := annulment.AppendXML(nil)
		t.add(invoice.Annul, len(xml)).number = number
		t.pack(xml)
		s.enterDone(t, s.now)
	}
	return nil
}

// enterDone lists a transaction that needs no processing.
func (s *Simulator) enterDone(t *transaction, at time.Time) {
	t.id, t.received, t.visible = s.newTransactionID(), at, true
	t.processing, t.saved, t.done = at, at, at
	s.list(t)
}

func foreignInvoice(supplier, number string, day invoice.Date) *invoice.Data {
	forints := func(n int64) invoice.Amount {
		return invoice.Amount{Value: udecimal.MustFromInt64(n, 0), HUF: udecimal.MustFromInt64(n, 0)}
	}
	net := forints(1000)
	vat := forints(270)
	rate := invoice.VatRate{VatPercentage: new(udecimal.MustFromInt64(27, 2))}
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
