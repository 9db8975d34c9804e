package console

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"navstream/internal/commands/usage"
	"navstream/internal/config"
)

// PasswordVariable is the environment variable that can hold the password.
const PasswordVariable = "NAVSTREAM_CONSOLE_PASSWORD"

// The password must be long because guesses are not limited: a limit would let anyone lock the operators out.
const minPasswordLength = 16

var securityHeaders = map[string]string{
	"Content-Security-Policy":      "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
	"Cross-Origin-Resource-Policy": "same-origin",
	"X-Content-Type-Options":       "nosniff",
	"Referrer-Policy":              "no-referrer",
	"Cache-Control":                "no-store",
}

// gate decides who sees the pages.
type gate struct {
	exposed  bool
	names    []string
	password config.Secret
}

func newGate(listensOn net.IP, options Options) (*gate, error) {
	g := &gate{exposed: !listensOn.IsLoopback(), names: []string{"localhost", hostName(options.Listen)}, password: options.Password}
	for _, host := range options.Hosts {
		if hostName(host) == "" || strings.ContainsAny(host, "/* ") {
			return nil, usage.Errorf("--host: %q is not a host name, such as console.example.com", host)
		}
		g.names = append(g.names, hostName(host))
	}
	const remedy = "needs a password: set " + PasswordVariable + ", or give --password-file"
	switch {
	case g.password.IsSet():
		_, err := g.currentPassword()
		return g, err
	case g.exposed:
		return nil, usage.Errorf("--listen: %q is not a loopback address, and so %s", options.Listen, remedy)
	case len(options.Hosts) > 0:
		return nil, usage.Errorf("--host lets other machines in through a proxy, and so %s", remedy)
	}
	return g, nil
}

// currentPassword reads it anew, so that a rotated file takes effect.
func (g *gate) currentPassword() (string, error) {
	password, err := g.password.Value()
	switch {
	case err != nil:
		return "", usage.Errorf("the console's password: %v", err)
	case utf8.RuneCountInString(password) < minPasswordLength:
		return "", usage.Errorf("the console's password must have at least %d characters", minPasswordLength)
	}
	return password, nil
}

func hostName(hostPort string) string {
	return strings.ToLower(strings.TrimSuffix((&url.URL{Host: hostPort}).Hostname(), "."))
}

// knows checks the Host header, which keeps out a web page that points its own name at this machine (DNS rebinding).
// The port is not compared, as a tunnel changes it.
func (g *gate) knows(host string) bool {
	name := hostName(host)
	if ip := net.ParseIP(name); ip != nil && (ip.IsLoopback() || g.exposed) {
		return true
	}
	return name != "" && slices.Contains(g.names, name)
}

func (g *gate) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range securityHeaders {
			w.Header().Set(name, value)
		}
		switch {
		case !g.knows(r.Host):
			http.Error(w, "The console does not answer to this host name. Start it with --host to add one.", http.StatusMisdirectedRequest)
		case embeddedElsewhere(r):
			http.Error(w, "Another site can link to the console, but not load it.", http.StatusForbidden)
		case !g.password.IsSet() || g.signedIn(w, r):
			next.ServeHTTP(w, r)
		}
	})
}

// embeddedElsewhere recognises requests that another site's page makes. They could keep the console reading Kafka and calling NAV.
func embeddedElsewhere(r *http.Request) bool {
	site := r.Header.Get("Sec-Fetch-Site")
	return (site == "cross-site" || site == "same-site") && r.Header.Get("Sec-Fetch-Dest") != "document"
}

// signedIn answers the request itself if it lacks the password. Any user name will do.
func (g *gate) signedIn(w http.ResponseWriter, r *http.Request) bool {
	password, err := g.currentPassword()
	if err != nil {
		http.Error(w, "The console's password file cannot be read, or the password in it is too short.", http.StatusServiceUnavailable)
		return false
	}
	_, given, _ := r.BasicAuth()
	// Hashes are compared, so that the time taken does not tell the password's length.
	want, got := sha256.Sum256([]byte(password)), sha256.Sum256([]byte(given))
	if subtle.ConstantTimeCompare(want[:], got[:]) == 1 {
		return true
	}
	w.Header().Set("WWW-Authenticate", `Basic realm="navstream console", charset="UTF-8"`)
	http.Error(w, "Give the console's password, with any user name.", http.StatusUnauthorized)
	return false
}
