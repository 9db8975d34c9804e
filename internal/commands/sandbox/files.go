package sandbox

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"text/template"
)

const mark = "# Written by connector sandbox."

const configTemplate = mark + ` config.example.yaml explains every setting.
kafka:
  brokers:
{{- range .Kafka.Brokers}}
    - {{printf "%q" .}}
{{- end}}
  session_timeout: {{.Kafka.SessionTimeout}}
  group: {{.Kafka.Group}}
topics:
  input: {{index .Topics.Input 0}}
  queue: {{.Topics.Queue}}
  journal: {{.Topics.Journal}}
  submitted: {{.Topics.Submitted}}
  status: {{.Topics.Status}}
  validation: {{.Topics.Validation}}
  dlq: {{.Topics.DLQ}}
  archive: {{.Topics.Archive}}
  reported: {{.Topics.Reported}}
  inbound: {{.Topics.Inbound}}
  partitions: {{.Topics.Partitions}}
inbound:
  every: {{.Inbound.Every}}
output:
  format: {{.Output.Format}}
nav:
  url: {{.NAV.URL}}
  requests_per_second: {{.NAV.RequestsPerSecond}}
  # These are far shorter than the real NAV allows.
  timeout: {{.NAV.Timeout}}
  settle_time: {{.NAV.SettleTime}}
  poll_interval: {{.NAV.PollInterval}}
  breaker_open_for: {{.NAV.BreakerOpenFor}}
http:
  # Any free port, so that several connectors can share this file. The log says which.
  listen: {{.HTTP.Listen}}
taxpayers:
{{- range .Taxpayers}}
  - tax_number: "{{.TaxNumber}}"
    login: {{.Login}}
    password: {file: secrets/{{.TaxNumber}}.password}
    signing_key: {file: secrets/{{.TaxNumber}}.signing_key}
    exchange_key: {file: secrets/{{.TaxNumber}}.exchange_key}
{{- with .PredecessorTaxNumber}}
    predecessor_tax_number: "{{.}}"
{{- end}}
{{- end}}
`

// ConfigPath returns where WriteConfig puts the configuration.
func ConfigPath(dir string) string { return filepath.Join(dir, "config.yaml") }

// RemoveConfig removes the file of an earlier sandbox, which would tell a
// waiting script that this one is ready. It refuses to touch any other.
func RemoveConfig(dir string) error {
	text, err := os.ReadFile(ConfigPath(dir))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !bytes.HasPrefix(text, []byte(mark)):
		return fmt.Errorf("%s was not written by a sandbox: choose another --dir", ConfigPath(dir))
	}
	return os.Remove(ConfigPath(dir))
}

// WriteConfig writes the secrets and then, in one step, the configuration: a script can wait for that file.
func (s *Sandbox) WriteConfig(dir string) error {
	if err := os.MkdirAll(filepath.Join(dir, "secrets"), 0o750); err != nil {
		return err
	}
	for _, user := range s.users {
		for name, secret := range map[string]string{"password": user.Password, "signing_key": user.SigningKey, "exchange_key": user.ExchangeKey} {
			if err := os.WriteFile(filepath.Join(dir, "secrets", user.TaxNumber+"."+name), []byte(secret+"\n"), 0o600); err != nil {
				return err
			}
		}
	}
	var text bytes.Buffer
	if err := template.Must(template.New("").Parse(configTemplate)).Execute(&text, s.Config); err != nil {
		return err
	}
	draft := ConfigPath(dir) + ".new"
	if err := os.WriteFile(draft, text.Bytes(), 0o600); err != nil {
		return err
	}
	return os.Rename(draft, ConfigPath(dir))
}
