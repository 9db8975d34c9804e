package nav

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// NewHTTPClient returns an HTTP client that neither repeats nor redirects a
// request. Without a proxyURL it follows HTTPS_PROXY and NO_PROXY. The PEM
// certificates in extraCAFile, if given, are trusted beside the system's.
func NewHTTPClient(proxyURL, extraCAFile string) (*http.Client, error) {
	// HTTP/2 repeats refused streams by itself, and one lost connection would
	// leave every request in flight with an unknown outcome.
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	transport := &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		Protocols:           &protocols,
		DialContext:         (&net.Dialer{Timeout: 10 * time.Second}).DialContext,
		TLSHandshakeTimeout: 10 * time.Second,
		TLSClientConfig:     &tls.Config{MinVersion: tls.VersionTLS12},
		MaxIdleConnsPerHost: 256,
		// Short, so that we close an idle connection before the server does:
		// losing that race makes an outcome unknown.
		IdleConnTimeout:        15 * time.Second,
		MaxResponseHeaderBytes: 64 << 10,
	}
	if proxyURL != "" {
		proxy, err := url.Parse(proxyURL)
		if err != nil || proxy.Host == "" || proxy.Scheme != "http" && proxy.Scheme != "https" && proxy.Scheme != "socks5" {
			// The URL is not quoted: it may contain a password.
			return nil, errors.New("the proxy must be a URL such as http://host:port")
		}
		transport.Proxy = http.ProxyURL(proxy)
	}
	if extraCAFile != "" {
		pem, err := os.ReadFile(extraCAFile)
		if err != nil {
			return nil, fmt.Errorf("CA file: %w", err)
		}
		roots, err := x509.SystemCertPool()
		if err != nil {
			roots = x509.NewCertPool()
		}
		if !roots.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("CA file %s holds no PEM certificate", extraCAFile)
		}
		transport.TLSClientConfig.RootCAs = roots
	}
	return &http.Client{Transport: transport, CheckRedirect: noRedirect}, nil
}

func noRedirect(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

// post sends payload once and reads the answer into body. The response is
// returned whenever its header arrived, even with an error.
func (c *Client) post(ctx context.Context, operation string, payload []byte, body *bytes.Buffer) (*http.Response, Outcome, error) {
	if err := ctx.Err(); err != nil {
		return nil, NotSent, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	timeout := time.AfterFunc(c.timeout, func() { cancel(context.DeadlineExceeded) })
	defer timeout.Stop()
	var connecting, connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GetConn: func(string) { connecting.Store(true) },
		GotConn: func(httptrace.GotConnInfo) { connected.Store(true) },
	})
	// Without GetBody, net/http cannot replay a POST that has a body.
	loan := &loanedBody{rest: payload}
	defer loan.recall()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url+"/"+operation, loan)
	if err != nil {
		return nil, NotSent, err
	}
	request.ContentLength = int64(len(payload))
	request.Header.Set("Content-Type", "application/xml")
	request.Header.Set("Accept", "application/xml")

	response, err := c.http.Do(request)
	if err != nil {
		err = withCause(ctx, err)
		// The request is known to be unsent only if the transport reported that it asked for a connection
		// and got none. A custom transport that reports nothing may have sent it.
		if untouched := loan.recall(); untouched && connecting.Load() && !connected.Load() {
			return nil, NotSent, err
		}
		return nil, Unknown, err
	}
	defer func() { _ = response.Body.Close() }()
	err = readBody(body, response.Body, func() { timeout.Reset(c.timeout) })
	return response, Unknown, withCause(ctx, err)
}

// withCause tells a timeout from a caller who gave up, for a transport that
// reports both as ctx.Err does.
func withCause(ctx context.Context, err error) error {
	if cause := context.Cause(ctx); cause != nil && errors.Is(err, context.Canceled) && !errors.Is(err, cause) {
		return cause
	}
	return err
}

// loanedBody lends a pooled buffer to net/http, which may go on reading a
// request's body after it has returned an answer or an error.
type loanedBody struct {
	mu       sync.Mutex
	rest     []byte
	touched  bool
	recalled bool
}

func (b *loanedBody) Read(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case len(b.rest) == 0:
		return 0, io.EOF
	case b.recalled:
		return 0, errors.New("the call has ended")
	}
	n := copy(p, b.rest)
	b.rest, b.touched = b.rest[n:], true
	return n, nil
}

// recall ends the loan, and reports whether nothing was read.
func (b *loanedBody) recall() (untouched bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.recalled = true
	return !b.touched
}
