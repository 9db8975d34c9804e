package schemas

import (
	"context"
	"crypto/tls"

	"navstream/schemas/internal/registry"
)

// RegistryConfig says how to reach a Confluent Schema Registry.
type RegistryConfig struct {
	// URL is the registry's base address, such as https://registry:8081. It may end in /contexts/NAME.
	URL string
	// BasicAuth is asked before each request, so that a rotated password takes
	// effect. Nil, or an empty user, means no authentication.
	BasicAuth func() (user, password string, err error)
	// Tokens gives the bearer token for each request, in place of BasicAuth. It may be nil.
	Tokens TokenSource
	// Headers go with each request.
	Headers map[string]string
	// TLS is used for an https URL. Nil means the system's roots.
	TLS *tls.Config
	// Register makes an Encoder register its schemas under <topic>-value.
	// Otherwise they must be there already, and their ids are looked up.
	Register bool
}

// TokenSource has a method Token(context.Context) (string, error), which gives a bearer token,
// and Refused(token string), which is told of one that the registry did not take.
type TokenSource = registry.TokenSource

// Registry is a caching client of a Confluent Schema Registry. It is safe for
// concurrent use.
type Registry struct {
	client *registry.Client
}

// NewRegistry returns a Registry. It makes no request.
func NewRegistry(config RegistryConfig) *Registry {
	return &Registry{client: registry.New(registry.Config(config))}
}

// Check returns nil if the registry answers and accepts the credentials.
func (r *Registry) Check(ctx context.Context) error {
	return r.client.Check(ctx)
}
