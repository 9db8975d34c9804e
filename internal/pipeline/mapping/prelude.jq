# Replacements for those of jq's functions that compute in floats, or whose cost is not
# in proportion to their input. A call of f in a mapping becomes a call of __f.
# This file is not rewritten, so it spells out the exact operators and the payments.

def __add:
  __pay_copy
  | if any(.[]; type == "number") then reduce .[] as $x (null; __plus(.; $x))
    else map(__pay_copy) | __summable | add end;
def __add(f): [f] | __add;

def __round: __round_to(0);
def __round($decimals): __round_to($decimals);
def __abs: if type == "number" then length else __floor end;
def __fabs: __abs;

def __range($from; $upto; $by):
  ($from, $upto, $by | select(type != "number") | __floor),
  if __gt($by; 0) then $from | while(__lt(.; $upto); __plus(.; $by))
  elif __lt($by; 0) then $from | while(__gt(.; $upto); __plus(.; $by))
  else empty end;
def __range($from; $upto): __range($from; $upto; 1);
def __range($upto): __range(0; $upto; 1);

def __group_by(f): __pay_copy | __groups(map([f]));
def __sort_by(f): [__group_by(f)[][]];
def __unique_by(f): [__group_by(f)[][0]];
def __min_by(f): __group_by(f)[0][0];
def __max_by(f): __group_by(f)[-1][-1];
def __sort: __sort_by(.);
def __unique: __unique_by(.);
def __min: __min_by(.);
def __max: __max_by(.);
def __IN(source; candidates): any(__eq(source; candidates); .);
def __IN(candidates): __IN(.; candidates);

def __join($separator): __by_value | __pay_product([.[]? | 0]; $separator) | join($separator);
def __contains($part): __pay_product(.; $part) | contains($part);
def __inside($whole): __pay_product($whole; .) | inside($whole);
def __index($part): __pay_product(.; $part) | index($part);
def __rindex($part): __pay_product(.; $part) | rindex($part);
def __indices($part): __pay_product(.; $part) | indices($part);
def __transpose: __pay_copy | (max_by(length) // []) as $longest | map(. as $row | $longest | __pay_copy | $row) | transpose;
def __INDEX(rows; key): [rows | (key | __by_value | tostring) as $key | [$key, .]] | __indexed;
def __INDEX(key): __pay_copy | __INDEX(.[]; key);

def __pay_paths(f): __pay_update([path(f)]);
def __pay_deletion: __pay_deep | empty;
def __setpath($path; $value): __pay_update([$path]) | setpath($path; $value);
def __pick(f): __pay_deep | . as $whole | null | __pay_update([$whole | path(f)]) | $whole | pick(f);

def __to_entries: __pay_copy | __pay_entries | to_entries;
def __explode: __pay_copy | __pay_parts("") | explode;
def __split($separator): __pay_copy | __pay_parts($separator) | split($separator);
def __fromjson: __pay_deep | __pay_json | fromjson;

def __strptime($format): __pay_deep | __read_time($format | __pay_deep);
def __strftime($format): __write_time($format | __pay_deep);
def __fromdateiso8601: __strptime("%Y-%m-%dT%H:%M:%S%z") | __mktime;
def __fromdate: __fromdateiso8601;
def __todateiso8601: __todate;
