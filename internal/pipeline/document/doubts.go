package document

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/quagmt/udecimal"

	"navstream/internal/text/findingcode"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file weighs what the decoder could not be sure of against the invoice that was built without it.

// maxDoubts bounds the work and the memory that an absurd record costs.
const maxDoubts = 500_000

// doubt is one value in an unknown field, or a number whose point may group thousands.
type doubt struct {
	// parent and name are as in schemas.Doubt. key is the value's innermost name, which may be name.
	parent, name, key, value string
	unknown, inText          bool
	// isSet says that the value is true, in any spelling.
	isSet bool
	// record is the path of its record without positions or batch, such as lines.vat.
	record string
	// batchPart and line are positions in the batch and in the lines, or -1.
	batchPart, line int
	// suspicions are those that it raises.
	suspicions []*suspicion
	// mayBeFigure says that only a given total can show it to be harmless.
	mayBeFigure bool
}

// field leaves out a name that may be data.
func (d *doubt) field() string {
	if !spelling.IsFieldName(d.name) {
		return d.parent
	}
	return strings.TrimPrefix(d.parent+"."+d.name, ".")
}

// doubts collects the doubts of one record that may affect its figures.
type doubts struct {
	ignored ignoredFields
	list    []doubt
	count   int
	// names keeps what the names of unknown fields say, since lines repeat them.
	names map[[3]string]*naming
}

// naming is what an unknown field's place and names say of it, whatever its value.
type naming struct {
	// suspicions are those that its value may raise.
	suspicions []*suspicion
	bareKey    string
	isAside    bool
	// isExcused says that it is named as an identifier is, or that the settings name it.
	isExcused, isNAVName bool
}

// maxNamings bounds the memory of a record whose names all differ.
const maxNamings = 2000

func (ds *doubts) namingOf(d *doubt) *naming {
	id := [3]string{d.record, d.name, d.key}
	if known := ds.names[id]; known != nil {
		return known
	}
	name, key := bareWord(d.name), bareWord(d.key)
	n := &naming{
		suspicions: suspicionsOf(d.record, name, key), bareKey: key, isAside: aside.MatchString(name) || key != name && aside.MatchString(key),
		isExcused: d.isLabelled() || ds.ignored.has(d.record, d.name) || ds.ignored.has("", d.key), isNAVName: navName(d) != "",
	}
	if ds.names == nil {
		ds.names = map[[3]string]*naming{}
	}
	if len(ds.names) < maxNamings {
		ds.names[id] = n
	}
	return n
}

func (ds *doubts) note(from schemas.Doubt) {
	if ds.count += len(from.Values); ds.count > maxDoubts {
		return
	}
	d := doubt{parent: from.Parent, name: from.Name, unknown: from.Unknown, inText: from.InText}
	d.record, d.batchPart, d.line = locate(from.Parent)
	for i, value := range from.Values {
		d.value = strings.TrimSpace(value)
		if !d.unknown {
			ds.list = append(ds.list, d)
			continue
		}
		d.key = cmp.Or(from.Keys[i], d.name)
		d.isSet = isTrue(d.value) || isTrueLetter(d.key, d.value)
		named := ds.namingOf(&d)
		d.suspicions = named.raisedBy(&d)
		d.mayBeFigure = !named.isExcused && (d.isSet || !numberIn(d.value).IsZero())
		if d.mayBeFigure || len(d.suspicions) > 0 || named.isNAVName {
			ds.list = append(ds.list, d)
		}
	}
}

// isLabelled lets an outer name count too, as in externalIds, but discountCode may be an object with an amount.
func (d *doubt) isLabelled() bool {
	return isLabel(d.key) || isLabel(d.name) && !moneyKey.MatchString(bareWord(d.key)) && !codeName.MatchString(bareWord(d.name))
}

// locate splits a path such as batch[1].lines[0].vat into lines.vat and the two positions.
func locate(path string) (record string, batchPart, line int) {
	batchPart, line = -1, -1
	for step := range strings.SplitSeq(path, ".") {
		name, index := splitIndex(step)
		if name == "batch" {
			batchPart = index
			continue
		}
		if name == "lines" {
			line = index
		}
		record = strings.TrimPrefix(record+"."+name, ".")
	}
	return record, batchPart, line
}

// splitIndex splits lines[2] into its name and its index, which is -1 if there is none.
func splitIndex(step string) (name string, index int) {
	name, digits, _ := strings.Cut(strings.TrimSuffix(step, "]"), "[")
	index, err := strconv.Atoi(digits)
	if err != nil {
		return name, -1
	}
	return name, index
}

// navNames maps the record and the folded name of a figure in NAV's XML to the event's field.
var navNames = map[[2]string]string{
	{"", "currencycode"}:                   "currency",
	{"", "invoicedeliverydate"}:            "deliveryDate",
	{"", "invoicecategory"}:                "category",
	{"lines", "linenetamount"}:             "netAmount",
	{"lines", "linevatamount"}:             "vatAmount",
	{"lines", "linegrossamountnormal"}:     "grossAmount",
	{"lines", "linegrossamountsimplified"}: "grossAmount",
}

func navName(d *doubt) string { return navNames[[2]string{d.record, spelling.Fold(d.key)}] }

// readNAVNames takes a figure under NAV's own name for it, where the event has none under
// ours. Such a name can mean nothing else.
func (d *Document) readNAVNames(event *schemas.InvoiceIssued, ds *doubts) {
	ds.list = slices.DeleteFunc(ds.list, func(doubt doubt) bool {
		field := navName(&doubt)
		if field == "" || doubt.key != doubt.name {
			return false
		}
		body := &event.Invoice
		if doubt.batchPart >= 0 {
			body = &event.Batch[doubt.batchPart].Invoice
		}
		if !fillIn(body, doubt.line, field, doubt.value) {
			return false
		}
		for i := range d.Findings {
			if f := &d.Findings[i]; f.Code == findingcode.UnknownField && f.Field == doubt.field() {
				f.Message = f.Field + " is NAV's name for " + field + ", and was read as that"
			}
		}
		return true
	})
}

// fillIn sets a field that is left out, and reports whether it did.
func fillIn(body *schemas.Invoice, line int, field, text string) bool {
	amount, notAmount := spelling.Number(text)
	day, notDay := spelling.Date(text)
	code := strings.ToUpper(text)
	switch {
	case field == "currency" && body.Currency == "" && notAmount != nil:
		body.Currency = text
	case field == "deliveryDate" && body.DeliveryDate.IsZero() && notDay == nil:
		body.DeliveryDate = day
	case field == "category" && body.Category == "" && (code == invoice.CategoryNormal || code == invoice.CategorySimplified || code == invoice.CategoryAggregate):
		body.Category = code
	case notAmount != nil:
		return false
	case field == "netAmount" && body.Lines[line].NetAmount == nil:
		body.Lines[line].NetAmount = &amount
	case field == "vatAmount" && body.Lines[line].VatAmount == nil:
		body.Lines[line].VatAmount = &amount
	case field == "grossAmount" && body.Lines[line].GrossAmount == nil:
		body.Lines[line].GrossAmount = &amount
	default:
		return false
	}
	return true
}

// weighDoubts adds a finding for each name whose doubt matters, once however many lines repeat it.
func (d *Document) weighDoubts(ds *doubts, parts []part) {
	if ds.count > maxDoubts {
		d.fail(findingcode.LimitExceeded, "", "the record has more than 500,000 values in unknown fields: leave them out with a mapping")
		return
	}
	told := map[[2]string]bool{}
	for i := range ds.list {
		doubt := &ds.list[i]
		concerned := parts
		if doubt.batchPart >= 0 {
			concerned = parts[doubt.batchPart : doubt.batchPart+1]
		}
		for j := range concerned {
			key := [2]string{doubt.record, doubt.name}
			if told[key] || doubt.line >= len(concerned[j].Lines()) {
				break
			}
			if f, matters := (&evidence{doubt: doubt, part: &concerned[j], number: d.Number}).weigh(); matters {
				d.add(f)
				told[key] = true
			}
		}
	}
}

// evidence is a doubt together with the invoice that was built without the doubtful field.
type evidence struct {
	*doubt
	*part
	// number is the document's own.
	number string
}

func (e *evidence) weigh() (f invoice.Finding, matters bool) {
	f = invoice.Finding{Severity: invoice.Error, Code: findingcode.MisnamedField, Field: e.field(), Line: e.line + 1}
	if !e.unknown {
		// In a bare number the point can only mark decimals, unless its writer did not know that.
		if !e.inText {
			f.Severity = invoice.Warn
		}
		f.Code = findingcode.AmbiguousPoint
		f.Message = f.Field + " has a point before three digits, which may mark decimals or thousands: write 24990 or 24.99, and not 24.990"
		return f, e.mayMeanThousands()
	}
	subject := f.Field + " is not a known field, and"
	if !spelling.IsFieldName(e.doubt.name) {
		subject = strings.TrimSpace(f.Field + " has a field with an unusual name, and")
	}
	for _, s := range e.suspicions {
		if s.contradicts(e) {
			f.Message = subject + " ignoring it could report " + s.risk + ": " + s.advice
			return f, true
		}
	}
	f.Message = subject + " it could change a figure: " + waysOut(e.doubt)
	return f, e.mayBeFigure && !e.isVouchedFor()
}

var cashRounding = udecimal.MustParse("2")

// isVouchedFor reports whether the totals show the field to change no figure. They cannot if it is the very
// amount that passed for the rounding of many lines, or if it may be the gross total that they lack.
func (e *evidence) isVouchedFor() bool {
	if !e.confirmed {
		return false
	}
	figure, total := numberIn(e.value), e.total()
	gap := total.gross.Value.Sub(e.sum.gross.Value).Abs()
	if gap.GreaterThan(e.unit.Mul(cashRounding)) && gap.Equal(figure) && !e.near(total.gross.Value, e.unroundedGross(), 0) {
		return false
	}
	return e.record != "totals" || e.given.Totals.Gross != nil ||
		slices.ContainsFunc([]invoice.Amount{total.net, total.vat, total.gross}, func(a invoice.Amount) bool { return e.near(a.Value.Abs(), figure, 1) })
}

// mayMeanThousands is false where three decimals are usual: in weights, exchange rates
// and foreign prices.
func (e *evidence) mayMeanThousands() bool {
	switch e.doubt.name {
	case "unitPrice", "grossUnitPrice":
		return e.detail().CurrencyCode == forint && e.restsOnPrice(e.line)
	case "quantity":
		fractional := !strings.HasSuffix(e.value, "000")
		return e.record == "lines" && fractional && e.Lines()[e.line].UnitOfMeasure == "PIECE" && e.restsOnPrice(e.line)
	case "exchangeRate", "unitPriceHUF":
		return false
	}
	return slices.Contains([]string{"lines", "lines.discount", "totals", "totals.byRate"}, e.record)
}
