package config

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"sync/atomic"
)

const maxPEMBytes = 4 << 20

// ClientConfig builds the TLS configuration. The client certificate is read
// again for each new connection; the authorities are read once.
func (t TLS) ClientConfig() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: t.ServerName}
	if t.CAFile != "" {
		var err error
		if config.RootCAs, err = readAuthorities(t.CAFile); err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
	}
	if t.CertFile == "" {
		return config, nil
	}
	first, err := t.readCertificate()
	if err != nil {
		return nil, fmt.Errorf("cert_file: %w", err)
	}
	var current atomic.Pointer[tls.Certificate]
	current.Store(first)
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		// The two files are not replaced at one instant: until they match
		// again, the last good pair serves.
		if fresh, err := t.readCertificate(); err == nil {
			current.Store(fresh)
		}
		return current.Load(), nil
	}
	return config, nil
}

func readAuthorities(path string) (*x509.CertPool, error) {
	pem, err := readText(path, maxPEMBytes)
	if err != nil {
		return nil, fmt.Errorf("expected PEM certificates: %w", err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM([]byte(pem)) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return pool, nil
}

func (t TLS) readCertificate() (*tls.Certificate, error) {
	chain, err := readText(t.CertFile, maxPEMBytes)
	if err != nil {
		return nil, fmt.Errorf("expected a PEM certificate: %w", err)
	}
	key, err := readText(t.KeyFile, maxPEMBytes)
	if err != nil {
		return nil, fmt.Errorf("expected its PEM key in key_file: %w", err)
	}
	certificate, err := tls.X509KeyPair([]byte(chain), []byte(key))
	if err != nil {
		return nil, fmt.Errorf("%s and %s are not a PEM certificate and its unencrypted key: %w", t.CertFile, t.KeyFile, err)
	}
	return &certificate, nil
}

// checkSources reads every secret and certificate once, so that a missing one
// stops the start instead of the first invoice.
func (c *Config) checkSources(p *problems) {
	for _, s := range c.root().leaves() {
		var err error
		switch value := s.value.Interface().(type) {
		case Secret:
			_, err = value.Value()
		case string:
			if s.name() == "ca_file" && value != "" {
				_, err = readAuthorities(value)
			}
		}
		if err != nil {
			p.add(s.key, "%v", err)
		}
	}
	c.documentOptions(p)
	c.Kafka.TLS.checkCertificate(p, "kafka.tls")
	c.Registry.TLS.checkCertificate(p, "registry.tls")
}

func (t TLS) checkCertificate(p *problems, key string) {
	if t.CertFile == "" || t.KeyFile == "" {
		return
	}
	if _, err := t.readCertificate(); err != nil {
		p.add(key+".cert_file", "%v", err)
	}
}
