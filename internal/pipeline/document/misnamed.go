package document

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/quagmt/udecimal"
	"golang.org/x/text/unicode/norm"

	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// suspicion describes a misnamed field that no sum would show. It counts whatever else speaks for the field.
// Its patterns see names and values in lower case, without separators or accents.
type suspicion struct {
	// records are where such a field stands, with "" for the event itself.
	records []string
	// names matches the field's name, unless that is a typo of field. With neither, any name will do.
	names *regexp.Regexp
	field string
	// says matches the value, or the name of a flag that is true. If it is nil, any value will do.
	says *regexp.Regexp
	// contradicts holds the field against the invoice that was built without it.
	contradicts  func(*evidence) bool
	risk, advice string
}

var (
	inHead   = []string{"", "details", "totals"}
	inLine   = []string{"lines", "lines.details", "lines.vat", "lines.discount"}
	anywhere = slices.Concat(inHead, inLine)

	// aside matches the names of what is only related to the invoice, such as paymentCurrency or cardType.
	aside = regexp.MustCompile(`pay|paid|display|base|account|bank|report|settle|home|local|order|expect|estimat|plan|request|cost|purchas|prefer|` +
		`second|card|kartya|tender|fizet|ship|szallit|source|(delivery|customer|buyer|vevo|sale|entry)(type|kind|mode|tipus)`)
	// neverAside matches what counts even under such a name, as refund does in orderType.
	neverAside = regexp.MustCompile(`^(sz?torno|refund|creditnote|(is)?cashaccounting)$`)
	// manner matches the names of fields that say how another is meant.
	manner     = regexp.MustCompile(`(type|kind|mode|unit|basis|behaviou?r|status|tipusa?|included)s?$`)
	forintWord = regexp.MustCompile(`^(huf|ft|348|(magyar|hungarian)?forint)$`)
)

const (
	currencyRisk, currencyAdvice     = "the wrong currency", "write the invoice's one currency as currency, with its exchangeRate"
	correctionRisk, correctionAdvice = "a correction as a new invoice", `write operation as MODIFY or STORNO, and original as {"invoiceNumber": "..."}`
	markingRisk, markingAdvice       = "the wrong VAT", `write the line's vat as {"case": "AAM"}, {"reverseCharge": true} or the like, without a rate`
)

var suspicions = []suspicion{
	{anywhere, pattern(`currency(code|id|iso|isocode|name|symbol)?$|^(cur|curr|ccy)(code)?$|penznem|deviza(nem)?(kod)?$|valuta|wahrung|^waer[ks]$`), "currency",
		nil, otherCurrency, currencyRisk, currencyAdvice},
	{inHead, nil, "", pattern(`^(is|in)?(eur|euro|usd|gbp|chf)$`), otherCurrency, currencyRisk, currencyAdvice},
	{anywhere, pattern(`(exch(ange)?|fx|currency|conversion|huf)rate$|arfolyam|^fx$`), "exchangeRate", nil, otherExchangeRate,
		"the wrong forint amounts", "write currency and exchangeRate, or on the line of an aggregate invoice details.exchangeRate"},
	{inHead, pattern(`(type|typecode|kind|operation|action|mode|tipus|tipusa|muvelet|fajta|jelleg)$|^op$`), "operation",
		pattern(`sz?torno|^modif(y|ication)|^annul|^cancel|^correct|^credit$|^revers(al|e)$|refund$|^return$|visszaru|helyesbit|modosit|ervenytelenit|jovair|^38[14]$`),
		isCreate, correctionRisk, correctionAdvice},
	{inHead, nil, "", pattern(`^(is)?(sz?torno|modify|annul|credit(note|memo|invoice)|cancell?ation|correcti(on|ve)|reversal|refund|helyesbito|modosito|jovairo)(invoice|szamla|flag)?$`),
		isCreate, correctionRisk, correctionAdvice},
	{inHead, pattern(`^((invoice|document|szamla)?(status|state|allapot)|(is)?(draft|cancell?ed|void(ed)?|return))$`), "",
		pattern(`^(is)?(draft|piszkozat|cancell?ed|void(ed)?|return)$`), func(e *evidence) bool { return isCreate(e) && e.key == e.doubt.name },
		"a draft or a return as a sale", "leave a draft out, and give a return or a cancellation its operation and original"},
	{inHead, pattern(`^(orig|original|corrected|corrects|cancell?ed|cancels|credited|reversed|modified|eredeti|helyesbitett|sz?tornozott)` +
		`(invoice|document|doc|szamla)(number|no|nr|id|ref|szam|szama|sorszam)?$|^(original(number|no)|invoicereference|corrects|cancels|(sz?torno|correction)of)$`), "original",
		nil, namesOriginal, correctionRisk, correctionAdvice},
	{inHead, pattern(`^(ref|related|parent|previous|preceding|hivatkoz|kapcsolod).*(invoice|doc|szamla)`), "", nil,
		func(e *evidence) bool { return e.sum.gross.Value.IsNeg() && namesOriginal(e) }, correctionRisk, correctionAdvice},
	{[]string{"original"}, nil, "", nil, namesOriginal, correctionRisk, correctionAdvice},
	{inHead, nil, "", pattern(`^(is)?(proforma(invoice|szamla)?|dijbekero|elolegbekero)$`), always,
		"a pro forma as an invoice", "NAV takes invoices only, so keep it off the topic, or leave it out with a mapping"},
	{anywhere, nil, "", pattern(`^(is|amounts?|prices?)?(are)?(in)?(cents?|minor(units?)?|filler(ben)?)$`), always,
		"amounts 100 times too high", "write amounts in whole units of the currency, and leave this field out"},
	{inHead, nil, "", pattern(`^(is)?(simplified|aggregate|egyszerusitett|gyujto)(invoice|szamla)?$`), func(e *evidence) bool { return e.given.Category == "" },
		"gross prices as net ones, or the wrong kind of invoice", "write category as SIMPLIFIED or AGGREGATE"},
	{anywhere, pattern(`^(invoice|line|actual)?(dateof)?(deliver(y|ed)|fulfil+(ment|ed)|supply|performance|completion|service|sale|vat|tax(point)?)(date|day|on|at)?$|` +
		`^(szamla)?telj(esites)?(i|e)?(datum|datuma|nap|napja|kelte|idopont|idopontja|ideje)?$`), "deliveryDate", nil, otherDeliveryDate,
		"the wrong day of supply", "write deliveryDate, or on the line of an aggregate invoice details.deliveryDate"},
	{[]string{"customer"}, nil, "", pattern(`^(is)?(private(person|individual)?|naturalperson|maganszemely)$`), lacksBuyerStatus,
		"the wrong kind of buyer", "write customer.vatStatus as DOMESTIC, OTHER or PRIVATE_PERSON"},
	{[]string{"customer"}, pattern(`vat|afa`), "vatStatus", pattern(`^other$`), lacksBuyerStatus,
		"the wrong kind of buyer", "write customer.vatStatus as DOMESTIC, OTHER or PRIVATE_PERSON"},
	{anywhere, pattern(`vat|tax|afa|^ado|^case|exempt|mentes|scope|margin`), "case",
		pattern(`^(aam|tam|kbaet|kbauk|eam|nam|atk|eufad37|eufade|eue|ho|fad|(non)?refundablevat|travelagency|secondhand|artwork|antiques)$`), onlyRates, markingRisk, markingAdvice},
	{anywhere, nil, "", pattern(`^(is)?((vat|domestic)?reverse?charged?|forditott(ado(zas)?|afas?)?|(vat|tax)?exempt(ed|ion)?|(afa|ado)?mentes|outofscope|marginscheme|novat(charge)?)$`),
		onlyRates, markingRisk, markingAdvice},
	{anywhere, nil, "", pattern(`^(is)?(cashaccounting|penzforgalmi(elszamolas)?|selfbill(ed|ing)|onszamlazas|advance(invoice)?|eloleg(szamla)?)$`), lacksIndicator,
		"the invoice without that marking", "write details.cashAccountingIndicator or details.selfBillingIndicator, or a line's details.advanceIndicator"},
	// These words change what a price means, as a flag would, so a total can vouch for them.
	{anywhere, manner, "", pattern(`^(gross|brutto|(tax|vat)?incl)`), addsVatToPrice, "VAT on top of gross prices", "write a price that includes VAT as grossUnitPrice"},
	{inLine, manner, "", pattern(`percent|^(pct|rate|%)$|szazalek`), takesOffAnAmount, "a percentage as an amount", `write discount as {"rate": "20%"}`},
	{inLine, manner, "", pattern(`^(return(ed)?|refund(ed)?|void(ed)?|sz?torno(zott)?|visszaru)$`), isSold,
		"a returned or voided item as sold", "give a return a negative quantity, and leave a voided line out; if it was sold, give totals.gross"},
}

var pattern = regexp.MustCompile

// suspicionsOf returns the suspicions that fit an unknown field's place, and its name or innermost key as bare words.
func suspicionsOf(record, name, key string) (fitting []*suspicion) {
	for i := range suspicions {
		s := &suspicions[i]
		if slices.Contains(s.records, record) && (s.names == nil || s.isNamedBy(name) || key != name && s.isNamedBy(key)) {
			fitting = append(fitting, s)
		}
	}
	return fitting
}

// raisedBy returns those of the field's suspicions that fit its value too.
func (n *naming) raisedBy(d *doubt) (raised []*suspicion) {
	said := n.bareKey
	if !d.isSet {
		said = bareWord(d.value)
	}
	if n.isAside && !neverAside.MatchString(said) {
		return nil
	}
	for _, s := range n.suspicions {
		if s.says == nil || s.says.MatchString(said) {
			raised = append(raised, s)
		}
	}
	return raised
}

func (s *suspicion) isNamedBy(name string) bool {
	return s.names.MatchString(name) || s.field != "" && spelling.Mistyped(name, []string{s.field}) != ""
}

// bareWord leaves the letters, digits and percent signs of a short text, in lower case and without accents.
func bareWord(text string) string {
	const longest = 64
	if len(text) > longest {
		return ""
	}
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '%' {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFD.String(text))
}

func always(*evidence) bool     { return true }
func isCreate(e *evidence) bool { return e.operation == invoice.Create }

// lacksIndicator is false of a word such as advance in a field that says how the buyer pays.
func lacksIndicator(e *evidence) bool {
	marksAdvance := e.anyLine(func(i int) bool { return e.Lines()[i].AdvanceData != nil })
	return e.isSet && !marksAdvance && e.detail().CashAccountingIndicator == nil && e.detail().SelfBillingIndicator == nil
}

func isFlag(value string) bool {
	_, err := spelling.Boolean(value)
	return err == nil || isTrue(value) || strings.EqualFold(value, "n")
}

// otherCurrency lets only a line's field contradict a currency that the event gives.
func otherCurrency(e *evidence) bool {
	if e.given.Currency == "" {
		return (e.isSet || !isFlag(e.value)) && !forintWord.MatchString(bareWord(e.value))
	}
	code := strings.ToUpper(e.value)
	return e.line >= 0 && isMoneyWord(code) && len(code) == len(forint) && code != e.detail().CurrencyCode
}

func otherExchangeRate(e *evidence) bool {
	switch rate := numberIn(e.value); {
	case rate.IsZero() || rate.Equal(udecimal.One):
		return false
	case e.given.Currency == "":
		return true
	case e.line < 0 || e.detail().CurrencyCode == forint:
		return false
	default:
		line := &e.given.Lines[e.line]
		hasOwn := line.Details != nil && line.Details.ExchangeRate != nil || line.NetAmountHUF != nil || line.GrossAmountHUF != nil
		return !hasOwn && !rate.Equal(e.detail().ExchangeRate)
	}
}

func namesOriginal(e *evidence) bool {
	return e.given.Original == nil && !isFlag(e.value) && e.value != e.number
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
	day, err := spelling.Date(e.value)
	return err == nil && day != reported || spelling.IsAmbiguousDate(err)
}

func lacksBuyerStatus(e *evidence) bool {
	return e.given.Customer == nil || e.given.Customer.VatStatus == ""
}

// onlyRates is true if the lines that the field is about are all reported with a rate.
func onlyRates(e *evidence) bool {
	return len(e.Lines()) > 0 && !e.anyLine(func(i int) bool {
		marking := e.Lines()[i].VatRate()
		return marking != nil && marking.VatPercentage == nil && marking.VatContent == nil
	})
}

func addsVatToPrice(e *evidence) bool {
	return e.anyLine(func(i int) bool {
		return e.restsOnPrice(i) && e.given.Lines[i].GrossUnitPrice == nil && !figuresOf(&e.Lines()[i]).vat.Value.IsZero()
	})
}

func takesOffAnAmount(e *evidence) bool {
	discount := e.given.Lines[e.line].Discount
	return discount != nil && discount.Amount != nil && discount.Rate == nil && e.restsOnPrice(e.line)
}

// isSold leaves a correction alone: its line may take a return back.
func isSold(e *evidence) bool {
	return isCreate(e) && figuresOf(&e.Lines()[e.line]).gross.Value.IsPos() && !e.confirmed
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
