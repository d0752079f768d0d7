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
def todate: strftime("%Y-%m-%dT%H:%M:%SZ");
def _row(cell; $between): map(if type == "string" then cell end) | join($between);
def @csv: _row("\"" + (split("\"") | join("\"\"")) + "\""; ",");
def @tsv: _row(
  reduce (["\\", "\\\\"], ["\t", "\\t"], ["\n", "\\n"], ["\r", "\\r"]) as [$from, $to]
    (.; split($from) | join($to));
  "\t");

# For updates.rs. An update may delete, so it takes inner places and later elements first.
def _places(f): getpath([path(f)][]);
def _places_last_first(f): getpath([path(f)] | sort_by([-length, -((.[-1] | numbers) // 0)])[]);
