package reconcile

import (
	"cmp"
	"strings"

	"navstream/internal/commands/operator/query"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// Figures are what is compared of a document. An amount that is not known is empty.
type Figures struct {
	IssueDate string `json:"issueDate"`
	Currency  string `json:"currency"`
	Net       string `json:"net"`
	Vat       string `json:"vat"`
	NetHUF    string `json:"netHuf"`
	VatHUF    string `json:"vatHuf"`
	// Gross and GrossHUF are set for a simplified invoice, which has no other amounts.
	Gross    string `json:"gross,omitempty"`
	GrossHUF string `json:"grossHuf,omitempty"`
}

var figureNames = [...]string{"issue date", "currency", "net", "VAT", "net in HUF", "VAT in HUF", "gross", "gross in HUF"}

func (f Figures) fields() [len(figureNames)]string {
	return [...]string{f.IssueDate, f.Currency, f.Net, f.Vat, f.NetHUF, f.VatHUF, f.Gross, f.GrossHUF}
}

// packed is Figures in a quarter of the memory.
type packed string

func (f Figures) pack() packed {
	fields := f.fields()
	return packed(strings.Join(fields[:], "\x00"))
}

func (p packed) unpack() Figures {
	f := strings.Split(string(p), "\x00")
	return Figures{f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7]}
}

// differences names the figures that both sides give, and give differently.
// Decimals print without trailing zeros, so equal text is equal value.
func (f Figures) differences(theirs Figures) (found []string) {
	navs := theirs.fields()
	for i, ours := range f.fields() {
		if ours != "" && navs[i] != "" && ours != navs[i] {
			found = append(found, figureNames[i]+" "+ours+" here, "+navs[i]+" at NAV")
		}
	}
	return found
}

func (f Figures) hasAmounts() bool { return f.Net != "" || f.Gross != "" }

func figuresOfParts(parts []schemas.ReportedPart, issued invoice.Date) Figures {
	f := Figures{IssueDate: issued.String()}
	for _, part := range parts {
		a := &part.Total
		own := Figures{Net: query.Amount(a.Net), Vat: query.Amount(a.Vat), NetHUF: query.Amount(a.NetHUF), VatHUF: query.Amount(a.VatHUF)}
		if a.Net == nil {
			own.Gross, own.GrossHUF = query.Amount(a.Gross), query.Amount(a.GrossHUF)
		}
		f = f.plus(own)
		f.Currency = cmp.Or(f.Currency, part.Currency)
	}
	return f
}

func figuresOfDigest(d *nav.Digest) Figures {
	return Figures{
		IssueDate: d.IssueDate.String(), Currency: d.Currency,
		Net: query.Amount(d.Net), Vat: query.Amount(d.Vat), NetHUF: query.Amount(d.NetHUF), VatHUF: query.Amount(d.VatHUF),
	}
}

// plus adds a further part of a batch modification.
func (f Figures) plus(part Figures) Figures {
	sum := func(a, b string) string {
		var x, y invoice.Decimal
		if x.UnmarshalText([]byte(a)) != nil || y.UnmarshalText([]byte(b)) != nil {
			return a + b // one of them is empty
		}
		return x.Add(y).String()
	}
	f.Net = sum(f.Net, part.Net)
	f.Vat = sum(f.Vat, part.Vat)
	f.NetHUF = sum(f.NetHUF, part.NetHUF)
	f.VatHUF = sum(f.VatHUF, part.VatHUF)
	f.Gross, f.GrossHUF = sum(f.Gross, part.Gross), sum(f.GrossHUF, part.GrossHUF)
	return f
}
