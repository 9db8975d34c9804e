package issued

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"navstream/internal/pipeline/table"
)

// field is what a column has.
type field int

const (
	numberField field = iota
	dateField
	taxpayerField
	currencyField
	// The amounts follow in the order of AmountNames.
	firstAmount
	vatField   = firstAmount + 1
	fieldCount = firstAmount + field(len(AmountNames))
)

func (f field) String() string {
	return append([]string{"invoice number", "issue date", "supplier's tax number", "currency"}, AmountNames[:]...)[f]
}

// headings has each field's, in ranks: a column of a later rank counts only if there is none of an earlier one.
// Hungarian lists often have both a "sorszám" that counts the rows, and a "számlaszám".
var headings = map[field][]string{
	numberField: {
		"invoice number, invoice no, invoice nr, invoice num, inv no, számla sorszáma, számlasorszám, számla száma",
		"számlaszám, szlaszám, szla sorszám", "bizonylatszám, bizonylat száma, bizonylat sorszáma, document number, document no, billing document",
		"invoice, invoice id, számla, bizonylat", "number, sorszám",
	},
	dateField: {
		"issue date, invoice date, invoice issue date, date of issue, issued, issued on, kelt, kelte, keltezés, számla kelte, számla dátuma, " +
			"kiállítás, kiállítás dátuma, kiállítás kelte, kiállítás napja, kiállítási dátum, kiállítva, kibocsátás dátuma",
		"date, dátum, document date, billing date, bizonylat kelte",
	},
	taxpayerField: {"taxpayer, supplier tax number, supplier tax id, seller tax number, issuer tax number, " +
		"eladó adószáma, kibocsátó adószáma, kiállító adószáma, szállító adószáma"},
	currencyField: {"currency, currency code, pénznem, deviza, devizanem, számla pénzneme"},
	firstAmount: {"net, net amount, net total, total net, net value, invoice net amount, nettó, nettó összeg, nettó érték, " +
		"nettó összesen, nettó végösszeg, számla nettó összege", "subtotal, adóalap, áfaalap"},
	vatField: {"vat amount, vat total, total vat, tax amount, invoice vat amount, áfa összeg, áfa összege, áfa érték, áfa összesen, számla áfa összege", "vat, tax, áfa"},
	firstAmount + 2: {"gross, gross amount, gross total, total gross, gross value, invoice gross amount, bruttó, bruttó összeg, bruttó érték, " +
		"bruttó összesen, bruttó végösszeg, számla bruttó összege", "total, total amount, végösszeg, összesen"},
}

// meaning is what a heading stands for.
type meaning struct {
	field field
	rank  int
}

var meanings = func() map[string]meaning {
	all := map[string]meaning{}
	for f, ranks := range headings {
		for rank, names := range ranks {
			for name := range strings.SplitSeq(names, ", ") {
				// People type Hungarian without its accents too.
				all[skeleton(name)], all[skeleton(unaccented.Replace(name))] = meaning{f, rank}, meaning{f, rank}
			}
		}
	}
	return all
}()

var unaccented = strings.NewReplacer("á", "a", "é", "e", "í", "i", "ó", "o", "ö", "o", "ő", "o", "ú", "u", "ü", "u", "ű", "u")

// skeleton keeps a heading's ASCII letters, digits and percent signs. Those are the same in whatever code page it was saved.
func skeleton(heading string) string {
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' || r == '%' {
			return r
		}
		return -1
	}, strings.ToLower(heading))
}

var (
	inForints  = regexp.MustCompile(`(in)?(huf|ft|forint(ban)?)$`)
	inCurrency = regexp.MustCompile(`(eur|usd|deviza|deviza?ban|aszmlapnznemben)$`)
)

func meaningOf(heading string) (meaning, bool) {
	name := skeleton(heading)
	if m, known := meanings[name]; known {
		return m, true
	}
	m, known := meanings[inCurrency.ReplaceAllString(inForints.ReplaceAllString(name, ""), "")]
	isAmount := known && m.field >= firstAmount
	if inForints.MatchString(name) {
		m.field += field(len(AmountNames) / 2)
	}
	return m, isAmount
}

// header says in which column each field is.
type header struct {
	table.Row
	columns map[field]int
}

// headerIn returns nil if the row heads no column of invoice numbers.
func headerIn(row table.Row) (*header, error) {
	h, ranks := &header{row, map[field]int{}}, map[field]int{}
	rivals := map[field]int{}
	for column, heading := range row.Cells {
		m, known := meaningOf(heading)
		switch best, taken := ranks[m.field]; {
		case !known || taken && best < m.rank:
		case taken && best == m.rank:
			rivals[m.field] = column
		default:
			h.columns[m.field], ranks[m.field] = column, m.rank
			delete(rivals, m.field)
		}
	}
	// A title can name a filter, as in "Számlaszám:;A-1 – A-900".
	if column, found := h.columns[numberField]; !found || len(h.columns) == 1 && len(row.Cells) > 1 && strings.HasSuffix(row.Cells[column], ":") {
		return nil, nil
	}
	for f := range fieldCount {
		if rival, found := rivals[f]; found {
			return nil, fmt.Errorf("line %d, the header: columns %d and %d could each be the %s: rename or remove one", row.Line, h.columns[f]+1, rival+1, f)
		}
	}
	return h, nil
}

// mayReplace tells whether a later row is a header too. One known word is not enough: a column of types has "Számla" on every row.
func (h *header) mayReplace(row table.Row) bool {
	if slices.Equal(row.Cells, h.Cells) {
		return true
	}
	later, _ := headerIn(row)
	return later != nil && len(later.columns) > 1 && !slices.ContainsFunc(row.Cells, func(cell string) bool { return cell != "" && strings.Trim(cell, "0123456789.,-/ ") == "" })
}

func (h *header) String() string {
	var read, others []string
	for column, heading := range h.Cells {
		heading = strings.ToValidUTF8(heading, "?")
		others = append(others, fmt.Sprintf("%q", heading))
		for f, at := range h.columns {
			if at == column {
				read, others = append(read, fmt.Sprintf("%q as %s", heading, f)), others[:len(others)-1]
			}
		}
	}
	if others = slices.DeleteFunc(others, func(heading string) bool { return heading == `""` }); len(others) > 0 {
		return strings.Join(read, ", ") + "; not " + strings.Join(others, ", ")
	}
	return strings.Join(read, ", ")
}

// cell takes off the marks with which a spreadsheet is told that a cell is text.
func (h *header) cell(row table.Row, f field) string {
	column, found := h.columns[f]
	if !found || column >= len(row.Cells) {
		return ""
	}
	text := row.Cells[column]
	if inner, wrapped := strings.CutPrefix(text, `="`); wrapped && strings.HasSuffix(inner, `"`) {
		return strings.TrimSuffix(inner, `"`)
	}
	return strings.TrimPrefix(text, "'")
}

// describesInvoice tells an invoice that lacks its number from a row of sums that has no label.
func (h *header) describesInvoice(row table.Row) bool {
	date := h.cell(row, dateField)
	return strings.ContainsAny(date, "0123456789") && !prose.MatchString(date)
}
