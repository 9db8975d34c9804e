package ubl

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/quagmt/udecimal"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
)

const forint = "HUF"

func (r *reader) document(operation string) {
	event := r.Event
	r.credit = r.root.name == creditNoteName
	r.origins[""] = r.root
	event.InvoiceNumber = r.required(r.root, "ID").text
	event.IssueDate = r.date(r.required(r.root, "IssueDate"))
	r.currency = r.required(r.root, "DocumentCurrencyCode").code()
	event.Currency = r.currency
	kind := r.kind()
	event.Details = new(schemas.InvoiceDetails)
	if kind.selfBilled {
		event.Details.SelfBillingIndicator = new(true)
	}
	r.supplier()
	r.customer()
	r.taxRepresentative()
	r.exchangeRate()
	vat := r.totals()
	r.lines(vat, kind.advance)
	r.operation(kind, invoice.Operation(operation))
	r.deliveryDate()
	r.payment()
}

// documentKind is what a type code of UNTDID 1001 means for the report.
type documentKind struct {
	corrects, selfBilled, advance bool
	// mayReplace is true where the amounts may be the original's anew, and not the change to them.
	mayReplace bool
}

var (
	invoiceKinds = map[string]documentKind{
		"380": {}, "388": {}, "393": {}, "326": {}, "82": {},
		"386": {advance: true},
		"389": {selfBilled: true},
		"383": {corrects: true},
		"384": {corrects: true, mayReplace: true},
	}
	creditNoteKinds = map[string]documentKind{
		"381": {corrects: true}, "396": {corrects: true}, "81": {corrects: true}, "83": {corrects: true},
		"261": {corrects: true, selfBilled: true},
	}
)

func (r *reader) kind() documentKind {
	kinds, known := invoiceKinds, "82, 326, 380, 383, 384, 386, 388, 389 and 393; a credit note has the root CreditNote"
	if r.credit {
		kinds, known = creditNoteKinds, "81, 83, 261, 381 and 396"
	}
	code := r.required(r.root, "{type}")
	kind, ok := kinds[code.text]
	if !ok && code.text != "" {
		r.fail(findingcode.InvalidValue, code, "is not a type that the connector reports: those are "+known)
	}
	return kind
}

// operation decides between an invoice and a correction. Only the sender can tell a STORNO from a MODIFY.
func (r *reader) operation(kind documentKind, given invoice.Operation) {
	event, code := r.Event, r.one(r.root, "{type}")
	switch {
	case !slices.Contains([]invoice.Operation{"", invoice.Create, invoice.Modify, invoice.Storno}, given):
		r.failHeader(headerOperation, "must be CREATE, MODIFY or STORNO for a UBL document")
		return
	case given == invoice.Create && (kind.corrects || r.headers.Original != ""):
		r.fail(findingcode.ConflictingFields, code, "or the header "+HeaderOriginal+" makes the document a correction, but the header "+headerOperation+" is CREATE: leave that out")
		return
	case given == "" && kind.mayReplace:
		r.fail(findingcode.MissingField, code, "is 384, whose amounts may replace the original's, while NAV adds them to it: if they are the change alone, "+
			"set the header "+headerOperation+" to MODIFY; if not, issue a credit note and a new invoice")
	}
	preceding := r.precedingInvoices()
	if given == invoice.Create || given == "" && !kind.corrects && len(preceding) == 0 && r.headers.Original == "" {
		event.Operation = invoice.Create
		return
	}
	event.Operation = cmp.Or(given, invoice.Modify)
	event.Original = &schemas.Original{InvoiceNumber: r.headers.Original}
	switch {
	case r.headers.Original != "":
	case len(preceding) == 0:
		absent, _ := r.root.first("BillingReference")
		r.fail(findingcode.MissingField, r.one(absent, "InvoiceDocumentReference/ID"), "is required, as NAV takes a correction only with its original: "+
			"add it, or give the original's number in the header "+HeaderOriginal)
	case slices.ContainsFunc(preceding, func(e *element) bool { return e.text != preceding[0].text }):
		r.fail(findingcode.ConflictingFields, preceding[0], "is one of several preceding invoices, and the lines do not say which they correct: "+
			"give the original's number in the header "+HeaderOriginal+", or set "+headerOperation+" to CREATE if this is a new invoice")
	default:
		event.Original.InvoiceNumber = preceding[0].text
		r.origins["original"] = preceding[0]
		if given == "" && !kind.corrects && !event.Totals.Gross.IsNeg() {
			r.report(invoice.Warn, CodeOperationAssumed, preceding[0], "made the invoice a MODIFY that adds to the one it names: "+
				"set the header "+headerOperation+" to MODIFY, or to CREATE for a new invoice, such as the final one after an advance")
		}
	}
}

func (r *reader) precedingInvoices() []*element {
	var numbers []*element
	for _, reference := range r.root.all("BillingReference") {
		if number := r.one(reference, "InvoiceDocumentReference/ID"); number.text != "" {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// taxPointAtIssue is the code of UNTDID 2005 by which VAT is due on the day of issue.
const taxPointAtIssue = "3"

// deliveryDate is the day on which VAT falls due. With none, NAV asks for the issue date,
// and a correction takes its chain's.
func (r *reader) deliveryDate() {
	candidates := []*element{r.one(r.root, "TaxPointDate")}
	if r.one(r.root, "InvoicePeriod/DescriptionCode").text == taxPointAtIssue {
		candidates = append(candidates, r.one(r.root, "IssueDate"))
	}
	delivered := r.one(r.root, "Delivery/ActualDeliveryDate")
	for _, candidate := range append(candidates, delivered) {
		if candidate.text != "" {
			r.Event.DeliveryDate = r.date(candidate)
			r.origins["deliveryDate"] = candidate
			return
		}
	}
	if r.Event.Original != nil {
		return
	}
	for _, holder := range append([]*element{r.root}, r.root.all("{line}")...) {
		if end := r.date(r.one(holder, "InvoicePeriod/EndDate")); !end.IsZero() && end != r.Event.IssueDate {
			r.report(invoice.Warn, findingcode.DeliveryDateAssumed, candidates[0], "and ActualDeliveryDate (BT-72) are left out, so the issue date was reported, "+
				"though an InvoicePeriod ends on "+end.String()+": give the day of supply")
			return
		}
	}
}

func (r *reader) exchangeRate() {
	if r.currency == forint || r.currency == "" {
		return
	}
	group := r.one(r.root, "TaxExchangeRate")
	written := r.one(group, "CalculationRate")
	rate := r.decimal(written)
	usable := written.text != "" && r.givesForintsForOne(group)
	fromHeader, readable := parseDecimal(r.headers.ExchangeRate)
	const advice = ": give the forints for one unit in the header " + HeaderExchangeRate + ", as in 391.25"
	switch {
	case r.headers.ExchangeRate != "" && (!readable || !fromHeader.IsPos()):
		r.failHeader(HeaderExchangeRate, "is not a number above 0: write the forints for one unit, as in 391.25")
	case usable && readable && !rate.Equal(fromHeader):
		r.fail(findingcode.ConflictingFields, written, "differs from the header "+HeaderExchangeRate+": leave the header out")
	case usable:
		r.Event.ExchangeRate = &rate
		r.origins["exchangeRate"] = written
	case readable:
		r.Event.ExchangeRate = &fromHeader
	case written.text != "":
		r.fail(findingcode.InvalidValue, group, "is not a rate that multiplies one unit of DocumentCurrencyCode (BT-5) into HUF"+advice)
	default:
		r.fail(findingcode.MissingField, r.one(r.root, "DocumentCurrencyCode"), "is not HUF, and there is no TaxExchangeRate with a CalculationRate"+advice)
	}
}

func (r *reader) givesForintsForOne(rate *element) bool {
	forOne := func(name string) bool {
		base := r.one(rate, name)
		return base.text == "" || r.decimal(base).Equal(udecimal.One)
	}
	return r.one(rate, "SourceCurrencyCode").code() == r.currency && r.one(rate, "TargetCurrencyCode").code() == forint &&
		cmp.Or(r.one(rate, "MathematicOperatorCode").code(), "MULTIPLY") == "MULTIPLY" &&
		forOne("SourceCurrencyBaseRate") && forOne("TargetCurrencyBaseRate")
}

// paymentMethod translates a code of UNTDID 4461. It is "" for those that name no means.
func paymentMethod(code string) string {
	switch code {
	case "", "1", "ZZZ":
		return ""
	case "10":
		return "CASH"
	case "30", "31", "42", "58":
		return "TRANSFER"
	case "48", "54", "55":
		return "CARD"
	}
	return "OTHER"
}

// navAccount matches the account numbers that NAV allows, without spaces and hyphens.
var navAccount = regexp.MustCompile(`^(\d{16}|\d{24}|[A-Z]{2}\d\d[0-9A-Z]{11,30})$`)

var withoutSeparators = strings.NewReplacer(" ", "", "\u00a0", "", "-", "", ".", "")

func (r *reader) payment() {
	event := r.Event
	due := r.one(r.root, "DueDate")
	// A refund goes to the buyer, who may be a private person, and a factored invoice to a third party.
	paysSeller := event.Operation == invoice.Create && event.Totals.Gross.IsPos() &&
		!strings.HasPrefix(r.one(r.root, "LegalMonetaryTotal/PayableAmount").text, "-") && !r.one(r.root, "PayeeParty").present
	for i, means := range r.root.all("PaymentMeans") {
		if method := paymentMethod(r.one(means, "PaymentMeansCode").code()); i == 0 {
			event.PaymentMethod = method
		} else if method != event.PaymentMethod {
			event.PaymentMethod = ""
		}
		if due.text == "" {
			due = r.one(means, "PaymentDueDate")
		}
		account := withoutSeparators.Replace(r.one(means, "PayeeFinancialAccount/ID").code())
		if paysSeller && event.Supplier.BankAccountNumber == "" && navAccount.MatchString(account) {
			event.Supplier.BankAccountNumber = account
		}
	}
	event.PaymentDate = r.date(due)
	r.origins["paymentDate"] = due
}
