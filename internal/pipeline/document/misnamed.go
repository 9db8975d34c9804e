package document

import (
	"regexp"
	"slices"

	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// suspicion describes an unknown field that may be a misnamed one of ours, and so would change
// the figures. The name alone refuses nothing: the field's value must also contradict the
// invoice that was built without it.
type suspicion struct {
	// records are where such a field stands, with "" for the event itself.
	records []string
	// A name raises it by matching names but not except, or by being a typo of one of fields.
	// The patterns see it in lower case, without separators or accents.
	names, except *regexp.Regexp
	fields        []string
	confirmedBy   func(*evidence) bool
	risk, advice  string
}

func (s *suspicion) raisedBy(name string) bool {
	if s.except != nil && s.except.MatchString(name) {
		return false
	}
	return s.names.MatchString(name) || spelling.Mistyped(name, s.fields) != ""
}

var (
	inHead    = []string{"", "details"}
	inLine    = []string{"lines", "lines.details"}
	inTotals  = []string{"", "details", "totals"}
	inEither  = slices.Concat(inTotals, inLine)
	inMarking = slices.Concat(inHead, inLine, []string{"lines.vat"})

	anyName = regexp.MustCompile(``)
	// aside is true of names for something that is only related to the invoice's own figure.
	aside = regexp.MustCompile(`pay|paid|display|base|account|bank|report|settle|home|local|order|expect|estimat|plan|request|cost|purchas|prefer|second`)
	// otherType is true of names for the type of something else than the document.
	otherType = regexp.MustCompile(aside.String() + `|card|kartya|tender|fizet|customer|buyer|vevo|ship|deliver|szallit|^(credit|sale|entry)`)
	// label is true of names for text about a figure, or for a figure that is no part of the price.
	label       = regexp.MustCompile(`(id|code|no|name|text|type|kod)$|descr|reason|group|days|date|able|allow(ed)?$|max|cash|pay|skonto|weight|track|zip|phone|number|level|tier|class|category|points|next|(before|without)discount`)
	discounting = regexp.MustCompile(`discount|^(line|item)?disc(pct|perc|amt|rate|$)|promo(tion)?amount|rebate|rabat|reduction|allowance|percentoff|coupon|kupon|kedv|engedm|surcharge|felar`)
)

// The first one that the evidence confirms gives the finding.
var suspicions = []suspicion{
	{
		records: inEither, fields: []string{"currency"}, except: aside, confirmedBy: otherCurrency,
		names: regexp.MustCompile(`currency(code|id|iso|isocode|name|symbol)?$|^(cur|curr|ccy)(code)?$|penznem|deviza(nem)?(kod)?$|valuta|wahrung|^waer[ks]$`),
		risk:  "the wrong currency", advice: "write the invoice's one currency as currency, with its exchangeRate",
	},
	{
		records: []string{""}, names: anyName, except: aside, confirmedBy: namesMajorCurrency,
		risk: "the wrong currency", advice: "write the invoice's one currency as currency, with its exchangeRate",
	},
	{
		records: inEither, fields: []string{"exchangeRate"}, except: aside, confirmedBy: otherExchangeRate,
		names: regexp.MustCompile(`(exch(ange)?|fx|currency|conversion|huf)rate$|arfolyam|^fx$`),
		risk:  "the wrong forint amounts", advice: "write currency and exchangeRate, or on the line of an aggregate invoice details.exchangeRate",
	},
	{
		records: inHead, fields: []string{"operation"}, confirmedBy: namesCorrection,
		names: regexp.MustCompile(`(type|typecode|kind|operation|action|mode|tipus|tipusa|muvelet|fajta|jelleg)$|^op$`), except: otherType,
		risk: "a correction as a new invoice", advice: correctionAdvice,
	},
	{
		records: inHead, names: anyName, except: otherType, confirmedBy: namesOperation,
		risk: "a correction as a new invoice", advice: correctionAdvice,
	},
	{
		records: inHead, confirmedBy: func(e *evidence) bool { return e.operation == invoice.Create && e.isTrue() },
		names: regexp.MustCompile(`^(is)?(sz?torno|credit(note|memo)|cancell?ation|correction|corrective|reversal|refund|helyesbito|modosito|jovairo)(invoice|szamla|flag)?$`),
		risk:  "a correction as a new invoice", advice: correctionAdvice,
	},
	{
		records: inHead, fields: []string{"original"}, confirmedBy: namesOriginal,
		names: regexp.MustCompile(`^(orig|original|corrected|corrects|cancell?ed|cancels|credited|reversed|modified|eredeti|helyesbitett|sz?tornozott)` +
			`(invoice|document|doc|szamla)(number|no|nr|id|ref|szam|szama|sorszam)?$|^(original(number|no)|invoicereference|corrects|cancels|(sz?torno|correction)of)$`),
		risk: "a correction as a new invoice", advice: correctionAdvice,
	},
	{
		records: inHead, confirmedBy: func(e *evidence) bool { return e.sum.gross.Value.IsNeg() && namesOriginal(e) },
		names: regexp.MustCompile(`^(ref|related|parent|previous|preceding|source|hivatkoz|kapcsolod).*(invoice|doc|szamla)`),
		risk:  "a correction as a new invoice", advice: correctionAdvice,
	},
	{
		records: []string{"original"}, names: anyName, confirmedBy: func(e *evidence) bool { return e.given.Original == nil && namesOriginal(e) },
		risk: "a correction as a new invoice", advice: correctionAdvice,
	},
	{
		records: inHead, names: anyName, confirmedBy: namesProForma,
		risk: "a pro forma as an invoice", advice: "NAV takes invoices only, so keep it off the topic, or leave it out with a mapping",
	},
	{
		records: inEither, confirmedBy: inMinorUnits,
		names: regexp.MustCompile(`cents$|minor|filler|^(amounts?|prices?|money|currency)units?$`),
		risk:  "amounts 100 times too high", advice: "write amounts in whole units of the currency, and leave this field out",
	},
	{
		records: inLine, names: anyName, confirmedBy: takenBackAsSale,
		risk: "a returned or voided item as sold", advice: "give a return a negative quantity, and leave a voided line out; if it was sold, give totals.gross",
	},
	{
		records: inHead, names: anyName, except: aside, confirmedBy: otherCategory,
		risk: "gross prices as net ones, or the wrong kind of invoice", advice: "write category as SIMPLIFIED or AGGREGATE",
	},
	{
		records: slices.Concat(inHead, inLine), fields: []string{"deliveryDate", "details"}, except: aside, confirmedBy: otherDeliveryDate,
		names: regexp.MustCompile(`^(invoice|line|actual)?(dateof)?(deliver(y|ed)|fulfil+(ment|ed)|supply|performance|completion|service|sale|vat|tax(point)?)(date|day|on|at)?$|` +
			`^(szamla)?telj(esites)?(i|e)?(datum|datuma|nap|napja|kelte|idopont|idopontja|ideje)?$`),
		risk: "the wrong day of supply", advice: "write deliveryDate, or on the line of an aggregate invoice details.deliveryDate",
	},
	{
		records: []string{""}, fields: []string{"lines"}, confirmedBy: func(e *evidence) bool { return len(e.Lines()) == 0 && len(e.numbers()) > 0 },
		names: regexp.MustCompile(`(lines?|items?|rows|positions|products|entries|tetel(ek)?|sorok)$`),
		risk:  "a total of 0", advice: "write the list as lines",
	},
	{
		records: inLine, fields: []string{"discount"}, names: discounting, except: label, confirmedBy: lineDiscountLost,
		risk: "the full price", advice: discountAdvice,
	},
	{
		records: []string{"lines.discount"}, names: anyName, except: label, confirmedBy: lineDiscountLost,
		risk: "the full price", advice: discountAdvice,
	},
	{
		records: []string{"lines", "lines.discount"}, confirmedBy: percentTakenAsAmount,
		names: regexp.MustCompile(`^(discount)?(type|kind|mode|unit|(is)?percent(age)?)$`),
		risk:  "a percentage as an amount", advice: `write discount as {"rate": "20%"}`,
	},
	{
		records: inLine, confirmedBy: priceIsForSeveral,
		names: regexp.MustCompile(`^(price(unit|per|base|quantity)|per|(price)?base(quantity|qty))$`),
		risk:  "the price of several units as that of one", advice: "give the price of one unit, or netAmount",
	},
	{
		records: inTotals, fields: []string{"discount"}, names: discounting, except: label, confirmedBy: invoiceDiscountLost,
		risk: "the full price and VAT", advice: "NAV has no discount on a whole invoice, so give each line its discount, or add a negative line for each VAT rate; " +
			"if the prices include it, give totals.gross",
	},
	{
		records: inTotals, confirmedBy: chargeLost,
		names: regexp.MustCompile(`^(shipping|freight|postage|handling|delivery|service|cod|szallitas|szallitasi|kezelesi|utanvet|szerviz)(fee|cost|charge|price|amount|total|dij|koltseg)$|^(total)?(shipping|freight|postage)$`),
		risk:  "too low a total", advice: "a charge is a line of its own; if the lines include it, give totals.gross",
	},
	{
		records: inMarking, confirmedBy: grossTakenAsNet,
		names: regexp.MustCompile(`^(is)?inclu(ded|sive)(inprice)?$|(incl(udes?|uding|usive)?(of)?(vat|tax(es)?)|(vat|tax(es)?)incl(uded|usive)?|(gross|brutto)(prices?|pricing|ar|arak)?|pric(e|ing)(type|mode|basis)|taxbehaviou?r|lineamounttypes?|artipus|afas(ar|arak))$`),
		risk:  "VAT on top of gross prices", advice: "write a price that includes VAT as grossUnitPrice",
	},
	{
		records: inMarking, names: anyName, confirmedBy: markingLost,
		risk: "the wrong VAT", advice: `write the line's vat as {"case": "AAM"}, {"reverseCharge": true} or the like, without a rate`,
	},
	{
		records: inLine, fields: []string{"unitPrice", "grossUnitPrice", "netAmount", "grossAmount"}, except: label, confirmedBy: textLineHasAmount,
		names: regexp.MustCompile(`price|amount|total|net|gross|brutto|osszeg|ertek|egysegar|^(ar|sum|value|fee|cost|rate|dij)$`),
		risk:  "a line without its amount", advice: `write unitPrice (net), grossUnitPrice or netAmount, and vat as {"rate": "27%"}`,
	},
	{
		records: inLine, fields: []string{"netAmount", "grossAmount"}, except: discounting, confirmedBy: otherLineAmount,
		names: regexp.MustCompile(`^(line|item|row|tetel|sor)?(total)?(net|gross|netto|brutto)?(total|subtotal|amount|amt|sum|value|osszeg|ertek)?(net|gross)?$|^(total|extended|line)price$`),
		risk:  "another amount than the invoice's", advice: "write the line's amount as netAmount or grossAmount",
	},
	{
		records: slices.Concat(inLine, []string{"lines.vat"}), fields: []string{"vatAmount"}, except: regexp.MustCompile(`^net`), confirmedBy: otherVatAmount,
		names: regexp.MustCompile(`^(line|item)?(vat|tax|afa)(amount|amt|value|total|sum|osszeg|ertek)$`),
		risk:  "another VAT than the invoice's", advice: "write the line's VAT as vatAmount",
	},
	{
		records: inTotals, fields: []string{"totals"}, confirmedBy: otherTotal,
		names: regexp.MustCompile(`^(invoice|grand)?((net|gross|vat|tax|netto|brutto|afa)?(total|osszesen|vegosszeg)(net|gross|vat|tax)?(amount|price)?|(net|gross|vat)amount|(netto|brutto)osszeg|total(inc|ex)c?l?(vat|tax))$`),
		risk:  "another total than the invoice's", advice: "the lines do not add up to it, so mend them, or write it as totals.net, totals.vat or totals.gross",
	},
	{
		records: []string{"customer"}, names: anyName, confirmedBy: otherBuyerStatus,
		risk: "the wrong kind of buyer", advice: "write customer.vatStatus as DOMESTIC, OTHER or PRIVATE_PERSON",
	},
}

const (
	correctionAdvice = `write operation as MODIFY or STORNO, and original as {"invoiceNumber": "..."}`
	discountAdvice   = `write discount as {"rate": "20%"} or {"amount": 500}; if the price includes it, give netAmount`
)
