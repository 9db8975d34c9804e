package document

import (
	"regexp"
	"slices"
	"strings"

	"github.com/quagmt/udecimal"

	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// This file has the conditions under which an unknown field contradicts the invoice.

// numbers returns the field's values that are numbers other than 0, with or without a unit.
func (d *doubt) numbers() []invoice.Decimal {
	var numbers []invoice.Decimal
	for _, value := range d.Values {
		// Whether a comma groups thousands is beside the point here.
		value = strings.ReplaceAll(unitOfNumber.ReplaceAllString(value, ""), ",", ".")
		if number, err := spelling.Number(value); err == nil && !number.IsZero() {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

var unitOfNumber = regexp.MustCompile(`(?i)[%€$£]|\s*(ft|huf|eur|usd)\.?\s*$`)

// says reports whether one of the field's values matches, in lower case and without separators or accents.
func (e *evidence) says(pattern *regexp.Regexp) bool {
	return slices.ContainsFunc(e.Values, func(value string) bool { return len(value) <= 64 && pattern.MatchString(bareWord(value)) })
}

func (e *evidence) isTrue() bool {
	flag, err := spelling.Boolean(e.Values[0])
	return err == nil && flag && len(e.Values) == 1
}

// isFlag reports whether the field is true, and has a name that matches.
func (e *evidence) isFlag(pattern *regexp.Regexp) bool {
	return e.isTrue() && pattern.MatchString(bareWord(e.Name))
}

// anyLine reports whether matches is true of the field's line, or of any line if the field is in the head.
func (e *evidence) anyLine(matches func(line int) bool) bool {
	if e.line >= 0 {
		return matches(e.line)
	}
	for i := range e.Lines() {
		if matches(i) {
			return true
		}
	}
	return false
}

var (
	forintWord    = regexp.MustCompile(`^(huf|ft|n|348|(magyar|hungarian)?forint)$`)
	majorCurrency = regexp.MustCompile(`^(eur|euro|usd|gbp|chf)$`)
)

// otherCurrency is true if the field suggests another currency. If the event gives its currency, only a line's field can contradict it.
func otherCurrency(e *evidence) bool {
	if e.given.Currency == "" {
		_, notFlag := spelling.Boolean(e.Values[0])
		return notFlag != nil && !e.says(forintWord)
	}
	code := strings.ToUpper(strings.TrimSpace(e.Values[0]))
	_, quoted := usualRates[code]
	return e.line >= 0 && (quoted || code == forint) && code != e.detail().CurrencyCode
}

func namesMajorCurrency(e *evidence) bool {
	return e.given.Currency == "" && e.says(majorCurrency) && !e.says(forintWord)
}

func otherExchangeRate(e *evidence) bool {
	numbers := e.numbers()
	switch {
	case len(numbers) == 0 || numbers[0].Equal(udecimal.One):
		return false
	case e.given.Currency == "":
		return true
	case e.line < 0 || e.detail().CurrencyCode == forint:
		return false
	}
	line := &e.given.Lines[e.line]
	hasOwn := line.Details != nil && line.Details.ExchangeRate != nil || line.NetAmountHUF != nil || line.GrossAmountHUF != nil
	return !hasOwn && !numbers[0].Equal(e.detail().ExchangeRate)
}

var (
	operationWord  = regexp.MustCompile(`^(sz?torno|modify|annul)$`)
	correctionWord = regexp.MustCompile(`sz?torno|^modif(y|ication)|^annul|^cancel|^correct|^credit(note|memo|invoice)?$|^revers(al|e)$|^(out)?refund$|^return$|visszaru|helyesbit|modosit|ervenytelenit|jovair|^38[14]$`)
)

func namesCorrection(e *evidence) bool {
	return e.operation == invoice.Create && e.says(correctionWord)
}

func namesOperation(e *evidence) bool {
	return e.operation == invoice.Create && len(e.Values) == 1 && e.says(operationWord)
}

func namesOriginal(e *evidence) bool {
	return e.given.Original == nil && slices.ContainsFunc(e.Values, func(value string) bool {
		_, notFlag := spelling.Boolean(value)
		return notFlag != nil && strings.TrimSpace(value) != e.number
	})
}

var categoryWord = regexp.MustCompile(`^(is)?(simplified|aggregate|egyszerusitett|gyujto)(invoice|szamla)?$`)

func otherCategory(e *evidence) bool {
	return e.given.Category == "" && (len(e.Values) == 1 && e.says(categoryWord) || e.isFlag(categoryWord))
}

func otherDeliveryDate(e *evidence) bool {
	reported := e.detail().InvoiceDeliveryDate
	switch {
	case e.line >= 0 && e.detail().InvoiceCategory == invoice.CategoryAggregate:
		if details := e.given.Lines[e.line].Details; details != nil && !details.DeliveryDate.IsZero() {
			return false
		}
		reported = 0
	case !e.given.DeliveryDate.IsZero():
		return false
	case e.given.Original != nil:
		reported = 0 // the chain's, which is not known here
	}
	// A list or an object has other dates too, unless it is a misspelt details.
	if len(e.Values) > 1 && reported != 0 {
		return false
	}
	return slices.ContainsFunc(e.Values, func(value string) bool {
		day, err := spelling.Date(value)
		return err == nil && day != reported
	})
}

func lineDiscountLost(e *evidence) bool {
	discount := e.given.Lines[e.line].Discount
	applied := discount != nil && (discount.Amount != nil || discount.Rate != nil)
	return !applied && e.restsOnPrice(e.line) && len(e.numbers()) > 0 && !e.isTrue() && !e.priceIsReduced() && !e.lineAgrees()
}

var (
	takenBackWord = regexp.MustCompile(`^(is)?(return|refund|void(ed)?|sz?torno(zott)?|visszaru)$`)
	typeName      = regexp.MustCompile(`^(line|item|row|tetel|sor)?(type|kind|tipus)$`)
)

// takenBackAsSale leaves a correction alone: its line may take a return back.
func takenBackAsSale(e *evidence) bool {
	saysSo := e.isFlag(takenBackWord) || typeName.MatchString(bareWord(e.Name)) && e.says(takenBackWord)
	return saysSo && e.operation == invoice.Create && figuresOf(&e.Lines()[e.line]).gross.Value.IsPos() && !e.totalAgrees()
}

var proFormaWord = regexp.MustCompile(`^(is)?(proforma(invoice|szamla)?|dijbekero|elolegbekero)$`)

func namesProForma(e *evidence) bool {
	return e.isFlag(proFormaWord) || documentTypeName.MatchString(bareWord(e.Name)) && len(e.Values) == 1 && e.says(proFormaWord)
}

var (
	documentTypeName = regexp.MustCompile(`^(invoice|doc|document|szamla|bizonylat)?(type|kind|tipus|tipusa)$`)
	minorUnitWord    = regexp.MustCompile(`^(amounts?|prices?)?(in)?(cents?|minor(units?)?|filler(ben)?)$`)
)

func inMinorUnits(e *evidence) bool {
	return e.isFlag(minorUnitWord) || len(e.Values) == 1 && e.says(minorUnitWord)
}

var percentWord = regexp.MustCompile(`percent|^pct$|^rate$|szazalek`)

func percentTakenAsAmount(e *evidence) bool {
	discount := e.given.Lines[e.line].Discount
	saysPercent := e.says(percentWord) || e.isFlag(percentWord) || e.Values[0] == "%"
	return saysPercent && discount != nil && discount.Amount != nil && discount.Rate == nil && e.restsOnPrice(e.line)
}

func priceIsForSeveral(e *evidence) bool {
	numbers := e.numbers()
	return len(numbers) == 1 && !numbers[0].Equal(udecimal.One) && e.restsOnPrice(e.line)
}

// invoiceDiscountLost takes a discount in the head for the sum of those in the lines, if they have any.
func invoiceDiscountLost(e *evidence) bool {
	discounted := e.anyLine(func(i int) bool {
		line := &e.Lines()[i]
		return line.LineDiscountData != nil || figuresOf(line).gross.Value.Sign() == -e.sum.gross.Value.Sign()
	})
	return len(e.numbers()) > 0 && len(e.Lines()) > 0 && !discounted && !e.totalAgrees()
}

func chargeLost(e *evidence) bool {
	numbers := e.numbers()
	return len(e.Values) == 1 && len(numbers) == 1 && !e.isTrue() && !e.totalAgrees() &&
		!e.anyLine(func(i int) bool { return e.nearAny(numbers[0], figuresOf(&e.Lines()[i]).all()) })
}

var grossWord = regexp.MustCompile(`^(gross|brutto|incl)`)

func grossTakenAsNet(e *evidence) bool {
	return (e.isTrue() || e.says(grossWord)) && e.anyLine(func(i int) bool {
		taxed := !figuresOf(&e.Lines()[i]).vat.Value.IsZero()
		return taxed && e.given.Lines[i].GrossUnitPrice == nil && e.restsOnPrice(i)
	})
}

var (
	vatCaseWord = regexp.MustCompile(`^(aam|tam|kbaet|kbauk|eam|nam|atk|eufad37|eufade|eue|ho|fad|reversecharge|(non)?refundablevat|travelagency|secondhand|artwork|antiques)$`)
	markingName = regexp.MustCompile(`revers.*charge|forditott|(^|^is|vat|tax)exempt|(^|afa|ado)mentes|outofscope|marginscheme|^(is)?novat`)
	vatName     = regexp.MustCompile(`vat|tax|afa|^ado|^case|exempt|mentes|scope|margin`)
)

// markingLost is true if the field says that no VAT is charged, and only rates are reported.
func markingLost(e *evidence) bool {
	aboutVat := e.record == "lines.vat" || vatName.MatchString(bareWord(e.Name))
	if !e.isFlag(markingName) && (!aboutVat || !e.says(vatCaseWord)) {
		return false
	}
	return len(e.Lines()) > 0 && !e.anyLine(func(i int) bool {
		marking := e.Lines()[i].VatRate()
		return marking != nil && marking.VatPercentage == nil && marking.VatContent == nil
	})
}

func textLineHasAmount(e *evidence) bool {
	line := &e.given.Lines[e.line]
	bare := line.UnitPrice == nil && line.GrossUnitPrice == nil && line.NetAmount == nil && line.GrossAmount == nil
	return bare && len(e.numbers()) > 0
}

// nearAny ignores signs, because systems differ in how they sign their own fields.
func (e *evidence) nearAny(value invoice.Decimal, figures []invoice.Decimal) bool {
	lines := 1
	if e.line < 0 {
		lines = len(e.Lines())
	}
	return slices.ContainsFunc(figures, func(figure invoice.Decimal) bool { return e.near(value.Abs(), figure.Abs(), lines) })
}

// isNoneOf reports whether the field has numbers, and none is one of the figures, in units or in hundredths.
func (e *evidence) isNoneOf(figures []invoice.Decimal) bool {
	numbers := e.numbers()
	if len(numbers) == 1 && slices.ContainsFunc(e.Values, groupedThousands.MatchString) {
		numbers = append(numbers, numbers[0].Mul64(1000))
	}
	return len(numbers) > 0 && !slices.ContainsFunc(numbers, func(number invoice.Decimal) bool {
		return e.nearAny(number, figures) || e.nearAny(number.Mul(cent), figures)
	})
}

var groupedThousands = regexp.MustCompile(`^-?[1-9]\d{0,2}[.,]\d{3}(\D|$)`)

// lineAndUnitFigures has the line's amounts, and those of one unit: a name such as gross may mean either.
func (e *evidence) lineAndUnitFigures() []invoice.Decimal {
	figures := figuresOf(&e.Lines()[e.line]).all()
	quantity := e.written(e.line).quantity
	if quantity == nil {
		return figures
	}
	for _, figure := range slices.Clone(figures) {
		if each, err := figure.Div(*quantity); err == nil {
			figures = append(figures, each)
		}
	}
	return figures
}

func otherLineAmount(e *evidence) bool {
	w := e.written(e.line)
	if !e.restsOnPrice(e.line) || w.quantity == nil || w.price == nil {
		return false
	}
	return e.isNoneOf(append(e.lineAndUnitFigures(), *w.quantity, *w.price, w.extended()))
}

func otherVatAmount(e *evidence) bool {
	given, normal := &e.given.Lines[e.line], e.Lines()[e.line].LineAmountsNormal
	if normal == nil || given.VatAmount != nil || given.NetAmount != nil && given.GrossAmount != nil || e.confirmed() {
		return false
	}
	// Some call the rate vatValue.
	rate := normal.LineVatRate.VatPercentage
	isRate := func(number invoice.Decimal) bool { return number.Equal(*rate) || number.Mul(cent).Equal(*rate) }
	if rate != nil && slices.ContainsFunc(e.numbers(), isRate) {
		return false
	}
	return e.isNoneOf(e.lineAndUnitFigures())
}

func otherTotal(e *evidence) bool {
	totals := e.given.Totals
	if totals != nil && (totals.Net != nil || totals.Gross != nil || len(totals.ByRate) > 0) {
		return false
	}
	// A simplified invoice has no net or VAT to compare with.
	hasSuch := e.detail().InvoiceCategory != invoice.CategorySimplified || !netOrVatName.MatchString(bareWord(e.Name))
	// A line that could not be worked out has its own finding.
	whole := !e.anyLine(func(i int) bool { return e.given.Lines[i].Vat != nil && figuresOf(&e.Lines()[i]).gross.Value.IsZero() })
	figures := e.sum.all()
	if grossName.MatchString(bareWord(e.Name)) {
		figures = []invoice.Decimal{e.sum.gross.Value, e.sum.gross.HUF}
	}
	return hasSuch && whole && e.isNoneOf(figures)
}

var (
	netOrVatName = regexp.MustCompile(`net|vat|tax|afa`)
	grossName    = regexp.MustCompile(`gross|grand|brutto|vegosszeg`)
	personWord   = regexp.MustCompile(`^(is)?(private(person|individual)?|naturalperson|maganszemely)$`)
	statusName   = regexp.MustCompile(`vat|afa`)
)

func otherBuyerStatus(e *evidence) bool {
	if e.given.Customer != nil && e.given.Customer.VatStatus != "" {
		return false
	}
	buyer := e.InvoiceHead.CustomerInfo
	other := strings.EqualFold(e.Values[0], invoice.CustomerOther) && statusName.MatchString(bareWord(e.Name))
	return e.isFlag(personWord) || len(e.Values) == 1 && e.says(personWord) || other && buyer != nil && buyer.CustomerVatStatus != invoice.CustomerOther
}
