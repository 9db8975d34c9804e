package ubl

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/quagmt/udecimal"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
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
	event.Details = r.details(kind)
	r.deliveryDate()
	r.supplier()
	r.customer()
	r.taxRepresentative()
	r.exchangeRate()
	vat := r.totals()
	inLines := r.lines(vat, kind.advance)
	r.operation(kind, invoice.Operation(operation), inLines)
	r.checkPeriods()
	r.payment()
}

func (r *reader) exchangeRate() {
	if r.currency == forint || r.currency == "" {
		return
	}
	group := r.one(r.root, "TaxExchangeRate")
	written := r.one(group, "CalculationRate")
	rate := r.decimal(written)
	usable := written.text != "" && r.givesForintsForOne(group)
	fromHeader, err := r.headers.exchangeRate()
	const advice = ": give the forints for one unit in the header " + HeaderExchangeRate + ", as in 391.25"
	switch {
	case err != nil:
		r.failHeader(err.Error())
	case usable:
		if fromHeader.IsPos() && !rate.Equal(fromHeader) {
			r.outranks(written, HeaderExchangeRate)
		}
		r.Event.ExchangeRate = &rate
		r.origins["exchangeRate"] = written
	case fromHeader.IsPos():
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
	// Several terms are instalments, of which none is the day for the whole.
	if terms := r.root.all("PaymentTerms"); due.text == "" && len(terms) == 1 {
		due = r.one(terms[0], "PaymentDueDate")
	}
	event.PaymentDate = r.date(due)
	r.origins["paymentDate"] = due
}
