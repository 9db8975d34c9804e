package config

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"

	"navstream/nav"
)

const (
	examplePath = "../../config.example.yaml"
	secretText  = "hunter2Hunter2"

	taxpayerYAML = `taxpayers:
  - tax_number: 12345676-2-41
    login: technicaluser01
    password: {env: NAV_PASSWORD}
    signing_key: {env: NAV_SIGNING_KEY}
    exchange_key: {env: NAV_EXCHANGE_KEY}
`
	minimalYAML = "kafka:\n  brokers: [localhost:9092]\nnav:\n  url: test\n" + taxpayerYAML
)

func writeFile(t *testing.T, path, content string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// setEnvironment sets the secrets that the sample files name, and the NAME=value pairs.
func setEnvironment(t *testing.T, pairs ...string) {
	t.Helper()
	for _, name := range []string{"NAV_PASSWORD", "NAV_SIGNING_KEY", "NAV_EXCHANGE_KEY"} {
		t.Setenv(name, secretText)
	}
	for _, pair := range pairs {
		name, value, _ := strings.Cut(pair, "=")
		t.Setenv(name, value)
	}
}

func load(t *testing.T, content string, environment ...string) (*Config, error) {
	t.Helper()
	setEnvironment(t, environment...)
	return Load(writeFile(t, filepath.Join(t.TempDir(), "config.yaml"), content))
}

func mustLoad(t *testing.T, content string, environment ...string) *Config {
	t.Helper()
	c, err := load(t, content, environment...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestTheExampleShowsTheTrueDefaults(t *testing.T) {
	c := mustLoad(t, read(t, examplePath))
	c.Kafka.Brokers, c.NAV.URL, c.Taxpayers = nil, "", nil
	equal(t, "the example without its required settings", c, Default())
}

func TestTheExampleAndTheManualShowEveryKey(t *testing.T) {
	setEnvironment(t)
	l := &loader{config: Default(), problems: problems{origins: map[string]string{}}, file: examplePath, secretVariables: map[string]bool{}}
	if err := l.readFile(); err != nil {
		t.Fatal(err)
	}
	manual := read(t, "../../docs/configuration.md")
	for _, s := range l.config.root().leaves() {
		if l.origins[s.key] == "" {
			t.Errorf("config.example.yaml lacks %s", s.key)
		}
		documented := strings.NewReplacer("[0]", "[]", "registry.tls.", "kafka.tls.", "registry.oauth.", "kafka.sasl.oauth.").Replace(s.key)
		if !strings.Contains(manual, "`"+documented+"`") {
			t.Errorf("docs/configuration.md lacks %s", documented)
		}
	}
}

func TestValuesAreReadAsPeopleWriteThem(t *testing.T) {
	c := mustLoad(t, `---
kafka:
  brokers: a:1, b:2
  compression: ZSTD
  sasl: {mechanism: SCRAM_SHA_512, username: 007, password: {env: NAV_PASSWORD}}
topics: {input: orders, queue_retention: 1d12h}
input: {pass_headers: []}
nav: {url: Production, gzip: yes, requests_per_second: "0.5", software: {operation: online_service}}
reporter: {memory_bytes: 1.5 GiB, max_open: 1_000, correction_wait: 2 days}
rules: {invalid_line_operation: Off}
http: {listen: ""}
log:
taxpayers:
  - &first
    tax_number: 01234567
    login: technicaluser01
    password: {env: NAV_PASSWORD}
    signing_key: {env: NAV_SIGNING_KEY}
    exchange_key: {env: NAV_EXCHANGE_KEY}
  - tax_number: 99999999241
    predecessor_tax_number: HU 98765432
    <<: *first
---
`)
	equal(t, "brokers", c.Kafka.Brokers, []string{"a:1", "b:2"})
	equal(t, "codec", c.Kafka.Codec().String(), "zstd")
	equal(t, "SASL", []string{c.Kafka.SASL.Mechanism, c.Kafka.SASL.Username}, []string{"scram-sha-512", "007"})
	equal(t, "input", c.Topics.Input, []string{"orders"})
	equal(t, "retention", c.Topics.QueueRetention, 36*time.Hour)
	equal(t, "headers", len(c.Input.PassHeaders), 0)
	equal(t, "endpoint", c.NAV.Endpoint(), nav.ProductionURL)
	equal(t, "gzip", c.NAV.Gzip, true)
	equal(t, "rate", c.NAV.RequestsPerSecond, 0.5)
	equal(t, "operation", c.NAV.Software.ForNAV().Operation, "ONLINE_SERVICE")
	equal(t, "reporter", c.Reporter, Reporter{MemoryBytes: 3 << 29, MaxOpen: 1000, CorrectionWait: 48 * time.Hour})
	equal(t, "rules", c.Rules, map[string]string{"INVALID_LINE_OPERATION": "off"})
	equal(t, "listen", c.HTTP.Listen, "")
	equal(t, "log", c.Log, Default().Log)
	equal(t, "a leading zero", c.Taxpayers[0].ID(), "01234567")
	second, err := c.Taxpayers[1].Credentials()
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "credentials",
		[]string{second.Login, second.Password, second.TaxNumber, second.PredecessorTaxNumber, c.Taxpayers[1].PredecessorID()},
		[]string{"technicaluser01", secretText, "99999999", "", "98765432"})
}

func TestDurationsAndSizes(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "200ms": 200 * time.Millisecond, "30d": 30 * day, "0.5d": 12 * time.Hour, "1 day": day, "1d 2h 3m": 26*time.Hour + 3*time.Minute,
	} {
		if got, err := parseDuration(text); got != want || err != nil {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "30", "d", "1d5", "1,5h", "99999d", "6M"} {
		if got, err := parseDuration(text); err == nil {
			t.Errorf("%q was taken as %v", text, got)
		}
	}
	for text, want := range map[string]int{"2048": 2048, "48MiB": 48 << 20, "48Mi": 48 << 20, "48 MB": 48e6, "1kb": 1000} {
		if got, err := parseSize(text); got != want || err != nil {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "MiB", "-1", "1,5GB", "99999999999999GiB"} {
		if got, err := parseSize(text); err == nil {
			t.Errorf("%q was taken as %v", text, got)
		}
	}
}

func TestFilesSavedOnWindowsReadTheSame(t *testing.T) {
	text := strings.Replace(minimalYAML, "url: test\n", "url: test\n  software: {dev_name: Árvíztűrő Kft.}\n", 1)
	text = strings.ReplaceAll(text, "\n", "\r\n")
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		encoded, err := unicode.UTF16(order, mark).NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	for name, content := range map[string]string{
		"with CRLF":         text,
		"with a UTF-8 mark": "\ufeff" + text,
		"in UTF-16LE":       utf16(unicode.LittleEndian, unicode.UseBOM),
		"in UTF-16BE":       utf16(unicode.BigEndian, unicode.UseBOM),
	} {
		t.Run(name, func(t *testing.T) {
			equal(t, "dev_name", mustLoad(t, content).NAV.Software.DevName, "Árvíztűrő Kft.")
		})
	}
	unmarked := writeFile(t, filepath.Join(t.TempDir(), "config.yaml"), utf16(unicode.LittleEndian, unicode.IgnoreBOM))
	if _, err := Load(unmarked); err == nil || !strings.Contains(err.Error(), "UTF-16 without a byte-order mark") {
		t.Errorf("UTF-16 without a mark gave %v", err)
	}
}

func TestTheEnvironmentOverridesTheFile(t *testing.T) {
	keyFile := writeFile(t, filepath.Join(t.TempDir(), "key"), "from-a-file\n")
	c := mustLoad(t, strings.Replace(minimalYAML, "NAV_EXCHANGE_KEY", "CONNECTOR_NAV_KEY", 1),
		"CONNECTOR_NAV_KEY=a secret's own variable",
		"CONNECTOR_KAFKA_BROKERS=a:1,b:2",
		"CONNECTOR_KAFKA_SASL_PASSWORD=",
		"CONNECTOR_NAV_URL=http://127.0.0.1:1/invoiceService/v3/",
		"CONNECTOR_NAV_SETTLE_TIME=2s",
		"CONNECTOR_NAV_PROXY=http://user:word@127.0.0.1:3128",
		"CONNECTOR_NAV_SOFTWARE_DEV_NAME=Shop",
		"CONNECTOR_HTTP_LISTEN=",
		"CONNECTOR_RULES_INVALID_LINE_OPERATION=warn",
		"CONNECTOR_TAXPAYERS_0_PASSWORD=direct",
		"CONNECTOR_TAXPAYERS_0_SIGNING_KEY_FILE="+keyFile,
		"CONNECTOR_HTTP_SERVICE_HOST=set by Kubernetes",
		"CONNECTOR_HOME=another program's",
	)
	equal(t, "brokers", c.Kafka.Brokers, []string{"a:1", "b:2"})
	equal(t, "endpoint", c.NAV.Endpoint(), "http://127.0.0.1:1/invoiceService/v3")
	equal(t, "settle time", c.NAV.SettleTime, 2*time.Second)
	equal(t, "proxy", c.NAV.Proxy, "http://user:word@127.0.0.1:3128")
	equal(t, "dev_name", c.NAV.Software.DevName, "Shop")
	equal(t, "listen", c.HTTP.Listen, "")
	equal(t, "rules", c.Rules, map[string]string{"INVALID_LINE_OPERATION": "warn"})
	credentials, err := c.Taxpayers[0].Credentials()
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "secrets", []string{credentials.Password, credentials.SigningKey}, []string{"direct", "from-a-file"})
}

func TestTheEnvironmentAloneIsEnough(t *testing.T) {
	setEnvironment(t, "CONNECTOR_KAFKA_BROKERS=a:1", "CONNECTOR_NAV_URL=test",
		"CONNECTOR_TAXPAYERS_0_TAX_NUMBER=12345676", "CONNECTOR_TAXPAYERS_0_LOGIN=technicaluser01",
		"CONNECTOR_TAXPAYERS_0_PASSWORD=p", "CONNECTOR_TAXPAYERS_0_SIGNING_KEY=s", "CONNECTOR_TAXPAYERS_0_EXCHANGE_KEY=e")
	c, err := Load("")
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "taxpayer", c.Taxpayers[0].ID(), "12345676")
	equal(t, "endpoint", c.NAV.Endpoint(), nav.TestURL)
}

func TestNoTwoSettingsShareAVariable(t *testing.T) {
	c := Default()
	c.Taxpayers = make([]Taxpayer, 1)
	var names []string
	for _, s := range c.root().leaves() {
		own := []string{variableName(s.key)}
		if is[Secret](s) {
			own = append(own, own[0]+fileSuffix)
		}
		for _, name := range own {
			if slices.Contains(names, name) {
				t.Errorf("%s means two things", name)
			}
		}
		names = append(names, own...)
	}
}

func FuzzAnyDocumentIsReadWithoutPanic(f *testing.F) {
	f.Add(minimalYAML)
	f.Add("kafka: &a {tls: *a, <<: *a}\nrules: [1]\ntaxpayers: [~, 1, [2]]")
	f.Fuzz(func(t *testing.T, text string) {
		var document yaml.Node
		if yaml.Unmarshal([]byte(text), &document) != nil || len(document.Content) == 0 {
			return
		}
		l := &loader{config: Default(), problems: problems{origins: map[string]string{}}, secretVariables: map[string]bool{}}
		l.read(l.config.root(), document.Content[0])
		l.config.validate(&l.problems)
		if l.err() == nil && l.config.Validate() != nil {
			t.Error("an invalid configuration was accepted")
		}
	})
}
