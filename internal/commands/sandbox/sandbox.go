// Package sandbox is a whole world for the connector on loopback: a broker, a
// simulated NAV, and the configuration that joins them.
package sandbox

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"slices"
	"time"

	"navstream/internal/clients"
	"navstream/internal/config"
	"navstream/internal/kafka/embedded"
	"navstream/internal/kafka/topics"
	"navstream/nav"
	"navstream/nav/navsim"
)

// Options say where the sandbox listens. A port of 0 is any free one.
type Options struct {
	KafkaPort, NAVPort int
	// Brokers, if given, are used instead of an embedded broker.
	Brokers []string
	// Prefix goes before the names of the group and the topics.
	Prefix string
	NAV    navsim.Config
}

// Sandbox is a running sandbox.
type Sandbox struct {
	Simulator *navsim.Simulator
	// SimulatorURL has the simulator's controls under /sim/.
	SimulatorURL string
	// Config is for a connector in this sandbox.
	Config *config.Config

	users  []nav.Credentials
	broker *embedded.Broker
	server *http.Server
}

// Start starts the servers. It makes no topics, so that the caller can adjust Config first.
func Start(ctx context.Context, options Options) (*Sandbox, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", fmt.Sprintf("127.0.0.1:%d", options.NAVPort))
	if err != nil {
		return nil, fmt.Errorf("starting the simulator: %w", err)
	}
	s := &Sandbox{Simulator: navsim.New(options.NAV), SimulatorURL: "http://" + listener.Addr().String(), users: options.NAV.Users}
	if len(s.users) == 0 {
		s.users = navsim.DefaultUsers()
	}
	s.users = firstOfEachTaxpayer(s.users)
	s.server = &http.Server{Handler: s.Simulator, ReadHeaderTimeout: time.Minute}
	go func() { _ = s.server.Serve(listener) }()
	if len(options.Brokers) == 0 {
		if s.broker, err = embedded.Start(options.KafkaPort); err != nil {
			s.Close()
			return nil, fmt.Errorf("starting the broker: %w", err)
		}
		options.Brokers = s.broker.Addrs()
	}
	s.Config = s.configure(options)
	return s, nil
}

// configure shortens the waits that only the real NAV needs.
func (s *Sandbox) configure(options Options) *config.Config {
	cfg := config.Default()
	cfg.Kafka.Brokers, cfg.Kafka.SessionTimeout = options.Brokers, 10*time.Second
	cfg.Topics.Archive, cfg.Topics.Reported, cfg.Topics.Inbound = "invoice.archive", "invoice.reported", "invoice.inbound"
	cfg.Inbound.Every = 10 * time.Second
	t := &cfg.Topics
	for _, name := range []*string{&cfg.Kafka.Group, &t.Input[0], &t.Queue, &t.Journal, &t.Submitted, &t.Status, &t.Validation, &t.DLQ, &t.Archive, &t.Reported, &t.Inbound} {
		*name = options.Prefix + *name
	}
	cfg.Output.Format = "json"
	cfg.HTTP.Listen = "127.0.0.1:0"
	cfg.NAV.URL, cfg.NAV.RequestsPerSecond = s.SimulatorURL+navsim.BasePath, options.NAV.RequestsPerSecond
	cfg.NAV.PollInterval, cfg.NAV.BreakerOpenFor = 500*time.Millisecond, 3*time.Second
	cfg.NAV.Timeout = 10*time.Second + options.NAV.Latency
	// As at NAV, a request that is stored late must be stored within the settle time.
	var latest time.Duration
	for _, fault := range options.NAV.Faults {
		if fault.Kind == navsim.StoredLate {
			latest = max(latest, cmp.Or(fault.Delay, 5*time.Minute))
		}
	}
	cfg.NAV.SettleTime = max(20*time.Second, 2*latest) + 2*options.NAV.Latency
	for _, user := range s.users {
		cfg.Taxpayers = append(cfg.Taxpayers, config.Taxpayer{
			TaxNumber: user.TaxNumber, Login: user.Login, Password: config.SecretValue(user.Password),
			SigningKey: config.SecretValue(user.SigningKey), ExchangeKey: config.SecretValue(user.ExchangeKey),
			PredecessorTaxNumber: user.PredecessorTaxNumber,
		})
	}
	return cfg
}

// CreateTopics makes the topics of the sandbox's configuration.
func (s *Sandbox) CreateTopics(ctx context.Context) error {
	kafka, err := clients.Kafka(s.Config)
	if err != nil {
		return err
	}
	defer kafka.Close()
	return kafka.Create(ctx, topics.Wanted(s.Config)...)
}

// Close stops the servers.
func (s *Sandbox) Close() {
	s.Simulator.Close()
	_ = s.server.Close()
	if s.broker != nil {
		s.broker.Close()
	}
}

// firstOfEachTaxpayer picks the connector's logins. The others are left to other programs.
func firstOfEachTaxpayer(users []nav.Credentials) []nav.Credentials {
	var first []nav.Credentials
	for _, user := range users {
		if !slices.ContainsFunc(first, func(earlier nav.Credentials) bool { return earlier.TaxNumber == user.TaxNumber }) {
			first = append(first, user)
		}
	}
	return first
}
