package navsim

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"navstream/nav"
	"navstream/nav/invoice"
)

// Invoices are reports that reach NAV's books from someone else than the caller: a supplier, a till, or
// another member of a VAT group. Each is for 1,000 forints and 27% VAT, and is not among Simulator.Copies.
type Invoices struct {
	// Supplier, Member and Customer are eight digits. Member is of the supplier's VAT group. Without a Customer the buyer is a private person.
	Supplier, Member, Customer string
	// The numbers are Prefix and 1 to Count. The default Prefix is unlike any earlier one.
	Prefix string
	Count  int
	// Issued is their issue date. Default: the day on which NAV gets each.
	Issued invoice.Date
	// Over is the time during which they arrive, and Ago how long before now that begins. Default: all now.
	Over, Ago time.Duration
	// Source is NAV's code for how they came, such as OPG from a till. Default: MGM.
	Source string
	// Gzip has them compressed. Old gives them the namespace of API 2.0, which today's schema refuses.
	Gzip, Old bool
}

func (i Invoices) validate() error {
	isID := func(id string) bool { return len(id) == 8 && strings.Trim(id, "0123456789") == "" }
	switch {
	case !isID(i.Supplier) || !isID(cmp.Or(i.Customer, i.Supplier)) || !isID(cmp.Or(i.Member, i.Supplier)):
		return errors.New("the supplier, and any customer or member, must have 8 digits")
	case i.Count < 1 || i.Count > maxTraffic:
		return fmt.Errorf("the count must be 1 to %d", maxTraffic)
	case i.Over < 0 || i.Ago < 0:
		return errors.New("over and ago cannot be negative")
	case !slices.Contains([]string{"", "MGM", "XML", "WEB", "OSZ", "OPG"}, i.Source):
		return errors.New("the source must be MGM, XML, WEB, OSZ or OPG")
	}
	if findings := i.document(i.Count, 2026_01_01).Check(); len(findings) > 0 {
		return fmt.Errorf("the prefix makes no invoice number: %s", findings[0].Message)
	}
	return nil
}

// AddInvoices enters them into the books, whatever those hold of their numbers.
func (s *Simulator) AddInvoices(invoices Invoices) error {
	if err := invoices.validate(); err != nil {
		return err
	}
	s.lock()
	defer s.unlock()
	if invoices.Prefix == "" {
		s.serial++
		invoices.Prefix = fmt.Sprintf("S%d-", s.serial)
	}
	first, gap := s.now.Add(-invoices.Ago), invoices.Over/time.Duration(invoices.Count)
	for n := range invoices.Count {
		received := first.Add(gap * time.Duration(n))
		s.at(received, func() { s.book(invoices, n+1, received) })
	}
	return nil
}

func (i Invoices) document(n int, day invoice.Date) *invoice.Data {
	data := foreignInvoice(i.Supplier, fmt.Sprint(i.Prefix, n), cmp.Or(i.Issued, day))
	head := &data.InvoiceMain.Invoice.InvoiceHead
	if i.Member != "" {
		head.SupplierInfo.SupplierTaxNumber.VatCode = "5"
		head.SupplierInfo.GroupMemberTaxNumber = &invoice.TaxNumber{TaxpayerID: i.Member, VatCode: "4", CountyCode: "41"}
	}
	if i.Customer != "" {
		head.CustomerInfo = &invoice.CustomerInfo{
			CustomerVatStatus: invoice.CustomerDomestic, CustomerName: "Simulated taxpayer " + i.Customer, CustomerAddress: &head.SupplierInfo.SupplierAddress,
			CustomerVatData: &invoice.CustomerVatData{CustomerTaxNumber: &invoice.CustomerTaxNumber{TaxNumber: invoice.TaxNumber{TaxpayerID: i.Customer}}},
		}
	}
	return data
}

func (s *Simulator) book(i Invoices, n int, received time.Time) {
	data := i.document(n, invoice.DateOf(received))
	t := &transaction{login: "otherprogram", source: i.Source, sender: s.taxpayer(i.Supplier), compressed: i.Gzip}
	xml := data.AppendXML(nil)
	if i.Old {
		t.version, xml = "2.0", bytes.ReplaceAll(xml, []byte("/OSA/3.0/"), []byte("/OSA/2.0/"))
	}
	if i.Gzip {
		xml = nav.Compress(xml)
	}
	d := t.add(invoice.Create, len(xml))
	d.books, d.number, d.issued, d.parts = t.sender, data.InvoiceNumber, data.InvoiceIssueDate, []part{summarize(data.InvoiceMain.Invoice)}
	d.parts[0].document = d
	t.pack(xml)
	s.enterDone(t, received)
	s.store(d)
}
