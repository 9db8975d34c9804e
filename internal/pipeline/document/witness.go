package document

import (
	"regexp"
	"slices"

	"github.com/quagmt/udecimal"

	"navstream/nav/invoice"
)

// This file looks for proof that a price includes its discount already. An unknown field
// that mentions the discount can then be ignored safely.

// role is what an unknown field can prove.
type role uint8

const (
	noRole role = iota
	// listPrice is a line's price before its discount.
	listPrice
	// finalAmount is a total after discounts. Names such as subtotal and rowTotal are not
	// taken for one: shop systems use them for the amount before.
	finalAmount
)

var (
	listPriceName    = regexp.MustCompile(`^(list|original|regular|catalog(ue)?|full|compareat)(unit)?price$|price(before|without)discount$|^(lista|eredeti)(egyseg)?ar$`)
	lineTotalName    = regexp.MustCompile(`^(line)?total$|^(netto|brutto)(ertek|osszeg)$`)
	invoiceTotalName = regexp.MustCompile(`^(invoice|grand)?total(amount|price)?$|^(brutto)?vegosszeg$`)
)

func roleOf(record, name string) role {
	switch bare := bareWord(name); {
	case record == "lines" && listPriceName.MatchString(bare):
		return listPrice
	case record == "lines" && lineTotalName.MatchString(bare), record == "" && invoiceTotalName.MatchString(bare):
		return finalAmount
	}
	return noRole
}

// position is a place in the batch and in the lines, each -1 for none.
type position struct{ batchPart, line int }

type witness struct {
	role  role
	value invoice.Decimal
}

// maxWitnesses bounds those of one line, as every doubt about the line goes through them.
const maxWitnesses = 8

func (ds *doubts) noteWitness(d *doubt) {
	if ds.roles == nil {
		ds.roles = map[[2]string]role{}
		ds.witnesses = map[position][]witness{}
	}
	key := [2]string{d.record, d.Name}
	role, known := ds.roles[key]
	if !known && len(ds.roles) < maxUnknownNames && len(d.Name) <= 64 {
		role = roleOf(d.record, d.Name)
		ds.roles[key] = role
	}
	at := position{d.batchPart, d.line}
	if role == noRole || len(ds.witnesses[at]) == maxWitnesses {
		return
	}
	if numbers := d.numbers(); len(numbers) == 1 {
		ds.witnesses[at] = append(ds.witnesses[at], witness{role, numbers[0]})
	}
}

func (e *evidence) hasWitness(line int, as role, agrees func(invoice.Decimal) bool) bool {
	return slices.ContainsFunc(e.witnesses[position{e.batchPart, line}], func(w witness) bool { return w.role == as && agrees(w.value) })
}

// totalAgrees reports whether the lines add up to a total, under our name or another.
func (e *evidence) totalAgrees() bool {
	return e.confirmed() || e.hasWitness(-1, finalAmount, func(total invoice.Decimal) bool {
		return e.near(total, e.sum.gross.Value, len(e.Lines()))
	})
}

// lineAgrees reports whether another figure of the event agrees with the amount of the field's line.
func (e *evidence) lineAgrees() bool {
	f := figuresOf(&e.Lines()[e.line])
	return e.totalAgrees() || e.vatAgrees(f) || e.hasWitness(e.line, finalAmount, func(total invoice.Decimal) bool {
		return e.near(total, f.net.Value, 1) || e.near(total, f.gross.Value, 1)
	})
}

// vatAgrees reports whether the line's VAT, or the invoice's, is given and equals the VAT without the discount.
func (e *evidence) vatAgrees(f lineFigures) bool {
	marking := e.Lines()[e.line].VatRate()
	if marking == nil || marking.VatPercentage == nil || f.vat.Value.IsZero() {
		return false
	}
	if given := e.given.Lines[e.line].VatAmount; given != nil {
		return e.near(*given, f.net.Value.Mul(*marking.VatPercentage), 0)
	}
	totals := e.given.Totals
	return totals != nil && totals.Vat != nil && e.near(*totals.Vat, e.sum.vat.Value, 0)
}

var reducedPriceName = regexp.MustCompile(`discounted(unit)?price$|price(after|with)discount$|^kedvezmenyes(egyseg)?ar$`)

// priceIsReduced reports whether the field is the line's price, or is what leads to it from a list price.
func (e *evidence) priceIsReduced() bool {
	w := e.written(e.line)
	if w.price == nil || w.quantity == nil {
		return false
	}
	return slices.ContainsFunc(e.numbers(), func(number invoice.Decimal) bool {
		if reducedPriceName.MatchString(bareWord(e.Name)) {
			return number.Equal(*w.price)
		}
		return e.hasWitness(e.line, listPrice, func(list invoice.Decimal) bool {
			off := list.Sub(*w.price)
			given := number.Abs()
			asRate := e.near(off, list.Mul(given).Mul(cent), 0) || given.LessThan(udecimal.One) && e.near(off, list.Mul(given), 0)
			return off.IsPos() && (asRate || off.Equal(given) || e.near(off.Mul(w.quantity.Abs()), given, 0))
		})
	})
}
