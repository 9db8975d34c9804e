package config

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestATopicsSettingsComeFromTheFileOrTheEnvironment(t *testing.T) {
	dir := t.TempDir()
	for name, content := range map[string]string{"till.jq": "{n: $tables.vat[0].rate}", "vat.csv": "\ufeffcode;rate\r\nA;5\r\n"} {
		writeFile(t, filepath.Join(dir, name), content)
	}
	setEnvironment(t, "CONNECTOR_INPUT_TOPICS_WEB_SHOP_MAPPING="+filepath.Join(dir, "till.jq"))
	c, err := Load(writeFile(t, filepath.Join(dir, "config.yaml"), minimalYAML+`topics: {input: [pos.Sales, web-shop, plain]}
input:
  tables: {vat: vat.csv}
  topics:
    pos.Sales: {mapping: till.jq, headers: {nav-vat-case: "E=TAM,O=ATK"}}
`))
	if err != nil {
		t.Fatal(err)
	}
	mapping := filepath.Join(dir, "till.jq")
	equal(t, "the topics", c.Input.Topics, Sources{"pos.Sales": {mapping, Pairs{"nav-vat-case": "E=TAM,O=ATK"}}, "web-shop": {Mapping: mapping}})
	_, before, _ := c.DocumentOptions()
	writeFile(t, filepath.Join(dir, "vat.csv"), "code;rate\nA;18\n")
	if _, after, err := c.DocumentOptions(); err != nil || after == before {
		t.Errorf("another table gave the digest %s after %s, and %v", after, before, err)
	}
}

func TestAMisspeltTopicIsNamedOfflineToo(t *testing.T) {
	const settings = "input: {topics: {till.sale: {}}}\n"
	if _, err := LoadOffline(writeFile(t, filepath.Join(t.TempDir(), "alone.yaml"), settings)); err != nil {
		t.Error(err)
	}
	_, err := LoadOffline(writeFile(t, filepath.Join(t.TempDir(), "site.yaml"), settings+"topics: {input: [till.sales]}"))
	if err == nil || !strings.Contains(err.Error(), "till.sale: is not among") {
		t.Errorf("got %v", err)
	}
}

func TestAWrongInputSettingIsNamed(t *testing.T) {
	latin2 := writeFile(t, filepath.Join(t.TempDir(), "stores.csv"), "store;city\n1;P\xe9cs\n")
	for settings, want := range map[string]string{
		"input: {topics: {invoice.isued: {}}}":                                     "input.topics.invoice.isued: is not among topics.input",
		"input: {topics: [a, b]}":                                                  "listed under topics.input",
		"input: {topics: {invoice.issued: {maping: a.jq}}}":                        "did you mean mapping",
		"input: {topics: {invoice.issued: {mapping: a.jq}}}":                       "input.topics.invoice.issued.mapping: open ",
		"input: {topics: {invoice.issued: {headers: {nav-buyer: OTHER}}}}":         "nav-buyer is none of",
		"input: {topics: {invoice.issued: {headers: {nav-event-id: a}}}}":          "belongs to one document",
		"input: {topics: {invoice.issued: {headers: {nav-buyer-status: PRIVAT}}}}": "nav-buyer-status must be",
		"input: {topics: {invoice.issued: {headers: {nav-vat-case: G=TAM}}}}":      "nav-vat-case can give G only",
		"input: {topics: {invoice.issued: {headers: {nav-exchange-rate: 0}}}}":     "nav-exchange-rate is not a number above 0",
		"input: {topics: {invoice.issued: {headers: {nav-operation: NEW}}}}":       "nav-operation must be",
		"input: {topics: {invoice.issued: {headers: {nav-taxpayer: x}}}}":          "nav-taxpayer is not",
		"input: {tables: {stores: " + latin2 + "}}":                                "stores.csv: line 2 is not UTF-8",
		"registry: {url: http://127.0.0.1:1, oauth: {client_id: a}}":               "registry.oauth.token_url: is required",
		"registry: {url: http://127.0.0.1:1, username: a, oauth: {scopes: a}}":     "keep one of the two logins",
	} {
		if _, err := load(t, minimalYAML+settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", settings, err, want)
		}
	}
}
