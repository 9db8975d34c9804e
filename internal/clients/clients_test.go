package clients

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/sr/srfake"

	"navstream/internal/config"
	"navstream/schemas"
)

func TestARegistryWithBearerTokensAndAContext(t *testing.T) {
	var issued, valid atomic.Int32
	valid.Store(1)
	fake := srfake.New()
	defer fake.Close()
	behind, _ := url.Parse(fake.URL())
	proxy := http.StripPrefix("/contexts/.shop", httputil.NewSingleHostReverseProxy(behind))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == "/token":
			w.Header().Set("Content-Type", "application/json")
			fmt.Fprintf(w, `{"access_token": "t%d", "token_type": "Bearer", "expires_in": 3600}`, issued.Add(1))
		case r.Header.Get("Authorization") != fmt.Sprint("Bearer t", valid.Load()) || r.Header.Get("target-sr-cluster") != "lsrc-1":
			w.WriteHeader(http.StatusUnauthorized)
		default:
			proxy.ServeHTTP(w, r)
		}
	}))
	defer server.Close()
	secret := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(secret, []byte("secret"), 0o600); err != nil {
		t.Fatal(err)
	}
	registry, err := Registry(&config.Config{Registry: config.Registry{
		URL: server.URL + "/contexts/.shop", Register: true, Headers: config.Pairs{"target-sr-cluster": "lsrc-1"},
		OAuth: config.OAuth{TokenURL: server.URL + "/token", ClientID: "navstream", ClientSecret: config.SecretFile(secret)},
	}})
	if err != nil {
		t.Fatal(err)
	}
	value, err := schemas.NewEncoder(schemas.Avro, registry).Invoice(t.Context(), "in", &schemas.InvoiceIssued{InvoiceNumber: "A-1"})
	if err != nil {
		t.Fatal(err)
	}
	valid.Store(2)
	decoder := schemas.NewDecoder(registry)
	if _, _, err := decoder.Invoice(t.Context(), value); err == nil {
		t.Error("a revoked token gave no error to try again after")
	}
	// The token endpoint is asked once a second at most.
	var event *schemas.InvoiceIssued
	for deadline := time.Now().Add(time.Minute); event == nil && time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		event, _, err = decoder.Invoice(t.Context(), value)
	}
	if err != nil || event.InvoiceNumber != "A-1" || issued.Load() != 2 {
		t.Errorf("got %+v and %v, with %d tokens", event, err, issued.Load())
	}
}
