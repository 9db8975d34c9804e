package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"navstream/internal/text/spelling"
	"navstream/internal/text/taxnumber"
	"navstream/nav"
	"navstream/nav/invoice"
)

const apiPath = "/invoiceService/v3"

// Endpoint returns the base URL of NAV's API, with test and production spelt out.
func (n NAV) Endpoint() string {
	switch strings.ToLower(n.URL) {
	case "test":
		return nav.TestURL
	case "production":
		return nav.ProductionURL
	}
	return strings.TrimRight(n.URL, "/")
}

func (n NAV) validate(p *problems) {
	u, ok := parseURL(n.Endpoint(), "http", "https")
	isNAV := ok && strings.HasSuffix("."+strings.TrimSuffix(strings.ToLower(u.Hostname()), "."), ".nav.gov.hu")
	switch {
	case n.URL == "":
		p.add("nav.url", "is required: test, production, or a URL that ends in %s", apiPath)
	case !ok || !strings.HasSuffix(u.Path, apiPath) || u.RawQuery != "" || u.Fragment != "":
		p.add("nav.url", "must be test, production, or an http(s) URL that ends in %s", apiPath)
	case u.User != nil:
		p.add("nav.url", "holds a login: remove it")
	case isNAV && u.Scheme != "https":
		p.add("nav.url", "must begin with https:// for NAV's own servers")
	}
	if isNAV && n.SettleTime < navSettleTime {
		p.add("nav.settle_time", "must be at least 6m with NAV's own servers, not %v: a request may still be under way there, and sending again would report its invoices twice", n.SettleTime)
	}
	positive(p, "nav.settle_time", n.SettleTime)
	positive(p, "nav.timeout", n.Timeout)
	if isNAV && n.Timeout >= n.SettleTime {
		p.add("nav.timeout", "must be shorter than nav.settle_time (%v), not %v", n.SettleTime, n.Timeout)
	}
	atLeast(p, "nav.requests_per_second", n.RequestsPerSecond, 0)
	positive(p, "nav.poll_interval", n.PollInterval)
	atLeast(p, "nav.breaker_failures", n.BreakerFailures, 1)
	positive(p, "nav.breaker_open_for", n.BreakerOpenFor)
	positive(p, "nav.watch_interval", n.WatchInterval)
	if _, ok := parseURL(n.Proxy, "http", "https", "socks5"); !ok && n.Proxy != "" {
		p.add("nav.proxy", "is not a URL, such as http://proxy:3128")
	}
	n.Software.validate(p)
}

// ForNAV returns the software block as the NAV client takes it.
func (s Software) ForNAV() nav.Software {
	return nav.Software{
		ID: s.ID, Name: s.Name, Operation: s.Operation, Version: s.Version,
		DevName: s.DevName, DevContact: s.DevContact, DevCountryCode: s.DevCountryCode, DevTaxNumber: s.DevTaxNumber,
	}
}

// The patterns and lengths are those of NAV's schemas. A request that breaks
// one is refused whole, with every invoice in it.
var (
	softwareID  = regexp.MustCompile(`^[0-9A-Z-]{18}$`)
	countryCode = regexp.MustCompile(`^[A-Z]{2}$`)
	loginName   = regexp.MustCompile(`^[a-zA-Z0-9]{6,15}$`)
)

func (s Software) validate(p *problems) {
	if !softwareID.MatchString(s.ID) {
		p.add("nav.software.id", "%q is not exactly 18 of A-Z, 0-9 and dash", s.ID)
	}
	checkLine(p, "nav.software.name", s.Name, 50)
	checkLine(p, "nav.software.version", s.Version, maxSoftwareVersion)
	checkLine(p, "nav.software.dev_name", s.DevName, 512)
	checkLine(p, "nav.software.dev_contact", s.DevContact, 200)
	if s.DevCountryCode != "" && !countryCode.MatchString(s.DevCountryCode) {
		p.add("nav.software.dev_country_code", "%q is not two capital letters, such as HU", s.DevCountryCode)
	}
	if s.DevTaxNumber != "" {
		checkLine(p, "nav.software.dev_tax_number", s.DevTaxNumber, 50)
	}
}

func checkLine(p *problems, key, text string, limit int) {
	required(p, key, strings.TrimSpace(text))
	if length := utf8.RuneCountInString(text); length > limit {
		p.add(key, "has %d characters; NAV takes at most %d", length, limit)
	}
	if strings.ContainsFunc(text, unicode.IsControl) {
		p.add(key, "holds a line break or control character, which NAV refuses")
	}
}

// ID returns the first 8 digits of the tax number, by which NAV knows the taxpayer.
func (t Taxpayer) ID() string { return taxnumber.ID(compact(t.TaxNumber)) }

// PredecessorID returns the first 8 digits of the legal predecessor's tax number, or "".
func (t Taxpayer) PredecessorID() string { return taxnumber.ID(compact(t.PredecessorTaxNumber)) }

// FirstReportingDay is when NAV began to take reports.
const FirstReportingDay invoice.Date = 2018_07_01

// FirstDays returns report_from by taxpayer id, in days since 1970-01-01, for the taxpayers that have it.
func (c *Config) FirstDays() map[string]int32 {
	days := map[string]int32{}
	for _, t := range c.Taxpayers {
		if day, err := spelling.Date(t.ReportFrom); err == nil {
			days[t.ID()] = day.Days()
		}
	}
	return days
}

// Credentials reads the technical user's secrets as they are now. They name no
// predecessor, under which NAV would show nothing of the taxpayer's own: see nav.Client.ForPredecessor.
func (t Taxpayer) Credentials() (nav.Credentials, error) {
	var failures []error
	read := func(key string, secret Secret) string {
		value, err := secret.Value()
		if err != nil {
			failures = append(failures, fmt.Errorf("%s of taxpayer %s: %w", key, t.ID(), err))
		}
		return value
	}
	credentials := nav.Credentials{
		Login:    t.Login,
		Password: read("password", t.Password),
		// Keys contain no white space, but are often copied with some.
		SigningKey:  strings.TrimSpace(read("signing_key", t.SigningKey)),
		ExchangeKey: strings.TrimSpace(read("exchange_key", t.ExchangeKey)),
		TaxNumber:   t.ID(),
	}
	if failures != nil {
		return nav.Credentials{}, errors.Join(failures...)
	}
	return credentials, nil
}

func validateTaxpayers(p *problems, taxpayers []Taxpayer) {
	const notTaxNumber = "%q is not a tax number, such as 12345676 or 12345676-2-41"
	if len(taxpayers) == 0 {
		p.add("taxpayers", "is required: give at least one, with tax_number, login, password, signing_key and exchange_key")
	}
	listed := map[string]string{}
	for i, t := range taxpayers {
		key := fmt.Sprintf("taxpayers[%d]", i)
		switch other, twice := listed[t.ID()]; {
		case t.TaxNumber == "":
			p.add(key+".tax_number", "is required")
		case t.ID() == "":
			p.add(key+".tax_number", notTaxNumber, t.TaxNumber)
		case twice:
			p.add(key+".tax_number", "%s is also %s: list each taxpayer once", t.ID(), other)
		default:
			listed[t.ID()] = key
		}
		required(p, key+".login", t.Login)
		if !loginName.MatchString(t.Login) {
			p.add(key+".login", "is not a technical user's name, which has 6 to 15 letters and digits")
		}
		requiredSecret(p, key+".password", t.Password)
		requiredSecret(p, key+".signing_key", t.SigningKey)
		requiredSecret(p, key+".exchange_key", t.ExchangeKey)
		if t.PredecessorTaxNumber != "" && t.PredecessorID() == "" {
			p.add(key+".predecessor_tax_number", notTaxNumber, t.PredecessorTaxNumber)
		}
		checkDay(p, key+".report_from", t.ReportFrom)
	}
}

// checkDay passes an empty text.
func checkDay(p *problems, key, text string) {
	if day, err := spelling.Date(text); err != nil && text != "" {
		p.add(key, "%q is not a day, such as 2026-03-01", text)
	} else if err == nil && day < FirstReportingDay {
		p.add(key, "%s is before %s, when NAV began to take reports", day, FirstReportingDay)
	}
}
