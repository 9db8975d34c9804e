package mapping

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"

	"github.com/itchyny/gojq"
)

func tree(t testing.TB, text string) (value any) {
	t.Helper()
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&value); err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return value
}

func compile(t testing.TB, source string) *Program {
	t.Helper()
	p, err := Compile(source, nil)
	if err != nil {
		t.Fatalf("%s: %v", source, err)
	}
	return p
}

// results returns all that an expression yields, as a JSON list without its brackets.
func results(t *testing.T, expression string, record any) (string, error) {
	t.Helper()
	event, err := compile(t, "{all: ["+expression+"]}").Apply(record, Origin{})
	return strings.TrimSuffix(strings.TrimPrefix(string(event), `{"all":[`), "]}"), err
}

func TestArithmeticIsExact(t *testing.T) {
	record := `{"cents": 9007199254740993, "price": 19.99, "text": "0.1", "tiny": 1E-7, "lines": [{"net": 0.1}, {"net": 0.2}]}`
	for expression, want := range map[string]string{
		`19.99 * 100, .price * 100`:                        `1999,1999`,
		`.cents / 100`:                                     `90071992547409.93`,
		`.cents + 1, .cents * .cents`:                      `9007199254740994,81129638414606699710187514626049`,
		`([0.1, 0.2] | add), add(.lines[].net)`:            `0.3,0.3`,
		`reduce .lines[] as $l (0; . + $l.net)`:            `0.3`,
		`0.3 - 0.1, -0.1 - 0.2, .5, 1e2, .tiny * 3`:        `0.2,-0.3,0.5,100,0.0000003`,
		`1 / 3, 2 / 3, -2 / 3, 1270 / 1.27`:                `0.333333333333333333,0.666666666666666667,-0.666666666666666667,1000`,
		`"\(0.1 + 0.2)", (1.1 * 3 | tostring, tojson)`:     `"0.3","3.3","3.3"`,
		`(.text | tonumber) + 0.2`:                         `0.3`,
		`"[0.10000000000000000001]" | fromjson[0] * 2`:     `0.20000000000000000002`,
		`.price += 0.01 | .price`:                          `20`,
		`.lines[].net *= 3 | .lines[].net`:                 `0.3,0.6`,
		`.price -= 0.9 | .price /= 100 | .price`:           `0.1909`,
		`1.005 * 100 | round, floor, ceil, trunc`:          `101,100,101,100`,
		`-2.5 | round, floor, ceil, trunc, abs, fabs`:      `-3,-3,-2,-2,2.5,2.5`,
		`(1.005, -1.005, 1.004) | round(2)`:                `1.01,-1.01,1`,
		`pow(10; 2), pow(10; -2), pow(1.1; 2)`:             `100,0.01,1.21`,
		`range(0; 0.4; 0.1)`:                               `0,0.1,0.2,0.3`,
		`0.1 + 0.2 == 0.3, 1 / 3 * 3 < 1, 1.0 == 1`:        `true,true,true`,
		`[1.00000000000000002, 1.00000000000000001] | min`: `1.00000000000000001`,
		`[1.00000000000000001, 1] | unique | length`:       `2`,
		`"2026-12-14T08:30:05Z" | fromdate / 1000`:         `1797237.005`,
		`1797237005.123 | gmtime[5] * 0.1`:                 `0.5`,
	} {
		if got, err := results(t, expression, tree(t, record)); got != want || err != nil {
			t.Errorf("%s\n got %s, %v\nwant %s", expression, got, err, want)
		}
	}
}

const ordinaryRecord = `{"a": 1, "s": "Árvíz, tűrő", "n": null, "o": {"x": 1, "y": {"z": 2}}, "k": "a", "i": 1,
	"l": [3, 1, 2, 1], "rows": [{"id": 2, "v": "b"}, {"id": 1, "v": "a"}, {"id": 2, "v": "c"}]}`

// ordinary has expressions in which no fraction arises.
var ordinary = []string{
	`.a, .o.y.z, .["s"], ."k", .[.k], .l[.i], .l[-1], .l[1:], .l[:.i], .s[1:3], .n.x.y, .a.b?, .a[]?, .o[], .rows[].id, .rows[.i].v`,
	`[..], [paths], [paths(numbers)], [tostream], path(.o.y), path(.l[]), path(.l[1:]), path(.rows[] | select(.id == 2).v), path(first(.l[]))`,
	`(1, 2) + (10, 20), (1, 2) * (3, 4), (1, 2) < (2, 1), 7 % 3, -7 % 3, 6 / 3, -.a, -(1, 2)`,
	`.s + "!", .l + [9], [] + [], .o + {x: 5}, {} + {}, .n + 1, 1 + .n, .l - [1], .o * {y: {w: 1}}, "ab" * 2, 2 * "0", "a" * -1, .s / ", ", "" / ","`,
	`[null, true, false, 1, "a", [], [0], {}, {a: 1}, {a: 0, b: 1}, {a: 2}] | sort, reverse, unique, min, max, (.[] as $x | map(. <= $x))`,
	`.rows | sort_by(.id), group_by(.id), unique_by(.id), min_by(.id), max_by(.id), sort_by(.id, .v), INDEX(.id), INDEX(.[]; .v)`,
	`"00" + "12", "SZ-" + "2026" + "12", "2026" + "/" + "12", (["2026", "-", "12"] | add), "10" < "9", "1" == 1`,
	`[] | add, min, max, sort, unique, group_by(.), transpose, INDEX(.)`,
	`(.l, ["a", null, "b"], [[1], [2]], [{a: 1}, {b: 2}], {a: 1, b: 2}, [null]) | add`,
	`.a = (1, 2), .l[6] = 1, .o.y.z |= . + 1, .l[] |= select(. > 1), .l[] += 1, .a += (1, 2), .n //= 3, (.a, .i) = .k, .l[1:3] = [0], .o |= empty, .a %= 1`,
	`del(.a, .l[0]), delpaths([["o", "x"]]), setpath(["p", 1]; 2), getpath(["o", "y"]), pick(.o.y, .l[1]), to_entries, (.o | map_values(1), with_entries(.key += "!"))`,
	`def f(g; $x): g + $x; def add: 7; f(.a; 2), add, (def sqrt: 1; sqrt), (def path(f): 1; def empty: 2; .a |= 5)`,
	`. as {a: $a, o: {$x}, l: [$first], (.k): $same} | {$a, $x, k, "s", "\(.k)z": $first, (.k): $same}`,
	`.l[] as [$x] ?// $x | $x`,
	`reduce .l[] as $x (0; . + $x), foreach .l[] as $x (0; . + $x; [$x, .]), (label $out | .l[] | ., break $out)`,
	`if .n then 1 elif .a then 2 else 3 end, (.n // 4), (.a and .n), (.a or .n), (.a | not), (try error("x\(.a)") catch .), (try (.o | error) catch .x)`,
	`"\(.a) \(.o) \("x")", @base64 "a\(.s)", (.l | @csv, @json, join("-")), (.s | @uri, @base64, ascii_upcase, explode, length, ltrimstr("Á"), split(", "))`,
	`.s | test("víz"), [match("r"; "g").offset], capture("(?<w>t.)"), [scan("[a-z]")], sub("r"; "R"), gsub("(?<c>r)"; .c + .c), [splits(", *")], split(", *"; null)`,
	`range(3), range(1; 3), range(5; 0; -2), range(0; 1; 0), limit(2; .l[]), first(.l[]), last(.l[]), nth(1; .l[]), (1 | until(. > 9; . * 2), [while(. < 9; . * 2)])`,
	`.l | contains([1]), inside([1, 2, 3]), index(1), rindex(1), indices(1), any(. > 2), all(. > 2), flatten, has(0), (.[0] | IN(2, 3)), IN(.[]; 7, 8)`,
	`([[1, 2], [3]] | transpose, [combinations]), walk(if type == "number" then . + 1 end), (.o | keys, tojson, length)`,
	`1797237005 | todate, gmtime, (gmtime | mktime), strftime("%F"), ("2026-12-14" | strptime("%F"))`,
}

func TestAProgramMeansWhatItDoesInPlainGojq(t *testing.T) {
	for _, expression := range ordinary {
		query, err := gojq.Parse("[" + expression + "]")
		if err != nil {
			t.Fatalf("%s: %v", expression, err)
		}
		plain, _ := query.Run(tree(t, ordinaryRecord)).Next()
		if err, failed := plain.(error); failed {
			t.Fatalf("%s: %v", expression, err)
		}
		want, _ := gojq.Marshal(plain)
		got, err := results(t, expression, tree(t, ordinaryRecord))
		if err != nil || !reflect.DeepEqual(tree(t, "["+got+"]"), tree(t, string(want))) {
			t.Errorf("%s\n got [%s], %v\nwant %s", expression, got, err, want)
		}
	}
}

func TestEveryListedFunctionCompiles(t *testing.T) {
	for listed, how := range builtins {
		name, arity, _ := strings.Cut(listed, "/")
		source := name + map[string]string{"1": "(.)", "2": "(.; .)", "3": "(.; .; .)", "4": "(.; .; .; .)"}[arity]
		if _, err := Compile(source, nil); (err != nil) != (how == inexact || how == impure) {
			t.Errorf("%s: %v", source, err)
		}
	}
}

func TestAProgramThatDoesNotCompileIsLocated(t *testing.T) {
	for source, want := range map[string]string{
		"{a: 1,\n  é: 2}": "line 2, column 3: unexpected token",
		"{a: (1\n":        "line 2, column 1: unexpected EOF",
		"# now\n{now: \"now\", b: .now,\n c: now}": "line 3, column 5: now is not available",
		"(def sqrt: 1; sqrt),\n sqrt":              "line 2, column 2: sqrt is not available: it computes in floating point",
		"(1 as $x | $x),\n{$x}":                    "line 2, column 2: there is no variable $x",
		"map(.) | map(.; .)":                       "line 1, column 10: there is no function map/2",
		`"\($ENV.HOME)"`:                           "line 1, column 4: $ENV is not available",
		`.[env.HOME]`:                              "line 1, column 3: env is not available",
		`. as {(input): $x} | 1`:                   "line 1, column 8: input is not available",
		`_add(0.1; 0.2)`:                           "line 1, column 1: there is no function _add/2",
		`def __plus(a; b; c): 1; 1 + 1`:            "line 1, column 5: __plus cannot be defined",
		`1, break $out`:                            "line 1, column 10: there is no label $out",
		`1, @base32`:                               "line 1, column 4: there is no format @base32",
		`1, 1e999`:                                 "line 1, column 4: a number has more than 200 digits",
		`import "a" as a; 1`:                       "line 1, column 1: a mapping is one file",
		"# nothing\n":                              "line 1, column 1: missing query",
	} {
		if _, err := Compile(source, nil); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q\n got %v\nwant %s", source, err, want)
		}
	}
}

func TestAFailureNamesItsCauseAndNoData(t *testing.T) {
	for source, want := range map[string]string{
		`{a: .name.first}`:                          "expected an object but got a string, at .name.first",
		`{a: [.items[]]}`:                           "cannot iterate over null, at .items[]",
		`{a: .name[]}`:                              "cannot iterate over a string, at .name[]",
		`{a: (.missing / 100)}`:                     "cannot divide null and a number, at .missing / 100",
		`{a: (.n / 0)}`:                             "cannot divide by zero, at .n / 0",
		`{a: (.digits * 2)}`:                        "a number in a string would be repeated, not multiplied: use tonumber first, at .digits * 2",
		`{a: (.digits + .digits)}`:                  "numbers in strings would be joined, not added",
		`{a: ([null, "0", .digits, "0.50"] | add)}`: "numbers in strings would be joined, not added",
		`select(.digits < 0)`:                       "a number in a string would count as greater than any number",
		`{a: (.name | tonumber)}`:                   "the text is not a number like 1234.56, at tonumber",
		`{a: (.name | fromjson)}`:                   "fromjson cannot be applied to this value, at fromjson",
		`{a: (.name as $x | 1 | split($x))}`:        "split cannot be applied to a number, at split($x)",
		`{a: (.name | test(. + "("))}`:              `invalid regular expression, at test(. + "(")`,
		`{a: (.name | strptime("%Z"))}`:             "%Z is not available",
		`{(.n): 1}`:                                 "expected a string for object key but got a number, at .n",
		`error("no VAT for \(.name)")`:              `no VAT for \(.name)`,
		`error(.name)`:                              `error(.name)`,
		`try .name[] catch error`:                   `error(.)`,
		`{}, error("late")`:                         "late",
		`(try {} catch 1) | error("outside")`:       "outside",
		`{a: (.huge + 1)}`:                          "a number has more than 200 digits",
		`{}, {}`:                                    "it gives several results",
		`.missing`:                                  "it gives null, not an object",
		`.name`:                                     "it gives a string, not an object",
	} {
		record := map[string]any{"name": "Titok", "n": 4711, "digits": "4711", "huge": json.Number("1e4711")}
		event, err := compile(t, source).Apply(record, Origin{})
		if event != nil || err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "Titok") || strings.Contains(err.Error(), "4711") {
			t.Errorf("%s\n got %s, %v\nwant %s", source, event, err, want)
		}
	}
}

func TestARunawayProgramIsStopped(t *testing.T) {
	const doubled = `reduce range(80) as $i (0; [., .]) | `
	const long = `[range(20000)] as $long | `
	for _, source := range []string{
		`def f: f; f`, `def f: 1 + f; f`, `[repeat({a: .})]`, `last(range(1e18))`, `def f: try f catch f; f`,
		`"x" * 2000000000`, `"x" | until(false; . + .)`, `"x" | until(false; "\(.)\(.)")`, `[1] | until(false; [., .] | add)`,
		`"\"" | until(false; tojson)`, `"x" | until(false; @base64)`, `"x" | until(false; [., .] | join(""))`, `"xx" | until(false; gsub("x"; "xx"))`,
		`("x" * 500000) as $s | [range(20000)] | join($s)`, `"x" * 500000 | gsub(""; "")`,
		`[] | .[500000000] = 1`, `[] | .[500000000] += 1`, `[] | setpath([500000000]; 1)`, `[] | pick(.[500000000])`,
		doubled + `{a: .}`, doubled + `tojson`, doubled + `flatten`, doubled + `. == .`, doubled + `contains(.)`, doubled + `[., .] | sort`,
		doubled + `del(.[0][0])`, doubled + `.[0] |= empty`, doubled + `[.] - [.]`, doubled + `.[.]`, `reduce range(1000) as $i (0; [.]) | {a: .}`,
		long + `def f: $long[] | f; f`, long + `def f: $long | map(f); f`, long + `[$long, ($long[] | [])] | transpose`,
	} {
		t.Run(source, func(t *testing.T) {
			p := compile(t, "try ("+source+") catch {}")
			if event, err := p.Apply(nil, Origin{}); err == nil || !strings.Contains(err.Error(), "stopped at its limit") {
				t.Errorf("got %.100s, %v", event, err)
			}
		})
	}
}

func TestARunawayProgramOnALargeRecordIsStoppedByWhatItKeeps(t *testing.T) {
	record := strings.Repeat("x", 1<<20)
	for _, source := range []string{`[repeat({a: .})]`, `def f: 1 + f; f`, `0 | recurse({a: .}) | empty`} {
		m, _ := compile(t, source).newMachine()
		if _, err := m.run(record, []any{nil, nil, nil, nil}); err == nil || m.kept != maxKept+1 {
			t.Errorf("%s kept %d, and ended with %v", source, m.kept, err)
		}
	}
}

func TestOnlyALongRunHoldsTheTurnAndOnlyToItsEnd(t *testing.T) {
	free := func() bool {
		if !longRuns.TryLock() {
			return false
		}
		longRuns.Unlock()
		return true
	}
	var b budget
	b.allow(nil, 0)
	b.spend(longRunSteps)
	short := free()
	b.spend(1)
	long := free()
	b.finish()
	if !short || long || !free() {
		t.Errorf("the turn is free: %t in a short run, %t in a long one, %t after it", short, long, free())
	}
}

func TestStepsAreLinearInTheLines(t *testing.T) {
	p := compile(t, `.items[] |= . + {net: (.cents / 100)} | .items[].cents += 1 | INDEX(.items[]; .sku) as $bySKU
		| {total: add(.items[].net), lines: [.items[] | {description: ($bySKU[.sku].title | gsub(" +"; " ")), net}]}`)
	stepsPerLine := func(lines int) int {
		items := make([]any, lines)
		for i := range items {
			items[i] = map[string]any{"sku": fmt.Sprint("A-", 10000+i), "title": "Oak  shelf", "cents": json.Number("12345")}
		}
		m, _ := p.newMachine()
		if _, err := m.run(map[string]any{"items": items}, []any{nil, nil, nil, nil}); err != nil {
			t.Fatalf("%d lines: %v", lines, err)
		}
		return (m.allowed - m.left) / lines
	}
	if few, many := stepsPerLine(100), stepsPerLine(10_000); many > few {
		t.Errorf("%d steps a line with 100 lines, and %d with 10,000", few, many)
	}
}

func TestAProgramSeesTheOrigin(t *testing.T) {
	origin := Origin{Topic: "shop", Key: []byte("17"), Headers: []Header{{"a", []byte("1")}, {"b", nil}, {"a", []byte("2")}}}
	p := compile(t, `select($topic == "shop") | {$topic, $key, $headers}`)
	var running sync.WaitGroup
	for range 4 {
		running.Go(func() {
			if event, err := p.Apply(nil, origin); string(event) != `{"headers":{"a":"2","b":null},"key":"17","topic":"shop"}` {
				t.Errorf("got %s, %v", event, err)
			}
		})
	}
	running.Wait()
	if event, err := p.Apply(nil, Origin{Topic: "other"}); event != nil || err != nil {
		t.Errorf("a record that the program leaves out gave %s, %v", event, err)
	}
	for source, want := range map[string]string{`.`: ``, `1 as $key | $key`: ``, `{$key}`: `[null,"17",null]`} {
		if got := compile(t, source).Seen(origin); string(got) != want {
			t.Errorf("%s sees %s, want %s", source, got, want)
		}
	}
}

// A float64 in the event would make jsontree.Append panic.
func FuzzProgram(f *testing.F) {
	for _, expression := range ordinary {
		f.Add(expression)
	}
	f.Add(`.a / 3 * 0.1 | round(2), -., "\(.)"`)
	f.Fuzz(func(t *testing.T, expression string) {
		p, err := Compile("{all: ["+expression+"\n]}", nil)
		if err != nil {
			return
		}
		first, firstErr := p.Apply(tree(t, ordinaryRecord), Origin{})
		second, secondErr := p.Apply(tree(t, ordinaryRecord), Origin{})
		if string(first) != string(second) || fmt.Sprint(firstErr) != fmt.Sprint(secondErr) {
			t.Fatalf("one record gave %s, %v and then %s, %v", first, firstErr, second, secondErr)
		}
		if first != nil && !json.Valid(first) {
			t.Fatalf("the event is not JSON: %s", first)
		}
		if firstErr != nil && strings.Contains(firstErr.Error(), "tűrő") && !strings.Contains(expression, "tűrő") {
			t.Fatalf("the error quotes the record: %v", firstErr)
		}
	})
}
