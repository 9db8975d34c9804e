package mapping

import (
	"strings"
)

// treatment says what becomes of a call of one of jq's functions.
type treatment uint8

const (
	// unknown is every function not listed, so that one which a later gojq adds stays out.
	unknown treatment = iota
	// free takes no more than the steps that gojq counts.
	free
	// measuring goes through its input if that is text.
	measuring
	// shallow goes through its input, but not through what is inside that.
	shallow
	// deep goes through all of its input.
	deep
	// deepWithArguments also goes through the values of its arguments.
	deepWithArguments
	// writing makes text of all of its input.
	writing
	// searching finds a regular expression once. matching and replacing may find it many times, and matching gives what it finds.
	searching
	matching
	replacing
	// replaced is in prelude.jq or among the natives.
	replaced
	inexact
	impure
)

var builtins = index(map[treatment]string{
	free: `empty/0 not/0 type/0 select/1 has/1 in/1 path/1 getpath/1 first/0 first/1 last/0 last/1 nth/1 nth/2
		limit/2 skip/2 isempty/1 all/2 any/2 while/2 until/2 repeat/1 recurse/1 recurse/2 toboolean/0 utf8bytelength/0
		arrays/0 objects/0 iterables/0 booleans/0 numbers/0 strings/0 nulls/0 values/0 scalars/0
		isnan/0 isinfinite/0 isfinite/0 isnormal/0 finites/0 normals/0 JOIN/3 JOIN/4`,
	measuring: `length/0`,
	shallow: `map/1 JOIN/2 keys/0 from_entries/0 with_entries/1 reverse/0 all/0 all/1 any/0 any/1
		startswith/1 endswith/1 ltrimstr/1 rtrimstr/1 trimstr/1 ltrim/0 rtrim/0 trim/0
		implode/0 ascii_downcase/0 ascii_upcase/0`,
	deep: `flatten/0 flatten/1 recurse/0 walk/1 paths/0 paths/1 tostream/0
		map_values/1 del/1 combinations/0`,
	deepWithArguments: `delpaths/1`,
	writing:           `tostring/0 tojson/0`,
	searching:         `test/1 test/2 sub/2`,
	matching:          `match/1 match/2 capture/1 capture/2 scan/1 scan/2 splits/1 splits/2 split/2`,
	replacing:         `sub/3 gsub/2 gsub/3`,
	replaced: `add/0 add/1 tonumber/0 floor/0 ceil/0 trunc/0 round/0 round/1 abs/0 fabs/0 pow/2 range/1 range/2 range/3
		sort/0 sort_by/1 group_by/1 unique/0 unique_by/1 min/0 min_by/1 max/0 max_by/1 IN/1 IN/2 INDEX/1 INDEX/2
		join/1 contains/1 inside/1 index/1 rindex/1 indices/1 transpose/0 setpath/2 pick/1 to_entries/0 explode/0 split/1 fromjson/0
		strftime/1 todate/0 todateiso8601/0 gmtime/0 mktime/0 strptime/1 fromdate/0 fromdateiso8601/0`,
	inexact: `sqrt/0 cbrt/0 exp/0 exp2/0 exp10/0 log/0 log2/0 log10/0 sin/0 cos/0 tan/0 significand/0 rint/0 nearbyint/0
		fmod/2 fmin/2 fmax/2 modf/0 frexp/0 infinite/0 nan/0`,
	impure: `now/0 localtime/0 strflocaltime/1 env/0 $ENV/0 input/0 inputs/0 input_filename/0 input_line_number/0
		debug/0 debug/1 stderr/0 halt/0 halt_error/0 halt_error/1`,
})

func index(lists map[treatment]string) map[string]treatment {
	bySignature := map[string]treatment{}
	for treatment, list := range lists {
		for signature := range strings.FieldsSeq(list) {
			bySignature[signature] = treatment
		}
	}
	return bySignature
}

// formats are those that may follow an @.
var formats = []string{"@text", "@json", "@html", "@uri", "@urid", "@csv", "@tsv", "@sh", "@base64", "@base64d"}

// payments has the function that pays for a call beforehand.
var payments = map[treatment]string{
	measuring: "__pay_text", shallow: "__pay_copy", deep: "__pay_deep", deepWithArguments: "__pay_deep", writing: "__by_value",
	searching: "__pay_deep", matching: "__pay_matches", replacing: "__pay_matches",
}

// deleting has the functions that delete, or update in a way that can.
var deleting = []string{"del/1", "delpaths/1", "map_values/1", "walk/1"}
