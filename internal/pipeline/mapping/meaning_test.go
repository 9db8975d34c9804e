package mapping

import (
	"strings"
	"sync"
	"testing"
)

// wantResults takes a want that begins with ! for a part of the error.
func wantResults(t *testing.T, record string, cases map[string]string) {
	t.Helper()
	for expression, want := range cases {
		got, err := results(t, expression, tree(t, record))
		if cause, fails := strings.CutPrefix(want, "!"); fails && (err == nil || !strings.Contains(err.Error(), cause)) || !fails && (got != want || err != nil) {
			t.Errorf("%s\n got %s, %v\nwant %s", expression, got, err, want)
		}
	}
}

func TestADayStaysInItsOffset(t *testing.T) {
	const read = `.night | strptime("%Y-%m-%dT%H:%M:%S%z") | `
	wantResults(t, `{"night": "2026-12-01T00:30:00+01:00", "west": "2026-11-30T20:00:00.5-0500", "utc": "2026-11-30T23:30:00.123456789Z"}`, map[string]string{
		read + `strftime("%F %R %z"), .[2], mktime, todate`:                             `"2026-12-01 00:30 +0100",1,1796081400,"2026-12-01T00:30:00+01:00"`,
		read + `mktime | strftime("%F"), todate[:10], gmtime[2]`:                        `"2026-12-01","2026-12-01",1`,
		read + `strftime("%Y-%m-%dT%H:%M:%SZ")`:                                         `"2026-11-30T23:30:00Z"`,
		`.night, .west | fromdate | strftime("%F")`:                                     `"2026-12-01","2026-11-30"`,
		`.utc | fromdate | strftime("%F")`:                                              `"2026-11-30"`,
		`[.night, .utc | fromdate][0] | strftime("%F")`:                                 `!another day`,
		`[.night, .utc | fromdate][0] | todate`:                                         `!another day`,
		`.night | fromdate | . - . % 86400 | strftime("%F")`:                            `!its day in UTC`,
		`.west | fromdate + 60 | todate`:                                                `"2026-11-30T20:01:00-05:00"`,
		`"2026-12-01T10:30:00+01:00" | fromdate + 60 | strftime("%R")`:                  `"10:31"`,
		`"2026-11-30 23:30" | strptime("%F %R") | todate, (mktime + 86400 | todate)`:    `"2026-11-30T23:30:00+01:00","2026-12-01T23:30:00+01:00"`,
		`"2026-12-01" | strptime("%F") | mktime - 1 | todate[:10], strftime("%F")`:      `"2026-11-30","2026-11-30"`,
		`(.night | fromdate + 43200 | strftime("%F")), (1797250000 | strftime("%F"))`:   `"2026-12-01","2026-12-14"`,
		`(.west | fromdate) as $w | 1797291000 | todate[:10]`:                           `"2026-12-15"`,
		`((.night | fromdate) - ("2026-11-28T00:30:00+01:00" | fromdate)) / 86400`:      `3`,
		`{issueDate: (.utc | fromdate)}`:                                                `{"issueDate":1796081400}`,
		`{details: {deliveryDate: ("2026-11-30 23:30" | strptime("%F %R") | mktime)}}`:  `!add todate`,
		`{issueDate: (.night | fromdate), id: (.west | fromdate)}.issueDate`:            `1796081400`,
		`"2026-12-01T00:30:00.1234567+01:00" | strptime("%FT%T.%f%z") | strftime("%F")`: `"2026-12-01"`,
		`1796081400 | todate`:                                                                `"2026-12-01T00:30:00+01:00"`,
		`1796081400 | strftime("%F")`:                                                        `!another day`,
		`.utc | strptime("%Y-%m-%dT%H:%M:%SZ") | mktime`:                                     `1796081400`,
		`(.night | fromdate) == (.utc | fromdate)`:                                           `true`,
		`.night | fromdate + 8 * 86400 | todate`:                                             `"2026-12-09T00:30:00+01:00"`,
		`.night | fromdate + 8 * 86400 | strftime("%F")`:                                     `"2026-12-09"`,
		`(.night | fromdate), (1796081401 | strftime("%F"))`:                                 `!another day`,
		`1796070600 | strftime("%F"), todate`:                                                `"2026-11-30","2026-11-30T20:30:00Z"`,
		`"2028-02-29" | strptime("%F") | mktime | todate`:                                    `"2028-02-29T00:00:00Z"`,
		`"2026-02-29" | strptime("%F")`:                                                      `!does not exist`,
		`"31.11.2026 10:00" | strptime("%d.%m.%Y %H:%M")`:                                    `!does not exist`,
		`"2026-04-31T10:00:00.1Z" | fromdate`:                                                `!does not exist`,
		`"2026-366" | strptime("%Y-%j")`:                                                     `!does not exist`,
		`[2026, 1, 30, 0, 0, 0] | mktime`:                                                    `!does not exist`,
		`[2026, 12, 1, 0, 0, 0] | strftime("%F")`:                                            `!does not exist`,
		`"2026-365", "20260301" | try strptime("%Y-%j") // strptime("%Y%m%d") | todate[:10]`: `"2026-12-31","2026-03-01"`,
	})
}

func TestCharacterClassesKnowAccents(t *testing.T) {
	wantResults(t, `"Tükör-sütő (5 db)\u00a0ŐZ_"`, map[string]string{
		`gsub("[^\\w -]"; "")`:                    `"Tükör-sütő 5 dbŐZ_"`,
		`gsub("\\W+"; "."), gsub("[\\W\\d]"; "")`: `"Tükör.sütő.5.db.ŐZ_","TükörsütődbŐZ_"`,
		`[scan("[[:upper:]][[:alpha:]]+")]`:       `["Tükör","ŐZ"]`,
		`[splits("\\s")][-1], [scan("\\S+")][-1]`: `"ŐZ_","ŐZ_"`,
		`test("^\\w+-"), test(["^[[:lower:]]{5}", "i"]), capture("(?<w>\\w+)").w, sub("\\w+"; "x")[:2]`: `true,true,"Tükör","x-"`,
		`test("\\\\w"), test("\\Q\\w\\E"), [scan("[]\\w]+")][0], [scan("[^]\\w]")][0]`:                  `false,false,"Tükör","-"`,
		`test("\\bs")`:         `!do not know accented letters`,
		`test("[[:^alpha:]]")`: `!does not know accented letters`,
		`"a b" | test("\\bb")`: `true`,
	})
}

func TestANumberIsAKeyByItsValue(t *testing.T) {
	wantResults(t, `{"n": 5.00, "e": 1.50e1, "rows": [{"k": 5.0}, {"k": -0.0}], "text": "{\"n\": 27.0}"}`, map[string]string{
		`(.n, .e | tostring), "\(.n)", (.n | tojson, @text), @base64 "\(.n)"`: `"5","15","5","5","5","NQ=="`,
		`[.n, .e] | join("/"), @csv, tostring`:                                `"5/15","5,15","[5,15]"`,
		`INDEX(.rows[]; .k) | keys`:                                           `["0","5"]`,
		`.text | fromjson.n | tostring`:                                       `"27"`,
		`.n`:                                                                  `5.00`,
	})
}

func TestAProgramReadsItsTables(t *testing.T) {
	tables := Tables{
		"vat":   tree(t, `[{"VAT Code": "A", "Rate": "5.00"}, {"VAT Code": "C", "Rate": "27"}]`),
		"twice": tree(t, `[{"k": "A", "v": "1"}, {"k": "A", "v": "2"}]`),
		"plain": tree(t, `{"A": {"rate": 0.05}}`),
	}
	for source, want := range map[string]string{
		`INDEX($tables.vat[]; .vat_code).C`:                 `{"Rate":"27","VAT Code":"C"}`,
		`($tables.vat | INDEX(.rate | tonumber))["5"]`:      `{"Rate":"5.00","VAT Code":"A"}`,
		`first($tables.vat[] | select(."VAT Code" == "A"))`: `{"Rate":"5.00","VAT Code":"A"}`,
		`$tables.plain.A`: `{"rate":0.05}`,
		`{vat: [{a: 1}]} as $tables | INDEX($tables.vat[]; .a)`: `{"1":{"a":1}}`,
		"{}\n| $tables.vta":          `line 2, column 11: there is no table vta; input.tables has ["plain" "twice" "vat"]`,
		`INDEX($tables.vat[]; .kod)`: `line 1, column 1: the table vat has no column "kod"`,
		`$tables["vta"]`:             `line 1, column 10: there is no table vta`,
		`$tables.vat[0] | {rate, a: .Rate, b: .["vat code"], c: (. as {$RATE, vatCode: $c} | $RATE + "/" + $c)}`: `{"a":"5.00","b":"A","c":"5.00/A","rate":"5.00"}`,
		`$tables.vat[0] | .extra = 1 | {extra, x: ({} | .rat), y: [1 | .a?]}`:                                    `{"extra":1,"x":null,"y":[]}`,
		`{own: 1} + $tables.vat[0] | .n += 1 | .rate //= "0" | {vat_code, rate, case: [$tables.vat[].case?]}`:    `{"case":[null,null],"rate":"5.00","vat_code":"A"}`,
		`{l: [1, 2]} | (.l[] | select($tables.vat[0].vat_code == "A")) = 0`:                                      `{"l":[0,0]}`,
		`{rate: ($tables.vat[0].rat // 0.27)}`:                                                                   `the table vat has no column "rat"`,
		`$tables.vat[0] as {$rat} | {$rat}`:                                                                      `the table vat has no column "rat"`,
		`$tables.twice | INDEX(.k | tostring) | .A`:                                                              `the table twice has different rows with one key`,
		`INDEX($tables.twice[]; .k)`:                                                                             `line 1, column 1: the table twice repeats a key of the column "k" in its entry 2`,
	} {
		p, err := Compile(source, tables)
		var got []byte
		if err == nil {
			got, err = p.Apply(nil, Origin{})
		}
		if err != nil {
			got = []byte(err.Error())
		}
		if !strings.HasPrefix(string(got), want) {
			t.Errorf("%s\n got %s\nwant %s", source, got, want)
		}
	}
}

// Without turns this ends the process, with Go's check for concurrent writes to a map.
func TestRunsThatDeleteCanShareATable(t *testing.T) {
	rows := "[" + strings.Repeat(`{"a": "1", "b": "2"},`, 200) + `{}]`
	p, err := Compile(`{rows: $tables.t, x: 1} | del(.x) | {count: (.rows | length)}`, Tables{"t": tree(t, rows)})
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	for range 4 {
		running.Go(func() {
			for range 500 {
				if event, err := p.Apply(nil, Origin{}); string(event) != `{"count":201}` {
					t.Errorf("got %s, %v", event, err)
					return
				}
			}
		})
	}
	running.Wait()
}

func TestCollectedPiecesAreBounded(t *testing.T) {
	record := strings.Repeat("1,", 1<<19) + "1"
	for _, source := range []string{
		`. as $s | [range(1e6) | $s | split(",")]`, `. as $s | [range(1e6) | {a: ($s / "")}]`, `. as $s | [range(1e6) | {a: ($s | explode)}]`,
		`"[\(.)]" as $s | [range(1e6) | {a: ($s | fromjson)}]`, `.[:2000] as $s | [range(1e6) | $s | match("(.)()()"; "g")]`,
		`split(",") as $l | [range(1e6) | $l + [1]]`, `split(",") as $l | [range(1e6) | {a: ($l | reverse)}]`, `split(",") | to_entries`,
	} {
		m, _ := compile(t, source).newMachine()
		if _, err := m.run(record, []any{nil, nil, nil, nil}); err == nil || m.held <= maxHeld {
			t.Errorf("%s held %d bytes, and ended with %v", source, m.held, err)
		}
	}
}
