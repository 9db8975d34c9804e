package nav

import (
	"bytes"
	"context"
	"crypto/aes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"navstream/nav/invoice"
)

var testUser = Credentials{Login: "tester1", Password: "SECRET-p", SigningKey: "SECRET-s", ExchangeKey: "SECRET-exchange1", TaxNumber: "12345676-2-41"}

func newTestClient(t testing.TB, url string, httpClient *http.Client) *Client {
	t.Helper()
	client, err := NewClient(Config{URL: url, Software: testSoftware, HTTPClient: httpClient, Credentials: func() (Credentials, error) { return testUser, nil }})
	if err != nil {
		t.Fatal(err)
	}
	return client
}

type transportFunc func(*http.Request) (*http.Response, error)

func (f transportFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// answering returns a client whose every call gets the same answer.
func answering(t testing.TB, status int, body string) *Client {
	return newTestClient(t, "http://127.0.0.1", &http.Client{Transport: transportFunc(func(*http.Request) (*http.Response, error) {
		return &http.Response{StatusCode: status, Body: io.NopCloser(strings.NewReader(body))}, nil
	})})
}

func envelope(root, result, content string) string {
	return `<` + root + ` xmlns="http://schemas.nav.gov.hu/OSA/3.0/api" xmlns:c="http://schemas.nav.gov.hu/NTCA/1.0/common">` +
		`<c:result>` + result + `</c:result>` + content + `</` + root + `>`
}

func success(root, content string) string {
	return envelope(root, "<c:funcCode>OK</c:funcCode>", content)
}

func refusal(code string) string {
	return envelope("GeneralErrorResponse", "<c:funcCode>ERROR</c:funcCode><c:errorCode>"+code+"</c:errorCode><c:message>a\nb</c:message>", "")
}

func oneInvoice() Submission {
	return Submission{Token: Token{Value: "token"}, Items: []Item{{Operation: invoice.Create, Data: []byte("<a/>")}}}
}

func wantFailure(t *testing.T, err error, outcome Outcome, cause Cause) {
	t.Helper()
	failure, _ := errors.AsType[*Error](err)
	if failure == nil || failure.Outcome != outcome || failure.Cause != cause {
		t.Fatalf("got %#v (%[1]v), want %v and %v", err, outcome, cause)
	}
	if text := err.Error(); strings.Contains(text, "SECRET") || strings.Contains(text, "\n") {
		t.Errorf("the error is unfit for a log: %q", text)
	}
}

func TestOnlyADefiniteRefusalIsOne(t *testing.T) {
	accepted := success("ManageInvoiceResponse", "<transactionId>T1</transactionId>")
	cases := map[string]struct {
		status  int
		body    string
		outcome Outcome
		cause   Cause
	}{
		"a refusal counts under any status": {500, refusal("FORBIDDEN"), Refused, Unauthorized},
		"even under 200":                    {200, refusal("INVALID_REQUEST"), Refused, BadContent},
		"a bare exception counts":           {400, `<GeneralExceptionResponse><funcCode>ERROR</funcCode><errorCode> INVALID_REQUEST </errorCode></GeneralExceptionResponse>`, Refused, BadContent},
		"a withdrawn version blames nobody": {400, refusal("REQUEST_VERSION_NOT_ALLOWED"), Refused, Unavailable},
		"a gateway's 429":                   {429, "slow down", Refused, Throttled},
		"a gateway's 413":                   {413, "<html><hr></html>", Refused, BadContent},
		"a gateway's 400":                   {400, "<html></html>", Unknown, Unavailable},
		"a gateway's 401":                   {401, "", Unknown, Unavailable},
		"an unlisted code under 400":        {400, refusal("INVALID_SOMETHING"), Unknown, Unavailable},
		"a refusal cut short":               {400, strings.TrimSuffix(refusal("INVALID_REQUEST"), ">"), Unknown, Unavailable},
		"a refusal in another namespace":    {400, strings.ReplaceAll(refusal("INVALID_REQUEST"), "nav.gov.hu", "example.com"), Unknown, Unavailable},
		"a refusal with a transaction id":   {400, strings.Replace(refusal("INVALID_REQUEST"), "<c:result>", "<transactionId>T</transactionId><c:result>", 1), Unknown, Unavailable},
		"an empty 200":                      {200, "", Unknown, Unavailable},
		"a success without its id":          {200, success("ManageInvoiceResponse", "<transactionId/>"), Unknown, Unavailable},
		"a success of another operation":    {200, success("ManageAnnulmentResponse", "<transactionId>T</transactionId>"), Unknown, Unavailable},
		"a success under 502":               {502, accepted, Unknown, Unavailable},
		"an endless answer":                 {200, accepted + strings.Repeat(" ", maxAnswerBytes), Unknown, Unavailable},
		"an answer of a million elements":   {200, strings.Replace(accepted, "<c:result>", strings.Repeat("<a/>", 1<<20)+"<c:result>", 1), Unknown, Unavailable},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			id, err := answering(t, c.status, c.body).ManageInvoice(t.Context(), oneInvoice())
			if wantFailure(t, err, c.outcome, c.cause); id != "" {
				t.Errorf("got the id %q", id)
			}
		})
	}
	if id, err := answering(t, 200, accepted).ManageInvoice(t.Context(), oneInvoice()); id != "T1" || err != nil {
		t.Errorf("got %q, %v", id, err)
	}
}

func TestWhatCannotSucceedIsNotSent(t *testing.T) {
	client := newTestClient(t, "http://127.0.0.1", &http.Client{Transport: transportFunc(func(*http.Request) (*http.Response, error) {
		t.Error("a request was made")
		return nil, io.EOF
	})})
	tooOld := errors.New("too old")
	big := Item{Operation: invoice.Create, Data: Compress(make([]byte, MaxInvoiceBytes))}
	cases := map[string]struct {
		spoil func(*Submission)
		cause Cause
	}{
		"no items":            {func(s *Submission) { s.Items = nil }, BadContent},
		"101 items":           {func(s *Submission) { s.Items = slices.Repeat(s.Items, 101) }, BadContent},
		"an annulment":        {func(s *Submission) { s.Items[0].Operation = invoice.Annul }, BadContent},
		"over 10 MB":          {func(s *Submission) { s.Items[0].Data = make([]byte, MaxRequestBytes) }, BadContent},
		"over it with markup": {func(s *Submission) { s.Items[0].Data = make([]byte, MaxRequestBytes/4*3) }, BadContent},
		"too big to read back": {func(s *Submission) {
			s.Compressed, s.Items = true, slices.Repeat([]Item{big}, 9)
		}, BadContent},
		"no token":           {func(s *Submission) { s.Token = Token{} }, Transient},
		"a last-moment veto": {func(s *Submission) { s.BeforeWrite = func() error { return tooOld } }, Transient},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			s := oneInvoice()
			c.spoil(&s)
			_, err := client.ManageInvoice(t.Context(), s)
			if wantFailure(t, err, NotSent, c.cause); errors.Is(err, tooOld) != (s.BeforeWrite != nil) {
				t.Errorf("got %v", err)
			}
		})
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := client.ManageInvoice(ctx, oneInvoice())
	wantFailure(t, err, NotSent, Transient)
	_, err = client.QueryInvoiceDigest(t.Context(), DigestQuery{}, 1)
	wantFailure(t, err, NotSent, BadContent)
	client.credentials = func() (Credentials, error) { return Credentials{Login: "a b"}, nil }
	_, err = client.ManageInvoice(t.Context(), oneInvoice())
	wantFailure(t, err, NotSent, Unauthorized)
}

func TestNewClientNamesWhatIsWrong(t *testing.T) {
	for want, spoil := range map[string]func(*Config){
		"URL":         func(c *Config) { c.URL = "test" },
		"Credentials": func(c *Config) { c.Credentials = nil },
		"ID":          func(c *Config) { c.Software.ID = "short" },
		"Version":     func(c *Config) { c.Software.Version = "0.0.0-20260101-abcdef" },
	} {
		config := Config{URL: "http://127.0.0.1", Software: testSoftware, Credentials: func() (Credentials, error) { return testUser, nil }}
		spoil(&config)
		if _, err := NewClient(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a word on %s", err, want)
		}
	}
}

func TestCredentialsDoNotPrintTheirSecrets(t *testing.T) {
	var out bytes.Buffer
	holder := struct{ User Credentials }{testUser}
	fmt.Fprintf(&out, "%v %+v %#v %s %d %q", holder, holder, holder, &testUser, testUser, testUser)
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "a", testUser, "b", holder)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "a", testUser, "b", holder)
	if err := json.NewEncoder(&out).Encode(holder); err != nil || strings.Contains(out.String(), "SECRET") || strings.Count(out.String(), "tester1") != 11 {
		t.Errorf("%v: %s", err, &out)
	}
}

func TestATokenDecryptsOnlyWithItsKey(t *testing.T) {
	// printf %s TOKEN | openssl enc -aes-128-ecb -K 30313233343536373839616263646566 | base64
	const token = "b1aca173-0000-4561-9237-0511eed99eaaABCDEFGHIJKL"
	var encrypted base64Text
	if err := encrypted.UnmarshalText([]byte("TuMX5D51jMpcGQGJjGAw+2zi8J9/6pTBG/N6lwdIJDbEjvFgBsr3i3ZybIErG57yN3Ii4GGpJMWRzZwn6hY+1A==")); err != nil || len(encrypted) != 4*aes.BlockSize {
		t.Fatal(err, len(encrypted))
	}
	if got, err := decryptToken(encrypted, "0123456789abcdef"); got != token || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	for i := range 5000 { // enough for valid padding to come up by chance
		if got, err := decryptToken(encrypted, fmt.Sprintf("%016d", i)); !errors.Is(err, errExchangeKey) {
			t.Fatalf("key %d gave %q, %v", i, got, err)
		}
	}
}

func TestRetryAfterIsReadInBothFormsAndCapped(t *testing.T) {
	for value, want := range map[string]time.Duration{
		"": 0, "7": 7 * time.Second, "-1": 0, "soon": 0, "99999999999999": time.Hour, "Mon, 02 Mar 2026 09:00:30 GMT": 30 * time.Second,
	} {
		if got := retryAfter(http.Header{"Retry-After": {value}, "Date": {"Mon, 02 Mar 2026 09:00:00 GMT"}}); got != want {
			t.Errorf("%q: got %v, want %v", value, got, want)
		}
	}
}

func TestTheClockFollowsNAVsWhenThatIsSetBack(t *testing.T) {
	var clock serverClock
	local, server := time.Unix(1000, 0), time.Unix(9000, 0)
	clock.observe(server, time.Second, local, local)
	clock.observe(server.Add(-time.Hour), time.Second, local, local)
	if want := server.Add(-time.Hour); !clock.server.Equal(want) {
		t.Errorf("got %v, want %v", clock.server, want)
	}
}
