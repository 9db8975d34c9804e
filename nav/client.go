package nav

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"navstream/nav/internal/apixml"
)

// Client calls NAV as one technical user. It is safe for concurrent use.
type Client struct {
	url         string
	credentials func() (Credentials, error)
	software    Software
	http        *http.Client
	timeout     time.Duration
	clock       *serverClock
}

// NewClient checks the configuration and returns a client. It makes no call.
func NewClient(config Config) (*Client, error) {
	endpoint, err := url.Parse(config.URL)
	if err != nil || endpoint.Host == "" || endpoint.User != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" {
		return nil, errors.New("nav: URL must look like https://host/invoiceService/v3")
	}
	if config.Credentials == nil {
		return nil, errors.New("nav: Credentials is missing")
	}
	if err := config.Software.Validate(); err != nil {
		return nil, fmt.Errorf("nav: %w", err)
	}
	if config.HTTPClient == nil {
		if config.HTTPClient, err = NewHTTPClient("", ""); err != nil {
			return nil, fmt.Errorf("nav: %w", err)
		}
	}
	if config.Timeout <= 0 {
		config.Timeout = 65 * time.Second
	}
	httpClient := *config.HTTPClient
	httpClient.CheckRedirect = noRedirect
	return &Client{
		url:         strings.TrimRight(config.URL, "/"),
		credentials: config.Credentials,
		software:    config.Software,
		http:        &httpClient,
		timeout:     config.Timeout,
		clock:       new(serverClock),
	}, nil
}

// ForPredecessor returns a client that calls as the same user, under a legal
// predecessor of the user's taxpayer. Its queries see only the predecessor's
// invoices and transactions, and its annulments name the predecessor's reports.
// ManageInvoice does not need it: an invoice carries its own mark of succession.
//
// The taxNumber replaces Credentials.PredecessorTaxNumber, so an empty one
// gives the taxpayer's own data. The new client costs next to nothing, and
// shares connections and NAV's clock with c.
func (c *Client) ForPredecessor(taxNumber string) *Client {
	derived := *c
	derived.credentials = func() (Credentials, error) {
		user, err := c.credentials()
		user.PredecessorTaxNumber = taxNumber
		return user, err
	}
	return &derived
}

// call is one request, and the reading of its answer.
type call struct {
	operation string
	requestID string
	// write adds the operation's own elements, if it has any.
	write       func(*request)
	beforeWrite func() error
	read        func(*answer)
	// large marks a request that carries invoices.
	large bool
}

// request is a request being written.
type request struct {
	apixml.Writer
	signer signer
}

var (
	// In one pool, the buffer of every small request would in time grow to the size of a batch.
	smallRequests = sync.Pool{New: func() any { return new(request) }}
	largeRequests = sync.Pool{New: func() any { return new(request) }}
	answerPool    = sync.Pool{New: func() any { return new(bytes.Buffer) }}
)

func (c *Client) do(ctx context.Context, call call) error {
	user, err := c.credentials()
	if err == nil {
		err = user.Validate()
	}
	if err != nil {
		return &Error{Operation: call.operation, Outcome: NotSent, Cause: Unauthorized, Err: err}
	}
	pool := &smallRequests
	if call.large {
		pool = &largeRequests
	}
	r := pool.Get().(*request)
	defer pool.Put(r)
	c.assemble(r, call, user, time.Now())
	if len(r.Buf) > MaxRequestBytes {
		return badContent(call.operation, "the request has %d bytes, and NAV takes %d", len(r.Buf), MaxRequestBytes)
	}
	if call.beforeWrite != nil {
		if err := call.beforeWrite(); err != nil {
			return &Error{Operation: call.operation, Outcome: NotSent, Cause: Transient, Err: err}
		}
	}

	body := answerPool.Get().(*bytes.Buffer)
	defer answerPool.Put(body)
	body.Reset()
	a := answer{user: user, sent: time.Now()}
	response, outcome, err := c.post(ctx, call.operation, r.Buf, body)
	a.arrived = time.Now()
	if err == nil {
		return c.interpret(call, &a, response, body.Bytes())
	}
	failure := &Error{Operation: call.operation, Outcome: outcome, Cause: Unavailable, Err: err}
	if response != nil {
		failure.HTTPStatus = response.StatusCode
	}
	if errors.Is(ctx.Err(), context.Canceled) {
		failure.Cause = Transient
	}
	return failure
}

// assemble writes and signs a request. The signature stands before the items
// that it covers, so its place is kept free: each item is encoded only once.
func (c *Client) assemble(r *request, call call, user Credentials, now time.Time) {
	if call.requestID == "" {
		call.requestID = NewRequestID()
	}
	// One instant serves header and signature, or they could straddle a second.
	r.signer = newSigner(call.requestID, now, user.SigningKey)
	root := rootName(call.operation, "Request")
	r.Buf = r.Buf[:0]
	r.Raw(apixml.Declaration, "<", root, ` xmlns="`, apixml.API, `" xmlns:common="`, apixml.Common, `">`)

	r.Prefix = "common:"
	r.Open("header")
	r.Text("requestId", call.requestID)
	r.Time("timestamp", now)
	r.Text("requestVersion", "3.0")
	r.Text("headerVersion", "1.0")
	r.Close("header")
	r.Open("user")
	r.Text("login", user.Login)
	r.Crypto("passwordHash", "SHA-512", passwordHash(user.Password))
	r.Text("taxNumber", taxpayerID(user.TaxNumber))
	r.OptionalText("predecessorTaxNumber", taxpayerID(user.PredecessorTaxNumber))
	signatureAt := r.Crypto("requestSignature", "SHA3-512", strings.Repeat("0", hashDigits))
	r.Close("user")

	r.Prefix = ""
	r.Open("software")
	r.Text("softwareId", c.software.ID)
	r.Text("softwareName", c.software.Name)
	r.Text("softwareOperation", c.software.Operation)
	r.Text("softwareMainVersion", c.software.Version)
	r.Text("softwareDevName", c.software.DevName)
	r.Text("softwareDevContact", c.software.DevContact)
	r.OptionalText("softwareDevCountryCode", c.software.DevCountryCode)
	r.OptionalText("softwareDevTaxNumber", c.software.DevTaxNumber)
	r.Close("software")
	if call.write != nil {
		call.write(r)
	}
	r.Close(root)
	copy(r.Buf[signatureAt:], r.signer.signature())
}

func rootName(operation, suffix string) string {
	return strings.ToUpper(operation[:1]) + operation[1:] + suffix
}

func badContent(operation, format string, args ...any) *Error {
	return &Error{Operation: operation, Outcome: NotSent, Cause: BadContent, Message: fmt.Sprintf(format, args...)}
}
