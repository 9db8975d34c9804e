package audit

import (
	"cmp"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/sync/errgroup"
)

// Content is all that a document of a story says, read from its input record or from the XML that NAV received.
// An annulment has only the Supplier.
type Content struct {
	// Supplier is the taxpayer in whose books it belongs, and Originals are those of a correction, with spaces between.
	Supplier, Originals string
	Text                string
}

type party struct {
	taxpayer, name, postalCode, city, detail string
}

type line struct {
	description              string
	quantity, unitPrice, vat float64
}

func contentOf(operation, issueDate string, supplier, customer party, originals []string, lines []line) (Content, error) {
	if len(lines) == 0 {
		return Content{}, errors.New("it has no lines")
	}
	return Content{supplier.taxpayer, strings.Join(originals, " "), fmt.Sprint(operation, " ", issueDate, supplier, customer, lines)}, nil
}

func taxpayerOf(taxNumber string) string { return taxNumber[:min(len(taxNumber), 8)] }

type eventParty struct {
	TaxNumber, Name string
	Address         struct{ PostalCode, City, Detail string }
}

func (p eventParty) party() party {
	return party{taxpayerOf(p.TaxNumber), p.Name, p.Address.PostalCode, p.Address.City, p.Address.Detail}
}

type eventPart struct {
	Original struct{ InvoiceNumber string }
	Lines    []struct {
		Description         string
		Quantity, UnitPrice float64 `json:",string"`
		Vat                 struct {
			Rate float64 `json:",string"`
		}
	}
}

func contentOfEvent(value []byte) (Content, error) {
	var event struct {
		eventPart
		Operation, IssueDate string
		Supplier, Customer   eventParty
		Batch                []eventPart
	}
	if err := json.Unmarshal(value, &event); err != nil || event.Operation == "ANNUL" {
		return Content{Supplier: taxpayerOf(event.Supplier.TaxNumber)}, err
	}
	var originals []string
	var lines []line
	for _, part := range append(event.Batch, event.eventPart) {
		if part.Original.InvoiceNumber != "" {
			originals = append(originals, part.Original.InvoiceNumber)
		}
		for _, l := range part.Lines {
			lines = append(lines, line{l.Description, l.Quantity, l.UnitPrice, l.Vat.Rate})
		}
	}
	return contentOf(cmp.Or(event.Operation, "CREATE"), event.IssueDate, event.Supplier.party(), event.Customer.party(), originals, lines)
}

type xmlAddress struct {
	PostalCode string `xml:"postalCode"`
	City       string `xml:"city"`
	Detail     string `xml:"additionalAddressDetail"`
}

type xmlInvoice struct {
	Original        string     `xml:"invoiceReference>originalInvoiceNumber"`
	SupplierID      string     `xml:"invoiceHead>supplierInfo>supplierTaxNumber>taxpayerId"`
	SupplierName    string     `xml:"invoiceHead>supplierInfo>supplierName"`
	SupplierAddress xmlAddress `xml:"invoiceHead>supplierInfo>supplierAddress>simpleAddress"`
	CustomerID      string     `xml:"invoiceHead>customerInfo>customerVatData>customerTaxNumber>taxpayerId"`
	CustomerName    string     `xml:"invoiceHead>customerInfo>customerName"`
	CustomerAddress xmlAddress `xml:"invoiceHead>customerInfo>customerAddress>simpleAddress"`
	Lines           []struct {
		Description string  `xml:"lineDescription"`
		Quantity    float64 `xml:"quantity"`
		UnitPrice   float64 `xml:"unitPrice"`
		Vat         float64 `xml:"lineAmountsNormal>lineVatRate>vatPercentage"`
	} `xml:"invoiceLines>line"`
}

func (a xmlAddress) of(taxpayer, name string) party {
	return party{taxpayer, name, a.PostalCode, a.City, a.Detail}
}

func contentOfXML(operation string, invoiceData []byte) (Content, error) {
	var data struct {
		IssueDate string       `xml:"invoiceIssueDate"`
		Single    []xmlInvoice `xml:"invoiceMain>invoice"`
		Batch     []xmlInvoice `xml:"invoiceMain>batchInvoice>invoice"`
	}
	if err := xml.Unmarshal(invoiceData, &data); err != nil {
		return Content{}, err
	}
	var supplier, customer party
	var originals []string
	var lines []line
	for _, part := range append(data.Single, data.Batch...) {
		supplier, customer = part.SupplierAddress.of(part.SupplierID, part.SupplierName), part.CustomerAddress.of(part.CustomerID, part.CustomerName)
		if part.Original != "" {
			originals = append(originals, part.Original)
		}
		for _, l := range part.Lines {
			lines = append(lines, line{l.Description, l.Quantity, l.UnitPrice, l.Vat})
		}
	}
	return contentOf(operation, data.IssueDate, supplier, customer, originals, lines)
}

// Originals returns the XML of each document of a transaction, by its index, as NAV received it.
type Originals func(taxpayer, transactionID string) (map[int][]byte, error)

// ReadContents fills in the content of each copy that belongs to a story or an amendment. It calls originals concurrently.
func (e *Evidence) ReadContents(originals Originals) error {
	inStory := map[Document]bool{}
	for _, input := range e.Inputs {
		if input.Step.Story != "" && !input.Annulment || input.Amended != (Content{}) {
			inStory[input.Document] = true
		}
	}
	byTransaction := map[string][]*Copy{}
	for i, c := range e.Copies {
		if inStory[c.document()] {
			byTransaction[c.TransactionID] = append(byTransaction[c.TransactionID], &e.Copies[i])
		}
	}
	var reads errgroup.Group
	reads.SetLimit(16)
	for id, copies := range byTransaction {
		reads.Go(func() error {
			documents, err := originals(copies[0].Taxpayer, id)
			if err != nil {
				return fmt.Errorf("transaction %s: %w", id, err)
			}
			for _, c := range copies {
				if c.Content, err = contentOfXML(c.Operation, documents[c.Index]); err != nil {
					return fmt.Errorf("%s in transaction %s: %w", c.Number, id, err)
				}
			}
			return nil
		})
	}
	return reads.Wait()
}
