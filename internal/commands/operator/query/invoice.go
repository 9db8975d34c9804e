package query

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
)

// Presence says whether NAV holds a document.
type Presence struct {
	Number string `json:"invoiceNumber"`
	Exists bool   `json:"exists"`
}

// Exists asks whether NAV holds a document.
func Exists(ctx context.Context, a *operator.Authority, q nav.InvoiceQuery) (*Presence, error) {
	exists, err := operator.Ask(ctx, a, func() (bool, error) { return a.Client.QueryInvoiceCheck(ctx, q) })
	return &Presence{q.Number, exists}, err
}

// Print writes the answer for a person.
func (p *Presence) Print(w io.Writer) {
	if p.Exists {
		fmt.Fprintf(w, "NAV holds %s.\n", view.Text(p.Number))
	} else {
		fmt.Fprintf(w, "NAV does not show %s. It shows no invoice that it is still processing.\n", view.Text(p.Number))
	}
}

// Copy is NAV's copy of a document.
type Copy struct {
	Number        string    `json:"invoiceNumber"`
	TransactionID string    `json:"transactionId,omitempty"`
	Index         int       `json:"index,omitempty"`
	Received      time.Time `json:"received"`
	Hash          string    `json:"hash,omitempty"`
	HashType      string    `json:"hashType,omitempty"`
	XML           string    `json:"xml"`
}

// Invoice fetches NAV's copy of a document. That there is none is an error.
func Invoice(ctx context.Context, a *operator.Authority, q nav.InvoiceQuery) (*Copy, error) {
	stored, err := operator.Ask(ctx, a, func() (*nav.StoredInvoice, error) { return a.Client.QueryInvoiceData(ctx, q) })
	if failure := port.Failure(err); failure.Code == "INVALID_REQUEST" {
		// NAV gives this code both for a malformed query and for a copy of its own that it cannot read.
		if presence, _ := Exists(ctx, a, q); presence.Exists {
			return nil, fmt.Errorf("NAV holds %q, but refuses to hand its copy back: %s", q.Number, failure.Message)
		}
	}
	if err != nil {
		return nil, err
	}
	if stored == nil {
		return nil, fmt.Errorf("NAV shows taxpayer %s no invoice %q", a.Taxpayer, q.Number)
	}
	return &Copy{q.Number, stored.TransactionID, stored.Index, stored.Received, stored.Hash, stored.HashType, string(stored.XML)}, nil
}

// Print writes the XML byte for byte, since its hash may depend on it.
func (c *Copy) Print(w io.Writer) { fmt.Fprint(w, c.XML) }

// Link is an original invoice or one of its corrections.
type Link struct {
	Number            string    `json:"invoiceNumber"`
	BatchIndex        int       `json:"batchIndex,omitempty"`
	Operation         string    `json:"operation"`
	SupplierTaxNumber string    `json:"supplierTaxNumber"`
	CustomerTaxNumber string    `json:"customerTaxNumber,omitempty"`
	Received          time.Time `json:"received"`
	OriginalNumber    string    `json:"originalInvoiceNumber,omitempty"`
	WithoutMaster     bool      `json:"modifyWithoutMaster,omitempty"`
	ModificationIndex int       `json:"modificationIndex,omitempty"`
	LastLine          int       `json:"lastLine"`
}

// Links is an invoice's chain.
type Links struct {
	Documents []Link `json:"documents"`
}

// Chain lists an original invoice and its corrections.
func Chain(ctx context.Context, a *operator.Authority, q nav.InvoiceQuery) (*Links, error) {
	chain := &Links{Documents: []Link{}}
	return chain, operator.Pages(ctx, a, "reading NAV's chain", func(page int) (nav.Page[nav.ChainElement], error) {
		return a.Client.QueryInvoiceChainDigest(ctx, q, page)
	}, func(e nav.ChainElement) bool {
		chain.Documents = append(chain.Documents, Link{
			e.Number, e.BatchIndex, string(e.Operation), e.SupplierTaxNumber, e.CustomerTaxNumber, e.Received,
			e.OriginalNumber, e.WithoutMaster, e.ModificationIndex, e.LastLine,
		})
		return true
	})
}

// Print writes the chain for a person.
func (l *Links) Print(w io.Writer) {
	if len(l.Documents) == 0 {
		fmt.Fprintln(w, "NAV has no chain under that number. For a correction, name its original.")
		return
	}
	table := view.NewTable(w, "INVOICE", "OPERATION", "INDEX", "LAST LINE", "RECEIVED")
	for _, d := range l.Documents {
		table.Row(d.Number, d.Operation, d.ModificationIndex, d.LastLine, d.Received)
	}
	table.End()
}

// Entry is an entry of NAV's register of taxpayers.
type Entry struct {
	TaxNumber     string    `json:"taxNumber"`
	Valid         bool      `json:"valid"`
	Name          string    `json:"name,omitempty"`
	ShortName     string    `json:"shortName,omitempty"`
	Incorporation string    `json:"incorporation,omitempty"`
	VatGroup      string    `json:"vatGroup,omitempty"`
	Addresses     []Address `json:"addresses"`
	Changed       time.Time `json:"changed,omitzero"`
}

// Address is a taxpayer's address.
type Address struct {
	Type        string `json:"type"`
	CountryCode string `json:"countryCode"`
	PostalCode  string `json:"postalCode"`
	City        string `json:"city"`
	Detail      string `json:"detail"`
}

// Taxpayer looks a tax number up.
func Taxpayer(ctx context.Context, a *operator.Authority, taxNumber string) (*Entry, error) {
	id, err := operator.TaxpayerID(taxNumber)
	if err != nil || id == "" {
		return nil, usage.Errorf("%q is not a tax number, such as 12345676 or 12345676-2-41", taxNumber)
	}
	t, err := operator.Ask(ctx, a, func() (nav.Taxpayer, error) { return a.Client.QueryTaxpayer(ctx, id) })
	if err != nil {
		return nil, err
	}
	entry := &Entry{
		TaxNumber: strings.TrimRight(id+"-"+t.TaxNumber.VatCode+"-"+t.TaxNumber.CountyCode, "-"), Valid: t.Valid,
		Name: t.Name, ShortName: t.ShortName, Incorporation: t.Incorporation, VatGroup: t.VatGroup, Addresses: []Address{}, Changed: t.Changed,
	}
	for _, a := range t.Addresses {
		parts := []string{a.StreetName, a.PublicPlaceCategory, a.Number, a.Building, a.Staircase, a.Floor, a.Door, a.LotNumber}
		detail := strings.Join(strings.Fields(strings.Join(parts, " ")), " ")
		entry.Addresses = append(entry.Addresses, Address{a.Type, a.CountryCode, a.PostalCode, a.City, detail})
	}
	return entry, nil
}

// Print writes the entry for a person.
func (e *Entry) Print(w io.Writer) {
	table := view.NewTable(w)
	table.Field("Tax number", e.TaxNumber)
	if e.Valid {
		table.Field("Valid", "yes")
	} else {
		table.Field("Valid", "no")
	}
	table.Field("Name", e.Name)
	table.Field("Short name", e.ShortName)
	table.Field("Incorporation", e.Incorporation)
	table.Field("VAT group", e.VatGroup)
	for _, a := range e.Addresses {
		table.Field("Address ("+a.Type+")", fmt.Sprintf("%s %s %s, %s", a.CountryCode, a.PostalCode, a.City, a.Detail))
	}
	table.Field("Changed", e.Changed)
	table.End()
}
