package watch

import (
	"context"
	"crypto/tls"
	"errors"
	"strings"

	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
)

// Diagnosis is why a call to NAV failed, in an operator's terms.
type Diagnosis struct {
	// Cause is one word for scripts, such as password or throttled.
	Cause   string
	Problem string
	Mend    string
}

var refusals = map[string]Diagnosis{
	"INVALID_SECURITY_USER": {
		"password", "NAV refuses the login or the password",
		"Correct login and password, and see that the technical user was made in the environment that nav.url names.",
	},
	"INVALID_REQUEST_SIGNATURE": {
		"signing_key", "the signing key is wrong",
		"Copy the technical user's XML signing key from NAV's portal into signing_key.",
	},
	"INVALID_USER_RELATION": {
		"tax_number", "the technical user belongs to another taxpayer",
		"Correct tax_number, or use a technical user of this taxpayer.",
	},
	"NOT_REGISTERED_CUSTOMER": {
		"tax_number", "the taxpayer is not registered in Online Számla",
		"Correct tax_number, or register the taxpayer in the environment that nav.url names.",
	},
	"INVALID_CUSTOMER": {
		"tax_number", "NAV does not let this taxpayer report",
		"Correct tax_number, or ask NAV about the taxpayer's standing.",
	},
	books.CodeNoPredecessor: {
		"tax_number", "NAV does not know that taxpayer as a legal predecessor of this one",
		"Correct predecessor_tax_number, or remove it.",
	},
	"FORBIDDEN": {
		"rights", "the technical user lacks a right",
		"On NAV's portal, give the technical user the rights “Számlák kezelése” and “Számlák lekérdezése”, to report and to query invoices.",
	},
	"INVALID_TIMESTAMP": {
		"clock", "this machine's clock is more than a day from NAV's",
		"Set the clock, and keep it right with NTP.",
	},
}

// Diagnose explains the error of a call to NAV.
func Diagnose(err error) Diagnosis {
	failure := port.Failure(err)
	if known, ok := refusals[failure.Code]; ok {
		known.Problem += " (" + failure.Code + ")"
		return known
	}
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case failure.Cause == nav.Throttled:
		return Diagnosis{
			"throttled", "NAV is throttling the technical user (HTTP 429)",
			"Lower nav.requests_per_second, and give other programs technical users of their own.",
		}
	case failure.Cause == nav.Unauthorized && failure.Outcome == nav.NotSent:
		return Diagnosis{
			"secrets", "the credentials cannot be used: " + strings.ReplaceAll(failure.Err.Error(), "\n", "; "),
			"Correct what the message names, in the taxpayer's entry or its secret.",
		}
	case failure.Cause == nav.Unauthorized && failure.Code == "":
		// NAV sent a token that does not decrypt, so the exchange key is wrong.
		return Diagnosis{
			"exchange_key", "the exchange key is wrong (the token cannot be decrypted)",
			"Copy the technical user's XML exchange key from NAV's portal into exchange_key.",
		}
	case failure.Cause == nav.Unauthorized || failure.Cause == nav.BadContent:
		return Diagnosis{"refused", err.Error(), "Look at nav.software and at the taxpayer's entry."}
	case untrusted:
		return Diagnosis{
			"certificate", "the server's certificate is not trusted: " + failure.Err.Error(),
			"If a proxy inspects TLS, name its authority in nav.ca_file.",
		}
	case failure.HTTPStatus == 0 && errors.Is(err, context.DeadlineExceeded):
		return Diagnosis{
			"unreachable", "NAV does not answer: the call timed out",
			"Look at nav.url, nav.proxy and the firewall. If those are right, wait: invoices stay in the queue and go when NAV is back.",
		}
	case failure.HTTPStatus == 0 && failure.Err != nil:
		return Diagnosis{
			"unreachable", "NAV cannot be reached: " + failure.Err.Error(),
			"Look at nav.url, nav.proxy, DNS and the firewall.",
		}
	}
	return Diagnosis{
		"outage", "NAV is failing: " + strings.Replace(err.Error(), "outcome unknown: ", "", 1),
		"See that nav.url is right, then wait: invoices stay in the queue and go when NAV is back.",
	}
}
