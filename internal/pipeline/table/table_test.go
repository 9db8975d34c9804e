package table

import (
	"strings"
	"testing"

	"navstream/internal/pipeline/jsontree"
)

func TestATableAsASpreadsheetSavesItReadsAsACleanOne(t *testing.T) {
	const want = `[{"code":"A","name":"Kenyér, tej","rate":"0,18"},{"code":"B","name":"","rate":"0,27"}]`
	for name, text := range map[string]string{
		"commas":                   "code,rate,name\nA,\"0,18\",\"Kenyér, tej\"\nB,\"0,27\",\n",
		"semicolons":               "code;rate;name\r\nA;0,18;Kenyér, tej\r\nB;0,27;",
		"tabs and old line ends":   "code\trate\tname\rA\t0,18\tKenyér, tej\rB\t0,27\r",
		"a named separator":        "sep=;\ncode;rate;name\nA;0,18;Kenyér, tej\nB;0,27\n",
		"a title and empty rows":   "ÁFA-kódok, 2026;;\n;;\ncode;rate;name\n\nA;0,18;Kenyér, tej\n;;\nB;0,27;\n;;\n",
		"two titles, not filled":   "VAT codes\nAs of 1 May, 2026\n\ncode;rate;name\nA;0,18;Kenyér, tej\nB;0,27;\n",
		"empty columns and blanks": ";code ; rate;name;;\n;A; \"0,18\";Kenyér, tej\u00a0;;\n;B;0,27;;;\n",
		"a title of two cells":     "Exported;by the ERP;\n;;\ncode;rate;name\nA;0,18;Kenyér, tej\nB;0,27;\n",
		"a repeated header":        "code;rate;name\nA;0,18;Kenyér, tej\ncode;rate;name\nB;0,27;\n",
	} {
		if tree, err := Parse("vat.csv", text); err != nil || string(jsontree.Append(nil, tree)) != want {
			t.Errorf("%s: got %v, %v", name, tree, err)
		}
	}
	for _, c := range [][3]string{
		{"stores.CSV", "store\n0012\n", `[{"store":"0012"}]`},
		{"a.csv", "Exported;today;;\n;;;\ncode;rate;a;b\nA;5;;\nB;9;;\n", `[{"a":"","b":"","code":"A","rate":"5"},{"a":"","b":"","code":"B","rate":"9"}]`},
		{"stores.csv", "store;city\n", `[]`},
		{"vat.JSON", `{"A": 0.180}` + "\n", `{"A":0.180}`},
	} {
		if tree, err := Parse(c[0], c[1]); err != nil || string(jsontree.Append(nil, tree)) != c[2] {
			t.Errorf("%q: got %v, %v", c[1], tree, err)
		}
	}
}

func TestATableThatCannotBeReadNamesTheCause(t *testing.T) {
	for _, c := range [][3]string{
		{"a.csv", "\n \n", "it is empty"},
		{"a.csv", "code,rate\nA,0,18\nB,0,27\n", "line 2 has a value in column 3"},
		{"a.csv", "code,rate\nA,5\nB,0,27\nC,5\n", "line 3 has a value in column 3"},
		{"a.csv", "code,rate\n\nA,0,18\nB,0,27\n", "line 3 has a value in column 3"},
		{"a.csv", "Exported;by the ERP\n\ncode;rate\nA;18\n", "line 1 and line 3 could each be the header"},
		{"a.csv", "rate\n0,05\n0,18\n", "line 2 would be the header, and has no names"},
		{"a.csv", "code;rate;code\nA;5;B\n", "gives column 3 the name of an earlier one"},
		{"a.csv", "code;name\nA;\"open\nB;x\n", "line 2"},
		{"a.csv", "code;name\n" + strings.Repeat("A;B\n", maxRows), "more than 50,000 rows"},
		{"a.json", "{\n\"A\": 1,\n}", "line 3"},
		{"a.json", "[{\"A\": 1},\n{\"A\": {\"A\": 1e999},\n\"A\": 2}]", "line 3: an object has the same key twice"},
		{"a.json", "{}\n{}", "not one whole JSON value"},
	} {
		if tree, err := Parse(c[0], c[1]); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%.40q: got %.80v, %v", c[1], tree, err)
		}
	}
}
