package config

import (
	"maps"
	"regexp"
	"slices"

	"github.com/segmentio/kafka-go"
)

// OAuthBearer is the SASL mechanism that logs in with a token.
const OAuthBearer = "oauthbearer"

// OAuth says where a login gets its bearer tokens: from Token, which
// something else renews, or from TokenURL with the client's credentials.
type OAuth struct {
	Token        Secret   `key:"token"`
	TokenURL     string   `key:"token_url" unit:"url"`
	ClientID     string   `key:"client_id"`
	ClientSecret Secret   `key:"client_secret"`
	Scopes       []string `key:"scopes"`
	Parameters   Pairs    `key:"parameters"`
	CAFile       string   `key:"ca_file" unit:"path"`
}

// TopicSettings are Kafka's own settings for the topics that are created, over
// the connector's. An empty value leaves a setting to the brokers.
type TopicSettings struct {
	All        Pairs `key:"all"`
	Input      Pairs `key:"input"`
	Queue      Pairs `key:"queue"`
	Journal    Pairs `key:"journal"`
	Submitted  Pairs `key:"submitted"`
	Status     Pairs `key:"status"`
	Validation Pairs `key:"validation"`
	DLQ        Pairs `key:"dlq"`
	Archive    Pairs `key:"archive"`
	Reported   Pairs `key:"reported"`
	Inbound    Pairs `key:"inbound"`
}

// What Kafka takes in a SASL extension.
var (
	extensionName  = regexp.MustCompile(`^[A-Za-z]+$`)
	extensionValue = regexp.MustCompile(`^[ -~]+$`)
)

func (s SASL) validate(p *problems) {
	hasPassword := s.Username != "" || s.Password.IsSet()
	hasOAuth := s.OAuth.IsSet() || len(s.Extensions) > 0
	switch {
	case s.Mechanism == OAuthBearer:
		if hasPassword {
			p.add("kafka.sasl.username", "and password do not apply to oauthbearer: use kafka.sasl.oauth.client_id and client_secret")
		}
		s.OAuth.validate(p, "kafka.sasl.oauth")
	case hasOAuth:
		p.add("kafka.sasl.mechanism", "must be oauthbearer for kafka.sasl.oauth and kafka.sasl.extensions to apply")
	case s.Mechanism != "":
		required(p, "kafka.sasl.username", s.Username)
		requiredSecret(p, "kafka.sasl.password", s.Password)
	case hasPassword:
		p.add("kafka.sasl.mechanism", "is required with a username or password: plain, scram-sha-256 or scram-sha-512")
	}
	for _, name := range slices.Sorted(maps.Keys(s.Extensions)) {
		switch {
		case !extensionName.MatchString(name) || name == "auth":
			p.add("kafka.sasl.extensions", "%q is not a name that Kafka takes: letters alone, and not auth", name)
		case !extensionValue.MatchString(s.Extensions[name]):
			p.add("kafka.sasl.extensions", "%s needs a value in printable ASCII", name)
		}
	}
}

// IsSet reports whether any of the settings is given.
func (o OAuth) IsSet() bool { return o.Token.IsSet() || o.hasGrant() }

func (o OAuth) hasGrant() bool {
	return o.TokenURL != "" || o.ClientID != "" || o.ClientSecret.IsSet() || len(o.Scopes) > 0 || len(o.Parameters) > 0 || o.CAFile != ""
}

func (o OAuth) validate(p *problems, section string) {
	key := section + "."
	if o.Token.IsSet() {
		if o.hasGrant() {
			p.add(key+"token", "is used as it is: remove it, or the other settings under %s", section)
		}
		return
	}
	switch u, ok := parseURL(o.TokenURL, "http", "https"); {
	case o.TokenURL == "":
		p.add(key+"token_url", "is required, unless %stoken names a file with a token", key)
		return
	case !ok:
		p.add(key+"token_url", "is not a URL, such as https://login.example.com/oauth2/token")
	case u.User != nil:
		p.add(key+"token_url", "holds a login: use client_id and client_secret")
	case u.Scheme == "http" && o.CAFile != "":
		p.add(key+"token_url", "must begin with https:// for ca_file to apply")
	}
	required(p, key+"client_id", o.ClientID)
	requiredSecret(p, key+"client_secret", o.ClientSecret)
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
