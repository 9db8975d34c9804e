// Package config reads and checks the connector's settings: a YAML file, with
// overrides from the environment.
//
// The structs are the one definition of the settings. A field's key tag is its
// name in the file and, in capitals, in the environment; oneof lists the words
// that it takes; unit:"bytes" lets it be written as 48MiB.
package config

import (
	"os"
	"time"

	"navstream/internal/buildinfo"
)

// Config has every setting. config.example.yaml explains each.
type Config struct {
	Kafka     Kafka             `key:"kafka"`
	Topics    Topics            `key:"topics"`
	Input     Input             `key:"input"`
	Output    Output            `key:"output"`
	Registry  Registry          `key:"registry"`
	NAV       NAV               `key:"nav"`
	Taxpayers []Taxpayer        `key:"taxpayers"`
	Batch     Batch             `key:"batch"`
	Reporter  Reporter          `key:"reporter"`
	Ledger    Ledger            `key:"ledger"`
	Audit     Audit             `key:"audit"`
	Inbound   Inbound           `key:"inbound"`
	Recovery  Recovery          `key:"recovery"`
	Amounts   Amounts           `key:"amounts"`
	Rules     map[string]string `key:"rules" oneof:"block warn off"`
	HTTP      HTTP              `key:"http"`
	Log       Log               `key:"log"`
}

// Kafka says how to reach the cluster.
type Kafka struct {
	Brokers            []string      `key:"brokers"`
	Group              string        `key:"group"`
	ClientID           string        `key:"client_id"`
	SessionTimeout     time.Duration `key:"session_timeout"`
	TransactionTimeout time.Duration `key:"transaction_timeout"`
	Compression        string        `key:"compression" oneof:"none gzip snappy lz4 zstd"`
	TLS                TLS           `key:"tls"`
	SASL               SASL          `key:"sasl"`
}

// TLS configures the client's side of a TLS connection.
type TLS struct {
	Enabled    bool   `key:"enabled"`
	CAFile     string `key:"ca_file" unit:"path"`
	CertFile   string `key:"cert_file" unit:"path"`
	KeyFile    string `key:"key_file" unit:"path"`
	ServerName string `key:"server_name"`
}

// SASL is the login to Kafka. An empty mechanism means none.
type SASL struct {
	Mechanism  string `key:"mechanism" oneof:"plain scram-sha-256 scram-sha-512 oauthbearer" empty:"allowed"`
	Username   string `key:"username"`
	Password   Secret `key:"password"`
	OAuth      OAuth  `key:"oauth"`
	Extensions Pairs  `key:"extensions"`
}

// Topics names the topics, and says how to create the connector's own.
type Topics struct {
	Input             []string      `key:"input"`
	Queue             string        `key:"queue"`
	Journal           string        `key:"journal"`
	Submitted         string        `key:"submitted"`
	Status            string        `key:"status"`
	Validation        string        `key:"validation"`
	DLQ               string        `key:"dlq"`
	Archive           string        `key:"archive"`
	Reported          string        `key:"reported"`
	Inbound           string        `key:"inbound"`
	Partitions        int           `key:"partitions"`
	ReplicationFactor int           `key:"replication_factor"`
	QueueRetention    time.Duration `key:"queue_retention"`
	DLQRetention      time.Duration `key:"dlq_retention"`
	Settings          TopicSettings `key:"settings"`
}

// Output says how result events are written.
type Output struct {
	Format string `key:"format" oneof:"avro json"`
}

// Registry says how to reach a Schema Registry. An empty URL means none.
type Registry struct {
	URL      string `key:"url" unit:"url"`
	Username string `key:"username"`
	Password Secret `key:"password"`
	OAuth    OAuth  `key:"oauth"`
	Headers  Pairs  `key:"headers"`
	Register bool   `key:"register"`
	TLS      TLS    `key:"tls"`
}

// NAV says how to reach NAV, and how often to call it.
type NAV struct {
	URL               string        `key:"url" unit:"url"`
	Timeout           time.Duration `key:"timeout"`
	SettleTime        time.Duration `key:"settle_time"`
	RequestsPerSecond float64       `key:"requests_per_second"`
	PollInterval      time.Duration `key:"poll_interval"`
	Gzip              bool          `key:"gzip"`
	Proxy             string        `key:"proxy" unit:"url"`
	CAFile            string        `key:"ca_file" unit:"path"`
	BreakerFailures   int           `key:"breaker_failures"`
	BreakerOpenFor    time.Duration `key:"breaker_open_for"`
	WatchInterval     time.Duration `key:"watch_interval"`
	Software          Software      `key:"software"`
}

// Software identifies the reporting program in every request to NAV.
type Software struct {
	ID             string `key:"id"`
	Name           string `key:"name"`
	Operation      string `key:"operation" oneof:"LOCAL_SOFTWARE ONLINE_SERVICE"`
	Version        string `key:"version"`
	DevName        string `key:"dev_name"`
	DevContact     string `key:"dev_contact"`
	DevCountryCode string `key:"dev_country_code"`
	DevTaxNumber   string `key:"dev_tax_number"`
}

// Taxpayer is a supplier whose invoices are reported, with its technical user.
type Taxpayer struct {
	TaxNumber            string `key:"tax_number"`
	Login                string `key:"login"`
	Password             Secret `key:"password"`
	SigningKey           Secret `key:"signing_key"`
	ExchangeKey          Secret `key:"exchange_key"`
	PredecessorTaxNumber string `key:"predecessor_tax_number"`
	ReportFrom           string `key:"report_from"`
}

// Batch shapes the requests to NAV.
type Batch struct {
	Size     int           `key:"size"`
	Linger   time.Duration `key:"linger"`
	InFlight int           `key:"in_flight"`
}

// Reporter bounds the memory and the waits of unfinished invoices.
type Reporter struct {
	MemoryBytes    int           `key:"memory_bytes" unit:"bytes"`
	MaxOpen        int           `key:"max_open"`
	CorrectionWait time.Duration `key:"correction_wait"`
}

// Ledger bounds what is remembered of finished invoices.
type Ledger struct {
	MaxAge     time.Duration `key:"max_age"`
	MaxEntries int           `key:"max_entries"`
}

// Audit says how often the ledger is compared with NAV's digest. 0 is never.
type Audit struct {
	Every time.Duration `key:"every"`
}

// Inbound shapes the feed of incoming invoices, which Topics.Inbound turns on.
type Inbound struct {
	Every time.Duration `key:"every"`
	From  string        `key:"from"`
}

// Recovery is an operator's consent to go on where the connector would halt.
type Recovery struct {
	SkipExpired           bool `key:"skip_expired"`
	IgnoreExtraPartitions bool `key:"ignore_extra_partitions"`
	RebuildJournal        bool `key:"rebuild_journal"`
}

// Amounts says to how many decimals computed amounts are rounded.
type Amounts struct {
	ForintDecimals  int `key:"forint_decimals"`
	ForeignDecimals int `key:"foreign_decimals"`
	// WholeCurrencies are rounded to whole units, whatever ForeignDecimals says.
	WholeCurrencies []string `key:"whole_currencies"`
}

// HTTP configures the listener for metrics and health. An empty Listen turns it off.
type HTTP struct {
	Listen string `key:"listen"`
	Pprof  bool   `key:"pprof"`
}

// Log configures the log.
type Log struct {
	Level  string `key:"level" oneof:"debug info warn error"`
	Format string `key:"format" oneof:"text json"`
}

const (
	day = 24 * time.Hour
	// navSettleTime is NAV's 60-second time-out and the 5 minutes that it then
	// allows itself for saving a request (specification 1.9.2).
	navSettleTime      = 6 * time.Minute
	maxSoftwareVersion = 15
)

// Default returns the default settings. Brokers, NAV's URL and the taxpayers
// have none, so the result is not valid until they are set.
func Default() *Config {
	version := buildinfo.Version()
	return &Config{
		Kafka: Kafka{
			Group:              "navstream",
			ClientID:           defaultClientID(),
			SessionTimeout:     30 * time.Second,
			TransactionTimeout: 60 * time.Second,
			Compression:        "snappy",
		},
		Topics: Topics{
			Input:          []string{"invoice.issued"},
			Queue:          "invoice.queue",
			Journal:        "invoice.journal",
			Submitted:      "invoice.submitted",
			Status:         "invoice.status",
			Validation:     "invoice.validation",
			DLQ:            "invoice.dlq",
			Partitions:     12,
			QueueRetention: 30 * day,
		},
		Input:  Input{Start: "earliest", PassHeaders: []string{"traceparent", "tracestate"}},
		Output: Output{Format: "avro"},
		NAV: NAV{
			Timeout:           65 * time.Second,
			SettleTime:        navSettleTime,
			RequestsPerSecond: 10,
			PollInterval:      time.Second,
			BreakerFailures:   5,
			BreakerOpenFor:    15 * time.Second,
			WatchInterval:     30 * time.Second,
			Software: Software{
				ID:         "NAVSTREAM-00000001",
				Name:       "navstream",
				Operation:  "LOCAL_SOFTWARE",
				Version:    version[:min(len(version), maxSoftwareVersion)],
				DevName:    "navstream",
				DevContact: "not given",
			},
		},
		Batch:    Batch{Size: 100, Linger: 200 * time.Millisecond, InFlight: 16},
		Reporter: Reporter{MemoryBytes: 48 << 20, MaxOpen: 100_000, CorrectionWait: day},
		Ledger:   Ledger{MaxAge: 35 * day, MaxEntries: 1_000_000},
		Audit:    Audit{Every: day},
		Inbound:  Inbound{Every: time.Minute},
		Amounts:  Amounts{ForeignDecimals: 2},
		Rules:    map[string]string{},
		HTTP:     HTTP{Listen: "127.0.0.1:9464"},
		Log:      Log{Level: "info", Format: "text"},
	}
}

func defaultClientID() string {
	host, err := os.Hostname()
	if err != nil || host == "" {
		return "navstream"
	}
	return "navstream-" + host
}
