package ubl

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"navstream/nav/invoice"
)

// The Kafka headers that say what NAV needs and UBL has no place for.
const (
	HeaderBuyerStatus  = "nav-buyer-status"
	HeaderExchangeRate = "nav-exchange-rate"
	HeaderVatCase      = "nav-vat-case"
	HeaderOriginal     = "nav-original-invoice"

	headerOperation = "nav-operation"
)

// Headers holds the values of those headers.
type Headers struct {
	BuyerStatus, ExchangeRate, VatCase, Original string
}

// Set keeps the value if name is one of the headers.
func (h *Headers) Set(name string, value []byte) {
	var field *string
	switch name {
	case HeaderBuyerStatus:
		field = &h.BuyerStatus
	case HeaderExchangeRate:
		field = &h.ExchangeRate
	case HeaderVatCase:
		field = &h.VatCase
	case HeaderOriginal:
		field = &h.Original
	default:
		return
	}
	*field = strings.TrimSpace(string(value))
}

// Check returns the error of a value that cannot be read.
func (h *Headers) Check() error {
	_, status := h.buyerStatus()
	_, rate := h.exchangeRate()
	_, cases := h.vatCases()
	return cmp.Or(status, rate, cases)
}

func (h *Headers) buyerStatus() (string, error) {
	status := strings.ToUpper(h.BuyerStatus)
	if !slices.Contains([]string{"", invoice.CustomerPrivatePerson, invoice.CustomerOther, invoice.CustomerDomestic}, status) {
		return "", fmt.Errorf("%s must be PRIVATE_PERSON, OTHER or DOMESTIC", HeaderBuyerStatus)
	}
	return status, nil
}

// exchangeRate is zero if the header is left out.
func (h *Headers) exchangeRate() (invoice.Decimal, error) {
	rate, readable := parseDecimal(h.ExchangeRate)
	if h.ExchangeRate != "" && (!readable || !rate.IsPos()) {
		return rate, fmt.Errorf("%s is not a number above 0: write the forints for one unit, as in 391.25", HeaderExchangeRate)
	}
	return rate, nil
}

// vatCases returns the case that is chosen for each category.
func (h *Headers) vatCases() (map[string]string, error) {
	chosen := map[string]string{}
	for _, pair := range strings.FieldsFunc(strings.ToUpper(h.VatCase), func(c rune) bool { return c == ',' }) {
		code, navCase, _ := strings.Cut(pair, "=")
		code, navCase = strings.TrimSpace(code), strings.TrimSpace(navCase)
		switch cases := vatCategories[code].cases; {
		case cases == nil || chosen[code] != "":
			return chosen, fmt.Errorf("%s must name each of the categories E, Z, O, AE, K and G at most once, as in E=TAM,O=ATK", HeaderVatCase)
		case !slices.Contains(cases, navCase):
			return chosen, fmt.Errorf("%s can give %s only %s", HeaderVatCase, code, strings.Join(cases, ", "))
		}
		chosen[code] = navCase
	}
	return chosen, nil
}
