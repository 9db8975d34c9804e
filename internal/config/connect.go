package config

import (
	"fmt"

	"github.com/segmentio/kafka-go"

	"navstream/internal/cluster"
	"navstream/schemas"
)

// Connect returns a client of the Kafka cluster.
func (c *Config) Connect() (*cluster.Cluster, error) {
	k := c.Kafka
	options := cluster.Options{Brokers: k.Brokers, ClientID: k.ClientID, SASL: k.SASL.Mechanism}
	if k.SASL.Mechanism != "" {
		options.Login = login("kafka.sasl.password", k.SASL.Username, k.SASL.Password)
	}
	if k.TLS.Enabled {
		var err error
		if options.TLS, err = k.TLS.clientConfig(); err != nil {
			return nil, fmt.Errorf("kafka.tls.%w", err)
		}
	}
	return cluster.Connect(options)
}

// NewRegistry returns a client of the Schema Registry, or nil if none is configured.
func (c *Config) NewRegistry() (*schemas.Registry, error) {
	r := c.Registry
	if r.URL == "" {
		return nil, nil
	}
	secure, err := r.TLS.clientConfig()
	if err != nil {
		return nil, fmt.Errorf("registry.tls.%w", err)
	}
	options := schemas.RegistryConfig{URL: r.URL, Register: r.Register, TLS: secure}
	if r.Username != "" {
		options.BasicAuth = login("registry.password", r.Username, r.Password)
	}
	return schemas.NewRegistry(options), nil
}

func login(key, user string, password Secret) func() (string, string, error) {
	return func() (string, string, error) {
		value, err := password.Value()
		if err != nil {
			return "", "", fmt.Errorf("%s: %w", key, err)
		}
		return user, value, nil
	}
}

// Codec returns the compression of the records that the connector writes.
func (k Kafka) Codec() kafka.Compression {
	switch k.Compression {
	case "gzip":
		return kafka.Gzip
	case "snappy":
		return kafka.Snappy
	case "lz4":
		return kafka.Lz4
	case "zstd":
		return kafka.Zstd
	}
	return 0
}
