# Filters that jaq lacks, or defines otherwise than jq.

def del(f): delpaths([path(f)]);
def from_entries:
  reduce .[] as $entry ({};
    .[$entry | .key // .k // .name // .Name // .K // .Key
      | if . == null then error("an entry has no key") else tostring end] =
      ($entry | if has("value") then .value elif has("v") then .v else .Value end));
def with_entries(f): to_entries | map(f) | from_entries;
def leaf_paths: paths(scalars);
def IN(s): any(s == .; .);
def IN(source; s): any(source == s; .);
def INDEX(rows; f): reduce rows as $row ({}; .[$row | f | tostring] = $row);
def INDEX(f): INDEX(.[]; f);
def _trims($part): type == "string" and ($part | type == "string" and length > 0);
def ltrimstr($start): if _trims($start) and startswith($start) then .[$start | length:] end;
def rtrimstr($tail): if _trims($tail) and endswith($tail) then .[:-($tail | length)] end;
def trimstr($part): ltrimstr($part) | rtrimstr($part);
def JOIN($index; rows; key): rows | [., $index[key]];
def JOIN($index; rows; key; join): JOIN($index; rows; key) | join;
def JOIN($index; key): [JOIN($index; .[]; key)];
def pick(f): . as $whole | reduce path(f) as $path (null; setpath($path; $whole | getpath($path)));
def _reverse: reverse;
def reverse: if . == null then [] else _reverse end;
def _counted($n; $name): if $n < 0 then error("`\($name)` takes no negative number") end;
def nth($n; f): _counted($n; "nth") | first(skip($n; f));
def _flat($depth): .[] | if type == "array" and $depth > 0 then _flat($depth - 1) end;
def flatten($depth): _counted($depth; "flatten") | [_flat($depth)];
def flatten: [_flat(infinite)];
def tostream:
  def events($path):
    if (type == "array" or type == "object") and length > 0
    then keys_unsorted as $keys
      | ($keys[] as $key | .[$key] | events($path + [$key])), [$path + [$keys[-1]]]
    else [$path, .] end;
  events([]);
def fromstream(events):
  foreach events as $event ([null, false];
    (if .[1] then null else .[0] end) as $value
    | if $event | length == 2
      then [($value | setpath($event[0]; $event[1])), $event[0] == []]
      else [$value, ($event[0] | length == 1)] end;
    select(.[1])[0]);
def truncate_stream(events):
  . as $depth | null | events | select(.[0] | length > $depth) | .[0] |= .[$depth:];
def @base64d:
  tostring | rtrimstr("=") | rtrimstr("=") | . + "==="[:(4 - length % 4) % 4] | decode_base64;
def todate: strftime("%Y-%m-%dT%H:%M:%SZ");
def todateiso8601: todate;
def _row(cell; $between): map(if type == "string" then cell end) | join($between);
def @csv: _row("\"" + (split("\"") | join("\"\"")) + "\""; ",");
def @tsv: _row(
  reduce (["\\", "\\\\"], ["\t", "\\t"], ["\n", "\\n"], ["\r", "\\r"]) as [$from, $to]
    (.; split($from) | join($to));
  "\t");

# On patterns.rs. A lone argument may be the pattern and the flags in an array.
def _query: if type == "array" then . else [.] end;
def _groups: reduce (.captures[] | select(.name)) as $group ({}; .[$group.name] = $group.string);
def match($pattern; $flags): _pieces([$pattern, $flags])[] | objects;
def match($query): _pieces($query | _query)[] | objects;
def test($pattern; $flags): _pieces([$pattern, $flags]) | length > 1;
def test($query): _pieces($query | _query) | length > 1;
def capture($pattern; $flags): match($pattern; $flags) | _groups;
def capture($query): match($query) | _groups;
def scan($pattern; $flags):
  match($pattern; "g" + $flags) | if .captures == [] then .string else [.captures[].string] end;
def scan($pattern): scan($pattern; null);
def splits($pattern; $flags): _pieces([$pattern, "g" + $flags])[] | strings;
def splits($pattern): splits($pattern; null);
def split($pattern; $flags): [splits($pattern; $flags)];
def sub($pattern; replacement; $flags):
  reduce _pieces([$pattern, $flags])[] as $piece ("";
    . + ($piece | if type == "object" then _groups | replacement end));
def sub($query; replacement): ($query | _query) as [$pattern, $flags] | sub($pattern; replacement; $flags);
def gsub($pattern; replacement; $flags): sub($pattern; replacement; "g" + $flags);
def gsub($pattern; replacement): sub($pattern; replacement; "g");

# For updates.rs. An update may delete, so it takes inner places and later elements first.
def _places(f): getpath([path(f)][]);
def _last_first: if length > 1 then sort_by([-length, -((.[-1] | numbers) // 0)]) end;
def _update(places; f):
  def is_written($path): getpath($path[:-1]) != null or (null | isempty(f) | not);
  getpath([path(places) as $path | select(is_written($path)) | $path] | _last_first[]) |= f;
