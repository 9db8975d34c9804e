package nav

import (
	"cmp"
	"crypto/aes"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"navstream/internal/text/taxnumber"
)

// NAV's two environments.
const (
	TestURL       = "https://api-test.onlineszamla.nav.gov.hu/invoiceService/v3"
	ProductionURL = "https://api.onlineszamla.nav.gov.hu/invoiceService/v3"
)

// Config configures a Client.
type Config struct {
	// URL is TestURL, ProductionURL or a simulator's. It has no default.
	URL string
	// Credentials is asked on each call, so that keys can be rotated.
	Credentials func() (Credentials, error)
	Software    Software
	// HTTPClient must not repeat requests. Default: NewHTTPClient("", "").
	HTTPClient *http.Client
	// Timeout bounds a whole call. Default: 65 s, just over NAV's own 60. It
	// starts anew after each 8 MiB in which a status repeats a batch modification.
	Timeout time.Duration
}

// Credentials are those of a technical user. However they are printed, logged
// or marshalled, only the login and the tax number show.
type Credentials struct {
	Login       string
	Password    string
	SigningKey  string
	ExchangeKey string
	// TaxNumber is the taxpayer's, of which the first eight digits count.
	TaxNumber string
	// PredecessorTaxNumber puts every call under that legal predecessor, so
	// that no query sees the taxpayer's own data, not even the status of what
	// it has just sent. Client.ForPredecessor chooses for each call instead.
	PredecessorTaxNumber string
}

func (c Credentials) String() string { return c.Login + "@" + c.TaxNumber }

// Format keeps the secrets from every verb of package fmt.
func (c Credentials) Format(f fmt.State, _ rune) { _, _ = f.Write([]byte(c.String())) }

// MarshalText keeps the secrets from JSON, YAML and package slog.
func (c Credentials) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

var (
	loginPattern      = regexp.MustCompile(`^[a-zA-Z0-9]{6,15}$`)
	softwareIDPattern = regexp.MustCompile(`^[0-9A-Z-]{18}$`)
	countryPattern    = regexp.MustCompile(`^([A-Z]{2})?$`)
)

// Validate checks the form of the credentials. NAV would call a malformed
// login INVALID_REQUEST, which reads as if an invoice were to blame.
func (c Credentials) Validate() error {
	switch {
	case !loginPattern.MatchString(c.Login):
		return errors.New("the login must be 6 to 15 letters and digits")
	case c.Password == "":
		return errors.New("the password is empty")
	case c.SigningKey == "":
		return errors.New("the signing key is empty")
	case taxnumber.ID(c.TaxNumber) == "":
		return errors.New("the tax number must have 8 or 11 digits")
	case c.PredecessorTaxNumber != "" && taxnumber.ID(c.PredecessorTaxNumber) == "":
		return errors.New("the predecessor's tax number must have 8 or 11 digits")
	case len(c.ExchangeKey) != aes.BlockSize:
		return fmt.Errorf("the exchange key must have 16 characters, not %d", len(c.ExchangeKey))
	}
	return nil
}

// taxpayerID shortens a tax number to the eight digits that the API takes. Other text is left for NAV to refuse.
func taxpayerID(text string) string { return cmp.Or(taxnumber.ID(text), text) }

// Software describes the calling program to NAV.
type Software struct {
	// ID is 18 capitals, digits or dashes, of the developer's choice.
	ID   string
	Name string
	// Operation is LOCAL_SOFTWARE or ONLINE_SERVICE.
	Operation  string
	Version    string
	DevName    string
	DevContact string
	// DevCountryCode and DevTaxNumber are optional.
	DevCountryCode string
	DevTaxNumber   string
}

// Validate checks the description against NAV's schema.
func (s Software) Validate() error {
	switch {
	case !softwareIDPattern.MatchString(s.ID):
		return errors.New("software ID must be 18 capitals, digits or dashes")
	case s.Operation != "LOCAL_SOFTWARE" && s.Operation != "ONLINE_SERVICE":
		return errors.New("software Operation must be LOCAL_SOFTWARE or ONLINE_SERVICE")
	case !countryPattern.MatchString(s.DevCountryCode):
		return errors.New("software DevCountryCode must be two capitals")
	}
	err := errors.Join(
		checkText("software Name", s.Name, 50), checkText("software Version", s.Version, 15),
		checkText("software DevName", s.DevName, 512), checkText("software DevContact", s.DevContact, 200))
	if s.DevTaxNumber != "" {
		err = errors.Join(err, checkText("software DevTaxNumber", s.DevTaxNumber, 50))
	}
	return err
}

func checkText(field, text string, limit int) error {
	if strings.TrimSpace(text) == "" || utf8.RuneCountInString(text) > limit || strings.ContainsFunc(text, unicode.IsControl) {
		return fmt.Errorf("%s must be one line of 1 to %d characters", field, limit)
	}
	return nil
}
