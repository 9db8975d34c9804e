// Package clients builds the clients of Kafka, the Schema Registry and NAV from the configuration.
package clients

import (
	"fmt"

	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
	"navstream/nav"
	"navstream/schemas"
)

// Kafka returns a client of the Kafka cluster.
func Kafka(c *config.Config) (*cluster.Cluster, error) {
	k := c.Kafka
	options := cluster.Options{Brokers: k.Brokers, ClientID: k.ClientID, SASL: k.SASL.Mechanism}
	var err error
	if k.SASL.Mechanism == config.OAuthBearer {
		options.Extensions = k.SASL.Extensions
		if options.Tokens, err = tokens("kafka.sasl.oauth", k.SASL.OAuth); err != nil {
			return nil, fmt.Errorf("kafka.sasl.oauth.%w", err)
		}
	} else if k.SASL.Mechanism != "" {
		options.Login = login("kafka.sasl.password", k.SASL.Username, k.SASL.Password)
	}
	if k.TLS.Enabled {
		if options.TLS, err = k.TLS.ClientConfig(); err != nil {
			return nil, fmt.Errorf("kafka.tls.%w", err)
		}
	}
	return cluster.Connect(options)
}

func tokens(key string, o config.OAuth) (cluster.TokenSource, error) {
	if o.Token.IsSet() {
		return cluster.RenewedToken(o.Token.Value), nil
	}
	secure, err := config.TLS{CAFile: o.CAFile}.ClientConfig()
	if err != nil {
		return nil, err
	}
	return &cluster.ClientCredentials{
		URL: o.TokenURL, Login: login(key+".client_secret", o.ClientID, o.ClientSecret),
		Scopes: o.Scopes, Parameters: o.Parameters, TLS: secure,
	}, nil
}

// Registry returns a client of the Schema Registry, or nil if none is configured.
func Registry(c *config.Config) (*schemas.Registry, error) {
	r := c.Registry
	if r.URL == "" {
		return nil, nil
	}
	secure, err := r.TLS.ClientConfig()
	if err != nil {
		return nil, fmt.Errorf("registry.tls.%w", err)
	}
	options := schemas.RegistryConfig{URL: r.URL, Register: r.Register, TLS: secure, Headers: r.Headers}
	if r.OAuth.IsSet() {
		if options.Tokens, err = tokens("registry.oauth", r.OAuth); err != nil {
			return nil, fmt.Errorf("registry.oauth.%w", err)
		}
	}
	if r.Username != "" {
		options.BasicAuth = login("registry.password", r.Username, r.Password)
	}
	return schemas.NewRegistry(options), nil
}

// NAV returns a client for each taxpayer, by its id. They share their connections.
func NAV(c *config.Config) (map[string]*nav.Client, error) {
	httpClient, err := nav.NewHTTPClient(c.NAV.Proxy, c.NAV.CAFile)
	if err != nil {
		return nil, err
	}
	clients := make(map[string]*nav.Client, len(c.Taxpayers))
	for _, taxpayer := range c.Taxpayers {
		clients[taxpayer.ID()], err = nav.NewClient(nav.Config{
			URL: c.NAV.Endpoint(), Credentials: taxpayer.Credentials, Software: c.NAV.Software.ForNAV(),
			HTTPClient: httpClient, Timeout: c.NAV.Timeout,
		})
		if err != nil {
			return nil, fmt.Errorf("taxpayer %s: %w", taxpayer.ID(), err)
		}
	}
	return clients, nil
}

func login(key, user string, password config.Secret) func() (string, string, error) {
	return func() (string, string, error) {
		value, err := password.Value()
		if err != nil {
			return "", "", fmt.Errorf("%s: %w", key, err)
		}
		return user, value, nil
	}
}
