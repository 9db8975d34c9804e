package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/commands/operator/dlq"
	"navstream/internal/commands/operator/resend"
	"navstream/internal/commands/operator/status"
	"navstream/internal/commands/verdict"
	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
)

const exampleRetail = "../../examples/retail/"

func redatedFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(invoicetest.Redated(content))
}

// ublForAPerson is the example invoice without its buyer's VAT number, so that it needs a header.
func ublForAPerson(t *testing.T) string {
	return strings.Replace(redatedFile(t, "../../examples/ubl/invoice.xml"), "HU87654323</cbc:CompanyID>", "</cbc:CompanyID>", 1)
}

func TestEachTopicIsReadInItsOwnWay(t *testing.T) {
	d := newDesk(t, navsim.Config{}, func(c *config.Config) {
		retail, err := config.LoadOffline(exampleRetail + "config.yaml")
		if err != nil {
			t.Fatal(err)
		}
		own := c.Topics.Input[0]
		c.Input.Tables, c.Input.Topics = retail.Input.Tables, config.Sources{}
		for _, topic := range retail.Topics.Input {
			c.Topics.Input = append(c.Topics.Input, own+"."+topic)
			c.Input.Topics[own+"."+topic] = retail.Input.Topics[topic]
		}
	})
	d.Start()
	topics := d.Config.Topics.Input
	receipts := strings.Split(redatedFile(t, exampleRetail+"till.jsonl"), "\n")
	kafkatest.Write(t, d.Brokers,
		&kgo.Record{Topic: topics[0], Value: pricedEvent("A", 100)},
		&kgo.Record{Topic: topics[1], Value: []byte(receipts[1])},
		&kgo.Record{Topic: topics[1], Key: []byte("9-1001"), Value: []byte(strings.Replace(receipts[0], `"store": 1`, `"store": 9`, 1))},
		&kgo.Record{Topic: topics[2], Value: invoicetest.Redated(exampleMapping(t, "shop.json"))},
		&kgo.Record{Topic: topics[3], Value: []byte(ublForAPerson(t))},
		&kgo.Record{Topic: topics[3], Value: []byte(strings.Replace(ublForAPerson(t), "2026-U01", "U02", 1)), Headers: []kgo.RecordHeader{{Key: "Nav-Buyer-Status", Value: []byte("OTHER")}}},
	)
	d.Await(6)
	d.wantAtNAV("A", "<unitPrice>100<")
	d.wantAtNAV("PCS/77", "<vatContent>0.0476<", "<case>TAM<", "<invoiceGrossAmount>1300<")
	d.wantAtNAV("WEB-2026/004711", "<invoiceGrossAmount>26480")
	d.wantAtNAV("2026-U01", "PRIVATE_PERSON")
	d.wantAtNAV("U02", "<customerVatStatus>OTHER<")

	d.want("the letters of another key", reportOf[dlq.Listing](d, 0, "dlq list --key 9-1002").Total, "0")
	d.says(0, "dlq list --key 9-1001", "key 9-1001", "MAPPING_FAILED")
	d.stdin = receipts[0]
	d.run(0, "dlq redrive --key 9-1001 --file -")
	d.Await(7)
	d.wantAtNAV("SZG/1001", "<invoiceGrossAmount>1045<")
	d.CheckPromises()
}

func TestOurOwnEventCorrectsARecordThatOnlyResemblesOne(t *testing.T) {
	d := newDesk(t, navsim.Config{}, withMapping(t, []byte(`.lines = [.items[] | .unitPrice /= .per] | del(.items)`)))
	d.Start()
	d.produce(&kgo.Record{Value: edited(pricedEvent("A", 10000), `"lines"`, `"items"`)})
	d.want("the status", statusesByOffset(d.Await(1)), "[REJECTED]")
	d.stdin = string(pricedEvent("A", 100))
	d.want("the correction", reportOf[resend.Report](d, 0, "dlq redrive --all --file -").Counts, "map[look_up:1]")
	d.Await(2)
	d.wantAtNAV("A", "<unitPrice>100<")
}

func TestStatusTellsOfInstancesWithDifferentMappings(t *testing.T) {
	d := newDesk(t, navsim.Config{}, withMapping(t, []byte(".")))
	await := func(instances int) *status.Report {
		var report *status.Report
		kafkatest.Eventually(t, fmt.Sprint(instances, " instances"), func() bool {
			_, stdout, _ := d.try("status --json")
			report = new(status.Report)
			return json.Unmarshal([]byte(stdout), report) == nil && len(report.Instances) == instances
		})
		return report
	}
	named := func(name string) func(*config.Config) { return func(c *config.Config) { c.Kafka.ClientID = name } }
	d.Start(named("a"))
	d.Start(named("b"), withMapping(t, []byte(".")))
	d.want("the problems with one mapping in two files", await(2).Problems, "[]")
	d.Start(named("c"), withMapping(t, []byte(". + {}")))
	if problems := strings.Join(await(3).Problems, "\n"); !strings.Contains(problems, "differ in their mappings") || !strings.Contains(problems, " on c@") {
		t.Errorf("the problems are %q", problems)
	}
}

func TestTheOfflineCommandsTakeATopicsSettings(t *testing.T) {
	on := func(command, topic string, more ...string) []string {
		return append([]string{command, "--config", exampleRetail + "config.yaml", "--topic", topic, "-"}, more...)
	}
	receipt, _, _ := strings.Cut(redatedFile(t, exampleRetail+"till.jsonl"), "\n")
	edit := func(from, to string) string { return strings.Replace(receipt, from, to, 1) + "\n" }
	for _, c := range []struct {
		args         []string
		stdin, wants string
		status       int
	}{
		{on("map", "till.invoices"), receipt, `"SZG/1001"`, 0},
		{on("transform", "till.invoices"), receipt, "<invoiceGrossAmount>1045<", 0},
		{on("map", "till.invoices", "--mapping", fileWith(t, "other.jq", `{city: $tables.stores[1].city}`)), receipt, "Pécs", 0},
		{on("validate", "erp.invoices"), ublForAPerson(t), "-: ok", 0},
		{on("import", "erp.invoices"), ublForAPerson(t), "PRIVATE_PERSON", 0},
		{on("import", "erp.invoices", "--header", "nav-buyer-status=OTHER"), ublForAPerson(t), `"OTHER"`, 0},
		{on("validate", "shop.invoices"), ublForAPerson(t), "nav-buyer-status", 1},
		{on("map", "erp.invoices", "--header", "NAV-VAT-CASE=E=AAM", "--mapping", fileWith(t, "header.jq", `{h: $headers["nav-vat-case"]}`)), receipt, "E=AAM", 0},
		{[]string{"map", "--config", exampleRetail + "config.yaml", "-"}, receipt, "for those of till.invoices", 0},
		{on("validate", "till.invoices", "--lines", "--summary"), edit(`"store": 1`, `"store": 9`) + edit(`"vat_code": "`, `"vat_code": "?`), "1        ERROR     MAPPING_FAILED", 1},
		{on("validate", "till"), receipt, "is none of the configuration's: erp.invoices, shop.invoices, till.invoices", 2},
	} {
		if status, stdout, stderr := runDocumentCommand(t, c.stdin, c.args...); status != c.status || !strings.Contains(stdout+stderr, c.wants) {
			t.Errorf("%v: exit status %d, want %d and %s\n%s%s", c.args, status, c.status, c.wants, stdout, stderr)
		}
	}
}

func TestValidateSumsUpADay(t *testing.T) {
	var day strings.Builder
	for i := range 600 {
		event := bytes.ReplaceAll(pricedEvent(fmt.Sprint("A-", i), 1000), []byte("\n"), nil)
		fmt.Fprintf(&day, "%s\n%s\n", edited(event, `"unit"`, `"note":"x","unit"`), edited(event, `"unit"`, fmt.Sprintf(`"fee%d":5,"unit"`, i%550)))
	}
	day.WriteString(`{"invoiceNumber":"A-1","operation":"ANNUL","supplier":{"taxNumber":"12345676"},"annulment":{"code":"ERRATIC_DATA","reason":"Téves"}}`)
	status, stdout, _ := runDocumentCommand(t, day.String(), "validate", "--lines", "--summary", "--json", "-")
	var summary verdict.Summary
	if err := json.Unmarshal([]byte(stdout), &summary); err != nil || status != 1 || len(summary.Markings) != 1 {
		t.Fatalf("exit status %d, %v\n%.500s", status, err, stdout)
	}
	most, last, marking := summary.Findings[0], summary.Findings[len(summary.Findings)-1], summary.Markings[0]
	got := fmt.Sprint(summary.Records, summary.Valid, summary.Warned, summary.Rejected, len(summary.Findings), " ", most.Field, most.Records, " ",
		last.Field, last.Records, last.File, " ", marking.Marking, marking.Invoices, marking.Net, marking.HUF.Vat, summary.Total.Gross)
	if want := "1201 601 600 600 501 (others)51 lines[].note600-:1 27%600 600000 162000 762000"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	_, stdout, _ = runDocumentCommand(t, day.String(), "validate", "--lines", "-")
	if !strings.Contains(stdout, "-:1201: ok\n\n1201 records: 601 valid") {
		t.Errorf("the output ends in %s", stdout[max(0, len(stdout)-500):])
	}
}
