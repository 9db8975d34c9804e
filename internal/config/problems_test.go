package config

import (
	"path/filepath"
	"strings"
	"testing"
)

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want %q", parts)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("the error lacks %q:\n%v", part, err)
		}
	}
	if strings.Contains(err.Error(), secretText) {
		t.Errorf("the error shows a secret:\n%v", err)
	}
}

func TestEveryProblemIsReportedAtOnceWithItsLine(t *testing.T) {
	_, err := load(t, `kafka:
  brokerz: [localhost:9092]
nav:
  timeout: 65
batch:
  size: 101
`+taxpayerYAML, "CONNECTOR_LOG_LEVEL=loud")
	wantError(t, err, "has 6 problems",
		"config.yaml:2: kafka.brokerz: unknown key; did you mean brokers?",
		"config.yaml:1: kafka.brokers: is required",
		`config.yaml:4: nav.timeout: "65" is not a duration`,
		"nav.url: is required: test, production",
		"config.yaml:6: batch.size: must be from 1 to 100, not 101",
		`CONNECTOR_LOG_LEVEL: log.level: "loud" is not one of debug, info, warn, error`)
}

func TestAMistakeInTheFileIsNamed(t *testing.T) {
	swap := func(from, to string) string { return strings.Replace(minimalYAML, from, to, 1) }
	password := func(value string) string { return swap("{env: NAV_PASSWORD}", value) }
	for _, c := range []struct{ name, content, want string }{
		{"an empty file lacks the required settings", "", "taxpayers: is required"},
		{"a list is no configuration", "- a\n", "expected sections"},
		{"tabs do not indent", "kafka:\n\tgroup: a\n", "spaces, not tabs"},
		{"a no-break space is pointed out", "log:\n  level: info\n  format:\u00a0json\n", "no-break spaces"},
		{"a legacy code page is not guessed", "log:\n# \xe1rv\xedz\n", "line 2 is not UTF-8"},
		{"a second document is not dropped", minimalYAML + "---\nlog: {level: debug}\n", "a second YAML document"},
		{"a repeated section is not merged", minimalYAML + "nav: {url: production}\n", "config.yaml:11: nav: is already set on line 3"},
		{"camel case finds its key", swap("url: test", "url: test\n  settleTime: 7m"), "did you mean settle_time?"},
		{"a key at the wrong depth finds its section", minimalYAML + "queue_retention: 9d\n", "did you mean topics.queue_retention?"},
		{"a dotted key is explained", minimalYAML + "batch.linger: 1s\n", "nested keys"},
		{"a far key gets the list", minimalYAML + "log: {destination: x}\n", "the keys here are level, format"},
		{"a value is no section", minimalYAML + "log: debug\n", "log: expected a section with the keys level, format"},
		{"a list is no value", minimalYAML + "log: {level: [debug]}\n", "log.level: expected a plain value"},
		{"taxpayers are a list", swap("- tax_number", "  tax_number"), "taxpayers: expected a list"},
		{"a taxpayer is listed once", minimalYAML + strings.TrimPrefix(taxpayerYAML, "taxpayers:\n"), "taxpayers[1].tax_number: 12345676 is also taxpayers[0]"},
		{"a secret is required", password(""), "taxpayers[0].password: is required"},
		{"a secret in the file is refused", password(secretText), "taxpayers[0].password: a secret is not written in the file"},
		{"a secret in braces is refused", password("{" + secretText + "}"), "a secret is not written in the file"},
		{"a secret like an alias is not echoed", password("*" + secretText), "names no anchor"},
		{"a secret glued to its key is not echoed", minimalYAML + "registry: {password:" + secretText + "}\n", "registry.password: needs a space"},
		{"a secret in place of a variable is not echoed", password("{env: " + secretText + "}"), "empty or not set"},
		{"a missing variable is named", password("{env: NAV_ABSENT}"), "NAV_ABSENT is empty or not set"},
		{"a missing file is named", password("{file: absent.txt}"), "absent.txt: no such file"},
		{"a proxy's login stays out of the file", swap("url: test", "url: test\n  proxy: http://u:"+secretText+"@p"), "set CONNECTOR_NAV_PROXY instead"},
		{"an unknown rule is refused", minimalYAML + "rules: {NO_SUCH_RULE: warn}\n", "config.yaml:11: rules.NO_SUCH_RULE"},
		{"an unknown level is refused", minimalYAML + "rules: {INVALID_LINE_OPERATION: never}\n", "not one of block, warn, off"},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := load(t, c.content)
			wantError(t, err, c.want)
		})
	}
}

func TestAWrongValueIsNamedAndIsTheOnlyProblem(t *testing.T) {
	for variables, want := range map[string]string{
		"NAV_TIMOUT=1s":                 "did you mean CONNECTOR_NAV_TIMEOUT?",
		"KAFAK_GROUP=a":                 "did you mean CONNECTOR_KAFKA_GROUP?",
		"TAXPAYERS_2_LOGIN=afteragap":   "CONNECTOR_TAXPAYERS_2_LOGIN: no such setting",
		"NAV_URL=prod":                  "must be test, production, or an http(s) URL",
		"NAV_URL=http://127.0.0.1/v2":   "ends in /invoiceService/v3",
		"NAV_SETTLE_TIME=5m":            "at least 6m with NAV's own servers",
		"NAV_TIMEOUT=7m":                "shorter than nav.settle_time",
		"NAV_REQUESTS_PER_SECOND=NaN":   "is not a number",
		"NAV_REQUESTS_PER_SECOND=-1":    "must be at least 0",
		"NAV_GZIP=maybe":                "neither true nor false",
		"NAV_PROXY=u:" + secretText:     "nav.proxy: is not a URL",
		"NAV_CA_FILE=" + examplePath:    "holds no PEM certificate",
		"NAV_SOFTWARE_ID=short":         "exactly 18",
		"NAV_SOFTWARE_DEV_NAME=a\nb":    "line break",
		"KAFKA_BROKERS=kafka":           `kafka.brokers[0]: "kafka" is not host:port`,
		"KAFKA_BROKERS=SSL://kafka:1":   "host:port alone",
		"KAFKA_TLS_SERVER_NAME=k":       "kafka.tls.enabled: must be true",
		"KAFKA_SASL_USERNAME=u":         "kafka.sasl.mechanism: is required",
		"TOPICS_DLQ=invoice.issued":     "is also topics.input[0]",
		"TOPICS_ARCHIVE=számla":         "is not a topic name",
		"TOPICS_PARTITIONS=1.5":         "is not a whole number",
		"REGISTRY_REGISTER=true":        "registry.url: is required",
		"REPORTER_MEMORY_BYTES=48":      "give a unit",
		"AMOUNTS_FOREIGN_DECIMALS=3":    "from 0 to 2",
		"HTTP_LISTEN=9464":              "is not an address",
		"TAXPAYERS_0_TAX_NUMBER=123456": "is not a tax number",
		"TAXPAYERS_0_LOGIN=a@b.example": "6 to 15 letters and digits",

		"NAV_SOFTWARE_VERSION=1234567890123456":                        "has 16 characters; NAV takes at most 15",
		"NAV_URL=http://api.onlineszamla.nav.gov.hu/invoiceService/v3": "must begin with https://",
		"REGISTRY_URL=https://u:" + secretText + "@r":                  "use registry.username",
		"REGISTRY_URL=http://r REGISTRY_TLS_ENABLED=true":              "must begin with https://",
		"KAFKA_SASL_MECHANISM=plain KAFKA_SASL_USERNAME=u":             "kafka.sasl.password: is required",
		"KAFKA_TLS_ENABLED=true KAFKA_TLS_CERT_FILE=c":                 "kafka.tls.key_file: is required",
		"TAXPAYERS_0_PASSWORD=p TAXPAYERS_0_PASSWORD_FILE=f":           "keep one",

		"NAV_URL=https://API.onlineszamla.nav.gov.hu.:443/invoiceService/v3 NAV_SETTLE_TIME=2m": "at least 6m",
	} {
		t.Run(want, func(t *testing.T) {
			var environment []string
			for pair := range strings.SplitSeq(variables, " ") {
				environment = append(environment, variablePrefix+pair)
			}
			_, err := load(t, minimalYAML, environment...)
			wantError(t, err, "configuration: ", want)
		})
	}
}

func TestAMissingFileIsNamed(t *testing.T) {
	_, err := Load(filepath.Join(t.TempDir(), "absent.yaml"))
	wantError(t, err, "absent.yaml: no such file")
}

func TestTheDefaultsNameNoEnvironment(t *testing.T) {
	wantError(t, Default().Validate(), "has 3 problems", "kafka.brokers", "nav.url", "taxpayers")
}
