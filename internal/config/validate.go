package config

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Validate checks the settings, and lists every problem in its error. It reads
// no file and no secret.
func (c *Config) Validate() error {
	var p problems
	c.validate(&p)
	return p.err()
}

func (c *Config) validate(p *problems) {
	for _, s := range c.root().leaves() {
		if is[string](s) && s.tag.Get("oneof") != "" {
			checkWord(p, s.key, s.value.String(), s.tag.Get("oneof"), s.tag.Get("empty") != "")
		}
	}
	c.Kafka.validate(p)
	c.Topics.validate(p)
	c.Input.validateTopics(p, c.Topics.Input)
	c.Input.validateHeaders(p)
	c.Registry.validate(p)
	c.NAV.validate(p)
	validateTaxpayers(p, c.Taxpayers)
	c.validateRules(p)
	between(p, "batch.size", c.Batch.Size, 1, 100)
	between(p, "batch.linger", c.Batch.Linger, 0, time.Minute)
	atLeast(p, "batch.in_flight", c.Batch.InFlight, 1)
	if c.Reporter.MemoryBytes < 1<<10 {
		p.add("reporter.memory_bytes", "%d bytes hold no invoice: give a unit, as in 48MiB", c.Reporter.MemoryBytes)
	}
	atLeast(p, "reporter.max_open", c.Reporter.MaxOpen, 1)
	atLeast(p, "reporter.correction_wait", c.Reporter.CorrectionWait, 0)
	positive(p, "ledger.max_age", c.Ledger.MaxAge)
	atLeast(p, "ledger.max_entries", c.Ledger.MaxEntries, 1)
	atLeast(p, "audit.every", c.Audit.Every, 0)
	positive(p, "inbound.every", c.Inbound.Every)
	checkDay(p, "inbound.from", c.Inbound.From)
	c.Amounts.validate(p)
	if _, _, ok := splitAddress(c.HTTP.Listen); !ok && c.HTTP.Listen != "" {
		p.add("http.listen", `%q is not an address, such as 127.0.0.1:9464 or :9464; "" turns the listener off`, c.HTTP.Listen)
	}
}

func (k Kafka) validate(p *problems) {
	if len(k.Brokers) == 0 {
		p.add("kafka.brokers", "is required: give at least one host:port")
	}
	for i, broker := range k.Brokers {
		key := fmt.Sprintf("kafka.brokers[%d]", i)
		if strings.ContainsAny(broker, "@/") {
			p.add(key, "give host:port alone; security is set under kafka.tls and kafka.sasl")
		} else if host, port, ok := splitAddress(broker); !ok || host == "" || port == 0 {
			p.add(key, "%q is not host:port, such as localhost:9092", broker)
		}
	}
	required(p, "kafka.group", k.Group)
	required(p, "kafka.client_id", k.ClientID)
	between(p, "kafka.session_timeout", k.SessionTimeout, time.Millisecond, day)
	between(p, "kafka.transaction_timeout", k.TransactionTimeout, time.Millisecond, day)
	k.TLS.validate(p, "kafka.tls")
	if !k.TLS.Enabled && k.TLS != (TLS{}) {
		p.add("kafka.tls.enabled", "must be true for the other TLS settings to apply")
	}
	k.SASL.validate(p)
}

func (t TLS) validate(p *problems, key string) {
	if t.CertFile != "" && t.KeyFile == "" {
		p.add(key+".key_file", "is required with cert_file")
	}
	if t.KeyFile != "" && t.CertFile == "" {
		p.add(key+".cert_file", "is required with key_file")
	}
}

var topicName = regexp.MustCompile(`^[a-zA-Z0-9._-]{1,249}$`)

func (t Topics) validate(p *problems) {
	users := map[string]string{}
	check := func(key, name string) {
		switch other, taken := users[name]; {
		case name == "":
			p.add(key, "is required")
		case !topicName.MatchString(name) || name == "." || name == "..":
			p.add(key, "%q is not a topic name: Kafka takes up to 249 of a-z, A-Z, 0-9, dot, underscore and dash", name)
		case taken:
			p.add(key, "%q is also %s: each topic needs its own name", name, other)
		default:
			users[name] = key
		}
	}
	if len(t.Input) == 0 {
		p.add("topics.input", "is required: give at least one topic")
	}
	for i, name := range t.Input {
		check(fmt.Sprintf("topics.input[%d]", i), name)
	}
	check("topics.queue", t.Queue)
	check("topics.journal", t.Journal)
	check("topics.submitted", t.Submitted)
	check("topics.status", t.Status)
	check("topics.validation", t.Validation)
	check("topics.dlq", t.DLQ)
	if t.Archive != "" {
		check("topics.archive", t.Archive)
	}
	if t.Reported != "" {
		check("topics.reported", t.Reported)
	}
	if t.Inbound != "" {
		check("topics.inbound", t.Inbound)
	}
	between(p, "topics.partitions", t.Partitions, 1, 10_000)
	between(p, "topics.replication_factor", t.ReplicationFactor, 0, 32)
	positive(p, "topics.queue_retention", t.QueueRetention)
	atLeast(p, "topics.dlq_retention", t.DLQRetention, 0)
}

func (r Registry) validate(p *problems) {
	if r.URL == "" {
		if r.Register || r.Username != "" || r.Password.IsSet() || r.TLS != (TLS{}) || r.OAuth.IsSet() || len(r.Headers) > 0 {
			p.add("registry.url", "is required for the other registry settings to apply")
		}
		return
	}
	switch u, ok := parseURL(r.URL, "http", "https"); {
	case !ok:
		p.add("registry.url", "is not a URL, such as https://registry:8081")
	case u.User != nil:
		p.add("registry.url", "holds a login: %s", loginAdvice("registry.url"))
	case u.Scheme == "http" && r.TLS != (TLS{}):
		p.add("registry.url", "must begin with https:// for registry.tls to apply")
	}
	r.TLS.validate(p, "registry.tls")
	switch hasPassword := r.Username != "" || r.Password.IsSet(); {
	case hasPassword && r.OAuth.IsSet():
		p.add("registry.username", "and password do not go with registry.oauth: keep one of the two logins")
	case r.OAuth.IsSet():
		r.OAuth.validate(p, "registry.oauth")
	case hasPassword:
		required(p, "registry.username", r.Username)
		requiredSecret(p, "registry.password", r.Password)
	}
}

// parseURL drops the parser's error, which quotes the URL with any password in it.
func parseURL(text string, schemes ...string) (*url.URL, bool) {
	u, err := url.Parse(text)
	return u, err == nil && u.Hostname() != "" && slices.Contains(schemes, u.Scheme)
}

func splitAddress(address string) (host string, port uint64, ok bool) {
	host, digits, err := net.SplitHostPort(address)
	if err != nil {
		return "", 0, false
	}
	port, err = strconv.ParseUint(digits, 10, 16)
	return host, port, err == nil && !strings.ContainsAny(host, " \t")
}

func checkWord(p *problems, key, value, words string, mayBeEmpty bool) {
	if allowed := strings.Fields(words); !slices.Contains(allowed, value) && (value != "" || !mayBeEmpty) {
		p.add(key, "%q is not one of %s", value, strings.Join(allowed, ", "))
	}
}

func required(p *problems, key, value string) {
	if value == "" {
		p.add(key, "is required")
	}
}

func requiredSecret(p *problems, key string, secret Secret) {
	if !secret.IsSet() {
		p.add(key, "is required: give {env: NAME} or {file: PATH}")
	}
}

func positive(p *problems, key string, value time.Duration) {
	if value <= 0 {
		p.add(key, "must be more than 0, not %v", value)
	}
}

func atLeast[T cmp.Ordered](p *problems, key string, value, least T) {
	if value < least {
		p.add(key, "must be at least %v, not %v", least, value)
	}
}

func between[T cmp.Ordered](p *problems, key string, value, least, most T) {
	if value < least || value > most {
		p.add(key, "must be from %v to %v, not %v", least, most, value)
	}
}
