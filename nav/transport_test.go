package nav

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func accept(w http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	_, _ = io.WriteString(w, success("ManageInvoiceResponse", "<transactionId>T1</transactionId>"))
}

func serve(t *testing.T, handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server
}

func TestAFailedDialIsNotSent(t *testing.T) {
	server := serve(t, accept)
	server.Close()
	_, err := newTestClient(t, server.URL, nil).ManageInvoice(t.Context(), oneInvoice())
	wantFailure(t, err, NotSent, Unavailable)
}

func TestATransportThatReportsNothingProvesNothing(t *testing.T) {
	silent := transportFunc(func(*http.Request) (*http.Response, error) { return nil, errors.New("connection refused") })
	_, err := newTestClient(t, "http://127.0.0.1", &http.Client{Transport: silent}).ManageInvoice(t.Context(), oneInvoice())
	wantFailure(t, err, Unknown, Unavailable)
}

func TestARequestIsNeverRepeated(t *testing.T) {
	cases := map[string]http.HandlerFunc{
		"when a reused connection drops": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"on a redirect that keeps the method": func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, "/again", http.StatusTemporaryRedirect)
		},
		"on one that does not": func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, "/again", http.StatusFound) },
		"when the answer breaks off": func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Length", "9999")
			accept(w, r)
		},
	}
	for name, second := range cases {
		t.Run(name, func(t *testing.T) {
			var requests atomic.Int32
			server := serve(t, func(w http.ResponseWriter, r *http.Request) {
				if requests.Add(1) == 2 {
					second(w, r)
					return
				}
				accept(w, r)
			})
			// A client of the caller's, which would follow redirects.
			client := newTestClient(t, server.URL, server.Client())
			if _, err := client.ManageInvoice(t.Context(), oneInvoice()); err != nil {
				t.Fatal(err)
			}
			_, err := client.ManageInvoice(t.Context(), oneInvoice())
			if wantFailure(t, err, Unknown, Unavailable); requests.Load() != 2 {
				t.Errorf("the server got %d requests, want 2", requests.Load())
			}
		})
	}
}

func TestGivingUpOnAWrittenRequestLeavesItUnknown(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	server := serve(t, func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		cancel()
		<-r.Context().Done()
	})
	_, err := newTestClient(t, server.URL, nil).ManageInvoice(ctx, oneInvoice())
	wantFailure(t, err, Unknown, Transient)
}

func TestThePooledBufferCannotBeReadAfterItsCall(t *testing.T) {
	var kept io.Reader
	lingering := transportFunc(func(r *http.Request) (*http.Response, error) {
		kept = r.Body
		return &http.Response{StatusCode: http.StatusRequestEntityTooLarge, Body: http.NoBody}, nil
	})
	_, err := newTestClient(t, "http://127.0.0.1", &http.Client{Transport: lingering}).ManageInvoice(t.Context(), oneInvoice())
	wantFailure(t, err, Refused, BadContent)
	if late, err := io.ReadAll(kept); len(late) > 0 || err == nil {
		t.Errorf("read %d bytes, %v", len(late), err)
	}
}

// selfSigned returns a certificate for loopback, and its PEM.
func selfSigned(t *testing.T, notAfter time.Time) (*tls.Certificate, []byte) {
	t.Helper()
	public, private, _ := ed25519.GenerateKey(rand.Reader)
	template := &x509.Certificate{NotAfter: notAfter, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		t.Fatal(err)
	}
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private}, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
}

func TestAnExpiredCertificateStopsCallsUntilItIsRenewed(t *testing.T) {
	expired, expiredPEM := selfSigned(t, time.Now().Add(-time.Hour))
	renewed, renewedPEM := selfSigned(t, time.Now().Add(time.Hour))
	caFile := filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(caFile, append(expiredPEM, renewedPEM...), 0o600); err != nil {
		t.Fatal(err)
	}
	var current atomic.Pointer[tls.Certificate]
	current.Store(expired)
	server := httptest.NewUnstartedServer(http.HandlerFunc(accept))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.TLS = &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
		return &tls.Config{Certificates: []tls.Certificate{*current.Load()}}, nil
	}}
	server.StartTLS()
	defer server.Close()
	httpClient, err := NewHTTPClient("", caFile)
	if err != nil {
		t.Fatal(err)
	}
	client := newTestClient(t, server.URL, httpClient)

	_, err = client.ManageInvoice(t.Context(), oneInvoice())
	if wantFailure(t, err, NotSent, Unavailable); !strings.Contains(err.Error(), "expired") {
		t.Errorf("got %v", err)
	}
	current.Store(renewed)
	if _, err := client.ManageInvoice(t.Context(), oneInvoice()); err != nil {
		t.Error(err)
	}
	_, err = newTestClient(t, server.URL, nil).ManageInvoice(t.Context(), oneInvoice())
	wantFailure(t, err, NotSent, Unavailable) // without the extra CA
}

func TestAProxyThatRefusesTheTunnelMeansNotSent(t *testing.T) {
	asked := make(chan string, 1)
	proxy := serve(t, func(w http.ResponseWriter, r *http.Request) {
		asked <- r.Method + " " + r.Host
		w.WriteHeader(http.StatusProxyAuthRequired)
	})
	target := httptest.NewTLSServer(http.HandlerFunc(accept))
	defer target.Close()
	httpClient, err := NewHTTPClient(strings.Replace(proxy.URL, "//", "//user:SECRET@", 1), "")
	if err != nil {
		t.Fatal(err)
	}
	_, err = newTestClient(t, target.URL, httpClient).ManageInvoice(t.Context(), oneInvoice())
	wantFailure(t, err, NotSent, Unavailable)
	if got, want := <-asked, "CONNECT "+target.Listener.Addr().String(); got != want {
		t.Errorf("the proxy got %q, want %q", got, want)
	}
	if _, err := NewHTTPClient("user:SECRET@proxy", ""); err == nil || strings.Contains(err.Error(), "SECRET") {
		t.Errorf("got %v", err)
	}
}
