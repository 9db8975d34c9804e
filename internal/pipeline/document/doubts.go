package document

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"navstream/internal/text/findingcode"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file checks the decoder's doubts, such as unknown fields, against the invoice that was built without them.

// maxUnknownNames and maxDoubts bound the work and the memory that an absurd record costs.
const (
	maxUnknownNames = 2000
	maxDoubts       = 500_000
)

// doubt is a schemas.Doubt, placed in its event.
type doubt struct {
	schemas.Doubt
	// record is the path of its record without positions or batch, such as lines.vat.
	record string
	// batchPart and line are positions in the batch and in the lines, or -1.
	batchPart, line int
	// suspicions are those that its name raises.
	suspicions []*suspicion
}

// field leaves out a name that may be data.
func (d *doubt) field() string {
	if !spelling.IsFieldName(d.Name) {
		return d.Parent
	}
	return strings.TrimPrefix(d.Parent+"."+d.Name, ".")
}

// doubts collects the doubts of one record that may affect its figures.
type doubts struct {
	list   []doubt
	byName map[[2]string][]*suspicion
	// witnesses are the unknown fields whose values may confirm the invoice as it is reported.
	witnesses map[position][]witness
	roles     map[[2]string]role
}

func (ds *doubts) note(from schemas.Doubt) {
	d := doubt{Doubt: from, batchPart: -1, line: -1}
	for step := range strings.SplitSeq(from.Parent, ".") {
		name, index := splitIndex(step)
		if name == "batch" {
			d.batchPart = index
			continue
		}
		if name == "lines" {
			d.line = index
		}
		d.record = strings.TrimPrefix(d.record+"."+name, ".")
	}
	if d.Unknown {
		d.suspicions = ds.raisedBy(d.record, d.Name)
		ds.noteWitness(&d)
	}
	if (!d.Unknown || len(d.suspicions) > 0 || navName(&d) != "") && len(ds.list) < maxDoubts {
		ds.list = append(ds.list, d)
	}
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

func (ds *doubts) raisedBy(record, name string) []*suspicion {
	key := [2]string{record, name}
	raised, known := ds.byName[key]
	if known || len(ds.byName) == maxUnknownNames || len(name) > 64 {
		return raised
	}
	bare := bareWord(name)
	for i := range suspicions {
		s := &suspicions[i]
		if slices.Contains(s.records, record) && s.raisedBy(bare) {
			raised = append(raised, s)
		}
	}
	if ds.byName == nil {
		ds.byName = map[[2]string][]*suspicion{}
	}
	ds.byName[key] = raised
	return raised
}

// bareWord leaves the letters and digits of text, in lower case and without accents.
func bareWord(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFD.String(text))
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

func navName(d *doubt) string { return navNames[[2]string{d.record, spelling.Fold(d.Name)}] }

// readNAVNames takes a figure under NAV's own name for it, where the event has none under
// ours. Such a name can mean nothing else.
func (d *Document) readNAVNames(event *schemas.InvoiceIssued, ds *doubts) {
	ds.list = slices.DeleteFunc(ds.list, func(doubt doubt) bool {
		field := navName(&doubt)
		if field == "" || len(doubt.Values) != 1 {
			return false
		}
		body := &event.Invoice
		if doubt.batchPart >= 0 {
			body = &event.Batch[doubt.batchPart].Invoice
		}
		if !fillIn(body, doubt.line, field, strings.TrimSpace(doubt.Values[0])) {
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
	told := map[[2]string]bool{}
	for i := range ds.list {
		doubt := &ds.list[i]
		concerned := parts
		if doubt.batchPart >= 0 {
			concerned = parts[doubt.batchPart : doubt.batchPart+1]
		}
		for j := range concerned {
			key := [2]string{doubt.record, doubt.Name}
			if told[key] || doubt.line >= len(concerned[j].Lines()) {
				break
			}
			if f, matters := (&evidence{doubt: doubt, part: &concerned[j], number: d.Number, witnesses: ds.witnesses}).weigh(); matters {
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
	number    string
	witnesses map[position][]witness
}

func (e *evidence) weigh() (f invoice.Finding, matters bool) {
	f = invoice.Finding{Severity: invoice.Error, Code: codeMisnamed, Field: e.field(), Line: e.line + 1}
	if !e.Unknown {
		f.Severity, f.Code = invoice.Warn, findingcode.AmbiguousPoint
		f.Message = f.Field + " has a point before three digits, which was read as the decimal mark: write thousands without one, as in 24990"
		return f, e.mayMeanThousands()
	}
	for _, s := range e.suspicions {
		if s.confirmedBy(e) {
			subject := f.Field + " is not a known field, and"
			if !spelling.IsFieldName(e.Name) {
				subject = strings.TrimSpace(f.Field + " has a field with an unusual name, and")
			}
			f.Message = subject + " ignoring it could report " + s.risk + ": " + s.advice
			return f, true
		}
	}
	return f, false
}

// mayMeanThousands is false where three decimals are usual: in weights, exchange rates
// and foreign prices.
func (e *evidence) mayMeanThousands() bool {
	switch e.Name {
	case "unitPrice", "grossUnitPrice":
		return e.detail().CurrencyCode == forint && e.restsOnPrice(e.line)
	case "quantity":
		fractional := !strings.HasSuffix(strings.TrimSpace(e.Values[0]), "000")
		return e.record == "lines" && fractional && e.Lines()[e.line].UnitOfMeasure == "PIECE" && e.restsOnPrice(e.line)
	case "exchangeRate", "unitPriceHUF":
		return false
	}
	return slices.Contains([]string{"lines", "lines.discount", "totals", "totals.byRate"}, e.record)
}
