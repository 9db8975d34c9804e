package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/nav/navsim"
)

// desk is an operator's terminal beside a rig.
type desk struct {
	*rig.Rig
	t *testing.T
	// settings starts as the rig's configuration. Changing it leaves the connectors alone.
	settings config.Config
	stdin    string
}

func newDesk(t *testing.T, simulator navsim.Config, adjust ...func(*config.Config)) *desk {
	t.Helper()
	t.Parallel()
	return deskOf(t, rig.New(t, simulator, adjust...))
}

func deskOf(t *testing.T, r *rig.Rig) *desk {
	d := &desk{Rig: r, t: t, settings: *r.Config}
	d.settings.Taxpayers = slices.Clone(r.Config.Taxpayers)
	return d
}

// configFile writes the settings that the commands read. JSON is YAML.
func (d *desk) configFile() string {
	type object = map[string]any
	dir, c := d.t.TempDir(), &d.settings
	write := func(name string, content []byte) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, content, 0o600); err != nil {
			d.t.Fatal(err)
		}
		return path
	}
	var taxpayers []object
	for _, p := range c.Taxpayers {
		entry := object{"tax_number": p.TaxNumber, "login": p.Login, "predecessor_tax_number": p.PredecessorTaxNumber, "report_from": p.ReportFrom}
		for key, secret := range map[string]config.Secret{"password": p.Password, "signing_key": p.SigningKey, "exchange_key": p.ExchangeKey} {
			value, _ := secret.Value()
			entry[key] = object{"file": write(p.TaxNumber+key, []byte(value))}
		}
		taxpayers = append(taxpayers, entry)
	}
	sources := object{}
	for topic, source := range c.Input.Topics {
		sources[topic] = object{"mapping": source.Mapping, "headers": source.Headers}
	}
	text, err := json.Marshal(object{
		"kafka": object{"brokers": c.Kafka.Brokers, "group": c.Kafka.Group, "session_timeout": c.Kafka.SessionTimeout.String()},
		"topics": object{
			"input": c.Topics.Input, "queue": c.Topics.Queue, "journal": c.Topics.Journal, "submitted": c.Topics.Submitted, "status": c.Topics.Status,
			"validation": c.Topics.Validation, "dlq": c.Topics.DLQ, "archive": c.Topics.Archive, "reported": c.Topics.Reported, "partitions": c.Topics.Partitions,
			"inbound": c.Topics.Inbound,
		},
		"input":     object{"mapping": c.Input.Mapping, "tables": c.Input.Tables, "topics": sources},
		"http":      object{"listen": ""},
		"output":    object{"format": c.Output.Format},
		"registry":  object{"url": c.Registry.URL, "register": c.Registry.Register},
		"nav":       object{"url": c.NAV.URL, "requests_per_second": c.NAV.RequestsPerSecond, "settle_time": c.NAV.SettleTime.String()},
		"taxpayers": taxpayers,
	})
	if err != nil {
		d.t.Fatal(err)
	}
	return write("config.yaml", text)
}

// run runs a command line, and fails the test on another exit status or a secret in the output.
func (d *desk) run(wantStatus int, line string) (stdout, stderr string) {
	d.t.Helper()
	status, stdout, stderr := d.try(line)
	if status != wantStatus {
		d.t.Fatalf("connector %s: exit status %d, want %d\n%s%s", line, status, wantStatus, stdout, stderr)
	}
	return stdout, stderr
}

// try is run for any exit status.
func (d *desk) try(line string) (status int, stdout, stderr string) {
	d.t.Helper()
	return d.tryWords(strings.Fields(line)...)
}

// tryWords is try for arguments that have spaces.
func (d *desk) tryWords(words ...string) (status int, stdout, stderr string) {
	d.t.Helper()
	var out, errs bytes.Buffer
	root := newRootCommand()
	root.SetArgs(append(slices.Clip(words), "--config", d.configFile()))
	root.SetIn(strings.NewReader(d.stdin))
	root.SetOut(&out)
	root.SetErr(&errs)
	status = execute(kafkatest.Context(d.t), root)
	for _, p := range d.settings.Taxpayers {
		for _, secret := range []config.Secret{p.Password, p.SigningKey, p.ExchangeKey} {
			if value, _ := secret.Value(); strings.Contains(out.String()+errs.String(), value) {
				d.t.Errorf("connector %s printed a secret", words)
			}
		}
	}
	return status, out.String(), errs.String()
}

// says runs a command line whose output must have the parts.
func (d *desk) says(wantStatus int, line string, parts ...string) {
	d.t.Helper()
	stdout, stderr := d.run(wantStatus, line)
	for _, part := range parts {
		if !strings.Contains(stdout+stderr, part) {
			d.t.Errorf("connector %s does not say %q:\n%s%s", line, part, stdout, stderr)
		}
	}
}

// reportOf runs a command line with --json.
func reportOf[T any](d *desk, wantStatus int, line string) (report T) {
	d.t.Helper()
	stdout, _ := d.run(wantStatus, line+" --json")
	if err := json.Unmarshal([]byte(stdout), &report); err != nil {
		d.t.Fatalf("connector %s: %v\n%s", line, err, stdout)
	}
	return report
}

// want compares by the printed form, in which maps are sorted.
func (d *desk) want(what string, got any, want string) {
	d.t.Helper()
	if text := fmt.Sprint(got); text != want {
		d.t.Errorf("%s: %s, want %s", what, text, want)
	}
}

func (d *desk) script(faults ...navsim.Fault) {
	d.t.Helper()
	if err := d.Simulator.Script(faults...); err != nil {
		d.t.Fatal(err)
	}
}

func (d *desk) admin() *kadm.Client { return kadm.NewClient(kafkatest.Peer(d.t, d.Brokers)) }

// expire does what retention would: it removes all that the topics hold.
func (d *desk) expire(topics ...string) {
	d.t.Helper()
	admin := d.admin()
	ends, err := admin.ListEndOffsets(d.t.Context(), topics...)
	if err != nil {
		d.t.Fatal(err)
	}
	if deleted, err := admin.DeleteRecords(d.t.Context(), ends.Offsets()); err != nil || deleted.Error() != nil {
		d.t.Fatal(err, deleted.Error())
	}
}

// awaitNotes waits until the queue is read to its end. A correction's end leaves notes there, and losing those halts a connector.
func (d *desk) awaitNotes() {
	d.t.Helper()
	kafkatest.Eventually(d.t, "the queue is read", func() bool {
		queue := reportOf[struct{ Queue []struct{ Lag int } }](d, 0, "status --offline").Queue
		// The last offset is a transaction's marker.
		return !slices.ContainsFunc(queue, func(q struct{ Lag int }) bool { return q.Lag > 1 })
	})
}

// reportElsewhere plays another system that reports an event of the first taxpayer.
func (d *desk) reportElsewhere(event []byte) {
	d.t.Helper()
	d.stdin = string(event)
	xml, _ := d.run(0, "transform -")
	client, err := nav.NewClient(nav.Config{
		URL: d.settings.NAV.URL, Credentials: d.Config.Taxpayers[0].Credentials, Software: d.Config.NAV.Software.ForNAV(),
	})
	if err != nil {
		d.t.Fatal(err)
	}
	operation := invoice.Create
	if strings.Contains(xml, "<invoiceReference>") {
		operation = invoice.Modify
	}
	token, err := client.TokenExchange(d.t.Context())
	if err == nil {
		_, err = client.ManageInvoice(d.t.Context(), nav.Submission{Token: token, Items: []nav.Item{{Operation: operation, Data: []byte(xml)}}})
	}
	if err != nil {
		d.t.Fatal(err)
	}
}

// moveToAnotherNAV points the commands at a simulator that holds nothing.
func (d *desk) moveToAnotherNAV(simulator navsim.Config) *navsim.Simulator {
	other := navsim.New(simulator)
	server := httptest.NewServer(other)
	d.t.Cleanup(server.Close)
	d.settings.NAV.URL = server.URL + navsim.BasePath
	return other
}

func plainEvent(number string) []byte { return invoicetest.Event{Number: number}.JSON() }

func numberedEvents(count int) (events [][]byte) {
	for i := range count {
		events = append(events, plainEvent(fmt.Sprintf("N-%03d", i)))
	}
	return events
}

func edited(event []byte, old, replacement string) []byte {
	return bytes.Replace(event, []byte(old), []byte(replacement), 1)
}

func undatedEvent(number string) []byte {
	return edited(plainEvent(number), `"issueDate":"`+today+`",`, "")
}

// The tests' events are issued today, and pastYear selects the year that ends with that day.
var (
	today    = invoicetest.Today.String()
	pastYear = " --from " + daysAgo(364) + " --to " + today
)

func daysAgo(days int32) string { return invoicetest.DaysAgo(days).String() }

func replayedEvents(events []rig.Event) []rig.Event {
	return slices.DeleteFunc(events, func(e rig.Event) bool { return !e.Replayed })
}
