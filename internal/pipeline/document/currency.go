package document

import (
	"slices"
	"strings"

	"github.com/quagmt/udecimal"

	"navstream/internal/text/codelist"
	"navstream/nav/invoice"
	"navstream/schemas"
	"navstream/transform"
)

// usualRates has the rough worth in forints, in 2025, of one unit of each currency that
// the Hungarian central bank quotes, and of two from the region that it does not: HRK and MKD.
var usualRates = func() map[string]invoice.Decimal {
	rates := map[string]invoice.Decimal{}
	for code, rate := range map[string]string{
		"AUD": "230", "BGN": "200", "BRL": "63", "CAD": "250", "CHF": "420", "CNY": "49", "CZK": "16",
		"DKK": "53", "EUR": "400", "GBP": "460", "HKD": "45", "HRK": "53", "IDR": "0.021", "ILS": "100", "INR": "4",
		"ISK": "2.8", "JPY": "2.4", "KRW": "0.25", "MKD": "6.5", "MXN": "18", "MYR": "82", "NOK": "34", "NZD": "200",
		"PHP": "6.1", "PLN": "94", "RON": "79", "RSD": "3.4", "RUB": "4.2", "SEK": "36", "SGD": "270",
		"THB": "11", "TRY": "8.9", "UAH": "8.5", "USD": "350", "ZAR": "20",
	} {
		rates[code] = udecimal.MustParse(rate)
	}
	return rates
}()

// bandFactor is how many times a rate may be above or below the usual one. It leaves room
// for years of drift, and still catches a decimal point that slipped one place.
var bandFactor = udecimal.MustParse("5")

var atCurrency = place{"currency", "invoiceHead/invoiceDetail/currencyCode"}

func (d *Document) checkCurrency(p *part) {
	currency := p.detail().CurrencyCode
	if currency == forint {
		return
	}
	switch decimals, known := codelist.CurrencyDecimals(currency); {
	case !known:
		d.add(p.finding(invoice.Error, codeUnknownCurrency, -1, atCurrency, "is not a currency of ISO 4217: write its code, such as EUR"))
		return
	case decimals == 0:
		d.checkWholeAmounts(p)
	}
	d.checkExchangeRates(p, currency)
}

func (d *Document) checkExchangeRates(p *part, currency string) {
	usual, quoted := usualRates[currency]
	check := func(rate invoice.Decimal, line int, at place) {
		if !quoted && rate.Equal(udecimal.One) {
			d.add(p.finding(invoice.Warn, codeExchangeRate, line, at, "is 1, as if the amounts were forints: give the forints for one unit of the currency"))
		}
		if !quoted {
			return
		}
		if rate.GreaterThan(usual.Mul(bandFactor)) || rate.Mul(bandFactor).LessThan(usual) {
			d.add(p.finding(invoice.Warn, codeExchangeRate, line, at, "is "+rate.String()+", far from the "+usual.String()+
				" or so that is usual for "+currency+": give the forints for one unit, not for 100, and not the inverse"))
		}
	}
	head := p.detail().ExchangeRate
	check(head, -1, place{"exchangeRate", "invoiceHead/invoiceDetail/exchangeRate"})
	for i := range p.Lines() {
		line := &p.Lines()[i]
		if own := line.AggregateInvoiceLineData; own != nil && own.LineExchangeRate != nil && !own.LineExchangeRate.Equal(head) {
			check(*own.LineExchangeRate, i, place{"details.exchangeRate", "aggregateInvoiceLineData/lineExchangeRate"})
		}
		if advance := line.AdvanceData; advance != nil && advance.AdvancePaymentData != nil {
			check(advance.AdvancePaymentData.AdvanceExchangeRate, i, place{"details.advancePayment.exchangeRate", "advanceData/advancePaymentData/advanceExchangeRate"})
		}
	}
}

// roundingFor rounds an event to whole units if each of its foreign currencies is set so.
func (b *Builder) roundingFor(event *schemas.InvoiceIssued) transform.Rounding {
	hasDecimals := func(currency string) bool {
		code := strings.ToUpper(strings.TrimSpace(currency))
		return code != "" && code != forint && !b.wholeCurrencies[code]
	}
	rounding := b.rounding
	if !hasDecimals(event.Currency) && !slices.ContainsFunc(event.Batch, func(p schemas.BatchInvoice) bool { return hasDecimals(p.Currency) }) {
		rounding.Foreign = 0
	}
	return rounding
}

// checkWholeAmounts notes given amounts with decimals that their currency has not.
func (d *Document) checkWholeAmounts(p *part) {
	hasFraction := func(amount invoice.Amount) bool { return !amount.Value.Equal(amount.Value.Trunc(0)) }
	if slices.ContainsFunc(p.Lines(), func(line invoice.Line) bool {
		f := figuresOf(&line)
		return hasFraction(f.net) || hasFraction(f.vat) || hasFraction(f.gross)
	}) {
		d.add(p.finding(invoice.Info, codeFraction, -1, atCurrency, "has no decimals, but amounts are given with them, and were reported so"))
	}
}
